"""What the constraints leave of a space, in doubles: its slacks, its normals, and the point nearest to any other."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sdpdesign.checker.enclosures.balls import is_whole
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.formulas.derivatives import derivative
from sdpdesign.checker.formulas.steps import FUNCTIONS, Graph
from sdpdesign.checker.problems import constraints as stated
from sdpdesign.problem import formulas
from sdpdesign.problem.regressors import FormulaRegressors

if TYPE_CHECKING:
    from sdpdesign.problem.space import Space

ROUNDING = 1e-14  # of a constraint's terms: doubles cannot tell a smaller slack from 0
DOUBTFUL = 1e-9  # a setting whose slack is a smaller share of its terms is decided exactly
LARGEST_WHOLE = 2**52  # doubles hold every whole number up to this
MAX_PROJECTIONS = 60  # from afar, each only halves the distance to a curved boundary
FAR = 1e7  # times the largest miss: a constraint with so much slack cannot bind a step
SOLVABLE = 1e-13  # a smaller residual of the least squares shows that no step meets all constraints
CHUNK = 16_384


class Limits(NamedTuple):
    """What a projection keeps to. Each is an array that broadcasts to a row per point."""

    unit: np.ndarray  # of length, in each continuous factor
    lo: np.ndarray
    hi: np.ndarray
    held: np.ndarray  # the constraints whose slack must be 0
    margins: np.ndarray | float = 0.0  # the slack that the others must have


@dataclass(frozen=True, eq=False)
class FeasibleSet:
    """The constraints on listed factors alone are `on_levels`. The others are numbered, with the equalities last."""

    space: "Space"
    exactly: stated.Constraints
    on_levels: stated.Constraints
    functions: FormulaRegressors
    is_equality: np.ndarray
    involves: np.ndarray  # constraint, factor
    unit: np.ndarray  # about the set's width in each continuous factor

    @classmethod
    def of(cls, space: "Space", constraints: stated.Constraints) -> "FeasibleSet":
        width = len(space.factors)
        symbols = (*constraints.inequalities.symbols, *constraints.equalities.symbols)
        graph = Graph(width + len(symbols))
        split = width + len(constraints.inequalities.symbols)
        above = constraints.inequalities.program.run(range(split), graph.arithmetic())
        level = constraints.equalities.program.run([*range(width), *range(split, graph.arity)], graph.arithmetic())
        cutting = [node for node in (*above, *level) if space.intervals.keys() & graph.ancestry([node])]
        listed = (Functions(graph.program([x for x in nodes if x not in cutting]), symbols) for nodes in (above, level))
        inequalities = sum(node in cutting for node in above)
        ends = np.reshape([interval.ends for interval in space.intervals.values()], (-1, 2))
        lengths = ends[:, 1] - ends[:, 0]
        return cls(
            space,
            constraints,
            stated.Constraints(*listed),
            FormulaRegressors(graph.program(cutting), symbols),
            np.arange(len(cutting)) >= inequalities,
            np.reshape([np.isin(range(width), graph.ancestry([node])) for node in cutting], (-1, width)).astype(bool),
            np.where(np.isfinite(lengths), lengths, 1 + np.abs(np.nan_to_num(ends, posinf=0, neginf=0)).sum(axis=1)),
        )

    @cached_property
    def uncut(self) -> "Space":
        return replace(self.space, constraints=None)

    @cached_property
    def moving(self) -> list[int]:
        """The continuous factors."""
        return list(self.space.intervals)

    @cached_property
    def cut(self) -> list[int]:
        """The continuous factors that a constraint names."""
        return [index for index in self.moving if self.involves[:, index].any()]

    @cached_property
    def restricted(self) -> list[int]:
        """The listed factors that a constraint names."""
        programs = (self.functions.program, self.on_levels.inequalities.program, self.on_levels.equalities.program)
        listed = (index for index in range(len(self.space.factors)) if index not in self.space.intervals)
        return [index for index in listed if any(program.uses(index) for program in programs)]

    @cached_property
    def limits(self) -> Limits:
        lo, hi = np.reshape([interval.ends for interval in self.space.intervals.values()], (-1, 2)).T
        return Limits(self.unit, lo, hi, self.is_equality)

    @cached_property
    def gradients(self) -> FormulaRegressors:
        """The derivatives at the places where `involves` is true of a continuous factor, row by row."""
        graph = Graph(self.functions.program.arity)
        slacks = self.functions.program.run(range(graph.arity), graph.arithmetic())
        slopes = [derivative(graph, slacks[j], self.moving[a]) for j, a in np.argwhere(self.involves[:, self.moving])]
        return FormulaRegressors(graph.program(slopes), self.functions.symbols)

    @cached_property
    def is_flat(self) -> np.ndarray:
        """For each constraint, whether it is affine in the continuous factors."""
        graph = Graph(self.gradients.program.arity)
        slopes = self.gradients.program.run(range(graph.arity), graph.arithmetic())
        varies = [not set(self.moving).isdisjoint(graph.ancestry([slope])) for slope in slopes]
        return np.bincount(np.nonzero(self.involves[:, self.moving])[0], varies, len(self.functions)) == 0

    def slacks(self, points: np.ndarray) -> np.ndarray:
        """By point and constraint. NaN where one has no value."""
        slacks = self.functions.doubles(points)
        return np.where(np.isfinite(slacks), slacks, np.nan)

    def normals(self, points: np.ndarray) -> np.ndarray:
        """The slacks' slopes, by point, constraint and continuous factor. One that does not exist is given as 0."""
        normals = np.zeros((len(points), len(self.functions), len(self.moving)))
        slopes = self.gradients.doubles(points)
        normals[:, self.involves[:, self.moving]] = np.where(np.isfinite(slopes), slopes, 0)
        return normals

    def noise(self, points: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """The slacks that rounding could account for."""
        return ROUNDING * np.einsum("nka,na->nk", np.abs(normals), np.abs(points[:, self.moving]) + self.unit)

    def contains(self, points: np.ndarray, leeway: float = 1.0) -> np.ndarray:
        """For each point, whether it meets the constraints: on levels exactly, else up to `leeway` times the noise."""
        inside = np.ones(len(points), dtype=bool)
        for start in range(0, len(points), CHUNK):
            chunk = points[start : start + CHUNK]
            inside[start : start + CHUNK] = self.allows_levels(chunk) & self.meets(chunk, leeway)
        return inside

    @np.errstate(all="ignore")
    def meets(self, points: np.ndarray, leeway: float = 1.0) -> np.ndarray:
        """The same, for the constraints on continuous factors alone."""
        misses = _misses(self.slacks(points), self.is_equality)
        met = np.asarray((misses <= 0).all(axis=1))
        rest = points[~met]
        met[~met] = (misses[~met] <= leeway * self.noise(rest, self.normals(rest))).all(axis=1)
        return met

    def violation(self, points: np.ndarray) -> np.ndarray:
        """By how much each point misses the constraints, in all."""
        above, level = (functions.doubles(points) for functions in self.level_functions)
        misses = np.hstack([-above, np.abs(level), _misses(self.slacks(points), self.is_equality)])
        return np.nan_to_num(misses, nan=1e300).clip(0, 1e300).sum(axis=1)

    def allows_levels(self, points: np.ndarray) -> np.ndarray:
        """For each point, whether its listed factors meet their own constraints. Doubles decide only clear cases."""
        allowed, doubtful = np.ones(len(points), dtype=bool), np.zeros(len(points), dtype=bool)
        for functions, is_equality in zip(self.level_functions, (False, True), strict=True):
            if len(functions):
                slacks, error = self._with_error(functions, points)
                allowed &= ~(_misses(slacks, is_equality) > error).any(axis=1)
                doubtful |= ~(np.isfinite(slacks) & (np.abs(slacks) >= error)).all(axis=1)
        rows = np.flatnonzero(allowed & doubtful)
        if rows.size:
            settings = points[rows][:, self.restricted]
            _, first, which = np.unique(settings, axis=0, return_index=True, return_inverse=True)
            held = [self.on_levels.hold_at(self.uncut.exact(point)) for point in points[rows[first]]]
            allowed[rows] = np.array(held)[which.ravel()]
        return allowed

    @cached_property
    def level_functions(self) -> list[FormulaRegressors]:
        """The inequalities and the equalities of `on_levels`."""
        both = self.on_levels.inequalities, self.on_levels.equalities
        return [FormulaRegressors.of(functions) for functions in both]

    @np.errstate(all="ignore")
    def _with_error(self, functions: Functions, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Their values, and a generous bound on the rounding at each point. Whole numbers have none."""
        values, size = formulas.doubles_with_size(functions, points)
        is_exact = self._in_whole_numbers(functions) & (size < LARGEST_WHOLE)
        return values, np.where(is_exact, 0, DOUBTFUL * size.clip(1e-290))[:, None]

    def _in_whole_numbers(self, functions: Functions) -> bool:
        rounding = {"/", "^", "times_log", *FUNCTIONS} - {"abs"}
        exact_steps = rounding.isdisjoint(step.operation for step in functions.program.steps)
        return (
            exact_steps and self._has_whole_levels and all(map(is_whole, functions.program.numbers + functions.symbols))
        )

    @cached_property
    def _has_whole_levels(self) -> bool:
        if self.space.rows is not None:
            return not self.space.unrounded and not np.any(self.space.rows[:, self.restricted] % 1)
        return all(is_whole(level) for index in self.restricted for level in self.space.axes[index].named.values())

    @np.errstate(all="ignore")
    def nearest(self, points: np.ndarray, limits: Limits | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The points moved into the set by their continuous factors, and for each whether that succeeded.

        Each step is the shortest that meets the linearised constraints, so one suffices if they are affine.
        """
        limits = limits or self.limits
        unit, lo, hi = (np.broadcast_to(x, (len(points), len(self.moving))) for x in limits[:3])
        held, margins = (np.broadcast_to(x, (len(points), len(self.functions))) for x in limits[3:])
        points, arrived = points.copy(), np.zeros(len(points), dtype=bool)
        pending, x = np.arange(len(points)), points[:, self.moving]
        for attempt in range(MAX_PROJECTIONS):
            inside = ((lo <= x) & (x <= hi))[pending].all(axis=1)
            slacks, normals = self.slacks(points[pending]) - margins[pending], self.normals(points[pending])
            noise = self.noise(points[pending], normals) * (1 if attempt < MAX_PROJECTIONS // 2 else 100)
            arrived[pending] = inside & (_misses(slacks, held[pending]) <= noise).all(axis=1)
            for j in np.flatnonzero(~arrived[pending]):
                i = pending[j]
                own = Limits(unit[i], lo[i], hi[i], held[i])
                x[i] = _linearly_nearest(x[i], slacks[j], normals[j], noise[j], own)
            pending = pending[~arrived[pending] & np.isfinite(x[pending]).all(axis=1)]
            if not pending.size:
                break
            points[np.ix_(pending, self.moving)] = x[pending]
        return points, arrived

    @np.errstate(all="ignore")
    def step_inside(self, point: np.ndarray, limits: Limits) -> np.ndarray | None:
        """One such step, however short. None if the linearised constraints cannot be met."""
        slacks, normals = self.slacks(point[None]) - limits.margins, self.normals(point[None])
        noise = self.noise(point[None], normals) * limits.held
        moved = point.copy()
        moved[self.moving] = _linearly_nearest(point[self.moving], slacks[0], normals[0], noise[0], limits)
        return moved if np.isfinite(moved).all() else None


def _misses(slacks: np.ndarray, is_equality: np.ndarray | bool) -> np.ndarray:
    return np.where(is_equality, np.abs(slacks), -slacks)


def _linearly_nearest(
    x: np.ndarray, slacks: np.ndarray, normals: np.ndarray, noise: np.ndarray, limits: Limits
) -> np.ndarray:
    """NaN if there is none. A point outside its ends is then brought in, where the constraints may have a value."""
    unit, lo, hi, held, _ = limits
    identity = np.eye(len(x))
    rows = np.vstack([identity, -identity, normals * unit, -normals[held] * unit])
    needs = np.concatenate([(lo - x) / unit, (x - hi) / unit, -slacks, slacks[held]])
    step = _least_distance(rows, needs)
    if step is None:  # a set with no interior may be empty by rounding
        step = _least_distance(rows, needs - np.concatenate([np.zeros(2 * len(x)), noise, noise[held]]) / 2)
    if step is None:
        return np.where(np.array_equal(x, x.clip(lo, hi)), np.nan, x.clip(lo, hi))
    moved = x + step * unit
    blur = ROUNDING * (np.abs(x) + np.abs(step).max() * unit)
    return np.where(moved <= lo + blur, lo, np.where(moved >= hi - blur, hi, moved))


def _least_distance(rows: np.ndarray, needs: np.ndarray) -> np.ndarray | None:
    """The shortest p with rows·p ≥ needs, by Lawson and Hanson's reduction to non-negative least squares."""
    from scipy.optimize import nnls

    lengths = np.sqrt(np.einsum("ka,ka->k", rows, rows)).clip(1e-300)
    needs = needs / lengths
    if not (size := needs.max()) < np.inf:
        return None
    if size <= 0:
        return np.zeros(rows.shape[1])
    near = needs > -FAR * size
    system = np.vstack([rows[near].T / lengths[near], needs[near] / size])
    target = np.zeros(len(system))
    target[-1] = 1
    with suppress(RuntimeError, ValueError):
        residual = system @ nnls(system, target, maxiter=30 * len(needs))[0] - target
        if residual[-1] < -SOLVABLE:
            return np.asarray(-size * residual[:-1] / residual[-1])
    return None
