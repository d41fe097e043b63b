"""The cleaning of scalp EEG, in the words of a paper."""

from collections.abc import Mapping, Sequence
from typing import Any

from bids_fcnet.report.blocks import Methods, Reference
from bids_fcnet.words import extent, hertz, series, typical

Qualities = Sequence[Mapping[str, Any]]

_FASTICA = Reference(
    "Hyvärinen, A.",
    1999,
    "Fast and robust fixed-point algorithms for independent component analysis",
    "IEEE Transactions on Neural Networks",
    "10.1109/72.761722",
)
_MNE = Reference(
    "Gramfort, A. and others",
    2013,
    "MEG and EEG data analysis with MNE-Python",
    "Frontiers in Neuroscience",
    "10.3389/fnins.2013.00267",
)


def cleaning_methods(settings: Mapping[str, Any], qualities: Qualities) -> Methods:
    """From the `cleaning` section of stored settings, and the QC files of what has run."""
    ica = _ica(settings, qualities)
    sentences = [
        _filters(settings, qualities) if qualities else _planned_filters(settings),
        "Spans that were marked bad, flat, clipped or of outlying power were left out. Channels "
        "were bad if so marked, if faulty, or if they were Tukey outliers in their best "
        "correlation with another channel or (if the pass band allowed) in high-frequency noise.",
        ica,
        "Bad channels were rebuilt by spherical splines in MNE-Python (Gramfort et al. 2013), and "
        "the signals were referred to their average.",
        _losses(qualities) if qualities else "",
    ]
    return Methods([" ".join(filter(None, sentences))], [_MNE, _FASTICA] if ica else [_MNE])


def rate_words(qualities: Qualities) -> str:
    """As in "sampled at 500 Hz and resampled to 250 Hz"."""
    recorded = [each["RecordedSamplingFrequency"] for each in qualities]
    used = [each["SamplingFrequency"] for each in qualities]
    lowered = [new for old, new in zip(recorded, used, strict=True) if new != old]
    some = "" if len(lowered) == len(used) else f" in {_share(len(lowered), qualities)}"
    resampled = f" and resampled to {extent(lowered, '.4g')} Hz{some}" if lowered else ""
    return f"sampled at {extent(recorded)} Hz{resampled}"


def notch_words(qualities: Qualities) -> str:
    notched = [each["Notches"] for each in qualities if each["Notches"]]
    if not notched:
        return "No notch filter was applied."
    some = "" if len(notched) == len(qualities) else f" in {_share(len(notched), qualities)}"
    if len(kinds := sorted(set(map(tuple, notched)))) > 3:
        return f"Line noise was notched{some}, at {extent(f for kind in kinds for f in kind)} Hz."
    return f"Line noise was notched{some} at {', or at '.join(map(hertz, kinds))}."


def _share(count: int, qualities: Qualities) -> str:
    return f"{count} of {len(qualities)} recordings"


def _planned_filters(settings: Mapping[str, Any]) -> str:
    return (
        f"EEG was filtered from {settings['high_pass']:g} to at most {settings['low_pass']:g} Hz "
        "with zero-phase FIR filters, notched at the harmonics of any known mains, and "
        f"resampled to {settings['max_rate']:g} Hz if it was faster."
    )


def _filters(settings: Mapping[str, Any], qualities: Qualities) -> str:
    edges = [each["LowPass"] for each in qualities if each["LowPass"]]
    some = "" if len(edges) == len(qualities) else f" in {_share(len(edges), qualities)}"
    top = f"; the pass band ended at {extent(edges, '.3g')} Hz{some}" if edges else ""
    return (
        f"EEG had {extent(each['ChannelCount'] for each in qualities)} channels, "
        f"{rate_words(qualities)}. It was high-passed at {settings['high_pass']:g} Hz with a "
        f"zero-phase FIR filter{top}. {notch_words(qualities)}"
    )


def _ica(settings: Mapping[str, Any], qualities: Qualities) -> str:
    if settings["ica"] not in ("any", "corroborated"):
        return ""
    eyes = {tuple(each["EogChannels"]) for each in qualities}
    if len(eyes) == 1 and (names := next(iter(eyes))):
        source = f"the eye signals from {series(names)}"
    else:
        source = "an eye signal (from EOG or frontal channels, as far as a recording had them)"
    eog = (
        f"its amplitude envelope correlated above {settings['eog_correlation']:g} with that of "
        + source
    )
    fit = f"a 1/f curve fitted its spectrum with R² above {settings['one_over_f_fit']:g}"
    kurtosis = f"its kurtosis exceeded {settings['kurtosis']:g}"
    rules = {
        "any": f"if {kurtosis}, if {eog}, or if {fit}",
        "corroborated": f"if {kurtosis}, or if {eog}, it had converged on a frontal map with "
        f"a kurtosis above 4, and either that correlation exceeded 0.5 or {fit}",
    }
    return f"A FastICA component (Hyvärinen 1999) was removed {rules[settings['ica']]}."


def _losses(qualities: Qualities) -> str:
    channels, components = (
        typical(len(each[name]) for each in qualities)
        for name in ("BadChannels", "RejectedComponents")
    )
    seconds = typical(round(each["UsableSeconds"]) for each in qualities)
    over = f"Over {len(qualities)} recordings, the median (range)" if qualities[1:] else "The"
    return (
        f"{over} number of bad channels was {channels}, of removed components {components}, and of "
        f"usable seconds {seconds}."
    )
