"""A design from a data frame or a dict of columns, by the rules for files. No library of data frames is imported."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from sdpdesign.errors import InputError, counted, shown
from sdpdesign.problem.tabular.cells import Cell, Level, Notation, Row, is_number
from sdpdesign.problem.tabular.designs import DesignTable, Reading
from sdpdesign.problem.tabular.extras import is_no_factor
from sdpdesign.problem.tabular.headings import RUNS, WEIGHTS, factor_columns, share_columns
from sdpdesign.problem.tabular.layout import Table, is_total
from sdpdesign.problem.tabular.levels import holds_text

_SOURCE = "the design"


def has_named_columns(points: Any) -> bool:
    """False for a frame whose columns are only numbered, which is an array like any other."""
    labels = points if isinstance(points, Mapping) else getattr(points, "columns", None)
    return isinstance(labels, Iterable) and any(isinstance(label, str) for label in labels)


@dataclass(frozen=True)
class Frame:
    """A copy of the user's columns. Only the problem's factors settle what each one is."""

    cells: DesignTable
    points_only: bool  # The weights or counts were given apart from it.

    @classmethod
    def of(cls, frame: Any, points_only: bool) -> "Frame":
        pairs = list(frame.items()) if hasattr(frame, "items") else [(name, frame[name]) for name in frame.columns]
        names = [str(name).strip() for name, _ in pairs]
        columns = [_column(name, values) for name, values in pairs]
        for name, column in zip(names, columns, strict=True):
            if len(column) != len(columns[0]):
                raise InputError(
                    f"the design's column {shown(names[0])} has {counted(len(columns[0]), 'value')}, "
                    f"but {shown(name)} has {len(column):,}. Give each column one for each point."
                )
        rows = [Row(number, list(cells)) for number, cells in enumerate(zip(*columns, strict=True), 1)]
        if not rows:
            raise InputError("the design's columns are empty. Give a row for each point.")
        return cls(DesignTable(Table(_SOURCE, names, Notation("")), Row(0, [*names]), rows), points_only)

    @property
    def names(self) -> Sequence[str]:
        return self.cells.table.names

    def read(self, factors: Sequence[str]) -> Reading:
        """For a problem's factors. A frame that is just the points, under other names, is taken in its order."""
        if not self._is_points_renamed(factors):
            return self._by_name(factors)
        pairs = ", ".join(f"{shown(name)} as {factor}" for name, factor in zip(self.names, factors, strict=True))
        note = f"The design's columns are not named after the factors, and were taken in order: {pairs}."
        return self._by_position(factors)._replace(notes=(note,))

    def read_as(self, factors: Sequence[str]) -> Reading:
        """For the `factors` argument, which picks columns by name, or else names each in turn."""
        if len(factors) == len(self.names) and not all(factor_columns(self.names, factors)):
            return self._by_position(factors)
        return self._by_name(factors)

    def read_alone(self) -> Reading:
        """Before the factors are known: each full column is one, unless its heading says otherwise."""
        rows = [row for row in self.cells.rows if not is_total(row)]
        full = [i for i in range(len(self.names)) if self._is_full(i, rows or self.cells.rows)]
        likely = [i for i in full if self.points_only or not self._has_other_heading(i)]
        columns = likely or full or [0]
        try:
            return self._by_name([self.names[i] for i in columns])
        except InputError:
            if not set(columns + self._shares()) <= set(full):
                raise
        # A column such as `w` that holds no weights may yet be a factor.
        return self.cells.read_columns([self.names[i] for i in full], full)

    def _is_full(self, column: int, rows: Sequence[Row]) -> bool:
        """Whether it has a number in every row, or a text level in every row."""
        cells = [row.at(column) for row in rows]
        if all(map(is_number, cells)):
            return True
        return "" not in cells and holds_text(cells) and not self._has_other_heading(column)

    def _by_name(self, factors: Sequence[str]) -> Reading:
        return self.cells.read_points(factors) if self.points_only else self.cells.read(factors)

    def _by_position(self, factors: Sequence[str]) -> Reading:
        return self.cells.read_columns(factors, range(len(factors)))

    def _shares(self) -> list[int]:
        return share_columns(self.names, WEIGHTS, ()) + share_columns(self.names, RUNS, ())

    def _has_other_heading(self, column: int) -> bool:
        return column in self._shares() or is_no_factor(self.names[column])

    def _is_points_renamed(self, factors: Sequence[str]) -> bool:
        found = factor_columns(self.names, factors)
        if len(factors) != len(self.names) or all(found):
            return False
        for position, columns in enumerate(found):
            if columns and columns != [position]:
                return False
            if not columns and not self.points_only and self._has_other_heading(position):
                return False
        return True


def _column(name: object, values: Any) -> list[Cell]:
    values = values.values() if isinstance(values, Mapping) else values  # as in pandas' to_dict()
    try:
        if not isinstance(values, str | bytes | set):
            return [_cell(value) for value in values]
    except TypeError:
        pass
    raise InputError(f"the design's column {shown(name)} is {shown(values)}. Give a list, with a value for each point.")


def _cell(value: Any) -> Cell:
    """The value as a spreadsheet would hold it. A missing one is an empty cell."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool | np.bool_):
        return Level(float(value), "true" if value else "false")
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return "" if str(value) in ("None", "<NA>", "NaT") else str(value)
    if isinstance(value, Fraction | Decimal) and math.isfinite(number) and Fraction(value) != Fraction(repr(number)):
        return str(value)  # A double would round it.
    return "" if math.isnan(number) else number
