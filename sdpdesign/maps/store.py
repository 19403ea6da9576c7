"""A map on disk: a plain CSV file that grows row by row, and a summary beside it in MAP.csv.json."""

import contextlib
import csv
import io
import json
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, BinaryIO

from sdpdesign.errors import InputError
from sdpdesign.files.output import as_text, check_writable, unwritable, write_whole
from sdpdesign.files.text import FilePath, read_text
from sdpdesign.maps.cells import Row
from sdpdesign.maps.plan import COLUMNS, Plan

FORMAT, VERSION = "sdpdesign-map", 1
TEXT_COLUMNS = ("verdict", "rigor", "reason", "lemma_2_3", "cross_check", "scan")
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
        with file:
            self._file = file
            _lock(file, self.path)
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
                raise self._foreign("its header is not this scan's")
            length = len(first)
            while (line := file.readline(MAX_LINE)).endswith(b"\n"):
                if not line.rstrip().endswith(mark):
                    raise self._foreign("it holds another scan, with a different problem, ranges or options")
                if self.done == self.plan.size or not line.startswith(
                    _lines([self.plan.values(self.done)])[:-1] + b","
                ):
                    raise self._foreign(f"its row {self.done + 2} is not the cell that belongs there")
                length, self.done = length + len(line), self.done + 1
        return length

    def _foreign(self, why: str) -> InputError:
        return InputError(
            f"{self.path} was left as it is: {why}.\nChoose another file, or ask to overwrite it (--overwrite)."
        )


def _lock(file: BinaryIO, path: FilePath) -> None:
    """The system releases the lock when the process ends, however it ends."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another scan is writing {path}. Wait for it, or choose another file.") from None
        except OSError:
            pass  # some network file systems have no locks


def _lines(rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [as_text(x) if isinstance(x, str) else x for x in row] for row in rows
    )
    return text.getvalue().encode()


def read_rows(path: FilePath) -> Iterator[Row]:
    """The whole rows of a map. An empty cell is None."""
    try:
        with open(path, encoding="utf-8-sig", newline="") as file:
            reader = csv.DictReader(file)
            if not set(COLUMNS) < set(reader.fieldnames or ()):
                raise InputError(f"{path} is no map: it lacks the columns that scan writes.")
            for row in reader:
                if row["scan"] and None not in row:
                    yield {key: None if not x else x if key in TEXT_COLUMNS else float(x) for key, x in row.items()}
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path} is not a map as scan wrote it: {error}.") from None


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
