"""From a correlation matrix to the weights of a block model."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist, squareform

from bids_fcnet.graph.arguments import square_matrix
from bids_fcnet.graph.thresholds import pair_weights

# Residuals that span less than this are the rounding of float32 correlations.
MIN_SPREAD = 1e-6


class NoVariationError(ValueError):
    """Nothing is left of a matrix once distance is regressed out."""


def prepare_matrix(r: ArrayLike, centres: ArrayLike) -> np.ndarray:
    """Regress distance out of correlations, take arctanh, and map the range to [-1, 1].

    `r` is (n, n) and `centres` (n, 3). The result is symmetric. It is NaN, which the block model
    reads as unobserved, on the diagonal, where `r` is NaN, and where |residual| >= 1.
    """
    matrix = square_matrix("r", r, min_nodes=3)
    centres = np.asarray(centres, dtype=np.float64)
    if centres.shape != (len(matrix), 3) or not np.isfinite(centres).all():
        raise ValueError(
            f"centres must be finite with shape ({len(matrix)}, 3), got shape {centres.shape} "
            f"with {np.count_nonzero(~np.isfinite(centres))} values that are not finite"
        )
    pairs = pair_weights(matrix)
    if (np.abs(pairs) > 1 + MIN_SPREAD).any():
        raise ValueError(f"r must lie from -1 to 1, got a magnitude of {np.nanmax(np.abs(pairs))}")

    residual = _residual(pairs, pdist(centres))
    usable = np.abs(residual) < 1
    z = np.arctanh(residual[usable])
    spread = np.ptp(z) if z.size else 0.0
    if spread < MIN_SPREAD:
        raise NoVariationError(
            f"r must vary by {MIN_SPREAD} or more once distance is regressed out, "
            f"got {spread:.1g} over {z.size} usable pairs"
        )
    scaled = np.full_like(pairs, np.nan)
    scaled[usable] = 2 * (z - z.min()) / spread - 1
    prepared = squareform(scaled)
    np.fill_diagonal(prepared, np.nan)
    return prepared


def _residual(pairs: np.ndarray, distances: np.ndarray) -> np.ndarray:
    seen = ~np.isnan(pairs)
    design = np.column_stack([np.ones_like(distances), distances])
    return pairs - design @ np.linalg.lstsq(design[seen], pairs[seen])[0]
