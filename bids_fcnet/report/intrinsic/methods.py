"""The methods of the intrinsic analysis, in the words of a paper."""

from collections.abc import Mapping, Sequence, Set
from pathlib import Path
from typing import Any

import pandas as pd

from bids_fcnet.connectivity.bandpass import INTRINSIC_BANDS
from bids_fcnet.derivatives.intrinsic import (
    LATTICE,
    MEAN_LATTICE,
    MEASURE_NAMES,
    SPATIAL_TESTS,
    STATS,
    IntrinsicFiles,
)
from bids_fcnet.derivatives.records import Record
from bids_fcnet.preprocess.contacts import HIGH_PASS, LOW_PASS
from bids_fcnet.report.blocks import Methods, Reference
from bids_fcnet.report.cleaning_methods import notch_words, rate_words
from bids_fcnet.words import series

_PAPER = Reference(
    "Mostame, P. and Sadaghiani, S.",
    2020,
    "Oscillation-based connectivity architecture is dominated by an intrinsic spatial "
    "organization, not cognitive state or frequency",
    "Journal of Neuroscience",
    "10.1523/JNEUROSCI.2155-20.2020",
)
_FDR = Reference(
    "Benjamini, Y. and Hochberg, Y.",
    1995,
    "Controlling the false discovery rate: a practical and powerful approach to multiple testing",
    "Journal of the Royal Statistical Society, Series B",
    "10.1111/j.2517-6161.1995.tb02031.x",
)
_DESIGNS = {"butterworth": "Butterworth", "chebyshev": "Chebyshev type II"}
_SUBJECTS = {
    "states": "between states",
    "bands": "between the bands' geometric means over states",
    "lattice": "between all single matrices",
}
_TRIAL_ORIGINS = (
    "phase measures came from tapered spectra across trials",
    "amplitude coupling came from envelopes computed before the trials were cut",
)
_ALL_TESTS = frozenset({*SPATIAL_TESTS, "phase"})


def methods(
    root: Path, settings: Mapping[str, Any], records: Sequence[Record], group: Record | None
) -> Methods:
    own, sessions = settings["intrinsic"], [IntrinsicFiles(root, r.stem) for r in records]
    overviews = [files.overview for files in sessions]
    made = [table for files in sessions for table in _made(files)]
    compared = {name for table in made for name in table["comparison"]} if made else set(_SUBJECTS)
    tested = {t for table in made for t in table.dropna(subset="p")["test"]} if made else _ALL_TESTS
    paragraphs = [
        f"{_cleaning(own, overviews)} {_coupling(own, overviews)}",
        _similarity(own, compared, tested),
        _group(IntrinsicFiles(root, group.stem)) if group else "",
    ]
    return Methods(list(filter(None, paragraphs)), [_PAPER, _FDR] if tested else [_PAPER])


def _made(files: IntrinsicFiles) -> list[pd.DataFrame]:
    """The rows of the tests and of the lattice that have a correlation."""
    tables = (files.table(STATS), files.table(LATTICE).assign(comparison="lattice"))
    return [table.dropna(subset="statistic") for table in tables]


def _group(files: IntrinsicFiles) -> str:
    made = files.table(STATS).dropna(subset="p")
    sides = [
        "two-sided for temporal" if temporal else "one-sided for spatial"
        for temporal in sorted(set(made["comparison"] == "dynamics"))
    ]
    sentences = []
    if sides:
        sentences.append(
            "Across people, observed and mean null correlations, each averaged within a person, "
            f"were compared by paired t-tests ({series(sides)} correlations), corrected over bands "
            "or pairs of bands."
        )
    if files.table(MEAN_LATTICE)["share_significant"].notna().any():
        sentences.append(
            "The share of people significant in a cell of the lattice was found after correcting "
            "over all cells and people."
        )
    return " ".join(sentences)


