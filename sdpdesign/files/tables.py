"""Tables of candidate settings, and matrices of regressors."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sdpdesign import tolerances
from sdpdesign.errors import InputError
from sdpdesign.files.delimited import SPACES, find_delimiter, split_rows
from sdpdesign.files.levels import TextColumns, header_over_text, heads_text, recurs, skipped_cell
from sdpdesign.files.text import FilePath, decode, read_bytes
from sdpdesign.files.workbooks import choose_sheet, is_workbook
from sdpdesign.problem.labels import Factors
from sdpdesign.problem.tabular import headings, layout
from sdpdesign.problem.tabular.candidates import Usage, on_levels
from sdpdesign.problem.tabular.cells import (
    Notation,
    Row,
    counts_rows,
    is_number,
    is_text,
    is_value,
    shown,
    whole_numbers,
)
from sdpdesign.problem.tabular.headings import factor_columns, key
from sdpdesign.problem.tabular.layout import Table
from sdpdesign.problem.tabular.levels import holds_text

MAX_BYTES = 1_000_000_000
MAX_ROWS = tolerances.MAX_CANDIDATES
MAX_NUMBERS = tolerances.MAX_CANDIDATE_NUMBERS

_BLOCK = 1 << 18  # Characters. The first block settles the layout, and NumPy reads the others where it can.
_MAX_LINE = 1 << 22
_SHAPE = bytes.maketrans(b"123456789E", b"000000000e")

Unrounded = dict[int, tuple[str, ...]]


class Numbers(NamedTuple):
    names: Factors  # with the labels of each column of text, whose numbers are indices; () if there is no header
    rows: np.ndarray
    unrounded: Unrounded
    notes: tuple[str, ...]  # on the columns that were left out


def read_numbers(
    path: FilePath, factors: Sequence[str] = (), every: bool = False, responses: Sequence[str] = ()
) -> Numbers:
    """A table's numbers, without its row names and remarks. A column that is one of the `factors` always stays.

    The arguments are a `Usage`. A column of text is coded if it is used, and else left out; a matrix may have none.

    A double stands for its shortest decimal. Each row with a cell of another value, such as 1/3, is also given as
    exact texts, by its index. A table that is too large for a proof has no such rows.
    """
    usage = Usage(factors, every, responses)
    data = read_bytes(path, MAX_BYTES)
    if is_workbook(data):
        source, rows = choose_sheet(data, path, lambda rows: _holds_table(rows, usage))
        levels, rows, columns = _lay_out(source, rows, "", usage, whole=True)
        numbers = _read_cells(levels, rows, columns)
        return _numbers(levels, usage, rows, columns, numbers, _unrounded(levels, [(0, rows)], columns, numbers))

    text = decode(data, path)
    del data
    blocks = _blocks(text, path)
    _, head = next(blocks, (1, ""))
    delimiter = find_delimiter(head, usage.names)
    rows = list(split_rows(head, delimiter, path))
    levels, rows, columns = _lay_out(str(path), rows, delimiter, usage, whole=len(head) == len(text))
    size = text.count("\n") + (not text.endswith("\n")) - (rows[0].number - 1)
    if size > MAX_ROWS or size * len(columns) > MAX_NUMBERS:
        raise InputError(
            f"{path} has {size:,} rows of {len(columns)} numbers. "
            f"The limits are {MAX_ROWS:,} rows and {MAX_NUMBERS:,} numbers.\nUse fewer candidates."
        )
    numbers, end = np.empty((size, len(columns))), len(rows)
    numbers[:end] = _read_cells(levels, rows, columns)
    doubtful: list[tuple[int, Iterable[Row]]] = [(0, rows)]
    for first, block in blocks:
        plain = _read_plain(levels, block, columns)
        part = _read_cells(levels, list(_rows(block, delimiter, path, first)), columns) if plain is None else plain
        if end * len(columns) < tolerances.MAX_PROVED_NUMBERS and (plain is None or _has_long_number(block, delimiter)):
            doubtful.append((end, _rows(block, delimiter, path, first)))
        numbers[end : end + len(part)] = part
        end += len(part)
    unrounded = _unrounded(levels, doubtful, columns, numbers[:end])
    return _numbers(levels, usage, rows, columns, numbers[:end], unrounded)


def _holds_table(rows: Sequence[Row], usage: Usage) -> bool:
    has_names = len(usage.names) > 0 and header_over_text(rows, usage) is not None
    return has_names or any(any(map(is_number, row.cells)) for row in rows)


def _numbers(
    levels: TextColumns,
    usage: Usage,
    rows: Sequence[Row],
    columns: Sequence[int],
    numbers: np.ndarray,
    unrounded: Unrounded,
) -> Numbers:
    names = _names(levels.table, columns, usage.names)
    labels = {names[columns.index(column)]: labels for column, labels in levels.labels.items()}
    notes = (*_on_left_out(levels.table, rows, columns), *on_levels(labels))
    return Numbers(Factors.of(names, labels), numbers, unrounded, notes)


def _on_left_out(table: Table, rows: Sequence[Row], columns: Sequence[int]) -> tuple[str, ...]:
    """`rows` may be only the first ones, so a column with a heading is named though it is empty in those."""
    headed = {column for column, name in enumerate(table.names) if name} - set(columns)
    return table.on_left_out(sorted(headed.union(layout.unread_columns(rows, columns))), table.source)


def _rows(block: str, delimiter: str, path: FilePath, first: int) -> Iterator[Row]:
    """The block's rows of data. It is split only when they are asked for."""
    yield from (row for row in split_rows(block, delimiter, path, first) if not row.comment)


