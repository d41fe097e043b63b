"""The cleaning of scalp EEG, in the order of a methods section."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from bids_fcnet.dataset.reading import OpenRecording
from bids_fcnet.errors import DataError
from bids_fcnet.preprocess import doubts, outliers
from bids_fcnet.preprocess.filters import filter_in_place, line_harmonics, mains_frequency
from bids_fcnet.preprocess.interpolation import head_directions, interpolation_matrix
from bids_fcnet.preprocess.loading import Loaded, load_signals
from bids_fcnet.preprocess.removal import Removal, remove_components
from bids_fcnet.preprocess.spans import good_times, lost_time_warnings
from bids_fcnet.preprocess.spectra import Spectrum, good_spectrum, recorded_low_pass
from bids_fcnet.settings import CleaningSettings

MIN_CHANNELS = 8
_MIN_COMPONENTS = 3
_MANY_BAD_CHANNELS = 0.2
_CHUNK = 20_000


@dataclass(frozen=True)
class Cleaned:
    """Average-referenced EEG. Sample k lies k / sfreq seconds after the recording's first."""

    names: tuple[str, ...]
    positions: np.ndarray
    data: np.ndarray  # (channels, times) float32 volts, zero where not `good`
    sfreq: float
    good: np.ndarray
    high_pass: float  # the higher of ours and the recording's
    low_pass: float | None  # the lower
    notches: list[float]
    bad_channels: dict[str, str]  # name -> reason; they were interpolated
    bad_times: dict[str, np.ndarray]  # reason -> mask
    removal: Removal
    operator: np.ndarray  # (channels, channels): reference, ICA and interpolation in one
    before: Spectrum
    after: Spectrum
    warnings: tuple[str, ...]


def placed_eeg(opened: OpenRecording) -> list[int]:
    """The channels that cleaning keeps: EEG with a position."""
    placed = np.isfinite(opened.positions).all(axis=1)
    return [row for row, kind in enumerate(opened.types) if kind == "eeg" and placed[row]]


def clean_eeg(
    opened: OpenRecording, settings: CleaningSettings, *, seed: int, min_seconds: float
) -> Cleaned:
    picks, path = placed_eeg(opened), opened.recording.relative_path
    eog_rows = [row for row, kind in enumerate(opened.types) if kind == "eog"]
    loaded = load_signals(
        opened, picks, low_pass=settings.low_pass, max_rate=settings.max_rate, auxiliary=eog_rows
    )
    names, eeg, sfreq = loaded.names[: len(picks)], loaded.data[: len(picks)], loaded.sfreq
    warnings = [*_unplaced(opened, picks), *loaded.warnings]
    bad = {name: why for name, why in loaded.bad_channels.items() if name in names}
    bad_times = dict(loaded.bad_times)

    good = _usable_times(bad_times, sfreq, min_seconds, path)
    line_frequency = mains_frequency(settings.line_frequency, opened.line_frequency, warnings)
    notches = line_harmonics(line_frequency, sfreq / 2)
    filter_in_place(loaded.data, sfreq, good, settings.high_pass, notches)
    bad_times["artefact"] = outliers.artefact_times(
        eeg, _usable_rows(names, bad, path), sfreq, good
    )
    good = _usable_times(bad_times, sfreq, min_seconds, path)
    loaded.data[:, ~good] = 0

    rows = _usable_rows(names, bad, path)
    own_low_pass = recorded_low_pass(
        opened.lowpass, loaded.spectrum, rows, settings.low_pass, warnings
    )
    bad |= _outlying_channels(opened, loaded, rows, good, own_low_pass, line_frequency, warnings)
    rows = _usable_rows(names, bad, path)

    warnings += doubts.redundancy_warnings(
        doubts.sample_covariance(eeg, rows, good), [names[row] for row in rows]
    )
    directions = head_directions(opened.positions[picks])
    in_use = np.isin(np.arange(len(eeg)), rows)
    eeg -= eeg.mean(axis=0, where=in_use[:, None])
    removal = Removal(np.eye(len(eeg)))
    if settings.ica != "off":
        removal = remove_components(loaded, rows, directions, good, settings, seed)
        _check_enough_remains(removal, path)
    rebuild = interpolation_matrix(directions, [names.index(name) for name in bad])
    operator = rebuild @ removal.operator @ (np.eye(len(eeg)) - in_use / len(rows))
    operator = (operator - operator.mean(axis=0)).astype(np.float32)
    for start in range(0, eeg.shape[1], _CHUNK):
        eeg[:, start : start + _CHUNK] = operator @ eeg[:, start : start + _CHUNK]

    rejected = [replace(part, pattern=rebuild @ part.pattern) for part in removal.rejected]
    return Cleaned(
        names=names,
        positions=opened.positions[picks],
        data=eeg,
        sfreq=sfreq,
        good=good,
        high_pass=max(settings.high_pass, opened.highpass or 0),
        low_pass=min(filter(None, (own_low_pass, loaded.low_pass)), default=None),
        notches=notches,
        bad_channels=bad,
        bad_times=bad_times,
        removal=replace(removal, rejected=rejected),
        operator=operator,
        before=Spectrum(loaded.spectrum.frequencies, loaded.spectrum.power[: len(picks)]),
        after=good_spectrum(eeg, sfreq, good),
        warnings=(
            *warnings,
            *removal.warnings,
            *_lost_channel_warnings(len(bad), len(names)),
            *lost_time_warnings(good),
            *doubts.level_warnings(eeg, sfreq, good),
        ),
    )


