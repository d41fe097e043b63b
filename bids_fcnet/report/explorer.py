"""Packs matrices for the explorer in the page."""

import base64
from typing import Any

import numpy as np

from bids_fcnet.report.blocks import Explorer
from bids_fcnet.report.style import PALETTE, colour_limits

_LEVELS, _UNDEFINED = 254, 255


def explorer_data(explorer: Explorer, max_bytes: int) -> dict[str, Any]:
    """The first views, as many as fit in `max_bytes`, and at least one."""
    n = len(explorer.nodes)
    defined = [view for view in explorer.views if not np.isnan(view[2]).all()]
    fitting = max(1, max_bytes // (2 * n * n // 3 + 8 * n))
    views = [_view(*view) for view in defined[:fitting]]
    left_out = len(defined) - len(views)
    ordered = sorted(views, key=lambda view: view["rank"])
    return {
        "nodes": list(explorer.nodes),
        "palette": PALETTE,
        "views": ordered,
        "leftOut": left_out,
    }


def _view(rank: float, name: str, matrix: np.ndarray, communities: np.ndarray) -> dict[str, Any]:
    values = matrix[np.triu_indices(len(matrix), 1)]
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    codes = np.round((values - low) / ((high - low) or 1) * _LEVELS)
    return {
        "rank": rank,
        "name": name,
        "low": low,
        "high": high,
        "reach": float(colour_limits(values, symmetric=True)[1]),
        "codes": base64.b64encode(np.nan_to_num(codes, nan=_UNDEFINED).astype(np.uint8)).decode(),
        "communities": list(map(int, communities)),
        "order": np.argsort(communities, kind="stable").tolist(),
    }
