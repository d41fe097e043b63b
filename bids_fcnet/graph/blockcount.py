"""Choosing the number of blocks, K, from how well repeated fits agree."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bids_fcnet.graph.arguments import check_count, label_array, observed_nodes, square_matrix
from bids_fcnet.graph.motifs import block_densities
from bids_fcnet.graph.partitions import central_fit, overlap_table, partition_agreement

MIN_K = 3
# Unrelated partitions into K equal blocks have an NVI of 2 ln K / ln n. A share of that ceiling
# treats every K alike, where a fixed NVI would favour the small ones.
MAX_NVI_SHARE = 0.25
# A block that is half of a true one overlaps it by 0.5, and a block that recurs by 1.
MIN_BLOCK_OVERLAP = 0.75
# Smaller blocks collect outliers, and do so in every fit. The share is of the mean size, n / K.
MIN_BLOCK_NODES = 3
MIN_BLOCK_SHARE = 0.1
# Every fit sees the same noise, so fits can agree on splitting a block along it. The halves of
# such a block differ little. The unit is the standard deviation of all weights.
MIN_SEPARATION = 0.5


@dataclass(frozen=True)
class BlockCount:
    """The chosen K, or None, and one entry for each candidate in rising order."""

    k: int | None
    candidates: np.ndarray
    mean_nvi: np.ndarray
    mean_nmi: np.ndarray
    mean_ari: np.ndarray
    blocks_used: np.ndarray  # blocks of the central fit that are large enough to count
    weakest_overlap: np.ndarray  # mean Jaccard index of its least reproducible block
    stable: np.ndarray
    separation: np.ndarray  # between its two most alike blocks


def choose_k(fits: Mapping[int, ArrayLike], weights: ArrayLike) -> BlockCount:
    """Take the largest stable K of at least 3, given (n_fits, n) labels for each candidate.

    A K is stable when the fits agree as a whole, every block of the central fit comes back in the
    others, and that fit really uses K blocks: none is tiny, and no two are alike in the
    fitted (n, n) `weights`.
    """
    if not fits:
        raise ValueError("fits must hold at least one K, got none")
    matrix = square_matrix("weights", weights)
    candidates = np.array(sorted(fits))
    summaries = [_summarise(k, fits[k], matrix) for k in sorted(fits)]
    columns = {name: np.array([row[name] for row in summaries]) for name in summaries[0]}
    eligible = candidates[columns["stable"] & (candidates >= MIN_K)]
    return BlockCount(int(eligible[-1]) if eligible.size else None, candidates, **columns)


def block_separation(weights: np.ndarray, labels: np.ndarray) -> float:
    """How far apart the two most alike blocks are, in standard deviations of all weights.

    Two blocks are compared by their weights to each node in turn: the root mean square of the
    differences in the fitted mean and standard deviation. NaN for a single block.
    """
    _, labels, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    if len(sizes) < 2:
        return np.nan
    means = block_densities(weights, labels)
    sds = np.sqrt(block_densities((weights - means[np.ix_(labels, labels)]) ** 2, labels))
    gaps = np.nan_to_num((means[:, None] - means) ** 2 + (sds[:, None] - sds) ** 2)
    closest = np.average(gaps, axis=2, weights=sizes)[np.triu_indices(len(sizes), 1)].min()
    variance = np.nanvar(weights[~np.eye(len(weights), dtype=bool)])
    return float(np.sqrt(closest / variance)) if variance > 0 else 0.0


def _summarise(k: int, labels: ArrayLike, weights: np.ndarray) -> dict[str, float]:
    check_count("K", k)
    labels = label_array(f"fits[{k}]", labels, 2, len(weights))
    nodes = observed_nodes(weights)
    labels, weights = labels[:, nodes], weights[np.ix_(nodes, nodes)]
    n_fits, n = labels.shape
    if n_fits < 2:
        raise ValueError(f"fits[{k}] must hold at least 2 fits, got {n_fits}")
    agreement, pairs = partition_agreement(labels), np.triu_indices(n_fits, 1)
    nvi, nmi, ari = (m[pairs].mean() for m in (agreement.nvi, agreement.nmi, agreement.ari))
    central = central_fit(labels)
    sizes = np.bincount(labels[central])
    used = int(np.count_nonzero(sizes >= max(MIN_BLOCK_NODES, MIN_BLOCK_SHARE * n / k)))
    overlaps = [_best_overlap(labels[central], row) for row in np.delete(labels, central, axis=0)]
    overlap = np.mean(overlaps, axis=0)[sizes > 0].min()
    separation = block_separation(weights, labels[central])
    agree = nvi * np.log(n) <= MAX_NVI_SHARE * 2 * np.log(k) and overlap >= MIN_BLOCK_OVERLAP
    return {
        "mean_nvi": nvi,
        "mean_nmi": nmi,
        "mean_ari": ari,
        "blocks_used": used,
        "weakest_overlap": overlap,
        "separation": separation,
        "stable": agree and used == k and separation >= MIN_SEPARATION,
    }


def _best_overlap(labels: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The Jaccard index of each block of `labels` with the most similar block of `other`."""
    shared = overlap_table(labels, other)
    union = shared.sum(axis=1, keepdims=True) + shared.sum(axis=0) - shared
    return (shared / np.maximum(union, 1)).max(axis=1)
