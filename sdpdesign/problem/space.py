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
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.functions import Way
from sdpdesign.checker.formulas.grammar import NAME, number, quoted
from sdpdesign.checker.problems import spaces
from sdpdesign.checker.problems.constants import Constants
from sdpdesign.errors import InputError, shown, unknown
from sdpdesign.problem import admission, formulas
from sdpdesign.problem.axes import Interval, Levels, count_levels, on_step, read_axis, some_labels
from sdpdesign.problem.constrained.constraints import Constraints
from sdpdesign.problem.design import LEAST_DIGITS, Design
from sdpdesign.problem.formulas import double
from sdpdesign.problem.labels import Factors, Labels, is_plain_number, is_span, is_text_level, listing, position_of
from sdpdesign.problem.spans import as_numbers
from sdpdesign.problem.tabular.candidates import Columns, Usage, read_columns
from sdpdesign.problem.writing import literal

__all__ = ["Interval", "Levels", "Point", "Space", "check_size", "listed_space", "product_space"]

SAMPLED_ROWS = 1_000  # of a table, to see which column tells its rows apart best

Point = Sequence[float] | np.ndarray


@dataclass(frozen=True, eq=False)
class Space:
    """The product of `axes`, or the listed `rows` if there are no axes."""

    factors: tuple[str, ...]
    axes: tuple[Interval | Levels, ...] = ()
    rows: np.ndarray | None = None
    unrounded: Mapping[int, Sequence[str]] = field(default_factory=dict)  # the rows that doubles do not hold
    constraints: Constraints | None = None
    categories: tuple[tuple[str, Labels], ...] = ()  # the labels of each factor with text levels
    numbered: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # the levels of categorical numbers
    notes: tuple[str, ...] = ()  # on how its table or its steps were read
    earlier: tuple[spaces.Point, ...] = ()  # the settings of earlier runs, whose levels a formula counts too

    def __post_init__(self) -> None:
        by_heading = {self.factors[index]: labels for index, labels in self.labels.items()}
        object.__setattr__(self, "factors", Factors.of(self.factors, by_heading))

    @cached_property
    def labels(self) -> dict[int, Labels]:
        """`categories` by the factor's position."""
        return {self.names.index(name): labels for name, labels in self.categories}

    @property
    def categorical(self) -> dict[str, tuple[str, ...]]:
        """The levels of each categorical factor, in order, as a formula writes them."""
        levels = {name: tuple(map(quoted, labels)) for name, labels in self.categories} | dict(self.numbered)
        return {name: levels[name] for name in self.names if name in levels}

    def narrowed(self, region: Mapping[str, Any], constants: Constants) -> "Space":
        """The space, with the factors that the key `region` names replaced."""
        for name in region.keys() - set(self.factors):
            raise unknown("factor in region:", name, self.factors)
        axes = dict(zip(self.factors, self.axes, strict=False))
        _check_levels(region, constants)
        axes |= {name: self._axis_of_region(name, given, constants) for name, given in region.items()}
        if len(axes) < len(self.factors):
            raise InputError(f"with listed candidates, region needs every factor: {', '.join(self.factors)}.")
        return replace(self, axes=tuple(axes[name] for name in self.factors), rows=None, unrounded={})

    def _axis_of_region(self, factor: str, given: Any, constants: Constants) -> Interval | Levels:
        index = self.factors.index(factor)
        if index in self.labels:
            return some_labels(factor, given, self.labels[index])
        axis = read_axis(factor, as_numbers(given), constants)
        if isinstance(axis, Levels) and axis.labels:
            raise InputError(f"region gives {factor} the text levels {axis}, but it is a number in the space.")
        levels = self.numbered.get(self.names[index])
        if levels and (isinstance(axis, Interval) or not set(map(literal, axis.levels)) <= set(levels)):
            raise InputError(f"{factor} is categorical, so region must list values among {', '.join(levels)}.")
        return axis

    def written(self) -> dict[str, Any]:
        """As the checker reads it: each factor's axis, or its column."""
        if self.rows is None:
            return {name: copy.deepcopy(axis.written) for name, axis in zip(self.names, self.axes, strict=True)}
        columns = [[repr(x).removesuffix(".0") for x in column] for column in self.rows.T.tolist()]
        for index, row in self.unrounded.items():
            for column, text in zip(columns, row, strict=True):
                column[index] = text
        written: dict[str, Any] = dict(zip(self.names, columns, strict=True))
        for name, labels in self.categories:
            written[name] = {"labels": list(labels), "column": [labels[int(index)] for index in written[name]]}
        return written

    def written_point(self, point: spaces.Point) -> list[str]:
        """As a certificate holds it."""
        return [self.labels[i][int(double(x))] if i in self.labels else literal(x) for i, x in enumerate(point)]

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

    @property
    def listed(self) -> int:
        """The length of its longest list: the table, or one factor's levels."""
        if self.rows is not None:
            return len(self.rows)
        return max((len(axis.named) for axis in self.axes if isinstance(axis, Levels)), default=1)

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

    def side(self, point: Point) -> Way:
        """The way inwards, for a limit at this point."""
        return tuple(-1 if k in self.intervals and x == self.intervals[k].ends[1] else 1 for k, x in enumerate(point))

    def admit(self, point: Point) -> np.ndarray:
        """The point of the space that a user's point stands for."""
        return admission.admit(self, point)

    def row_of(self, point: Point) -> int:
        """The index of the nearest listed row."""
        assert self.rows is not None
        same = np.flatnonzero(self._keys == _row_keys(np.array([point]))[0])
        if (same := same[(self.rows[same] == point).all(axis=1)]).size:
            return int(same[0])
        index, values = self._most_varied_column
        near = np.flatnonzero(np.abs(values - point[index]) <= 10.0 ** (1 - LEAST_DIGITS.points) * abs(point[index]))
        columns = (self.rows[near] if near.size else self.rows).T
        nearest = int(np.argmin(sum(np.abs(column - x) for column, x in zip(columns, point, strict=True))))
        return int(near[nearest]) if near.size else nearest

    def rows_of(self, points: np.ndarray) -> np.ndarray:
        """`row_of` for many points."""
        assert self.rows is not None
        order, keys = self._sorted_keys
        found = order[np.searchsorted(keys, _row_keys(points)).clip(max=len(order) - 1)]
        for index in np.flatnonzero((self.rows[found] != points).any(axis=1)):
            found[index] = self.row_of(points[index])
        return found

    @cached_property
    def _most_varied_column(self) -> tuple[int, np.ndarray]:
        """By a sample of the rows. Its position, and its values."""
        assert self.rows is not None
        sample = self.rows[np.random.default_rng(0).integers(len(self.rows), size=SAMPLED_ROWS)]
        index = int(np.argmax([len(np.unique(column)) for column in sample.T]))
        return index, np.ascontiguousarray(self.rows[:, index])

    @cached_property
    def _sorted_keys(self) -> tuple[np.ndarray, np.ndarray]:
        order = np.argsort(self._keys, kind="stable")
        return order, self._keys[order]

    @cached_property
    def _unrounded_rows(self) -> dict[tuple[float, ...], Sequence[str]]:
        assert self.rows is not None
        return {tuple(self.rows[index]): row for index, row in self.unrounded.items()}

    @cached_property
    def _keys(self) -> np.ndarray:
        assert self.rows is not None
        return _row_keys(self.rows)

    def show(self, point: Point) -> str:
        texts = (x if isinstance(x, str) else f"{x:.15g}" for x in self.with_labels(point))
        return ", ".join(f"{factor} = {text}" for factor, text in zip(self.factors, texts, strict=True))

    def with_labels(self, point: Point) -> tuple[float | str, ...]:
        """The point as users see it."""
        return tuple(self.labels[i][int(x)] if i in self.labels else float(x) for i, x in enumerate(point))

    def labelled(self, design: Design) -> Design:
        """The solver's design as users see it."""
        return design.at(map(self.with_labels, design.points)) if self.labels else design

    def coded(self, design: Design) -> Design:
        """A design with labels as the solver takes it. Its columns are the space's factors, in any order."""
        columns = [self._coded(design, i, factor) for i, factor in enumerate(design.factors or self.factors)]
        return design.at(zip(*columns, strict=True))

    def _coded(self, design: Design, column: int, factor: str) -> list[float]:
        labels = self.labels.get(self.factors.index(factor))
        if labels is not None:
            typed = enumerate(design.typed(column), 1)
            return [float(position_of(x, labels, factor, f"the design, row {row}: ")) for row, x in typed]
        values = [point[column] for point in design.points]
        if isinstance(values[0], str):
            row, text = min(enumerate(values, 1), key=lambda entry: is_plain_number(entry[1]))
            raise InputError(
                f"the design, row {row}: {factor} is a number in this problem, not text such as {shown(text)}.\n"
                f"Give numbers, in the order {', '.join(design.factors or self.factors)}."
            )
        return values

    def __str__(self) -> str:
        where = "" if self.constraints is None else f", where {self.constraints}"
        if self.rows is not None:
            levels = "".join(f", {self.factors[i]} ∈ {{{listing(labels)}}}" for i, labels in self.labels.items())
            return f"{len(self.rows)} listed candidates{levels}{where}"
        return ", ".join(f"{factor} ∈ {axis}" for factor, axis in zip(self.factors, self.axes, strict=True)) + where


