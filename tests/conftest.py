import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from bids_fcnet.environment import prepare_environment

prepare_environment()
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

SHARED = Path(os.environ.get("BIDS_FCNET_SHARED", Path(__file__).parents[2] / "shared"))


@pytest.fixture(scope="session")
def shared():
    """The folder of reference values and real recordings that lies beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("needs ../shared")
    return SHARED


@pytest.fixture(scope="session")
def reference(shared):
    """Load `reference/rest/<name>.npz` as a dictionary."""
    import numpy as np

    def load(name):
        with np.load(shared / "reference" / "rest" / f"{name}.npz") as arrays:
            return dict(arrays)

    return load


@pytest.fixture(scope="session")
def small_study(tmp_path_factory):
    """Two simulated people through both levels of the rest analysis. Tests must not change it."""
    from bids_fcnet.run import main
    from bids_fcnet.simulate import simulate_rest_study

    root = tmp_path_factory.mktemp("small_study")
    flags = ["--atlas", "Schaefer100", "--communities", "3", "--measures", "wpli"]
    study = SimpleNamespace(
        bids=root / "bids", output=root / "out", work=root / "work", flags=flags
    )
    simulate_rest_study(study.bids, n_participants=2, n_channels=32, seconds=45, sfreq=128)
    for level in ("participant", "group"):
        command = [study.bids, study.output, level, "--work-dir", study.work, *flags]
        assert main([*map(str, command), "--preset", "quick", "--nprocs", "1"]) == 0
    return study


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    """A file's tests share costly fixtures, so they stay on one worker; so do a study's."""
    from xdist.scheduler import LoadFileScheduling

    class Scheduling(LoadFileScheduling):
        def _split_scope(self, nodeid):
            path = super()._split_scope(nodeid)
            return "small_study" if path in sharing else path

    files = Path(__file__).parent.rglob("test_*.py")
    uses = (path for path in files if "small_study" in path.read_text())
    sharing = {path.relative_to(config.rootpath).as_posix() for path in uses}
    return Scheduling(config, log)
