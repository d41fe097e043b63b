"""Small-world propensity (Muldoon, Bridgeford and Bassett 2016), at one density or many."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from bids_fcnet.graph.arguments import Seed, observed_nodes, square_matrix
from bids_fcnet.graph.smallworld_graphs import (
    Graph,
    Measures,
    lattice_null,
    measure,
    pair_cells,
    random_null,
)
from bids_fcnet.graph.thresholds import edge_count, pair_weights, strength_order

MAX_RANDOM_DRAWS = 20
# Two nulls closer than this, relatively, differ by little more than float32 rounding.
MIN_NULL_GAP = 1e-5


@dataclass(frozen=True)
class SmallWorld:
    """Indices of one graph. `reason` says why any is NaN, and is empty otherwise."""

    swp: float
    delta_c: float
    delta_l: float
    sigma: float
    clustering: float
    path_length: float
    n_components: int
    reason: str


@dataclass(frozen=True)
class SmallWorldSweep:
    """The fields of `SmallWorld` over densities, with the share of pairs that held an edge."""

    swp: np.ndarray
    delta_c: np.ndarray
    delta_l: np.ndarray
    sigma: np.ndarray
    clustering: np.ndarray
    path_length: np.ndarray
    n_components: np.ndarray
    density_reached: np.ndarray
    reasons: tuple[str, ...]


def small_world_propensity(weights: ArrayLike, *, rng: Seed) -> SmallWorld:
    """Compare a graph's clustering C and path length L with one lattice and one random graph.

        delta_c = (C_lattice - C) / (C_lattice - C_random), clipped to [0, 1]
        delta_l = (L - L_random) / (L_lattice - L_random), clipped to [0, 1]
        swp     = 1 - sqrt((delta_c² + delta_l²) / 2)
        sigma   = (C / C_random) / (L / L_random)

    Parameters
    ----------
    weights : (n, n) array
        Averaged with its transpose. The diagonal, NaN and negative weights count as no edge.
        A node whose weights are all NaN is left out of the graph.
    rng : seed or generator
        Draws the two nulls.

    Returns
    -------
    SmallWorld
        The four indices are NaN for a fragmented graph, and each is NaN where its denominator is
        not positive. `path_length` counts an unreachable pair as 0: read it with `n_components`.

    Examples
    --------
    A ring of near neighbours with a few shortcuts is a small world:

    >>> apart = np.abs(np.subtract.outer(np.arange(200), np.arange(200)))
    >>> weights = 1.0 * (np.minimum(apart, 200 - apart) <= 5)
    >>> weights[np.arange(0, 200, 10), np.arange(0, 200, 10) * 7 % 200 + 5] = 2
    >>> small_world_propensity(weights, rng=0).swp > 0.6
    True
    """
    sweep = _sweep(weights, [1.0], rng, None, np.float64)
    fields = ("swp", "delta_c", "delta_l", "sigma", "clustering", "path_length", "n_components")
    return SmallWorld(
        reason=sweep.reasons[0], **{name: getattr(sweep, name).item() for name in fields}
    )


def small_world_sweep(
    weights: ArrayLike, densities: ArrayLike, *, rng: Seed, order: ArrayLike | None = None
) -> SmallWorldSweep:
    """`small_world_propensity` at each density, in float32 and with fresh nulls for each.

    A density keeps the head of `order`, a ranking from `thresholds` (by default the strongest
    edges first). Kept edges without a positive weight are lost, which `density_reached` shows.
    """
    return _sweep(weights, densities, rng, order, np.float32)


def compare_measures(observed: Measures, lattice: Measures, random: Measures) -> SmallWorld:
    """The indices of a connected graph, from its measures and those of its nulls."""
    delta_c = _deviation(
        lattice.clustering - observed.clustering, lattice.clustering, random.clustering
    )
    delta_l = _deviation(
        observed.path_length - random.path_length, lattice.path_length, random.path_length
    )
    sigma = math.nan
    if random.clustering > 0:
        sigma = observed.clustering / random.clustering * random.path_length / observed.path_length
    reasons = (
        (delta_c, "lattice no more clustered than random null"),
        (delta_l, "lattice paths no longer than random null's"),
        (sigma, "random null has no triangles"),
    )
    return SmallWorld(
        swp=1 - math.sqrt((delta_c**2 + delta_l**2) / 2),
        delta_c=delta_c,
        delta_l=delta_l,
        sigma=sigma,
        reason="; ".join(reason for value, reason in reasons if math.isnan(value)),
        **vars(observed),
    )


def _sweep(
    weights: ArrayLike, densities: ArrayLike, rng: Seed, order: ArrayLike | None, dtype: DTypeLike
) -> SmallWorldSweep:
    densities = np.asarray(densities, dtype=np.float64)
    if densities.ndim != 1:
        raise ValueError(f"densities must have one dimension, got shape {densities.shape}")
    n, pairs, ranking = _ranked_pairs(square_matrix("weights", weights, min_nodes=3), order)
    ranks = np.flatnonzero(pairs[ranking] > 0)
    # The order of equal weights changes no graph.
    ranks = ranks[np.argsort(-pairs[ranking[ranks]])]
    edges = ranking[ranks]

    # Weights relative to the largest stay within the range of float32, whatever their unit.
    unit = pairs[edges[0]] if edges.size else 1.0
    cells, roots = pair_cells(n)[edges], np.cbrt(pairs[edges] / unit).astype(dtype)
    generator = np.random.default_rng(rng)
    points, counts = [], []
    for limit in [edge_count(n, density) for density in densities]:
        kept = np.flatnonzero(ranks < limit)
        points.append(_compare_with_nulls(Graph(n, cells[kept], roots[kept]), generator))
        counts.append(kept.size)
    return SmallWorldSweep(
        swp=np.array([point.swp for point in points]),
        delta_c=np.array([point.delta_c for point in points]),
        delta_l=np.array([point.delta_l for point in points]),
        sigma=np.array([point.sigma for point in points]),
        clustering=np.array([point.clustering for point in points]),
        path_length=np.array([point.path_length for point in points]) / unit,
        n_components=np.array([point.n_components for point in points]),
        density_reached=np.array(counts) / pairs.size,
        reasons=tuple(point.reason for point in points),
    )


def _ranked_pairs(
    matrix: np.ndarray, order: ArrayLike | None
) -> tuple[int, np.ndarray, np.ndarray]:
    """The number of observed nodes, the weights of their pairs, and the ranking of those."""
    pairs = pair_weights(matrix)
    ranking = strength_order(matrix) if order is None else _checked_order(order, pairs.size)
    nodes = observed_nodes(matrix)
    if nodes.all() or not nodes.any():
        return len(matrix), pairs, ranking
    inside = np.outer(nodes, nodes)[np.triu_indices(len(matrix), 1)]
    return int(nodes.sum()), pairs[inside], (np.cumsum(inside) - 1)[ranking[inside[ranking]]]


def _compare_with_nulls(graph: Graph, rng: np.random.Generator) -> SmallWorld:
    observed = measure(graph)
    if graph.n_nodes < 3:
        return _undefined(observed, "fewer than three observed nodes")
    if observed.n_components > 1:
        return _undefined(observed, "fragmented graph" if graph.roots.size else "no edges")
    # Fragments shorten the mean path, so such a null is drawn again. The lattice needs no such
    # care: a connected graph has the n - 1 edges that connect a ring.
    for _ in range(MAX_RANDOM_DRAWS):
        random = measure(random_null(graph, rng))
        if random.n_components == 1:
            return compare_measures(observed, measure(lattice_null(graph, rng)), random)
    return _undefined(observed, "fragmented random null")


def _deviation(distance: float, lattice: float, random: float) -> float:
    if lattice - random <= MIN_NULL_GAP * lattice:
        return math.nan
    return min(1.0, max(0.0, distance) / (lattice - random))


def _undefined(observed: Measures, reason: str) -> SmallWorld:
    return SmallWorld(math.nan, math.nan, math.nan, math.nan, reason=reason, **vars(observed))


def _checked_order(order: ArrayLike, n_pairs: int) -> np.ndarray:
    ranking = np.asarray(order)
    if (
        ranking.ndim != 1
        or ranking.dtype.kind not in "iu"
        or ((ranking < 0) | (ranking >= n_pairs)).any()
        or (np.bincount(ranking.astype(np.intp)) > 1).any()
    ):
        raise ValueError(
            f"order must list distinct integers from 0 to {n_pairs - 1}, "
            f"got {np.array2string(ranking, threshold=6)}"
        )
    return ranking
