import numpy as np
import pandas as pd
import pingouin
import pytest
from scipy import stats

from bids_fcnet.stats.ranks import friedman, kruskal_wallis
from bids_fcnet.stats.result import NO_VARIANCE, TOO_FEW, TOO_FEW_LEVELS


@pytest.fixture
def shares():
    return 10.0 * (np.random.default_rng(0).integers(5, size=(12, 4)) + np.array([0, 0, 1, 2]))


def test_kruskal_wallis_agrees_with_scipy_on_ties_and_gaps(shares):
    shares[:3, 1] = np.nan
    ours = kruskal_wallis(shares).overall
    np.testing.assert_allclose(
        [ours.statistic, ours.p], stats.kruskal(*shares.T, nan_policy="omit")
    )


def test_friedman_agrees_with_pingouin_on_ties_and_gaps(shares):
    shares[0, 1] = np.nan
    ours, theirs = friedman(shares).overall, pingouin.friedman(pd.DataFrame(shares[1:])).iloc[0]
    np.testing.assert_allclose(
        [ours.statistic, ours.p, ours.effect_size], theirs[["Q", "p_unc", "W"]].astype(float)
    )
    assert ours.n == 11


def test_two_levels_compare_as_the_rank_sum_and_sign_tests(shares):
    x, y = shares[:, 0], shares[:, 3]
    pairs = kruskal_wallis(np.column_stack([x, y])).pairs
    rank_sum = stats.mannwhitneyu(x, y, use_continuity=False, method="asymptotic").pvalue
    np.testing.assert_allclose([pairs.p, pairs.p_corrected], rank_sum)
    signs = np.sign(x - y)
    z = friedman(np.column_stack([x, y])).pairs.statistic
    assert z == pytest.approx(signs.sum() / np.sqrt(np.count_nonzero(signs)))


@pytest.mark.parametrize(("test", "variance"), [(kruskal_wallis, 40 * 41), (friedman, 4 * 5)])
def test_mean_ranks_compare_by_the_textbook_formula(test, variance):
    values = np.random.default_rng(0).normal(size=(10, 4)) + np.arange(4)
    ranks = stats.rankdata(values, axis=1 if test is friedman else None).reshape(10, 4)
    result = test(values)
    q = abs(np.mean(ranks[:, 0] - ranks[:, 3])) / np.sqrt(variance / 12 / 10)
    assert result.pairs.p_corrected[2] == pytest.approx(stats.studentized_range.sf(q, 4, np.inf))


@pytest.mark.parametrize("test", [kruskal_wallis, friedman])
@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ([[1, 2, 3]], TOO_FEW),
        (np.full((3, 3), np.nan), TOO_FEW),
        ([[1, np.nan], [2, np.nan]], TOO_FEW_LEVELS),
        ([[0.1 + 0.2, 0.3]] * 4, NO_VARIANCE),
    ],
)
def test_undefined_tests_give_their_reason(test, values, reason):
    result = test(values)
    assert np.isnan(result.overall.p) and result.overall.reason == reason
    assert np.isnan(result.pairs.p_corrected).all() and set(result.pairs.reason) == {reason}
