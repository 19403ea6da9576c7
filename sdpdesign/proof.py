"""Bounds on a design's efficiency in ball arithmetic, and the certificate that hands them to the checker."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

import numpy as np
from flint import arb, arb_mat, ctx, fmpq, fmpq_mat

from sdpdesign import tolerances
from sdpdesign.checker import certificate, theorem
from sdpdesign.checker.balls import Unbounded
from sdpdesign.checker.formula import number
from sdpdesign.errors import NumericalError
from sdpdesign.precision import rising
from sdpdesign.problem.design import Design
from sdpdesign.problem.formulas import double, literal, rounded
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.regressors import FormulaRegressors
from sdpdesign.problem.space import Interval, Space

CLAIM_DIGITS = 13  # a double prints so many digits exactly, so a result and its certificate say the same
ACCURATE_BITS = 44  # the enclosure of a largest eigenvalue is some 50 bits wide, however high the precision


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
    """All that a certificate holds, and the notes that qualify it."""

    witness: Witness
    design: certificate.Measure
    better: certificate.Measure | None
    bounds: Bounds
    notes: tuple[str, ...] = ()


def exact_measure(space: Space, points: np.ndarray, weights: np.ndarray) -> certificate.Measure:
    """The design in decimals. The largest weight takes up what rounding leaves of the sum."""
    shares = [number(repr(weight)) for weight in (weights / weights.sum()).tolist()]
    shares[int(np.argmax(weights))] += 1 - sum(shares)
    return [(space.exact(point), share) for point, share in zip(points, shares, strict=True)]


def decimals(matrix: arb_mat, lost_bits: int) -> fmpq_mat:
    """Rounded so finely that a cancellation of `lost_bits` leaves more than doubles hold."""
    digits = math.ceil((lost_bits + 64) * math.log10(2))
    return fmpq_mat([[rounded(x, digits) for x in row] for row in matrix.tolist()])


def _information_matrix(problem: Problem, design: certificate.Measure) -> theorem.Matrix:
    regressors, space = problem.model.regressors, problem.space
    rows = [regressors.balls(point, space.side([*map(double, point)])) for point, _ in design]
    return theorem.gram(rows, [weight for _, weight in design])


def dispersion(problem: Problem, design: Design, K: fmpq_mat) -> arb_mat | None:
    """KᵀM⁻K at the current precision, or None unless the design is seen to estimate K."""
    return theorem.dispersion(_information_matrix(problem, exact_measure(problem.space, *design.support())), K)


def claim_for(
    problem: Problem, witness: Witness, design: certificate.Measure, better: certificate.Measure | None
) -> Claim:
    return Claim(witness, design, better, _bounds(problem, witness, design, better))


def _bounds(
    problem: Problem, witness: Witness, design: certificate.Measure, better: certificate.Measure | None
) -> Bounds:
    """The checker's own bounds, at a precision that makes them sharp. They are proved only once it accepts U."""
    kind, K, bounds, enough = problem.criterion.kind, witness.K, None, None
    for precision in rising(witness.precision):
        with ctx.workprec(precision):
            try:
                M, other = _information_matrix(problem, design), better and _information_matrix(problem, better)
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


def obstacle(problem: Problem) -> str | None:
    """Why no certificate can be written for this problem, if none can."""
    space = problem.space
    if not isinstance(problem.model.regressors, FormulaRegressors):
        return "the regressors are a Python function, which cannot be bounded between the points tried"
    if len(space.intervals) > 1:
        return "a box with several continuous factors is searched numerically"
    numbers = 0 if space.rows is None else space.rows.size
    if (
        space.settings > (1_000 if space.intervals else certificate.MAX_POINTS)
        or numbers > tolerances.MAX_PROVED_NUMBERS
    ):
        return f"the space has {space.settings:,} settings, more than a certificate may hold"
    return None


def write_certificate(problem: Problem, claim: Claim) -> dict[str, Any]:
    witness, bounds = claim.witness, claim.bounds
    regressors, names = problem.model.regressors, list(problem.space.names)
    assert isinstance(regressors, FormulaRegressors)

    def table(rows: Sequence[Sequence[fmpq]]) -> list[list[str]]:
        return [[literal(x) for x in row] for row in rows]

    def measure(pairs: certificate.Measure) -> dict[str, Any]:
        return {"factors": names, "points": table([p for p, _ in pairs]), "weights": [literal(w) for _, w in pairs]}

    return {
        "format": certificate.FORMAT,
        "version": certificate.VERSION,
        "criterion": problem.criterion.name,
        "regressors": regressors.texts(),
        "space": write_space(problem.space),
        "design": measure(claim.design),
        "claim": {"efficiency_lower": literal(bounds.lower), "efficiency_upper": literal(bounds.upper)},
        "K": table(witness.K.tolist()),
        "Z": table(witness.Z.tolist()),
        "U": literal(witness.U),
        **({"better": measure(claim.better)} if claim.better else {}),
        "precision": bounds.precision,
    }


def write_space(space: Space) -> dict[str, Any]:
    if space.rows is not None:
        return {
            name: {"column": list(map(repr, column))}
            for name, column in zip(space.names, space.rows.T.tolist(), strict=True)
        }
    return {
        name: ["-inf" if axis.lo is None else literal(axis.lo), "inf" if axis.hi is None else literal(axis.hi)]
        if isinstance(axis, Interval)
        else {"values": [literal(axis.named[x]) for x in sorted(axis.named)]}
        for name, axis in zip(space.names, space.axes, strict=True)
    }
