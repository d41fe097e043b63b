"""Figures of similarity, for a participant and the group alike."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bids_fcnet.derivatives.intrinsic import MEASURE_NAMES
from bids_fcnet.report.style import DIVERGING, colour, new_figure

TEST_TITLES = {
    "sign_flip": "Beyond geometry (sign-flip null)",
    "fourier": "As measured (paper's null)",
    "fourier_regressed": "Less distance (paper's null)",
}
SYMBOLS = {"theta": "θ", "alpha": "α", "beta": "β", "gamma": "γ", "highgamma": "hγ"}
_SHARES = LinearSegmentedColormap.from_list("shares", ["white", "0.4"])
_NOT_COMPUTED = "#F7F0B5"
_MOST_BAND_TICKS = 45


def band_title(band: str) -> str:
    return band.replace("highgamma", "high gamma")


def band_labels(rows: pd.DataFrame) -> list[str]:
    """One symbol for a comparison within a band, two for one across bands."""
    pairs = zip(rows["band_1"], rows["band_2"], strict=True)
    return [SYMBOLS[a] if a == b else f"{SYMBOLS[a]}\n{SYMBOLS[b]}" for a, b in pairs]


def draw_similarity(rows: pd.DataFrame) -> Figure:
    """Rows of one comparison: a panel for each measure and test, a dot for each row."""
    rows = rows.assign(label=band_labels(rows)).dropna(subset="statistic")
    measures, labels = rows["measure"].unique(), list(rows["label"].unique())
    tests = [test for test in TEST_TITLES if test in set(rows["test"])]
    figure = new_figure(1.9 * len(measures) + 0.5)
    grid = figure.subplots(len(measures), len(tests), squeeze=False, sharex=True, sharey=True)
    for row, measure in zip(grid, measures, strict=True):
        row[0].set_ylabel(f"{MEASURE_NAMES[measure]}\nspatial r")
        for axes, test in zip(row, tests, strict=True):
            own = rows[(rows["measure"] == measure) & (rows["test"] == test)]
            for place, label in enumerate(labels):
                _draw_against_null(axes, place, own[own["label"] == label])
            if own["mixing_level"].notna().any():
                axes.axhline(own["mixing_level"].mean(), color="0.3", linestyle=":", linewidth=1)
            axes.set_xticks(range(len(labels)), labels)
    for axes, test in zip(grid[0], tests, strict=True):
        axes.set_title(TEST_TITLES[test])
    grid[0, 0].set_ylim(min(grid[0, 0].get_ylim()[0], -0.05), 1.05)
    return figure


def _draw_against_null(axes: Axes, place: int, rows: pd.DataFrame) -> None:
    low, high, ceiling = (rows[name].mean() for name in ("null_low", "null_high", "ceiling"))
    axes.fill_between([place - 0.4, place + 0.4], low, high, color="0.85", linewidth=0)
    axes.plot([place - 0.4, place + 0.4], [ceiling] * 2, color=colour(5))
    spread = place + np.linspace(-0.35, 0.35, len(rows) + 2)[1:-1]
    faces = np.where(rows["significant"] == 1, colour(0), "none").tolist()
    axes.scatter(spread, rows["statistic"], s=14, facecolors=faces, edgecolors=colour(0), zorder=3)


def draw_histograms(rows: pd.DataFrame) -> Figure:
    """Of one state: a panel for each measure, with the pairs of bands one below the other."""
    rows = rows.assign(label=[label.replace("\n", " with ") for label in band_labels(rows)])
    measures, labels = rows["measure"].unique(), rows["label"].unique()
    figure, scale = new_figure(0.3 * len(labels) + 1), 0.95 / rows["share"].max()
    row = figure.subplots(1, len(measures), squeeze=False, sharey=True)[0]
    for axes, measure in zip(row, measures, strict=True):
        for place, label in enumerate(labels):
            own = rows[(rows["measure"] == measure) & (rows["label"] == label)]
            data, null = (scale * own[name].to_numpy() - place for name in ("share", "null_share"))
            axes.fill_between(own["r"], -place, null, step="mid", color="0.8", linewidth=0)
            axes.step(own["r"], data, where="mid", color=colour(0), linewidth=1)
        axes.set(title=MEASURE_NAMES[measure], xlabel="Correlation over time, r")
    row[0].set_yticks(-np.arange(len(labels)), labels)
    return figure


def draw_dynamics(rows: pd.DataFrame) -> Figure:
    """People's mean correlations over time: a panel for each measure."""
    rows = rows.assign(label=band_labels(rows), ceiling=np.nan)
    figure, labels = new_figure(2.8), list(rows["label"].unique())
    row = figure.subplots(1, rows["measure"].nunique(), squeeze=False, sharey=True)[0]
    for axes, (measure, own) in zip(row, rows.groupby("measure", sort=False), strict=True):
        for place, label in enumerate(labels):
            _draw_against_null(axes, place, own[own["label"] == label])
        axes.set_xticks(range(len(labels)), labels)
        axes.set_title(MEASURE_NAMES[str(measure)])
    row[0].set_ylabel("Mean correlation over time, r")
    return figure


