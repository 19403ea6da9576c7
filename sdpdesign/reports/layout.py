"""Paragraphs, columns and percentages."""

import textwrap
from collections.abc import Sequence
from decimal import Context, Decimal
from itertools import zip_longest

WIDTH = 100
GUTTER = 6


def indented(text: str) -> str:
    return textwrap.indent(text, "  ")


def wrapped(text: str) -> str:
    return textwrap.fill(text, WIDTH, break_on_hyphens=False)


def right_aligned(columns: Sequence[Sequence[str]]) -> str:
    padded = []
    for column in columns:
        width = max(map(len, column))
        padded.append([cell.rjust(width) for cell in column])
    return "\n".join("  ".join(row) for row in zip(*padded, strict=True))


def side_by_side(blocks: Sequence[Sequence[str]]) -> str:
    """Blocks of lines, each in a column as wide as the first needs."""
    width = max(map(len, blocks[0])) + GUTTER
    rows = ("".join(cell.ljust(width) for cell in row) for row in zip_longest(*blocks, fillvalue=""))
    return "\n".join(row.rstrip() for row in rows)


def percent(share: float, digits: int, rounding: str) -> str:
    """To so many significant digits, rounded in the given direction."""
    rounded = Context(digits, rounding).multiply(Decimal(repr(share)), 100)
    return f"{float(rounded):.{max(digits, 3)}g} %"
