"""What `prove` returns."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from flint import fmpq

from sdpdesign.files.certificates import write_certificate
from sdpdesign.files.text import FilePath
from sdpdesign.problem.formulas import double
from sdpdesign.problem.problem import Problem
from sdpdesign.results.result import Result, internal, optional

if TYPE_CHECKING:
    from pandas import DataFrame

PROVED = ("coincides", "differs")
VERDICTS = (*PROVED, "undecided", "inadmissible")

Sides = tuple[tuple[fmpq, fmpq], ...]  # the exact ends for each name


@dataclass(frozen=True)
class ProvedBox(Result):
    """`over` has the doubles that are nearest to the `exact` ends, between which the verdict holds."""

    over: dict[str, tuple[float, float]]
    verdict: str
    reason: str | None = optional()
    exact: Sides = internal()


@dataclass(frozen=True)
class ProvedRegion(Result):
    """Boxes that tile a region, each with its verdict. docs/regions.md describes each field."""

    verdict: str
    rigor: str
    criterion: str | None
    over: dict[str, tuple[float, float]]
    shares: dict[str, float]
    boxes: tuple[ProvedBox, ...]
    exact: Sides = internal()
    problem: Problem | None = internal()  # a table that was read for its figure has none
    certificate: dict[str, Any] | None = internal()
    reason: str | None = internal()  # why there is no certificate
    resumed: int | None = internal()  # the number of boxes that were already in the file

    def share_of(self, boxes: Iterable[ProvedBox]) -> float:
        """Their part of the region's volume."""
        return share((box.exact for box in boxes), self.exact)

    def save_certificate(self, path: FilePath) -> None:
        """Writes the proof of every box that has a verdict."""
        write_certificate(path, self.certificate, self.reason)

    def to_frame(self) -> "DataFrame":
        """A row for each box: its ends as doubles, its verdict, the reason, and its share of the volume."""
        from sdpdesign.reports import frames

        return frames.of_region(self)

    def __str__(self) -> str:
        from sdpdesign.reports import blocks, regions

        return blocks.text(regions.report(self))


def share(boxes: Iterable[Sides], region: Sides) -> float:
    """The boxes' part of the region's volume. It is summed exactly, and rounded once."""
    return double(sum(map(_volume, boxes), fmpq(0)) / _volume(region))


def shares_by_verdict(boxes: Sequence[ProvedBox], region: Sides) -> dict[str, float]:
    return {verdict: share((box.exact for box in boxes if box.verdict == verdict), region) for verdict in VERDICTS}


def in_doubles(names: Sequence[str], sides: Sides) -> dict[str, tuple[float, float]]:
    return {name: (double(lo), double(hi)) for name, (lo, hi) in zip(names, sides, strict=True)}


def _volume(sides: Sides) -> fmpq:
    return math.prod((hi - lo for lo, hi in sides), start=fmpq(1))
