"""A contrast on strength, power and motif shares."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from bids_fcnet.connectivity.bands import CARRIERS, mean_defined
from bids_fcnet.derivatives import maps, rest, rest_group
from bids_fcnet.execution.units import Context
from bids_fcnet.settings import NetworkSettings
from bids_fcnet.stats.permutation import permutation_t
from bids_fcnet.workflows.rest.block_tables import motif_table
from bids_fcnet.workflows.rest.group import strength
from bids_fcnet.workflows.rest.group.contrast import Contrast
from bids_fcnet.workflows.rest.group.motif_tests import motif_shares
from bids_fcnet.workflows.rest.group.people import Person, Sample, with_id
from bids_fcnet.workflows.rest.group.person_blocks import Refitter
from bids_fcnet.workflows.rest.group.tables import rows_of, write_tests


def contrast_strength(context: Context, contrast: Contrast) -> None:
    values = strength.strengths_of(contrast.people)
    table = strength.connectivity_table(contrast.people, mean_defined(values, axis=2))
    tail = contrast.tail(rest_group.CONNECTIVITY)
    context.writer.table(contrast.stem, tail, contrast.with_level(table), Units=strength.UNITS)
    tails = (rest_group.CONNECTIVITY_TESTS, rest_group.STRENGTH_TESTS)
    _test_nodes(context, contrast, values, tails, "Strength", strength.UNITS)


def contrast_power(context: Context, contrast: Contrast) -> None:
    values = np.array([person.by_node(rest.POWER, "power") for person in contrast.people])
    tails = (rest_group.MEAN_POWER_TESTS, rest_group.POWER_TESTS)
    _test_nodes(context, contrast, values, tails, "Power", "dB")


def contrast_motifs(
    context: Context, contrast: Contrast, samples: Sequence[Sample], networks: NetworkSettings
) -> np.ndarray:
    """Fits only those whom `samples` do not hold. Gives the shares of `contrast.people`."""
    stored = [rest.RestFiles(context.site.output, sample.stem) for sample in samples]
    known: dict[Person, pd.DataFrame] = {}
    for sample, files in zip(samples, stored, strict=True):
        rows = files.table(rest.MOTIFS).astype({"n_communities": "Int64"}).groupby("participant_id")
        known |= {person: rows.get_group(person.id) for person in sample.people}
    k = stored[0].sidecar(rest.MOTIFS)["Communities"]
    refitter = Refitter(k, networks, stored[0].centres())

    def motifs_of(person: Person) -> pd.DataFrame:
        if person in known:
            return known[person]
        return with_id(person, motif_table(refitter.communities(context, person)))

    table = contrast.with_level(pd.concat(map(motifs_of, contrast.people), ignore_index=True))
    tail, shares = contrast.tail(rest.MOTIFS), motif_shares(table)
    context.writer.table(contrast.stem, tail, table, Units="percent", Communities=k)
    axes = {"network": list(rest.NETWORKS), "motif": list(rest_group.MOTIF_CLASSES)}
    _test_grid(context, contrast, rest_group.MOTIF_TESTS, shares, "percentage points", axes)
    return shares


def _test_nodes(
    context: Context,
    contrast: Contrast,
    values: np.ndarray,
    tails: tuple[str, str],
    name: str,
    units: str,
) -> None:
    """Of (people, carriers, nodes) values: the mean over nodes, then each node, with a map of t."""
    nodes, axes = contrast.nodes(), {"frequency": CARRIERS.tolist()}
    _test_grid(context, contrast, tails[0], mean_defined(values, axis=2), units, axes)
    axes["node"] = nodes["name"].tolist()
    tests = _test_grid(context, contrast, tails[1], values, units, axes)
    volumes = {f"{f:.3g}Hz": rows["statistic"].to_numpy() for f, rows in tests.groupby("frequency")}
    centres = nodes[["x", "y", "z"]].to_numpy(float)
    maps.write_map(context.writer, contrast.stem, contrast.name + name, centres, volumes, Units="t")


def _test_grid(
    context: Context,
    contrast: Contrast,
    tail: str,
    values: np.ndarray,
    units: str,
    axes: dict[str, list],
) -> pd.DataFrame:
    """One family of tests of (people, *axes) values."""
    rows = contrast.rows(values.reshape(len(values), -1))
    rng = context.rng(contrast.stem.name, contrast.tail(tail))
    outcome = permutation_t(rows, contrast.design, n_permutations=contrast.n_permutations, rng=rng)
    labels = dict(zip(axes, zip(*product(*axes.values()), strict=True), strict=True))
    table = rows_of(outcome, contrast.ids, **labels)
    fields = {"Units": units, "Correction": "step-down max-statistic, over all rows"}
    write_tests(context, contrast.stem, contrast.tail(tail), table, contrast.title, **fields)
    return table
