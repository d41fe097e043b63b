"""A session's recordings, cleaned and cut down to the contacts that are good in all of them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bids_fcnet.connectivity.bandpass import INTRINSIC_BANDS, Band
from bids_fcnet.dataset.reading import OpenRecording, open_recording
from bids_fcnet.dataset.recording import Recording
from bids_fcnet.dataset.remarks import listing
from bids_fcnet.derivatives.formats import read_json
from bids_fcnet.derivatives.names import Stem, raw_source
from bids_fcnet.derivatives.records import record_path
from bids_fcnet.errors import DataError
from bids_fcnet.execution.units import Context
from bids_fcnet.preprocess.contacts import (
    MAX_RATE,
    MIN_GOOD_CONTACTS,
    Contacts,
    clean_contacts,
    common_contacts,
    keep_contacts,
)
from bids_fcnet.preprocess.spans import runs
from bids_fcnet.settings import IntrinsicSettings, IntrinsicState

_QUALITY = "desc-preproc_qc.json"


@dataclass(frozen=True)
class Session:
    """`alone` means that no other analysis runs on these recordings."""

    recordings: tuple[Recording, ...]
    states: tuple[IntrinsicState, ...]
    settings: IntrinsicSettings
    line_frequency: float | None
    notes: tuple[str, ...]
    alone: bool


@dataclass(frozen=True)
class Run:
    opened: OpenRecording
    contacts: Contacts

    def carries(self, band: Band) -> bool:
        return band.fits(self.contacts.sfreq) and band.high <= (
            self.contacts.own_low_pass or np.inf
        )


def chosen_bands(settings: IntrinsicSettings) -> list[Band]:
    """From slow to fast, each with the window that applies."""
    bands = [band for name, band in INTRINSIC_BANDS.items() if name in settings.bands]
    return [replace(b, window_seconds=settings.window_seconds or b.window_seconds) for b in bands]


def prepare_runs(context: Context, session: Session) -> tuple[list[Run], dict[str, Any]]:
    """Also returns what the session's overview says of the cleaning."""
    context.warn(*session.notes)
    opened = [open_recording(recording) for recording in session.recordings]
    prepared, qualities = [], {}
    for each in opened:
        # The runs of a task are pooled, so they need one rate.
        rates = [other.sfreq for other in opened if other.recording.task == each.recording.task]
        with context.stage("cleaning"):
            run = Run(each, clean_contacts(each, min(MAX_RATE, *rates), session.line_frequency))
        qualities[each.recording.name] = _report_run(context, run, session)
        if run.contacts.good.any():
            prepared.append(run)
        del run  # so that its signals are freed when they are replaced below
    names = _shared_names(context, prepared, session)
    average = session.settings.reference == "average"
    if any(each.bipolar for each in opened):
        average = False
        context.warn(
            "The channels are bipolar, so they were not referred to their average. Two that share "
            "a contact are coupled in every state and band, which raises all similarities."
        )
    for index, run in enumerate(prepared):
        prepared[index] = Run(run.opened, keep_contacts(run.contacts, names, average=average))
    return prepared, {"Recordings": qualities, "AverageReference": average}


def node_table(prepared: list[Run]) -> tuple[pd.DataFrame, str]:
    """In mm, from the recording that places the most contacts; and the name of their space."""

    def places(run: Run) -> np.ndarray:
        return run.opened.positions[[run.opened.names.index(name) for name in run.contacts.names]]

    best = max(prepared, key=lambda run: np.isfinite(places(run)).sum())
    names, kinds = best.contacts.names, dict(zip(best.opened.names, best.opened.types, strict=True))
    columns = {
        "matrix_index": range(len(names)),
        "name": names,
        "type": [kinds[name].upper() for name in names],
        **dict(zip("xyz", (1000 * places(best).T).round(6), strict=True)),
    }
    return pd.DataFrame(columns), best.opened.space or "n/a"


def _shared_names(context: Context, prepared: list[Run], session: Session) -> list[str]:
    names = common_contacts([run.contacts for run in prepared]) if prepared else []
    if len(names) < MIN_GOOD_CONTACTS:
        raise DataError(
            f"{listing(each.relative_path for each in session.recordings)}: {len(names)} contacts "
            f"have good signal in every recording, and {MIN_GOOD_CONTACTS} are needed. Check the "
            "signals and channels.tsv, or choose recordings with --task-label."
        )
    anywhere = [name for run in prepared for name in common_contacts([run.contacts])]
    if lost := [name for name in dict.fromkeys(anywhere) if name not in names]:
        context.warn(
            "These contacts are bad or absent in some recordings, and were left out of all "
            f"states: {', '.join(lost)}."
        )
    return names


def _report_run(context: Context, run: Run, session: Session) -> dict[str, Any]:
    opened, contacts = run.opened, run.contacts
    stem, sfreq = Stem.of(opened.recording), contacts.sfreq
    for repair in opened.repairs:
        context.note(repair)
    name = stem.without("sub").name
    context.warn(*opened.warnings, *(f"{name}: {text}" for text in contacts.warnings))
    spans = [
        {"Onset": start / sfreq, "Duration": (stop - start) / sfreq, "Reason": why}
        for why, mask in contacts.bad_times.items()
        for start, stop in runs(mask)
    ]
    quality: dict[str, Any] = {
        "BadChannels": list(contacts.bad_channels),
        "BadChannelReasons": contacts.bad_channels,
        "RejectedComponents": [],
        "UsableSeconds": contacts.good.sum() / sfreq,
        "RecordedSeconds": opened.duration,
        "ChannelCount": len(contacts.names),
        "RecordedSamplingFrequency": opened.sfreq,
        "SamplingFrequency": sfreq,
        "RecordedLowPass": contacts.own_low_pass,
        "Notches": contacts.notches,
        "Repairs": opened.repairs,
    }
    _write_quality(context, opened.recording, quality | {"BadSpans": spans}, session.alone)
    # An earlier run may have refused this recording, under its own name.
    if stem != context.stem:
        record_path(context.site.output, "intrinsic", stem).unlink(missing_ok=True)
    return quality


def _write_quality(
    context: Context, recording: Recording, quality: dict[str, Any], alone: bool
) -> None:
    """For scalp EEG the usual name belongs to the other analyses, wherever one of them ran."""
    stem, fields = Stem.of(recording), {"HeadModel": "n/a", "Units": "seconds and hertz"} | quality
    writer = replace(context.writer, sources=[raw_source(recording)])
    if recording.datatype == "ieeg":
        writer.json(stem, _QUALITY, **fields)
        return
    writer.json(stem, "desc-preprocIntrinsic_qc.json", **fields)
    usual = stem.path(context.site.output, _QUALITY)
    if alone and (not usual.exists() or "intrinsic" in read_json(usual).get("Settings", ())):
        # Kept off this unit's list of files, which a rerun would delete.
        replace(writer, written={}).json(stem, _QUALITY, **fields)
