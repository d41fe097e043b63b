import numpy as np
import pytest

from bids_fcnet.preprocess.contacts import filter_stretches
from bids_fcnet.preprocess.contacts_tones import choose_notches, find_tones
from bids_fcnet.preprocess.spectra import Spectrum

TIME = np.arange(256 * 30) / 256


@pytest.mark.parametrize(("hertz", "gain"), [(0.5, 0), (2, 0.5), (10, 1), (60, 0), (120, 0.5)])
def test_gains(hertz, gain):
    wave = np.sin(2 * np.pi * hertz * TIME + 1)
    data = wave[None].astype(np.float32)
    filter_stretches(data, 256, np.ones(len(TIME), bool), [60])
    # The mains must be gone up to the very ends.
    inner = slice(None) if hertz == 60 else slice(1000, -1000)
    np.testing.assert_allclose(data[0, inner], gain * wave[inner], atol=0.01)


def test_a_fault_does_not_ring_into_its_neighbours():
    good = np.abs(TIME - 15) > 1
    data = np.where(good, np.sign(TIME - 15), 1e6)[None].astype(np.float32)
    filter_stretches(data, 256, good, [60])
    assert np.abs(data).max() < 1e-6


def test_folded_harmonics_are_notched_and_other_tones_reported():
    signals = np.random.default_rng(0).normal(size=(8, len(TIME)))
    signals += sum(np.sin(2 * np.pi * hertz * TIME) for hertz in (10, 60, 180, 83))
    warnings = []
    tones = find_tones(Spectrum.of(signals, 256), range(8), 120)
    assert choose_notches(60, tones, 256, 256, warnings) == [60, 76, 120]
    assert "76 Hz. They were notched" in warnings[0]
    assert "steady tone at 83 Hz" in warnings[1]
