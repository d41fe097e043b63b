import numpy as np
import pytest

from bids_fcnet.graph.blockcount import block_separation, choose_k
from bids_fcnet.graph.blocks import prepare_matrix
from bids_fcnet.graph.partitions import central_fit
from tests.graph.planted import block_weights, fitted_labels, group_correlations, symmetric_noise

EFFORTS = {"quick": (range(3, 7), 5, 10), "wider": (range(2, 9), 6, 20)}
LABELS = np.arange(60) % 3


def distinct(labels):
    """Weights in which every block of `labels` stands apart."""
    return block_weights(np.eye(labels.max() + 1), labels, 0.1, np.random.default_rng(0))


def select(weights, effort, rng):
    candidates, n_fits, n_trials = EFFORTS[effort]
    fits = {
        k: fitted_labels(weights, k, n_fits=n_fits, n_trials=n_trials, rng=rng) for k in candidates
    }
    return choose_k(fits, weights)


@pytest.mark.parametrize("effort", EFFORTS)
@pytest.mark.parametrize(("planted", "expected"), [(1, None), (2, None), (3, 3), (4, 4), (6, 6)])
def test_the_planted_k_of_a_group_is_selected(planted, expected, effort):
    rng = np.random.default_rng(planted)
    weights = prepare_matrix(*group_correlations(np.arange(96) % planted, rng))
    assert select(weights, effort, rng).k == expected


@pytest.mark.parametrize("effort", EFFORTS)
def test_pure_noise_has_no_stable_k(effort):
    rng = np.random.default_rng(0)
    assert select(0.3 * symmetric_noise(96, rng), effort, rng).k is None


def test_perfect_agreement_on_fewer_blocks_does_not_count():
    count = choose_k({4: [LABELS] * 3, 3: [LABELS] * 3}, distinct(LABELS))
    assert count.k == 3
    assert count.blocks_used.tolist() == [3, 3]
    assert count.mean_nvi.tolist() == [0, 0]


def test_a_block_of_outliers_does_not_count():
    labels = np.r_[LABELS, 3, 3]
    count = choose_k({4: [labels] * 3}, distinct(labels))
    assert (count.k, count.blocks_used.tolist()) == (None, [3])


def test_a_block_that_each_fit_splits_differently_does_not_count():
    rng, labels = np.random.default_rng(0), np.arange(240) % 6
    fits = np.where((labels == 0) & (rng.random((5, 240)) < 0.5), 6, labels)
    count = choose_k({7: fits}, distinct(fits[central_fit(fits)]))
    assert count.mean_nmi[0] > 0.9
    assert count.k is None


def test_an_agreed_split_of_one_block_does_not_count():
    weights = block_weights(np.eye(3), LABELS, 0.3, np.random.default_rng(0))
    fits = {3: [LABELS] * 2, 4: [np.where(np.arange(60) % 6 == 0, 3, LABELS)] * 2}
    assert (choose_k(fits, distinct(fits[4][0])).k, choose_k(fits, weights).k) == (4, 3)


def test_nodes_without_data_do_not_make_a_block():
    labels = np.r_[LABELS, [3] * 6]
    weights = block_weights(np.eye(4), labels, 0.3, np.random.default_rng(0))
    weights[60:] = weights[:, 60:] = np.nan
    assert choose_k({4: [labels] * 2}, weights).blocks_used == [3]


def test_separation_of_noiseless_blocks_has_its_closed_form():
    within = 19 / 59
    expected = np.sqrt(2 / 3 / (within * (1 - within)))
    assert block_separation(np.eye(3)[LABELS][:, LABELS], LABELS) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("fits", "message"),
    [({}, "at least one K"), ({3: [LABELS]}, "at least 2 fits"), ({3: [[0, 1]] * 2}, "fits, 60")],
)
def test_bad_arguments_are_named(fits, message):
    with pytest.raises(ValueError, match=message):
        choose_k(fits, np.ones((60, 60)))
