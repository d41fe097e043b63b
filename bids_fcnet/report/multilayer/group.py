"""One task's chapter of the group's page."""

from functools import partial
from pathlib import Path

import pandas as pd

from bids_fcnet.derivatives import multilayer as stored
from bids_fcnet.derivatives.records import Record
from bids_fcnet.report.blocks import Block, Chapter, Plot, Section, Table
from bids_fcnet.report.multilayer import figures, sections

_LEVEL = 0.05
_MEASURES = {
    "js_distance": "the Jensen-Shannon distance",
    "coclustering_r": "the correlation between participants",
    "spanning_share": "the tested share of spanning nodes",
    "spanning_share_untested": "the untested share of spanning nodes",
    "n_communities": "the number of communities",
    "gamma": "the chosen γ",
    "omega": "the chosen ω",
    "gap": "the gap",
}
_TEST_TITLES = {
    "first": "First",
    "second": "Second",
    "measure": "Measure",
    "estimate": "First − second",
    "statistic": "t",
    "df": "df",
    "p": "p",
    "p_corrected": "Corrected p",
    "reason": "Why undefined",
}


def chapters(root: Path, record: Record) -> list[Chapter]:
    files = stored.MultilayerFiles(root, record.stem)
    people = files.sidecar(stored.NODES)["Participants"]
    tests = _tests_in_words(files) if len(files.conditions()) > 1 else None
    summary = [f"Participants: {len(people)}.", *sections.findings(files)]
    if tests is not None:
        summary.append(_differences(tests))
    shared = Table(
        sections.titled(files.table(stored.GROUP_SUMMARY)),
        "The group's communities, and the shares of the nodes whose community spans bands.",
    )
    parts = [
        sections.network_section(files),
        sections.pairing_section(files),
        sections.community_section(files, shared),
        Section("Choice of γ and ω, averaged", [sections.gap_plot(files)]),
    ]
    if len(people) > 1:
        parts.append(_participant_section(files, tests))
    return [Chapter(f"Multilayer analysis of {record.stem.name}", summary, parts)]


def _tests_in_words(files: stored.MultilayerFiles) -> pd.DataFrame:
    pairs = files.table(stored.PAIRING)[["slow_band", "fast_band"]].to_numpy()
    words = {f"pairing_z_{slow}_{fast}": f"{slow}–{fast} coupling (z)" for slow, fast in pairs}
    tests = files.table(stored.CONDITIONS)
    return tests.assign(measure=tests["measure"].map(_MEASURES | words))


def _differences(tests: pd.DataFrame) -> str:
    if tests["p"].isna().all():
        return f"The conditions could not be compared: {tests['reason'].iloc[-1]}."
    found = [
        f"{row.measure} is {'higher' if row.estimate > 0 else 'lower'} in '{row.first}' than in "
        f"'{row.second}'"
        for row in tests[tests["p_corrected"] <= _LEVEL].itertuples()
    ]
    listed = "; ".join(found) or "no measure differs between the conditions"
    return f"At a false discovery rate of {_LEVEL:.0%}, {listed}."


def _participant_section(files: stored.MultilayerFiles, tests: pd.DataFrame | None) -> Section:
    summary = files.table(stored.SUMMARY)
    blocks: list[Block] = [
        Plot(
            partial(figures.draw_participants, summary),
            "A line for each person. A small Jensen-Shannon distance (0 to 1) and a high "
            "correlation of co-clustering mean communities like the others'; one person far from "
            "the rest may have poor data. The distance mostly follows the number of communities, "
            "so read the first three panels together.",
            sections.plot_name(files, "participants"),
            summary,
        )
    ]
    if tests is not None:
        caption = "Paired t-tests, corrected together for the false discovery rate."
        tests = tests.assign(reason=tests["reason"].astype(object).fillna(""))
        blocks.append(Table(tests[list(_TEST_TITLES)].rename(columns=_TEST_TITLES), caption))
    return Section("Consistency, and differences between conditions", blocks)
