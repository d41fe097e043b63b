"""The one number of communities, K, of a study."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bids_fcnet.derivatives import rest_group
from bids_fcnet.execution.units import Context
from bids_fcnet.graph.blockcount import MIN_K, choose_k
from bids_fcnet.graph.partitions import partition_agreement
from bids_fcnet.settings import GroupSettings
from bids_fcnet.workflows.rest import blocks
from bids_fcnet.workflows.rest.group.people import Person, mean_over_people


@dataclass(frozen=True)
class Count:
    k: int
    basis: str  # "fixed", "stability" or "participants"


def select_count(
    context: Context, everyone: Sequence[Person], settings: GroupSettings, participants_k: int
) -> Count:
    """From repeated fits to the broadband matrix, averaged over all tasks and then all people."""
    r, _ = mean_over_people(person.network("broadband") for person in everyone)
    weights = blocks.prepared_weights(context, "group broadband", r, everyone[0].files[0].centres())
    low, high = settings.k_range
    candidates = range(low, min(high, len(r) // 2) + 1)
    if (
        weights is not None
        and candidates
        and (k := _stable(context, weights, candidates, settings))
    ):
        if k == high:
            context.warn(
                f"The chosen number of communities, {k}, is the largest that was tried, so a "
                "larger one may be stable too. Widen group.k_range to find out."
            )
        return Count(k, "stability")
    context.warn(
        f"No number of communities from {max(low, MIN_K)} to {max(high, MIN_K)} is stable in the "
        f"group's broadband matrix. The participants' {participants_k} was kept; the data do not "
        "single it out, so read communities and motifs as one description among several."
    )
    return Count(participants_k, "participants")


def _stable(
    context: Context, weights: np.ndarray, candidates: range, settings: GroupSettings
) -> int | None:
    labels = {}
    for k in candidates:
        with context.stage(f"stability of {k} communities"):
            effort = (settings.k_fits, settings.k_trials)
            fits = blocks.repeated_block_fits(context, weights, k, *effort, "stability")
            labels[k] = np.array([fit.labels for fit in fits])
    choice = choose_k(labels, weights)
    columns = {
        name: value for name, value in vars(choice).items() if name not in ("k", "candidates")
    }
    table = pd.DataFrame(
        {"k": choice.candidates, **columns, "chosen": choice.candidates == choice.k}
    )
    context.writer.table(context.stem, rest_group.STABILITY, table, Communities=choice.k)
    agreements = [vars(partition_agreement(rows[:, fits[0].observed])) for rows in labels.values()]
    arrays = {name: np.array([a[name] for a in agreements], np.float32) for name in agreements[0]}
    context.writer.arrays(
        context.stem,
        rest_group.FIT_AGREEMENT,
        {"k": choice.candidates, **arrays},
        Description="The agreement of every two fits, for each K: (k, fits, fits).",
    )
    return choice.k
