"""Joining runs, or participants, by the names of their channels and bands."""

from collections.abc import Collection, Sequence

from bids_fcnet.errors import DataError
from bids_fcnet.execution.units import Context
from bids_fcnet.words import listing


def common_names(
    context: Context, kind: str, owners: str, names: Sequence[Collection[str]], fewest: int
) -> list[str]:
    """The names that all owners have, in the first one's order. `kind` and `owners` are plurals."""
    shared = [name for name in names[0] if all(name in own for own in names)]
    if len(shared) < fewest:
        raise DataError(
            f"The {owners} of {context.stem.name} have {len(shared)} {kind} in common, and "
            f"{fewest} are needed. Name their {kind} alike, or analyse fewer {owners} together."
        )
    if lost := [name for own in names for name in own if name not in shared]:
        context.warn(f"These {kind} were left out, as some {owners} lack them: {listing(lost)}.")
    return shared
