"""How far one recording's results can be trusted: baseline, reliability and resolution."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from bids_fcnet.derivatives import rest
from bids_fcnet.report.blocks import Block, Facts, Plot, Section
from bids_fcnet.report.brain import VIEWS, draw_nodes
from bids_fcnet.report.style import SEQUENTIAL, colour, frequency_axis, new_figure

BASELINE_CAVEAT = (
    "The baseline is the same recording with randomised phases: every spectrum and all linear "
    "mixing remain, and no amplitudes are coupled. A value above it is more than the mixing of "
    "steady rhythms can give. That does not prove two regions coupled, since independent sources "
    "that come in bursts exceed it too. The broadband baseline is that of independent sources."
)


def trust_section(files: rest.RestFiles, has_baseline: bool) -> Section:
    quality, regions = files.quality(), files.table(rest.RESOLUTION)
    limits = files.sidecar(rest.RESOLUTION)
    facts = {
        "Independent signals": f"about {quality['IndependentSignals']:.0f}, "
        f"shared by {len(regions)} regions",
        "Signal from elsewhere": f"{regions['leakage'].median():.0%} of the median region's comes "
        f"from over {limits['NearMm']} mm away",
        "Deep regions": f"{quality['DeepRegions']} are over {limits['DeepMm']} mm from the cap",
    }
    plot = Plot(
        partial(_draw, files.table(rest.RELIABILITY), regions, files),
        "Left: the correlation, over edges, between the matrices of the recording's two halves. "
        "Near 0 the matrix is mostly noise, and only an average over people means anything; high "
        "values can also come from steady leakage. Right: from how far away each region's signal "
        "comes on average. Deep regions are ringed: their results are not their own.",
    )
    blocks: list[Block] = [Facts(facts), plot]
    blocks.append(BASELINE_CAVEAT if has_baseline else "The baseline was switched off.")
    return Section("How far to trust it", blocks)


def _draw(reliability: pd.DataFrame, regions: pd.DataFrame, files: rest.RestFiles) -> Figure:
    figure = new_figure(2.7)
    curve, *views = figure.subplots(1, 4, width_ratios=[1.7, 1, 0.8, 1])
    curve.axhline(0, color="0.7", linewidth=0.8)
    curve.plot(*reliability[["frequency", "split_half_r"]].T.values, "o-", color=colour(0), ms=3)
    curve.set(ylabel="Split-half r", ylim=(-0.2, 1), xlim=reliability["frequency"].iloc[[0, -1]])
    frequency_axis(curve)
    centres, spread, deep = files.centres(), regions["spread"], regions["deep"].to_numpy()
    scale = {
        "cmap": SEQUENTIAL,
        "vmin": spread.min(),
        "vmax": spread.max(),
        "edgecolors": colour(5),
    }
    for axes, view in zip(views, VIEWS, strict=True):
        points = draw_nodes(axes, view, centres, spread.to_numpy(), ringed=deep, **scale)
    figure.colorbar(points, ax=views[2], shrink=0.7, label="Spread (mm)")
    return figure
