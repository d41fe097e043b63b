"""Node strength and mean connectivity of everyone, and whether they depend on the carrier."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bids_fcnet.connectivity.bands import CARRIERS, OCTAVE_CARRIERS, band_carriers, mean_defined
from bids_fcnet.derivatives import maps, rest, rest_group
from bids_fcnet.derivatives.outcomes import outcome_table
from bids_fcnet.execution.units import Context
from bids_fcnet.stats.anova import repeated_measures_anova
from bids_fcnet.stats.corrections import bonferroni
from bids_fcnet.stats.posthoc import tukey
from bids_fcnet.words import hertz
from bids_fcnet.workflows.rest.group.people import Person, Sample, with_id
from bids_fcnet.workflows.rest.group.tables import joined, left_out, paper_p, rows_of, write_tests

UNITS = "Fisher z"


def strengths_of(people: Sequence[Person]) -> np.ndarray:
    """(participants, carriers, nodes)."""
    return np.array([person.by_node(rest.STRENGTH, "strength") for person in people])


def connectivity_table(people: Sequence[Person], connectivity: np.ndarray) -> pd.DataFrame:
    ids = np.repeat([person.id for person in people], len(CARRIERS))
    frequency = np.tile(CARRIERS, len(people))
    return pd.DataFrame(
        {"participant_id": ids, "frequency": frequency, "strength": connectivity.ravel()}
    )


def analyse_strength(samples: Sequence[Sample], n_permutations: int, context: Context) -> None:
    for sample in samples:
        with context.stage(f"strength in {sample.title}"):
            strength = strengths_of(sample.people)
            connectivity = mean_defined(strength, axis=2)
            _write_strength(context, sample, strength)
            table = connectivity_table(sample.people, connectivity)
            context.writer.table(sample.stem, rest_group.CONNECTIVITY, table, Units=UNITS)
            _test_carriers(context, sample, connectivity, n_permutations)
            _test_nodes(context, sample, strength)


def _write_strength(context: Context, sample: Sample, strength: np.ndarray) -> None:
    writer, stem, nodes = context.writer, sample.stem, sample.nodes()["name"].to_numpy()
    everyone = (
        with_id(person, rest.carrier_table(nodes, strength=own))
        for person, own in zip(sample.people, strength, strict=True)
    )
    writer.table(stem, rest.STRENGTH, everyone, Units=UNITS)
    mean, counts = mean_defined(strength), np.isfinite(strength).sum(axis=0)
    table = rest.carrier_table(nodes, strength=mean).assign(n=counts.ravel())
    writer.table(stem, rest_group.MEAN_STRENGTH, table, Units=UNITS)
    octaves = {
        f"{low}-{2 * low}Hz": mean_defined(mean[band_carriers(low, 2 * low)])
        for low in OCTAVE_CARRIERS[:-1]
    }
    by_octave = pd.DataFrame({"node": nodes, **octaves}).melt("node", None, "octave", "strength")
    writer.table(stem, rest_group.OCTAVE_STRENGTH, by_octave, Units=UNITS)
    maps.write_map(writer, stem, "strength", sample.centres(), octaves, Units=UNITS)


def _test_carriers(
    context: Context, sample: Sample, connectivity: np.ndarray, n_permutations: int
) -> None:
    anova, subject = repeated_measures_anova(connectivity), f"carriers in {sample.title}"
    tests = (anova.greenhouse_geisser, anova.uncorrected, anova.mauchly)
    table = pd.concat([rows_of(test, sample.ids, epsilon=anova.epsilon) for test in tests])
    table["p_corrected"] = [anova.greenhouse_geisser.p, anova.greenhouse_geisser.p, np.nan]
    assert anova.uncorrected.used
    used = anova.uncorrected.used.columns
    if (dropped := ~used & np.isfinite(connectivity).any(axis=0)).any():
        context.warn(
            f"The tests of {subject} leave out {hertz(CARRIERS[dropped])}, which some lack."
        )
    fields = {"Carriers": CARRIERS[used], "Correction": "Greenhouse-Geisser"}
    write_tests(context, sample.stem, rest_group.ANOVA, table, subject, **fields)

    rng = context.rng("posthoc", sample.stem.name)
    first, second = (CARRIERS[ends] for ends in np.triu_indices(len(CARRIERS), 1))
    outcome = tukey(connectivity, n_permutations=n_permutations, rng=rng)
    table = rows_of(outcome, sample.ids, frequency_a=first, frequency_b=second)
    fields["Correction"] = "step-down max-statistic over the pairs; p_paper is Tukey's p times 23"
    table["p_paper"] = paper_p(table["p"])
    write_tests(context, sample.stem, rest_group.POSTHOC, table, subject, Units=UNITS, **fields)


def _test_nodes(context: Context, sample: Sample, strength: np.ndarray) -> None:
    anovas = [repeated_measures_anova(values) for values in np.moveaxis(strength, 2, 0)]
    tests, ids = [anova.greenhouse_geisser for anova in anovas], sample.ids
    table = outcome_table(joined(tests), node=sample.nodes()["name"])
    table = table.assign(
        p_corrected=bonferroni(table["p"]),
        epsilon=[anova.epsilon for anova in anovas],
        p_mauchly=[anova.mauchly.p for anova in anovas],
        left_out=[left_out(test, ids) for test in tests],
    )
    subject, correction = f"carriers in {sample.title}", "Bonferroni, over nodes"
    write_tests(context, sample.stem, rest_group.NODE_ANOVA, table, subject, Correction=correction)
