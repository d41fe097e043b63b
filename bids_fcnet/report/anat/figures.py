"""Tissue outlines on the image, and electrodes and regions on the head."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bids_fcnet.derivatives.anat import CUTS, AnatFiles
from bids_fcnet.report.style import SEQUENTIAL, colour, new_figure
from bids_fcnet.source.fem.tissues import BONE, BRAIN, Tissue, is_any

_OUTLINES = {"Brain": (BRAIN, 6), "Skull": (BONE, 5), "Scalp": (tuple(Tissue), 4)}
_SIDES = {0: ("P", "A"), 1: ("L", "R"), 2: ("L", "R")}
# Each view's axes to the right, upwards and towards the viewer.
_VIEWS = {
    "From the left": ((0, -1, 0), (0, 0, 1), (-1, 0, 0)),
    "From the front": ((-1, 0, 0), (0, 0, 1), (0, 1, 0)),
    "From above": ((1, 0, 0), (0, 1, 0), (0, 0, 1)),
}


def draw_outlines(files: AnatFiles) -> Figure:
    figure = new_figure(7.2)
    for axes, (name, (axis, _)) in zip(figure.subplots(2, 3).T.flat, CUTS.items(), strict=True):
        image, tissues = files.cut(name, "image").T, files.cut(name, "tissues").T
        axes.imshow(image, "gray", origin="lower", vmin=0, vmax=255)
        for members, index in _OUTLINES.values():
            if (mask := is_any(tissues, members)).any():
                axes.contour(mask, [0.5], colors=colour(index), linewidths=1)
        for x, side in zip((0.03, 0.94), _SIDES[axis], strict=True):
            axes.text(x, 0.94, side, color="white", transform=axes.transAxes)
        axes.set_axis_off()
    lines = [Line2D([], [], color=colour(index)) for _, index in _OUTLINES.values()]
    figure.legend(lines, _OUTLINES, loc="outside lower center", ncols=3)
    return figure


def draw_placement(arrays: dict[str, np.ndarray]) -> Figure:
    figure = new_figure(3.7)
    panels = figure.subplots(1, 3)
    limit = max(10.0, arrays["distances"].max())
    centre = arrays["region_centres"].mean(axis=0)
    upright = _head_axes(arrays["landmarks"])
    for axes, (title, view) in zip(panels, _VIEWS.items(), strict=True):
        scalp, regions, electrodes, landmarks = (
            (arrays[name] - centre) @ (view @ upright).T
            for name in ("scalp_vertices", "region_centres", "electrodes", "landmarks")
        )
        _draw_surface(axes, scalp[arrays["scalp_triangles"]])
        axes.scatter(*regions[:, :2].T, s=4, color=colour(5), linewidths=0, label="Region centres")
        near = electrodes[:, 2] > -10
        dots = axes.scatter(
            *electrodes[near, :2].T, s=28, c=arrays["distances"][near], cmap=SEQUENTIAL, ec="black"
        )
        dots.set(clim=(0, limit), linewidth=0.4)
        axes.scatter(*landmarks[:, :2].T, s=45, color="black", marker="+", label="Landmarks")
        axes.set(title=title, aspect="equal", xlim=(-140, 140), ylim=(-140, 135))
        axes.set_axis_off()
    figure.colorbar(dots, ax=panels, shrink=0.7, label="Electrode to scalp (mm)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def _head_axes(landmarks: np.ndarray) -> np.ndarray:
    """Rows towards the right ear, the nasion and the vertex, however the head lay."""
    nasion, left, right = landmarks
    up = np.cross(right - left, nasion - left)
    axes = np.array([right - left, np.cross(up, right - left), up])
    return axes / np.linalg.norm(axes, axis=1, keepdims=True)


def _draw_surface(axes: Axes, corners: np.ndarray) -> None:
    """(triangles, 3, 3), lit from the viewer and drawn from far to near."""
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facing = normals[:, 2] / np.linalg.norm(normals, axis=1).clip(min=1e-9)
    order = np.argsort(corners[:, :, 2].mean(axis=1))
    order = order[facing[order] > 0]
    greys = np.repeat(0.6 + 0.35 * facing[order, None], 3, axis=1)
    outlines: Any = corners[order, :, :2]  # an array is quicker than the list that is asked for
    axes.add_collection(
        PolyCollection(outlines, facecolors=greys, antialiased=False, rasterized=True)
    )
