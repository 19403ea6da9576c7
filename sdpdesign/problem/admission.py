"""Takes the points that a user typed into the design space."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING

import numpy as np

from sdpdesign import tolerances
from sdpdesign.errors import InputError, counted
from sdpdesign.problem.axes import Levels
from sdpdesign.problem.constrained.decimals import SURE_DIGITS, in_decimals
from sdpdesign.problem.constrained.feasible import FeasibleSet
from sdpdesign.problem.design import LEAST_DIGITS, MOST_DIGITS, Design

if TYPE_CHECKING:
    from sdpdesign.problem.space import Point, Space

FEWEST_DIGITS = 2  # a point typed with fewer is taken to have so many: 0.3, 0.3, 0.3 is no rounding of thirds
MOVED_DIGITS = 12  # of a point that had to move: rounding it then costs no efficiency that a verdict could see


def coded_points(space: "Space", design: Design, opening: str) -> list[tuple[float, ...]]:
    """In the space's order, with text levels as their indices. A refusal starts with the `opening`."""
    factors, width = space.factors, len(design.points[0])
    if width != len(factors) or (design.factors and set(design.factors) != set(factors)):
        given = ", ".join(design.factors) or f"{width} columns"
        raise InputError(f"{opening} {given}, but the problem's factors are {', '.join(factors)}.")
    order = [(design.factors or factors).index(name) for name in factors]
    return [tuple(point[i] for i in order) for point in space.coded(design).points]


def admit_all(space: "Space", points: Sequence["Point"] | np.ndarray) -> tuple[list[np.ndarray], list[str]]:
    """The points of the space that they stand for, and a note on any that had to move."""
    typed = [_within_axes(space, point) for point in points]
    admitted = [_within_constraints(space, point) for point in typed]
    moves = {tuple(x): y for x, y in zip(typed, admitted, strict=True) if not np.array_equal(x, y)}
    if not moves:
        return admitted, []
    before, after = next(iter(moves.items()))
    others = f" The same goes for {counted(len(moves) - 1, 'more point')}." * (len(moves) > 1)
    return admitted, [
        f"The point {space.show(before)} missed the constraints only by its rounding, and was moved onto them, to "
        f"{space.show(after)}.{others}"
    ]


def admit(space: "Space", point: "Point") -> np.ndarray:
    """The point of the space that a user's point stands for."""
    return _within_constraints(space, _within_axes(space, point))


def _within_axes(space: "Space", point: "Point") -> np.ndarray:
    x = np.array(point, dtype=float)
    nearest, allowed = nearest_allowed(space, x)
    if not (allowed.all() or np.all(allowed | (np.abs(x - nearest) <= _noise_of_remainders(space, nearest)))):
        raise InputError(
            f"the design point {space.show(x)} lies outside the design space, {space}.\n"
            f"The nearest allowed point is {space.show(nearest)}."
        )
    return nearest


def _noise_of_remainders(space: "Space", x: np.ndarray) -> np.ndarray:
    """A factor of an equality may have been computed from the others: in doubles, 1 − 0.35 − 0.65 is −1e-16."""
    if space.constraints is None:
        return np.zeros(len(x))
    feasible = space.constraints.within(space)
    summed = feasible.involves[feasible.is_equality].any(axis=0)
    return tolerances.SAME_NUMBER * summed * np.abs(x * summed).max()


