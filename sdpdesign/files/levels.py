"""The text columns of a file of candidates. A marked level counts as a number for the rules on the table's layout."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

from sdpdesign.problem.labels import Labels
from sdpdesign.problem.tabular import layout
from sdpdesign.problem.tabular.candidates import Usage
from sdpdesign.problem.tabular.cells import Cell, CellError, Row, is_number, shown
from sdpdesign.problem.tabular.headings import factor_columns
from sdpdesign.problem.tabular.layout import Table
from sdpdesign.problem.tabular.levels import label_in

_ROUNDED_TOTAL = 1e-3  # relative: a spreadsheet shows a sum or a mean to about this


class TextColumns:
    """Numbers the levels of each column that is `kept` as they first appear. The cells of `ignored` ones count as 0."""

    def __init__(self, table: Table, kept: Iterable[int] = (), ignored: Iterable[int] = ()) -> None:
        self.table = table
        self.ignored = set(ignored)
        self._indices: dict[int, dict[str, float]] = {column: {} for column in kept}
        self._cells: dict[int, dict[Cell, float]] = {column: {} for column in self._indices}

    @property
    def labels(self) -> dict[int, Labels]:
        return {column: tuple(indices) for column, indices in self._indices.items()}

    def marked(self, rows: Iterable[Row]) -> Iterator[Row]:
        if not self._indices and not self.ignored:
            return iter(rows)
        return map(self._marked, rows)

    def converters(self) -> dict[int | str, Callable[[str], float]]:
        """For NumPy's reader. A spelling that has not been met gives NaN, which sends its block to `marked`."""
        known: dict[int | str, Callable[[str], float]] = {
            column: _lookup(cells) for column, cells in self._cells.items()
        }
        return known | dict.fromkeys(self.ignored, skipped_cell)

    def check_last(self, rows: Sequence[Row], columns: Sequence[int]) -> None:
        """A last row with a word such as Total is a candidate, unless the word is new and the numbers add up."""
        *above, last = rows
        for column in (*self._indices, *self.ignored):
            word = last.at(column)
            is_new = all(row.at(column) != word for row in above)
            numeric = [i for i in columns if i not in self._indices]
            if above and is_new and layout.names_a_total(word) and self._sums_up(above, last, numeric):
                cause = f"this looks like a row of totals.\nDelete it, or move it up if {shown(word)} is a level."
                raise self.table.error(last, cause)

    def _sums_up(self, above: Sequence[Row], last: Row, columns: Sequence[int]) -> bool:
        try:
            sums = [sum(self.table.notation.number(row.at(i)) for row in above) for i in columns]
            totals = [self.table.notation.number(last.at(i)) for i in columns]
        except CellError:
            return False
        return bool(columns) and any(
            all(math.isclose(x / count, total, rel_tol=_ROUNDED_TOTAL) for x, total in zip(sums, totals, strict=True))
            for count in (1, len(above))
        )

    def _marked(self, row: Row) -> Row:
        cells = [0.0 if column in self.ignored else cell for column, cell in enumerate(row.cells)]
        for column, known in self._cells.items():
            if (cell := row.at(column)) not in known:
                indices = self._indices[column]
                known[cell] = indices.setdefault(label_in(self.table, row, column), float(len(indices)))
            cells[column] = known[cell]
        return row._replace(cells=cells)


def _lookup(cells: dict[Cell, float]) -> Callable[[str], float]:
    return lambda cell: cells.get(cell.strip(), math.nan)


def skipped_cell(cell: str) -> float:
    """For NumPy's reader. A word such as Total gives NaN, so that its block gets a closer look."""
    return math.nan if not cell.isdecimal() and layout.names_a_total(cell.strip()) else 0.0


def heads_text(header: Row | None, rows: Sequence[Row], usage: Usage) -> bool:
    """Whether the row can be the header: it has the names that are used, and it is not one of the candidates."""
    if header is None:
        return False
    return all(factor_columns([*map(str, header.cells)], usage.names)) and not recurs(header, rows)


def recurs(row: Row, rows: Sequence[Row]) -> bool:
    """Whether any of its words stands again further down its column."""
    words = [(column, cell) for column, cell in enumerate(row.cells) if cell != ""]
    return any(other.at(column) == cell for other in rows if other is not row for column, cell in words)


def header_over_text(rows: Sequence[Row], usage: Usage) -> int | None:
    """The index of the first row with no number that has the names that are used, and about the usual length."""
    lengths = Counter(len(row.cells) for row in rows if not row.comment).most_common(1)
    if not lengths or not (usage.names or usage.every):
        return None
    width = lengths[0][0]
    for index, row in enumerate(rows[:-1]):
        # R leaves out the heading of its row names.
        long_enough = len(row.cells) >= width - (row.quoted or len(usage.names) > 1)
        is_words = not row.comment and not any(map(is_number, row.cells))
        if long_enough and is_words and all(factor_columns([*map(str, row.cells)], usage.names)):
            return index
    return None
