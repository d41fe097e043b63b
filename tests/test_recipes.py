"""The manual's `sh` blocks, which name a site's own folders and programs.

They run on a tiny dataset in place of /data. Docker, Apptainer and sbatch are stand-ins that follow
the mounts and the array, so this checks our side of each command and not those programs.
"""

import importlib
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bids_fcnet
from bids_fcnet.simulate.files import start_dataset, write_recording
from tests.execution.loopback import dask_cluster
from tests.manual import PAGES, ROOT, blocks, long_example, shell

PEOPLE = ["sub-01", "sub-02"]
STAND_INS = r"""
contained() {
    local -A mounts; local words=()
    while [[ $1 != bids_fcnet?(.sif) ]]; do
        if [[ $1 == -[vB] ]]; then IFS=: read -r host inside _ <<<"$2"; mounts[$inside]=$host; fi
        shift
    done
    for word in "${@:2}"; do words+=("${mounts[$word]:-$word}"); done
    bids_fcnet "${words[@]}"
}
docker() { if [ "$1" = run ]; then contained "$@"; fi; }
apptainer() { docker "$@"; }
sbatch() {
    local last=0 task
    while [[ $1 == --* ]]; do
        if [[ $1 == --array=0-* ]]; then last=${1#*=0-}; fi
        shift
    done
    for ((task = 0; task <= last; task++)); do
        SLURM_ARRAY_TASK_ID=$task SLURM_ARRAY_TASK_COUNT=$((last + 1)) SLURM_CPUS_PER_TASK=1 \
            SLURM_MEM_PER_NODE=6144 bash "$@" >&2 || exit
    done
    echo '17;site'
}
"""
# A word of each block, by which its test finds it. test_docs.py has those that need the demo.
COVERED = (
    *("--demo demo", "bin/pytest", "bin/bids_fcnet /data", "docker build", "apptainer build"),
    *("#SBATCH", "--parsable", "unzip", "--scheduler", "--anat-only"),
    *("tests.benchmarks\n", "tests.benchmarks.validation"),
)
RECIPES = [code for page in (ROOT / "README.md", *PAGES) for _, code in blocks(page, "sh")]


def recipe(word):
    assert word in COVERED
    (code,) = [code for code in RECIPES if word in code]
    return code


def run(word, folder):
    shell("shopt -s extglob\n" + STAND_INS + recipe(word).replace("/data/", f"{folder}/"), folder)


def finished(output):
    return sorted(path.stem for path in output.glob("*.html"))


@pytest.fixture
def site(tmp_path):
    start_dataset(tmp_path / "bids", "Noise", "", pd.DataFrame({"participant_id": PEOPLE}))
    channels, rng = {f"G{number}": "ECOG" for number in range(5)}, np.random.default_rng(0)
    for person in PEOPLE:
        entities, signals = {"sub": person[4:], "task": "rest"}, rng.normal(0, 2e-5, (5, 16 * 64))
        write_recording(tmp_path / "bids", entities, signals, 64, channels, datatype="ieeg")
    return tmp_path


def test_no_block_is_left_out():
    assert sorted(map(recipe, COVERED)) == sorted(RECIPES)


def test_the_readme_installs_and_tests_as_ci_does():
    ci = (ROOT / ".ci" / "run").read_text().replace(" --quiet", "")
    make, install, test = recipe("bin/pytest").strip().split(" && ")
    assert make.removeprefix("python3") in ci and install in ci and test in ci
    assert recipe("--demo demo").startswith(f"{make} && {install.partition(' -e ')[0]} . && ")


@long_example
def test_the_readme_and_the_containers_fill_one_folder(site):
    (site / ".venv").mkdir()
    (site / ".venv" / "bin").symlink_to(Path(sys.executable).parent)
    run("bin/bids_fcnet /data", site)
    assert finished(site / "out") == ["group", *PEOPLE]
    for word, person in zip(("docker build", "apptainer build"), PEOPLE, strict=True):
        (site / "out" / f"{person}.html").unlink()
        run(word, site)
        assert finished(site / "out") == ["group", *PEOPLE]


@long_example
def test_a_slurm_array_and_its_archives(site):
    (site / "fcnet.sbatch").write_text(recipe("#SBATCH"))
    run("--parsable", site)
    assert finished(site / "out") == ["group", *PEOPLE]
    if not shutil.which("unzip"):
        pytest.skip("needs unzip")
    for person in PEOPLE:
        others = shutil.ignore_patterns(
            "group*", ".work", *(f"{p}*" for p in PEOPLE if p != person)
        )
        shutil.copytree(site / "out", site / person / "bids_fcnet", ignore=others)
        shutil.make_archive(site / person, "zip", site / person)
    run("unzip", site)
    tables = [
        bids_fcnet.load(output).table("intrinsic", sub="group")
        for output in (site / "out", site / "merged" / "bids_fcnet")
    ]
    pd.testing.assert_frame_equal(*tables)


@long_example
def test_a_running_scheduler(site):
    with dask_cluster(site) as cluster:
        cluster.add_worker()
        code = recipe("--scheduler").replace("tcp://HOST:8786", cluster.address)
        shell(code.replace("/data/", f"{site}/"), site)
    assert finished(site / "out") == PEOPLE


def test_every_benchmark_that_the_manual_names_can_be_started():
    """They take an hour, so they are only imported. test_validation.py runs that study small."""
    text = "".join(page.read_text() for page in PAGES)
    names = set(re.findall(r"-m tests\.benchmarks\.(\w+)", text))
    names |= set(" ".join(re.findall(r"-m tests\.benchmarks ([\w ]+)", text)).split())
    names |= set(importlib.import_module("tests.benchmarks.__main__").RATIOS)
    assert {"envelope", "long_recordings", "validation", "costs"} <= names
    for name in names:
        module = importlib.import_module(f"tests.benchmarks.{name}")
        if hasattr(module, "__path__"):
            module = importlib.import_module(f"{module.__name__}.__main__")
        assert callable(module.main), name
