"""What `solve` and `certify` return: frozen dataclasses that mirror the JSON and print as a report."""

import dataclasses
import json
import math
import textwrap
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any

from sdpdesign import tolerances
from sdpdesign.errors import NumericalError, counted
from sdpdesign.files.output import write_whole
from sdpdesign.files.text import FilePath
from sdpdesign.problem.design import Design
from sdpdesign.problem.problem import Problem

VALUES = {
    "E": "least eigenvalue",
    "c": "variance",
    "A": "sum of variances",
    "I": "average variance",
    "D": "log determinant",
}
WIDTH = 100


def optional(default: Any = None) -> Any:
    """A field that JSON leaves out while it has its default."""
    return field(default=default, metadata={"optional": True})


def internal() -> Any:
    """A field for Python only."""
    return field(default=None, repr=False, compare=False)


class Result:
    def to_dict(self) -> dict[str, Any]:
        """The result as it appears in JSON, where an infinite number is null."""
        data = {}
        for entry in dataclasses.fields(self):  # type: ignore[arg-type]
            value = getattr(self, entry.name)
            if entry.repr and not (entry.metadata.get("optional") and value == entry.default):
                data[entry.name] = _plain(value)
        return data

    def __getitem__(self, key: str) -> Any:
        """A field by its JSON key."""
        return vars(self)[key]

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def _plain(value: Any) -> Any:
    if isinstance(value, Result | Design):
        return value.to_dict()
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@dataclass(frozen=True)
class Efficiency(Result):
    """An enclosure, on the scale of run counts."""

    lower: float
    upper: float

    def __str__(self) -> str:
        """Never rounded up to 100 %, and never narrower than it is."""
        middle = (self.lower + self.upper) / 2
        if self.upper == 1 and self.lower > 0.9999:
            return f"at least {_percent(self.lower, 10, ROUND_FLOOR)}"
        if self.upper - self.lower <= 1e-6 * middle and self.upper < 1:
            return f"{100 * middle:.{max(4, 2 - math.floor(math.log10(1 - self.upper)))}g} %"
        if self.upper < 1e-12:
            return f"at most {_percent(self.upper, 1, ROUND_CEILING)}" if self.upper >= tolerances.NIL else "nil"
        return f"between {_percent(self.lower, 8, ROUND_FLOOR)} and {_percent(self.upper, 8, ROUND_CEILING)}"


def _percent(share: float, digits: int, rounding: str) -> str:
    return f"{float(Context(digits, rounding).multiply(Decimal(repr(share)), 100)):.{max(digits, 3)}g} %"


@dataclass(frozen=True)
class ExactDesign(Result):
    """Whole runs. `efficiency` is numerical, and relative to the approximate optimum."""

    factors: tuple[str, ...]
    points: tuple[tuple[float, ...], ...]
    counts: tuple[int, ...]
    efficiency: float

    @property
    def design(self) -> Design:
        return Design(self.points, factors=self.factors, counts=self.counts)

    def __str__(self) -> str:
        share = (
            Efficiency(self.efficiency, self.efficiency) if self.efficiency < 1 - tolerances.LEAST_VERDICT else "100 %"
        )
        return (
            f"A plan for {counted(sum(self.counts), 'run')} has {share} of the optimum's efficiency. "
            f"A better plan of that size may exist.\n\n{indented(self.design)}"
        )


@dataclass(frozen=True)
class Assessment(Result):
    """A design, and how good it is. docs/reference.md describes each field."""

    criterion: str
    design: Design
    value: float
    efficiency: Efficiency
    verdict: str
    rigor: str
    singular: bool
    reason: str | None = optional()
    at_infinity: bool = optional(False)
    notes: tuple[str, ...] = optional(())
    rows: tuple[int, ...] | None = optional()
    better: Design | None = optional()
    runs_factor: float | None = optional()
    extra_runs: int | None = optional()
    repaired: "Assessment | None" = optional()
    exact: ExactDesign | None = optional()
    problem: Problem = internal()
    witness: tuple[tuple[Decimal, ...], ...] = internal()  # Z, with the digits that its cancellation needs
    certificate: dict[str, Any] | None = internal()

    def save_certificate(self, path: FilePath) -> None:
        """Writes the certificate that the checker accepted."""
        if self.certificate is None:
            raise NumericalError(f"there is no certificate to save: {self.reason}.")
        lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in self.certificate.items()]
        write_whole(path, ("{\n" + ",\n".join(lines) + "\n}\n").encode())

    def headline(self, subject: str = "The design") -> str:
        claim = {"optimal": "is", "suboptimal": "is not", "undecided": "may or may not be"}[self.verdict]
        return f"{subject} {claim} {self.criterion}-optimal: its efficiency is {self.efficiency} ({self.rigor})."

    def remarks(self) -> list[str]:
        label = (
            "Undecided" if self.verdict == "undecided" else "Not proved" if self.rigor != "proved" else "No lower bound"
        )
        return [wrapped(text) for text in (*([f"{label}: {self.reason}."] if self.reason else []), *self.notes)]

    def __str__(self) -> str:
        parts = ["\n".join([self.headline(), *self.remarks()]), indented(self.design)]
        parts.append(f"  {VALUES[self.criterion]}: {self.value:.10g}" + (" (singular design)" if self.singular else ""))
        if self.repaired is not None:
            parts += [self.repaired.headline("The repaired design"), indented(self.repaired.design)]
        if self.better is not None:
            cost = (
                "" if self.runs_factor is None else f" To match it, yours needs {self.runs_factor:.7g} times the runs"
            )
            extra = "" if self.extra_runs is None else f": {self.extra_runs} more"
            parts += [f"This design is better.{cost}{extra}{'.' if cost else ''}", indented(self.better)]
        return "\n\n".join([*parts, *([str(self.exact)] if self.exact else [])])


def indented(text: object) -> str:
    return textwrap.indent(str(text), "  ")


def wrapped(text: str) -> str:
    return textwrap.fill(text, WIDTH, break_on_hyphens=False)
