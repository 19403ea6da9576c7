"""The rows of a map, as a scan wrote it or as pandas, R or a spreadsheet saved it again."""

import math
import re
from collections.abc import Iterator, Sequence

from sdpdesign.errors import InputError, shown
from sdpdesign.files.streaming import Stream, streamed
from sdpdesign.files.text import FilePath
from sdpdesign.maps.cells import Row
from sdpdesign.maps.plan import COLUMNS
from sdpdesign.problem.tabular import cells, layout
from sdpdesign.problem.tabular.headings import ROW_NAMES, ROW_NUMBERS, factor_columns, key
from sdpdesign.problem.tabular.layout import Table
from sdpdesign.results.map import VERDICTS

TEXT_COLUMNS = ("verdict", "rigor", "reason", "lemma_2_3", "cross_check", "scan")

NOT_APPLICABLE = frozenset(["", "NA", "N/A", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "None", "-"])
_UNNAMED = re.compile(r"|\.\.\.\d+|Unnamed: .*|X\.\d+")


def read_rows(path: FilePath, names: Sequence[str] | None = None) -> Iterator[Row]:
    """The whole rows, in the file's order. An empty cell is None. Without the varied `names`, the header tells them."""
    with streamed(path, is_map_header) as stream:
        if stream is None:
            raise InputError(
                f"{path} is no map: it lacks the columns that scan or prove writes.\nGive the file from --out."
            )
        table = stream.table
        own = _locate(table, COLUMNS)
        varied = _varied(stream, own) if names is None else _locate(table, names)
        numeric = varied | {name: column for name, column in own.items() if name not in TEXT_COLUMNS}
        table.notation.observe(row.at(column) for row in stream.sample for column in numeric.values())
        yield from _parsed(table, _whole_rows(stream, own), varied, own)


def is_map_header(row: cells.Row) -> bool:
    return {"verdict", "rigor"} <= {key(str(cell)) for cell in row.cells}


def _locate(table: Table, names: Sequence[str]) -> dict[str, int]:
    found = dict(zip(names, factor_columns(table.names, names), strict=True))
    for name, columns in found.items():
        if len(columns) != 1:
            fault = "several columns" if columns else "no column"
            raise InputError(
                f"{table.source} has {fault} headed {shown(name)}.\n"
                "Keep each column that scan wrote, under its own name."
            )
    return {name: columns[0] for name, columns in found.items()}


def _varied(stream: Stream, own: dict[str, int]) -> dict[str, int]:
    """The other columns of numbers. While the columns are in the scan's order, any after `verdict` are the user's."""
    names, sample = stream.table.names, stream.sample
    others = [i for i, name in enumerate(names) if i not in own.values() and not _UNNAMED.fullmatch(name)]
    others = [i for i in others if not sample or any(cells.is_number(row.at(i)) for row in sample)]
    if list(own.values()) == sorted(own.values()):
        others = [i for i in others if i < own["verdict"]] or others
    while len(others) > 1 and _numbers_rows(names[others[0]], [row.at(others[0]) for row in sample]):
        others.pop(0)
    if not others:
        raise InputError(f"{stream.table.source} has no column for a varied name.\nKeep each column that scan wrote.")
    return {names[i]: i for i in others}


def _numbers_rows(name: str, values: Sequence[cells.Cell]) -> bool:
    numbers = cells.whole_numbers(values)
    headed = name not in ("x", "x1") and (ROW_NAMES.fullmatch(key(name)) or ROW_NUMBERS.fullmatch(key(name)))
    return bool(headed) and numbers is not None and len(set(numbers)) == len(numbers)


def _whole_rows(stream: Stream, own: dict[str, int]) -> Iterator[cells.Row]:
    """Without remarks and totals, and without a last row that was cut off."""
    table, mark = stream.table, own["scan"]
    length = len(str(stream.sample[0].at(mark))) if stream.sample else 0
    short = None
    for row in stream.rows:
        if row.at(mark) == "" and (layout.is_total(row) or not any(map(cells.is_number, row.cells))):
            continue
        if short is not None:
            cause = f"its cell under 'scan' is {cells.shown(short.at(mark))}, so the row is not whole."
            raise table.error(short, f"{cause}\nRestore or delete the row.")
        if len(str(row.at(mark))) < max(length, 1):
            short = row
            continue
        table.check_length(row)
        if len(row.cells) > len(table.names) and row.at(mark) != stream.sample[0].at(mark):
            raise table.ragged(row)
        yield row


def _parsed(table: Table, rows: Iterator[cells.Row], varied: dict[str, int], own: dict[str, int]) -> Iterator[Row]:
    # A scan never groups thousands, so in a file with one decimal mark `float` reads nearly every cell.
    mark = "," if table.notation.is_decimal(",") else "."
    other = "." if mark == "," else ","

    def number(row: cells.Row, column: int) -> float:
        cell = row.at(column)
        if isinstance(cell, str) and other not in cell:
            try:
                return float(cell.replace(mark, "."))
            except ValueError:
                pass
        return table.number(row, column)

    width = len(table.names)
    for row in rows:
        padded = row.cells + [""] * (width - len(row.cells))
        parsed: Row = {}
        for name, column in varied.items():
            parsed[name] = number(row, column)
            if not math.isfinite(parsed[name]):
                raise table.error(row, "a varied name needs a finite value.\nRestore or delete the row.", column)
        for name, column in own.items():
            cell = padded[column]
            if cell in NOT_APPLICABLE:
                parsed[name] = None
            elif name in TEXT_COLUMNS:
                parsed[name] = str(cell) if name == "reason" else str(cell).lower()
            else:
                parsed[name] = number(row, column)
        if parsed["verdict"] not in VERDICTS:
            cause = f"{cells.shown(padded[own['verdict']])} is no verdict.\nWrite one of {', '.join(VERDICTS)}."
            raise table.error(row, cause, own["verdict"])
        yield parsed
