"""Chooses and reads electrodes.tsv with its coordsystem.json."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bids_fcnet.dataset.channels import without_repeats
from bids_fcnet.dataset.labels import join_by_name
from bids_fcnet.dataset.landmarks import landmarks_among
from bids_fcnet.dataset.montages import Cap
from bids_fcnet.dataset.recording import Recording, entities_in
from bids_fcnet.dataset.remarks import Remarks
from bids_fcnet.dataset.sidecars import (
    applies_to,
    files_above,
    load_metadata,
    load_table,
    number_column,
)
from bids_fcnet.words import listing

# The person's own frames come before templates, which stretch the head; pictures come last.
_SPACES_BY_PREFERENCE = (
    r"captrak|acpc|scanras|t1w|individual",
    r"|ctf|eeglab.*|elektaneuromag",
    r"other",
    r"(?!pixels).*",
    r".*",
)


@dataclass(frozen=True)
class Electrodes:
    """Coordinates as a file has them, with the system and unit that it declares, if any."""

    file: str
    cap: Cap
    system: str = ""
    unit: str = ""

    def for_channels(self, names: Sequence[str], scalp: bool) -> Cap:
        positions = np.full((len(names), 3), np.nan)
        for ours, theirs in join_by_name(names, self.cap.names, scalp).items():
            positions[ours] = self.cap.positions[theirs]
        # The origin is what exporters write for an electrode without a position.
        positions[np.isnan(positions).any(axis=1) | (scalp & ~positions.any(axis=1))] = np.nan
        return Cap(tuple(names), positions, self.cap.landmarks)


def electrode_files(recording: Recording) -> list[Path]:
    """The electrodes.tsv that is read, followed by its coordsystem files."""
    candidates = _candidates(recording, "electrodes.tsv")
    if not candidates:
        return []
    table = min(reversed(candidates), key=_preference)
    systems = _candidates(recording, "coordsystem.json")
    same_space = [path for path in systems if _space(path) in ("", _space(table))]
    if not same_space and not _space(table) and len(systems) == len(candidates) == 1:
        same_space = systems
    return [table, *same_space]


def _candidates(recording: Recording, ending: str) -> list[Path]:
    """Failing a file that applies, one that adds an entity that no recording has will do."""
    entities = dict(recording.entities)
    paths = files_above(recording.root, recording.path, ending)
    strict = [path for path in paths if applies_to(path, entities, ignore=["space"])]
    if strict:
        return strict
    added = {"space", "acq", "run", "proc"} - entities.keys()
    siblings = recording.path.parent.glob(f"sub-*_{recording.datatype}.*")
    others = [dict(entities_in(path)) for path in siblings if path.suffix != ".json"]
    return [
        path
        for path in paths
        if applies_to(path, entities, ignore=added)
        and not any(applies_to(path, other, ignore=["space"]) for other in others)
    ]


def _space(path: Path) -> str:
    return dict(entities_in(path)).get("space", "")


def _preference(path: Path) -> tuple[int, int, int]:
    space = _space(path).casefold()
    rank = next(i for i, form in enumerate(_SPACES_BY_PREFERENCE) if re.fullmatch(form, space))
    return -len(path.parts), -sum(key != "space" for key, _ in entities_in(path)), rank


def read_electrodes(recording: Recording, remarks: Remarks) -> Electrodes | None:
    paths = electrode_files(recording)
    _remark_on_choice(recording, paths[0] if paths else None, remarks)
    table = load_table(recording, paths[0], ["name", "x", "y"], remarks) if paths else None
    if table is None:
        return None
    file = recording.relative(paths[0])
    table = without_repeats(table if "z" in table else table.assign(z="n/a"), "xyz", file)
    names = tuple(table["name"])
    positions = np.column_stack([number_column(table, axis, file, remarks) for axis in "xyz"])
    declared = load_metadata(recording, paths[1:], remarks)
    named_points = (
        declared.get("anatomicallandmarkcoordinates"),
        declared.get("fiducialscoordinates"),
        dict(zip(names, positions, strict=True)),
    )
    landmarks = next((m for m in map(landmarks_among, named_points) if m is not None), None)
    if landmarks is None and isinstance(named_points[0], dict) and recording.datatype == "eeg":
        remarks.warnings.append(
            f"The landmarks that go with {file} lack a nasion, LPA or RPA and were ignored."
        )

    def setting(key: str) -> str:
        value = str(declared.get(f"{recording.datatype}coordinate{key}") or "").strip()
        return "" if value.casefold() == "n/a" else value

    cap = Cap(names, positions, landmarks)
    return Electrodes(file, cap, setting("system") or _space(paths[0]), setting("units"))


def _remark_on_choice(recording: Recording, chosen: Path | None, remarks: Remarks) -> None:
    if chosen is None:
        if others := files_above(recording.root, recording.path, "electrodes.tsv"):
            remarks.warnings.append(
                f"{listing(path.name for path in others)} is named for another recording and was "
                "not used. Take task and run out of its name if it holds for this one too."
            )
        return
    rivals = [path.name for path in _candidates(recording, "electrodes.tsv") if path != chosen]
    if rivals:
        remarks.repairs.append(f"Positions come from {chosen.name}, not {listing(rivals)}.")
    elif not applies_to(chosen, dict(recording.entities), ignore=["space"]):
        remarks.repairs.append(
            f"Positions come from {chosen.name}, whose name has an entity that the recording lacks."
        )
