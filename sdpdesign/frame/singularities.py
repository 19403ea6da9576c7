"""Where a model is not smooth: its kinks, its jumps, its poles, and the points at which it means a limit."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from flint import arb, ctx, fmpq

from sdpdesign import tolerances
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.exact import Exact, ball
from sdpdesign.checker.evaluation import Limits
from sdpdesign.frame.axis import roots_within
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.regressors import FormulaRegressors, Regressors
from sdpdesign.problem.space import Point, Space


def cuts_of(problem: Problem) -> tuple[Exact, ...]:
    """Where an affine part of the formulas vanishes, in the space or the region. The checker looks there for kinks."""
    cuts: dict[Exact, None] = {}
    for space in filter(None, (problem.space, problem.criterion.region)):
        for axis, interval in space.intervals.items():
            cuts |= dict.fromkeys(roots_within(interval, problem.model.regressors.affine_parts(axis)))
    return tuple(cuts)


def kinks(problem: Problem) -> list[Exact]:
    """Where one-factor formulas are not smooth, as abs(t - 0.3) is not at 0.3."""
    regressors, found = problem.model.regressors, []
    if isinstance(regressors, FormulaRegressors) and problem.space.intervals and len(problem.space.factors) == 1:
        for root in roots_within(problem.space.intervals[0], regressors.affine_parts(0)):
            try:
                regressors.taylor([root], 0, 2)
            except Unbounded:
                found.append(root)
    return found


def jumps(problem: Problem) -> Iterator[Exact]:
    """The kinks inside the interval at which the two sides differ."""
    for t in kinks(problem):
        with suppress(Unbounded):
            above, below = (problem.model.regressors.at([t], side).entries for side in (1, -1))
            continuous = all(arb(x).overlaps(arb(y)) for x, y in zip(above, below, strict=True))
            if problem.space.intervals[0].surrounds(t) and not continuous:
                yield t


def limits_among(problem: Problem, points: Iterable[Point]) -> Limits:
    """Those points at which the regressors mean a limit, and the side that it is taken from."""
    space, limits = problem.space, {}
    for point in points:
        with suppress(Unbounded):
            if problem.model.regressors.at(space.exact(point), space.side(point)).is_limit:
                limits[space.exact(point)] = space.side(point)
    return limits


def has_pole(regressors: Regressors, space: Space, point: Sequence[Exact]) -> bool:
    """Whether balls cannot bound the regressors around the point, and they are far smaller a little way off."""
    if len(space.intervals) != 1:
        return False
    [(axis, interval)] = space.intervals.items()

    def at(t: fmpq | arb) -> list[Exact]:
        return [*point[:axis], t, *point[axis + 1 :]]

    with ctx.workprec(tolerances.MAX_PRECISION // 2):
        t = point[axis] if isinstance(point[axis], fmpq) else ball(point[axis]).mid().fmpq()
        reach = (abs(t) or fmpq(1, 10**280)) / 10**14
        if not abs(t) < 10**300 or regressors.bounded_on(at(arb(t - reach).union(t + reach))):
            return False
        try:
            here = regressors.at(point).entries
            around = [regressors.at(at(x)).entries for x in (t - 1000 * reach, t + 1000 * reach) if x in interval]
        except Unbounded:
            return True
        return any(all(abs(x) > 4 * abs(other) for other in others) for x, *others in zip(here, *around, strict=True))
