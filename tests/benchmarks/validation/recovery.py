"""Recovery of planted edges and communities: by condition, and under other settings."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from bids_fcnet.connectivity import envelope_connectome
from bids_fcnet.connectivity.bands import mean_correlation
from bids_fcnet.graph.blockcount import choose_k
from bids_fcnet.graph.blocks import prepare_matrix
from bids_fcnet.settings import GroupSettings
from tests.benchmarks.validation.analysis import Localiser, broadband, clean, envelopes
from tests.benchmarks.validation.people import CARRIERS, SFREQ, Rhythm, in_turn, simulate_person
from tests.benchmarks.validation.truths import (
    LOBES,
    NETWORKS,
    PAIRS,
    UNCOUPLED,
    community_ari,
    edge_auc,
    planted_truths,
)
from tests.graph.planted import fitted_labels

DEFAULTS, NO_REGRESSION = "defaults", "no distance regression"
BROADBAND = "broadband"
_REGULARISATIONS = (0.005, 0.5)
_RADII_MM = (15,)


def measure_connectomes(lab):
    """{(condition, setting): {truth: (people, n, n) r}}; broadband too, in the usual case."""
    sizes, truths = lab.sizes, planted_truths(lab.atlas)
    found, others = defaultdict(lambda: defaultdict(list)), _other_localisers(lab)
    for number in range(sizes.n_people):
        rng, order = np.random.default_rng([1, number]), in_turn(list(truths), number)
        head, rhythms = lab.head_of(number), [Rhythm(truths[name]) for name in order]
        person = simulate_person(head, rhythms, 60 * max(sizes.minutes), rng)
        for condition in sizes.conditions():
            cap = lab.caps[condition.channels]
            eeg = person.eeg(cap.names, 60 * condition.minutes, condition.decibels)
            opened = cap.record(eeg, rng)
            cleaned = clean(opened)
            signals = lab.templates[condition.channels].signals(cleaned)
            results = {DEFAULTS: envelopes(signals)}
            if condition == sizes.usual:
                found[condition, DEFAULTS][BROADBAND].append(broadband(signals))
                own = {"the true head and electrodes": Localiser.of(head.only(cap.names).model)}
                results |= {k: envelopes(v.signals(cleaned)) for k, v in (others | own).items()}
                results |= _other_cleanings(opened, lab.templates[condition.channels])
                results["the sources themselves"] = _true_connectomes(person, eeg.shape[1])
            for setting, matrices in results.items():
                for name, r in zip(order, matrices, strict=True):
                    found[condition, setting][name].append(r)
    return {key: {name: np.array(r) for name, r in by.items()} for key, by in found.items()}


def _other_localisers(lab):
    usual = lab.templates[lab.sizes.usual.channels]
    return {
        **{f"regularisation {v}": Localiser.of(usual.head, v) for v in _REGULARISATIONS},
        **{f"region_radius {v}": replace(usual, radius=v) for v in _RADII_MM},
    }


def _other_cleanings(opened, template):
    return {
        f"ica {rule}": envelopes(template.signals(clean(opened, ica=rule)))
        for rule in ("off", "any")
    }


def _true_connectomes(person, n_times):
    pairs = zip(person.sources, CARRIERS, strict=True)
    return [envelope_connectome(own[:, :n_times], SFREQ, f, n_threads=1)[0] for own, f in pairs]


def score_recovery(lab, connectomes):
    """A row for each person and for their mean. `leakage_` scores the uncoupled matrix instead."""
    centres, rng, rows = lab.atlas.centres, np.random.default_rng(2), []
    cases = [(*key, matrices, centres) for key, matrices in connectomes.items()]
    # Regions that all lie in one place leave only the mean to be regressed out.
    cases.append(
        (lab.sizes.usual, NO_REGRESSION, connectomes[lab.sizes.usual, DEFAULTS], 0 * centres)
    )
    truths = planted_truths(lab.atlas)
    for condition, setting, matrices, places in cases:
        for name in (LOBES, NETWORKS, PAIRS):
            labels, fit = truths[name], (places, lab.sizes.effort, rng)
            for who, (r, leakage) in _people_and_group(matrices[name], matrices[UNCOUPLED]):
                scores = {
                    "auc": edge_auc(r, labels),
                    "ari": community_ari(r, labels, *fit),
                    "leakage_auc": edge_auc(leakage, labels),
                }
                if setting in (DEFAULTS, NO_REGRESSION):
                    scores["leakage_ari"] = community_ari(leakage, labels, *fit)
                keys = condition._asdict() | {"setting": setting, "truth": name, "level": who}
                rows.append(keys | scores)
    return pd.DataFrame(rows)


def _people_and_group(*stacks):
    yield from (("person", own) for own in zip(*stacks, strict=True))
    yield "group", tuple(map(mean_correlation, stacks))


def setting_effects(lab, scores):
    """Each setting minus the defaults in the same people: the mean and its standard error."""
    usual = (scores[list(lab.sizes.usual._fields)] == list(lab.sizes.usual)).all(axis=1)
    rows = scores[usual & (scores["level"] == "person")]
    person = rows.groupby(["setting", "truth"]).cumcount().rename("person")
    values = rows.set_index(["setting", "truth", person])[["auc", "ari"]].sort_index()
    changes = values.drop(DEFAULTS, level="setting") - values.loc[DEFAULTS]
    return changes.groupby(["setting", "truth"]).agg(["mean", "sem"])


def chosen_counts(lab, connectomes):
    """The K that the group level's rule takes from each mean matrix; None if none is stable."""
    rng, chosen, (low, high) = np.random.default_rng(3), {}, GroupSettings.k_range
    effort = dict(zip(("n_fits", "n_trials"), lab.sizes.k_effort, strict=True))
    for name in (LOBES, NETWORKS, UNCOUPLED, BROADBAND):
        r = mean_correlation(connectomes[lab.sizes.usual, DEFAULTS][name])
        weights = prepare_matrix(r, lab.atlas.centres)
        fits = {k: fitted_labels(weights, k, **effort, rng=rng) for k in range(low, high + 1)}
        chosen[name] = choose_k(fits, weights).k
    return chosen
