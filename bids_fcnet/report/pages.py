"""The participant and group pages, from the records in the output folder.

Each analysis has a package here, with `participant.chapters`, `group.chapters` and
`methods.methods`. The last is given the participants' records that the text is about, which are
none before anything has run, and the group's record at that level.
"""

import shutil
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from bids_fcnet.derivatives.records import Record, find_records, record_path
from bids_fcnet.report.blocks import Chapter, Link, Methods
from bids_fcnet.report.citation import join_methods, write_citation
from bids_fcnet.report.page import Page, log, write_page
from bids_fcnet.words import listing


def write_participant_page(root: Path, subject: str) -> None:
    records = list(find_records(root, f"sub-{subject}"))
    page = _page(root, f"sub-{subject}", "participant", records, records)
    write_page(root / f"sub-{subject}.html", page)


def write_group_page(root: Path, records: Sequence[Record]) -> None:
    members = _behind(root, records, find_records(root))
    page = replace(_page(root, "Group", "group", records, members), inherited=_inherited(members))
    figures = root / "group" / "figures"
    shutil.rmtree(figures, ignore_errors=True)
    write_page(root / "group.html", page, figures)
    write_citation(root, page.methods)


def write_planned_methods(root: Path, settings: Mapping[str, Mapping[str, Any]]) -> None:
    """From each analysis's settings alone, so that all jobs of a batch write the same text."""
    if not (root / "group.html").exists():
        parts = {
            _title(name, []): _methods(root, name, own, [], None)
            for name, own in sorted(settings.items())
        }
        write_citation(root, join_methods(parts, planned=True))


def _page(
    root: Path, title: str, level: str, records: Sequence[Record], recordings: Sequence[Record]
) -> Page:
    """It shows `records`. `recordings` are the participants' records behind them."""
    done = [record for record in records if record.status == "done"]
    failures = [
        f"{_label(record)}: {record.error or 'The run was stopped. Run it again.'}"
        for record in records
        if record.error or record.status != "done"
    ]
    chapters: list[Chapter] = []
    methods = {}
    for record in done:
        try:
            module = import_module(f"bids_fcnet.report.{record.analysis}.{level}")
            chapters += module.chapters(root, record)
            if level == "group":
                behind = _behind(root, [record], recordings)
                text = _methods(root, record.analysis, record.settings, behind, record)
                methods[_title(record.analysis, [record])] = text
            elif (alike := [other for other in done if _ran_alike(other, record)])[0] is record:
                text = _methods(root, record.analysis, record.settings, alike, None)
                methods[_title(record.analysis, alike)] = text
        except Exception as cause:
            failures.append(f"{_label(record)}: its results could not be shown ({cause}).")
            log.warning("%s: %s", title, failures[-1])
            log.debug("Its traceback:", exc_info=True)
    return Page(title, chapters, join_methods(methods), _warnings(done), failures)


def _behind(root: Path, groups: Sequence[Record], people: Iterable[Record]) -> list[Record]:
    inputs = {name for group in groups for name, _ in group.inputs}
    done = (record for record in people if record.status == "done")
    return [r for r in done if record_path(root, r.analysis, r.stem).name in inputs]


def _title(analysis: str, records: Sequence[Record]) -> str:
    names = listing(filter(None, (record.stem.without("sub").name for record in records)))
    kind = "Head models" if analysis == "anat" else f"{analysis.capitalize()} analysis"
    return f"{kind} of {names}" if names else kind


def _ran_alike(one: Record, other: Record) -> bool:
    return (one.analysis, one.settings) == (other.analysis, other.settings)


def _methods(
    root: Path,
    analysis: str,
    settings: Mapping[str, Any],
    records: Sequence[Record],
    group: Record | None,
) -> Methods:
    module = import_module(f"bids_fcnet.report.{analysis}.methods")
    return module.methods(root, settings, records, group)


def _warnings(records: Sequence[Record]) -> list[tuple[str, str]]:
    places = defaultdict(list)
    for record in records:
        for text in record.warnings:
            places[text].append(_label(record))
    everywhere = "" if len(records) == 1 else "everywhere"
    return [
        (text, everywhere if len(labels) == len(records) else "; ".join(labels))
        for text, labels in places.items()
    ]


def _inherited(members: Sequence[Record]) -> list[tuple[str, list[Link]]]:
    """The most common first."""
    people: dict[str, dict[str, None]] = defaultdict(dict)
    for record in members:
        for text in record.warnings:
            people[text][f"sub-{record.stem.get('sub')}"] = None
    ranked = sorted(people.items(), key=lambda item: -len(item[1]))
    return [(text, [Link(name, f"{name}.html") for name in names]) for text, names in ranked]


def _label(record: Record) -> str:
    return f"{record.analysis} {record.stem.without('sub', 'atlas').name}".strip()
