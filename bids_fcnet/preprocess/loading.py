"""One pass over a recording: look for faults, measure its spectrum, low-pass and resample.

Only a few seconds at the recorded rate are in memory at a time.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import signal

from bids_fcnet.dataset.reading import OpenRecording
from bids_fcnet.preprocess.defects import cell_samples, find_defects, summarise_cells
from bids_fcnet.preprocess.spans import runs, span_mask, widen
from bids_fcnet.preprocess.spectra import Spectrum, median_spectrum
from bids_fcnet.words import counted

CHUNK_VALUES = 4_000_000
_CHUNK_SECONDS = 20
_STOP_BAND_DB = 100
# What lies this close to a fault or a join is spoilt too, also through the low-pass filter.
_MARGIN_SECONDS = 0.2


@dataclass(frozen=True)
class Loaded:
    """Sample k of `data` lies k / sfreq seconds after the recording's first."""

    names: tuple[str, ...]
    data: np.ndarray  # (channels, times) float32 volts, zero where not a number
    sfreq: float
    low_pass: float | None  # the edge of the filter that was applied
    bad_channels: dict[str, str]  # name -> reason
    bad_times: dict[str, np.ndarray]  # reason -> (times,) mask
    spectrum: Spectrum  # as recorded
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Resampler:
    up: int
    down: int
    low_pass: float | None
    taps: np.ndarray

    @property
    def reach(self) -> int:
        """How many recorded samples the filter sees to each side, rounded up to whole `down`."""
        return -(-(len(self.taps) // 2) // (self.up * self.down)) * self.down

    def __call__(self, chunk: np.ndarray) -> np.ndarray:
        if self.low_pass is None:
            return chunk
        # An electrode's offset would turn the filter's tiny ripple into a tone.
        offset = chunk.mean(axis=1, keepdims=True)
        centred = (chunk - offset).astype(np.float32)
        if self.down == 1:
            padded = np.pad(centred, [(0, 0), (self.reach, self.reach)], mode="reflect")
            return offset + signal.oaconvolve(padded, self.taps[None], "valid", axes=1)
        return offset + signal.resample_poly(
            centred, self.up, self.down, axis=1, window=self.taps, padtype="reflect"
        )


def design_resampler(sfreq: float, low_pass: float, max_rate: float) -> Resampler:
    """A zero-phase FIR low-pass with rational resampling; never upwards."""
    ratio = min(Fraction(max_rate / sfreq).limit_denominator(500), Fraction(1))
    nyquist = sfreq * ratio / 2
    if ratio == 1 and nyquist < 1.1 * low_pass:
        return Resampler(1, 1, None, np.ones(1))
    edge = min(low_pass, 0.92 * nyquist)
    stop, rate = min(1.25 * edge, nyquist), sfreq * ratio.numerator
    length, beta = signal.kaiserord(_STOP_BAND_DB, (stop - edge) / (rate / 2))
    taps = signal.firwin(length | 1, (edge + stop) / 2, window=("kaiser", beta), fs=rate)
    return Resampler(ratio.numerator, ratio.denominator, edge, taps.astype(np.float32))


def load_signals(
    opened: OpenRecording,
    picks: Sequence[int],
    *,
    low_pass: float,
    max_rate: float,
    auxiliary: Sequence[int] = (),
) -> Loaded:
    """The rows `picks`, then the rows `auxiliary`, whose faults spoil no time of the others."""
    rows = [*picks, *auxiliary]
    names = tuple(opened.names[row] for row in rows)
    resampler = design_resampler(opened.sfreq, low_pass, max_rate)
    data, cells, spectrum = _read(opened, rows, resampler)
    sfreq, n_times = opened.sfreq * resampler.up / resampler.down, data.shape[1]
    cell_rate = opened.sfreq / cell_samples(opened.sfreq)
    marked = {row: "marked bad" for row, name in enumerate(names) if name in opened.marked_bad}
    ignored = span_mask(opened.bad_spans, cell_rate, cells.shape[1])
    defects = find_defects(cells, opened.sfreq, ignored, {*marked, *range(len(picks), len(rows))})

    margin = int(
        max(_MARGIN_SECONDS, len(resampler.taps) / 2 / resampler.up / opened.sfreq) * sfreq
    )
    cell_of_sample = np.minimum(np.arange(n_times) * cell_rate // sfreq, cells.shape[1] - 1)
    masks = {"marked bad": span_mask(opened.bad_spans, sfreq, n_times)}
    masks |= {kind: mask[cell_of_sample.astype(int)] for kind, mask in defects.cells.items()}
    faults = {names[row]: kind for row, kind in defects.channels.items() if row not in marked}
    return Loaded(
        names=names,
        data=data,
        sfreq=sfreq,
        low_pass=resampler.low_pass,
        bad_channels=faults | {names[row]: reason for row, reason in marked.items()},
        bad_times={kind: widen(mask, margin + 1) for kind, mask in masks.items()},
        spectrum=spectrum,
        warnings=_describe(faults, {kind: masks[kind] for kind in defects.cells}, sfreq),
    )


def _read(
    opened: OpenRecording, rows: list[int], resampler: Resampler
) -> tuple[np.ndarray, np.ndarray, Spectrum]:
    up, down, total = resampler.up, resampler.down, opened.n_times
    sfreq, cell = opened.sfreq, cell_samples(opened.sfreq)
    seconds = np.clip(CHUNK_VALUES / len(rows) / opened.sfreq, 4, _CHUNK_SECONDS)
    step = max(int(seconds * opened.sfreq) // cell, 1) * cell
    starts = [start for start in range(0, total, step) if start == 0 or total - start >= step / 2]
    data = np.empty((len(rows), -(-total * up // down)), dtype=np.float32)
    cells, spectra = [], []
    for start, stop in zip(starts, [*starts[1:], total], strict=True):
        # Only a multiple of `down` falls on a sample of the new rate.
        first = max(start // down * down - resampler.reach, 0)
        chunk = opened.read(rows, first, min(stop + resampler.reach, total))
        own = chunk[:, start - first : stop - first]
        cells.append(summarise_cells(own, cell))
        np.nan_to_num(chunk, copy=False, posinf=0, neginf=0)
        _blank_marked(
            chunk, [(a - first / sfreq, b - first / sfreq) for a, b in opened.bad_spans], sfreq
        )
        spectra.append(Spectrum.of(own, opened.sfreq))
        low, high, shift = -(-start * up // down), -(-stop * up // down), first * up // down
        data[:, low:high] = resampler(chunk)[:, low - shift : high - shift]
    return data, np.concatenate(cells, axis=1), median_spectrum(spectra)


def _blank_marked(chunk: np.ndarray, spans: list[tuple[float, float]], sfreq: float) -> None:
    """What marked spans hold must sway neither the spectrum nor the rounding of the rest."""
    marked = span_mask([span for span in spans if span[1] > span[0]], sfreq, chunk.shape[1])
    if marked.any() and not marked.all():
        chunk[:, marked] = chunk.mean(axis=1, where=~marked, keepdims=True)


def _describe(
    faults: dict[str, str], masks: dict[str, np.ndarray], sfreq: float
) -> tuple[str, ...]:
    warnings = []
    for kind, mask in masks.items():
        if names := [name for name, fault in faults.items() if fault == kind]:
            warnings.append(f"These channels are {kind} and count as bad: {', '.join(names)}.")
        spans = runs(mask)
        if kind == "flat" and spans and spans[-1][1] == len(mask):
            start, stop = spans.pop()
            seconds = (stop - start) / sfreq
            warnings.append(f"The last {seconds:.1f} s are flat, like padding, and were left out.")
        if spans:
            seconds = sum(stop - start for start, stop in spans) / sfreq
            warnings.append(
                f"The signal is {kind} for {seconds:.1f} s in {counted(len(spans), 'span')}, from "
                f"{spans[0][0] / sfreq:.1f} s on. That time was left out."
            )
    return tuple(warnings)
