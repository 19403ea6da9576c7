"""A table of boxes for its figure, as `prove` wrote it or as pandas, R or a spreadsheet saved it again."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, pairwise
from typing import Any

from flint import fmpq

from sdpdesign.errors import InputError, shown
from sdpdesign.files.streaming import Stream, streamed
from sdpdesign.files.text import FilePath
from sdpdesign.maps.box_rows import MARK_LENGTH, read_sides
from sdpdesign.maps.reading import NOT_APPLICABLE, is_map_header
from sdpdesign.problem import formulas
from sdpdesign.problem.tabular import cells, layout
from sdpdesign.problem.tabular.cells import Row
from sdpdesign.problem.tabular.headings import key
from sdpdesign.problem.tabular.layout import Table
from sdpdesign.results.region import VERDICTS, ProvedBox, ProvedRegion, Sides, in_doubles, shares_by_verdict

Ends = dict[str, tuple[int, int]]  # for each name, the columns of its two ends


def load_boxes(path: FilePath) -> ProvedRegion | None:
    """The boxes as the table has them, or None if it is no table of boxes. Nothing is verified, so none is proved."""
    with streamed(path, lambda row: is_map_header(row) or _is_box_header(row), cut_off=True) as stream:
        if stream is None or is_map_header(Row(0, list(stream.table.names))):
            return None
        table = stream.table
        ends = _ends(table.names)
        table.notation.observe(row.at(column) for row in stream.sample for column in chain(*ends.values()))
        boxes = tuple(_box(table, row, ends) for row in _whole_rows(stream))
    if not boxes:
        raise InputError(f"{path} has no boxes yet. Run its proof again.")
    criterion, stated = _as_stated(stream, boxes[0])
    region = _hull([stated, *(box.exact for box in boxes)])
    shares = shares_by_verdict(boxes, region)
    return ProvedRegion("undecided", "numerical", criterion, in_doubles(list(ends), region), shares, boxes, region)


def _is_box_header(row: Row) -> bool:
    headings = [str(cell) for cell in row.cells]
    return "verdict" in map(key, headings) and bool(_ends(headings))


def _ends(headings: Sequence[str]) -> Ends:
    names = [heading.removesuffix("_lo") for heading in headings if heading.endswith("_lo")]
    return {
        name: (headings.index(f"{name}_lo"), headings.index(f"{name}_hi"))
        for name in names
        if name and f"{name}_hi" in headings
    }


def _text(table: Table, row: Row, heading: str) -> str | None:
    """The row's cell under that heading, or None if the table has no such column."""
    columns = [column for column, name in enumerate(table.names) if name.casefold() == heading]
    return str(row.at(columns[0])) if columns else None


def _whole_rows(stream: Stream) -> Iterator[Row]:
    """Without remarks and totals, and without a last row that was cut off."""
    rows = (row for row in stream.rows if any(map(cells.is_number, row.cells)) and not layout.is_total(row))
    for row, following in pairwise(chain(rows, [None])):
        assert row is not None
        mark = _text(stream.table, row, "hash")
        if following is not None or mark is None or len(mark) >= MARK_LENGTH:
            yield row


def _box(table: Table, row: Row, ends: Ends) -> ProvedBox:
    over = {name: (table.number(row, lo), table.number(row, hi)) for name, (lo, hi) in ends.items()}
    for name, (lo, hi) in over.items():
        if lo > hi:
            raise table.error(row, f"{shown(name)} ends below its start.\nRestore or delete the row.")
    verdict = (_text(table, row, "verdict") or "").lower()
    if verdict not in VERDICTS:
        raise table.error(row, f"{cells.shown(verdict)} is no verdict.\nWrite one of {', '.join(VERDICTS)}.")
    reason = _text(table, row, "reason")
    sides = tuple((_decimal(lo), _decimal(hi)) for lo, hi in over.values())
    return ProvedBox(over, verdict, None if reason in NOT_APPLICABLE else reason, sides)


def _decimal(x: float) -> fmpq:
    return formulas.exact(x, {}, "an end")


def _as_stated(stream: Stream, first: ProvedBox) -> tuple[str | None, Sides]:
    """The criterion and the whole region, which each row repeats. Without that column, the boxes must tell."""
    for row in stream.sample[:1]:
        with suppress(ValueError, LookupError, TypeError, ArithmeticError, RecursionError):
            proof: dict[str, Any] = json.loads(_text(stream.table, row, "proof") or "")
            if proof["criterion"] in ("E", "c"):
                return proof["criterion"], read_sides(proof["region"][name] for name in first.over)
    return None, first.exact


def _hull(boxes: Sequence[Sides]) -> Sides:
    hull = tuple((min(lo for lo, _ in sides), max(hi for _, hi in sides)) for sides in zip(*boxes, strict=True))
    if any(lo == hi for lo, hi in hull):
        raise InputError("the boxes have no width. Save the table with all the digits of their ends.")
    return hull
