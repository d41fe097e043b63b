"""One recording's chapter of a participant's page."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from bids_fcnet.connectivity.bands import BANDS, CARRIERS
from bids_fcnet.derivatives import rest
from bids_fcnet.derivatives.formats import read_matrix
from bids_fcnet.derivatives.records import Record
from bids_fcnet.report.anat.participant import placement_section
from bids_fcnet.report.blocks import Block, Chapter, Explorer, Plot, Section, Table
from bids_fcnet.report.cleaning import cleaning_section, cleaning_summary
from bids_fcnet.report.rest import figures
from bids_fcnet.report.rest.trust import trust_section

_MOTIF_TITLES = {
    "network": "Network",
    "assortative": "Assortative (%)",
    "core_periphery": "Core-periphery (%)",
    "disassortative": "Disassortative (%)",
    "n_communities": "Communities used",
    "fit_ari": "Agreement of fits (ARI)",
    "split_half_ari": "Agreement of halves (ARI)",
}
_MOTIFS = ["assortative", "core_periphery", "disassortative"]


def chapters(root: Path, record: Record) -> list[Chapter]:
    files, extras = rest.RestFiles(root, record.stem), record.settings["extras"]
    baseline = files.variant(surrogate=True) if extras["baseline"] else None
    sections = [
        cleaning_section(root, record.stem.without("atlas")),
        placement_section(root, record.stem),
        Section("Connectivity", [band_matrices_plot(files), _strength_plot(files, baseline)]),
        Section("Small-worldness", _small_world(files, baseline)),
        Section(
            "Communities",
            [communities_plot(files), matrix_explorer(files), _motifs(files, baseline)],
        ),
        trust_section(files, baseline is not None),
        *(_phase_measure(files, measure) for measure in extras["measures"]),
    ]
    title = f"Rest analysis of {record.stem.without('sub', 'atlas').name}"
    summary = [cleaning_summary(files.quality()), *_peak(files, baseline)]
    return [Chapter(f"{title} ({record.stem.get('atlas')})", summary, sections)]


def band_matrices_plot(files: rest.RestFiles, name: str | None = None) -> Plot:
    def draw() -> figures.Figure:
        bands = {band: read_matrix(files.path(rest.band_tail(band))) for band in BANDS}
        matrices = {"broadband": files.network("broadband"), **bands}
        carriers = {band: files.sidecar(rest.band_tail(band))["Carriers"] for band in BANDS}
        return figures.draw_band_matrices(
            matrices, carriers, files.table(rest.NODES), rest.measure_of(files.stem)
        )

    caption = (
        "Broadband Pearson correlation, and the five bands on one scale. Regions run from back to "
        "front in the left hemisphere, then in the right; grey is undefined. Broadband values are "
        "large because neighbours share their signal. Band values are small and patchy; one that "
        "is uniformly high points to an artefact."
    )
    stored = {band: files.path(rest.band_tail(band)) for band in BANDS}
    return Plot(draw, caption, name, stored={"broadband": files.path(rest.BROADBAND), **stored})


def communities_plot(files: rest.RestFiles, name: str | None = None) -> Plot:
    def draw() -> figures.Figure:
        matrices = {network: files.network(network) for network in rest.NETWORKS}
        return figures.draw_communities(files.table(rest.PARTITION), matrices, files.centres())

    caption = (
        "Each matrix sorted by community (red is positive, up to the value above it), and the "
        "communities from the left, from above and from the right. Colours are matched to the "
        "broadband ones. The model always returns communities: trust them where the matrix shows "
        "blocks and the fits agree."
    )
    return Plot(draw, caption, name, stored={"numbers": files.path(rest.PARTITION)})


def matrix_explorer(files: rest.RestFiles) -> Explorer:
    """The networks that have communities come first, in case the page has no room for all."""
    communities = {
        str(name): rows["community"].fillna(0).to_numpy(int)
        for name, rows in files.table(rest.PARTITION).groupby("network", sort=False)
    }
    octaves = {index: name for name, index in rest.NETWORKS.items() if index is not None}
    envelope = files.envelope()
    fitted = [index for index, name in octaves.items() if communities[name].any()] or list(octaves)
    views = [(0.0, "Broadband", files.network("broadband"), communities["broadband"])]
    for index in sorted(range(len(CARRIERS)), key=lambda index: index not in octaves):
        nearest = octaves[min(fitted, key=lambda octave: abs(octave - index))]
        views.append(
            (CARRIERS[index], f"{CARRIERS[index]:.3g} Hz", envelope[index], communities[nearest])
        )
    return Explorer(
        files.table(rest.NODES)["name"].tolist(),
        views,
        "Regions are sorted by the communities of the nearest octave carrier. Red is positive; "
        "values are rounded, and the stored files hold them in full.",
    )


def motif_table(motifs: pd.DataFrame, caption: str) -> Table:
    motifs = motifs.assign(network=motifs["network"].map(figures.network_title))
    return Table(motifs.rename(columns=_MOTIF_TITLES), caption)


def _peak(files: rest.RestFiles, baseline: rest.RestFiles | None) -> list[str]:
    def by_carrier(source: rest.RestFiles) -> pd.Series:
        return source.table(rest.STRENGTH).groupby("frequency")["strength"].mean().dropna()

    if (mean := by_carrier(files)).empty:
        return []
    against = f"; baseline {by_carrier(baseline)[mean.idxmax()]:.3f}" if baseline else ""
    return [
        f"Mean connectivity is highest at {mean.idxmax():.3g} Hz (z = {mean.max():.3f}{against})."
    ]


def _strength_plot(files: rest.RestFiles, baseline: rest.RestFiles | None) -> Plot:
    null = baseline.table(rest.STRENGTH) if baseline else None
    return Plot(
        partial(figures.draw_strength, files.table(rest.STRENGTH), files.centres(), null),
        "A region's strength is its mean connectivity with all others. Left: the mean region and "
        "the middle 90 %. Right: the regions at the strongest carrier. With eyes closed, expect a "
        "peak at 8 to 13 Hz at the back; a rise towards the fastest carriers suggests muscle, and "
        "towards the slowest, eyes or movement.",
    )


def _small_world(files: rest.RestFiles, baseline: rest.RestFiles | None) -> list[Block]:
    curves = files.table(rest.SMALL_WORLD)
    plot = Plot(
        partial(
            figures.draw_curves, curves, baseline.table(rest.SMALL_WORLD) if baseline else None
        ),
        "With the strongest edges kept. A propensity above 0.6, or a σ above 1, counts as "
        "small-world; noise gives a propensity near 0.35. A curve is missing where its graph falls "
        "into fragments, as is common at low density.",
    )
    reasons = curves["reason"].dropna().value_counts()
    counts = ", ".join(f"{count} ({reason})" for reason, count in reasons.items())
    return [plot, f"Undefined, of {len(curves)} points at all carriers: {counts or 'none'}."]


def _motifs(files: rest.RestFiles, baseline: rest.RestFiles | None) -> Table:
    motifs = files.table(rest.MOTIFS)
    caption = "Motifs are shares of the pairs of communities"
    if baseline:
        null = baseline.table(rest.MOTIFS)
        for name in _MOTIFS:
            pairs = zip(motifs[name], null[name], strict=True)
            motifs[name] = [None if np.isnan(a) else f"{a:.0f} [{b:.0f}]" for a, b in pairs]
        caption += ", with the baseline's in brackets"
    caption += ". An agreement of 1 means the same partition, and 0 unrelated ones."
    return motif_table(motifs, caption)


def _phase_measure(files: rest.RestFiles, measure: str) -> Section:
    own = files.variant(measure=measure)
    blocks = [band_matrices_plot(own), _strength_plot(own, None), *_small_world(own, None)]
    return Section(rest.MEASURES[measure], [*blocks, communities_plot(own), _motifs(own, None)])
