"""A process that runs jobs for its parent, sends it the log, and never outlives it."""

import gc
import logging
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Collection
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from queue import SimpleQueue
from typing import Any, NoReturn
from weakref import WeakSet

from threadpoolctl import threadpool_limits

from bids_fcnet.errors import FcnetError
from bids_fcnet.execution.jobs import Death
from bids_fcnet.execution.progress import log
from bids_fcnet.execution.stopping import Stopped, raise_if_stopped, stopping_on
from bids_fcnet.execution.workers import Workers

RUNNING = object()
_GRACE_SECONDS = 3
_START = """\
import sys
sys.path[:] = {path!r}
from bids_fcnet.environment import prepare_environment
prepare_environment()
from bids_fcnet.execution.process import Connection, serve
serve(Connection(0), {level})
"""
# A fork must close these, or its siblings would not notice that the parent has gone.
_PARENT_ENDS: WeakSet[Connection] = WeakSet()


class JobProcess:
    """A fork starts at once and shares the libraries' memory; a new interpreter is always safe."""

    def __init__(self, level: int, *, fork: bool) -> None:
        self.connection, theirs = Pipe()
        self.n_threads = 0
        self._status: int | None = None
        _PARENT_ENDS.add(self.connection)
        with theirs:
            self._pid = _fork(theirs, level) if fork else _spawn(theirs, level)

    def fileno(self) -> int:
        return self.connection.fileno()

    def start(self, pickled_run: bytes, n_threads: int) -> None:
        self.allow(n_threads)
        self._send(pickled_run)

    def allow(self, n_threads: int) -> None:
        if n_threads != self.n_threads:
            self.n_threads = n_threads
            self._send(n_threads)

    def receive(self, show: Callable[[dict[str, Any]], None]) -> Any:
        """The job's result or Death; or RUNNING, after passing a log record to `show`."""
        try:
            kind, content = self.connection.recv()
        except (EOFError, OSError):
            return Death(self._reap(time.monotonic() + _GRACE_SECONDS))
        if kind == "log":
            show(content)
            return RUNNING
        if kind == "error":
            raise content
        return content

    def _send(self, message: bytes | int) -> None:
        # If it has died, `receive` will say so.
        with suppress(ConnectionError):
            self.connection.send(message)

    def _reap(self, deadline: float) -> int:
        while self._status is None:
            pid, status = os.waitpid(self._pid, os.WNOHANG)
            if pid:
                self._status = os.waitstatus_to_exitcode(status)
                self.connection.close()
                break
            if time.monotonic() > deadline:
                os.kill(self._pid, signal.SIGKILL)
            time.sleep(0.002)
        return self._status


def stop_processes(processes: Collection[JobProcess]) -> None:
    """Each gets a moment to remove the file that it was writing."""
    living = [process for process in processes if process._status is None]
    for process in living:
        os.kill(process._pid, signal.SIGTERM)
    deadline = time.monotonic() + _GRACE_SECONDS
    for process in living:
        process._reap(deadline)


def _fork(connection: Connection, level: int) -> int:
    if pid := os.fork():
        return pid
    try:
        gc.freeze()  # or each collection would walk through, and so copy, the parent's objects
        for end in _PARENT_ENDS:
            end.close()
        # The thread that draws the bars may have held the old streams' locks.
        sys.stdout = sys.stderr = os.fdopen(os.dup(2), "w", buffering=1)
        serve(connection, level)
    finally:
        os._exit(1)


def _spawn(connection: Connection, level: int) -> int:
    command = [sys.executable, "-I", "-c", _START.format(path=sys.path, level=level)]
    as_input = (os.POSIX_SPAWN_DUP2, connection.fileno(), 0)
    return os.posix_spawn(sys.executable, command, os.environ, file_actions=[as_input])


class _Reporter(logging.Handler):
    def __init__(self, connection: Connection) -> None:
        super().__init__()
        self.connection = connection

    def emit(self, record: logging.LogRecord) -> None:
        fields = {k: v for k, v in vars(record).items() if isinstance(v, str | int | float)}
        self.send(pickle.dumps(("log", fields | {"msg": self.format(record), "exc_text": None})))

    def send(self, pickled: bytes) -> None:
        raise_if_stopped()
        self.acquire()
        try:
            self.connection.send_bytes(pickled)
        finally:
            self.release()


def serve(connection: Connection, level: int) -> NoReturn:
    """The child's whole life."""
    reporter, workers = _Reporter(connection), Workers()
    log.handlers, log.filters, log.propagate = [reporter], [], False
    log.setLevel(level)
    orders: SimpleQueue[bytes] = SimpleQueue()
    # Ctrl-C reaches the whole process group, and is the parent's to answer.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_listen, args=(connection, workers, orders), daemon=True).start()
    with suppress(Stopped):
        while True:
            order = orders.get()
            with stopping_on(signal.SIGTERM):
                answer = _run(order, workers)
            # Only now, or the SIGTERM that dismisses an idle worker could land in the block's exit.
            reporter.send(answer)
    signal.raise_signal(signal.SIGTERM)
    os._exit(1)


def _listen(connection: Connection, workers: Workers, orders: SimpleQueue[bytes]) -> NoReturn:
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
    with suppress(EOFError, OSError):
        while True:
            message = connection.recv()
            if isinstance(message, int):
                workers.n_threads = message
            else:
                orders.put(message)
    # A worker that outlived a killed run would write into the folder of the next.
    os._exit(1)


def _run(pickled_run: bytes, workers: Workers) -> bytes:
    try:
        run = pickle.loads(pickled_run)
        # A threaded BLAS sums in an order that depends on its threads, and so would the results.
        with threadpool_limits(1):
            return pickle.dumps(("result", run(workers)))
    except (FcnetError, OSError) as error:
        return pickle.dumps(("error", error))
    except Exception:
        bug = RuntimeError(f"in a worker process:\n{traceback.format_exc()}")
        return pickle.dumps(("error", bug))
