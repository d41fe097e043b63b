"""All shortest paths of an undirected graph: Floyd-Warshall on the lower triangle alone."""

from typing import Any

import numpy as np
from numba import njit

from bids_fcnet.graph.lanes import (
    WIDTH,
    inner_kernel,
    kernel,
    load,
    padded,
    shorter,
    store,
    zeros_like,
)

PIVOTS = 8  # pivots applied in one pass, so that a distance is stored once for eight updates


def path_summary(roots: np.ndarray) -> tuple[float, int]:
    """Sum of the finite distances over ordered pairs, and the number of components.

    `roots` holds the cube roots of the weights below its diagonal and 0 elsewhere, in rows padded
    to whole vectors. A length is 1 / weight, in the precision of `roots`.
    """
    panel = padded((PIVOTS, len(roots)), np.inf, roots.dtype)
    distances = padded((panel.shape[1], len(roots)), np.inf, roots.dtype)
    return _floyd_warshall(roots, distances, panel)


@kernel
def _floyd_warshall(
    roots: np.ndarray, distances: np.ndarray, panel: np.ndarray
) -> tuple[float, int]:
    n = len(roots)
    for i in range(n):
        for j in range(0, i, WIDTH):
            root = load(roots, (i, j))
            store(distances, (i, j), (zeros_like(roots) + 1) / (root * root * root))
        distances[i, i] = 0
    for first in range(0, n, PIVOTS):
        _pivot_rows(distances, first, panel)
        _relax(distances, panel, n)
    return _summarise(distances, n)


@njit(nogil=True, cache=True, fastmath={"reassoc"})
def _summarise(distances: np.ndarray, n: int) -> tuple[float, int]:
    total, n_components = 0.0, 0
    for i in range(n):
        row, reached = distances[i], 0
        for j in range(i):
            total += row[j] if row[j] < np.inf else 0.0
            reached += row[j] < np.inf
        n_components += reached == 0
    return 2 * total, n_components


@inner_kernel
def _pivot_rows(distances: np.ndarray, first: int, panel: np.ndarray) -> None:
    """Fill `panel` with the pivots' whole rows, including the paths through one another."""
    size = len(distances)
    for p in range(PIVOTS):
        pivot = first + p
        for j in range(0, pivot, WIDTH):
            store(panel, (p, j), load(distances, (pivot, j)))
        for j in range(pivot, size):
            panel[p, np.uintp(j)] = distances[np.uintp(j), np.uintp(pivot)]
    for via in range(PIVOTS):
        for p in range(PIVOTS):
            step = panel[p, first + via]
            for j in range(0, size, WIDTH):
                store(panel, (p, j), shorter(load(panel, (p, j)), load(panel, (via, j)) + step))


@inner_kernel
def _relax(distances: np.ndarray, panel: np.ndarray, n: int) -> None:
    """Two rows at a time share the loads. Where n is odd, the last is a row of padding."""
    for i in range(0, n, 2):
        upper, lower = _steps(panel, i), _steps(panel, i + 1)
        for j in range(0, i + 1, WIDTH):
            first, second = _through(panel, j, upper), _through(panel, j, lower)
            store(distances, (i, j), shorter(load(distances, (i, j)), first))
            store(distances, (i + 1, j), shorter(load(distances, (i + 1, j)), second))


@inner_kernel
def _steps(panel: np.ndarray, node: int) -> tuple[float, ...]:
    to = panel[:, node]
    return to[0], to[1], to[2], to[3], to[4], to[5], to[6], to[7]


@njit(inline="always")
def _through(panel: np.ndarray, j: int, steps: tuple[float, ...]) -> Any:
    """The shortest way from a node, by `steps` to one of the pivots, to the nodes from j on."""
    a, b, c, d, e, f, g, h = steps
    ab = shorter(load(panel, (0, j)) + a, load(panel, (1, j)) + b)
    cd = shorter(load(panel, (2, j)) + c, load(panel, (3, j)) + d)
    ef = shorter(load(panel, (4, j)) + e, load(panel, (5, j)) + f)
    gh = shorter(load(panel, (6, j)) + g, load(panel, (7, j)) + h)
    return shorter(shorter(ab, cd), shorter(ef, gh))
