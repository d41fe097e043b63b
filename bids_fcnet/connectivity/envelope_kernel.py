"""Compiled sums behind the envelope connectome.

With a = log2|x| and s = log2|sin(phase difference)|, the orthogonalised log envelope of y is
a_y + s. So one logarithm per unordered pair and sample serves both directions.
"""

from typing import Any

import numpy as np
from numba import njit, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from bids_fcnet.connectivity.envelope import SMALLEST_SINE

# Short enough for single-precision sums, and for a tile of signals to stay in the L2 cache.
BLOCK = 1024

# The bits of a float32, read as an integer, are 2^23 (log2 x + 127) but for an error that depends
# on the mantissa m alone. A quartic in m removes it to 1e-4, and what is left averages out.
_UNIT = 2.0**23
_MANTISSAS = 1.5 + 0.5 * np.cos(np.linspace(0, np.pi, 64))
_QUARTIC = np.polyfit(_MANTISSAS, (np.log2(_MANTISSAS) - _MANTISSAS + 1) * _UNIT, 4)
_C4, _C3, _C2, _C1 = _QUARTIC[:4].astype(np.float32)
_BIAS = np.int32(round(127 * _UNIT - _QUARTIC[4]))
_SINE_FLOOR = np.float32(SMALLEST_SINE).view(np.int32)
_POWER_FLOOR = np.float32(1e-30)


@intrinsic
def _as_bits(_context: Any, _value: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.int32))

    return types.int32(types.float32), generate


@intrinsic
def _as_float(_context: Any, _bits: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float32))

    return types.float32(types.int32), generate


@njit(inline="always", fastmath=True)
def _scaled_log2(bits: np.int32) -> np.float32:
    m = _as_float(np.int32((bits & 0x007FFFFF) | 0x3F800000))
    return (((_C4 * m + _C3) * m + _C2) * m + _C1) * m + np.float32(np.int32(bits - _BIAS))


@njit(nogil=True, cache=True, fastmath=True, error_model="numpy")
def fill_polar(
    coefficients: NDArray[np.complex64], polar: NDArray[np.float32], means: NDArray[np.float64]
) -> None:
    """Start each row of `polar` (n, 3, room) with cos, sin and log2 modulus less its mean."""
    n_times = coefficients.shape[1]
    for node in range(len(coefficients)):
        row, cos, sin, level = coefficients[node], polar[node, 0], polar[node, 1], polar[node, 2]
        total = 0.0
        for t in range(n_times):
            power = row[t].real * row[t].real + row[t].imag * row[t].imag + _POWER_FLOOR
            scale = np.float32(1) / np.sqrt(power)
            cos[t] = row[t].real * scale
            sin[t] = row[t].imag * scale
            level[t] = _scaled_log2(_as_bits(power)) * np.float32(0.5 / _UNIT)
            total += level[t]
        mean = np.float32(total / n_times)
        for t in range(n_times):
            level[t] -= mean
        means[node] = mean


@njit(inline="always", fastmath=True)
def _log_sine(
    cos_x: np.float32, sin_x: np.float32, cos_y: np.float32, sin_y: np.float32
) -> np.float32:
    magnitude = np.int32(_as_bits(sin_y * cos_x - cos_y * sin_x) & 0x7FFFFFFF)
    return _scaled_log2(max(magnitude, _SINE_FLOOR))


@njit(nogil=True, cache=True, fastmath=True, error_model="numpy")
def add_pair_sums(
    polar: NDArray[np.float32],
    n_times: int,
    means: NDArray[np.float64],
    rows: tuple[int, int],
    columns: tuple[int, int],
    sums: NDArray[np.float64],
) -> None:
    """For each i <= j of a tile, add Σs, Σs², Σs·a_i, Σs·a_j and Σa_i·a_j to `sums[i, j]`."""
    for start in range(0, n_times, BLOCK):
        stop = min(start + BLOCK, n_times)
        for i in range(rows[0], rows[1]):
            for j in range(max(i, columns[0]), columns[1]):
                s_1 = s_s = s_i = s_j = i_j = np.float32(0)
                # Unsigned, or the test for negative indices would stop the loop from vectorising.
                for t in range(np.uint64(start), np.uint64(stop)):
                    s = _log_sine(polar[i, 0, t], polar[i, 1, t], polar[j, 0, t], polar[j, 1, t])
                    a_i, a_j = polar[i, 2, t], polar[j, 2, t]
                    s_1 += s
                    s_s += s * s
                    s_i += s * a_i
                    s_j += s * a_j
                    i_j += a_i * a_j
                sums[i, j, 0] += s_1 / _UNIT
                sums[i, j, 1] += s_s / _UNIT**2
                sums[i, j, 2] += (s_i + means[i] * s_1) / _UNIT
                sums[i, j, 3] += (s_j + means[j] * s_1) / _UNIT
                sums[i, j, 4] += i_j + (stop - start) * means[i] * means[j]
