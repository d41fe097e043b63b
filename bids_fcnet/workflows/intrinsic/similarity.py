"""The second step: how alike the patterns of states and bands are."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

from bids_fcnet.derivatives import intrinsic
from bids_fcnet.derivatives.intrinsic import CELL, IntrinsicFiles
from bids_fcnet.errors import DataError
from bids_fcnet.execution.units import Context
from bids_fcnet.settings import IntrinsicSettings
from bids_fcnet.stats.spatial import MIN_CONTACTS, architecture, upper_patterns
from bids_fcnet.stats.spatial_distance import distance_bins
from bids_fcnet.stats.spatial_signflip import mixing_level
from bids_fcnet.workflows.intrinsic.dynamics import compare_dynamics
from bids_fcnet.workflows.intrinsic.nulls import (
    NULL_COLUMNS,
    RESULT_COLUMNS,
    Key,
    Layout,
    Patterns,
    compare_all,
    judged,
)

FAMILY = ["comparison", "test", "measure"]
_LABELS = [*FAMILY, "state_1", "band_1", "state_2", "band_2", "summary"]
_RESULTS = [*RESULT_COLUMNS, *NULL_COLUMNS, "mixing_level", "significant"]
_LEVELS = ("rest", "baseline", "task")


def compare_patterns(settings: IntrinsicSettings, context: Context) -> None:
    files, count = IntrinsicFiles(context.site.output, context.stem), settings.n_surrogates
    layout = Layout(files.positions())
    static = _static_patterns(context, files, settings.measures)
    level = _check_layout(context, files, layout)
    shared = _architectures(context, files, static, layout)
    with context.stage("spatial nulls"):
        lattice = compare_all(context, "lattice", list(static.items()), layout, count)
        bands = compare_all(context, "bands", list(shared.items()), layout, count)
        halves = compare_all(context, "halves", _halves(files, settings.measures), layout, 0)
    with context.stage("temporal nulls"):
        temporal = compare_dynamics(context, files, shared, layout, settings)
    parts = {
        "states": lattice.query("band_1 == band_2"),
        "halves": halves.query("band_1 == band_2 and state_1 == state_2"),
        "bands": bands,
    }
    stats = pd.concat([part.assign(comparison=name) for name, part in parts.items()])
    stats = stats.query("measure_1 == measure_2").rename(columns={"measure_1": "measure"})
    stats = pd.concat([stats, *temporal], ignore_index=True)
    stats, lattice = (
        table.assign(mixing_level=np.where(table["test"] == "sign_flip", level, np.nan))
        for table in (stats, lattice)
    )
    stats = _with_losses(judged(stats, FAMILY).reindex(columns=[*_LABELS, *_RESULTS]))
    lattice = judged(lattice, ["test"])[["test", *CELL, *_RESULTS]]
    fields = {"Units": "Pearson's r", "MixingLevel": level}
    context.writer.table(context.stem, intrinsic.STATS, stats, **fields)
    context.writer.table(context.stem, intrinsic.LATTICE, lattice, **fields)
    levels = level_summary(stats, {name: state["Level"] for name, state in files.states.items()})
    context.writer.table(context.stem, intrinsic.LEVELS, levels, Units="1 - Pearson's r")


def level_summary(stats: pd.DataFrame, levels: Mapping[str, str]) -> pd.DataFrame:
    """1 - r, averaged over the pairs of states that join two levels."""
    rows = stats[stats["comparison"].isin(["states", "halves"])]
    names = [
        "rest halves" if a == b else "-".join(sorted((levels[a], levels[b]), key=_LEVELS.index))
        for a, b in zip(rows["state_1"], rows["state_2"], strict=True)
    ]
    rows = rows.assign(levels=names, band=rows["band_1"], dissimilarity=1 - rows["statistic"])
    groups = rows.groupby(["test", "measure", "levels", "band"], sort=False, as_index=False)
    return groups["dissimilarity"].mean()


def _static_patterns(
    context: Context, files: IntrinsicFiles, measures: Sequence[str]
) -> dict[Key, np.ndarray]:
    patterns: dict[Key, np.ndarray] = {}
    for measure in measures:
        for name, state in files.states.items():
            values = upper_patterns(files.static(measure, name)).astype(float)
            for band, pattern in zip(files.overview["Bands"], values, strict=True):
                if np.isfinite(pattern).all():
                    patterns[measure, name, band] = pattern
                elif band not in state["UndefinedBands"]:
                    context.warn(
                        f"The {band} band of the state '{name}' was compared with nothing, as "
                        "some contact is flat in it."
                    )
    if not patterns:
        raise DataError(f"{context.stem.name} has flat contacts. Mark them bad in channels.tsv.")
    return patterns


def _halves(files: IntrinsicFiles, measures: Sequence[str]) -> Patterns:
    """Both halves of a rest state have its key."""
    return [
        ((measure, name, band), pattern)
        for measure in measures
        for name, state in files.states.items()
        if state["HasHalves"]
        for half in files.static(measure, name, "halves").astype(float)
        for band, pattern in zip(files.overview["Bands"], upper_patterns(half), strict=True)
        if np.isfinite(pattern).all()
    ]


def _check_layout(context: Context, files: IntrinsicFiles, layout: Layout) -> float:
    """Says what cannot be done. Returns the mixing level, or NaN if there is no sign-flip test."""
    n, placed = len(layout.positions), len(layout.places)
    if len(files.states) == 1:
        context.warn("There is only one state, so similarity across states was not measured.")
    elif not any(state["HasHalves"] for state in files.states.values()):
        context.warn("No rest state is long enough to split, so similarity has no ceiling.")
    if n < MIN_CONTACTS:
        context.warn(
            f"{n} contacts are too few for a spatial null, which needs {MIN_CONTACTS}. "
            "Spatial correlations are given without a p."
        )
    elif placed < MIN_CONTACTS:
        context.warn(
            f"{placed} contacts have a position, and the tests that allow for distance need "
            f"{MIN_CONTACTS}. Only the paper's Fourier test was made, which distance alone passes."
        )
    elif placed < n:
        context.warn(
            f"The tests that allow for distance use the {placed} of {n} contacts that have a "
            "position of their own."
        )
    if files.overview["Datatype"] == "eeg":
        context.warn(intrinsic.SCALP_CAVEAT)
    if placed < MIN_CONTACTS:
        return np.nan
    average = files.overview["AverageReference"]
    return mixing_level(layout.places, average=average, rng=context.rng("mixing"))


def _architectures(
    context: Context, files: IntrinsicFiles, static: Mapping[Key, np.ndarray], layout: Layout
) -> dict[Key, np.ndarray]:
    """Writes each band's geometric mean over states, and its fall-off with distance."""
    states: dict[Key, list[str | None]] = {}
    for measure, state, band in static:
        states.setdefault((measure, None, band), []).append(state)
    bands, nodes = files.overview["Bands"], files.table(intrinsic.NODES)["name"].tolist()
    measures = list(dict.fromkeys(key[0] for key in static))
    shared: dict[Key, np.ndarray] = {
        key: architecture(np.array([static[measure, state, band] for state in states[key]]))
        for measure in measures
        for band in bands
        if (key := (measure, None, band)) in states
    }
    blank = np.full(len(layout.placed_edges), np.nan)
    for measure in measures:
        intrinsic.write_patterns(
            context.writer,
            context.stem,
            intrinsic.architecture_tail(measure),
            measure,
            {"matrix": np.array([shared.get((measure, None, band), blank) for band in bands])},
            (bands, nodes),
            States={band: states.get((measure, None, band), []) for band in bands},
        )
    rows = [
        (measure, band, *point)
        for (measure, _, band), pattern in shared.items()
        for point in zip(
            *distance_bins(pattern[layout.placed_edges], pdist(layout.places)), strict=True
        )
    ]
    table = pd.DataFrame(rows, columns=["measure", "band", "distance", "mean"])
    context.writer.table(context.stem, intrinsic.DISTANCE, table, Units="cm; unitless coupling")
    return shared


def _with_losses(stats: pd.DataFrame) -> pd.DataFrame:
    """The ceiling is the r between the halves of rest, averaged over the rest states."""
    halves = stats["statistic"].where(stats["comparison"] == "halves")
    ceiling = halves.groupby([stats[key] for key in ("test", "measure", "band_1")]).transform(
        "mean"
    )
    ceiling = ceiling.where(stats["comparison"] == "states")
    lost = 100 * (1 - stats["statistic"] / ceiling.where(ceiling > 0))
    return stats.assign(ceiling=ceiling, percent_lost=lost)
