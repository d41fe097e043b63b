"""Block models of each task's mean matrices and of its participants, at one K."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bids_fcnet.derivatives import maps, rest, rest_group
from bids_fcnet.execution.units import Context
from bids_fcnet.graph.motifs import node_motifs
from bids_fcnet.graph.thresholds import edge_count, strength_order
from bids_fcnet.settings import DEFAULT_COMMUNITIES, GroupSettings, NetworkSettings
from bids_fcnet.stats.moments import RunningMoments
from bids_fcnet.workflows.rest import blocks
from bids_fcnet.workflows.rest.block_tables import density_table, motif_table, partition_table
from bids_fcnet.workflows.rest.group.blockcount import Count, select_count
from bids_fcnet.workflows.rest.group.motif_tests import write_motif_tests
from bids_fcnet.workflows.rest.group.people import Person, Sample, with_id
from bids_fcnet.workflows.rest.group.person_blocks import Networks, Refitter

GRAPH_DENSITY = 0.1
_ROLES = ("assortative", "disassortative", "core", "periphery")
_BLOCK_UNITS = "mean weight of the prepared matrix, which runs from -1 to 1"


def find_communities(
    samples: Sequence[Sample],
    everyone: Sequence[Person],
    fixed_k: int | None,
    group: GroupSettings,
    networks: NetworkSettings,
    context: Context,
) -> None:
    participants_k = networks.communities or DEFAULT_COMMUNITIES
    count = (
        Count(fixed_k, "fixed")
        if fixed_k
        else select_count(context, everyone, group, participants_k)
    )
    fields = {"Communities": count.k, "CommunitiesFrom": count.basis}
    effort = replace(networks, n_fits=group.n_fits, n_trials=group.n_trials)
    centres, reference = samples[0].centres(), None
    for sample in samples:
        files = rest.RestFiles(context.site.output, sample.stem)
        with context.stage(f"group block models of {sample.title}"):
            matrices = {name: files.network(name) for name in rest.NETWORKS}
            found = blocks.fit_networks(
                replace(context, stem=sample.stem), matrices, centres, count.k, effort
            )
            found = blocks.matched(found, reference)
            if reference is None:
                reference = next((fit.labels for fit in found.values() if fit), None)
            _write_group_fit(context, sample, found, fields)
            _write_graphs(context, sample, found, matrices)
        with context.stage(f"participants' block models of {sample.title}"):
            refitter = Refitter(count.k, networks, centres)
            _write_participants(context, sample, refitter, reference, fields)


def _write_group_fit(
    context: Context, sample: Sample, found: Networks, fields: dict[str, Any]
) -> None:
    writer, stem = context.writer, sample.stem
    fields = fields | {
        "LogEvidence": {name: fit.log_evidence for name, fit in found.items() if fit},
        "Converged": {name: fit.converged for name, fit in found.items() if fit},
        "Undefined": {name: "see Warnings" for name, fit in found.items() if not fit},
    }
    partition = partition_table(found, sample.nodes()["name"].tolist())
    writer.table(stem, rest.PARTITION, partition, **fields)
    writer.table(stem, rest_group.MOTIFS_OF_MEAN, motif_table(found), Units="percent", **fields)
    writer.table(
        stem, rest_group.BLOCKS_OF_MEAN, density_table(found), Units=_BLOCK_UNITS, **fields
    )
    volumes = {
        str(name): rows["community"].to_numpy(float, na_value=np.nan)
        for name, rows in partition.groupby("network", sort=False)
    }
    maps.write_map(writer, stem, "wsbm", sample.centres(), volumes, **fields)


def _write_graphs(
    context: Context, sample: Sample, found: Networks, matrices: dict[str, np.ndarray]
) -> None:
    nodes = sample.nodes().drop(columns="matrix_index")
    for name, fit in found.items():
        if fit and (name != "broadband" or rest.measure_of(sample.stem) == "envelope"):
            maps.write_graph(
                context.writer,
                sample.stem,
                name,
                nodes.assign(community=np.where(fit.observed, fit.labels + 1, np.nan)),
                matrices[name],
                strength_order(matrices[name])[: edge_count(len(nodes), GRAPH_DENSITY)],
                Units=rest.carrier_fields(sample.stem)["Units"],
                Threshold="proportional",
                Density=GRAPH_DENSITY,
            )


def _write_participants(
    context: Context,
    sample: Sample,
    refitter: Refitter,
    reference: np.ndarray | None,
    fields: dict[str, Any],
) -> None:
    writer, stem, nodes = context.writer, sample.stem, sample.nodes()["name"].tolist()
    fields = fields | {"Refitted": [p.id for p in sample.people if refitter.must_refit(p)]}
    motifs, densities = [], []
    roles = RunningMoments((len(rest.NETWORKS), len(nodes), len(_ROLES) + 1))

    def partitions() -> Iterator[pd.DataFrame]:
        for person in sample.people:
            found = blocks.matched(refitter.communities(context, person), reference)
            motifs.append(with_id(person, motif_table(found)))
            densities.append(with_id(person, density_table(found)))
            roles.add([_node_roles(fit, len(nodes)) for fit in found.values()])
            yield with_id(person, partition_table(found, nodes))

    writer.table(stem, rest_group.PARTITIONS, partitions(), **fields)
    writer.table(stem, rest.MOTIFS, motifs, Units="percent", **fields)
    writer.table(stem, rest_group.BLOCKS, densities, Units=_BLOCK_UNITS, **fields)
    _write_node_motifs(context, sample, roles, fields)
    write_motif_tests(context, sample, pd.concat(motifs))


def _node_roles(fit: blocks.Communities | None, n_nodes: int) -> np.ndarray:
    """(nodes, roles and diversity); NaN for a node without a role, so that it enters no mean."""
    if fit is None:
        return np.full((n_nodes, len(_ROLES) + 1), np.nan)
    roles = node_motifs(fit.weights, fit.labels)
    roles[~fit.observed | np.isnan(roles[:, 0])] = np.nan
    return roles


def _write_node_motifs(
    context: Context, sample: Sample, roles: RunningMoments, fields: dict[str, Any]
) -> None:
    nodes = sample.nodes()["name"]
    index = pd.MultiIndex.from_product([list(rest.NETWORKS), nodes], names=["network", "node"])
    table = pd.DataFrame(roles.mean.reshape(len(index), -1), index, [*_ROLES, "diversity"])
    table[list(_ROLES)] *= 100
    table = table.assign(
        core_periphery=table["core"] + table["periphery"], n=roles.n[..., 0].ravel()
    )
    fields = fields | {"Units": "percent; diversity in bits"}
    context.writer.table(sample.stem, rest_group.NODE_MOTIFS, table.reset_index(), **fields)
    volumes = {
        f"{network} {measure}": table[measure].to_numpy().reshape(-1, len(nodes))[place]
        for place, network in enumerate(rest.NETWORKS)
        for measure in (*rest_group.MOTIF_CLASSES, "diversity")
    }
    maps.write_map(context.writer, sample.stem, "nodeMotifs", sample.centres(), volumes, **fields)
