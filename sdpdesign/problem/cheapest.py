"""The search for a setting whose cost is not positive."""

import numpy as np

from sdpdesign.errors import InadmissibleError
from sdpdesign.problem.constraints import feasible_set
from sdpdesign.problem.costs import Column, Costs
from sdpdesign.problem.formulas import double
from sdpdesign.problem.probes import probes_for, spread_over
from sdpdesign.problem.space import Levels

STARTS = 4  # the cheapest probes, from which the cost is lowered a factor at a time
MAX_SWEEPS = 30
ZOOMS = 12  # each narrows the search along a factor to an eighth
SUSPECT = 1e-9  # a cost so small beside the typical one is worked out exactly
MAX_SUSPECTS = 50
DIGITS = (3, 6, 12)  # a least cost of 0 is found at a short decimal, if it lies at one


def check_positive(costs: Costs) -> None:
    """On intervals this is a search. It finds what is there unless that is a narrow dip in several factors."""
    space = costs.space
    points = probes_for(space, [] if isinstance(costs.source, Column) else [costs.source]).points
    values = np.nan_to_num(costs(points), nan=-np.inf, posinf=-np.inf, neginf=-np.inf)
    far = np.abs(points).max(axis=1) > 1e3  # a cost may leave the doubles far out on a half-line
    values[far & np.isposinf(costs(points))] = np.inf
    suspects = np.flatnonzero(values <= SUSPECT * np.median(values[np.isfinite(values)].tolist() or [0]))
    order = np.lexsort((values[suspects], _digits(points[suspects[:10_000]]).tolist() + [99] * len(suspects[10_000:])))
    for point in points[suspects[order[:MAX_SUSPECTS]]]:
        _check_at(costs, point)
    for start in points[np.argsort(values)[:STARTS]] if space.axes else ():
        lowest = _lowered(costs, start)
        for point in _inside(costs, np.array([*(_rounded(costs, lowest, digits) for digits in DIGITS), lowest])):
            _check_at(costs, point)


def _digits(points: np.ndarray) -> np.ndarray:
    """A message is best about a plain point."""
    return np.array([sum(len(repr(x)) for x in point) for point in points.tolist()])


def _check_at(costs: Costs, point: np.ndarray) -> None:
    cost = costs.exact(point)
    if not cost > 0:
        subject = "the cost" if isinstance(costs.source, Column) else f"the cost {costs.text}"
        raise InadmissibleError(
            f"{subject} is {double(cost):.6g} at {costs.space.show(point)}, but it must be positive everywhere in "
            "the space.\nOtherwise a budget buys endless runs there. Add what any run costs, or narrow the space."
        )


def _rounded(costs: Costs, point: np.ndarray, digits: int) -> np.ndarray:
    rounded = point.copy()
    for index, interval in costs.space.intervals.items():
        size = max(abs(point[index]), min(1, np.ptp(interval.ends)))
        rounded[index] = np.clip(round(float(point[index]), digits - int(np.log10(size))), *interval.ends)
    return rounded


def _inside(costs: Costs, points: np.ndarray) -> np.ndarray:
    feasible = feasible_set(costs.space)
    return points if feasible is None else points[feasible.contains(points)]


def _lowered(costs: Costs, point: np.ndarray) -> np.ndarray:
    for _ in range(MAX_SWEEPS):
        before = costs(point[None])[0]
        for index in costs.factors:
            point = _lowest_along(costs, point, index)
        if not 0 < costs(point[None])[0] < before * (1 - 1e-3):
            break
    return point


def _lowest_along(costs: Costs, point: np.ndarray, index: int) -> np.ndarray:
    axis = costs.space.axes[index]
    values = axis.values if isinstance(axis, Levels) else spread_over(axis)
    for _ in range(1 if isinstance(axis, Levels) else ZOOMS):
        line = np.tile(point, (len(values), 1))
        line[:, index] = values
        line = np.vstack([point, _inside(costs, line)])
        point = line[np.argmin(np.nan_to_num(costs(line), nan=np.inf))]
        below, above = values[values < point[index]], values[values > point[index]]
        values = np.linspace(below[-1] if below.size else point[index], above[0] if above.size else point[index], 17)
    return point
