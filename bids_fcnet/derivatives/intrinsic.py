"""The files of the intrinsic analysis. A pattern is a matrix's upper triangle, row by row."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from bids_fcnet.derivatives import formats
from bids_fcnet.derivatives.files import Files
from bids_fcnet.derivatives.names import Stem, camel_case
from bids_fcnet.derivatives.writer import Writer, matrix_fields

SCALP_CLEANING = "preprocIntrinsic"
OVERVIEW = "desc-intrinsic_qc.json"
NODES = "desc-contacts_nodeindices.tsv"
STATS = "desc-intrinsic_stats.tsv"
LATTICE = "desc-lattice_stats.tsv"
LEVELS = "desc-levels_metrics.tsv"
DISTANCE = "desc-distance_metrics.tsv"
STRONG_EDGES = "desc-strongEdges_metrics.tsv"
HISTOGRAMS = "desc-temporal_metrics.tsv"
PEOPLE_STATS = "desc-intrinsicParticipants_stats.tsv"
MEAN_LATTICE = "desc-lattice_metrics.tsv"

MEASURE_NAMES = {
    "plv": "Phase locking",
    "amplitude": "Amplitude coupling",
    "imcoh": "Imaginary coherency",
}
SPATIAL_TESTS = {
    "sign_flip": "sign-flip null",
    "fourier": "2-D Fourier null (the paper's test)",
    "fourier_regressed": "2-D Fourier null after distance regression (the paper's test)",
}
SCALP_CAVEAT = (
    "On the scalp, volume conduction gives every state and band the same pattern of phase locking "
    "and amplitude coupling, and no null here removes all of it. Imaginary coherency suffers "
    "least. The intrinsic analysis removes no eye or muscle artefacts."
)
CELL = ["measure_1", "state_1", "band_1", "measure_2", "state_2", "band_2"]
_TEXT = ("name", "node_1", "node_2", "state_1", "state_2", "state", "participant_id", "session")
_BLOCK = 128


def cleaning_desc(datatype: str) -> str:
    """For scalp EEG the usual name belongs to the other analyses, wherever one of them ran."""
    return SCALP_CLEANING if datatype == "eeg" else "preproc"


def static_tail(measure: str, state: str) -> str:
    return f"desc-{measure}{camel_case(state)}_relmat.h5"


def dynamic_tail(measure: str, state: str) -> str:
    return f"desc-dynamic{measure.capitalize()}{camel_case(state)}_relmat.h5"


def architecture_tail(measure: str) -> str:
    return f"desc-architecture{measure.capitalize()}_relmat.h5"


def write_patterns(
    writer: Writer,
    stem: Stem,
    tail: str,
    measure: str,
    patterns: Mapping[str, np.ndarray],
    axes: tuple[Sequence[str], Sequence[str]],
    **fields: Any,
) -> None:
    """Each (..., bands, edges) array becomes (..., bands, n, n). `axes` is (bands, nodes)."""
    bands, nodes = axes
    arrays: dict[str, Any] = {"bands": bands, "nodes": nodes}
    rows, columns = np.triu_indices(len(nodes), 1)
    for name, values in patterns.items():
        arrays[name] = np.full((*values.shape[:-1], len(nodes), len(nodes)), np.nan, np.float32)
        arrays[name][..., rows, columns] = arrays[name][..., columns, rows] = values
    writer.arrays(stem, tail, arrays, **_measure_fields(measure), **fields)


@contextmanager
def dynamic_file(
    writer: Writer, stem: Stem, measure: str, state: str, nodes: Sequence[str], **fields: Any
) -> Iterator[h5py.File]:
    """Open for `add_band`. It can be far larger than the memory."""
    tail, described = dynamic_tail(measure, state), _measure_fields(measure) | fields
    with writer.file(stem, tail, **described) as path, h5py.File(path, "w", locking=False) as store:
        names = np.array(nodes, h5py.string_dtype())
        pairs = np.column_stack(np.triu_indices(len(nodes), 1))
        store.create_dataset("nodes", data=names, track_times=False)
        store.create_dataset("pairs", data=pairs, track_times=False)
        yield store


def add_band(store: h5py.File, band: str, windows: pd.DataFrame) -> h5py.Dataset:
    """Stores the columns that say where each window lies; returns (windows, edges), to fill."""
    for column in windows:
        store.create_dataset(f"{band}/{column}", data=windows[column], track_times=False)
    shape = (len(windows), len(store["pairs"]))
    return store.create_dataset(f"{band}/edges", shape, np.float32, track_times=False)


def _measure_fields(measure: str) -> dict[str, Any]:
    return matrix_fields(MEASURE_NAMES[measure], "unitless, from 0 to 1")


class IntrinsicFiles(Files):
    """The stem is that of one session, or of the group."""

    text_columns = _TEXT

    @cached_property
    def overview(self) -> dict[str, Any]:
        return self.sidecar(OVERVIEW)

    @property
    def states(self) -> dict[str, dict[str, Any]]:
        """What is known of each, by name."""
        return self.overview["States"]

    def positions(self) -> np.ndarray:
        """(n, 3) in cm, NaN where unknown."""
        return self.table(NODES)[["x", "y", "z"]].to_numpy(float) / 10

    def static(self, measure: str, state: str, name: str = "matrix") -> np.ndarray:
        """(bands, n, n); `halves` is (2, bands, n, n)."""
        return formats.read_array(self._state_path(state, static_tail(measure, state)), name)

    def architecture(self, measure: str) -> np.ndarray:
        return formats.read_array(self.path(architecture_tail(measure)), "matrix")

    def courses(
        self, measure: str, state: str, band: str, edges: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each window's `centre`, and (windows, edges) for the chosen edges."""
        path = self._state_path(state, dynamic_tail(measure, state))
        centres = formats.read_array(path, f"{band}/centre")
        blocks = [
            formats.read_array(path, f"{band}/edges", np.s_[first : first + _BLOCK])[:, edges]
            for first in range(0, len(centres), _BLOCK)
        ]
        return centres, np.vstack(blocks)

    def _state_path(self, state: str, tail: str) -> Path:
        entities = tuple(self.states[state]["Entities"].items())
        return Stem(self.stem.folder, entities).path(self.root, tail)
