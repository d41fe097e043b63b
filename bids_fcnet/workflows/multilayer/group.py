"""The multilayer analysis of a group: for each task, what the participants' communities share."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bids_fcnet.connectivity.rihaczek import RIHACZEK_CAVEAT
from bids_fcnet.derivatives import multilayer as stored
from bids_fcnet.derivatives.names import Stem, derived_source
from bids_fcnet.derivatives.records import Record, record_path
from bids_fcnet.errors import UsageError, offer_nearest
from bids_fcnet.execution.units import BASE_MEMORY, Context, Step, Unit
from bids_fcnet.graph.consensus import group_communities, typical_community_count
from bids_fcnet.graph.consensus_distance import graph_correlations, jensen_shannon_distances
from bids_fcnet.words import counted
from bids_fcnet.workflows.cleaning import unapplied_exclusion
from bids_fcnet.workflows.multilayer import tables
from bids_fcnet.workflows.multilayer.group_tests import compare_conditions, pooled_pairing
from bids_fcnet.workflows.multilayer.members import Member, Members, join_members
from bids_fcnet.workflows.study import Cohort, Study

_NO_DISTANCE, _UNLIKE = 0.05, 0.8


def plan(study: Study, cohort: Cohort) -> list[Unit]:
    made_with = cohort.records[0].settings
    available = made_with["multilayer"]["conditions"]
    conditions = study.settings.multilayer.conditions or available
    for name in conditions:
        if name not in available:
            raise UsageError(
                f"{study.site.output} holds no results of the condition '{name}'. "
                + offer_nearest(name, available)
            )
    notes = [*cohort.notes, *unapplied_exclusion(study.settings.exclusion)]
    if study.settings.group.contrasts or study.settings.group.covariates:
        notes.append("Contrasts and covariates do not apply to the multilayer analysis.")
    own = {"conditions": list(conditions), "js_beta": study.settings.multilayer.js_beta}
    settings = made_with | {"multilayer": made_with["multilayer"] | own, "cohort": {"notes": notes}}
    tasks = defaultdict(list)
    for record in cohort.records:
        tasks[record.stem.get("task")].append(record)
    return [_unit(study, task, records, settings) for task, records in tasks.items()]


def _unit(
    study: Study, task: str | None, records: Sequence[Record], settings: dict[str, Any]
) -> Unit:
    root, stems = study.site.output, tuple(record.stem for record in records)
    conditions = settings["multilayer"]["conditions"]
    tails = [stored.matrix_tail("coclustering", name) for name in conditions]
    n_nodes = len(stored.MultilayerFiles(root, stems[0]).table(stored.NODES))
    return Unit(
        "multilayer",
        Stem.group(task=task),
        steps=(Step("group", partial(_analyse_group, stems, settings), settings),),
        sources=tuple(derived_source(stem, tail) for stem in stems for tail in tails),
        inputs=tuple(record_path(root, "multilayer", stem) for stem in stems),
        # Each participant's graph, density matrix and edges, and room for eigenvectors.
        memory=BASE_MEMORY + 8 * n_nodes**2 * (3 * len(stems) + 10),
    )


def _analyse_group(stems: Sequence[Stem], settings: dict[str, Any], context: Context) -> None:
    own, writer, stem = settings["multilayer"], context.writer, context.stem
    context.warn(*settings["cohort"]["notes"])
    if own["phase_estimator"] == "rihaczek":
        context.warn(RIHACZEK_CAVEAT)
    edges = zip(own["band_lows"], own["band_highs"], strict=True)
    members = join_members(context, stems, dict(zip(own["band_names"], edges, strict=True)))
    stored.write_nodes(writer, stem, members.nodes, Participants=members.people)

    results, pairings, likeness = {}, {}, {}
    for condition in own["conditions"]:
        with context.stage(f"group communities of {condition}"):
            pairing = pooled_pairing(members, condition, own["n_pairings"], own["alpha"])
            graphs = members.graphs(members.runs(condition, "runs"))
            partition = _partition(context, members, condition, pairing, own["n_runs"])
            pairings[condition] = pairing
            likeness[condition] = _likeness(context, condition, graphs, own["js_beta"])
            results[condition] = {
                **_store_communities(context, members, condition, partition, pairing, graphs),
                **_participant_tables(context, members, condition, likeness[condition]),
            }
    tables.write_by_condition(context, results, JensenShannonBeta=own["js_beta"])
    writer.table(stem, stored.PAIRING, pd.concat(pairings.values()), Units="statistic is z")
    if len(likeness) > 1:
        tests = compare_conditions(members, likeness)
        writer.table(stem, stored.CONDITIONS, tests, Units="estimate is first minus second")


def _likeness(
    context: Context, condition: str, graphs: list[np.ndarray], beta: float
) -> dict[str, np.ndarray]:
    """Two (people, people) measures. At a long diffusion time all connected graphs look alike."""
    distance, r = jensen_shannon_distances(graphs, beta), graph_correlations(graphs)
    if n_missed := int(np.triu((distance < _NO_DISTANCE) & (r < _UNLIKE), 1).sum()):
        context.warn(
            f"For '{condition}', in {counted(n_missed, 'pair')} of participants the Jensen-Shannon "
            "distance is near 0 although their communities differ. Go by the correlation of their "
            "co-clustering, or lower multilayer.js_beta."
        )
    return {"js_distance": distance, "coclustering_r": r}


def _partition(
    context: Context, members: Members, condition: str, pairing: pd.DataFrame, n_runs: int
) -> pd.DataFrame:
    def consensus(runs: list[np.ndarray], what: str) -> np.ndarray:
        k, rng = typical_community_count(runs), context.rng(what, condition)
        found = group_communities(members.graphs(runs), k, rng=rng)
        if found.ambiguous:
            context.warn(f"For '{condition}', other {what} fit the group just as well as these.")
        return found.labels

    def coupled_runs(member: Member) -> np.ndarray:
        """Anew, since the group's coupled bands need not be this participant's."""
        supra, chosen = (
            member.network(condition),
            member.files.sidecar(stored.partition_tail(condition)),
        )
        rng = context.rng("coupled", condition, member.files.stem.name)
        return tables.coupled_runs(supra, members.nodes, pairing, chosen, n_runs, rng).labels

    labels = joined = consensus(members.runs(condition, "runs"), "communities")
    if pairing["coupled"].any():
        joined = consensus(list(map(coupled_runs, members.results)), "tested communities")
    alone = [
        consensus(members.runs(condition, "single_layer_runs", band), f"{band} communities")
        for band in members.bands
    ]
    return tables.partition_table(members.nodes, labels, joined, np.concatenate(alone), pairing)


def _store_communities(
    context: Context,
    members: Members,
    condition: str,
    partition: pd.DataFrame,
    pairing: pd.DataFrame,
    graphs: list[np.ndarray],
) -> dict[str, pd.DataFrame]:
    """Write the condition's own files, and return its rows of the tables that conditions share."""
    writer, stem, supra = context.writer, context.stem, members.mean_network(condition)
    fields = {"Participants": members.people}
    writer.table(stem, stored.partition_tail(condition), partition, Condition=condition, **fields)
    for kind, matrix in (("multilayer", supra), ("coclustering", sum(graphs) / len(graphs))):
        arrays = {"matrix": np.asarray(matrix)}
        stored.write_matrix(writer, stem, kind, condition, members.nodes, arrays, **fields)
    return {
        stored.GROUP_SUMMARY: pd.DataFrame([tables.partition_summary(partition)]),
        stored.LAYERS: tables.layer_table(partition),
        stored.SPANNING: tables.spanning_table(partition, supra, pairing),
    }


def _participant_tables(
    context: Context, members: Members, condition: str, likeness: dict[str, np.ndarray]
) -> dict[str, pd.DataFrame]:
    people = members.people
    summary = members.table(stored.SUMMARY, condition)
    if n_on_edge := (summary["on_edge"] != "no").sum():
        context.warn(
            f"For '{condition}', {n_on_edge} of {len(summary)} searches ended on the edge of the "
            "grid, so the ranges in the settings decided their γ or ω."
        )
    for name, pairs in likeness.items():
        to_others = pd.Series(pairs.sum(axis=1) - pairs.diagonal(), people) / (
            len(people) - 1 or np.nan
        )
        summary[name] = summary["participant_id"].map(to_others)
    gap = members.table(stored.GAP, condition).groupby(["gamma", "omega", "participant_id"])
    first, second = np.triu_indices(len(people), 1)
    couples = {"first": np.array(people)[first], "second": np.array(people)[second]}
    return {
        stored.SUMMARY: summary,
        stored.GAP: gap[["gap", "surrogate_sd"]].mean().groupby(level=[0, 1]).mean().reset_index(),
        stored.DISTANCES: pd.DataFrame(
            couples | {name: pairs[first, second] for name, pairs in likeness.items()}
        ),
    }
