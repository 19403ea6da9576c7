"""Criterion G in doubles. Its optimum is found as that of D, and other designs are then judged by their worst point."""

from dataclasses import dataclass

import numpy as np

from sdpdesign import tolerances
from sdpdesign.conic.polish import Iterate
from sdpdesign.conic.search import Search

NEWTON_STEPS = 3


@dataclass
class VarianceSearch(Search):
    """A finished search for the D-optimal design, which measures a design by the largest gᵀM⁻¹g."""

    @classmethod
    def after(cls, done: Search) -> "VarianceSearch":
        """D feels the points' rounding only by its square, but G in proportion. New weights make up for it."""
        search = cls(done.frame, done.objective, done.points, done.weights, done.information, done.Z, done.bound)
        reached = search.measure(search.best)
        if reached < done.information * (1 - tolerances.NOISE):
            weights = _levelling(done.frame.basis(done.points), done.weights)
            if search.measure(search.best._replace(weights=weights)) > reached:
                search.weights = weights
        return search

    def measure(self, design: Iterate) -> float:
        """The optimum's information, times the design's G-efficiency."""
        if not super().measure(design) > 0:
            return 0.0
        Z = self.plain.witness(self.frame.basis(design.points), design.weights / design.weights.sum())
        heights = self.frame.peaks(Z, design.points, count=3 * len(Z))[1]  # these are gᵀM⁻¹g/m
        return self.information / float(np.nanmax(heights))


def _levelling(G: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Weights near these with gᵀM⁻¹g = m at every point, by Newton's method for as long as they stay positive."""
    for _ in range(NEWTON_STEPS):
        covariances = G @ np.linalg.solve(G.T @ (weights[:, None] * G), G.T)
        step = np.linalg.lstsq(covariances**2, covariances.diagonal() - G.shape[1], rcond=tolerances.RANK)[0]
        if not np.all(weights + step > 0):
            break
        weights = weights + step
    return weights / weights.sum()
