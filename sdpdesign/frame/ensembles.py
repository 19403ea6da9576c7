"""Builds one frame for all the scenarios of an ensemble, from the frames of a few that lie far apart."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from sdpdesign import tolerances
from sdpdesign.errors import InputError
from sdpdesign.frame.axis import Axis
from sdpdesign.frame.basis import Basis, undefined, whiten
from sdpdesign.frame.edges import edges_along, onto_wall
from sdpdesign.frame.frame import Frame
from sdpdesign.frame.grid import build_frame
from sdpdesign.frame.loads import Loads
from sdpdesign.frame.stack import Stack
from sdpdesign.problem.formulas import double
from sdpdesign.problem.sizes import check_budget, check_candidates
from sdpdesign.problem.uncertain.ensemble import Ensemble, Scenario
from sdpdesign.progress import counting

REPRESENTATIVES = 12  # of each model
GRID_NUMBERS = 20_000_000  # points × regressors of all scenarios, where the points may be thinned
LEAST_POINTS = 60
FINE_ARC = tolerances.GRID_STEP / 4
WELL_CONDITIONED = 0.01  # the least singular value that the pivots give each scenario


def frame_for(ensemble: Ensemble, found: Sequence[Sequence[float]] = ()) -> Frame:
    """`found` are points that the grid must resolve."""
    if ensemble.plain:
        return build_frame(ensemble.first, found)
    width = sum(len(scenario.problem.model.regressors) for scenario in ensemble.scenarios)
    frames = []
    for scenario in _representatives(ensemble.scenarios):
        with blamed_on(scenario):
            frames.append(build_frame(scenario.problem, found, width))
    if frames[0].searched and ensemble.first.limits.max_repeats is not None:
        raise InputError(
            f"max_repeats needs a list of all settings, and the space's {float(ensemble.first.space.settings):.3g} are "
            "past the limit on that.\nDrop max_repeats, or give a table of candidates."
        )
    edges = {index: edges_along(ensemble.first, frames[0].points, index) for index in frames[0].axes}
    axes = {index: _joined([frame.axes[index] for frame in frames], walls) for index, walls in edges.items()}
    points, shape = _points(frames, axes, edges, max(LEAST_POINTS, GRID_NUMBERS // width))
    if ensemble.first.limits.max_repeats is not None:  # a setting that is listed twice has one cap
        points, shape = np.unique(points, axis=0), None
    check_candidates(width, len(points))
    bases: tuple[Basis, ...]
    if len(ensemble.scenarios) == 1 and points is frames[0].points:
        bases, pivots = (frames[0].local_basis,), frames[0].pivots
    else:
        bases, pivots = _whitened(ensemble.scenarios, points)
    stack = Stack(bases, Loads.on(ensemble.first.limits, points))
    check_budget(stack.loads.limits, stack.loads.least_cost)
    changes: dict[str, Any] = {"basis": stack, "points": points, "G": stack(points), "pivots": pivots}
    return replace(frames[0], axes=axes, shape=shape, **changes)


@contextmanager
def blamed_on(scenario: Scenario) -> Iterator[None]:
    """Names the scenario in an error about its problem."""
    try:
        yield
    except InputError as error:
        if not str(scenario):
            raise
        where = "at" if scenario.name is None else "in the scenario"
        raise type(error)(f"{where} {scenario}: {error}") from None


def _representatives(scenarios: Sequence[Scenario]) -> Iterator[Scenario]:
    """For each model, the scenario that is farthest from those before it, by the ranks of its values."""
    models: dict[object, list[Scenario]] = {}
    for scenario in scenarios:
        regressors = scenario.problem.model.regressors
        models.setdefault(getattr(regressors, "program", regressors), []).append(scenario)
    for group in models.values():
        symbols = [[0.0, *map(double, getattr(x.problem.model.regressors, "symbols", ()))] for x in group]
        ranks = np.column_stack([np.unique(column, return_inverse=True)[1] for column in np.transpose(symbols)])
        distances = np.ones(len(group))
        chosen = np.argmin(np.abs(ranks - ranks.mean(axis=0)).sum(axis=1))
        for count in range(REPRESENTATIVES):
            yield group[chosen]
            from_chosen = np.linalg.norm(ranks - ranks[chosen], axis=1)
            distances = np.minimum(distances, from_chosen) if count else from_chosen
            chosen = np.argmax(distances)
            if distances[chosen] == 0:
                break


def _joined(axes: Sequence[Axis], edges: Sequence[float]) -> Axis:
    """Its arc grows as fast as that of any of them. It keeps the widest one's values, and others where they add."""
    widest = max(axes, key=lambda axis: axis.values[-1] / 2 - axis.values[0] / 2)
    inner_walls = [t for axis in axes for t in axis.walls[1:-1]]
    values = np.unique(np.concatenate([*(axis.values for axis in axes), edges]))
    steps = np.max([np.diff(np.interp(values, axis.values, axis.arc)) for axis in axes], axis=0)
    arc = np.append(0, np.cumsum(steps))
    walls = np.unique([values[0], *inner_walls, *edges, values[-1]])
    apart = np.abs(arc[:, None] - arc[np.isin(values, walls)]).min(axis=1) > tolerances.SAME_POINT
    adds = np.diff(np.floor(arc / FINE_ARC), prepend=0) > 0
    kept = np.isin(values, walls) | (apart & (adds | np.isin(values, widest.values)))
    return Axis(values[kept], arc[kept], walls)


def _points(
    frames: Sequence[Frame], axes: dict[int, Axis], edges: dict[int, list[float]], most: int
) -> tuple[np.ndarray, tuple[int, ...] | None]:
    """The first frame's, with the others' pivots and with points on each wall. And the shape of their lattice."""
    first, space = frames[0], frames[0].basis.space
    if not (axes or first.searched):
        return first.points, first.shape
    if len(space.factors) == 1 and space.constraints is None:
        values = axes[0].values if len(axes[0].values) <= most else axes[0].values[axes[0].spread(most)]
        values = np.union1d(values, axes[0].walls)
        return values[:, None], (len(values),)
    random = np.random.default_rng(0)
    further = [frame.pivots for frame in frames]
    further += [random.permutation(frame.points)[: len(first.points) // 50] for frame in frames[1:]]
    for index, walls in edges.items():
        for wall in walls:
            some = random.permutation(first.points)[: 1 + min(most, len(first.points)) // 20]
            further.append(onto_wall(space, some, index, wall))
    if len(first.points) <= most:
        return np.vstack([first.points, *further]), first.shape
    return np.vstack([random.permutation(first.points)[:most], *(points[:most] for points in further)]), None


def _whitened(scenarios: Sequence[Scenario], points: np.ndarray) -> tuple[tuple[Basis, ...], np.ndarray]:
    """Each scenario's basis, and a few of the points on which all of them are well-conditioned."""
    bases, pivots = [], set[int]()
    with counting("preparing the scenarios", len(scenarios), 0) as advance:
        for scenario in scenarios:
            with blamed_on(scenario):
                basis, G, own = whiten(scenario.problem, points)
                if np.isnan(G).any():
                    raise undefined(scenario.problem, points[np.argmax(np.isnan(G).any(axis=1))])
            rows = G[sorted(pivots)].reshape(-1, basis.T.nrows())
            if len(rows) < rows.shape[1] or np.linalg.svd(rows, compute_uv=False)[-1] < WELL_CONDITIONED:
                pivots.update(own.tolist())
            bases.append(basis)
            advance(1)
    return tuple(bases), points[sorted(pivots)]
