"""Events from events.tsv, and the bad spans that it and the signal file mark."""

import math
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bids_fcnet.dataset.formats.signalfile import Mark
from bids_fcnet.dataset.recording import Recording
from bids_fcnet.dataset.remarks import Remarks, on_lookalikes
from bids_fcnet.dataset.sidecars import load_table, nearest_file, number_column
from bids_fcnet.textfiles import MISSING
from bids_fcnet.words import counted, listing

Span = tuple[float, float]

_LABEL_COLUMNS = ("trial_type", "value", "event_type", "event_value", "type")
_BOUNDARY = re.compile(
    r"(?i)(comment/)?(((bad|edge)[ _])?boundary|discontinuity|(new segment|dc correction)(/.*)?)"
)
_BAD = re.compile(r"(?i)(comment/)?(bad|art[ei]facts?)([\W_].*)?")


def read_events(
    recording: Recording, duration: float, remarks: Remarks
) -> tuple[pd.DataFrame, list[Mark]]:
    """The events in order of onset, and apart from them the rows that mark bad data."""
    path = nearest_file(recording, "events.tsv")
    table = load_table(recording, path, ["onset"], remarks)
    if path is None or table is None:
        empty = pd.DataFrame(columns=["onset", "duration", "trial_type"])
        return empty.astype({"onset": float, "duration": float, "trial_type": str}), []
    file = recording.relative(path)
    table = _with_times(table, file, remarks)
    marks, is_mark = [], np.zeros(len(table), dtype=bool)
    labels = table[[column for column in _LABEL_COLUMNS if column in table]].to_numpy()
    for row, (onset, length) in enumerate(zip(table["onset"], table["duration"], strict=True)):
        if mark := _mark_in_row(onset, length, labels[row].tolist()):
            marks.append(mark)
            is_mark[row] = True
    events = _with_trial_type(table[~is_mark], file, remarks)
    remarks.warnings += on_lookalikes(events["trial_type"], f"The trial_type of {file}")
    if late := int((events["onset"] > duration).sum()):
        remarks.warnings.append(
            f"{late} of the {len(events)} events in {file} begin after the recording ends at "
            f"{duration:g} s. Check that onsets are in seconds and that the signal is complete."
        )
    first = ["onset", "duration", "trial_type"]
    events = events[[*first, *(column for column in events if column not in first)]]
    return events.sort_values("onset", kind="stable").reset_index(drop=True), marks


def _with_times(table: pd.DataFrame, file: str, remarks: Remarks) -> pd.DataFrame:
    onsets = number_column(table, "onset", file, remarks)
    if "duration" in table:
        durations = np.nan_to_num(number_column(table, "duration", file, remarks))
    else:
        durations = np.zeros(len(table))
        remarks.repairs.append(f"{file} has no duration column; durations were taken as 0.")
    if (durations < 0).any():
        remarks.warnings.append(f"Negative durations in {file} were taken as 0.")
    if n_untimed := int(np.isnan(onsets).sum()):
        remarks.warnings.append(f"Left out {counted(n_untimed, 'row')} of {file} with no onset.")
    return table.assign(onset=onsets, duration=np.maximum(durations, 0))[~np.isnan(onsets)]


def _mark_in_row(onset: float, duration: float, labels: list[str]) -> Mark | None:
    """A boundary may be named in any column; only the row's own label makes it a bad span."""
    given = [label for label in labels if label != MISSING]
    for label in (*filter(_BOUNDARY.fullmatch, given), *given[:1]):
        if _span_of(mark := Mark(onset, duration, label)):
            return mark
    return None


def _with_trial_type(events: pd.DataFrame, file: str, remarks: Remarks) -> pd.DataFrame:
    filled = [c for c in _LABEL_COLUMNS if c in events and (events[c] != MISSING).any()]
    if not filled:
        return events.assign(trial_type=MISSING)
    if filled[0] != "trial_type":
        remarks.repairs.append(f"{file} gives no trial_type, so column '{filled[0]}' was used.")
    return events.assign(trial_type=events[filled[0]])


def _span_of(mark: Mark) -> Span | None:
    # The duration of a boundary is that of the data that were cut out there.
    if _BOUNDARY.fullmatch(mark.label.strip()):
        return mark.onset, mark.onset
    if mark.duration > 0 and _BAD.fullmatch(mark.label.strip()):
        return mark.onset, mark.onset + mark.duration
    return None


def bad_spans(
    marks: Sequence[Mark], sfreq: float, n_times: int, remarks: Remarks
) -> tuple[Span, ...]:
    """Sorted and disjoint, on the grid of samples and inside the recording."""
    spans, labels = [], []
    for mark in marks:
        if span := _span_of(mark):
            # EEGLAB puts a boundary halfway between two samples; it belongs to the later one.
            start, stop = (math.floor(min(max(t * sfreq, 0), n_times) + 0.55) for t in span)
            if start < n_times and stop > 0:
                spans.append((start, stop))
                labels.append(f"'{mark.label}'")
    merged: list[list[int]] = []
    for start, stop in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], stop)
        else:
            merged.append([start, stop])
    if merged:
        seconds = sum(stop - start for start, stop in merged) / sfreq
        n_boundaries = sum(start == stop for start, stop in merged)
        n_spans = len(merged) - n_boundaries
        found = [f"{counted(n_spans, 'bad span')} of {seconds:.4g} s in all"] * bool(n_spans)
        found += [f"{counted(n_boundaries, 'break')} in the recording"] * bool(n_boundaries)
        remarks.repairs.append(f"The marks {listing(labels)} gave {' and '.join(found)}.")
    return tuple((start / sfreq, stop / sfreq) for start, stop in merged)
