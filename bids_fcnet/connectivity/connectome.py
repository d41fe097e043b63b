"""Envelope correlation at many carriers: the tuned path.

Each pair is summed by one thread in a fixed order, so the result does not depend on their number.
"""

from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import reduce
from itertools import combinations_with_replacement
from typing import Self

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

from bids_fcnet.connectivity.envelope import COLLINEAR_SINE
from bids_fcnet.connectivity.envelope_kernel import add_pair_sums, fill_polar
from bids_fcnet.connectivity.stretches import (
    COEFFICIENTS_PER_CYCLE,
    MIN_CYCLES,
    Sampling,
    Signals,
    Stretch,
    second_half_start,
    tiles,
    walk,
)

_LINE_FLOATS = 16


@dataclass(frozen=True)
class Envelopes:
    whole: NDArray[np.float32]  # (carriers, n, n) r
    halves: NDArray[np.float32]  # (2 or 0, carriers, n, n) r of each half of the time
    amplitude: NDArray[np.float64]  # (carriers, n), the coefficients' geometric mean modulus


def envelope_connectome(
    signals: ArrayLike,
    sfreq: float,
    frequencies: ArrayLike,
    *,
    good: ArrayLike | None = None,
    n_threads: int | None = None,
) -> NDArray[np.float32]:
    """`envelope_correlation` of `morse_transform` at each carrier: (n, t) real -> (f, n, n) r.

    Samples where `good` (t,) is False have no influence. Coefficients within 2.8 cycles of them or
    of an end are left out, and four are kept per cycle. A carrier above sfreq / 3.24, or with under
    ten cycles left, is NaN. `n_threads` defaults to numba's thread count.

    >>> noise = np.random.default_rng(0).normal(size=(3, 6000))
    >>> envelope_connectome(noise, 100, [8, 16]).shape
    (2, 3, 3)
    """
    values = np.asarray(signals)
    if values.ndim != 2 or np.iscomplexobj(values):
        raise ValueError(
            f"signals is {values.dtype} of shape {values.shape}; "
            "it must be real, of shape (signals, times)"
        )
    mask = np.ones(values.shape[1], dtype=bool) if good is None else np.asarray(good, dtype=bool)
    if mask.shape != values.shape[1:]:
        raise ValueError(f"good has shape {mask.shape}; it must have shape {values.shape[1:]}")
    carriers = np.atleast_1d(np.asarray(frequencies, dtype=float))
    if not (sfreq > 0 and (carriers > 0).all()):
        raise ValueError(f"sfreq is {sfreq} and frequencies is {carriers}; all must be positive")
    if not all(np.isfinite(row[mask]).all() for row in values):
        raise ValueError("signals holds NaN or infinity; set those samples to False in `good`")
    threads = n_threads or numba.get_num_threads()
    return envelopes_of(Signals(values, None, sfreq, mask), carriers, threads).whole


def envelopes_of(
    signals: Signals, carriers: NDArray, n_threads: int, *, halves: bool = False
) -> Envelopes:
    """`envelope_connectome`, and what the same pass gives besides."""
    n = signals.n_nodes
    parts = np.full((3 if halves else 1, len(carriers), n, n), np.nan, dtype=np.float32)
    amplitude = np.full((len(carriers), n), np.nan)
    if estimable := signals.estimable(carriers):
        scale = signals.unit_scale()
        cuts = [second_half_start(signals.good)] if halves else []
        sums = _sum_periods(signals, scale, carriers[estimable], cuts, n_threads)
        for index, periods in zip(estimable, sums, strict=True):
            for part, half in zip(parts[1:], periods, strict=False):
                if half.count >= COEFFICIENTS_PER_CYCLE * MIN_CYCLES:
                    part[index] = half.correlation()
            whole = reduce(_Totals.absorb, periods)
            parts[0, index] = whole.correlation()
            amplitude[index] = 2 ** (whole.levels / whole.count) / np.where(scale, scale, np.nan)
        parts[:, :, scale == 0] = parts[:, :, :, scale == 0] = np.nan
    return Envelopes(parts[0], parts[1:], amplitude)


