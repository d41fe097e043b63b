"""The group level of the rest analysis: one unit, whose later steps can change on their own."""

from collections.abc import Sequence
from functools import partial
from itertools import compress
from typing import Any

from bids_fcnet.connectivity.bands import CARRIERS
from bids_fcnet.dataset.participants import read_participants
from bids_fcnet.derivatives import rest
from bids_fcnet.derivatives.names import Stem, derived_source
from bids_fcnet.derivatives.records import record_path
from bids_fcnet.derivatives.rest_group import task_stem
from bids_fcnet.errors import NothingSelectedError, UsageError
from bids_fcnet.execution.units import BASE_MEMORY, Step, Unit
from bids_fcnet.workflows.rest.group.baseline import compare_with_baselines
from bids_fcnet.workflows.rest.group.communities import find_communities
from bids_fcnet.workflows.rest.group.connectomes import average_connectomes
from bids_fcnet.workflows.rest.group.contrast_plan import plan_contrasts
from bids_fcnet.workflows.rest.group.contrasts import run_contrasts
from bids_fcnet.workflows.rest.group.people import Sample, people_of
from bids_fcnet.workflows.rest.group.quality import quality_table, report_quality
from bids_fcnet.workflows.rest.group.smallworld import analyse_small_worlds
from bids_fcnet.workflows.rest.group.stored import (
    check_quality_files,
    network_settings,
    on_overruled_settings,
)
from bids_fcnet.workflows.rest.group.strength import analyse_strength
from bids_fcnet.workflows.study import Cohort, Study


def plan(study: Study, cohort: Cohort) -> list[Unit]:
    root, everything = study.site.output, [record.stem for record in cohort.records]
    check_quality_files(study.site, cohort.records)
    quality = quality_table(root, everything, study.settings.exclusion)
    if not (stems := list(compress(everything, quality["excluded"].isna()))):
        raise NothingSelectedError(
            f"The exclusion settings leave no recording; in {quality['recording'][0]}, "
            f"{quality['excluded'][0]}. Relax them."
        )
    n_nodes = len(rest.RestFiles(root, stems[0]).table(rest.NODES))
    if (k := study.settings.networks.communities) and n_nodes < 2 * k:
        raise UsageError(f"{n_nodes} regions are too few for {k} communities. Lower --communities.")
    settings = cohort.records[0].settings | {"exclusion": study.settings.exclusion}
    unit = Stem.group(atlas=stems[0].get("atlas"))
    noted = settings | {"group_cohort": {"notes": cohort.notes}}
    first = Step("quality", partial(report_quality, quality, cohort.notes), noted)
    return [
        Unit(
            "rest",
            unit,
            (first, *_steps(study, cohort, unit, stems)),
            sources=tuple(derived_source(stem, rest.ENVELOPE) for stem in stems),
            inputs=tuple(record_path(root, "rest", stem) for stem in everything),
            memory=_memory(study, settings, len(people_of(root, stems)), n_nodes),
        )
    ]


def _steps(study: Study, cohort: Cohort, unit: Stem, stems: Sequence[Stem]) -> list[Step]:
    """A step is redone whenever one before it is, so what users vary most comes last."""
    root, stored, group = study.site.output, cohort.records[0].settings, study.settings.group
    networks, measures = network_settings(stored), stored["extras"]["measures"]
    k, shuffles = study.settings.networks.communities, group.n_permutations
    tasks = sorted({stem.get("task") for stem in stems}, key=str)
    envelopes = [
        Sample(task_stem(unit, task), people_of(root, (s for s in stems if s.get("task") == task)))
        for task in tasks
    ]
    samples = [*envelopes, *(sample.variant(name) for name in measures for sample in envelopes)]
    with_baseline = envelopes if stored["extras"]["baseline"] else []
    contrasts, notes = plan_contrasts(root, unit, stems, cohort.participants, group)
    if cohort.participants:
        # Its remarks concern the contrasts alone, so they must not outdate the earlier steps.
        read_participants(study.bids, notes)
    notes += on_overruled_settings(study.settings, stored)
    effort = ("n_fits", "n_trials") + (() if k else ("k_range", "k_fits", "k_trials"))
    fitting = {"communities": k} | {name: getattr(group, name) for name in effort}
    asked = {"contrasts": [c.stored() for c in contrasts], "covariates": group.covariates}
    return [
        Step("connectomes", partial(average_connectomes, samples), {"cohort": {"tasks": tasks}}),
        Step(
            "communities",
            partial(find_communities, samples, people_of(root, stems), k, group, networks),
            {"group_communities": fitting},
        ),
        Step(
            "strength",
            partial(analyse_strength, samples, shuffles),
            {"group_tests": {"n_permutations": shuffles}},
        ),
        Step("curves", partial(analyse_small_worlds, samples, networks.densities, shuffles), {}),
        Step("baseline", partial(compare_with_baselines, with_baseline, networks, shuffles), {}),
        Step(
            "contrasts",
            partial(run_contrasts, contrasts, measures, samples, networks, notes),
            {"group_contrasts": asked | {"notes": notes}},
        ),
    ]


def _memory(study: Study, stored: dict[str, Any], n_people: int, n_nodes: int) -> int:
    """Bytes. Only a contrast holds edges of everybody, and then of one band at a time."""
    n_edges, n_densities = n_nodes**2 // 2, len(stored["networks"]["densities"])
    tables = n_people * len(CARRIERS) * (32 * n_nodes + 800 * n_densities)
    edges = n_edges * (10 * n_people + 2000) if study.settings.group.contrasts else 0
    return BASE_MEMORY + tables + max(edges, 700 * n_edges) + 400 * n_edges * study.budget.cores
