"""Takes the points that a user typed into the design space."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sdpdesign import tolerances
from sdpdesign.errors import InputError
from sdpdesign.problem.design import LEAST_DIGITS, MOST_DIGITS

if TYPE_CHECKING:
    from sdpdesign.problem.space import Point, Space


def admit_all(space: "Space", points: Sequence["Point"] | np.ndarray) -> tuple[list[np.ndarray], list[str]]:
    """The points of the space that they stand for, and a note on any that had to move."""
    return [admit(space, point) for point in points], []


def admit(space: "Space", point: "Point") -> np.ndarray:
    """The point of the space that a user's point stands for. An end or a level may be typed as it is printed."""
    x = np.array(point, dtype=float)
    if space.rows is not None:
        nearest = space.rows[space.row_of(x)]
        allowed = np.abs(x - nearest) <= tolerances.SAME_NUMBER * np.abs(nearest)
    else:
        nearest, allowed = x.copy(), np.ones(len(x), dtype=bool)
        for index, axis in enumerate(space.axes):
            if index not in space.intervals:
                levels = np.array(sorted(axis.named))
                nearest[index] = levels[np.argmin(np.abs(levels - x[index]))]
                size = abs(nearest[index]) or np.diff(levels).min(initial=1.0)
            else:
                nearest[index] = np.clip(x[index], *space.intervals[index].ends)
                size = abs(nearest[index]) * (float(f"{nearest[index]:.15g}") != nearest[index])
            allowed[index] = abs(x[index] - nearest[index]) <= tolerances.SAME_NUMBER * size
    allowed |= [*map(_is_printed_form, x, nearest)]
    if not allowed.all():
        raise InputError(
            f"the design point {space.show(x)} lies outside the design space, {space}.\n"
            f"The nearest allowed point is {space.show(nearest)}."
        )
    return nearest


def _is_printed_form(typed: float, value: float) -> bool:
    return any(float(f"{value:.{digits}g}") == typed for digits in range(LEAST_DIGITS.points, MOST_DIGITS))
