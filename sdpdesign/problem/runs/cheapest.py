"""The search for a setting whose cost is not positive."""

import numpy as np

from sdpdesign import tolerances
from sdpdesign.errors import InadmissibleError
from sdpdesign.problem.formulas import double
from sdpdesign.problem.products import allowed
from sdpdesign.problem.runs.costs import Column, Costs
from sdpdesign.problem.runs.probes import probes_for, spread_over
from sdpdesign.problem.space import Levels

STARTS = 4  # the cheapest probes, from which the cost is lowered a factor at a time
MAX_SWEEPS = 30
WORTH_A_SWEEP = 1e-3  # a fall of the cost, relative to it
ZOOMS = 12  # each narrows the search along a factor to an eighth
SUSPECT = 1e-9  # a cost so small beside the typical one is worked out exactly
MAX_RANKED = 1_000
MAX_SUSPECTS = 50
FAR = 1e3  # beyond it, on a half-line, a cost may outgrow the doubles
BESIDE = 1e-6  # relative to a coordinate
VANISHING = 1e-4  # a cost that is so small a share of those on both sides is taken for 0
DIGITS = (3, 6, 12)  # a least cost of 0 is found at a short decimal, if it lies at one


def check_positive(costs: Costs) -> None:
    """On intervals this is a search. It finds what is there unless that is a narrow dip in several factors."""
    space = costs.space
    points = probes_for(space, [] if isinstance(costs.source, Column) else [costs.source]).points
    values = costs(points)
    values[np.isnan(values) | (np.isinf(values) & (np.abs(points).max(axis=1) < FAR))] = -np.inf
    suspects = np.flatnonzero(values <= SUSPECT * np.median(values[np.isfinite(values)].tolist() or [0]))
    suspects = suspects[np.argsort(values[suspects], kind="stable")[:MAX_RANKED]]
    for point in points[suspects[np.argsort(_digits(points[suspects]), kind="stable")[:MAX_SUSPECTS]]]:
        _check_at(costs, point)
    for start in points[np.argsort(values)[:STARTS]] if space.axes else ():
        lowest = _lowered(costs, start)
        for point in allowed(costs.space, np.array([*(_rounded(costs, lowest, digits) for digits in DIGITS), lowest])):
            _check_at(costs, point)
        _check_no_zero_near(costs, lowest)


def _check_no_zero_near(costs: Costs, point: np.ndarray) -> None:
    """As that of (x − pi)², which no decimal hits."""
    for index in costs.space.intervals:
        beside = np.tile(point, (2, 1))
        beside[:, index] *= [1 - BESIDE, 1 + BESIDE]
        if costs(point[None])[0] < VANISHING * costs(beside).min():
            raise _not_positive(costs, "falls to 0 near", _rounded(costs, point, DIGITS[1]))


def _digits(points: np.ndarray) -> np.ndarray:
    """A message is best about a plain point."""
    return np.array([sum(len(np.format_float_positional(x)) for x in point) for point in points.tolist()])


def _check_at(costs: Costs, point: np.ndarray) -> None:
    cost = costs.exact(point)
    if not cost > 0:
        raise _not_positive(costs, f"is {double(cost):.6g} at", point)
    is_bounded = all(np.isfinite(interval.ends).all() for interval in costs.space.intervals.values())
    if is_bounded and double(cost) > tolerances.LARGEST_FACTOR:
        raise InadmissibleError(
            f"the cost is above 1e300 at {costs.space.show(point)}.\nChange its unit, or narrow the space."
        )


def _not_positive(costs: Costs, fault: str, point: np.ndarray) -> InadmissibleError:
    return InadmissibleError(
        f"the cost {fault} {costs.space.show(point)}, but it must be positive everywhere in the space.\n"
        "Otherwise a budget buys endless runs there. Add what any run costs, or narrow the space."
    )


def _rounded(costs: Costs, point: np.ndarray, digits: int) -> np.ndarray:
    rounded = point.copy()
    for index, interval in costs.space.intervals.items():
        size = max(abs(point[index]), min(1, np.ptp(interval.ends)))
        rounded[index] = np.clip(round(float(point[index]), digits - int(np.log10(size))), *interval.ends)
    return rounded


def _lowered(costs: Costs, point: np.ndarray) -> np.ndarray:
    for _ in range(MAX_SWEEPS):
        before = costs(point[None])[0]
        for index in costs.factors:
            point = _lowest_along(costs, point, index)
        if not 0 < costs(point[None])[0] < before * (1 - WORTH_A_SWEEP):
            break
    return point


def _lowest_along(costs: Costs, point: np.ndarray, index: int) -> np.ndarray:
    axis = costs.space.axes[index]
    values = axis.values if isinstance(axis, Levels) else spread_over(axis)
    for _ in range(1 if isinstance(axis, Levels) else ZOOMS):
        line = np.tile(point, (len(values), 1))
        line[:, index] = values
        line = np.vstack([point, allowed(costs.space, line)])
        point = line[np.argmin(np.nan_to_num(costs(line), nan=np.inf))]
        below, above = values[values < point[index]], values[values > point[index]]
        values = np.linspace(below[-1] if below.size else point[index], above[0] if above.size else point[index], 17)
    return point
