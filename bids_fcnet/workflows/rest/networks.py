"""From a recording's stored connectomes to its network measures."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from bids_fcnet.connectivity.bands import CARRIERS
from bids_fcnet.derivatives import rest
from bids_fcnet.execution.units import Context
from bids_fcnet.settings import DEFAULT_COMMUNITIES, ExtraSettings, NetworkSettings
from bids_fcnet.workflows.rest import blocks
from bids_fcnet.workflows.rest.block_tables import motif_table, partition_table
from bids_fcnet.workflows.rest.curves import curve_table, strength_table
from bids_fcnet.workflows.rest.reliability import partition_reliability


def measure_networks(settings: NetworkSettings, extras: ExtraSettings, context: Context) -> None:
    """The envelopes, each phase measure and the baseline all go through the same steps."""
    variants = {"": context.stem}
    variants |= {f"{m} ": rest.Variant.of_stem(context.stem, measure=m) for m in extras.measures}
    if extras.baseline:
        variants["baseline "] = rest.Variant.of_stem(context.stem, surrogate=True)
    for label, stem in variants.items():
        own = replace(context, stem=stem)
        with context.stage(f"{label}small-world curves"):
            _write_curves(own, settings.densities)
        with context.stage(f"{label}block models"):
            _write_communities(own, settings, split_half=not label)


def _write_curves(context: Context, densities: Sequence[float]) -> None:
    files, stem = rest.RestFiles(context.site.output, context.stem), context.stem
    envelope, undefined = files.envelope(), files.sidecar(rest.ENVELOPE)["Undefined"]
    strength = strength_table(envelope, files.table(rest.NODES)["name"].tolist())
    context.writer.table(stem, rest.STRENGTH, strength, Units="Fisher z", Undefined=undefined)
    context.writer.table(
        stem,
        rest.SMALL_WORLD,
        proportional_curves(context, envelope, densities),
        Threshold="proportional",
        Units="frequency in Hz, density as a fraction",
        Undefined=undefined | {"other values": "see the column reason"},
    )


def _write_communities(context: Context, settings: NetworkSettings, *, split_half: bool) -> None:
    files, stem = rest.RestFiles(context.site.output, context.stem), context.stem
    nodes, undefined = files.table(rest.NODES)["name"], files.sidecar(rest.ENVELOPE)["Undefined"]
    matrices = {name: files.network(name) for name in rest.NETWORKS}
    k = settings.communities or DEFAULT_COMMUNITIES
    found = blocks.matched(blocks.fit_networks(context, matrices, files.centres(), k, settings))
    fitted = {name: fit for name, fit in found.items() if fit}
    fields = {
        "Communities": k,
        "LogEvidence": {name: fit.log_evidence for name, fit in fitted.items()},
        "Converged": {name: fit.converged for name, fit in fitted.items()},
        "UnobservedPairs": {n: np.triu(np.isnan(f.weights), 1).sum() for n, f in fitted.items()},
        "Undefined": {n: undefined.get(n, "see Warnings") for n in found if n not in fitted},
    }
    motifs = motif_table(found)
    if split_half:
        motifs["split_half_ari"] = partition_reliability(context, found, k, settings)
    context.writer.table(stem, rest.PARTITION, partition_table(found, list(nodes)), **fields)
    context.writer.table(stem, rest.MOTIFS, motifs, Units="percent", **fields)


def proportional_curves(
    context: Context, envelope: np.ndarray, densities: Sequence[float]
) -> pd.DataFrame:
    items = [(r, CARRIERS[i], context.rng("smallworld", i)) for i, r in enumerate(envelope)]
    return pd.concat(context.workers.map(partial(_curve, densities), items), ignore_index=True)


def _curve(
    densities: Sequence[float], item: tuple[np.ndarray, float, np.random.Generator]
) -> pd.DataFrame:
    r, frequency, rng = item
    return curve_table(r, frequency, densities, rng)
