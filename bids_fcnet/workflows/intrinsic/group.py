"""The group level of the intrinsic analysis. Contacts differ between people, so it pools tests."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import pandas as pd

from bids_fcnet.derivatives import intrinsic
from bids_fcnet.derivatives.intrinsic import CELL, IntrinsicFiles
from bids_fcnet.derivatives.names import Stem, derived_source
from bids_fcnet.derivatives.records import record_path
from bids_fcnet.execution.units import Context, Step, Unit
from bids_fcnet.stats.ttests import Alternative, paired_t
from bids_fcnet.words import listing
from bids_fcnet.workflows.cleaning import unapplied_exclusion
from bids_fcnet.workflows.intrinsic.nulls import RESULT_COLUMNS, judged
from bids_fcnet.workflows.intrinsic.similarity import FAMILY, level_summary
from bids_fcnet.workflows.intrinsic.states import state_order
from bids_fcnet.workflows.study import Cohort, Study

_GROUP_FAMILY = ["datatype", *FAMILY]
_TEST = [*_GROUP_FAMILY, "band_1", "band_2"]
_MEANS = ["statistic", "null_mean", "mixing_level", "ceiling", "percent_lost"]


def plan(study: Study, cohort: Cohort) -> list[Unit]:
    output, records = study.site.output, cohort.records
    stems = tuple(record.stem for record in records)
    tasks = sorted(label.removeprefix("task-") for label in study.selection.tasks)
    notes = [*cohort.notes, *unapplied_exclusion(study.settings.exclusion)]
    if study.settings.group.contrasts or study.settings.group.covariates:
        notes.append("Contrasts and covariates do not apply to the intrinsic analysis.")
    states = _states([IntrinsicFiles(output, stem) for stem in stems], records[0].settings, tasks)
    if not states:
        return []
    step = Step(
        "tests",
        partial(run_group, stems, states, tuple(notes)),
        records[0].settings | {"cohort": {"tasks": tasks, "notes": notes}},
    )
    sources = tuple(derived_source(stem, intrinsic.STATS) for stem in stems)
    inputs = tuple(record_path(output, "intrinsic", stem) for stem in stems)
    return [Unit("intrinsic", Stem.group(), (step,), sources, inputs)]


def _states(
    sessions: Sequence[IntrinsicFiles], settings: dict[str, Any], tasks: Sequence[str]
) -> dict[str, str]:
    """The level of each state that somebody has, in the participants' order."""
    levels = {
        name: state["Level"]
        for files in sessions
        for name, state in files.states.items()
        if not tasks or state["Task"] in tasks
    }
    defined = [state["name"] for state in settings["intrinsic"]["states"]]
    return dict(sorted(levels.items(), key=lambda item: state_order(item[0], item[1], defined)))


def run_group(
    stems: Sequence[Stem], levels: dict[str, str], notes: Sequence[str], context: Context
) -> None:
    sessions = [IntrinsicFiles(context.site.output, stem) for stem in stems]
    context.warn(*notes)
    uses = Counter(name for files in sessions for name in files.overview["Recordings"])
    if twice := [name for name, count in uses.items() if count > 1]:
        context.warn(
            f"Runs with different selections each left results of {listing(twice)}, and all enter "
            "that person's mean. Delete the person's output folder, and run them again."
        )
    if any(set(files.states) - set(levels) for files in sessions):
        context.warn("Similarity across bands still rests on all of each person's states.")
    if any(files.overview["Datatype"] == "eeg" for files in sessions):
        context.warn(intrinsic.SCALP_CAVEAT)
    people = judged(_pooled(sessions, intrinsic.STATS, levels), _GROUP_FAMILY)
    lattice = judged(_pooled(sessions, intrinsic.LATTICE, levels), ["datatype", "test"])
    tests = _group_tests(people, levels)
    if (tests["n"] < 2).any():
        context.warn("Some group tests have no p, as fewer than two people could be tested.")
    fields = {
        "Units": "Pearson's r",
        "States": levels,
        "Bands": sessions[0].overview["Bands"],
        "Participants": list(dict.fromkeys(f"sub-{stem.get('sub')}" for stem in stems)),
    }
    write = partial(context.writer.table, context.stem)
    write(intrinsic.PEOPLE_STATS, people, **fields)
    write(intrinsic.STATS, tests, **fields)
    write(intrinsic.MEAN_LATTICE, _mean_lattice(lattice), **fields)
    own_levels = [
        level_summary(rows, levels).assign(datatype=datatype, participant_id=person)
        for (datatype, person), rows in people.groupby(["datatype", "participant_id"])
    ]
    table = pd.concat(own_levels) if own_levels else level_summary(people, levels)
    write(intrinsic.LEVELS, table, Units="1 - Pearson's r")


def _pooled(sessions: Sequence[IntrinsicFiles], tail: str, levels: dict[str, str]) -> pd.DataFrame:
    tables = []
    for files in sessions:
        table = files.table(tail)
        states = table[["state_1", "state_2"]]
        who = {
            "participant_id": f"sub-{files.stem.get('sub')}",
            "session": files.stem.get("ses"),
            "datatype": files.overview["Datatype"],
        }
        table = table[(states.isin(list(levels)) | states.isna()).all(axis=1)]
        tables.append(table.assign(**who)[[*who, *table]])
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)


def _comparisons(people: pd.DataFrame, levels: dict[str, str]) -> Iterator[pd.DataFrame]:
    """The rows that enter each kind of test, under its name."""
    kind, rest = people["comparison"], [name for name, level in levels.items() if level == "rest"]
    first, second = people["state_1"].isin(rest), people["state_2"].isin(rest)
    yield people[(kind == "states") & (first != second)].assign(comparison="rest_task")
    yield people[kind.isin(["states", "bands"])]
    dynamics = (kind == "dynamics") & (people["summary"] == "mean")
    yield people[dynamics & first if (dynamics & first).any() else dynamics]


def _group_tests(people: pd.DataFrame, levels: dict[str, str]) -> pd.DataFrame:
    """Observed against mean null r, each first averaged over a person's pairs and sessions."""
    rows = []
    for labels, own in pd.concat(_comparisons(people, levels)).groupby(_TEST, sort=False):
        tested = own.dropna(subset="p")
        means = (tested if len(tested) else own).groupby("participant_id")[_MEANS].mean()
        sided: Alternative = "two-sided" if labels[1] == "dynamics" else "greater"
        outcome = paired_t(means["statistic"], means["null_mean"], alternative=sided)
        rows.append(
            dict(zip(_TEST, labels, strict=True))
            | means.mean().to_dict()
            | {"mean_r": means["statistic"].mean(), "sd_r": means["statistic"].std()}
            | {column: getattr(outcome, column) for column in RESULT_COLUMNS}
            | {"method": f"{outcome.method} against the {own['method'].iloc[0]}"}
        )
    columns = [*_TEST, *RESULT_COLUMNS, "mean_r", "sd_r", *_MEANS[1:]]
    return judged(pd.DataFrame(rows, columns=columns), _GROUP_FAMILY, "mean_r")


def _mean_lattice(lattice: pd.DataFrame) -> pd.DataFrame:
    cell = ["datatype", "test", *CELL]
    values = lattice.astype({"statistic": float, "significant": float})
    people = values.groupby([*cell, "participant_id"], sort=False)[["statistic", "significant"]]
    return (
        people.mean()
        .groupby(cell, sort=False)
        .agg(
            mean_r=("statistic", "mean"),
            share_significant=("significant", "mean"),
            n=("statistic", "count"),
        )
        .reset_index()
    )
