"""What `scan` returns, and its report."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from sdpdesign.errors import counted
from sdpdesign.maps.plan import Range
from sdpdesign.results import Result, internal, optional

VERDICTS = ("coincides", "differs", "undecided", "no_candidate", "inadmissible")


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
    source: Callable[[], Iterator[dict[str, Any]]] = internal()

    def rows(self) -> Iterator[dict[str, Any]]:
        """A dict for each cell, with the columns of the CSV file. `pandas.DataFrame(map.rows())` makes a table."""
        return self.source()

    @property
    def compares(self) -> bool:
        """False if it maps only a fixed design, for a problem that has no Chebyshev candidate."""
        return self.design_efficiency is None or bool(self.counts["coincides"] or self.counts["differs"])

    @property
    def progress(self) -> str | None:
        """How far an unfinished scan has come."""
        total = math.prod(entry.count for entry in self.vary)
        return f"Unfinished: {self.cells:,} of {total:,} cells" if self.cells < total else None

    def __str__(self) -> str:
        names = " and ".join(entry.name for entry in self.vary)
        shown = {verdict: n for verdict, n in self.counts.items() if n and (self.compares or verdict != "no_candidate")}
        counts = ", ".join(f"{count:,} {verdict}" for verdict, count in shown.items())
        lines = [f"{counted(self.cells, 'cell')} over {names}{': ' * bool(counts)}{counts}."]
        lines += [f"{self.progress}. The same scan resumes it."] if self.progress else []
        for boundary in self.boundaries:
            sides = [f"{side.verdict} at {side.at:.10g} ({side.rigor})" for side in (boundary.below, boundary.above)]
            lines.append(f"Boundary at {names} = {boundary.at:.10g}: {', '.join(sides)}.")
        lines += [f"Lemma 2.3 changes its status at {names} = {at:.10g}." for at in self.lemma_2_3_changes]
        if self.curves:
            curves, points = counted(len(self.curves), "curve"), counted(sum(map(len, self.curves)), "point")
            lines.append(f"The boundary is traced by {curves} through {points}.")
        if self.design_efficiency:
            least, most = (f"{100 * self.design_efficiency[key]:.4g} %" for key in ("least", "greatest"))
            lines.append(f"The fixed design's efficiency runs from {least} to {most}.")
        wrong = self.cross_check.disagreements
        outcome = f"{len(wrong)} DISAGREE, first at {wrong[0]}" if wrong else "none disagree"
        if self.compares:
            lines.append(f"{self.cross_check.checked:,} cells were cross-checked against the conic solver: {outcome}.")
        return "\n".join(lines + [f"{self.resumed:,} cells were already in the file."] * bool(self.resumed))
