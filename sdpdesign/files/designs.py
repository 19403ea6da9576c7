"""Design files: a column per factor, with a column of weights, a column of runs, or a row for each run."""

import math
import os
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from sdpdesign.errors import InputError, expect
from sdpdesign.files import layout
from sdpdesign.files.cells import (
    Notation,
    Row,
    counts_rows,
    hundredth,
    is_number,
    is_percentage,
    is_text,
    shown,
    whole_numbers,
)
from sdpdesign.files.delimited import find_delimiter, split_rows
from sdpdesign.files.headings import RUNS, WEIGHTS, factor_columns, share_columns
from sdpdesign.files.layout import Table, key, split_unit
from sdpdesign.files.output import as_text, unwritable, write_whole
from sdpdesign.files.text import FilePath, decode, file_name, read_bytes
from sdpdesign.files.workbooks import is_workbook, workbook_bytes
from sdpdesign.problem.design import Design

MAX_BYTES = 50_000_000
MAX_RUNS = 2**53  # Beyond it, doubles skip whole numbers.

_TITLE_ROWS = 200
_ROUNDED_SUM = 0.02  # How far, relatively, weights rounded by hand may sum from their total: 33 + 33 + 33 is 100 %.
_NO_SHARES = re.compile(r"y|response|result|block|batch|date|day")
_REPLICATE = re.compile(r"rep|replicate|replication|repeat")


def read_design(path: FilePath, factors: Sequence[str]) -> Design:
    """The design in a table file, with its columns in the order of `factors`. Weights are not normalised."""
    expect(factors, Sequence, "the factors' names, such as problem.space.factors")
    factors = [factors] if isinstance(factors, str) else factors
    table, header, rows = _open(path, factors)
    columns = _factor_columns(table, header, factors)
    weight_column = _share_column(table, header, WEIGHTS, columns)
    runs_column = _share_column(table, header, RUNS, columns)
    shares = [column for column in (weight_column, runs_column) if column is not None]
    table.notation.observe(row.at(column) for row in rows for column in columns + shares)
    rows = _without_total(table, rows, columns, shares)
    _check_lengths(table, rows)

    points = [[table.number(row, column) for column in columns] for row in rows]
    weights = None if weight_column is None else _weights(table, rows, weight_column, points)
    if runs_column is not None:
        counts = _runs(table, rows, runs_column, points)
        if weights is not None:
            _check_agreement(table, rows, weights, counts)
        return Design(points, factors=factors, counts=counts)
    if weights is not None:
        return Design(points, weights, factors)
    _check_row_per_run(table, header, rows, columns, points)
    return Design(points, factors=factors, counts=[1] * len(rows))


def write_design(path: FilePath, design: Design) -> None:
    """Save the design as the suffix says: .xlsx, tab-separated .tsv or .txt, and otherwise CSV."""
    file_name(path)
    expect(design, Design, "a Design, such as result.design or result.exact.design")
    factors = design.factors or tuple(f"x{i + 1}" for i in range(len(design.points[0])))
    taken = {key(factor) for factor in factors}
    synonyms, shares = (WEIGHTS, design.weights) if design.counts is None else (RUNS, design.counts)
    names = [*factors, next((name for name in synonyms if name not in taken), "")]
    if len({name.strip() for name in names} - {""}) < len(names) or not all(map(str.isprintable, names)):
        raise InputError(f"cannot write {path}: the factors {factors} need distinct, printable names.\nRename them.")
    rows = [(*point, share) for point, share in zip(design.points, shares, strict=True)]
    suffix = os.path.splitext(path)[1].lower()
    if suffix == ".xlsx":
        try:
            data = workbook_bytes("design", names, rows)
        except OSError as error:  # openpyxl works through a temporary file.
            raise unwritable(path, error) from None
    else:
        delimiter = "\t" if suffix in (".tsv", ".txt") else ","
        header = [name if name.isidentifier() else '"' + as_text(name).replace('"', '""') + '"' for name in names]
        text = "".join(f"{delimiter.join(map(str, row))}\n" for row in [header, *rows])
        # Excel takes a file for UTF-8 only if it has a byte-order mark.
        data = text.encode("utf-8" if text.isascii() else "utf-8-sig")
    write_whole(path, data)


