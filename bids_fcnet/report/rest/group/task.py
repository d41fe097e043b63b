"""The chapter on one task and measure."""

import pandas as pd

from bids_fcnet.derivatives import rest, rest_group
from bids_fcnet.report.blocks import Block, Chapter, Section, Table
from bids_fcnet.report.rest.figures import SMALL_WORLD_LIMIT
from bids_fcnet.report.rest.group import brain_figures, carrier_figures, motif_figures
from bids_fcnet.report.rest.group.baseline import baseline_findings, baseline_section
from bids_fcnet.report.rest.group.results import (
    MOTIF_NAMES,
    Results,
    carrier_words,
    shown_tests,
    significant,
)
from bids_fcnet.report.rest.participant import (
    band_matrices_plot,
    communities_plot,
    matrix_explorer,
    motif_table,
)


def task_chapter(task: Results, *, baseline: bool, explorer: bool) -> Chapter:
    stem, findings = task.files.stem, baseline_findings(task) if baseline else []
    sections = [
        Section("Connectivity", _connectivity(task)),
        Section("Small-worldness", _small_worlds(task)),
        Section("Communities", _communities(task, explorer)),
        Section("Motifs", _motifs(task)),
        *([baseline_section(task)] if baseline else []),
    ]
    title = f"Task {stem.get('task')}{rest_group.measure_note(stem)}"
    return Chapter(title, [*_findings(task), *findings], sections)


def _findings(task: Results) -> list[str]:
    people, anova = task.table(rest_group.CONNECTIVITY), task.table(rest_group.ANOVA).iloc[0]
    mean = people.groupby("frequency")["strength"].mean().dropna()
    sentences = [f"Participants: {people['participant_id'].nunique()}."]
    if len(mean):
        test = anova["reason"] if pd.isna(anova["p"]) else f"p = {anova['p']:.2g}"
        sentences.append(
            f"Mean connectivity is highest at {mean.idxmax():.3g} Hz (z = {mean.max():.3f}; "
            f"effect of the carrier: {test})."
        )
    curves = _main_curves(task.table(rest_group.MEAN_CURVES))
    median = curves.groupby("frequency")["swp"].median().dropna()
    if len(median):
        small = median.index[median > SMALL_WORLD_LIMIT]
        where = carrier_words(small) if len(small) else "no carrier"
        sentences.append(f"Small-world propensity is above 0.6 over most densities at {where}.")
    return sentences


def _main_curves(means: pd.DataFrame) -> pd.DataFrame:
    return means[means["threshold"] == means["threshold"][0]]


def _connectivity(task: Results) -> list[Block]:
    nodes, anova = task.nodes, task.table(rest_group.ANOVA)
    blocks: list[Block] = [
        band_matrices_plot(task.files, task.figure_name("matrices")),
        task.plot(
            "strength",
            "Left: each region's mean connectivity with all others, averaged over people. Right: "
            "the mean over regions, for each person (grey) and the group. With eyes closed, expect "
            "a peak at 8 to 13 Hz at the back. A grey line far above the others at the fastest "
            "carriers suggests muscle.",
            carrier_figures.draw_strength_overview,
            task.table(rest_group.MEAN_STRENGTH),
            task.table(rest_group.CONNECTIVITY),
            nodes,
        ),
        task.plot(
            "strengthOctaves",
            "Strength by octave, from the left, above and the right. Each octave has its own "
            "scale: a narrow one shows only noise.",
            brain_figures.draw_octave_strength,
            task.table(rest_group.OCTAVE_STRENGTH),
            task.centres,
        ),
        shown_tests(
            anova.assign(p_corrected=None),
            ["method"],
            "Does mean connectivity depend on the carrier? Read the first row, which needs no "
            "sphericity. The effect size is partial eta squared, and W for Mauchly's test.",
        ),
    ]
    if anova["p"].notna().any():
        caption = (
            "Tukey's tests of all pairs of carriers. A dot marks p ≤ 0.05 after correction over "
            "the pairs; grey was not tested."
        )
        tests = task.table(rest_group.POSTHOC)
        blocks.append(task.plot("posthoc", caption, carrier_figures.draw_posthoc, tests))
    return blocks


