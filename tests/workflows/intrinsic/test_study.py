import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bids_fcnet.derivatives.formats import read_array, read_json, read_table
from bids_fcnet.simulate.intrinsic import STATES_TOML, simulate_intrinsic_study

SETTINGS = f"""\
[intrinsic]
bands = ["alpha", "gamma"]
measures = ["amplitude", "imcoh"]
n_surrogates = 99
{STATES_TOML}"""


@pytest.fixture(scope="module")
def out(tmp_path_factory, run_intrinsic):
    """The second person has no speech task, and a contact that is bad in one other."""
    bids = tmp_path_factory.mktemp("intrinsic") / "bids"
    simulate_intrinsic_study(bids, n_participants=2, grid=(4, 5), seconds=60)
    for path in bids.glob("sub-02/ieeg/*speech*"):
        path.unlink()
    path = bids / "sub-02/ieeg/sub-02_task-motor_channels.tsv"
    channels = read_table(path).assign(status=["bad"] + ["good"] * 19)
    channels.to_csv(path, sep="\t", index=False, na_rep="n/a")
    assert run_intrinsic(bids, SETTINGS) == 0
    assert run_intrinsic(bids, SETTINGS, "group") == 0
    return bids.parent / "out"


def own(out, tail, person="sub-01"):
    return out / person / "ieeg" / f"{person}_{tail}"


@pytest.mark.parametrize(
    "tail",
    ["task-rest_desc-imcohRest", "task-motor_desc-imcohMotorAfter", "desc-architectureImcoh"],
)
def test_the_planted_networks_and_lags_are_recovered(out, tail):
    truth = read_table(out.parent / "bids/sourcedata/networks.tsv")[:20]
    network, lag = truth["network"].to_numpy(), truth["lag"].to_numpy()
    planted = (network == network[:, None]) * np.abs(np.sin(lag - lag[:, None]))
    matrix, upper = read_array(own(out, f"{tail}_relmat.h5"), "matrix"), np.triu_indices(20, 1)
    assert (matrix.shape, matrix.dtype) == ((2, 20, 20), np.float32)
    np.testing.assert_array_equal(matrix, matrix.mT)
    assert np.isnan(np.diag(matrix[1])).all()
    assert np.corrcoef(matrix[1][upper], planted[upper])[0, 1] > 0.6


def test_static_values_and_halves_are_means_of_the_stored_windows(out):
    static = own(out, "task-rest_desc-imcohRest_relmat.h5")
    dynamic = own(out, "task-rest_desc-dynamicImcohRest_relmat.h5")
    edges, pairs = read_array(dynamic, "alpha/edges"), tuple(read_array(dynamic, "pairs").T)
    onsets = read_array(dynamic, "alpha/onset")
    assert onsets.tolist() == list(range(51))
    means = [edges.mean(axis=0), edges[:21].mean(axis=0), edges[30:].mean(axis=0)]
    stored = [read_array(static, "matrix")[0], *read_array(static, "halves")[:, 0]]
    np.testing.assert_allclose([matrix[pairs] for matrix in stored], means, atol=1e-6)


def test_windows_stay_inside_their_blocks(out):
    onsets = read_array(own(out, "task-nback_desc-dynamicImcohTwoBack_relmat.h5"), "alpha/onset")
    assert onsets.tolist() == [*range(1, 20), *range(31, 50)]


def test_similarity_and_its_loss_follow_from_the_matrices(out):
    rest, upper = own(out, "task-rest_desc-imcohRest_relmat.h5"), np.triu_indices(20, 1)
    task = read_array(own(out, "task-nback_desc-imcohTwoBack_relmat.h5"), "matrix")[0]
    r = np.corrcoef(read_array(rest, "matrix")[0][upper], task[upper])[0, 1]
    ceiling = np.corrcoef(read_array(rest, "halves")[:, 0, *upper])[0, 1]
    table = read_table(own(out, "desc-intrinsic_stats.tsv"))
    row = table.query(
        "test == 'fourier' and measure == 'imcoh' and band_1 == 'alpha' and state_1 == 'rest' "
        "and state_2 == 'two_back'"
    )
    expected = [r, ceiling, 100 * (1 - r / ceiling)]
    assert row[["statistic", "ceiling", "percent_lost"]].squeeze().tolist() == pytest.approx(
        expected
    )


