"""Standard output and standard error, which may be closed, full, in a legacy code page, or shared with a solver."""

import contextlib
import errno
import io
import os
import sys
from collections.abc import Iterator
from typing import Any, TextIO

from sdpdesign.symbols import SPELL_OUT

STDOUT = 1
STDERR = 2


class Guarded:
    """A text stream that keeps its failure instead of raising it. Typer and Rich would turn that into status 1."""

    def __init__(self, stream: TextIO | None, descriptor: int) -> None:
        self.failure: OSError | None = None
        self._closed_at_start = stream is None
        self._stream = stream or io.StringIO()
        _reserve(descriptor)
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELL_OUT)

    def write(self, text: str) -> int:
        with self._keeping_failure():
            self._stream.write(text)
            if text and self._closed_at_start:
                raise OSError(errno.EBADF, "it is closed")
        return len(text)

    def flush(self) -> None:
        with self._keeping_failure():
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        if name == "buffer":  # Click would write to it, past the guard and the error handler
            raise AttributeError(name)
        return getattr(self._stream, name)

    @contextlib.contextmanager
    def _keeping_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error
            with contextlib.suppress(OSError):
                _discard(self._stream.fileno())  # or Python's own flush at exit would fail again


@contextlib.contextmanager
def guarded_streams() -> Iterator[tuple[Guarded, Guarded]]:
    """Guards standard output and standard error for the length of a command."""
    out: Any = Guarded(sys.stdout, STDOUT)
    err: Any = Guarded(sys.stderr, STDERR)
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        yield out, err


@contextlib.contextmanager
def stdout_silenced() -> Iterator[None]:
    """Drops what a solver prints, from Python, C or Rust, here or in a worker process that is started meanwhile.

    This holds for every thread, so it is for the command line to do, and not for the library.
    """
    _flush_every_buffer()
    original = os.dup(STDOUT)
    try:
        _discard(STDOUT)
        with contextlib.redirect_stdout(io.StringIO()):
            yield
    finally:
        _flush_every_buffer()
        os.dup2(original, STDOUT)
        os.close(original)


def _flush_every_buffer() -> None:
    sys.stdout.flush()
    with contextlib.suppress(ImportError, OSError):
        import ctypes

        c_library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
        c_library.fflush(None)


def _discard(descriptor: int) -> None:
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), descriptor)


def _reserve(descriptor: int) -> None:
    """Fills a closed descriptor with one that refuses writes. The next file to be opened would get it otherwise."""
    with contextlib.suppress(OSError):
        os.fstat(descriptor)
        return
    reading, writing = os.pipe()
    os.close(writing)
    if reading != descriptor:
        os.dup2(reading, descriptor)
        os.close(reading)
    os.set_inheritable(descriptor, True)
