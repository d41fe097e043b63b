"""What a page is made of. Every string is plain text, which the template escapes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Plot:
    """Drawn when the page is. The caption says what good and bad look like.

    With a `name`, the group level also saves it as a vector file, and `numbers` as a table.
    `stored` are tables in the output that already hold its numbers, each under a title.
    """

    draw: Callable[[], Figure]
    caption: str
    name: str | None = None
    numbers: pd.DataFrame | None = None
    stored: Mapping[str, Path] = field(default_factory=dict)


@dataclass(frozen=True)
class Link:
    """A cell of a table that leads to another page in the same folder."""

    text: str
    page: str


@dataclass(frozen=True)
class Table:
    frame: pd.DataFrame
    caption: str = ""


@dataclass(frozen=True)
class Facts:
    items: Mapping[str, object]


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Explorer:
    """Matrices to pick from and point at, the most important first.

    A view is its rank in the menu, its name, the matrix, and each node's community (0 for none).
    """

    nodes: Sequence[str]
    views: Sequence[tuple[float, str, np.ndarray, np.ndarray]]
    caption: str


Block = str | Plot | Table | Facts | Bullets | Explorer


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Chapter:
    """One unit's results. `summary`, a sentence or three, stands at the top of the page."""

    title: str
    summary: Sequence[str]
    sections: Sequence[Section]


@dataclass(frozen=True)
class Reference:
    authors: str  # "Hipp, J. F. and Hawellek, D. J. and others", as in BibTeX
    year: int
    title: str
    journal: str
    doi: str | None = None


@dataclass(frozen=True)
class Methods:
    """Paragraphs that cite by author and year, and what they cite."""

    paragraphs: Sequence[str]
    references: Sequence[Reference]
