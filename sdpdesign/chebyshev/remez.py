"""The Remez exchange for the Chebyshev polynomial (2.7): on the grid in doubles, then by Newton's method in balls."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from flint import arb, arb_mat, ctx, fmpq

from sdpdesign import tolerances
from sdpdesign.chebyshev.rational import chebyshev_theorem
from sdpdesign.checker.enclosures.balls import Number, Unbounded
from sdpdesign.checker.enclosures.exact import ball, enclosed
from sdpdesign.checker.enclosures.exact import sign as sign_of
from sdpdesign.checker.enclosures.functions import Way, receding
from sdpdesign.frame.basis import to_doubles
from sdpdesign.frame.frame import Frame
from sdpdesign.problem.formulas import double
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.regressors import FormulaRegressors

MAX_EXCHANGES = 60
MAX_CLIMBS = 5
MAX_NEWTON_STEPS = 12


@dataclass(frozen=True)
class Alternation:
    """Points s₁ < … < s_m, and `inverse`: the inverse of the matrix with rows f(sᵢ), that is, of the paper's Fᵀ.

    f·inverse is the Lagrange basis of the points. A `free` point is a stationary point, and any other is an end.
    """

    points: list[Number]
    free: list[bool]
    inverse: arb_mat
    precision: int

    @cached_property
    def coefficients(self) -> arb_mat:
        """c*, with c*ᵀf(sᵢ) = (−1)ⁱ."""
        with ctx.workprec(self.precision):
            return self.inverse * signs(len(self.points))

    @cached_property
    def doubles(self) -> list[float]:
        return [*map(position, self.points)]


def position(s: Any) -> float:
    return float(s) if isinstance(s, arb | float) else double(s)


def fixed_row(regressors: FormulaRegressors, s: Any, side: Way) -> list[Number]:
    """f at an exact point, or at an infinite end, which is a float."""
    if isinstance(s, float):
        return [*map(enclosed, regressors.limit([receding(fmpq(1 if s > 0 else -1))]).entries)]
    return regressors.at([s], side).entries


@cache
def signs(m: int) -> arb_mat:
    """The diagonal of J, as a column."""
    return arb_mat(m, 1, [(-1) ** i for i in range(1, m + 1)])


def from_scratch(problem: Problem, frame: Frame, start: Sequence[float] | None = None) -> Alternation | None:
    """None if the exchange finds no polynomial with (2.7), as for regressors that are no weak Chebyshev system."""
    sign = to_doubles(signs(frame.G.shape[1]))

    def polynomial(points: Sequence[float] | np.ndarray) -> np.ndarray:
        return np.linalg.solve(frame.basis(np.reshape(points, (-1, 1))), sign)

    def chebyshev(found: Alternation | None) -> bool:
        """Points that all but repeat each other, as the two ends of a period do, alternate only by rounding."""
        if found is None or not np.all(np.diff(found.doubles) > 0):
            return False
        distinct = np.linalg.cond(frame.basis(np.reshape(found.doubles, (-1, 1)))) < 0.1 / tolerances.SAME_POINT
        return bool(distinct and np.abs(frame.G @ polynomial(found.doubles)).max() <= 1 + tolerances.EQUIOSCILLATION)

    basis = frame.local_basis
    with ctx.workprec(max(basis.precision, 192 + 4 * basis.lost_bits)), suppress(np.linalg.LinAlgError):
        points = _exchange(frame, frame.pivots[:, 0] if start is None else np.array(start), sign[:, 0])
        for _ in range(MAX_CLIMBS):  # doubles take the points nearer, wherever Newton's method does not yet apply
            exact = [problem.space.exact([t], typed=False)[0] for t in points]
            free = [bool(room.any()) for room in frame.room(points[:, None])]
            if chebyshev(found := newton(problem, exact, free, tolerances.REMEZ_STEP)):
                return found
            points = frame.climb(points[:, None], polynomial(points))[0][:, 0]
        return found if chebyshev(found := _fixed(problem, points)) else None
    return None


def touches_elsewhere(frame: Frame, found: Alternation) -> bool:
    """Whether the polynomial reaches ±1 at a further point, so that the Chebyshev points are not unique."""
    G = frame.basis(points := np.reshape(found.doubles, (-1, 1)))
    peaks, heights = frame.peaks(np.linalg.solve(G, to_doubles(signs(len(G)))), points, 2 * len(G))
    distances = np.abs(frame.basis(peaks)[:, None] - G).max(axis=2).min(axis=1)
    for axis in frame.axes.values():  # the regressors may come back to the same values
        here, there = (np.interp(t, axis.values, axis.arc) for t in (peaks, points.T))
        distances = np.abs(here - there).min(axis=1)
    return bool(np.any((heights > 1 - tolerances.NOISE) & (distances > tolerances.GRID_STEP)))


def _exchange(frame: Frame, start: np.ndarray, sign: np.ndarray) -> np.ndarray:
    order = np.argsort(frame.points[:, 0])
    t, G, m, steps = frame.points[order, 0], frame.G[order], len(sign), np.arange(len(sign))
    reference = np.maximum.accumulate(np.searchsorted(t, np.sort(start)) - steps).clip(max=len(t) - m) + steps
    for _ in range(MAX_EXCHANGES):
        p, before = G @ np.linalg.solve(G[reference], sign), reference.copy()
        for i in range(m):  # each point moves to the highest peak of its own sign between its neighbours
            lo, hi = reference[i - 1] + 1 if i else 0, reference[i + 1] if i + 1 < m else len(t)
            best = lo + np.argmax(sign[i] * p[lo:hi])
            reference[i] = best if sign[i] * p[best] > 1 + tolerances.NEWTON else reference[i]
        if np.array_equal(before, reference):
            break
    return t[reference]


def _fixed(problem: Problem, points: np.ndarray) -> Alternation | None:
    """The points as the doubles found them: for a callable, a finite space, or a flat peak."""
    exact = [problem.space.exact([t], typed=False)[0] for t in points]
    rows = [
        problem.model.regressors.at([s], problem.space.side([t])).entries for s, t in zip(exact, points, strict=True)
    ]
    try:
        return Alternation(exact, [False] * len(exact), arb_mat(rows).inv(), ctx.prec)
    except ZeroDivisionError:
        return None


def newton(problem: Problem, start: Sequence[Number], free: list[bool], tolerance: Any) -> Alternation | None:
    """Moves each free point to where the polynomial is stationary. None unless all end as peaks of the right sign."""
    regressors, interval, m = problem.model.regressors, problem.space.intervals.get(0), len(start)
    if not isinstance(regressors, FormulaRegressors) or interval is None:
        return None
    points, sign = [ball(s).mid() if moves else s for s, moves in zip(start, free, strict=True)], signs(m)
    try:
        for _ in range(MAX_NEWTON_STEPS):
            values, slopes, halves = (arb_mat(m, m, entries) for entries in _jets(problem, regressors, points, free))
            c = values.solve(sign, algorithm="approx")
            slope, half = (slopes * c).entries(), (halves * c).entries()
            shifts, done, fence = arb_mat(m, m), True, [interval.ends[0], *map(position, points), interval.ends[1]]
            for i in filter(free.__getitem__, range(m)):
                room = min(fence[i + 1] - fence[i], fence[i + 2] - fence[i + 1])
                room = room if math.isfinite(room) else float(abs(half[i]).rsqrt())
                step = (slope[i] / half[i] / -2).mid()
                if not ((half[i] < 0 if i % 2 else half[i] > 0) and abs(step) < room / 2):
                    return None
                shifts[i, i], points[i], done = step, (points[i] + step).mid(), done and abs(step) < tolerance * room
            if done:
                # The polynomial must not rise from an end into the interval.
                rises = [
                    not free[i] and (-1) ** (i + 1) * inward * float(slope[i]) * gap > tolerances.CELL_STEP
                    for i, inward, gap in ((0, 1, fence[2] - fence[1]), (m - 1, -1, fence[m] - fence[m - 1]))
                ]
                inverse = (values + shifts * (slopes + shifts * halves)).inv()
                return None if m > 1 and any(rises) else Alternation(points, free, inverse, ctx.prec)
    except (Unbounded, ZeroDivisionError):
        pass
    return None


def _jets(
    problem: Problem, regressors: FormulaRegressors, points: list[Number], free: list[bool]
) -> list[list[Number]]:
    """f and its derivatives. At an end or a kink where f is not smooth, f alone."""
    with suppress(Unbounded):
        return regressors.jets(points)
    jets: list[list[Number]] = [[], [], []]
    for i, s in enumerate(points):
        try:
            rows = regressors.jets([s])
        except Unbounded:
            if free[i]:
                raise
            rows = [fixed_row(regressors, s, problem.space.side([position(s)])), *[[0] * len(regressors)] * 2]
        jets = [jet + row for jet, row in zip(jets, rows, strict=True)]
    return jets


def from_neighbour(problem: Problem, neighbour: Alternation) -> Alternation | None:
    """Newton's method from the points of a nearby problem, with no grid.

    This is safe only where 1 and the regressors together span a Chebyshev system. A polynomial then crosses no
    level more than m times, so m alternating local peaks are the highest ones.
    """
    interval = problem.space.intervals.get(0)
    if interval is None or chebyshev_theorem(problem) is None or (len(neighbour.points) == 1 and not neighbour.free[0]):
        return None
    if any(
        not free and s not in (interval.lo, interval.hi)
        for s, free in zip(neighbour.points, neighbour.free, strict=True)
    ):
        return None
    family = problem.model.family
    if family and family.name == "exponential" and not all(map(sign_of, family.b)):
        return None
    with ctx.workprec(neighbour.precision):
        found = newton(problem, neighbour.points, neighbour.free, tolerances.CELL_STEP)
    # The weights cancel once more, and the ratio twice: a third of the precision must be all that is lost.
    if found is None or min(x.rel_accuracy_bits() for x in found.coefficients.entries()) < 2 * found.precision // 3:
        return None
    return found
