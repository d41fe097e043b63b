"""From the runs of one task to each condition's network and its test between bands."""

from collections.abc import Sequence
from math import comb

import numpy as np
import pandas as pd

from bids_fcnet.connectivity.morlet import morlet_cells
from bids_fcnet.connectivity.rihaczek import RIHACZEK_CAVEAT, rihaczek_cells
from bids_fcnet.connectivity.supra import band_frequencies, supra_adjacency
from bids_fcnet.connectivity.supra_pairing import pairing_test
from bids_fcnet.dataset.reading import open_recording
from bids_fcnet.dataset.recording import Recording
from bids_fcnet.derivatives import multilayer as stored
from bids_fcnet.errors import DataError
from bids_fcnet.execution.units import Context
from bids_fcnet.preprocess.epochs import USED, epoch_samples, window_times
from bids_fcnet.settings import MultilayerSettings, Settings
from bids_fcnet.stats.result import NO_VARIANCE, Outcome, first_reason
from bids_fcnet.words import counted, listing
from bids_fcnet.workflows.cleaning import share_quality
from bids_fcnet.workflows.multilayer.tables import pairing_table
from bids_fcnet.workflows.multilayer.trials import Run, choose_trials, prepare_run, shared_channels

# Neighbouring samples say nearly the same, so a long window is thinned to this many.
_MOST_SAMPLES = 32
_TRIALS_AT_ONCE = 8

Bands = dict[str, tuple[int, int]]


def network_memory(
    n_trials: int, n_channels: int, sfreq: float, settings: MultilayerSettings
) -> int:
    """Bytes: one condition's coefficients, work on one sample or a few trials, and the test."""
    n_samples = window_times(settings.window, sfreq, _MOST_SAMPLES).size
    cells = n_channels * sum(np.subtract(settings.band_highs, settings.band_lows) + 1)
    coefficients = cells * (n_trials * (8 * n_samples + 80) + 32 * _TRIALS_AT_ONCE * n_samples)
    return int(coefficients + 6 * n_trials**2 * n_samples * len(settings.band_names))


def make_networks(
    recordings: Sequence[Recording],
    left_out: Sequence[str],
    settings: Settings,
    beside_rest: bool,
    context: Context,
) -> None:
    own, writer, stem = settings.multilayer, context.writer, context.stem
    if left_out:
        context.warn(
            f"These runs have none of the conditions and were left out: {listing(left_out)}."
        )
    if own.phase_estimator == "rihaczek":
        context.warn(RIHACZEK_CAVEAT)
    opened = [open_recording(recording) for recording in recordings]
    channels = shared_channels(context, opened)
    runs = [prepare_run(context, run, channels, settings) for run in opened]
    for run in () if beside_rest else opened:
        share_quality(context, run, stored.CLEANING, "multilayer")

    bands = _usable_bands(context, own, runs)
    _warn_if_out_of_reach(context, own, len(bands))
    times = window_times(own.window, min(run.sfreq for run in runs), _MOST_SAMPLES)
    trials = choose_trials(context, runs, own)
    nodes = stored.node_table(channels, list(bands), runs[0].directions)
    fields = {
        "Bands": bands,
        "PhaseEstimator": own.phase_estimator,
        "SamplingFrequencies": {run.name: run.sfreq for run in runs},
        "WindowTimes": times,
        "TrialCount": (trials["status"] == USED).sum() // len(own.conditions),
    }
    stored.write_nodes(writer, stem, nodes, **fields)
    writer.table(stem, stored.TRIALS, trials, Units="onset in s, peak-to-peak amplitude in V/m²")

    tests = []
    for condition in own.conditions:
        used = trials[(trials["condition"] == condition) & (trials["status"] == USED)]
        with context.stage(f"network of {condition}"):
            supra, outcome = _network(
                runs, used, bands, times, own, context.rng("pairs", condition)
            )
        stored.write_matrix(
            writer, stem, "multilayer", condition, nodes, {"matrix": supra}, **fields
        )
        tests.append(pairing_table(outcome, condition, list(bands), own.alpha))
    writer.table(stem, stored.PAIRING, pd.concat(tests), Units="statistic is z; n counts trials")


