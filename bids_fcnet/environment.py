"""What must be settled before NumPy, numba, matplotlib or pybids is imported."""

import os
import shutil
import stat
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

# The image holds compiled kernels here, as <build>/<processor level>.
KERNELS = Path(sys.prefix) / "share" / "bids_fcnet" / "kernels"
CPU_INFO = Path("/proc/cpuinfo")
_V3 = {"avx", "avx2", "bmi1", "bmi2", "f16c", "fma", "abm", "movbe", "xsave"}
PROCESSOR_LEVELS = {
    "x86-64-v4": _V3 | {"avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl"},
    "x86-64-v3": _V3,
    "generic": set(),
}
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
_CACHE_VARIABLES = ("NUMBA_CACHE_DIR", "MPLCONFIGDIR", "DENO_DIR", "XDG_CACHE_HOME")


def prepare_environment() -> None:
    # Cores are spent on our own threads and processes, whose number changes no result.
    threads = dict.fromkeys(_THREAD_VARIABLES, "1")
    if "numba" in sys.modules:
        del threads["NUMBA_NUM_THREADS"]  # it refuses a change once it has started its threads
    os.environ.update(threads, NUMBA_THREADING_LAYER="workqueue")  # the one that allows a fork
    # None of MNE's kernels is on a hot path here, and compiling them takes 20 s or more.
    os.environ.setdefault("MNE_USE_NUMBA", "false")
    # In a container the user may have no home, and the installation may be read-only.
    if not any(map(_is_writable, (os.environ.get("TMPDIR"), "/tmp", "/var/tmp"))):
        os.environ["TMPDIR"] = "/dev/shm"
    if not _is_writable(os.environ.get("HOME")):
        os.environ["HOME"] = str(_scratch_home())
    for name in _CACHE_VARIABLES:
        if name in os.environ and not _is_writable(os.environ[name], create=True):
            os.environ[name] = str(_scratch_home() / name.lower())
    if "NUMBA_CPU_NAME" not in os.environ and (kernels := _shipped_kernels()):
        with suppress(OSError):
            os.environ["NUMBA_CACHE_DIR"] = str(_writable_copy(kernels))
            os.environ.update(NUMBA_CPU_NAME=kernels.name, NUMBA_CPU_FEATURES="")


def processor_levels() -> list[str]:
    """Those that this processor can run, the best first."""
    flags: set[str] = set()
    with suppress(OSError), CPU_INFO.open() as lines:
        flags = set(next((line for line in lines if line.startswith("flags")), "").split())
    return [level for level, needed in PROCESSOR_LEVELS.items() if needed <= flags]


def _shipped_kernels() -> Path | None:
    """For a level of processors: what numba caches by itself fits one model only."""
    folders = (folder for level in processor_levels() for folder in KERNELS.glob(f"*/{level}"))
    return next(folders, None)


def _writable_copy(kernels: Path) -> Path:
    """Numba reads no cache that it cannot write to."""
    copy = _scratch_home() / f"kernels-{kernels.parent.name}-{kernels.name}"
    if not copy.exists():
        with tempfile.TemporaryDirectory(dir=copy.parent) as staging:
            staged = shutil.copytree(kernels, Path(staging, "k"), copy_function=shutil.copyfile)
            # Another job may have been quicker.
            with suppress(OSError):
                staged.rename(copy)
    return copy


def _is_writable(folder: str | None, *, create: bool = False) -> bool:
    if not folder:
        return False
    try:
        if create:
            Path(folder).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _scratch_home() -> Path:
    """One for each user, so that later runs find the compiled kernels. Code is loaded from it."""
    home = Path(tempfile.gettempdir()) / f"bids_fcnet-{os.getuid()}"
    with suppress(FileExistsError):
        home.mkdir(mode=0o700)
    state = home.lstat()
    private = state.st_uid == os.getuid() and not state.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return home if private and stat.S_ISDIR(state.st_mode) else Path(tempfile.mkdtemp())
