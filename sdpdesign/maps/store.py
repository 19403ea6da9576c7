"""A map on disk: a plain CSV file that grows row by row, and a summary beside it in MAP.csv.json."""

import contextlib
import json
import os
from collections.abc import Iterator, Sequence
from typing import Any, Self

from sdpdesign.errors import InputError
from sdpdesign.files.growing import GrowingFile, lines
from sdpdesign.files.output import check_writable, write_whole
from sdpdesign.files.text import FilePath, read_text
from sdpdesign.maps.cells import Row
from sdpdesign.maps.plan import COLUMNS, Plan

FORMAT, VERSION = "sdpdesign-map", 1
MAX_SUMMARY_BYTES = 200_000_000


class MapFile(GrowingFile):
    """Rows are written in the order of the cells, so the whole rows in the file say how far the scan has come."""

    def __init__(self, path: FilePath, plan: Plan) -> None:
        super().__init__(path, [*plan.names, *COLUMNS], "scan")
        self.plan = plan
        self.done = 0
        self._mark = f",{plan.fingerprint}".encode()

    @contextlib.contextmanager
    def opened(self, overwrite: bool) -> Iterator[Self]:
        check_writable(self.path)
        if not overwrite and os.path.exists(summary_path(self.path)) and read_summary(self.path) is None:
            raise self.foreign(f"{summary_path(self.path)}, where its summary would go, is another file")
        with super().opened(overwrite):
            yield self

    def append(self, rows: Sequence[Row]) -> None:
        self.write(lines([row.get(column) for column in self.columns] for row in rows))
        self.done += len(rows)

    def take_up(self, line: bytes) -> None:
        if self._mark not in line and not self.done:
            raise self.foreign("it holds another scan, with a different problem, ranges or options")
        if not (line.endswith(self._mark) and self._is_next(line)):
            raise self._misplaced()
        self.done += 1

    def check_end(self, tail: bytes) -> None:
        if tail and not self._starts_next_row(tail):
            raise self._misplaced()

    def _next_cell(self) -> bytes:
        """How the next row starts."""
        return lines([self.plan.values(self.done)])[:-1] + b","

    def _is_next(self, line: bytes) -> bool:
        return self.done < self.plan.size and line.startswith(self._next_cell())

    def _starts_next_row(self, tail: bytes) -> bool:
        if self.done == self.plan.size or tail.partition(self._mark)[2]:
            return False
        return self._is_next(tail) or self._next_cell().startswith(tail)

    def _misplaced(self) -> InputError:
        return self.foreign(f"its row {self.done + 2} is not as this scan writes it, so it was sorted or edited")


def summary_path(path: FilePath) -> str:
    return f"{os.fspath(path)}.json"


def write_summary(path: FilePath, plan: Plan, proved: bool | None, summary: dict[str, Any]) -> None:
    """`proved` is None until the scan has finished."""
    head = {
        "format": FORMAT,
        "version": VERSION,
        "scan": plan.fingerprint,
        "problem": repr(plan.problem),
        "prove": proved,
    }
    write_whole(summary_path(path), (json.dumps(head | summary) + "\n").encode())


def read_summary(path: FilePath) -> dict[str, Any] | None:
    """None if there is none in this format."""
    try:
        data = json.loads(read_text(summary_path(path), MAX_SUMMARY_BYTES))
    except (ValueError, RecursionError):
        return None
    return data if isinstance(data, dict) and (data.get("format"), data.get("version")) == (FORMAT, VERSION) else None