def _small_worlds(task: Results) -> list[Block]:
    means, tests = task.table(rest_group.MEAN_CURVES), task.table(rest_group.CURVE_TESTS)
    return [
        task.plot(
            "curves",
            "Mean and standard error over the people whose graph is connected. Above the dashed "
            "lines a graph counts as small-world; noise gives a propensity near 0.35. Consistency: "
            "each carrier keeps its edges that vary least between people. Pooled: one such mask "
            "for all six. Proportional: each person's strongest edges.",
            carrier_figures.draw_threshold_curves,
            means,
        ),
        task.plot(
            "densityMaps",
            "All carriers, under the first of the thresholds above. Grey is undefined for "
            "everyone. A real effect spans neighbouring carriers and densities.",
            carrier_figures.draw_density_maps,
            _main_curves(means),
        ),
        _carrier_tests(tests),
    ]


def _carrier_tests(tests: pd.DataFrame) -> Block:
    if tests["p"].isna().all():
        return f"The carriers' curves could not be compared: {tests['reason'].mode()[0]}."
    titles = {
        "pooled": "pooled mask",
        "proportional": "proportional",
        "consistency": "paper's test",
    }
    tests = tests.dropna(subset="p")
    tests = tests.assign(
        cell=[
            f"{d:+z.2f}\u00a0({p:.2g})"
            for d, p in zip(tests["estimate"], tests["p_corrected"], strict=True)
        ],
        column=tests["measure"].map({"swp": "SWP", "sigma": "σ"})
        + ", "
        + tests["threshold"].map(titles),
    )
    table = tests.pivot(index=["frequency_a", "frequency_b"], columns="column", values="cell")
    table.insert(0, "Carriers", [f"{a} − {b} Hz" for a, b in table.index])
    return Table(
        table,
        "Carrier against carrier: the mean difference of the curves, and in brackets the "
        "corrected p of the functional-data test. Base claims on the pooled mask or the "
        "proportional threshold. The paper's test gives each carrier its own mask, and then finds "
        "differences where none are.",
    )


def _communities(task: Results, explorer: bool) -> list[Block]:
    blocks: list[Block] = [matrix_explorer(task.files)] if explorer else []
    if task.table(rest.PARTITION)["community"].isna().all():
        return ["No block model could be fitted to the mean matrices.", *blocks]
    caption = (
        "The block models of the group's mean matrices. Motifs are shares of the pairs of "
        "communities; an agreement of 1 means that all fits found the same partition."
    )
    return [
        communities_plot(task.files, task.figure_name("communities")),
        *blocks,
        motif_table(task.table(rest_group.MOTIFS_OF_MEAN), caption),
    ]


def _motifs(task: Results) -> list[Block]:
    motifs, tests = task.table(rest.MOTIFS), task.table(rest_group.MOTIF_TESTS)
    if motifs["assortative"].isna().all():
        return ["No participant's block model has a pair of communities."]
    varying = significant(
        tests[tests["method"].str.contains("Friedman") & (tests["across"] == "carriers")]
    )
    names = ", ".join(MOTIF_NAMES[name] for name in varying["of"]) or "none"
    return [
        "These come from each participant's own block models.",
        task.plot(
            "motifs",
            "Each person's pairs of communities by class. Assortative: both are denser within than "
            "between. Disassortative: both are sparser. Core-periphery: one of each. Boxes that "
            "span the axis mean that people disagree, or that the fits are noise.",
            motif_figures.draw_motif_boxes,
            motifs,
        ),
        task.plot(
            "motifMedians",
            "The medians against the carrier. Mixing alone can give such a trend, so compare it "
            "with the baseline's.",
            motif_figures.draw_motif_medians,
            motifs,
        ),
        shown_tests(
            tests,
            ["across", "of", "method"],
            "Friedman's test respects that the same people are measured repeatedly; "
            "Kruskal-Wallis, the paper's, does not. By Friedman's, these shares depend on the "
            f"carrier: {names}.",
        ),
        task.plot(
            "nodeMotifs",
            "How often each region's community takes part in each class, averaged over people, and "
            "how mixed its roles are (0 to 2 bits). Smooth gradients from the centre outwards can "
            "reflect depth rather than function.",
            brain_figures.draw_node_motifs,
            task.table(rest_group.NODE_MOTIFS),
            task.centres,
        ),
    ]
