"""What one cell of a table holds, and how the file that it is in writes its numbers."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from sdpdesign import errors


@dataclass(frozen=True)
class Unreadable:
    """A spreadsheet cell that should hold a value and does not. The reason includes the way out."""

    reason: str

    def __str__(self) -> str:
        return "?"


class Level(float):
    """A cell that has a number, and also a text by which it is a level: a label with its index, or a truth value."""

    text: str

    def __new__(cls, number: float, text: str = "") -> "Level":
        level = super().__new__(cls, number)
        level.text = text
        return level


# Text is stripped, and an empty cell is "". Only a spreadsheet has cells of the other two types.
Cell = str | float | Unreadable


class Row(NamedTuple):
    """A row that is not empty, without the empty cells at its end. `number` counts from 1, as an editor does."""

    number: int
    cells: list[Cell]
    quoted: bool = False  # It starts with a quotation mark, as R's row names do.
    comment: bool = False
    length: int | None = None  # In a text file, the number of cells with the empty ones.
    mark: str = ""  # What made it a comment, and was taken off.

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


class CellError(ValueError):
    """Why a cell is no number, and the way out. The table adds where the cell is."""


# Not NFKC, which would turn 10² into 102.
_SIGNS = str.maketrans("−–‐‑‒﹣－＋⁄．０１２３４５６７８９", "-------+/.0123456789", "\u200b\u200e\ufeff")
_PLAIN = re.compile(r"[-+]?(?:[0-9]+(?:([.,])[0-9]+|\.)?|([.,])[0-9]+)(?:[eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,'’ \xa0\u2009\u202f])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]+)?")
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_FRACTION = re.compile(r"([-+]?[0-9]{1,18}) ?/ ?([0-9]{1,18})")
_VULGAR = re.compile("[¼-¾⅐-⅞]")
_NUMBER_START = re.compile(r"[-+<>~=]? ?[.,]?[0-9]")
_MISSING = re.compile(r"(?i:nan|n/a|null|[-+]?inf(inity)?)|NA|None|[-?∞]|#[A-Z/0]{3,}[!?]?")
_OTHER = {".": ",", ",": "."}
_SHORT = re.compile(r"[-+]?[0-9.,]{1,15}(?:[eE][-+]?[0-9]{1,2})?")  # Any 15 digits of this size survive a double.

# What a certificate allows a number.
_MAX_LENGTH = 20_000
_MAX_EXPONENT = 10_000


def is_percentage(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.endswith("%")


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number in some notation."""
    if not isinstance(cell, str):
        return isinstance(cell, float)
    text = _bare(cell)
    return any(form.fullmatch(text) for form in (_PLAIN, _GROUPED, _FRACTION, _VULGAR))


def is_value(cell: Cell) -> bool:
    """Whether the cell is a number, or stands for a missing one."""
    return not isinstance(cell, str) or is_number(cell) or bool(_MISSING.fullmatch(cell))


def is_missing(cell: Cell) -> bool:
    """Whether the cell is empty, or says that it has no finite value."""
    return isinstance(cell, str) and (not cell or bool(_MISSING.fullmatch(cell)))


def is_text(cell: Cell) -> bool:
    """Whether the cell holds words: it is not empty, no value, and no mistyped number such as `0.5x`."""
    return cell != "" and not is_value(cell) and not _NUMBER_START.match(_bare(str(cell)))


def whole_numbers(cells: Iterable[Cell]) -> list[int] | None:
    """The cells as integers, if all are written as whole numbers with no sign."""
    texts = [str(cell).removesuffix(".0") for cell in cells]
    return [*map(int, texts)] if all(text.isdecimal() and len(text) < 19 for text in texts) else None


def counts_rows(cells: Iterable[Cell]) -> bool:
    """Whether the cells run 1, 2, 3, … or 0, 1, 2, …"""
    numbers = whole_numbers(cells) or []
    return bool(numbers) and numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def hundredth(number: float) -> float:
    """The number with its decimal point moved two places, so that 33.3 gives exactly the float 0.333."""
    digits, _, exponent = repr(number).partition("e")
    return float(f"{digits}e{int(exponent or 0) - 2}")


