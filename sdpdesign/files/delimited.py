"""Splitting the text of a table into rows and cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from sdpdesign.errors import InputError
from sdpdesign.files.text import FilePath
from sdpdesign.problem.tabular.cells import Cell, Row, is_number
from sdpdesign.problem.tabular.headings import factor_columns

SPACES = " "
DELIMITERS = ("\t", ";", "|", ",", SPACES)  # In order of preference, where two fit equally well.
_SAMPLE_LINES = 200
_DECLARED = re.compile(r'"?sep=([^\n"])"?[,;\t]*\n', re.IGNORECASE)
# `#N/A` is a spreadsheet's error and `#1` may be a label, so neither starts a comment.
_COMMENT = re.compile(r" *#(?![0-9]|[A-Z/0]{3,}[!?]|N/A)#* *")
_RULE = re.compile(r"[\s|+:]*[-=_]{3}[-=_\s|+:]*|```\w*\s*")
# Between spaces, a unit or a percent sign belongs to the word before it.
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+(?:\s(?:\((?!Intercept)[^()]*\)|\[[^][]*\]|%)(?!\S))?)')


def find_delimiter(text: str, factors: Sequence[str] = ()) -> str:
    """The delimiter that best splits the first lines into equally long rows, above all of numbers.

    Text levels can mislead that count, so one that yields a header with all the `factors` goes first.
    """
    if declared := _DECLARED.match(text):
        return declared[1]
    lines = [line.strip(" ") for line in text[: 1 << 18].split("\n") if line.strip() and not _COMMENT.match(line)]
    lines = lines[:_SAMPLE_LINES]
    if _one_column(lines):
        return "\t"
    ranked = sorted(DELIMITERS, key=lambda delimiter: _fit(lines, delimiter), reverse=True)
    return next((each for each in ranked if factors and _names_all(lines, each, factors)), ranked[0])


def split_rows(text: str, delimiter: str, path: FilePath, first: int = 1) -> Iterator[Row]:
    """The rows of `text`, whose first line is line `first` of the file."""
    return split_lines(text.split("\n"), delimiter, path, first)


def split_lines(texts: Iterable[str], delimiter: str, path: FilePath, first: int = 1) -> Iterator[Row]:
    """The rows in lines that have no line ends. Lines are taken only as they are needed."""
    lines = enumerate(texts, first)
    for number, line in lines:
        if _RULE.fullmatch(line) or (number == 1 and _DECLARED.match(f"{line}\n")):
            continue
        comment = _COMMENT.match(line)
        mark = comment[0] if comment and not _is_heading_mark(line, delimiter) else ""
        line = line[len(mark) :]
        try:
            cells = _split(line, delimiter, iter(()) if comment else lines)
        except csv.Error:
            if comment:
                continue
            raise InputError(
                f"{path}, row {number}: a quotation mark is never closed, or a cell is far too long.\n"
                "Close or remove the quotation mark."
            ) from None
        length = len(cells)
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield Row(number, cells, line.lstrip().startswith('"'), bool(comment), length, mark)


def _is_heading_mark(line: str, delimiter: str) -> bool:
    """Whether the line's # is a cell of its own, and so heads a column if the line is the header."""
    first, _, rest = line.partition(delimiter)
    return delimiter != SPACES and first.strip() == "#" and bool(rest.replace(delimiter, "").strip())


def _split(line: str, delimiter: str, rest: Iterator[tuple[int, str]]) -> list[Cell]:
    """The cells of a line. A quoted cell with line breaks in it goes on in the `rest` of the lines."""
    if delimiter == SPACES:
        return [bare or quoted.replace('""', '"').strip() for quoted, bare in _WORD.findall(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]

    def continued() -> Iterator[str]:
        yield f"{line}\n"
        yield from (f"{more}\n" for _, more in rest)
        raise csv.Error

    return [cell.strip() for cell in next(csv.reader(continued(), delimiter=delimiter, skipinitialspace=True))]


def _one_column(lines: list[str]) -> bool:
    """Whether one heading stands over single numbers, so that the comma of `0,5` is no delimiter."""
    words = [i for i, line in enumerate(lines) if not is_number(line) or " " in line]
    return bool(words) and words[-1] < len(lines) - 1 and not re.search("[,;|\t0-9]", _outline(lines[words[-1]]))


def _outline(line: str) -> str:
    """The line without its quoted text, its units and its names."""
    return re.sub(r'"[^"]*"|\([^()]*\)|[^\W\d]\w*', "", line)


def _each_split(lines: list[str], delimiter: str) -> Iterator[tuple[str, list[Cell]]]:
    for line in lines:
        with suppress(csv.Error):
            yield line, _split(line, delimiter, iter(()))


def _names_all(lines: list[str], delimiter: str, factors: Sequence[str]) -> bool:
    headers = (cells for _, cells in _each_split(lines, delimiter) if len(cells) >= len(factors))
    return any(all(factor_columns([*map(str, cells)], factors)) for cells in headers if not all(map(is_number, cells)))


def _fit(lines: list[str], delimiter: str) -> tuple[int, int, int]:
    """The most lines of one length that split cleanly into numbers, and how many lines yield any number.

    Then, for a table with no numbers: the most lines that split into one number of cells.
    """
    clean: Counter[int] = Counter()
    lengths: Counter[int] = Counter()
    numeric = 0
    for line, cells in _each_split(lines, delimiter):
        lengths[len(cells)] += len(cells) > 1
        if any(map(is_number, cells)) and (len(cells) > 1 or line[0] == '"' or not re.search("[, ]", line)):
            numeric += 1
            clean[len(cells)] += not any(_unsplit(str(cell), delimiter) for cell in cells)
    return max(clean.values(), default=0), numeric, 0 if numeric else max(lengths.values(), default=0)


def _unsplit(cell: str, delimiter: str) -> bool:
    """Whether the cell is numbers with another delimiter still between them."""
    # Commas split `0,5 100,25` into `0`, `5 100` and `25`, so there a space does not group thousands.
    if is_number(cell) and not (delimiter == "," and re.search("[0-9] [0-9]", cell)):
        return False
    parts = re.findall(r"[^\s,;|]+", cell)
    return bool(parts) and all(map(is_number, parts))
