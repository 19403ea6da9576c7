"""Runs a scan's tasks here, in processes through joblib, or on a Dask cluster. Results come back in order."""

import contextlib
import itertools
import os
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from functools import partial
from typing import Any

from sdpdesign.errors import InputError, NumericalError

Run = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
CONNECT_SECONDS = 10
WORKER_SECONDS = 120
RESUME = "The rows so far are saved, and the same command will resume."


@contextlib.contextmanager
def workers(jobs: int | None, scheduler: str | None) -> Iterator[Run]:
    """A function like `map`. It takes tasks only as it needs them, so memory does not grow with their number."""
    if jobs is not None and (
        isinstance(jobs, bool) or not isinstance(jobs, int) or not (1 <= jobs <= 1024 or jobs == -1)
    ):
        raise InputError(
            f"jobs must be a whole number from 1 to 1024, not {jobs!r:.40}. Leave it out to use all cores."
        )
    if scheduler is None:
        yield partial(_in_processes, jobs or -1)
        return
    try:
        import distributed
    except ImportError:
        raise InputError('a scheduler needs Dask. In a clone of sdpdesign, run: pip install ".[cluster]"') from None
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {scheduler}: {error}.\nStart one with: dask scheduler"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
            yield partial(_on_cluster, client)
        except (distributed.KilledWorker, CancelledError, OSError) as error:
            raise NumericalError(f"the cluster failed: {error}. {RESUME}") from None


def _in_processes(jobs: int, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
    tasks = iter(tasks)
    first = list(itertools.islice(tasks, 3))
    if jobs == 1 or len(first) < 3:  # starting processes would take longer
        yield from map(function, itertools.chain(first, tasks))
        return
    import joblib

    parallel = joblib.Parallel(
        jobs,
        backend="loky",
        return_as="generator",
        batch_size=1,
        pre_dispatch="2*n_jobs",  # no more than loky queues: it prints a traceback if it must cancel others
        initializer=_serve,
        initargs=(os.getpid(),),
    )
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message=".*tasks", module="joblib")  # those cancelled by Ctrl-C
            with _interrupts_held():
                results = parallel(joblib.delayed(function)(task) for task in itertools.chain(first, tasks))
            yield from results
    except BrokenExecutor:
        raise NumericalError(f"a worker process was killed, perhaps for lack of memory. {RESUME}") from None


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers started meanwhile inherit this, so Ctrl-C cannot reach one that is still importing."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker as standard_tracker

    from joblib.externals.loky.backend import resource_tracker

    resource_tracker.ensure_running()  # starting a tracker would lift the hold
    standard_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _on_cluster(client: Any, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
    """The scheduler gives a lost worker's tasks to another."""
    pending: deque[Any] = deque()
    for task in tasks:
        pending.append(client.submit(function, task, pure=False))
        while pending and (pending[0].done() or len(pending) > 4 * max(1, sum(client.nthreads().values()))):
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()
