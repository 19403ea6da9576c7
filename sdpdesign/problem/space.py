"""The design space: a product of intervals and levels, or a list of candidate settings."""

import copy
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq

from sdpdesign import tolerances
from sdpdesign.checker.enclosures.balls import is_whole
from sdpdesign.checker.enclosures.exact import Exact, sign
from sdpdesign.checker.formulas.grammar import NAME, number
from sdpdesign.checker.problems import spaces
from sdpdesign.checker.problems.constants import Constants
from sdpdesign.errors import InadmissibleError, InputError, unknown
from sdpdesign.problem import admission, formulas
from sdpdesign.problem.constraints import Constraints
from sdpdesign.problem.design import LEAST_DIGITS
from sdpdesign.problem.formulas import double
from sdpdesign.problem.writing import literal

Point = Sequence[float] | np.ndarray


@dataclass(frozen=True)
class Interval(spaces.Interval):
    written: list[str] = field(default_factory=list, compare=False)  # as the checker reads it

    @cached_property
    def ends(self) -> tuple[float, float]:
        return -math.inf if self.lo is None else double(self.lo), math.inf if self.hi is None else double(self.hi)

    @cached_property
    def named(self) -> dict[float, Exact]:
        """The doubles that stand for an exact number of the problem."""
        return {double(end): end for end in (self.lo, self.hi) if end is not None}

    def inner_points(self, count: int, random: np.random.Generator) -> np.ndarray:
        lo, hi = self.ends
        shares = random.uniform(0.1, 0.9, count)
        if math.isfinite(hi - lo):
            return lo + shares * (hi - lo)
        return lo + shares * (1 + abs(lo)) if math.isfinite(lo) else min(hi, 1) - shares * (1 + abs(min(hi, 1)))

    def __str__(self) -> str:
        opening, closing = "(" if self.lo is None else "[", ")" if self.hi is None else "]"
        return f"{opening}{self.ends[0]:.15g}, {self.ends[1]:.15g}{closing}"


@dataclass(frozen=True)
class Levels:
    named: dict[float, Exact]
    levels: spaces.Levels  # two of them may have one double
    written: dict[str, Any]  # as the checker reads it

    @cached_property
    def values(self) -> np.ndarray:
        return np.array(sorted(self.named))

    def inner_points(self, count: int, random: np.random.Generator) -> np.ndarray:
        return random.choice(self.values, count)

    def __str__(self) -> str:
        shown = [f"{value:.15g}" for value in (self.values if len(self.values) < 7 else self.values[[0, 1, 2, -1]])]
        return "{" + ", ".join(shown if len(self.values) < 7 else [*shown[:3], "…", shown[3]]) + "}"


