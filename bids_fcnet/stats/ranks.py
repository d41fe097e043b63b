"""Kruskal-Wallis and Friedman tests, corrected for ties, with comparisons of mean ranks."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc
from scipy.stats import rankdata

from bids_fcnet.stats.missing import complete_block
from bids_fcnet.stats.moments import moments, ratio
from bids_fcnet.stats.posthoc import range_tail
from bids_fcnet.stats.result import (
    INCOMPLETE,
    NO_VARIANCE,
    TOO_FEW,
    TOO_FEW_LEVELS,
    Outcome,
    first_reason,
)
from bids_fcnet.stats.ttests import t_tail

TIE_DIGITS = 10  # averages of equal values differ by rounding, which must not break their tie


@dataclass(frozen=True)
class RankTest:
    overall: Outcome
    pairs: Outcome  # z tests in the order of `np.triu_indices`, corrected by the studentised range


def kruskal_wallis(values: ArrayLike) -> RankTest:
    """The columns of (participants, levels) values as independent samples; NaN is passed over."""
    values = _tied(values)
    present = ~np.isnan(values)
    ranks = np.full(values.shape, np.nan)
    ranks[present] = rankdata(values[present])
    blank = Outcome(
        method="Kruskal-Wallis test",
        n=int(present.any(axis=1).sum()),
        effect_measure="epsilon squared",
    )
    return _test_ranks(blank, ranks, int(present.sum()) - 1, "Dunn's test of mean ranks")


def friedman(values: ArrayLike) -> RankTest:
    """The columns of (participants, levels) values as repeated measures, on the complete block."""
    values = _tied(values)
    used = complete_block(values)
    table = used.of(values)
    ranks = np.full(values.shape, np.nan)
    ranks[np.ix_(used.people, used.columns)] = rankdata(table, axis=1)
    blank = Outcome(method="Friedman's test", n=len(table), effect_measure="Kendall's W", used=used)
    return _test_ranks(blank, ranks, table.size - len(table), "Nemenyi's test of mean ranks")


def _tied(values: ArrayLike) -> np.ndarray:
    values = np.asarray(values, dtype=float)
    if values.ndim != 2:
        raise ValueError(f"values must have shape (participants, levels), got {values.shape}")
    present = np.isfinite(values)
    unit = np.abs(values).max(where=present, initial=0) or 1.0
    return np.where(present, np.round(values / unit, TIE_DIGITS), np.nan)


def _test_ranks(blank: Outcome, ranks: np.ndarray, freedom: int, pair_method: str) -> RankTest:
    """Both tests divide the scatter of mean ranks by the ranks' variance on `freedom` df."""
    levels, pooled = moments(ranks), moments(ranks.ravel())
    k = int(np.count_nonzero(levels.n))
    fault = first_reason(
        {TOO_FEW: blank.n < 2, TOO_FEW_LEVELS: k < 2, NO_VARIANCE: not pooled.variance > 0}
    )
    variance = np.nan if fault else pooled.variance * (pooled.n - 1) / freedom
    chi2 = np.nansum(levels.n * (levels.mean - pooled.mean) ** 2) / variance
    df = np.nan if fault else k - 1
    overall = replace(
        blank,
        statistic=chi2,
        df=df,
        effect_size=ratio(chi2, freedom),
        p=chdtrc(df, chi2),
        reason=fault,
    )
    first, second = np.triu_indices(ranks.shape[1], 1)
    difference, inverse_n = levels.mean[first] - levels.mean[second], ratio(1.0, levels.n)
    z = difference / np.sqrt(variance * (inverse_n[first] + inverse_n[second]))
    pairs = replace(
        blank,
        method=f"{pair_method}; corrected: studentised range",
        statistic=z,
        estimate=difference,
        effect_size=difference,
        effect_measure="difference of mean ranks",
        p=t_tail(z, np.inf),
        p_corrected=range_tail(math.sqrt(2) * np.abs(z), k, np.inf),
        reason=first_reason({fault: bool(fault), INCOMPLETE: np.isnan(z)}),
    )
    return RankTest(overall, pairs)