def nearest_allowed(space: "Space", x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whatever the constraints. And the coordinates that stand for it: an end or a level may be typed as printed."""
    if space.rows is not None:
        nearest = space.rows[space.row_of(x)]
        allowed = np.abs(x - nearest) <= tolerances.SAME_NUMBER * np.abs(nearest)
    else:
        nearest, allowed = x.copy(), np.ones(len(x), dtype=bool)
        for index, axis in enumerate(space.axes):
            if isinstance(axis, Levels):
                levels = axis.values
                nearest[index] = levels[np.argmin(np.abs(levels - x[index]))]
                size = abs(nearest[index]) or np.diff(levels).min(initial=1.0)
            else:
                nearest[index] = np.clip(x[index], *space.intervals[index].ends)
                size = abs(nearest[index]) * (float(f"{nearest[index]:.15g}") != nearest[index])
            allowed[index] = abs(x[index] - nearest[index]) <= tolerances.SAME_NUMBER * size
    return nearest, allowed | [*map(_is_printed_form, x, nearest)]


def _is_printed_form(typed: float, value: float) -> bool:
    return any(float(f"{value:.{digits}g}") == typed for digits in range(LEAST_DIGITS.points, MOST_DIGITS))


def _within_constraints(space: "Space", point: np.ndarray) -> np.ndarray:
    """An equality may be missed by the rounding of the digits typed, and an inequality by that of printed digits."""
    if space.constraints is None:
        return point
    feasible = space.constraints.within(space)
    exact = feasible.uncut.exact(point)
    if feasible.exactly.hold_at(exact):
        return point
    if feasible.cut and feasible.allows_levels(point[None])[0]:
        for leeway in _leeways(feasible, point):
            x, limits = point[feasible.moving], feasible.limits
            lo, hi = np.maximum(limits.lo, x - leeway), np.minimum(limits.hi, x + leeway)
            unit = np.where(leeway > 0, leeway, leeway.max() or 1)
            [moved], [arrived] = feasible.nearest(point[None], limits._replace(unit=unit, lo=lo, hi=hi))
            if arrived:
                return _in_decimals(feasible, moved)
    broken = space.constraints.broken_at(exact)[0].text
    raise InputError(
        f"the design point {space.show(point)} breaks the constraint {broken}.\n{_way_in(feasible, point)}"
    )


def _leeways(feasible: FeasibleSet, point: np.ndarray) -> Iterator[np.ndarray]:
    """How far rounding may have moved each continuous factor: at first none that is at an end, and never a zero."""
    x, limits = point[feasible.moving], feasible.limits
    inner = (limits.lo < x) & (x < limits.hi)
    printed = _half_digits(x, LEAST_DIGITS.points) * np.isin(feasible.moving, feasible.cut)
    yield printed * inner
    allowed = np.abs(feasible.normals(point[None])[0]) @ printed
    if np.all((feasible.slacks(point[None])[0] >= -allowed) | feasible.is_equality):
        summed = feasible.involves[feasible.is_equality][:, feasible.moving].any(axis=0)
        yield np.maximum(printed, _half_digits(x * summed, FEWEST_DIGITS)) * inner
    yield printed


def _half_digits(x: np.ndarray, fewest: int) -> np.ndarray:
    """Half a unit in the last place, if all were rounded to the same number of places or of significant digits."""
    if not x.any():
        return np.zeros(len(x))
    typed = [Decimal(repr(value)).normalize().as_tuple() for value in x.tolist() if value]
    leading = np.floor(np.log10(np.abs(x).clip(1e-300)))
    significant = np.clip(max(len(value.digits) for value in typed), fewest, LEAST_DIGITS.points)
    finest = min(leading.max() + 1 - fewest, *(int(value.exponent) for value in typed))
    places = np.maximum(max(finest, leading.max() + 1 - LEAST_DIGITS.points), leading + 1 - significant)
    return np.where(x == 0, 0, 10.0**places / 2 * (1 + tolerances.DUST))


def _in_decimals(feasible: FeasibleSet, point: np.ndarray) -> np.ndarray:
    """The point itself where no decimal will do. It then stands for its completion."""
    roundings = (in_decimals(feasible, point, digits) for digits in range(MOVED_DIGITS, SURE_DIGITS + 1))
    return next((rounded for rounded in roundings if rounded is not None), point)


def _way_in(feasible: FeasibleSet, point: np.ndarray) -> str:
    if feasible.cut and feasible.allows_levels(point[None])[0]:
        [nearest], [arrived] = feasible.nearest(point[None])
        if arrived and (rounded := in_decimals(feasible, nearest, LEAST_DIGITS.points)) is not None:
            return f"An allowed point near it is {feasible.space.show(rounded)}."
    return "Correct the point, or change the constraint."
