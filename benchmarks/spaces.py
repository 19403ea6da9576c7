"""The section `spaces`: boxes, constraints, mixtures and categories. With a case's name, this file solves that case."""

import json
import statistics
import sys
import time
from pathlib import Path
from typing import Any

import baselines
import numpy as np
from memory import in_own_process, peak_megabytes

import sdpdesign as sd

CASES = json.loads((Path(__file__).parents[1] / "tests" / "space_cases.json").read_text(encoding="utf-8"))
SECONDS = 60
MEGABYTES = 2_000
REPEATS = 3


def spaces() -> None:
    print("full quadratic, D | sdpdesign, proved | 1 - efficiency | plain script | 1 - efficiency | ratio | at least")
    for name, factors, levels in (("square, 101^2", "xy", 101), ("cube, 31^3", "xyz", 31)):
        rows = [against_script(factors, levels, reach=1 + repeat / 100) for repeat in range(REPEATS + 1)]
        ours, gap, theirs, loss = map(statistics.median, zip(*rows[1:], strict=True))  # the first pays for imports
        print(f"{name} | {ours:.2f} s | {gap:.0e} | {theirs:.2f} s | {loss:.0e} | {theirs / ours:.1f} | 1")
    print(f"\ncase | rigor | 1 - efficiency | seconds, whole process | share of {SECONDS} s | peak MB | share of 2 GB")
    for name in CASES:
        start = time.perf_counter()
        row = in_own_process(__file__, name)
        seconds = time.perf_counter() - start
        print(
            f"{name} | {row['rigor']} | {row['gap']:.0e} | {seconds:.1f} | {seconds / SECONDS:.2f} | "
            f"{row['peak']:.0f} | {row['peak'] / MEGABYTES:.2f}"
        )


def against_script(factors: str, levels: int, reach: float) -> tuple[float, float, float, float]:
    """The seconds and the loss of efficiency: ours on the whole box, and then the script's on a grid."""
    start = time.perf_counter()
    space = dict.fromkeys(factors, (-reach, reach))
    result = sd.solve(sd.Problem(formula=f"~ quad({', '.join(factors)})", space=space, criterion="D"))
    ours = time.perf_counter() - start
    assert (result.verdict, result.rigor) == ("optimal", "proved")
    F = baselines.quadratic(np.linspace(-reach, reach, levels), len(factors))[1]
    start = time.perf_counter()
    weights = baselines.d_optimal(F)
    theirs = time.perf_counter() - start
    reached = np.linalg.slogdet(F.T @ (weights[:, None] * F))[1]
    return ours, 1 - result.efficiency.lower, theirs, 1 - np.exp((reached - result.value) / F.shape[1])


def solved(case: dict[str, Any]) -> dict[str, Any]:
    """In a process of its own, so that the peak memory is this problem's."""
    result = sd.solve(sd.Problem(**case["problem"]))
    excess = (result.value - case["value"]) / abs(case["value"])
    assert result.verdict == "optimal" and (abs(excess) < 1e-6 if case["is_optimum"] else excess > 0)
    return {"rigor": result.rigor, "gap": 1 - result.efficiency.lower, "peak": peak_megabytes()}


if __name__ == "__main__":
    print(json.dumps(solved(CASES[sys.argv[1]])))
