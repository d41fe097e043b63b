"""Group figures of values on the brain, and of matrices."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bids_fcnet.derivatives.rest_group import ALPHA
from bids_fcnet.report.brain import VIEWS, draw_nodes
from bids_fcnet.report.matrices import draw_by_hemisphere
from bids_fcnet.report.rest.figures import network_title
from bids_fcnet.report.rest.group.results import MOTIF_NAMES
from bids_fcnet.report.style import DIVERGING, SEQUENTIAL, colour_limits, new_figure


def draw_octave_strength(strength: pd.DataFrame, centres: np.ndarray) -> Figure:
    octaves = [
        pair for pair in strength.groupby("octave", sort=False) if pair[1]["strength"].count()
    ]
    figure = new_figure(5.4)
    panels = figure.subplots(3, len(octaves), squeeze=False)
    for column, (octave, rows) in zip(panels.T, octaves, strict=True):
        values = rows["strength"].to_numpy(float)
        low, high = colour_limits(values)
        for axes, view in zip(column, VIEWS, strict=True):
            points = draw_nodes(
                axes, view, centres, values, cmap=SEQUENTIAL, vmin=low, vmax=high, s=10
            )
        column[0].set_title(network_title(str(octave)).replace("-", " to "))
        figure.colorbar(
            points,
            ax=column[-1],
            location="bottom",
            label="Fisher z",
            format="%.3f",
            ticks=[low, high],
            shrink=0.7,
        )
    return figure


def draw_node_motifs(motifs: pd.DataFrame, centres: np.ndarray) -> Figure:
    networks = [pair for pair in motifs.groupby("network", sort=False) if pair[1]["n"].any()]
    labels = {name: f"{title} (%)" for name, title in MOTIF_NAMES.items()}
    labels["diversity"] = "diversity (bits)"
    figure = new_figure(6.4)
    panels = figure.subplots(len(labels), len(networks), squeeze=False)
    for row, (measure, label) in zip(panels, labels.items(), strict=True):
        low, high = colour_limits(motifs[measure].to_numpy(float))
        for axes, (_, rows) in zip(row, networks, strict=True):
            values = rows[measure].to_numpy(float)
            points = draw_nodes(
                axes, "top", centres, values, cmap=SEQUENTIAL, vmin=low, vmax=high, s=9
            )
        figure.colorbar(points, ax=row[-1], label=label)
    for axes, (name, _) in zip(panels[0], networks, strict=True):
        axes.set_title(network_title(str(name)))
    return figure


def draw_node_tests(tests: pd.DataFrame, centres: np.ndarray) -> Figure:
    """t of each region at one carrier; those that survive the correction are ringed."""
    figure = new_figure(2.6)
    t, passed = tests["statistic"].to_numpy(float), (tests["p_corrected"] <= ALPHA).to_numpy()
    reach = 1.3 * np.nanmax(np.abs(t))  # a ring would not show on the darkest colour
    style = {"cmap": DIVERGING, "vmin": -reach, "vmax": reach, "s": 26}
    for axes, view in zip(figure.subplots(1, 3), VIEWS, strict=True):
        points = draw_nodes(axes, view, centres, t, passed, **style)
    figure.colorbar(points, label=f"t at {tests['frequency'].iloc[0]:.3g} Hz", shrink=0.8)
    return figure


def draw_matrices(matrices: Mapping[str, np.ndarray], nodes: pd.DataFrame, label: str) -> Figure:
    """On one scale."""
    n_rows = -(-len(matrices) // 3)
    figure = new_figure(3.1 * n_rows)
    limits = colour_limits(np.array(list(matrices.values())), symmetric=True)
    for place, (name, matrix) in enumerate(matrices.items(), 1):
        axes = figure.add_subplot(n_rows, min(len(matrices), 3), place, title=name)
        image = draw_by_hemisphere(axes, matrix, nodes, limits)
    figure.colorbar(image, ax=figure.axes, label=label, shrink=0.7)
    return figure
