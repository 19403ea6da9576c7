"""Builds the frame of a problem, and refuses a model that has no optimum on its space."""

import math
from collections.abc import Sequence
from dataclasses import replace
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
from sdpdesign.frame.outline import Outline
from sdpdesign.frame.singularities import has_pole
from sdpdesign.problem.constrained.constraints import feasible_set
from sdpdesign.problem.formulas import binary, double
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.products import allowed, lattice, sampled
from sdpdesign.problem.space import Interval, Levels, Space

__all__ = ["build_frame", "check_no_pole", "lattice"]

BOX_POINTS = 20_000  # the lattice of a box, if doubles suffice; a fifth of it otherwise
BOX_LINES = 8  # lines through the box along which each factor's scales are measured
FIRST_SAMPLE = 1_500  # points of a box from which a first basis is made
SAMPLED_NUMBERS = 400_000  # points × parameters, in the sample of a product that is too large to list
LISTED_COORDINATES = 25_000_000  # settings × factors: 2²⁰ settings of 20 factors, or the most settings of five
MAX_REBASINGS = 40
MEAN_POINTS = 1_000  # at which the mean itself is tried
MAX_LADDERS = 8  # walls from which the grid spreads out
FAR = 1e3  # a tail that cannot be evaluated is cut, if that leaves this multiple of its last pivot


def build_frame(problem: Problem, found: Sequence[Sequence[float]] = (), width: int | None = None) -> Frame:
    """`found` are points that the grid must resolve. `width` counts the regressors of all scenarios that share it."""
    space = problem.space
    known = np.reshape(found, (-1, len(space.factors)))
    if not space.intervals:
        return _finite_frame(problem, known, width or len(problem.model.regressors))
    if len(space.axes) == 1 and space.constraints is None:
        return _interval_frame(problem, _seeds(problem, 0, space.intervals[0], known[:, 0].tolist()))
    return _box_frame(problem, known)


def _finite_frame(problem: Problem, found: np.ndarray, width: int) -> Frame:
    space = problem.space
    if space.rows is not None:
        return _frame_on(problem, allowed(space, space.rows), {}, None)
    levels = [axis.values for axis in space.axes if isinstance(axis, Levels)]
    if not _is_listed(space, width):
        return _sampled_frame(problem, levels, {}, found)
    shape = tuple(map(len, levels)) if space.constraints is None else None
    return _frame_on(problem, allowed(space, lattice(levels)), {}, shape)


def _is_listed(space: Space, regressors: int) -> bool:
    """Whether all of a product of levels fits in memory, with so many regressors at each setting."""
    return space.settings <= min(
        tolerances.MAX_CANDIDATES,
        tolerances.MAX_CANDIDATE_NUMBERS // regressors,
        LISTED_COORDINATES // len(space.factors),
    )


