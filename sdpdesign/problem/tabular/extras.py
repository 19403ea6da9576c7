"""The other columns of a design that has no heading for weights or runs: might one hold them all the same?

docs/tables.md states these rules. Leaving out a column of shares changes the answer, so any doubt is an error.
"""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

from sdpdesign.problem.tabular.cells import Cell, CellError, Notation, Row, is_number, is_text
from sdpdesign.problem.tabular.headings import NOTES, RUNS, WEIGHTS, is_measurement, is_response, key, split_unit
from sdpdesign.problem.tabular.layout import Table
from sdpdesign.problem.tabular.shares import about, numbers_replicates

# These match a heading's `key`.
_NO_SHARES = re.compile(r"block|batch|date|day")
_ITEM = "(run|std|standard|trial|point|obs|observation|sample|subject|patient)"
_IDENTIFIER = re.compile(rf"{_ITEM}?(id|order)|{_ITEM}(no|nr|number)|index|row(n?ames?|number|id)?")
_UNNAMED = re.compile(r"|unnamed\d+|x1?|level0")
_RUNS_OR_INDEX = re.compile(r"no|nr|num|number|(n|no|nr|num|number)?(of)?(obs|observations)")
_COUNTED = re.compile(r"(n|no|nr|num|number)?(of)?(run|patient|subject|animal|sample|unit|trial|replicate|rep)s")
_REPLICATE = re.compile(r"rep|replicate|replication|repeat")

_MISSPELT = 0.75  # difflib's likeness of a word of four letters to itself with one letter wrong
_CHANCE_ROWS = 5  # In a table of no more rows, counts may be 1 to n by chance.
_REPLICATED = 1.5  # With more rows than this for each distinct point, the table lists single runs.


class _Role(Enum):
    LEFT_OUT = auto()
    RUNS = auto()
    RUNS_OR_INDEX = auto()
    PERHAPS_SHARES = auto()


_QUESTIONS = {
    _Role.RUNS_OR_INDEX: "may count runs, or only number the rows.\nHead it 'runs' if it counts them, or else 'id'.",
    _Role.PERHAPS_SHARES: (
        "holds numbers that may be weights or runs, under a heading that does not say so.\n"
        "Head it 'weight' or 'runs'. If each row is one run, head it 'response' or 'note', or delete it."
    ),
}


def find_runs(
    table: Table, header: Row, rows: Sequence[Row], factors: Sequence[int], points: Sequence[Sequence[float]]
) -> int | None:
    """The column that counts runs under a heading such as `No.`, or None if each row is one run."""
    others = {column: name for column, name in enumerate(table.names) if column not in factors}
    is_sheet = any(map(is_response, others.values()))
    roles = {
        column: _role(_Column(name, _values(table, rows, column), points, column < min(factors), is_sheet))
        for column, name in others.items()
    }
    runs = [column for column, role in roles.items() if role is _Role.RUNS]
    if len(runs) > 1:
        first, second = map(table.label, runs[:2])
        raise table.error(header, f"{first} and {second} may both count runs.\nHead the one that does 'runs'.")
    for column, role in roles.items():
        if role in _QUESTIONS:
            raise table.error(header, f"{table.label(column)} {_QUESTIONS[role]}")
    return runs[0] if runs else None


def is_no_factor(name: str) -> bool:
    """Whether the heading is one for remarks, row names or counts. `x` and `y` are not."""
    word = _word(name)
    if word in ("x", "x1"):
        return False
    return word == "run" or any(form.fullmatch(word) for form in (NOTES, _IDENTIFIER, _UNNAMED, _RUNS_OR_INDEX))


