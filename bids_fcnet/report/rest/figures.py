"""Figures of one set of rest results, be it a recording's or a group's."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bids_fcnet.connectivity.bands import OCTAVE_CARRIERS
from bids_fcnet.report.brain import VIEWS, draw_nodes
from bids_fcnet.report.matrices import draw_by_hemisphere, draw_matrix
from bids_fcnet.report.style import (
    SEQUENTIAL,
    colour,
    colour_limits,
    frequency_axis,
    new_figure,
)
from bids_fcnet.words import extent

SMALL_WORLD_LIMIT = 0.6
CURVE_TITLES = {"swp": "Small-world propensity", "sigma": "Small-worldness σ"}
_MEASURE_LABELS = {
    "envelope": "Envelope correlation r",
    "wpli": "Debiased wPLI²",
    "imcoh": "|Imaginary coherency|",
}


def network_title(name: str) -> str:
    """
    >>> network_title("8Hz"), network_title("broadband")
    ('8 Hz', 'broadband')
    """
    return name.replace("Hz", " Hz")


def draw_band_matrices(
    matrices: Mapping[str, np.ndarray],
    carriers: Mapping[str, Sequence[float]],
    nodes: pd.DataFrame,
    measure: str,
) -> Figure:
    """The broadband matrix, then the bands on one scale, each with the `carriers` behind it."""
    figure = new_figure(5.8)
    panels = figure.subplots(2, 3).ravel()
    bands = np.array([matrix for name, matrix in matrices.items() if name != "broadband"])
    shared = colour_limits(bands, symmetric=True)
    for axes, (name, matrix) in zip(panels, matrices.items(), strict=True):
        if name == "broadband":
            limits, title, label = (-1.0, 1.0), name, "Pearson r"
        else:
            limits, label = shared, _MEASURE_LABELS[measure]
            title = f"{name}, {extent(carriers[name], '.3g')} Hz" if carriers[name] else name
        image = draw_by_hemisphere(axes, matrix, nodes, limits)
        axes.set_title(title + (" (not estimated)" if np.isnan(matrix).all() else ""))
        figure.colorbar(image, shrink=0.8, label=label)
    return figure


def draw_strength(
    strength: pd.DataFrame, centres: np.ndarray, baseline: pd.DataFrame | None = None
) -> Figure:
    """`strength` has one row for each node, in order, at each frequency."""
    frequencies = strength["frequency"].unique()
    values = strength["strength"].to_numpy(float).reshape(len(frequencies), -1)
    mean = strength.groupby("frequency")["strength"].mean().to_numpy()
    peak = int(np.nan_to_num(mean, nan=-np.inf).argmax())
    figure = new_figure(2.7)
    curve, *views = figure.subplots(1, 4, width_ratios=[1.7, 1, 0.8, 1])
    low, high = strength.groupby("frequency")["strength"].quantile([0.05, 0.95]).unstack().T.values
    curve.axhline(0, color="0.7", linewidth=0.8)
    curve.fill_between(frequencies, low, high, color=colour(0), alpha=0.2, linewidth=0)
    curve.plot(frequencies, mean, "o-", color=colour(0), markersize=3)
    if baseline is not None:
        null = baseline.groupby("frequency")["strength"].mean()
        curve.plot(frequencies, null, color="0.3", linestyle=":", label="baseline")
        curve.legend()
    curve.set(ylabel="Strength (Fisher z)", xlim=(frequencies[0], frequencies[-1]))
    frequency_axis(curve)
    vmin, vmax = colour_limits(values[peak])
    for axes, view in zip(views, VIEWS, strict=True):
        points = draw_nodes(
            axes, view, centres, values[peak], cmap=SEQUENTIAL, vmin=vmin, vmax=vmax
        )
    views[1].set_title(f"At {frequencies[peak]:.3g} Hz")
    figure.colorbar(points, ax=views[2], shrink=0.7, label="Fisher z")
    return figure


def draw_curves(curves: pd.DataFrame, baseline: pd.DataFrame | None = None) -> Figure:
    figure = new_figure(3)
    propensity, sigma = figure.subplots(1, 2, sharex=True)
    for index, hertz in enumerate(OCTAVE_CARRIERS):
        rows = curves[np.isclose(curves["frequency"], hertz)]
        if rows["swp"].notna().any():
            style = {"color": colour(index), "marker": ".", "label": f"{hertz} Hz"}
            propensity.plot(100 * rows["density"], rows["swp"], **style)
            sigma.plot(100 * rows["density"], rows["sigma"], **style)
        if baseline is not None:
            null = baseline[np.isclose(baseline["frequency"], hertz)]
            propensity.plot(100 * null["density"], null["swp"], ":", color=colour(index))
            sigma.plot(100 * null["density"], null["sigma"], ":", color=colour(index))
    if baseline is not None:
        sigma.plot([], [], ":", color="0.3", label="baseline")
    propensity.axhline(SMALL_WORLD_LIMIT, color="0.5", linestyle="--", linewidth=0.8)
    sigma.axhline(1, color="0.5", linestyle="--", linewidth=0.8)
    propensity.set(xlabel="Density (%)", ylabel=CURVE_TITLES["swp"], ylim=(0, 1), xlim=(0, 101))
    sigma.set(xlabel="Density (%)", ylabel=CURVE_TITLES["sigma"])
    if curves["swp"].notna().any():
        figure.legend(*sigma.get_legend_handles_labels(), loc="outside right center")
    return figure


def draw_communities(
    partition: pd.DataFrame, matrices: Mapping[str, np.ndarray], centres: np.ndarray
) -> Figure:
    """A column for each network that has communities: its sorted matrix, and the brain."""
    communities = {
        str(name): rows["community"].to_numpy(float)
        for name, rows in partition.groupby("network", sort=False)
        if rows["community"].notna().any()
    }
    figure = new_figure(6.1)
    panels = figure.subplots(4, len(communities), squeeze=False, height_ratios=[1.2, 1, 1.2, 1])
    for column, (name, numbers) in zip(panels.T, communities.items(), strict=True):
        known = ~np.isnan(numbers)
        labels, matrix = numbers[known].astype(int) - 1, matrices[name][np.ix_(known, known)]
        limits = colour_limits(matrix, symmetric=True)
        draw_matrix(column[0], matrix, limits, labels)
        column[0].set_title(f"{network_title(name)}\n±{limits[1]:.2g}")
        for axes, view in zip(column[1:], VIEWS, strict=True):
            draw_nodes(axes, view, centres[known], [colour(label) for label in labels], s=8)
    used = sorted(partition["community"].dropna().astype(int).unique())
    keys = [Patch(color=colour(number - 1), label=str(number)) for number in used]
    figure.legend(handles=keys, title="Community", loc="outside lower center", ncols=len(used))
    return figure
