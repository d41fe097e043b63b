"""Stretches of time, as masks over samples and as (start, stop) pairs."""

from collections.abc import Iterable

import numpy as np
from scipy import ndimage

_SHORTEST_STRETCH_SECONDS = 1
_MUCH_BAD_TIME = 0.25


def runs(mask: np.ndarray) -> list[tuple[int, int]]:
    """The start and stop of each run of True.

    >>> runs(np.array([True, False, True, True]))
    [(0, 1), (2, 4)]
    """
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def good_times(bad_times: dict[str, np.ndarray], sfreq: float) -> np.ndarray:
    """What no mask covers. Stretches too brief to use are added to `bad_times` as such."""
    good = ~np.logical_or.reduce(list(bad_times.values()))
    for start, stop in runs(good):
        if stop - start < _SHORTEST_STRETCH_SECONDS * sfreq:
            good[start:stop] = False
            bad_times.setdefault("too brief", np.zeros_like(good))[start:stop] = True
    return good


def lost_time_warnings(good: np.ndarray) -> list[str]:
    lost = 1 - good.mean()
    return [f"{lost:.0%} of the recording was left out as bad."] if lost > _MUCH_BAD_TIME else []


def widen(mask: np.ndarray, samples: int) -> np.ndarray:
    return ndimage.maximum_filter1d(mask, 2 * samples + 1, mode="constant")


def span_mask(spans: Iterable[tuple[float, float]], sfreq: float, n_times: int) -> np.ndarray:
    """True within spans given in seconds. One of no length marks the sample where it lies."""
    mask = np.zeros(n_times, dtype=bool)
    for start, stop in spans:
        first = int(np.floor(start * sfreq + 1e-6))
        last = max(int(np.ceil(stop * sfreq - 1e-6)), first + 1)
        mask[max(first, 0) : max(last, 0)] = True
    return mask
