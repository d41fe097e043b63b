"""The group level, from the output folder and participants.tsv alone."""

from collections.abc import Sequence
from importlib import import_module

from bids_fcnet.derivatives.atomic import remove_leftovers
from bids_fcnet.derivatives.records import Record, changed_since, find_records, record_path
from bids_fcnet.derivatives.root import write_root_files
from bids_fcnet.errors import DataError, NothingSelectedError
from bids_fcnet.execution.progress import log, print_table
from bids_fcnet.execution.units import Unit
from bids_fcnet.workflows import running
from bids_fcnet.workflows.cohort import cohorts
from bids_fcnet.workflows.reporting import Report, write_reports
from bids_fcnet.workflows.study import Study

_ANALYSES = ("rest", "multilayer", "intrinsic")


def run_group_level(study: Study) -> int:
    output = study.site.output
    stored = [record for record in find_records(output) if record.analysis in _ANALYSES]
    units: list[Unit] = []
    for analysis, cohort in cohorts(study, stored, _ANALYSES):
        units += import_module(f"bids_fcnet.workflows.{analysis}.group").plan(study, cohort)
    if not units:
        raise NothingSelectedError(
            f"No chosen participant in {output} has complete results. "
            "See their pages for why, and run the participant level again."
        )
    units = [running.within_budget(unit, study) for unit in units]
    if study.dry_run:
        rows = [(u.analysis, u.name, str(len(u.sources)), u.problem or "none") for u in units]
        print_table(("Analysis", "Data", "Sources", "Problems"), rows)
        return DataError.exit_code if any(unit.problem for unit in units) else 0
    return _run(study, units, stored)


def _run(study: Study, units: Sequence[Unit], stored: Sequence[Record]) -> int:
    output = study.site.output
    with running.runner_for(study) as runner:
        write_root_files(output)
        endings = running.run_units(study.site, units, runner, spread=True)
        # Folders that were merged session by session hold pages that show one session each.
        people = dict.fromkeys(f"sub-{record.stem.get('sub')}" for record in stored)
        reports = [report for title in people if (report := Report(output, title)).path.exists()]
        reports.append(Report(output, "group", _records_to_show(study, units, stored)))
        redone = ["group"] if any(ending.state == "done" for ending in endings) else []
        failed = write_reports(reports, runner, redone)
    remove_leftovers(output)
    remove_leftovers(output / "logs")
    return running.conclude(units, endings, (), failed)


def _records_to_show(
    study: Study, units: Sequence[Unit], stored: Sequence[Record]
) -> tuple[Record, ...]:
    """This run's, and those of other analyses whose participants' results have not changed."""
    output = study.site.output
    planned = {record_path(output, unit.analysis, unit.stem) for unit in units}
    found = {record_path(output, r.analysis, r.stem): r for r in find_records(output, "group")}
    shown = []
    for path, record in found.items():
        if path in planned:
            shown.append(record)
        elif why := _why_stale(study, record, units, stored, list(found.values())):
            log.warning(
                "The files listed in group/%s are from an earlier run, and are not on the page: %s",
                path.name,
                why,
            )
        else:
            shown.append(record)
    return tuple(shown)


def _why_stale(
    study: Study,
    record: Record,
    units: Sequence[Unit],
    stored: Sequence[Record],
    beside: Sequence[Record],
) -> str | None:
    if record.analysis in {unit.analysis for unit in units}:
        return "this run chose other data or another atlas."
    if len({other.stem.get("atlas") for other in beside if other.analysis == record.analysis}) > 1:
        return "there are results of several atlases. Choose one with --atlas."
    if changed_since(study.site.output, record, stored):
        return "the participants' results have changed since."
    return None
