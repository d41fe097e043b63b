"""From one recording to its connectomes."""

from typing import Any

import numpy as np
import pandas as pd

from bids_fcnet.connectivity.bands import CARRIERS
from bids_fcnet.connectivity.broadband import covariance, filtered_correlation
from bids_fcnet.connectivity.connectome import envelopes_of
from bids_fcnet.connectivity.lagged import imcoh_noise_floor, lagged_connectomes
from bids_fcnet.connectivity.stretches import Signals, usable_cycles
from bids_fcnet.connectivity.surrogates import randomise_phases
from bids_fcnet.dataset.reading import open_recording
from bids_fcnet.dataset.recording import Recording
from bids_fcnet.derivatives import rest
from bids_fcnet.execution.units import Context
from bids_fcnet.settings import Settings
from bids_fcnet.source.atlases import Atlas
from bids_fcnet.words import counted
from bids_fcnet.workflows.cleaning import clean_recording, write_quality
from bids_fcnet.workflows.rest.carriers import carrier_warnings, ruled_out
from bids_fcnet.workflows.rest.reliability import write_halves
from bids_fcnet.workflows.rest.sources import localise


def connectome_memory(n_regions: int) -> int:
    """Bytes: one stretch of coefficients, and the running sums and results of all carriers."""
    return n_regions * 500_000 + len(CARRIERS) * n_regions**2 * 110


def make_connectomes(
    recording: Recording, atlas: Atlas, settings: Settings, context: Context
) -> None:
    opened = open_recording(recording)
    context.warn(*atlas.notes)
    cleaned = clean_recording(context, opened, settings.cleaning, settings.sources.min_seconds)
    undefined = ruled_out(cleaned)
    context.warn(*carrier_warnings(cleaned, undefined))
    sensors = covariance(cleaned.data, cleaned.good)
    sources = localise(context, opened, cleaned, sensors, atlas, settings)

    signals = Signals(cleaned.data, sources.filters, cleaned.sfreq, cleaned.good)
    # An infinitely fast carrier is never estimable, which keeps its place as NaN.
    carriers = np.where(np.isin(np.arange(len(CARRIERS)), list(undefined)), np.inf, CARRIERS)
    writer, stem, threads = context.writer, context.stem, context.workers.n_threads
    fields: dict[str, Any] = {
        "Undefined": {f"{CARRIERS[index]:.3g}Hz": why for index, why in undefined.items()},
        "AtlasTerms": atlas.terms,
    }
    with context.stage("connectivity"):
        envelopes = envelopes_of(signals, carriers, threads, halves=True)
        broadband = filtered_correlation(sensors, sources.filters)
        _warn_of_lost_pairs(context, np.delete(envelopes.whole, list(undefined), axis=0))
    with context.stage("writing"):
        rest.write_connectomes(
            writer, stem, atlas.node_table(), envelopes.whole, broadband, **fields
        )
        power = _power_table(envelopes.amplitude, atlas)
        writer.table(stem, rest.POWER, power, Units="dB re an arbitrary power per Hz", **fields)
        write_halves(context, signals, envelopes.halves, atlas.names)
        del envelopes

    if settings.extras.measures:
        with context.stage("phase coupling"):
            lagged = lagged_connectomes(signals, carriers, threads)
            for measure in settings.extras.measures:
                own = rest.Variant.of_stem(stem, measure=measure)
                floor = _noise_floor(context, signals) if measure == "imcoh" else {}
                rest.write_carriers(writer, own, atlas.names, lagged[measure], **fields, **floor)
    if settings.extras.baseline:
        with context.stage("baseline connectivity"):
            randomise_phases(cleaned.data, cleaned.good, context.rng("surrogate"))
            surrogate = envelopes_of(signals, carriers, threads).whole
            leakage = filtered_correlation(sources.independent_covariance, sources.filters)
            rest.write_baselines(writer, stem, atlas.names, surrogate, leakage, **fields)
    write_quality(context, opened, cleaned, **sources.quality)


def _noise_floor(context: Context, signals: Signals) -> dict[str, Any]:
    context.warn(
        "Imaginary coherency is stored as a modulus, so noise alone gives it a floor (NoiseFloor "
        "in its sidecar) that is higher at slow carriers and in short recordings."
    )
    return {"NoiseFloor": imcoh_noise_floor(usable_cycles(signals.good, signals.sfreq, CARRIERS))}


def _warn_of_lost_pairs(context: Context, envelope: np.ndarray) -> None:
    if n_lost := int(np.triu(np.isnan(envelope).any(axis=0), 1).sum()):
        context.warn(
            f"There is no envelope correlation for {counted(n_lost, 'pair')} of regions: one is "
            "flat, or the two have one and the same signal."
        )


def _power_table(amplitude: np.ndarray, atlas: Atlas) -> pd.DataFrame:
    # A wavelet's bandwidth grows with its carrier.
    decibels = 10 * np.log10((1e6 * amplitude) ** 2 / CARRIERS[:, None])
    return rest.carrier_table(atlas.names, power=decibels)
