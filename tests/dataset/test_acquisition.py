"""Rate, duration, mains, low-pass and reference."""

import pytest

from tests.dataset.builders import assert_as_clean, build, make_signals, replace_in, said


def test_rounded_sampling_interval(eeg):
    replace_in(eeg.recording.path, "SamplingInterval=5000.0", "SamplingInterval=5000.0000005")
    assert said(assert_as_clean(eeg).repairs, "read as 200")


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("SamplingFrequency", 250, "rate of 250 Hz"),
        ("RecordingDuration", 60, "duration of 60 s"),
        ("EEGReference", "placed on FCz", "reference electrode FCz"),
    ],
)
def test_sidecar_that_disagrees_with_the_file(any_format, key, value, words):
    any_format.change_json("json", **{key: value})
    assert said(assert_as_clean(any_format, warned=True).warnings, words)


def test_reference_that_is_in_the_file(eeg):
    eeg.change_json("json", EEGReference="CZ")
    assert not assert_as_clean(eeg).warnings


@pytest.mark.parametrize(
    ("stated", "true", "used", "warning"),
    [("n/a", 60, 60, None), ("n/a", 0, None, "no peak"), (50, 60, 50, "at 60"), (60, 0, 60, None)],
)
def test_mains_in_the_spectrum(eeg, stated, true, used, warning):
    eeg.rewrite_signal(signals=make_signals(len(eeg.names), line_frequency=true))
    eeg.change_json("json", PowerLineFrequency=stated)
    opened = eeg.open()
    assert opened.line_frequency == used
    assert said(opened.warnings, warning) if warning else not opened.warnings


@pytest.mark.parametrize(
    ("filters", "lowpass"),
    [
        ({"Lowpass": {"Hz": 45}}, 45),
        ({"LowpassFilter": {"CutoffFrequency": "70 Hz", "Order": 80}}, 70),
        ({"Anti-aliasing filter": {"half-amplitude cutoff (Hz)": 80, "Roll-off": 12}}, 80),
        ({"Band-pass": {"low cutoff": 12, "high cutoff": 40}}, 40),
        ({"bandpass": "0.1-40 Hz"}, 40),
        ({"FIR": {"type": "lowpass", "cutoff": 30, "taps": 15}}, 30),
        ("high-pass 1 Hz, low-pass at 35 Hz", 35),
        ({"Highpass": {"cutoff": 20}, "Notch": {"frequency": 50}}, None),
        ({"Lowpass": {"Hz": 350}}, None),
    ],
)
def test_lowpass_in_the_sidecar(eeg, filters, lowpass):
    eeg.change_json("json", SoftwareFilters=filters)
    assert eeg.open().lowpass == lowpass


@pytest.mark.parametrize(("low", "high", "lowpass"), [(1, 70, 70), (70, 1, 70), (0, 0.15, None)])
def test_lowpass_in_either_column(either, low, high, lowpass):
    either.change_table("channels.tsv", low_cutoff=low, high_cutoff=high)
    assert either.open().lowpass == lowpass


@pytest.mark.parametrize(
    ("filters", "cutoff", "highpass"),
    [
        ("n/a", 2, 2),
        ({"Highpass": {"Cutoff (Hz)": 1.5}, "Lowpass": {"Cutoff (Hz)": 6}}, 0.1, 1.5),
        ({"HighpassFilter": {"order": 4}}, "n/a", None),
        ({"high-pass": "time constant 5 s"}, "n/a", None),
    ],
)
def test_highpass_is_the_highest_that_is_stated(tmp_path, filters, cutoff, highpass):
    built = build(tmp_path)
    built.change_json("json", SoftwareFilters=filters)
    built.change_table("channels.tsv", low_cutoff=cutoff, high_cutoff=70)
    assert built.open().highpass == highpass
    assert built.open().warnings == ()
