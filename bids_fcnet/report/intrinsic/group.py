"""The group's chapters: one for iEEG, one for scalp EEG."""

from functools import partial
from pathlib import Path

import pandas as pd

from bids_fcnet.derivatives import intrinsic
from bids_fcnet.derivatives.intrinsic import MEASURE_NAMES, IntrinsicFiles
from bids_fcnet.derivatives.records import Record
from bids_fcnet.report.blocks import Block, Chapter, Plot, Section, Table
from bids_fcnet.report.intrinsic import figures, plots
from bids_fcnet.words import counted

_KINDS = {"ieeg": "iEEG", "eeg": "scalp EEG"}
_FINDINGS = {
    "rest_task": "Bands in which rest and task share a pattern beyond geometry",
    "states": "Bands in which states share a pattern beyond geometry",
    "bands": "Pairs of bands that share a pattern beyond geometry",
    "dynamics": "Pairs of bands that are correlated over time",
}
_COLUMNS = {
    "n": "People",
    "mean_r": "Mean r",
    "sd_r": "SD",
    "null_mean": "Null r",
    "mixing_level": "Mixing level",
    "statistic": "t",
    "p_corrected": "Corrected p",
}


def chapters(root: Path, record: Record) -> list[Chapter]:
    files = IntrinsicFiles(root, record.stem)
    datatypes = files.table(intrinsic.PEOPLE_STATS)["datatype"].unique()
    return [_chapter(files, datatype) for datatype in datatypes]


def _chapter(files: IntrinsicFiles, datatype: str) -> Chapter:
    tails = (intrinsic.STATS, intrinsic.PEOPLE_STATS, intrinsic.MEAN_LATTICE, intrinsic.LEVELS)
    tests, people, lattice, levels = (_rows(files.table(tail), datatype=datatype) for tail in tails)
    about, name = files.sidecar(intrinsic.STATS), f"intrinsic-{datatype}"
    claims = tests[tests["test"].isin(["sign_flip", "phase"])]
    main = "rest_task" if len(_rows(tests, comparison="rest_task")) else "states"
    pairs = "rest with each other state" if main == "rest_task" else "all pairs of states"
    across_states: list[Block] = [
        *plots.similarity_plots(
            _rows(people, comparison="states"), "a pair of one person's states", f"{name}-states"
        ),
        *_test_table(claims, main, f"One-sided, against the sign-flip null, over {pairs}."),
        *plots.radar_plots(levels, about["Bands"], f"{name}-levels"),
    ]
    across_bands: list[Block] = [
        *plots.similarity_plots(_rows(people, comparison="bands"), "a person", f"{name}-bands"),
        *_test_table(claims, "bands", "One-sided, against the sign-flip null."),
    ]
    lattices = plots.lattice_plots(lattice, [*about["States"]], about["Bands"], f"{name}-lattice")
    sections = [
        Section("Which test to trust", [plots.HOW_TO_READ]),
        Section("Similarity across states", across_states),
        Section("Similarity across bands", across_bands),
        Section("Dynamics", _dynamics(people, claims, f"{name}-dynamics")),
        Section("Correspondence lattice", lattices),
    ]
    summary = [f"The group has {counted(people['participant_id'].nunique(), 'participant')}."]
    for comparison in (main, "bands", "dynamics"):
        if len(rows := _rows(claims, comparison=comparison).dropna(subset="p")):
            summary.append(f"{_FINDINGS[comparison]}: {_counts(rows)}.")
        else:
            summary.append(
                f"{_FINDINGS[comparison]}: not tested, as fewer than two people allow it."
            )
    title = f"Intrinsic analysis of {_KINDS[datatype]}"
    return Chapter(title, summary, [section for section in sections if section.blocks])


def _rows(table: pd.DataFrame, **values: str) -> pd.DataFrame:
    return table[(table[list(values)] == pd.Series(values)).all(axis=1)]


def _counts(tests: pd.DataFrame) -> str:
    return "; ".join(
        f"{own['significant'].sum():.0f} of {len(own)} for {MEASURE_NAMES[str(measure)].lower()} "
        f"(mean r = {own['mean_r'].mean():z.2f}, up to {own['n'].max():.0f} people)"
        for measure, own in tests.groupby("measure", sort=False)
    )


def _test_table(claims: pd.DataFrame, comparison: str, caption: str) -> list[Table]:
    rows = _rows(claims, comparison=comparison).dropna(subset="p")
    bands = [label.replace("\n", " with ") for label in figures.band_labels(rows)]
    table = pd.DataFrame({"Measure": rows["measure"].map(MEASURE_NAMES), "Band": bands})
    table = table.join(rows[list(_COLUMNS)].dropna(axis=1, how="all").rename(columns=_COLUMNS))
    table["Significant"] = rows["significant"] == 1
    caption = f"Paired t-tests over people, corrected within each measure. {caption}"
    if "Mixing level" in table:
        caption += " To be significant, the mean r must also exceed the mixing level."
    return [Table(table, caption)] if len(rows) else []


def _dynamics(people: pd.DataFrame, claims: pd.DataFrame, name: str) -> list[Block]:
    rows = _rows(people, comparison="dynamics", test="phase", summary="mean")
    caption = (
        "A dot is one person's continuous state: the correlation of two bands' time courses, "
        "averaged over the strong edges, filled where significant. Grey is the middle 95 % of the "
        "null. Dots within it suit band-limited coupling, and dots above it broadband coupling."
    )
    plot = Plot(partial(figures.draw_dynamics, rows), caption, name, rows)
    table = _test_table(claims, "dynamics", "Two-sided, at rest where there is a rest state.")
    return [plot, *table] if len(rows) else []
