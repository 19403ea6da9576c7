"""Where a model is not smooth along a continuous factor. The grid gets a wall there, and the checker a cut.

A formula can only be rough where the operand of an `abs`, a `max`, a root, a logarithm or a division is zero.
"""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy
from flint import arb

from sdpdesign import tolerances
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.formulas.grammar import number
from sdpdesign.frame.axis import roots_within, seeds
from sdpdesign.problem.formulas import double
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.regressors import FormulaRegressors
from sdpdesign.problem.space import Interval, Space

MAX_LINES = 64  # settings of the other factors, along which kinks are sought
BOX_LINES = 3  # the same where another factor is continuous. Only a kink that all of them have is a wall.
MAX_ZEROS = 400  # on one line
EVEN_POINTS = 1_025
SHORT_DIGITS = 12  # a zero that doubles put this near a short decimal is tried as that decimal


class Kink(NamedTuple):
    """`exact` is the place itself, if it is known as more than a double."""

    at: float
    exact: Exact | None
    jumps: bool

    def walls(self, interval: Interval) -> list[float]:
        """At a jump, a point for each side. The place itself stands for the upper side if a decimal can name it."""
        if not self.jumps:
            return [self.at]
        below, above = _beside(self.at, interval)
        named = self.exact is not None and self.exact == number(repr(self.at))
        return [below, self.at if named else above]


@lru_cache(maxsize=4)
def cuts_of(problem: Problem) -> tuple[Exact, ...]:
    """The exact places in the space or the region at which the checker should look for roughness."""
    regressors = problem.model.regressors
    cuts: dict[Exact, None] = {}
    for space in filter(None, (problem.space, problem.criterion.region)):
        for axis, interval in space.intervals.items():
            cuts |= dict.fromkeys(roots_within(interval, regressors.affine_parts(axis)))
            cuts |= {kink.exact: None for kink in kinks_along(regressors, space, axis) if kink.exact is not None}
    return tuple(cuts)


@lru_cache(maxsize=8)
def kinks_along(regressors: object, space: Space, axis: int) -> tuple[Kink, ...]:
    """Those inside the factor's interval, in order, on any line along it."""
    if not isinstance(regressors, FormulaRegressors):
        return ()
    lines = [{kink.at: kink for kink in _on_line(regressors, space, axis, line)} for line in _lines(space, axis)]
    found: dict[float, Kink] = {}
    for kink in (kink for line in lines for kink in line.values()):
        on_all = all(kink.at in line for line in lines)
        if (on_all or len(space.intervals) == 1) and (kink.jumps or kink.at not in found):
            found[kink.at] = kink
    return tuple(found[t] for t in sorted(found))


def _lines(space: Space, axis: int) -> Iterator[np.ndarray]:
    if len(space.intervals) == 1:
        choices = [[0.0] if i == axis else other.values for i, other in enumerate(space.axes)]  # type: ignore[union-attr]
        return map(np.array, itertools.islice(itertools.product(*choices), MAX_LINES))
    random = np.random.default_rng(0)
    columns = [other.inner_points(BOX_LINES, random) for other in space.axes]
    return iter(np.column_stack(columns))


def _on_line(regressors: FormulaRegressors, space: Space, axis: int, line: np.ndarray) -> Iterator[Kink]:
    interval = space.intervals[axis]
    parts = regressors.affine_parts(axis)
    places: dict[float, Exact | None] = {double(root): root for root in roots_within(interval, parts)}
    for t in _zeros(regressors, axis, line, seeds(interval, parts, (), EVEN_POINTS)):
        if not any(math.isclose(t, other, rel_tol=tolerances.BESIDE_JUMP) for other in places):
            places[t] = number(repr(t)) if t == _short(t) else None

    def exactly(t: Exact) -> list[Exact]:
        point = list(space.exact(line))
        return [*point[:axis], t, *point[axis + 1 :]]

    for t, place in places.items():
        if interval.ends[0] < t < interval.ends[1] and (place is None or not _smooth(regressors, exactly(place), axis)):
            sides = [exactly(number(repr(x))) for x in (*_beside(t, interval), *_beside(t, interval, 1e3))]
            yield Kink(t, place, _jumps(regressors, sides))


def _zeros(regressors: FormulaRegressors, axis: int, line: np.ndarray, grid: np.ndarray) -> Iterator[float]:
    """Where an operand that can make the formulas rough changes its sign."""

    def switches(values: np.ndarray) -> np.ndarray:
        points = np.tile(line, (len(values), 1))
        points[:, axis] = values
        return regressors.switches(points)

    changes = []
    for j, column in enumerate(switches(grid).T):
        signed = np.flatnonzero(np.abs(column) > 0)
        flips = np.flatnonzero(np.diff(np.sign(column[signed])))
        changes += [(j, grid[signed[i]], grid[signed[i + 1]]) for i in flips]
    for j, lo, hi in changes[:MAX_ZEROS]:

        def switch(t: float, j: int = j) -> float:
            return float(np.clip(switches(np.array([t]))[0, j], -1e300, 1e300))

        with suppress(ValueError):  # it has no value on the way
            zero = scipy.optimize.brentq(switch, lo, hi, xtol=1e-300, rtol=4 * math.ulp(1), maxiter=200, disp=False)
            nearer = abs(switch(_short(zero))) <= abs(switch(zero))
            yield _short(zero) if nearer or math.isclose(zero, _short(zero), rel_tol=1e-15) else zero


def _short(t: float) -> float:
    return float(f"{t:.{SHORT_DIGITS}g}")


def _beside(t: float, interval: Interval, times: float = 1) -> tuple[float, float]:
    """Two decimals that lie on either side of t, whatever its rounding."""
    lo, hi = interval.ends
    reach = times * tolerances.BESIDE_JUMP * (abs(t) or min(1, -lo, hi))
    return max(lo, float(f"{t - reach:.15g}")), min(hi, float(f"{t + reach:.15g}"))


def _smooth(regressors: FormulaRegressors, point: list[Exact], axis: int) -> bool:
    with suppress(Unbounded):
        return bool(regressors.taylor(point, axis, 2))
    return False


def _jumps(regressors: FormulaRegressors, sides: list[list[Exact]]) -> bool:
    """Whether a regressor changes about as much between the two near points as between the two far ones."""
    with suppress(Unbounded):
        for below, above, far_below, far_above in zip(*(regressors.at(x).entries for x in sides), strict=True):
            near, far = abs(arb(above - below)), abs(arb(far_above - far_below))
            if near > far * 0.9:
                return True
    return False
