"""From one participant's stored networks to their communities."""

from functools import partial

import numpy as np
import pandas as pd

from bids_fcnet.connectivity.rihaczek import RIHACZEK_CAVEAT
from bids_fcnet.derivatives import multilayer as stored
from bids_fcnet.execution.units import Context
from bids_fcnet.graph.consensus import coclustering
from bids_fcnet.graph.multilayer import MultilayerCommunities
from bids_fcnet.graph.multilayer_search import ParameterSearch, search_parameters
from bids_fcnet.graph.partitions import labels_by_size
from bids_fcnet.settings import MultilayerSettings
from bids_fcnet.workflows.multilayer import tables

_PARAMETERS = {"gamma": "resolution γ", "omega": "interlayer weight ω"}


def find_communities(settings: MultilayerSettings, context: Context) -> None:
    files = stored.MultilayerFiles(context.site.output, context.stem)
    if settings.phase_estimator == "rihaczek":
        context.warn(RIHACZEK_CAVEAT)
    results = {}
    for condition in settings.conditions:
        with context.stage(f"communities of {condition}"):
            results[condition] = _analyse(context, files, condition, settings)
    tables.write_by_condition(context, results)


def _analyse(
    context: Context, files: stored.MultilayerFiles, condition: str, settings: MultilayerSettings
) -> dict[str, pd.DataFrame]:
    nodes, pairing = files.table(stored.NODES), files.table(stored.PAIRING, condition)
    supra = files.array("multilayer", condition)
    whole, alone = _search(context, supra, nodes["band"], condition, settings)
    if edges := whole.on_edge:
        names = " and ".join(_PARAMETERS[edge] for edge in edges)
        ranges = " and ".join(f"multilayer.{edge}_range" for edge in edges)
        context.warn(
            f"For '{condition}', the best {names} lay on the edge of the grid, so {ranges} decided "
            "that choice. A wider range may find a real optimum."
        )

    chosen = {
        "Gamma": whole.gamma,
        "Omega": whole.omega,
        "OnGridEdge": edges,
        "JoinedGamma": whole.gammas[whole.joined_best[0]],
        "JoinedOmega": whole.omegas[whole.joined_best[1]],
    }
    labels = joined = _best_labels(whole.communities)
    if pairing["coupled"].any():
        rng = context.rng("coupled", condition)
        joined = _best_labels(
            tables.coupled_runs(supra, nodes, pairing, chosen, settings.n_runs, rng)
        )
    single_layer = np.concatenate([_best_labels(search.communities) for search in alone])
    partition = tables.partition_table(nodes, labels, joined, single_layer, pairing)
    tail = stored.partition_tail(condition)
    context.writer.table(context.stem, tail, partition, Condition=condition, **chosen)
    arrays = {
        "matrix": coclustering(whole.communities.labels),
        "runs": whole.communities.labels.astype(np.int16),
        "single_layer_runs": np.hstack([s.communities.labels for s in alone]).astype(np.int16),
    }
    stored.write_matrix(
        context.writer, context.stem, "coclustering", condition, nodes, arrays, **chosen
    )

    summary = {
        "n_trials": pairing["n"].iloc[0],
        "gamma": whole.gamma,
        "omega": whole.omega,
        "on_edge": " and ".join(edges) or "no",
        "gap": whole.gap[whole.best],
        "surrogate_sd": whole.spread[whole.best],
        "modularity": whole.communities.modularity.max(),
    }
    return {
        stored.SUMMARY: pd.DataFrame([summary | tables.partition_summary(partition)]),
        stored.GAP: _gap_table(whole),
        stored.LAYERS: tables.layer_table(partition).assign(
            gamma=[search.gamma for search in alone],
            on_edge=["gamma" if search.on_edge else "no" for search in alone],
        ),
        stored.SPANNING: tables.spanning_table(partition, supra, pairing),
    }


def _search(
    context: Context, supra: np.ndarray, bands: pd.Series, condition: str, own: MultilayerSettings
) -> tuple[ParameterSearch, list[ParameterSearch]]:
    """Of the whole network, and of each band alone."""
    gammas, omegas = (
        np.linspace(*ends, own.grid_points).round(12) for ends in (own.gamma_range, own.omega_range)
    )
    search = partial(
        search_parameters,
        n_runs=own.n_runs,
        n_surrogates=own.n_surrogates,
        map_pieces=context.workers.map,
    )
    layers, names = pd.factorize(bands)
    alone = []
    for layer, name in enumerate(names):
        inside, rng = layers == layer, context.rng("band", condition, name)
        alone.append(search(supra[np.ix_(inside, inside)], layers[inside], gammas, [0], rng=rng))
    return search(supra, layers, gammas, omegas, rng=context.rng("search", condition)), alone


def _best_labels(runs: MultilayerCommunities) -> np.ndarray:
    return labels_by_size(runs.labels[runs.modularity.argmax()])


def _gap_table(search: ParameterSearch) -> pd.DataFrame:
    gamma, omega = np.meshgrid(search.gammas, search.omegas, indexing="ij")
    columns = {"gamma": gamma, "omega": omega, "gap": search.gap, "surrogate_sd": search.spread}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})