@dataclass(frozen=True, eq=False)
class Space:
    """The product of `axes`, or the listed `rows` if there are no axes."""

    factors: tuple[str, ...]
    axes: tuple[Interval | Levels, ...] = ()
    rows: np.ndarray | None = None
    unrounded: Mapping[int, Sequence[str]] = field(default_factory=dict)  # the rows that doubles do not hold
    constraints: Constraints | None = None
    categories: tuple[tuple[str, tuple[str, ...]], ...] = ()  # the labels of each factor with text levels

    @property
    def categorical(self) -> dict[str, tuple[str, ...]]:
        """The levels of each categorical factor, in order, as a formula writes them."""
        return {name: tuple(f'"{label}"' for label in labels) for name, labels in self.categories}

    def written(self) -> dict[str, Any]:
        """As the checker reads it: each factor's axis, or its column."""
        if self.rows is None:
            return {name: copy.deepcopy(axis.written) for name, axis in zip(self.names, self.axes, strict=True)}
        columns = [[repr(x).removesuffix(".0") for x in column] for column in self.rows.T.tolist()]
        for index, row in self.unrounded.items():
            for column, text in zip(columns, row, strict=True):
                column[index] = text
        return dict(zip(self.names, columns, strict=True))

    @cached_property
    def exactly(self) -> spaces.Space:
        """The checker's own form of it."""
        constraints = None if self.constraints is None else self.constraints.exactly
        if self.rows is not None:
            return replace(spaces.read_table(self.written(), {}), constraints=constraints)
        axes = (spaces.Interval(axis.lo, axis.hi) if isinstance(axis, Interval) else axis.levels for axis in self.axes)
        return spaces.Space(self.names, tuple(axes), constraints=constraints, categories=self.categories)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The factors as formulas call them. A table's heading that is no plain name becomes x1, x2, …"""
        spare = "_x" if any(re.fullmatch(r"x\d+", factor) for factor in self.factors) else "x"
        return tuple(name if re.fullmatch(NAME, name) else f"{spare}{i}" for i, name in enumerate(self.factors, 1))

    @cached_property
    def intervals(self) -> dict[int, Interval]:
        return {index: axis for index, axis in enumerate(self.axes) if isinstance(axis, Interval)}

    @property
    def settings(self) -> int:
        """The number of candidates, not counting the factors that have an interval."""
        if self.rows is not None:
            return len(self.rows)
        return math.prod(len(axis.named) for axis in self.axes if isinstance(axis, Levels))

    def exact(self, point: Point, typed: bool = True) -> spaces.Point:
        """The numbers that a point's doubles stand for: an end, a level, or else the shortest decimal.

        Between an interval's ends, `typed=False` takes the double at its binary value, as differences need.
        """
        if self.unrounded and (row := self._unrounded_rows.get(tuple(point))):
            return tuple(map(number, row))
        coordinates = []
        for index, x in enumerate(map(float, point)):
            if self.axes and x in self.axes[index].named:
                coordinates.append(self.axes[index].named[x])
            else:
                coordinates.append(number(repr(x)) if typed or not self.axes else formulas.binary(x))
        if self.constraints is not None:
            return self.constraints.completed(tuple(coordinates), self)
        return tuple(coordinates)

    def side(self, point: Point) -> int:
        """The side from which a limit at this point is taken."""
        return -1 if any(point[index] == axis.ends[1] for index, axis in self.intervals.items()) else 1

    def admit(self, point: Point) -> np.ndarray:
        """The point of the space that a user's point stands for."""
        return admission.admit(self, point)

    def row_of(self, point: Point) -> int:
        """The index of the nearest listed row."""
        assert self.rows is not None
        same = np.flatnonzero(self._keys == _row_keys(np.array([point]))[0])
        if (same := same[(self.rows[same] == point).all(axis=1)]).size:
            return int(same[0])
        near = np.flatnonzero(np.abs(self.rows[:, 0] - point[0]) <= 10.0 ** (1 - LEAST_DIGITS.points) * abs(point[0]))
        columns = (self.rows[near] if near.size else self.rows).T
        nearest = int(np.argmin(sum(np.abs(column - x) for column, x in zip(columns, point, strict=True))))
        return int(near[nearest]) if near.size else nearest

    @cached_property
    def _unrounded_rows(self) -> dict[tuple[float, ...], Sequence[str]]:
        assert self.rows is not None
        return {tuple(self.rows[index]): row for index, row in self.unrounded.items()}

    @cached_property
    def _keys(self) -> np.ndarray:
        assert self.rows is not None
        return _row_keys(self.rows)

    def show(self, point: Point) -> str:
        return ", ".join(f"{factor} = {x:.15g}" for factor, x in zip(self.factors, point, strict=True))

    def __str__(self) -> str:
        where = "" if self.constraints is None else f", where {self.constraints}"
        if self.rows is not None:
            return f"{len(self.rows)} listed candidates{where}"
        return ", ".join(f"{factor} ∈ {axis}" for factor, axis in zip(self.factors, self.axes, strict=True)) + where


