"""The best design and the best witness that a search has seen.

Any design bounds the optimum from below and any Z bounds it from above. So no step has to succeed for their gap to
be honest.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from sdpdesign import tolerances
from sdpdesign.conic.objective import Objective, completed, completion, unreached
from sdpdesign.conic.polish import Iterate
from sdpdesign.frame.frame import Frame


@dataclass
class Search:
    """Z is scaled so that its highest peak is 1."""

    frame: Frame
    objective: Objective
    points: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    weights: np.ndarray = field(default_factory=lambda: np.empty(0))
    information: float = 0.0
    Z: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    bound: float = np.inf

    def __post_init__(self) -> None:
        self.spare = self.frame.basis(self.frame.pivots)

    @property
    def gap(self) -> float:
        return 1 - self.information / self.bound

    @property
    def closed(self) -> bool:
        return self.gap <= tolerances.GAP

    @property
    def best(self) -> Iterate:
        return Iterate(self.points, self.weights, self.Z)

    def measure(self, design: Iterate) -> float:
        """The design's information. A singular one is measured with completing points, and not charged for them."""
        G, K, weights = self.frame.basis(design.points), self.objective.K, design.weights / design.weights.sum()
        if not np.isfinite(G).all():
            return 0.0
        extra = self.spare[completion(G, self.spare)]
        if not len(extra):
            return self.objective.information(G, weights)
        if K.shape[1] > len(K) - len(extra):
            return 0.0
        objective, missed = self.objective, unreached(G, K)
        if tolerances.ESTIMABLE < np.abs(missed).max() <= self.frame.blur(design.points):  # no doubles come nearer
            objective = replace(objective, K=K - missed)
        elif np.abs(missed).max() > tolerances.RANK:
            return 0.0
        information = objective.information(np.vstack([G, extra]), completed(weights, len(extra)))
        return information / (1 - tolerances.COMPLETING_WEIGHT)

    def offer_design(self, design: Iterate) -> bool:
        """Takes the design if it is better, as good with no more points, or good enough with fewer."""
        design = design.keeping(design.weights > 0)
        information = self.measure(design) if len(design.weights) else 0.0
        needed = self.information * (1 + tolerances.NOISE / 2 * (1 if len(design.weights) > len(self.weights) else -1))
        if len(design.weights) < len(self.weights):
            needed = min(needed, self.bound * (1 - tolerances.GAP))
        if not information > needed:
            return False
        self.points, self.weights, self.information = design.points, design.weights / design.weights.sum(), information
        return True

    def offer_witness(self, Z: np.ndarray, near: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Takes Z if its bound is lower. Returns its peaks and their heights."""
        peaks, heights = self.frame.peaks(Z, near, count=max(3 * len(Z), len(near) // 2))
        top = np.nanmax(heights)
        if (bound := self.objective.bound(Z, top)) < self.bound:
            self.Z, self.bound = Z / np.sqrt(top), bound
        return peaks, heights
