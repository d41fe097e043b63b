"""What would make a group's numbers mislead is kept out, refused or named."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import bids_fcnet
from bids_fcnet.connectivity.bands import carrier_index
from bids_fcnet.derivatives.formats import plain, read_json
from bids_fcnet.derivatives.records import find_records
from bids_fcnet.settings import (
    CleaningSettings,
    ExtraSettings,
    HeadSettings,
    NetworkSettings,
    Settings,
)
from bids_fcnet.workflows.rest.group.stored import on_overruled_settings
from tests.workflows.rest.group_outputs import (
    at_all_carriers,
    group_table,
    noisy,
    page_text,
    run_group,
    write_outputs,
)

N = 20
NETWORKS = NetworkSettings(densities=(0.4, 1.0), communities=2, n_fits=1, n_trials=1)
CONTRAST = "desc-session02Vs01"
ODD_ONE = Settings(random_seed=1, head=HeadSettings(effort="quick"))


def write_person(root, sub="01", ses="01", **more):
    """Session 02 adds a constant, and a module at 16 Hz. At 4 Hz few edges are positive."""
    rng, envelope = np.random.default_rng(int(sub)), at_all_carriers(np.full((N, N), np.nan))
    for hertz, mean in ((4, -0.06), (8, 0.015), (16, 0.015)):
        envelope[carrier_index(hertz)] = noisy(np.full((N, N), mean), rng) + 0.1 * (ses == "02")
    envelope[carrier_index(16), :8, :8] += 0.6 * (ses == "02")
    entities, broadband = {"sub": sub, "ses": ses, "task": "rest"}, noisy(np.zeros((N, N)), rng)
    write_outputs(root, entities, envelope, broadband, networks=NETWORKS, **more)


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("doubts") / "out"
    for index in range(1, 9):
        made_with = ODD_ONE if index == 2 else Settings()
        for ses, channels in (("01", 32), ("02", 64)):
            write_person(root, f"0{index}", ses, made_with=made_with, ChannelCount=channels)
    for sidecar in root.glob("sub-03/eeg/*motifs_metrics.json"):
        sidecar.write_text(json.dumps(read_json(sidecar) | {"SoftwareVersion": "0.0.1"}))
    shutil.copytree(root / "sub-01", root / "sub-01_old")
    people = pd.DataFrame({"participant_id": [f"sub-0{index}" for index in range(1, 10)]})
    flags = ("--contrast", "session", "02", "01", "--communities", "2")
    assert run_group(root, *flags, participants=people) == 0
    return root


@pytest.fixture(scope="module")
def page(root):
    return page_text(root)


@pytest.fixture
def copy(root, tmp_path):
    return shutil.copytree(root, tmp_path / "out", ignore=shutil.ignore_patterns(".work", "*_old"))


def test_a_contrast_compares_curves_at_equal_real_densities(root, page):
    curves = group_table(root, f"{CONTRAST}Smallworld_metrics.tsv", "rest").query("frequency == 8")
    np.testing.assert_allclose(curves.query("density == 0.4")["density_reached"], 0.4)
    whole = group_table(root, f"{CONTRAST}Curves_stats.tsv", "rest").query("measure == 'sigma'")
    whole = whole.set_index("frequency")
    assert whole["densities"][8] == 0.4 and whole["p"][8] > 0.05
    assert np.isnan(whole["p"][4]) and "too few positive edges" in whole["reason"][4]
    points = group_table(root, f"{CONTRAST}Densities_stats.tsv", "rest").dropna(subset="p")
    assert set(zip(points["frequency"], points["density"], strict=True)) == {(8, 0.4), (16, 0.4)}
    assert "are not tested at 4 Hz" in page and "from 1 up, some have too few" in page


@pytest.mark.parametrize(
    "phrase",
    [
        "differ at 16 Hz, where mean connectivity does too",
        "tests between carriers compare graphs of unequal real density",
        "numbers of channels are mixed (32 for sub-01,",
        "compares caps of 64 channels on average with 32",
        "different values of head.effort (standard for sub-01, sub-03,",
        "different random seeds (0 for sub-01, sub-03,",
        "0.0.1 for sub-03)",
        "networks.densities, networks.n_fits, networks.n_trials had no effect",
    ],
)
def test_the_page_warns(page, phrase):
    assert phrase in page


def test_the_quality_table_has_each_recording_once_with_its_channels(root):
    assert group_table(root, "desc-recordings_qc.tsv")["channels"].tolist() == [32, 64] * 8


def test_the_first_sidecars_name_the_absent(root):
    sidecar = read_json(root / "group/task-rest_atlas-Toy_desc-envelope_relmat.json")
    assert "people who have no results: 09." in " ".join(sidecar["Warnings"])


def test_only_settings_that_were_asked_for_count_as_overruled():
    stored = Settings(networks=NETWORKS, extras=ExtraSettings(measures=("wpli", "imcoh")))
    same = Settings(
        networks=NetworkSettings(communities=7), extras=ExtraSettings(measures=("imcoh", "wpli"))
    )
    assert on_overruled_settings(same, plain(stored)) == []
    (note,) = on_overruled_settings(Settings(extras=ExtraSettings(baseline=False)), plain(stored))
    assert "give for extras.baseline had no effect" in note


def test_copies_of_folders_and_records_are_skipped_and_logged(copy, caplog, monkeypatch):
    monkeypatch.setattr("bids_fcnet.derivatives.records.log.propagate", True)
    shutil.copytree(copy / "sub-01", copy / "sub-10")
    shutil.copytree(copy / "sub-01/eeg", copy / "sub-01/eeg_old")
    record = next(copy.glob("sub-02/eeg/*_provenance.json"))
    shutil.copy(record, record.with_name(record.name.replace("_prov", "_old_prov")))
    assert len(list(find_records(copy))) == len(list(find_records(copy))) == 16
    assert len({text for text in caplog.messages if "was ignored" in text}) == 3


@pytest.mark.parametrize(
    ("made_with", "code"),
    [
        (Settings(), 0),
        (Settings(cleaning=CleaningSettings(ica="off")), 65),
        (Settings(random_seed=1), 65),
        (Settings(head=HeadSettings(model="template")), 65),
    ],
)
def test_the_quality_file_of_another_atlas_counts_only_if_made_alike(
    tmp_path, capsys, made_with, code
):
    root = tmp_path / "out"
    write_person(root, atlas="AICHA", DeepRegions=1)
    write_person(root, atlas="Other", DeepRegions=2, made_with=made_with)
    assert run_group(root, "--atlas", "AICHA", "--dry-run") == code
    said = " ".join(capsys.readouterr().err.split())
    assert ("Run the participant level again with this atlas" in said) == bool(code)


def test_loading_warns_of_a_group_whose_participants_changed(copy):
    bids_fcnet.load(copy)  # warnings are errors here
    shutil.rmtree(copy / "sub-08")
    write_person(copy, UsableSeconds=1.0, made_with=ODD_ONE)
    with pytest.warns(UserWarning, match="outdated: sub-01_ses-01.*, sub-08_ses-01") as caught:
        bids_fcnet.load(copy)
    assert caught[0].filename == __file__


def test_loading_warns_of_results_that_a_failed_run_left(copy):
    (record,) = copy.glob("group/*_provenance.json")
    record.write_text(json.dumps(read_json(record) | {"Error": "Memory ran out."}))
    with pytest.warns(UserWarning, match="last run failed. Memory ran out"):
        bids_fcnet.load(copy)


def test_loaded_labels_stay_text(root):
    results, name = bids_fcnet.load(root), CONTRAST.removeprefix("desc-")
    assert set(results.table(f"{name}Connectivity", suffix="metrics")["level"]) == {"01", "02"}
    edges = results.table(f"{name}Edges")
    assert (edges["node_a"][0], edges["node_b"][0]) == ("000", "001")
