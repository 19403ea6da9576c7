"""Starts from the standard constructions: Hadamard matrices, their fold-overs, and regular fractions.

They are offered for any model. The criterion tells whether they are of use, and a walk adds or removes the odd runs.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from sdpdesign import tolerances
from sdpdesign.conic.starts import orthogonal_array
from sdpdesign.plans.goal import Goal, Plan
from sdpdesign.plans.hadamard import hadamard_matrices
from sdpdesign.problem.constrained.constraints import feasible_set
from sdpdesign.problem.space import Levels

LEAST_FACTORS = 4  # with fewer, a walk needs no help
MAX_ORDER = 256  # of a Hadamard matrix. More runs repeat a smaller one.
MAX_ROWS = 2_048  # of a regular fraction
MAX_LEVELS = 16
ODD_RUNS = 8  # that a walk may have to add or remove, or a quarter of all
COLUMN_TRIALS = 150  # other choices of a factor's column
COLUMN_WORK = 3e8  # trials × rows × regressors²


class Constructions:
    """An array has a row per run, and holds indices of levels. An interval's levels are its ends."""

    def __init__(self, goal: Goal) -> None:
        self.goal = goal
        self.space = goal.frame.basis.space
        self.levels = self._levels()
        self.two_level = [index for index, levels in enumerate(self.levels) if len(levels) == 2]

    def _levels(self) -> list[np.ndarray]:
        if self.space.rows is not None:
            return [np.unique(column) for column in self.space.rows.T]
        grids = self.goal.frame.axes
        return [x.values if isinstance(x, Levels) else grids[i].values[[0, -1]] for i, x in enumerate(self.space.axes)]

    def plans(self, random: np.random.Generator) -> list[Plan]:
        """Those that can estimate the target, or nearly, with the best first. Each call makes other choices."""
        counts = [*map(len, self.levels)]
        if sum(count > 1 for count in counts) < LEAST_FACTORS or max(counts) > MAX_LEVELS:
            return []
        plans = [self._placed(array, repeats) for array, repeats in self._fractions(counts)]
        if len(self.two_level) >= LEAST_FACTORS:
            plans += [self._with_best_columns(signs, repeats, random) for signs, repeats in self._two_level_arrays()]
        plans = [plan for plan in plans if abs(plan.counts.sum() - self.goal.size) <= self._odd_runs]
        return sorted((plan for plan in plans if len(plan.counts)), key=self._value, reverse=True)

    @property
    def _odd_runs(self) -> int:
        return int(np.clip(self.goal.size // 4, ODD_RUNS, MAX_ORDER))

    def _fractions(self, counts: list[int]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for strength in (2, 3, 4):
            array = orthogonal_array(counts, strength, min(self.goal.size + self._odd_runs, MAX_ROWS))
            if array is not None:
                yield array, np.full(len(array), max(1.0, round(self.goal.size / len(array))))

    def _two_level_arrays(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Columns of ±1 to choose from, of which the first is the last resort, and how often each row is run."""
        runs, factors = self.goal.size, len(self.two_level)
        block = next(H for order in range(factors + 1, MAX_ORDER) for H in hadamard_matrices(order))
        for total in sorted({runs // 4 * 4, -(-runs // 4) * 4}):
            for H in hadamard_matrices(total) if factors - 2 <= total <= MAX_ORDER else ():
                yield H, np.ones(total)
            if total > MAX_ORDER or not hadamard_matrices(total):
                yield from islice(_stacks(block, total), 1)
        for half in sorted({runs // 8 * 4, -(-runs // 8) * 4}):
            for H in hadamard_matrices(half)[-1:] if factors <= half <= MAX_ORDER else ():
                yield np.vstack([H, -H]), np.ones(2 * half)

    def _with_best_columns(self, signs: np.ndarray, repeats: np.ndarray, random: np.random.Generator) -> Plan:
        """Which columns serve matters if the model has interactions. Other factors get their levels evenly."""
        rows, factors = len(signs), len(self.two_level)
        array = np.column_stack([random.permutation(rows) % len(levels) for levels in self.levels])
        further = random.choice([-1, 1], (rows, max(0, factors - signs.shape[1] + 1)))
        columns = np.hstack([random.permutation(signs[:, 1:], axis=1), further, signs[:, :1]]) < 0

        def placed(order: np.ndarray) -> Plan:
            array[:, self.two_level] = columns[:, order[:factors]]
            return self._placed(array, repeats)

        order = np.arange(columns.shape[1])
        value, ties = self._value(placed(order)), 0
        effort = rows * self.goal.frame.G.shape[1] * self.goal.criterion.objective.size
        for trial in range(int(min(COLUMN_TRIALS, COLUMN_WORK / effort))):
            pair = [int(random.integers(factors)), int(random.integers(len(order))) if trial else -1]
            other = order.copy()
            other[pair] = order[pair[::-1]]
            reached = self._value(placed(other))
            ties = ties + 1 if abs(reached - value) < tolerances.DUST else 0
            if reached > value - tolerances.DUST:
                order, value = other, reached
            if ties > 2 * LEAST_FACTORS:
                break
        return placed(order)

    def _placed(self, array: np.ndarray, repeats: np.ndarray) -> Plan:
        """Without the rows that are not in the space."""
        points = np.column_stack([levels[column] for levels, column in zip(self.levels, array.T, strict=True)])
        feasible = feasible_set(self.space)
        inside = np.ones(len(points), dtype=bool) if feasible is None else feasible.contains(points)
        if self._listed is not None:
            inside &= [point.tobytes() in self._listed for point in points + 0.0]
        return Plan(points, repeats).keeping(inside)

    @cached_property
    def _listed(self) -> set[bytes] | None:
        """A table's rows, unless it is the whole product."""
        rows = self.space.rows
        if rows is None:
            return None
        listed = {row.tobytes() for row in rows + 0.0}
        return None if len(listed) == math.prod(map(len, self.levels)) else listed

    def _value(self, plan: Plan) -> float:
        """As if it had the right number of runs."""
        if not len(plan.counts):
            return -math.inf
        G = np.nan_to_num(self.goal.frame.basis(plan.points))
        return self.goal.criterion.at(G, plan.counts * self.goal.size / plan.counts.sum()).value


def _stacks(block: np.ndarray, runs: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Orthogonal columns with so many rows: copies of one Hadamard matrix, above another that is no smaller."""
    size = len(block)
    for rest in range(size + runs % size, min(runs, MAX_ORDER + size), size):
        for H in hadamard_matrices(rest):
            yield np.vstack([block, H[:, :size]]), np.repeat([(runs - rest) // size, 1.0], [size, rest])
