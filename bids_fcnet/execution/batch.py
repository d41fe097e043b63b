"""Dask workers that are submitted as jobs of Slurm, PBS or SGE."""

import shlex
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from dask_jobqueue import PBSCluster, SGECluster, SLURMCluster
from distributed import Security, Status

from bids_fcnet.errors import UsageError
from bids_fcnet.execution.progress import log
from bids_fcnet.settings import ClusterSettings
from bids_fcnet.words import counted

SYSTEMS = {"slurm": SLURMCluster, "pbs": PBSCluster, "sge": SGECluster}


def job_options(settings: ClusterSettings, folder: Path) -> dict[str, Any]:
    """One worker a job, without a nanny: a job whose worker has died is replaced as a whole."""
    return {
        "job_name": "bids_fcnet",
        "cores": settings.cores,
        "memory": f"{settings.memory_gb}GiB",
        "processes": 1,
        "nanny": False,
        "walltime": settings.walltime,
        "queue": settings.queue,
        "project" if settings.system == "sge" else "account": settings.account,
        "job_extra_directives": list(settings.directives),
        "job_script_prologue": list(settings.prologue),
        "python": settings.python or shlex.quote(sys.executable),
        "interface": settings.interface,
        "worker_extra_args": ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
        "log_directory": str(folder),
    }


class BatchQueue:
    """`folder` takes the jobs' logs, and the keys of this run."""

    def __init__(self, settings: ClusterSettings, folder: Path) -> None:
        self.settings, self.folder = settings, folder
        self.kind = SYSTEMS[str(settings.system)]
        self._cluster: Any = None
        self._n_jobs = self._n_accepted = 0
        self._refusals: list[str] = []

    @contextmanager
    def opened(self) -> Iterator[Any]:
        """A scheduler in this process. Leaving cancels the jobs."""
        command = self.kind.job_cls.submit_command.split()[0]
        if not shutil.which(command):
            raise UsageError(
                f"[cluster] names the system {self.settings.system}, but there is no {command} "
                "here. Start bids_fcnet where jobs can be submitted, outside any container."
            )
        self.folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix="keys-", dir=self.folder) as private:
            self._cluster = self._start(_new_keys(Path(private)))
            with self._cluster:
                yield self._cluster

    def _start(self, security: Security) -> Any:
        try:
            return self.kind(
                job_cls=self._job_class(),
                security=security,
                scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                **job_options(self.settings, self.folder),
            )
        except (RuntimeError, ValueError) as cause:
            raise UsageError(f"The settings under [cluster] do not work here: {cause}") from cause

    def keep_running(self, n_jobs: int) -> None:
        """Submit jobs until that many, or the most allowed, are queued or running."""
        if (wanted := min(n_jobs, self.settings.jobs)) > self._n_jobs:
            more = counted(wanted - self._n_jobs, "job")
            log.info("Submitting %s to %s.", more, self.settings.system)
            self._n_jobs = wanted
        self._cluster.scale(jobs=self._n_jobs)
        while self._refusals:
            refusal = f"{self.settings.system} refused a job ({self._refusals.pop()})."
            if not self._n_accepted:
                raise UsageError(f"{refusal} Check the settings under [cluster].")
            log.warning("%s The others go on.", refusal)

    def _job_class(self) -> type:
        """dask-jobqueue keeps a refusal to itself, and then fails to close."""
        queue, base = self, self.kind.job_cls

        class Job(base):  # type: ignore[misc, valid-type]
            async def start(self) -> None:
                try:
                    await super().start()
                    queue._n_accepted += 1
                except (RuntimeError, ValueError) as cause:
                    queue._refusals.append(" ".join(str(cause).rpartition("stderr:")[2].split()))

            async def close(self) -> None:
                await super().close()
                self.status = Status.closed

        return Job


def _new_keys(folder: Path) -> Security:
    """Without keys, anybody on the cluster could run code as this user."""
    made = Security.temporary()
    cert, key = folder / "cert.pem", folder / "key.pem"
    cert.write_text(made.tls_worker_cert)
    key.write_text(made.tls_worker_key)
    files = {
        f"tls_{role}_{kind}": str(path)
        for role in ("client", "scheduler", "worker")
        for kind, path in (("cert", cert), ("key", key))
    }
    return Security(require_encryption=True, tls_ca_file=str(cert), **files)