@dataclass(frozen=True)
class _Column:
    name: str
    values: Sequence[float | None]  # None where a row has no number
    points: Sequence[Sequence[float]]
    leading: bool  # It stands before the factors.
    beside_response: bool

    @cached_property
    def numbers(self) -> list[float]:
        return [value for value in self.values if value is not None]

    @cached_property
    def rows_per_point(self) -> float:
        return len(self.points) / len(set(map(tuple, self.points)))

    @property
    def complete(self) -> bool:
        return len(self.numbers) == len(self.values)

    @property
    def whole(self) -> bool:
        return all(number >= 0 and number.is_integer() for number in self.numbers)

    @property
    def distinct(self) -> bool:
        return len(set(self.numbers)) == len(self.numbers)

    @property
    def rising(self) -> bool:
        return self.distinct and self.numbers == sorted(self.numbers)

    @property
    def span(self) -> float:
        """How many whole numbers lie from the least to the greatest."""
        return max(self.numbers) - min(self.numbers) + 1

    @property
    def like_row_numbers(self) -> bool:
        """Whether it could number the rows, if some were deleted or if they were shuffled."""
        close = self.span <= 2 * len(self.numbers)
        return self.whole and self.distinct and close and (self.rising or min(self.numbers) <= 1)

    @property
    def one_to_n(self) -> bool:
        """Whether it holds 1 to n, or 0 to n − 1, in any order."""
        return self.like_row_numbers and self.span == len(self.values) and min(self.numbers) <= 1

    @property
    def is_index(self) -> bool:
        """Whether it numbers the rows, in a way that counts would not by chance."""
        if self.rows_per_point > 1:
            return self.like_row_numbers
        return self.one_to_n and (len(self.values) > _CHANCE_ROWS or (self.leading and self.rising))

    @property
    def numbers_replicates(self) -> bool:
        return self.complete and numbers_replicates(self.numbers, self.points)

    @property
    def sums_like_weights(self) -> bool:
        return min(self.numbers) >= 0 and any(about(sum(self.numbers), total) for total in (1, 100))

    @property
    def varies_among_replicates(self) -> bool:
        pairs = set(zip(map(tuple, self.points), self.values, strict=True))
        return self.rows_per_point > _REPLICATED and len(pairs) > len({point for point, _ in pairs})


def _role(column: _Column) -> _Role:
    word = _word(column.name)
    if not column.numbers or NOTES.fullmatch(word) or _NO_SHARES.fullmatch(word) or is_response(column.name):
        return _Role.LEFT_OUT
    if column.whole and (column.name == "#" or _RUNS_OR_INDEX.fullmatch(word)):
        return _runs_or_index(column)
    if _names_rows(column, word) or not _may_be_shares(column, word):
        return _Role.LEFT_OUT
    return _Role.PERHAPS_SHARES


def _runs_or_index(column: _Column) -> _Role:
    """For whole numbers under `Number`, `No.`, `#` or `obs`."""
    repeated = column.rows_per_point > 1
    if column.is_index or (repeated and column.numbers_replicates):
        return _Role.LEFT_OUT
    if len(column.values) == 1 and column.numbers == [1]:
        return _Role.LEFT_OUT  # One run, either way.
    if repeated or not column.complete or column.like_row_numbers or (column.leading and column.rising):
        return _Role.RUNS_OR_INDEX
    return _Role.RUNS


def _names_rows(column: _Column, word: str) -> bool:
    if _IDENTIFIER.fullmatch(word):
        return column.whole
    if column.leading and (_UNNAMED.fullmatch(word) or column.name.startswith("...")):
        return column.whole and (column.distinct or min(column.numbers) == 0)  # pandas.concat starts again at 0.
    if word == "run" and column.beside_response and column.whole and column.distinct:
        return True  # A sheet, from which failed runs may have been deleted.
    if re.fullmatch(_ITEM, word) or _UNNAMED.fullmatch(word):
        return column.one_to_n or column.is_index
    if _REPLICATE.fullmatch(word):
        return column.numbers_replicates
    return column.is_index and not _suggests_shares(word)


def _may_be_shares(column: _Column, word: str) -> bool:
    if column.sums_like_weights:
        return True
    if is_measurement(column.name) and not _suggests_shares(word, RUNS):
        return False
    if _suggests_shares(word):
        return min(column.numbers) >= 0
    return column.whole and column.complete and any(column.numbers) and not column.varies_among_replicates


def _suggests_shares(word: str, headings: Sequence[str] = WEIGHTS + RUNS) -> bool:
    """Whether the word names things to count, or nearly spells one of the `headings`. `height` does not."""
    alike = [heading for heading in headings if heading[0] == word[:1]]
    return bool(_COUNTED.fullmatch(word) or difflib.get_close_matches(word, alike, cutoff=_MISSPELT))


def _word(name: str) -> str:
    return key(split_unit(name)[0])


def _values(table: Table, rows: Sequence[Row], column: int) -> list[float | None]:
    """The column's numbers, and none at all if it is mostly words."""
    cells = [row.at(column) for row in rows]
    if sum(map(is_text, cells)) > sum(map(is_number, cells)):
        return [None] * len(cells)
    notation = Notation(table.notation.delimiter, set(table.notation.decimal))
    notation.observe(cells)
    return [_value(notation, cell) for cell in cells]


def _value(notation: Notation, cell: Cell) -> float | None:
    if not is_number(cell):
        return None
    try:
        return notation.number(cell)
    except CellError:
        # Of the two readings of 1,234, it is the whole number that could be a count.
        digits = re.sub("[.,]", "", str(cell))
        return float(digits) if digits.isdecimal() else None