def _cleaning(own: Mapping[str, Any], overviews: Sequence[Mapping[str, Any]]) -> str:
    qualities = [each for overview in overviews for each in overview["Recordings"].values()]
    filters = (
        "resampled to 256 Hz if they were faster, and notched at the line frequency and its double "
        "(and at further harmonics that showed)."
    )
    top = f"low-passed at {LOW_PASS} Hz where the rate allowed"
    if qualities:
        filters = f"{rate_words(qualities)}. {notch_words(qualities)}"
    averaged = {overview["AverageReference"] for overview in overviews}
    reference = "and, unless bipolar, referred to their average"
    if averaged == {True}:
        reference = "and referred to their average"
    elif averaged == {False} or own["reference"] == "none":
        reference = "with the reference as recorded"
    return (
        f"The analysis followed Mostame and Sadaghiani (2020). Signals were {filters} They were "
        f"high-passed at {HIGH_PASS} Hz, and {top}, with zero-phase Butterworth filters. Spans and "
        "channels that were marked bad, faulty or of outlying amplitude were left out. Channels "
        f"good in all recordings were kept {reference}."
    )


def _coupling(own: Mapping[str, Any], overviews: Sequence[Mapping[str, Any]]) -> str:
    states = [state for overview in overviews for state in overview["States"].values()]
    absent = [set(state["UndefinedBands"]) for state in states]
    never = set.intersection(*absent) if absent else set()
    bands = [band for name, band in INTRINSIC_BANDS.items() if name in set(own["bands"]) - never]
    certain = absent and all(names == never for names in absent)
    limits = series(f"{band.low:g}–{band.high:g}" for band in bands) if bands else "no"
    measures = ", ".join(MEASURE_NAMES[name].lower() for name in own["measures"])
    sentences = [
        f"Connectivity ({measures}) was computed at {limits} Hz"
        + ("." if certain else ", as far as each recording allowed.")
    ]
    in_trials = {state["Kind"] == "trials" for state in states}
    in_trials = in_trials or {False, any(state["window"] for state in own["states"])}
    if False in in_trials and bands:
        lengths = [own["window_seconds"] or band.window_seconds for band in bands]
        windows = series(f"{s:g}" for s in (lengths[:1] if own["window_seconds"] else lengths))
        sentences.append(
            "For continuous states, signals were band-passed by fourth-order "
            f"{_DESIGNS[own['band_filter']]} filters, and values were averaged over windows of "
            f"{windows} s in steps of 1 s."
        )
    if True in in_trials:
        origins = dict.fromkeys(_TRIAL_ORIGINS[name == "amplitude"] for name in own["measures"])
        sentences.append(f"For trial states, {', and '.join(origins)}.")
    return " ".join(sentences)


def _similarity(own: Mapping[str, Any], compared: Set[str], tested: Set[str]) -> str:
    rule = "in the geometric mean over bands" if own["strong_rule"] == "mean" else "in every band"
    regressed = ", before and after a spline in distance was subtracted"
    sentences = {
        "fourier": f"It was tested against {own['n_surrogates']} surrogates with random 2-D "
        f"Fourier phases{regressed if 'fourier_regressed' in tested else ''}.",
        "sign_flip": "As that null ignores geometry, conclusions rested on another, wherever "
        "enough contacts had positions: edges were detrended and z-scored within groups of like "
        "distance, patterns of local source mixing were regressed out, and surrogates flipped the "
        "signs of the layout's spatial eigenmodes. Such a correlation also had to exceed the 95th "
        "percentile of those between simulated unrelated matrices on the same layout.",
        "phase": f"Time courses of the strongest {100 * own['strong_fraction']:g} % of edges "
        f"{rule} were correlated between bands, and tested against phase-randomised ones.",
    }
    subjects = [words for name, words in _SUBJECTS.items() if name in compared]
    opening = "Similarity was the Pearson correlation over edges, {}."
    closing = "The false discovery rate was held at 0.05 (Benjamini and Hochberg 1995)."
    made = [sentence for test, sentence in sentences.items() if test in tested]
    first = [opening.format(series(subjects))] if subjects else []
    return " ".join([*first, *made, closing] if tested else first)
