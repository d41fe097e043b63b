"""The methods of the multilayer analysis, in the words of a paper."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bids_fcnet.derivatives.formats import read_json
from bids_fcnet.derivatives.multilayer import CLEANING, NODES, MultilayerFiles
from bids_fcnet.derivatives.records import Record
from bids_fcnet.report.blocks import Methods, Reference
from bids_fcnet.report.cleaning_methods import cleaning_methods
from bids_fcnet.words import extent

_REFERENCES = (
    Reference(
        "Karaaslanli, A. and others",
        2023,
        "Community detection in multi-frequency EEG networks",
        "Scientific Reports",
        "10.1038/s41598-023-35232-2",
    ),
    Reference(
        "Perrin, F. and others",
        1989,
        "Spherical splines for scalp potential and current density mapping",
        "Electroencephalography and Clinical Neurophysiology",
        "10.1016/0013-4694(89)90180-6",
    ),
    Reference(
        "Traag, V. A. and others",
        2019,
        "From Louvain to Leiden: guaranteeing well-connected communities",
        "Scientific Reports",
        "10.1038/s41598-019-41695-z",
    ),
)
_SC_ML = Reference(
    "Dong, X. and others",
    2014,
    "Clustering on multi-layer graphs via subspace analysis on Grassmann manifolds",
    "IEEE Transactions on Signal Processing",
    "10.1109/TSP.2013.2295553",
)
_PROVISO = ", as far as the sampling rate and filters allowed"
_ESTIMATORS = {
    "morlet": "Morlet wavelets of 3 to 7 cycles, applied to the continuous signal",
    "rihaczek": "the reduced-interference Rihaczek distribution of each epoch (σ = 0.001)",
}


def methods(
    root: Path, settings: Mapping[str, Any], records: Sequence[Record], group: Record | None
) -> Methods:
    sessions = [MultilayerFiles(root, record.stem) for record in records]
    qualities = [
        read_json(run.path(root, f"desc-{CLEANING}_qc.json"))
        for files in sessions
        for run in files.runs()
    ]
    cleaning, own = cleaning_methods(settings["cleaning"], qualities), settings["multilayer"]
    networks = _networks(own, [files.sidecar(NODES) for files in sessions])
    paragraphs = [*cleaning.paragraphs, networks, _communities(own)]
    references = [*cleaning.references, *_REFERENCES]
    if group:
        return Methods(
            [*paragraphs, _group(own, MultilayerFiles(root, group.stem))], [*references, _SC_ML]
        )
    return Methods(paragraphs, references)


def _bands(own: Mapping[str, Any], found: Sequence[Mapping[str, Any]]) -> str:
    """As they were used, if that is known and the same for all."""
    edges = zip(own["band_lows"], own["band_highs"], strict=True)
    bands, proviso = dict(zip(own["band_names"], edges, strict=True)), _PROVISO
    if found and all(each["Bands"] == found[0]["Bands"] for each in found):
        bands, proviso = found[0]["Bands"], ""
    return ", ".join(f"{name} {low}–{high} Hz" for name, (low, high) in bands.items()) + proviso


def _networks(own: Mapping[str, Any], found: Sequence[Mapping[str, Any]]) -> str:
    """`found` are the sidecars of the networks that were made."""
    counts = [each["TrialCount"] for each in found]
    equal = ", and counts were equalised at random" * (len(own["conditions"]) > 1)
    left = f" Each network rested on {extent(counts)} trials." if counts else ""
    (start, end), (first, last) = own["epoch"], own["window"]
    return (
        "The signals were converted to current source density (Perrin et al. 1989). Trials ran "
        f"from {start:g} to {end:g} s around the events of each condition "
        f"({', '.join(own['conditions'])}) and were pooled over runs. Those in bad spans, or over "
        f"{own['reject_z']:g} robust SDs high in log peak-to-peak amplitude, were dropped"
        f"{equal}.{left} Phase and amplitude at each whole hertz came from "
        f"{_ESTIMATORS[own['phase_estimator']]}. Following Karaaslanli et al. (2023), each band "
        f"({_bands(own, found)}) was one layer of a network, "
        "with phase-locking values within layers and direct phase-amplitude coupling between "
        f"them, both taken across trials and averaged from {first:g} to {last:g} s."
    )


def _communities(own: Mapping[str, Any]) -> str:
    gammas, omegas = ("{:g} to {:g}".format(*own[f"{name}_range"]) for name in ("gamma", "omega"))
    return (
        "Multilayer modularity with a configuration null for each pair of layers was maximised by "
        f"the Leiden algorithm (Traag et al. 2019). From {own['grid_points']} values each of the "
        f"resolution γ ({gammas}) and the interlayer weight ω ({omegas}), the pair was chosen at "
        f"which the mean modularity of {own['n_runs']} runs most exceeded that of "
        f"{own['n_surrogates']} weight-shuffled networks. Each pair of bands was tested for "
        "covariation of Morlet phase and amplitude across trials, after removal of the evoked "
        f"response, against {own['n_pairings']} shuffles of the trials' pairing "
        f"(α = {own['alpha']:g}, Bonferroni-corrected). Where a pair passed, the network was "
        "partitioned again without the edges of those that did not, at the best ω above 0; only "
        "these communities were reported as spanning bands."
    )


def _group(own: Mapping[str, Any], files: MultilayerFiles) -> str:
    communities = (
        "Group communities came from spectral clustering of the participants' co-clustering graphs "
        "(SC-ML; Dong et al. 2014) on their common channels, with the participants' mean number of "
        "communities. The tests between bands were combined by Stouffer's method."
    )
    consistency = (
        " Consistency was the Jensen-Shannon distance between the density matrices of those graphs "
        f"(β = {own['js_beta']:g}), and their correlation."
    )
    conditions = (
        " Conditions were compared by paired t-tests, of jackknife pseudo-values for consistency, "
        "with Benjamini-Hochberg correction."
    )
    if len(files.sidecar(NODES)["Participants"]) < 2:
        return communities
    return communities + consistency + conditions * (len(files.conditions()) > 1)