def _has_long_number(block: str, delimiter: str) -> bool:
    """Whether a block of plain numbers has 16 digits in a row, or 3 in an exponent. Shorter ones survive a double."""
    shape = block.replace("−", "-").encode().translate(_SHAPE, delete=b"+-." if delimiter == "," else b"+-.,")
    return b"0" * 16 in shape or b"e000" in shape


def _unrounded(
    levels: TextColumns, doubtful: Iterable[tuple[int, Iterable[Row]]], columns: Sequence[int], numbers: np.ndarray
) -> Unrounded:
    """The exact texts of each row that `numbers` rounds, among runs of rows that come with their first index."""
    if numbers.size > tolerances.MAX_PROVED_NUMBERS:
        return {}
    found: Unrounded = {}
    for start, rows in doubtful:
        for index, row in enumerate(levels.marked(rows), start):
            doubles = numbers[index].tolist()
            shortest = list(map(repr, doubles))
            if shortest == list(map(row.at, columns)):
                continue
            texts = [levels.table.exact_text(row, column, x) for column, x in zip(columns, doubles, strict=True)]
            if any(texts):
                found[index] = tuple(text or short for text, short in zip(texts, shortest, strict=True))
    return found


def _blocks(text: str, path: FilePath) -> Iterator[tuple[int, str]]:
    """The text in runs of whole lines, each with the number of its first line."""
    start, line = 0, 1
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        if end - start > _BLOCK + _MAX_LINE:
            line += text.count("\n", start, start + _BLOCK)
            raise InputError(f"{path}, row {line}: the row is far too long.\nPut each candidate on a line of its own.")
        yield line, text[start:end]
        start, line = end, line + text.count("\n", start, end)


def _read_cells(levels: TextColumns, as_saved: Sequence[Row], columns: Sequence[int]) -> np.ndarray:
    """The numbers in any spelling, or the error for the first bad row."""
    table, rows = levels.table, list(levels.marked(as_saved))
    table.notation.observe(row.at(column) for row in rows for column in columns)
    gaps = [
        column for column in range(columns[0], len(table.names)) if column not in columns and not table.names[column]
    ]
    numbers = np.empty((len(rows), len(columns)))
    for i, row in enumerate(rows):
        if layout.is_total(row):
            raise table.error(row, "this is a row of totals, not a candidate.\nDelete it.")
        table.check_length(as_saved[i] if len(table.names) - 1 in levels.ignored else row)
        if any(is_number(row.at(column)) for column in gaps):
            raise table.ragged(row)
        numbers[i] = [table.number(row, column) for column in columns]
    return numbers


def _read_plain(levels: TextColumns, block: str, columns: Sequence[int]) -> np.ndarray | None:
    """The numbers by NumPy's fast reader, or None if anything in the block needs a closer look."""
    table = levels.table
    delimiter = table.notation.delimiter
    marks = [mark for mark in ".," if mark != delimiter and mark in block]
    if block.isspace() or "#" in block or not all(map(table.notation.is_decimal, marks)):
        return None
    respelt = [mark for mark in (*marks, "−") if mark != "."]
    if any(mark in label for labels in levels.labels.values() for label in labels for mark in respelt):
        return None
    lines = (block.replace(",", ".") if "," in marks else block).replace("−", "-").split("\n")

    # Not `usecols`, with which NumPy lets rows of any length pass.
    unread = (i for i in range(len(table.names)) if i not in columns)
    skipped: dict[int | str, Callable[[str], float]] = dict.fromkeys(unread, skipped_cell)
    try:
        numbers = np.loadtxt(
            lines,
            delimiter=None if delimiter == SPACES else delimiter,
            converters=skipped | levels.converters(),
            comments=None,
            quotechar='"',
            ndmin=2,
        )
    except (ValueError, TypeError):
        return None
    return numbers[:, columns] if numbers.shape[1] == len(table.names) and np.isfinite(numbers).all() else None


