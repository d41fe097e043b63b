"""The participant level: find, check, analyse, report."""

from collections.abc import Sequence

from bids_fcnet.dataset.finding import find_recordings
from bids_fcnet.dataset.validator import validator_advice
from bids_fcnet.derivatives.atomic import remove_leftovers
from bids_fcnet.derivatives.formats import plain
from bids_fcnet.derivatives.root import write_root_files
from bids_fcnet.errors import DataError, UsageError
from bids_fcnet.execution.progress import log, print_table
from bids_fcnet.execution.units import Unit, is_up_to_date
from bids_fcnet.workflows import running
from bids_fcnet.workflows.planning import COLUMNS, DATATYPES, plan_participants
from bids_fcnet.workflows.reporting import Report, explain, write_reports
from bids_fcnet.workflows.study import Study


def run_participant_level(study: Study) -> int:
    if "multilayer" in study.selection.analyses and not study.settings.multilayer.conditions:
        raise UsageError("The multilayer analysis needs conditions. Name them with --conditions.")
    chosen = study.selection
    found = find_recordings(
        study.bids,
        participants=chosen.participants,
        sessions=chosen.sessions,
        tasks=chosen.tasks,
        filter_file=chosen.filter_file,
    )
    for note in found.notes:
        log.warning("%s", note)
    plan = plan_participants(study, found.recordings)
    if study.validate:
        _validate(study, plan.units)
    if study.dry_run:
        print_table(COLUMNS, plan.rows)
        for sentence in found.skipped:
            log.info("Skipped: %s", sentence)
        return DataError.exit_code if any(unit.problem for unit in plan.units) else 0
    return _run(study, plan.units, [*found.skipped, *plan.skipped])


def _validate(study: Study, units: Sequence[Unit]) -> None:
    """Only those with work to do, since the validator is the slowest part of a rerun."""
    due = [u for u in units if study.dry_run or u.problem or not is_up_to_date(u, study.site)]
    if due:
        for advice in validator_advice(study.bids, sorted({_person(unit) for unit in due})):
            log.info("%s", advice)


def _run(study: Study, units: Sequence[Unit], skipped: Sequence[str]) -> int:
    output = study.site.output
    with running.runner_for(study) as runner:
        write_root_files(output)
        endings = running.run_units(study.site, units, runner)
        redone = {_person(u) for u, end in zip(units, endings, strict=True) if end.state == "done"}
        reports = [Report(output, title) for title in dict.fromkeys(map(_person, units))]
        # The methods come first, so that the pages' processes inherit what they import.
        failed = _write_methods(study, units) | write_reports(reports, runner, redone)
    remove_leftovers(output)
    remove_leftovers(output / "logs")
    return running.conclude(units, endings, skipped, failed)


def _person(unit: Unit) -> str:
    return f"sub-{unit.stem.get('sub')}"


def _write_methods(study: Study, units: Sequence[Unit]) -> dict[str, str]:
    from bids_fcnet.report.pages import write_planned_methods

    settings = {
        unit.analysis: {k: plain(v) for step in unit.steps for k, v in step.settings.items()}
        for unit in {u.analysis: u for u in units if u.steps and u.analysis in DATATYPES}.values()
    }
    try:
        if settings:
            write_planned_methods(study.site.output, settings)
    except Exception as cause:
        return {"logs/CITATION.md": explain(cause)}
    return {}
