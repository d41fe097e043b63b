"""Group figures with the carrier on an axis."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from bids_fcnet.connectivity.bands import CARRIERS, OCTAVE_CARRIERS, carrier_index
from bids_fcnet.derivatives.rest_group import CURVE_MEASURES
from bids_fcnet.preprocess.spans import runs
from bids_fcnet.report.rest.figures import CURVE_TITLES, SMALL_WORLD_LIMIT
from bids_fcnet.report.rest.group.results import significant
from bids_fcnet.report.style import (
    DIVERGING,
    SEQUENTIAL,
    colour,
    colour_limits,
    frequency_axis,
    new_figure,
)

SHADING = (
    "Shaded densities did not enter the test of the curves, as when graphs fall apart or have too "
    "few positive edges."
)
_TICKS = [carrier_index(frequency) for frequency in OCTAVE_CARRIERS]
_TICK_LABELS = [str(frequency) for frequency in OCTAVE_CARRIERS]


def draw_strength_overview(
    strength: pd.DataFrame, people: pd.DataFrame, nodes: pd.DataFrame
) -> Figure:
    figure = new_figure(3.4)
    image, curves = figure.subplots(1, 2)
    values = strength["strength"].to_numpy(float).reshape(len(CARRIERS), -1)
    mesh = _carrier_mesh(image, values[:, np.argsort(nodes["y"])], cmap=SEQUENTIAL)
    image.set(ylabel="Regions, from back to front")
    figure.colorbar(mesh, label="Strength (Fisher z)")
    each = people.pivot(index="frequency", columns="participant_id", values="strength")
    curves.plot(each.index, each, color="0.75", linewidth=0.6)
    curves.plot(each.index, each.mean(axis=1), "o-", color=colour(0), markersize=3)
    curves.set(ylabel="Mean connectivity (Fisher z)")
    frequency_axis(curves)
    return figure


def draw_posthoc(tests: pd.DataFrame) -> Figure:
    figure = new_figure(4.2, 5.4)
    axes, values = figure.subplots(), np.full((len(CARRIERS), len(CARRIERS)), np.nan)
    first, second = np.triu_indices(len(CARRIERS), 1)
    values[first, second], values[second, first] = tests["estimate"], -tests["estimate"]
    mesh = _carrier_mesh(axes, values, **_about_zero(values))
    marked = significant(tests).index
    axes.plot(
        np.r_[first[marked], second[marked]], np.r_[second[marked], first[marked]], "k.", ms=3
    )
    axes.set_yticks(_TICKS, _TICK_LABELS)
    axes.set(ylabel="Minus carrier (Hz)", aspect="equal")
    figure.colorbar(mesh, label="Difference of mean connectivity (Fisher z)")
    return figure


def draw_sides(people: pd.DataFrame, tests: pd.DataFrame) -> Figure:
    """Mean connectivity of the two sides of a contrast, and the effect size."""
    figure = new_figure(3)
    means, effects = figure.subplots(1, 2, sharex=True)
    lines = []
    for index, (_, rows) in enumerate(people.groupby("level", sort=False)):
        values = rows.groupby("frequency")["strength"]
        lines.append(_band(means, CARRIERS, values.mean(), values.sem(), colour(index)))
    means.legend(lines, people["level"].unique())
    means.set(ylabel="Mean connectivity (Fisher z)")
    _draw_effects(effects, tests, "effect_size", str(tests["effect_measure"][0]))
    frequency_axis(means)
    return figure


def draw_power(regions: pd.DataFrame, mean: pd.DataFrame, nodes: pd.DataFrame) -> Figure:
    figure = new_figure(3)
    effects, image = figure.subplots(1, 2)
    _draw_effects(effects, mean, "estimate", "Difference of mean power (dB)")
    values = regions["estimate"].to_numpy(float).reshape(len(CARRIERS), -1)
    mesh = _carrier_mesh(image, values[:, np.argsort(nodes["y"])], **_about_zero(values))
    image.set(ylabel="Regions, from back to front")
    figure.colorbar(mesh, label="Difference (dB)")
    return figure


def draw_threshold_curves(means: pd.DataFrame) -> Figure:
    """The octave carriers, with a column for each threshold."""
    thresholds = means.groupby("threshold", sort=False)
    figure = new_figure(5)
    panels = figure.subplots(2, len(thresholds), sharex=True, sharey="row", squeeze=False)
    for column, (threshold, table) in zip(panels.T, thresholds, strict=True):
        column[0].set_title(f"{threshold} threshold".capitalize())
        for index, frequency in enumerate(OCTAVE_CARRIERS):
            rows = table[np.isclose(table["frequency"], frequency)]
            _draw_curves(column, rows, colour(index), f"{frequency} Hz")
    _finish_curves(figure, panels)
    return figure


def draw_side_curves(means: pd.DataFrame, tests: pd.DataFrame) -> Figure:
    """The two sides of a contrast, with a column for each octave carrier that has values."""
    octaves = [
        f for f in OCTAVE_CARRIERS if means["swp_n"][np.isclose(means["frequency"], f)].any()
    ]
    figure = new_figure(4)
    panels = figure.subplots(2, len(octaves) or 1, sharex=True, sharey="row", squeeze=False)
    for column, frequency in zip(panels.T, octaves, strict=False):
        column[0].set_title(f"{frequency} Hz")
        table = means[np.isclose(means["frequency"], frequency)]
        for index, (level, rows) in enumerate(table.groupby("level", sort=False)):
            _draw_curves(column, rows, colour(index), str(level))
        own = tests[np.isclose(tests["frequency"], frequency)]
        _shade_untested(column, np.unique(table["density"]), own)
    _finish_curves(figure, panels)
    return figure


def draw_density_maps(means: pd.DataFrame) -> Figure:
    figure = new_figure(3.2)
    for axes, measure in zip(figure.subplots(1, 2), CURVE_MEASURES, strict=True):
        mesh = _density_mesh(axes, means, measure, cmap=SEQUENTIAL)
        figure.colorbar(mesh, label=CURVE_TITLES[measure])
    return figure


def draw_side_maps(means: pd.DataFrame, tests: pd.DataFrame) -> Figure:
    figure = new_figure(5.4)
    for row, measure in zip(figure.subplots(2, 3), CURVE_MEASURES, strict=True):
        low, high = colour_limits(means[measure].to_numpy())
        for axes, (level, rows) in zip(row, means.groupby("level", sort=False), strict=False):
            mesh = _density_mesh(axes, rows, measure, cmap=SEQUENTIAL, vmin=low, vmax=high)
            axes.set_title(level)
        figure.colorbar(mesh, ax=row[1], label=CURVE_TITLES[measure])
        own = tests[tests["measure"] == measure]
        mesh = _density_mesh(row[2], own, "estimate", **_about_zero(own["estimate"].to_numpy()))
        marked = significant(own)
        row[2].plot(
            list(map(carrier_index, marked["frequency"])), 100 * marked["density"], "k.", ms=2
        )
        row[2].set_title("Difference")
        figure.colorbar(mesh, ax=row[2], label="First minus second")
    return figure


def _band(axes: Axes, x: Any, mean: pd.Series, error: pd.Series, tint: str, label: str = "") -> Any:
    axes.fill_between(x, mean - error, mean + error, color=tint, alpha=0.2, linewidth=0)
    return axes.plot(x, mean, ".-", color=tint, markersize=4, label=label)[0]


def _draw_effects(axes: Axes, tests: pd.DataFrame, column: str, label: str) -> None:
    marked = significant(tests)
    axes.axhline(0, color="0.7", linewidth=0.8)
    axes.plot(tests["frequency"], tests[column], "o-", color="0.3", markerfacecolor="white", ms=5)
    axes.plot(marked["frequency"], marked[column], "o", color=colour(5), ms=6)
    axes.set(ylabel=label, xlim=(0.9 * CARRIERS[0], 1.1 * CARRIERS[-1]))
    frequency_axis(axes)


def _draw_curves(column: Sequence[Axes], rows: pd.DataFrame, tint: str, label: str) -> None:
    for axes, measure in zip(column, CURVE_MEASURES, strict=True):
        if rows[measure].notna().any():
            error = rows[f"{measure}_sd"] / np.sqrt(rows[f"{measure}_n"])
            _band(axes, 100 * rows["density"], rows[measure], error, tint, label)


def _shade_untested(column: Sequence[Axes], densities: np.ndarray, tests: pd.DataFrame) -> None:
    """`tests` are of one carrier's whole curves."""
    edges = 100 * np.r_[densities[:1], (densities[1:] + densities[:-1]) / 2, densities[-1:]]
    for axes, measure in zip(column, CURVE_MEASURES, strict=True):
        cells = tests["densities"][(tests["measure"] == measure) & tests["p"].notna()]
        used = [float(word) for cell in cells for word in str(cell).split()]
        for start, stop in runs(np.isclose(densities[:, None], used).sum(axis=1) == 0):
            axes.axvspan(edges[start], edges[stop], color="0.92", linewidth=0, zorder=0)


