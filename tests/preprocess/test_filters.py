import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from bids_fcnet.preprocess.filters import filter_in_place, line_harmonics
from bids_fcnet.preprocess.loading import load_signals
from bids_fcnet.preprocess.outliers import tukey_fences
from bids_fcnet.preprocess.spans import runs, span_mask
from bids_fcnet.preprocess.spectra import Spectrum, find_low_pass
from tests.preprocess.recordings import opened, smooth_eeg


def tone(hertz, sfreq, n_times):
    return 1e-5 * np.sin(2 * np.pi * hertz * np.arange(n_times) / sfreq + 1)


@pytest.mark.parametrize("sfreq", [160, 250, 256, 512, 999.41, 2048])
def test_resampling_keeps_rhythms_in_place_and_lets_nothing_alias(tmp_path, sfreq):
    n_times = round(50 * sfreq)
    wanted = tone(11, sfreq, n_times) + tone(70, sfreq, n_times)
    signals = np.tile(wanted + 0.002 + (sfreq > 500) * 30 * tone(240, sfreq, n_times), (2, 1))
    recording = opened(tmp_path, ["Cz", "Pz"], signals, sfreq)
    loaded = load_signals(recording, [0, 1], low_pass=100, max_rate=250)
    assert loaded.sfreq == pytest.approx(min(sfreq, 250), rel=1e-3)
    expected = sum(tone(hertz, loaded.sfreq, loaded.data.shape[1]) for hertz in (11, 70)) + 0.002
    np.testing.assert_allclose(loaded.data[0, 50:-50], expected[50:-50], rtol=0, atol=2e-8)


def test_drift_and_mains_go_up_to_the_ends_of_each_stretch():
    good = np.abs(np.arange(15_000) - 7000) > 200
    drift = 1e-3 + 1e-8 * np.arange(15_000) + 5e-3 * (np.arange(15_000) > 7000)
    rhythm = tone(10, 250, 15_000)
    data = (rhythm + drift + 20 * tone(50, 250, 15_000) + 5 * tone(100, 250, 15_000))[None].copy()
    filter_in_place(data, 250, good, 0.5, line_harmonics(50, 125))
    assert np.abs(data[0] - rhythm)[good].max() < 2e-6
    assert not data[0, ~good].any()


def test_spectrum_matches_scipy():
    noise = np.random.default_rng(0).normal(size=(2, 5000))
    taper = signal.windows.hann(202)[1:-1]
    _, expected = signal.welch(noise, 100, taper, noverlap=50)
    np.testing.assert_allclose(Spectrum.of(noise, 100).power[:, 1:-1], expected[:, 1:-1], rtol=1e-4)


def test_a_low_pass_shows_in_the_spectrum_and_a_steep_brain_does_not():
    noise = np.random.default_rng(0).normal(size=(4, 30_000))
    brown = signal.lfilter([1], [1, -0.99], noise)
    filtered = signal.sosfiltfilt(signal.butter(8, 40, fs=500, output="sos"), brown)
    assert find_low_pass(Spectrum.of(brown, 500), range(4)) is None
    assert find_low_pass(Spectrum.of(filtered, 500), range(4)) == pytest.approx(40, abs=2.5)


def test_tukey_fences_match_the_reference(reference):
    case = reference("net")
    values = case["tukey_x"].ravel()
    np.testing.assert_allclose(tukey_fences(values, 0), case["tukey_quartiles"].ravel())
    low, high = tukey_fences(values, 3)
    np.testing.assert_array_equal(
        (values < low) | (values > high), case["tukey_outlier_k3"].ravel()
    )


@given(st.lists(st.booleans(), min_size=1, max_size=50))
def test_spans_and_masks_are_inverse(flags):
    mask = np.array(flags)
    spans = [(start / 160, stop / 160) for start, stop in runs(mask)]
    np.testing.assert_array_equal(span_mask(spans, 160, len(mask)), mask)


def test_faults_become_bad_channels_or_bad_times(tmp_path):
    names, _, eeg = smooth_eeg()
    eeg[0], eeg[1, ::3] = 0, np.nan
    eeg[2] = eeg[2].clip(-1e-5, 1e-5)
    eeg[3, 2500:2550] = np.nan
    eeg[4, 5000:5100] = 3e-3
    eeg[:, -200:] = 0
    loaded = load_signals(opened(tmp_path, names, eeg), range(32), low_pass=100, max_rate=250)
    faults = {names[0]: "flat", names[1]: "not a number", names[2]: "clipped"}
    assert loaded.bad_channels == faults
    bad = np.any(list(loaded.bad_times.values()), axis=0)
    np.testing.assert_allclose(runs(bad), [(2450, 2600), (4950, 5150), (9750, 10_000)], atol=3)
    assert np.isfinite(loaded.data).all()
    assert len(loaded.warnings) == 6
    assert "The last 0.8 s are flat" in " ".join(loaded.warnings)
