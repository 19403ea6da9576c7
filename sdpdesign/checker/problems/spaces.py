"""A set of settings: the design space, or the region that criterion I averages over."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from flint import fmpq

from sdpdesign.checker import fields
from sdpdesign.checker.enclosures.balls import is_whole
from sdpdesign.checker.enclosures.exact import Exact, ball
from sdpdesign.checker.enclosures.functions import Way
from sdpdesign.checker.outcomes import Undecided
from sdpdesign.checker.problems.constants import Constants, value_of, values_of
from sdpdesign.checker.problems.constraints import Constraints

MAX_FACTORS = 100
MAX_COLUMNS = 300  # of a table: a matrix has one for each parameter
MAX_POINTS = fields.MAX_LIST  # in a list: a table, one factor's levels, or the settings that are gone through
MAX_LEVELS = 4 * MAX_POINTS  # of all factors together. Their combinations have no limit.
MAX_LABEL_LENGTH = 200

Point = tuple[Exact, ...]
Levels = tuple[Exact, ...]
Labels = tuple[str, ...]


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
    categories: tuple[tuple[str, Labels], ...] = ()

    @cached_property
    def intervals(self) -> dict[int, Interval]:
        return {index: axis for index, axis in enumerate(self.axes) if isinstance(axis, Interval)}

    @cached_property
    def labels(self) -> dict[int, Labels]:
        """`categories` by the factor's position."""
        return {self.factors.index(name): labels for name, labels in self.categories}

    def index_of(self, factor: int, label: Any) -> fmpq:
        """The coordinate of a text level. Only the very same text will do."""
        return _index(label, self._indices[factor], self.factors[factor])

    @property
    def size(self) -> int:
        """The number of `settings`."""
        return len(self.rows) or math.prod(len(axis) for axis in self.axes if not isinstance(axis, Interval))

    def settings(self) -> Iterator[Point]:
        """Each row, or each combination of levels, whatever the constraints. A factor with an interval is None."""
        if self.rows:
            return iter(self.rows)
        if self.size > MAX_POINTS:
            raise Undecided(f"its {self.size:,} combinations of levels are too many to go through")
        return itertools.product(*((None,) if isinstance(axis, Interval) else axis for axis in self.axes))

    def __contains__(self, point: Point) -> bool:
        """True only if that is certain."""
        if self.constraints is not None and not self.constraints.hold_at(point):
            return False
        if self.rows:
            return point in self._rows
        return all(x in allowed for x, allowed in zip(point, self._allowed, strict=True))

    def cuts_off(self, point: Point) -> bool:
        """Whether the constraints are certainly broken there."""
        if self.constraints is None or self.constraints.hold_at(point):
            return False
        return self.constraints.exclude(point) or self.constraints.lack_value_at(point)

    def side(self, point: Point) -> Way:
        """The way inwards, for a limit: each factor moves up, except at the upper end of its interval."""
        return tuple(-1 if k in self.intervals and x == self.intervals[k].hi else 1 for k, x in enumerate(point))

    @property
    def outline(self) -> "Space":
        """The same without its rows, which `side` does not need."""
        return Space(self.factors, self.axes, categories=self.categories)

    @cached_property
    def _indices(self) -> dict[int, dict[str, fmpq]]:
        return {factor: _numbered(labels) for factor, labels in self.labels.items()}

    @cached_property
    def _rows(self) -> set[Point]:
        return set(self.rows)

    @cached_property
    def _allowed(self) -> list[Interval | set[Exact]]:
        return [axis if isinstance(axis, Interval) else set(axis) for axis in self.axes]


def read_product(given: Any, constants: Constants) -> Space:
    """From the key `space`. Text levels are {labels: […]}, so nothing is guessed from how a level looks."""
    factors = _factors(given)
    axes: list[Interval | Levels] = []
    for name in factors:
        axes.append(read_axis(given[name], constants))
        levels = sum(len(axis) for axis in axes if not isinstance(axis, Interval))
        fields.require(levels <= MAX_LEVELS, f"the factors of a space have more than {MAX_LEVELS} levels")
    return Space(factors, tuple(axes), categories=_categories(given))


def read_table(given: Any, constants: Constants) -> Space:
    """From the key `candidates` or `matrix`: a list for each column, or for text {labels: […], column: […]}."""
    factors = _factors(given, MAX_COLUMNS)
    columns = [_column(name, given[name], constants) for name in factors]
    fields.require(len({len(column) for column in columns}) == 1, "the columns of a table differ in length")
    return Space(factors, rows=tuple(zip(*columns, strict=True)), categories=_categories(given))


