"""The files of the rest analysis, for a recording or a group alike."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from bids_fcnet.connectivity.bands import (
    BANDS,
    CARRIERS,
    OCTAVE_CARRIERS,
    band_carriers,
    carrier_index,
    mean_correlation,
)
from bids_fcnet.derivatives import formats
from bids_fcnet.derivatives.files import QUALITY, Files
from bids_fcnet.derivatives.names import Stem, camel_case
from bids_fcnet.derivatives.writer import Writer, matrix_fields

NODES = "nodeindices.tsv"
ENVELOPE = "desc-envelope_relmat.h5"
BROADBAND = "desc-broadband_relmat.tsv"
STRENGTH = "desc-strength_metrics.tsv"
SMALL_WORLD = "desc-smallworld_metrics.tsv"
PARTITION = "desc-wsbm_partition.tsv"
MOTIFS = "desc-motifs_metrics.tsv"
POWER = "desc-power_metrics.tsv"
RESOLUTION = "desc-resolution_metrics.tsv"
RELIABILITY = "desc-reliability_metrics.tsv"
HALVES = "desc-halves_relmat.h5"

# The matrices that get a block model, each with its place among the carriers.
NETWORKS = {"broadband": None} | {f"{hertz}Hz": carrier_index(hertz) for hertz in OCTAVE_CARRIERS}
MEASURES = {
    "envelope": "Orthogonalised log-power envelope correlation",
    "wpli": "Debiased squared weighted phase lag index",
    "imcoh": "Absolute imaginary coherency",
}
_PEARSON = matrix_fields("Pearson correlation", "Pearson's r")


@dataclass(frozen=True)
class Variant(Stem):
    """The same results for another measure, or for the surrogate, under other names.

    >>> wpli = Variant("group", (), measure="wpli")
    >>> wpli.path(Path(), ENVELOPE).name, wpli.path(Path(), STRENGTH).name
    ('desc-wpli_relmat.h5', 'desc-wpliStrength_metrics.tsv')
    >>> Variant("group", (), surrogate=True).path(Path(), ENVELOPE).name
    'desc-envelopeSurrogate_relmat.h5'
    """

    measure: str = "envelope"
    surrogate: bool = False

    @classmethod
    def of_stem(cls, stem: Stem, *, measure: str = "envelope", surrogate: bool = False) -> Self:
        return cls(stem.folder, stem.entities, measure, surrogate)

    def path(self, root: Path, tail: str) -> Path:
        return super().path(root, re.sub("(?<=desc-)[A-Za-z0-9]+", self._renamed, tail))

    def _renamed(self, found: re.Match[str]) -> str:
        desc = found[0]
        if desc.startswith("preproc"):
            return desc
        # Broadband correlation is the same whatever the measure.
        if self.measure != "envelope" and desc != "broadband":
            desc = self.measure + camel_case(desc.removeprefix("envelope"))
        return desc + "Surrogate" * self.surrogate


def measure_of(stem: Stem) -> str:
    return stem.measure if isinstance(stem, Variant) else "envelope"


def band_tail(band: str) -> str:
    return f"desc-envelope{band.capitalize()}_relmat.tsv"


class RestFiles(Files):
    """The stem has the atlas entity."""

    text_columns = ("name", "node", "participant_id")

    def variant(self, *, measure: str = "envelope", surrogate: bool = False) -> "RestFiles":
        return RestFiles(
            self.root, Variant.of_stem(self.stem, measure=measure, surrogate=surrogate)
        )

    def quality(self) -> dict[str, Any]:
        return formats.read_json(self.stem.without("atlas").path(self.root, QUALITY))

    def centres(self) -> np.ndarray:
        return self.table(NODES)[["x", "y", "z"]].to_numpy(float)

    def envelope(self, carriers: Any = ()) -> np.ndarray:
        """All carriers, or only those that an index selects."""
        return formats.read_array(self.path(ENVELOPE), "matrix", carriers)

    def network(self, name: str) -> np.ndarray:
        """The correlations of one of `NETWORKS`."""
        if NETWORKS[name] is None:
            return formats.read_matrix(self.path(BROADBAND))
        return self.envelope(NETWORKS[name])


def carrier_fields(stem: Stem) -> dict[str, Any]:
    """What a sidecar says of the measure that lies under a stem."""
    measure = measure_of(stem)
    return matrix_fields(MEASURES[measure], "Pearson's r" if measure == "envelope" else "none")


def carrier_table(nodes: Sequence[str], **columns: np.ndarray) -> pd.DataFrame:
    """A row for each carrier and node, from (carriers, n) values."""
    values = {name: np.float32(column).ravel() for name, column in columns.items()}
    frequencies = np.repeat(CARRIERS, len(nodes))
    return pd.DataFrame({"node": np.tile(nodes, len(CARRIERS)), "frequency": frequencies, **values})


def write_connectomes(
    writer: Writer,
    stem: Stem,
    nodes: pd.DataFrame,
    envelope: np.ndarray,
    broadband: np.ndarray,
    **fields: Any,
) -> None:
    """The node table, the broadband matrix, the 23 carriers and their band means."""
    names = nodes["name"].tolist()
    writer.table(stem, NODES, nodes, Units="mm", Space="MNI152")
    writer.matrix(stem, BROADBAND, broadband, names, **_PEARSON, **fields)
    write_carriers(writer, stem, names, envelope, **fields)


def write_carriers(
    writer: Writer, stem: Stem, nodes: Sequence[str], matrices: np.ndarray, **fields: Any
) -> None:
    """One measure at the 23 carriers, and its band means."""
    fields = carrier_fields(stem) | fields
    writer.arrays(stem, ENVELOPE, _carrier_arrays(nodes, matrices), **fields)
    defined = ~np.isnan(matrices).all(axis=(1, 2))
    for band, edges in BANDS.items():
        members = band_carriers(*edges)
        used = {"Carriers": CARRIERS[members[defined[members]]]}
        writer.matrix(
            stem, band_tail(band), mean_correlation(matrices[members]), nodes, **used, **fields
        )


def write_baselines(
    writer: Writer,
    stem: Stem,
    nodes: Sequence[str],
    envelope: np.ndarray,
    broadband: np.ndarray,
    **fields: Any,
) -> None:
    own = Variant.of_stem(stem, surrogate=True)
    random = carrier_fields(own) | {"Baseline": "the same signals with randomised phases"}
    writer.arrays(own, ENVELOPE, _carrier_arrays(nodes, envelope), **random, **fields)
    independent = {"Baseline": "independent sources through the same head model and inverse"}
    writer.matrix(own, BROADBAND, broadband, nodes, **_PEARSON, **independent, **fields)


def _carrier_arrays(nodes: Sequence[str], matrices: np.ndarray) -> dict[str, Any]:
    return {"matrix": matrices.astype(np.float32), "frequencies": CARRIERS, "nodes": nodes}
