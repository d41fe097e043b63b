"""The first step: each state's static and dynamic connectivity."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bids_fcnet.connectivity.bandpass import Band
from bids_fcnet.derivatives import intrinsic
from bids_fcnet.derivatives.names import Stem, raw_source
from bids_fcnet.errors import DataError
from bids_fcnet.execution.units import Context
from bids_fcnet.preprocess.states import state_events, state_kind, state_level
from bids_fcnet.settings import IntrinsicSettings, IntrinsicState
from bids_fcnet.words import listing
from bids_fcnet.workflows.intrinsic.continuous import continuous_coupling
from bids_fcnet.workflows.intrinsic.measured import Measured, StateJob
from bids_fcnet.workflows.intrinsic.signals import (
    Run,
    Session,
    chosen_bands,
    node_table,
    prepare_runs,
)
from bids_fcnet.workflows.intrinsic.states import UNNAMED_TASK
from bids_fcnet.workflows.intrinsic.trials import trial_coupling


def measure_coupling(session: Session, context: Context) -> None:
    runs, cleaning = prepare_runs(context, session)
    states: dict[str, dict[str, Any]] = {}
    left_out: dict[str, str] = {}
    for state in session.states:
        own = [run for run in runs if (run.opened.recording.task or UNNAMED_TASK) == state.task]
        try:
            with context.stage(f"coupling in {state.name}"):
                states[state.name] = _measure_state(context, state, own, session.settings)
        except DataError as cause:
            left_out[state.name] = f"The state '{state.name}' was left out: {cause}"
            context.warn(left_out[state.name])
    if not states:
        paths = ", ".join(recording.relative_path for recording in session.recordings)
        raise DataError(f"No state of {paths} can be analysed. {' '.join(left_out.values())}")
    nodes, space = node_table(runs)
    context.writer.table(context.stem, intrinsic.NODES, nodes, Units="mm", Space=space)
    context.writer.json(
        context.stem,
        intrinsic.OVERVIEW,
        States=states,
        StatesLeftOut=left_out,
        Bands=[band.name for band in chosen_bands(session.settings)],
        Datatype=session.recordings[0].datatype,
        **cleaning,
    )


def _measure_state(
    context: Context, state: IntrinsicState, runs: Sequence[Run], settings: IntrinsicSettings
) -> dict[str, Any]:
    """Writes the state's files, and returns its entry in the overview."""
    if not runs:
        raise DataError("its recordings have no usable signal.")
    chosen = chosen_bands(settings)
    undefined = {band.name: why for band in chosen for run in runs if (why := run.why_not(band))}
    bands = [band for band in chosen if band.name not in undefined]
    if not bands:
        raise DataError("the sampling rate or the recording's filters rule out every band.")
    shared = set.intersection(*(set(run.opened.recording.entities) for run in runs))
    entities = tuple(pair for pair in runs[0].opened.recording.entities if pair in shared)
    job = StateJob(state, Stem(context.stem.folder, entities), runs, bands, settings)
    measured = (trial_coupling if state.window else continuous_coupling)(context, job)
    _warn_of_idle_runs(context, job)
    undefined |= measured.undefined
    for name, reason in undefined.items():
        context.warn(f"The state '{state.name}' has no {name} band: {reason}.")
    described = {
        "Task": state.task,
        "Kind": state_kind(state),
        "Level": state_level(state),
        "Recordings": [raw_source(run.opened.recording) for run in runs],
        "UndefinedBands": undefined,
        **measured.fields,
    }
    _write_static(context, job, measured, chosen, described)
    return described | {"Entities": dict(entities), "HasHalves": bool(measured.halves)}


def _warn_of_idle_runs(context: Context, job: StateJob) -> None:
    opened = [run.opened for run in job.runs] if job.state.events else []
    if idle := [o.recording.name for o in opened if state_events(job.state, o.events).empty]:
        context.warn(
            f"These runs have none of the events of the state '{job.state.name}', and add nothing "
            f"to it: {listing(idle)}."
        )


def _write_static(
    context: Context, job: StateJob, measured: Measured, bands: list[Band], fields: dict[str, Any]
) -> None:
    nodes, names = job.runs[0].contacts.names, [band.name for band in bands]
    blank = np.full(len(nodes) * (len(nodes) - 1) // 2, np.nan)
    for measure in job.settings.measures:
        arrays = {"matrix": np.array([measured.static.get((measure, b), blank) for b in names])}
        if measured.halves:
            halves = [measured.halves.get((measure, b), [blank, blank]) for b in names]
            arrays["halves"] = np.swapaxes(halves, 0, 1)
        intrinsic.write_patterns(
            context.writer,
            job.stem,
            intrinsic.static_tail(measure, job.state.name),
            measure,
            arrays,
            (names, nodes),
            State=job.state.name,
            BandLimits={band.name: (band.low, band.high) for band in bands},
            **fields,
        )
