"""Bounds on a design's efficiency in ball arithmetic. They are proved only once the checker accepts them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import NamedTuple

import numpy as np
from flint import arb, ctx, fmpq, fmpq_mat

from sdpdesign import tolerances
from sdpdesign.checker import certificate, workload
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.formulas.grammar import number
from sdpdesign.checker.outcomes import NotProved
from sdpdesign.checker.panel import Panel, Reading, Seen, lower_bound, upper_bound
from sdpdesign.checker.pricing import Priced, Prices
from sdpdesign.checker.rank import lacks_rank
from sdpdesign.checker.runs import Allowance, Measure
from sdpdesign.conic.estimability import estimable, shortfall
from sdpdesign.conic.objective import completed
from sdpdesign.conic.optimum import Optimum
from sdpdesign.errors import NumericalError
from sdpdesign.frame.information import exact_measure
from sdpdesign.precision import rising
from sdpdesign.problem.design import Design
from sdpdesign.problem.formulas import double
from sdpdesign.problem.problem import Problem
from sdpdesign.proofs.shares import within_shares
from sdpdesign.proofs.targets import Aim, Aims, allowance_of

CLAIM_DIGITS = 13  # a double prints so many digits exactly, so a result and its certificate say the same
ALGEBRA_SHARE = 5  # the precision rises until the algebra takes one part in so many of the checker's budget

Heights = Callable[[np.ndarray], np.ndarray]  # ‖Zᵀf‖² at each of some points, in doubles


class Dual(NamedTuple):
    """Each scenario's Z, and the prices. With a cap on repeats, the allowance lists the points where h may pass 0."""

    witnesses: Sequence[fmpq_mat]
    prices: Prices
    allowance: Allowance


@dataclass(frozen=True)
class Bounds:
    """`information` is NaN if the design is not seen to estimate its target, and is `at_most` so much anyway.

    `best` is the bound on the optimum's. `local` has the bounds in each scenario alone, if their own optima are known.
    Each scenario's information is known to so many `bits`.
    """

    lower: fmpq
    upper: fmpq
    information: arb
    at_most: arb
    best: arb
    singular: bool
    precision: int
    bits: int
    local: tuple[certificate.Claim, ...] = ()


@dataclass(frozen=True)
class Claim:
    """All that a certificate holds. `completing` is the weight on points that `design` has beyond the user's.

    `size` is the number of runs in a plan, which need not use up a budget.
    """

    aims: Aims
    dual: Dual
    heights: Heights
    design: Measure
    better: Measure | None
    bounds: Bounds
    completing: float = 0.0
    floors: certificate.Floors | None = None
    size: fmpq | None = None

    def without_lower_bound(self) -> "Claim":
        return replace(self, bounds=replace(self.bounds, lower=fmpq(0)))


def claim_for(optimum: Optimum, aims: Aims, margin: float, design: Design | Measure | None, computed: bool) -> Claim:
    """What the optimum and its witness, with room for heights up to 1 + margin, say of a design, or of the optimum.

    A singular design is completed if rounding is all it lacks. A `computed` one may have been rounded by more.
    """
    is_optimum = design is None
    dual = dual_of(optimum, margin)
    better = None if is_optimum else _completed(optimum, optimum.design)[0]
    design = design or optimum.design
    measure = feasible_measure(optimum.problem, design) if isinstance(design, Design) else design
    size = _size_of(design, dual.allowance)
    bounds = _bounds(aims, dual, measure, better, size)
    claim = Claim(aims, dual, optimum.heights, measure, better, bounds, size=size)
    is_settled = bounds.information.is_finite() and not (better is None and _is_all_but_singular(optimum, bounds))
    if is_settled or not isinstance(design, Design):
        return claim
    slack = tolerances.DUST if computed else tolerances.ESTIMABLE
    if not (is_optimum or estimable(optimum.search, design.support()[0], slack)):
        return claim
    measure, share = _completed(optimum, design)
    bounds = replace(_bounds(aims, dual, measure, better, size), singular=True)
    return replace(claim, design=measure, bounds=bounds, completing=share)


def _size_of(design: Design | Measure, allowance: Allowance) -> fmpq | None:
    """Under a budget, a plan is judged with its own runs. Weights stand for as many as the limits allow."""
    counts = design.counts if isinstance(design, Design) else None
    return None if counts is None or allowance.limits.budget is None else fmpq(sum(counts))


def _is_all_but_singular(optimum: Optimum, bounds: Bounds) -> bool:
    """Beside the edge of a share, two points may differ too little for the solver, which then completes the design."""
    falls_short = double(bounds.lower) < 1 - tolerances.VERDICT and optimum.search.gap < tolerances.VERDICT
    return falls_short and len(optimum.search.completion(optimum.design.support()[0])) > 0


def dual_of(optimum: Optimum, margin: float) -> Dual:
    """A share's two prices are netted, which can only lower h."""
    found, allowance = optimum.prices(margin), allowance_of(optimum.problem)
    shares = np.zeros(len(allowance.limits.shares))
    for side, price in found.sides.items():
        shares[side.share] += side.sign * price
    if allowance.limits.max_repeats is not None:
        frame = optimum.frame
        crowded = frame.points[frame.heights(optimum.search.Z) > 1 - tolerances.VERDICT]
        rows = tuple(map(optimum.problem.space.exact, np.vstack([crowded, optimum.search.points])))
        allowance = replace(allowance, space=replace(allowance.space, rows=rows))
    prices = Prices(decimal(found.runs), decimal(found.budget), tuple(map(decimal, shares)))
    return Dual(optimum.witnesses, prices, allowance)


