"""Figures of one person's contacts and matrices."""

import re
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.spatial.distance import pdist, squareform

from bids_fcnet.derivatives import intrinsic
from bids_fcnet.derivatives.intrinsic import MEASURE_NAMES, IntrinsicFiles
from bids_fcnet.preprocess.interpolation import head_directions
from bids_fcnet.report.brain import draw_nodes
from bids_fcnet.report.cleaning import draw_spectrum, flat_positions
from bids_fcnet.report.intrinsic.figures import band_title
from bids_fcnet.report.style import PAGE_WIDTH, SEQUENTIAL, colour, colour_limits, new_figure

MOST_EDGES = 80
_STANDARD_SPACE = re.compile("MNI|ICBM|IXI549|Talairach|fsaverage", re.IGNORECASE)
_MOST_POINTS = 3000


def is_standard(files: IntrinsicFiles) -> bool:
    space = files.sidecar(intrinsic.NODES)["Space"]
    return files.overview["Datatype"] == "ieeg" and bool(_STANDARD_SPACE.match(space))


def draw_contacts(files: IntrinsicFiles) -> Figure:
    """A column for each measure, and a row for each view."""
    nodes = files.table(intrinsic.NODES).dropna(subset=["x", "y", "z"]).set_index("name")
    places = nodes[["x", "y", "z"]].to_numpy()
    edges = files.table(intrinsic.STRONG_EDGES).query("test == 'phase'")
    edges = edges[edges["node_1"].isin(nodes.index) & edges["node_2"].isin(nodes.index)]
    views, measures = _views(files, places), files.table(intrinsic.STRONG_EDGES)["measure"].unique()
    figure = new_figure(2.9 * len(views) + 0.4, PAGE_WIDTH * len(measures) / 3)
    grid = figure.subplots(len(views), len(measures), squeeze=False)
    for column, measure in zip(grid.T, measures, strict=True):
        own = edges[edges["measure"] == measure].nlargest(MOST_EDGES, "strength")[::-1]
        ends = np.column_stack([nodes.index.get_indexer(own[end]) for end in ("node_1", "node_2")])
        strength = own["strength"].to_numpy()
        for axes, view in zip(column, views, strict=True):
            lines = LineCollection(
                view(axes)[ends], array=strength, cmap=SEQUENTIAL, linewidths=1.2
            )
            axes.add_collection(lines, autolim=False)
        label, ticks = MEASURE_NAMES[measure], MaxNLocator(4)
        figure.colorbar(lines, ax=column, location="bottom", shrink=0.7, label=label, ticks=ticks)
    return figure


def _views(files: IntrinsicFiles, places: np.ndarray) -> list[Callable[[Axes], np.ndarray]]:
    """Each draws the contacts and returns where they lie, with NaN for those out of sight."""

    def on_brain(view: str, shown: np.ndarray) -> Callable[[Axes], np.ndarray]:
        def draw(axes: Axes) -> np.ndarray:
            draw_nodes(axes, view, places, ["0.2"] * len(places), s=8)
            flat = places[:, :2] if view == "top" else places[:, 1:]
            return np.where(shown[:, None], flat, np.nan)

        return draw

    def in_own_frame(axes: Axes) -> np.ndarray:
        if files.overview["Datatype"] == "eeg":
            flat = flat_positions(head_directions(places / 1000))
            axes.set_axis_off()
        else:
            centred = places - places.mean(axis=0)
            flat = centred @ np.linalg.svd(centred)[2][:2].T
            axes.set(xlabel="mm", ylabel="mm")
        axes.scatter(flat[:, 0], flat[:, 1], s=12, color="0.2", zorder=3)
        axes.set_aspect("equal", adjustable="datalim")
        return flat

    if not is_standard(files):
        return [in_own_frame]
    sides = {"left": places[:, 0] <= 1, "right": places[:, 0] >= -1}
    sides = {view: shown for view, shown in sides.items() if shown.any()}
    if len(sides) == 2:
        sides["top"] = np.ones(len(places), bool)
    return [on_brain(view, shown) for view, shown in sides.items()]


def draw_spectra(spectra: Mapping[str, pd.DataFrame]) -> Figure:
    n_rows, n_columns = -(-len(spectra) // 3), min(len(spectra), 3)
    figure = new_figure(2.6 * n_rows, 6 if n_columns == 1 else PAGE_WIDTH)
    for place, (name, spectrum) in enumerate(spectra.items(), 1):
        draw_spectrum(figure.add_subplot(n_rows, n_columns, place, title=name), spectrum)
    return figure


def draw_matrices(files: IntrinsicFiles, measure: str) -> Figure:
    bands, rows = files.overview["Bands"], [(s, files.static(measure, s)) for s in files.states]
    if len(rows) > 1:
        rows.append(("geometric mean", files.architecture(measure)))
    figure = new_figure(1.4 * len(rows) + 0.55, 1.45 * len(bands) + 1.3)
    column, n = figure.subplots(len(rows), squeeze=False)[:, 0], rows[0][1].shape[-1]
    gap = 1 + n // 30
    for axes, (state, matrices) in zip(column, rows, strict=True):
        # One image a row draws many times faster than a panel for each band.
        spaced = np.pad(matrices, [(0, 0), (0, 0), (0, gap)], constant_values=np.nan)
        low, high = colour_limits(matrices)
        image = axes.imshow(np.hstack(list(spaced))[:, :-gap], SEQUENTIAL, vmin=low, vmax=high)
        axes.set(xticks=[], yticks=[], ylabel=state, facecolor="0.8")
        axes.spines[:].set_visible(False)
        figure.colorbar(image, axes.inset_axes((1.01, 0.05, 0.015, 0.9)))
    column[0].set_xticks((n + gap) * np.arange(len(bands)) + n / 2, map(band_title, bands))
    column[0].set_title(MEASURE_NAMES[measure])
    column[0].tick_params(length=0, labeltop=True, labelbottom=False)
    return figure


def draw_distance(files: IntrinsicFiles, trends: pd.DataFrame) -> Figure:
    figure, distances = new_figure(3), pdist(files.positions())
    shown = np.random.default_rng(0).permutation(len(distances))[:_MOST_POINTS]
    measures = trends["measure"].unique()
    row = figure.subplots(1, len(measures), squeeze=False)[0]
    for axes, measure in zip(row, measures, strict=True):
        matrices = zip(files.overview["Bands"], files.architecture(measure), strict=True)
        for index, (band, matrix) in enumerate(matrices):
            own = trends[(trends["measure"] == measure) & (trends["band"] == band)]
            if len(own):
                values = squareform(matrix, checks=False)[shown]
                axes.plot(distances[shown], values, ".", color=colour(index), alpha=0.15, ms=2)
                axes.plot(
                    own["distance"],
                    own["mean"],
                    color=colour(index),
                    label=band_title(band),
                    zorder=3,
                )
        axes.set(xlabel="Distance (cm)", ylabel=MEASURE_NAMES[measure], ylim=(0, None))
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure
