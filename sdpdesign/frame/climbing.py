"""Uphill on ‖Zᵀg‖²: by Newton's method on a point's face, by a step off that face, and by hops in one factor."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sdpdesign import tolerances
from sdpdesign.frame.faces import Cells, ways_off
from sdpdesign.frame.jets import Jets, are_free
from sdpdesign.problem.constrained.constraints import feasible_set
from sdpdesign.problem.constrained.feasible import FeasibleSet, Limits

if TYPE_CHECKING:
    from sdpdesign.frame.frame import Frame

MAX_CLIMBS = 25
MAX_SWEEPS = 20
NUDGE = 1e-6  # of the local scale: a difference that shows only which way is up
STEPS_OFF = (1e-1, 1e-4)  # of the local scale, from a face
JET_NUMBERS = 10_000_000  # in the curvatures that are held at one time
HOPS = 16  # evenly spread values that a factor with more of them is tried at
PARTNERS = 8  # second changes that are tried where the constraints forbid a first alone


def height(G: np.ndarray, Z: np.ndarray) -> np.ndarray:
    P = G @ Z
    return np.einsum("nq,nq->n", P, P)


def climb(frame: "Frame", points: np.ndarray, Z: np.ndarray, last_rise: float) -> tuple[np.ndarray, np.ndarray]:
    """Each point moved to its peak by Newton's method in a trust region, and the heights.

    A point rests after a step that promised less than the share `last_rise` of its height.
    """
    points, heights = points.copy(), height(frame.basis(points), Z)
    active, radius = np.arange(len(points) if frame.axes else 0), np.full(len(points), 4.0)
    for _ in range(MAX_CLIMBS):
        if not active.size:
            break
        before = heights[active]
        here, level = off_faces(frame, points[active], before, Z)
        step, rise = _newton_steps(frame, here, Z, radius[active])
        moves = step * frame.cells(here).scale
        for k, (i, axis) in enumerate(frame.axes.items()):
            moves[:, k] = axis.limited(here[:, i], moves[:, k])
        trial = frame.moved(here, moves)
        reached = height(frame.basis(trial), Z)
        better, left = reached > level, level > before
        points[active], heights[active] = np.where(better[:, None], trial, here), np.where(better, reached, level)
        trusted = np.where(better, radius[active], abs(step).max(axis=1) / 4)
        radius[active] = np.maximum(trusted, left)  # at least 1 on a new face
        active = active[(rise / np.maximum(level, 1e-300) > np.where(better, last_rise, tolerances.NEWTON)) | left]
    return points, heights


def _newton_steps(frame: "Frame", points: np.ndarray, Z: np.ndarray, radius: np.ndarray) -> tuple[np.ndarray, ...]:
    """In units of the local scale, and the rise that each promises. A point with no free factor costs nothing."""
    steps, rises = np.zeros((len(points), len(frame.axes))), np.zeros(len(points))
    rows, size = np.arange(len(points)), max(1, JET_NUMBERS // (len(frame.axes) ** 2 * frame.G.shape[1]))
    if len(points) > size:
        rows = np.flatnonzero(are_free(points[:, frame.moving], frame.scale(points), frame.room(points)).any(axis=1))
    for chunk in (rows[start : start + size] for start in range(0, len(rows), size)):
        jets = frame.jets(points[chunk])
        if not (used := np.flatnonzero(jets.free.any(axis=0))).size:
            continue
        gradient, hessian = _derivatives(jets, Z)
        gradient = gradient[:, used]
        step = _trusted(gradient, hessian[:, used[:, None], used], radius[chunk, None])
        step = np.where(np.isfinite(step) & jets.free[:, used], step, 0)
        steps[chunk[:, None], used], rises[chunk] = step, (step * gradient).sum(axis=1)
    return steps, rises


def _trusted(gradient: np.ndarray, hessian: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """Newton's step along each eigenvector, or one of the radius where that is longer or the curvature is upward."""

    def along(slopes: np.ndarray, curvatures: np.ndarray) -> np.ndarray:
        return slopes / np.fmax(-curvatures, np.maximum(abs(slopes) / radius, 1e-9))

    if gradient.shape[1] == 1:
        return along(gradient, hessian[:, 0])
    values, vectors = np.linalg.eigh(np.nan_to_num(hessian))
    return np.einsum("nab,nb->na", vectors, along(np.einsum("nab,na->nb", vectors, gradient), values))


