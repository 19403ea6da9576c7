"""The limits on the runs, in the solver's units.

The solver's variables are masses: the shares of the budget that go to each point, or of the runs if there is no budget.
So they sum to at most 1, and the regressors are divided by the root of the cost. Every other limit is Σ mass·load ≤
bound, with loads from −1 to 1. A load enters G as the column √(CEILING − load). A multiplier then adds a square to the
height, like any regressor, and the frame need not know of limits.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sdpdesign.problem.formulas import double
from sdpdesign.problem.runs.limits import Limits

CEILING = 2.0
FEWEST_RUNS = 1e-150  # per mass. Far out on a half-line a cost overflows, and 0 runs would not give their mass back.
AMPLE = 2  # times the cost of all runs at the dearest point of the grid, between whose points it may be dearer


class Side(NamedTuple):
    """One bound of the share with this index: sign·(its runs − bound·all runs) ≤ 0."""

    share: int
    sign: int
    bound: float


@dataclass(frozen=True, eq=False)
class Loads:
    """The first load is the number of runs. One for each side of each share follows."""

    limits: Limits
    least_cost: float = 1.0

    @classmethod
    def on(cls, limits: Limits, points: np.ndarray) -> "Loads":
        """A budget that is ample for the runs, or for the caps, is left out: the masses would drown in rounding."""
        if not limits.shape_the_optimum:
            return cls(Limits())
        if limits.costs is None or limits.budget is None:
            return cls(limits)
        costs = limits.costs(points)
        room = None if limits.max_repeats is None else limits.max_repeats * len(points)
        runs = limits.runs or (room and AMPLE * room)  # so many that only the caps bind
        if runs and AMPLE * runs * float(costs.max()) < double(limits.budget):
            return cls(replace(limits, runs=runs, budget=None, costs=None))
        return cls(limits, float(costs.min()))

    @cached_property
    def most_runs(self) -> float:
        """What a mass of 1 buys at the least cost."""
        if self.limits.budget is not None:
            return double(self.limits.budget) / self.least_cost
        return float(self.limits.runs or 1)

    @cached_property
    def sides(self) -> list[Side]:
        return [
            Side(index, sign, double(bound))
            for index, share in enumerate(self.limits.shares)
            for sign, bound in ((-1, share.at_least), (1, share.at_most))
            if bound is not None
        ]

    @cached_property
    def bounds(self) -> np.ndarray:
        """One for each load. There are none if the sum of the masses is the only limit."""
        if self.limits.budget is None:
            return np.array([CEILING, *[0.0] * len(self.sides)] if self.sides else [])
        runs = CEILING if self.limits.runs is None else min(CEILING, self.limits.runs / self.most_runs)
        return np.array([runs, *[0.0] * len(self.sides)])

    def runs_per_mass(self, points: np.ndarray) -> np.ndarray:
        """In units of `most_runs`."""
        if self.limits.costs is None:
            return np.ones(len(points))
        return np.maximum(self.least_cost / self.limits.costs(points), FEWEST_RUNS)

    def appended(self, G: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The regressors for a unit of mass, and then the loads' columns."""
        if not len(self.bounds):
            return G
        runs = self.runs_per_mass(points)
        inside = [share.holds(points) for share in self.limits.shares]
        loads = np.column_stack([runs, *(runs * side.sign * (inside[side.share] - side.bound) for side in self.sides)])
        return np.hstack([G * np.sqrt(runs)[:, None], np.sqrt((CEILING - loads).clip(0))])

    def columns_of(self, G: np.ndarray) -> np.ndarray:
        return G[..., G.shape[-1] - len(self.bounds) :]

    def read(self, G: np.ndarray) -> np.ndarray:
        """The loads, with a row for each point."""
        return CEILING - self.columns_of(G) ** 2

    def caps(self, points: np.ndarray) -> np.ndarray:
        """The most mass at each point."""
        return (self.limits.max_repeats or np.inf) / self.most_runs / self.runs_per_mass(points)

    def masses(self, points: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """Of so many runs, whole or not."""
        return counts / self.most_runs / self.runs_per_mass(points)

    def total_runs(self, points: np.ndarray, shares: np.ndarray) -> float:
        """The most runs with these shares that their number, the budget and the caps allow."""
        affordable = 1 / self.masses(points, shares).sum()
        return float(min(affordable, self.limits.runs or np.inf, (self.limits.max_repeats or np.inf) / shares.max()))

    def excess(self, points: np.ndarray, shares: np.ndarray) -> float:
        """By how much these shares of the runs break the bounds on them."""
        inside = [shares @ share.holds(points) for share in self.limits.shares]
        return max([0.0, *(side.sign * (inside[side.share] - side.bound) for side in self.sides)])
