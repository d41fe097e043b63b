"""Block models of one person's or one group's matrices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bids_fcnet.derivatives.rest import Variant
from bids_fcnet.execution.units import Context
from bids_fcnet.graph.blocks import NoVariationError, prepare_matrix
from bids_fcnet.graph.partitions import (
    central_fit,
    labels_by_size,
    match_labels,
    partition_agreement,
)
from bids_fcnet.graph.wsbm import BlockFit, fit_wsbm
from bids_fcnet.settings import NetworkSettings

_MANY_LOST_PAIRS = 0.02


@dataclass(frozen=True)
class Communities:
    """The central one of repeated fits. Labels count from 0, and mean nothing where unobserved."""

    weights: np.ndarray  # the prepared matrix
    labels: np.ndarray
    observed: np.ndarray
    log_evidence: float
    converged: bool
    mean_ari: float  # between the fits; NaN for one fit


def fit_networks(
    context: Context,
    matrices: dict[str, np.ndarray],
    centres: np.ndarray,
    k: int,
    settings: NetworkSettings,
) -> dict[str, Communities | None]:
    found: dict[str, Communities | None] = dict.fromkeys(matrices)
    for name, r in matrices.items():
        weights = prepared_weights(context, name, r, regressor(name, centres, settings))
        if weights is not None:
            effort = (settings.n_fits, settings.n_trials)
            fits = repeated_block_fits(context, weights, k, *effort, name)
            found[name] = central_communities(weights, fits)
    return found


def regressor(name: str, centres: np.ndarray, settings: NetworkSettings) -> np.ndarray:
    """The centres whose distances are regressed out of a network; all in one place for none."""
    return centres if settings.regress_distance in ("all", name) else np.zeros_like(centres)


def prepared_weights(
    context: Context, name: str, r: np.ndarray, centres: np.ndarray
) -> np.ndarray | None:
    """None if the matrix holds nothing to fit."""
    if np.isnan(r).all():
        return None
    if isinstance(stem := context.stem, Variant):
        name += " baseline" if stem.surrogate else f" {stem.measure}"
    try:
        weights = prepare_matrix(r, centres)
    except NoVariationError:
        context.warn(f"The {name} matrix has no block model: distance alone explains it.")
        return None
    lost = (np.isnan(weights) & ~np.isnan(r)).sum() / np.count_nonzero(~np.isnan(r))
    if lost > _MANY_LOST_PAIRS:
        context.warn(
            f"A {name} block model leaves out over {_MANY_LOST_PAIRS:.0%} of the pairs of regions, "
            "whose correlation is 1 or more from what their distance predicts."
        )
    return weights


def repeated_block_fits(
    context: Context, weights: np.ndarray, k: int, n_fits: int, n_trials: int, *purpose: str
) -> list[BlockFit]:
    streams = [context.rng("wsbm", *purpose, k, fit) for fit in range(n_fits)]
    return context.workers.map(partial(_fit, weights, k, n_trials), streams)


def central_communities(weights: np.ndarray, fits: Sequence[BlockFit]) -> Communities:
    labels = np.array([fit.labels[fit.observed] for fit in fits])
    central = fits[central_fit(labels)]
    agreement = partition_agreement(labels).ari[np.triu_indices(len(fits), 1)]
    return Communities(
        weights=weights,
        labels=labels_by_size(central.labels),
        observed=central.observed,
        log_evidence=central.log_evidence,
        converged=central.converged,
        mean_ari=agreement.mean() if agreement.size else np.nan,
    )


def matched(
    networks: Mapping[str, Communities | None], reference: np.ndarray | None = None
) -> dict[str, Communities | None]:
    """Renumbered to agree with `reference`, or else with the first network, as far as they can."""
    result: dict[str, Communities | None] = {}
    for name, found in networks.items():
        if found is not None:
            reference = found.labels if reference is None else reference
            found = replace(found, labels=match_labels(found.labels, reference))
        result[name] = found
    return result


def _fit(weights: np.ndarray, k: int, n_trials: int, rng: np.random.Generator) -> BlockFit:
    return fit_wsbm(weights, k, n_trials=n_trials, rng=rng)