def _row_keys(rows: np.ndarray) -> np.ndarray:
    """One number for each row, equal for equal rows, so that a search reads one column."""
    return sum((column * math.sqrt(i + 2) for i, column in enumerate(rows.T)), np.zeros(len(rows)))


def product_space(given: Mapping[str, Any], constants: Constants) -> Space:
    if not 0 < len(given) <= tolerances.MAX_FACTORS:
        raise InputError(f"the space must have 1 to {tolerances.MAX_FACTORS} factors, such as t = [0, 10].")
    size = math.prod(_count(name, axis, constants) for name, axis in given.items())
    check_size(size)
    axes = tuple(_axis(formulas.check_name(name, "factor"), axis, constants) for name, axis in given.items())
    return Space(tuple(given), axes)


def listed_space(table: Any, names: Sequence[str], what: str) -> Space:
    """From an array with a row per candidate, a mapping of columns or a data frame."""
    unrounded = getattr(table, "unrounded", {})
    try:
        if isinstance(table, Mapping):
            names = list(table)
            table = np.column_stack([_cells(column) for column in table.values()])
        names = [str(name) for name in getattr(table, "columns", names)]
        check_size(len(table))
        rows = _cells(table)
        rows = rows[:, None] if rows.ndim == 1 else rows
        if rows.dtype == object and rows.ndim == 2:
            rows, unrounded = _with_exact_cells(rows, what)
        rows = np.asarray(rows, dtype=float)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a table of numbers, with rows of equal length.") from None
    if rows.ndim != 2 or rows.size == 0 or rows.shape[1] > tolerances.MAX_FACTORS:
        raise InputError(f"{what} must have at least one row, and 1 to {tolerances.MAX_FACTORS} columns.")
    if not np.isfinite(rows).all():
        raise InputError(f"row {np.argmin(np.isfinite(rows).all(axis=1)) + 1} of {what} has NaN or infinity in it.")
    if len(set(names)) != rows.shape[1]:
        names = [f"x{i + 1}" for i in range(rows.shape[1])]
    return Space(tuple(names), rows=rows, unrounded=unrounded)


def _cells(given: Any) -> np.ndarray:
    """An array of doubles if those hold every cell, and else of the cells as they are."""
    cells = np.asarray(given)
    if cells.dtype.kind == "b" or (
        cells.dtype.kind == "f" and (isinstance(given, np.ndarray) or hasattr(given, "unrounded"))
    ):
        return cells
    if cells.dtype.kind in "iuf" and not np.any(np.abs(cells[np.isfinite(cells)]) >= 2**53):  # no integer was rounded
        return cells
    return np.asarray(given, dtype=object)


def _with_exact_cells(cells: np.ndarray, what: str) -> tuple[np.ndarray, dict[int, list[str]]]:
    """Doubles, and as text each row with a cell such as 1/3 that is not the shortest decimal of its double."""
    rows, unrounded = np.empty(cells.shape), {}
    for index, row in enumerate(cells):
        values = [formulas.exact(int(x) if isinstance(x, bool | np.bool_) else x, {}, what) for x in row]
        if not all(isinstance(x, fmpq) for x in values):
            raise InputError(f"row {index + 1} of {what} has an irrational number. List such levels in the space.")
        rows[index] = [*map(double, values)]
        if np.isfinite(rows[index]).all() and values != [number(repr(x)) for x in rows[index].tolist()]:
            unrounded[index] = [*map(literal, values)]
    return rows, unrounded


def check_size(candidates: int, parameters: int = 1) -> None:
    if candidates > tolerances.MAX_CANDIDATES or candidates * parameters > tolerances.MAX_CANDIDATE_NUMBERS:
        raise InputError(
            f"the space has {candidates:,} candidates. The limit is {tolerances.MAX_CANDIDATES:,}, and "
            f"{tolerances.MAX_CANDIDATE_NUMBERS:,} for candidates times parameters.\nUse fewer levels, or an interval."
        )


