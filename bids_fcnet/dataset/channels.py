"""Joins channels.tsv to the channels of the signal file: names, types, units and status."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bids_fcnet.dataset.formats.signalfile import SignalFile
from bids_fcnet.dataset.labels import (
    BRAIN,
    is_standard_name,
    join_by_name,
    pair_of,
    standard_names,
    type_in_label,
)
from bids_fcnet.dataset.recording import Recording
from bids_fcnet.dataset.remarks import Remarks, plain_word
from bids_fcnet.dataset.sidecars import load_table, nearest_file, positive_number
from bids_fcnet.errors import DataError
from bids_fcnet.textfiles import MISSING
from bids_fcnet.words import listing

INTRACRANIAL = ("ecog", "seeg", "dbs")

_TYPES = {kind: kind for kind in (*BRAIN, "eog", "ecg", "emg", "stim", "resp", "gsr", "misc")} | {
    "veog": "eog",
    "heog": "eog",
    "ekg": "ecg",
    "trig": "stim",
    "trigger": "stim",
}
_UNSTATED = {MISSING, "", "na", "unknown", "ieeg", "bad"}
_BAD = {"bad", "noisy", "rejected", "excluded"}

Row = Mapping[str, str]


@dataclass(frozen=True)
class Channels:
    """In the signal file's order. `rows` are those of channels.tsv, empty where it has none."""

    names: tuple[str, ...]
    types: tuple[str, ...]
    rows: tuple[Row, ...]
    marked_bad: frozenset[str]
    brain: tuple[int, ...]


def read_channels(
    recording: Recording, signal: SignalFile, metadata: Mapping[str, Any], remarks: Remarks
) -> Channels:
    labels = signal.raw.ch_names
    rows = _join_rows(recording, labels, signal.left_out, remarks)
    types = channel_types(recording, labels, rows, metadata, remarks, signal.types)
    names = standard_names(labels, types)
    if renamed := [f"{a} as {b}" for a, b in zip(labels, names, strict=True) if a != b]:
        remarks.repairs.append(f"Channel names were read in standard form: {listing(renamed)}.")
    statuses = [plain_word(row.get("status", MISSING)) for row in rows]
    if odd := [status for status in statuses if status not in {"good", "na", MISSING, *_BAD}]:
        remarks.warnings.append(
            f"A status in channels.tsv is neither good nor bad, and was taken as good: "
            f"{listing(odd)}."
        )
    marked_bad = frozenset(
        name
        for name, status, row in zip(names, statuses, rows, strict=True)
        if status in _BAD or row.get("type", "").casefold() == "bad"
    )
    brain = tuple(brain_channels(recording, types))
    return Channels(tuple(names), tuple(types), tuple(rows), marked_bad, brain)


def brain_channels(recording: Recording, types: Sequence[str]) -> list[int]:
    """The scalp channels of EEG, the intracranial channels of iEEG."""
    wanted = INTRACRANIAL if recording.datatype == "ieeg" else ("eeg",)
    return [index for index, kind in enumerate(types) if kind in wanted]


def without_repeats(table: pd.DataFrame, columns: Sequence[str], file: str) -> pd.DataFrame:
    """One row a name; rows of one name must agree in `columns`."""
    table = table[table["name"] != MISSING]
    table = table.drop_duplicates([column for column in ("name", *columns) if column in table])
    if repeated := table["name"][table["name"].duplicated()].tolist():
        raise DataError(f"{file} has rows that disagree on {listing(repeated)}. Keep one of each.")
    return table


def _join_rows(
    recording: Recording, labels: Sequence[str], left_out: Sequence[str], remarks: Remarks
) -> list[Row]:
    path = nearest_file(recording, "channels.tsv")
    table = load_table(recording, path, ["name"], remarks)
    if path is None or table is None or table.empty:
        return [{} for _ in labels]
    file = recording.relative(path)
    rows = without_repeats(table, ("type", "units", "status"), file).to_dict("records")
    listed = [row["name"] for row in rows]
    joined = join_by_name([*labels, *left_out], listed, scalp=recording.datatype == "eeg")
    if not joined:
        raise DataError(
            f"{file} names none of the channels in {recording.path.name}: it has "
            f"{listing(listed)}, but the signal file has {listing(labels)}. Make the names agree."
        )
    used = set(joined.values())
    if absent := [name for index, name in enumerate(listed) if index not in used]:
        remarks.warnings.append(f"{file} lists channels not in the signal file: {listing(absent)}.")
    if unlisted := [label for index, label in enumerate(labels) if index not in joined]:
        remarks.warnings.append(f"{file} lacks channels of the signal file: {listing(unlisted)}.")
    if any(labels[i] != listed[joined[i]] for i in range(len(labels)) if i in joined):
        remarks.repairs.append(f"{file} spells names differently from the signal file.")
    return [rows[joined[index]] if index in joined else {} for index in range(len(labels))]


def channel_types(
    recording: Recording,
    labels: Sequence[str],
    rows: Sequence[Row],
    metadata: Mapping[str, Any],
    remarks: Remarks,
    types_in_file: Sequence[str] = (),
) -> list[str]:
    """From channels.tsv; else from the label, the signal file and the kind of recording."""
    default = _default_type(recording, metadata)
    mostly_listed = 2 * sum(map(bool, rows)) > len(rows)
    types, guessed, corrected = [], [], []
    for index, (label, row) in enumerate(zip(labels, rows, strict=True)):
        stated, shown = plain_word(row.get("type", MISSING)), type_in_label(label)
        if stated in _UNSTATED:
            in_file = _TYPES.get(types_in_file[index].casefold()) if types_in_file else None
            stray = mostly_listed and not row and not is_standard_name(label)
            kind = (
                shown or (in_file if in_file != "eeg" else None) or ("misc" if stray else default)
            )
            guessed.append(kind)
        else:
            kind = _TYPES.get(stated, "misc")
            if _label_overrules(kind, shown):
                kind = str(shown)
                corrected.append(f"{label} as {kind}")
        types.append(kind)
    if guessed:
        counts = listing(f"{guessed.count(kind)} {kind}" for kind in guessed)
        remarks.repairs.append(f"Channel types that were not given were guessed: {counts}.")
    if corrected:
        remarks.repairs.append(f"Channels were typed by their names: {listing(corrected)}.")
    if default != "eeg" and "eeg" in types and not brain_channels(recording, types):
        remarks.warnings.append(
            f"This iEEG recording has no intracranial channel types, so EEG was read as {default}."
        )
        return [default if kind == "eeg" else kind for kind in types]
    return types


def _label_overrules(stated: str, shown: str | None) -> bool:
    """Converters call every channel EEG. But a depth electrode may well be named AUX or STIM."""
    if stated == "eeg":
        return shown is not None
    return stated in INTRACRANIAL and shown in ("eog", "ecg", "emg")


def _default_type(recording: Recording, metadata: Mapping[str, Any]) -> str:
    if recording.datatype == "eeg":
        return "eeg"
    counts = {k: positive_number(metadata.get(f"{k}channelcount")) or 0 for k in INTRACRANIAL}
    return max(counts, key=counts.__getitem__)


def is_bipolar(channels: Channels, reference: str) -> bool:
    """Whether the channels lack a common reference, by their names or the sidecar's word."""
    pairs = sum(pair_of(channels.names[index]) is not None for index in channels.brain)
    stated = {channels.rows[index].get("reference", "").casefold() for index in channels.brain}
    declared = stated == {"bipolar"} or reference.casefold().startswith("bipolar")
    return declared or 2 * max(pairs, len(stated) - 1) > len(channels.brain)
