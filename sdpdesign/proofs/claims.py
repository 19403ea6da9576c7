"""Bounds on a design's efficiency in ball arithmetic. They are proved only once the checker accepts them."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np
from flint import arb, ctx, fmpq, fmpq_mat

from sdpdesign import tolerances
from sdpdesign.checker import theorem
from sdpdesign.checker.certificate import Measure
from sdpdesign.checker.enclosures.balls import Number, Unbounded
from sdpdesign.checker.formulas.grammar import number
from sdpdesign.checker.information import Matrix, gram
from sdpdesign.checker.rank import lacks_rank
from sdpdesign.checker.targets import Target, Witness
from sdpdesign.conic.estimability import estimable, shortfall
from sdpdesign.conic.objective import completed, completion
from sdpdesign.conic.optimum import Optimum
from sdpdesign.errors import NumericalError
from sdpdesign.frame.information import exact_measure, information_matrix
from sdpdesign.precision import rising
from sdpdesign.problem.design import Design
from sdpdesign.problem.formulas import double
from sdpdesign.problem.problem import Problem
from sdpdesign.proofs.targets import Aim

CLAIM_DIGITS = 13  # a double prints so many digits exactly, so a result and its certificate say the same
ALGEBRA_SHARE = 5  # the precision rises until the algebra takes one part in so many of the checker's budget

Heights = Callable[[np.ndarray], np.ndarray]  # ‖Zᵀf‖² at each of some points, in doubles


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
    """All that a certificate holds. `completing` is the weight on points that `design` has beyond the user's."""

    aim: Aim
    witness: Witness
    heights: Heights
    design: Measure
    better: Measure | None
    bounds: Bounds
    completing: float = 0.0

    def without_lower_bound(self) -> "Claim":
        return replace(self, bounds=replace(self.bounds, lower=fmpq(0)))


def claim_for(optimum: Optimum, aim: Aim, margin: float, design: Design | Measure | None, computed: bool) -> Claim:
    """What the optimum and its witness, with U = 1 + margin, say of a design, or of the optimum itself.

    A singular design is completed if rounding is all it lacks. That goes without saying for a `computed` one.
    """
    witness = witness_with(optimum.Z, margin)
    better = None if design is None else _completed(optimum, optimum.design)[0]
    design = design or optimum.design
    measure = exact_measure(aim.problem.space, design) if isinstance(design, Design) else design
    bounds = _bounds(aim, witness, measure, better)
    if bounds.information.is_finite() or not isinstance(design, Design):
        return Claim(aim, witness, optimum.heights, measure, better, bounds)
    if not (computed or estimable(optimum.search, design.support()[0])):
        return Claim(aim, witness, optimum.heights, measure, better, bounds)
    measure, share = _completed(optimum, design)
    bounds = replace(_bounds(aim, witness, measure, better), singular=True)
    return Claim(aim, witness, optimum.heights, measure, better, bounds, share)


def witness_with(Z: fmpq_mat, margin: float) -> Witness:
    """For a Z whose highest peak is 1."""
    return Witness(Z, number(f"{1 + margin:.15f}"))


def _completed(optimum: Optimum, design: Design) -> tuple[Measure, float]:
    """A regular design, and the weight w that it adds. That costs w + e²/w if the target is missed by e."""
    points, weights = design.support()
    extra = optimum.frame.pivots[completion(optimum.frame.basis(points), optimum.search.spare)]
    if not len(extra):
        return exact_measure(optimum.problem.space, design), 0.0
    share = float(f"{np.clip(shortfall(optimum.search, points), tolerances.COMPLETING_WEIGHT, tolerances.NEARBY):.0e}")
    regular = Design(np.vstack([points, extra]), completed(weights, len(extra), share))
    return exact_measure(optimum.problem.space, regular), share


def _bounds(aim: Aim, witness: Witness, design: Measure, better: Measure | None) -> Bounds:
    """The checker's own bounds, at a precision that makes them sharp. They are proved only once it accepts U."""
    bounds = None
    worth_sharpening = better is not None or len(design) >= witness.Z.nrows()
    for precision in precisions(aim):
        with ctx.workprec(precision), suppress(Unbounded):
            rival = None if better is None else information_matrix(aim.problem, better)
            coarser, bounds = bounds, bounds_now(aim.problem, aim.target(), witness, design, rival)
            if _sharp(bounds.information, coarser, aim.accurate_bits) or not worth_sharpening:
                break
            nil = double(bounds.upper) < tolerances.NIL
            if nil and not bounds.information.is_finite() and stays_singular(aim, design):
                break
    if bounds is None:
        raise NumericalError("the regressors could not be evaluated at the design's points at any precision.")
    return bounds


def bounds_now(problem: Problem, target: Target, witness: Witness, design: Measure, better: Matrix | None) -> Bounds:
    """At the current precision."""
    F = _rows(problem, design)
    M = gram(F, [weight for _, weight in design if weight > 0])
    information = target.information(M)
    lower = theorem.lower_bound(information, target.bound(witness))
    upper = theorem.upper_bound(target, M, information, better, not information.is_finite() and lacks_rank(F))
    singular = not (information.is_finite() if target.needs_every_parameter else M.det() > 0)
    return Bounds(_outward(lower, ROUND_FLOOR), _outward(upper, ROUND_CEILING), information, singular, ctx.prec)


def _sharp(information: arb, coarser: Bounds | None, enough: int) -> bool:
    """Or as sharp as it will be: the best variances of a standardized criterion are known to ten digits only."""
    if not information.is_finite():
        return False
    bits = information.rel_accuracy_bits()
    settled = coarser is not None and 20 < bits <= coarser.information.rel_accuracy_bits() + 1
    return bits > enough or settled


def precisions(aim: Aim) -> list[int]:
    """Rising, for as long as the checker's budget leaves room for the algebra."""
    m = len(aim.problem.model.parameters)
    first, *higher = rising(aim.precision)
    return [first, *(bits for bits in higher if theorem.algebra(m, bits) < theorem.MAX_WORK / ALGEBRA_SHARE)]


def stays_singular(aim: Aim, design: Measure) -> bool:
    """Whether M is not seen to be regular at any precision that the checker allows."""
    with ctx.workprec(precisions(aim)[-1]):
        F = _rows(aim.problem, design)
        return lacks_rank(F) or not gram(F, [weight for _, weight in design if weight > 0]).det() > 0


def _rows(problem: Problem, design: Measure) -> list[list[Number]]:
    """The regressors at the points that have weight."""
    points = (point for point, weight in design if weight > 0)
    return [problem.model.regressors.at(point, problem.space.side([*map(double, point)])).entries for point in points]


def _outward(x: arb, rounding: str) -> fmpq:
    if x < 1e-300:
        return fmpq(0) if rounding == ROUND_FLOOR else number("1e-300")
    exact = x.fmpq()
    return number(str(Context(CLAIM_DIGITS, rounding).divide(int(exact.p), int(exact.q))))
