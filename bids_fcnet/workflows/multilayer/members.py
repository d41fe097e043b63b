"""The participants' results of one task, on the nodes that all of them have."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bids_fcnet.derivatives import multilayer as stored
from bids_fcnet.derivatives.names import Stem
from bids_fcnet.execution.units import Context
from bids_fcnet.graph.consensus import coclustering
from bids_fcnet.preprocess.cleaning import MIN_CHANNELS
from bids_fcnet.words import listing
from bids_fcnet.workflows.multilayer.matching import common_names


@dataclass(frozen=True)
class Member:
    """One result. A person with several sessions has several."""

    person: str
    files: stored.MultilayerFiles
    rows: np.ndarray  # where the group's nodes lie in this result's matrices

    def network(self, condition: str) -> np.ndarray:
        return self.files.array("multilayer", condition)[np.ix_(self.rows, self.rows)]


@dataclass(frozen=True)
class Members:
    results: Sequence[Member]
    nodes: pd.DataFrame

    @property
    def people(self) -> list[str]:
        return list(dict.fromkeys(member.person for member in self.results))

    @property
    def bands(self) -> list[str]:
        return self.nodes["band"].unique().tolist()

    def table(self, tail: str, condition: str) -> pd.DataFrame:
        """Everybody's rows, after the columns participant_id and recording."""
        own = {(m.person, m.files.stem.name): m.files.table(tail, condition) for m in self.results}
        keys = ["participant_id", "recording"]
        table = pd.concat(own, names=keys).reset_index(keys).reset_index(drop=True)
        return table.drop(columns="condition")

    def runs(self, condition: str, dataset: str, band: str | None = None) -> list[np.ndarray]:
        """Each result's (runs, nodes) labels, of all nodes or of one band's."""
        inside = self.nodes["band"].isin([band] if band else self.bands).to_numpy()
        return [
            m.files.array("coclustering", condition, dataset)[:, m.rows[inside]]
            for m in self.results
        ]

    def graphs(self, runs: Sequence[np.ndarray]) -> list[np.ndarray]:
        """From each result's labels, one co-clustering graph for each person."""
        owned = list(zip(self.results, runs, strict=True))
        return [
            coclustering(np.vstack([labels for member, labels in owned if member.person == person]))
            for person in self.people
        ]

    def mean_network(self, condition: str) -> np.ndarray:
        """Each person counts once."""
        owners = [member.person for member in self.results]
        shares = (m.network(condition) / owners.count(m.person) for m in self.results)
        return sum(shares, np.zeros((len(self.nodes), len(self.nodes)))) / len(self.people)


def join_members(
    context: Context, stems: Sequence[Stem], asked: dict[str, tuple[int, int]]
) -> Members:
    """Channels and bands are matched by name, and those that somebody lacks are left out.

    `asked` holds the bands' edges as the settings give them.
    """
    files = [stored.MultilayerFiles(context.site.output, stem) for stem in stems]
    tables = [own.table(stored.NODES).set_index(["band", "channel"]) for own in files]
    layers = [table.index.unique("band") for table in tables]
    bands = common_names(context, "bands", "participants", layers, 2)
    caps = [table.index.unique("channel") for table in tables]
    channels = common_names(context, "channels", "participants", caps, MIN_CHANNELS)
    edges = [own.sidecar(stored.NODES)["Bands"] for own in files]
    for band, whole in asked.items():
        if (ranges := sorted({tuple(own[band]) for own in edges if band in own})) != [whole]:
            spans = listing(f"{low} to {high} Hz" for low, high in ranges) or "nothing"
            context.warn(f"Of the band {band}, the participants' recordings gave {spans}.")

    shared = pd.MultiIndex.from_product([bands, channels])
    rows = [table.index.get_indexer(shared) for table in tables]
    directions = sum(table.loc[bands[0]].loc[channels, list("xyz")].to_numpy() for table in tables)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    results = [
        Member(f"sub-{own.stem.get('sub')}", own, own_rows)
        for own, own_rows in zip(files, rows, strict=True)
    ]
    return Members(results, stored.node_table(channels, bands, directions))