def _usable_bands(context: Context, own: MultilayerSettings, runs: Sequence[Run]) -> Bands:
    lowest, highest = max(run.lowest for run in runs), min(run.highest for run in runs)
    bands = {}
    cause = f"the sampling rate and the filters leave {lowest:g} to {highest:.4g} Hz"
    for name, low, high in zip(own.band_names, own.band_lows, own.band_highs, strict=True):
        first, last = max(low, int(np.ceil(lowest))), min(high, int(highest))
        if first > last:
            context.warn(f"The band {name} ({low} to {high} Hz) was dropped: {cause}.")
            continue
        if (first, last) != (low, high):
            context.warn(f"The band {name} was trimmed to {first} to {last} Hz: {cause}.")
        bands[name] = first, last
    if len(bands) < 2:
        raise DataError(
            f"{context.stem.name} has {counted(len(bands), 'usable band')}, and 2 are needed: "
            f"{cause}. Change multilayer.band_lows and multilayer.band_highs."
        )
    return bands


def _warn_if_out_of_reach(context: Context, own: MultilayerSettings, n_bands: int) -> None:
    if (floor := comb(n_bands, 2) / (own.n_pairings + 1)) > own.alpha:
        context.warn(
            f"No pair of bands can pass as coupled: with {own.n_pairings} shuffles the smallest "
            f"corrected p is {floor:.2g}, and the level {own.alpha:g}. Raise multilayer.n_pairings."
        )


def _network(
    runs: Sequence[Run],
    trials: pd.DataFrame,
    bands: Bands,
    times: np.ndarray,
    settings: MultilayerSettings,
    rng: np.random.Generator,
) -> tuple[np.ndarray, Outcome]:
    frequencies, slices = band_frequencies(list(bands.values()))
    cells = np.empty(
        (len(trials), len(runs[0].signals), frequencies.size, times.size), np.complex64
    )

    def fill(estimator: str) -> np.ndarray:
        for run in runs:
            rows = np.flatnonzero(trials["recording"] == run.name)
            samples = epoch_samples(trials["onset"].to_numpy()[rows], run.sfreq, settings.epoch)
            places = np.round(times * run.sfreq).astype(int) - round(settings.epoch[0] * run.sfreq)
            for first in range(0, rows.size, _TRIALS_AT_ONCE):
                some = slice(first, first + _TRIALS_AT_ONCE)
                cells[rows[some]] = _estimate(estimator, run, frequencies, samples[some], places)
        return cells

    # The test holds its level only with a linear estimator, whichever builds the network.
    test = pairing_test(fill("morlet"), slices, n_shuffles=settings.n_pairings, rng=rng)
    if settings.phase_estimator == "rihaczek":
        fill("rihaczek")
    outcome = Outcome(
        method="trial-pairing shuffle of Morlet phase and amplitude, one-sided",
        n=len(trials),
        statistic=test.z,
        p=test.p,
        reason=first_reason({NO_VARIANCE: np.isnan(test.z)}),
    )
    return supra_adjacency(cells, slices), outcome


def _estimate(
    estimator: str, run: Run, frequencies: np.ndarray, samples: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """`samples` are the epochs' in the run, and `places` the window's within an epoch."""
    # A window may reach the epoch's very end, and RID-Rihaczek drops an odd last sample.
    places = places.clip(0, max(samples.shape[1] // 2 * 2 - 1, 0))
    if estimator == "morlet":
        return morlet_cells(run.signals, run.sfreq, frequencies, samples[:, places])
    return rihaczek_cells(run.signals[:, samples].swapaxes(0, 1), run.sfreq, frequencies, places)
