"""Design files: finding the table in one, and writing one."""

import itertools
import os
from collections.abc import Sequence
from dataclasses import dataclass, field

from sdpdesign.errors import InputError, expect, known_keywords
from sdpdesign.files.delimited import find_delimiter, split_rows
from sdpdesign.files.guards import check_no_results
from sdpdesign.files.output import as_text, unwritable, write_whole
from sdpdesign.files.text import MAX_DESIGN_BYTES, FilePath, decode, file_name, read_bytes
from sdpdesign.files.workbooks import choose_sheet, is_workbook, workbook_bytes
from sdpdesign.problem.design import Design
from sdpdesign.problem.labels import Factors, Labels, is_among
from sdpdesign.problem.tabular import layout, levels
from sdpdesign.problem.tabular.cells import Notation, Row, is_number
from sdpdesign.problem.tabular.designs import DesignTable
from sdpdesign.problem.tabular.headings import RUNS, WEIGHTS, factor_columns, key
from sdpdesign.problem.tabular.layout import TITLE_ROWS, Table


@dataclass(frozen=True)
class DesignFile:
    """A file's contents, kept until the factors are known. A problem holds its `earlier` in this form."""

    path: FilePath
    data: bytes = field(repr=False)

    @classmethod
    def at(cls, path: FilePath) -> "DesignFile":
        return cls(path, read_bytes(path, MAX_DESIGN_BYTES))

    def design_for(self, factors: Sequence[str]) -> Design:
        return Design.from_reading(_open(self, factors).read(factors))


@known_keywords
def read_design(path: FilePath, factors: Sequence[str]) -> Design:
    """The design in a table file, with its columns in the order of `factors`. Weights are not normalised.

    With a problem's `space.factors`, text is matched to that space's levels. With bare names it is kept as it is.
    """
    expect(factors, Sequence, "the factors' names, such as problem.space.factors")
    return DesignFile.at(path).design_for([factors] if isinstance(factors, str) else factors)


@known_keywords
def write_design(path: FilePath, design: Design) -> None:
    """Save the design as the suffix says: .xlsx, tab-separated .tsv or .txt, and otherwise CSV."""
    file_name(path)
    expect(design, Design, "a Design, such as result.design or result.exact.design")
    write_table(path, "design", *as_table(design))


def as_table(design: Design) -> tuple[list[str], list[tuple[float | str, ...]]]:
    """The headings and the rows. The weights or runs get a heading that is no factor's."""
    factors = factors_of(design)
    taken = {key(factor) for factor in factors}
    synonyms, shares = (WEIGHTS, design.weights) if design.counts is None else (RUNS, design.counts)
    names = [*factors, next((name for name in synonyms if name not in taken), "")]
    return names, [(*point, share) for point, share in zip(design.points, shares, strict=True)]


def factors_of(design: Design) -> tuple[str, ...]:
    return design.factors or tuple(f"x{i + 1}" for i in range(len(design.points[0])))


def write_table(path: FilePath, title: str, names: Sequence[str], rows: Sequence[Sequence[float | str]]) -> None:
    if len({name.strip() for name in names} - {""}) < len(names) or not all(map(str.isprintable, names)):
        raise InputError(
            f"cannot write {path}: the columns {tuple(names)} need distinct, printable names.\nRename them."
        )
    check_no_results(path)
    suffix = os.path.splitext(path)[1].lower()
    if suffix == ".xlsx":
        try:
            data = workbook_bytes(title, names, rows)
        except OSError as error:  # openpyxl works through a temporary file.
            raise unwritable(path, error) from None
    else:
        delimiter = "\t" if suffix in (".tsv", ".txt") else ","
        text = "".join(f"{delimiter.join(map(_as_cell, row))}\n" for row in [names, *rows])
        # Excel takes a file for UTF-8 only if it has a byte-order mark.
        data = text.encode("utf-8" if text.isascii() else "utf-8-sig")
    write_whole(path, data)


def _as_cell(value: float | str) -> str:
    """Text that no spreadsheet runs, and no reader takes for a comment."""
    if not isinstance(value, str) or value.isidentifier() or not value:
        return str(value)
    text = f"'{value}" if levels.ESCAPED.match(value) else as_text(value)
    return '"' + text.replace('"', '""') + '"'


def _open(file: DesignFile, factors: Sequence[str]) -> DesignTable:
    known = factors.labels.values() if isinstance(factors, Factors) else ()
    labels = tuple(dict.fromkeys(label for levels_of_one in known for label in levels_of_one))
    source, rows, delimiter = _rows(file, factors, labels)
    if not rows:
        raise InputError(f"{source} is empty.\nGive a table with the columns {', '.join(factors)} and weight or runs.")
    rows = [levels.uncommented(row, labels) for row in rows]
    start = _find_header(rows, factors, labels)
    header, as_saved = rows[start], {row.number: row for row in rows}
    rows = layout.without_remarks([levels.masked(row, labels) for row in rows[start + 1 :]])
    rows = rows[1:] if rows and layout.is_units(rows[0]) else rows
    if not rows:
        raise InputError(f"{source} has no rows under row {header.number}.\nGive a header, then a row for each point.")
    names = [str(cell) for cell in header.cells]
    if layout.lacks_first_heading(header, rows, delimiter):
        names.insert(0, "")
    return DesignTable(Table(source, names, Notation(delimiter)), header, [as_saved[row.number] for row in rows])


def _rows(file: DesignFile, factors: Sequence[str], labels: Labels) -> tuple[str, list[Row], str]:
    """The name to give in messages, the rows and the delimiter."""
    path, data = file.path, file.data
    if is_workbook(data):
        source, rows = choose_sheet(data, path, lambda rows: any(_named(r, factors) for r in rows[:TITLE_ROWS]))
        return source, rows, ""
    text = decode(data, path)
    whole_lines = list(split_rows(text, "\t", path)) if labels and len(factors) == 1 and '"' not in text else []
    if _is_one_column(whole_lines, factors, labels):
        return str(path), whole_lines, "\t"
    delimiter = find_delimiter(text, factors)
    return str(path), list(split_rows(text, delimiter, path)), delimiter


def _is_one_column(rows: Sequence[Row], factors: Sequence[str], labels: Labels) -> bool:
    """Whether a line is the heading and the next is a level, so that the space in `10 mg` is no delimiter."""
    pairs = itertools.pairwise(rows[:TITLE_ROWS])
    return any(_named(row, factors) and is_among(str(below.at(0)), labels) for row, below in pairs)


def _named(row: Row, factors: Sequence[str]) -> int:
    """How many of the factors the row names."""
    return sum(map(bool, factor_columns([str(cell) for cell in row.cells], factors)))


def _find_header(rows: Sequence[Row], factors: Sequence[str], labels: Labels) -> int:
    """The index of the row most like the header, of those above the first row of numbers under a factor."""
    best, best_score = 0, (0, False, False, False)
    for i, row in enumerate(rows[:TITLE_ROWS]):
        numbers = [is_number(cell) for cell in levels.masked(row, labels).cells if cell != ""]
        mostly_numbers = not row.comment and (numbers[0] or 2 * sum(numbers) > len(numbers))
        named = _named(row, factors)
        if mostly_numbers and not named and best_score[0] and best_score[2]:
            break
        # A title may name the factors too, so of two equal rows the lower one is the header.
        following = levels.masked(rows[i + 1] if i + 1 < len(rows) else row, labels)
        score = (named, not row.comment, not any(numbers), any(map(is_number, following.cells)))
        if score > best_score or (named and score == best_score and not any(numbers)):
            best, best_score = i, score
    return best
