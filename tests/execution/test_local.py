import signal
from contextlib import suppress
from multiprocessing.connection import Connection

import numpy  # noqa: F401 - loads the BLAS whose threads are counted
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from bids_fcnet.errors import UsageError
from bids_fcnet.execution import local
from bids_fcnet.execution.budget import Budget
from bids_fcnet.execution.jobs import Death, run_jobs
from bids_fcnet.execution.local import LocalRunner
from bids_fcnet.execution.stopping import Stopped, stopping_on
from tests.execution import probes
from tests.execution.probes import job


def run(jobs, cores=1, memory=100):
    return run_jobs("Test", jobs, LocalRunner(Budget(cores, memory)).run)


def blas_threads(workers):
    return {library["num_threads"] for library in threadpool_info()}


def test_one_job_gets_all_cores_and_blas_gets_one():
    with threadpool_limits(2):
        assert run([job(probes.threads)], cores=5) == [5]
        assert run([job(blas_threads)], cores=5) == [{1}]


def test_jobs_share_the_cores(tmp_path):
    assert sorted(run([job(probes.meet, tmp_path, 3)] * 3, cores=7)) == [2, 2, 3]


def test_the_last_job_inherits_the_cores_of_the_others():
    jobs = [job(probes.await_threads, 3), job(probes.echo, 1), job(probes.echo, 2)]
    assert run(jobs, cores=3) == [True, 1, 2]


@pytest.mark.parametrize(("cores", "memory", "most"), [(2, 1, 2), (4, 40, 2), (4, 500, 1)])
def test_cores_and_memory_limit_the_jobs_at_one_time(cores, memory, most):
    assert probes.most_at_once(run([job(probes.span, memory=memory)] * 4, cores)) <= most


def test_one_large_job_does_not_keep_the_small_ones_apart(tmp_path):
    small = [job(probes.meet, tmp_path, 3, memory=10)] * 3
    assert run([*small, job(probes.threads, memory=100)], cores=3) == [1, 1, 1, 3]


@pytest.mark.parametrize("fork", [True, False])
def test_a_crash_spares_the_other_jobs_even_on_one_core(fork, monkeypatch, caplog):
    monkeypatch.setattr(local, "_can_fork", lambda: fork)
    before, death, after = run([job(probes.echo, 1), job(probes.crash), job(probes.talk, "5% on")])
    assert (before, after) == (1, "5% on")
    assert "crashed (Segmentation fault" in str(death)
    assert caplog.messages == ["5% on"]


def test_a_killed_job_is_tried_once_more(tmp_path, caplog):
    assert run([job(probes.be_killed, tmp_path, 1), job(probes.echo, 2)], 2) == ["survived", 2]
    assert "tried again" in caplog.text


def test_a_job_that_is_killed_twice_has_died(tmp_path):
    (death,) = run([job(probes.be_killed, tmp_path, 99)])
    assert isinstance(death, Death) and "lack of memory" in str(death)
    assert len(probes.announced(tmp_path)) == 2


def refuse_later(folder, workers):
    probes.wait_until(lambda: probes.announced(folder))
    probes.refuse(workers)


def test_an_error_reaches_the_caller_and_stops_the_other_jobs(tmp_path):
    with pytest.raises(UsageError, match="Not like that"):
        run([job(probes.hang_at_first, tmp_path), job(refuse_later, tmp_path)], cores=2)
    assert [probes.has_ended(pid) for pid in probes.announced(tmp_path)] == [True]


def test_a_fault_comes_with_the_workers_traceback():
    with pytest.raises(RuntimeError, match=r"(?s)in spread.*TypeError"):
        run([job(probes.spread, abs, ["text"])])


def swallow_a_stop(workers):
    with suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGTERM)
    return "as if nothing had happened"


def test_a_stop_that_a_library_swallows_still_ends_the_job():
    assert run([job(swallow_a_stop)]) == [Death(-signal.SIGTERM)]


def note_the_handler_at_answering(path, workers):
    send = Connection.send_bytes

    def noting(connection, pickled):
        path.write_text(repr(signal.getsignal(signal.SIGTERM)))
        send(connection, pickled)

    Connection.send_bytes = noting


def test_a_worker_that_has_answered_can_be_dismissed_without_a_traceback(tmp_path):
    run([job(note_the_handler_at_answering, tmp_path / "handler")])
    assert (tmp_path / "handler").read_text() == repr(signal.SIG_DFL)


def test_a_stop_that_a_library_swallows_still_ends_the_run(tmp_path):
    with pytest.raises(Stopped), stopping_on(signal.SIGTERM):
        swallow_a_stop(None)
        run([job(probes.meet, tmp_path, 1)])
    assert probes.announced(tmp_path) == []
