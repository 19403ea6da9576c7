"""What a report is made of. Its wording is put into these once: `str` gives the text, and `pages` the HTML."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from sdpdesign.reports.layout import indented, right_aligned, side_by_side, wrapped


@dataclass(frozen=True)
class Line:
    """Its `role` is empty, problem, remark, a verdict such as optimal, or finding: an answer that is no yes or no."""

    text: str
    role: str = ""
    wraps: bool = False

    def __str__(self) -> str:
        return wrapped(self.text) if self.wraps else self.text


def on_problem(text: str) -> Line:
    return Line(text, "problem", wraps=True)


def remark(text: str) -> Line:
    return Line(text, "remark", wraps=True)


@dataclass(frozen=True)
class Table:
    """Each column starts with its heading."""

    columns: Sequence[Sequence[str]]

    def __str__(self) -> str:
        return right_aligned(self.columns)


@dataclass(frozen=True)
class Beside:
    """Tables next to each other, each between its title and its footer."""

    sides: Sequence[tuple[str, Table, str]]

    def __str__(self) -> str:
        tables = [str(table).splitlines() for _, table, _ in self.sides]
        longest = max(map(len, tables))
        pairs = zip(self.sides, tables, strict=True)
        return side_by_side([[title, *rows, *[""] * (longest - len(rows)), end] for (title, _, end), rows in pairs])


@dataclass(frozen=True)
class Pairs:
    """Names, each with its text. The names take at least `width` characters."""

    rows: Sequence[tuple[str, str]]
    width: int = 0

    def __str__(self) -> str:
        width = max([self.width, *(len(name) + 2 for name, _ in self.rows)])
        return "\n".join(f"{name:<{width}}{text}" for name, text in self.rows)


@dataclass(frozen=True)
class Verbatim:
    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Paragraph:
    """Blocks with no blank line between them."""

    blocks: Sequence["Block"]
    inset: bool = False

    def __str__(self) -> str:
        lines = "\n".join(map(str, self.blocks))
        return indented(lines) if self.inset else lines


Block = Line | Table | Beside | Pairs | Verbatim | Paragraph


def paragraph(*blocks: Block | str, inset: bool = False) -> Paragraph:
    return Paragraph([Line(block) if isinstance(block, str) else block for block in blocks], inset)


def inset(*blocks: Block | str) -> Paragraph:
    return paragraph(*blocks, inset=True)


def text(report: Iterable[Paragraph]) -> str:
    return "\n\n".join(str(part) for part in report if part.blocks)
