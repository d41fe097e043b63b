"""Participant outputs made from planted matrices, so that group tests need no recordings."""

from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numpy as np
import pandas as pd

from bids_fcnet.connectivity.bands import CARRIERS
from bids_fcnet.derivatives import files, rest
from bids_fcnet.derivatives.formats import read_table
from bids_fcnet.derivatives.names import Stem
from bids_fcnet.derivatives.records import find_records
from bids_fcnet.derivatives.root import write_root_files
from bids_fcnet.execution.cache import Cache
from bids_fcnet.execution.units import Site, Step, Unit, run_unit
from bids_fcnet.execution.workers import Workers
from bids_fcnet.report.blocks import Plot
from bids_fcnet.report.rest.group import chapters
from bids_fcnet.report.rest.methods import methods
from bids_fcnet.run import main
from bids_fcnet.settings import ExtraSettings, NetworkSettings, Settings
from bids_fcnet.workflows.anat.images import stored_settings
from bids_fcnet.workflows.rest.networks import measure_networks

DEFAULTS = Settings()
NETWORKS = NetworkSettings(densities=(0.4, 0.6), n_fits=1, n_trials=5)
QUALITY = {
    "UsableSeconds": 60.0,
    "ChannelCount": 64,
    "RecordedSamplingFrequency": 250.0,
    "SamplingFrequency": 250.0,
    "LowPass": 80.0,
    "Notches": [50.0],
    "EogChannels": [],
    "BadChannels": [],
    "RejectedComponents": [],
    "HeadModel": "template",
    "MedianElectrodeDistanceMm": 2.0,
    "IndependentSignals": 30,
}


def node_table(n):
    centres = np.random.default_rng(0).uniform(-1, 1, (n, 3)) * [55, 70, 40] + [0, -15, 15]
    return pd.DataFrame(centres, columns=["x", "y", "z"]).assign(
        matrix_index=range(n),
        name=[f"{index:03}" for index in range(n)],
        hemisphere=np.where(centres[:, 0] < 0, "L", "R"),
    )


def noisy(mean, rng, sd=0.03):
    """Symmetric noise on (..., n, n) means, with an undefined diagonal."""
    noise = np.triu(rng.normal(0, sd, mean.shape), 1)
    return np.where(np.eye(mean.shape[-1]), np.nan, mean + noise + noise.swapaxes(-1, -2))


def at_all_carriers(matrix):
    return np.tile(matrix, (len(CARRIERS), 1, 1))


def write_outputs(
    root,
    entities,
    envelope,
    broadband,
    *,
    baseline=None,
    wpli=None,
    networks=NETWORKS,
    made_with=DEFAULTS,
    atlas="Toy",
    **quality,
):
    """`baseline` is the surrogate's envelope and broadband matrices."""
    extras = ExtraSettings(baseline=baseline is not None, measures=("wpli",) * (wpli is not None))
    settings = replace(made_with, extras=extras)
    stored = {name: getattr(settings, name) for name in ("cleaning", "sources", "extras")}
    stored["head"] = stored_settings(settings.head, Cache(root / ".work"))
    stem = Stem(f"sub-{entities['sub']}/eeg", tuple(entities.items())).add(atlas=atlas)
    matrices = partial(_write_matrices, envelope, broadband, baseline, wpli, QUALITY | quality)
    steps = (
        Step("connectomes", matrices, stored),
        Step("networks", partial(measure_networks, networks, extras), {"networks": networks}),
    )
    write_root_files(root)
    site = Site(root, Cache(root / ".work"), settings.random_seed)
    ending = run_unit(Unit("rest", stem, steps), site, Workers())
    assert ending.state == "done", ending


def _write_matrices(envelope, broadband, baseline, wpli, quality, context):
    writer, stem, nodes = context.writer, context.stem, node_table(len(broadband))
    names, absent = nodes["name"].tolist(), np.isnan(envelope).all(axis=(1, 2))
    fields = {"Undefined": {f"{hertz:.3g}Hz": "too fast" for hertz in CARRIERS[absent]}}
    rest.write_connectomes(writer, stem, nodes, envelope, broadband, **fields)
    if baseline is not None:
        rest.write_baselines(writer, stem, names, *baseline, **fields)
    if wpli is not None:
        rest.write_carriers(
            writer, rest.Variant.of_stem(stem, measure="wpli"), names, wpli, **fields
        )
    power = context.rng("power").normal(quality.pop("power", 0), 1, envelope.shape[:2])
    writer.table(stem, rest.POWER, rest.carrier_table(names, power=power))
    writer.table(stem, rest.RELIABILITY, pd.DataFrame({"frequency": CARRIERS, "split_half_r": 0.5}))
    halves = [[broadband if i is None else envelope[i]] * 2 for i in rest.NETWORKS.values()]
    writer.arrays(stem, rest.HALVES, {"matrix": np.float32(halves)})
    writer.json(stem.without("atlas"), files.QUALITY, **quality)


def run_group(root, *flags, participants=None, config=None, page=False):
    """The exit code. `participants` are the rows of participants.tsv, and `config` is TOML."""
    bids = root.parent / "bids"
    bids.mkdir(exist_ok=True)
    (bids / "dataset_description.json").write_text('{"Name": "toy", "BIDSVersion": "1.10.0"}')
    if participants is not None:
        participants.to_csv(bids / "participants.tsv", sep="\t", index=False, na_rep="n/a")
    if config:
        (bids.parent / "settings.toml").write_text(config)
        flags += ("--config", bids.parent / "settings.toml")
    usual = ("--preset", "quick", "--nprocs", 1, "--skip-bids-validation")
    with (
        nullcontext()
        if page
        else patch("bids_fcnet.workflows.group.write_reports", return_value={})
    ):
        return main([str(word) for word in (bids, root, "group", *usual, *flags)])


def page_text(root, drawn=()):
    """The summaries, warnings and methods. Figures are slow: only chapters in `drawn` make them."""
    (record,) = find_records(root, "group")
    found = chapters(root, record)
    for block in (b for index in drawn for part in found[index].sections for b in part.blocks):
        if isinstance(block, Plot):
            assert block.draw().axes
    summaries = (sentence for chapter in found for sentence in chapter.summary)
    text = methods(root, record.settings, list(find_records(root)), record)
    return " ".join([*summaries, *record.warnings, *text.paragraphs])


def group_table(root, tail, task=None):
    path = Stem.group(task=task, atlas="Toy").path(root, tail)
    return read_table(path, text=("node", "node_a", "node_b", "level"))
