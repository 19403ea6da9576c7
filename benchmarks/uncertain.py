"""The section `uncertain`: a Bayesian D-optimal design over scenarios. With a number, this file solves for so many.

`worst` is left aside, since the plain script has none. So the solver is called one layer below `sd.solve`.
"""

import json
import statistics
import sys
import time
import warnings
from typing import Any

import numpy as np
from memory import in_own_process, peak_megabytes

import sdpdesign as sd
from sdpdesign.conic.programs import Backend
from sdpdesign.tasks.grading import Grader

DOSES = np.linspace(0, 150, 201)
REPEATS = 3


def uncertain() -> None:
    print("100 scenarios | sdpdesign, proved | 1 - efficiency | plain script | 1 - efficiency | ratio | at least")
    rows = [against_script(draws(100, seed)) for seed in range(REPEATS + 1)]
    ours, gap, theirs, loss = map(statistics.median, zip(*rows[1:], strict=True))  # the first pays for imports
    print(f"Emax, Bayesian D | {ours:.2f} s | {gap:.0e} | {theirs:.2f} s | {loss:.0e} | {theirs / ours:.1f} | 2")
    print("\nscenarios | rigor | seconds | ms a scenario | further MB | kB a scenario")
    for count in (100, 1_000, 10_000):
        row = in_own_process(__file__, count)
        print(
            f"{count:,} | {row['rigor']} | {row['seconds']:.1f} | {1e3 * row['seconds'] / count:.1f} | "
            f"{row['memory']:.0f} | {1e3 * row['memory'] / count:.0f}"
        )


def draws(count: int, seed: int) -> np.ndarray:
    """Of ED50."""
    return np.random.default_rng(seed).lognormal(3, 0.7, count).round(4)


def solved(ed50: np.ndarray) -> tuple[float, sd.Assessment]:
    start = time.process_time()
    model = {"mean": "e0 + emax*d/(ed50 + d)", "parameters": {"e0": 0, "emax": 1, "ed50": 25}}
    problem = sd.Problem(**model, space={"d": [0, 150]}, criterion="D", prior={"ed50": {"values": ed50.tolist()}})
    result = Grader(problem, Backend(), prove=True, worst=False).assess(None, 1e-6)
    assert result.verdict == "optimal"
    return time.process_time() - start, result


def against_script(ed50: np.ndarray) -> tuple[float, float, float, float]:
    """The seconds and the loss of efficiency: ours on the whole interval, and then the script's on a grid."""
    ours, result = solved(ed50)
    assert result.rigor == "proved"
    start = time.process_time()
    regressors = [np.column_stack([np.ones(len(DOSES)), DOSES / (x + DOSES), -DOSES / (x + DOSES) ** 2]) for x in ed50]
    weights = plain_script(regressors)
    theirs = time.process_time() - start
    reached = statistics.mean(np.linalg.slogdet(F.T @ (weights[:, None] * F))[1] / 3 for F in regressors)
    return ours, 1 - result.efficiency.lower, theirs, 1 - np.exp(reached - result.value)


def plain_script(regressors: list[np.ndarray]) -> np.ndarray:
    """Each scenario's columns are made orthonormal first, which leaves the optimum as it is.

    As they are given, they differ so much in size that the solver stops well short of it.
    """
    import cvxpy as cp

    regressors = [np.linalg.qr(F)[0] * np.sqrt(len(F)) for F in regressors]
    w = cp.Variable(len(DOSES), nonneg=True)
    matrices = [cp.reshape(np.einsum("ni,nj->ijn", F, F).reshape(9, -1) @ w, (3, 3), order="C") for F in regressors]
    with warnings.catch_warnings(action="ignore"):
        mean = sum(map(cp.log_det, matrices)) / len(matrices)
        cp.Problem(cp.Maximize(mean), [cp.sum(w) == 1]).solve(solver=cp.CLARABEL)
    return w.value.clip(0) / w.value.clip(0).sum()


def measured(count: int) -> dict[str, Any]:
    """In a process of its own, after a small problem has paid for the imports."""
    solved(draws(2, 0))
    before = peak_megabytes()
    seconds, result = solved(draws(count, 0))
    return {"rigor": result.rigor, "seconds": seconds, "memory": peak_megabytes() - before}


if __name__ == "__main__":
    print(json.dumps(measured(int(sys.argv[1]))))
