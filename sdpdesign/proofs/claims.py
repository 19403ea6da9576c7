"""Bounds on a design's efficiency in ball arithmetic. They are proved only once the checker accepts them."""

from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np
from flint import arb, ctx, fmpq, fmpq_mat

from sdpdesign import tolerances
from sdpdesign.checker import certificate, theorem
from sdpdesign.checker.balls import Unbounded
from sdpdesign.checker.formula import number
from sdpdesign.conic.objective import completed, completion
from sdpdesign.conic.optimum import Optimum
from sdpdesign.conic.repair import estimable
from sdpdesign.errors import NumericalError
from sdpdesign.frame.information import ACCURATE_BITS, exact_measure, information_matrix
from sdpdesign.precision import rising
from sdpdesign.problem.design import Design
from sdpdesign.problem.formulas import double
from sdpdesign.problem.problem import Problem

CLAIM_DIGITS = 13  # a double prints so many digits exactly, so a result and its certificate say the same


@dataclass(frozen=True)
class Witness:
    """‖Zᵀf‖² ≤ U, as far as a numerical search can tell, and what it is a witness for."""

    K: fmpq_mat
    Z: fmpq_mat
    U: fmpq
    precision: int


@dataclass(frozen=True)
class Bounds:
    """`information` is NaN if the design is not seen to estimate its target."""

    lower: fmpq
    upper: fmpq
    information: arb
    singular: bool
    precision: int


@dataclass(frozen=True)
class Claim:
    """All that a certificate holds. `completed` says that `design` has completing points added."""

    witness: Witness
    design: certificate.Measure
    better: certificate.Measure | None
    bounds: Bounds
    completed: bool = False

    def without_lower_bound(self) -> "Claim":
        return replace(self, bounds=replace(self.bounds, lower=fmpq(0)))


def claim_for(optimum: Optimum, design: Design | None, margin: float) -> Claim:
    """What the optimum and its witness, with U = 1 + margin, say of a design, or of the optimum itself.

    A singular design is completed if rounding is all it lacks.
    """
    precision = min(192 + 4 * optimum.frame.basis.lost_bits, certificate.MAX_PRECISION)
    witness = Witness(optimum.K, optimum.Z, number(f"{1 + margin:.15f}"), precision)
    better = None if design is None else _exact(optimum, optimum.design, complete=True)
    measure = _exact(optimum, design or optimum.design, complete=False)
    bounds = _bounds(optimum.problem, witness, measure, better)
    if bounds.information.is_finite() or not (design is None or estimable(optimum.search, design.support()[0])):
        return Claim(witness, measure, better, bounds)
    measure = _exact(optimum, design or optimum.design, complete=True)
    bounds = _bounds(optimum.problem, witness, measure, better)
    return Claim(witness, measure, better, replace(bounds, singular=True), completed=True)


def _exact(optimum: Optimum, design: Design, complete: bool) -> certificate.Measure:
    points, weights = design.support()
    extra = optimum.frame.pivots[completion(optimum.frame.basis(points), optimum.search.spare) if complete else []]
    return exact_measure(optimum.problem.space, np.vstack([points, extra]), completed(weights, len(extra)))


def _bounds(
    problem: Problem, witness: Witness, design: certificate.Measure, better: certificate.Measure | None
) -> Bounds:
    """The checker's own bounds, at a precision that makes them sharp. They are proved only once it accepts U."""
    kind, K, bounds, enough = problem.criterion.kind, witness.K, None, None
    for precision in rising(witness.precision):
        with ctx.workprec(precision):
            try:
                M, other = information_matrix(problem, design), better and information_matrix(problem, better)
            except Unbounded:
                continue
            best = theorem.best_possible(kind, K, witness.Z, witness.U)
            lower, upper = theorem.efficiency_bounds(kind, K, M, best, other)
            information = theorem.information(kind, theorem.dispersion(M, K))
            claim = _outward(lower, ROUND_FLOOR), _outward(upper, ROUND_CEILING)
            bounds = Bounds(*claim, information, not M.det() > 0, precision)
        if _accurate(information) or (len(design) < K.nrows() and better is None):
            return bounds
        enough = enough or (bounds if double(bounds.upper) < tolerances.NIL else None)
    if bounds is None:
        raise NumericalError("the regressors could not be evaluated at the design's points at any precision.")
    return bounds if bounds.information.is_finite() else enough or bounds  # a singular design needs no more digits


def _accurate(x: arb) -> bool:
    return bool(x.is_finite() and x.rel_accuracy_bits() > ACCURATE_BITS)


def _outward(x: arb, rounding: str) -> fmpq:
    if x < 1e-300:
        return fmpq(0) if rounding == ROUND_FLOOR else number("1e-300")
    exact = x.fmpq()
    return number(str(Context(CLAIM_DIGITS, rounding).divide(int(exact.p), int(exact.q))))
