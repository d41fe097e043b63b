"""Everyone's small-world curves under a threshold that is shared, or their own."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from bids_fcnet.connectivity.bands import CARRIERS
from bids_fcnet.derivatives import rest
from bids_fcnet.derivatives.rest_group import CURVE_MEASURES, MIN_PEOPLE_FOR_MASK
from bids_fcnet.execution.units import Context
from bids_fcnet.graph.thresholds import consistency_order, pair_weights
from bids_fcnet.workflows.rest.curves import curve_table
from bids_fcnet.workflows.rest.group.people import Person, with_id, z_moments

CURVE_UNITS = "frequency in Hz, density as a fraction"


@dataclass(frozen=True)
class Mask:
    order: np.ndarray  # edges, the most consistent first
    ranked_nodes: np.ndarray
    filled: bool = False  # an edge that a person lacks gives its place to the next in the order


def shared_mask(matrices: Iterable[np.ndarray], *, filled: bool = False) -> Mask | None:
    """From one correlation matrix for each person; None if too few of them are defined."""
    moments = z_moments(matrices)
    enough = moments.n >= MIN_PEOPLE_FOR_MASK
    if not enough.any():
        return None
    order = consistency_order(np.where(enough, moments.mean, np.nan), moments.sd)
    return Mask(order, np.asarray(enough.any(axis=0)), filled)


def masked_curves(
    context: Context,
    people: Sequence[Person],
    carriers: Iterable[int],
    mask_of: Callable[[int], Mask | None],
    densities: Sequence[float],
) -> pd.DataFrame:
    """Rows by person, carrier and density. Where there is no mask the threshold is proportional."""
    tables = []
    for carrier in carriers:
        mask = mask_of(carrier)
        items = [(person, _stream(context, person, carrier)) for person in people]
        curves = context.workers.map(partial(_curve, carrier, densities, mask), items)
        tables.append(pd.concat(curves, keys=range(len(people))).droplevel(1))
    return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)


def proportional_curves(
    context: Context, person: Person, densities: Sequence[float]
) -> pd.DataFrame:
    if len(person.stems) > 1:
        return masked_curves(context, [person], range(len(CARRIERS)), lambda _: None, densities)
    stored = person.files[0].table(rest.SMALL_WORLD).astype({"n_components": "Int64"})
    return with_id(person, stored).assign(threshold="proportional")


def curve_array(table: pd.DataFrame, measure: str) -> np.ndarray:
    """(people, carriers, densities) from a table in that order."""
    shape = (-1, table["frequency"].nunique(), table["density"].nunique())
    return table[measure].to_numpy(float).reshape(shape)


def mean_curves(table: pd.DataFrame) -> pd.DataFrame:
    """At each point the mean, sd and number of the defined values."""
    points = table.groupby(["frequency", "density"])
    columns: dict[str, pd.Series] = {}
    for name in CURVE_MEASURES:
        values = points[name]
        columns |= {name: values.mean(), f"{name}_sd": values.std(), f"{name}_n": values.count()}
    others = points[["delta_c", "delta_l", "density_reached"]].mean()
    return pd.DataFrame(columns).join(others).reset_index()


def _stream(context: Context, person: Person, carrier: int) -> np.random.Generator:
    return context.rng("smallworld", carrier, *(stem.name for stem in person.stems))


def _curve(
    carrier: int,
    densities: Sequence[float],
    mask: Mask | None,
    item: tuple[Person, np.random.Generator],
) -> pd.DataFrame:
    person, rng = item
    r, order = person.envelope(carrier), None
    if mask:
        # A node outside the mask would count as a fragment.
        r = np.where(np.outer(mask.ranked_nodes, mask.ranked_nodes), r, np.nan)
        order = mask.order[pair_weights(r)[mask.order] > 0] if mask.filled else mask.order
    table = curve_table(r, CARRIERS[carrier], densities, rng, order)
    threshold = "consistency" if mask else "proportional"
    return with_id(person, table).assign(threshold=None if np.isnan(r).all() else threshold)
