"""Turns chapters into one self-contained page."""

import base64
import io
import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import jinja2
import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from bids_fcnet import __version__
from bids_fcnet.derivatives.atomic import write_bytes, write_text
from bids_fcnet.derivatives.formats import MISSING, table_text
from bids_fcnet.report.blocks import Chapter, Explorer, Link, Methods, Plot
from bids_fcnet.report.citation import citation
from bids_fcnet.report.explorer import explorer_data
from bids_fcnet.report.style import RC
from bids_fcnet.words import counted

log = logging.getLogger("bids_fcnet")
_DOTS_PER_INCH = 100
_PRINT_DOTS = 300  # of the heat maps inside vector files
# These keep a page under 15 MB, however many recordings it shows.
_FULL_SIZE_FIGURES = 90
_EXPLORER_BYTES = 5_000_000
_MOST_UNFOLDED = 3


@dataclass(frozen=True)
class Page:
    title: str
    chapters: Sequence[Chapter]
    methods: Methods
    warnings: Sequence[tuple[str, str]] = field(default=())  # the text, and where it arose
    failures: Sequence[str] = field(default=())
    # For a group: each warning of its participants, and who had it.
    inherited: Sequence[tuple[str, Sequence[Link]]] = field(default=())


def write_page(path: Path, page: Page, figure_folder: Path | None = None) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {"cell": cell_text, "citation": citation, "counted": counted}
    sections = [section for chapter in page.chapters for section in chapter.sections]
    blocks = [block for section in sections for block in section.blocks]
    counts = Counter(type(block) for block in blocks)
    dots = _DOTS_PER_INCH * min(1, (_FULL_SIZE_FIGURES / max(counts[Plot], 1)) ** 0.5)
    html = environment.get_template("page.html.j2").render(
        **vars(page),
        version=__version__,
        folded=_on_curves(page.warnings),
        kind=lambda block: type(block).__name__,
        picture=lambda plot: _picture(plot, dots, path.name, figure_folder),
        files=lambda plot: _saved_files(plot, path.parent, figure_folder),
        explorer=lambda block: explorer_data(block, _EXPLORER_BYTES // counts[Explorer]),
    )
    write_text(path, html)


def cell_text(value: object) -> str:
    """Numbers to three significant digits."""
    if isinstance(value, list | tuple):
        return ", ".join(map(cell_text, value)) or "none"
    if value is None or pd.isna(value):
        return MISSING
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        return f"{value:.0f}" if 100 <= abs(float(value)) < 1e9 else f"{value:.3g}"
    return str(value)


def _on_curves(warnings: Sequence[tuple[str, str]]) -> list[tuple[str, str]]:
    """Each family of their tests has its own caveats. Many are folded, lest they bury the rest."""
    found = [warning for warning in warnings if "small-world curves" in warning[0]]
    return found if len(found) > _MOST_UNFOLDED else []


def _picture(plot: Plot, dots: float, page: str, folder: Path | None) -> str | None:
    """A figure that fails costs only itself."""
    png, svg = io.BytesIO(), io.BytesIO()
    try:
        with mpl.rc_context(RC):
            figure = plot.draw()
            figure.set_dpi(dots)
            canvas = FigureCanvasAgg(figure)
            canvas.draw()
            _save_small(np.asarray(canvas.buffer_rgba()), png)
            if folder and plot.name:
                _save_vector(figure, svg)
    except Exception as cause:
        log.warning("%s: a figure could not be drawn (%r).", page, cause)
        log.debug("Its traceback:", exc_info=True)
        return None
    if folder and plot.name:
        write_bytes(folder / f"{plot.name}.svg", svg.getvalue())
        if plot.numbers is not None:
            write_text(folder / f"{plot.name}.tsv", table_text(plot.numbers))
    return base64.b64encode(png.getvalue()).decode()


def _saved_files(plot: Plot, root: Path, folder: Path | None) -> dict[str, str]:
    """Titles, and paths from the page."""
    if not (folder and plot.name):
        return {}
    paths = {"vector figure": folder / f"{plot.name}.svg"}
    if plot.numbers is not None:
        paths["numbers"] = folder / f"{plot.name}.tsv"
    paths |= plot.stored
    return {title: path.relative_to(root).as_posix() for title, path in paths.items()}


def _save_vector(figure: Figure, svg: io.BytesIO) -> None:
    """For a figure that has been drawn. Any layout engine, even "none", would draw it twice."""
    figure.set_layout_engine(None)
    for axes in figure.axes:
        for image in axes.images:
            image.set_interpolation("none")  # one pixel a cell, which the viewer scales
    figure.savefig(svg, format="svg", dpi=_PRINT_DOTS, metadata={"Date": None})


def _save_small(pixels: np.ndarray, png: io.BytesIO) -> None:
    """256 colours take a third of the bytes."""
    image = Image.fromarray(pixels).convert("RGB")
    image.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(png, "png")
