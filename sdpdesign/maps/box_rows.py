"""How a table of boxes spells its columns, its exact ends and the hash that closes each row."""

import hashlib
from collections.abc import Iterable, Sequence

from flint import fmpq

from sdpdesign.results.region import Sides

MARK_LENGTH = 21


def columns(names: Sequence[str]) -> list[str]:
    return [*(f"{name}_{end}" for name in names for end in ("lo", "hi")), "verdict", "reason", "proof", "hash"]


def write_sides(sides: Sides) -> list[list[str]]:
    return [[str(lo), str(hi)] for lo, hi in sides]


def read_sides(texts: Iterable[Sequence[str]]) -> Sides:
    return tuple((fmpq(lo), fmpq(hi)) for lo, hi in texts)


def mark(fingerprint: str, content: bytes) -> bytes:
    """It starts with a letter, so that a spreadsheet never takes it for a number."""
    digest = hashlib.sha256(fingerprint.encode() + b"\n" + content).hexdigest()
    return f"p{digest}"[:MARK_LENGTH].encode()
