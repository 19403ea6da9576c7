"""Proves that true Chebyshev points lie in tiny balls around the computed ones, so that (2.9) can be enclosed."""

from itertools import pairwise

from flint import arb, arb_mat, ctx, fmpq

from sdpdesign.chebyshev.remez import Alternation, newton, signs
from sdpdesign.checker.balls import Unbounded
from sdpdesign.checker.outcomes import NotProved
from sdpdesign.checker.supremum import Inequality
from sdpdesign.problem import formulas
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.regressors import FormulaRegressors


def enclose(problem: Problem, found: Alternation, lost_bits: int) -> Alternation | None:
    """Balls that hold points at which a polynomial satisfies (2.7) exactly, or None if that is not proved."""
    regressors, m = problem.model.regressors, len(found.points)
    if not isinstance(regressors, FormulaRegressors) or not problem.space.intervals:
        return None
    with ctx.workprec(6 * lost_bits + 320):
        centre = newton(problem, found.points, found.free, arb(2) ** -(3 * lost_bits + 100))
        if centre is None:
            return None
        marks = [s.fmpq() if isinstance(s, arb) else s for s in centre.points]
        gaps = [b - a for a, b in pairwise(marks)] or [abs(marks[0]) or fmpq(1)]
        scales = [min(gaps[max(0, i - 1) : i + 1]) for i in range(m)]
        radii = [scale / 2 ** (4 * lost_bits + 140) * free for scale, free in zip(scales, found.free, strict=True)]
        try:
            box = _krawczyk(regressors, marks, radii)
            near = [scale / 2 ** (lost_bits + 24) for scale in scales]
            return box if box and _within_one(problem, regressors, box, marks, near) else None
        except (Unbounded, ZeroDivisionError, NotProved):
            return None


def _krawczyk(regressors: FormulaRegressors, marks: list[fmpq], radii: list[fmpq]) -> Alternation | None:
    """Krawczyk's test for p′(sᵢ) = 0 at each point with a radius, where p interpolates (−1)ⁱ at the points s.

    The Jacobian is δᵢⱼ·p″(sᵢ) − ℓⱼ′(sᵢ)·p′(sⱼ), with ℓ the Lagrange basis.
    """
    box, sign = [arb(s - radius).union(s + radius) for s, radius in zip(marks, radii, strict=True)], signs(len(marks))
    values, slopes, _ = _jets(regressors, marks)
    residual = (slopes * values.solve(sign)).entries()
    values, slopes, halves = _jets(regressors, box)
    inverse = values.inv()
    lagrange = slopes * inverse
    slope, half = (lagrange * sign).entries(), (halves * inverse * sign).entries()
    free = [i for i, radius in enumerate(radii) if radius > 0]
    for i in free:
        pivot = (2 * half[i]).mid()
        spread = sum(abs((i == j) * (pivot - 2 * half[i]) + lagrange[i, j] * slope[j]) * radii[j] for j in free)
        if not (abs(residual[i]) + spread) / abs(pivot) < radii[i]:
            return None
    return Alternation(box, [radius > 0 for radius in radii], inverse, ctx.prec)


def _within_one(
    problem: Problem, regressors: FormulaRegressors, box: Alternation, marks: list[fmpq], near: list[fmpq]
) -> bool:
    """|p| ≤ 1: by concavity or monotony near each point, where it touches 1, and by the checker in between."""
    interval, c = problem.space.intervals[0], box.coefficients
    values, slopes, halves = (
        matrix * c for matrix in _jets(regressors, [arb(s - r).union(s + r) for s, r in zip(marks, near, strict=True)])
    )
    for i, s in enumerate(marks):
        sign, inward = (-1) ** (i + 1), (s == interval.lo) - (s == interval.hi)
        concave = sign * halves[i, 0] < 0
        if box.free[i]:
            falls = concave and s - near[i] in interval and s + near[i] in interval
        else:  # at an end it may also start level, as an even function does at 0
            level = inward != 0 and (_jets(regressors, [s])[1] * c)[0, 0] == 0
            falls = sign * inward * slopes[i, 0] < 0 or (level and concave)
        if not (falls and sign * values[i, 0] > 0):
            return False
    inequality = Inequality(formulas.compiled(tuple(regressors.texts()), regressors.factors), c, fmpq(1))
    cuts = [interval.lo, *(s + side * r for s, r in zip(marks, near, strict=True) for side in (-1, 1)), interval.hi]
    for lo, hi in zip(cuts[::2], cuts[1::2], strict=True):
        if lo is None or hi is None or lo < hi:
            inequality.prove_on([fmpq(0)], 0, lo, hi, [end for end in (lo, hi) if end is not None])
    return True


def _jets(regressors: FormulaRegressors, points: list[arb]) -> list[arb_mat]:
    jets = [regressors.taylor([s], 3) for s in points]
    return [arb_mat([jet[k] for jet in jets]) for k in range(3)]
