"""What no output may replace: a table that the problem reads, and a sheet with results in it."""

import os
import re
from collections.abc import Sequence

from sdpdesign.errors import InputError
from sdpdesign.files.delimited import find_delimiter, split_rows
from sdpdesign.files.text import MAX_DESIGN_BYTES, FilePath, decode, read_bytes
from sdpdesign.files.workbooks import is_workbook, read_sheets
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.tabular.cells import Row
from sdpdesign.problem.tabular.headings import RUN_NUMBERS, is_response, key
from sdpdesign.problem.tabular.layout import TITLE_ROWS


def check_no_input(path: FilePath, problem: Problem) -> None:
    """Refuses a file from which one of the problem's tables was read."""
    for name, table in problem.settings.items():
        source = getattr(table, "path", None)
        if isinstance(source, str | os.PathLike) and _is_same_file(path, source):
            raise InputError(f"cannot write {path}: it is the problem's table of {name}.\nChoose another name.")


def check_no_results(path: FilePath) -> None:
    """Refuses a sheet in which a response has been entered, since that may be the only copy."""
    try:
        tables = _tables(path) if os.path.isfile(path) else []
    except InputError:
        return
    if any(map(_has_results, tables)):
        raise InputError(
            f"cannot write {path}: it is a sheet with responses in it.\nChoose another name, or delete it yourself."
        )


def _is_same_file(first: FilePath, second: FilePath) -> bool:
    try:
        return os.path.samefile(first, second)
    except (OSError, ValueError):
        return False


def _tables(path: FilePath) -> list[list[Row]]:
    data = read_bytes(path, MAX_DESIGN_BYTES)
    if is_workbook(data):
        return list(read_sheets(data, path).values())
    text = decode(data, path)
    return [list(split_rows(text, find_delimiter(text, RUN_NUMBERS), path))]


def _has_results(rows: Sequence[Row]) -> bool:
    """A factor may have a response's name, so only the last such column counts, with any numbered like it."""
    for index, header in enumerate(rows[:TITLE_ROWS]):
        names = [key(str(cell)) for cell in header.cells]
        responses = [column for column, cell in enumerate(header.cells) if is_response(str(cell))]
        if responses and set(names) & set(map(key, RUN_NUMBERS)):
            last = re.escape(names[responses[-1]])
            columns = [i for i in responses if re.fullmatch(re.sub(r"\d+$", "[0-9]+", last), names[i])]
            return any(row.at(column) != "" for row in rows[index + 1 :] for column in columns)
    return False
