"""From the runs of one task to equally many clean trials of each condition."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bids_fcnet.connectivity.morlet import highest_morlet_frequency
from bids_fcnet.dataset.reading import OpenRecording
from bids_fcnet.derivatives.multilayer import CLEANING
from bids_fcnet.errors import DataError
from bids_fcnet.execution.units import Context
from bids_fcnet.preprocess import epochs
from bids_fcnet.preprocess.cleaning import MIN_CHANNELS, placed_eeg
from bids_fcnet.preprocess.csd import csd_matrix
from bids_fcnet.preprocess.interpolation import head_directions
from bids_fcnet.settings import MultilayerSettings, Settings
from bids_fcnet.words import counted
from bids_fcnet.workflows.cleaning import clean_recording, write_quality
from bids_fcnet.workflows.multilayer.conditions import condition_events
from bids_fcnet.workflows.multilayer.matching import common_names

MIN_RUN_SECONDS = 5.0
# Closer trials share much of what a theta wavelet sees.
_INDEPENDENT_SECONDS = 0.5
_MANY_DROPPED = 0.25


@dataclass(frozen=True)
class Run:
    name: str
    signals: np.ndarray  # (channels, times) current source density, zero in bad spans
    sfreq: float
    lowest: float  # frequency that can be analysed
    highest: float
    directions: np.ndarray
    trials: pd.DataFrame  # recording, onset, condition, status, amplitude


def shared_channels(context: Context, opened: Sequence[OpenRecording]) -> list[str]:
    caps = [[run.names[row] for row in placed_eeg(run)] for run in opened]
    return common_names(context, "channels", "runs", caps, MIN_CHANNELS)


def prepare_run(
    context: Context, opened: OpenRecording, channels: Sequence[str], settings: Settings
) -> Run:
    cleaned = clean_recording(context, opened, settings.cleaning, MIN_RUN_SECONDS)
    write_quality(context, opened, cleaned, desc=CLEANING)
    rows = [cleaned.names.index(name) for name in channels]
    directions = head_directions(cleaned.positions[rows])
    operator = csd_matrix(directions) @ np.eye(len(cleaned.names))[rows]
    signals = operator.astype(np.float32) @ cleaned.data

    trials = condition_events(opened.events, settings.multilayer)
    onsets = trials["onset"].to_numpy()
    samples = epochs.epoch_samples(onsets, cleaned.sfreq, settings.multilayer.epoch)
    status, amplitude = epochs.screen_epochs(signals, cleaned.good, samples)
    trials = trials.assign(status=status, amplitude=amplitude)
    trials.insert(0, "recording", opened.recording.name)
    highest = min(highest_morlet_frequency(cleaned.sfreq), cleaned.low_pass or np.inf)
    name, lowest = opened.recording.name, cleaned.high_pass
    return Run(name, signals, cleaned.sfreq, lowest, highest, directions, trials)


def choose_trials(
    context: Context, runs: Sequence[Run], settings: MultilayerSettings
) -> pd.DataFrame:
    """All events with their status. Chance coupling falls with the count, so counts are equal."""
    trials = pd.concat([run.trials for run in runs], ignore_index=True)
    loud = epochs.loud_epochs(trials["amplitude"].to_numpy(), settings.reject_z)
    trials.loc[loud, "status"] = epochs.LOUD
    clean = {name: _clean_rows(context, trials, name, settings) for name in settings.conditions}
    count = min(map(len, clean.values()))
    for name, rows in clean.items():
        trials.loc[context.rng("trials", name).permutation(rows)[count:], "status"] = epochs.SPARE
        used = trials[(trials["condition"] == name) & (trials["status"] == epochs.USED)]
        if close := (used.groupby("recording")["onset"].diff() < _INDEPENDENT_SECONDS).sum():
            context.warn(
                f"In '{name}', {counted(close, 'trial')} came within {_INDEPENDENT_SECONDS:g} s of "
                "another. They are not independent, so the test between bands passes too easily."
            )
    return trials


def _clean_rows(
    context: Context, trials: pd.DataFrame, condition: str, settings: MultilayerSettings
) -> np.ndarray:
    status = trials.loc[trials["condition"] == condition, "status"]
    rows = status.index[status == epochs.USED].to_numpy()
    counts = status[status != epochs.USED].value_counts()
    dropped = ", ".join(f"{count} {why}" for why, count in counts.items())
    if rows.size < settings.min_trials:
        raise DataError(
            f"{context.stem.name} has too few clean trials of '{condition}': {rows.size} of "
            f"{status.size} ({dropped}), and {settings.min_trials} are needed. Add runs, shorten "
            "multilayer.epoch, or leave this condition out of --conditions."
        )
    if counts.sum() > _MANY_DROPPED * status.size:
        context.warn(f"Of {status.size} trials of '{condition}', many were dropped: {dropped}.")
    return rows
