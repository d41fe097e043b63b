"""The methods of the rest analysis, in the words of a paper."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from bids_fcnet.connectivity.bands import CARRIERS
from bids_fcnet.derivatives.records import Record
from bids_fcnet.derivatives.rest import ENVELOPE, RestFiles
from bids_fcnet.report.anat.methods import lead_field_methods
from bids_fcnet.report.blocks import Methods, Reference
from bids_fcnet.report.cleaning_methods import cleaning_methods
from bids_fcnet.report.rest.group.methods import group_methods
from bids_fcnet.settings import DEFAULT_COMMUNITIES
from bids_fcnet.words import extent

_AICHA = Reference(
    "Joliot, M. and others",
    2015,
    "AICHA: An atlas of intrinsic connectivity of homotopic areas",
    "Journal of Neuroscience Methods",
    "10.1016/j.jneumeth.2015.07.013",
)
_SCHAEFER = Reference(
    "Schaefer, A. and others",
    2018,
    "Local-global parcellation of the human cerebral cortex from intrinsic functional "
    "connectivity MRI",
    "Cerebral Cortex",
    "10.1093/cercor/bhx179",
)
_ATLASES = {"AICHA": _AICHA, "Schaefer100": _SCHAEFER, "Schaefer400": _SCHAEFER}
_REFERENCES = (
    Reference(
        "Pascual-Marqui, R. D.",
        2007,
        "Discrete, 3D distributed, linear imaging methods of electric neuronal activity. Part 1: "
        "exact, zero error localization",
        "arXiv",
        "10.48550/arXiv.0710.3341",
    ),
    Reference(
        "Hipp, J. F. and others",
        2012,
        "Large-scale cortical correlation structure of spontaneous oscillatory activity",
        "Nature Neuroscience",
        "10.1038/nn.3101",
    ),
    Reference(
        "Muldoon, S. F. and others",
        2016,
        "Small-world propensity and weighted brain networks",
        "Scientific Reports",
        "10.1038/srep22057",
    ),
    Reference(
        "Aicher, C. and others",
        2015,
        "Learning latent block structure in weighted networks",
        "Journal of Complex Networks",
        "10.1093/comnet/cnu026",
    ),
    Reference(
        "Betzel, R. F. and others",
        2018,
        "Diversity of meso-scale architecture in human and non-human connectomes",
        "Nature Communications",
        "10.1038/s41467-017-02681-z",
    ),
    Reference(
        "Iandolo, R. and others",
        2020,
        "Small-world propensity reveals the frequency specificity of resting state networks",
        "IEEE Open Journal of Engineering in Medicine and Biology",
        "10.1109/OJEMB.2020.2965323",
    ),
)
_PHASE_MEASURES = {
    "wpli": (
        "The same network analyses were applied to the debiased squared weighted phase lag index "
        "(Vinck et al. 2011) of the wavelet coefficients.",
        Reference(
            "Vinck, M. and others",
            2011,
            "An improved index of phase-synchronization for electrophysiological data in the "
            "presence of volume-conduction, noise and sample-size bias",
            "NeuroImage",
            "10.1016/j.neuroimage.2011.01.055",
        ),
    ),
    "imcoh": (
        "The same network analyses were applied to the absolute imaginary coherency (Nolte et al. "
        "2004) of the wavelet coefficients.",
        Reference(
            "Nolte, G. and others",
            2004,
            "Identifying true brain interaction from EEG data using the imaginary part of "
            "coherency",
            "Clinical Neurophysiology",
            "10.1016/j.clinph.2004.04.029",
        ),
    ),
}


def methods(
    root: Path, settings: Mapping[str, Any], records: Sequence[Record], group: Record | None
) -> Methods:
    if group:
        return group_methods(root, group, records, partial(_participants, settings))
    return _participants(settings, [RestFiles(root, record.stem) for record in records])


def _participants(settings: Mapping[str, Any], recordings: Sequence[RestFiles]) -> Methods:
    qualities = [files.quality() for files in recordings]
    cleaning = cleaning_methods(settings["cleaning"], qualities)
    head = _heads(settings["head"], qualities)
    sources, networks = settings["sources"], settings["networks"]
    atlas = _ATLASES.get(sources["atlas"])
    cited = f" ({atlas.authors.partition(',')[0]} et al. {atlas.year})" if atlas else ""
    densities = networks["densities"]
    levels = f"{len(densities)} densities from" if densities[1:] else "a density of"
    where = "" if networks["regress_distance"] == "all" else " of the broadband matrix alone"
    connectomes = (
        f"{' '.join(head.paragraphs)} Sources were estimated by eLORETA "
        f"(Pascual-Marqui 2007; regularisation {sources['regularisation']:g}). A region's signal "
        f"was the first principal component of the sources within {sources['region_radius']:g} mm "
        f"of its centre in the {sources['atlas']} atlas{cited}, signed so that its net dipole "
        "pointed outwards. Connectivity was the Pearson correlation of these signals, and the "
        "correlation of their orthogonalised log-power envelopes (Hipp et al. 2012) from Morse "
        f"wavelets (γ = 3, β = 11.33) at {_carriers(recordings)}."
    )
    measures = (
        "Following Iandolo et al. (2020), node strength and small-world propensity (Muldoon et al. "
        "2016) were computed on Fisher-transformed correlations, the latter on the strongest "
        f"positive edges at {levels} {extent(100 * d for d in densities)} %. "
        f"After Euclidean distance was regressed out{where}, a "
        "weighted stochastic block model (Aicher et al. 2015) with "
        f"{networks['communities'] or DEFAULT_COMMUNITIES} blocks "
        f"was fitted {networks['n_fits']} times, each the best of {networks['n_trials']} starts, "
        "to the broadband matrix and to the octave carriers. The fit closest to the others was "
        "kept, and its pairs of communities were classed as assortative, core-periphery or "
        "disassortative (Betzel et al. 2018)."
    )
    extras = _extra_methods(settings["extras"])
    references = [*cleaning.references, *_REFERENCES, *extras.references, *filter(None, [atlas])]
    references += head.references
    return Methods([*cleaning.paragraphs, connectomes, measures, *extras.paragraphs], references)


def _heads(settings: Mapping[str, Any], qualities: Sequence[Mapping[str, Any]]) -> Methods:
    """These settings alone may differ within a group."""
    used = [each["Settings"]["head"] for each in qualities if each["HeadModel"] == "fem"]
    text = lead_field_methods(used[0] if used else settings, {q["HeadModel"] for q in qualities})
    mixed = ["These settings differed between participants."] * any(own != used[0] for own in used)
    return Methods([*text.paragraphs, *mixed], text.references)


def _carriers(recordings: Sequence[RestFiles]) -> str:
    absent = [set(files.sidecar(ENVELOPE)["Undefined"]) for files in recordings]
    never = set.intersection(*absent) if absent else set()
    used = [f"{hertz:.3g}" for hertz in CARRIERS if f"{hertz:.3g}Hz" not in never]
    if not used:
        return "no carrier"
    certain = absent and all(own == never for own in absent)
    count = f"{'' if certain else 'up to '}{len(used)} carriers"
    return f"{count}, from {used[0]} to {used[-1]} Hz in quarter octaves"


def _extra_methods(extras: Mapping[str, Any]) -> Methods:
    sentences = [_PHASE_MEASURES[name][0] for name in extras["measures"]]
    if extras["baseline"]:
        sentences.append(
            "As a baseline, the envelope analyses were repeated on a surrogate of each cleaned "
            "recording, with one random phase per frequency added to all channels, and the "
            "broadband ones on the correlations that independent sources would give through the "
            "same head model and inverse."
        )
    references = [_PHASE_MEASURES[name][1] for name in extras["measures"]]
    return Methods([" ".join(sentences)] if sentences else [], references)
