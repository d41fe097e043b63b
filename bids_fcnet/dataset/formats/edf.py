"""EDF and BDF, with their "plus" variants."""

import re
from collections import Counter
from dataclasses import dataclass

import mne
import numpy as np

from bids_fcnet.dataset.formats.signalfile import Mark, SignalFile, truncated
from bids_fcnet.dataset.labels import type_in_label
from bids_fcnet.dataset.recording import Recording
from bids_fcnet.dataset.remarks import Remarks
from bids_fcnet.errors import DataError
from bids_fcnet.words import counted, listing

# MNE takes every other unit for volts.
_SCALED_BY_MNE = {"µV": 1e-6, "\x83\xcaV": 1e-6, "uV": 1e-6, "mV": 1e-3}
_ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)")


@dataclass(frozen=True)
class _Header:
    n_bytes: int
    n_records: int
    record_seconds: float
    discontinuous: bool
    labels: list[str]
    units: list[str]
    calibrated: list[bool]
    samples: list[int]
    sample_bytes: int

    @property
    def record_bytes(self) -> int:
        return sum(self.samples) * self.sample_bytes


def open_edf(recording: Recording, remarks: Remarks) -> SignalFile:
    header = _read_header(recording)
    n_records = _count_records(recording, header, remarks)
    kept, left_out = _split_by_rate(header)
    if left_out:
        remarks.warnings.append(
            f"Channels of {recording.relative_path} at another sampling rate than the rest were "
            f"left out: {listing(left_out)}."
        )
    if unscaled := [header.labels[index] for index in kept if not header.calibrated[index]]:
        remarks.warnings.append(
            f"{recording.relative_path} gives no range for {listing(unscaled)}, so their amplitude "
            "is arbitrary. Mark them as bad in channels.tsv."
        )
    reader = mne.io.read_raw_bdf if header.sample_bytes == 3 else mne.io.read_raw_edf
    raw = reader(
        recording.path, stim_channel=None, exclude=left_out, encoding="latin1", verbose="error"
    )
    units = tuple(header.units[index] for index in kept)
    applied = np.array([_SCALED_BY_MNE.get(unit, 1.0) for unit in units])
    marks = _read_marks(recording, header, n_records, remarks)
    return SignalFile(raw, units, applied, marks, left_out=tuple(left_out))


def _read_header(recording: Recording) -> _Header:
    path = recording.path
    with path.open("rb") as file:
        fixed = file.read(256).decode("latin-1").replace("\0", " ")
        if not fixed.startswith(("0", "\xffBIOSEMI")):
            raise DataError(
                f"{recording.relative_path} does not begin as EDF or BDF does. Export it again."
            )
        n = int(fixed[252:]) if len(fixed) == 256 else 1
        text = file.read(256 * n).decode("latin-1")
    if len(text) < 256 * n:
        raise truncated(recording, path, "it ends inside its header")
    extension = ".bdf" if fixed[0] == "\xff" else ".edf"
    if path.suffix.lower() != extension:
        raise DataError(
            f"{recording.relative_path} holds {extension[1:].upper()} data. "
            f"Rename it to end in {extension}."
        )

    def field(offset: int, width: int) -> list[str]:
        return [text[offset * n + width * i :][:width].strip() for i in range(n)]

    ranges = zip(*(field(offset, 8) for offset in (104, 112, 120, 128)), strict=True)
    header = _Header(
        n_bytes=256 * (n + 1),
        n_records=int(fixed[236:244]),
        record_seconds=float(fixed[244:252]),
        discontinuous=fixed[195:197] == "+D",
        labels=field(0, 16),
        units=field(96, 8),
        calibrated=[low != high and first != last for low, high, first, last in ranges],
        samples=[int(count.strip("\0")) for count in field(216, 8)],
        sample_bytes=3 if extension == ".bdf" else 2,
    )
    if header.record_seconds <= 0 or set(header.labels) <= set(_ANNOTATION_LABELS):
        raise DataError(
            f"{recording.relative_path} has no signals or no sampling rate. Export it again."
        )
    return header


def _count_records(recording: Recording, header: _Header, remarks: Remarks) -> int:
    present = (recording.path.stat().st_size - header.n_bytes) // header.record_bytes
    if present < max(header.n_records, 1):
        evidence = f"it holds {present} of {max(header.n_records, 1)} data records"
        raise truncated(recording, recording.path, evidence)
    if present != header.n_records:
        remarks.warnings.append(
            f"The header of {recording.relative_path} gives {header.n_records} data records; "
            f"all {present} in the file were read."
        )
    return present


def _split_by_rate(header: _Header) -> tuple[list[int], list[str]]:
    """Indices at the main rate and labels at others, which MNE would resample block by block."""
    signals = [i for i, label in enumerate(header.labels) if label not in _ANNOTATION_LABELS]
    brain = [i for i in signals if type_in_label(header.labels[i]) is None] or signals
    # Weighing by rate keeps many slow sensors from outvoting a few electrodes.
    counts = Counter(header.samples[i] for i in brain)
    main = max(counts, key=lambda samples: counts[samples] ** 2 * samples)
    left_out = [header.labels[i] for i in signals if header.samples[i] != main]
    return [i for i in signals if header.labels[i] not in left_out], left_out


def _read_marks(
    recording: Recording, header: _Header, n_records: int, remarks: Remarks
) -> tuple[Mark, ...]:
    """Annotations, and a boundary at each pause of a discontinuous file, which MNE ignores."""
    records = [
        _ANNOTATION.findall(text) for text in _annotation_bytes(recording, header, n_records)
    ]
    if not any(records):
        return ()
    stored = np.arange(n_records) * header.record_seconds
    clock = stored + (float(records[0][0][0]) if records[0] else 0.0)
    if header.discontinuous and all(records):
        clock = np.array([float(record[0][0]) for record in records])

    def in_file(time: float) -> float:
        index = max(int(np.searchsorted(clock, time, side="right")) - 1, 0)
        return float(stored[index] + min(time - clock[index], header.record_seconds))

    marks = []
    for onset, duration, labels in (entry for record in records for entry in record):
        start, stop = in_file(float(onset)), in_file(float(onset) + float(duration or 0))
        texts = labels.decode("utf-8", "replace").split("\x14")
        marks += [Mark(start, stop - start, text) for text in texts if text]
    pauses = stored[1:][np.abs(np.diff(clock - stored)) > 1e-3]
    if len(pauses):
        remarks.warnings.append(
            f"{recording.relative_path} pauses {counted(len(pauses), 'time')}. A pause is a "
            "boundary; onsets in events.tsv are taken to count stored samples only."
        )
    return (*marks, *(Mark(float(time), 0.0, "boundary") for time in pauses))


def _annotation_bytes(recording: Recording, header: _Header, n_records: int) -> list[bytes]:
    edges = np.cumsum([0, *header.samples]) * header.sample_bytes
    parts = [edges[i : i + 2] for i, name in enumerate(header.labels) if name in _ANNOTATION_LABELS]
    records = []
    with recording.path.open("rb", buffering=0) as file:
        for index in range(n_records if parts else 0):
            content = b""
            for start, stop in parts:
                file.seek(header.n_bytes + index * header.record_bytes + start)
                content += file.read(stop - start) + b"\0"
            records.append(content)
    return records