def decimal(price: float) -> fmpq:
    return number(f"{price:.16g}")


def feasible_measure(problem: Problem, design: Design) -> Measure:
    """For a design that keeps the shares as nearly as doubles can: one that keeps them exactly."""
    measure = within_shares(problem.limits.exactly.shares, exact_measure(problem.space, design))
    if measure is None:
        raise NumericalError(
            "no exact weights on the design's points keep all the shares. Give their bounds some room."
        )
    return measure


def completion_of(optimum: Optimum, points: np.ndarray) -> tuple[np.ndarray, float]:
    """Points that make a design regular, and their weight w. That costs w + e²/w if the target is missed by e."""
    extra = optimum.frame.pivots[optimum.search.completion(points)]
    if not len(extra):
        return extra, 0.0
    share = np.clip(shortfall(optimum.search, points), tolerances.COMPLETING_WEIGHT, tolerances.NEARBY)
    return extra, float(f"{share:.0e}")


def _completed(optimum: Optimum, design: Design) -> tuple[Measure, float]:
    """A regular design, and the weight that it adds."""
    points, weights = design.support()
    extra, share = completion_of(optimum, points)
    if not len(extra):
        return feasible_measure(optimum.problem, design), 0.0
    regular = Design(np.vstack([points, extra]), completed(weights, len(extra), share))
    return feasible_measure(optimum.problem, regular), share


def _bounds(aims: Aims, dual: Dual, design: Measure, better: Measure | None, size: fmpq | None) -> Bounds:
    """The checker's own bounds, at a precision that makes them sharp. They are proved only once it accepts the dual."""
    bounds = None
    rows = len(dual.allowance.earlier) + len(design)
    worth_sharpening = better is not None or all(rows * x.responses.count >= x.responses.m for x in aims.each)
    enough = min(aim.accurate_bits for aim in aims.each)
    for precision in precisions(aims):
        with ctx.workprec(precision), suppress(Unbounded, NotProved):
            coarser, bounds = bounds, bounds_now(aims.panel(), dual, design, better, size)
            if _sharp(bounds, coarser, enough) or not worth_sharpening:
                break
            nil = double(bounds.upper) < tolerances.NIL
            if nil and not bounds.information.is_finite() and stays_singular(aims, design):
                break
    if bounds is None:
        raise NumericalError("the regressors could not be evaluated at the design's points at any precision.")
    return bounds


def bounds_now(panel: Panel, dual: Dual, design: Measure, better: Measure | None, size: fmpq | None = None) -> Bounds:
    """At the current precision."""
    witnesses, prices, allowance = dual
    seen = panel.seen(allowance.runs_of(design, size), better and allowance.runs_of(better))
    information, at_most, attained = panel.together(seen)
    best = panel.bound(witnesses, Priced(allowance, panel.terms(witnesses), prices).total())
    pairs = list(zip(panel.readings, seen, strict=True))
    return Bounds(
        *outwards(lower_bound(information, best), upper_bound(at_most, attained)),
        information,
        at_most,
        best,
        singular=not all(_is_regular(reading, each) for reading, each in pairs),
        precision=ctx.prec,
        bits=min(each.information.rel_accuracy_bits() for each in seen),
        local=tuple(_local(each, reading.best) for reading, each in pairs if reading.best is not None),
    )


def _is_regular(reading: Reading, seen: Seen) -> bool:
    return bool(seen.information.is_finite() if reading.target.needs_every_parameter else seen.M.det() > 0)


def _local(seen: Seen, best: arb) -> certificate.Claim:
    return outwards(lower_bound(seen.information, best), upper_bound(seen.at_most, best))


def _sharp(bounds: Bounds, coarser: Bounds | None, enough: int) -> bool:
    """Or as sharp as it will be: the best variances of a standardized criterion are known to ten digits only."""
    settled = coarser is not None and 20 < bounds.bits <= coarser.bits + 1
    return bounds.information.is_finite() and (bounds.bits > enough or settled)


def precisions(aims: Aims) -> list[int]:
    """Rising, for as long as the checker's budget leaves room for the algebra."""
    first, *higher = rising(aims.precision)
    room = workload.MAX_WORK / ALGEBRA_SHARE / len(aims.each)
    return [first, *(bits for bits in higher if workload.algebra(aims.size, bits) < room)]


def stays_singular(aims: Aims, design: Measure) -> bool:
    """Whether some M is not seen to be regular at any precision that the checker allows."""

    def is_singular(aim: Aim) -> bool:
        runs = allowance_of(aim.problem).runs_of(design)
        return lacks_rank(aim.responses.rows(runs)) or not aim.responses.matrix(runs).det() > 0

    with ctx.workprec(precisions(aims)[-1]):
        return any(map(is_singular, aims.each))


def outwards(lower: arb, upper: arb) -> certificate.Claim:
    return certificate.Claim(_rounded(lower, ROUND_FLOOR), _rounded(upper, ROUND_CEILING))


def _rounded(x: arb, rounding: str) -> fmpq:
    if x < 1e-300:
        return fmpq(0) if rounding == ROUND_FLOOR else number("1e-300")
    exact = x.fmpq()
    return number(str(Context(CLAIM_DIGITS, rounding).divide(int(exact.p), int(exact.q))))
