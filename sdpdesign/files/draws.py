"""A file of draws: a header, and a row for each draw. Comment lines may stand anywhere, as in CmdStan's files."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from sdpdesign.checker.problems.scenarios import MAX_SCENARIOS
from sdpdesign.errors import InputError, counted
from sdpdesign.files.delimited import find_delimiter, split_rows
from sdpdesign.files.tables import MAX_BYTES
from sdpdesign.files.text import FilePath, decode, read_bytes
from sdpdesign.files.workbooks import choose_sheet, is_workbook
from sdpdesign.problem.tabular.cells import CellError, Notation, Row, is_number, is_percentage
from sdpdesign.problem.uncertain.draws import Draws
from sdpdesign.problem.uncertain.priors import check_number

MAX_CELLS = 20_000_000
OBSERVED = 200  # rows, from which the decimal mark is learnt
PLAIN = re.compile(r"[-+]?[0-9]*\.?[0-9]*(?:[eE][-+]?[0-9]+)?")
OTHER_FORMATS = {
    (b"\x89HDF", b"CDF\x01"): 'a NetCDF file. Save a table: idata.to_dataframe("posterior").to_csv("draws.csv")',
    (b"\x1f\x8b", b"\xfd7zXZ"): 'compressed, or an R object. Save a table: write.csv(as_draws_df(fit), "draws.csv")',
}


def read_draws(path: FilePath) -> Draws:
    data = read_bytes(path, MAX_BYTES)
    for starts, advice in OTHER_FORMATS.items():
        if data.startswith(starts):
            raise InputError(f"{path} is {advice}.")
    if is_workbook(data):
        source, rows = choose_sheet(data, path, lambda rows: any(any(map(is_number, row.cells)) for row in rows))
        return _table(source, path, rows, Notation(""))
    text, warmup = _without_warmup(decode(data, path))
    lines = re.sub(r"(?m)^[ \t]*#.*$", "", text)
    table = lines if _has_header(lines) else _with_header(text)
    delimiter = find_delimiter(table)
    draws = _table(str(path), path, split_rows(table, delimiter, path), Notation(delimiter))
    return replace(draws, notes=(f"The {counted(warmup, 'draw')} of warm-up in {path} had no part.",) * (warmup > 0))


def _without_warmup(text: str) -> tuple[str, int]:
    """Stan saves those draws, if at all, between the header and its remark on adaptation. Lines keep their numbers."""
    lines, header, count = text.split("\n"), None, 0
    for position, line in enumerate(lines):
        if line.startswith("lp__"):
            header = position
        elif line.startswith("# Adaptation terminated") and header is not None:
            between = lines[header + 1 : position]
            count += sum(1 for row in between if row.strip() and not row.startswith("#"))
            lines[header + 1 : position] = [""] * len(between)
            header = None
    return "\n".join(lines), count


def _has_header(text: str) -> bool:
    first = re.search(r"\S.*", text)
    return first is None or not all(map(is_number, re.findall(r"[^\s,;|]+", first[0])))


def _with_header(text: str) -> str:
    """NumPy writes the header as a comment: the last one before the numbers."""
    lines = text.split("\n")
    start = next(i for i, line in enumerate(lines) if line.strip() and not line.lstrip().startswith("#"))
    kept = ["" if line.lstrip().startswith("#") else line for line in lines]
    if start:
        kept[start - 1] = lines[start - 1].strip().lstrip("# ")
    return "\n".join(kept)


def _table(source: str, path: FilePath, rows: Iterable[Row], notation: Notation) -> Draws:
    pending = iter(rows)
    header = next(pending, None)
    if header is None or all(is_number(cell) for cell in header.cells if cell != ""):
        raise InputError(f"{source} has no header. Name each column after a parameter, and give a row for each draw.")
    body = list(_body(source, header, pending))
    check_number(len(body))
    headings = [str(cell) for cell in header.cells]
    width = header.length or len(headings)
    if body and body[0].quoted and all(len(row.cells) == width + 1 for row in body):
        headings, width = ["", *headings], width + 1  # R's row names have no heading
    for row in body:
        if len(row.cells) > width:
            raise InputError(
                f"{source}, line {row.number}: it has {counted(len(row.cells), 'cell')}, but the header has "
                f"{len(headings):,}. Correct or remove that line."
            )
    notation.observe(cell for row in body[:OBSERVED] for cell in row.cells)
    columns = tuple(_Column(body, j, notation) for j in range(len(headings)))
    return Draws(tuple(headings), columns, source, [row.number for row in body], path)


def _body(source: str, header: Row, rows: Iterator[Row]) -> Iterator[Row]:
    """The files of several chains may have been joined, each with its header."""
    cells = 0
    for count, row in enumerate(row for row in rows if row.cells != header.cells):
        cells += len(row.cells)
        if count == MAX_SCENARIOS:
            check_number(count + 1 + sum(1 for _ in rows))
        if cells > MAX_CELLS:
            raise InputError(f"{source} has more than {MAX_CELLS:,} cells. Save only the model's parameters.")
        yield row


class _Column(Sequence[Any]):
    """Its cells are read only if the model uses it."""

    def __init__(self, rows: Sequence[Row], position: int, notation: Notation) -> None:
        self.rows, self.position, self.notation = rows, position, notation
        self.has_points = "," not in notation.decimal

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Any:
        """The text of a plain decimal, which is exact. A cell that is no number stays, and is explained later."""
        cells = self.rows[index].cells
        cell = cells[self.position] if self.position < len(cells) else ""
        if (
            not isinstance(cell, str)
            or "/" in cell
            or is_percentage(cell)
            or (self.has_points and PLAIN.fullmatch(cell))
        ):
            return cell
        with suppress(CellError):
            self.notation.number(cell)  # refuses what is ambiguous
            if self.notation.is_decimal(",") and "." not in cell:
                return cell.replace(",", ".")
            return self.notation.number(cell)
        return cell
