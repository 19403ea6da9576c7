"""Tasks on a Dask cluster, which may lose its workers or its scheduler at any time. Dask itself would wait for ever."""

import asyncio
import concurrent.futures
import contextlib
import logging
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from sdpdesign.errors import InputError, WorkersLostError
from sdpdesign.progress import log

CONNECT_SECONDS = 10
SCHEDULER_SECONDS = 60  # for an answer from a scheduler whose connection is still open
WORKER_SECONDS = 120  # for a worker, when there is none: time for a batch system to start another
CLOSE_SECONDS = 2
POLL_SECONDS = 0.5
TASKS_PER_THREAD = 4
DISCONNECTED = (OSError, asyncio.CancelledError, concurrent.futures.CancelledError)
DASK_LOGGERS = ("distributed.client", "distributed.batched", "distributed.core", "tornado.application")


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self.client = client
        self.address = address

    def map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        """The scheduler gives a lost worker's tasks to another."""
        pending: deque[Any] = deque()
        for task in tasks:
            with self._reaching_scheduler():
                pending.append(self.client.submit(function, task, pure=False))
            while pending and (pending[0].done() or len(pending) > TASKS_PER_THREAD * self._threads()):
                yield self._result(pending.popleft())
        while pending:
            yield self._result(pending.popleft())

    def _result(self, future: Any) -> Any:
        """`future.result(timeout)` would not do: it hangs if the worker is lost between finishing and handing over."""
        from distributed import KilledWorker

        with self._reaching_scheduler():
            fetching = asyncio.run_coroutine_threadsafe(_fetch(future), self.client.loop.asyncio_loop)
        try:
            while not concurrent.futures.wait([fetching], POLL_SECONDS).done:
                self._threads()
        finally:
            with contextlib.suppress(RuntimeError):  # the client's loop has ended
                fetching.cancel()
        if future.status != "error":
            with self._reaching_scheduler():
                return fetching.result()
        try:
            return fetching.result()
        except KilledWorker:
            raise WorkersLostError("several workers died on the same task, perhaps for lack of memory.") from None

    def _threads(self) -> int:
        """How many tasks the workers can run at once. If there is no worker, this waits for one."""
        if threads := self._threads_now():
            return threads
        log.warning("The cluster has no worker. Waiting up to %g s for one.", WORKER_SECONDS)
        deadline = time.monotonic() + WORKER_SECONDS
        while time.monotonic() < deadline:
            time.sleep(POLL_SECONDS)
            if threads := self._threads_now():
                return threads
        raise WorkersLostError(
            f"the cluster has had no worker for {WORKER_SECONDS:g} s. Start one with: dask worker {self.address}"
        )

    def _threads_now(self) -> int:
        with self._reaching_scheduler():
            if self.client.status != "running":
                raise ConnectionError
            return sum(self.client.nthreads(callback_timeout=SCHEDULER_SECONDS).values())

    @contextlib.contextmanager
    def _reaching_scheduler(self) -> Iterator[None]:
        try:
            yield
        except (Exception, asyncio.CancelledError) as error:
            # A client that is closing raises errors of many kinds.
            if self.client.status == "running" and not isinstance(error, DISCONNECTED):
                raise
            raise WorkersLostError(f"the Dask scheduler at {self.address} no longer answers.") from None


async def _fetch(future: Any) -> Any:
    return await future


@contextlib.contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        import distributed
    except ImportError:
        raise InputError('a scheduler needs Dask. In a clone of sdpdesign, run: pip install ".[cluster]"') from None
    with _dask_unlogged():
        try:
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"cannot reach a Dask scheduler at {address}: {error}.\nStart one with: dask scheduler"
            ) from None
        client.loop.asyncio_loop.set_exception_handler(lambda *_: None)  # it would log each abandoned fetch
        try:
            yield Cluster(client, address)
        finally:
            with contextlib.suppress(*DISCONNECTED):
                client.close(timeout=CLOSE_SECONDS)


@contextlib.contextmanager
def _dask_unlogged() -> Iterator[None]:
    """Dask logs a lost connection with a traceback, from each part of it that notices."""

    def drop(record: logging.LogRecord) -> bool:
        return False

    loggers = [logging.getLogger(name) for name in DASK_LOGGERS]
    for logger in loggers:
        logger.addFilter(drop)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(drop)
