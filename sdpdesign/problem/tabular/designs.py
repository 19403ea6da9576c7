"""A design from a table: a column per factor, with a column of weights, a column of runs, or a row for each run."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from sdpdesign.errors import InputError
from sdpdesign.problem.labels import Factors, Labels
from sdpdesign.problem.tabular import layout, levels
from sdpdesign.problem.tabular.cells import Level, Row, is_missing, is_number, shown
from sdpdesign.problem.tabular.extras import find_runs
from sdpdesign.problem.tabular.headings import RUNS, WEIGHTS, factor_columns, is_response, key, share_columns
from sdpdesign.problem.tabular.layout import Table
from sdpdesign.problem.tabular.shares import about, check_agreement, read_runs, read_weights

MAX_NAMED_ROWS = 10  # in a note


class Reading(NamedTuple):
    """What a table says. With neither weights nor counts, each row is one run."""

    factors: Sequence[str]
    points: list[list[float | str]]
    weights: list[float] | None = None
    counts: list[float] | None = None
    notes: tuple[str, ...] = ()
    unrounded: tuple[tuple[tuple[str, float], str], ...] = ()  # the exact text of each factor's double that has one


@dataclass(frozen=True)
class DesignTable:
    table: Table
    header: Row
    rows: list[Row]

    def read(self, factors: Sequence[str]) -> Reading:
        """The design, with its columns in the order of `factors`. Weights are not normalised."""
        table, header = self.table, self.header
        columns = _factor_columns(table, header, factors)
        weight_column = _share_column(table, header, WEIGHTS, columns)
        runs_column = _share_column(table, header, RUNS, columns)
        shares = [column for column in (weight_column, runs_column) if column is not None]
        labels = self._labels(factors, columns, shares)
        rows = levels.marked(table, self.rows, labels)
        numeric = [column for column in columns + shares if column not in labels]
        table.notation.observe(row.at(column) for row in rows for column in numeric)
        rows = _without_total(table, rows, columns, shares)
        _check_lengths(table, rows)
        points = _points(table, rows, dict(zip(columns, factors, strict=True)), labels)

        notes: tuple[str, ...] = ()
        if not shares and (runs_column := find_runs(table, header, rows, columns, points)) is not None:
            shares = [runs_column]
            notes = (f"The design's {table.label(runs_column)} was read as the number of runs at each point.",)
        weights = None if weight_column is None else read_weights(table, rows, weight_column, points)
        counts = None if runs_column is None else read_runs(table, rows, runs_column, points)
        if weights is not None and counts is not None:
            check_agreement(table, rows, weights, counts)
            weights = None

        unread = layout.unread_columns(rows, columns + shares)
        left_out = table.on_left_out(unread, "the design")
        if left_out and not shares:
            left_out = (f"{left_out[0]} Each row was read as one run.",)
        left_out += _on_missing_responses(table, rows, unread)
        unrounded = tuple(_unrounded(table, rows, dict(zip(columns, factors, strict=True)), points))
        return Reading(factors, _as_labels(points, columns, labels), weights, counts, notes + left_out, unrounded)

    def read_points(self, factors: Sequence[str]) -> Reading:
        """The points alone, for a design whose shares are given apart from the table."""
        return self.read_columns(factors, _factor_columns(self.table, self.header, factors))

    def read_columns(self, factors: Sequence[str], columns: Sequence[int]) -> Reading:
        """The points in these columns, whatever their headings."""
        labels = self._labels(factors, columns, [])
        rows = levels.marked(self.table, self.rows, labels)
        points = _points(self.table, rows, dict(zip(columns, factors, strict=True)), labels)
        left_out = self.table.on_left_out(layout.unread_columns(self.rows, columns), "the design")
        return Reading(factors, _as_labels(points, columns, labels), notes=left_out)

    def _labels(self, factors: Sequence[str], columns: Sequence[int], shares: Sequence[int]) -> dict[int, Labels]:
        """The levels of each column of text: the space's, or for bare names whatever the column holds."""
        if isinstance(factors, Factors):
            named = dict(zip(columns, factors, strict=True))
            return {column: factors.labels[name] for column, name in named.items() if name in factors.labels}
        rows = self.rows[:-1] if _ends_in_total(self.table, self.rows, columns, shares) else self.rows
        texts = [column for column in columns if levels.holds_text([row.at(column) for row in rows])]
        return {i: tuple(dict.fromkeys(levels.label_in(self.table, row, i) for row in rows)) for i in texts}


def _on_missing_responses(table: Table, rows: Sequence[Row], unread: Sequence[int]) -> tuple[str, ...]:
    """In a sheet that is partly filled in, a row with no response may be a run that failed, or was never made."""
    responses = [column for column in unread if column < len(table.names) and is_response(table.names[column])]
    lacking = [row.number for row in rows if all(is_missing(row.at(column)) for column in responses)]
    if len(lacking) in (0, len(rows)):
        return ()
    listed = ", ".join(map(str, lacking[:MAX_NAMED_ROWS])) + ", …" * (len(lacking) > MAX_NAMED_ROWS)
    return (
        f"The design has no response in {len(lacking):,} of its {len(rows):,} rows (row {listed}), but every row "
        "counts. Delete the rows of runs that failed or were not made.",
    )


