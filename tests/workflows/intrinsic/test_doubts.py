"""What the intrinsic analysis cannot use, it must name."""

import json

import numpy as np
import pandas as pd
import pytest

from bids_fcnet.derivatives.formats import read_array, read_json
from bids_fcnet.run import main
from bids_fcnet.simulate.files import start_dataset, write_recording

CUES = pd.DataFrame({"onset": np.arange(2, 14), "duration": 0, "trial_type": "cue"})
SETTINGS = """\
[exclusion]
min_usable_seconds = 600
[group]
covariates = ["age"]
[intrinsic]
bands = ["theta", "alpha", "beta"]
measures = ["plv"]
n_surrogates = 19
[[intrinsic.states]]
name = "cued"
task = "motor"
events = ["cue"]
window = [0, 1]
"""


def record(bids, datatype, events=None, grid="G", **entities):
    signals = np.random.default_rng(0).normal(0, 2e-5, (5, 16 * 128))
    channels = {f"{grid}{number}": "EEG" if datatype == "eeg" else "ECOG" for number in range(5)}
    entities = {"sub": "01", **entities}
    return write_recording(bids, entities, signals, 128, channels, datatype=datatype, events=events)


def new_dataset(root):
    people = pd.DataFrame({"participant_id": ["sub-01"], "age": [30]})
    start_dataset(root / "bids", "Noise", "", people)
    return root / "bids"


@pytest.fixture(scope="module")
def out(tmp_path_factory, run_intrinsic):
    """Rest was recorded through a high-pass, and the second motor run has lost its events."""
    bids = new_dataset(tmp_path_factory.mktemp("doubts"))
    record(bids, "ieeg", CUES, task="motor", run="1")
    record(bids, "ieeg", task="motor", run="2")
    sidecar = record(bids, "ieeg", task="rest") / "sub-01_task-rest_ieeg.json"
    filters = {"HardwareFilters": {"Highpass": {"cutoff (Hz)": 8}}}
    sidecar.write_text(json.dumps(json.loads(sidecar.read_bytes()) | filters))
    assert run_intrinsic(bids, SETTINGS) == 0
    assert run_intrinsic(bids, SETTINGS, "group") == 0
    return bids.parent / "out"


def test_a_band_below_the_recordings_high_pass_is_undefined(out):
    path = out / "sub-01/ieeg/sub-01_task-rest_desc-plvRest_relmat.h5"
    assert np.isnan(read_array(path, "matrix")[:, 0, 1]).tolist() == [True, False, False]
    assert "high-pass of 8 Hz" in read_json(path.with_suffix(".json"))["UndefinedBands"]["theta"]


def test_a_run_without_the_states_events_is_named(out):
    warnings = read_json(out / "sub-01/ieeg/sub-01_task-motor_desc-plvCued_relmat.json")["Warnings"]
    (warning,) = [text for text in warnings if "none of the events" in text]
    assert "run-2" in warning and "run-1" not in warning


def test_the_group_names_the_settings_that_it_does_not_apply(out):
    warnings = " ".join(read_json(out / "group/desc-intrinsic_stats.json")["Warnings"])
    assert "[exclusion] apply to the rest analysis only" in warnings
    assert "covariates do not apply" in warnings


def test_a_damaged_copy_of_the_qc_file_is_replaced(tmp_path):
    bids, out = new_dataset(tmp_path), tmp_path / "out"
    record(bids, "eeg", task="rest")
    usual = out / "sub-01/eeg/sub-01_task-rest_desc-preproc_qc.json"
    usual.parent.mkdir(parents=True)
    usual.write_text('{"BadChannels": [')
    options = ["--analysis", "intrinsic", "--nprocs", "1", "--skip-bids-validation"]
    assert main([str(bids), str(out), "participant", *options]) == 0
    own = usual.with_name("sub-01_task-rest_desc-preprocIntrinsic_qc.json")
    assert usual.read_bytes() == own.read_bytes()


def test_a_recording_that_two_selections_analysed_is_named(tmp_path, run_intrinsic):
    """Two grids get a result each; one grid alone gets the session's name."""
    bids, settings = new_dataset(tmp_path), SETTINGS.partition("[[")[0]
    for grid in "AB":
        record(bids, "ieeg", grid=grid, task="rest", acq=grid)
    assert run_intrinsic(bids, settings) == 0
    for path in bids.rglob("*acq-B*"):
        path.unlink()
    assert run_intrinsic(bids, settings) == run_intrinsic(bids, settings, "group") == 0
    warnings = read_json(tmp_path / "out/group/desc-intrinsic_stats.json")["Warnings"]
    assert any("each left results of sub-01_task-rest_acq-A," in text for text in warnings)


def test_the_methods_tell_only_of_what_ran(out):
    """Five contacts without positions allow no sign-flip test, and one person no t-test."""
    text = (out / "logs/CITATION.md").read_text()
    for fact in ("sampled at 128 Hz.", "notched at 50 Hz", "For trial states", "For continuous"):
        assert fact in text
    assert [
        word for word in ("eigenmodes", "resampled", "t-test", "amplitude c") if word in text
    ] == []


def test_the_stored_spectrum_is_that_of_the_noise_and_shows_the_notch(out):
    path = out / "sub-01/ieeg/sub-01_task-rest_desc-preprocSpectrum_qc.tsv"
    power = pd.read_csv(path, sep="\t").set_index(["stage", "frequency"])["median"]
    white = 20**2 / 64
    assert power["after"].loc[10:40].mean() == pytest.approx(white, rel=0.15)
    assert power["after", 50] < white / 10 < power["before", 50]
