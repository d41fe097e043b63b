"""Matrices whose blocks are known, and fits to them."""

import numpy as np

from bids_fcnet.graph import fit_wsbm


def symmetric_noise(n, rng):
    """Unit variance, with NaN on the diagonal."""
    upper = np.triu(rng.normal(size=(n, n)), 1)
    return upper + upper.T + np.diag(np.full(n, np.nan))


def block_weights(means, labels, sd, rng):
    return np.asarray(means)[np.ix_(labels, labels)] + sd * symmetric_noise(len(labels), rng)


def group_correlations(labels, rng, n_people=6, n_samples=300):
    """The mean correlations of people whose nodes share a signal with their block, and centres."""
    shape = (labels.max() + 1, n_samples)
    people = [
        np.corrcoef(
            0.4 * rng.normal(size=shape)[labels] + rng.normal(size=(len(labels), n_samples))
        )
        for _ in range(n_people)
    ]
    return np.mean(people, axis=0), rng.uniform(-70, 70, (len(labels), 3))


def smooth_correlations(n, rng, n_sensors=40):
    """Correlations of sources blurred by a few sensors, as in EEG, and the sources' centres."""
    centres = rng.uniform(-1, 1, (n, 3))
    sensors = rng.normal(size=(n_sensors, 3))
    sensors *= 2 / np.linalg.norm(sensors, axis=1, keepdims=True)
    gain = 1 / np.square(centres[:, None] - sensors).sum(axis=2)
    gain -= gain.mean(axis=1, keepdims=True)
    sources = rng.lognormal(size=(n, 1)) * rng.normal(size=(n, 1000))
    return np.corrcoef(np.linalg.pinv(gain.T, rtol=0.02) @ gain.T @ sources), 70 * centres


def fitted_labels(weights, k, *, n_fits, n_trials, rng):
    """(n_fits, n), from successive draws of one generator."""
    rng = np.random.default_rng(rng)
    return np.array(
        [fit_wsbm(weights, k, n_trials=n_trials, rng=rng).labels for _ in range(n_fits)]
    )
