"""Communities on the head, seen from above."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Wedge
from scipy.spatial import KDTree

from bids_fcnet.report.cleaning import flat_positions
from bids_fcnet.report.style import PALETTE, colour, new_figure

_BLANK = "white"
_MOST_NAMES = 80


def draw_quadrants(partition: pd.DataFrame, nodes: pd.DataFrame, condition: str) -> Figure:
    """Each electrode is a disc with one sector for each band."""
    figure = new_figure(4.6)
    axes = figure.subplots(1, 3, width_ratios=[4, 4, 1.3])
    bands = partition["band"].unique()
    tested = partition["tested_community"].where(partition["spans_bands"])
    panels = {
        f"{condition}: all communities, untested": partition["community"],
        f"{condition}: those that span coupled bands": tested,
    }
    for panel, (title, labels) in zip(axes[:2], panels.items(), strict=True):
        _draw_head(panel, nodes, labels.to_numpy(float).reshape(len(bands), -1), named=True)
        panel.set_title(title + (" (none)" if labels.isna().all() else ""))
    _draw_key(axes[2], bands)
    return figure


def draw_single_layers(
    partitions: Mapping[str, pd.DataFrame], nodes: pd.DataFrame, layers: pd.DataFrame
) -> Figure:
    """A row for each condition and a column for each band."""
    bands = nodes["band"].unique()
    figure = new_figure(2.5 * len(partitions))
    grid = figure.subplots(len(partitions), len(bands), squeeze=False)
    nmi = layers.set_index(["condition", "band"])["nmi"]
    for row, (condition, partition) in zip(grid, partitions.items(), strict=True):
        for axes, band in zip(row, bands, strict=True):
            labels = partition.loc[partition["band"] == band, "single_layer_community"]
            _draw_head(axes, nodes, labels.to_numpy(float)[None])
            axes.set_title(f"{condition}, {band}\nNMI {nmi[condition, band]:.2f}")
    return figure


def _draw_head(axes: Axes, nodes: pd.DataFrame, labels: np.ndarray, named: bool = False) -> None:
    """`labels` is (sectors, channels), counted from 1; NaN is left blank."""
    places = flat_positions(nodes[["x", "y", "z"]].to_numpy()[: labels.shape[1]])
    radius = 0.48 * np.percentile(KDTree(places).query(places, 2)[0][:, 1], 15)
    if named and len(places) <= _MOST_NAMES:
        radius *= 0.78
        for name, (x, y) in zip(nodes["channel"], places, strict=False):
            size = 7 if len(places) < _MOST_NAMES / 2 else 5.5
            axes.text(x, y - 1.05 * radius, name, size=size, ha="center", va="top", color="0.25")
    outline = np.exp(2j * np.pi * np.linspace(0, 1, 100))
    axes.plot(outline.real, outline.imag, [-0.1, 0, 0.1], [1, 1.15, 1], color="0.7", zorder=0)
    sectors = [
        Wedge(place, radius, *angles) for angles in _sectors(len(labels)) for place in places
    ]
    fills = [_fill(label) for label in labels.ravel()]
    axes.add_collection(
        PatchCollection(sectors, facecolors=fills, edgecolors="0.6", linewidths=0.3)
    )
    axes.autoscale()
    axes.set_aspect("equal")
    axes.set_axis_off()


def _fill(label: float) -> str:
    """The palette's last colour, grey, serves all the smallest communities."""
    return _BLANK if np.isnan(label) else colour(min(int(label), len(PALETTE)) - 1)


def _sectors(count: int) -> list[tuple[float, float]]:
    """Clockwise from the left, in degrees."""
    width = 360 / count
    return [(180 - (index + 1) * width, 180 - index * width) for index in range(count)]


def _draw_key(axes: Axes, bands: np.ndarray) -> None:
    for band, angles in zip(bands, _sectors(len(bands)), strict=True):
        axes.add_patch(Wedge((0, 0), 1, *angles, facecolor=_BLANK, edgecolor="0.4"))
        middle = 0.55 * np.exp(1j * np.radians(np.mean(angles)))
        axes.text(middle.real, middle.imag, band, ha="center", va="center", fontsize=7)
    axes.set(xlim=(-1.05, 1.05), ylim=(-1.05, 1.05), aspect="equal")
    axes.set_axis_off()
