"""Runs tasks here, in processes through joblib, or on a Dask cluster. Results come back in order."""

import contextlib
import itertools
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from functools import partial
from typing import Any

from sdpdesign.errors import InputError, WorkersLostError, shown
from sdpdesign.parallel.cluster import connected

Run = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]


@contextlib.contextmanager
def workers(jobs: int | None, scheduler: str | None, way_out: str = "Run it again.") -> Iterator[Run]:
    """A function like `map`. It takes tasks only as it needs them, so memory does not grow with their number.

    A task may take any time, and what it raises is raised here. `way_out` ends the message if the workers are lost.
    """
    if jobs is not None and (
        isinstance(jobs, bool) or not isinstance(jobs, int) or not (1 <= jobs <= 1024 or jobs == -1)
    ):
        raise InputError(
            f"jobs must be a whole number from 1 to 1024, not {shown(jobs)}. Leave it out to use all cores."
        )
    try:
        if scheduler is None:
            yield partial(_in_processes, jobs or -1)
        else:
            with connected(scheduler) as cluster:
                yield cluster.map
    except WorkersLostError as error:
        raise WorkersLostError(f"{error}\n{way_out}") from None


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
        raise WorkersLostError("a worker process was killed, perhaps for lack of memory.") from None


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
