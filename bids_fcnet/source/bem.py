"""Scalp potentials of dipoles in nested layers: linear collocation with an isolated skull.

This is the model of MNE's `make_bem_solution`, computed for all triangles at once instead of one
by one. Lengths are in metres.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

# Few enough for the intermediate arrays to stay in the processor's cache.
_POINTS_AT_ONCE = 16
_DIPOLES_AT_ONCE = 256


@dataclass(frozen=True)
class Bem:
    layers: np.ndarray  # (layers, vertices, 3), from the scalp inwards
    triangles: np.ndarray  # of each layer, anticlockwise from outside
    transfer: np.ndarray  # from all vertices in an endless unit conductor to those of the scalp


def solve_bem(layers: np.ndarray, triangles: np.ndarray, conductivities: Sequence[float]) -> Bem:
    """`conductivities` (S/m) hold inside each layer. The last but one is the skull's."""
    n = layers.shape[1]
    inside = np.repeat(conductivities, n)
    outside = np.repeat([0, *conductivities[:-1]], n)
    angles = np.block(
        [
            [_solid_angles(points, layer, triangles, own=i == j) for j, layer in enumerate(layers)]
            for i, points in enumerate(layers)
        ]
    )
    system = _deflated(angles * (inside - outside) / (inside + outside)[:, None])
    transfer = np.linalg.solve(system.T, np.eye(len(system), n)).T
    # The potential of a brain inside a perfect insulator is split off, since the little that
    # passes the skull would drown in its error.
    transfer[:, -n:] -= 2 * transfer[:, -n:] @ np.linalg.inv(_deflated(angles[-n:, -n:]))
    transfer *= conductivities[-2] / conductivities[-1] * 2 / (inside + outside)
    return Bem(layers, triangles, transfer)


def bem_gain(bem: Bem, electrodes: np.ndarray, dipoles: np.ndarray) -> np.ndarray:
    """(electrodes, dipoles, 3) in V/(A m). An electrode reads the nearest point of the scalp."""
    vertices = bem.layers.reshape(-1, 3)
    transfer = _interpolation(electrodes, bem.layers[0], bem.triangles) @ bem.transfer / (4 * np.pi)
    gain = np.empty((len(electrodes), len(dipoles), 3))
    for start in range(0, len(dipoles), _DIPOLES_AT_ONCE):
        some = slice(start, start + _DIPOLES_AT_ONCE)
        distances = cdist(vertices, dipoles[some])
        falloff = 1 / (distances * distances * distances)
        for axis in range(3):
            offsets = vertices[:, axis, None] - dipoles[some, axis]
            gain[:, some, axis] = transfer @ (offsets * falloff)
    return gain


def _deflated(angles: np.ndarray) -> np.ndarray:
    """Potentials are defined only up to a constant, which the last term fixes."""
    return np.eye(len(angles)) - angles / (2 * np.pi) + 1 / len(angles)


class _Triangles:
    """Arrays are (corner, triangle, 3). Side k faces corner k, whose hat function is 1 there."""

    def __init__(self, vertices: np.ndarray, triangles: np.ndarray) -> None:
        self.corners = vertices[triangles.T]
        self.starts = np.roll(self.corners, -1, axis=0)
        self.sides = np.roll(self.corners, -2, axis=0) - self.starts
        self.lengths = np.linalg.norm(self.sides, axis=2)
        crossed = np.cross(self.sides[0], self.sides[1])
        self.double_area = np.linalg.norm(crossed, axis=1)
        self.normals = crossed / self.double_area[:, None]
        self.slopes = np.cross(self.normals, self.sides) / self.double_area[:, None]

    def hats(self, points: np.ndarray) -> np.ndarray:
        """(corner, triangle, point): each hat function at the point's foot on the plane."""
        return self.slopes @ points.T - np.vecdot(self.slopes, self.starts)[..., None]

    def heights(self, points: np.ndarray) -> np.ndarray:
        """(triangle, point): positive where the point sees the triangle from inside."""
        return np.vecdot(self.normals, self.corners[0])[:, None] - self.normals @ points.T


def _solid_angles(
    points: np.ndarray, vertices: np.ndarray, triangles: np.ndarray, *, own: bool
) -> np.ndarray:
    """(points, vertices): the solid angle of the surface, weighted by each vertex's hat function.

    For one triangle it is hat(foot) Ω + height Σ_sides (slope · inward) ∫ dl / distance.
    """
    mesh, n_corners = _Triangles(vertices, triangles), triangles.size
    to_vertices = sparse.csr_array((np.ones(n_corners), (triangles.T.ravel(), range(n_corners))))
    inward = mesh.slopes / np.linalg.norm(mesh.slopes, axis=2, keepdims=True)
    tilts = np.einsum("ktx,stx->tks", mesh.slopes, inward)
    lengths = mesh.lengths[..., None]
    angles = np.empty((len(points), len(vertices)))
    for start in range(0, len(points), _POINTS_AT_ONCE):
        some = points[start : start + _POINTS_AT_ONCE]
        reach, heights = cdist(vertices, some)[triangles.T], mesh.heights(some)
        first, second = reach[[1, 2, 0]], reach[[2, 0, 1]]
        products = (first * first + second * second - lengths * lengths) / 2
        whole = 2 * np.arctan2(
            heights * mesh.double_area[:, None], reach.prod(axis=0) + (products * reach).sum(axis=0)
        )
        # A triangle that has the point as a corner gives nothing here.
        apart = reach.all(axis=0)
        along = np.log1p(2 * lengths / np.where(apart, first + second - lengths, np.inf))
        bend = (tilts @ along.swapaxes(0, 1)).swapaxes(0, 1)
        shares = mesh.hats(some) * (whole * apart) + heights * bend
        angles[start : start + len(some)] = (to_vertices @ shares.reshape(n_corners, -1)).T
    if own:
        # From a smooth surface it fills 2π. Half of what flat triangles miss goes to the vertex
        # itself, and half to its neighbours.
        missing = 2 * np.pi - angles.sum(axis=1)
        neighbours = np.zeros_like(angles)
        neighbours[triangles, np.roll(triangles, 1, axis=1)] = 1
        spread = np.eye(len(angles)) + neighbours / neighbours.sum(axis=1, keepdims=True)
        angles += missing[:, None] / 2 * spread
    return angles


def _interpolation(points: np.ndarray, vertices: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """(points, vertices): the hat functions at the nearest point of the surface."""
    mesh = _Triangles(vertices, triangles)
    weights = np.zeros((len(points), len(vertices)))
    for row, point in zip(weights, points, strict=True):
        # It lies on a side, or is the foot on a triangle's plane.
        fractions = (np.vecdot(point - mesh.starts, mesh.sides) / mesh.lengths**2).clip(0, 1)
        feet = point + mesh.heights(point[None]) * mesh.normals
        feet[(mesh.hats(point[None]) < 0).any(axis=(0, 2))] = np.inf
        places = np.array([*(mesh.starts + fractions[..., None] * mesh.sides), feet])
        distances = np.linalg.norm(places - point, axis=2)
        kind, triangle = np.unravel_index(distances.argmin(), distances.shape)
        row[triangles[triangle]] = mesh.hats(places[kind, triangle][None])[:, triangle, 0]
    return weights
