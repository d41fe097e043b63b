"""Finds the chosen recordings, looking only into the folders of the chosen participants."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bids_fcnet.dataset.filters import Filter, read_filters
from bids_fcnet.dataset.recording import Recording, entities_in, natural_key
from bids_fcnet.errors import MissingInputError, NotBidsError, NothingSelectedError, offer_nearest
from bids_fcnet.words import listing

# By preference, should one recording be there twice. The last three are listed to be refused.
_EXTENSIONS = (".vhdr", ".bdf", ".edf", ".set", ".mefd", ".nwb", ".fif")
_HEADER_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_DATATYPES = ("eeg", "ieeg")
_WORDS = {"ses": "session", "task": "task"}
_DESCRIPTION = "dataset_description.json"


@dataclass(frozen=True)
class Found:
    recordings: tuple[Recording, ...]
    skipped: tuple[str, ...]
    notes: tuple[str, ...]


def find_recordings(
    root: Path,
    *,
    participants: Sequence[str] = (),
    sessions: Sequence[str] = (),
    tasks: Sequence[str] = (),
    filter_file: Path | None = None,
) -> Found:
    """EEG and iEEG recordings in natural order. Labels may carry `sub-`, `ses-` or `task-`."""
    _check_root(root)
    notes: list[str] = []
    skipped: list[str] = []
    filters = read_filters(filter_file, notes)
    wanted = {"ses": _labels("ses", sessions), "task": _labels("task", tasks)}
    present: list[Recording] = []
    chosen: list[Recording] = []
    for folder in _participant_folders(root, _labels("sub", participants)):
        own = _recordings_in(root, folder, skipped, notes)
        kept = [r for r in own if _is_wanted(r, wanted) and filters[r.datatype].accepts(r.path)]
        if kept:
            chosen += _with_t1w(kept, folder, filters["t1w"], notes)
        else:
            skipped.append(f"{folder.name} was skipped: {_why_none(own, wanted, filter_file)}.")
        present += own
    unknown = _unknown_labels(present, wanted)
    for datatype in _DATATYPES:
        unknown += filters[datatype].unknown_labels(
            [r.path for r in present if r.datatype == datatype]
        )
    if not chosen:
        reasons = unknown or [*skipped[:3], *(["..."] if len(skipped) > 3 else [])]
        raise NothingSelectedError(" ".join(["No recording was selected.", *reasons]))
    return Found(tuple(chosen), tuple(skipped), tuple(dict.fromkeys([*notes, *unknown])))


def _check_root(root: Path) -> None:
    try:
        with os.scandir(root):
            pass
    except FileNotFoundError as cause:
        raise MissingInputError(
            f"The dataset {root} does not exist. Check the path and, in a container, the mount."
        ) from cause
    except NotADirectoryError as cause:
        raise NotBidsError(f"{root} is a file. Give the folder that has {_DESCRIPTION}.") from cause
    except OSError as cause:
        raise MissingInputError(
            f"The dataset {root} cannot be read ({cause.strerror}). Check its permissions."
        ) from cause
    if not os.path.lexists(root / _DESCRIPTION):
        nearby = [*root.absolute().parents[:3], *(root / name for name in _names_in(root))]
        other = next((folder for folder in nearby if os.path.lexists(folder / _DESCRIPTION)), None)
        remedy = f"Did you mean {other}?" if other else "Give the folder that has one, or add it."
        raise NotBidsError(f"{root} is not a BIDS dataset: it has no {_DESCRIPTION}. {remedy}")


def _labels(key: str, typed: Iterable[str]) -> list[str]:
    """Shell completion leaves a slash behind, and a list saved on Windows a carriage return."""
    return list(dict.fromkeys(text.strip().rstrip("/").removeprefix(f"{key}-") for text in typed))


def _names_in(folder: Path) -> list[str]:
    try:
        return sorted(os.listdir(folder), key=natural_key)  # noqa: PTH208
    except OSError:
        return []


def _subfolders(folder: Path, key: str) -> list[Path]:
    """Not `sub-01.html`, `sub-01_old` or `sub-01 copy`."""
    return [folder / name for name in _names_in(folder) if re.fullmatch(rf"{key}-[^\s._/]+", name)]


def _participant_folders(root: Path, labels: list[str]) -> list[Path]:
    if not labels:
        if folders := _subfolders(root, "sub"):
            return folders
        raise NothingSelectedError(f"{root} has no sub-<label> folder. Check the path.")
    for label in labels:
        if "/" in label or not os.path.lexists(root / f"sub-{label}"):
            known = [folder.name[4:] for folder in _subfolders(root, "sub")]
            padded = [other for other in known if other.lstrip("0") == label.lstrip("0")]
            offer = offer_nearest(padded[0] if padded else label, known)
            raise NothingSelectedError(f"The dataset has no participant '{label}'. {offer}")
    return [root / f"sub-{label}" for label in sorted(labels, key=natural_key)]


def _files_in(participant: Path, datatype: str) -> list[Path]:
    """Dangling links too, so that they can be refused with a message."""
    folders = [level / datatype for level in (participant, *_subfolders(participant, "ses"))]
    return [f / name for f in folders for name in _names_in(f) if name.startswith("sub-")]


def _recordings_in(
    root: Path, participant: Path, skipped: list[str], notes: list[str]
) -> list[Recording]:
    recordings = []
    for datatype in _DATATYPES:
        for path in _signal_files(_files_in(participant, datatype), datatype, notes):
            recording = Recording(root, path, datatype, entities_in(path))
            if fault := _fault_in_name(recording):
                skipped.append(f"{recording.relative_path} was skipped: {fault}. Rename it.")
            else:
                recordings.append(recording)
    return sorted(recordings, key=lambda recording: natural_key(recording.name))


def _signal_files(paths: list[Path], datatype: str, notes: list[str]) -> list[Path]:
    """One file a recording. Data that lost their header are listed under its name."""
    by_stem: dict[Path, list[Path]] = {}
    for path in paths:
        if path.stem.endswith(f"_{datatype}"):
            by_stem.setdefault(path.with_suffix(""), []).append(path)
    chosen = []
    for parts in by_stem.values():
        signals = [path for end in _EXTENSIONS for path in parts if path.suffix.lower() == end]
        lost = [
            path.with_suffix(_HEADER_OF[path.suffix]) for path in parts if path.suffix in _HEADER_OF
        ]
        if len(signals) > 1:
            signals.sort(key=lambda path: not path.exists())
            notes.append(f"{signals[0].name} is read, not {listing(p.name for p in signals[1:])}.")
        chosen += (signals or lost)[:1]
    return chosen


def _fault_in_name(recording: Recording) -> str | None:
    """Outputs are named by entities, so a name that lacks one could overwrite another's results."""
    entities = dict(recording.entities)
    if f"{recording.name}_{recording.datatype}" != recording.path.stem:
        return "its name is not a chain of key-value pairs"
    for folder in recording.path.relative_to(recording.root).parts[:-2]:
        key, _, label = folder.partition("-")
        if entities.get(key) != label:
            return f"it lies in {folder}, which its name does not say"
    return None