class PolarRoom:
    """Memory for the kernels, kept because fresh pages cost more than filling them."""

    def __init__(self) -> None:
        self._floats = np.empty(0, dtype=np.float32)

    def holding(self, n_nodes: int, n_times: int) -> NDArray[np.float32]:
        """(nodes, 3, at least `n_times`), with every row at the start of a cache line."""
        size = n_nodes * 3 * -(-n_times // _LINE_FLOATS) * _LINE_FLOATS
        if self._floats.size < size + _LINE_FLOATS:
            # Pages that are never touched cost nothing, and later stretches may be longer.
            self._floats = np.empty(size + size // 4 + _LINE_FLOATS, dtype=np.float32)
        skip = -self._floats.ctypes.data // self._floats.itemsize % _LINE_FLOATS
        return self._floats[skip : skip + size].reshape(n_nodes, 3, -1)


class _Totals:
    """Running sums of one carrier, in the notation of `add_pair_sums`."""

    def __init__(self, n_nodes: int) -> None:
        self.count = 0
        self.levels = np.zeros(n_nodes)
        self.pairs = np.zeros((n_nodes, n_nodes, 5))

    def add(self, stretch: Stretch, sampling: Sampling, room: PolarRoom, pool: Executor) -> None:
        n_nodes, count = len(self.levels), len(sampling.usable)
        polar, means = room.holding(n_nodes, count), np.empty(n_nodes)

        def transform(rows: slice) -> None:
            fill_polar(stretch.coefficients(sampling, rows), polar[rows], means[rows])

        def add_tile(pair: tuple[tuple[int, int], tuple[int, int]]) -> None:
            add_pair_sums(polar, count, means, *pair, self.pairs)

        list(pool.map(transform, tiles(n_nodes)))
        bounds = [(rows.start, rows.stop) for rows in tiles(n_nodes)]
        list(pool.map(add_tile, combinations_with_replacement(bounds, 2)))
        self.count += count
        self.levels += count * means

    def absorb(self, other: Self) -> Self:
        self.count += other.count
        self.levels += other.levels
        self.pairs += other.pairs
        return self

    def correlation(self) -> NDArray[np.float64]:
        s_1, s_s, s_i, s_j, i_j = np.moveaxis(self.pairs, 2, 0) / self.count
        mean = self.levels / self.count
        i_j = i_j - np.outer(mean, mean)
        s_i, s_j, s_s = s_i - s_1 * mean[:, None], s_j - s_1 * mean, s_s - s_1**2
        # A steady tone has no envelope to correlate.
        variance = np.where(np.diag(i_j) > 1e-7, np.diag(i_j), np.nan)
        i_i, j_j = variance[:, None], variance
        with np.errstate(invalid="ignore", divide="ignore"):
            r = (i_j + s_i) / np.sqrt(i_i * (j_j + 2 * s_j + s_s))
            r += (i_j + s_j) / np.sqrt(j_j * (i_i + 2 * s_i + s_s))
        r[s_1 < np.log2(COLLINEAR_SINE)] = np.nan
        upper = np.triu(r / 2)
        return upper + upper.T


def _sum_periods(
    signals: Signals, scale: NDArray, carriers: NDArray, cuts: list[int], n_threads: int
) -> list[list[_Totals]]:
    """For each carrier, the sums before, between and after the samples `cuts`."""
    totals = [[_Totals(signals.n_nodes) for _ in range(len(cuts) + 1)] for _ in carriers]
    room = PolarRoom()
    with ThreadPoolExecutor(n_threads) as pool:
        for stretch in walk(signals, scale, carriers.min(), pool):
            # The fastest first, which needs the most room.
            for index in np.argsort(-carriers):
                sampling = stretch.sampling(carriers[index])
                periods = np.searchsorted(cuts, sampling.samples, side="right")
                for period in np.unique(periods):
                    totals[index][period].add(stretch, sampling.only(periods == period), room, pool)
    return totals
