"""A contrast on small-world curves, between graphs that hold equally many edges."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bids_fcnet.connectivity.bands import CARRIERS, mean_correlation
from bids_fcnet.derivatives import rest, rest_group
from bids_fcnet.execution.units import Context
from bids_fcnet.words import hertz
from bids_fcnet.workflows.rest.group import masks
from bids_fcnet.workflows.rest.group.contrast import Contrast
from bids_fcnet.workflows.rest.group.curve_tests import CurveTester
from bids_fcnet.workflows.rest.group.smallworld import warn_of_missing_masks
from bids_fcnet.workflows.rest.group.tables import write_tests

_NOT_REACHED = "some graph has too few positive edges for the density"


def contrast_curves(
    context: Context, contrast: Contrast, carriers: Sequence[int], densities: Sequence[float]
) -> None:
    """Follows `contrast_strength`, whose tests it reads."""

    def mask_of(carrier: int) -> masks.Mask | None:
        """Of both sides together, so that no shuffle of the test would change it."""
        own = (np.array([person.envelope(carrier) for person in both]) for both in contrast.members)
        return masks.shared_mask(map(mean_correlation, own), filled=True)

    curves = masks.masked_curves(context, contrast.people, carriers, mask_of, densities)
    warn_of_missing_masks(context, curves, f"the contrast of {contrast.title}")
    # Rounding to whole edges is no shortfall.
    least = np.array(densities) - 1 / math.comb(len(contrast.nodes()), 2)
    short = (masks.curve_array(curves, "density_reached") < least).any(axis=0)
    _warn_of_shortfall(context, contrast, CARRIERS[list(carriers)], densities, short)
    _write_curves(context, contrast, curves)
    _test_curves(context, contrast, curves, densities, short)


def _write_curves(context: Context, contrast: Contrast, curves: pd.DataFrame) -> None:
    writer, stem, units = context.writer, contrast.stem, masks.CURVE_UNITS
    sides = contrast.with_level(curves).groupby("level", sort=False)
    means = (masks.mean_curves(rows).assign(level=level) for level, rows in sides)
    threshold = "one for both sides, over each graph's positive edges; see the column threshold"
    writer.table(stem, contrast.tail(rest.SMALL_WORLD), curves, Threshold=threshold, Units=units)
    writer.table(stem, contrast.tail(rest_group.MEAN_CURVES), means, Units=units)


def _test_curves(
    context: Context,
    contrast: Contrast,
    curves: pd.DataFrame,
    densities: Sequence[float],
    short: np.ndarray,
) -> None:
    """`short` marks the (carriers, densities) that some graph does not reach."""
    stem, frequencies = contrast.stem, curves["frequency"].unique()
    design = (contrast.design, contrast.ids, densities, contrast.n_permutations)
    tester, families = CurveTester(context, stem.name + contrast.name, *design), []
    for measure in rest_group.CURVE_MEASURES:
        reached = np.where(short, np.nan, masks.curve_array(curves, measure))
        values = np.moveaxis(contrast.rows(reached), 1, 0)
        labels = ({"measure": measure, "frequency": frequency} for frequency in frequencies)
        whole, points = tester.family(zip(labels, values, strict=True))
        whole["reason"] = whole["reason"].astype(object).mask(short.all(axis=1), _NOT_REACHED)
        points["reason"] = points["reason"].astype(object).mask(short.ravel(), _NOT_REACHED)
        families.append((whole, points))
    whole, points = (pd.concat(tables) for tables in zip(*families, strict=True))
    _warn_of_level(
        context, contrast, pd.concat([t[["frequency", "p_corrected"]] for t in (whole, points)])
    )
    fields = {"Correction": "Bonferroni, over the rows of one measure"}
    subject = f"small-world curves of {contrast.title}"
    write_tests(context, stem, contrast.tail(rest_group.CURVE_TESTS), whole, subject, **fields)
    context.writer.table(stem, contrast.tail(rest_group.DENSITY_TESTS), points, **fields)


def _warn_of_shortfall(
    context: Context,
    contrast: Contrast,
    frequencies: np.ndarray,
    densities: Sequence[float],
    short: np.ndarray,
) -> None:
    opening, untested = f"The small-world curves of {contrast.title}", short.all(axis=1)
    if untested.any():
        context.warn(
            f"{opening} are not tested at {hertz(frequencies[untested])}: some graph has too few "
            "positive edges for even the lowest of networks.densities."
        )
    if (lost := short[~untested].any(axis=0)).any():
        context.warn(
            f"{opening} are tested only at densities that every graph reaches; from "
            f"{densities[int(lost.argmax())]:g} up, some have too few positive edges. The column "
            "densities lists those tested at each carrier."
        )


def _warn_of_level(context: Context, contrast: Contrast, tests: pd.DataFrame) -> None:
    """Equal densities do not make equal weights, and a constant added to all evens them out."""
    files = rest.RestFiles(context.site.output, contrast.stem)
    level = files.table(contrast.tail(rest_group.CONNECTIVITY_TESTS))["p"].to_numpy(float)
    found = np.isin(CARRIERS, tests.loc[tests["p_corrected"] <= rest_group.ALPHA, "frequency"])
    if (both := found & (level <= rest_group.ALPHA)).any():
        context.warn(
            f"The small-world curves of {contrast.title} differ at {hertz(CARRIERS[both])}, where "
            "mean connectivity does too (uncorrected). A uniform change of all weights alone moves "
            "these curves a little, so a small difference need not be one of topology."
        )
