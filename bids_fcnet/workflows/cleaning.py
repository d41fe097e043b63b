"""What the analyses share of cleaning, and the files that say what it did."""

import json
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from bids_fcnet.dataset.reading import OpenRecording
from bids_fcnet.derivatives.atomic import write_bytes
from bids_fcnet.derivatives.files import QUALITY
from bids_fcnet.derivatives.names import Stem
from bids_fcnet.derivatives.writer import Writer
from bids_fcnet.execution.units import Context
from bids_fcnet.preprocess.cleaning import Cleaned, clean_eeg
from bids_fcnet.preprocess.contacts import Contacts
from bids_fcnet.preprocess.interpolation import head_directions
from bids_fcnet.preprocess.spans import runs
from bids_fcnet.preprocess.spectra import Spectrum
from bids_fcnet.settings import CleaningSettings, ExclusionSettings

SPARSE_CAP = 32
_WORKING_BYTES = 250 * 2**20


def cleaning_memory(opened: OpenRecording, settings: CleaningSettings) -> int:
    """Bytes above those of the idle program: the cleaned signal, and work on a few channels."""
    n_times = opened.duration * min(opened.sfreq, settings.max_rate)
    n_channels = sum(kind in ("eeg", "eog") for kind in opened.types)
    return int(_WORKING_BYTES + n_times * (5 * n_channels + 600))


def clean_recording(
    context: Context, opened: OpenRecording, settings: CleaningSettings, min_seconds: float
) -> Cleaned:
    report_reading(context, opened)
    with context.stage("cleaning"):
        cleaned = clean_eeg(opened, settings, seed=context.site.seed, min_seconds=min_seconds)
    report_cleaning(context, opened, cleaned.warnings)
    if (n_good := len(cleaned.names) - len(cleaned.bad_channels)) < SPARSE_CAP:
        context.warn(
            f"This is a sparse cap, with {n_good} good channels (under {SPARSE_CAP}): "
            "places on the head or in the brain are poorly told apart."
        )
    return cleaned


def report_reading(context: Context, opened: OpenRecording) -> None:
    for repair in opened.repairs:
        context.note(repair)
    context.warn(*opened.warnings)


def report_cleaning(context: Context, opened: OpenRecording, warnings: Sequence[str]) -> None:
    """In a unit that pools recordings, each warning names its own."""
    stem = Stem.of(opened.recording)
    pooled = not set(stem.entities) <= set(context.stem.entities)
    name = f"{stem.without('sub').name}: " if pooled else ""
    context.warn(*(name + text for text in warnings))


def quality_fields(opened: OpenRecording, cleaned: Cleaned | Contacts) -> dict[str, Any]:
    """What every QC file holds, but for the long list of `bad_spans`."""
    return {
        "BadChannels": list(cleaned.bad_channels),
        "BadChannelReasons": cleaned.bad_channels,
        "UsableSeconds": cleaned.good.sum() / cleaned.sfreq,
        "RecordedSeconds": opened.duration,
        "ChannelCount": len(cleaned.names),
        "RecordedSamplingFrequency": opened.sfreq,
        "SamplingFrequency": cleaned.sfreq,
        "Notches": cleaned.notches,
        "Repairs": opened.repairs,
    }


def bad_spans(cleaned: Cleaned | Contacts) -> list[dict[str, Any]]:
    spans: list[dict[str, Any]] = [
        {"Onset": start / cleaned.sfreq, "Duration": (stop - start) / cleaned.sfreq, "Reason": why}
        for why, mask in cleaned.bad_times.items()
        for start, stop in runs(mask)
    ]
    return sorted(spans, key=lambda span: span["Onset"])


def write_quality(
    context: Context, opened: OpenRecording, cleaned: Cleaned, desc: str = "preproc", **fields: Any
) -> None:
    """`fields` are the analysis's own additions to the QC file."""
    stem, removal = Stem.of(opened.recording), cleaned.removal
    components = [
        {
            "Index": part.index,
            "Rules": part.rules,
            "EogCorrelation": part.eog,
            "OneOverFFit": part.one_over_f,
            "Kurtosis": part.kurtosis,
            "VarianceShare": part.variance_share,
            "Converged": part.settled,
        }
        for part in removal.rejected
    ]
    context.writer.table(
        stem, f"desc-{desc}Channels_qc.tsv", _channel_table(cleaned), Units="µV at one SD"
    )
    write_spectra(context.writer, stem, desc, cleaned.before, cleaned.after)
    context.writer.json(
        stem,
        f"desc-{desc}_qc.json",
        **quality_fields(opened, cleaned),
        BadSpans=bad_spans(cleaned),
        RejectedComponents=components,
        ComponentCount=removal.n_components,
        EogChannels=removal.eog_channels,
        PosteriorAlphaKept=removal.alpha_kept,
        LowPass=cleaned.low_pass,
        PositionSource=opened.position_source,
        Units="seconds and hertz",
        **fields,
    )


def write_spectra(writer: Writer, stem: Stem, desc: str, before: Spectrum, after: Spectrum) -> None:
    """The median channel and the range of the middle 90 %."""
    tables = []
    for stage, spectrum in (("before", before), ("after", after)):
        low, median, high = np.percentile(1e12 * spectrum.power, [5, 50, 95], axis=0).astype("f4")
        columns = {"frequency": spectrum.frequencies, "low": low, "median": median, "high": high}
        tables.append(pd.DataFrame({"stage": stage, **columns})[1:])
    writer.table(stem, f"desc-{desc}Spectrum_qc.tsv", pd.concat(tables), Units="µV²/Hz")


def share_quality(context: Context, opened: OpenRecording, desc: str, analysis: str) -> None:
    """Copy the QC file `desc` to the usual name, unless another analysis has put its own there.

    The copy is not among the step's files, as a later rest analysis takes that name over.
    """
    stem, root = Stem.of(opened.recording), context.site.output
    with suppress(FileNotFoundError, ValueError, KeyError):
        if analysis not in json.loads(stem.path(root, QUALITY).read_bytes())["Settings"]:
            return
    write_bytes(stem.path(root, QUALITY), stem.path(root, f"desc-{desc}_qc.json").read_bytes())


def unapplied_exclusion(limits: ExclusionSettings) -> list[str]:
    """A note for the groups that do not go by the QC files, if a limit on them is set."""
    note = "The limits under [exclusion] apply to the rest analysis only, and left nobody out here."
    return [note] if limits != ExclusionSettings() else []


def _channel_table(cleaned: Cleaned) -> pd.DataFrame:
    """Each channel's direction from the centre of the head, and each removed component's map."""
    directions = dict(zip("xyz", head_directions(cleaned.positions).T.round(4), strict=True))
    status = [cleaned.bad_channels.get(name, "good") for name in cleaned.names]
    maps = {
        f"component{part.index}": (1e6 * part.pattern).astype(np.float32)
        for part in cleaned.removal.rejected
    }
    return pd.DataFrame({"name": cleaned.names, "status": status, **directions, **maps})
