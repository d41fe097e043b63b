"""One session's chapter of a participant's page."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bids_fcnet.derivatives import intrinsic
from bids_fcnet.derivatives.formats import read_table
from bids_fcnet.derivatives.intrinsic import MEASURE_NAMES, IntrinsicFiles
from bids_fcnet.derivatives.records import Record
from bids_fcnet.report.blocks import Block, Bullets, Chapter, Explorer, Plot, Section, Table
from bids_fcnet.report.intrinsic import contacts, figures, plots
from bids_fcnet.words import counted

_SPATIAL = ("states", "bands")


def chapters(root: Path, record: Record) -> list[Chapter]:
    files, measures = IntrinsicFiles(root, record.stem), record.settings["intrinsic"]["measures"]
    stats, bands = files.table(intrinsic.STATS), files.overview["Bands"]
    rows = {name: stats[stats["comparison"] == name] for name in (*_SPATIAL, "dynamics")}
    lattice = files.table(intrinsic.LATTICE).rename(
        columns={"statistic": "mean_r", "significant": "share_significant"}
    )
    across_states: list[Block] = [
        *plots.similarity_plots(rows["states"], "a pair of states"),
        *_loss_table(rows["states"]),
        *plots.radar_plots(files.table(intrinsic.LEVELS), bands),
    ]
    across_bands = plots.similarity_plots(
        rows["bands"], "a pair of bands, each averaged over states"
    )
    sections = [
        Section("Recordings and states", _inputs(files)),
        Section("Contacts", _contact_plots(files)),
        Section(
            "Matrices",
            [*(_matrix_plot(files, name) for name in measures), _explorer(files, measures)],
        ),
        Section("Which test to trust", [plots.HOW_TO_READ]),
        Section("Similarity across states", across_states),
        Section("Similarity across bands", across_bands),
        Section("Dynamics", _dynamics(files)),
        Section("Correspondence lattice", plots.lattice_plots(lattice, list(files.states), bands)),
    ]
    n_channels = len(files.positions())
    summary = [
        f"{n_channels} channels were analysed in {counted(len(files.states), 'state')}.",
        *(_spatial_finding(name, rows[name]) for name in _SPATIAL),
        _temporal_finding(rows["dynamics"]),
    ]
    kind = "scalp EEG" if files.overview["Datatype"] == "eeg" else "iEEG"
    title = f"Intrinsic analysis of {kind} {record.stem.without('sub').name}".strip()
    return [Chapter(title, summary, [section for section in sections if section.blocks])]


def _counts(rows: pd.DataFrame) -> str:
    return "; ".join(
        f"{own['significant'].sum():.0f} of {own['p'].count()} for "
        f"{MEASURE_NAMES[str(measure)].lower()} (mean r = {own['statistic'].mean():z.2f})"
        for measure, own in rows.groupby("measure", sort=False)
    )


def _spatial_finding(subject: str, rows: pd.DataFrame) -> str:
    if not len(rows):
        return f"There are no two {subject} to compare."
    tested = rows[rows["test"] == "sign_flip"].dropna(subset="p")
    if len(tested):
        return f"Comparisons of {subject} that found a pattern beyond geometry: {_counts(tested)}."
    mean = rows["statistic"][rows["test"] == "fourier"].mean()
    return (
        f"The patterns of {subject} have a mean r of {mean:z.2f}, with too few placed contacts to "
        "test whether that is more than geometry."
    )


def _temporal_finding(rows: pd.DataFrame) -> str:
    tested = rows[(rows["test"] == "phase") & (rows["summary"] == "mean")]
    if not len(tested):
        return "Dynamics were not compared between bands."
    return f"Comparisons of bands that found a correlation over time: {_counts(tested)}."


def _inputs(files: IntrinsicFiles) -> list[Block]:
    qualities = files.overview["Recordings"]
    recordings = [
        {
            "Recording": name.partition("_")[2],
            "Usable (s)": f"{each['UsableSeconds']:.1f} of {each['RecordedSeconds']:.1f}",
            "Rate used (Hz)": each["SamplingFrequency"],
            "Notches (Hz)": each["Notches"],
            "Bad channels": [f"{name} ({why})" for name, why in each["BadChannelReasons"].items()],
        }
        for name, each in qualities.items()
    ]
    reference = "their average" if files.overview["AverageReference"] else "the recorded reference"
    states = [_state_row(name, state) for name, state in files.states.items()]
    blocks: list[Block] = [
        Table(pd.DataFrame(recordings), f"Channels good in all were referred to {reference}."),
        Table(
            pd.DataFrame(states),
            "Windows are counted for each band. Values across trials and over time have different "
            "floors, so compare their patterns and not their levels.",
        ),
    ]
    if repairs := list(dict.fromkeys(text for q in qualities.values() for text in q["Repairs"])):
        blocks += ["Repairs and guesses made in reading:", Bullets(repairs)]
    return [*blocks, *_spectrum_plots(files)]


def _spectrum_plots(files: IntrinsicFiles) -> list[Plot]:
    tail = f"desc-{intrinsic.cleaning_desc(files.overview['Datatype'])}Spectrum_qc.tsv"
    stems = map(files.recording, files.overview["Recordings"])
    paths = {stem.without("sub", "ses").name: stem.path(files.root, tail) for stem in stems}
    spectra = {name: read_table(path) for name, path in paths.items() if path.exists()}
    caption = (
        "The spectrum of the median channel and of the middle 90 %, as recorded and after "
        "filtering. It should fall smoothly, with broad bumps for rhythms. A sharp peak that "
        "remains is a tone, and couples all channels in its band."
    )
    return [Plot(partial(contacts.draw_spectra, spectra), caption)] if spectra else []


def _state_row(name: str, state: dict[str, Any]) -> dict[str, object]:
    if state["Kind"] == "trials":
        amount = f"{state['Trials']} of {state['TrialsFound']} trials"
    else:
        amount = f"{', '.join(map(str, state['Windows'].values()))} windows"
    missing = list(map(figures.band_title, state["UndefinedBands"]))
    described = {key: state[key] for key in ("Task", "Kind", "Level")}
    return {"State": name, **described, "Used": amount, "Bands missing": missing}


def _contact_plots(files: IntrinsicFiles) -> list[Block]:
    if np.isfinite(files.positions()).all(axis=1).sum() < 4:
        return ["Too few contacts have a position to be drawn."]
    if files.overview["Datatype"] == "eeg":
        frame = "from above, nose up"
    elif contacts.is_standard(files):
        frame = "on the outline of a standard brain"
    else:
        frame = "on their plane of best fit, as their space is not a standard one"
    edges = Plot(
        partial(contacts.draw_contacts, files),
        f"The contacts {frame}, with up to {contacts.MOST_EDGES} of the strongest edges in the "
        "geometric mean over states and bands. Edges between neighbours only may be shared signal; "
        "one contact with all the edges may be faulty.",
    )
    trends = files.table(intrinsic.DISTANCE)
    distance = Plot(
        partial(contacts.draw_distance, files, trends),
        "Each band's architecture against distance, with the means of 1 cm bins. A fall over the "
        "first few centimetres is usual. A rise at long range comes from the average reference.",
    )
    return [edges, distance] if len(trends) else [edges]


def _matrix_plot(files: IntrinsicFiles, measure: str) -> Plot:
    return Plot(
        partial(contacts.draw_matrices, files, measure),
        f"{MEASURE_NAMES[measure]}, with contacts in the recording's order and a scale for each "
        "row; grey is undefined. An intrinsic architecture has one pattern in every panel. A "
        "bright cross is one contact coupled to all, which suggests a fault or the reference.",
    )


def _explorer(files: IntrinsicFiles, measures: Sequence[str]) -> Explorer:
    names = files.table(intrinsic.NODES)["name"].tolist()
    titled = [
        (f"{MEASURE_NAMES[measure]}, {figures.band_title(band)}", matrix)
        for measure in measures
        if files.path(intrinsic.architecture_tail(measure)).exists()
        for band, matrix in zip(files.overview["Bands"], files.architecture(measure), strict=True)
    ]
    views = [(float(rank), *view, np.zeros(len(names), int)) for rank, view in enumerate(titled)]
    caption = "The geometric mean over states, in the recording's order; values are rounded."
    return Explorer(names, views, caption)


def _loss_table(rows: pd.DataFrame) -> list[Table]:
    if rows["ceiling"].isna().all():
        return []
    titles = {"statistic": "Across states, r", "ceiling": "Halves of rest, r"}
    rows = rows.assign(
        Test=rows["test"].map(figures.TEST_TITLES), Measure=rows["measure"].map(MEASURE_NAMES)
    )
    means = rows.groupby(["Test", "Measure"], sort=False)[list(titles)].mean()
    # A mean of each row's loss would follow the few whose ceiling is near 0.
    means["Lost (%)"] = 100 * (1 - means["statistic"] / means["ceiling"])
    return [
        Table(
            means.dropna().reset_index().rename(columns=titles),
            "Means over bands and pairs of states. The loss, of these means, is negative where "
            "whole states agree better than the halves of rest, which have half the data.",
        )
    ]


def _dynamics(files: IntrinsicFiles) -> list[Block]:
    histograms = files.table(intrinsic.HISTOGRAMS).query("test == 'phase'")
    return [
        Plot(
            partial(figures.draw_histograms, own),
            f"State '{state}': the share of strong edges with each correlation between two bands' "
            "time courses (blue), and the same in surrogates (grey). Broadband coupling moves the "
            "blue to the right. Overlapping windows leave few independent values, so a match with "
            "the grey is weak evidence that the bands are independent.",
        )
        for state, own in histograms.groupby("state", sort=False)
    ]
