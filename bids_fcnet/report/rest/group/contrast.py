"""The chapter on one contrast and measure."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from bids_fcnet.derivatives import rest, rest_group
from bids_fcnet.derivatives.formats import read_array
from bids_fcnet.report.blocks import Block, Chapter, Facts, Plot, Section, Table
from bids_fcnet.report.matrices import stacked_matrices
from bids_fcnet.report.rest.group import brain_figures, carrier_figures, motif_figures
from bids_fcnet.report.rest.group.results import (
    Results,
    at_carriers,
    finding,
    for_motifs,
    shown_tests,
    significant,
)

_MOST_COMPONENTS = 12
_CORRECTIONS = {"max": "Max-statistic", "fdr": "FDR", "nbs": "Components"}


def contrast_chapter(own: Results, stored: Mapping[str, Any], covariates: Sequence[str]) -> Chapter:
    """`stored` is the contrast's entry in the settings of the record."""
    sides = list(zip(stored["levels"], stored["sizes"], strict=True))
    design = {
        "Design": "paired" if stored["paired"] else "independent groups",
        "Participants": [f"{size} in {level}" for level, size in sides],
        "Differences are": " minus ".join(stored["levels"]),
        "Covariates": list(covariates),
        "Left out": [f"{who} ({why})" for who, why in stored["left_out"].items()],
    }
    is_envelope = rest.measure_of(own.files.stem) == "envelope"
    sections = [
        Section("Design", [Facts(design)]),
        Section("Strength", _strength(own)),
        *([Section("Power", [_power(own)])] if is_envelope else []),
        Section("Small-worldness", _small_worlds(own)),
        Section("Motifs", _motifs(own)),
        Section("Edges", _edges(own)),
    ]
    title = f"Contrast of {stored['title']}{rest_group.measure_note(own.files.stem)}"
    return Chapter(title, _findings(own, stored["levels"][0], is_envelope), sections)


def _findings(own: Results, first: str, with_power: bool) -> list[str]:
    directions = (f"higher in {first}", f"lower in {first}")
    curves, counts = own.table(rest_group.CURVE_TESTS), own.table(rest_group.EDGE_COUNTS)
    connectivity = own.table(rest_group.CONNECTIVITY_TESTS)
    regional = significant(own.table(rest_group.STRENGTH_TESTS))
    sentences = [
        finding("Mean connectivity", connectivity, directions, at_carriers),
        f"Strength differs in {regional['node'].nunique()} regions, {at_carriers(regional)}."
        if len(regional)
        else "No single region's strength differs significantly.",
        finding(
            "Small-world propensity", curves[curves["measure"] == "swp"], directions, at_carriers
        ),
        finding("Motif shares", own.table(rest_group.MOTIF_TESTS), directions, for_motifs),
    ]
    components = own.table(rest_group.COMPONENT_TESTS)
    if len(components) and counts["tested"].any():
        sentences.append(
            finding(
                "Sets of edges",
                components,
                directions,
                lambda rows: f"({', '.join(rows['network'].unique())})",
            )
        )
    if with_power:
        power = own.table(rest_group.MEAN_POWER_TESTS)
        sentences.append(finding("Power", power, directions, at_carriers))
        if significant(power)["frequency"].isin(significant(connectivity)["frequency"]).any():
            sentences.append(
                "Where both differ, the change of power may explain that of connectivity."
            )
    return sentences


def _strength(own: Results) -> list[Block]:
    tests, regions = own.table(rest_group.CONNECTIVITY_TESTS), own.table(rest_group.STRENGTH_TESTS)
    blocks: list[Block] = [
        own.plot(
            "connectivity",
            "Left: mean and standard error over people, unadjusted. Right: the size of the "
            "difference, filled where p ≤ 0.05 after correction over carriers. A real effect spans "
            "neighbouring carriers.",
            carrier_figures.draw_sides,
            own.table(rest_group.CONNECTIVITY),
            tests,
        )
    ]
    if len(passed := significant(tests)):
        caption = (
            "The carriers at which mean connectivity differs: t, and the estimate in Fisher z."
        )
        blocks.append(shown_tests(passed, ["frequency"], caption))
    if regions["statistic"].notna().any():
        peak = (regions["statistic"] ** 2).groupby(regions["frequency"]).mean().idxmax()
        caption = (
            "The carrier with the largest mean t squared. Ringed regions have p ≤ 0.05 after "
            "correction over all regions and carriers. EEG blurs, so expect patches, not points."
        )
        at_peak = regions[regions["frequency"] == peak]
        draw = brain_figures.draw_node_tests
        blocks.append(own.plot("strength", caption, draw, at_peak, own.centres))
    return blocks