def _row_keys(rows: np.ndarray) -> np.ndarray:
    """One number for each row, equal for equal rows, so that a search reads one column."""
    return sum((column * math.sqrt(i + 2) for i, column in enumerate(rows.T)), np.zeros(len(rows)))


def product_space(given: Mapping[str, Any], constants: Constants) -> Space:
    """Only each factor's own levels are made, so their combinations may be far too many to list."""
    _check_levels(given, constants)
    axes = {name: read_axis(formulas.check_name(name, "factor"), axis, constants) for name, axis in given.items()}
    listed = {name: axis for name, axis in axes.items() if isinstance(axis, Levels)}
    categories = tuple((name, axis.labels) for name, axis in listed.items() if axis.labels)
    numbered = {
        name: tuple(map(literal, axis.levels)) for name, axis in listed.items() if "categorical" in axis.written
    }
    notes = tuple(note for name, axis in listed.items() for note in on_step(name, axis, constants))
    return Space(tuple(given), tuple(axes.values()), categories=categories, numbered=numbered, notes=notes)


def _check_levels(given: Mapping[str, Any], constants: Constants) -> None:
    if not 0 < len(given) <= tolerances.MAX_FACTORS:
        raise InputError(f"the space must have 1 to {tolerances.MAX_FACTORS} factors, such as t = [0, 10].")
    levels = sum(count_levels(name, axis, constants) - 1 for name, axis in given.items()) + 1
    if levels > tolerances.MAX_CANDIDATES:
        raise InputError(
            f"the factors have {levels:,} levels or more. The limit is {tolerances.MAX_CANDIDATES:,}.\n"
            "Use fewer levels, or an interval."
        )


