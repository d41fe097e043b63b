import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist, squareform
from scipy.stats import linregress
from sklearn.preprocessing import minmax_scale

from bids_fcnet.graph.blocks import prepare_matrix
from tests.graph.planted import symmetric_noise

CENTRES = np.random.default_rng(0).uniform(-70, 70, (30, 3))
DECAY = 0.8 - squareform(pdist(CENTRES)) / 400
R = DECAY + 0.03 * symmetric_noise(30, np.random.default_rng(1))


def test_preparation_equals_scipy_and_scikit_learn_steps():
    pairs, distances = R[np.triu_indices(30, 1)], pdist(CENTRES)
    line = linregress(distances, pairs)
    z = np.arctanh(pairs - line.intercept - line.slope * distances)
    expected = squareform(minmax_scale(z, (-1, 1))) + np.diag([np.nan] * 30)
    assert_allclose(prepare_matrix(R, CENTRES), expected, atol=1e-12)


def test_a_node_without_data_changes_nothing_for_the_others():
    r = R.copy()
    r[0] = r[:, 0] = np.nan
    prepared = prepare_matrix(r, CENTRES)
    assert np.isnan(prepared[0]).all()
    assert_allclose(prepared[1:, 1:], prepare_matrix(R[1:, 1:], CENTRES[1:]), atol=1e-12)


def test_a_residual_without_an_arctanh_becomes_unobserved():
    r = R.copy()
    r[2, 5] = r[5, 2] = -0.99
    assert np.argwhere(np.triu(np.isnan(prepare_matrix(r, CENTRES)), 1)).tolist() == [[2, 5]]


@pytest.mark.parametrize(
    ("r", "centres", "message"),
    [
        (R, CENTRES[:5], "centres must"),
        (R, CENTRES * np.nan, "90 values that are not finite"),
        (3 * R, CENTRES, "from -1 to 1"),
        (DECAY, CENTRES, "must vary"),
        (R * np.nan, CENTRES, "0 usable pairs"),
    ],
)
def test_bad_arguments_are_named(r, centres, message):
    with pytest.raises(ValueError, match=message):
        prepare_matrix(r, centres)
