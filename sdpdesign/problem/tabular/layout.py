"""The shape of a table under its header: row names, remarks, and rows of the wrong length."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from sdpdesign.errors import InputError
from sdpdesign.problem.tabular.cells import (
    Cell,
    CellError,
    Notation,
    Row,
    counts_rows,
    exact_text,
    is_number,
    is_percentage,
    is_text,
    shown,
)

TITLE_ROWS = 200  # a header is sought among so many

_BRACKETED = re.compile(r"\(.*\)|\[.*\]")
_TOTAL = re.compile(r"(grand |sub)?(totals?|totale|sum|summe|somme|suma|gesamt|Σ|∑|mean|average)\s*:?", re.IGNORECASE)


def is_total(row: Row) -> bool:
    return any(map(names_a_total, row.cells))


def names_a_total(cell: Cell) -> bool:
    return isinstance(cell, str) and _TOTAL.fullmatch(cell) is not None


def is_units(row: Row) -> bool:
    """Whether the row is a second header row such as `(mg)`, `[h]`, `%`."""
    units = [str(cell) for cell in row.cells if cell not in ("", "-", "%", "(-)", "[-]")]
    return bool(units) and all(_BRACKETED.fullmatch(unit) and is_text(unit[1:-1]) for unit in units)


def without_remarks(rows: Sequence[Row]) -> list[Row]:
    """The rows without comments, and without the text that follows the table after an empty row.

    In a table that is all text, a row as long as the first is no remark.
    """
    end = len(rows)
    first = next((row for row in rows if not row.comment and not is_units(row)), None)
    width = len(first.cells) if first and _is_all_text(first) else None
    for i in range(len(rows) - 1, 0, -1):
        if not _is_all_text(rows[i]) or (len(rows[i].cells) == width and not rows[i].comment):
            break
        if rows[i].number > rows[i - 1].number + 1:
            end = i
    return [row for row in rows[:end] if not row.comment]


def _is_all_text(row: Row) -> bool:
    return all(cell == "" or is_text(cell) for cell in row.cells)


def lacks_first_heading(header: Row, rows: Sequence[Row], delimiter: str) -> bool:
    """Whether the rows start with a name that has no cell in the header, as R's write.table leaves them."""
    width = len(header.cells) + 1
    if not delimiter or max(len(row.cells) for row in rows) != width:
        return False
    if all(row.quoted for row in rows) or all(is_text(row.cells[0]) for row in rows):
        return header.at(0) != "" and all(len(row.cells) == width for row in rows)
    # `1,0,5` may be the point 1 with the weight 0,5. A decimal point anywhere rules that out.
    if delimiter == "," and not any("." in str(cell) for row in rows for cell in row.cells):
        return False
    complete = all(len(row.cells) == width and is_number(row.cells[-1]) for row in rows)
    return complete and counts_rows(row.cells[0] for row in rows)


def unread_columns(rows: Iterable[Row], read: Iterable[int]) -> list[int]:
    """The columns that hold anything, apart from those that are `read`."""
    filled = {column for row in rows for column, cell in enumerate(row.cells) if cell != ""}
    return sorted(filled - set(read))


@dataclass(frozen=True)
class Table:
    """A table's headings and notation. It reads cells, and says where a bad one is."""

    source: str
    names: Sequence[str]  # One for each column, and "" for a column with no heading.
    notation: Notation

    def label(self, column: int) -> str:
        name = self.names[column] if column < len(self.names) else ""
        return f"column {shown(name) if name else column + 1}"

    def error(self, row: Row, cause: str, column: int | None = None) -> InputError:
        place = "" if column is None else f", {self.label(column)}"
        line = f", row {row.number}" if row.number else ""  # A data frame's header is no row.
        return InputError(f"{self.source}{line}{place}: {cause}")

    def on_left_out(self, columns: Iterable[int], whose: str) -> tuple[str, ...]:
        """The note that names the columns that were not read, if there are any."""
        labels = [self.label(column) for column in columns]
        return (f"Left out of {whose}: {', '.join(labels)}.",) if labels else ()

    def number(self, row: Row, column: int, *, percent: bool = False) -> float:
        cell = row.at(column)
        try:
            value = self.notation.number(cell)
        except CellError as error:
            raise self.error(row, str(error), column) from None
        if is_percentage(cell) and not percent:
            cause = f"{shown(cell)} may mean {value:g} or {value / 100:g}.\nWrite the number with no percent sign."
            raise self.error(row, cause, column)
        return value

    def exact_text(self, row: Row, column: int, double: float) -> str | None:
        try:
            return exact_text(row.at(column), double)
        except CellError as error:
            raise self.error(row, str(error), column) from None

    def check_length(self, row: Row) -> None:
        """Refuse a row with values beyond the last column. A note may stand there, or run on."""
        width = len(self.names)
        beyond = [cell for cell in row.cells[width:] if cell != ""]
        if beyond and not is_text(row.at(width - 1)) and not is_text(beyond[0]):
            raise self.ragged(row)

    def ragged(self, row: Row) -> InputError:
        commas = self.notation.delimiter == "," and len(row.cells) > len(self.names)
        hint = " Between commas, write numbers as 0.5 and 1000, not 0,5 and 1,000." if commas else ""
        return self.error(
            row,
            f"the number of cells is {len(row.cells)}, but the number of columns is {len(self.names)}.\n"
            f"Give each column one heading, and one cell in every row.{hint}",
        )
