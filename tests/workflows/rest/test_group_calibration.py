"""The group's tests on seeded studies without an effect, and its choice of a planted K."""

import numpy as np
import pytest

from bids_fcnet.connectivity import envelope_connectome
from bids_fcnet.connectivity.bands import fisher_z, mean_correlation
from bids_fcnet.connectivity.surrogates import randomise_phases
from bids_fcnet.derivatives.names import Stem
from bids_fcnet.derivatives.records import find_records
from bids_fcnet.derivatives.writer import Writer
from bids_fcnet.execution.cache import Cache
from bids_fcnet.execution.units import Context, Site
from bids_fcnet.execution.workers import Workers
from bids_fcnet.graph.smallworld import small_world_sweep
from bids_fcnet.settings import GroupSettings
from bids_fcnet.stats.curves import curve_test
from bids_fcnet.stats.design import Design
from bids_fcnet.stats.permutation import permutation_t
from bids_fcnet.workflows.rest.group.blockcount import Count, select_count
from bids_fcnet.workflows.rest.group.masks import shared_mask
from bids_fcnet.workflows.rest.group.people import people_of
from tests.workflows.rest.group_outputs import at_all_carriers, noisy, write_outputs


def test_curves_from_null_matrices_differ_by_chance_only_under_a_shared_mask():
    rng, design, rejected = np.random.default_rng(0), Design.paired(8), []

    def curves(matrices, mask):
        sweeps = (
            small_world_sweep(fisher_z(r), [0.4], rng=rng, order=mask.order) for r in matrices
        )
        return np.array([sweep.sigma for sweep in sweeps])

    for _ in range(200):
        first, second = noisy(np.full((2, 8, 20, 20), 0.2), rng)
        pooled = shared_mask(mean_correlation(np.array([first, second])))
        shared = curves(first, pooled) - curves(second, pooled)
        own = curves(first, shared_mask(first)) - curves(second, shared_mask(second))
        tests = (curve_test(each, design, n_permutations=199, rng=rng) for each in (shared, own))
        rejected.append([test.p <= 0.05 for test in tests])
    shared_rate, own_rate = np.mean(rejected, axis=0)
    assert 0.015 <= shared_rate <= 0.09 and own_rate > 0.2


def excess_over_baseline(rng, swell_depth):
    """At 8 and 16 Hz, of mixed Gaussian sources whose 8 Hz rhythms may swell together."""
    times = np.arange(1024) / 64
    sources = rng.normal(size=(6, len(times)))
    swell = np.exp(swell_depth * np.sin(2 * np.pi * 0.4 * times))
    near = np.abs(np.fft.rfftfreq(len(times), 1 / 64) - 8) < 1.5
    sources += 3 * swell * np.fft.irfft(np.fft.rfft(rng.normal(size=sources.shape)) * near)
    signals, means = rng.normal(size=(6, 6)) @ sources, []
    for _ in ("recorded", "baseline"):
        means.append(np.nanmean(fisher_z(envelope_connectome(signals, 64, [8, 16])), axis=(1, 2)))
        randomise_phases(signals, np.ones(len(times), dtype=bool), rng)
    return means[0] - means[1]


def test_mixed_gaussian_sources_exceed_their_baseline_by_chance_only():
    rng = np.random.default_rng(0)

    def study(swell_depth):
        excess = [excess_over_baseline(rng, swell_depth) for _ in range(8)]
        outcome = permutation_t(excess, Design.paired(8), n_permutations=199, rng=rng)
        return (outcome.p_corrected <= 0.05) & (outcome.estimate > 0)

    assert np.mean([study(0).any() for _ in range(60)]) <= 0.08
    assert study(1).tolist() == [True, False]


@pytest.mark.parametrize("k", [3, 4, 6])
def test_the_planted_number_of_communities_is_chosen(tmp_path, k):
    rng, labels = np.random.default_rng(k), np.arange(60) % k
    mean = np.where(np.equal.outer(labels, labels), 0.3, 0.1)
    for sub in "123":
        matrices = noisy(at_all_carriers(mean), rng), noisy(mean, rng, sd=0.1)
        write_outputs(tmp_path, {"sub": sub, "task": "rest"}, *matrices)
    people = people_of(tmp_path, (record.stem for record in find_records(tmp_path)))
    site, writer = Site(tmp_path, Cache(tmp_path / ".work"), 0), Writer(tmp_path, (), {}, 0)
    context = Context(site, Stem.group(atlas="Toy"), writer, Workers())
    settings = GroupSettings(k_range=(2, 8), k_fits=8, k_trials=20)
    assert select_count(context, people, settings, 5) == Count(k, "stability")
