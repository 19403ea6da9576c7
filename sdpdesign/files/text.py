"""Reading a file's bytes, and its text in whichever encoding it was saved."""

import codecs
import contextlib
import io
import os
import stat
from collections.abc import Iterator

from sdpdesign.errors import InputError, expect, shown

FilePath = str | os.PathLike[str]

MAX_DESIGN_BYTES = 50_000_000  # of a design or a sheet

_CHUNK = 1 << 20
_SNIFFED = 4096  # bytes that show the encoding
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROLS = [chr(code) for code in range(32) if chr(code) not in "\t\n\v\f\r"]
_BINARY = ("PK\x03\x04", "%PDF-")


def file_name(path: FilePath) -> str:
    expect(path, str | os.PathLike, "the path of a file")
    if "\0" in (name := os.fspath(path)) or not name:
        raise InputError(f"{shown(name)} is not a file name. Give the path of a file.")
    return name


@contextlib.contextmanager
def opened(path: FilePath) -> Iterator[io.BufferedReader]:
    """The file or pipe, open for reading. A failure to open or to read it is an InputError."""
    file_name(path)
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder, not a file.\nName a file inside it.")
    try:
        with open(path, "rb") as file:
            yield file
    except FileNotFoundError:
        raise InputError(f"{path} does not exist.\nCheck the file's name and folder.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.\nCheck its path and permissions.") from None


def read_bytes(path: FilePath, limit: int) -> bytes:
    """The content of a file or a pipe, which may be at most `limit` bytes long."""
    too_large = InputError(f"{path} is larger than the limit of {limit:,} bytes.\nCheck that it is the right file.")
    with opened(path) as file:
        status = os.fstat(file.fileno())
        size = status.st_size if stat.S_ISREG(status.st_mode) else 0
        if size > limit:
            raise too_large
        chunks, total = [], 0
        while chunk := file.read(min(max(size - total, _CHUNK), limit + 1 - total)):
            chunks.append(chunk)
            total += len(chunk)
            if total > limit:
                raise too_large
        return b"".join(chunks)


def stream_lines(file: io.BufferedReader, path: FilePath) -> Iterator[str]:
    """The lines that `decode` would give, without their ends, holding only a chunk of the file at a time."""
    known = _known_encoding(file.peek(_SNIFFED))
    # Latin-1 keeps every byte, so `decode` can still choose among the narrow encodings.
    with io.TextIOWrapper(file, known or "latin-1", errors="replace") as text:
        while chunk := text.read(_CHUNK) + text.readline(_CHUNK):
            chunk = chunk.rstrip("\0")  # A power cut can leave zeros at the end of a growing file.
            yield from decode(chunk.encode("utf-8" if known else "latin-1"), path).removesuffix("\n").split("\n")


def read_text(path: FilePath, limit: int) -> str:
    """The text of a file of at most `limit` bytes, with every line end as \\n."""
    return decode(read_bytes(path, limit), path)


def decode(data: bytes, path: FilePath) -> str:
    """The text in `data`: UTF-8, UTF-16 or UTF-32, or failing those a Western code page."""
    known = _known_encoding(data)
    for encoding in [known] if known else ["utf-8", "cp1252", "latin-1"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        # Some programs add a second byte-order mark, and DOS programs end a file with Ctrl-Z.
        text = text.lstrip("\ufeff").removesuffix("\x1a")
        if not text.startswith(_BINARY) and not any(control in text for control in _CONTROLS):
            return text.replace("\r\n", "\n").replace("\r", "\n")
        break
    raise InputError(f"{path} is not a text file, or it is damaged.\nSave it again as plain text in UTF-8.")


def _known_encoding(data: bytes) -> str | None:
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    return marked or _wide_encoding(data[:_SNIFFED])


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32 with no byte-order mark, which show in where the zero bytes lie."""
    if 0 not in start:
        return None
    if len(start) >= 4 and not any(start[3::4]) and start[2::4].count(0) > len(start) / 8:
        return "utf-32-le"
    if len(start) >= 4 and not any(start[0::4]) and start[1::4].count(0) > len(start) / 8:
        return "utf-32-be"
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) < len(start) / 8:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"
