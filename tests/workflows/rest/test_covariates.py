import numpy as np
import pytest

from bids_fcnet.errors import UsageError
from bids_fcnet.workflows.rest.group.covariates import covariate_matrix


def matrix_of(*cells):
    people = {f"{place:02}": {"age": cell} for place, cell in enumerate(cells, 1)}
    return covariate_matrix(people, list(people), ["age"])


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (("23.5", "31", "4.425e1"), (23.5, 31, 44.25)),
        (("23,5", "31,0", "44,25"), (23.5, 31, 44.25)),
        (("23,5", "31", "44,125"), (23.5, 31, 44.125)),
        (("0,125", "\u22120,250", "1"), (0.125, -0.25, 1)),
    ],
)
def test_numbers_as_a_spreadsheet_saves_them_are_one_column(cells, expected):
    np.testing.assert_array_equal(matrix_of(*cells), np.array(expected)[:, None])


def test_text_is_one_indicator_for_each_value():
    np.testing.assert_array_equal(matrix_of("old", "NA", "old"), [[0, 1], [1, 0], [0, 1]])


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (("23", "89+", "31"), r"mixes numbers and text: sub-02 has '89\+'"),
        (("23", "31", "NA"), "mixes numbers and text: sub-03 has 'NA'"),
        (("23.5", "31,5", "40"), "ambiguous: sub-02 has '31,5'"),
        (("950", "1,200", "1,450"), "ambiguous: sub-02 has '1,200'"),
    ],
)
def test_what_cannot_be_read_one_way_is_refused(cells, message):
    with pytest.raises(UsageError, match=message):
        matrix_of(*cells)
