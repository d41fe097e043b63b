"""Whose results form a group, and what must be said of those who differ or are left out."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from bids_fcnet.dataset.participants import read_participants
from bids_fcnet.derivatives.records import Record, read_origin
from bids_fcnet.errors import (
    DataError,
    MissingInputError,
    NothingSelectedError,
    UsageError,
    offer_nearest,
)
from bids_fcnet.execution.progress import log
from bids_fcnet.words import listing
from bids_fcnet.workflows.study import Cohort, Study

_ORIGINS = {"RandomSeed": "random seeds", "SoftwareVersion": "versions of bids_fcnet"}


def cohorts(
    study: Study, stored: list[Record], analyses: Sequence[str]
) -> Iterator[tuple[str, Cohort]]:
    """Of each analysis that has complete results among those chosen."""
    chosen, participants = _select(study, stored), _participants(study)
    for analysis in analyses:
        own = [record for record in chosen if record.analysis == analysis]
        own, notes = _one_atlas(own, study.selection.atlas)
        if done := tuple(record for record in own if record.status == "done"):
            _check_same_settings(done)
            notes += _on_failures(own) + _on_the_absent(study, stored, analysis)
            notes += _on_differences(study.site.output, done)
            yield analysis, Cohort(done, tuple(notes), participants)


def _participants(study: Study) -> dict[str, dict[str, str]]:
    """A table that no test needs must not stop the run."""
    group = study.settings.group
    factors = {factor for factor, _, _ in group.contrasts} - {"task", "session", "run"}
    return read_participants(study.bids, []) if factors or group.covariates else {}


def _select(study: Study, records: list[Record]) -> list[Record]:
    output, chosen = study.site.output, study.selection
    if not records:
        raise MissingInputError(
            f"{output} holds no participant's results. Run the participant level into it first."
        )
    if chosen.filter_file:
        log.warning("--bids-filter-file has no effect at the group level.")
    for key, labels in (
        ("sub", chosen.participants),
        ("ses", chosen.sessions),
        ("task", chosen.tasks),
    ):
        wanted = {label.removeprefix(f"{key}-") for label in labels}
        present = {label for record in records if (label := record.stem.get(key))}
        if present and (absent := sorted(wanted - present)):
            raise NothingSelectedError(
                f"{output} holds no results of {key}-{absent[0]}. "
                + offer_nearest(absent[0], present)
            )
        records = [r for r in records if not wanted or r.stem.get(key) in {*wanted, None}]
    if absent := sorted(set(chosen.analyses) - {record.analysis for record in records}):
        raise NothingSelectedError(
            f"{output} holds no results of the {absent[0]} analysis. "
            "Run its participant level first."
        )
    return [r for r in records if not chosen.analyses or r.analysis in chosen.analyses]


def _one_atlas(records: list[Record], wanted: str | None) -> tuple[list[Record], list[str]]:
    atlases = sorted(
        {label for r in records if r.status == "done" and (label := r.stem.get("atlas"))}
    )
    if not atlases:
        return records, []
    if wanted is None and len(atlases) > 1:
        raise DataError(
            f"The output folder holds results of the atlases {' and '.join(atlases)}, which cannot "
            "form one group. Choose one with --atlas, or run everybody with the same."
        )
    if wanted is not None and wanted not in atlases:
        raise UsageError(
            f"There are no results of the atlas {wanted}. {offer_nearest(wanted, atlases)}"
        )
    kept = [record for record in records if record.stem.get("atlas") == (wanted or atlases[0])]
    having, everybody = ({r.stem.without("atlas").name for r in some} for some in (kept, records))
    notes = [f"{name} was left out: it lacks this atlas." for name in sorted(everybody - having)]
    return kept, notes


def _check_same_settings(records: Sequence[Record]) -> None:
    """But for `head`: people with and without a T1w may form one group, with a note."""
    first, *others = (_flat(record.settings | {"head": {}}) for record in records)
    for record, other in zip(records[1:], others, strict=True):
        if differing := [name for name in first | other if first.get(name) != other.get(name)]:
            name = differing[0]
            raise DataError(
                f"{records[0].stem.name} and {record.stem.name} were made with different settings "
                f"({name}: {first.get(name)} and {other.get(name)}), and cannot form one group. "
                "Run the participant level again with the same settings for all."
            )


def _on_failures(records: Sequence[Record]) -> list[str]:
    notes = []
    for record in records:
        name = record.stem.without("atlas").name
        if record.status != "done":
            notes.append(f"{name} was left out. {record.error or 'Its run did not finish.'}")
        elif record.error:
            notes.append(f"The last run of {name} failed. {record.error}")
    return notes


def _on_the_absent(study: Study, stored: Sequence[Record], analysis: str) -> list[str]:
    """A batch job that never began leaves no record, so no other note names its participant."""
    if study.selection.participants:
        return []
    present = {record.stem.get("sub") for record in stored if record.analysis == analysis}
    with suppress(UsageError):
        if absent := [name for name in read_participants(study.bids, []) if name not in present]:
            note = (
                f"For the {analysis} analysis, participants.tsv lists people who have no results: "
                f"{listing(absent)}."
            )
            log.warning("%s", note)  # a dry run must show it too
            return [note]
    return []


def _on_differences(root: Path, records: Sequence[Record]) -> list[str]:
    """A note on each choice that may differ within a group, and does."""
    people: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for record in records:
        head = _flat(record.settings.get("head", {}), "head.")
        choices = {f"values of {name}": value for name, value in head.items()}
        choices |= {_ORIGINS[key]: value for key, value in read_origin(root, record).items()}
        for what, value in choices.items():
            people[what]["none" if value is None else str(value)].append(
                f"sub-{record.stem.get('sub')}"
            )
    notes = []
    for what, by_value in people.items():
        if len(by_value) > 1:
            listed = "; ".join(f"{value} for {listing(ids)}" for value, ids in by_value.items())
            notes.append(
                f"The participants' results were made with different {what} ({listed}). "
                "To compare like with like, run everybody with the same."
            )
    return notes


def _flat(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        flat |= (
            _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat
