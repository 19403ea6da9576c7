"""Plans of whole runs, beside those of a plain Fedorov exchange that restarts for as long as `solve` takes."""

import itertools
import time
from collections.abc import Iterator

import numpy as np

import sdpdesign as sd

RIDGE = 1e-8  # keeps a random start regular

Terms = list[tuple[int, ...]]  # each is a product of factors


def cases() -> Iterator[tuple[str, list[int], int, Terms, int]]:
    """Name, levels, factors, terms and runs."""
    for factors, runs in ((11, 12), (14, 15), (15, 16)):
        yield f"{factors} two-level factors", [-1, 1], factors, [(), *((i,) for i in range(factors))], runs
    for factors, runs in ((7, 34), (8, 64), (11, 128)):
        terms = [term for order in range(3) for term in itertools.combinations(range(factors), order)]
        yield f"{factors} two-level factors, interactions", [-1, 1], factors, terms, runs
    for factors, runs in ((3, 10), (5, 26), (7, 40)):
        terms = [term for order in range(3) for term in itertools.combinations_with_replacement(range(factors), order)]
        yield f"{factors} three-level factors, quadratic", [-1, 0, 1], factors, terms, runs


def fedorov(F: np.ndarray, runs: int, seconds: float) -> tuple[float, int]:
    """The greatest log det FᵀF over random starts, and their number. Each step makes the best swap of all."""
    random, deadline = np.random.default_rng(0), time.process_time() + seconds
    best, starts = -np.inf, 0
    while not starts or time.process_time() < deadline:
        rows = random.integers(len(F), size=runs)
        while True:
            M = F[rows].T @ F[rows] + RIDGE * np.eye(F.shape[1])
            Y = F @ np.linalg.inv(np.linalg.cholesky(M)).T
            d = np.einsum("ip,ip->i", Y, Y)
            ratios = np.outer(1 - d[rows], 1 + d) + (Y[rows] @ Y.T) ** 2
            run, candidate = np.unravel_index(np.argmax(ratios), ratios.shape)
            if ratios[run, candidate] < 1 + 1e-6:
                break
            rows[run] = candidate
        best, starts = max(best, np.linalg.slogdet(M)[1]), starts + 1
    return best, starts


def plans() -> None:
    print("model | runs | solve, s | D-efficiency, % | Fedorov's, % | its starts")
    for name, levels, factors, terms, runs in cases():
        regressors = ["*".join(f"x{i}" for i in term) or "1" for term in terms]
        problem = sd.Problem(regressors, {f"x{i}": {"values": levels} for i in range(factors)}, "D", runs=runs)
        start = time.process_time()
        result = sd.solve(problem, prove=False)
        seconds = time.process_time() - start
        points = np.array([*itertools.product(levels, repeat=factors)], dtype=float)
        F = np.column_stack([points[:, list(term)].prod(axis=1) for term in terms])
        log_det, starts = fedorov(F, runs, seconds)
        theirs = np.exp((log_det - result.value) / len(terms)) / runs
        print(f"{name} | {runs} | {seconds:.1f} | {100 * result.exact.efficiency:.2f} | {100 * theirs:.2f} | {starts}")


if __name__ == "__main__":
    plans()