def draw_lattice(
    cells: pd.DataFrame, states: Sequence[str], bands: Sequence[str], title: str
) -> Figure:
    """`cells` has `mean_r` and `share_significant`, for one test."""
    ends = [
        list(zip(*(cells[f"{name}_{end}"] for name in ("measure", "state", "band")), strict=True))
        for end in (1, 2)
    ]
    present = {*ends[0], *ends[1]}
    keys = [(m, s, b) for m in MEASURE_NAMES for s in states for b in bands if (m, s, b) in present]
    low, high = np.sort([[keys.index(key) for key in end] for end in ends], axis=0)
    r, share = np.full((2, len(keys), len(keys)), np.nan)
    r[low, high], share[high, low] = cells["mean_r"], cells["share_significant"]
    figure = new_figure(min(7.5, 4.8 + len(keys) / 30))
    axes = figure.subplots()
    for values, cmap, lowest, label in (
        (share, _SHARES, 0, "Below the diagonal: share significant"),
        (r, DIVERGING, -1, "Above the diagonal: spatial r"),
    ):
        image = axes.imshow(values, cmap, vmin=lowest, vmax=1, aspect="auto")
        figure.colorbar(image, shrink=0.65, label=label, pad=0.01, fraction=0.06)
    start, ticks = -0.5, {}
    several = len({state for _, state, _ in keys}) > 1
    for (measure, state), members in groupby(keys, lambda key: key[:2]):
        size = len(list(members))
        ticks[start + size / 2] = MEASURE_NAMES[measure] + f", {state}" * several
        start += size
        axes.axhline(start, color="black", linewidth=0.4)
        axes.axvline(start, color="black", linewidth=0.4)
    axes.set_yticks(list(ticks), list(ticks.values()))
    if len(keys) <= _MOST_BAND_TICKS:
        axes.set_xticks(range(len(keys)), [SYMBOLS[band] for *_, band in keys], size=7)
        axes.set_xlabel("Band; blocks are in the order of the rows")
    else:
        axes.set_xticks(list(ticks), list(ticks.values()), rotation=45, ha="right")
    axes.set(facecolor=_NOT_COMPUTED, title=title)
    return figure


def draw_radar(rows: pd.DataFrame, bands: Sequence[str]) -> Figure:
    """Of one test: a spoke for each band, and an outline for each pair of levels."""
    figure, measures = new_figure(3.5), rows["measure"].unique()
    bands = [band for band in bands if band in set(rows["band"])]
    angles = np.linspace(0, 2 * np.pi, len(bands) + 1)
    row = figure.subplots(1, len(measures), squeeze=False, subplot_kw={"polar": True})[0]
    for axes, measure in zip(row, measures, strict=True):
        own = rows[rows["measure"] == measure]
        for index, levels in enumerate(rows["levels"].unique()):
            means = own[own["levels"] == levels].groupby("band")["dissimilarity"].mean()
            outline = means.reindex([*bands, bands[0]]).to_numpy()
            axes.plot(angles, outline, ".-", color=colour(index), label=levels)
        axes.set_xticks(angles[:-1], [SYMBOLS[band] for band in bands])
        axes.set(title=MEASURE_NAMES[measure], ylim=(0, None), theta_offset=np.pi / 2)
        axes.set_yticks(MaxNLocator(3).tick_values(*axes.get_ylim())[1:])
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside lower center", ncols=7)
    return figure
