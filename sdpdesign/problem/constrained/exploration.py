"""Finds points all over a feasible set, and with them its extent. It refuses a set that is empty or unbounded."""

from dataclasses import dataclass, replace

import numpy as np

from sdpdesign.errors import InadmissibleError
from sdpdesign.problem.constrained.decimals import completed
from sdpdesign.problem.constrained.feasible import CHUNK, ROUNDING, FeasibleSet
from sdpdesign.problem.formulas import double

STARTS = (60, 600)  # that are projected: the second number only if the first finds too little
DARTS = 20_000  # random points among which those starts are the most promising
MAX_TRIED_SETTINGS = 5_000_000
MAX_ZOOMS = 25
FEW = 8  # points besides the extremes that are checked exactly
MAX_SWEEPS = 8
MAX_LEVELS = 16  # of one factor, tried at a time
MET = 1e-12  # a setting that misses the constraints by less needs no other levels
LEAST_GAIN = 1e-6  # of a stride: a walk that gets no further has reached an extreme
ENDLESS = 1e40  # a set that reaches this multiple of its first point's size is taken for unbounded


@dataclass(frozen=True)
class Exploration:
    """The `points` lie in the set, and include the `extremes` of each factor."""

    feasible: FeasibleSet
    points: np.ndarray
    extremes: np.ndarray


def explore(feasible: FeasibleSet) -> Exploration:
    """The set may be far smaller than the space, so its unit of length shrinks until it fits."""
    feasible = _with_first_unit(feasible) if feasible.cut else feasible
    points = _first_points(feasible, np.random.default_rng(0))
    extremes = points[:0]
    for _ in range(MAX_ZOOMS if feasible.cut else 0):
        extremes = _exactly_inside(feasible, _extremes(feasible, points))
        known = np.vstack([extremes, _exactly_inside(feasible, points[:FEW])])
        if not len(known):
            raise _empty(feasible)
        x = known[:, feasible.moving]
        measured = np.isin(feasible.moving, feasible.cut) & (np.ptp(x, axis=0) > 100 * ROUNDING * np.abs(x).max(axis=0))
        unit, coarser = np.where(measured, np.ptp(x, axis=0), feasible.unit), feasible.unit
        feasible = replace(feasible, unit=unit)
        points, arrived = feasible.nearest(points)
        points = np.vstack([known, points[arrived]])
        if np.all((unit > coarser / 4) & (unit < 4 * coarser)):
            break
    return Exploration(feasible, points, extremes)


@np.errstate(all="ignore")
def _with_first_unit(feasible: FeasibleSet) -> FeasibleSet:
    """A half-line has no length of its own. It takes the distance from its end to the farthest constraint."""
    _, lo, hi, *_ = feasible.limits
    origin = scattered(feasible, 1, np.random.default_rng(0))
    origin[0, feasible.moving] = np.clip(0, lo, hi)
    distances = np.abs(feasible.slacks(origin)[0, :, None] / feasible.normals(origin)[0])
    farthest = np.where(np.isfinite(distances), distances, 0).max(axis=0)
    return replace(feasible, unit=np.where(np.isinf(hi - lo) & (farthest > 0), farthest, feasible.unit))


def _exactly_inside(feasible: FeasibleSet, points: np.ndarray) -> np.ndarray:
    """The doubles nearest to the exact points that these stand for, where there are such."""
    exact = (completed(feasible, feasible.uncut.exact(point)) for point in points)
    inside = [[*map(double, point)] for point in exact if feasible.exactly.hold_at(point)]
    return np.reshape(inside, (-1, points.shape[1]))


def scattered(feasible: FeasibleSet, count: int, random: np.random.Generator) -> np.ndarray:
    """Random points of the uncut space."""
    columns = [axis.inner_points(count, random) for axis in feasible.space.axes]
    for index, unit, lo, hi in zip(feasible.moving, *feasible.limits[:3], strict=True):
        if np.isfinite(hi - lo):
            columns[index] = random.uniform(lo, hi, count)
        else:
            centre = np.clip(0, lo, hi)
            offsets = unit * 10 ** random.uniform(-3, 3, count) * random.choice([-1, 1], count)
            columns[index] = np.clip(centre + offsets, lo, hi)
    return np.column_stack(columns)


