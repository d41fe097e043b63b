import re
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest

import bids_fcnet
from bids_fcnet.report.blocks import (
    Bullets,
    Chapter,
    Explorer,
    Facts,
    Methods,
    Plot,
    Section,
    Table,
)
from bids_fcnet.report.page import Page, write_page
from bids_fcnet.report.style import new_figure
from tests.report.browser import visit

POINT_AT_A_CELL = """
const figure = document.querySelector(".explorer"), menu = figure.querySelector("select");
menu.selectedIndex = [...menu.options].findIndex((option) => option.text === "%s");
menu.dispatchEvent(new Event("change"));
const canvas = figure.querySelector("canvas"), box = canvas.getBoundingClientRect();
const at = {clientX: box.left + 0.8 * box.width, clientY: box.top + 0.1 * box.height};
canvas.dispatchEvent(new PointerEvent("pointermove", at));
return figure.querySelector("output").textContent;
"""
MARKUP = '</script><img src=x onerror="faults.push(1)"> $\\frac$ {{ 1 + 1 }}'


def page_of(*blocks):
    chapter = Chapter(MARKUP, [MARKUP], [Section(MARKUP, blocks)])
    return Page(MARKUP, [chapter], Methods([MARKUP], []), [(MARKUP, MARKUP)], [MARKUP])


def titled_figure():
    figure = new_figure(1)
    figure.suptitle(MARKUP)
    return figure


@pytest.mark.parametrize(("page", "subject"), [("sub-01.html", "01"), ("group.html", "group")])
def test_pages_work_offline_and_the_explorer_reads_the_stored_value(
    small_study, tmp_path, page, subject
):
    path = small_study.output / page
    assert path.stat().st_size < 15e6
    assert not re.search(r"could not be (drawn|shown)|(src|href)=.http", path.read_text())
    seen = visit(path, tmp_path, POINT_AT_A_CELL % "16 Hz")
    assert (seen.faults, seen.requests) == ([], [])
    pattern = r"(\S+) \(community (\d)\) and (\S+) \(community (\d)\): (\S+)"
    row, row_community, column, column_community, value = re.fullmatch(pattern, seen.value).groups()
    results = bids_fcnet.load(small_study.output)
    stored = results.matrix("envelope", 16, sub=subject).loc[row, column]
    assert float(value) == pytest.approx(stored, abs=0.007)
    partition = results.table("wsbm", sub=subject).query("network == '16Hz'").set_index("node")
    assert partition["community"][[row, column]].tolist() == [
        int(row_community),
        int(column_community),
    ]
    assert row_community < column_community


def test_markup_in_labels_stays_text(tmp_path):
    views = [(1.0, "one", np.arange(100.0).reshape(10, 10), np.repeat([1, 2], 5))]
    blocks = (
        MARKUP,
        Plot(titled_figure, MARKUP),
        Table(pd.DataFrame({MARKUP: [MARKUP]}), MARKUP),
        Facts({MARKUP: [MARKUP]}),
        Bullets([MARKUP]),
        Explorer([MARKUP] * 10, views, MARKUP),
    )
    write_page(tmp_path / "page.html", page_of(*blocks))
    html = (tmp_path / "page.html").read_text()
    assert (html.count("<img"), html.count("could not be drawn")) == (1, 0)
    seen = visit(tmp_path / "page.html", tmp_path, POINT_AT_A_CELL % "one")
    assert seen.faults == []
    assert seen.value.startswith(MARKUP)


def test_the_watcher_sees_an_error(tmp_path):
    (tmp_path / "broken.html").write_text("<html><head></head><body><script>x()</script></body>")
    assert "x is not defined" in visit(tmp_path / "broken.html", tmp_path).faults[0]


def test_a_failed_figure_costs_only_itself_and_the_others_are_saved(tmp_path, caplog):
    numbers = pd.DataFrame({"x": [1]})
    plots = (Plot(lambda: 1 / 0, "", "broken"), Plot(titled_figure, "", "fine", numbers))
    write_page(tmp_path / "page.html", page_of(*plots), tmp_path / "figures")
    html = (tmp_path / "page.html").read_text()
    assert (html.count("<img"), html.count("could not be drawn")) == (1, 1)
    assert "ZeroDivisionError" in caplog.text
    assert sorted(path.name for path in (tmp_path / "figures").iterdir()) == [
        "fine.svg",
        "fine.tsv",
    ]


def test_methods_say_what_ran_and_every_citation_has_its_reference(small_study):
    text, references = (
        (small_study.output / "logs" / "CITATION.md").read_text().split("## References")
    )
    for fact in ("Schaefer100", "fitted 2 times", "weighted phase lag", "boundary-element"):
        assert fact in text
    assert "finite-element" not in text
    assert "mask" not in text  # which takes three people
    # Carriers above the rate / 3.24 have no result.
    for fact in ("32 channels, sampled at 128 Hz.", "at 20 carriers, from 1.41 to 38.1 Hz"):
        assert fact in text
    cited = set(re.findall(r"([A-Z][\w-]+)(?: et al\.| and [A-Z]\w+)? \(?((?:19|20)\d\d)", text))
    assert cited == set(re.findall(r"^- ([\w-]+),.*? \((\d{4})\)", references, re.MULTILINE))
    assert (small_study.output / "logs" / "CITATION.bib").read_text().count("@article") == len(
        cited
    )


def test_links_lead_to_files_and_every_group_figure_has_its_numbers(small_study):
    html = (small_study.output / "group.html").read_text()
    targets = re.findall(r'href="(?!#|data:)([^"]+)"', html)
    assert "./sub-01.html" in targets
    assert [name for name in targets if not (small_study.output / unquote(name)).is_file()] == []
    figures = re.findall(r"<img .*?</figcaption>", html, re.DOTALL)
    assert len(figures) > 20
    assert all('.svg"' in figure and '.tsv"' in figure for figure in figures)


def test_many_warnings_on_curves_are_folded_and_none_is_lost(tmp_path):
    texts = [f"The small-world curves of task {n} differ." for n in range(5)] + ["Caps are mixed."]
    write_page(tmp_path / "page.html", Page("", [], Methods([], []), [(t, "") for t in texts]))
    script = """const box = document.querySelector("#warnings"), shut = box.innerText;
        box.querySelector("details").open = true;
        return [shut, box.innerText];"""
    shut, opened = visit(tmp_path / "page.html", tmp_path, script).value
    assert [text in shut for text in texts] == [False] * 5 + [True]
    assert "Read these 5" in shut and all(opened.count(text) == 1 for text in texts)
