import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.ndimage import uniform_filter1d

from bids_fcnet.stats.temporal import temporal_correlation


def summaries(first, second):
    r = stats.pearsonr(first, second).statistic
    return r.mean(), r.std(), stats.skew(r)


def overlapping_windows(rng):
    """Time courses that are smooth, and that share a part among edges."""
    noise = rng.normal(size=(120, 30)) + rng.normal(size=(120, 1))
    return uniform_filter1d(noise, 9, axis=0)[10:-10]


@given(st.integers(20, 41))
def test_summaries_equal_those_of_surrogates_made_in_the_time_domain(n_windows):
    first, second = np.random.default_rng(n_windows).random((2, n_windows, 7))
    result = temporal_correlation(first, second, n_surrogates=3, rng=1)
    np.testing.assert_allclose(result.observed, summaries(first, second), atol=1e-12)
    turns = np.random.default_rng(1).uniform(0, 2 * np.pi, (3, n_windows // 2))
    for turn, null in zip(turns, result.null, strict=True):
        spectra = np.fft.rfft(first, axis=0)
        inner = (n_windows - 1) // 2
        spectra[1 : 1 + inner] *= np.exp(1j * turn[:inner, None])
        surrogate = np.fft.irfft(spectra, n_windows, axis=0)
        np.testing.assert_allclose(null, summaries(surrogate, second), atol=1e-12)


def test_independent_bands_are_seldom_called_dependent():
    rng = np.random.default_rng(0)
    p = [
        temporal_correlation(
            overlapping_windows(rng), overlapping_windows(rng), n_surrogates=99, rng=rng
        ).p
        for _ in range(300)
    ]
    assert (np.less_equal(p, 0.05).mean(axis=0) < 0.09).all()


@pytest.mark.parametrize("sign", [1, -1])
def test_dependence_of_either_sign_is_found(sign):
    rng = np.random.default_rng(0)
    first = overlapping_windows(rng)
    second = 2 * sign * first + overlapping_windows(rng)
    result = temporal_correlation(first, second, n_surrogates=99, rng=0)
    assert result.p[0] == 0.02
    assert [result.histogram.sum(), result.null_histogram.sum()] == pytest.approx([1, 1])


def test_a_constant_edge_is_left_out():
    first, second = np.random.default_rng(0).random((2, 40, 5))
    first[:, 0] = 1
    result = temporal_correlation(first, second, n_surrogates=19, rng=0)
    np.testing.assert_allclose(result.observed, summaries(first[:, 1:], second[:, 1:]))
