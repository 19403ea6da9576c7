"""Optimal weights for the smooth kinds, A and D, by a primal-dual interior-point method.

As conic programs these need n·r or m² further variables. In the weights alone, a step is one n × n linear system.
"""

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from sdpdesign import tolerances
from sdpdesign.conic.objective import Objective

MAX_STEPS = 80


def solve_smooth(objective: Objective, G: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Minimises Σv − log information(v) over v ≥ 0. At the optimum Σv = 1, and the slack is 1 − ‖Zᵀg‖²."""
    n, r = len(G), objective.K.shape[1]
    v, slack, centring = np.full(n, 1 / n), np.ones(n), 0.3
    best = (np.inf, v, objective.witness(G, v))
    for _ in range(MAX_STEPS):
        Z = objective.witness(G, v)
        P, Q = G @ Z, np.linalg.qr(np.sqrt(v)[:, None] * G)[0]
        cross = P @ P.T
        heights = cross.diagonal()
        gap = heights.max() * v.sum() - 1
        best = min(best, (gap, v, Z), key=lambda entry: entry[0])
        if gap < 10 * tolerances.NEWTON or v @ slack < tolerances.NEWTON / 100:
            break
        # The Hessian, scaled by √v on both sides so that vanishing weights do no harm.
        root = np.sqrt(v)
        second = r * cross**2 if objective.kind == "D" else np.outer(heights, heights)
        hessian = 2 * (Q @ Q.T) * cross - second * np.outer(root, root)
        target = centring * (v @ slack) / n
        try:
            factor = cho_factor(hessian + np.diag(slack + tolerances.NEWTON * hessian.diagonal()), check_finite=False)
        except LinAlgError:
            break
        dv = root * cho_solve(factor, root * (heights - 1 + target / v), check_finite=False)
        ds = (target - slack * dv) / v - slack
        length = 1 / max(1, (-dv / v).max() / 0.97, (-ds / slack).max() / 0.97)
        v, slack, centring = v + length * dv, slack + length * ds, max(0.04, (1 - length) ** 2)
    return best[1] / best[1].sum(), best[2]
