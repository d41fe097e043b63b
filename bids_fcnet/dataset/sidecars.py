"""Finds the files that describe a recording, by the inheritance principle, and loads them."""

import math
import os
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bids_fcnet.dataset.recording import Recording, entities_in, natural_key, same_label
from bids_fcnet.dataset.remarks import Remarks
from bids_fcnet.errors import DataError
from bids_fcnet.textfiles import number_or_nan, parse_number, read_json, read_table, read_text


def files_above(root: Path, target: Path, ending: str) -> list[Path]:
    """Files such as `*_channels.tsv` from the root down to `target`, the most specific last."""
    found = []
    for folder in reversed(target.relative_to(root).parents):
        try:
            names = os.listdir(root / folder)  # noqa: PTH208 (a root may have thousands of entries)
        except OSError:
            continue
        paths = [
            root / folder / name
            for name in names
            if (name == ending or name.endswith(f"_{ending}")) and _is_bids_name(name)
        ]
        found += sorted(paths, key=lambda path: (len(entities_in(path)), natural_key(path.name)))
    return found


def _is_bids_name(name: str) -> bool:
    """Not so `._sub-01_eeg.json`, `old_channels.tsv` or `Copy of sub-01_eeg.json`."""
    return all(re.fullmatch(r"[a-z]+-.+", part) for part in name.split("_")[:-1])


def applies_to(path: Path, entities: Mapping[str, str], ignore: Collection[str] = ()) -> bool:
    """Whether each entity in the file's name is one of `entities`."""
    return all(
        key in ignore or (key in entities and same_label(key, value, entities[key]))
        for key, value in entities_in(path)
    )


def inherited_files(recording: Recording, ending: str) -> list[Path]:
    """The files that apply to the recording, the most specific last."""
    candidates = files_above(recording.root, recording.path, ending)
    return [path for path in candidates if applies_to(path, dict(recording.entities))]


def nearest_file(recording: Recording, ending: str) -> Path | None:
    """Tables are not merged: the most specific one replaces the others."""
    return next(reversed(inherited_files(recording, ending)), None)


def metadata_files(recording: Recording) -> list[Path]:
    return inherited_files(recording, f"{recording.datatype}.json")


def load_metadata(recording: Recording, paths: Sequence[Path], remarks: Remarks) -> dict[str, Any]:
    """The JSON files merged key by key, the later winning. Keys are in lower case."""
    merged: dict[str, Any] = {}
    for path in paths:
        if not _is_blank(recording, path, remarks):
            name = recording.relative(path)
            content = read_json(path, error=DataError, notes=remarks.repairs, name=name)
            merged |= {key.casefold(): value for key, value in content.items()}
    return merged


def load_table(
    recording: Recording, path: Path | None, required: Sequence[str], remarks: Remarks
) -> pd.DataFrame | None:
    """The table with the columns of BIDS in lower case; None if it is absent or blank."""
    if path is None or _is_blank(recording, path, remarks):
        return None
    name = recording.relative(path)
    table = read_table(path, error=DataError, notes=remarks.repairs, name=name)
    table = table.rename(columns=_standard_columns(list(table.columns)))
    if absent := [column for column in required if column not in table]:
        raise DataError(
            f"{name} has no column '{absent[0]}'; its header is: {', '.join(table.columns[:12])}. "
            "Name the columns as BIDS asks."
        )
    return table


_BIDS_COLUMNS = {
    *("name", "type", "units", "status", "low_cutoff", "high_cutoff", "x", "y", "z"),
    *("onset", "duration", "trial_type", "value"),
}


def _standard_columns(columns: list[str]) -> dict[str, str]:
    renamed: dict[str, str] = {}
    for column in columns:
        plain = re.sub(r"[\s-]+", "_", column.casefold().lstrip("# "))
        if plain in _BIDS_COLUMNS and plain not in (*columns, *renamed.values()):
            renamed[column] = plain
    return renamed


def _is_blank(recording: Recording, path: Path, remarks: Remarks) -> bool:
    name = recording.relative(path)
    if read_text(path, error=DataError, name=name).strip():
        return False
    remarks.warnings.append(f"{name} is empty and was ignored.")
    return True


def number_column(table: pd.DataFrame, column: str, file: str, remarks: Remarks) -> np.ndarray:
    """A column as floats, NaN where it is n/a."""
    cells = table[column].tolist()
    with_comma = next((cell for cell in cells if "," in cell), None)
    if with_comma and any("." in cell for cell in cells):
        raise DataError(
            f"{file} has both points and commas in column '{column}', so '{with_comma}' is "
            "ambiguous. Write numbers with a decimal point and no separator of thousands."
        )
    try:
        numbers = np.array([parse_number(cell) for cell in cells], dtype=float)
    except ValueError as cause:
        raise DataError(
            f"In column '{column}' of {file}, {cause}. Write a plain number or n/a."
        ) from cause
    if with_comma:
        remarks.repairs.append(f"Commas in the numbers of {file} were read as decimal points.")
    return numbers


def positive_number(value: Any) -> float | None:
    """A quantity given as 50, "50", "50 Hz" or [50]; None for "n/a", zero and all else."""
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    number = number_or_nan(re.sub(r"(?i)\s*(hz|s)\s*$", "", str(value)))
    return None if math.isnan(number) or number <= 0 else number
