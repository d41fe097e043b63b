"""What the group's tables of tests share, and what must be said of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from bids_fcnet.connectivity.bands import CARRIERS
from bids_fcnet.derivatives.names import Stem
from bids_fcnet.derivatives.outcomes import outcome_table
from bids_fcnet.derivatives.rest_group import ALPHA
from bids_fcnet.execution.units import Context
from bids_fcnet.stats.design import Design
from bids_fcnet.stats.result import Outcome
from bids_fcnet.stats.shuffles import smallest_p


def left_out(outcome: Outcome, ids: Sequence[str]) -> str | None:
    """Those of `ids` whose undefined values kept them from a test that others entered."""
    if outcome.used is None or not outcome.used.people.any():
        return None
    return " ".join(compress(ids, ~outcome.used.people)) or None


def joined(outcomes: Sequence[Outcome]) -> Outcome:
    """Tests of one kind, made one at a time, as one outcome."""
    names = ("n", "statistic", "df", "df2", "estimate", "effect_size", "p", "reason")
    arrays: dict[str, Any] = {n: np.hstack([getattr(one, n) for one in outcomes]) for n in names}
    measure = max(one.effect_measure for one in outcomes)  # an undefined test may name none
    return replace(outcomes[0], **arrays, effect_measure=measure, used=None)


def rows_of(outcome: Outcome, ids: Sequence[str], **labels: Any) -> pd.DataFrame:
    return outcome_table(outcome, **labels).assign(left_out=left_out(outcome, ids))


def write_tests(
    context: Context, stem: Stem, tail: str, table: pd.DataFrame, subject: str, **fields: Any
) -> None:
    """`subject` names the tests, as in "the tests of motifs in task rest"."""
    absent = {name for cell in table["left_out"].dropna().unique() for name in cell.split()}
    if absent:
        context.warn(
            f"Some tests of {subject} leave out {', '.join(sorted(absent))}, whose values are "
            "undefined there. The stored table names them for each test, under left_out."
        )
    context.writer.table(stem, tail, table, **fields)


def warn_if_out_of_reach(
    context: Context, title: str, design: Design, n_permutations: int, families: Mapping[str, int]
) -> None:
    """`families` has the number of tests that Bonferroni's correction counts, smallest first."""
    floor = smallest_p(design, n_permutations)
    if beyond := [name for name, size in families.items() if floor * size > ALPHA]:
        cause = "people" if floor > 1 / (n_permutations + 1) else "permutations"
        context.warn(
            f"In {title} there are so few {cause} that even a large effect may not be significant "
            f"{beyond[0]}: the smallest possible p is {floor:.2g} before correction."
        )


def paper_p(p: pd.Series) -> pd.Series:
    """Below 0.05 where p is below 0.05 / 23, the criterion of Iandolo et al. (2020)."""
    return (p * len(CARRIERS)).clip(upper=1)
