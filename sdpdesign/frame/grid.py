"""Builds the frame of a problem, and refuses a model that has no optimum on its space."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from flint import arb, ctx, fmpq

from sdpdesign import tolerances
from sdpdesign.checker.enclosures import balls
from sdpdesign.checker.enclosures.balls import Unbounded, Undefined
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.errors import InadmissibleError
from sdpdesign.frame import axis as axes
from sdpdesign.frame.axis import Axis
from sdpdesign.frame.basis import Basis, ball_row, undefined, whiten
from sdpdesign.frame.frame import Frame
from sdpdesign.frame.kinks import kinks_along
from sdpdesign.frame.singularities import has_pole
from sdpdesign.problem.formulas import binary, double
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.space import Interval, Levels

BOX_POINTS = 20_000  # the lattice of a box, if doubles suffice; a fifth of it otherwise
BOX_LINES = 8  # lines through the box along which each factor's scales are measured
MAX_REBASINGS = 40
MEAN_POINTS = 1_000  # at which the mean itself is tried
MAX_LADDERS = 8  # walls from which the grid spreads out
FAR = 1e3  # a tail that cannot be evaluated is cut, if that leaves this multiple of its last pivot


def build_frame(problem: Problem, found: Sequence[Sequence[float]] = ()) -> Frame:
    """`found` are points that the grid must resolve."""
    space = problem.space
    if not space.intervals:
        if space.rows is not None:
            return _frame_on(problem, space.rows, {}, None)
        levels = [axis.values for axis in space.axes if isinstance(axis, Levels)]
        return _frame_on(problem, lattice(levels), {}, tuple(map(len, levels)))
    values = [
        _seeds(problem, i, axis, [point[i] for point in found]) if isinstance(axis, Interval) else axis.values
        for i, axis in enumerate(space.axes)
    ]
    return _interval_frame(problem, values[0]) if len(values) == 1 else _box_frame(problem, values, found)


def lattice(values: Sequence[np.ndarray]) -> np.ndarray:
    return np.stack(np.meshgrid(*values, indexing="ij", copy=False), axis=-1).reshape(-1, len(values))


def _frame_on(problem: Problem, points: np.ndarray, lines: dict[int, Axis], shape: tuple[int, ...] | None) -> Frame:
    basis, G, pivots = whiten(problem, points)
    _check_defined(problem, points, G)
    return Frame(basis, points, G, points[pivots], lines, shape)


def _seeds(problem: Problem, index: int, interval: Interval, found: Sequence[float]) -> np.ndarray:
    regressors = problem.model.regressors
    with ctx.workprec(256):
        parts = regressors.affine_parts(index)
        if len(problem.space.axes) == 1:
            for root in axes.roots_within(interval, parts):
                try:
                    regressors.at([root], -1 if root == interval.hi else 1)
                except Unbounded:
                    raise undefined(problem, np.array([double(root)])) from None
        for side, end in ((-1, interval.lo), (1, interval.hi)):
            if end is None and not (len(problem.space.axes) == 1 and regressors.bounded_towards(side)):
                _check_tail(problem, index, side)
    walls = _walls(problem, index)
    return np.union1d(axes.seeds(interval, parts, [*found, *walls[:MAX_LADDERS]]), walls)


def _walls(problem: Problem, index: int) -> list[float]:
    interval = problem.space.intervals[index]
    return [t for kink in kinks_along(problem.model.regressors, problem.space, index) for t in kink.walls(interval)]


def _off_jumps(problem: Problem, index: int, values: np.ndarray) -> np.ndarray:
    """Which values are not between the two walls of a jump, where rounding decides their side."""
    kept = np.ones(len(values), dtype=bool)
    for kink in kinks_along(problem.model.regressors, problem.space, index):
        walls = kink.walls(problem.space.intervals[index])
        kept &= (values <= walls[0]) | (values >= walls[-1])
    return kept


def _check_tail(problem: Problem, index: int, side: int) -> None:
    """Refuses regressors that keep growing. Several points at each distance keep an oscillation from seeming to."""
    base = [np.clip(0.7, *axis.ends) if isinstance(axis, Interval) else axis.values[-1] for axis in problem.space.axes]
    start = max(1.0, abs(base[index]))
    sizes = []
    for distance in (d for d in (1e1, 1e2, 1e6, 1e20, 1e50, 1e150, 1e290) if d * start < 1e295):
        points = [np.array([*base[:index], side * start * distance * 1.1**k, *base[index + 1 :]]) for k in range(12)]
        rows = [row for point in points if (row := ball_row(problem.model.regressors, problem.space, point))]
        if len(rows) == len(points):
            sizes.append([max(arb(x).abs_lower() for x in column) for column in zip(*rows, strict=True)])
    for label, column in zip(problem.model.labels, zip(*sizes[-3:], strict=True), strict=False):
        if len(column) > 1 and all(far > near * fmpq(11, 10) for near, far in pairwise(column)):
            name = f"of {label}" if "mean" in problem.settings else label
            raise InadmissibleError(
                f"the regressor {name} is unbounded as {problem.space.factors[index]} → {'-' if side < 0 else ''}inf, "
                "so no optimum exists.\nBound the space on that side."
            )


def _interval_frame(problem: Problem, values: np.ndarray) -> Frame:
    interval = problem.space.intervals[0]
    for _ in range(MAX_REBASINGS):
        values = values[_off_jumps(problem, 0, values)]
        basis, G, pivots = whiten(problem, values[:, None])
        pivot_points = values[pivots]
        kept = _evaluable(interval, values, G, pivot_points)
        _check_defined(problem, values[kept, None], G[kept])
        curve = partial(_along, basis, np.zeros((1, 1)), 0)
        values, G = axes.refine(values[kept], G[kept], curve)
        if axes.fits_basis(G):
            break
        check_no_pole(problem, [binary(axes.summit(values, G, curve))])
    _check_poles(problem, values, G)
    off_jumps = _off_jumps(problem, 0, values)
    values, G = values[off_jumps], G[off_jumps]
    axis, kept = axes.thinned(interval, values, G, _walls(problem, 0))
    pivot_points = np.clip(pivot_points, axis.values[0], axis.values[-1])
    return Frame(basis, axis.values[:, None], G[kept], pivot_points[:, None], {0: axis}, (len(kept),))


def _box_frame(problem: Problem, values: list[np.ndarray], found: Sequence[Sequence[float]]) -> Frame:
    space, random = problem.space, np.random.default_rng(0)
    for index in space.intervals:
        values[index] = values[index][_off_jumps(problem, index, values[index])]
    sample = np.column_stack([random.choice(column, 1_500) for column in values])
    basis, G, pivots = whiten(problem, sample)
    lines, through = {}, sample[pivots[:BOX_LINES]]
    for index, interval in space.intervals.items():
        curve = partial(_along, basis, through, index)
        column, along = axes.refine(values[index], curve(values[index]), curve)
        kept = _evaluable(interval, column, along, sample[pivots, index]) & _off_jumps(problem, index, column)
        for line, G in zip(through, np.split(along[kept], len(through), axis=1), strict=True):
            _check_defined(problem, _on_line(line, index, column[kept]), G)
        lines[index] = axes.thinned(interval, column[kept], along[kept], _walls(problem, index))[0]
    budget = (BOX_POINTS if basis.in_doubles is not None else BOX_POINTS // 5) / space.settings
    count = int(np.clip(budget ** (1 / len(lines)), 3 if len(lines) > 1 else 40, 400))
    for index, line in lines.items():
        lo, hi = line.values[[0, -1]]
        middle = [lo / 2 + hi / 2] if np.all(np.isfinite(space.intervals[index].ends)) else []
        inner = line.values[line.spread(count - len(middle))] if count > 3 or not middle else [lo, hi]
        values[index] = np.unique([*inner, *middle, *line.walls, *(point[index] for point in found)])
    shape = tuple(map(len, values))
    if np.prod(shape, dtype=float) <= 50 * BOX_POINTS:
        return _frame_on(problem, np.vstack([lattice(values), sample[pivots].clip(*_box(values))]), lines, shape)
    points = np.column_stack([random.choice(column, 5 * BOX_POINTS) for column in values])
    return _frame_on(problem, np.vstack([points, sample[pivots].clip(*_box(values))]), lines, None)


def _box(values: Sequence[np.ndarray]) -> tuple[list[float], list[float]]:
    return [column[0] for column in values], [column[-1] for column in values]


def _on_line(point: np.ndarray, index: int, values: np.ndarray) -> np.ndarray:
    points = np.tile(point, (len(values), 1))
    points[:, index] = values
    return points


def _along(basis: Basis, through: np.ndarray, index: int, values: np.ndarray) -> np.ndarray:
    """g on parallel lines, side by side."""
    return np.hstack([basis(_on_line(point, index, values)) for point in through])


def _evaluable(interval: Interval, values: np.ndarray, G: np.ndarray, pivots: np.ndarray) -> np.ndarray:
    """Far out, a cancellation can defeat any precision. The grid stops there; the proof still covers the tail."""
    kept, failed = np.ones(len(values), dtype=bool), np.isnan(G).any(axis=1)
    for side, end in ((-1, interval.lo), (1, interval.hi)):
        if end is None and failed[-1 if side > 0 else 0]:
            last = (side * values[~failed]).max(initial=-np.inf)
            if (
                np.abs(G[side * values == last]).max(initial=1) < tolerances.SAME_POINT
                or last > FAR * np.abs(pivots).min()
            ):
                kept &= side * values <= last
    return kept


def _check_defined(problem: Problem, points: np.ndarray, G: np.ndarray) -> None:
    failed = np.flatnonzero(np.isnan(G).any(axis=1))
    if failed.size:
        raise undefined(problem, points[failed[len(failed) // 2]])
    _check_mean(problem, points[:: 1 + len(points) // MEAN_POINTS])


def _check_mean(problem: Problem, points: np.ndarray) -> None:
    """A part with no parameter in it drops out of the gradient, but the mean must be defined all the same."""
    if (mean := problem.model.mean) is None:
        return
    for point in points[np.isnan(mean.doubles(points)[:, 0])]:
        try:
            mean.program.run(mean.inputs(problem.space.exact(point)), balls.ARITHMETIC)
        except Undefined:
            raise InadmissibleError(
                f"the mean is not defined at {problem.space.show(point)}, in the design space.\n"
                "Choose a space without that point, or change the model."
            ) from None
        except Unbounded:
            continue


def _check_poles(problem: Problem, values: np.ndarray, G: np.ndarray) -> None:
    """Wherever g still changes between adjacent doubles."""
    for cell in np.flatnonzero((axes.steps(G) > tolerances.GRID_STEP) & axes.unresolvable(values)):
        check_no_pole(problem, [binary(values[cell + np.argmax(np.abs(G[cell : cell + 2]).sum(axis=1))])])


def check_no_pole(problem: Problem, point: Sequence[Exact]) -> None:
    if has_pole(problem.model.regressors, problem.space, point):
        raise undefined(problem, np.array([*map(double, point)]))
