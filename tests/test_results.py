import json
import shutil

import pytest

import bids_fcnet
from bids_fcnet.errors import DataError


@pytest.fixture
def results(small_study):
    return bids_fcnet.load(small_study.output)


def test_matrices_are_labelled_by_the_node_table(results):
    nodes = results.table("nodeindices", subject="sub-01")["name"].tolist()
    for matrix in (
        results.matrix("wpli", 11.3, sub="02"),
        results.matrix("broadband", sub="group"),
    ):
        assert matrix.index.tolist() == matrix.columns.tolist() == nodes
    stored = results.arrays("wpli", sub="02")
    assert results.matrix("wpli", 11.3, sub="02").iloc[0, 1] == stored["matrix"][12, 0, 1]


def test_an_unclear_choice_says_what_to_give(results):
    with pytest.raises(LookupError, match=r"3 results match\. Also give sub"):
        results.matrix("broadband")
    with pytest.raises(LookupError, match="Did you mean 'envelopeAlpha'"):
        results.matrix("envelopealfa", sub="01")
    with pytest.raises(ValueError, match=r"at is 10; it must be one of 1\.41"):
        results.matrix("envelope", 10, sub="01")


def test_unfinished_work_is_not_offered(small_study, tmp_path):
    with pytest.raises(DataError, match="no complete result"):
        _ = bids_fcnet.load(tmp_path).files
    shutil.copytree(small_study.output, tmp_path, dirs_exist_ok=True)
    record = next(tmp_path.glob("sub-02/eeg/*desc-rest_provenance.json"))
    record.write_text(json.dumps(json.loads(record.read_text()) | {"Status": "unfinished"}))
    with pytest.warns(UserWarning, match="outdated: sub-02"):
        assert set(bids_fcnet.load(tmp_path).files["sub"]) == {"01", "group"}
