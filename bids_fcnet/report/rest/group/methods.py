"""The methods of the group level, in the words of a paper."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from bids_fcnet.derivatives import rest, rest_group
from bids_fcnet.derivatives.records import Record
from bids_fcnet.report.blocks import Methods, Reference

_ROBERTS = Reference(
    "Roberts, J. A. and others",
    2017,
    "Consistency-based thresholding of the human connectome",
    "NeuroImage",
    "10.1016/j.neuroimage.2016.09.053",
)
_BASSETT = Reference(
    "Bassett, D. S. and others",
    2012,
    "Altered resting state complexity in schizophrenia",
    "NeuroImage",
    "10.1016/j.neuroimage.2011.10.002",
)
_CONTRASTS = (
    Reference(
        "Winkler, A. M. and others",
        2014,
        "Permutation inference for the general linear model",
        "NeuroImage",
        "10.1016/j.neuroimage.2014.01.060",
    ),
    Reference(
        "Zalesky, A. and others",
        2010,
        "Network-based statistic: identifying differences in brain networks",
        "NeuroImage",
        "10.1016/j.neuroimage.2010.06.041",
    ),
)
_MASK = (
    " Small-world curves were computed on the edges with the lowest coefficient of variation "
    "across people (Roberts et al. 2017)."
)
_COUNTS = {
    "fixed": "The number of communities was fixed at {k}.",
    "stability": "{search} The largest stable number of at least three, {k}, was used throughout.",
    "participants": "{search} No number was stable, so the participants' {k} was kept.",
}


def group_methods(
    root: Path,
    group: Record,
    records: Sequence[Record],
    of_recordings: Callable[[Sequence[rest.RestFiles]], Methods],
) -> Methods:
    """It opens with the text `of_recordings` gives for those that were not left out."""
    settings = group.settings
    study, first_task = (
        rest.RestFiles(root, rest_group.task_stem(group.stem, task))
        for task in (None, settings["cohort"]["tasks"][0])
    )
    quality = study.table(rest_group.QUALITY)
    quality = quality[quality["excluded"].isna()]
    kept = set(quality["recording"])
    stems = (record.stem for record in records if record.stem.without("atlas").name in kept)
    own = of_recordings([rest.RestFiles(root, stem) for stem in stems])
    tried = (
        study.table(rest_group.STABILITY)["k"].tolist()
        if study.path(rest_group.STABILITY).exists()
        else []
    )
    paragraphs = [_networks(settings, first_task.sidecar(rest.PARTITION), tried)]
    references = [*own.references]
    n_people = int(quality.groupby("task", dropna=False)["participant_id"].nunique().max())
    masked = n_people >= rest_group.MIN_PEOPLE_FOR_MASK
    if masked:
        paragraphs[0] += _MASK
        references.append(_ROBERTS)
    if n_people > 1:
        paragraphs.append(_tests(settings, masked))
        references.append(_BASSETT)
    if settings["group_contrasts"]["contrasts"]:
        paragraphs.append(_contrasts(settings["group_contrasts"]))
        references += _CONTRASTS
    return Methods([*own.paragraphs, *paragraphs], references)


def _networks(settings: Mapping[str, Any], fit: Mapping[str, Any], tried: Sequence[int]) -> str:
    effort, search = settings["group_communities"], ""
    limits = [f"{name} = {v:g}" for name, v in settings["exclusion"].items() if v is not None]
    rule = f"Recordings beyond these limits were left out: {', '.join(limits)}. " if limits else ""
    if tried:
        search = (
            f"For each number of communities from {tried[0]} to "
            f"{tried[-1]}, the group's broadband matrix was fitted {effort['k_fits']} "
            f"times, each the best of {effort['k_trials']} starts; a number was stable if the fits "
            "agreed and the central one had that many distinct, recurring blocks."
        )
    return (
        f"{rule}For the group, Fisher-transformed matrices were averaged over each person's runs "
        f"and sessions, and then over people. "
        f"{_COUNTS[fit['CommunitiesFrom']].format(k=fit['Communities'], search=search)} Mean "
        f"matrices were fitted {effort['n_fits']} times with {effort['n_trials']} starts, and "
        "participants were refitted if their number differed or their runs were averaged."
    )


def _tests(settings: Mapping[str, Any], masked: bool) -> str:
    mask = "under a mask pooled over these carriers and " * masked
    baseline = (
        " Strength, curves and motif shares were compared with each person's baseline by paired "
        "permutation tests, the curves at the densities that all graphs reached."
    )
    return (
        "The effect of the carrier on connectivity was tested by repeated-measures ANOVA with the "
        "Greenhouse-Geisser correction, and by Tukey's tests with an error term for each pair, "
        "calibrated by sign flips. Curves of the octave carriers were compared by a paired "
        "functional-data permutation test (Bassett et al. 2012) with Bonferroni's correction, "
        f"{mask}under proportional thresholds. Motif shares "
        "were compared by Friedman's and Kruskal-Wallis tests, with comparisons of mean ranks. "
        f"Permutation tests were two-sided, and used {settings['group_tests']['n_permutations']} "
        "random shuffles, or all if there were fewer." + baseline * settings["extras"]["baseline"]
    )


def _contrasts(asked: Mapping[str, Any]) -> str:
    titles = "; ".join(contrast["title"] for contrast in asked["contrasts"])
    adjusted = f", adjusted for {', '.join(asked['covariates'])}" if asked["covariates"] else ""
    groups = (
        " Independent groups were compared by Welch's t under both permutations and sign flips, "
        "and the larger p was reported."
    )
    return (
        f"Contrasts ({titles}{adjusted}) were tested by shuffling the residuals of a linear model "
        "(Winkler et al. 2014), with step-down max-statistic correction for strength, power and "
        "motif shares."
        + groups
        * any(not contrast["paired"] for contrast in asked["contrasts"])
        + " Small-world curves were compared under one mask for both sides, filled with each "
        "person's positive edges, at the densities that all graphs reached. Edges were tested in "
        "each band with max-statistic and false-discovery-rate corrections, and by the "
        "network-based statistic (Zalesky et al. 2010) on the extent of components formed at "
        "p < 0.001, separately for each sign."
    )
