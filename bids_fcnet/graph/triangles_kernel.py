"""Onnela's clustering coefficient, visiting each triangle once."""

import numpy as np

from bids_fcnet.graph.lanes import WIDTH, inner_kernel, kernel, lane_sum, load, zeros_like


def triangle_intensity(roots: np.ndarray) -> float:
    """The sum over nodes of (X X X)_ii / (degree (degree - 1)).

    `roots` is the lower triangle of X, with rows padded by zeros to whole vectors.
    """
    shares = np.zeros(roots.shape[1], roots.dtype)
    return _sum_triangles(roots, shares, np.empty(len(roots), dtype=np.uintp))


@inner_kernel
def _fill_shares(roots: np.ndarray, shares: np.ndarray) -> None:
    """From zeros to 1 / (degree (degree - 1)), by way of the degrees."""
    for i in range(len(roots)):
        row, degree = roots[i], 0
        for j in range(i):
            shares[j] += np.float32(row[j] > 0)
            degree += row[j] > 0
        shares[i] += degree
    for i in range(len(roots)):
        shares[i] = 1 / max(shares[i] * (shares[i] - 1.0), 1.0)


@kernel
def _sum_triangles(roots: np.ndarray, shares: np.ndarray, neighbours: np.ndarray) -> float:
    """Each triangle i > j > k counts twice at each corner, times the share of that corner."""
    _fill_shares(roots, shares)
    total = 0.0
    for i in range(len(roots)):
        count = 0
        for j in range(i):
            neighbours[count] = j
            count += roots[i, j] > 0
        start, closed = 0, zeros_like(roots)
        for k in range(0, i, WIDTH):
            while start < count and neighbours[start] <= np.uintp(k):
                start += 1
            paths = paths_by_share = zeros_like(roots)
            for place in range(start, count):
                via = neighbours[np.uintp(place)]
                path = load(roots, (via, k)) * roots[i, via]
                paths += path
                paths_by_share += path * shares[via]
            closed += load(roots, (i, k)) * (
                paths * (load(shares, (k,)) + shares[i]) + paths_by_share
            )
        total += lane_sum(closed)
    return 2 * total