def exact_text(cell: Cell, double: float) -> str | None:
    """The cell's value as `-1.5e-3` or `1/3`, or None if it is the shortest decimal of the double that it was read as.

    A spreadsheet's number is a double, however many digits the file spends on it.
    """
    if not isinstance(cell, str) or _SHORT.fullmatch(cell) or cell == repr(double):
        return None
    text = _bare(cell)
    if _VULGAR.fullmatch(text):
        text = _bare(unicodedata.normalize("NFKC", text))
    if fraction := _FRACTION.fullmatch(text):
        value = Fraction(int(fraction[1]), int(fraction[2]))
        return None if value == Fraction(repr(double)) else str(value)
    if _EITHER.fullmatch(text):
        return None
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    text = text.replace(",", ".").removeprefix("+").lower()
    digits, _, exponent = text.partition("e")
    if not digits.strip("-0."):
        return None
    if len(text) > _MAX_LENGTH or len(exponent) > 9 or abs(int(exponent or 0)) > _MAX_EXPONENT:
        raise CellError(f"{shown(cell)} is too long or too small to be kept exactly.\nRound it, or rescale the column.")
    return None if Decimal(text) == Decimal(repr(double)) else text


@dataclass
class Notation:
    """The marks that a file's numbers use. They decide whether `1,234` is a thousand times `1.234`."""

    delimiter: str
    decimal: set[str] = field(default_factory=set)
    grouping: set[str] = field(default_factory=set)

    def observe(self, cells: Iterable[Cell]) -> None:
        """Learn from the cells that can be read in only one way."""
        for cell in cells:
            if not isinstance(cell, str) or _EITHER.fullmatch(text := _bare(cell)):
                continue
            if plain := _PLAIN.fullmatch(text):
                self.decimal.update(plain[1] or plain[2] or "")
            elif grouped := _GROUPED.fullmatch(text):
                self.grouping.add(grouped[1])
                self.decimal.update(grouped[2] or _OTHER.get(grouped[1], ""))

    def is_decimal(self, mark: str) -> bool:
        """Whether `mark` is beyond doubt the decimal mark."""
        return (self.decimal or {"," if self.delimiter == ";" else "."}) == {mark}

    def number(self, cell: Cell) -> float:
        """The cell's finite value. A percent sign is left to the caller: `25%` gives 25."""
        if isinstance(cell, Unreadable):
            raise CellError(cell.reason)
        value = cell if isinstance(cell, float) else self._parse(cell)
        if not math.isfinite(value):
            raise CellError(f"{shown(cell)} is too large.\nRescale the column.")
        return value

    def _parse(self, cell: str) -> float:
        text = _bare(cell)
        if (either := _EITHER.fullmatch(text)) and not self.is_decimal(mark := either[1]):
            whole, decimal = text.replace(mark, ""), text.replace(mark, ".")
            if self.decimal == {_OTHER[mark]} and (mark in self.grouping or mark == self.delimiter):
                return float(whole)
            raise CellError(
                f"{shown(cell)} is ambiguous: its {shown(mark)} may mark thousands or decimals.\n"
                f"Write {whole} for the one, or {decimal}0 for the other."
            )
        if _PLAIN.fullmatch(text):
            return float(text.replace(",", "."))
        if grouped := _GROUPED.fullmatch(text):
            return float(text.replace(grouped[1], "").replace(",", "."))
        if (fraction := _FRACTION.fullmatch(text)) and int(fraction[2]):
            return int(fraction[1]) / int(fraction[2])
        if _VULGAR.fullmatch(text):
            return unicodedata.numeric(text)
        if not cell:
            raise CellError("the cell is empty.\nFill it in, or delete the row if it is a total or a remark.")
        raise CellError(
            f"{shown(cell)} is not a finite number.\n"
            "Write a plain number such as 0.25, or delete the row. A column of levels needs text in most rows."
        )


def shown(cell: Cell) -> str:
    """The cell as a message quotes it."""
    return errors.shown(str(cell), 40)


def _bare(cell: str) -> str:
    return (cell if cell.isascii() else cell.translate(_SIGNS)).removesuffix("%").rstrip()
