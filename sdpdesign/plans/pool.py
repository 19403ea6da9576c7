"""The points that runs may move to: a reserve that is listed once, and each point's neighbours on demand."""

import math
from bisect import bisect_left

import numpy as np

from sdpdesign.frame.frame import height, varied
from sdpdesign.plans.goal import Goal, Plan
from sdpdesign.problem.constrained.constraints import feasible_set
from sdpdesign.problem.products import allowed, lattice, sampled
from sdpdesign.problem.space import Levels

RESERVE = 20_000  # points
RESERVE_NUMBERS = 10_000_000  # points × regressors, in the reserve and again in the neighbours
LEAST_RESERVE = 500
VARIED = 100  # of the reserve's points are chosen for their different directions
COARSE_FACTORS = 3  # with fewer, the fine grid is searched well enough
SPREAD = 5  # evenly spread values that a factor with many is tried at, beside those near its present one


class Pool:
    """A point is known by its index. The first `listed` are the reserve, with the most promising first.

    `values` has those that each factor may change to alone. The reserve is `whole` if it holds all their product.
    """

    def __init__(self, goal: Goal, promising: np.ndarray, values: list[list[float]], whole: bool) -> None:
        self.goal = goal
        self.values = values
        self.whole = whole
        reserve = np.vstack([goal.ideal.points, goal.frame.pivots, promising])
        self.size = 0
        self.points = np.empty((0, reserve.shape[1]))
        self.G = np.empty((0, goal.frame.G.shape[1]))
        self.loads = np.empty((0, len(goal.bounds)))
        self._indices: dict[bytes, int] = {}
        self._neighbours: dict[int, np.ndarray] = {}
        self.indices(reserve)
        self.listed = self.size

    @classmethod
    def fine(cls, goal: Goal) -> "Pool":
        """Of the whole space, or of its grid."""
        frame, size = goal.optimum.frame, _reserve_size(goal)
        whole = len(frame.points) <= size and not frame.searched
        return cls(goal, frame.points[_promising(goal, size)], _free_values(goal), whole)

    def coarse(self) -> "Pool | None":
        """With only a few values of each factor that has many: those that the optimum uses.

        Among many close values a walk spends its steps on slight moves, and never rearranges the plan.
        """
        goal, search, space = self.goal, self.goal.optimum.search, self.goal.frame.basis.space
        if len(self.values) < COARSE_FACTORS:
            return None
        if not all(self.values):  # an equation leaves no product
            return Pool(goal, self.points[: min(self.listed, len(goal.ideal.points) + VARIED)], [], whole=True)
        named = zip(self.values, space.names, strict=True)
        dense = [len(values) > 2 * SPREAD and name not in space.categorical for values, name in named]
        if not any(dense):
            return None
        columns = zip(goal.ideal.points.T, self.values, dense, strict=True)
        values = [_typical(used, goal.ideal.counts) if many else np.array(own) for used, own, many in columns]
        whole = math.prod(map(len, values)) <= _reserve_size(goal)
        points = allowed(space, lattice(values)) if whole else sampled(space, values, _reserve_size(goal) // 4)
        if len(points):
            points = points[np.argsort(-height(search.frame.basis(points), search.Z), kind="stable")]
        return Pool(goal, points, [x.tolist() for x in values], whole)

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


def _reserve_size(goal: Goal) -> int:
    return int(np.clip(RESERVE_NUMBERS // goal.frame.G.shape[1], LEAST_RESERVE, RESERVE))


def _typical(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Their ends and some quantiles, of which near ones count as one."""
    order = np.argsort(values)
    shares = np.cumsum(weights[order]) / weights.sum()
    ranks = np.searchsorted(shares, [*np.linspace(0, 1, SPREAD + 2)[:-1], np.inf])
    chosen = values[order].take(ranks, mode="clip")
    return chosen[np.diff(chosen, prepend=-np.inf) > np.ptp(chosen) / 100]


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
