"""Points of a product of values: all of them or a random sample, as far as the constraints allow."""

import math
from collections.abc import Sequence

import numpy as np

from sdpdesign.problem.constrained.constraints import feasible_set
from sdpdesign.problem.constrained.exploration import brought_in
from sdpdesign.problem.space import Space

MAX_BROUGHT_IN = 3_000  # random settings that are changed until the constraints hold


def lattice(values: Sequence[np.ndarray]) -> np.ndarray:
    sizes = [*map(len, values)]
    points = np.empty((math.prod(sizes), len(values)))
    for index, column in enumerate(values):
        points.reshape(math.prod(sizes[:index]), len(column), -1, len(values))[..., index] = np.array(column)[:, None]
    return points


def allowed(space: Space, points: np.ndarray) -> np.ndarray:
    """Those that meet the constraints."""
    feasible = feasible_set(space)
    return points if feasible is None else points[feasible.contains(points)]


def at_random(values: Sequence[np.ndarray], count: int, random: np.random.Generator) -> np.ndarray:
    return np.column_stack([random.choice(column, count) for column in values])


def sampled(space: Space, values: Sequence[np.ndarray], count: int) -> np.ndarray:
    """Up to about `count` random points that meet the constraints."""
    random = np.random.default_rng(0)
    points = at_random(values, count, random)
    if (feasible := feasible_set(space)) is None:
        return points
    inside = feasible.contains(points)
    if feasible.cut:  # its outline has the boundary
        return points[inside]
    assert space.constraints is not None
    others = np.vstack(
        [brought_in(feasible, points[~inside][:MAX_BROUGHT_IN], random), space.constraints.explored(space).points]
    )
    points[: len(others), feasible.restricted] = others[:count, feasible.restricted]
    inside[: len(others)] = True
    return points[inside]
