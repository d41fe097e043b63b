import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bids_fcnet.connectivity import envelope_connectome, envelope_correlation, morse_transform
from bids_fcnet.connectivity.bands import BANDS, CARRIERS, band_carriers, mean_correlation
from bids_fcnet.connectivity.broadband import covariance, filtered_correlation
from bids_fcnet.connectivity.connectome import envelopes_of
from bids_fcnet.connectivity.envelope_kernel import add_pair_sums, fill_polar
from bids_fcnet.connectivity.stretches import Signals
from bids_fcnet.connectivity.surrogates import randomise_phases


def coupled_noise(n_signals, n_times, seed=0):
    """The first half of the signals swell together."""
    rng = np.random.default_rng(seed)
    signals = rng.normal(size=(n_signals, n_times))
    signals[: n_signals // 2] *= np.exp(np.sin(np.arange(n_times) / 80))
    return signals


def off_diagonal(matrix):
    return matrix[..., ~np.eye(matrix.shape[-1], dtype=bool)]


def test_correlation_matches_the_reference(reference):
    case = reference("envelope")
    found = envelope_correlation(case["z_re"] + 1j * case["z_im"])
    np.testing.assert_allclose(off_diagonal(found), off_diagonal(case["hipp_r"]), atol=1e-10)
    assert np.isnan(np.diag(found)).all()


@pytest.mark.parametrize("n_times", [6000, 50_000])
def test_tuned_path_matches_mne_connectivity(n_times):
    from mne_connectivity import envelope_correlation as peer

    # At four samples a cycle nothing is decimated, so only single precision separates the two.
    signals = coupled_noise(6, n_times)
    coefficients = morse_transform(signals, 100, 25)[:, 11:-11]
    expected = peer([coefficients], log=True, absolute=False, verbose="error").get_data("dense")
    found = envelope_connectome(signals, 100, [25])[0]
    np.testing.assert_allclose(off_diagonal(found), off_diagonal(expected[0, :, :, 0]), atol=2e-4)


def test_decimation_adds_little_to_the_sampling_error():
    signals = np.random.default_rng(1).normal(size=(30, 30_000))
    exact = off_diagonal(envelope_correlation(morse_transform(signals, 250, 8)[:, 88:-88]))
    error = off_diagonal(envelope_connectome(signals, 250, [8])[0]) - exact
    assert error.std() < 0.25 * exact.std()


def test_kernel_matches_its_numpy_twin():
    values = np.random.default_rng(0).normal(size=(5, 2500, 2)).view(complex)[..., 0]
    polar, means, sums = np.empty((5, 3, 2500), "f4"), np.empty(5), np.zeros((5, 5, 5))
    fill_polar(values.astype(np.complex64), polar, means)
    add_pair_sums(polar, 2500, means, (0, 5), (0, 5), sums)
    level = np.log2(np.abs(values))
    for i, j in zip(*np.triu_indices(5, 1), strict=True):
        s = np.log2(np.abs(np.sin(np.angle(values[j]) - np.angle(values[i]))))
        twin = [s, s * s, s * level[i], s * level[j], level[i] * level[j]]
        np.testing.assert_allclose(sums[i, j] / 2500, np.mean(twin, axis=1), atol=5e-4)


def test_zero_lag_mixtures_of_independent_sources_are_not_coupled():
    rng = np.random.default_rng(0)
    mixed = (np.eye(12) + 0.8) @ rng.normal(size=(12, 100_000))
    assert off_diagonal(np.corrcoef(mixed)).min() > 0.8
    r = off_diagonal(envelope_connectome(mixed, 100, [8, 16]))
    assert abs(r.mean()) < 0.005
    assert np.abs(r).max() < 0.05


def test_planted_coupling_is_found_and_a_surrogate_loses_it():
    signals = coupled_noise(4, 30_000)
    good = np.arange(30_000) % 10_000 > 300
    before = envelope_connectome(signals, 100, [16], good=good)[0]
    spectra = np.fft.rfft(signals[:, good])
    randomise_phases(signals, good, np.random.default_rng(0))
    after = np.fft.rfft(signals[:, good])
    np.testing.assert_allclose(after * after[0].conj(), spectra * spectra[0].conj(), atol=1e-5)
    assert before[0, 1] > 0.3 > 0.05 > abs(before[2, 3])
    assert np.abs(off_diagonal(envelope_connectome(signals, 100, [16], good=good))).max() < 0.05


@given(st.integers(0, 1000), st.integers(-20, 20))
def test_sign_scale_and_order_do_not_matter(seed, exponent):
    rng = np.random.default_rng(seed)
    signals, order = coupled_noise(4, 2000, seed), rng.permutation(4)
    changed = (signals * rng.choice([-3, 0.5], (4, 1)) * 10.0**exponent)[order]
    expected = envelope_connectome(signals, 100, [12])[0][np.ix_(order, order)]
    np.testing.assert_allclose(envelope_connectome(changed, 100, [12])[0], expected, atol=2e-3)


def test_threads_change_no_bit():
    signals = coupled_noise(70, 3000)
    one, three = (envelope_connectome(signals, 100, [4, 20], n_threads=n) for n in (1, 3))
    np.testing.assert_array_equal(one, three)


def test_bad_samples_have_no_influence():
    signals, good = coupled_noise(4, 5000), np.arange(5000) // 500 != 4
    expected = envelope_connectome(signals, 100, [8], good=good)
    signals[:, ~good] = np.nan
    np.testing.assert_array_equal(envelope_connectome(signals, 100, [8], good=good), expected)
    with pytest.raises(ValueError, match="NaN"):
        envelope_connectome(signals, 100, [8])


def test_what_cannot_be_estimated_is_nan():
    signals = coupled_noise(5, 1000)
    signals[3], signals[4] = 7.0, -2 * signals[0]
    too_slow, fine, too_fast = envelope_connectome(signals, 100, [1, 10, 32])
    assert np.isnan([too_slow, too_fast]).all()
    assert np.isnan([*fine[3], fine[0, 4]]).all()
    assert np.isfinite([fine[0, 1], fine[1, 4]]).all()


def test_halves_and_amplitudes_come_from_the_same_pass():
    signals = np.hstack(
        [coupled_noise(4, 20_000), np.random.default_rng(1).normal(size=(4, 20_000))]
    )
    filters = np.diag([1.0, 1.0, 5.0, 1e-6])
    found = envelopes_of(
        Signals(signals, filters, 100, np.ones(40_000, bool)), np.array([8.0]), 1, halves=True
    )
    assert found.halves[0, 0, 0, 1] > 0.3 > 0.06 > abs(found.halves[1, 0, 0, 1])
    expected = np.exp(np.log(np.abs(morse_transform(filters @ signals, 100, 8))).mean(axis=1))
    np.testing.assert_allclose(found.amplitude[0], expected, rtol=0.01)


def test_broadband_correlation_matches_numpy():
    rng = np.random.default_rng(0)
    signals, filters = rng.normal(3, size=(6, 45_000)), rng.normal(size=(9, 6))
    good = rng.random(45_000) > 0.1
    found = filtered_correlation(covariance(signals, good), filters)
    expected = np.corrcoef(filters @ signals[:, good])
    np.testing.assert_allclose(off_diagonal(found), off_diagonal(expected), atol=1e-6)


def test_a_band_holds_its_lower_edge_and_averages_in_fisher_z():
    assert CARRIERS[band_carriers(*BANDS["alpha"])].round(1).tolist() == [8, 9.5, 11.3]
    assert sum(len(band_carriers(*edges)) for edges in BANDS.values()) == 23
    mean = mean_correlation(np.array([0.0, 0.8, np.nan]).reshape(3, 1, 1))
    assert mean.item() == pytest.approx(0.5)
