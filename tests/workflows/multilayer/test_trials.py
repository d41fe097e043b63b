"""Runs, sessions, conditions and bands as users bring them, and what is refused."""

import json

import numpy as np
import pandas as pd
import pytest

from bids_fcnet.run import main
from bids_fcnet.simulate.files import start_dataset, write_recording
from bids_fcnet.simulate.noise import coloured_noise, pink
from bids_fcnet.simulate.scalp import standard_cap

OPTIONS = ["--preset", "quick", "--nprocs", "1", "--skip-bids-validation"]
EVENTS = pd.DataFrame(
    {
        "onset": np.arange(16) + 0.2,  # the first epoch begins before the recording
        "duration": 0,
        "trial_type": ["go"] * 10 + ["stop"] * 6,
        "code": ["01", "2"] * 8,
    }
)


def record(bids, sfreq=128, events=EVENTS, flat=(), **entities):
    names, positions = standard_cap(19)
    mixing = np.exp(-np.linalg.norm(positions[:, None] - positions, axis=2) / 0.08)
    noise = coloured_noise((19, 17 * sfreq), sfreq, pink, np.random.default_rng(sfreq))
    channels = dict.fromkeys(names, "EEG")
    signals = 1e-5 * mixing @ noise * ~np.isin(names, flat)[:, None]
    write_recording(bids, entities, signals, sfreq, channels, events=events)


@pytest.fixture
def bids(tmp_path):
    people = pd.DataFrame({"participant_id": ["sub-01"]})
    start_dataset(tmp_path / "bids", "Noise", "", people)
    return tmp_path / "bids"


def run(bids, *arguments, level="participant", settings=""):
    config = bids.parent / "settings.toml"
    config.write_text(f"[cleaning]\nica = 'off'\n[multilayer]\nn_pairings = 199\n{settings}")
    out = bids.parent / "out"
    return main([str(bids), str(out), level, "--config", str(config), *OPTIONS, *arguments])


def stored(bids, pattern):
    (path,) = (bids.parent / "out").rglob(pattern)
    if path.suffix == ".json":
        return json.loads(path.read_bytes())
    return pd.read_csv(path, sep="\t", dtype={"condition": str})


def test_runs_are_pooled_and_other_tasks_skipped_with_numeric_labels_and_rihaczek(bids):
    record(bids, sub="01", task="stop", run="1")
    record(bids, 200, sub="01", task="stop", run="2")
    record(bids, events=None, sub="01", task="stop", run="3")
    record(bids, events=None, sub="01", task="rest")
    record(bids, events=None, sub="02", task="rest")
    choice = ["--conditions", "01", "2", "--condition-column", "code"]
    bands = "band_names = ['a', 'b', 'c']\nband_lows = [4, 40, 70]\nband_highs = [7, 60, 90]"
    assert run(bids, *choice, "--phase-estimator", "rihaczek", settings=bands) == 0

    trials = stored(bids, "sub-01_task-stop_desc-trials_qc.tsv")
    assert trials.query("condition == '01'")["status"].value_counts().to_dict() == {
        "used": 14,
        "outside the recording": 2,
    }
    assert (trials["status"] == "spare").sum() == 2
    sidecar = stored(bids, "*desc-multilayer01_relmat.json")
    assert sidecar["Bands"] == {"a": [4, 7], "b": [40, 51]}
    warnings = " ".join(sidecar["Warnings"])
    for words in ("run-3", "b was trimmed", "c (70 to 90 Hz) was dropped", "is quadratic"):
        assert words in warnings
    assert "is quadratic" in " ".join(stored(bids, "*multilayer2_partition.json")["Warnings"])
    assert not list((bids.parent / "out").rglob("*task-rest*"))


