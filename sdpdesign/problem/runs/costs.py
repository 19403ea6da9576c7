"""The key `cost`: a formula of the factors, or a number for each listed candidate."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb, fmpq

from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.formulas.grammar import NAME, number
from sdpdesign.checker.formulas.vocabulary import Vocabulary
from sdpdesign.checker.outcomes import Malformed
from sdpdesign.checker.problems.constants import Constants
from sdpdesign.checker.problems.models import functions_of
from sdpdesign.checker.problems.spaces import Point
from sdpdesign.errors import InadmissibleError, InputError, counted, shown
from sdpdesign.problem import formulas
from sdpdesign.problem.definitions import check_levels
from sdpdesign.problem.regressors import FormulaRegressors
from sdpdesign.problem.space import Space
from sdpdesign.problem.tabular.headings import factor_columns
from sdpdesign.problem.writing import literal


@dataclass(frozen=True, eq=False)
class Column:
    """A cost for each row of a table."""

    values: np.ndarray
    unrounded: Mapping[int, str]  # those that are not the shortest decimal of their double

    def text(self, row: int) -> str:
        return self.unrounded.get(row) or repr(float(self.values[row])).removesuffix(".0")


@dataclass(frozen=True, eq=False)
class Costs:
    """Called with points of the space, it gives the cost of a run at each, in doubles."""

    space: Space
    source: FormulaRegressors | Column
    text: str  # the formula, or the column's heading

    def __call__(self, points: np.ndarray) -> np.ndarray:
        if isinstance(self.source, Column):
            return self.source.values[self.space.rows_of(points)]
        return self.source.doubles(points)[:, 0]

    def exact(self, point: np.ndarray) -> Exact:
        """A cost that is too involved to keep exactly is rounded up."""
        if isinstance(self.source, Column):
            return number(self.source.text(self.space.row_of(point)))
        try:
            [cost] = self.source.values(self.space.exact(point))
        except Unbounded:
            cost = None
        if cost is None:
            raise InadmissibleError(
                f"the cost {self.text} has no value at {self.space.show(point)}.\n"
                "Give a cost that is positive everywhere in the space."
            )
        return formulas.binary(float(np.nextafter(float(cost.upper()), np.inf))) if isinstance(cost, arb) else cost

    def total(self, points: np.ndarray, counts: Sequence[int] | np.ndarray) -> Exact:
        """Of so many whole runs at each point."""
        return sum((self.exact(point) * int(n) for point, n in zip(points, counts, strict=True) if n), fmpq(0))

    @cached_property
    def factors(self) -> list[int]:
        """The positions of those that it depends on."""
        every = range(len(self.space.factors))
        return [i for i in every if isinstance(self.source, Column) or self.source.program.uses(i)]

    def exactly(self) -> Functions | dict[Point, Exact]:
        """The checker's own form of them."""
        if isinstance(self.source, Column):
            return dict(zip(self.space.exactly.rows, map(number, self.written()), strict=True))
        return self.source.plain

    def written(self) -> str | list[str]:
        if isinstance(self.source, Column):
            return [*map(self.source.text, range(len(self.source.values)))]
        return self.text


def is_heading(cost: str) -> bool:
    """Whether it can only be a column's heading, such as `unit cost` or `price (EUR)`."""
    words = re.fullmatch(rf"({NAME})(?: \w[\w ]*|[\w ]*[(\[].*[)\]])", cost.strip())
    return words is not None and words[1] not in formulas.FUNCTIONS


def without_costs(space: Space, cost: Any, needed: Sequence[str]) -> tuple[Space, Column | None]:
    """The table without the column that `cost` names, unless that is `needed` as a factor."""
    if space.rows is None or not isinstance(cost, str) or len(space.factors) == 1:
        return space, None
    [columns] = factor_columns(space.factors, [cost])
    if len(columns) != 1 or space.factors[columns[0]] in needed or space.names[columns[0]] in needed:
        return space, None
    [index] = columns
    if index in space.labels:
        raise InputError(
            f"the column {shown(space.factors[index])} of candidates gives the cost, but has text such as "
            f"{shown(space.labels[index][0])}.\nGive a plain number in each row."
        )
    column = Column(space.rows[:, index].copy(), {row: cells[index] for row, cells in space.unrounded.items()})
    unrounded = {row: [*cells[:index], *cells[index + 1 :]] for row, cells in space.unrounded.items()}
    rest = Space(space.factors[:index] + space.factors[index + 1 :], rows=np.delete(space.rows, index, axis=1))
    names = dict(zip(space.names[:index] + space.names[index + 1 :], rest.names, strict=True))
    categories = tuple((names[name], labels) for name, labels in space.categories)
    numbered = {names[name]: levels for name, levels in space.numbered.items() if name in names}
    return replace(rest, unrounded=unrounded, categories=categories, numbered=numbered, notes=space.notes), column


def read_costs(given: Any, column: Column | None, space: Space, vocabulary: Vocabulary, constants: Constants) -> Costs:
    """`column` is what `without_costs` took from the table."""
    if column is not None:
        return _listed(column, str(given), space)
    if np.ndim(np.asarray(given, dtype=object)):
        return _listed(_column(given, space, constants), "list", space)
    if callable(given) or isinstance(given, Mapping | bool):
        raise InputError(f'cost must be a formula such as "3 + dose/10", or a column\'s name, not {shown(given)}.')
    text = formulas.tidy(given, "cost")
    try:
        program = formulas.compiled((text,), vocabulary)
        functions = functions_of(program, len(space.factors), list(constants.values()))
    except InputError as error:
        raise InputError(f"in cost, {error}") from None
    except Malformed:
        raise InadmissibleError(f"the cost {text} has no finite value. Correct it.") from None
    check_levels(space, program)
    return Costs(space, FormulaRegressors.of(functions), text)


def _column(given: Any, space: Space, constants: Constants) -> Column:
    values = formulas.exact_list(given, constants, "cost number ")
    if space.rows is None or len(values) != len(space.rows):
        has = "no listed candidates" if space.rows is None else counted(len(space.rows), "candidate")
        raise InputError(
            f"cost lists {counted(len(values), 'number')}, but the problem has {has}.\n"
            "Give one for each row of candidates, or a formula of the factors."
        )
    if not all(isinstance(value, fmpq) for value in values):
        raise InputError("cost lists an irrational number. Give decimals, or a formula of the factors.")
    return Column(np.array([*map(formulas.double, values)]), dict(enumerate(map(literal, values))))


def _listed(column: Column, text: str, space: Space) -> Costs:
    assert space.rows is not None
    first = space.rows_of(space.rows)
    for row in np.flatnonzero(column.values[first] != column.values)[:1]:
        raise InputError(
            f"the candidate {space.show(space.rows[row])} is listed with the cost {column.text(first[row])} and with "
            f"{column.text(row)}.\nKeep one of the rows, or tell them apart by a further factor."
        )
    return Costs(space, column, text)
