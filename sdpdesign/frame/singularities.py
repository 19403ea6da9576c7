"""The points at which a model has no plain value: its poles, and those where it means a limit."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from flint import arb, ctx, fmpq

from sdpdesign import tolerances
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.exact import Exact, ball
from sdpdesign.checker.evaluation import Limits
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.regressors import Regressors
from sdpdesign.problem.space import Point, Space


def limits_among(problem: Problem, points: Iterable[Point]) -> Limits:
    """Those points at which the regressors mean a limit, and the way that it is taken along."""
    space, limits = problem.space, {}
    for point in points:
        with suppress(Unbounded):
            if way := problem.model.regressors.at(space.exact(point), space.side(point)).way:
                limits[space.exact(point)] = way
    return limits


def has_pole(regressors: Regressors, space: Space, point: Sequence[Exact]) -> bool:
    """Whether balls cannot bound the regressors around the point, and they are far smaller a little way off."""
    if len(space.intervals) != 1:
        return False
    [(axis, interval)] = space.intervals.items()

    def at(t: fmpq | arb) -> list[Exact]:
        return [*point[:axis], t, *point[axis + 1 :]]

    def is_allowed(t: Exact) -> bool:
        return t in interval and (space.constraints is None or space.constraints.exactly.hold_at(at(t)))

    if space.constraints is not None and not is_allowed(point[axis]):
        return False
    with ctx.workprec(tolerances.MAX_PRECISION // 2):
        t = point[axis] if isinstance(point[axis], fmpq) else ball(point[axis]).mid().fmpq()
        reach = (abs(t) or fmpq(1, 10**280)) / 10**14
        if not abs(t) < 10**300 or regressors.bounded_on(at(arb(t - reach).union(t + reach))):
            return False
        try:
            here = regressors.at(point).entries
            around = [regressors.at(at(x)).entries for x in (t - 1000 * reach, t + 1000 * reach) if is_allowed(x)]
        except Unbounded:
            return True
        return any(all(abs(x) > 4 * abs(other) for other in others) for x, *others in zip(here, *around, strict=True))
