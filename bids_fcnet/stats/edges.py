"""Tests of every edge of a connectome, corrected in three ways from one set of shuffles."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.special import stdtrit

from bids_fcnet.graph.arguments import Seed
from bids_fcnet.stats.comparison import compare
from bids_fcnet.stats.corrections import fdr
from bids_fcnet.stats.design import Design
from bids_fcnet.stats.permutation import (
    count_reaching,
    describe,
    reach,
    shuffle_schemes,
    shuffled_p,
    shuffled_t,
)
from bids_fcnet.stats.result import Outcome

# Between small or unequal groups, the far tail of Welch's t is heavier than its formula says, and
# the false discovery rate is decided there. So an edge's p is at least the share of shuffled |t|,
# pooled over all edges, that reach its own. Only the tail is pooled, which saves sorting the rest.
POOLED_FROM_T = 2.5


@dataclass(frozen=True)
class EdgeTests:
    edges: Outcome  # `p_corrected` is that of the max-statistic
    p_fdr: np.ndarray
    component: np.ndarray  # for each edge an index into `components`, or -1
    components: Outcome  # largest first: edges as the statistic, their means as the effect


def edge_tests(
    values: ArrayLike,
    design: Design,
    n_nodes: int,
    *,
    n_permutations: int,
    rng: Seed,
    component_p: float = 0.001,
) -> EdgeTests:
    """Two-sided tests of (participants, edges) values, in the order of `np.triu_indices(n, 1)`.

    The network-based statistic (Zalesky et al. 2010) joins edges beyond the t of the two-sided
    `component_p`. Increases and decreases form separate components, and each is compared with the
    largest of either sign in every shuffle. float32 values halve the time and the memory.
    """
    ends = np.array(np.triu_indices(n_nodes, 1))
    if np.shape(values)[1:] != ends.shape[1:]:
        raise ValueError(f"values must have {ends.shape[1]} columns, got {np.shape(values)}")
    if not 0 < component_p < 1:
        raise ValueError(f"component_p must lie between 0 and 1, got {component_p}")
    comparison = compare(values, design)
    outcome, model = comparison.outcome, comparison.model
    threshold = np.nan if model.fault else -float(stdtrit(model.df.sum(), component_p / 2))
    component = _observed_components(outcome.statistic, threshold, ends)
    sizes = np.bincount(component[component >= 0])
    observed = reach(np.abs(outcome.statistic), comparison)
    unpaired = design.in_first is not None

    def tally(t: np.ndarray) -> np.ndarray:
        size = np.abs(t)
        tail = size[size > POOLED_FROM_T] if unpaired else np.empty(0)
        largest = _largest_components(t, threshold, ends) if sizes.size else np.empty(0)
        nulls = ((size.max(axis=1), observed), (tail, observed), (largest, sizes))
        return np.concatenate([count_reaching(*null) for null in nulls])

    schemes = shuffle_schemes(comparison, n_permutations, rng)
    p = shuffled_p(schemes, lambda shuffles: map(tally, shuffled_t(comparison, shuffles)))
    m, tested = len(observed), ~np.isnan(observed)
    p_max, p_pooled, p_components = np.split(np.broadcast_to(p, 2 * m + len(sizes)), [m, 2 * m])
    p_edges = np.maximum(outcome.p, p_pooled / max(tested.sum(), 1)) if unpaired else outcome.p
    edges = replace(
        outcome,
        p=p_edges,
        p_corrected=np.where(tested, p_max, np.nan),
        method=describe(f"{outcome.method}, max-statistic", schemes),
    )
    components = Outcome(
        method=describe(f"network-based statistic, |t| > {threshold:.2f}", schemes),
        n=outcome.n,
        statistic=sizes,
        estimate=_component_means(outcome.estimate, component),
        effect_size=_component_means(outcome.effect_size, component),
        effect_measure=f"mean {outcome.effect_measure}",
        p=p_components,
        p_corrected=p_components,
        used=comparison.used,
    )
    return EdgeTests(edges, fdr(p_edges), component, components)


def _component_means(values: np.ndarray, component: np.ndarray) -> np.ndarray:
    member = component >= 0
    return np.bincount(component[member], values[member]) / np.bincount(component[member])


def _observed_components(t: np.ndarray, threshold: float, ends: np.ndarray) -> np.ndarray:
    _, edges, labels = _label_edges(t[None], threshold, ends)
    _, labels, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    component = np.full(len(t), -1)
    component[edges] = np.argsort(np.argsort(-sizes, kind="stable"))[labels]
    return component


def _largest_components(t: np.ndarray, threshold: float, ends: np.ndarray) -> np.ndarray:
    rows, _, labels = _label_edges(t, threshold, ends)
    largest = np.zeros(len(t), dtype=np.intp)
    np.maximum.at(largest, rows, np.bincount(labels)[labels])
    return largest


def _label_edges(
    t: np.ndarray, threshold: float, ends: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Row, edge and component of each entry of (rows, edges) t that lies beyond the threshold."""
    rows, edges = np.divmod(np.flatnonzero(np.abs(t) > threshold), t.shape[1])
    # Each row and sign gets its own copy of the nodes, so that one search serves them all.
    n_nodes = ends.max() + 1
    first, second = ends[:, edges] + n_nodes * (2 * rows + (t[rows, edges] < 0))
    size = 2 * len(t) * n_nodes
    graph = coo_array((np.ones(len(edges)), (first, second)), shape=(size, size))
    return rows, edges, connected_components(graph, directed=False)[1][first]
