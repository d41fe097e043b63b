"""What the participants' stored results settle for the group, and whether their QC is theirs."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bids_fcnet.derivatives import rest
from bids_fcnet.derivatives.files import QUALITY
from bids_fcnet.derivatives.formats import plain
from bids_fcnet.derivatives.records import Record, find_records, read_origin
from bids_fcnet.errors import DataError
from bids_fcnet.execution.units import Site
from bids_fcnet.settings import NetworkSettings, Settings
from bids_fcnet.words import listing


def network_settings(stored: dict[str, Any]) -> NetworkSettings:
    networks = stored["networks"]
    return NetworkSettings(**networks | {"densities": tuple(networks["densities"])})


def on_overruled_settings(settings: Settings, stored: dict[str, Any]) -> list[str]:
    """A note if the user asked for what only the participant level can change."""
    asked = plain(replace(settings, networks=replace(settings.networks, communities=None)))
    defaults = plain(Settings())
    overruled = [
        f"{section}.{key}"
        for section in ("networks", "extras")
        for key, value in asked[section].items()
        if not any(_same(value, other[section][key]) for other in (defaults, stored))
    ]
    note = (
        f"What this run's preset or settings give for {', '.join(overruled)} had no effect: the "
        "group level keeps the participants' values. Run the participant level to change them."
    )
    return [note] if overruled else []


def check_quality_files(site: Site, records: Sequence[Record]) -> None:
    """A QC file has no atlas in its name, so the run of another atlas replaces it."""
    if foreign := [r.stem.without("atlas").name for r in records if not _has_own_quality(site, r)]:
        raise DataError(
            f"The QC files ({QUALITY}) of {listing(foreign)} no longer describe the results "
            f"of the atlas {records[0].stem.get('atlas')}: a run with another atlas and other "
            "settings or data replaced them, or they were edited or lost. Run the participant "
            "level again with this atlas and its settings, and give other settings an output "
            "folder of their own."
        )


def _same(first: Any, second: Any) -> bool:
    """The order of a list, such as the measures, means nothing."""
    return sorted(first) == sorted(second) if isinstance(first, list) else first == second


def _has_own_quality(site: Site, record: Record) -> bool:
    """Or that of another atlas, if it was made from the same data in the same way."""
    root, path = site.output, record.stem.without("atlas").path(site.output, QUALITY)
    digest = site.cache.file_digest(path)
    if record.digests.get(path.name, digest) == digest:
        return True
    beside = find_records(root, Path(record.stem.folder).parts[0])
    if not any(r.digests.get(path.name) == digest and r.inputs == record.inputs for r in beside):
        return False
    quality = rest.RestFiles(root, record.stem).quality()
    same_origin = read_origin(root, record).items() <= quality.items()
    return same_origin and _behind_quality(quality["Settings"]) == _behind_quality(record.settings)


def _behind_quality(settings: dict[str, Any]) -> tuple[Any, ...]:
    return settings["cleaning"], settings["head"], settings["sources"]["regularisation"]
