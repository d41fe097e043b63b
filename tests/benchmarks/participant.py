"""Time and peak memory of whole participant runs, started as a user would start them."""

import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from unittest.mock import patch

import numpy as np
import psutil

from bids_fcnet.simulate import simulate_rest_study
from tests.benchmarks.envelope import SECONDS, SFREQ, peer_seconds_a_carrier

_VARIANTS = (["--no-baseline"], ["--preset", "paper"])
_STAGE = re.compile(r" INFO sub-01\S*: ([a-z][a-z -]+)$| INFO (Analyses): 1 of 1")


@dataclass
class Measured:
    seconds: dict
    megabytes: dict

    def __str__(self):
        return f"{sum(self.seconds.values()):.0f} s, {max(self.megabytes.values()):.0f} MB"


def tree_megabytes(process):
    """Pages that forked workers share count once."""
    total = 0
    for member in (process, *process.children(recursive=True)):
        with suppress(psutil.Error):
            memory = member.memory_full_info()
            total += getattr(memory, "pss", memory.rss)
    return total / 2**20


def run(*arguments):
    """The run's log tells which stage each sample of time and memory belongs to."""
    command = [sys.executable, "-m", "bids_fcnet", *map(str, arguments), "--skip-bids-validation"]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    stages, lines = [("start and checks", time.perf_counter())], []

    def follow():
        for line in process.stderr:
            lines.append(line)
            if found := _STAGE.search(line.rstrip()):
                stages.append((found[1] or "report", time.perf_counter()))

    reader = threading.Thread(target=follow)
    reader.start()
    megabytes, seconds = defaultdict(float), defaultdict(float)
    while process.poll() is None:
        with suppress(psutil.Error):
            megabytes[stages[-1][0]] = max(megabytes[stages[-1][0]], tree_megabytes(process))
        time.sleep(0.1)
    reader.join()
    if process.returncode:
        raise RuntimeError("".join(lines))
    ends = [*(start for _, start in stages[1:]), time.perf_counter()]
    for (name, start), end in zip(stages, ends, strict=True):
        seconds[name] += end - start
    return Measured(seconds, megabytes)


def participant(bids, *flags):
    with tempfile.TemporaryDirectory() as output:
        return run(bids, output, "participant", "--nprocs", 2, *flags)


def main() -> None:
    with tempfile.TemporaryDirectory() as bids:
        simulate_rest_study(bids, n_participants=1, n_channels=128, seconds=SECONDS, sfreq=1000)
        with tempfile.TemporaryDirectory() as empty:
            caches = {"NUMBA_CACHE_DIR": empty, "MPLCONFIGDIR": empty}
            with patch.dict(os.environ, caches):
                cold, standard = participant(bids), participant(bids)
                plain, paper = (participant(bids, *flags) for flags in _VARIANTS)
        print("128 channels, 1,000 Hz, 5 minutes, standard preset, 2 cores; cold, then warm:")
        for name, seconds in standard.seconds.items():
            times = f"{cold.seconds[name]:6.1f} s{seconds:6.1f} s"
            print(f"  {name:30}{times}{standard.megabytes[name]:7.0f} MB")
        peer = peer_seconds_a_carrier(np.random.default_rng(0).normal(size=(64, SFREQ * SECONDS)))
        print(f"  in all {cold}, then {standard}")
        print(f"  mne-connectivity needs {peer:.0f} s for one carrier")
        added = sum(standard.seconds.values()) / sum(plain.seconds.values()) - 1
        print(f"without baselines: {plain}; they add {added:.0%}")
        print(f"paper preset: {paper}")


if __name__ == "__main__":
    main()
