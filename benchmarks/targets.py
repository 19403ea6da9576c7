"""Three slow paths, against the commit BASELINE. With a job's name and a repeat's number, this file times that job."""

import io
import itertools
import json
import math
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import sdpdesign as sd

ROOT = Path(__file__).parents[1]
BASELINE = "c8d670d"
ONLY_BASELINE_NEEDS = ["sympy>=1.13"]
REPEATS = 3  # of ours. The baseline runs once, after the first of them, unless its job is short.


def random_candidates(repeat: int) -> list[sd.Assessment]:
    names = [f"x{i}" for i in range(50)]
    columns = dict(zip(names, np.random.default_rng(repeat).normal(size=(10_000, 50)).T, strict=True))
    return [sd.solve(sd.Problem(regressors=names, candidates=columns, criterion=name), prove=False) for name in "DA"]


def quadratic_on_box(repeat: int, factors: int = 5) -> list[sd.Assessment]:
    """Each repeat is the same problem, in a process of its own."""
    names = [f"x{i}" for i in range(factors)]
    regressors = ["1", *names, *(f"{a}*{b}" for a, b in itertools.combinations_with_replacement(names, 2))]
    return [sd.solve(sd.Problem(regressors=regressors, space=dict.fromkeys(names, (-1, 1))), prove=False)]


def close_poles(repeat: int) -> list[sd.Assessment]:
    poles = [round(-1 - (0.001 - 0.00001 * repeat) * i, 5) for i in range(4)]
    comparison = sd.compare(sd.Problem(sd.rational(poles), (0, math.inf)))
    assert (comparison.verdict, comparison.rigor) == ("coincides", "proved")
    return [comparison.optimum]


class Job(NamedTuple):
    title: str
    run: Callable[[int], list[sd.Assessment]]
    target: int
    baseline_repeats: int


JOBS = {
    "candidates": Job("D and A, 10,000 random candidates, 50 parameters", random_candidates, 5, 1),
    "box": Job("E, the full quadratic on a box in 5 factors, no proof", quadratic_on_box, 10, 1),
    "poles": Job("compare, four poles within 0.3 % on [0, inf)", close_poles, 3, REPEATS),
}


def against_baseline() -> None:
    print(f"job | sdpdesign | 1 - efficiency | {BASELINE} | 1 - efficiency | times as fast | target")
    with tempfile.TemporaryDirectory() as folder:
        install_baseline(folder)
        for name, job in JOBS.items():
            ours, theirs = [], []
            for repeat in range(REPEATS):
                ours.append(in_process(ROOT, name, repeat))
                if repeat < job.baseline_repeats:
                    theirs.append(in_process(Path(folder), name, repeat))
            (now, gap), (before, old_gap) = (map(statistics.median, zip(*x, strict=True)) for x in (ours, theirs))
            print(
                f"{job.title} | {now:.2f} s | {gap:.0e} | {before:.1f} s | {old_gap:.0e} | "
                f"{before / now:.1f} | {job.target}"
            )


def install_baseline(folder: str) -> None:
    """Its package, and beside it the dependencies that we no longer have."""
    run = partial(subprocess.run, check=True, stdout=subprocess.PIPE)
    with tarfile.open(fileobj=io.BytesIO(run(["git", "archive", BASELINE, "sdpdesign"], cwd=ROOT).stdout)) as archive:
        archive.extractall(folder, filter="data")
    run([sys.executable, "-m", "pip", "install", "--quiet", "--target", folder, *ONLY_BASELINE_NEEDS])


def in_process(tree: Path, name: str, repeat: int) -> tuple[float, float]:
    """The seconds and the loss of efficiency, with the package in this folder."""
    command = [sys.executable, __file__, name, str(repeat)]
    done = subprocess.run(command, check=True, stdout=subprocess.PIPE, env=os.environ | {"PYTHONPATH": str(tree)})
    row = json.loads(done.stdout)
    assert Path(row["package"]).resolve().is_relative_to(tree.resolve())
    return row["seconds"], row["gap"]


def measured(job: Job, repeat: int) -> dict[str, Any]:
    """Two small problems first pay for the imports."""
    quadratic_on_box(repeat, factors=2)
    sd.compare(sd.Problem(sd.rational((-2, -3)), (0, 10)))
    start = time.perf_counter()
    results = job.run(repeat)
    seconds = time.perf_counter() - start
    return {"seconds": seconds, "gap": max(1 - result.efficiency.lower for result in results), "package": sd.__file__}


if __name__ == "__main__":
    print(json.dumps(measured(JOBS[sys.argv[1]], int(sys.argv[2]))))
