"""The optimum of a problem, as the conic side finds it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import arb_mat, fmpq_mat

from sdpdesign.conic.combined import Witness
from sdpdesign.conic.digits import legible
from sdpdesign.conic.exchange import optimise
from sdpdesign.conic.posing import bases_of, posed
from sdpdesign.conic.programs import Backend
from sdpdesign.conic.search import Search
from sdpdesign.conic.variance import VarianceSearch
from sdpdesign.conic.writing import in_short_decimals
from sdpdesign.errors import NumericalError
from sdpdesign.frame.frame import Frame, height
from sdpdesign.frame.information import decimals
from sdpdesign.frame.loads import Side
from sdpdesign.problem.design import Design
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.uncertain.ensemble import Ensemble


class Prices(NamedTuple):
    """The multipliers μ of the limits: Σ‖ZᵀF‖² ≤ runs + budget·cost + Σ price·sign·(inside − bound), but at a cap."""

    runs: float
    budget: float
    sides: dict[Side, float]


@dataclass(frozen=True)
class Optimum:
    """A design and its witness. `targets` has each scenario's K, in the user's basis; `search` is in the whitened one.

    An information of 1 in the search is exp(`log_unit`) for the user. That is of all runs together, undivided, if the
    limits shape the optimum, and else of one run.
    """

    ensemble: Ensemble
    frame: Frame
    targets: Sequence[arb_mat]
    search: Search
    log_unit: float
    design: Design

    @property
    def problem(self) -> Problem:
        return self.ensemble.first

    @property
    def K(self) -> arb_mat:
        """Of a local problem."""
        return self.targets[0]

    @property
    def Z(self) -> fmpq_mat:
        """Of a local problem."""
        return self.witnesses[0]

    @cached_property
    def witnesses(self) -> list[fmpq_mat]:
        """Each scenario's Z, in the user's basis."""
        Z = self.search.Z
        matrices = [matrix for batch in Z.matrices for matrix in batch] if isinstance(Z, Witness) else [Z]
        pairs = zip(bases_of(self.frame), matrices, strict=True)
        return [decimals(basis.restore(matrix), basis.lost_bits) for basis, matrix in pairs]

    @property
    def log_information(self) -> float:
        return math.log(self.search.information) + self.log_unit

    @property
    def total_runs(self) -> float:
        """The new runs, whole or not."""
        return self.search.loads.total_runs(*self.design.support())

    def prices(self, margin: float) -> Prices:
        """With room for heights up to 1 + margin."""
        Z, loads = self.search.Z, self.search.loads
        only_caps_bind = loads.limits.max_repeats is not None and loads.limits.runs != self.problem.limits.runs
        if not len(loads.bounds):
            return Prices(0.0 if only_caps_bind else 1 + margin, 0.0, {})
        main, sides = max(1 - Z.floor, 0) + margin, dict(zip(loads.sides, Z.prices[1:].tolist(), strict=True))
        if only_caps_bind:
            return Prices(0.0, 0.0, sides)
        if loads.limits.budget is None:
            return Prices(main + Z.prices[0], 0.0, sides)
        if loads.limits.runs is None:
            return Prices(0.0, (main + Z.prices[0]) / loads.least_cost, sides)
        return Prices(Z.prices[0], main / loads.least_cost, sides)

    def heights(self, points: np.ndarray) -> np.ndarray:
        """At each point. It is at most 1 but at a cap, unless the search missed a peak."""
        return height(self.frame.basis(points), self.search.Z)


def find_optimum(
    ensemble: Ensemble, frame: Frame, targets: Sequence[arb_mat], backend: Backend, references: Sequence[float] = ()
) -> Optimum:
    """For `maximin`, the `references` are the `log_information` of each scenario's own optimum."""
    objective, log_unit = posed(ensemble, frame, targets, references)
    search = optimise(frame, objective, backend)
    if not (search.information > 0 and math.isfinite(search.bound)):
        raise NumericalError("the solver found no design that can estimate the target. Try another solver.")
    if frame.feasible is not None:
        search.points = in_short_decimals(search, search.best).points
        search.information = search.measure(search.best)
    if ensemble.first.criterion.largest_variance:
        search = VarianceSearch.after(search)
    order = np.lexsort(search.points.T[::-1])
    design = Design(search.points[order], search.weights[order], ensemble.first.space.factors)
    return Optimum(ensemble, frame, targets, search, log_unit, legible(design, search))
