"""The group page's chapters on the rest analysis: the study, each task, each contrast."""

from pathlib import Path

from bids_fcnet.derivatives import rest
from bids_fcnet.derivatives.records import Record
from bids_fcnet.derivatives.rest_group import task_stem
from bids_fcnet.report.blocks import Chapter
from bids_fcnet.report.rest.group.contrast import contrast_chapter
from bids_fcnet.report.rest.group.results import Results
from bids_fcnet.report.rest.group.study import study_chapter
from bids_fcnet.report.rest.group.task import task_chapter


def chapters(root: Path, record: Record) -> list[Chapter]:
    tasks, extras = record.settings["cohort"]["tasks"], record.settings["extras"]
    asked = record.settings["group_contrasts"]
    found = [study_chapter(_results(root, record), _results(root, record, tasks[0]))]
    for measure in ("envelope", *extras["measures"]):
        main = measure == "envelope"
        for task in tasks:
            own = _results(root, record, task, measure)
            found.append(task_chapter(own, baseline=main and extras["baseline"], explorer=main))
        for stored in asked["contrasts"]:
            own = _results(root, record, stored["task"], measure, stored["name"])
            found.append(contrast_chapter(own, stored, asked["covariates"]))
    return found


def _results(
    root: Path,
    record: Record,
    task: str | None = None,
    measure: str = "envelope",
    contrast: str = "",
) -> Results:
    tasks = (task, record.settings["cohort"]["tasks"][0])
    files, first = (rest.RestFiles(root, task_stem(record.stem, name)) for name in tasks)
    return Results(files.variant(measure=measure), first.table(rest.NODES), contrast)
