"""One study with two tasks through the whole group level."""

import igraph
import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import adjusted_rand_score

from bids_fcnet.connectivity.bands import CARRIERS, band_carriers, carrier_index
from bids_fcnet.derivatives.formats import read_array, read_json
from bids_fcnet.graph import consistency_mask, small_world_propensity
from tests.workflows.rest.group_outputs import (
    at_all_carriers,
    group_table,
    node_table,
    noisy,
    page_text,
    run_group,
    write_outputs,
)

N = 36
LABELS = np.arange(N) % 3
ALPHA = band_carriers(8, 13)
PLANTED = np.outer(np.arange(N) < 9, np.arange(N) < 9)  # stronger with eyes closed, in alpha
MOTIFS = {  # the block means, and where they are planted
    "assortative": (np.where(np.eye(3), 0.3, 0.1), "broadband"),
    "disassortative": (np.where(np.eye(3), 0.1, 0.3), "2Hz"),
    "core_periphery": (np.add.outer([0.05, 0.15, 0.25], [0.05, 0.15, 0.25]), "32Hz"),
}
CONTRAST = "desc-taskClosedVsOpen"


def planted_means(task):
    blocks = {name: means[np.ix_(LABELS, LABELS)] for name, (means, _) in MOTIFS.items()}
    envelope = at_all_carriers(blocks["assortative"])
    envelope[carrier_index(2)] = blocks["disassortative"]
    envelope[carrier_index(32)] = blocks["core_periphery"]
    envelope[ALPHA] += 0.15 * PLANTED * (task == "closed")
    envelope[-1] = np.nan
    return envelope, blocks["assortative"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Eight people have both tasks; the first has two runs of one, and a ninth has one task."""
    root, rng, closed = tmp_path_factory.mktemp("study") / "out", np.random.default_rng(0), {}
    recordings = [(sub, task, 1) for sub in range(1, 9) for task in ("closed", "open")]
    for sub, task, run in [*recordings, (1, "closed", 2), (9, "open", 1)]:
        envelope, broadband = (noisy(mean, rng) for mean in planted_means(task))
        write_outputs(
            root,
            {"sub": f"0{sub}", "task": task, "run": str(run)},
            envelope,
            broadband,
            baseline=[noisy(mean, rng) for mean in planted_means("open")],
            power=5 * np.isin(np.arange(len(CARRIERS)), ALPHA)[:, None] * (task == "closed"),
            HeadModel="fem" if sub == 2 else "template",
            BadChannels=["Cz"] * 9 * (sub == 3),
        )
        if task == "closed":
            closed.setdefault(sub, []).append(np.arctanh(envelope))
    assert run_group(root, "--contrast", "task", "closed", "open") == 0
    return root, np.array([np.mean(runs, axis=0) for runs in closed.values()])


@pytest.fixture
def root(study):
    return study[0]


@pytest.fixture
def closed_z(study):
    """(people, carriers, n, n), with runs averaged."""
    return study[1]


def passing(table):
    return table[table["p_corrected"] <= 0.05]


def test_runs_are_averaged_within_a_person_before_people_are(root, closed_z):
    mean = read_array(root / "group/task-closed_atlas-Toy_desc-envelope_relmat.h5", "matrix")
    np.testing.assert_allclose(mean, np.tanh(closed_z.mean(axis=0)), atol=1e-6)
    strength = group_table(root, "desc-strength_metrics.tsv", "closed")
    own = strength.query("participant_id == 'sub-01' and frequency == 8")["strength"]
    np.testing.assert_allclose(own, np.nanmean(closed_z[0, carrier_index(8)], axis=0), atol=1e-6)


def test_the_small_world_table_uses_the_consistency_mask(root, closed_z):
    z = closed_z[:, carrier_index(8)]
    graph = z[4] * consistency_mask(z, 0.6)
    draws = [small_world_propensity(graph, rng=seed).sigma for seed in range(30)]
    curves = group_table(root, "desc-smallworld_metrics.tsv", "closed")
    row = curves.query("participant_id == 'sub-05' and frequency == 8 and density == 0.6")
    assert abs(row["sigma"].item() - np.mean(draws)) < 4 * np.std(draws)
    assert set(curves.query("frequency == 64")["reason"]) == {"carrier not estimated"}
    tests = group_table(root, "desc-curves_stats.tsv", "closed")
    labelled = tests["method"].str.contains("the paper's test")
    assert labelled.equals(tests["threshold"] == "consistency")


def test_the_planted_communities_and_motifs_come_back(root):
    assert group_table(root, "desc-stability_metrics.tsv").query("chosen")["k"].item() == 3
    partition = group_table(root, "desc-wsbm_partition.tsv", "open").groupby("network")["community"]
    broadband = partition.get_group("broadband").to_numpy()
    assert adjusted_rand_score(broadband, LABELS) == 1
    everyone = group_table(root, "desc-wsbmParticipants_partition.tsv", "closed")
    motifs = group_table(root, "desc-motifs_metrics.tsv", "closed").groupby("network")
    nodes = group_table(root, "desc-nodeMotifs_metrics.tsv", "closed").groupby("network")
    for name, (_, network) in MOTIFS.items():
        assert motifs.get_group(network)[name].median() == 100
        assert nodes.get_group(network)[name].min() > 80
        own = everyone[everyone["network"] == network]["community"].to_numpy().reshape(-1, N)
        assert (own == broadband).mean() > 0.9
    assert len(passing(group_table(root, "desc-motifs_stats.tsv", "closed"))) == 8


def test_the_contrast_is_found_where_it_was_put(root):
    found = passing(group_table(root, f"{CONTRAST}Strength_stats.tsv"))
    planted = {(hertz, f"{node:03}") for hertz in CARRIERS[ALPHA] for node in range(9)}
    hits = set(zip(found["frequency"], found["node"], strict=True))
    assert len(hits & planted) > 0.8 * len(planted) and len(hits - planted) <= 1
    for name in ("Connectivity", "MeanPower"):
        found = passing(group_table(root, f"{CONTRAST}{name}_stats.tsv"))
        assert found["frequency"].tolist() == CARRIERS[ALPHA].tolist()
        assert (found["estimate"] > 0).all() and set(found["n"]) == {8}
    component = passing(group_table(root, f"{CONTRAST}Components_stats.tsv"))
    assert component["network"].tolist() == ["alpha"]
    edges = passing(group_table(root, f"{CONTRAST}Edges_stats.tsv")).query("network == 'alpha'")
    assert len(edges) > 30 and edges["node_b"].max() == "008"


def test_a_density_test_is_the_paired_t_of_the_stored_curves(root):
    point = "frequency == 8 and density == 0.6"
    curves = group_table(root, f"{CONTRAST}Smallworld_metrics.tsv").query(point)
    sides = curves.pivot(index="participant_id", columns="level", values="sigma")
    test = group_table(root, f"{CONTRAST}Densities_stats.tsv").query(
        f"{point} and measure == 'sigma'"
    )
    assert test["p"].item() == pytest.approx(
        stats.ttest_rel(sides["closed"], sides["open"]).pvalue, rel=1e-3
    )


def test_only_the_planted_carriers_exceed_their_baseline(root):
    tail = "desc-baselineConnectivity_stats.tsv"
    assert (
        passing(group_table(root, tail, "closed"))["frequency"].tolist() == CARRIERS[ALPHA].tolist()
    )
    assert len(passing(group_table(root, tail, "open"))) <= 1  # one study in 20 has a false find


def test_maps_and_graphs_open_in_other_programs(root):
    stem, nodes = root / "group/task-open_atlas-Toy_desc", node_table(N)
    broadband = group_table(root, "desc-wsbm_partition.tsv", "open")["community"][:N]
    image = nib.load(f"{stem}-wsbm_map.nii.gz")
    voxels = nib.affines.apply_affine(np.linalg.inv(image.affine), nodes[["x", "y", "z"]])
    assert image.get_fdata()[(*voxels.round().astype(int).T, 0)].tolist() == broadband.tolist()
    graph = igraph.Graph.Read_GraphML(f"{stem}-broadband_graph.graphml")
    assert graph.vs["community"] == broadband.tolist() and graph.ecount() == 63
    assert all(LABELS[a] == LABELS[b] for a, b in graph.get_edgelist())


def test_the_page_states_findings_and_warnings_and_draws_every_figure(root):
    page = page_text(root, drawn=(0, 1, 3))
    for phrase in (
        "Mean connectivity: higher in closed at 8 to 11.3 Hz.",
        "Connectivity: above baseline at 8 to 11.3 Hz;",
        "leaves out sub-09: no result of task closed",
        "head models are mixed (fem for sub-02;",
        "sub-03_task-open_run-1 (bad channels)",
        "nobody has a result at 64 Hz",
        "Zalesky",
    ):
        assert phrase in page


def test_every_file_has_its_own_sidecar_and_every_test_its_columns(root):
    files = [path for path in (root / "group").glob("*.*") if path.suffix != ".json"]
    names = [path.name.partition(".")[0] for path in files]
    assert len(set(names)) == len(names)
    assert all(read_json(root / "group" / f"{name}.json")["Sources"] for name in names)
    for path in (root / "group").glob("*_stats.tsv"):
        table = pd.read_csv(path, sep="\t", na_values="n/a")
        assert {"statistic", "df", "effect_size", "n", "p_corrected", "method"} <= set(table)
        assert table["reason"][table["p"].isna()].notna().all(), path.name
