"""A map on disk: a plain CSV file that grows row by row, and a summary beside it in MAP.csv.json."""

import contextlib
import csv
import io
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from sdpdesign.errors import InputError
from sdpdesign.files.locks import sole_writer
from sdpdesign.files.output import as_text, check_writable, unwritable, write_whole
from sdpdesign.files.text import FilePath, read_text
from sdpdesign.maps.cells import Row
from sdpdesign.maps.plan import COLUMNS, Plan

FORMAT, VERSION = "sdpdesign-map", 1
MAX_LINE = 100_000
MAX_SUMMARY_BYTES = 200_000_000


class MapFile:
    """Rows are written in the order of the cells, so the whole rows in the file say how far the scan has come."""

    def __init__(self, path: FilePath, plan: Plan) -> None:
        self.path, self.plan, self.columns, self.done = path, plan, [*plan.names, *COLUMNS], 0

    @contextlib.contextmanager
    def opened(self, overwrite: bool) -> Iterator["MapFile"]:
        check_writable(self.path)
        if os.path.exists(self.path) and not os.path.isfile(self.path):
            raise InputError(f"{self.path} is no regular file, so a scan could not resume from it. Choose another.")
        if not overwrite and os.path.exists(summary_path(self.path)) and read_summary(self.path) is None:
            raise self._foreign(f"{summary_path(self.path)}, where its summary would go, is another file")
        try:
            file = open(self.path, "a+b", buffering=0)  # noqa: SIM115 - closed by the block below
        except OSError as error:
            raise unwritable(self.path, error) from None
        taken = InputError(f"another scan is writing {self.path}. Wait for it, or choose another file.")
        with file, sole_writer(file, taken):
            self._file = file
            kept = 0 if overwrite else self._whole_rows()
            if kept < os.fstat(file.fileno()).st_size:
                file.truncate(kept)
            if not kept:
                self._write(_lines([self.columns]))
            yield self

    def append(self, rows: Sequence[Row]) -> None:
        self._write(_lines([row.get(column) for column in self.columns] for row in rows))
        self.done += len(rows)

    def _write(self, data: bytes) -> None:
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise InputError(
                f"cannot write {self.path}: {error.strerror}.\nMake room, and the same command will resume."
            ) from None

    def _whole_rows(self) -> int:
        """Counts this scan's rows, and returns their length in bytes. What follows them is a row that was cut off."""
        header, mark = _lines([self.columns]), f",{self.plan.fingerprint}".encode()
        with open(self.path, "rb") as file:
            first = file.readline(MAX_LINE)
            if first.replace(b"\r\n", b"\n") != header:
                if header.startswith(first):
                    return 0
                raise self._foreign("its header is not this scan's, or another program saved it again")
            length = len(first)
            while (line := file.readline(MAX_LINE)).endswith(b"\n"):
                if mark not in line and not self.done:
                    raise self._foreign("it holds another scan, with a different problem, ranges or options")
                if not (line.rstrip().endswith(mark) and self._is_next(line)):
                    raise self._misplaced()
                length, self.done = length + len(line), self.done + 1
        if not self._is_cut_off(line, mark):
            raise self._misplaced()
        return length

    def _next_cell(self) -> bytes:
        """How the next row starts."""
        return _lines([self.plan.values(self.done)])[:-1] + b","

    def _is_next(self, line: bytes) -> bool:
        return self.done < self.plan.size and line.startswith(self._next_cell())

    def _is_cut_off(self, tail: bytes, mark: bytes) -> bool:
        """Whether what follows the last line end is at most the start of the next row, and so may be dropped."""
        if len(tail) == MAX_LINE:
            return False
        tail = tail.rstrip(b"\0\r")  # A power cut can leave zeros.
        if not tail:
            return True
        if self.done == self.plan.size or tail.partition(mark)[2]:
            return False
        return self._is_next(tail) or self._next_cell().startswith(tail)

    def _misplaced(self) -> InputError:
        return self._foreign(f"its row {self.done + 2} is not as this scan writes it, so it was sorted or edited")

    def _foreign(self, why: str) -> InputError:
        return InputError(
            f"{self.path} was left as it is: {why}.\nChoose another file, or ask to overwrite it (--overwrite)."
        )


def _lines(rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [as_text(x) if isinstance(x, str) else x for x in row] for row in rows
    )
    return text.getvalue().encode()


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
