"""Steady tones. One that all contacts pick up locks their phases, in every state alike."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage, signal

from bids_fcnet.preprocess.filters import line_harmonics
from bids_fcnet.preprocess.spectra import Spectrum
from bids_fcnet.words import hertz

_LOWEST_HZ = 30  # below, a brain rhythm can be as sharp
_PROMINENCE = 5  # times the power around it
_SURROUNDING_BINS = 15
_SAME_TONE_HZ = 0.75
_HARMONICS = np.arange(1, 16)


def find_tones(spectrum: Spectrum, rows: Sequence[int], highest: float) -> list[float]:
    """The frequencies of narrow peaks in the median channel."""
    power = np.median(spectrum.power[rows], axis=0)
    around = ndimage.median_filter(power, _SURROUNDING_BINS, mode="nearest")
    peaks = spectrum.frequencies[signal.find_peaks(power, height=_PROMINENCE * around)[0]]
    return peaks[(peaks > _LOWEST_HZ) & (peaks < highest)].tolist()


def choose_notches(
    mains: float | None, tones: list[float], recorded_rate: float, rate: float, warnings: list[str]
) -> list[float]:
    """The mains and its double, and any tone that is a further harmonic, folded or not."""
    notches = line_harmonics(mains, rate / 2)[:2]
    harmonics = mains * _HARMONICS if mains else np.empty(0)
    folded = np.abs(harmonics - recorded_rate * np.round(harmonics / recorded_rate))
    extra, unexplained = [], []
    for tone in tones:
        if all(abs(tone - notch) > _SAME_TONE_HZ for notch in notches):
            if (np.abs(folded - tone) <= _SAME_TONE_HZ).any():
                extra.append(tone)
            else:
                unexplained.append(tone)
    if extra:
        warnings.append(
            f"Harmonics of the mains, or their aliases, show at {hertz(extra, 4)}. They were "
            "notched too, but what is left of them can inflate the coupling of their bands."
        )
    if unexplained:
        warnings.append(
            f"Most channels hold a steady tone at {hertz(unexplained, 4)}, which was not removed "
            "and inflates its band's coupling. Check the line frequency, or leave that band out."
        )
    return sorted(notches + extra)
