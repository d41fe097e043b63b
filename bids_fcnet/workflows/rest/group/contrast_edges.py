"""A contrast on every edge of the broadband matrix and of the five bands."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial.distance import squareform

from bids_fcnet.connectivity.bands import BANDS, CARRIERS, band_carriers, fisher_z, mean_defined
from bids_fcnet.derivatives import rest, rest_group
from bids_fcnet.derivatives.outcomes import outcome_table
from bids_fcnet.derivatives.rest_group import ALPHA
from bids_fcnet.derivatives.writer import matrix_fields
from bids_fcnet.execution.units import Context
from bids_fcnet.stats.edges import EdgeTests, edge_tests
from bids_fcnet.stats.missing import complete_block
from bids_fcnet.words import hertz
from bids_fcnet.workflows.rest.group.contrast import Contrast
from bids_fcnet.workflows.rest.group.people import Person
from bids_fcnet.workflows.rest.group.strength import strengths_of
from bids_fcnet.workflows.rest.group.tables import left_out, rows_of, write_tests

_CORRECTION = "within each network: p_corrected by the max-statistic, p_fdr by Benjamini-Hochberg"


def contrast_edges(context: Context, contrast: Contrast) -> None:
    nodes, found = contrast.nodes()["name"].to_numpy(), {}
    carriers = _common_carriers(context, contrast)
    broadband = ["broadband"] if rest.measure_of(contrast.stem) == "envelope" else []
    for network in (*broadband, *BANDS):
        values = _edge_values(contrast, carriers.get(network), len(nodes))
        rng = context.rng("edges", contrast.stem.name, contrast.name, network)
        found[network] = edge_tests(
            values, contrast.design, len(nodes), n_permutations=contrast.n_permutations, rng=rng
        )
        del values
    n_tested = sum(np.isfinite(tests.edges.p).any() for tests in found.values())
    for network, tests in found.items():
        corrected = np.minimum(tests.components.p * n_tested, 1)
        found[network] = replace(tests, components=replace(tests.components, p_corrected=corrected))
    fields = {"Carriers": {band: CARRIERS[used] for band, used in carriers.items()}}
    _write_tables(context, contrast, nodes, found, fields)
    _write_matrices(context, contrast, nodes, found, fields)


def _common_carriers(context: Context, contrast: Contrast) -> dict[str, np.ndarray]:
    """A band must mean the same carriers in everybody, or sampling rates would pass for effects."""
    present = contrast.rows(mean_defined(strengths_of(contrast.people), axis=2))
    chosen = {}
    for band, edges in BANDS.items():
        members = band_carriers(*edges)
        kept = complete_block(present[:, members]).columns
        chosen[band] = members[kept]
        if (dropped := ~kept & np.isfinite(present[:, members]).any(axis=0)).any():
            context.warn(
                f"The edge tests of {contrast.title} leave {hertz(CARRIERS[members[dropped]])} out "
                f"of the {band} band, since some people lack them."
            )
    return chosen


def _edge_values(contrast: Contrast, carriers: np.ndarray | None, n_nodes: int) -> np.ndarray:
    """(rows of the design, edges) in Fisher z, of a band's carriers or else of broadband."""
    upper = np.triu_indices(n_nodes, 1)

    def z_of(person: Person) -> np.ndarray:
        if carriers is None:
            return fisher_z(person.network("broadband")[upper])
        return np.mean([fisher_z(person.envelope(index)[upper]) for index in carriers], axis=0)

    values = np.full((len(contrast.members), len(upper[0])), np.nan, dtype=np.float32)
    if carriers is None or carriers.size:
        for row, member in zip(values, contrast.members, strict=True):
            row[:] = z_of(member[0]) - z_of(member[1]) if contrast.paired else z_of(member[0])
    return values


