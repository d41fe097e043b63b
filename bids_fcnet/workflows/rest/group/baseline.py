"""Each task's results against the same people's baselines, as a paired contrast."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bids_fcnet.derivatives import rest, rest_group
from bids_fcnet.execution.units import Context
from bids_fcnet.settings import NetworkSettings
from bids_fcnet.stats.corrections import bonferroni
from bids_fcnet.stats.design import Design
from bids_fcnet.stats.ranks import friedman
from bids_fcnet.workflows.rest.group import contrast_measures
from bids_fcnet.workflows.rest.group.connectomes import mean_broadband, mean_carriers
from bids_fcnet.workflows.rest.group.contrast import Contrast
from bids_fcnet.workflows.rest.group.contrast_curves import contrast_curves
from bids_fcnet.workflows.rest.group.people import Person, Sample
from bids_fcnet.workflows.rest.group.smallworld import OCTAVES
from bids_fcnet.workflows.rest.group.tables import rows_of, warn_if_out_of_reach, write_tests
from bids_fcnet.workflows.rest.reliability import edge_agreement

_FAMILIES = {"in any permutation test": 1, "in small-world curves": len(OCTAVES)}


def compare_with_baselines(
    samples: Sequence[Sample], networks: NetworkSettings, n_permutations: int, context: Context
) -> None:
    for sample in samples:
        surrogates = sample.variant(surrogate=True)
        contrast = Contrast(
            sample.stem,
            rest_group.BASELINE,
            f"{sample.title} against its baseline",
            rest_group.BASELINE_LEVELS,
            sample.people,
            surrogates.people,
            Design.paired(len(sample.people)),
            n_permutations,
        )
        warn_if_out_of_reach(context, contrast.title, contrast.design, n_permutations, _FAMILIES)
        with context.stage(contrast.title):
            _write_matrices(context, sample, surrogates)
            contrast_measures.contrast_strength(context, contrast)
            contrast_curves(context, contrast, OCTAVES, networks.densities)
            shares = contrast_measures.contrast_motifs(context, contrast, [sample], networks)
            _test_motif_trends(context, contrast, contrast.rows(shares))


def _write_matrices(context: Context, sample: Sample, surrogates: Sample) -> None:
    (carriers, fields), nodes = mean_carriers(surrogates), sample.nodes()["name"].tolist()
    fields["Undefined"] = rest.RestFiles(context.site.output, sample.stem).sidecar(rest.ENVELOPE)[
        "Undefined"
    ]
    matrices = (carriers, mean_broadband(surrogates))
    rest.write_baselines(context.writer, sample.stem, nodes, *matrices, **fields)
    table = pd.DataFrame(map(_broadband_likeness, sample.people, surrogates.people))
    context.writer.table(sample.stem, rest_group.BASELINE_BROADBAND, table, Units="Pearson's r")


def _broadband_likeness(person: Person, baseline: Person) -> dict[str, object]:
    own, other = person.network("broadband"), baseline.network("broadband")
    both = np.triu(np.isfinite(own + other), 1)
    return {
        "participant_id": person.id,
        "r_with_baseline": edge_agreement(own, other),
        "mean_absolute_r": np.abs(own[both]).mean(),
        "baseline_mean_absolute_r": np.abs(other[both]).mean(),
    }


def _test_motif_trends(context: Context, contrast: Contrast, excess: np.ndarray) -> None:
    """Does a share depend on the carrier in a way that its baseline does not?"""
    table = pd.concat(
        rows_of(friedman(excess[:, 1:, index]).overall, contrast.ids, motif=name)
        for index, name in enumerate(rest_group.MOTIF_CLASSES)
    )
    table["p_corrected"] = bonferroni(table["p"])
    tail, correction = rest_group.BASELINE_TREND_TESTS, "Bonferroni, over the classes"
    write_tests(context, contrast.stem, tail, table, contrast.title, Correction=correction)
