"""Text levels in a design's table. Once marked, a level counts as a number for the rules on headers and totals."""

import re
from collections.abc import Iterable, Mapping, Sequence

from sdpdesign.errors import InputError
from sdpdesign.problem.labels import Labels, is_among, position_of, read_label
from sdpdesign.problem.tabular.cells import Cell, Level, Row, Unreadable, is_missing, is_number
from sdpdesign.problem.tabular.layout import Table

# A text file has an apostrophe before a level that a spreadsheet would run, and one more before any such text.
ESCAPED = re.compile(r"'+[-=+@＝＋－＠]")


def holds_text(cells: Sequence[Cell]) -> bool:
    """Whether a column is one of levels, and not one of numbers with a slip or a gap in it."""
    words = sum(isinstance(cell, str) and not is_number(cell) and not is_missing(cell) for cell in cells)
    return is_mostly_text(words, sum(map(is_number, cells)))


def is_mostly_text(words: int, numbers: int) -> bool:
    """One word beside one number is more likely a slip."""
    return words > numbers or words == numbers > 1


def typed_level(table: Table, cell: Cell) -> str | float:
    """The cell without the apostrophe that kept it text."""
    if isinstance(cell, Level):
        return cell.text
    if isinstance(cell, Unreadable):
        raise InputError(cell.reason)
    escaped = table.notation.delimiter and isinstance(cell, str) and ESCAPED.match(cell)
    return str(cell)[1:] if escaped else cell


def label_in(table: Table, row: Row, column: int) -> str:
    """The cell as a level, where any text may be one."""
    try:
        return read_label(typed_level(table, row.at(column)), "the level")
    except InputError as error:
        raise table.error(row, str(error), column) from None


def level_in(table: Table, row: Row, column: int, labels: Labels, factor: str) -> Level:
    """The one of the labels that the cell stands for."""
    try:
        typed = typed_level(table, row.at(column))
        if typed == "":
            lost = [label for label in labels if is_missing(label)]
            hint = f" A data frame may have taken the level {lost[0]} for a missing value." if lost else ""
            raise InputError(f"the cell is empty.\nFill it in, or delete the row if it is a total or a remark.{hint}")
        if isinstance(typed, str) and ESCAPED.match(typed) and not is_among(typed, labels):
            typed = typed[1:]  # A spreadsheet has opened our text file, and kept the apostrophe.
        index = position_of(typed, labels, factor)
    except InputError as error:
        raise table.error(row, str(error), column) from None
    return Level(index, labels[index])


def marked(table: Table, rows: Iterable[Row], labels: Mapping[int, Labels]) -> list[Row]:
    """The rows with a Level for each cell that is among its column's labels. Other cells stay as they are."""
    known: dict[tuple[int, Cell], Cell] = {}

    def mark(row: Row, column: int) -> Cell:
        cell = row.cells[column]
        if column not in labels:
            return cell
        if (column, cell) not in known:
            try:
                known[column, cell] = level_in(table, row, column, labels[column], "")
            except InputError:
                known[column, cell] = cell
        return known[column, cell]

    if not labels:
        return list(rows)
    return [row._replace(cells=[mark(row, column) for column in range(len(row.cells))]) for row in rows]


def masked(row: Row, labels: Labels) -> Row:
    """Before the columns are known: the row with a number for each cell that is one of the labels."""
    if not labels:
        return row
    texts = (str(cell)[1:] if ESCAPED.match(str(cell)) else str(cell) for cell in row.cells)
    levels = [is_among(text, labels) and not is_number(text) for text in texts]
    return row._replace(cells=[0.0 if level else cell for level, cell in zip(levels, row.cells, strict=True)])


def uncommented(row: Row, labels: Labels) -> Row:
    """A row that starts with a level such as #A is no comment."""
    first = f"{row.mark}{row.at(0)}"
    if row.comment and labels and is_among(first, labels):
        return row._replace(cells=[first, *row.cells[1:]], comment=False)
    return row
