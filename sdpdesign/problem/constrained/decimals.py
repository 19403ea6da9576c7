"""Points that meet the constraints exactly: in decimals where some do, and otherwise in fractions."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np
from flint import fmpq, fmpz_mat

from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.exact import Exact, sign
from sdpdesign.checker.formulas.grammar import number
from sdpdesign.problem.constrained.feasible import ROUNDING, FeasibleSet
from sdpdesign.problem.formulas import binary, double

SURE_DIGITS = 15  # every decimal of so many digits is the shortest form of its double
NEAR = 1_000  # times the rounding of doubles: a point that misses a constraint by less stands for one that meets it
PUSHES = (1 / 4, 1 / 2, 1, 2, 8, 64, 1_024)  # into the set, in last digits, until a rounding stays inside
MAX_SHIFT = 10_000  # last digits by which a coordinate may move to solve an equation

Point = tuple[Exact, ...]


@lru_cache(maxsize=4_096)  # a basis in balls asks again at each precision
def completed(feasible: FeasibleSet, point: Point) -> Point:
    """The point itself, unless it misses the constraints by the rounding of doubles. Then one beside it that does not.

    That lies on the affine constraints that are all but met, and just inside the curved ones.
    """
    if feasible.exactly.hold_at(point):
        return point
    x = np.array([[*map(double, point)]])
    slacks, noise = feasible.slacks(x)[0], feasible.noise(x, feasible.normals(x))[0]
    touching = np.abs(slacks) <= NEAR * noise
    if not np.all(touching | ((slacks > 0) & ~feasible.is_equality)):
        return point
    margins = np.where(feasible.is_flat, 0, noise / NEAR)
    named = [x[0, index] in feasible.space.intervals[index].named for index in feasible.moving]
    attempts = [(touching, named), (touching, [False] * len(named))]
    for rows, fixed in [(feasible.is_equality, named)] * bool(feasible.is_equality.any()) + attempts:
        with suppress(Unbounded):
            solved = _solved(feasible, point, np.flatnonzero(rows), margins, fixed)
            if _lies_in(feasible, solved):
                return solved
    return point


def _lies_in(feasible: FeasibleSet, point: Point) -> bool:
    within_ends = all(point[i] in interval for i, interval in feasible.space.intervals.items())
    return within_ends and feasible.exactly.hold_at(point)


def _linearised(feasible: FeasibleSet, point: Point, rows: np.ndarray) -> tuple[list[list[Exact]], list[Exact]]:
    """The slopes of these constraints and their slacks. They are exact for an affine one."""
    slopes = np.full((len(feasible.functions), len(feasible.moving)), fmpq(0), dtype=object)
    slopes[feasible.involves[:, feasible.moving]] = feasible.gradients.values(point)
    slacks = feasible.functions.values(point)
    if any(slacks[j] is None for j in rows):
        raise Unbounded

    def kept(value: Exact | None, j: int) -> Exact:
        if value is None:
            return fmpq(0)
        return value if feasible.is_flat[j] else binary(double(value))

    return [[kept(slope, j) for slope in slopes[j]] for j in rows], [kept(slacks[j], j) for j in rows]


def _solved(feasible: FeasibleSet, point: Point, rows: np.ndarray, margins: np.ndarray, fixed: Sequence[bool]) -> Point:
    """Gauss–Jordan elimination, so that these constraints have their margins as slacks. A redundant one is skipped."""
    slopes, slacks = _linearised(feasible, point, rows)
    system = [[*row, binary(float(margins[j])) - slack] for j, row, slack in zip(rows, slopes, slacks, strict=True)]
    sizes = [abs(double(point[index])) * (not fixed[a]) for a, index in enumerate(feasible.moving)]
    pivots = {}
    for i in reversed(range(len(system))):  # the equalities first
        terms = [abs(double(slope)) * size for slope, size in zip(system[i], sizes, strict=False)]
        if max(terms) > 0:
            pivots[i] = a = int(np.argmax(terms))
            system[i] = [entry / system[i][a] for entry in system[i]]
            for k, row in enumerate(system):
                if k != i and sign(row[a]):
                    system[k] = [entry - row[a] * other for entry, other in zip(row, system[i], strict=True)]
    solved = list(point)
    for i, a in pivots.items():
        solved[feasible.moving[a]] += system[i][-1]
    return tuple(solved)


def in_decimals(feasible: FeasibleSet, point: np.ndarray, digits: int) -> np.ndarray | None:
    """A point of about so many digits beside one of the set, whose decimals meet the constraints, if one is found."""
    normals = feasible.normals(point[None])
    touching = np.abs(feasible.slacks(point[None])[0]) <= NEAR * feasible.noise(point[None], normals)[0]
    places = _places(feasible, point, normals[0] * (touching & feasible.is_flat)[:, None], digits)
    for start, rows in _starts(feasible, point, np.abs(normals[0]), touching, places):
        with suppress(Unbounded):
            rounded = _rounded(feasible, start, places, np.flatnonzero(rows))
            if rounded is not None and _lies_in(feasible, rounded):
                doubles = np.array([*map(double, rounded)])
                if as_written(feasible, doubles) == rounded:
                    return doubles
    return None


def as_written(feasible: FeasibleSet, point: np.ndarray) -> Point:
    """Its levels, and the shortest decimals of its continuous factors. An end that no constraint names is itself."""
    axes = feasible.space.axes
    return tuple(
        axes[index].named[x] if x in axes[index].named and index not in feasible.cut else number(repr(x))
        for index, x in enumerate(point.tolist())
    )


def _places(feasible: FeasibleSet, point: np.ndarray, equations: np.ndarray, digits: int) -> list[int]:
    """The power of ten of each continuous factor's last digit. The terms of one equation share their precision."""
    x = np.abs(point[feasible.moving])
    largest = (np.abs(equations) * x).max(axis=1, keepdims=True)
    shared = np.where(equations != 0, largest / np.abs(equations).clip(1e-300), 0).max(axis=0)
    sizes = np.maximum(x, np.minimum(shared, x + feasible.unit))
    sizes = np.where(sizes > ROUNDING * NEAR * feasible.unit, sizes, sizes if digits == SURE_DIGITS else 0)
    return [math.ceil(math.log10(size or unit)) - digits for size, unit in zip(sizes, feasible.unit, strict=True)]


