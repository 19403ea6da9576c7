"""Points that stand for a whole space, as far as the signs of some formulas go."""

import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sdpdesign.problem.axes import Interval
from sdpdesign.problem.constrained.constraints import feasible_set
from sdpdesign.problem.formulas import double
from sdpdesign.problem.products import allowed, at_random, lattice
from sdpdesign.problem.regressors import FormulaRegressors
from sdpdesign.problem.space import Space

MAX_PROBES = 1_000_000
MAX_NUMBERS = 10_000_000  # probes × factors
SAMPLE = 20_000  # of a product that has more
MAX_LINES = 200  # settings of the listed factors, along which a formula's zeros are sought
EVEN_POINTS = 257
MAX_ZEROS = 20  # of one formula on one line
DIP = 1e-9  # a value that lies below its neighbour by a smaller share is level with it
SHORT_DIGITS = 12  # a zero that doubles put this near a short decimal is tried as that decimal


class Probes(NamedTuple):
    """Each point stands for so many `settings`. Unless they are `complete`, a part of the space may be missed."""

    points: np.ndarray
    settings: np.ndarray
    complete: bool


def probes_for(space: Space, formulas: Sequence[FormulaRegressors]) -> Probes:
    """All in the space. A factor that neither the formulas nor the constraints involve keeps one value."""
    feasible = feasible_set(space)
    if space.rows is not None:
        points = allowed(space, np.unique(space.rows, axis=0))
        return Probes(points, np.ones(len(points)), True)
    bound = set() if feasible is None else {*feasible.cut, *feasible.restricted}
    involved = bound | {index for formula in formulas for index in _factors_of(formula)}
    lines = {index: _line(space, index, formulas) for index in involved & space.intervals.keys()}
    values = [lines[i][0] if i in lines else _values(space, i, i in involved) for i in range(len(space.axes))]
    listable = math.prod(map(len, values)) <= min(MAX_PROBES, MAX_NUMBERS // len(values))
    points = lattice(values) if listable else _sample(values)
    if feasible is not None and space.constraints is not None:
        points = points[feasible.contains(points)]
        if feasible.cut or not listable:
            points = np.vstack([points, space.constraints.explored(space).points])
    free = math.prod(float(len(axis.named)) for i, axis in enumerate(space.axes) if i not in involved)
    complete = listable and all(sure for _, sure in lines.values()) and _cuts_are_apart(space, formulas)
    return Probes(points, np.full(len(points), math.inf if space.intervals else free), complete)


def _factors_of(formula: FormulaRegressors) -> list[int]:
    return [index for index in range(formula.program.arity - len(formula.symbols)) if formula.program.uses(index)]


def _cuts_are_apart(space: Space, formulas: Sequence[FormulaRegressors]) -> bool:
    """Whether no lattice can miss a part of what the constraints leave that matters to the formulas."""
    feasible = feasible_set(space)
    if feasible is None or not feasible.cut:
        return True
    return not {*feasible.cut, *feasible.restricted} & {i for formula in formulas for i in _factors_of(formula)}


def _values(space: Space, index: int, involved: bool) -> np.ndarray:
    axis = space.axes[index]
    if isinstance(axis, Interval):
        return np.array([np.clip(0.0, *axis.ends)])
    return axis.values if involved else axis.values[:1]


def _sample(values: Sequence[np.ndarray]) -> np.ndarray:
    random = np.random.default_rng(0)
    corners = [[column[end] for column in values] for end in (0, -1)]
    return np.vstack([corners, at_random(values, SAMPLE, random)])


def _line(space: Space, index: int, formulas: Sequence[FormulaRegressors]) -> tuple[np.ndarray, bool]:
    """An interval's ends, the formulas' zeros, and a value between each two. And whether all lines were searched."""
    interval = space.intervals[index]
    lo, hi = interval.ends
    places, sure = set(interval.named), True
    for formula in (formula for formula in formulas if index in _factors_of(formula)):
        roots = [double(-p / q) for p, q in formula.affine_parts(index) if q != 0]
        grid = np.unique([*spread_over(interval), *(t for t in roots if lo <= t <= hi)])
        involved = _factors_of(formula)
        others = [_values(space, i, i in involved and i != index) for i in range(len(space.axes))]
        sure &= math.prod(map(len, others)) <= MAX_LINES
        for line in itertools.islice(itertools.product(*others), MAX_LINES):
            zeros, all_found = _zeros(formula, np.array(line), index, grid)
            places.update(zeros)
            sure &= all_found
    finite = spread_over(interval)[[0, -1]]
    marks = np.unique([*places, *finite])
    return np.unique([*marks, *(marks[:-1] / 2 + marks[1:] / 2)]), sure


def spread_over(interval: Interval) -> np.ndarray:
    """Rising values at every scale, from each finite end or else from 0."""
    lo, hi = interval.ends
    steps = 10.0 ** np.arange(-30, 30.1, 0.25)
    values = [np.linspace(lo, hi, EVEN_POINTS)] if math.isfinite(hi - lo) else []
    values += [centre + side * steps for centre in (0, *interval.named) for side in (-1, 0, 1)]
    joined = np.unique(np.concatenate(values))
    return joined[(lo <= joined) & (joined <= hi)]


@np.errstate(all="ignore")
def _zeros(formula: FormulaRegressors, line: np.ndarray, index: int, grid: np.ndarray) -> tuple[list[float], bool]:
    """Where a formula or an operand of abs or max is 0, or comes nearest to 0. And whether those were few enough."""
    from scipy.optimize import brentq, minimize_scalar

    def along(values: np.ndarray) -> np.ndarray:
        points = np.tile(line, (len(values), 1))
        points[:, index] = values
        return np.hstack([formula.doubles(points), formula.switches(points)]).clip(-1e300, 1e300)

    found, few = [], True
    for j, column in enumerate(along(grid).T):

        def value(t: float, sign: float = 1, j: int = j) -> float:
            return float(sign * along(np.array([t]))[0, j])

        size, signs = np.abs(column), np.sign(column)
        changes = np.flatnonzero(signs[:-1] != signs[1:])
        dips = np.flatnonzero((size[1:-1] < size[:-2] * (1 - DIP)) & (size[1:-1] <= size[2:])) + 1
        few &= len(changes) <= MAX_ZEROS
        for i in changes[:MAX_ZEROS]:
            found += [grid[i], grid[i + 1]]
            with suppress(ValueError):  # it has no value on the way
                found.append(brentq(value, grid[i], grid[i + 1], xtol=1e-300, rtol=1e-15, maxiter=200, disp=False))
        for i in [i for i in dips if signs[i - 1] == signs[i] == signs[i + 1]][:MAX_ZEROS]:
            options = {"xatol": 1e-12 * (grid[i + 1] - grid[i - 1])}
            found.append(minimize_scalar(value, bounds=grid[[i - 1, i + 1]], args=(signs[i],), options=options).x)
    short = [float(f"{t:.{digits}g}") for t in found for digits in (SHORT_DIGITS, SHORT_DIGITS // 2)]
    return [t for t in (*map(float, found), *short) if grid[0] <= t <= grid[-1]], few
