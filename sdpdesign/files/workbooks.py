"""Reading and writing xlsx workbooks. openpyxl is imported on use."""

import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from sdpdesign.errors import InputError
from sdpdesign.files.text import FilePath
from sdpdesign.problem.tabular.cells import Cell, Row, Unreadable, shown

# A workbook's cells are held as Python objects, so its limits are far below those of a text file.
MAX_UNPACKED_BYTES = 500_000_000
MAX_CELLS = 10_000_000

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAVE_AGAIN = "Save it again as .xlsx with no password, or as CSV."
_DATE = Unreadable(
    "the cell holds a date or a time. Spreadsheets turn entries such as 1/4 and 1.5 into dates.\n"
    "Format the column as numbers, and type the value again."
)
_UNCALCULATED = Unreadable(
    "the cell holds a formula whose result was not saved.\n"
    "Open the file in a spreadsheet, recalculate and save it, or type the number."
)
# openpyxl has no exception of its own for a damaged file. It passes on whatever its parsers raise.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(SyntaxError, LookupError, ValueError, TypeError, AttributeError, OverflowError),
)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def read_sheets(data: bytes, path: FilePath) -> dict[str, list[Row]]:
    """The rows of each visible sheet, by the sheet's name."""
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{path} is an old .xls workbook, or it has a password.\n{_SAVE_AGAIN}")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{path} unpacks to more than {MAX_UNPACKED_BYTES:,} bytes.\nSave the table as CSV.")
            # Libraries that cannot calculate save 0 as each result, and ask for a calculation on opening.
            stale = any(
                re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(name))
                for name in archive.namelist()
                if name == "xl/workbook.xml"
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions, never values.
            return _sheets(data, path, stale)
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(f"{path} is not an xlsx workbook, or it is damaged.\n{_SAVE_AGAIN}") from None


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


def workbook_bytes(title: str, names: Sequence[str], rows: Sequence[Sequence[float | str]]) -> bytes:
    """A workbook of one sheet, in which names and labels are text and the numbers keep all their digits."""
    from openpyxl import Workbook

    book = Workbook()
    sheet = book.active
    sheet.title = title
    for number, row in enumerate([names, *rows], 1):
        for column, value in enumerate(row, 1):
            if value == "":
                continue
            if isinstance(value, str):
                cell = sheet.cell(number, column, value)
                cell.data_type, cell.quotePrefix = "s", not value[0].isalpha()
            else:  # Given a float, openpyxl writes 16 digits, and a double needs up to 17.
                sheet.cell(number, column, repr(value)).data_type = "n"
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _sheets(data: bytes, path: FilePath, stale: bool) -> dict[str, list[Row]]:
    sheets: dict[str, list[Row]] = {}
    formulas: dict[tuple[str, int], list[Cell]] = {}
    size = 0
    for title, number, saved in _saved_rows(data, results=False):
        size += len(saved) or 1
        if size > MAX_CELLS:
            raise InputError(f"{path} has more than {MAX_CELLS:,} cells.\nSave the table as CSV.")
        cells = _trim([_UNCALCULATED if cell.data_type == "f" else _content(cell) for cell in saved])
        if cells:
            sheets.setdefault(title, []).append(Row(number, cells, comment=str(cells[0]).startswith("# ")))
        if any(cell is _UNCALCULATED for cell in cells):
            formulas[title, number] = cells
    for title, number, saved in _saved_rows(data, results=True) if formulas else ():
        cells = formulas.get((title, number), [])
        for column, result in enumerate(saved[: len(cells)]):
            lacking = (result.value is None and result.data_type == "n") or (stale and result.value == 0)
            if cells[column] is _UNCALCULATED and not lacking:
                cells[column] = _content(result)
        _trim(cells)
    return {title: [row for row in rows if row.cells] for title, rows in sheets.items()}


def _saved_rows(data: bytes, results: bool) -> Iterator[tuple[str, int, Sequence[Any]]]:
    """Each row with its sheet and number. openpyxl gives either the formulas or their `results`."""
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)
    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            sheet.reset_dimensions()  # Some programs record a wrong size, which would cut the table short.
            for number, row in enumerate(sheet.iter_rows(), 1):
                yield sheet.title, number, row


def _content(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str | bool):
        return str(value).strip()
    return float(value) if isinstance(value, int | float) else _DATE


def _trim(cells: list[Cell]) -> list[Cell]:
    while cells and cells[-1] == "":
        cells.pop()
    return cells
