"""The points that runs may move to: a reserve that is listed once, and each point's neighbours on demand."""

import math
from bisect import bisect_left

import numpy as np

from sdpdesign.frame.frame import varied
from sdpdesign.frame.products import allowed
from sdpdesign.plans.goal import Goal, Plan
from sdpdesign.problem.constraints import feasible_set
from sdpdesign.problem.space import Levels

RESERVE = 20_000  # points
RESERVE_NUMBERS = 10_000_000  # points × regressors, in the reserve and again in the neighbours
LEAST_RESERVE = 500
VARIED = 100  # of the reserve's points are chosen for their different directions
SPREAD = 5  # evenly spread values that a factor with many is tried at, beside those near its present one


class Pool:
    """A point is known by its index. The first `listed` are the reserve, with the most promising first."""

    def __init__(self, goal: Goal) -> None:
        self.goal = goal
        frame, width = goal.optimum.frame, goal.frame.G.shape[1]
        size = int(np.clip(RESERVE_NUMBERS // width, LEAST_RESERVE, RESERVE))
        reserve = np.vstack([goal.ideal.points, frame.pivots, frame.points[_promising(goal, size)]])
        self.whole = len(frame.points) <= size and not frame.searched  # whether the reserve holds the whole grid
        self.values = _free_values(goal)  # a table has none
        self.size = 0
        self.points = np.empty((0, reserve.shape[1]))
        self.G = np.empty((0, width))
        self.loads = np.empty((0, len(goal.bounds)))
        self._indices: dict[bytes, int] = {}
        self._neighbours: dict[int, np.ndarray] = {}
        self.indices(reserve)
        self.listed = self.size

    @property
    def full(self) -> bool:
        return (self.size - self.listed) * max(self.G.shape[1], 100) > RESERVE_NUMBERS

    def forget_neighbours(self) -> None:
        """Only the indices of the reserve stay valid."""
        self._indices = {key: index for key, index in self._indices.items() if index < self.listed}
        self._neighbours.clear()
        self.size = self.listed

    def indices(self, points: np.ndarray) -> np.ndarray:
        """Those that are new are added."""
        known = self._indices
        indices = np.array([known.setdefault(point.tobytes(), len(known)) for point in points + 0.0], dtype=int)
        if len(known) > self.size:
            fresh = np.empty((len(known) - self.size, points.shape[1]))
            fresh[indices[indices >= self.size] - self.size] = points[indices >= self.size]
            self._append(fresh + 0.0)
        return indices

    def _append(self, points: np.ndarray) -> None:
        end = self.size + len(points)
        if end > len(self.points):
            self.points, self.G, self.loads = (
                np.concatenate([x[: self.size], np.empty((end * 3 // 2 - self.size, x.shape[1]))])
                for x in (self.points, self.G, self.loads)
            )
        self.points[self.size : end] = points
        self.G[self.size : end] = np.nan_to_num(self.goal.frame.basis(points))
        self.loads[self.size : end] = self.goal.loads(points)
        self.size = end

    def plan(self, indices: np.ndarray, counts: np.ndarray) -> Plan:
        return Plan(self.points[indices], counts.copy())

    def sample(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Of the reserve: all of it if it is that small, and else more of its front."""
        if self.listed <= count:
            return np.arange(self.listed)
        chances = 1 / (count / 4 + np.arange(self.listed))
        return np.sort(random.choice(self.listed, count, replace=False, p=chances / chances.sum()))

    def neighbours(self, indices: np.ndarray) -> list[np.ndarray]:
        """For each point, those of the space that differ from it in one factor."""
        for index in indices.tolist():
            if index not in self._neighbours:
                self._neighbours[index] = self.indices(self._changed(self.points[index]))
        return [self._neighbours[index] for index in indices.tolist()]

    def _changed(self, point: np.ndarray) -> np.ndarray:
        tried = [_other_values(values, x) for values, x in zip(self.values, point.tolist(), strict=True)]
        factors = np.repeat(np.arange(len(point)), [*map(len, tried)])
        points = np.tile(point, (len(factors), 1))
        points[np.arange(len(factors)), factors] = [x for values in tried for x in values]
        return allowed(self.goal.frame.basis.space, points) if len(points) else points


def _free_values(goal: Goal) -> list[list[float]]:
    """Each factor's levels or grid, in order. A factor in an equation has none, since it cannot change alone."""
    frame, feasible = goal.frame, feasible_set(goal.frame.basis.space)
    axes = enumerate(frame.basis.space.axes)
    values = [np.sort(axis.values if isinstance(axis, Levels) else frame.axes[i].values).tolist() for i, axis in axes]
    if feasible is None:
        return values
    return [[] if feasible.involves[feasible.is_equality, i].any() else own for i, own in enumerate(values)]


def _other_values(values: list[float], x: float) -> list[float]:
    if len(values) > 3 * SPREAD:
        here, last = bisect_left(values, x), len(values) - 1
        strides = [3**k for k in range(int(math.log(last / 2, 3)) + 1)]
        near = [min(max(here + sign * stride, 0), last) for stride in strides for sign in (-1, 1)]
        values = [values[place] for place in sorted({*near, *(k * last // (SPREAD - 1) for k in range(SPREAD))})]
    return [value for value in values if value != x]


def _promising(goal: Goal, count: int) -> np.ndarray:
    """Indices in the optimum's frame: points where its witness is high, cheap ones, and a random half."""
    frame, random = goal.optimum.frame, np.random.default_rng(0)
    heights = frame.heights(goal.optimum.search.Z)
    highest = np.argsort(-heights, kind="stable")
    if len(heights) <= LEAST_RESERVE:
        return highest
    first = [varied(frame.G, heights, VARIED)]
    if goal.budget is not None:
        first.append(np.argsort(goal.costs(frame.points), kind="stable")[:VARIED])
    half = min(count, len(highest)) // 2
    rest = np.append(highest[:half], random.permutation(highest[half:])[: count - half])
    return np.concatenate([*first, rest[np.argsort(np.arange(len(rest)) * random.random(len(rest)))]])
