"""Each task's small-world curves under three thresholds, and carrier against carrier."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from bids_fcnet.connectivity.bands import CARRIERS, OCTAVE_CARRIERS, carrier_index, mean_correlation
from bids_fcnet.derivatives import rest, rest_group
from bids_fcnet.execution.units import Context
from bids_fcnet.stats.design import Design
from bids_fcnet.words import hertz
from bids_fcnet.workflows.rest.group import masks
from bids_fcnet.workflows.rest.group.curve_tests import CurveTester
from bids_fcnet.workflows.rest.group.people import Sample
from bids_fcnet.workflows.rest.group.tables import warn_if_out_of_reach, write_tests

OCTAVES = [carrier_index(frequency) for frequency in OCTAVE_CARRIERS]
_FILES = {
    "consistency": (rest.SMALL_WORLD, "consistency across participants, for each carrier"),
    "pooled": (rest_group.POOLED_CURVES, "consistency of the mean of the octave carriers"),
    "proportional": (rest_group.PROPORTIONAL_CURVES, "proportional"),
}
_PAPERS_TEST = "; the paper's test: the masks differ, so it rejects far too often"
_UNEQUAL_DENSITIES = 0.01  # as a share of the nominal density


def analyse_small_worlds(
    samples: Sequence[Sample], densities: Sequence[float], n_permutations: int, context: Context
) -> None:
    for sample in samples:
        with context.stage(f"small-world curves of {sample.title}"):
            curves = _curves(context, sample, densities)
            _write_curves(context, sample, curves)
            design = Design.paired(len(sample.people))
            tester = CurveTester(
                context, sample.stem.name, design, sample.ids, densities, n_permutations
            )
            _compare_carriers(sample, curves, tester)


def warn_of_missing_masks(context: Context, curves: pd.DataFrame, title: str) -> None:
    unmasked = curves.loc[curves["threshold"] == "proportional", "frequency"].unique()
    if len(unmasked):
        where = f" at {hertz(unmasked)}" if (curves["threshold"] == "consistency").any() else ""
        context.warn(
            f"In {title} there are too few participants for a consistency mask{where}: it takes "
            f"{rest_group.MIN_PEOPLE_FOR_MASK}. The small-world curves use the proportional "
            "threshold."
        )


def _curves(
    context: Context, sample: Sample, densities: Sequence[float]
) -> dict[str, pd.DataFrame]:
    people = sample.people
    own = [masks.proportional_curves(context, person, densities) for person in people]
    proportional = pd.concat(own, ignore_index=True)
    if len(people) < rest_group.MIN_PEOPLE_FOR_MASK:
        return {"proportional": proportional}

    def mask_of(carrier: int) -> masks.Mask | None:
        return masks.shared_mask(person.envelope(carrier) for person in people)

    # Swapping two of a person's carriers leaves this mask as it is, which the test relies on.
    stacks = (np.array([person.envelope(index) for index in OCTAVES]) for person in people)
    pooled = masks.shared_mask(map(mean_correlation, stacks))
    return {
        "consistency": masks.masked_curves(
            context, people, range(len(CARRIERS)), mask_of, densities
        ),
        "pooled": masks.masked_curves(context, people, OCTAVES, lambda _: pooled, densities),
        "proportional": proportional,
    }


def _write_curves(context: Context, sample: Sample, curves: dict[str, pd.DataFrame]) -> None:
    writer, stem = context.writer, sample.stem
    fields = {"Units": masks.CURVE_UNITS, "Undefined": "see the column reason"}
    warn_of_missing_masks(context, next(iter(curves.values())), sample.title)
    for kind, table in curves.items():
        tail, threshold = _FILES[kind]
        writer.table(stem, tail, table, Threshold=threshold, **fields)
    if "consistency" not in curves:
        writer.table(
            stem, rest.SMALL_WORLD, curves["proportional"], Threshold="proportional", **fields
        )
    means = (masks.mean_curves(table).assign(threshold=kind) for kind, table in curves.items())
    writer.table(stem, rest_group.MEAN_CURVES, means, Units=masks.CURVE_UNITS)


def _compare_carriers(sample: Sample, curves: dict[str, pd.DataFrame], tester: CurveTester) -> None:
    families, pairs = [], {"between two carriers' curves": math.comb(len(OCTAVES), 2)}
    warn_if_out_of_reach(tester.context, sample.title, tester.design, tester.n_permutations, pairs)
    tested = {
        kind: t[t["frequency"].isin(CARRIERS[OCTAVES])] for kind, t in reversed(curves.items())
    }
    _warn_of_unequal_densities(tester.context, sample, tested)
    for kind, octaves in tested.items():
        for measure in rest_group.CURVE_MEASURES:
            values = np.moveaxis(masks.curve_array(octaves, measure), 1, 0)
            labels = {"threshold": kind, "measure": measure}
            tables = tester.family(
                (labels | {"frequency_a": a, "frequency_b": b}, first - second)
                for (a, first), (b, second) in combinations(
                    zip(OCTAVE_CARRIERS, values, strict=True), 2
                )
            )
            caveat = _PAPERS_TEST if kind == "consistency" else ""
            families.append([table.assign(method=table["method"] + caveat) for table in tables])
    whole, points = (pd.concat(tables) for tables in zip(*families, strict=True))
    fields = {"Correction": "Bonferroni, over the rows of one threshold and measure"}
    subject = f"small-world curves in {sample.title}"
    write_tests(tester.context, sample.stem, rest_group.CURVE_TESTS, whole, subject, **fields)
    tester.context.writer.table(sample.stem, rest_group.DENSITY_TESTS, points, **fields)


def _warn_of_unequal_densities(
    context: Context, sample: Sample, curves: dict[str, pd.DataFrame]
) -> None:
    affected = []
    for kind, table in curves.items():
        reached = (
            table.groupby(["density", "frequency"])["density_reached"].mean().groupby("density")
        )
        gaps = reached.max() - reached.min()
        if (unequal := gaps.index[gaps > _UNEQUAL_DENSITIES * gaps.index]).size:
            affected.append(f"{kind} from {unequal[0]:g}")
    if affected:
        context.warn(
            f"In {sample.title} the tests between carriers compare graphs of unequal real density "
            f"({', '.join(affected)}), since negative weights are no edges; see density_reached. "
            "Higher mean connectivity alone can then make a carrier's small-world curves differ."
        )
