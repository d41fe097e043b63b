"""Whether the two halves of a recording tell the same story."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bids_fcnet.connectivity.bands import CARRIERS
from bids_fcnet.connectivity.broadband import covariance, filtered_correlation
from bids_fcnet.connectivity.stretches import Signals, second_half_start
from bids_fcnet.derivatives import rest
from bids_fcnet.derivatives.formats import read_array
from bids_fcnet.execution.units import Context
from bids_fcnet.graph.partitions import partition_agreement
from bids_fcnet.graph.wsbm import BlockFit
from bids_fcnet.settings import NetworkSettings
from bids_fcnet.workflows.rest import blocks


def write_halves(
    context: Context, signals: Signals, envelopes: np.ndarray, nodes: Sequence[str]
) -> None:
    """The agreement at every carrier, and the halves themselves where a block model will follow."""
    assert signals.filters is not None
    agreement = [edge_agreement(*pair) for pair in zip(*envelopes, strict=True)]
    table = pd.DataFrame({"frequency": CARRIERS, "split_half_r": np.array(agreement, np.float32)})
    context.writer.table(context.stem, rest.RELIABILITY, table, Units="Pearson's r over edges")
    early = np.arange(len(signals.good)) < second_half_start(signals.good)
    broadband = [
        filtered_correlation(covariance(signals.data, signals.good & half), signals.filters)
        for half in (early, ~early)
    ]
    matrix = [broadband if i is None else envelopes[:, i] for i in rest.NETWORKS.values()]
    arrays = {"matrix": np.array(matrix), "networks": list(rest.NETWORKS), "nodes": nodes}
    fields = rest.carrier_fields(context.stem) | {"Axes": ["network", "half", "node", "node"]}
    context.writer.arrays(context.stem, rest.HALVES, arrays, **fields)


def partition_reliability(
    context: Context,
    found: Mapping[str, blocks.Communities | None],
    k: int,
    settings: NetworkSettings,
) -> list[float]:
    """For each network, the adjusted Rand index between one fit to each half."""
    files = rest.RestFiles(context.site.output, context.stem)
    n_trials, all_centres, scores = settings.n_trials, files.centres(), []
    for index, (name, whole) in enumerate(found.items()):
        halves: np.ndarray = (
            read_array(files.path(rest.HALVES), "matrix", index) if whole else np.empty(0)
        )
        centres = blocks.regressor(name, all_centres, settings)
        prepared = [
            blocks.prepared_weights(context, f"split-half {name}", r, centres) for r in halves
        ]
        fits = [
            blocks.repeated_block_fits(context, weights, k, 1, n_trials, name, f"half{i}")[0]
            for i, weights in enumerate(prepared)
            if weights is not None
        ]
        scores.append(_partition_ari(*fits) if len(fits) == 2 else np.nan)
    return scores


def edge_agreement(first: np.ndarray, second: np.ndarray) -> float:
    """Pearson's r between two matrices, over the edges that both have."""
    both = np.triu(np.isfinite(first + second), 1)
    return np.corrcoef(first[both], second[both])[0, 1] if both.sum() > 2 else np.nan


def _partition_ari(first: BlockFit, second: BlockFit) -> float:
    both = first.observed & second.observed
    if both.sum() < 2:
        return np.nan
    return partition_agreement([first.labels[both], second.labels[both]]).ari[0, 1]
