"""Points in MNI space on nilearn's outlines of the brain."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path

# Each view's outline, and the signed axes that run rightwards, upwards and towards the viewer.
VIEWS = {
    "left": ("l", (-2, 3, -1)),
    "top": ("z", (1, 2, 3)),
    "right": ("r", (2, 3, 1)),
}


def draw_nodes(
    axes: Axes,
    view: str,
    centres: np.ndarray,
    colours: np.ndarray | Sequence[str],
    ringed: np.ndarray | None = None,
    **style: Any,
) -> PathCollection:
    """`colours` are names, or numbers with `cmap`, `vmin` and `vmax`. A side shows its own half."""
    outline, order = VIEWS[view]
    across, up, depth = (np.sign(axis) * centres[:, abs(axis) - 1] for axis in order)
    shown = np.argsort(depth)
    if view != "top":
        shown = shown[depth[shown] >= -1]
    paths, tints = _outline(outline)
    lines = PathCollection(paths, facecolors="none", edgecolors=tints, alpha=0.35, linewidths=0.5)
    axes.add_collection(lines, autolim=False)
    # nilearn draws the left view unmirrored, and turns the axis round.
    flip = -1 if view == "left" else 1
    style = {"s": 14, "linewidths": 0, "zorder": 3} | style
    if ringed is not None:
        style = {"edgecolors": "black", **style, "linewidths": 0.8 * ringed[shown]}
    points = axes.scatter(flip * across[shown], up[shown], c=np.asarray(colours)[shown], **style)
    axes.set(xlim=(-76, 76) if view == "top" else (-110, 78)[::flip], aspect="equal")
    axes.set_ylim((-110, 78) if view == "top" else (-76, 86))
    if view == "top":
        axes.text(-72, 66, "L")
        axes.text(64, 66, "R")
    axes.set_axis_off()
    return points


@cache
def _outline(direction: str) -> tuple[list[Path], list[Any]]:
    """Read once: nilearn parses its file and adds dozens of patches for each panel."""
    from nilearn.plotting.glass_brain import plot_brain_schematics  # takes a second

    axes = Figure().add_subplot()
    plot_brain_schematics(axes, direction)
    by_colour = defaultdict(list)
    for patch in axes.patches:
        path = (patch.get_transform() - axes.transData).transform_path(patch.get_path())
        by_colour[patch.get_edgecolor()].append(path)
    return [Path.make_compound_path(*paths) for paths in by_colour.values()], list(by_colour)