def _open(path: FilePath, factors: Sequence[str]) -> tuple[Table, Row, list[Row]]:
    """The table, its header and its rows of data."""
    data = read_bytes(path, MAX_BYTES)
    if is_workbook(data):
        source, rows = layout.choose_sheet(data, path, lambda rows: any(_named(r, factors) for r in rows[:_TITLE_ROWS]))
        delimiter = ""
    else:
        text = decode(data, path)
        source, delimiter = str(path), find_delimiter(text)
        rows = list(split_rows(text, delimiter, path))
    if not rows:
        raise InputError(f"{source} is empty.\nGive a table with the columns {', '.join(factors)} and weight or runs.")
    start = _find_header(rows, factors)
    header, rows = rows[start], layout.without_remarks(rows[start + 1 :])
    rows = rows[1:] if rows and layout.is_units(rows[0]) else rows
    if not rows:
        raise InputError(f"{source} has no rows under row {header.number}.\nGive a header, then a row for each point.")
    names = [str(cell) for cell in header.cells]
    if layout.lacks_first_heading(header, rows, delimiter):
        names.insert(0, "")
    return Table(source, names, Notation(delimiter)), header, rows


def _named(row: Row, factors: Sequence[str]) -> int:
    """How many of the factors the row names."""
    return sum(map(bool, factor_columns([str(cell) for cell in row.cells], factors)))


def _find_header(rows: Sequence[Row], factors: Sequence[str]) -> int:
    """The index of the row most like the header, of those above the first row of numbers under a factor."""
    best, best_score = 0, (0, False, False, False)
    for i, row in enumerate(rows[:_TITLE_ROWS]):
        numbers = [is_number(cell) for cell in row.cells if cell != ""]
        mostly_numbers = not row.comment and (numbers[0] or 2 * sum(numbers) > len(numbers))
        named = _named(row, factors)
        if mostly_numbers and not named and best_score[0] and best_score[2]:
            break
        # A title may name the factors too, so of two equal rows the lower one is the header.
        following = rows[i + 1] if i + 1 < len(rows) else row
        score = (named, not row.comment, not any(numbers), any(map(is_number, following.cells)))
        if score > best_score or (named and score == best_score and not any(numbers)):
            best, best_score = i, score
    return best


def _factor_columns(table: Table, header: Row, factors: Sequence[str]) -> list[int]:
    found = factor_columns(table.names, factors)
    for factor, columns in zip(factors, found, strict=True):
        if not columns:
            raise table.error(
                header,
                f"no column is headed {factor!r}. The row reads {', '.join(map(shown, table.names[:12]))}.\n"
                f"Start the table with a header that names {', '.join(factors)}, and weight or runs.",
            )
        if len(columns) > 1:
            hint = " Weights may be headed 'proportion', and runs 'count'." if key(factor) in WEIGHTS + RUNS else ""
            cause = f"columns {columns[0] + 1} and {columns[1] + 1} both stand for {factor!r}."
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
        labelled = not all(is_number(row.at(column)) for column in columns) or layout.is_total(Row(0, row.cells[:1]))
        totals = [column for column in shares if is_number(row.at(column))]
        if row is not rows[-1] or len(rows) == 1 or not labelled:
            raise table.error(row, "this looks like a row of totals.\nDelete it, or change its label if it is a point.")
        for column in totals:
            *parts, total = (table.number(each, column, percent=True) for each in rows)
            if not any(_about(sum(parts), total * scale) for scale in (1, 100, 0.01)):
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


def _shares(table: Table, rows: Sequence[Row], column: int, percent: bool) -> list[float]:
    values = [table.number(row, column, percent=percent) for row in rows]
    for row, value in zip(rows, values, strict=True):
        if value < 0:
            raise table.error(row, f"{value:g} is negative.\nGive 0 or more.", column)
    if not 0 < sum(values) < math.inf:
        raise table.error(rows[0], f"the column sums to {sum(values):g}.\nGive each point its share.", column)
    return values


