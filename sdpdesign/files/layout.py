"""The shape of a table under its header: row names, remarks, and rows of the wrong length."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sdpdesign.errors import InputError
from sdpdesign.files.cells import (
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
from sdpdesign.files.text import FilePath
from sdpdesign.files.workbooks import read_sheets

# These match a heading's `key`.
ROW_NAMES = re.compile(r"\d*|unnamed\d+|x1?|index|level0|rown?(ames?|umber|id)?")
ROW_NUMBERS = re.compile(r"(run|std|standard|trial|point|obs|observation|sample)?(id|no|nr|number|order)?")
NOTES = re.compile(r"(note|comment|remark|label|description|name)s?")

_UNIT = re.compile(r"(.+?)\s*(?:\(([^()]*)\)|\[([^][]*)\]|(?: in )?(%))", re.DOTALL)
_BRACKETED = re.compile(r"\(.*\)|\[.*\]")
_TOTAL = re.compile(r"(grand |sub)?(totals?|totale|sum|summe|somme|suma|gesamt|Σ|∑|mean|average)\s*:?", re.IGNORECASE)


def key(name: str) -> str:
    """The name without its letter case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def split_unit(name: str) -> tuple[str, str]:
    """`dose (mg)` as `dose` and `mg`."""
    match = _UNIT.fullmatch(name) if len(name) < 200 else None
    return (match[1], match[2] or match[3] or match[4] or "") if match else (name, "")


def is_total(row: Row) -> bool:
    return any(isinstance(cell, str) and _TOTAL.fullmatch(cell) for cell in row.cells)


def is_units(row: Row) -> bool:
    """Whether the row is a second header row such as `(mg)`, `[h]`, `%`."""
    units = [str(cell) for cell in row.cells if cell not in ("", "-", "%", "(-)", "[-]")]
    return bool(units) and all(_BRACKETED.fullmatch(unit) and is_text(unit[1:-1]) for unit in units)


def without_remarks(rows: Sequence[Row]) -> list[Row]:
    """The rows without comments, and without the text that follows the table after an empty row."""
    end = len(rows)
    for i in range(len(rows) - 1, 0, -1):
        if not all(cell == "" or is_text(cell) for cell in rows[i].cells):
            break
        if rows[i].number > rows[i - 1].number + 1:
            end = i
    return [row for row in rows[:end] if not row.comment]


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


def choose_sheet(data: bytes, path: FilePath, fits: Callable[[list[Row]], bool]) -> tuple[str, list[Row]]:
    """The one sheet of a workbook that `fits`, or else its first: the name to give in messages, and the rows."""
    sheets = read_sheets(data, path)
    if len(sheets) < 2:
        return str(path), next(iter(sheets.values()), [])
    titles = [title for title, rows in sheets.items() if fits(rows)] or list(sheets)[:1]
    if len(titles) > 1:
        raise InputError(
            f"{path} has a table on each of the sheets {', '.join(map(shown, titles))}.\n"
            "Hide the others, or save the one you mean as a file of its own."
        )
    return f"{path}, sheet {shown(titles[0])}", sheets[titles[0]]


@dataclass(frozen=True)
class Table:
    """A table's headings and notation. It reads cells, and says where a bad one is."""

    source: str
    names: Sequence[str]  # One for each column, and "" for a column with no heading.
    notation: Notation

    def label(self, column: int) -> str:
        return f"column {shown(self.names[column]) if self.names[column] else column + 1}"

    def error(self, row: Row, cause: str, column: int | None = None) -> InputError:
        place = "" if column is None else f", {self.label(column)}"
        return InputError(f"{self.source}, row {row.number}{place}: {cause}")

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