def _finish_curves(figure: Figure, panels: np.ndarray) -> None:
    for row, measure, limit in zip(panels, CURVE_MEASURES, (SMALL_WORLD_LIMIT, 1), strict=True):
        row[0].set_ylabel(CURVE_TITLES[measure])
        for axes in row:
            axes.axhline(limit, color="0.5", linestyle="--", linewidth=0.8)
    figure.supxlabel("Density (%)", fontsize="medium")
    if lines := {line.get_label(): line for axes in panels[0] for line in axes.lines[:-1]}:
        figure.legend(lines.values(), lines, loc="outside upper center", ncols=len(lines))


def _about_zero(values: np.ndarray) -> dict[str, Any]:
    reach = colour_limits(values, symmetric=True)[1] or 1.0
    return {"cmap": DIVERGING, "vmin": -reach, "vmax": reach}


def _carrier_mesh(axes: Axes, values: np.ndarray, y: Any = None, **style: Any) -> QuadMesh:
    """`values` is (carriers, rows of the image)."""
    y = np.arange(values.shape[1]) if y is None else y
    mesh = axes.pcolormesh(np.arange(len(CARRIERS)), y, values.T, rasterized=True, **style)
    axes.set_xticks(_TICKS, _TICK_LABELS)
    axes.set(xlabel="Carrier (Hz)", facecolor="0.8")
    return mesh


def _density_mesh(axes: Axes, table: pd.DataFrame, column: str, **style: Any) -> QuadMesh:
    grid = table.pivot(index="frequency", columns="density", values=column)
    axes.set_ylabel("Density (%)")
    return _carrier_mesh(axes, grid.to_numpy(float), 100 * grid.columns.to_numpy(), **style)
