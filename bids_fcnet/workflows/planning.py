"""Looks at each recording and plans its units, in processes that a damaged file may crash."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from itertools import groupby
from types import ModuleType
from typing import Any

from bids_fcnet.dataset.recording import Recording
from bids_fcnet.dataset.summary import Summary, describe_recording
from bids_fcnet.derivatives.names import raw_source
from bids_fcnet.errors import DataError, NothingSelectedError
from bids_fcnet.execution.jobs import Death, Job, run_jobs
from bids_fcnet.execution.local import LocalRunner
from bids_fcnet.execution.progress import without_repeats
from bids_fcnet.execution.units import BASE_MEMORY, Unit
from bids_fcnet.execution.workers import Workers
from bids_fcnet.workflows.running import within_budget
from bids_fcnet.workflows.study import Input, Study

DATATYPES = {"rest": ("eeg",), "multilayer": ("eeg",), "intrinsic": ("eeg", "ieeg")}
COLUMNS = (
    "Recording",
    "Channels",
    "Rate (Hz)",
    "Duration (s)",
    "Positions",
    "T1w",
    "Analyses",
    "Problems",
)


@dataclass(frozen=True)
class Plan:
    """`rows` has one row of COLUMNS for each recording."""

    units: list[Unit]
    rows: list[list[str]]

    @property
    def skipped(self) -> list[str]:
        column = COLUMNS.index("Analyses")
        return [f"{row[0]} has no analysis." for row in self.rows if row[column] == "none"]


def plan_participants(study: Study, recordings: Sequence[Recording]) -> Plan:
    people = [list(own) for _, own in groupby(recordings, key=lambda recording: recording.subject)]
    # Imported here, once, for all the processes.
    for analysis in {name for recording in recordings for name in _analyses(study, recording)}:
        _workflow(analysis)
    with without_repeats():
        plans = _checking(study, [_planning_job(study, own, {}) for own in people])
        plans = [
            _plan_around_crash(study, own) if isinstance(plan, Death) else plan
            for own, plan in zip(people, plans, strict=True)
        ]
    units = [unit for plan in plans for unit in plan.units]
    if not units and study.anat_only:
        raise NothingSelectedError(
            f"--anat-only has no head to build: none of the chosen EEG recordings of {study.bids} "
            "has a T1w, or --head-model is template. Run without --anat-only."
        )
    if not units:
        kinds = " and ".join(sorted({recording.datatype for recording in recordings}))
        raise NothingSelectedError(
            f"The chosen recordings of {study.bids} ({kinds}) give nothing to do with these "
            "options. Check --analysis, --conditions and --task-label."
        )
    return Plan(units, [row for plan in plans for row in plan.rows])


def _workflow(analysis: str) -> ModuleType:
    return import_module(f"bids_fcnet.workflows.{analysis}.participant")


def _analyses(study: Study, recording: Recording) -> list[str]:
    if study.selection.analyses:
        return [name for name in study.selection.analyses if recording.datatype in DATATYPES[name]]
    if recording.datatype == "ieeg":
        return [] if study.anat_only else ["intrinsic"]
    return [
        "multilayer" if study.settings.multilayer.conditions and not study.anat_only else "rest"
    ]


def _checking(study: Study, jobs: Sequence[Job]) -> list[Any]:
    return run_jobs("Checking", jobs, LocalRunner(study.budget).run, brief=True)


def _planning_job(study: Study, own: Sequence[Recording], crashes: Mapping[Recording, str]) -> Job:
    return Job(f"sub-{own[0].subject}", partial(_plan_person, study, own, crashes), BASE_MEMORY)


def _plan_around_crash(study: Study, own: Sequence[Recording]) -> Plan:
    """Find the recordings that crash the reader. If none does so alone, blame all."""
    trials = [_checking(study, [Job(r.name, partial(_open, r), BASE_MEMORY)])[0] for r in own]
    guilty = [recording for recording, trial in zip(own, trials, strict=True) if trial]
    for blamed in (guilty, own):
        crashes = {
            recording: f"{recording.relative_path} crashed the program that reads it, so it is "
            "probably damaged. Fetch or export it again."
            for recording in blamed
        }
        plan = _checking(study, [_planning_job(study, own, crashes)])[0]
        if not isinstance(plan, Death):
            return plan
    raise DataError(f"sub-{own[0].subject} could not be checked. {plan}")


def _open(recording: Recording, _workers: Workers) -> None:
    describe_recording(recording)


def _plan_person(
    study: Study, own: Sequence[Recording], crashes: Mapping[Recording, str], _workers: Workers
) -> Plan:
    inputs = [
        Input(
            r,
            Summary(None, None, None, None, crashes[r]) if r in crashes else describe_recording(r),
        )
        for r in own
    ]
    units: list[Unit] = []
    for analysis in DATATYPES:
        if given := [item for item in inputs if analysis in _analyses(study, item.recording)]:
            units += _workflow(analysis).plan(study, given)
    units = [within_budget(unit, study) for unit in units]
    return Plan(units, [_row(item, units) for item in inputs])


def _row(item: Input, units: Sequence[Unit]) -> list[str]:
    recording, summary = item.recording, item.summary
    own = [unit for unit in units if raw_source(recording) in unit.sources]
    problems = dict.fromkeys(filter(None, [summary.problem, *(unit.problem for unit in own)]))
    numbers = (summary.n_channels, summary.sfreq, summary.duration and round(summary.duration, 1))
    return [
        recording.name,
        *("n/a" if number is None else f"{number:g}" for number in numbers),
        summary.position_source or "n/a",
        recording.t1w.name if recording.t1w else "none",
        ", ".join(dict.fromkeys(unit.analysis for unit in own)) or "none",
        " ".join(problems) or "none",
    ]
