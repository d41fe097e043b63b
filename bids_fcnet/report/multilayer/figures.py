"""Networks, the search for parameters, and the participants side by side."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bids_fcnet.report.matrices import draw_matrix
from bids_fcnet.report.style import SEQUENTIAL, colour, colour_limits, new_figure

_BETWEEN = "magma"
_MEASURES = {
    "js_distance": "Jensen-Shannon\ndistance to others",
    "coclustering_r": "Mean correlation\nwith the others",
    "n_communities": "Communities",
    "spanning_share": "Share of nodes\nthat span bands",
    "omega": "Chosen ω",
    "gamma": "Chosen γ",
}


def draw_supra(networks: Mapping[str, np.ndarray], nodes: pd.DataFrame) -> Figure:
    """The two measures have a scale each, shared by the conditions."""
    layers, bands = pd.factorize(nodes["band"])
    within = layers[:, None] == layers
    parts = {
        "Phase-locking value": (within & ~np.eye(len(layers), dtype=bool), SEQUENTIAL),
        "Phase-amplitude coupling (dPAC)": (~within, _BETWEEN),
    }
    figure, panels = _panels(len(networks), 4.6)
    for title, (mask, cmap) in parts.items():
        limits = colour_limits(np.array([supra[mask] for supra in networks.values()]))
        for axes, supra in zip(panels, networks.values(), strict=True):
            image = draw_matrix(axes, np.where(mask, supra, np.nan), limits, cmap=cmap)
            image.set_interpolation("nearest")
        figure.colorbar(image, ax=panels, label=title, shrink=0.8, pad=0.01, aspect=30)
    middles = (np.arange(len(bands)) + 0.5) * len(layers) / len(bands) - 0.5
    for axes, condition in zip(panels, networks, strict=True):
        axes.set_xticks(middles, bands)
        axes.set_yticks(middles, bands, rotation=90, va="center")
        axes.set_title(condition)
    return figure


def draw_gap(gap: pd.DataFrame, summary: pd.DataFrame) -> Figure:
    """Each row of `summary` is a chosen point."""
    figure, panels = _panels(gap["condition"].nunique(), 3.4)
    for axes, (condition, own) in zip(panels, gap.groupby("condition", sort=False), strict=True):
        surface = own.pivot(index="omega", columns="gamma", values="gap")
        mesh = axes.pcolormesh(
            surface.columns, surface.index, surface, cmap=SEQUENTIAL, rasterized=True
        )
        figure.colorbar(mesh, ax=axes, label="Modularity above the surrogates'")
        chosen = summary[summary["condition"] == condition].value_counts(["gamma", "omega"])
        for (gamma, omega), count in chosen.items():
            style = {"boxstyle": "circle,pad=0.2", "facecolor": "white"}
            axes.text(gamma, omega, count, ha="center", va="center", bbox=style)
        for axis, grid in ((axes.xaxis, surface.columns), (axes.yaxis, surface.index)):
            axis.set_ticks(np.linspace(grid[0], grid[-1], 3))
        axes.set(title=condition, xlabel="Resolution γ", ylabel="Weight between bands ω")
    return figure


def draw_participants(summary: pd.DataFrame) -> Figure:
    figure = new_figure(3.0)
    conditions = summary["condition"].unique()
    for axes, measure in zip(figure.subplots(1, len(_MEASURES)), _MEASURES, strict=True):
        values = summary.groupby(["condition", "participant_id"])[measure].mean().unstack()
        values = values.loc[conditions].to_numpy()
        # Side by side, so that people with equal values can be counted.
        places = np.arange(len(conditions))[:, None] + np.linspace(-0.12, 0.12, values.shape[1])
        axes.plot(places, values, color="0.8", linewidth=0.8, zorder=0)
        for index in range(len(conditions)):
            axes.scatter(places[index], values[index], s=14, color=colour(index))
        axes.set_xticks(range(len(conditions)), conditions, rotation=30, ha="right")
        axes.set(title=_MEASURES[measure], xlim=(-0.5, len(conditions) - 0.5))
        if measure == "spanning_share":
            axes.set_ylim(-0.04, 1.04)
    return figure


def _panels(count: int, height: float) -> tuple[Figure, list[Axes]]:
    """Two in a row."""
    n_rows, n_columns = -(-count // 2), min(count, 2)
    figure = new_figure(height * n_rows)
    return figure, [figure.add_subplot(n_rows, n_columns, place + 1) for place in range(count)]
