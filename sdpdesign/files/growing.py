"""A CSV file that one process appends rows to, and that the same command takes up again after any kind of stop."""

import contextlib
import csv
import io
import os
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Self

from sdpdesign.errors import InputError
from sdpdesign.files.locks import sole_writer
from sdpdesign.files.output import as_text, check_writable, unwritable
from sdpdesign.files.text import FilePath

MAX_LINE = 100_000


class GrowingFile:
    """A subclass says which rows are its own. A file that holds anything else is left as it is."""

    def __init__(self, path: FilePath, columns: Sequence[str], work: str) -> None:
        self.path = path
        self.columns = columns
        self.work = work  # what a message calls the computation, such as "scan"

    def take_up(self, line: bytes) -> None:
        """Counts the next whole row as done, or raises `foreign`. The line comes without its end."""
        raise NotImplementedError

    def check_end(self, tail: bytes) -> None:
        """Raises `foreign` unless what follows the last line end, if anything does, is the start of a row."""
        raise NotImplementedError

    @contextlib.contextmanager
    def opened(self, overwrite: bool) -> Iterator[Self]:
        check_writable(self.path)
        if os.path.exists(self.path) and not os.path.isfile(self.path):
            raise InputError(
                f"{self.path} is no regular file, so a {self.work} could not resume from it. Choose another."
            )
        try:
            file = open(self.path, "a+b", buffering=0)  # noqa: SIM115 - closed by the block below
        except OSError as error:
            raise unwritable(self.path, error) from None
        taken = InputError(f"another {self.work} is writing {self.path}. Wait for it, or choose another file.")
        with file, sole_writer(file, taken):
            self._file = file
            kept = 0 if overwrite else self._whole_rows()
            if kept < os.fstat(file.fileno()).st_size:
                file.truncate(kept)
            if not kept:
                self.write(lines([self.columns]))
            yield self

    def write(self, data: bytes) -> None:
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise InputError(
                f"cannot write {self.path}: {error.strerror}.\nMake room, and the same command will resume."
            ) from None

    def foreign(self, why: str) -> InputError:
        return InputError(
            f"{self.path} was left as it is: {why}.\nChoose another file, or ask to overwrite it (--overwrite)."
        )

    def _whole_rows(self) -> int:
        """Takes up the whole rows, and returns their length in bytes. What follows them is a row that was cut off."""
        header = lines([self.columns])
        with open(self.path, "rb") as file:
            first = file.readline(MAX_LINE)
            if first.replace(b"\r\n", b"\n") != header:
                if header.startswith(first):
                    return 0
                raise self.foreign(f"its header is not this {self.work}'s, or another program saved it again")
            length = len(first)
            while (line := file.readline(MAX_LINE)).endswith(b"\n"):
                self.take_up(line.rstrip())
                length += len(line)
        if len(line) == MAX_LINE:
            raise self.foreign(f"it has a line that is longer than any that a {self.work} writes")
        self.check_end(line.rstrip(b"\0\r"))  # A power cut can leave zeros.
        return length


def lines(rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [as_text(x) if isinstance(x, str) else x for x in row] for row in rows
    )
    return text.getvalue().encode()