def _power(own: Results) -> Plot:
    return own.plot(
        "power",
        "Power of the regions' signals, filled where p ≤ 0.05 after correction over carriers. A "
        "stronger rhythm is measured with less noise, so connectivity that follows this curve need "
        "not mean a change of coupling.",
        carrier_figures.draw_power,
        own.table(rest_group.POWER_TESTS),
        own.table(rest_group.MEAN_POWER_TESTS),
        own.nodes,
    )


def _small_worlds(own: Results) -> list[Block]:
    means = own.table(rest_group.MEAN_CURVES)
    blocks: list[Block] = [
        own.plot(
            "curves",
            "Mean and standard error, under one mask for both sides. Curves that part only at the "
            "lowest densities rest on the few people whose graphs are connected there. "
            + carrier_figures.SHADING,
            carrier_figures.draw_side_curves,
            means,
            own.table(rest_group.CURVE_TESTS),
        ),
        own.plot(
            "densityMaps",
            "All carriers and densities. A dot marks p ≤ 0.05 in the t-test at that point, after "
            "Bonferroni's correction over all points; grey is undefined.",
            carrier_figures.draw_side_maps,
            means,
            own.table(rest_group.DENSITY_TESTS),
        ),
    ]
    if len(passed := significant(own.table(rest_group.CURVE_TESTS))):
        caption = "The curves that differ. The statistic is the area between the mean curves."
        blocks.append(shown_tests(passed, ["measure", "frequency"], caption))
    return blocks


def _motifs(own: Results) -> list[Block]:
    caption = (
        "Each person's pairs of communities by class. Only boxes that hardly overlap suggest an "
        "effect."
    )
    blocks: list[Block] = [
        own.plot("motifs", caption, motif_figures.draw_motif_boxes, own.table(rest.MOTIFS))
    ]
    if len(passed := significant(own.table(rest_group.MOTIF_TESTS))):
        caption = "The shares that differ: t, and the estimate in percentage points."
        blocks.append(shown_tests(passed, ["network", "motif"], caption))
    return blocks


def _edges(own: Results) -> list[Block]:
    path, names = own.files.path(own.tail(rest_group.EDGE_MATRICES)), own.nodes["name"].tolist()
    matrices = dict(zip(read_array(path, "networks"), read_array(path, "matrix"), strict=True))
    counts, components = own.table(rest_group.EDGE_COUNTS), own.table(rest_group.COMPONENT_TESTS)
    titles = {"network": "Network", "n": "People", "tested": "Edges tested"}
    table = (
        counts[list(titles)]
        .rename(columns=titles)
        .assign(
            **{
                title: counts[f"{key}_higher"].astype(str)
                + " / "
                + counts[f"{key}_lower"].astype(str)
                for key, title in _CORRECTIONS.items()
            }
        )
    )
    blocks: list[Block] = [
        Plot(
            partial(brain_figures.draw_matrices, matrices, own.nodes, "t value"),
            "t of every edge; red is higher on the first side. Regions run from back to front, the "
            "left hemisphere first. Noise is speckled, and effects form blocks and stripes. "
            "EEG blurs, so an edge points to two neighbourhoods and not to that pair of regions.",
            own.figure_name("edges"),
            stacked_matrices("network", matrices, names).round(3),
            {"significant edges": own.files.path(own.tail(rest_group.EDGE_TESTS))},
        ),
        Table(
            table,
            "Edges that are higher / lower on the first side, under three corrections within each "
            "network. The max-statistic vouches for each edge, the FDR for 95 % of them, and a "
            "component only for its set as a whole.",
        ),
    ]
    if len(components):
        best = components.sort_values("p", kind="stable").head(_MOST_COMPONENTS)
        caption = (
            "The components with the smallest p. The statistic counts their edges. The corrected "
            "p, which the summary goes by, also allows for the number of networks."
        )
        blocks.append(
            shown_tests(
                best[best["p"] <= max(best["p"].min(), rest_group.ALPHA)],
                ["network", "component"],
                caption,
            )
        )
    return blocks
