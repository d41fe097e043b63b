"""The files of the multilayer analysis, for a participant or a group alike."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bids_fcnet.derivatives import formats
from bids_fcnet.derivatives.files import Files
from bids_fcnet.derivatives.names import Stem, camel_case
from bids_fcnet.derivatives.writer import Writer, matrix_fields

CLEANING = "preprocMultilayer"
NODES = "desc-multilayer_nodeindices.tsv"
TRIALS = "desc-trials_qc.tsv"
PAIRING = "desc-pairing_stats.tsv"
SUMMARY = "desc-multilayer_metrics.tsv"
GROUP_SUMMARY = "desc-consensus_metrics.tsv"
GAP = "desc-gap_metrics.tsv"
LAYERS = "desc-layers_metrics.tsv"
SPANNING = "desc-spanning_metrics.tsv"
DISTANCES = "desc-distances_metrics.tsv"
CONDITIONS = "desc-conditions_stats.tsv"

_LABELS = ("condition", "first", "second", "channel", "band", "slow_band", "fast_band")
_MEASURES = {
    "multilayer": matrix_fields(
        "Phase-locking value within layers, direct phase-amplitude coupling between them", "0 to 1"
    ),
    "coclustering": matrix_fields("Co-clustering", "share of the optimisations"),
}


def matrix_tail(kind: str, condition: str) -> str:
    """`kind` is multilayer or coclustering."""
    return f"desc-{kind}{camel_case(condition)}_relmat.h5"


def partition_tail(condition: str) -> str:
    return f"desc-multilayer{camel_case(condition)}_partition.tsv"


def node_table(
    channels: Sequence[str], bands: Sequence[str], directions: np.ndarray
) -> pd.DataFrame:
    """All channels of the first band, then of the next. `directions` is (channels, 3)."""
    places = pd.DataFrame(directions.round(4), columns=list("xyz"))
    layers = [places.assign(channel=list(channels), band=band) for band in bands]
    nodes = pd.concat(layers, ignore_index=True)[["channel", "band", *"xyz"]]
    return nodes.reset_index(names="matrix_index")


def write_nodes(writer: Writer, stem: Stem, nodes: pd.DataFrame, **fields: Any) -> None:
    units = "unit vectors from the centre of the head: x right, y front, z up"
    writer.table(stem, NODES, nodes, Units=units, **fields)


def write_matrix(
    writer: Writer,
    stem: Stem,
    kind: str,
    condition: str,
    nodes: pd.DataFrame,
    arrays: dict[str, np.ndarray],
    **fields: Any,
) -> None:
    """`arrays` holds `matrix`. `layers` and `nodes` are added: each row's band and channel."""
    stored = arrays | {
        "matrix": arrays["matrix"].astype(np.float32),
        "layers": nodes["band"].tolist(),
        "nodes": nodes["channel"].tolist(),
    }
    tail = matrix_tail(kind, condition)
    writer.arrays(stem, tail, stored, Condition=condition, **_MEASURES[kind], **fields)


class MultilayerFiles(Files):
    """The stem has no run entity."""

    text_columns = (*_LABELS, "participant_id", "recording", "on_edge")

    def table(self, tail: str, condition: str | None = None) -> pd.DataFrame:
        table = super().table(tail)
        return table if condition is None else table[table["condition"] == condition]

    def array(self, kind: str, condition: str, name: str = "matrix") -> np.ndarray:
        return formats.read_array(self.path(matrix_tail(kind, condition)), name)

    def runs(self) -> list[Stem]:
        return list(map(self.recording, self.sidecar(NODES)["SamplingFrequencies"]))

    def conditions(self) -> list[str]:
        return self.table(PAIRING)["condition"].unique().tolist()
