"""A design as a table."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from sdpdesign.files.designs import factors_of
from sdpdesign.problem.design import LEAST_DIGITS, MOST_DIGITS, Design
from sdpdesign.problem.tabular.headings import RUNS, WEIGHTS
from sdpdesign.reports.blocks import Table


def table(design: Design, rows: Sequence[int] | None = None) -> Table:
    """A column per factor, and one of weights or runs. Before them come any `rows` in a table of candidates."""
    names = factors_of(design)
    columns = [] if rows is None else [[_unlike(names, "row", "table row"), *map(str, rows)]]
    for name, values in zip(names, zip(*design.points, strict=True), strict=True):
        if isinstance(values[0], str):
            columns.append([name, *values])
            continue
        digits = max(design.digits.points, _digits(values, keep_apart=len(names) == 1))
        columns.append([name, *_written(values, digits)])
    if design.counts is None:
        columns.append([_unlike(names, *WEIGHTS), *_written(design.weights, design.digits.weights)])
    else:
        columns.append([_unlike(names, *RUNS), *map(str, design.counts)])
    return Table(columns)


def _unlike(factors: Sequence[str], *headings: str) -> str:
    return next((heading for heading in headings if heading not in factors), "")


def runs_at(plan: Design) -> Counter[tuple[Any, ...]]:
    """Each setting of a design with counts, in the order in which they first appear."""
    runs: Counter[tuple[Any, ...]] = Counter()
    for point, count in zip(plan.points, plan.counts or (), strict=True):
        runs[point] += count
    return runs


def merged(design: Design) -> Design:
    """A sheet has a row for each run, and a report one for each setting."""
    if design.counts is None or len(runs := runs_at(design)) == len(design.points):
        return design
    points = sorted(runs)  # a sheet's own order is random
    plan = Design(points, factors=design.factors, counts=[runs[point] for point in points])
    return plan.at(points).printed_with(design.digits)


def _digits(values: Sequence[float], keep_apart: bool) -> int:
    """Seven, or more to show the values' spread, or to keep different values apart."""
    spread = max(values) - min(values)
    if spread == 0:
        return LEAST_DIGITS.points
    shared = max(0, int(np.log10(max(map(abs, values)) / spread)))
    digits = min(MOST_DIGITS, LEAST_DIGITS.points + shared)
    while keep_apart and digits < MOST_DIGITS and _look_alike(values, digits):
        digits += 1
    return digits


def _look_alike(values: Sequence[float], digits: int) -> bool:
    return len(set(_written(values, digits))) < len(set(values))


def _written(values: Sequence[float], digits: int) -> list[str]:
    """No number gets more digits than its shortest decimal form has."""
    return [f"{value:.{min(digits, _shortest(value))}g}" for value in values]


def _shortest(value: float) -> int:
    return next((digits for digits in (15, 16) if float(f"{value:.{digits}g}") == value), MOST_DIGITS)