def read_region(given: Any, space: Space, constants: Constants) -> Space:
    """The space, with the factors that the key `region` names replaced. A label keeps its index in the space."""
    named = read_product(given, constants)
    axes = dict(zip(space.factors, space.axes, strict=False)) | dict(zip(named.factors, named.axes, strict=True))
    fields.require(set(axes) == set(space.factors), "the region and the space differ in factors")
    with_text = dict(space.categories).keys() & set(named.factors)
    fields.require(with_text == dict(named.categories).keys(), "the region and the space differ in what is text")
    for name, labels in named.categories:
        axes[name] = tuple(space.index_of(space.factors.index(name), label) for label in labels)
    return replace(space, axes=tuple(axes[name] for name in space.factors), rows=())


def read_axis(given: Any, constants: Constants) -> Interval | Levels:
    """[lo, hi], {labels: […]}, {values: […]}, or {range: [lo, hi]} with `levels` or a `step`.

    A value listed twice counts once.
    `categorical: true` beside numbers says how the regressors were made from a formula, and changes no setting.
    """
    if not isinstance(given, dict):
        return _interval(given, constants)
    if given.keys() == {"labels"}:
        return tuple(_numbered(read_labels(given["labels"])).values())
    form = given.keys() - {"categorical"} if given.get("categorical") is True else given.keys()
    if form == {"values"}:
        return tuple(dict.fromkeys(values_of(given["values"], constants, "a factor's values")))
    spaced = form in ({"range", "levels"}, {"range", "step"})
    fields.require(spaced, "a factor has no interval, no values and no levels")
    span = _interval(given["range"], constants)
    fields.require(span.lo is not None and span.hi is not None, "a factor's levels have no finite range")
    if "step" in form:
        return _in_steps(span.lo, span.hi, value_of(given["step"], constants))
    count = value_of(given["levels"], constants)
    fields.require(is_whole(count) and 2 <= count <= MAX_POINTS, f"a factor has not 2 to {MAX_POINTS} levels")
    return evenly_spaced(span.lo, span.hi, int(count.p))


def _in_steps(lo: Exact, hi: Exact, step: Exact) -> Levels:
    """lo, lo + step, …, as far as they stay at or below hi."""
    steps = steps_within(hi - lo, step)
    fields.require(1 <= steps < MAX_POINTS, f"a factor's step gives not 2 to {MAX_POINTS} levels")
    return evenly_spaced(lo, lo + steps * step, steps + 1)


def steps_within(length: Exact, step: Exact) -> int:
    """The k with k·step ≤ length < (k + 1)·step. Balls only suggest it."""
    fields.require(step > 0, "a factor's step is not positive")
    guess = int(float((ball(length) / ball(step)).mid().max(0).min(2**50)))
    found = [k for k in (guess - 1, guess, guess + 1) if k * step <= length < (k + 1) * step]
    fields.require(found, "it cannot be told how many steps fit in a factor's range")
    return found[0]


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


def _factors(given: Any, most: int = MAX_FACTORS) -> tuple[str, ...]:
    fields.require(isinstance(given, dict) and 0 < len(given) <= most, f"it needs 1 to {most} factors")
    return fields.names(given, "a factor")


def _categories(given: dict[str, Any]) -> tuple[tuple[str, Labels], ...]:
    text = {name: entry for name, entry in given.items() if isinstance(entry, dict) and "labels" in entry}
    return tuple((name, read_labels(entry["labels"])) for name, entry in text.items())


def read_labels(given: Any) -> Labels:
    """The statement shows each as it is, between quotes: so none can hide a character or pass for two."""
    labels = tuple(fields.entries(given, "a factor's labels"))
    for label in labels:
        short = isinstance(label, str) and 0 < len(label) <= MAX_LABEL_LENGTH
        fields.require(short, f"a label is no string of 1 to {MAX_LABEL_LENGTH} characters")
        plain = label.isprintable() and label == " ".join(label.split())
        fields.require(plain, "a label has a stray space or an unprintable character")
    fields.require(len(set(labels)) == len(labels), "a factor has the same label twice")
    return labels


def _column(name: str, given: Any, constants: Constants) -> list[Exact]:
    if not isinstance(given, dict):
        return values_of(given, constants, f"the column {name}")
    fields.require(given.keys() == {"labels", "column"}, f"the column {name} is no list, and has no labels and column")
    indices = _numbered(read_labels(given["labels"]))
    return [_index(label, indices, name) for label in fields.entries(given["column"], f"the column {name}")]


def _numbered(labels: Labels) -> dict[str, fmpq]:
    return {label: fmpq(index) for index, label in enumerate(labels)}


def _index(label: Any, indices: dict[str, fmpq], name: str) -> fmpq:
    fields.require(isinstance(label, str), f"a level of {name} is no string")
    fields.require(label in indices, f"{name} has no level {label[:80]!r}")
    return indices[label]
