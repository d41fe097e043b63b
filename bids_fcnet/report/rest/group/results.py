"""The stored results that one chapter shows, and the words in which findings are put."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bids_fcnet.connectivity.bands import CARRIERS, carrier_index
from bids_fcnet.derivatives import formats, rest
from bids_fcnet.derivatives.rest_group import ALPHA, contrast_tail
from bids_fcnet.report.blocks import Plot, Table
from bids_fcnet.report.rest.figures import CURVE_TITLES, network_title
from bids_fcnet.words import series

MOTIF_NAMES = {
    "assortative": "assortative",
    "core_periphery": "core-periphery",
    "disassortative": "disassortative",
}
_TEXT = ("participant_id", "task", "node", "name", "level")
_STATISTICS = ("statistic", "df", "df2", "estimate", "effect_size", "n", "p", "p_corrected")
_TITLES = {
    "frequency": "Carrier (Hz)",
    "across": "Compared across",
    "of": "For",
    "df": "df",
    "df2": "Error df",
    "n": "People",
    "p": "p",
    "p_corrected": "Corrected p",
    "reason": "Why undefined",
}


@dataclass(frozen=True)
class Results:
    """The files under one stem; with `contrast`, those of the contrast of that name."""

    files: rest.RestFiles
    nodes: pd.DataFrame
    contrast: str = ""

    @property
    def centres(self) -> np.ndarray:
        return self.nodes[["x", "y", "z"]].to_numpy(float)

    def tail(self, tail: str) -> str:
        return contrast_tail(self.contrast, tail) if self.contrast else tail

    def table(self, tail: str) -> pd.DataFrame:
        return formats.read_table(self.files.path(self.tail(tail)), text=_TEXT)

    def figure_name(self, name: str) -> str:
        stem = self.files.stem
        return "_".join(filter(None, (stem.name, rest.measure_of(stem), self.contrast, name)))

    def plot(
        self,
        name: str,
        caption: str,
        draw: Callable[..., Figure],
        numbers: pd.DataFrame,
        *more: Any,
    ) -> Plot:
        return Plot(partial(draw, numbers, *more), caption, self.figure_name(name), numbers)


def significant(tests: pd.DataFrame, sign: int = 0) -> pd.DataFrame:
    """The rows that survive their correction; with `sign`, those whose estimate has it."""
    passed = tests[tests["p_corrected"] <= ALPHA]
    return passed[sign * passed["estimate"] > 0] if sign else passed


def shown_tests(tests: pd.DataFrame, labels: Iterable[str], caption: str) -> Table:
    """Without the columns that are empty throughout."""
    frame = tests[[*labels, *_STATISTICS, "reason"]].dropna(axis=1, how="all")
    if "reason" in frame:
        frame["reason"] = frame["reason"].astype(object).fillna("")
    for name in {"measure", "motif", "network", "of"} & set(frame):
        frame[name] = frame[name].map(_in_words)
    titles = {name: name.replace("_", " ").capitalize() for name in frame} | _TITLES
    return Table(frame.rename(columns=titles), caption)


def _in_words(label: str) -> str:
    return (MOTIF_NAMES | CURVE_TITLES).get(label, network_title(label))


def carrier_words(frequencies: Iterable[float]) -> str:
    """
    >>> carrier_words([2, 8, 9.51, 11.3])
    '2 and 8 to 11.3 Hz'
    """
    places, runs = sorted({carrier_index(frequency) for frequency in frequencies}), []
    for _, members in groupby(enumerate(places), key=lambda pair: pair[1] - pair[0]):
        run = [f"{CARRIERS[place]:.3g}" for _, place in members]
        runs += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else run
    return f"{series(runs)} Hz"


def motif_words(tests: pd.DataFrame) -> str:
    by_motif = tests.groupby("motif", sort=False)["network"]
    return series(
        f"{MOTIF_NAMES[name]} ({', '.join(map(network_title, rows))})" for name, rows in by_motif
    )


def finding(
    subject: str,
    tests: pd.DataFrame,
    directions: tuple[str, str],
    where: Callable[[pd.DataFrame], str],
    otherwise: str = "no significant difference",
) -> str:
    """One sentence on a family of tests; `directions` word a positive and a negative estimate."""
    if tests["p_corrected"].isna().all():
        return f"{subject} could not be tested: {tests['reason'].mode()[0]}."
    sides = zip(directions, (significant(tests, 1), significant(tests, -1)), strict=True)
    parts = [f"{direction} {where(rows)}" for direction, rows in sides if len(rows)]
    return f"{subject}: {'; '.join(parts) or otherwise}."


def at_carriers(tests: pd.DataFrame) -> str:
    return f"at {carrier_words(tests['frequency'])}"


def for_motifs(tests: pd.DataFrame) -> str:
    return f"for {motif_words(tests)}"
