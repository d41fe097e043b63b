"""The plots that both levels show, with their captions. A `name` is given at the group level."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from bids_fcnet.report.blocks import Plot
from bids_fcnet.report.intrinsic import figures

HOW_TO_READ = (
    "Any two matrices that fall off with distance pass the paper's Fourier null, and after its "
    "regression of distance they can still share the imprint of the reference. So the findings "
    "rest on the sign-flip null alone. A result of that test counts if its corrected p is at most "
    "0.05 and its r is above the mixing level, which 5 % of unrelated matrices reach on the same "
    "layout through the spread of their sources."
)


def similarity_plots(rows: pd.DataFrame, dots: str, name: str | None = None) -> list[Plot]:
    if rows["statistic"].isna().all():
        return []
    has = {name: rows[name].notna().any() for name in ("null_low", "mixing_level", "ceiling")}
    sentences = [
        f"A dot is {dots}, filled where significant.",
        "hγ is high gamma." * bool((rows["band_2"] == "highgamma").any()),
        "Grey is the middle 95 % of the null." if has["null_low"] else "There is no null to show.",
        "The dotted line is the mixing level." * bool(has["mixing_level"]),
        "The orange bar is the r between the halves of rest, which is the ceiling."
        * bool(has["ceiling"]),
        "A shared pattern lifts the sign-flip dots well above null and mixing level; dots that are "
        "high only under the paper's null show no more than the geometry of the contacts."
        if has["mixing_level"]
        else "Without the sign-flip test, high dots may show no more than the contacts' geometry.",
    ]
    caption = " ".join(filter(None, sentences))
    return [Plot(partial(figures.draw_similarity, rows), caption, name, rows)]


def lattice_plots(
    cells: pd.DataFrame, states: Sequence[str], bands: Sequence[str], name: str | None = None
) -> list[Plot]:
    plots = []
    for test, title in figures.TEST_TITLES.items():
        own = cells[cells["test"] == test]
        if own["mean_r"].notna().any():
            caption = (
                "Every matrix against every other; within a state, bands run from slow "
                "to fast, and yellow was not computed. A pattern common to all fills a measure's "
                "block. Stripes along the diagonal mean that each band has its own, and squares "
                "on it that each state has."
            )
            draw = partial(figures.draw_lattice, own, states, bands, title)
            plots.append(Plot(draw, caption, name and f"{name}-{test}", own))
    return plots


def radar_plots(rows: pd.DataFrame, bands: Sequence[str], name: str | None = None) -> list[Plot]:
    rows = rows[rows["test"] == "fourier"]
    caption = (
        "How much the pattern differs between two levels of engagement, as 1 − r of the matrices "
        "as measured. The halves of rest show what noise alone does; an outline close to theirs "
        "means little change. Estimates from few trials are noisier, and lie further out."
    )
    return (
        [Plot(partial(figures.draw_radar, rows, bands), caption, name, rows)] if len(rows) else []
    )
