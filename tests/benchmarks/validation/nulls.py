"""How often each group test rejects a true null. A family rejects if any corrected p does."""

from collections import defaultdict

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from bids_fcnet.connectivity.bands import fisher_z, mean_correlation, mean_defined
from bids_fcnet.derivatives.rest_group import ALPHA
from bids_fcnet.graph.thresholds import pair_weights
from bids_fcnet.stats.anova import repeated_measures_anova
from bids_fcnet.stats.comparison import compare
from bids_fcnet.stats.corrections import bonferroni
from bids_fcnet.stats.curves import curve_test
from bids_fcnet.stats.design import Design
from bids_fcnet.stats.edges import edge_tests
from bids_fcnet.stats.permutation import permutation_t
from bids_fcnet.stats.posthoc import tukey
from bids_fcnet.stats.ranks import friedman, kruskal_wallis
from bids_fcnet.workflows.rest.group.masks import shared_mask
from tests.benchmarks.validation.pool import DENSITIES, swp_curve
from tests.benchmarks.validation.truths import edges

PAIRED, UNEQUAL, ADJUSTED = "paired", "two groups", "two groups, covariate"
CARRIER_TESTS, BASELINE_TESTS = "between carriers", "against the baseline"
N_PAIRS, GROUP_SIZES, SPREAD_RATIO = 12, (8, 16), 2
_SHUFFLES = 199
_CARRIER = 1


def false_positive_rates(own, baselines, sizes):
    rng = np.random.default_rng(7)
    many, few = range(sizes.n_null_studies), range(sizes.n_costly_studies)
    centred = _centred(own)
    groups = np.arange(len(own)).reshape(-1, sizes.group_size)
    studies = [
        *(
            (kind, _contrast(centred, kind, rng))
            for kind in (PAIRED, UNEQUAL, ADJUSTED)
            for _ in many
        ),
        *((CARRIER_TESTS, _anovas(centred, rng)) for _ in many),
        *((CARRIER_TESTS, _between_carriers(own, centred, rng)) for _ in few),
        *((BASELINE_TESTS, against_baseline(own[rows], baselines[rows], rng)) for rows in groups),
    ]
    return rejection_table(studies)


def rejection_table(studies):
    """From (design, {test: corrected p}) of independent studies, with exact 95 % intervals."""
    rejected = defaultdict(list)
    for design, tests in studies:
        for test, p in tests.items():
            # No p at all is a search that found nothing; only NaN is a test that was not made.
            if not np.size(p) or not np.isnan(p).all():
                rejected[design, test].append(np.any(np.asarray(p) <= ALPHA))
    rows = []
    for (design, test), outcomes in rejected.items():
        low, high = binomtest(int(sum(outcomes)), len(outcomes)).proportion_ci()
        rows.append((design, test, len(outcomes), np.mean(outcomes), low, high))
    return pd.DataFrame(rows, columns=["design", "test", "studies", "rate", "low", "high"])


def _centred(pool):
    """A population whose every measure has a mean of 0, and keeps its shape and correlations."""
    values = {
        "strength": pool.strength,
        "edges": edges(fisher_z(pool.r[:, _CARRIER])),
        "swp": pool.swp[:, _CARRIER],
        "motifs": pool.motifs,
    }
    return {name: table - mean_defined(table) for name, table in values.items()}


def _contrast(population, kind, rng):
    """The first side is the more variable, and between groups the smaller too."""
    sizes = (N_PAIRS, N_PAIRS) if kind == PAIRED else GROUP_SIZES
    first, second = (rng.integers(len(population["edges"]), size=size) for size in sizes)
    in_first = np.arange(sum(sizes)) < sizes[0]
    covariate = rng.normal(in_first) if kind == ADJUSTED else None
    design = Design.paired(N_PAIRS) if kind == PAIRED else Design.independent(in_first, covariate)

    def rows(values):
        sides = SPREAD_RATIO * values[first], values[second]
        if kind == PAIRED:
            return sides[0] - sides[1]
        effect = 0 if covariate is None else np.multiply.outer(covariate, np.nanstd(values, axis=0))
        return np.concatenate(sides) + effect

    strength, links, swp, motifs = map(rows, population.values())
    links = edge_tests(links, design, strength.shape[2], n_permutations=_SHUFFLES, rng=rng)
    return {
        **_strength_tests(strength, design, rng),
        "edges, max-statistic": links.edges.p_corrected,
        "edges, FDR": links.p_fdr,
        "edges, network-based statistic": links.components.p,
        "SWP, whole curve": _curve_p(swp, design, rng),
        "SWP, each density": bonferroni([compare(v[:, None], design).outcome.p for v in swp.T]),
        "motif shares": _family_p(motifs, design, rng),
    }


