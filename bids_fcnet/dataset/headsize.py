"""Brings coordinates to metres, judging by the size of a head and not by the declared unit."""

from dataclasses import replace

import numpy as np

from bids_fcnet.dataset.montages import Cap
from bids_fcnet.dataset.remarks import Remarks
from bids_fcnet.words import listing

_UNITS = {"mm": 1e-3, "m": 1.0, "cm": 1e-2}
_HEAD_RADII = (0.045, 0.14)  # a newborn's to a large adult's, with room for a poor fit
_STANDARD_RADIUS = 0.095
# How far the furthest contact lies from the origin, be that the commissure or an image's corner.
_CONTACT_REACH = (0.012, 0.45)


class UnusablePositionsError(Exception):
    """Its message completes "The positions in <file> were not used: ..."."""


def fit_sphere(points: np.ndarray) -> tuple[np.ndarray, float]:
    """Centre and radius, by linear least squares."""
    mean = points.mean(axis=0)
    centred = points - mean
    squares = (centred**2).sum(axis=1)
    centre = np.linalg.lstsq(2 * centred, squares - squares.mean(), rcond=None)[0]
    return mean + centre, float(np.linalg.norm(centred - centre, axis=1).mean())


def is_spherical(points: np.ndarray) -> bool:
    centre, radius = fit_sphere(points)
    return bool(np.linalg.norm(points - centre, axis=1).std() < 0.005 * radius)


def without_positions(cap: Cap, wrong: np.ndarray, reason: str, remarks: Remarks) -> Cap:
    if wrong.any():
        names = listing(np.array(cap.names)[wrong].tolist())
        remarks.warnings.append(f"The positions of {names} {reason} and were dropped.")
    return replace(cap, positions=np.where(wrong[:, None], np.nan, cap.positions))


def scalp_in_metres(cap: Cap, unit: str, file: str, remarks: Remarks) -> Cap:
    if len(np.unique(cap.positions[cap.placed], axis=0)) < 4:
        raise UnusablePositionsError("fewer than four channels have a position of their own")
    spread = np.linalg.norm(cap.positions - np.nanmedian(cap.positions, axis=0), axis=1)
    far = spread > 4 * np.nanmedian(spread)
    cap = without_positions(cap, far, f"in {file} lie far from the head", remarks)
    points = cap.positions[cap.placed]
    extents = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    # A ring of electrodes shows neither the size of the head nor which side is up.
    if extents[2] <= 0.12 * extents[0]:
        raise UnusablePositionsError("they lie in or near one plane")
    centre, radius = fit_sphere(points)
    scale = _scalp_scale(radius, unit, file, remarks)
    offset = np.abs(np.linalg.norm(cap.positions - centre, axis=1) / radius - 1)
    if np.nanmedian(offset) > 0.15:
        raise UnusablePositionsError("they do not have the shape of a head")
    cap = without_positions(cap, offset > 0.6, f"in {file} lie off the scalp", remarks)
    return Cap(cap.names, cap.positions * scale, _scaled_landmarks(cap.landmarks, scale, radius))


def _scalp_scale(radius: float, unit: str, file: str, remarks: Remarks) -> float:
    for name, scale in _UNITS.items():
        if _HEAD_RADII[0] <= radius * scale <= _HEAD_RADII[1]:
            if name != unit.casefold():
                declared = f", not the declared {unit}" if unit else ""
                remarks.repairs.append(
                    f"By the size of the head, the positions in {file} are in {name}{declared}."
                )
            return scale
    on_unit_sphere = abs(radius - 1) < 0.02
    finding = "lie on a unit sphere" if on_unit_sphere else f"have the odd radius {radius:.3g}"
    (remarks.repairs if on_unit_sphere else remarks.warnings).append(
        f"The positions in {file} {finding} and were scaled to a head of "
        f"{_STANDARD_RADIUS * 1000:g} mm radius."
    )
    return _STANDARD_RADIUS / radius


def _scaled_landmarks(
    landmarks: np.ndarray | None, scale: float, radius: float
) -> np.ndarray | None:
    """Landmarks have a unit of their own; the ears are a little under one diameter apart."""
    if landmarks is None:
        return None
    width = np.linalg.norm(landmarks[2] - landmarks[1])
    return landmarks * scale * 10.0 ** round(np.log10(1.7 * radius / width))


def contacts_in_metres(cap: Cap, unit: str, file: str, remarks: Remarks) -> np.ndarray:
    if not cap.placed.any():
        raise UnusablePositionsError("no contact of this recording has x, y and z")
    reach = np.quantile(np.linalg.norm(cap.positions[cap.placed], axis=1), 0.9)
    for name in sorted(_UNITS, key=lambda name: name != unit.casefold()):
        if _CONTACT_REACH[0] <= reach * _UNITS[name] <= _CONTACT_REACH[1]:
            if name != unit.casefold():
                declared = f", not the declared {unit}" if unit else ""
                remarks.repairs.append(
                    f"By the size of a brain, the positions in {file} are in {name}{declared}."
                )
            return cap.positions * _UNITS[name]
    raise UnusablePositionsError("they fit a brain in neither m, cm nor mm")
