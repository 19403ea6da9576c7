"""What `scan` returns."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sdpdesign.problem import formulas
from sdpdesign.problem.problem import Problem
from sdpdesign.results.result import Result, internal, optional

if TYPE_CHECKING:
    from pandas import DataFrame

VERDICTS = ("coincides", "differs", "undecided", "no_candidate", "inadmissible")


@dataclass(frozen=True)
class Range(Result):
    name: str
    lo: float
    hi: float
    count: int
    log: bool = False

    def at(self, position: float) -> float:
        """The value at a position from 0 to count − 1. It is as short a decimal as the range allows."""
        share = position / max(1, self.count - 1)
        if share in (0, 1):
            return self.hi if share else self.lo
        if self.log:
            value = math.copysign(
                math.exp((1 - share) * math.log(abs(self.lo)) + share * math.log(abs(self.hi))), self.lo
            )
            return float(f"{value:.{12 if abs(self.hi / self.lo - 1) > 1e-3 else 16}e}")
        lo, hi = (formulas.exact(end, {}, self.name) for end in (self.lo, self.hi))
        return formulas.double(lo + (hi - lo) * formulas.exact(position, {}, self.name) / (self.count - 1))


@dataclass(frozen=True)
class Side(Result):
    at: float
    verdict: str
    rigor: str


@dataclass(frozen=True)
class Boundary(Result):
    """`at` is numerical. `proved` says that the two sides have different verdicts, and that both are proved."""

    at: float
    below: Side
    above: Side
    proved: bool
    reason: str | None


@dataclass(frozen=True)
class CrossCheck(Result):
    """`disagreements` holds the coordinates of each cell where the two sides contradict each other."""

    checked: int
    disagreements: tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Map(Result):
    """The summary of a scan. `rows()` gives its cells. docs/scans.md describes each field."""

    criterion: str | None
    vary: tuple[Range, ...]
    cells: int
    counts: dict[str, int]
    cross_check: CrossCheck
    boundaries: tuple[Boundary, ...] = ()
    lemma_2_3_changes: tuple[float, ...] = optional(())
    curves: tuple[tuple[tuple[float, ...], ...], ...] = optional(())
    design_efficiency: dict[str, float] | None = optional()
    resumed: int = optional(0)
    notes: tuple[str, ...] = optional(())
    problem: Problem | None = internal()  # a map that was read from its file has none
    source: Callable[[], Iterator[dict[str, Any]]] = internal()

    def rows(self) -> Iterator[dict[str, Any]]:
        """A dict for each cell, with the columns of the CSV file."""
        return self.source()

    def to_frame(self) -> "DataFrame":
        """The `rows()` as a pandas data frame."""
        from sdpdesign.reports import frames

        return frames.of_map(self)

    @property
    def compares(self) -> bool:
        """False if it maps only a fixed design, for a problem that has no Chebyshev candidate."""
        return self.design_efficiency is None or bool(self.counts["coincides"] or self.counts["differs"])

    @property
    def progress(self) -> str | None:
        """How far an unfinished scan has come."""
        from sdpdesign.reports import maps

        return maps.progress(self)

    def __str__(self) -> str:
        from sdpdesign.reports import blocks, maps

        return blocks.text(maps.report(self))
