"""All the benchmarks, on one thread: python benchmarks/run.py [SECTION ...]

The sections are targets, speed, map, workers, growth, accuracy, start, rough, regions, spaces, uncertain, plans and
sizes.
Times are medians of runs that alternate between the two sides. Each repeat has other parameter values.
"""

import os

os.environ.update(
    dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"), "1")
)

import itertools
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import baselines
import numpy as np
from plans import plans
from sizes import sizes
from spaces import spaces
from targets import against_baseline
from uncertain import uncertain

import sdpdesign as sd

GRID = np.linspace(0, 20, 2001)
QUADRATIC = ["1", *"xyz", *(f"{a}*{b}" for a, b in itertools.combinations_with_replacement("xyz", 2))]
SCANNED = 20_000
EXAMPLES = Path(__file__).parents[1] / "examples"
COMMAND = [sys.executable, "-m", "sdpdesign"]
RATIONAL = ["--model", "rational", "--b", "-1,-2", "--space", "t=0:inf"]


def timed(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = function(*arguments, **keywords)
    return time.perf_counter() - start, result


def efficiency(problem: sd.Problem, points: np.ndarray, weights: np.ndarray) -> float:
    return sd.certify(problem, sd.Design(points, weights), prove=False).efficiency.upper


def poles(repeat: int) -> tuple[float, float]:
    return round(-1.5 - 0.003 * repeat, 3), round(-0.5 + 0.002 * repeat, 3)


def speed(count: int | None = None) -> None:
    """The first `count` jobs, or all."""

    def rational(repeat: int, c: list[int] | None) -> tuple[str, np.ndarray, Callable[[], np.ndarray]]:
        b = poles(repeat)
        text = f'model = "rational"\nb = {list(b)}\nspace = {{ t = [0, 20] }}\n' + (f"c = {c}" if c else "")
        if c:
            return text, GRID, lambda: baselines.c_optimal(baselines.rational(b, GRID), c)
        return text, GRID, lambda: baselines.e_optimal(baselines.rational(b, GRID))

    def quadratic(repeat: int, criterion: str) -> tuple[str, np.ndarray, Callable[[], np.ndarray]]:
        reach = round(1 + 0.01 * repeat, 2)
        axes = ", ".join(f"{name} = {{ range = [{-reach}, {reach}], levels = 21 }}" for name in "xyz")
        points, F = baselines.quadratic(np.round(np.linspace(-reach, reach, 21), 10))
        solver = baselines.d_optimal if criterion == "D" else baselines.e_optimal
        return f'regressors = {QUADRATIC}\nspace = {{ {axes} }}\ncriterion = "{criterion}"', points, lambda: solver(F)

    jobs = [
        ("E, model (4.9), proved", lambda repeat: rational(repeat, None), True, 21, 5),
        ("c = e1, model (4.9), proved", lambda repeat: rational(repeat, [1, 0, 0, 0]), True, 21, 1),
        ("D, quadratic on 21^3", lambda repeat: quadratic(repeat, "D"), False, 5, 10),
        ("E, quadratic on 21^3", lambda repeat: quadratic(repeat, "E"), False, 5, 10),
    ]
    print("job | sdpdesign | 1 - efficiency | plain script | 1 - efficiency | times as fast | target")
    for name, job, prove, repeats, target in jobs[:count]:
        rows = []
        for repeat in range(-1, repeats):  # the first pair pays for imports on both sides, and is not counted
            text, points, script = job(repeat)
            with tempfile.TemporaryDirectory() as folder:
                (path := Path(folder, "problem.toml")).write_text(text)
                ours, result = timed(lambda path=path, prove=prove: sd.solve(sd.load(path), prove=prove))
            assert result.rigor == ("proved" if prove else "numerical")
            theirs, weights = timed(script)
            rows.append((ours, 1 - result.efficiency.lower, theirs, 1 - efficiency(result.problem, points, weights)))
        ours, gap, theirs, loss = map(statistics.median, zip(*rows[1:], strict=True))
        print(
            f"{name} | {ours * 1e3:.0f} ms | {gap:.0e} | {theirs * 1e3:.0f} ms | {loss:.0e} | "
            f"{theirs / ours:.1f} | {target}"
        )


def scan(side: int, jobs: int, repeat: int) -> float:
    ranges = [f"--vary=b{i}={-10 - repeat / 10}:-0.001:{side}:log" for i in (1, 2)]
    with tempfile.TemporaryDirectory() as folder:
        arguments = [*COMMAND, "scan", *RATIONAL, *ranges, f"--jobs={jobs}", f"--out={folder}/map.csv", "--json"]
        seconds, done = timed(subprocess.run, arguments, check=True, capture_output=True)
    summary = json.loads(done.stdout)
    assert summary["counts"]["undecided"] == 0 and not summary["cross_check"]["disagreements"]
    return seconds


def cell() -> None:
    cells, solves = [], []
    for repeat in range(3):
        cells.append(scan(100, 1, repeat) / 100**2)
        solves += [timed(baselines.e_optimal, baselines.rational(poles(7 * repeat + i), GRID))[0] for i in range(7)]
    ours, theirs = statistics.median(cells), statistics.median(solves)
    print(
        f"a cell of a 100 x 100 map, whole process | {ours * 1e3:.2f} ms | plain solve {theirs * 1e3:.0f} ms | "
        f"{theirs / ours:.0f} times as fast | target 200"
    )


def workers() -> None:
    print("map | one worker | two | times as fast | target")
    for side in (250, 500):
        rounds = ([scan(side, jobs, repeat) for jobs in (1, 2)] for repeat in range(3))
        one, two = map(statistics.median, zip(*rounds, strict=True))
        print(f"{side:,} x {side:,} | {one:.1f} s | {two:.1f} s | {one / two:.2f} | 1.7")


def growth() -> None:
    print("criterion | candidates | parameters | seconds | peak MB | 1 - efficiency")
    sizes = [*((10**k, 10) for k in (4, 5, 6)), *((10**5, m) for m in (5, 20, 30))]
    for criterion, (n, m) in itertools.product("DE", sizes):
        subprocess.run([sys.executable, Path(__file__).with_name("one_size.py"), criterion, str(n), str(m)], check=True)


def accuracy() -> None:
    print("z | least eigenvalue | sdpdesign (proved lower bound) | plain script | after a QR step")
    for z in (0.5, 0.1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6):
        b = round(-1 - z, 7), round(-1 + z, 7)
        problem, F = sd.Problem(sd.rational(b), (0, 20)), baselines.rational(b, GRID)
        best, reached = sd.solve(problem), []
        for script in (baselines.e_optimal, baselines.e_optimal_after_qr):
            try:
                reached.append(f"{efficiency(problem, GRID, script(F)):.5f}")
            except baselines.cp.SolverError:
                reached.append("solver fails")
        print(f"{z:g} | {best.value:.3e} | {best.efficiency.lower:.11f} | {' | '.join(reached)}")


def start() -> None:
    commands = {
        "import cvxpy": [sys.executable, "-c", "import cvxpy"],
        "import sdpdesign": [sys.executable, "-c", "import sdpdesign"],
        "sdpdesign --help": [*COMMAND, "--help"],
        "sdpdesign check": [*COMMAND, "check", EXAMPLES / "counterexample.json"],
        "sdpdesign solve, Emax, D": [*COMMAND, "solve", EXAMPLES / "emax.toml", "--criterion=D"],
    }
    rounds = [
        [timed(subprocess.run, command, check=True, capture_output=True)[0] for command in commands.values()]
        for _ in range(7)
    ]
    medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
    print("whole process | time | times as long as import cvxpy | at most")
    for name, seconds in zip(commands, medians, strict=True):
        print(f"{name} | {seconds * 1e3:.0f} ms | {seconds / medians[0]:.2f} | {1 if 'solve' in name else ''}")


def targets() -> None:
    """The six jobs that were the slow paths. The first three need git, pip and a clone with its history."""
    against_baseline()
    speed(1)
    cell()
    start()


def rough() -> None:
    """Models with kinks, limits or flat ends, as whole processes beside the Emax example."""
    beta = "e0+eMax*(a+b)^(a+b)/(a^a*b^b)*(d/200)^a*(1-d/200)^b"
    planck = ["--mean=a/(exp(b/x)-1)", "--parameters=a=1,b=2", "--space=x=0:10"]
    jobs = {
        "abs(a - exp(-t)), D": ["--mean=abs(a-exp(-t))", "--parameters=a=0.5", "--space=t=0:2", "--criterion=D"],
        "1, abs(log(x) - 1), D": ["--regressors=1,abs(log(x)-1)", "--space=x=1:10", "--criterion=D"],
        "a broken stick, E": ["--mean=a+b*x+c*max(x-k,0)", "--parameters=a=0,b=1,c=1,k=pi", "--space=x=0:10"],
        "the beta model, c": [
            f"--mean={beta}",
            "--parameters=e0=0,eMax=0.4,a=0.33,b=2.31",
            "--space=d=0:150",
            "--c=eMax",
        ],
        "a/(exp(b/x) - 1), E": planck,
        "a/(exp(b/x) - 1), I": [*planck, "--criterion=I"],
        "1, (1 - cos t)/t^2, I": ["--regressors=1,(1-cos(t))/t^2", "--space=t=0:5", "--criterion=I"],
    }
    emax = [str(EXAMPLES / "emax.toml")]

    def seconds(arguments: list[str]) -> float:
        elapsed, done = timed(
            subprocess.run, [*COMMAND, "solve", *arguments, "--json"], check=True, capture_output=True
        )
        assert json.loads(done.stdout)["rigor"] == "proved"
        return elapsed

    print("model | seconds | Emax example | times as long | at most")
    for name, arguments in jobs.items():
        ours, plain = map(statistics.median, zip(*((seconds(arguments), seconds(emax)) for _ in range(3)), strict=True))
        print(f"{name} | {ours:.2f} | {plain:.2f} | {ours / plain:.1f} | 3")


def regions() -> None:
    """One run each, on all cores. A scan of more than SCANNED cells a side is timed on that many, and scaled up."""
    half_line = ["--model=rational", "--space=t=0:inf"]
    jobs = {
        "the ray": ([*half_line, "--constants=k=1", "--b=-k,-0.1*k"], ["k=0.05:2"], 10**7),
        "two poles": (RATIONAL, ["b1=-0.4:-0.1", "b2=-0.03:-0.005"], 256),
        "c = e1": ([*half_line, "--constants=z=0.5", "--b=-1-z,-1+z", "--c=1,0,0,0"], ["z=0.55:0.95"], 256),
        "exponential": (["--model=exponential", "--b=-1,0.2", "--space=t=0:12"], ["b1=-0.5:-0.3", "b2=0.15:0.25"], 256),
    }

    def run(*arguments: str) -> tuple[float, Any]:
        seconds, done = timed(subprocess.run, [*COMMAND, *arguments, "--json"], check=True, capture_output=True)
        return seconds, json.loads(done.stdout)

    print("region | undecided share | boxes | prove, s | check, s | scan, s | times as long as the scan")
    for name, (problem, ranges, side) in jobs.items():
        with tempfile.TemporaryDirectory() as folder:
            files = [f"--certificate={folder}/region.json", f"--out={folder}/boxes.csv"]
            proving, result = run("prove", *problem, *(f"--over={x}" for x in ranges), f"--resolution=1/{side}", *files)
            checking, _ = run("check", f"{folder}/region.json")
            cells = min(side, SCANNED)
            scanning, _ = run("scan", *problem, *(f"--vary={x}:{cells}" for x in ranges), f"--out={folder}/map.csv")
        scanning *= side / cells
        print(
            f"{name} | {result['shares']['undecided']:.2g} | {len(result['boxes'])} | {proving:.0f} | {checking:.0f} | "
            f"{scanning:.0f} | {proving / scanning:.2g}"
        )


BENCHMARKS = {
    "targets": targets,
    "speed": speed,
    "map": cell,
    "workers": workers,
    "growth": growth,
    "accuracy": accuracy,
    "start": start,
    "rough": rough,
    "regions": regions,
    "spaces": spaces,
    "uncertain": uncertain,
    "plans": plans,
    "sizes": sizes,
}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= BENCHMARKS.keys():
        sys.exit(__doc__)
    sys.stdout.reconfigure(line_buffering=True)
    for chosen in sys.argv[1:] or BENCHMARKS:
        print(f"\n## {chosen}")
        BENCHMARKS[chosen]()
