"""Columns of participants.tsv as numbers."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bids_fcnet.errors import UsageError, offer_nearest
from bids_fcnet.textfiles import number_or_nan

Participants = Mapping[str, Mapping[str, str]]

_THOUSANDS = r"\D?[1-9]\d{0,2},\d{3}"


def check_column(participants: Participants, column: str, flag: str, *others: str) -> None:
    """`others` are further names that the flag would have accepted."""
    columns = {name for row in participants.values() for name in row}
    if column not in columns:
        state = "has no values in such a column" if participants else "is missing or empty"
        choices = f" {offer_nearest(column, {*columns, *others})}" if columns or others else ""
        raise UsageError(f"{flag} names '{column}', but participants.tsv {state}.{choices}")


def covariate_matrix(
    participants: Participants, labels: Sequence[str], covariates: Sequence[str]
) -> np.ndarray:
    """(people, columns): numbers as they are, and text as one indicator for each value."""
    blocks = [np.empty((len(labels), 0))]
    for name in covariates:
        text = pd.Series([participants[label][name] for label in labels], labels, dtype=object)
        numbers = text.map(number_or_nan).astype(float)
        if numbers.isna().all():
            blocks.append(pd.get_dummies(text).to_numpy(float))
        else:
            _check_numbers(name, text, numbers)
            blocks.append(numbers.to_numpy()[:, None])
    return np.hstack(blocks)


def _check_numbers(name: str, text: pd.Series, numbers: pd.Series) -> None:
    covariate = f"The covariate '{name}' of participants.tsv"
    if numbers.isna().any():
        label = numbers.isna().idxmax()
        raise UsageError(
            f"{covariate} mixes numbers and text: sub-{label} has '{text[label]}'. "
            "Write a number there, or n/a."
        )
    # A comma may part thousands if another cell has a point, or if three digits follow each one.
    commas = text[text.str.contains(",")]
    if len(commas) and (
        text.str.contains(".", regex=False).any() or commas.str.fullmatch(_THOUSANDS).all()
    ):
        raise UsageError(
            f"{covariate} is ambiguous: sub-{commas.index[0]} has '{commas.iloc[0]}'. "
            "Write numbers with a decimal point and no separator of thousands."
        )
