"""The contrasts that the user asked for, on every measure."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from bids_fcnet.connectivity.bands import BANDS, CARRIERS
from bids_fcnet.execution.units import Context
from bids_fcnet.settings import NetworkSettings
from bids_fcnet.workflows.rest.group import contrast_measures
from bids_fcnet.workflows.rest.group.contrast import Contrast
from bids_fcnet.workflows.rest.group.contrast_curves import contrast_curves
from bids_fcnet.workflows.rest.group.contrast_edges import contrast_edges
from bids_fcnet.workflows.rest.group.people import Sample
from bids_fcnet.workflows.rest.group.tables import warn_if_out_of_reach

_FAMILIES = {
    "in any permutation test": 1,
    "in components of edges or in curves": len(BANDS) + 1,
    "in small-world curves": len(CARRIERS),
}
_SMALL_GROUP = 10
_UNEQUAL_LENGTHS = 1.25


def run_contrasts(
    contrasts: Sequence[Contrast],
    phase_measures: Sequence[str],
    samples: Sequence[Sample],
    networks: NetworkSettings,
    notes: Sequence[str],
    context: Context,
) -> None:
    context.warn(*notes)
    for asked in contrasts:
        _warn_of_design(context, asked)
        contrast_measures.contrast_power(context, asked)
        for contrast in (asked, *map(asked.variant, phase_measures)):
            with context.stage(f"{contrast.title}: strength and motifs"):
                contrast_measures.contrast_strength(context, contrast)
                contrast_measures.contrast_motifs(context, contrast, samples, networks)
            with context.stage(f"{contrast.title}: small-world curves"):
                carriers = range(len(CARRIERS))
                contrast_curves(context, contrast, carriers, networks.densities)
            with context.stage(f"{contrast.title}: edges"):
                contrast_edges(context, contrast)


def _warn_of_design(context: Context, contrast: Contrast) -> None:
    opening, by_reason = f"The contrast of {contrast.title}", defaultdict(list)
    for who, why in contrast.left_out.items():
        by_reason[why].append(who)
    for why, ids in by_reason.items():
        context.warn(f"{opening} leaves out {', '.join(ids)}: {why}.")
    design = (contrast.design, contrast.n_permutations)
    warn_if_out_of_reach(context, f"the contrast of {contrast.title}", *design, _FAMILIES)
    sides = (contrast.first, contrast.second)
    smaller, larger = sorted(map(len, sides))
    if smaller < min(_SMALL_GROUP, larger):
        context.warn(
            f"{opening} has a small group beside a larger one ({smaller} and {larger}). If the "
            "small one also varies more, p is too low: do not rely on results just under 0.05."
        )
    first, second = (np.mean([person.seconds() for person in side]) for side in sides)
    if max(first, second) > _UNEQUAL_LENGTHS * min(first, second):
        context.warn(
            f"{opening} compares {first:.0f} s of usable signal a person with {second:.0f} s. Less "
            "signal gives noisier matrices, which alone changes small-worldness and motifs."
        )
    first, second = (np.mean([person.channels() for person in side]) for side in sides)
    if not np.isclose(first, second):
        context.warn(
            f"{opening} compares caps of {first:.4g} channels on average with {second:.4g}. That "
            "alone changes source power and connectivity, and the tests take it for an effect."
        )
