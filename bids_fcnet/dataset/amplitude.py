"""Brings signals to volts, and checks that their size is that of a brain's."""

import re
from typing import Any

import numpy as np

from bids_fcnet.dataset.channels import Channels
from bids_fcnet.dataset.formats.signalfile import SignalFile
from bids_fcnet.dataset.labels import BRAIN
from bids_fcnet.dataset.recording import Recording
from bids_fcnet.dataset.remarks import Remarks
from bids_fcnet.words import listing

_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "n": 1e-9, "nano": 1e-9}
# The micro sign, also as it looks after a wrong decoding.
_MICRO = re.compile("u|mu|micro|mc|[âî]?[μ¼]|\x83ê|\ufffd+|\\?")
_TYPICAL_VOLTS = {"eeg": 2e-5, "ieeg": 6e-5}
_PLAUSIBLE_VOLTS = {"eeg": (2e-7, 3e-3), "ieeg": (5e-7, 1e-2)}
_ELECTRIC = (*BRAIN, "eog", "ecg", "emg")
_WINDOW_SECONDS = 2.0
_N_WINDOWS = 8
_MOST_CHANNELS = 24
_MOST_SAMPLES = 40_000  # of each channel, so that high rates need little memory


def volts_per(unit: str) -> float | None:
    """None for a blank unit and for one that is no voltage."""
    match = re.fullmatch(r"(.*?)[ -]?v(olts?)?", unit.strip("\0 ").casefold())
    if match is None:
        return None
    return 1e-6 if _MICRO.fullmatch(match[1]) else _PREFIXES.get(match[1])


def sample_windows(raw: Any, picks: list[int]) -> np.ndarray:
    """(channels, windows, samples) spread over the recording, at a cost that does not grow."""
    length = min(max(round(_WINDOW_SECONDS * raw.info["sfreq"]), 2), raw.n_times)
    n_windows = min(_N_WINDOWS, max(_MOST_SAMPLES // length, 3), raw.n_times // length)
    starts = np.linspace(0, raw.n_times - length, n_windows)
    windows = [raw.get_data(picks, start, start + length) for start in starts.astype(int).tolist()]
    return np.stack(windows, axis=1)


def probe_channels(channels: Channels) -> list[int]:
    """A few of the brain channels, good ones if there are any."""
    good = [i for i in channels.brain if channels.names[i] not in channels.marked_bad]
    picks = good or list(channels.brain)
    return picks[:: -(-len(picks) // _MOST_CHANNELS)]


def scales_to_volts(
    recording: Recording,
    signal: SignalFile,
    channels: Channels,
    windows: np.ndarray,
    remarks: Remarks,
) -> np.ndarray:
    """The factor for each channel of what MNE returns; `windows` are of `probe_channels`."""
    in_file = np.array([volts_per(unit) for unit in signal.units], dtype=float)
    in_table = np.array([volts_per(row.get("units", "")) for row in channels.rows], dtype=float)
    electric = np.isin(channels.types, _ELECTRIC)
    by_file = np.where(np.isnan(in_file), in_table, in_file)
    by_table = np.where(np.isnan(in_table), in_file, in_table)
    unknown = electric & np.isnan(by_file)
    stated = by_file[electric & ~unknown]
    usual = np.sort(stated)[len(stated) // 2] if len(stated) else 1e-6

    def scales(volts: np.ndarray) -> np.ndarray:
        chosen = np.where(unknown, usual, volts) / signal.applied
        return np.where(np.isnan(chosen), 1.0, chosen)

    def size(volts: np.ndarray) -> float:
        return _amplitude(windows * scales(volts)[probe_channels(channels), None, None])

    def names(mask: np.ndarray) -> str:
        return listing(np.array(channels.names)[mask].tolist())

    low, high = _PLAUSIBLE_VOLTS[recording.datatype]
    if (filled := electric & np.isnan(in_file) & ~unknown).any():
        remarks.repairs.append(f"Units were taken from channels.tsv for {names(filled)}.")
    if unknown.any():
        remarks.warnings.append(
            f"No unit of voltage is given for {names(unknown)}; it was guessed."
        )
    amplitude = size(by_file)
    if np.isnan(amplitude) or low <= amplitude <= high:
        if (disputed := electric & ~unknown & (by_file != by_table)).any():
            remarks.repairs.append(
                f"channels.tsv and the signal file disagree on the units of {names(disputed)}; "
                "those of the signal file were kept."
            )
        return scales(by_file)
    found = f"By the units in {recording.relative_path} its amplitude is {amplitude * 1e6:.3g} µV"
    if low <= size(by_table) <= high:
        remarks.repairs.append(f"{found}, so the units in channels.tsv were used.")
        return scales(by_table)
    factor = 1000.0 ** round(np.log10(_TYPICAL_VOLTS[recording.datatype] / amplitude) / 3)
    remarks.warnings.append(
        f"{found}, which no brain gives. The signals were multiplied by {factor:g}; "
        "check the units."
    )
    return scales(by_file) * np.where(electric, factor, 1.0)


def _amplitude(windows: np.ndarray) -> float:
    """The median standard deviation of the windows that have a signal, without their drift."""
    finite = windows[np.isfinite(windows).all(axis=-1)]
    live = finite[np.ptp(finite, axis=-1) > 0]
    if len(live) == 0 or live.shape[-1] < 3:
        return np.nan
    ramp = np.linspace(-1, 1, live.shape[-1])
    residual = live - np.outer(live @ ramp / (ramp @ ramp), ramp)
    return float(np.median(residual.std(axis=-1))) or np.nan
