"""Writing a file whole or not at all, and keeping a user's text as text in a spreadsheet."""

import contextlib
import errno
import os
import re
import secrets
import stat
import sys

from sdpdesign.errors import InputError
from sdpdesign.files.text import FilePath, file_name

_FORMULA = re.compile(r"[\t\r\n]|\s*[-=+@＝＋－＠]")
_SIGNED_NUMBER = re.compile(r"[-+]([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


def as_text(cell: str) -> str:
    """The CSV cell, with an apostrophe in front if a spreadsheet would run it as a formula."""
    return f"'{cell}" if _FORMULA.match(cell) and not _SIGNED_NUMBER.fullmatch(cell) else cell


def check_writable(path: FilePath) -> None:
    """Refuse a path that `write_whole` could not write, so that no long computation is spent on it."""
    name = file_name(path)
    if os.path.isdir(name) or name.endswith(("/", os.sep)):
        raise InputError(f"cannot write {path}: it names a folder.\nAdd a file name.")
    try:
        status = _status(path)
    except OSError as error:
        raise unwritable(path, error) from None
    if status and _standard_stream(status):
        return
    if status and not os.access(path, os.W_OK):
        raise InputError(f"cannot write {path}: the file is read-only.\nChoose another name, or allow writing to it.")
    if status and not stat.S_ISREG(status.st_mode):
        return
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(folder):
        raise InputError(f"cannot write {path}: the folder {folder} does not exist.\nCreate it, or choose another.")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"cannot write {path}: the folder {folder} is read-only.\nChoose another folder.")


def write_whole(path: FilePath, data: bytes) -> None:
    """Make `data` the content of the file. If that fails, the file stays as it was."""
    check_writable(path)
    try:
        status = _status(path)
        if status and (descriptor := _standard_stream(status)):
            # Where the shell has redirected the stream to a file, replacing that file would lose the rest.
            (sys.stdout if descriptor == 1 else sys.stderr).flush()
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(data)
        elif status and not stat.S_ISREG(status.st_mode):
            with open(path, "wb") as device:
                device.write(data)
        else:
            _replace(os.path.realpath(path), data, status)
    except OSError as error:
        raise unwritable(path, error) from None


def unwritable(path: FilePath, error: OSError) -> InputError:
    """The error for a write that the system refused."""
    full = error.errno in (errno.ENOSPC, errno.EDQUOT)
    way_out = "Free some space" if full else "Close any program that has it open"
    return InputError(f"cannot write {path}: {error.strerror or error}.\n{way_out}, or choose another path.")


def _replace(target: str, data: bytes, old: os.stat_result | None) -> None:
    # Not tempfile, whose files only their owner may read.
    draft = os.path.join(os.path.dirname(target), f".sdpdesign-{secrets.token_hex(8)}.tmp")
    try:
        with open(draft, "xb") as file:
            if old:
                with contextlib.suppress(OSError):  # Some file systems have no permissions.
                    os.chmod(draft, stat.S_IMODE(old.st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        with contextlib.suppress(OSError):
            os.unlink(draft)


def _status(path: FilePath) -> os.stat_result | None:
    try:
        return os.stat(path)
    except FileNotFoundError:
        return None


def _standard_stream(status: os.stat_result) -> int | None:
    """The descriptor of standard output or standard error, if this file is one of them."""
    for descriptor in (1, 2):
        with contextlib.suppress(OSError):
            if status.st_ino and os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    return None
