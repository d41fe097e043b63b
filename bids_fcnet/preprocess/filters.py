"""Filtering between bad spans, and the zero-phase FIR high-pass and mains notches."""

from collections.abc import Callable

import numpy as np
from scipy import signal

from bids_fcnet.preprocess.spans import runs

# Mains within 0.3 Hz of a harmonic is removed, and 0.8 Hz away the signal passes.
NOTCH_HALF_WIDTH = 0.55
_TRANSITION_HZ = 0.5
_ROWS = 8


def mains_frequency(
    chosen: float | None, recorded: float | None, warnings: list[str]
) -> float | None:
    if chosen and recorded and chosen != recorded:
        warnings.append(
            f"The settings put the mains at {chosen:g} Hz, which was notched; the recording's own "
            f"line frequency, {recorded:g} Hz, was not."
        )
    return chosen or recorded


def line_harmonics(line_frequency: float | None, highest: float) -> list[float]:
    if line_frequency is None:
        return []
    return [line_frequency * k for k in range(1, int(highest / line_frequency + 1e-9) + 1)]


def filter_in_place(
    data: np.ndarray, sfreq: float, good: np.ndarray, high_pass: float, notches: list[float]
) -> None:
    """The FIR filter of scalp EEG."""
    transition = min(high_pass, _TRANSITION_HZ)
    edges = [high_pass - transition / 2]
    for notch in notches:
        edges += [notch - NOTCH_HALF_WIDTH, notch + NOTCH_HALF_WIDTH]
    edges = [edge for edge in edges if edge < sfreq / 2]
    taps = signal.firwin(int(3.3 * sfreq / transition) | 1, edges, pass_zero=False, fs=sfreq)

    def convolve(padded: np.ndarray) -> np.ndarray:
        return signal.oaconvolve(padded, taps[None], "valid", axes=1)

    apply_to_stretches(convolve, len(taps) // 2, data, sfreq, good, notches)


def apply_to_stretches(
    apply: Callable[[np.ndarray], np.ndarray],
    padding: int,
    data: np.ndarray,
    sfreq: float,
    good: np.ndarray,
    notches: list[float],
) -> None:
    """Filter each good stretch alone, so that no fault or join rings into it; zero the rest.

    `apply` gets some rows with `padding` more samples at each end, and returns them without.
    """
    data[:, ~good] = 0
    for start, stop in runs(good):
        for row in range(0, len(data), _ROWS):
            piece = data[row : row + _ROWS, start:stop]
            centred = signal.detrend(piece.astype(float))
            piece[:] = apply(_extend_ends(centred, padding, sfreq, notches))


def _extend_ends(signals: np.ndarray, samples: int, sfreq: float, tones: list[float]) -> np.ndarray:
    """Mirror both ends, but let the mains run on: a break in its phase would pass the notch."""

    def before(values: np.ndarray) -> np.ndarray:
        values = values[:, : samples + 1]
        phases = 2 * np.pi / sfreq * np.outer(tones, np.arange(-samples, values.shape[1]))
        waves = np.vstack([np.cos(phases), np.sin(phases)])
        fitted = min(values.shape[1], round(sfreq))
        nearest = waves[:, samples : samples + fitted]
        mains = np.linalg.lstsq(nearest.T, values[:, :fitted].T, rcond=1e-3)[0].T @ waves
        mirrored = np.pad(values - mains[:, samples:], [(0, 0), (samples, 0)], mode="reflect")
        return (mirrored + mains)[:, :samples]

    return np.hstack([before(signals), signals, before(signals[:, ::-1])[:, ::-1]])