def _points(
    table: Table, rows: Sequence[Row], factors: Mapping[int, str], labels: Mapping[int, Labels]
) -> list[list[float]]:
    """With the index of each text level. `factors` and `labels` go by the column."""

    def coordinate(row: Row, column: int) -> float:
        if column not in labels:
            return table.number(row, column)
        cell = row.at(column)
        if isinstance(cell, Level) and cell.text in labels[column]:
            return cell
        return levels.level_in(table, row, column, labels[column], factors[column])

    return [[coordinate(row, column) for column in factors] for row in rows]


def _unrounded(
    table: Table, rows: Sequence[Row], factors: Mapping[int, str], points: Sequence[Sequence[float]]
) -> Iterator[tuple[tuple[str, float], str]]:
    for row, point in zip(rows, points, strict=True):
        for (column, factor), x in zip(factors.items(), point, strict=True):
            with suppress(InputError):  # It is too long to keep.
                if text := table.exact_text(row, column, x):
                    yield (factor, x), text


def _as_labels(
    points: Sequence[Sequence[float]], columns: Sequence[int], labels: Mapping[int, Labels]
) -> list[list[float | str]]:
    return [[labels[i][int(x)] if i in labels else x for i, x in zip(columns, point, strict=True)] for point in points]


def _ends_in_total(table: Table, rows: Sequence[Row], columns: Sequence[int], shares: Sequence[int]) -> bool:
    """Whether a word such as Total in the last row is no level: the row lacks a factor, or its shares add up."""
    if len(rows) < 2 or not layout.is_total(rows[-1]):
        return False
    if any(rows[-1].at(column) == "" for column in columns):
        return True
    if not shares or not all(is_number(row.at(shares[0])) for row in rows):
        return False
    table.notation.observe(row.at(shares[0]) for row in rows)
    *parts, total = (table.number(row, shares[0], percent=True) for row in rows)
    return about(sum(parts), total)


def _factor_columns(table: Table, header: Row, factors: Sequence[str]) -> list[int]:
    found = factor_columns(table.names, factors)
    for factor, columns in zip(factors, found, strict=True):
        if not columns:
            raise table.error(
                header,
                f"no column is headed {shown(factor)}. The row reads {', '.join(map(shown, table.names[:12]))}.\n"
                f"Start the table with a header that names {', '.join(factors)}, and weight or runs.",
            )
        if len(columns) > 1:
            hint = " Weights may be headed 'proportion', and runs 'count'." if key(factor) in WEIGHTS + RUNS else ""
            cause = f"columns {columns[0] + 1} and {columns[1] + 1} both stand for {shown(factor)}."
            raise table.error(header, f"{cause}\nRename or delete one.{hint}")
    return [columns[0] for columns in found]


def _share_column(table: Table, header: Row, synonyms: Sequence[str], taken: Sequence[int]) -> int | None:
    columns = share_columns(table.names, synonyms, taken)
    if len(columns) > 1:
        first, second = map(table.label, columns[:2])
        raise table.error(header, f"{first} and {second} both give the {synonyms[0]}.\nRename or delete one.")
    return columns[0] if columns else None


def _without_total(table: Table, rows: list[Row], columns: Sequence[int], shares: Sequence[int]) -> list[Row]:
    """The rows without a last one that is labelled as their total, and is."""
    for row in filter(layout.is_total, rows):
        labelled = not all(is_number(row.at(column)) for column in columns) or layout.names_a_total(row.at(0))
        totals = [column for column in shares if is_number(row.at(column))]
        if row is not rows[-1] and not labelled:
            continue  # A remark on a point, such as "average".
        if row is not rows[-1] or len(rows) == 1 or not labelled:
            raise table.error(row, "this looks like a row of totals.\nDelete it, or change its label if it is a point.")
        for column in totals:
            *parts, total = (table.number(each, column, percent=True) for each in rows)
            if not any(about(sum(parts), total * scale) for scale in (1, 100, 0.01)):
                cause = f"the total is {total:g}, but the rows above sum to {sum(parts):g}.\nCorrect it, or delete it."
                raise table.error(row, cause, column)
        return rows[:-1]
    return rows


def _check_lengths(table: Table, rows: Sequence[Row]) -> None:
    """Refuse rows in which cells may have slipped into the wrong column."""
    numeric = [i for i in range(len(table.names)) if any(is_number(row.at(i)) for row in rows)]
    for row in rows:
        table.check_length(row)
        if numeric and row.length is not None and row.length <= numeric[-1]:
            raise table.ragged(row)
