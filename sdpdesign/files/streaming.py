"""A long table with known headings, read row by row. Only a workbook is held whole."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

from sdpdesign.errors import InputError
from sdpdesign.files.delimited import DELIMITERS, find_delimiter, split_lines
from sdpdesign.files.text import FilePath, opened, read_bytes, stream_lines
from sdpdesign.files.workbooks import MAX_UNPACKED_BYTES, choose_sheet, is_workbook
from sdpdesign.problem.tabular import layout
from sdpdesign.problem.tabular.cells import Notation, Row
from sdpdesign.problem.tabular.layout import Table

_TITLE_ROWS = 200
_SAMPLE_ROWS = 200

IsHeader = Callable[[Row], bool]


class Stream(NamedTuple):
    table: Table
    sample: list[Row]  # the first rows, which settle the layout
    rows: Iterator[Row]  # all of them, the sample included


@contextlib.contextmanager
def streamed(path: FilePath, is_header: IsHeader, cut_off: bool = False) -> Iterator[Stream | None]:
    """The table under the first row that `is_header`, or None if there is no such row.

    `cut_off` says that the file may end inside a quoted cell. That line is then left out.
    """
    with opened(path) as file:
        if is_workbook(file.peek(4)):
            data = read_bytes(path, MAX_UNPACKED_BYTES)
            source, sheet = choose_sheet(data, path, lambda rows: any(map(is_header, rows[:_TITLE_ROWS])))
            yield _under_header(source, iter(sheet), "", is_header)
            return
        lines = stream_lines(file, path)
        if cut_off:
            lines = _without_open_end(lines)
        head = list(islice(lines, _TITLE_ROWS))
        delimiter = _delimiter(head, path, is_header)
        if delimiter is None:
            yield None
        else:
            yield _under_header(str(path), split_lines(chain(head, lines), delimiter, path), delimiter, is_header)


def _without_open_end(lines: Iterator[str]) -> Iterator[str]:
    quotes = 0
    last = None
    for line in lines:
        if last is not None:
            yield last
        quotes += line.count('"')
        last = line
    if last is not None and not (quotes % 2 and last.count('"') % 2):
        yield last


def _delimiter(head: list[str], path: FilePath, is_header: IsHeader) -> str | None:
    """The one that splits a line into the header. The numbers are no guide, since there may be none yet."""
    delimiters = dict.fromkeys([find_delimiter(f"{head[0]}\n"), *DELIMITERS]) if head else {}
    for line in head:
        for delimiter in delimiters:
            with contextlib.suppress(InputError):  # The wrong delimiter may leave a quotation mark open.
                if any(map(is_header, split_lines([line], delimiter, path))):
                    return delimiter
    return None


def _under_header(source: str, rows: Iterator[Row], delimiter: str, is_header: IsHeader) -> Stream | None:
    header = next(filter(is_header, islice(rows, _TITLE_ROWS)), None)
    if header is None:
        return None
    body: Iterable[Row] = (row for row in rows if not row.comment)
    sample = list(islice(body, _SAMPLE_ROWS))
    if sample and layout.is_units(sample[0]):
        del sample[0]
    names = [str(cell) for cell in header.cells]
    if sample and layout.lacks_first_heading(header, sample, delimiter):
        names.insert(0, "")
    return Stream(Table(source, names, Notation(delimiter)), sample, chain(sample, body))