def listed_space(table: Any, names: Sequence[str], what: str, usage: Usage | None = None) -> Space:
    """From an array with a row per candidate, a mapping of columns or a data frame. A matrix has no text."""
    headings = getattr(table, "columns", None)
    if isinstance(headings, Factors):  # a file, whose text is already coded
        return _with_levels(_of_numbers(table, names, what), Columns(labels=dict(headings.labels), notes=table.notes))
    try:
        read = None if what == "matrix" else read_columns(table, names, usage or Usage(every=True), what)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a table of numbers or labels, with rows of equal length.") from None
    if read is None:
        return _of_numbers(table, names, what)
    if not read.cells:
        raise InputError(f"{what} has only columns of text that the model does not use. Name one in the model.")
    return _with_levels(_of_numbers(read.cells, names, what), read)


def _with_levels(space: Space, read: Columns) -> Space:
    name_of = dict(zip(space.factors, space.names, strict=True))
    categories = tuple((name_of[factor], labels) for factor, labels in read.labels.items())
    numbered = {name_of[factor]: levels for factor, levels in read.numbered.items()}
    return replace(space, categories=categories, numbered=numbered, notes=read.notes)


def _of_numbers(table: Any, names: Sequence[str], what: str) -> Space:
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
    most = tolerances.MAX_PARAMETERS if what == "matrix" else tolerances.MAX_FACTORS
    if rows.ndim != 2 or rows.size == 0 or rows.shape[1] > most:
        raise InputError(f"{what} must have at least one row, and 1 to {most} columns.")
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
        values = [_exact_cell(x, index + 1, what) for x in row]
        if not all(isinstance(x, fmpq) for x in values):
            raise InputError(f"row {index + 1} of {what} has an irrational number. List such levels in the space.")
        rows[index] = [*map(double, values)]
        if np.isfinite(rows[index]).all() and values != [number(repr(x)) for x in rows[index].tolist()]:
            unrounded[index] = [*map(literal, values)]
    return rows, unrounded


def _exact_cell(cell: Any, row: int, what: str) -> Exact:
    if isinstance(cell, str) and is_text_level(cell, {}) and not is_span(cell):
        hint = "" if what == "matrix" else " A column of levels needs text in most rows, or to be a pandas Categorical."
        raise InputError(f"row {row} of {what} has {shown(cell)} among numbers.\nWrite a number there.{hint}")
    return formulas.exact(int(cell) if isinstance(cell, bool | np.bool_) else cell, {}, what)


def check_size(candidates: int, parameters: int = 1) -> None:
    if candidates > tolerances.MAX_CANDIDATES or candidates * parameters > tolerances.MAX_CANDIDATE_NUMBERS:
        raise InputError(
            f"the space has {candidates:,} candidates. The limit is {tolerances.MAX_CANDIDATES:,}, and "
            f"{tolerances.MAX_CANDIDATE_NUMBERS:,} for candidates times parameters.\nUse fewer levels, or an interval."
        )