def _weights(table: Table, rows: Sequence[Row], column: int, points: Sequence[Sequence[float]]) -> list[float]:
    values = _shares(table, rows, column, percent=True)
    rest = sum(values[:-1])
    if len(rows) > 2 and values[-1] in (1, 100) and _about(rest, values[-1]):
        sums = [sum(factor[:-1]) for factor in zip(*points, strict=True)]
        if all(map(_about, sums, points[-1])):
            raise table.error(rows[-1], "this row is the sum of those above.\nDelete it, or rescale the weights.")
    signed = [is_percentage(row.at(column)) for row in rows]
    if any(signed):
        weights = [hundredth(value) if sign else value for value, sign in zip(values, signed, strict=True)]
        bare = [row for row, value, sign in zip(rows, values, signed, strict=True) if value and not sign]
        if not bare or _about(sum(weights), 1):
            return weights
        if not _about(sum(values), 100):
            cause = "this weight has no percent sign, but others have.\nWrite all the weights in one way."
            raise table.error(bare[0], cause, column)
    # A spreadsheet stores 25 % as 0.25, whatever the heading says.
    headed = re.search("%|percent|pct", table.names[column], re.IGNORECASE) and not _about(sum(values), 1)
    return [*map(hundredth, values)] if headed or _about(sum(values), 100) else values


def _runs(table: Table, rows: Sequence[Row], column: int, points: Sequence[Sequence[float]]) -> list[float]:
    counts = _shares(table, rows, column, percent=False)
    for row, count in zip(rows, counts, strict=True):
        if not count.is_integer() or count > MAX_RUNS:
            cause = f"{count:g} is not a number of runs.\nGive a whole number, or head the column 'weight'."
            raise table.error(row, cause, column)
    name = key(split_unit(table.names[column])[0])
    in_order = len(rows) > 2 and counts_rows(counts)
    if name not in RUNS[:3] and (in_order or (max(counts) > 1 and _numbers_replicates(counts, points))):
        cause = "the column may count runs, or only number them.\nHead it 'runs' if it counts them, or else delete it."
        raise table.error(rows[0], cause, column)
    return counts


def _numbers_replicates(values: Sequence[float], points: Sequence[Sequence[float]]) -> bool:
    """Whether the k rows at each point hold 1 to k."""
    sizes = Counter(map(tuple, points))
    expected = {(point, i + 1) for point, size in sizes.items() for i in range(size)}
    return set(zip(map(tuple, points), values, strict=True)) == expected


def _check_agreement(table: Table, rows: Sequence[Row], weights: Sequence[float], counts: Sequence[float]) -> None:
    """Refuse weights that are not the shares of the runs, to the two to six decimals that they show."""
    decimals = next((places for places in range(2, 6) if all(round(w, places) == w for w in weights)), 6)
    typed, shares = np.divide(weights, sum(weights)), np.divide(counts, sum(counts))
    gaps = np.minimum(abs(typed - shares), abs(weights - shares))
    worst = int(gaps.argmax())
    if gaps[worst] > 10.0**-decimals:
        raise table.error(
            rows[worst],
            f"the weight gives this point {typed[worst]:.6g} of the design, but the runs give it {shares[worst]:.6g}."
            "\nKeep only the column that you mean.",
        )


def _check_row_per_run(
    table: Table, header: Row, rows: Sequence[Row], columns: Sequence[int], points: Sequence[Sequence[float]]
) -> None:
    """Refuse a column of numbers that might be weights or runs under a heading that is not known."""
    for column, name in enumerate(table.names):
        cells, word = [row.at(column) for row in rows], key(split_unit(name)[0])
        filled = [cell for cell in cells if cell != ""]
        if column in columns or 2 * sum(map(is_text, filled)) > len(filled) or not filled:
            continue
        numbers = whole_numbers(cells)
        distinct = numbers is not None and len(set(numbers)) == len(numbers)
        if (
            layout.NOTES.fullmatch(word)
            or _NO_SHARES.fullmatch(word)
            or (column == 0 and not name and (numbers is not None or all(row.quoted for row in rows)))
            or (name and distinct and layout.ROW_NAMES.fullmatch(word))
            or (word and distinct and layout.ROW_NUMBERS.fullmatch(word) and (word != "run" or _is_order(numbers)))
            or (not word and counts_rows(cells))
            or (numbers and _REPLICATE.fullmatch(word) and _numbers_replicates(numbers, points))
        ):
            continue
        raise table.error(
            header,
            f"{table.label(column)} holds numbers, but it is not a factor, the weights or the runs.\n"
            "Head it 'weight' or 'runs', or delete it if each row is one run.",
        )


def _is_order(numbers: Sequence[int] | None) -> bool:
    return counts_rows(map(str, sorted(numbers or ())))


def _about(total: float, expected: float) -> bool:
    return math.isclose(total, expected, rel_tol=_ROUNDED_SUM)
