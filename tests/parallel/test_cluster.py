"""A scheduler and workers of the test's own, on this machine, which are then taken away."""

import logging
import os
import signal
import subprocess
import sys
import time

import pytest
from reference import EXAMPLES

import sdpdesign as sd
from sdpdesign.maps import store
from sdpdesign.parallel import cluster
from sdpdesign.parallel.workers import workers

pytestmark = pytest.mark.skipif(os.name != "posix", reason="signals")

SCAN = ["scan", EXAMPLES / "rational.toml", "--vary", "b1=-3:-1:140", "--no-proof", "--out"]
SCHEDULER = """
import asyncio, distributed
async def serve():
    async with distributed.Scheduler(host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0") as s:
        print(s.address, flush=True)
        await s.finished()
asyncio.run(serve())
"""
WORKER = """
import asyncio, distributed, sys
async def serve():
    async with distributed.Worker(sys.argv[1], host="127.0.0.1", nthreads=1, dashboard_address="127.0.0.1:0") as w:
        print(w.address, flush=True)
        await w.finished()
asyncio.run(serve())
"""


class Processes:
    def __init__(self):
        self.started = []
        self.scheduler, self.address = self.start(SCHEDULER)

    def start(self, program, *arguments):
        command = [sys.executable, "-c", program, *arguments]
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
        self.started.append(process)
        return process, process.stdout.readline().strip()

    def add_worker(self):
        return self.start(WORKER, self.address)[0]


@pytest.fixture
def dask(monkeypatch):
    monkeypatch.setattr(cluster, "POLL_SECONDS", 0.02)
    monkeypatch.setattr(cluster, "CLOSE_SECONDS", 0.1)
    processes = Processes()
    yield processes
    for process in processes.started:
        process.kill()
        process.communicate()


def after_first_rows(monkeypatch, action):
    append = store.MapFile.append
    actions = [action]

    def append_and_act(*arguments):
        append(*arguments)
        if actions:
            actions.pop()()

    monkeypatch.setattr(store.MapFile, "append", append_and_act)


@pytest.mark.parametrize(("lost", "cause"), [("worker", "no worker for 0.1 s"), ("scheduler", "no longer answers")])
def test_a_scan_that_loses_its_cluster_stops_and_resumes(dask, run, monkeypatch, caplog, lost, cause):
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.1)
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    worker = dask.add_worker()
    after_first_rows(monkeypatch, (worker if lost == "worker" else dask.scheduler).kill)
    stopped = run(*SCAN, "map.csv", "--scheduler", dask.address, "--json")
    assert (stopped.status, stopped.json["verdict"]) == (3, "undecided")
    assert cause in stopped.err and "will resume" in stopped.err
    assert "Traceback" not in stopped.err + caplog.text
    resumed = run(*SCAN, "map.csv", "--jobs", 1, "--json").json
    assert 0 < resumed["resumed"] < resumed["cells"] == 140


def test_tasks_outlast_the_wait_and_a_late_worker_and_raise_their_own_errors(dask, monkeypatch):
    monkeypatch.setattr(cluster.log, "warning", lambda *_: dask.add_worker())
    with workers(None, dask.address) as run:
        assert list(run(abs, range(-9, 0))) == list(range(9, 0, -1))
        monkeypatch.setattr(cluster, "WORKER_SECONDS", 0)
        assert list(run(time.sleep, [0.2])) == [None]
        with pytest.raises(FileNotFoundError):
            list(run(os.stat, [""]))


def test_a_frozen_scheduler_is_given_up(dask, monkeypatch):
    with (
        pytest.raises(sd.NumericalError, match=r"no longer answers.\nRun it again"),
        workers(None, dask.address) as run,
    ):
        monkeypatch.setattr(cluster, "SCHEDULER_SECONDS", 0.1)
        dask.scheduler.send_signal(signal.SIGSTOP)
        list(run(abs, [1]))
