"""Where each channel sits: from electrodes.tsv, else the signal file, else a standard montage."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import procrustes

from bids_fcnet.dataset.electrodes import Electrodes, read_electrodes
from bids_fcnet.dataset.headframe import fits_names, in_landmark_frame, orient
from bids_fcnet.dataset.headsize import (
    UnusablePositionsError,
    contacts_in_metres,
    is_spherical,
    scalp_in_metres,
)
from bids_fcnet.dataset.labels import pair_of
from bids_fcnet.dataset.montages import TEMPLATE_MONTAGE, Cap, cap_for_names, montage_for_names
from bids_fcnet.dataset.recording import Recording
from bids_fcnet.dataset.remarks import Remarks
from bids_fcnet.words import listing

_COPIED_MONTAGES = ("colin27_1005",)  # what MNE, FieldTrip and EEGLAB have long exported
_MOST_COPY_DISPARITY = 1e-4  # Procrustes: 1 % of the cap's spread, or 0.8 mm


@dataclass(frozen=True)
class Placement:
    cap: Cap
    source: str = "none"
    measured: bool = False
    space: str = ""


def place_channels(
    recording: Recording, names: Sequence[str], in_signal: Electrodes | None, remarks: Remarks
) -> Placement:
    """Positions of the brain channels `names`, in metres. Sources are never mixed."""
    best, best_remarks = Placement(Cap(tuple(names), np.full((len(names), 3), np.nan))), Remarks()
    tried = []
    for placement, own_remarks in _placements(recording, names, in_signal, remarks):
        tried.append(placement)
        if placement.cap.placed.sum() > best.cap.placed.sum():
            best, best_remarks = placement, own_remarks
        if 2 * best.cap.placed.sum() > len(names):
            break
    remarks.warnings += [
        f"The positions from the {other.source} cover {other.cap.placed.sum()} of {len(names)} "
        "channels and were not used."
        for other in tried
        if other is not best
    ]
    remarks.extend(best_remarks)
    if not best.cap.placed.any():
        remarks.warnings.append("No channel has a position.")
    elif not best.cap.placed.all():
        lacking = listing(np.array(names)[~best.cap.placed].tolist())
        remarks.warnings.append(f"These channels have no position: {lacking}.")
    return best


def _placements(
    recording: Recording, names: Sequence[str], in_signal: Electrodes | None, remarks: Remarks
) -> Iterator[tuple[Placement, Remarks]]:
    """Each usable source in order of preference, with the remarks that hold if it is chosen."""
    scalp = recording.datatype == "eeg"
    sources = {"electrodes.tsv": read_electrodes(recording, remarks)}
    if scalp and in_signal and in_signal.for_channels(names, scalp).placed.any():
        sources["signal file"] = in_signal
    for source, electrodes in sources.items():
        if electrodes is not None:
            own = Remarks()
            try:
                placement = (_on_scalp if scalp else _in_brain)(electrodes, names, own)
            except UnusablePositionsError as reason:
                remarks.warnings.append(
                    f"The positions in {electrodes.file} were not used: {reason}."
                )
            else:
                yield replace(placement, source=source), own
    if scalp and (montage := montage_for_names(names)):
        own = Remarks()
        sentence = f"Positions are those of the standard montage {montage}"
        if montage == TEMPLATE_MONTAGE:
            own.repairs.append(f"{sentence}.")
        else:
            own.warnings.append(
                f"{sentence}, a guess from the channel names. "
                "Add an electrodes.tsv if the cap had another layout."
            )
        yield Placement(_template(montage, names), f"montage {montage}"), own


def _template(montage: str, names: Sequence[str]) -> Cap:
    cap = cap_for_names(montage, names)
    return cap if cap.landmarks is None else in_landmark_frame(cap, cap.landmarks)


def _on_scalp(electrodes: Electrodes, names: Sequence[str], remarks: Remarks) -> Placement:
    cap = electrodes.for_channels(names, scalp=True)
    cap = scalp_in_metres(cap, electrodes.unit, electrodes.file, remarks)
    montage = montage_for_names(names)
    template = _template(montage, names) if montage else None
    if template is not None and not fits_names(cap, template):
        if montage == TEMPLATE_MONTAGE:
            raise UnusablePositionsError("the electrodes do not lie where their names say")
        template = None  # numbered sockets can be wired to any layout
    cap = orient(cap, electrodes.system, template, electrodes.file, remarks)
    standards = [cap_for_names(name, names) for name in (*_COPIED_MONTAGES, montage) if name]
    idealised = is_spherical(cap.positions[cap.placed]) or any(_is_copy(cap, s) for s in standards)
    return Placement(cap, measured=not idealised)


def _is_copy(cap: Cap, standard: Cap) -> bool:
    shared = cap.placed & standard.placed
    if shared.sum() < max(4, cap.placed.sum() / 2):
        return False
    return procrustes(cap.positions[shared], standard.positions[shared])[2] < _MOST_COPY_DISPARITY


def _in_brain(electrodes: Electrodes, names: Sequence[str], remarks: Remarks) -> Placement:
    if "pixels" in (electrodes.system.casefold(), electrodes.unit.casefold()):
        raise UnusablePositionsError("they are pixels of a picture")
    cap = electrodes.for_channels(names, scalp=False)
    pairs = {
        i: pair for i, name in enumerate(names) if (pair := pair_of(name)) and not cap.placed[i]
    }
    for index, pair in pairs.items():
        cap.positions[index] = electrodes.for_channels(pair, scalp=False).positions.mean(axis=0)
    if cap.placed[list(pairs)].any():
        remarks.repairs.append("Bipolar channels were placed midway between their two contacts.")
    positions = contacts_in_metres(cap, electrodes.unit, electrodes.file, remarks)
    return Placement(Cap(cap.names, positions), measured=True, space=electrodes.system or "Other")
