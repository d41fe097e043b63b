"""The manual's examples run as they stand, and its links lead somewhere."""

import doctest
import importlib
import json
import re
import shutil

import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import bids_fcnet
from bids_fcnet.settings_file import load_settings
from tests.manual import PAGES, ROOT, blocks, long_example, shell
from tests.settings_page import PAGE, page_text

MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in sorted((ROOT / "bids_fcnet").rglob("*.py"))
    if ">>> " in path.read_text()
]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The README's command, but for the installation."""
    folder = tmp_path_factory.mktemp("manual")
    (command,) = re.findall(r"bin/(bids_fcnet --demo \w+)", (ROOT / "README.md").read_text())
    return folder / "demo", shell(command, folder)


def test_the_demo_brings_back_the_planted_communities(demo):
    folder, printed = demo
    results = bids_fcnet.load(folder / "derivatives")
    planted = pd.read_csv(folder / "bids" / "sourcedata" / "communities.tsv", sep="\t")["community"]
    found = results.table("wsbm", sub="group").groupby("network")["community"]
    scores = {name: adjusted_rand_score(planted, labels) for name, labels in found}
    # The regions at the borders of communities, and the deep ones, hold a mixture.
    assert scores["broadband"] > 0.7
    assert re.search(rf"broadband +{scores['broadband']:.2f}", printed)
    heads = [results.metadata("preproc", sub=label)["HeadModel"] for label in ("01", "02")]
    assert heads == ["fem", "template"]


@long_example
def test_heads_alone(demo, tmp_path):
    """At the demo's preset, so that its head is reused."""
    ((_, command),) = blocks(ROOT / "docs" / "head-models.md", "sh")
    folder = shutil.copytree(demo[0], tmp_path / "demo")
    shell(f"{command.strip()} --preset quick", folder)
    assert "Lead field of task-rest" in (folder / "derivatives" / "sub-01.html").read_text()


@long_example
@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "bash", "python")], ids=lambda p: p.name
)
def test_examples_run(page, tmp_path, request):
    if "--demo demo" in page.read_text():
        shutil.copytree(request.getfixturevalue("demo")[0], tmp_path / "demo")
    # Python blocks that follow one another share their names, as cells of a notebook do.
    cells = []
    for language, code in [*blocks(page, "bash", "python"), ("bash", "")]:
        if language == "python":
            cells.append(code)
            continue
        (tmp_path / "cells.py").write_text("\n".join(cells))
        shell(f"python cells.py\n{code}", tmp_path)
        cells = []


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "toml", "json")], ids=lambda p: p.name
)
def test_settings_and_filters_are_valid(page, tmp_path):
    for language, code in blocks(page, "toml", "json"):
        (tmp_path / "example").write_text(code)
        assert load_settings(tmp_path / "example") if language == "toml" else json.loads(code)


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for page in (ROOT / "README.md", *PAGES):
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES if f"(docs/{page.name})" not in readme] == []


def test_the_settings_page_is_current():
    assert PAGE.read_text() == page_text(), "Run: python -m tests.settings_page"


def test_the_public_names_are_those_that_the_manual_promises():
    rows = re.findall(
        r"^\| `(bids_fcnet\.?\w*)` \| (.*) \|$", (ROOT / "docs/python.md").read_text(), re.M
    )
    promised = {
        name: set(re.findall(r"`(\w+)`", names)) for name, names in rows if name != "bids_fcnet.run"
    }
    packages = [path.parent for path in (ROOT / "bids_fcnet").rglob("__init__.py")]
    modules = [importlib.import_module(".".join(p.relative_to(ROOT).parts)) for p in packages]
    public = {m.__name__: set(m.__all__) for m in modules if hasattr(m, "__all__")}
    assert public == promised


@pytest.mark.parametrize("name", MODULES)
def test_docstring_examples_run(name):
    result = doctest.testmod(importlib.import_module(name))
    assert result.attempted > 0
    assert result.failed == 0
