"""The sections that a participant's chapter and a group's have in common."""

from functools import partial

import pandas as pd

from bids_fcnet.derivatives import multilayer as stored
from bids_fcnet.derivatives.names import camel_case
from bids_fcnet.report.blocks import Block, Explorer, Plot, Section, Table
from bids_fcnet.report.matrices import stacked_matrices
from bids_fcnet.report.multilayer import figures, heads

_CHANCE = 0.89  # the mean length of a sum of n random unit vectors is √(πn) / 2
_TITLES = {
    "condition": "Condition",
    "slow_band": "Phase of",
    "fast_band": "Amplitude of",
    "statistic": "z",
    "p": "p",
    "p_corrected": "Corrected p",
    "coupled": "Coupled",
    "n_coupled": "Participants who pass alone",
    "gamma": "γ",
    "omega": "ω",
    "on_edge": "On the grid's edge",
    "gap": "Gap",
    "surrogate_sd": "SD of surrogates",
    "n_communities": "Communities",
    "spanning_share": "Share spanning, tested",
    "spanning_share_untested": "Share spanning, untested",
    "tested_community": "Tested community",
    "n_slow": "Phase nodes",
    "n_fast": "Amplitude nodes",
    "dpac": "Their mean dPAC",
    "excess": "Excess",
}


def titled(table: pd.DataFrame) -> pd.DataFrame:
    """The columns that readers need, under titles in words."""
    if "on_edge" in table:
        edges = table["on_edge"].astype(object).fillna("no")
        table = table.assign(on_edge=edges.str.replace("gamma", "γ").str.replace("omega", "ω"))
    return table[[name for name in table if name in _TITLES]].rename(columns=_TITLES)


def findings(files: stored.MultilayerFiles) -> list[str]:
    """A sentence for each condition."""
    sentences = []
    for condition in files.conditions():
        passed = files.table(stored.PAIRING, condition).query("coupled")
        pairs = " and of ".join(passed["slow_band"] + " with " + passed["fast_band"])
        partition = files.table(stored.partition_tail(condition))
        count = partition.loc[partition["spans_bands"], "tested_community"].nunique()
        sentences.append(
            f"In '{condition}', there is coupling of {pairs}; {count} "
            f"{'community spans' if count == 1 else 'communities span'} coupled bands, with "
            f"{partition['spans_bands'].mean():.0%} of the nodes."
            if pairs
            else f"In '{condition}', no bands are found coupled, so no community spans them."
        )
    return sentences


def network_section(files: stored.MultilayerFiles, n_trials: int | None = None) -> Section:
    networks = {name: files.array("multilayer", name) for name in files.conditions()}
    nodes = files.table(stored.NODES)
    names = (nodes["channel"] + " " + nodes["band"]).tolist()
    chance = f"{_CHANCE} / √trials" + (f" = {_CHANCE / n_trials**0.5:.2f}" if n_trials else "")
    plot = Plot(
        partial(figures.draw_supra, networks, nodes),
        "The supra-adjacency matrix: phase locking between channels within each band, and between "
        "bands the coupling of the slower one's phase to the faster one's amplitude. Neighbours "
        f"lock in every band. By chance alone both measures are near {chance}, with stripes "
        "for channels whose phase happens to repeat; true coupling shows as a patch.",
        plot_name(files, "supra"),
        stacked_matrices("condition", networks, names),
    )
    views = [
        (float(rank), name, supra, files.table(stored.partition_tail(name))["community"].to_numpy())
        for rank, (name, supra) in enumerate(networks.items())
    ]
    caption = (
        "Nodes are sorted by the untested communities. A cell within one band is phase locking, "
        "and one between bands is dPAC; values are rounded."
    )
    return Section("Networks", [plot, Explorer(names, views, caption)])


def pairing_section(files: stored.MultilayerFiles) -> Section:
    table = Table(
        titled(files.table(stored.PAIRING)),
        "Do phase and amplitude vary together from trial to trial, more than when the trials of "
        "one band are shuffled? The evoked response is removed first, and p is corrected over the "
        "pairs of bands. A strong rhythm near a band's edge also shows in the next band, and sharp "
        "waveforms couple a rhythm to its own harmonics.",
    )
    return Section("Coupling between bands", [table])


def community_section(files: stored.MultilayerFiles, summary: Table) -> Section:
    nodes, conditions = files.table(stored.NODES), files.conditions()
    partitions = {name: files.table(stored.partition_tail(name)) for name in conditions}
    blocks: list[Block] = [summary]
    for name, partition in partitions.items():
        caption = (
            "Nose up; each electrode has a sector for each band, coloured by community. Left: "
            "modularity alone, which joins bands even in noise. Right: the tested communities that "
            "span bands; white belongs to none. Colours do not carry over between maps."
        )
        draw = partial(heads.draw_quadrants, partition, nodes, name)
        numbers = partition.join(nodes[["x", "y", "z"]])
        blocks.append(Plot(draw, caption, plot_name(files, f"head{camel_case(name)}"), numbers))
    if len(spanning := files.table(stored.SPANNING)):
        caption = (
            "The test is of two bands as a whole, not of one community. The excess is the mean "
            "dPAC less that of the same phase nodes with the whole faster band. Look for the "
            "coupling in a row that stands clear of the others; if all are near 0, the "
            "communities do not show where it lies."
        )
        blocks.append(Table(titled(spanning), caption))
    layers = files.table(stored.LAYERS)
    single = Plot(
        partial(heads.draw_single_layers, partitions, nodes, layers),
        "The communities of each band alone. NMI compares them with that band's part of the "
        "multilayer communities: 1 is the same, 0 unrelated. Expect patches of neighbours; "
        "scattered colours mean that there is little structure.",
        plot_name(files, "layers"),
        layers,
    )
    return Section("Communities", [*blocks, single])


def gap_plot(files: stored.MultilayerFiles) -> Plot:
    gap = files.table(stored.GAP)
    caption = (
        "Modularity of the network less that of networks with shuffled weights, and in circles "
        "how many searches chose each point. A peak inside the grid is a real optimum; one on the "
        "edge was set by the grid. Structure within bands makes most of the gap, so neither a "
        "large gap nor ω above 0 shows coupling between bands."
    )
    draw = partial(figures.draw_gap, gap, files.table(stored.SUMMARY))
    return Plot(draw, caption, plot_name(files, "gap"), gap)


def plot_name(files: stored.MultilayerFiles, what: str) -> str:
    return files.stem.add(desc=f"multilayer{what[0].upper()}{what[1:]}").name
