"""The quality of all recordings. Outliers are flagged; only the user's own limits exclude."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from bids_fcnet.derivatives import rest, rest_group
from bids_fcnet.derivatives.names import Stem
from bids_fcnet.execution.units import Context
from bids_fcnet.settings import ExclusionSettings

OUTLIER_Z = 3.5
_FEWEST_FOR_OUTLIERS = 5
# For each score: the sign of its bad side, and the least spread that is assumed. Where nearly all
# recordings are alike, a second or one channel more would otherwise make an outlier.
_SCORES = {
    "usable_seconds": (-1, 3.0),
    "bad_channels": (1, 1.0),
    "removed_components": (1, 1.0),
    "electrode_distance": (1, 0.5),
    "split_half_r": (-1, 0.02),
}


def quality_table(root: Path, stems: Sequence[Stem], limits: ExclusionSettings) -> pd.DataFrame:
    """A row for each recording. `excluded` gives the limits that it breaks."""
    table = pd.DataFrame(_scores(rest.RestFiles(root, stem)) for stem in stems)
    flags = table.groupby("task", dropna=False)[list(_SCORES)].transform(_is_outlier)
    outliers = [" ".join(flags.columns[row]) or None for row in flags.to_numpy(bool)]
    excluded = [_broken_limits(row, limits) for _, row in table.iterrows()]
    return table.assign(outlier_in=outliers, excluded=excluded)


def report_quality(table: pd.DataFrame, notes: Sequence[str], context: Context) -> None:
    """Comes first, so that every sidecar says who was left out."""
    context.warn(*notes)
    for row in table.dropna(subset="excluded").itertuples():
        context.warn(f"{row.recording} was left out by the exclusion settings: {row.excluded}.")
    kept = table[table["excluded"].isna()]
    if flagged := [
        f"{r.recording} ({rest_group.outlier_words(str(r.outlier_in))})"
        for r in kept.dropna(subset="outlier_in").itertuples()
    ]:
        context.warn(
            f"These recordings are outliers in quality, and were kept: {', '.join(flagged)}."
        )
    if listed := _mixture(kept, "channels"):
        context.warn(
            f"The numbers of channels are mixed ({listed}). The cap alone changes source power "
            "and connectivity, so it can pass for a difference between people or conditions."
        )
    if listed := _mixture(kept, "head_model"):
        context.warn(
            f"The head models are mixed ({listed}), which can itself make people differ. "
            "To compare like with like, run everybody with --head-model template."
        )
    units = "seconds; electrode_distance in mm; split_half_r is the mean over carriers"
    context.writer.table(context.stem, rest_group.QUALITY, table, Units=units, OutlierZ=OUTLIER_Z)


def _mixture(table: pd.DataFrame, column: str) -> str:
    """Who has which value; empty if all have the same."""
    kinds = table.groupby(column)["participant_id"].unique()
    listed = "; ".join(f"{kind} for {', '.join(ids)}" for kind, ids in kinds.items())
    return listed if len(kinds) > 1 else ""


def _scores(files: rest.RestFiles) -> dict[str, object]:
    quality = files.quality()
    return {
        "participant_id": f"sub-{files.stem.get('sub')}",
        "recording": files.stem.without("atlas").name,
        "task": files.stem.get("task"),
        "usable_seconds": quality["UsableSeconds"],
        "bad_channels": len(quality["BadChannels"]),
        "removed_components": len(quality["RejectedComponents"]),
        "electrode_distance": quality["MedianElectrodeDistanceMm"],
        "split_half_r": files.table(rest.RELIABILITY)["split_half_r"].mean(),
        "independent_signals": quality["IndependentSignals"],
        "head_model": quality["HeadModel"],
        "channels": quality["ChannelCount"],
    }


def _is_outlier(scores: pd.Series) -> pd.Series:
    side, least_spread = _SCORES[str(scores.name)]
    if scores.count() < _FEWEST_FOR_OUTLIERS:
        return pd.Series(False, scores.index)
    deviation = scores - scores.median()
    spread = max(1.4826 * deviation.abs().median(), least_spread)
    return side * deviation > OUTLIER_Z * spread


def _broken_limits(row: pd.Series, limits: ExclusionSettings) -> str | None:
    """A score that is undefined does not meet its limit."""
    broken = []
    for setting, limit in vars(limits).items():
        name = setting.partition("_")[2]
        value = np.nan if row[name] is None else row[name]
        if limit is not None and not _SCORES[name][0] * (value - limit) <= 0:
            broken.append(f"{name} is {value:.4g} and {setting} is {limit:g}")
    return "; ".join(broken) or None
