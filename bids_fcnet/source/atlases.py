"""Atlases as lists of named centres in MNI152: the shipped ones, or a user's image or table."""

import hashlib
import re
import zlib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
from nibabel.affines import apply_affine

from bids_fcnet.errors import MissingInputError, UsageError, offer_nearest
from bids_fcnet.source.spaces import BRAIN_BOX
from bids_fcnet.textfiles import number_or_nan, read_table

DATA = Path(__file__).parents[1] / "data"
_SCHAEFER_TERMS = "The Schaefer atlas is under the MIT licence. Cite Schaefer et al. (2018)."
SHIPPED = {
    "AICHA": "The AICHA atlas is for non-profit research only. Cite Joliot et al. (2015).",
    "Schaefer100": _SCHAEFER_TERMS,
    "Schaefer400": _SCHAEFER_TERMS,
}
MIN_REGIONS, MAX_REGIONS = 4, 1500
_MIDLINE_MM = 1.0
_MAX_RADIUS_MM = 30
_COLUMN_SPELLINGS = {
    "x": ("x", "r", "mnix", "xmni", "xmm"),
    "y": ("y", "a", "mniy", "ymni", "ymm"),
    "z": ("z", "s", "mniz", "zmni", "zmm"),
    "name": ("name", "roiname", "regionname", "region", "node", "roi", "label"),
    "index": ("index", "roilabel", "id", "value"),
    "hemisphere": ("hemisphere", "hemi"),
}


@dataclass(frozen=True)
class Atlas:
    """`label` goes into file names. `centres` is (n, 3), in millimetres."""

    label: str
    names: tuple[str, ...]
    hemispheres: tuple[str, ...]
    centres: np.ndarray
    terms: str = ""
    notes: tuple[str, ...] = ()

    @property
    def digest(self) -> str:
        """Tells apart two atlases of one name."""
        content = repr((self.names, (self.centres.round(3) + 0.0).tolist()))
        return hashlib.sha256(content.encode()).hexdigest()[:16]

    def node_table(self) -> pd.DataFrame:
        columns = {"name": self.names, "hemisphere": self.hemispheres}
        coordinates = dict(zip("xyz", self.centres.T, strict=True))
        return pd.DataFrame({"matrix_index": range(len(self.names)), **columns, **coordinates})


def atlas_label(name_or_file: str) -> str:
    """What the atlas is called in file names."""
    if shipped := _shipped_name(name_or_file):
        return shipped
    stem = re.sub(r"(\.nii)?\.[A-Za-z]+$", "", Path(name_or_file).name)
    entity = re.search(r"(?:^|_)atlas-([A-Za-z0-9]+)", stem)
    return entity[1] if entity else re.sub("[^A-Za-z0-9]", "", stem) or "custom"


def load_atlas(name_or_file: str) -> Atlas:
    """A shipped atlas by name, a NIfTI label image, or a table with the columns x, y and z."""
    shipped = _shipped_name(name_or_file)
    path = DATA / f"atlas-{shipped}_centres.tsv" if shipped else Path(name_or_file)
    if not path.exists() and not path.is_symlink():
        if path.suffix or len(path.parts) > 1:
            raise MissingInputError(f"The atlas file {path} does not exist. Check its path.")
        raise UsageError(
            f"There is no atlas named '{name_or_file}'. {offer_nearest(name_or_file, SHIPPED)} "
            "You can also give a NIfTI label image or a table of centres."
        )
    notes: list[str] = []
    is_image = path.name.lower().endswith((".nii", ".nii.gz"))
    table = _read_image(path, notes) if is_image else _read_centres(path, notes)
    centres = table[["x", "y", "z"]].to_numpy(float)
    names = tuple(table["name"])
    _check_regions(path, names, centres)
    stated = table.get("hemisphere", ["n/a"] * len(table))
    sides = tuple(_hemisphere(text, x) for text, x in zip(stated, centres[:, 0], strict=True))
    terms = SHIPPED[shipped] if shipped else ""
    return Atlas(atlas_label(name_or_file), names, sides, centres, terms, tuple(notes))


def label_centres(labels: np.ndarray, affine: np.ndarray) -> dict[int, np.ndarray]:
    """The centre of mass of each positive label, in rising order of label."""
    voxels = np.argwhere(labels > 0)
    values, region, sizes = np.unique(labels[labels > 0], return_inverse=True, return_counts=True)
    means = np.column_stack([np.bincount(region, axis) / sizes for axis in voxels.T])
    return dict(zip(map(int, values), apply_affine(affine, means), strict=True))


def _shipped_name(name: str) -> str | None:
    return next((known for known in SHIPPED if known.casefold() == name.strip().casefold()), None)


def _read_columns(path: Path, notes: list[str], needed: tuple[str, ...]) -> pd.DataFrame:
    table = read_table(path, error=UsageError, notes=notes)
    found = {re.sub(r"[\W_]", "", column.casefold()): column for column in table.columns}
    columns = {}
    for meaning, spellings in _COLUMN_SPELLINGS.items():
        if spelling := next((word for word in spellings if word in found), None):
            columns[meaning] = table[found[spelling]]
        elif meaning in needed:
            raise UsageError(
                f"The atlas table {path.name} has no column '{meaning}'. "
                f"Give it a header row with the columns {', '.join(needed)}."
            )
    return pd.DataFrame(columns)


