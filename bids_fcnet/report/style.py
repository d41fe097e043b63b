"""The look that all figures share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

# Okabe and Ito's colours, then Tol's muted ones: both are safe for colour-blind readers.
PALETTE = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#000000"),
    *("#332288", "#999933", "#882255", "#44AA99", "#DDCC77", "#AA4499", "#117733", "#999999"),
)
SEQUENTIAL = "viridis"
DIVERGING = "RdBu_r"
PAGE_WIDTH = 10.0  # inches
RC: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "figure.constrained_layout.w_pad": 0.07,
    "legend.frameon": False,
    "image.interpolation": "nearest",
    # A user's label between dollar signs is no formula. So log axes need plain tick labels.
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "bids_fcnet",
}


def new_figure(height: float, width: float = PAGE_WIDTH) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def frequency_axis(axes: Axes, label: str = "Carrier (Hz)") -> None:
    """Octaves along x."""
    axes.set_xscale("log", base=2)
    low, high = axes.get_xlim()
    ticks = [tick for tick in 2 ** np.arange(9) if low <= tick <= high]
    axes.set_xticks(ticks, [str(tick) for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlabel(label)


def colour_limits(values: np.ndarray, *, symmetric: bool = False) -> tuple[float, float]:
    """The 1st and 99th percentile of the defined values."""
    defined = np.asarray(values)[np.isfinite(values)]
    low, high = np.percentile(defined, [1, 99]) if defined.size else (0.0, 1.0)
    reach = max(abs(low), abs(high))
    return (-reach, reach) if symmetric else (low, high)