def test_a_contact_that_is_bad_once_is_left_out_everywhere(out):
    path = own(out, "task-rest_desc-imcohRest_relmat.h5", "sub-02")
    assert read_array(path, "nodes").tolist() == [f"G{number:02}" for number in range(2, 21)]
    assert "left out of all states: G01" in (out / "sub-02.html").read_text()
    assert read_json(own(out, "task-motor_desc-preproc_qc.json", "sub-02"))["BadChannels"] == [
        "G01"
    ]


def test_group_tests_match_scipy(out):
    chosen = "test == 'sign_flip' and measure == 'imcoh'"
    people = read_table(out / "group/desc-intrinsicParticipants_stats.tsv").query(chosen)
    people = people.query("comparison == 'states'")
    np.testing.assert_allclose(people["p_corrected"], stats.false_discovery_control(people["p"]))
    means = people.query("state_1 == 'rest'").pivot_table(
        ["statistic", "null_mean"], "participant_id", "band_1"
    )
    expected = stats.ttest_rel(means["statistic"], means["null_mean"], alternative="greater")
    tests = read_table(out / "group/desc-intrinsic_stats.tsv").query(chosen)
    tests = tests.query("comparison == 'rest_task'")
    np.testing.assert_allclose(tests["statistic"], expected.statistic)
    np.testing.assert_allclose(tests["p_corrected"], stats.false_discovery_control(expected.pvalue))


def test_the_mean_lattice_uses_those_who_have_each_cell(out):
    cells = read_table(out / "group/desc-lattice_metrics.tsv")
    speech = (cells["state_1"] + cells["state_2"]).str.contains("speech")
    assert len(cells) == 3 * 24 * 23 / 2
    assert cells["n"].tolist() == (2 - speech).tolist()


@pytest.mark.parametrize("page", ["sub-01.html", "group.html"])
def test_every_figure_is_drawn(out, page):
    text = (out / page).read_text()
    assert "could not be" not in text
    assert text.count("<img") == {"sub-01.html": 13, "group.html": 7}[page]


@pytest.mark.parametrize(("right", "wrong"), [('"cue"', '"cu"'), ('"nback"', '"nbak"')])
def test_a_mistyped_event_or_task_is_refused(out, tmp_path, run_intrinsic, capsys, right, wrong):
    (tmp_path / "bids").symlink_to(out.parent / "bids")
    assert run_intrinsic(tmp_path / "bids", SETTINGS.replace(right, wrong)) == 64
    assert f"Did you mean '{right[1:-1]}'?" in " ".join(capsys.readouterr().err.split())


def test_a_broken_recording_and_missing_positions_cost_only_themselves(
    out, tmp_path, run_intrinsic
):
    bids = tmp_path / "bids"
    lost = shutil.ignore_patterns("sub-02", "*space-*", "*speech*", "*nback*")
    shutil.copytree(out.parent / "bids", bids, ignore=lost)
    (bids / "sub-01/ieeg/sub-01_task-motor_ieeg.eeg").write_bytes(b"")
    assert run_intrinsic(bids, '[intrinsic]\nmeasures = ["plv"]\nn_surrogates = 19') == 65
    table = read_table(own(tmp_path / "out", "desc-intrinsic_stats.tsv"))
    tested = table.groupby(["comparison", "test"])["p"].count()
    assert tested[tested > 0].to_dict() == {("bands", "fourier"): 10, ("dynamics", "phase"): 30}
    assert set(table.query("test == 'sign_flip'")["reason"]) == {"too few contacts have a position"}
    page = (tmp_path / "out/sub-01.html").read_text()
    for words in ("sub-01_task-motor was left out", "only one state", "0 contacts have a position"):
        assert words in page


def test_a_short_strip_of_real_contacts(shared, tmp_path, run_intrinsic):
    (tmp_path / "bids").symlink_to(shared / "data/ecog_gripforce")
    assert run_intrinsic(tmp_path / "bids", '[intrinsic]\nmeasures = ["plv"]') == 0
    folder = tmp_path / "out/sub-testsub/ses-EphysMedOff/ieeg"
    assert read_table(next(folder.glob("*nodeindices.tsv")))["type"].tolist() == ["ECOG"] * 6
    table = read_table(next(folder.glob("*intrinsic_stats.tsv")))
    assert pd.isna(table["p"]).all()
    assert table.query("comparison == 'bands' and test == 'fourier'")["statistic"].count() == 10
    assert not list(folder.glob("*dynamic*"))