def _count(name: str, given: Any, constants: Constants) -> int:
    """The number of a factor's levels, known before they are made."""
    if not isinstance(given, Mapping):
        return 1
    for key in given.keys() - {"values", "range", "levels"}:
        raise unknown(f"key in the space of {name}:", key, ("values", "range", "levels"))
    if given.keys() == {"values"}:
        return len(formulas.listed(given["values"], f"the values of {name}"))
    if given.keys() == {"range"}:
        return 1
    if given.keys() != {"range", "levels"}:
        raise InputError(f"give {name} as [lo, hi], {{ values = [...] }} or {{ range = [lo, hi], levels = n }}.")
    levels = formulas.exact(given["levels"], constants, f"the number of levels of {name}")
    if not is_whole(levels) or levels < 2:
        raise InputError(f"the number of levels of {name} must be a whole number, at least 2.")
    return int(levels.p)


def _axis(name: str, given: Any, constants: Constants) -> Interval | Levels:
    if not isinstance(given, Mapping) or given.keys() == {"range"}:
        return _interval(name, given["range"] if isinstance(given, Mapping) else given, constants)
    written: dict[str, Any]
    if "values" in given:
        values = tuple(_coordinate(x, constants, f"a value of {name}") for x in formulas.listed(given["values"], name))
        if not values:
            raise InputError(f"{name} has no values. List at least one.")
        values = tuple(dict.fromkeys(values))
        written = {"values": formulas.tidy_list(given["values"], name)}
    else:
        span = _interval(name, given["range"], constants)
        if span.lo is None or span.hi is None:
            raise InputError(f"the levels of {name} need a finite range.")
        values = spaces.evenly_spaced(span.lo, span.hi, _count(name, given, constants))
        written = {"range": span.written, "levels": formulas.tidy(given["levels"], name)}
    return Levels({double(value): value for value in values}, values, written)


def _interval(name: str, given: Any, constants: Constants) -> Interval:
    ends = formulas.listed(given, f"the space of {name}")
    if len(ends) != 2:
        raise InputError(f"the interval of {name} needs two ends, [lo, hi]. For levels, write {{ values = [...] }}.")
    signs = [_infinity(end) for end in ends]
    lo, hi = (None if _infinity(end) else _coordinate(end, constants, f"an end of {name}") for end in ends)
    if signs[0] > 0 or signs[1] < 0 or (lo is not None and hi is not None and not lo < hi):
        fault = "empty but for one point" if signs[0] == signs[1] and not (lo is not None and lo > hi) else "reversed"
        raise InadmissibleError(
            f"the interval [{ends[0]}, {ends[1]}] of {name} is {fault}. Give [lo, hi] with lo < hi."
        )
    written = [
        "-inf" if lo is None else formulas.tidy(ends[0], name),
        "inf" if hi is None else formulas.tidy(ends[1], name),
    ]
    interval = Interval(lo, hi, written)
    if (
        lo is not None
        and hi is not None
        and double(hi - lo) < tolerances.NARROWEST_INTERVAL * max(map(abs, interval.ends))
    ):
        raise InputError(f"the interval of {name} is too narrow for its distance from 0. Measure {name} from one end.")
    return interval


def _infinity(end: Any) -> int:
    text = str(end).translate(formulas.TYPOGRAPHY).strip().lower() if not isinstance(end, int) else ""
    return (-1 if text[0] == "-" else 1) if re.fullmatch(r"[-+]?inf(inity)?", text) else 0


def _coordinate(value: Any, constants: Constants, what: str) -> Exact:
    x = formulas.exact(value, constants, what)
    if sign(x) and not 1 / tolerances.LARGEST_FACTOR <= abs(double(x)) <= tolerances.LARGEST_FACTOR:
        raise InputError(f"{what} is outside 1e-300 to 1e300 in size. Change the factor's unit, or write inf.")
    return x
