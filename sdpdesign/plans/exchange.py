"""Improves the rounded optimum by moving runs. The result is a good plan, not provably the best one."""

import numpy as np
from scipy.linalg import solve_triangular

from sdpdesign.conic.digits import legible
from sdpdesign.conic.objective import Objective
from sdpdesign.conic.optimum import Optimum
from sdpdesign.conic.polish import Iterate
from sdpdesign.conic.search import Search
from sdpdesign.conic.writing import in_short_decimals
from sdpdesign.errors import InputError, counted
from sdpdesign.frame.basis import triangular_factor
from sdpdesign.frame.frame import varied
from sdpdesign.plans.minimax import levelled
from sdpdesign.plans.rounding import efficient_rounding
from sdpdesign.plans.settings import best_of, settled
from sdpdesign.problem.design import Design
from sdpdesign.progress import log
from sdpdesign.results.assessment import ExactDesign

POOL = {"E": 300, "A": 3_000, "D": 3_000}  # points that a run may move to; E costs an eigenvalue problem for each
RESTARTS = 40
MAX_SWEEPS = 60
RIDGE = 1e-8  # keeps M regular while a run is taken out


def whole_runs(optimum: Optimum, runs: int, plan: Design | None = None) -> ExactDesign:
    """A plan that is no worse than the rounded optimum, or than the user's `plan`."""
    log.info("placing %d runs", runs)
    points, counts, efficiency = _best_plan(optimum.search, runs, plan)
    order = np.lexsort(points.T[::-1])
    design = Design(points[order], factors=optimum.design.factors, counts=counts[order])
    return ExactDesign(
        design.factors,
        design.points,
        design.counts or (),
        efficiency,
        legible(design, optimum.search, efficiency).digits,
    )


def _best_plan(search: Search, runs: int, plan: Design | None) -> tuple[np.ndarray, np.ndarray, float]:
    """Points, counts and efficiency of the best plan that exchange reaches from several starts."""
    frame, objective, size = search.frame, search.plain, POOL[search.plain.kind]
    others = frame.points if len(frame.G) <= size else frame.points[varied(frame.G, frame.heights(search.Z), size)]
    plans = [(search.points, np.array(efficient_rounding(search.weights, runs)))]
    plans += [] if plan is None else [(np.array(plan.points), np.array(plan.counts))]
    pool, where = np.unique(
        np.vstack([*(points for points, _ in plans), frame.pivots, others]), axis=0, return_inverse=True
    )
    G, ends = frame.basis(pool), np.cumsum([0, *(len(points) for points, _ in plans)])
    starts: list[np.ndarray] = [
        np.bincount(where.ravel()[a:b], counts, len(pool))
        for (_, counts), a, b in zip(plans, ends, ends[1:], strict=False)
    ]
    if runs <= 10 * len(search.Z):  # with many runs, rounding is already nearly optimal
        random, chances = np.random.default_rng(0), np.bincount(where.ravel()[: ends[1]], search.weights, len(pool))
        restarts = min(RESTARTS, 1 + 100_000 // (len(search.Z) ** 2 * runs))
        starts += [
            random.multinomial(runs, 0.7 * chances / chances.sum() + 0.3 / len(pool)) * 1.0 for _ in range(restarts)
        ]
    found = [Iterate(pool, counts, search.Z).keeping(counts > 0) for counts in starts[: len(plans)]]
    for start in starts:
        counts = _exchange(objective, G, start)
        found.append(Iterate(pool, counts, search.Z).keeping(counts > 0))
    found += levelled(search, found)
    best = in_short_decimals(search, settled(search, best_of(search, found)))
    if not (information := search.measure(best)) > 0:
        raise InputError(
            f"{counted(runs, 'run')}: too few to estimate what the criterion asks for. Allow {len(search.Z)} or more."
        )
    return best.points, best.weights, min(1.0, information / search.information)


def _exchange(objective: Objective, G: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Moves one run at a time to the point where it adds most, until no move helps."""
    counts, m = start.copy(), G.shape[1]
    for _ in range(MAX_SWEEPS):
        moved = False
        for source in np.flatnonzero(counts):
            counts[source] -= 1
            rows = np.sqrt(counts[counts > 0, None]) * G[counts > 0]
            R = triangular_factor(np.vstack([rows, np.sqrt(RIDGE) * np.eye(m)]))
            values = _with_one_more(objective, *(solve_triangular(R, B, trans="T") for B in (objective.K, G.T)))
            target = np.argmax(values) if values.max() > values[source] * (1 + 10 * RIDGE) else source
            counts[target] += 1
            moved = moved or target != source
        if not moved:
            break
    return counts


def _with_one_more(objective: Objective, X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    """Up to one factor, the information after adding each column y of Y to I, for the coefficient matrix X."""
    growth = 1 + np.sum(Y**2, axis=0)
    if objective.kind == "D":
        Q = np.linalg.qr(X)[0]
        return (growth / (1 + np.sum((Y - Q @ (Q.T @ Y)) ** 2, axis=0))) ** (1 / X.shape[1])
    U = Y.T @ X / np.sqrt(growth)[:, None]
    if objective.kind == "A":
        return 1 / (np.sum(X**2) - np.sum(U**2, axis=1)).clip(1e-300)
    return objective.of_dispersion(np.linalg.eigvalsh(X.T @ X - U[:, :, None] * U[:, None]).clip(1e-300))