def _anovas(population, rng):
    strength = rng.choice(population["strength"], N_PAIRS)
    anova = repeated_measures_anova(strength.mean(axis=2))
    return {"ANOVA, Greenhouse-Geisser": anova.greenhouse_geisser.p}


def _between_carriers(pool, population, rng):
    """For ranks and masks the null is that carriers are alike, so each person's are shuffled."""
    strength = rng.choice(population["strength"], N_PAIRS)
    nodes = [repeated_measures_anova(values) for values in np.moveaxis(strength, 2, 0)]
    pairs = tukey(strength.mean(axis=2), n_permutations=_SHUFFLES, rng=rng)
    people = pool[rng.permutation(len(pool))[:N_PAIRS]]
    shares = rng.permuted(people.motifs[:, 1:, 0], axis=1)
    two = np.array([rng.permutation(r)[:2] for r in people.r])
    own_masks = [_masked_curves(side, side, rng) for side in two.swapaxes(0, 1)]
    design = Design.paired(len(people))
    return {
        "ANOVA of each node": bonferroni([anova.greenhouse_geisser.p for anova in nodes]),
        "Tukey, max-statistic": pairs.p_corrected,
        "motifs, Friedman": friedman(shares).overall.p,
        "motifs, Kruskal-Wallis": kruskal_wallis(shares).overall.p,
        "SWP, pooled mask": _curve_p(_differences(*two.swapaxes(0, 1), rng), design, rng),
        "SWP, a mask for each carrier": _curve_p(own_masks[0] - own_masks[1], design, rng),
    }


def against_baseline(own, baselines, rng):
    design, motifs = Design.paired(len(own)), own.motifs - baselines.motifs
    sides = zip(own.r.swapaxes(0, 1), baselines.r.swapaxes(0, 1), strict=True)
    curves = [_curve_p(_differences(*both, rng, filled=True), design, rng) for both in sides]
    trends = [friedman(shares).overall.p for shares in np.moveaxis(motifs[:, 1:], 2, 0)]
    return {
        **_strength_tests(own.strength - baselines.strength, design, rng),
        "SWP, whole curve": bonferroni(curves),
        "motif shares of carriers": _family_p(motifs[:, 1:], design, rng),
        "motif shares of broadband": _family_p(motifs[:, 0], design, rng),
        "motif trend": bonferroni(trends),
    }


def _strength_tests(strength, design, rng):
    return {
        "mean connectivity": _family_p(strength.mean(axis=2), design, rng),
        "node strength": _family_p(strength, design, rng),
    }


def _family_p(values, design, rng):
    table = values.reshape(len(values), -1)
    return permutation_t(table, design, n_permutations=_SHUFFLES, rng=rng).p_corrected


def _curve_p(curves, design, rng):
    return curve_test(curves, design, n_permutations=_SHUFFLES, rng=rng).p


def _differences(first, second, rng, filled=False):
    """Of each person's two curves, under one mask that is made of both sides."""
    both = mean_correlation(np.array([first, second]))
    curves = _masked_curves(np.concatenate([first, second]), both, rng, filled)
    return curves[: len(first)] - curves[len(first) :]


def _masked_curves(matrices, for_mask, rng, filled=False):
    """`filled` is as in a contrast: positive edges only, at the densities that all reach."""
    order = shared_mask(for_mask).order
    if not filled:
        return np.array([swp_curve(r, rng, order) for r in matrices])
    orders = [order[pair_weights(r)[order] > 0] for r in matrices]
    curves = np.array([swp_curve(r, rng, own) for r, own in zip(matrices, orders, strict=True)])
    reached = np.array(DENSITIES) * len(order) - 1 <= min(map(len, orders))
    return np.where(reached, curves, np.nan)
