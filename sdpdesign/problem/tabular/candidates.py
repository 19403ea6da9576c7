"""The text columns of a table of candidates: which are factors, and what their levels are.

Levels are in the order in which they first appear, which unlike R's sorting does not depend on the locale.
"""

import numbers
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sdpdesign.errors import InputError, shown
from sdpdesign.problem import formulas
from sdpdesign.problem.labels import Labels, is_plain_number, is_text_level, listing, read_label
from sdpdesign.problem.tabular.cells import is_missing
from sdpdesign.problem.tabular.extras import is_no_factor
from sdpdesign.problem.tabular.frames import has_named_columns
from sdpdesign.problem.tabular.levels import is_mostly_text
from sdpdesign.problem.writing import literal


class Usage(NamedTuple):
    """What a problem asks of its table. With `every`, as for the formula `~ .`, a column need not be named."""

    names: Sequence[str] = ()
    every: bool = False
    responses: Sequence[str] = ()  # on the left of ~

    def takes_unnamed(self, heading: str, cells: Sequence[Any], alone: bool) -> bool:
        """For a column of text. One that only names the rows or remarks on them is no factor."""
        tells_rows_apart = not alone and len(set(cells)) == len(cells)
        return self.every and not tells_rows_apart and not is_no_factor(heading) and heading not in self.responses


@dataclass
class Columns:
    """A table with indices in place of its text. `labels` and `numbered` go by the heading."""

    cells: dict[str, Any] = field(default_factory=dict)
    labels: dict[str, Labels] = field(default_factory=dict)
    numbered: dict[str, tuple[str, ...]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def read_columns(table: Any, names: Sequence[str], usage: Usage, what: str) -> Columns | None:
    """Of a data frame, a dict of columns or a list of rows. None if it is numbers to be taken as they are."""
    given = _named_columns(table, names)
    texts = {heading for heading, column in given.items() if _holds_text(column)}
    blank = {heading for heading, column in given.items() if len(column) and all(map(_is_absent, column))}
    unused = (blank | (given.keys() & set(usage.responses))) - set(usage.names)
    if not texts and not unused and not any(map(_categories, given.values())):
        return None
    read = Columns()
    for heading, column in given.items():
        if heading in texts:
            if heading in usage.names or usage.takes_unnamed(heading, [*map(str, column)], alone=len(given) == 1):
                read.cells[heading], read.labels[heading] = _coded(column, f"{what}, column {shown(heading)}")
        elif heading not in unused:
            read.cells[heading] = column
            if levels := _categories(column):
                read.numbered[heading] = tuple(literal(formulas.exact(x, {}, heading)) for x in levels)
    left_out = ", ".join(f"column {shown(heading)}" for heading in given if heading not in read.cells)
    read.notes = (*([f"Left out of {what}: {left_out}."] if left_out else []), *on_levels(read.labels))
    return read


def on_levels(labels: Mapping[str, Labels]) -> list[str]:
    """Notes on levels that may be slips."""
    notes = []
    for factor, levels in labels.items():
        spellings = Counter(level.casefold() for level in levels)
        if alike := [level for level in levels if spellings[level.casefold()] > 1]:
            notes.append(f"{factor} has levels that differ only in letter case, and each counts: {listing(alike)}.")
        if gaps := [level for level in levels if is_missing(level) and level != "-"]:
            notes.append(f"In the column {factor}, {listing(gaps)} was read as a level, and not as a missing value.")
    return notes


def _named_columns(table: Any, names: Sequence[str]) -> dict[str, Any]:
    """Nothing for an array of numbers, or for a table of no usable shape."""
    if isinstance(table, Mapping):
        columns = {str(name): [*x.values()] if isinstance(x, Mapping) else x for name, x in table.items()}
        return columns if all(np.ndim(column) == 1 for column in columns.values()) else {}
    if hasattr(table, "columns") and hasattr(table, "__getitem__"):
        headings = list(table.columns)
        if not has_named_columns(table):
            return {f"x{i}": table[name] for i, name in enumerate(headings, 1)}
        return {str(name): table[name] for name in headings} if len(set(headings)) == len(headings) else {}
    if np.asarray(table).dtype.kind not in "OU":
        return {}
    rows = np.array(table, dtype=object)
    columns_of_rows = list(rows.T) if rows.ndim == 2 else [rows] * (rows.ndim == 1)
    if len(names) != len(columns_of_rows):
        names = [f"x{i + 1}" for i in range(len(columns_of_rows))]
    return dict(zip(names, columns_of_rows, strict=True))


def _categories(column: Any) -> list[Any]:
    """The levels that occur in a pandas Categorical, in its own order."""
    categories = getattr(getattr(column, "dtype", None), "categories", None)
    if categories is None or categories.dtype.kind == "b":  # truth values are 0 and 1, as in any other column
        return []
    present = set(column)
    return [level for level in categories if level in present]


def _holds_text(column: Any) -> bool:
    if categories := _categories(column):
        return not all(is_plain_number(_typed(level)) for level in categories)
    if getattr(getattr(column, "dtype", None), "kind", "O") in "biuf":
        return False
    strings = Counter(cell for cell in column if isinstance(cell, str))
    words = sum(count for text, count in strings.items() if not is_missing(text.strip()) and is_text_level(text, {}))
    gaps = sum(count for text, count in strings.items() if is_missing(text.strip()))
    return words > 0 and is_mostly_text(words, sum(not _is_absent(cell) for cell in column) - words - gaps)


def _typed(level: Any) -> Any:
    """A level such as a date, or an interval from pandas.cut, is the text that it prints as."""
    return level if isinstance(level, str | numbers.Number) else str(level)


def _is_absent(cell: Any) -> bool:
    return not isinstance(cell, str) and str(cell) in ("None", "nan", "<NA>", "NaT")


def _coded(column: Any, where: str) -> tuple[np.ndarray, Labels]:
    """Each row's index, and the labels."""
    indices = dict.fromkeys(read_label(_typed(level), f"a level in {where}") for level in _categories(column))
    order = {label: index for index, label in enumerate(indices)}
    seen: dict[Any, int] = {}
    codes = []
    for row, cell in enumerate(column, 1):
        if _is_absent(cell):
            raise InputError(
                f"{where}, row {row}: the level is missing. Fill it in, or delete the row.\n"
                "pandas reads a level such as NA or None as missing, unless keep_default_na=False."
            )
        if cell not in seen:
            seen[cell] = order.setdefault(read_label(_typed(cell), f"{where}, row {row}: the level"), len(order))
        codes.append(seen[cell])
    return np.array(codes, dtype=float), tuple(order)
