"""The best design and the best witness that a search has seen.

Any design bounds the optimum from below and any Z bounds it from above. So no step has to succeed for their gap to
be honest.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sdpdesign import tolerances
from sdpdesign.conic.combined import Combined
from sdpdesign.conic.objective import Objective, completed, completion, unreached
from sdpdesign.conic.polish import Iterate
from sdpdesign.frame.frame import Frame
from sdpdesign.frame.loads import Loads
from sdpdesign.problem.runs.limits import Limits


@dataclass
class Search:
    """Z is scaled so that its highest peak is 1, but for points at their cap. Weights are shares of the runs."""

    frame: Frame
    objective: Objective | Combined
    points: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    weights: np.ndarray = field(default_factory=lambda: np.empty(0))
    information: float = 0.0
    Z: Any = field(default_factory=lambda: np.empty((0, 0)))
    bound: float = np.inf

    def __post_init__(self) -> None:
        self.spare = self.frame.basis(self.frame.pivots)
        self._last_measured = b"", 0.0

    @property
    def plain(self) -> Objective:
        """The objective, where it is known to be of one scenario and without limits."""
        assert isinstance(self.objective, Objective)
        return self.objective

    @property
    def loads(self) -> Loads:
        return self.objective.loads if isinstance(self.objective, Combined) else Loads(Limits())

    @property
    def gap(self) -> float:
        return 1 - self.information / self.bound

    @property
    def closed(self) -> bool:
        return self.gap <= tolerances.GAP

    @property
    def best(self) -> Iterate:
        return Iterate(self.points, self.weights, self.Z)

    def completion(self, points: np.ndarray) -> np.ndarray:
        """The indices of the pivots that make a design on these points regular."""
        complete = self.objective.completion if isinstance(self.objective, Combined) else completion
        return complete(self.frame.basis(points), self.spare)

    def measure(self, design: Iterate) -> float:
        """The information of as many runs as the limits allow. Zero if the design breaks a share.

        A singular design is measured with completing points, and not charged for them.
        """
        weights = design.weights / design.weights.sum()
        key = design.points.tobytes() + weights.tobytes()
        if key != self._last_measured[0]:  # the steps that tidy a design often leave it as it was
            self._last_measured = key, self._information_of(design.points, weights)
        return self._last_measured[1]

    def _information_of(self, points: np.ndarray, weights: np.ndarray) -> float:
        G, loads = self.frame.basis(points), self.loads
        if not np.isfinite(G).all() or loads.excess(points, weights) > tolerances.WITHIN_LIMITS:
            return 0.0
        if isinstance(self.objective, Objective):
            return self._measure_plainly(points, G, weights)
        masses = loads.masses(points, weights * loads.total_runs(points, weights))
        return self.objective.completed_information(G, masses, self.spare)

    def _measure_plainly(self, points: np.ndarray, G: np.ndarray, weights: np.ndarray) -> float:
        objective, K = self.plain, self.plain.K
        extra = self.spare[completion(G, self.spare)]
        if not len(extra):
            return objective.information(G, weights)
        if K.shape[1] > len(K) - len(extra):
            return 0.0
        missed = unreached(G, K)
        if tolerances.ESTIMABLE < np.abs(missed).max() <= self.frame.blur(points):  # no doubles come nearer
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

    def offer_witness(self, Z: Any, near: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Takes Z if its bound is lower. Returns its peaks and their heights."""
        capped = self.loads.limits.max_repeats is not None  # then most points in use are at their caps, and no peaks
        peaks, heights = self.frame.peaks(Z, near, count=max(3 * len(Z), 0 if capped else len(near) // 2))
        level, surplus = self._capped_level(Z) if capped else (np.nanmax(heights), 0.0)
        if level == 0 and isinstance(self.objective, Combined):  # only the earlier runs bear on the target
            level = tolerances.NOISE * self.objective.earlier_height(Z)
        if (bound := self.objective.bound(Z, level + surplus)) < self.bound:
            self.Z, self.bound = Z / np.sqrt(level), bound
        return peaks, heights

    def _capped_level(self, Z: Any) -> tuple[float, float]:
        """The height down to which the caps hold all the mass, and what the points above it add to the bound."""
        heights, caps = self.frame.heights(Z), self.loads.caps(self.frame.points)
        order = np.argsort(-heights)
        filled = np.searchsorted(np.cumsum(caps[order]), 1 - tolerances.NEWTON)
        level = max(heights[order[filled]] if filled < len(order) else 0, Z.floor, tolerances.NEWTON * heights.max())
        return level, float(caps @ (heights - level).clip(0))
