"""Scenarios and limits on a finite space, as a plain CVXPY program. It shares no code with the package."""

from typing import NamedTuple

import cvxpy as cp
import numpy as np


class Scenario(NamedTuple):
    """`F(x)` has a row for each response. `kind` is E, A or D."""

    F: object
    K: np.ndarray
    kind: str

    def matrix(self, runs):
        return sum(n * (self.F(x).T @ self.F(x)) for x, n in runs)

    def information(self, runs):
        C = self.K.T @ np.linalg.solve(self.matrix(runs), self.K)
        variances = np.linalg.eigvalsh(C)
        return 1 / {"E": variances.max(), "A": variances.sum(), "D": np.exp(np.log(variances).mean())}[self.kind]

    def has_at_least(self, level, runs):
        M, K, r = self.matrix(runs), self.K, self.K.shape[1]
        W = cp.Variable((r, r), symmetric=True)
        if self.kind == "E":
            return [M >> level * (K @ K.T)]
        if self.kind == "A":
            return [cp.bmat([[M, level * K], [level * K.T, W]]) >> 0, cp.trace(W) <= level]
        if r == 1:
            return [M >> level * (K @ K.T)]
        L = cp.vec_to_upper_tri(cp.Variable(r * (r + 1) // 2)).T
        root = [cp.bmat([[W, L], [L.T, cp.diag(cp.diag(L))]]) >> 0, cp.geo_mean(cp.diag(L)) >= level]
        return [M >> K @ W @ K.T, *root]


def pooled(robust, probabilities, informations):
    p, x = np.array(probabilities), np.array(informations)
    return {"bayes": np.exp(p @ np.log(x)), "variance": 1 / (p @ (1 / x))}.get(robust, x.min())


def optimum(scenarios, points, limits, earlier=(), robust="minimax", probabilities=None, units=None):
    """The most pooled information. `limits(n)` gives the constraints on the runs at the points."""
    n, levels = cp.Variable(len(points), nonneg=True), cp.Variable(len(scenarios), nonneg=True)
    runs = [*zip(points, n), *earlier]  # noqa: B905 (a variable has no length)
    units = np.ones(len(scenarios)) if units is None else units
    constraints = [c for j, one in enumerate(scenarios) for c in one.has_at_least(levels[j] * units[j], runs)]
    p = np.ones(len(scenarios)) if probabilities is None else np.array(probabilities)
    goal = {"bayes": p @ cp.log(levels), "variance": -p @ cp.inv_pos(levels)}.get(robust, cp.min(levels))
    cp.Problem(cp.Maximize(goal), [*constraints, *limits(n)]).solve(solver="CLARABEL")
    return pooled(robust, p, levels.value)