def _lay_out(
    source: str, rows: list[Row], delimiter: str, usage: Usage, whole: bool
) -> tuple[TextColumns, list[Row], list[int]]:
    """The table with its text, its rows of data, and the columns to read. Unless `whole`, more rows follow these."""
    header, rows = _find_header(source, rows, usage)
    rows = layout.without_remarks(rows) if whole else [row for row in rows if not row.comment]
    if not rows:
        raise InputError(f"{source} has only comments under its header.\nPut a level that starts with # in quotes.")
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    names = [str(cell) for cell in header.cells] if header else []
    if header and not header.comment and layout.lacks_first_heading(header, rows, delimiter):
        names.insert(0, "")
    elif header and _is_title(header, rows, width, delimiter):
        header = None
    table = Table(source, names if header else [""] * width, Notation(delimiter))
    _check_unambiguous(table, header, rows)

    columns = [i for i, name in enumerate(table.names) if name or any(row.at(i) != "" for row in rows)]
    may_have_text = header is not None and (usage.names or usage.every)
    texts = [i for i in columns if may_have_text and holds_text([row.at(i) for row in rows])]
    kept = _text_factors(table, rows, texts, usage)
    needed = {table.names.index(factor) for factor in usage.names if factor in table.names} | set(kept)
    columns = [i for i in columns if i in needed or not _is_label(table, rows, i)] or columns
    while len(columns) > 1 and columns[0] not in needed and _names_rows(table, rows, columns, headed=bool(header)):
        columns.pop(0)
    blank = _blank_columns(table, rows, columns, usage) if may_have_text and whole else []
    unused = {*texts, *blank, *(i for i in columns if table.names[i] in usage.responses)} - needed
    levels = TextColumns(table, kept, unused.intersection(columns) if set(columns) - unused else ())
    columns = [i for i in columns if i not in levels.ignored]
    if header:
        _check_headings(table, header, columns)
    if whole:
        levels.check_last(rows, columns)
    return levels, rows, columns


def _named_columns(table: Table, usage: Usage) -> set[int]:
    return {column for columns in factor_columns(table.names, usage.names) for column in columns}


def _text_factors(table: Table, rows: Sequence[Row], texts: Sequence[int], usage: Usage) -> list[int]:
    """Those of the columns of text that the problem uses."""
    named = _named_columns(table, usage)
    alone = sum(map(bool, table.names)) == 1
    return [i for i in texts if i in named or usage.takes_unnamed(table.names[i], [r.at(i) for r in rows], alone)]


def _blank_columns(table: Table, rows: Sequence[Row], columns: Sequence[int], usage: Usage) -> list[int]:
    """Those that the problem does not name and that have no value yet, as one for the results has."""
    named = _named_columns(table, usage)
    return [i for i in columns if i not in named and all(row.at(i) in ("", "NA") for row in rows)]


def _check_headings(table: Table, header: Row, columns: Sequence[int]) -> None:
    seen = Counter(table.names[i] for i in columns)
    for i in columns:
        if not table.names[i] or seen[table.names[i]] > 1:
            cause = "appears twice" if table.names[i] else "has no heading"
            raise table.error(header, f"{table.label(i)} {cause}.\nGive it a name of its own, or delete it.")


def _find_header(source: str, rows: list[Row], usage: Usage) -> tuple[Row | None, list[Row]]:
    """The header and the rows under it. It stands above the numbers, unless rows of text come between."""
    start = header_over_text(rows, usage)
    if start is None and usage.names and len(rows) > 1 and not any(any(map(is_number, row.cells)) for row in rows):
        raise InputError(
            f"{source} has no rows of numbers, and no header that names {', '.join(usage.names)}.\n"
            "Give a column for each factor, and a row for each candidate."
        )
    if start is None:
        return _header_over_numbers(source, rows)
    with suppress(InputError):
        header, body = _header_over_numbers(source, rows)
        if heads_text(header, body, usage):
            return header, body
    body = rows[start + 1 :]
    if not any(holds_text([row.at(i) for row in body]) for i in range(len(body[0].cells))):
        return _header_over_numbers(source, rows)
    has_units = len(body) > 1 and layout.is_units(body[0]) and not recurs(body[0], body)
    return rows[start], body[has_units:]