def brought_in(feasible: FeasibleSet, starts: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Points of the set near these, as far as any are found. Levels change only where continuous factors do not do."""
    points, arrived = _projected(feasible, starts)
    if feasible.restricted and not arrived.all():
        points[~arrived], arrived[~arrived] = _projected(
            feasible, _with_better_levels(feasible, starts[~arrived], random)
        )
    return points[arrived]


def _projected(feasible: FeasibleSet, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    points, arrived = starts.copy(), feasible.allows_levels(starts)
    if feasible.cut:
        points[arrived], arrived[arrived.copy()] = feasible.nearest(starts[arrived])
    return points, arrived


def _with_better_levels(feasible: FeasibleSet, points: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Changes a listed factor at a time, where the constraints are then missed by no more."""
    points, violation = points.copy(), feasible.violation(points)
    for _ in range(MAX_SWEEPS):
        levels = {index: random.permutation(list(feasible.space.axes[index].named)) for index in feasible.restricted}
        for turn in range(min(MAX_LEVELS, max(map(len, levels.values()))) * len(levels)):
            if not (rows := np.flatnonzero(violation > MET)).size:
                return points
            trial, chosen = points[rows], random.choice(feasible.restricted, len(rows))
            for index, values in levels.items():
                trial[chosen == index, index] = values[(rows[chosen == index] + turn) % len(values)]
            reached = feasible.violation(trial)
            better = reached <= violation[rows]
            points[rows[better]], violation[rows[better]] = trial[better], reached[better]
    return points


def _first_points(feasible: FeasibleSet, random: np.random.Generator) -> np.ndarray:
    space = feasible.space
    if space.rows is not None:
        return _first_of_listed(feasible)
    for count in STARTS:
        darts = scattered(feasible, DARTS * count // STARTS[-1], random)
        promising = np.argsort(feasible.violation(darts), kind="stable")[: count // 2]
        points = brought_in(feasible, np.vstack([darts[: count // 2], darts[promising]]), random)
        if len(points) > (0 if count == STARTS[-1] else count // 10):
            return points
    if space.intervals or space.settings > MAX_TRIED_SETTINGS:
        raise _empty(feasible)
    return _first_of_listed(feasible)


def _first_of_listed(feasible: FeasibleSet) -> np.ndarray:
    space = feasible.space
    levels = [np.array(list(axis.named)) for axis in space.axes]
    for start in range(0, space.settings, CHUNK // 16):
        numbers = np.arange(start, min(start + CHUNK // 16, space.settings))
        if space.rows is None:
            periods = np.cumprod([1, *map(len, levels)])
            points = np.column_stack([x[numbers // n % len(x)] for x, n in zip(levels, periods, strict=False)])
        else:
            points = space.rows[numbers]
        if (allowed := feasible.allows_levels(points)).any():
            return points[allowed]
    raise _empty(feasible)


def _extremes(feasible: FeasibleSet, points: np.ndarray) -> np.ndarray:
    """From the outermost points, ever longer strides along each factor, for as long as they get anywhere."""
    factors, sides = np.repeat(feasible.cut, 2), np.tile([-1, 1], len(feasible.cut))
    walkers = points[np.argmax(sides * points[:, factors], axis=0)]
    strides = np.repeat(feasible.unit[np.isin(feasible.moving, feasible.cut)], 2)
    horizon = ENDLESS * (strides + np.abs(points[:, factors]).max(axis=0))
    walking = np.arange(len(walkers))
    while walking.size:
        own = np.arange(len(walking)), factors[walking]
        aims = walkers[walking]
        aims[own] += (sides * strides)[walking]
        reached, arrived = feasible.nearest(aims)
        gains = np.where(arrived, sides[walking] * (reached - walkers[walking])[own], 0)
        walkers[walking[gains > 0]] = reached[gains > 0]
        walking = walking[gains > LEAST_GAIN * strides[walking]]
        strides[walking] *= 10
        for k in walking[strides[walking] > np.minimum(horizon[walking], 1e300)]:
            raise _unbounded(feasible, factors[k], sides[k])
    return walkers


def _empty(feasible: FeasibleSet) -> InadmissibleError:
    space = feasible.space
    is_polytope = feasible.is_flat.all() and not feasible.restricted
    certain = is_polytope if space.intervals else space.settings <= MAX_TRIED_SETTINGS
    finding = "is empty: there is no point" if certain else "seems empty: no point was found"
    return InadmissibleError(
        f"the design space {finding} in {space}.\nLoosen or drop a constraint, or widen the space."
    )


def _unbounded(feasible: FeasibleSet, index: int, side: int) -> InadmissibleError:
    name = feasible.space.factors[index]
    return InadmissibleError(
        f"the constraints leave the design space unbounded: {name} can go to {'-' if side < 0 else ''}inf in "
        f"{feasible.space}.\nA factor that a constraint names must be bounded. Give {name} a finite end, or add a "
        "constraint that bounds it."
    )