def _is_wanted(recording: Recording, wanted: dict[str, list[str]]) -> bool:
    entities = dict(recording.entities)
    return all(not labels or entities.get(key) in labels for key, labels in wanted.items())


def _why_none(own: list[Recording], wanted: dict[str, list[str]], filter_file: Path | None) -> str:
    if not own:
        return "it has no EEG or iEEG recording"
    if filter_file and any(_is_wanted(recording, wanted) for recording in own):
        return f"none of its recordings passes {filter_file.name}"
    asked = [f"{_WORDS[key]} {' or '.join(labels)}" for key, labels in wanted.items() if labels]
    return f"it has no recording of {' and '.join(asked)}"


def _unknown_labels(present: list[Recording], wanted: dict[str, list[str]]) -> list[str]:
    sentences = []
    for key, labels in wanted.items() if present else ():
        known = {dict(recording.entities).get(key, "") for recording in present} - {""}
        sentences += [
            f"No chosen participant has the {_WORDS[key]} '{label}'. {offer_nearest(label, known)}"
            for label in labels
            if label not in known
        ]
    return sentences


def _with_t1w(
    recordings: list[Recording], participant: Path, wanted: Filter, notes: list[str]
) -> list[Recording]:
    """An image that is here beats one that is not; then one of the same session; then the first."""
    images = [
        path
        for path in _files_in(participant, "anat")
        if path.name.endswith(("_T1w.nii", "_T1w.nii.gz"))
        and dict(entities_in(path)).get("part", "mag") == "mag"
    ]
    candidates = [path for path in images if wanted.accepts(path)]
    if images and not candidates:
        notes.append(f"No T1w image of {participant.name} passes the filter file.")
    paired = []
    for recording in recordings:
        ranks = {
            path: (not path.exists(), dict(entities_in(path)).get("ses") != recording.session)
            for path in candidates
        }
        t1w = min(ranks, key=ranks.__getitem__, default=None)
        if t1w and len(candidates) > 1:
            who = participant.name + (f" ses-{recording.session}" if recording.session else "")
            notes.append(
                f"{who} uses {t1w.name}, one of {len(candidates)} T1w images. "
                "The key 't1w' of a filter file chooses another."
            )
        paired.append(replace(recording, t1w=t1w))
    return paired