def _starts(
    feasible: FeasibleSet, point: np.ndarray, slopes: np.ndarray, touching: np.ndarray, places: list[int]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Points to round, and the constraints to solve: first on the point's own face, and then further and further in."""
    yield point, (touching & feasible.is_flat) | feasible.is_equality
    limits, last_digits = feasible.limits, 10.0 ** np.array(places)
    x = point[feasible.moving]
    ends = [feasible.space.intervals[index].named for index in feasible.moving]
    stays = np.array([t in named and named[t] == number(repr(t)) for t, named in zip(x.tolist(), ends, strict=True)])
    stays |= ~np.isin(feasible.moving, feasible.cut)
    for fixed in (stays, ~np.isin(feasible.moving, feasible.cut)):
        for push in PUSHES:
            reach = push * last_digits * ~fixed
            margins = np.where(feasible.is_equality, 0, slopes @ reach)
            lo, hi = np.where(fixed, x, limits.lo + reach), np.where(fixed, x, limits.hi - reach)
            step = feasible.step_inside(point, limits._replace(unit=last_digits, lo=lo, hi=hi, margins=margins))
            if step is not None:
                yield step, feasible.is_equality


def _rounded(feasible: FeasibleSet, point: np.ndarray, places: list[int], rows: np.ndarray) -> Point | None:
    """The nearest decimals, shifted in their last digits so as to solve these affine constraints. An end stays."""
    rounded, last_digits = list(as_written(feasible, point)), {}
    for a, (index, place) in enumerate(zip(feasible.moving, places, strict=True)):
        if index in feasible.cut and rounded[index] not in feasible.space.intervals[index].named.values():
            last_digits[a] = fmpq(10) ** place
            rounded[index] = (rounded[index] / last_digits[a] + fmpq(1, 2)).floor() * last_digits[a]
    if not rows.size:
        return tuple(rounded)
    slopes, slacks = _linearised(feasible, tuple(rounded), rows)
    if all(slack == 0 for slack in slacks):
        return tuple(rounded)
    equations = [[*(row[a] * q for a, q in last_digits.items()), c] for row, c in zip(slopes, slacks, strict=True)]
    if (shifts := _whole_solution(equations)) is None:
        return None
    for (a, last_digit), shift in zip(last_digits.items(), shifts, strict=True):
        rounded[feasible.moving[a]] += shift * last_digit
    return tuple(rounded)


def _whole_solution(equations: list[list[Exact]]) -> list[int] | None:
    """Small whole numbers k with (k, 1) orthogonal to each row, by lattice reduction.

    The weights make a short vector solve the equations first, and have the least multiple of their last column next.
    """
    if not all(type(entry) is fmpq for row in equations for entry in row):
        return None
    size, weight = len(equations[0]), MAX_SHIFT**2
    whole = [[int((entry * math.lcm(*(int(x.q) for x in row))).p) for entry in row] for row in equations]
    basis = [
        [*((i == j) * (weight if j == size - 1 else 1) for j in range(size)), *(row[i] * weight**3 for row in whole)]
        for i in range(size)
    ]
    for vector in fmpz_mat(basis).lll().tolist():
        if abs(vector[size - 1]) == weight and not any(vector[size:]):
            shifts = [int(k * vector[size - 1]) // weight for k in vector[: size - 1]]
            return shifts if max(map(abs, shifts), default=0) <= MAX_SHIFT else None
    return None
