"""The participant level of the rest analysis, step by step, at the study's few carriers."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from bids_fcnet.connectivity.broadband import covariance, filtered_correlation
from bids_fcnet.connectivity.connectome import envelopes_of
from bids_fcnet.connectivity.stretches import Signals
from bids_fcnet.connectivity.surrogates import randomise_phases
from bids_fcnet.dataset.reading import open_recording
from bids_fcnet.dataset.recording import Recording
from bids_fcnet.graph.blocks import prepare_matrix
from bids_fcnet.graph.partitions import central_fit
from bids_fcnet.preprocess.cleaning import clean_eeg
from bids_fcnet.settings import CleaningSettings, SourceSettings
from bids_fcnet.simulate.files import write_recording
from bids_fcnet.simulate.rest import spoil
from bids_fcnet.simulate.scalp import standard_cap
from bids_fcnet.source.coregistration import Electrodes, place_electrodes
from bids_fcnet.source.eloreta import eloreta_filter, normalise_gain
from bids_fcnet.source.headmodel import HeadModel
from bids_fcnet.source.regions import region_filters
from bids_fcnet.source.template import template_gain, template_grid, template_head, template_scalp
from tests.benchmarks.validation.people import CARRIERS, SFREQ
from tests.graph.planted import fitted_labels

SOURCES = SourceSettings()
_VOLTS, _SENSOR_NOISE = 15e-6, 0.05  # as `spoil` has them


@dataclass(frozen=True)
class Cap:
    names: tuple[str, ...]
    positions: np.ndarray
    folder: Path

    def record(self, eeg, rng, *, artefacts=True):
        """Written as BIDS and opened, in place of the recording before it."""
        if artefacts:
            volts, _ = spoil(eeg, self.positions, SFREQ, rng)
        else:
            volts = _VOLTS * (eeg / eeg.std() + _SENSOR_NOISE * rng.standard_normal(eeg.shape))
        entities, types = {"sub": "01", "task": "rest"}, dict.fromkeys(self.names, "EEG")
        (path,) = write_recording(self.folder, entities, volts, SFREQ, types).glob("*.vhdr")
        return open_recording(Recording(self.folder, path, "eeg", tuple(entities.items())))


@dataclass(frozen=True)
class Localiser:
    head: HeadModel
    inverse: np.ndarray = field(repr=False)
    radius: float = SOURCES.region_radius

    @classmethod
    def of(cls, head, regularisation=SOURCES.regularisation):
        return cls(head, eloreta_filter(normalise_gain(head.gain), regularisation))

    def signals(self, cleaned):
        sensors = covariance(cleaned.data, cleaned.good)
        filters = region_filters(self.head, self.inverse, sensors, self.radius).weights
        return Signals(cleaned.data, filters, cleaned.sfreq, cleaned.good)

    def only(self, regions):
        head = replace(self.head, region_centres=self.head.region_centres[regions])
        return replace(self, head=head)


def caps_and_templates(sizes, centres, folder, grid_step, rng):
    """The template knows each channel by its name alone. One solution serves all caps."""
    caps, placements = {size: Cap(*standard_cap(size), folder) for size in sizes}, []
    for size, cap in caps.items():
        opened = cap.record(rng.standard_normal((size, 1000)), rng, artefacts=False)
        electrodes = Electrodes(cap.names, opened.positions, opened.landmarks, False)
        placements.append(place_electrodes(electrodes, template_scalp(), scale=True))
    grid = template_grid()[::grid_step]
    gain = template_gain(np.vstack([placement.positions for placement in placements]), grid)
    templates = [
        Localiser.of(replace(template_head(placement, own, centres), voxels=1000 * grid))
        for placement, own in zip(placements, np.split(gain, np.cumsum(sizes)[:-1]), strict=True)
    ]
    return caps, dict(zip(sizes, templates, strict=True))


def clean(opened, **settings):
    return clean_eeg(opened, CleaningSettings(**settings), seed=0, min_seconds=SOURCES.min_seconds)


def envelopes(signals):
    return envelopes_of(signals, CARRIERS, 1).whole


def broadband(signals):
    return filtered_correlation(covariance(signals.data, signals.good), signals.filters)


def baseline(signals, rng):
    surrogate = signals.data.copy()
    randomise_phases(surrogate, signals.good, rng)
    return envelopes(replace(signals, data=surrogate))


def communities(r, centres, k, effort, rng):
    """The prepared matrix and its central partition. `effort` is (fits, trials)."""
    weights = prepare_matrix(r, centres)
    labels = fitted_labels(weights, k, n_fits=effort[0], n_trials=effort[1], rng=rng)
    return weights, labels[central_fit(labels)]