def _derivatives(jets: Jets, Z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The gradient and the Hessian of half the height. Only free factors are multiplied out."""
    P = jets.G @ Z
    slopes = np.zeros((*jets.free.shape, P.shape[1]))
    slopes[jets.free] = jets.slope[jets.free] @ Z
    hessian = slopes @ slopes.transpose(0, 2, 1)
    pairs = np.nonzero(jets.free[:, :, None] & jets.free[:, None])
    hessian[pairs] += np.einsum("kq,kq->k", P[pairs[0]], jets.curvature[pairs] @ Z)
    return np.einsum("nq,naq->na", P, slopes), hessian


def off_faces(
    frame: "Frame", points: np.ndarray, heights: np.ndarray, Z: np.ndarray, lengths: Sequence[float] = STEPS_OFF
) -> tuple[np.ndarray, np.ndarray]:
    """Steps a point off its face where that is uphill. One factor's own grid is dense enough at its ends."""
    points, heights = points.copy(), heights.copy()

    def take(rows: np.ndarray, trial: np.ndarray) -> np.ndarray:
        reached = height(frame.basis(trial), Z)
        better = reached > heights[rows] * (1 + tolerances.NEWTON)
        points[rows[better]], heights[rows[better]] = trial[better], reached[better]
        return better

    if frame.feasible is not None:
        cells = frame.cells(points)
        ways = ways_off(frame.feasible, points, cells, _gradients(frame, points, cells, Z))
        rows = np.flatnonzero(ways.any(axis=1))
        for length in lengths:
            if not rows.size:
                break
            aims = points[rows]
            aims[:, frame.moving] += length * (ways * cells.scale)[rows]
            limits = Limits(cells.scale[rows], cells.below[rows], cells.above[rows], frame.feasible.is_equality)
            trial, arrived = frame.feasible.nearest(aims, limits)
            rows = rows[~take(rows, np.where(arrived[:, None], trial, points[rows]))]
    elif points.shape[1] > 1:
        for k, (index, axis) in enumerate(frame.axes.items()):
            inward = (points[:, index] == frame.ends[0, k]) * 1.0 - (points[:, index] == frame.ends[1, k])
            if (rows := np.flatnonzero(inward)).size:
                trial = points[rows]
                trial[:, index] += inward[rows] * axis.scale(trial[:, index]) * lengths[-1]
                take(rows, trial)
    return points, heights


@np.errstate(all="ignore")
def _gradients(frame: "Frame", points: np.ndarray, cells: Cells, Z: np.ndarray) -> np.ndarray:
    """Of the height, in all continuous factors. Just outside the space the model may have no value: one side serves."""
    (n, d), x = cells.scale.shape, points[:, frame.moving]
    sides = np.clip(x + np.array([-NUDGE, NUDGE])[:, None, None] * cells.scale, cells.below, cells.above)
    stencil = np.tile(points, (2, d, 1, 1))
    stencil[:, np.arange(d), :, frame.moving] = sides.transpose(2, 0, 1)
    stencil = stencil.reshape(-1, points.shape[1])
    defined = frame.basis.has_doubles(stencil)
    stencil = np.where(defined[:, None], stencil, np.tile(points, (2 * d, 1)))
    lower, upper = height(frame.basis(stencil), Z).reshape(2, d, n).transpose(0, 2, 1)
    sides = np.where(defined.reshape(2, d, n).transpose(0, 2, 1), sides, x)
    return np.nan_to_num((upper - lower) * cells.scale / (sides[1] - sides[0]), posinf=0, neginf=0)


def hop(frame: "Frame", points: np.ndarray, Z: np.ndarray) -> np.ndarray:
    """The points after each factor in turn has taken its best value, until no such change helps."""
    points, heights = points.copy(), height(frame.basis(points), Z)
    active, feasible, random = np.arange(len(points)), feasible_set(frame.basis.space), np.random.default_rng(0)
    for _ in range(MAX_SWEEPS):
        before = heights.copy()
        for index, values in enumerate(frame.choices):
            owners, trials = _changes(points[active], index, values)
            if feasible is not None:
                owners, trials = _made_feasible(frame, feasible, owners, trials, index, random)
            owners, reached = active[owners], height(frame.basis(trials), Z)
            rising = np.flatnonzero(reached > heights[owners] * (1 + tolerances.NOISE / 10))
            best = rising[np.argsort(-reached[rising])]
            best = best[np.unique(owners[best], return_index=True)[1]]
            points[owners[best]], heights[owners[best]] = trials[best], reached[best]
        if not (active := np.flatnonzero(heights > before)).size:
            break
    return np.unique(points, axis=0)


def _changes(points: np.ndarray, index: int, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points with other values of one factor, and whose each is. Of many values: some near, and some all over."""
    places = np.tile(np.linspace(0, len(values) - 1, min(len(values), HOPS)).round().astype(int), (len(points), 1))
    if len(values) > HOPS:
        strides = 2 ** np.arange(int(np.log2(len(values) / HOPS)) + 1)
        places = np.hstack([places, np.searchsorted(values, points[:, index, None]) + np.append(strides, -strides)])
    tried = values.take(places, mode="clip")
    differs = tried != points[:, index, None]
    owners = np.nonzero(differs)[0]
    trials = points[owners]
    trials[:, index] = tried[differs]
    return owners, trials


def _made_feasible(
    frame: "Frame",
    feasible: FeasibleSet,
    owners: np.ndarray,
    trials: np.ndarray,
    index: int,
    random: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Those in the space. A change of level may bring a second with it, or a move of the continuous factors."""
    if index not in feasible.restricted:
        kept = feasible.meets(trials) if index in feasible.cut else np.ones(len(trials), dtype=bool)
        return owners[kept], trials[kept]
    kept = feasible.allows_levels(trials)
    blocked = np.repeat(np.flatnonzero(~kept), PARTNERS)
    pairs, partners = trials[blocked], random.choice(feasible.restricted, len(blocked))
    for partner in set(feasible.restricted) - {index}:
        rows, values = np.flatnonzero(partners == partner), frame.choices[partner]
        shifts = random.integers(1, max(2, len(values)), len(rows))
        pairs[rows, partner] = values.take(np.searchsorted(values, pairs[rows, partner]) + shifts, mode="wrap")
    paired = feasible.allows_levels(pairs)
    owners, trials = np.append(owners[kept], owners[blocked[paired]]), np.vstack([trials[kept], pairs[paired]])
    if feasible.cut:
        trials, kept = feasible.nearest(trials)
        return owners[kept], trials[kept]
    return owners, trials
