"""The chapter on what all tasks share: the recordings' quality, and the number of communities."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bids_fcnet.derivatives import rest, rest_group
from bids_fcnet.derivatives.formats import read_array
from bids_fcnet.graph.blockcount import MIN_BLOCK_OVERLAP, MIN_SEPARATION
from bids_fcnet.report.blocks import Block, Chapter, Link, Plot, Section, Table
from bids_fcnet.report.rest.group import motif_figures
from bids_fcnet.report.rest.group.results import Results
from bids_fcnet.report.style import colour, new_figure
from bids_fcnet.words import counted

_SCORES = {
    "usable_seconds": "Usable time (s)",
    "bad_channels": "Bad channels",
    "removed_components": "Components removed",
    "electrode_distance": "Electrodes to scalp (mm)",
    "split_half_r": "Split-half r",
}
_LONGEST_TABLE = 200
_STABILITY_TITLES = {
    "k": "K",
    "mean_nvi": "Mean NVI",
    "mean_nmi": "Mean NMI",
    "mean_ari": "Mean ARI",
    "blocks_used": "Blocks used",
    "weakest_overlap": "Weakest overlap",
    "separation": "Separation",
    "stable": "Stable",
    "chosen": "Chosen",
}
_COUNT_CAVEAT = (
    "A stable number does not show that the brain has so many networks: the blur between "
    "neighbouring regions alone gives stable communities, even where nothing is coupled."
)
_COUNT_WORDS = {
    "fixed": "Block models have {k} communities, as was asked for.",
    "stability": "Block models have {k} communities, the largest number that is stable.",
    "participants": "No number of communities is stable, so block models keep the participants' "
    "{k}.",
}


def study_chapter(study: Results, first_task: Results) -> Chapter:
    quality, fit = study.table(rest_group.QUALITY), first_task.files.sidecar(rest.PARTITION)
    kept, k = quality[quality["excluded"].isna()], fit["Communities"]
    count = _COUNT_WORDS[fit["CommunitiesFrom"]].format(k=k)
    summary = (
        f"{counted(len(kept), 'recording')} of "
        f"{counted(kept['participant_id'].nunique(), 'participant')}. Flagged as outliers: "
        f"{kept['outlier_in'].count()}; left out by rule: {len(quality) - len(kept)}."
    )
    sections = [
        Section("Quality", _quality(study, quality)),
        Section("Number of communities", [f"{count} {_COUNT_CAVEAT}", *_stability(study, k)]),
    ]
    return Chapter(
        f"Rest analysis, atlas {study.files.stem.get('atlas')}", [summary, count], sections
    )


def _quality(study: Results, quality: pd.DataFrame) -> list[Block]:
    plot = study.plot(
        "quality",
        "Each point is a recording. Orange ones lie over 3.5 robust standard deviations to the bad "
        "side of their task's median: look at that person's page. Crosses broke one of your "
        "exclusion limits, and only those are left out. Split-half r is the agreement of a "
        "recording's halves over edges, averaged over carriers; near 0, one person's matrices are "
        "mostly noise and only group means can be read.",
        _draw_quality,
        quality,
    )
    return [plot, _quality_table(quality)]


def _quality_table(quality: pd.DataFrame) -> Table:
    flagged = quality[["outlier_in", "excluded"]].notna().any(axis=1)
    rows, caption = (
        pd.concat([quality[flagged], quality[~flagged]]),
        "Flagged recordings come first.",
    )
    if len(quality) > _LONGEST_TABLE:
        rows, caption = quality[flagged], "Only flagged recordings are shown; the numbers have all."
    people = zip(rows["recording"], rows["participant_id"], strict=True)
    rows = rows.assign(
        recording=[Link(name, f"{person}.html") for name, person in people],
        outlier_in=rows["outlier_in"].astype(object).fillna("").map(rest_group.outlier_words),
        excluded=rows["excluded"].astype(object).fillna(""),
    )
    titles = {"recording": "Recording", "channels": "Channels", **_SCORES}
    titles |= {"head_model": "Head model", "outlier_in": "Outlier in", "excluded": "Left out"}
    return Table(rows[[name for name in titles if name in rows]].rename(columns=titles), caption)


def _draw_quality(quality: pd.DataFrame) -> Figure:
    figure = new_figure(2.8)
    places, tasks = pd.factorize(quality["task"].astype(object).fillna(""))
    x = places + 0.5 * (np.arange(len(quality)) * 0.618 % 1 - 0.5)
    kept = quality["excluded"].isna().to_numpy()
    for axes, (name, title) in zip(figure.subplots(1, len(_SCORES)), _SCORES.items(), strict=True):
        tints = np.array([colour(int(name in str(cell))) for cell in quality["outlier_in"]])
        for rows, marker in ((kept, "o"), (~kept, "x")):
            axes.scatter(x[rows], quality[name][rows], s=14, c=tints[rows].tolist(), marker=marker)
        axes.set_xticks(range(len(tasks)), tasks, rotation=30, ha="right")
        axes.set(ylabel=title, xlim=(-0.6, len(tasks) - 0.4))
        # With 0 in view, differences that do not matter look small.
        axes.axhline(0, color="0.85", linewidth=0.8, zorder=0)
        if pd.api.types.is_integer_dtype(quality[name]):
            axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    return figure


def _stability(study: Results, k: int) -> list[Block]:
    path = study.files.path(rest_group.FIT_AGREEMENT)
    if not path.exists():
        return []
    table = study.table(rest_group.STABILITY)
    ks = read_array(path, "k")
    matrices = {name: read_array(path, name) for name in ("nvi", "nmi", "ari")}
    return [
        study.plot(
            "stability",
            "How well repeated fits to the group's broadband matrix agree: perfect is an NVI of 0, "
            "and an NMI and ARI of 1. Filled points are stable: the fits agree, and the central "
            "one has K blocks that recur, are not tiny and differ from each other. The line marks "
            "the K in use.",
            motif_figures.draw_stability,
            table,
            k,
        ),
        Plot(
            partial(motif_figures.draw_fit_agreement, ks, matrices),
            "Every fit against every other. Even yellow means one solution; a chequered square "
            "means that several compete.",
            study.figure_name("fitAgreement"),
            _pairs_of_fits(ks, matrices),
        ),
        Table(
            table[list(_STABILITY_TITLES)].rename(columns=_STABILITY_TITLES),
            "A stable K has a low NVI and uses all its blocks. Its least reproducible block "
            f"overlaps its match in other fits by at least {MIN_BLOCK_OVERLAP:g} (Jaccard), and "
            f"its two most alike blocks lie at least {MIN_SEPARATION:g} SDs of the weights apart.",
        ),
    ]


def _pairs_of_fits(ks: np.ndarray, matrices: Mapping[str, np.ndarray]) -> pd.DataFrame:
    a, b = np.triu_indices(matrices["nvi"].shape[1], 1)
    pairs = {"k": np.repeat(ks, len(a)), "fit_a": np.tile(a, len(ks)), "fit_b": np.tile(b, len(ks))}
    return pd.DataFrame(pairs | {name: stack[:, a, b].ravel() for name, stack in matrices.items()})
