"""A set of settings: the design space, or the region that criterion I averages over."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flint import fmpq

from sdpdesign.checker import fields
from sdpdesign.checker.enclosures.balls import is_whole
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.problems.constants import Constants, value_of, values_of
from sdpdesign.checker.problems.constraints import Constraints

MAX_FACTORS = 100
MAX_POINTS = fields.MAX_LIST  # listed ones, or combinations of levels

Point = tuple[Exact, ...]
Levels = tuple[Exact, ...]


@dataclass(frozen=True)
class Interval:
    """Closed at each finite end. None is an infinite end."""

    lo: Exact | None
    hi: Exact | None

    def __contains__(self, t: Exact) -> bool:
        """True only if that is certain."""
        return (self.lo is None or self.lo <= t) and (self.hi is None or t <= self.hi)

    def surrounds(self, t: Exact) -> bool:
        return (self.lo is None or self.lo < t) and (self.hi is None or t < self.hi)


@dataclass(frozen=True)
class Space:
    """The product of `axes`, or the listed `rows` if there are no axes, as far as the `constraints` hold.

    `categories` has the labels of each factor with text levels. Its coordinate is the index of the label.
    """

    factors: tuple[str, ...]
    axes: tuple[Interval | Levels, ...] = ()
    rows: tuple[Point, ...] = ()
    constraints: Constraints | None = None
    categories: tuple[tuple[str, tuple[str, ...]], ...] = ()

    @cached_property
    def intervals(self) -> dict[int, Interval]:
        return {index: axis for index, axis in enumerate(self.axes) if isinstance(axis, Interval)}

    @property
    def size(self) -> int:
        """The number of `settings`."""
        return len(self.rows) or math.prod(len(axis) for axis in self.axes if not isinstance(axis, Interval))

    def settings(self) -> Iterator[Point]:
        """Each row, or each combination of levels, whatever the constraints. A factor with an interval is None."""
        if self.rows:
            return iter(self.rows)
        return itertools.product(*((None,) if isinstance(axis, Interval) else axis for axis in self.axes))

    def __contains__(self, point: Point) -> bool:
        """True only if that is certain."""
        if self.constraints is not None and not self.constraints.hold_at(point):
            return False
        if self.rows:
            return point in self._rows
        return all(x in allowed for x, allowed in zip(point, self._allowed, strict=True))

    def side(self, point: Point) -> int:
        """A limit is taken from above, except at the upper end of an interval."""
        return -1 if any(point[index] == axis.hi for index, axis in self.intervals.items()) else 1

    @property
    def outline(self) -> "Space":
        """The same without its rows, which `side` does not need."""
        return Space(self.factors, self.axes)

    @cached_property
    def _rows(self) -> set[Point]:
        return set(self.rows)

    @cached_property
    def _allowed(self) -> list[Interval | set[Exact]]:
        return [axis if isinstance(axis, Interval) else set(axis) for axis in self.axes]


def read_product(given: Any, constants: Constants) -> Space:
    """From the key `space`."""
    factors = _factors(given)
    space = Space(())
    for name in factors:
        space = _limited(Space((*space.factors, name), (*space.axes, read_axis(given[name], constants))))
    return space


def read_table(given: Any, constants: Constants) -> Space:
    """From the key `candidates` or `matrix`: a list for each column."""
    factors = _factors(given)
    columns = [values_of(given[name], constants, f"the column {name}") for name in factors]
    fields.require(len({len(column) for column in columns}) == 1, "the columns of a table differ in length")
    return Space(factors, rows=tuple(zip(*columns, strict=True)))


def read_region(given: Any, space: Space, constants: Constants) -> Space:
    """The space, with the factors that the key `region` names replaced."""
    named = read_product(given, constants)
    axes = dict(zip(space.factors, space.axes, strict=False)) | dict(zip(named.factors, named.axes, strict=True))
    fields.require(set(axes) == set(space.factors), "the region and the space differ in factors")
    return _limited(Space(space.factors, tuple(axes[name] for name in space.factors), constraints=space.constraints))


def read_axis(given: Any, constants: Constants) -> Interval | Levels:
    """[lo, hi], {values: […]} or {range: [lo, hi], levels: n}. A level that is listed twice counts once."""
    if not isinstance(given, dict):
        return _interval(given, constants)
    if given.keys() == {"values"}:
        return tuple(dict.fromkeys(values_of(given["values"], constants, "a factor's values")))
    fields.require(given.keys() == {"range", "levels"}, "a factor has no interval, no values and no levels")
    span = _interval(given["range"], constants)
    count = value_of(given["levels"], constants)
    fields.require(is_whole(count) and 2 <= count <= MAX_POINTS, f"a factor has not 2 to {MAX_POINTS} levels")
    fields.require(span.lo is not None and span.hi is not None, "a factor's levels have no finite range")
    return evenly_spaced(span.lo, span.hi, int(count.p))


def told_apart(levels: Levels) -> bool:
    """Whether they are all seen to differ, which sqrt(8) and 2*sqrt(2) are not."""
    return all(x < y for x, y in itertools.pairwise(sorted(levels)))


def evenly_spaced(lo: Exact, hi: Exact, count: int) -> Levels:
    length = hi - lo
    return (lo, *(lo + length * fmpq(i, count - 1) for i in range(1, count - 1)), hi)


def _interval(given: Any, constants: Constants) -> Interval:
    fields.require(isinstance(given, list) and len(given) == 2, "an interval is not [lo, hi]")
    lo = None if given[0] == "-inf" else value_of(given[0], constants)
    hi = None if given[1] == "inf" else value_of(given[1], constants)
    return Interval(lo, hi)


def _factors(given: Any) -> tuple[str, ...]:
    fields.require(isinstance(given, dict) and 0 < len(given) <= MAX_FACTORS, f"it needs 1 to {MAX_FACTORS} factors")
    return fields.names(given, "a factor")


def _limited(space: Space) -> Space:
    fields.require(space.size <= MAX_POINTS, f"a space has more than {MAX_POINTS} points")
    return space
