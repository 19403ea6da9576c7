"""Keeping a second writer away from a file. The system releases the lock when the process ends, however it ends."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterator
from typing import BinaryIO

# Windows keeps even readers out of a locked range, so the lock is on a byte that no file of ours reaches.
_FAR_BYTE = 1 << 40


@contextlib.contextmanager
def sole_writer(file: BinaryIO, taken: Exception) -> Iterator[None]:
    """Holds the lock on an open file, or raises `taken` if another has it. Readers are not kept out."""
    try:
        _set_lock(file, held=True)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise taken from None
        # Otherwise the file system has no locks, as on some networks.
    try:
        yield
    finally:
        with contextlib.suppress(OSError):  # Closing the file releases it too, though on Windows not at once.
            _set_lock(file, held=False)


def _set_lock(file: BinaryIO, held: bool) -> None:
    descriptor = file.fileno()
    if sys.platform == "win32":
        import msvcrt

        position = os.lseek(descriptor, 0, os.SEEK_CUR)
        os.lseek(descriptor, _FAR_BYTE, os.SEEK_SET)
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK if held else msvcrt.LK_UNLCK, 1)
        finally:
            os.lseek(descriptor, position, os.SEEK_SET)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if held else fcntl.LOCK_UN)
