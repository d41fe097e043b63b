"""Stored results as labelled matrices and tables, for a notebook."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bids_fcnet.dataset.recording import entities_in
from bids_fcnet.derivatives import formats
from bids_fcnet.derivatives.names import sidecar_of
from bids_fcnet.derivatives.records import Record, changed_since, find_records
from bids_fcnet.errors import DataError, offer_nearest
from bids_fcnet.words import listing

_ALIASES = {"subject": "sub", "session": "ses"}
_LABEL_COLUMNS = (
    *("participant_id", "node", "node_a", "node_b", "name", "channel"),
    *("condition", "state", "task", "level"),
)
_AXES = ("frequencies", "bands", "networks", "layers")


@dataclass(frozen=True)
class Results:
    """An output folder. Files of failed or unfinished work are not offered.

    A file is chosen by its `desc` and by as many entities as make it the only one, such as
    `sub="01", task="rest"`. The group's files have `sub="group"`.
    """

    root: Path

    def __post_init__(self) -> None:
        for sentence in _doubts(self.root, self._records):
            warnings.warn(sentence, stacklevel=4)  # the caller of `load`

    @cached_property
    def _records(self) -> list[Record]:
        return [*find_records(self.root), *find_records(self.root, "group")]

    @cached_property
    def files(self) -> pd.DataFrame:
        """A row for each result: its entities, `suffix` and `path`."""
        rows = {}
        for record in self._records:
            names = [name for step in record.steps.values() for name in step.files]
            paths = {self.root / record.stem.folder / name for name in names}
            sidecars = {sidecar_of(path) for path in paths if path.suffix != ".json"}
            for path in sorted(paths - sidecars) if record.status == "done" else ():
                suffix = path.name.rpartition("_")[2].partition(".")[0]
                named = {"sub": "group", "desc": suffix} | dict(entities_in(path))
                rows[path] = named | {"suffix": suffix, "path": path}
        if not rows:
            raise DataError(f"{self.root} holds no complete result of bids_fcnet. Check the path.")
        return pd.DataFrame(rows.values())

    def matrix(self, desc: str, at: float | str | None = None, **entities: str) -> pd.DataFrame:
        """One matrix, labelled by its nodes. `at` is the carrier in Hz, or the band, if needed."""
        path = self._one(desc, ["relmat"], entities)
        if path.suffix == ".tsv":
            nodes = formats.read_table(path, text=["Node"])["Node"].tolist()
            return pd.DataFrame(formats.read_matrix(path), index=nodes, columns=nodes)
        arrays = self.arrays(desc, **entities)
        values, labels = arrays["matrix"], pd.Index(arrays["nodes"])
        axis = next((arrays[name] for name in _AXES if name in arrays), None)
        if values.ndim > 3:
            raise ValueError(f"{path.name} has more axes than `at` can choose from; use arrays()")
        if values.ndim == 3:
            values = values[_position(axis, at)]
        elif axis is not None and len(axis) == len(values):
            labels = pd.MultiIndex.from_arrays([axis, labels])
        elif axis is not None:
            labels = pd.MultiIndex.from_product([axis, labels])
        return pd.DataFrame(values, index=labels, columns=labels)

    def arrays(self, desc: str, **entities: str) -> dict[str, np.ndarray]:
        """Every dataset of an HDF5 file, by name."""
        return formats.read_arrays(self._one(desc, self._suffixes(), entities, ".h5"))

    def table(self, desc: str, *, suffix: str | None = None, **entities: str) -> pd.DataFrame:
        """One table. Regions and their coordinates are `table("nodeindices")`."""
        kinds = [suffix] if suffix else [kind for kind in self._suffixes() if kind != "relmat"]
        return formats.read_table(self._one(desc, kinds, entities, ".tsv"), text=_LABEL_COLUMNS)

    def metadata(self, desc: str, *, suffix: str | None = None, **entities: str) -> dict[str, Any]:
        """A file's sidecar, with its settings and warnings. Cleaning is `metadata("preproc")`."""
        kinds = [suffix] if suffix else self._suffixes()
        return formats.read_json(sidecar_of(self._one(desc, kinds, entities)))

    def _suffixes(self) -> list[str]:
        return sorted(set(self.files["suffix"]))

    def _one(
        self, desc: str, suffixes: list[str], entities: dict[str, str], ending: str = ""
    ) -> Path:
        rows = self.files[self.files["suffix"].isin(suffixes)]
        rows = rows[[path.name.endswith(ending) for path in rows["path"]]]
        for name, wanted in {"desc": desc, **entities}.items():
            key = _ALIASES.get(name, name)
            value = str(wanted).removeprefix(f"{key}-")
            present = rows[key].dropna() if key in rows else []
            if value not in set(present):
                raise LookupError(
                    f"No such result has {key}='{value}'. {offer_nearest(value, present)}"
                )
            rows = rows[rows[key] == value]
        if len(rows) > 1:
            open_keys = [key for key in rows.drop(columns="path") if rows[key].nunique(False) > 1]
            raise LookupError(f"{len(rows)} results match. Also give {' and '.join(open_keys)}.")
        return rows["path"].iloc[0]


def _doubts(root: Path, records: list[Record]) -> Iterator[str]:
    """A sentence on each complete result that may not be the one that its reader expects."""
    for record in records:
        if record.status != "done":
            continue
        in_group = record.stem.folder == "group"
        name = f"{'group ' * in_group}{record.stem.name}".strip()
        subject = f"The {record.analysis} results of {name}"
        if record.error:
            yield f"{subject} may be outdated, as their last run failed. {record.error}"
        if in_group and (changed := changed_since(root, record, records)):
            yield (
                f"{subject} are outdated: {listing(changed)} changed or went missing since. "
                "Run the group level again."
            )


def _position(axis: Any, at: float | str | None) -> int:
    if axis.dtype.kind == "f" and isinstance(at, int | float | np.number):
        # Carriers are quoted to three digits, such as 11.3 Hz.
        matches = np.isclose(axis, at, rtol=0.02)
    else:
        matches = axis.astype(object) == at
    if not matches.any():
        choices = ", ".join(f"{label:.3g}" if axis.dtype.kind == "f" else label for label in axis)
        raise ValueError(f"at is {at!r}; it must be one of {choices}")
    return int(matches.argmax())