def _header_over_numbers(source: str, rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """The last row of words above the first typical row of numbers, and the rows under it."""
    shapes = [() if row.comment else tuple(map(is_number, row.cells)) for row in rows]
    common = Counter(filter(any, reversed(shapes))).most_common(1)
    if not common:
        raise InputError(f"{source} has no rows of numbers.\nGive a table with one row for each candidate.")
    above = [i for i in range(shapes.index(common[0][0])) if _is_words(rows[i])]
    above = [i for i in above if not rows[i].comment] or above
    above = [i for i in above if not layout.is_units(rows[i])][-1:]
    start = above[0] + 1 if above else 0
    for row in rows[: max(start - 1, 0)]:
        if not row.comment and all(map(is_number, row.cells)) and not _is_words(row):
            raise InputError(
                f"{source}, row {row.number}: there are numbers above the header in row {rows[start - 1].number}.\n"
                "Keep one table in the file, with its header on top."
            )
    body = rows[start:]
    return rows[start - 1] if above else None, body[1:] if layout.is_units(body[0]) else body


def _is_words(row: Row) -> bool:
    cells = row.cells
    if cells[0] == "" and len(cells) > 2 and whole_numbers(cells[1:]) == list(range(len(cells) - 1)):
        return True  # pandas numbers the columns that have no names.
    if len(cells) > 2 and cells[0] in ("1", 1.0):
        return all(map(is_text, cells[1:]))  # The constant regressor may be headed 1.
    return any(map(is_text, cells)) and not any(map(is_value, cells))


def _is_title(header: Row, rows: Sequence[Row], width: int, delimiter: str) -> bool:
    """Whether the words above the numbers are not their headings."""
    if header.comment:
        return len(header.cells) != width
    if delimiter == SPACES:
        return len(header.cells) not in (width, width - 1) and (len(header.cells) == 1 or header.number == 1)
    return len(header.cells) == 1 and width > 1 and sum(map(is_number, rows[0].cells)) > 1


def _check_unambiguous(table: Table, header: Row | None, rows: Sequence[Row]) -> None:
    first = rows[0]
    if (
        header
        and len(table.names) == 1
        and all(re.fullmatch(r"-?\d+,\d+", str(r.at(0))) and not r.quoted for r in rows)
    ):
        raise table.error(
            first,
            f"{shown(first.at(0))} may be one number, or two under a title.\n"
            "Use decimal points, or give each column a heading.",
        )
    numbered = len(first.cells) > 1 and first.cells == [str(i) for i in range(len(first.cells))]
    if not header and numbered and len(rows) > 1 and all("." in str(cell) for cell in rows[1].cells[1:]):
        raise table.error(first, "this may be data, or a header that numbers the columns.\nGive the columns names.")


def _is_label(table: Table, rows: Sequence[Row], column: int) -> bool:
    """Whether the column holds remarks or an index, wherever it stands."""
    name = table.names[column]
    cells = [row.at(column) for row in rows]
    if key(name) == "id":
        return whole_numbers(cells) is not None and len(set(cells)) == len(cells)
    if name == "#" or key(name) in ("no", "nr", "number", "obs", "index", "row"):
        return counts_rows(cells)
    return bool(headings.NOTES.fullmatch(key(name)))


def _names_rows(table: Table, rows: Sequence[Row], columns: Sequence[int], headed: bool) -> bool:
    """Whether the first of the columns only tells the rows apart."""
    name, cells = table.names[columns[0]], [row.at(columns[0]) for row in rows]
    if len(set(cells)) < len(cells):
        return False
    if all(map(is_text, cells)):
        return True
    if not headed:
        return False
    if re.fullmatch(r"|\.\.\.\d+|Unnamed: \d+(\.\d+)?", name):
        return whole_numbers(cells) is not None or all(row.quoted for row in rows)
    if name == "X":
        # R calls row names X when it reads them back. Beside Y or X2, X is a variable.
        others = [table.names[i] for i in columns[1:]]
        variable = "X1" not in others and any(re.fullmatch("X.+|Y|Z", other) for other in others)
        return not variable and whole_numbers(cells) == list(range(1, len(cells) + 1))
    known = headings.ROW_NAMES.fullmatch(key(name)) or headings.ROW_NUMBERS.fullmatch(key(name))
    return bool(known) and (name == "X.1" or not re.fullmatch(r"x1?|\d+", key(name))) and counts_rows(cells)


def _names(table: Table, columns: Sequence[int], used: Sequence[str]) -> tuple[str, ...]:
    """The headings, without units that are set off by a space: `dose (mg)` is `dose`, and `log(t)` stays.

    So does a heading that a formula uses whole, in backticks.
    """
    names = [table.names[column] for column in columns]
    bare = [name if name in used else re.sub(r"(?<=\S)\s+(\([^()]*\)|\[[^][]*\])$", "", name) for name in names]
    return tuple(bare if len(set(bare)) == len(bare) else names) if any(names) else ()