def test_sessions_count_as_one_person_and_a_lost_events_file_fails_only_its_owner(bids):
    events = EVENTS.assign(trial_type="go")
    record(bids, 128, events, sub="01", ses="a", task="stop")
    record(bids, 160, events, sub="01", ses="b", task="stop")
    record(bids, events=None, sub="02", ses="a", task="stop")
    assert run(bids, "--conditions", "go") == 65
    assert run(bids, level="group") == 0
    assert set(stored(bids, "task-stop_desc-pairing_stats.tsv")["n"]) == {1}
    assert len(stored(bids, "task-stop_desc-multilayer_metrics.tsv")) == 2
    warnings = " ".join(stored(bids, "task-stop_desc-multilayerGo_partition.json")["Warnings"])
    assert "sub-02_ses-a_task-stop has no events" in warnings
    assert "gave 31 to 51 Hz, 31 to 64 Hz" in warnings


@pytest.fixture(scope="module")
def doubtful(tmp_path_factory):
    """Both levels on two runs: the first has a flat channel, and the second a high-pass."""
    bids = tmp_path_factory.mktemp("doubtful") / "bids"
    start_dataset(bids, "Noise", "", pd.DataFrame({"participant_id": ["sub-01"]}))
    record(bids, flat=["Cz"], sub="01", task="stop", run="1")
    record(bids, sub="01", task="stop", run="2")
    filters = {"HardwareFilters": {"Highpass": {"cutoff (Hz)": 6}}}
    sidecar = bids / "sub-01/eeg/sub-01_task-stop_run-2_eeg.json"
    sidecar.write_text(json.dumps(json.loads(sidecar.read_bytes()) | filters))
    settings = "alpha = 0.01\n[exclusion]\nmax_bad_channels = 0"
    assert run(bids, "--conditions", "go", settings=settings) == 0
    assert run(bids, level="group", settings=settings) == 0
    return bids


def test_bands_begin_at_the_highest_high_pass_of_the_runs(doubtful):
    sidecar = stored(doubtful, "sub-01_*desc-multilayerGo_relmat.json")
    assert sidecar["Bands"]["theta"] == [6, 7]
    assert "theta was trimmed to 6 to 7 Hz" in " ".join(sidecar["Warnings"])


def test_what_cleaning_finds_in_one_of_several_runs_names_that_run(doubtful):
    warnings = stored(doubtful, "sub-01_*desc-multilayerGo_relmat.json")["Warnings"]
    assert "task-stop_run-1: These channels are flat and count as bad: Cz." in warnings


def test_too_few_shuffles_for_the_level_are_not_taken_for_a_lack_of_coupling(doubtful):
    warnings = " ".join(stored(doubtful, "sub-01_*desc-pairing_stats.json")["Warnings"])
    assert "smallest corrected p is 0.03" in warnings


def test_the_group_says_that_it_applies_no_exclusion_limits(doubtful):
    warnings = " ".join(stored(doubtful, "task-stop_desc-pairing_stats.json")["Warnings"])
    assert "[exclusion] apply to the rest analysis only" in warnings


@pytest.mark.parametrize(
    ("events", "arguments", "message"),
    [
        (None, ["go"], "has no events: its events.tsv is missing or empty"),
        (EVENTS, ["stp"], "no 'stp' in its column trial_type. Did you mean 'stop'?"),
        (EVENTS, ["01"], "add --condition-column code"),
        (EVENTS, ["01", "--condition-column", "cod"], "no column 'cod'. Did you mean 'code'?"),
        (EVENTS, ["go", "stop"], "too few trials of 'stop': 6, and 10 are needed"),
        (pd.concat([EVENTS] * 2), ["stop"], "too few trials of 'stop': 6"),
        (EVENTS, ["go"], "too few clean trials of 'go': 9 of 10 (1 outside the recording)"),
    ],
)
def test_refusals_say_what_to_do(bids, events, arguments, message):
    record(bids, events=events, sub="01", task="stop")
    assert run(bids, "--conditions", *arguments) == 65
    assert message in stored(bids, "*_provenance.json")["Error"]


def test_conditions_that_would_share_a_file_are_refused(bids):
    record(bids, sub="01", task="stop")
    assert run(bids, "--conditions", "no_go", "nogo") == 64
