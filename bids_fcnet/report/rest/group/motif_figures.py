"""Group figures of the block model: its stability, and its motifs."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bids_fcnet.report.rest.figures import network_title
from bids_fcnet.report.rest.group.results import MOTIF_NAMES
from bids_fcnet.report.style import SEQUENTIAL, colour, new_figure


def draw_stability(table: pd.DataFrame, k: int) -> Figure:
    figure, stable = new_figure(2.5), table[table["stable"]]
    for axes, name in zip(figure.subplots(1, 3), ("nvi", "nmi", "ari"), strict=True):
        axes.axvline(k, color="0.7", linestyle="--", linewidth=0.8)
        axes.plot(table["k"], table[f"mean_{name}"], "o-", color=colour(0), markerfacecolor="white")
        axes.plot(stable["k"], stable[f"mean_{name}"], "o", color=colour(0))
        axes.set(xlabel="Communities (K)", ylabel=f"Mean {name.upper()}", xticks=table["k"])
    return figure


def draw_fit_agreement(ks: np.ndarray, matrices: Mapping[str, np.ndarray]) -> Figure:
    figure = new_figure(min(6, 0.6 + 26 / len(ks)))
    panels = figure.subplots(len(matrices), len(ks), squeeze=False)
    for row, (name, stack) in zip(panels, matrices.items(), strict=True):
        # Yellow is agreement in every row.
        cmap, top = (f"{SEQUENTIAL}_r", stack.max() or 1) if name == "nvi" else (SEQUENTIAL, 1)
        for axes, matrix in zip(row, stack, strict=True):
            image = axes.imshow(matrix, cmap, vmin=0, vmax=top)
            axes.set_axis_off()
        figure.colorbar(image, ax=row, label=name.upper(), aspect=10, pad=0.01)
    for axes, k in zip(panels[0], ks, strict=True):
        axes.set_title(f"K = {k}")
    return figure


def draw_motif_boxes(motifs: pd.DataFrame) -> Figure:
    """A panel for each class; in a contrast, a box for each side."""
    motifs = motifs.dropna(subset=list(MOTIF_NAMES))
    networks = list(motifs["network"].unique())
    sides = list(motifs.groupby("level", sort=False)) if "level" in motifs else [("", motifs)]
    figure, width = new_figure(3), 0.7 / len(sides)
    panels = figure.subplots(1, len(MOTIF_NAMES), sharey=True)
    for axes, (name, title) in zip(panels, MOTIF_NAMES.items(), strict=True):
        boxes = [
            axes.boxplot(
                [rows[name][rows["network"] == network] for network in networks],
                positions=np.arange(len(networks)) + (index - (len(sides) - 1) / 2) * width,
                widths=0.85 * width,
                patch_artist=True,
                boxprops={"facecolor": colour(index), "alpha": 0.6},
                medianprops={"color": "black", "linewidth": 1.5},
                flierprops={"markersize": 2},
            )["boxes"][0]
            for index, (_, rows) in enumerate(sides)
        ]
        axes.set_xticks(range(len(networks)), map(network_title, networks), rotation=45, ha="right")
        axes.set(title=title.capitalize(), ylim=(-4, 104))
    panels[0].set_ylabel("Pairs of communities (%)")
    if len(sides) > 1:
        figure.legend(boxes, [level for level, _ in sides], loc="outside upper center", ncols=2)
    return figure


def draw_motif_medians(motifs: pd.DataFrame) -> Figure:
    """Against the carrier; a second side, the baseline, is dotted."""
    figure = new_figure(2.8, 6.5)
    axes, carriers = figure.subplots(), motifs[motifs["network"] != "broadband"]
    sides = list(carriers.groupby("level", sort=False)) if "level" in motifs else [("", carriers)]
    for style, (level, rows) in zip(("o-", ".:"), sides, strict=False):
        medians = rows.groupby("network", sort=False)[list(MOTIF_NAMES)].median()
        for index, (name, title) in enumerate(MOTIF_NAMES.items()):
            label = title if style == "o-" else f"{title}, {level}"
            axes.plot(
                medians.index.map(network_title),
                medians[name],
                style,
                color=colour(index),
                label=label,
            )
    axes.set(xlabel="Carrier", ylabel="Median share (%)", ylim=(-4, 104))
    figure.legend(loc="outside right center")
    return figure
