"""Criterion G in doubles. Its optimum is found as that of D, and other designs are then judged by their worst point."""

from dataclasses import dataclass

import numpy as np

from sdpdesign.conic.polish import Iterate
from sdpdesign.conic.search import Search


@dataclass
class VarianceSearch(Search):
    """A finished search for the D-optimal design, which measures a design by the largest gᵀM⁻¹g."""

    @classmethod
    def after(cls, done: Search) -> "VarianceSearch":
        return cls(done.frame, done.objective, done.points, done.weights, done.information, done.Z, done.bound)

    def measure(self, design: Iterate) -> float:
        """The optimum's information, times the design's G-efficiency."""
        if not super().measure(design) > 0:
            return 0.0
        Z = self.plain.witness(self.frame.basis(design.points), design.weights / design.weights.sum())
        heights = self.frame.peaks(Z, design.points, count=3 * len(Z))[1]  # these are gᵀM⁻¹g/m
        return self.information / float(np.nanmax(heights))
