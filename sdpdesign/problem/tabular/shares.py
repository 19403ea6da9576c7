"""The values in a design's column of weights or of runs."""

import math
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from sdpdesign.problem.tabular.cells import Row, counts_rows, hundredth, is_percentage
from sdpdesign.problem.tabular.headings import RUNS, key, split_unit
from sdpdesign.problem.tabular.layout import Table

MAX_RUNS = 2**53  # Beyond it, doubles skip whole numbers.
_ROUNDED_SUM = 0.02  # How far, relatively, weights rounded by hand may sum from their total: 33 + 33 + 33 is 100 %.


def read_weights(table: Table, rows: Sequence[Row], column: int, points: Sequence[Sequence[float]]) -> list[float]:
    values = _shares(table, rows, column, percent=True)
    rest = sum(values[:-1])
    if len(rows) > 2 and values[-1] in (1, 100) and about(rest, values[-1]):
        sums = [sum(factor[:-1]) for factor in zip(*points, strict=True)]
        if all(map(about, sums, points[-1])):
            raise table.error(rows[-1], "this row is the sum of those above.\nDelete it, or rescale the weights.")
    signed = [is_percentage(row.at(column)) for row in rows]
    if any(signed):
        weights = [hundredth(value) if sign else value for value, sign in zip(values, signed, strict=True)]
        bare = [row for row, value, sign in zip(rows, values, signed, strict=True) if value and not sign]
        if not bare or about(sum(weights), 1):
            return weights
        if not about(sum(values), 100):
            cause = "this weight has no percent sign, but others have.\nWrite all the weights in one way."
            raise table.error(bare[0], cause, column)
    # A spreadsheet stores 25 % as 0.25, whatever the heading says.
    headed = re.search("%|percent|pct", table.names[column], re.IGNORECASE) and not about(sum(values), 1)
    return [*map(hundredth, values)] if headed or about(sum(values), 100) else values


def read_runs(table: Table, rows: Sequence[Row], column: int, points: Sequence[Sequence[float]]) -> list[float]:
    counts = _shares(table, rows, column, percent=False)
    for row, count in zip(rows, counts, strict=True):
        if not count.is_integer() or count > MAX_RUNS:
            cause = f"{count:g} is not a number of runs.\nGive a whole number, or head the column 'weight'."
            raise table.error(row, cause, column)
    name = key(split_unit(table.names[column])[0])
    in_order = len(rows) > 2 and counts_rows(counts)
    if name not in RUNS[:3] and (in_order or (max(counts) > 1 and numbers_replicates(counts, points))):
        cause = "the column may count runs, or only number them.\nHead it 'runs' if it counts them, or else delete it."
        raise table.error(rows[0], cause, column)
    return counts


def numbers_replicates(values: Sequence[float], points: Sequence[Sequence[float]]) -> bool:
    """Whether the k rows at each point hold 1 to k."""
    sizes = Counter(map(tuple, points))
    expected = {(point, i + 1) for point, size in sizes.items() for i in range(size)}
    return set(zip(map(tuple, points), values, strict=True)) == expected


def check_agreement(table: Table, rows: Sequence[Row], weights: Sequence[float], counts: Sequence[float]) -> None:
    """Refuse weights that are not the shares of the runs, to the two to six decimals that they show."""
    decimals = next((places for places in range(2, 6) if all(round(w, places) == w for w in weights)), 6)
    typed, shares = np.divide(weights, sum(weights)), np.divide(counts, sum(counts))
    gaps = np.minimum(abs(typed - shares), abs(weights - shares))
    worst = int(gaps.argmax())
    if gaps[worst] > 10.0**-decimals:
        raise table.error(
            rows[worst],
            f"the weight gives this point {typed[worst]:.6g} of the design, but the runs give it {shares[worst]:.6g}."
            "\nKeep only the column that you mean.",
        )


def about(total: float, expected: float) -> bool:
    return math.isclose(total, expected, rel_tol=_ROUNDED_SUM)


def _shares(table: Table, rows: Sequence[Row], column: int, percent: bool) -> list[float]:
    values = [table.number(row, column, percent=percent) for row in rows]
    for row, value in zip(rows, values, strict=True):
        if value < 0:
            raise table.error(row, f"{value:g} is negative.\nGive 0 or more.", column)
    if not 0 < sum(values) < math.inf:
        raise table.error(rows[0], f"the column sums to {sum(values):g}.\nGive each point its share.", column)
    return values
