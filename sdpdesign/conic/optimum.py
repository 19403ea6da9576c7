"""The optimum of a problem, as the conic side finds it."""

import math
from dataclasses import dataclass

import numpy as np
from flint import arb_mat, fmpq_mat

from sdpdesign.conic.digits import legible
from sdpdesign.conic.exchange import optimise
from sdpdesign.conic.objective import Objective
from sdpdesign.conic.programs import Backend
from sdpdesign.conic.search import Search
from sdpdesign.conic.variance import VarianceSearch
from sdpdesign.conic.writing import in_short_decimals
from sdpdesign.errors import NumericalError
from sdpdesign.frame.basis import unit_doubles
from sdpdesign.frame.frame import Frame, height
from sdpdesign.frame.information import decimals
from sdpdesign.problem.design import Design
from sdpdesign.problem.problem import Problem


@dataclass(frozen=True)
class Optimum:
    """A design and its witness. K and Z are in the user's basis; `search` is in the whitened one."""

    problem: Problem
    frame: Frame
    K: arb_mat
    search: Search
    Z: fmpq_mat
    design: Design

    def heights(self, points: np.ndarray) -> np.ndarray:
        """‖Zᵀf‖² at each point. It is at most 1, unless the search missed a peak."""
        return height(self.frame.basis(points), self.search.Z)


def find_optimum(problem: Problem, frame: Frame, K: arb_mat, backend: Backend) -> Optimum:
    kind, basis = problem.criterion.kind, frame.basis
    whitened = basis.span(K) if kind == "D" else unit_doubles(basis.whiten(K))
    search = optimise(frame, Objective.of(kind, whitened), backend)
    if not (search.information > 0 and math.isfinite(search.bound)):
        raise NumericalError("the solver found no design that can estimate the target. Try another solver.")
    if frame.feasible is not None:
        search.points = in_short_decimals(search, search.best).points
        search.information = search.measure(search.best)
    if problem.criterion.largest_variance:
        search = VarianceSearch.after(search)
    Z = decimals(basis.restore(search.Z), basis.lost_bits)
    order = np.lexsort(search.points.T[::-1])
    design = Design(search.points[order], search.weights[order], problem.space.factors)
    return Optimum(problem, frame, K, search, Z, legible(design, search))
