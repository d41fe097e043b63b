"""One task's chapter of a participant's page."""

from pathlib import Path

import pandas as pd

from bids_fcnet.derivatives import multilayer as stored
from bids_fcnet.derivatives.records import Record
from bids_fcnet.preprocess.epochs import SPARE
from bids_fcnet.report.blocks import Chapter, Facts, Section, Table
from bids_fcnet.report.cleaning import cleaning_section
from bids_fcnet.report.multilayer import sections


def chapters(root: Path, record: Record) -> list[Chapter]:
    files = stored.MultilayerFiles(root, record.stem)
    facts = files.sidecar(stored.NODES)
    cleaning = []
    for run in files.runs():
        title = f"Cleaning of run {run.get('run')}" if run.get("run") else "Cleaning"
        cleaning.append(cleaning_section(root, run, stored.CLEANING, title))
    summary = Table(
        sections.titled(files.table(stored.SUMMARY)),
        "The chosen parameters, and the shares of the nodes whose community spans bands.",
    )
    parts = [
        _trial_section(files),
        sections.network_section(files, facts["TrialCount"]),
        sections.pairing_section(files),
        Section("Choice of γ and ω", [sections.gap_plot(files)]),
        sections.community_section(files, summary),
        *cleaning,
    ]
    opening = f"Each condition's network rests on {facts['TrialCount']} trials."
    title = f"Multilayer analysis of {record.stem.without('sub').name}"
    return [Chapter(title, [opening, *sections.findings(files)], parts)]


def _trial_section(files: stored.MultilayerFiles) -> Section:
    facts, trials = files.sidecar(stored.NODES), files.table(stored.TRIALS)
    times = [1000 * seconds for seconds in facts["WindowTimes"]]
    items = {
        "Bands (Hz)": [f"{name} {low}–{high}" for name, (low, high) in facts["Bands"].items()],
        "Window": f"{len(times)} samples from {times[0]:.0f} to {times[-1]:.0f} ms",
        "Phase estimator": facts["PhaseEstimator"],
    }
    counts = pd.crosstab(trials["condition"], trials["status"]).loc[files.conditions()]
    counts = counts[counts.columns[::-1]].reset_index().rename(columns=str.capitalize)
    caption = "What became of each condition's trials."
    if (trials["status"] == SPARE).any():
        caption += " Spare ones were clean, and were left out at random to make the counts equal."
    return Section("Trials", [Facts(items), Table(counts, caption)])