def _numbers(path: Path, table: pd.DataFrame, column: str) -> list[float]:
    numbers = []
    for row, text in enumerate(table[column], start=1):
        numbers.append(number_or_nan(text))
        if np.isnan(numbers[-1]):
            raise UsageError(
                f"The atlas table {path.name} has '{text}' for {column} in row {row}. "
                "Write a number there, or delete the row."
            )
    return numbers


def _read_centres(path: Path, notes: list[str]) -> pd.DataFrame:
    table = _read_columns(path, notes, ("x", "y", "z"))
    for axis in "xyz":
        table[axis] = _numbers(path, table, axis)
    if "name" not in table:
        notes.append(f"{path.name} has no column 'name', so its regions are numbered by row.")
    names = table.get("name", ["n/a"] * len(table))
    table["name"] = [f"region{i}" if name == "n/a" else name for i, name in enumerate(names, 1)]
    if len(table) and (last := table["name"].iloc[-1]).casefold() in ("total", "sum", "mean"):
        raise UsageError(f"The atlas table {path.name} ends in a row '{last}'. Delete that row.")
    return table


def _read_image(path: Path, notes: list[str]) -> pd.DataFrame:
    try:
        image = nib.squeeze_image(nib.load(path))
        values = np.nan_to_num(np.asarray(image.dataobj, dtype=float))
    except (OSError, EOFError, ValueError, zlib.error, nib.filebasedimages.ImageFileError) as cause:
        raise UsageError(
            f"The atlas {path.name} is not a whole NIfTI image. Copy or download it again."
        ) from cause
    if values.ndim != 3 or np.abs(values - values.round()).max() > 0.01:
        raise UsageError(
            f"The atlas {path.name} is not a 3-D image of whole numbers. Give one label a region, "
            "and resample labels by nearest neighbour only."
        )
    if not (image.header["sform_code"] or image.header["qform_code"]):
        raise UsageError(
            f"The atlas {path.name} states no orientation, so left and right are unknown. "
            "Save it with its MNI affine."
        )
    centres = label_centres(values.round().astype(np.int64), image.affine)
    names = _label_names(path, notes)
    if scattered := _scattered_labels(values.round(), image.affine, centres):
        notes.append(
            f"In {path.name} the labels {scattered} are too spread out for their centre to stand "
            "for them, as when one covers both hemispheres. Split them; until then their signals "
            "are those of other places."
        )
    if empty := sorted(names.keys() - centres.keys() - {0}):
        notes.append(f"{path.name} has no voxel of the labels {empty}, which were left out.")
    table = pd.DataFrame(list(centres.values()), columns=["x", "y", "z"])
    table["name"] = [names.get(label, f"label{label}") for label in centres]
    return table


def _scattered_labels(
    labels: np.ndarray, affine: np.ndarray, centres: dict[int, np.ndarray]
) -> list[int]:
    region = np.searchsorted(list(centres), labels[labels > 0])
    own_centres = np.reshape([*centres.values()], (-1, 3))[region]
    offsets = apply_affine(affine, np.argwhere(labels > 0)) - own_centres
    radii = np.sqrt(np.bincount(region, np.vecdot(offsets, offsets)) / np.bincount(region))
    return [label for label, radius in zip(centres, radii, strict=True) if radius > _MAX_RADIUS_MM]


def _label_names(image: Path, notes: list[str]) -> dict[int, str]:
    """From the table beside the image, joined by label value and never by row."""
    stem = image.name[: image.name.lower().rindex(".nii")]
    tables = [image.with_name(stem + extension) for extension in (".tsv", ".csv")]
    path = next((table for table in tables if table.exists()), None)
    if path is None:
        return {}
    table = _read_columns(path, notes, ("index", "name"))
    labels = [round(number) for number in _numbers(path, table, "index")]
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise UsageError(f"{path.name} lists the index {repeated[0]} twice. Delete one row.")
    return {label: name for label, name in zip(labels, table["name"], strict=True) if name != "n/a"}


def _check_regions(path: Path, names: tuple[str, ...], centres: np.ndarray) -> None:
    if not MIN_REGIONS <= len(names) <= MAX_REGIONS:
        raise UsageError(
            f"The atlas {path.name} has {len(names)} regions. "
            f"Use one with {MIN_REGIONS} to {MAX_REGIONS}."
        )
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise UsageError(
            f"The atlas {path.name} has more than one region named '{repeated[0]}'. "
            "Give each its own name, for example with -L and -R."
        )
    outside = ((centres < BRAIN_BOX[0]) | (centres > BRAIN_BOX[1])).any(axis=1)
    if outside.any():
        first = int(outside.argmax())
        raise UsageError(
            f"The atlas {path.name} puts '{names[first]}' at {centres[first].round(1).tolist()}, "
            "outside the brain. Give MNI152 coordinates in millimetres, not voxel indices."
        )
    if (span := np.ptp(centres, axis=0).max()) < 20:
        raise UsageError(
            f"The centres of the atlas {path.name} span only {span:.2g}. "
            "Give MNI152 coordinates in millimetres."
        )


def _hemisphere(stated: str, x: float) -> str:
    if stated[:1].upper() in ("L", "R"):
        return stated[0].upper()
    return "n/a" if abs(x) < _MIDLINE_MM else "L" if x < 0 else "R"
