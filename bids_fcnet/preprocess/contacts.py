"""The cleaning of the intrinsic analysis, which keeps each contact or scalp channel as it is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from bids_fcnet.dataset.reading import OpenRecording
from bids_fcnet.preprocess.contacts_tones import choose_notches, find_tones
from bids_fcnet.preprocess.filters import apply_to_stretches, mains_frequency
from bids_fcnet.preprocess.loading import load_signals
from bids_fcnet.preprocess.outliers import artefact_times
from bids_fcnet.preprocess.spans import good_times, lost_time_warnings
from bids_fcnet.preprocess.spectra import Spectrum, good_spectrum, recorded_low_pass

HIGH_PASS, LOW_PASS, MAX_RATE = 2, 120, 256
MIN_GOOD_CONTACTS = 4
_TYPES = {"ieeg": ("ecog", "seeg"), "eeg": ("eeg",)}
_NOTCH_HALF_WIDTH = 1
_PADDING_SECONDS = 3
_LOUD_CONTACT = 10  # times the median amplitude of its type


@dataclass(frozen=True)
class Contacts:
    """Filtered signals. Sample k lies k / sfreq seconds after the recording's first."""

    names: tuple[str, ...]
    data: np.ndarray  # (contacts, times) float32 volts, meaningful only where `good`
    sfreq: float
    good: np.ndarray
    own_low_pass: float | None  # of the recording, as stated or as its spectrum shows
    notches: list[float]
    bad_channels: dict[str, str]  # name -> reason
    bad_times: dict[str, np.ndarray]  # reason -> mask
    warnings: tuple[str, ...]
    # Of the good contacts, as recorded and as filtered; None if there is no good signal.
    spectra: tuple[Spectrum, Spectrum] | None = None


def contact_rows(opened: OpenRecording) -> list[int]:
    wanted = _TYPES[opened.recording.datatype]
    return [row for row, kind in enumerate(opened.types) if kind in wanted]


def clean_contacts(opened: OpenRecording, rate: float, line_frequency: float | None) -> Contacts:
    """Resample to at most `rate`, filter each good stretch, and find what is bad."""
    picks = contact_rows(opened)
    loaded = load_signals(opened, picks, low_pass=LOW_PASS, max_rate=rate)
    data, sfreq, names = loaded.data, loaded.sfreq, loaded.names
    bad, bad_times = dict(loaded.bad_channels), dict(loaded.bad_times)
    warnings = list(loaded.warnings)
    good = good_times(bad_times, sfreq)
    rows = [row for row, name in enumerate(names) if name not in bad]
    tones = find_tones(loaded.spectrum, rows, min(LOW_PASS, sfreq / 2)) if rows else []
    mains = mains_frequency(line_frequency, opened.line_frequency, warnings)
    notches = choose_notches(mains, tones, opened.sfreq, sfreq, warnings)
    filter_stretches(data, sfreq, good, notches)
    own_low_pass, spectra = opened.lowpass, None
    if rows and good.any():
        own_low_pass = recorded_low_pass(opened.lowpass, loaded.spectrum, rows, LOW_PASS, warnings)
        bad_times["artefact"] = artefact_times(data, rows, sfreq, good)
        good = good_times(bad_times, sfreq)
    if rows and good.any():
        before, after = loaded.spectrum, good_spectrum(data, sfreq, good)
        spectra = replace(before, power=before.power[rows]), replace(after, power=after.power[rows])
        amplitudes = np.sqrt(after.power.sum(axis=1))
        kinds = np.array(opened.types)[picks]
        if loud := [names[rows[i]] for i in _loud_contacts(amplitudes[rows], kinds[rows])]:
            bad |= dict.fromkeys(loud, "too loud")
            warnings.append(
                f"These channels have over {_LOUD_CONTACT} times the usual amplitude and count "
                f"as bad: {', '.join(loud)}."
            )
    warnings += lost_time_warnings(good)
    return Contacts(
        names, data, sfreq, good, own_low_pass, notches, bad, bad_times, tuple(warnings), spectra
    )


def filter_stretches(
    data: np.ndarray, sfreq: float, good: np.ndarray, notches: list[float]
) -> None:
    """Butterworth filters both ways, in place, on each good stretch alone; the rest is zeroed."""
    sections, padding = _design(sfreq, notches), round(_PADDING_SECONDS * sfreq)

    def both_ways(padded: np.ndarray) -> np.ndarray:
        return signal.sosfiltfilt(sections, padded, padlen=0)[:, padding:-padding]

    apply_to_stretches(both_ways, padding, data, sfreq, good, notches)


def common_contacts(recordings: Sequence[Contacts]) -> list[str]:
    """Those that are present and good in all, in the order of the first."""
    usable = [set(each.names) - set(each.bad_channels) for each in recordings]
    return [name for name in recordings[0].names if all(name in some for some in usable)]


def keep_contacts(contacts: Contacts, names: Sequence[str], *, average: bool) -> Contacts:
    """Only `names`, in that order, and referred to their average if so asked."""
    data = contacts.data[[contacts.names.index(name) for name in names]]
    if average:
        data -= data.mean(axis=0)
    return replace(contacts, names=tuple(names), data=data)


def _design(sfreq: float, notches: list[float]) -> np.ndarray:
    filters: list[tuple[int, float | tuple[float, float], str]] = [(4, HIGH_PASS, "highpass")]
    if 0.49 * sfreq > LOW_PASS:
        filters.append((4, LOW_PASS, "lowpass"))
    for notch in notches:
        low, high = notch - _NOTCH_HALF_WIDTH, notch + _NOTCH_HALF_WIDTH
        filters.append((2, (low, high), "bandstop") if high < sfreq / 2 else (2, low, "lowpass"))
    return np.vstack([signal.butter(*each, fs=sfreq, output="sos") for each in filters])


def _loud_contacts(amplitudes: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """The average reference would spread such a contact over all others."""
    usual = np.array([np.median(amplitudes[kinds == kind]) for kind in kinds])
    return np.flatnonzero(amplitudes > _LOUD_CONTACT * usual)
