"""The record of one piece of work: which steps are complete, from what, and with which files.

Reruns, reports and the group level go by records, so files of an unfinished step are never read.
"""

import hashlib
import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Literal

from bids_fcnet.dataset.recording import entities_in, natural_key
from bids_fcnet.derivatives.atomic import write_text
from bids_fcnet.derivatives.formats import FORMAT_VERSION, json_text, read_json
from bids_fcnet.derivatives.names import Stem
from bids_fcnet.errors import DataError

RECORD_ENDING = "_provenance.json"

log = logging.getLogger("bids_fcnet")


@dataclass(frozen=True)
class StepRecord:
    fingerprint: str
    settings: dict[str, Any]
    files: tuple[str, ...]  # relative to the record's folder
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Record:
    """`inputs` holds each input file's name and SHA-256, and `digests` each result's."""

    analysis: str
    stem: Stem
    status: Literal["done", "unfinished", "failed"]
    steps: dict[str, StepRecord] = field(default_factory=dict)
    error: str | None = None
    inputs: tuple[tuple[str, str], ...] = ()
    digests: dict[str, str] = field(default_factory=dict)

    @property
    def settings(self) -> dict[str, Any]:
        """Of all steps, by section."""
        return {key: value for step in self.steps.values() for key, value in step.settings.items()}

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(text for step in self.steps.values() for text in step.warnings))


def record_path(root: Path, analysis: str, stem: Stem) -> Path:
    return stem.path(root, f"desc-{analysis}{RECORD_ENDING}")


def write_record(root: Path, record: Record) -> None:
    steps = {
        name: {key.capitalize(): value for key, value in vars(step).items()}
        for name, step in record.steps.items()
    }
    content = {
        "Status": record.status,
        "Error": record.error,
        "Steps": steps,
        "Inputs": record.inputs,
        "Digests": record.digests,
        "FormatVersion": FORMAT_VERSION,
    }
    write_text(record_path(root, record.analysis, record.stem), json_text(content))


def read_record(root: Path, analysis: str, stem: Stem) -> Record | None:
    """A record that cannot be read counts as a failure, with that as its error."""
    path = record_path(root, analysis, stem)
    if not (path.exists() or path.is_symlink()):
        return None
    try:
        content = read_json(path)
        steps = {
            name: StepRecord(
                step["Fingerprint"], step["Settings"], tuple(step["Files"]), tuple(step["Warnings"])
            )
            for name, step in content["Steps"].items()
        }
        inputs = tuple((name, digest) for name, digest in content.get("Inputs", ()))
        digests = dict(content.get("Digests", {}))
        return Record(analysis, stem, content["Status"], steps, content["Error"], inputs, digests)
    except DataError as cause:
        return Record(analysis, stem, "failed", error=str(cause))
    except (KeyError, TypeError, ValueError, AttributeError):
        error = f"{path.name} is damaged. Run this participant again."
        return Record(analysis, stem, "failed", error=error)


def find_records(root: Path, folder: str = "sub-*") -> Iterator[Record]:
    """All records in the folders that match, such as `sub-01` or `group`, in natural order."""
    paths = root.glob(f"{folder}/**/[!.]*{RECORD_ENDING}")
    for path in sorted(paths, key=lambda path: natural_key(path.as_posix())):
        named = Stem(path.parent.relative_to(root).as_posix(), entities_in(path))
        analysis, stem = named.get("desc") or "", named.without("desc")
        if not _is_in_its_folder(stem):
            _log_stray(path.parent)
        elif path != record_path(root, analysis, stem):
            _log_stray(path)
        elif record := read_record(root, analysis, stem):
            yield record


def changed_since(root: Path, group: Record, participants: Iterable[Record]) -> list[str]:
    """The recordings behind a group's results that have since been removed or run again."""
    current = set()
    for record in participants:
        path = record_path(root, record.analysis, record.stem)
        with suppress(OSError):
            current.add((path.name, hashlib.sha256(path.read_bytes()).hexdigest()))
    changed = (name for name, digest in group.inputs if (name, digest) not in current)
    return [name.partition("_desc-")[0] for name in changed if name.endswith(RECORD_ENDING)]


def read_origin(root: Path, record: Record) -> dict[str, Any]:
    """The seed and the version, which only sidecars hold. All steps of a record share them."""
    names = [name for step in record.steps.values() for name in step.files]
    for name in reversed(names):
        if name.endswith(".json"):
            with suppress(DataError):
                sidecar = read_json(root / record.stem.folder / name)
                return {key: sidecar.get(key) for key in ("RandomSeed", "SoftwareVersion")}
    return {}


def _is_in_its_folder(stem: Stem) -> bool:
    """A copy such as `sub-01_old` beside `sub-01` would count that person twice."""
    if (subject := stem.get("sub")) is None:
        return stem.folder == "group"
    session = re.escape(stem.get("ses") or "") or "[^/_]+"
    below = f"(/ses-{session})?/i?eeg|(/.+)?/anat"
    return re.fullmatch(f"sub-{re.escape(subject)}({below})", stem.folder) is not None


@cache  # one run looks for records many times
def _log_stray(path: Path) -> None:
    log.warning("%s was ignored: it is a copy, or was renamed or moved.", path)
