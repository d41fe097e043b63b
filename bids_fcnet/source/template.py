"""The template head: a three-layer boundary-element model of fsaverage, from MNE's own files."""

from functools import cache
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF
from nibabel.affines import apply_affine
from scipy import ndimage
from scipy.spatial import ConvexHull, KDTree

from bids_fcnet.source.bem import Bem, bem_gain, solve_bem
from bids_fcnet.source.coregistration import Placement, Scalp
from bids_fcnet.source.headmodel import GRID_MM, HeadModel
from bids_fcnet.source.spaces import BRAIN_BOX, MNI152_TO_MNI305

_FSAVERAGE = Path(mne.__file__).parent / "data" / "fsaverage"
# S/m, from the scalp inwards.
CONDUCTIVITIES = (0.3, 0.006, 0.3)
_BEM_VERTICES = 642
_MAX_SKULL = 0.007
# Below the brain the scalp runs on into the neck, where no electrode lies.
_MAX_SCALP_DEPTH = 0.045
_MIN_GREY_MATTER = 0.3
_MIN_DEPTH = 0.003


def template_head(placement: Placement, gain: np.ndarray, centres: np.ndarray) -> HeadModel:
    """Join `template_gain` of placed electrodes and an atlas's MNI152 centres, in MNI305."""
    return HeadModel(
        kind="template",
        gain=gain,
        voxels=1000 * template_grid(),
        region_centres=apply_affine(MNI152_TO_MNI305, centres),
        centre=1000 * _inner_skull()["rr"].mean(axis=0),
        electrodes=1000 * placement.positions,
        electrode_distances=1000 * placement.distances,
        anchors=placement.anchors,
    )


@cache
def template_scalp() -> Scalp:
    (head,) = mne.read_bem_surfaces(_FSAVERAGE / "fsaverage-head.fif", verbose="error")
    points, _ = mne.io.read_fiducials(_FSAVERAGE / "fsaverage-fiducials.fif", verbose="error")
    places = {point["ident"]: point["r"] for point in points}
    order = (FIFF.FIFFV_POINT_NASION, FIFF.FIFFV_POINT_LPA, FIFF.FIFFV_POINT_RPA)
    return Scalp(head["rr"], head["tris"], np.array([places[name] for name in order], dtype=float))


@cache
def template_grid() -> np.ndarray:
    """(voxels, 3) in metres: an MNI152 grid, where it holds grey matter and is clear of bone."""
    from nilearn.datasets import load_mni152_gm_template  # slow to import

    axes = [np.arange(low - low % GRID_MM, high, GRID_MM) for low, high in BRAIN_BOX.T]
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
    image = load_mni152_gm_template(resolution=1)
    indices = apply_affine(np.linalg.inv(image.affine), grid).T
    grey = ndimage.map_coordinates(np.asarray(image.dataobj), indices, order=0)
    points = apply_affine(MNI152_TO_MNI305, grid[grey > _MIN_GREY_MATTER]) / 1000
    skull = _inner_skull()
    _, nearest = KDTree(skull["rr"]).query(points)
    depth = np.vecdot(skull["rr"][nearest] - points, skull["nn"][nearest])
    return points[depth >= _MIN_DEPTH]


def template_gain(electrodes: np.ndarray, dipoles: np.ndarray | None = None) -> np.ndarray:
    """(channels, dipoles, 3) in V/(A m), for positions in MNI305 metres; by default the grid's."""
    dipoles = template_grid() if dipoles is None else dipoles
    return bem_gain(template_bem(), electrodes, dipoles)


@cache
def _inner_skull() -> dict[str, Any]:
    path = _FSAVERAGE / "fsaverage-inner_skull-bem.fif"
    return mne.read_bem_surfaces(path, verbose="error")[0]


@cache
def template_bem() -> Bem:
    """MNE ships no outer skull, so it is put half-way to the scalp, and at most 7 mm out."""
    centre = _inner_skull()["rr"].mean(axis=0)
    # The first vertices of a subdivided icosahedron are those of the coarser ones.
    offsets = _inner_skull()["rr"][:_BEM_VERTICES] - centre
    inner = np.linalg.norm(offsets, axis=1)
    directions = offsets / inner[:, None]
    scalp = np.minimum(_ray_lengths(centre, directions, template_scalp()), inner + _MAX_SCALP_DEPTH)
    outer = inner + np.minimum((scalp - inner) / 2, _MAX_SKULL)
    triangles = ConvexHull(directions).simplices
    inward = np.linalg.det(directions[triangles]) < 0
    triangles[inward] = triangles[inward, ::-1]
    layers = centre + np.array([scalp, outer, inner])[..., None] * directions
    return solve_bem(layers, triangles, CONDUCTIVITIES)


def _ray_lengths(origin: np.ndarray, directions: np.ndarray, scalp: Scalp) -> np.ndarray:
    """How far each ray runs to its first triangle; infinity if it meets none."""
    corners = (scalp.vertices - origin)[scalp.triangles]
    # A ray meets a triangle if it is a mix of the corners with no negative weight.
    first, second, third = np.linalg.inv(corners).transpose(2, 0, 1) @ directions.T
    meets = np.minimum(np.minimum(first, second), third) >= -1e-9
    lengths = np.divide(1, first + second + third, out=np.full(meets.shape, np.inf), where=meets)
    return lengths.min(axis=0)