def _unplaced(opened: OpenRecording, picks: list[int]) -> list[str]:
    eeg = [row for row, kind in enumerate(opened.types) if kind == "eeg"]
    names = ", ".join(opened.names[row] for row in eeg if row not in picks)
    return [f"These channels were left out, as they have no position: {names}."] if names else []


def _usable_rows(names: tuple[str, ...], bad: dict[str, str], path: str) -> list[int]:
    rows = [row for row, name in enumerate(names) if name not in bad]
    if len(rows) < MIN_CHANNELS:
        raise DataError(
            f"{path} has {len(rows)} good EEG channels of {len(names)}, and {MIN_CHANNELS} are "
            f"needed; the others are {', '.join(sorted(set(bad.values())))}. "
            "Check the signal file, and the status column of channels.tsv."
        )
    return rows


def _usable_times(
    bad_times: dict[str, np.ndarray], sfreq: float, min_seconds: float, path: str
) -> np.ndarray:
    good = good_times(bad_times, sfreq)
    if good.sum() < max(min_seconds * sfreq, 1):
        lost = [f"{m.sum() / sfreq:.1f} s {why}" for why, m in bad_times.items() if m.any()]
        in_pieces = "too brief" in bad_times and bad_times["too brief"].sum() > good.sum()
        remedy = (
            "continuous recording, not one cut into pieces" if in_pieces else "cleaner recording"
        )
        raise DataError(
            f"{path} is too short: {good.sum() / sfreq:.1f} s are usable, and {min_seconds:g} s "
            f"are needed (lost: {', '.join(lost) or 'nothing'}). Use a longer or {remedy}."
        )
    return good


def _outlying_channels(
    opened: OpenRecording,
    loaded: Loaded,
    rows: list[int],
    good: np.ndarray,
    low_pass: float | None,
    line_frequency: float | None,
    warnings: list[str],
) -> dict[str, str]:
    best = outliers.best_correlations(loaded.data, rows, loaded.sfreq, good)
    if np.median(best) < outliers.UNRELATED:
        warnings.append(
            "Most channels correlate with no other, which is unlike EEG: check the file."
        )
    band, noise = outliers.noise_band(opened.sfreq), np.zeros(len(rows))
    if low_pass is not None and low_pass < band[0]:
        warnings.append(
            f"The noise rule for channels was not applied: it looks at {band[0]} to {band[1]} Hz, "
            f"and the recording is low-passed at {low_pass:g} Hz."
        )
    else:
        harmonics = line_harmonics(line_frequency, opened.sfreq / 2)
        noise = outliers.noise_levels(loaded.spectrum, band, harmonics)[rows]
    verdicts = zip(rows, *outliers.outlying_channels(best, noise), strict=True)
    return {
        loaded.names[row]: " and ".join(compress(("uncorrelated", "noisy"), faults))
        for row, *faults in verdicts
        if any(faults)
    }


def _check_enough_remains(removal: Removal, path: str) -> None:
    if removal.rejected and removal.n_components - len(removal.rejected) < _MIN_COMPONENTS:
        raise DataError(
            f"{path} has next to no brain signal: {len(removal.rejected)} of its "
            f"{removal.n_components} independent components are artefacts. Mark its bad spans and "
            "channels, or change the ICA rules under [cleaning]."
        )


def _lost_channel_warnings(n_bad: int, n_channels: int) -> list[str]:
    if n_bad <= _MANY_BAD_CHANNELS * n_channels:
        return []
    return [f"{n_bad} of {n_channels} channels are bad and were interpolated."]