def _sampled_frame(problem: Problem, values: list[np.ndarray], lines: dict[int, Axis], known: np.ndarray) -> Frame:
    """For a product that is too large to list. Its peaks are then sought a factor at a time."""
    space, m = problem.space, len(problem.model.parameters)
    sample = sampled(space, values, int(np.clip(SAMPLED_NUMBERS // m, 20 * m, BOX_POINTS)))
    frame = _frame_on(problem, np.vstack([sample, known]), lines, None)
    return replace(frame, choices=tuple(values))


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
                    if (root,) in problem.space.exactly:
                        regressors.at([root], problem.space.exactly.side((root,)))
                except Unbounded:
                    raise undefined(problem, np.array([double(root)])) from None
        for side, end in ((-1, interval.lo), (1, interval.hi)):
            if end is None and not (len(problem.space.axes) == 1 and regressors.bounded_towards(side)):
                _check_tail(problem, index, side)
    walls = _walls(problem, index)
    return np.union1d(axes.seeds(interval, parts, [*found, *walls[:MAX_LADDERS]]), walls)


def _walls(problem: Problem, index: int) -> list[float]:
    interval = problem.space.intervals[index]
    kinks = kinks_along(problem.model.regressors, problem.space, index)
    if (feasible := feasible_set(problem.space)) is not None:  # as at the corners of abs(x) + abs(y) <= 1
        kinks += kinks_along(feasible.functions, problem.space, index)
    return [t for kink in kinks for t in kink.walls(interval)]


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
    if problem.space.constraints is not None:
        base = problem.space.constraints.explored(problem.space).points[0].tolist()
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
                "so an optimum need not exist.\nBound the space on that side."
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


def _box_frame(problem: Problem, found: np.ndarray) -> Frame:
    space, random = problem.space, np.random.default_rng(0)
    outline = None if (feasible := feasible_set(space)) is None or not feasible.cut else Outline.of(space, found)
    spans = space.intervals | ({} if outline is None else outline.spans)
    values = [axis.values if isinstance(axis, Levels) else np.empty(0) for axis in space.axes]
    for index, span in spans.items():
        seeds = _seeds(problem, index, span, found[:, index].tolist())
        values[index] = seeds[_off_jumps(problem, index, seeds)]
    size = max(FIRST_SAMPLE, 4 * len(problem.model.parameters))
    sample = sampled(space, values, size) if outline is None else outline.filled(values, size, random)
    basis, _, pivots = whiten(problem, sample)
    anchors = sample[pivots]
    lines = {}
    for index in spans:
        if outline is not None and index in outline.spans:
            lines[index] = outline.axis(basis, anchors[:BOX_LINES], index, values[index], _walls(problem, index))
        else:
            lines[index] = _line(problem, basis, anchors, index, values[index])
    size = BOX_POINTS if basis.in_doubles is not None else BOX_POINTS // 5
    count = int(np.clip((size / space.settings) ** (1 / len(lines)), 3 if len(lines) > 1 else 40, 400))
    for index, line in lines.items():
        values[index] = np.union1d(_lattice_values(line, spans[index], count), found[:, index])
    known = np.vstack([anchors, allowed(space, found)])
    if outline is not None:
        known = np.vstack([known, outline.filled(values, size // 4 * min(space.settings, 4), random)])
    for index, line in lines.items():  # the far end of a line stands for infinity
        known[:, index] = known[:, index].clip(*line.values[[0, -1]])
    return _lattice_frame(problem, values, lines, known)


def _lattice_frame(problem: Problem, values: list[np.ndarray], lines: dict[int, Axis], known: np.ndarray) -> Frame:
    space, shape = problem.space, tuple(map(len, values))
    if math.prod(shape) > min(50 * BOX_POINTS, tolerances.MAX_CANDIDATE_NUMBERS // len(problem.model.parameters)):
        return _sampled_frame(problem, values, lines, known)
    if space.constraints is None:
        return _frame_on(problem, np.vstack([lattice(values), known]), lines, shape)
    return _frame_on(problem, np.unique(np.vstack([allowed(space, lattice(values)), known]), axis=0), lines, None)


def _line(problem: Problem, basis: Basis, anchors: np.ndarray, index: int, values: np.ndarray) -> Axis:
    """The axis of a factor that no constraint names, from lines along it through the first anchors."""
    interval, through = problem.space.intervals[index], anchors[:BOX_LINES]
    curve = partial(_along, basis, through, index)
    column, along = axes.refine(values, curve(values), curve)
    kept = _evaluable(interval, column, along, anchors[:, index]) & _off_jumps(problem, index, column)
    _check_defined(problem, _on_lines(through, index, column[kept]), along[kept].reshape(-1, len(basis.regressors)))
    return axes.thinned(interval, column[kept], along[kept], _walls(problem, index))[0]


def _lattice_values(line: Axis, span: Interval, count: int) -> np.ndarray:
    """About `count` values, evenly along the arc, with the walls and the middle."""
    lo, hi = np.clip(span.ends, *line.values[[0, -1]])
    middle = [lo / 2 + hi / 2] if np.all(np.isfinite(span.ends)) else []
    inner = line.values[line.spread(count - len(middle))] if count > 3 or not middle else [lo, hi]
    return np.unique(np.clip([*inner, *middle, *line.walls], lo, hi))


def _on_lines(through: np.ndarray, index: int, values: np.ndarray) -> np.ndarray:
    """For each value, a point on each of the lines."""
    points = np.tile(through, (len(values), 1))
    points[:, index] = np.repeat(values, len(through))
    return points


def _along(basis: Basis, through: np.ndarray, index: int, values: np.ndarray) -> np.ndarray:
    """g on parallel lines, side by side."""
    return basis(_on_lines(through, index, values)).reshape(len(values), -1)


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
    for point in points[np.isnan(mean.doubles(points)).any(axis=1)]:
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
