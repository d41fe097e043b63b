"""Connectivity matrices as images, and as the tables behind them."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.patches import Rectangle

from bids_fcnet.report.style import DIVERGING, colour


def draw_matrix(
    axes: Axes,
    matrix: np.ndarray,
    limits: tuple[float, float],
    labels: np.ndarray | None = None,
    cmap: str = DIVERGING,
) -> AxesImage:
    """With `labels`, counted from 0, nodes are sorted into communities, each marked by a bar."""
    order = np.arange(len(matrix)) if labels is None else np.argsort(labels, kind="stable")
    image = axes.imshow(
        matrix[np.ix_(order, order)], cmap, vmin=limits[0], vmax=limits[1], interpolation="auto"
    )
    axes.set(xticks=[], yticks=[], facecolor="0.8")
    axes.spines[:].set_visible(False)
    if labels is not None:
        start, thickness = -0.5, len(matrix) / 30
        for label, size in zip(*np.unique(labels, return_counts=True), strict=True):
            axes.add_patch(Rectangle((start, start), size, size, fill=False, linewidth=0.6))
            corner = (start, len(matrix) - 0.5)
            axes.add_patch(Rectangle(corner, size, thickness, color=colour(label), clip_on=False))
            start += size
    return image


def draw_by_hemisphere(
    axes: Axes, matrix: np.ndarray, nodes: pd.DataFrame, limits: tuple[float, float]
) -> AxesImage:
    """The left hemisphere first, and each from back to front."""
    left = (nodes["hemisphere"] == "L").to_numpy()
    order = np.lexsort((nodes["y"], ~left))
    image = draw_matrix(axes, matrix[np.ix_(order, order)], limits)
    if 0 < left.sum() < len(left):
        middles = np.array([left.sum(), left.sum() + len(left)]) / 2 - 0.5
        axes.set_xticks(middles, ["left", "right"])
        axes.set_yticks(middles, ["left", "right"], rotation=90, va="center")
        axes.tick_params(length=0)
    return image


def stacked_matrices(
    key: str, matrices: Mapping[str, np.ndarray], nodes: Sequence[str]
) -> pd.DataFrame:
    """One below the other, told apart by the column `key`."""
    tables = {name: pd.DataFrame(matrix, nodes, nodes) for name, matrix in matrices.items()}
    return pd.concat(tables, names=[key, "node"]).reset_index(allow_duplicates=True)
