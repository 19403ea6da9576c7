"""The key `earlier`: runs that were made before, in the space or outside it."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np

from sdpdesign.checker.formulas.grammar import number
from sdpdesign.checker.problems import spaces
from sdpdesign.checker.problems.limits import heading_of_counts
from sdpdesign.errors import InputError, shown
from sdpdesign.problem.design import Design
from sdpdesign.problem.space import Space


@runtime_checkable
class SavedRuns(Protocol):
    """A table file, which can be understood only once the factors are known."""

    def design_for(self, factors: Sequence[str]) -> Design: ...


@dataclass(frozen=True, eq=False)
class Earlier:
    design: Design  # each setting once, with its count and with text levels as their indices
    points: tuple[spaces.Point, ...]

    def written(self, space: Space) -> dict[str, list[str]]:
        """As the checker reads it."""
        columns = zip(*map(space.written_point, self.points), strict=True)
        counts = {heading_of_counts(space.names): [*map(str, self.design.counts or ())]}
        return dict(zip(space.names, map(list, columns), strict=True)) | counts


def read_earlier(given: Any, space: Space) -> tuple[Space, Earlier]:
    try:
        design = _design(given, space.factors)
        points = _points(design, space)
    except InputError as error:
        raise type(error)(f"in earlier, {error}") from None
    counts: Counter[tuple[float, ...]] = Counter()
    for point, count in zip(points.tolist(), design.counts or (), strict=True):
        if count:
            counts[tuple(point)] += count
    merged = Design(list(counts), factors=space.factors, counts=list(counts.values()))
    return space, Earlier(merged, tuple(tuple(number(repr(x)) for x in point) for point in counts))


def _design(given: Any, factors: Sequence[str]) -> Design:
    if isinstance(given, str | os.PathLike):
        raise InputError(f"a table must stand here. To read the file {shown(given)}, use sdpdesign.load.")
    if isinstance(given, SavedRuns):
        design = given.design_for(factors)
    else:
        plan = getattr(given, "design", None)  # of an ExactDesign
        design = next((x for x in (given, plan) if isinstance(x, Design)), None) or Design(given)
        design = design.for_factors(factors)
    if design.counts is None:
        raise InputError(
            "there are weights, which do not say how many runs were made.\n"
            "Give whole numbers under runs, or a row for each run, or a plan such as result.exact."
        )
    return design


def _points(design: Design, space: Space) -> np.ndarray:
    factors, width = space.factors, len(design.points[0])
    if width != len(factors) or (design.factors and set(design.factors) != set(factors)):
        given = ", ".join(design.factors) or f"{width} columns"
        raise InputError(f"the runs have {given}, but the problem's factors are {', '.join(factors)}.")
    return np.array(space.coded(design).points)[:, [(design.factors or factors).index(name) for name in factors]]
