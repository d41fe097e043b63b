"""Which of a task's findings exceed their baseline."""

from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure

from bids_fcnet.derivatives import rest, rest_group
from bids_fcnet.report.blocks import Bullets, Plot, Section
from bids_fcnet.report.rest.group import brain_figures, carrier_figures, motif_figures
from bids_fcnet.report.rest.group.results import (
    MOTIF_NAMES,
    Results,
    at_carriers,
    finding,
    for_motifs,
    shown_tests,
    significant,
)

_DIRECTIONS = ("above baseline", "below baseline")
_NOT_SHOWN = "not shown to differ from baseline"
_MEANING = (
    "The baseline is each recording with its phases randomised: the same spectra and the same "
    "mixing, and no coupling of amplitudes. Above baseline means more than a linear mixture of "
    "steady rhythms gives. It is no proof that two regions are coupled: independent sources that "
    "come in bursts exceed this baseline too, once they are mixed."
)


def baseline_findings(task: Results) -> list[str]:
    own = replace(task, contrast=rest_group.BASELINE)
    tests, curves = own.table(rest_group.CONNECTIVITY_TESTS), own.table(rest_group.CURVE_TESTS)
    if tests["p"].isna().all():
        return [f"Nothing could be tested against its baseline: {tests['reason'].mode()[0]}."]
    means = own.table(rest_group.CONNECTIVITY).groupby(["level", "frequency"])["strength"].mean()
    recorded, baseline = (means[level] for level in rest_group.BASELINE_LEVELS)
    motifs = own.table(rest_group.MOTIF_TESTS)
    return [
        f"At {recorded.idxmax():.3g} Hz the baseline alone gives z = "
        f"{baseline[recorded.idxmax()]:.3f}.",
        _at_each_carrier("Connectivity", tests),
        _at_each_carrier("Small-world propensity", curves[curves["measure"] == "swp"]),
        finding("Motif shares", motifs, _DIRECTIONS, for_motifs, _NOT_SHOWN),
        *_trend(task.table(rest_group.BASELINE_TREND_TESTS)),
        *(
            ["Exceeding the baseline does not prove coupling."]
            if len(significant(tests, 1))
            else []
        ),
    ]


def _at_each_carrier(subject: str, tests: pd.DataFrame) -> str:
    sentence = finding(subject, tests, _DIRECTIONS, at_carriers, _NOT_SHOWN)
    others = tests.dropna(subset="p").drop(significant(tests).index)
    if len(others) and len(significant(tests)):
        return f"{sentence[:-1]}; {_NOT_SHOWN} {at_carriers(others)}."
    return sentence


def _trend(tests: pd.DataFrame) -> list[str]:
    if names := " and ".join(MOTIF_NAMES[name] for name in significant(tests)["motif"]):
        return [f"Motif trends over carriers that differ from the baseline's own: {names}."]
    none = "No motif trend over carriers is shown to differ from the baseline's own."
    return [none] if tests["p"].notna().any() else []


def baseline_section(task: Results) -> Section:
    own = replace(task, contrast=rest_group.BASELINE)
    motifs, tests = own.table(rest.MOTIFS), own.table(rest_group.CONNECTIVITY_TESTS)
    return Section(
        "Against the baseline",
        [
            _MEANING,
            Bullets(baseline_findings(task)),
            own.plot(
                "connectivity",
                "Left: mean and standard error over people. Right: the size of the difference, "
                "filled where p ≤ 0.05 after correction over carriers. Only the gap between the "
                "curves asks for an explanation beyond mixing.",
                carrier_figures.draw_sides,
                own.table(rest_group.CONNECTIVITY),
                tests,
            ),
            own.plot(
                "curves",
                "Recordings and baselines under one mask, made from both. Where the curves "
                "coincide, small-worldness is a product of the method. " + carrier_figures.SHADING,
                carrier_figures.draw_side_curves,
                own.table(rest_group.MEAN_CURVES),
                own.table(rest_group.CURVE_TESTS),
            ),
            own.plot(
                "motifs",
                "Motif shares beside their baseline. A pattern that both boxes follow needs no "
                "coupling.",
                motif_figures.draw_motif_boxes,
                motifs,
            ),
            own.plot(
                "motifMedians",
                "The medians against the carrier. A trend that the dotted lines share comes from "
                "mixing.",
                motif_figures.draw_motif_medians,
                motifs,
            ),
            shown_tests(
                task.table(rest_group.BASELINE_TREND_TESTS),
                ["motif"],
                "Friedman's test of whether a share's excess over its baseline depends on the "
                "carrier.",
            ),
            _broadband(task),
        ],
    )


def _broadband(task: Results) -> Plot:
    def draw() -> Figure:
        baseline = task.files.variant(surrogate=True).network("broadband")
        recorded = task.files.network("broadband")
        matrices = {
            "recorded": recorded,
            "independent sources": baseline,
            "difference": recorded - baseline,
        }
        return brain_figures.draw_matrices(matrices, task.nodes, "Pearson r")

    people = task.table(rest_group.BASELINE_BROADBAND)
    caption = (
        "Random phases keep broadband correlation, so its baseline is another: independent sources "
        "sent through each person's head model and inverse. Over edges, a person's matrix "
        f"correlates with that baseline at a median r = {people['r_with_baseline'].median():.2f}. "
        "The nearer that is to 1, the more the broadband communities describe the head and the cap."
    )
    sides = {"recorded": task.files, "independent sources": task.files.variant(surrogate=True)}
    stored = {title: files.path(rest.BROADBAND) for title, files in sides.items()}
    return Plot(draw, caption, task.figure_name("baselineBroadband"), people, stored)
