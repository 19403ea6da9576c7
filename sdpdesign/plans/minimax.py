"""Plans for criterion G. With whole runs its optimum is no longer that of D, so the exchange for D is only a start."""

import numpy as np
from scipy.linalg import solve_triangular

from sdpdesign.conic.polish import Iterate
from sdpdesign.conic.search import Search
from sdpdesign.conic.variance import VarianceSearch
from sdpdesign.frame.basis import triangular_factor
from sdpdesign.frame.frame import varied

POOL = 200  # further points at which the variance is watched, and to which a run may move
STARTS = 4
SQUARINGS = (3, 6)  # the sums of d⁸ and then d⁶⁴ stand for the maximum, which no single move lowers where peaks tie
MAX_SWEEPS = 10
MAX_SETTINGS = 60  # past that, a sweep takes too long
RIDGE = 1e-8  # keeps M regular while a run is taken out


def levelled(search: Search, plans: list[Iterate]) -> list[Iterate]:
    """For criterion G, further plans: the best of these, with runs moved so as to lower the largest variance."""
    if not isinstance(search, VarianceSearch):
        return []
    frame = search.frame
    others = frame.points[varied(frame.G, frame.heights(search.Z), POOL)] if len(frame.G) > POOL else frame.points
    by_value = {round(search.measure(plan), 9): plan for plan in plans if len(plan.weights) <= MAX_SETTINGS}
    return [_exchanged(search, by_value[value], others) for value in sorted(by_value, reverse=True)[:STARTS]]


def _exchanged(search: Search, plan: Iterate, others: np.ndarray) -> Iterate:
    pool, where = np.unique(np.vstack([plan.points, search.points[:POOL], others]), axis=0, return_inverse=True)
    G = search.frame.basis(pool)
    counts = np.bincount(where.ravel()[: len(plan.points)], plan.weights, len(pool))
    for squarings in SQUARINGS:
        for _ in range(MAX_SWEEPS):
            before, counts = counts, _swept(G, counts, squarings)
            if np.array_equal(before, counts):
                break
    return Iterate(pool, counts, plan.Z).keeping(counts > 0)


def _swept(G: np.ndarray, start: np.ndarray, squarings: int) -> np.ndarray:
    """One run from each setting goes to the point where it helps most."""
    counts = start.copy()
    for source in np.flatnonzero(counts):
        counts[source] -= 1
        rows = np.sqrt(counts[counts > 0, None]) * G[counts > 0]
        R = triangular_factor(np.vstack([rows, np.sqrt(RIDGE) * np.eye(G.shape[1])]))
        worst = _soft_maxima(solve_triangular(R, G.T, trans="T"), squarings)
        counts[np.argmin(worst) if worst.min() < worst[source] * (1 - 100 * RIDGE) else source] += 1
    return counts


def _soft_maxima(Y: np.ndarray, squarings: int) -> np.ndarray:
    """For each column y of Y, a high norm of the variances at all columns once yyᵀ is added to I."""
    covariances = Y.T @ Y
    before = covariances.diagonal()
    after = before - covariances**2 / (1 + before[:, None])
    top = after.max(axis=1)
    powers = (after / top[:, None]).clip(0.01)  # smaller ones add nothing, and would underflow slowly
    for _ in range(squarings):
        powers *= powers
    return top * powers.sum(axis=1) ** (0.5**squarings)
