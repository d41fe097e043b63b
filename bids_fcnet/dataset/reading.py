"""Opens a recording: all that the analyses need of it, checked, with the signals left on disk."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bids_fcnet.dataset import acquisition
from bids_fcnet.dataset.amplitude import probe_channels, sample_windows, scales_to_volts
from bids_fcnet.dataset.channels import Channels, is_bipolar, read_channels
from bids_fcnet.dataset.electrodes import Electrodes, electrode_files
from bids_fcnet.dataset.events import Span, bad_spans, read_events
from bids_fcnet.dataset.formats.opening import open_signal_file, signal_parts, unreadable
from bids_fcnet.dataset.formats.signalfile import SignalFile
from bids_fcnet.dataset.montages import Cap
from bids_fcnet.dataset.positions import Placement, place_channels
from bids_fcnet.dataset.recording import Recording
from bids_fcnet.dataset.remarks import Remarks
from bids_fcnet.dataset.sidecars import load_metadata, metadata_files, nearest_file
from bids_fcnet.dataset.spectrum import rough_spectrum
from bids_fcnet.errors import DataError
from bids_fcnet.words import listing

_READ_FAILURES = (OSError, ValueError, RuntimeError, AssertionError, IndexError)


@dataclass(frozen=True, eq=False)
class OpenRecording:
    """Channels are in the signal file's order; times are seconds from the first sample.

    `positions` is (n_channels, 3) in metres, NaN where unknown and for channels that do not record
    the brain. For EEG +x is right, +y front and +z up; with `landmarks` (nasion, LPA, RPA) x runs
    through the ears and y through the nasion. For iEEG the frame is the file's own, `space`.
    A bad span of zero length is a boundary between two stretches of recording.
    """

    recording: Recording
    names: tuple[str, ...]
    types: tuple[str, ...]
    sfreq: float
    n_times: int
    marked_bad: frozenset[str]
    positions: np.ndarray
    space: str
    landmarks: np.ndarray | None
    position_source: str
    measured_positions: bool
    bipolar: bool
    line_frequency: float | None
    lowpass: float | None
    highpass: float | None
    bad_spans: tuple[Span, ...]
    events: pd.DataFrame
    repairs: tuple[str, ...]
    warnings: tuple[str, ...]
    _raw: Any = field(repr=False)
    _scales: np.ndarray = field(repr=False)

    @property
    def duration(self) -> float:
        return self.n_times / self.sfreq

    def read(self, picks: Sequence[int] | np.ndarray, start: int, stop: int) -> np.ndarray:
        """Samples `start` to `stop` of the channels with indices `picks`, as float64 volts."""
        if not 0 <= start <= stop <= self.n_times:
            raise ValueError(f"samples {start} to {stop} are not within 0 to {self.n_times}")
        indices = np.arange(len(self.names))[np.asarray(picks, dtype=int)]
        if len(indices) == 0 or start == stop:
            return np.empty((len(indices), stop - start))
        try:
            with np.errstate(invalid="ignore"):
                signals = self._raw.get_data(indices, int(start), int(stop))
        except _READ_FAILURES as cause:
            raise unreadable(self.recording, cause) from cause
        signals *= self._scales[indices, None]
        return signals


def open_recording(recording: Recording) -> OpenRecording:
    """Raises DataError, naming the file, the cause and the remedy, if it cannot be read."""
    remarks = Remarks()
    signal = open_signal_file(recording, remarks)
    metadata = load_metadata(recording, metadata_files(recording), remarks)
    channels = read_channels(recording, signal, metadata, remarks)
    windows = _probe(recording, signal, channels)
    scales = scales_to_volts(recording, signal, channels, windows, remarks)
    sfreq = acquisition.sampling_rate(recording, signal, metadata, remarks)
    acquisition.check_duration(recording, signal, metadata, remarks)
    spectrum = rough_spectrum(windows, sfreq)
    line_frequency = acquisition.line_frequency(metadata, spectrum, remarks)
    lowpass = acquisition.lowpass(signal, channels, metadata)
    reference = acquisition.reference(recording, channels, metadata, remarks)
    n_times = int(signal.raw.n_times)
    events, marks = read_events(recording, n_times / sfreq, remarks)
    spans = bad_spans([*signal.marks, *marks], sfreq, n_times, remarks)
    placement = _place(recording, signal, channels, remarks)
    positions = np.full((len(channels.names), 3), np.nan)
    positions[list(channels.brain)] = placement.cap.positions
    return OpenRecording(
        recording=recording,
        names=channels.names,
        types=channels.types,
        sfreq=sfreq,
        n_times=n_times,
        marked_bad=channels.marked_bad,
        positions=positions,
        space=placement.space,
        landmarks=placement.cap.landmarks,
        position_source=placement.source,
        measured_positions=placement.measured,
        bipolar=is_bipolar(channels, reference),
        line_frequency=line_frequency,
        lowpass=lowpass,
        highpass=acquisition.highpass(signal, channels, metadata),
        bad_spans=spans,
        events=events,
        repairs=tuple(dict.fromkeys(remarks.repairs)),
        warnings=tuple(dict.fromkeys(remarks.warnings)),
        _raw=signal.raw,
        _scales=scales,
    )


def input_files(recording: Recording) -> tuple[Path, ...]:
    """Every file whose content decides what `open_recording` returns; some may be dangling."""
    tables = [nearest_file(recording, ending) for ending in ("channels.tsv", "events.tsv")]
    paths = [*signal_parts(recording), *metadata_files(recording), *electrode_files(recording)]
    return tuple(dict.fromkeys([*paths, *filter(None, tables)]))


def _probe(recording: Recording, signal: SignalFile, channels: Channels) -> np.ndarray:
    if not channels.brain:
        wanted = "EEG" if recording.datatype == "eeg" else "ECOG, SEEG or DBS"
        raise DataError(
            f"{recording.relative_path} has no channel of type {wanted}, only "
            f"{listing(channels.types)}. Correct the types in channels.tsv."
        )
    if signal.raw.n_times == 0:
        raise DataError(f"{recording.relative_path} has no samples. Export the recording again.")
    try:
        with np.errstate(invalid="ignore"):
            return sample_windows(signal.raw, probe_channels(channels))
    except _READ_FAILURES as cause:
        raise unreadable(recording, cause) from cause


def _place(
    recording: Recording, signal: SignalFile, channels: Channels, remarks: Remarks
) -> Placement:
    in_signal = None
    if signal.cap is not None:
        cap = Cap(channels.names, signal.cap.positions, signal.cap.landmarks)
        in_signal = Electrodes(recording.relative_path, cap, signal.frame, signal.length_unit)
    names = [channels.names[index] for index in channels.brain]
    return place_channels(recording, names, in_signal, remarks)
