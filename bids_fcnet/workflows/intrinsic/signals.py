"""A session's recordings, cleaned and cut down to the contacts that are good in all of them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bids_fcnet.connectivity.bandpass import INTRINSIC_BANDS, Band
from bids_fcnet.dataset.reading import OpenRecording, open_recording
from bids_fcnet.dataset.recording import Recording
from bids_fcnet.derivatives.intrinsic import SCALP_CLEANING, cleaning_desc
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
from bids_fcnet.settings import IntrinsicSettings, IntrinsicState
from bids_fcnet.words import listing
from bids_fcnet.workflows import cleaning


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

    def why_not(self, band: Band) -> str | None:
        """The reason, if the recording does not carry all of the band."""
        if not band.fits(self.contacts.sfreq) or band.high > (self.contacts.own_low_pass or np.inf):
            return "it lies above what the sampling rate or the low-pass filter allows"
        if band.low < (self.opened.highpass or 0):
            return f"it reaches below the recording's high-pass of {self.opened.highpass:g} Hz"
        return None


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
    opened, contacts, stem = run.opened, run.contacts, Stem.of(run.opened.recording)
    cleaning.report_reading(context, opened)
    cleaning.report_cleaning(context, opened, contacts.warnings)
    own: dict[str, Any] = {"RejectedComponents": [], "RecordedLowPass": contacts.own_low_pass}
    quality = cleaning.quality_fields(opened, contacts) | own
    desc = cleaning_desc(opened.recording.datatype)
    writer = replace(context.writer, sources=[raw_source(opened.recording)])
    if contacts.spectra:
        cleaning.write_spectra(writer, stem, desc, *contacts.spectra)
    writer.json(
        stem,
        f"desc-{desc}_qc.json",
        **quality,
        BadSpans=cleaning.bad_spans(contacts),
        HeadModel="n/a",
        Units="seconds and hertz",
    )
    if desc == SCALP_CLEANING and session.alone:
        cleaning.share_quality(context, opened, SCALP_CLEANING, "intrinsic")
    # An earlier run may have refused this recording, under its own name.
    if stem != context.stem:
        record_path(context.site.output, "intrinsic", stem).unlink(missing_ok=True)
    return quality
