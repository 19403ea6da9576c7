"""Proves that true Chebyshev points lie in tiny balls around the computed ones, so that the candidate can be enclosed.

Write p = c*ᵀf for the polynomial with p(sᵢ) = (−1)ⁱ. A free point must be a stationary point of p. Any other is exact:
an end, a kink, a listed point, or an infinite end. What is to be shown is that |p| ≤ 1 on the whole space.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
from flint import arb, arb_mat, ctx, fmpq

from sdpdesign.chebyshev.remez import Alternation, fixed_row, newton, position, signs
from sdpdesign.checker.enclosures import exact, germs
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.functions import Way, approaching, receding
from sdpdesign.checker.enclosures.germs import Germ, Tail
from sdpdesign.checker.enclosures.scales import LEAST_START, UNIT
from sdpdesign.checker.evaluation import OnSpace
from sdpdesign.checker.outcomes import NotProved
from sdpdesign.checker.problems.spaces import Interval
from sdpdesign.checker.supremum import Inequality
from sdpdesign.frame.frame import Frame
from sdpdesign.frame.kinks import cuts_of
from sdpdesign.problem.formulas import binary, double
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.regressors import FormulaRegressors

MAX_LISTED = 20_000
SHRINKING = (2, 6, 12, 24, 48, 96, 192, 384)  # bits by which the surroundings of an exact point are narrowed in turn
SPARE_ORDER = 3

Gap = tuple[Exact | None, Exact | None]  # the surroundings of a point, in which |p| ≤ 1 is shown


def enclose(problem: Problem, found: Alternation, frame: Frame) -> Alternation | None:
    """Balls that hold points at which a polynomial satisfies (2.7) exactly, or None if that is not proved."""
    regressors, lost_bits = problem.model.regressors, frame.local_basis.lost_bits
    if not isinstance(regressors, FormulaRegressors):
        return None
    with ctx.workprec(6 * lost_bits + 320), suppress(Unbounded, ZeroDivisionError, NotProved):
        if not problem.space.intervals:
            return _among_listed(problem, regressors, found)
        centre = newton(problem, _true_ends(problem, found, frame), found.free, arb(2) ** -(3 * lost_bits + 100))
        if centre is None:
            return None
        marks = [s.fmpq() if isinstance(s, arb) else s for s in centre.points]
        scales = _scales(marks)
        radii = [scale / 2 ** (4 * lost_bits + 140) * free for scale, free in zip(scales, found.free, strict=True)]
        box = _krawczyk(problem, regressors, marks, radii)
        if box is None:
            return None
        gaps = [
            _around_free(problem, regressors, box, i, marks[i], scales[i] / 2 ** (lost_bits + 24))
            if box.free[i]
            else _around_exact(problem, regressors, box, i, scales[i])
            for i in range(len(marks))
        ]
        _prove_between(problem, regressors, box, gaps)
        return box
    return None


def _among_listed(problem: Problem, regressors: FormulaRegressors, found: Alternation) -> Alternation | None:
    space = problem.space
    if space.settings > MAX_LISTED:
        return None
    points = [space.exact([t]) for t in found.doubles]
    f = OnSpace(regressors, space.exactly)
    box = Alternation([s for (s,) in points], found.free, arb_mat([*map(f.at, points)]).inv(), ctx.prec)
    inequality = Inequality.of(f, box.coefficients, fmpq(1))
    for point in set(space.exactly.settings()) - set(points):
        inequality.prove_at(point)
    return box


def _true_ends(problem: Problem, found: Alternation, frame: Frame) -> list[Any]:
    """An infinite end in place of the point that stands for it, and an exact kink in place of its double."""
    far = frame.at_infinity(np.reshape(found.doubles, (-1, 1)))
    kinks = {double(cut): cut for cut in cuts_of(problem)}
    points = list(found.points)
    for i, t in enumerate(found.doubles):
        if far[i]:
            points[i] = math.inf if t == frame.ends[1, 0] else -math.inf
        elif not found.free[i]:
            points[i] = (kinks | problem.space.intervals[0].named).get(t, points[i])
    return points


def _scales(marks: Sequence[Any]) -> list[fmpq]:
    """For each point, about the distance to its nearest neighbour. For an infinite one, the size of the others."""
    places = [*map(position, marks)]
    size = max((abs(t) for t in places if math.isfinite(t)), default=0) or 1.0
    gaps = [min(b - a, size) if math.isinf(b - a) else b - a for a, b in pairwise(places)] or [size]
    return [binary(min(gaps[max(0, i - 1) : i + 1]) if math.isfinite(t) else size) for i, t in enumerate(places)]


def _krawczyk(
    problem: Problem, regressors: FormulaRegressors, marks: list[Any], radii: list[fmpq]
) -> Alternation | None:
    """Krawczyk's test for p′(sᵢ) = 0 at each point with a radius, where p interpolates (−1)ⁱ at the points s.

    The Jacobian is δᵢⱼ·p″(sᵢ) − ℓⱼ′(sᵢ)·p′(sⱼ), with ℓ the Lagrange basis. Let d be the midpoint of its diagonal. If in
    each row |p′(markᵢ)| + Σⱼ |dᵢ·δᵢⱼ − Jᵢⱼ|·radiusⱼ < |dᵢ|·radiusᵢ, then s ↦ s − p′(s)/d maps the box into itself.
    """
    free = [radius > 0 for radius in radii]
    box = [arb(s - radius).union(s + radius) if radius else s for s, radius in zip(marks, radii, strict=True)]
    sign = signs(len(marks))
    values, slopes, _ = _jets(problem, regressors, marks, free)
    residual = (slopes * values.solve(sign)).entries()
    values, slopes, halves = _jets(problem, regressors, box, free)
    inverse = values.inv()
    lagrange = slopes * inverse
    slope = (lagrange * sign).entries()
    half = (halves * inverse * sign).entries()
    moving = [i for i in range(len(marks)) if free[i]]
    for i in moving:
        pivot = (2 * half[i]).mid()
        spread = sum(abs((i == j) * (pivot - 2 * half[i]) + lagrange[i, j] * slope[j]) * radii[j] for j in moving)
        if not (abs(residual[i]) + spread) / abs(pivot) < radii[i]:
            return None
    return Alternation(box, free, inverse, ctx.prec)


def _jets(problem: Problem, regressors: FormulaRegressors, points: list[Any], free: list[bool]) -> list[arb_mat]:
    """f, f′ and f″/2. Only the free points need derivatives."""
    none = [arb(0)] * len(regressors)
    jets = [
        regressors.taylor([s], 0, 3) if moves else [fixed_row(regressors, s, _side(problem, s)), none, none]
        for s, moves in zip(points, free, strict=True)
    ]
    return [arb_mat([jet[k] for jet in jets]) for k in range(3)]


def _side(problem: Problem, s: Any) -> Way:
    return problem.space.side([position(s)])


def _around_free(
    problem: Problem, regressors: FormulaRegressors, box: Alternation, i: int, mark: fmpq, reach: fmpq
) -> Gap:
    """Where ±p is positive and concave, it is at most the 1 that it has at its stationary point."""
    gap = mark - reach, mark + reach
    jet = regressors.taylor([arb(gap[0]).union(gap[1])], 0, 3)
    value, _, half = (arb_mat(jet) * box.coefficients * signs(len(box.points))[i, 0]).entries()
    if not (value > 0 and half < 0 and all(end in problem.space.intervals[0] for end in gap)):
        raise NotProved("the polynomial is not seen to peak")
    return gap


def _around_exact(problem: Problem, regressors: FormulaRegressors, box: Alternation, i: int, scale: fmpq) -> Gap:
    """On each side of the point that lies in the space."""
    s, interval = box.points[i], problem.space.intervals[0]
    coefficients = (box.coefficients * signs(len(box.points))[i, 0]).entries()
    if isinstance(s, float):
        side = 1 if s > 0 else -1
        start = _falling_tail(regressors, coefficients, None, side * scale)[0]
        return (start, None) if side > 0 else (None, start)
    sides = [side for side, end in ((-1, interval.lo), (1, interval.hi)) if s != end or end is None]
    found = {side: _falling_tail(regressors, coefficients, s, side * scale) for side in sides}
    value = fixed_row(regressors, s, _side(problem, s))
    limits = [limit for _, limit in found.values()]
    if limits[0] != limits[-1] or not all(map(arb.overlaps, map(arb, value), map(exact.ball, limits[0]))):
        raise NotProved("the regressors may jump")
    return found[-1][0] if -1 in found else s, found[1][0] if 1 in found else s


def _falling_tail(
    regressors: FormulaRegressors, coefficients: list[arb], s: Exact | None, step: fmpq
) -> tuple[Exact, list[Exact]]:
    """The start of a tail towards s, or towards infinity, on which ±p rises to its 1; and the limit of f there.

    The limit's part in ±p is exactly 1. So it is enough that the other terms of the germs add up to between −2 and 0.
    """
    order = regressors.limit([receding(step) if s is None else approaching(s, step)]).order + SPARE_ORDER
    for bits in SHRINKING:
        reach = step * 2**bits if s is None else step / 2**bits
        start = max(fmpq(LEAST_START), abs(reach if s is None else 1 / reach))
        variable = receding(reach / start) if s is None else approaching(s, reach * start)
        with suppress(Unbounded):
            tail = Tail(start, order)
            f = regressors.germs(tail, [variable])
            limit = [x.get(UNIT, fmpq(0)) for x in f]
            rest: Germ = germs.combination(coefficients, [germs.part(x, -1) for x in f])
            converges = arb not in map(type, limit) and not any(germs.part(x, 1) for x in f)
            if converges and tail.sign(rest) == -1 and tail.range(rest) > -2:
                return reach if s is None else exact.plus(s, reach), limit
    raise NotProved("the polynomial is not seen to fall")


def _prove_between(problem: Problem, regressors: FormulaRegressors, box: Alternation, gaps: Sequence[Gap]) -> None:
    """p² ≤ 1 on all that the gaps leave, by the checker."""
    interval = problem.space.intervals[0]
    inequality = Inequality.of(OnSpace(regressors, problem.space.exactly), box.coefficients, fmpq(1))
    ends = [interval.lo, *(end for gap in gaps for end in gap), interval.hi]
    for lo, hi in zip(ends[::2], ends[1::2], strict=True):
        if lo is hi or (lo is not None and hi is not None and lo >= hi):
            continue
        anchors = [end for end in (lo, hi) if end is not None]
        inequality.prove_on((None,), 0, Interval(lo, hi), anchors, cuts_of(problem))