def _write_tables(
    context: Context,
    contrast: Contrast,
    nodes: np.ndarray,
    found: dict[str, EdgeTests],
    fields: dict,
) -> None:
    writer, stem = context.writer, contrast.stem
    counts = pd.DataFrame([_counts(name, tests, contrast) for name, tests in found.items()])
    subject = f"edges of {contrast.title}"
    write_tests(context, stem, contrast.tail(rest_group.EDGE_COUNTS), counts, subject, **fields)
    writer.table(
        stem,
        contrast.tail(rest_group.EDGE_TESTS),
        (_listed_edges(name, tests, nodes) for name, tests in found.items()),
        Description=f"The edges with a corrected p up to {ALPHA}, their own or their component's.",
        Correction=_CORRECTION,
        Units="Fisher z",
        **fields,
    )
    components = (
        rows_of(
            tests.components,
            contrast.ids,
            network=name,
            component=np.arange(len(tests.components.p)) + 1,
        )
        for name, tests in found.items()
    )
    writer.table(
        stem,
        contrast.tail(rest_group.COMPONENT_TESTS),
        components,
        Correction="p over the components of one network, p_corrected by Bonferroni over networks",
        Units="the statistic counts edges; the estimate is their mean difference in Fisher z",
        **fields,
    )


def _in_significant_component(tests: EdgeTests) -> np.ndarray:
    return np.isin(tests.component, np.flatnonzero(tests.components.p <= ALPHA))


def _counts(network: str, tests: EdgeTests, contrast: Contrast) -> dict[str, object]:
    edges = tests.edges
    row = {"network": network, "n": edges.n, "tested": np.isfinite(edges.p).sum()}
    passing = {
        "max": edges.p_corrected <= ALPHA,
        "fdr": tests.p_fdr <= ALPHA,
        "nbs": _in_significant_component(tests),
    }
    for name, passed in passing.items():
        row[f"{name}_higher"] = (passed & (edges.statistic > 0)).sum()
        row[f"{name}_lower"] = (passed & (edges.statistic < 0)).sum()
    reason = None if row["tested"] else edges.reason[0]
    return row | {"reason": reason, "left_out": left_out(edges, contrast.ids)}


def _listed_edges(network: str, tests: EdgeTests, nodes: np.ndarray) -> pd.DataFrame:
    first, second = (nodes[ends] for ends in np.triu_indices(len(nodes), 1))
    table = outcome_table(tests.edges, network=network, node_a=first, node_b=second)
    component = pd.Series(tests.component + 1, dtype="Int64").mask(tests.component < 0)
    table = table.assign(p_fdr=tests.p_fdr, component=component)
    listed = (tests.edges.p_corrected <= ALPHA) | (tests.p_fdr <= ALPHA)
    table = table[listed | _in_significant_component(tests)]
    return table.astype(dict.fromkeys(table.select_dtypes(float), np.float32))


def _write_matrices(
    context: Context,
    contrast: Contrast,
    nodes: np.ndarray,
    found: dict[str, EdgeTests],
    fields: dict,
) -> None:
    def stack(read: Callable[[EdgeTests], np.ndarray]) -> np.ndarray:
        matrices = np.array(
            [squareform(read(tests).astype(np.float32)) for tests in found.values()]
        )
        matrices[:, np.eye(len(nodes), dtype=bool)] = np.nan
        return matrices

    arrays = {
        "matrix": stack(lambda tests: tests.edges.statistic),
        "estimate": stack(lambda tests: tests.edges.estimate),
        "p": stack(lambda tests: tests.edges.p),
        "p_corrected": stack(lambda tests: tests.edges.p_corrected),
        "p_fdr": stack(lambda tests: tests.p_fdr),
        "networks": list(found),
        "nodes": nodes,
    }
    measure = matrix_fields(f"t of {contrast.title}", "t; the estimate in Fisher z")
    tail = contrast.tail(rest_group.EDGE_MATRICES)
    context.writer.arrays(contrast.stem, tail, arrays, Correction=_CORRECTION, **measure, **fields)
