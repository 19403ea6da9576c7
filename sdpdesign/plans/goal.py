"""What a plan of whole runs is to achieve, and the limits that it must keep to, as the search sees them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sdpdesign import tolerances
from sdpdesign.conic.combined import Batch, Combined
from sdpdesign.conic.optimum import Optimum
from sdpdesign.conic.polish import Iterate
from sdpdesign.conic.variance import VarianceSearch
from sdpdesign.frame.frame import Frame, varied
from sdpdesign.frame.loads import Loads, Side
from sdpdesign.frame.stack import Stack
from sdpdesign.plans.criterion import Criterion
from sdpdesign.problem.formulas import double
from sdpdesign.problem.runs.limits import Limits

WATCHED = 400  # points at which criterion G follows the variance
LEEWAY = 1e-13  # relative: doubles may overstate a load by this. Exact arithmetic has the last word.


class Plan(NamedTuple):
    points: np.ndarray
    counts: np.ndarray  # whole numbers, as doubles

    def keeping(self, rows: np.ndarray) -> "Plan":
        return Plan(self.points[rows], self.counts[rows])


@dataclass(frozen=True, eq=False)
class Goal:
    """Without a budget, a plan has exactly `limits.runs` runs."""

    optimum: Optimum
    limits: Limits

    @classmethod
    def of(cls, optimum: Optimum, runs: int | None) -> "Goal":
        return cls(optimum, replace(optimum.problem.limits, runs=runs))

    @cached_property
    def frame(self) -> Frame:
        """The optimum's, with the regressors of one run whatever its cost, and without the grid."""
        frame = self.optimum.frame
        basis = Stack(frame.basis.bases, Loads(Limits())) if isinstance(frame.basis, Stack) else frame.basis
        return replace(frame, basis=basis, points=frame.pivots, G=basis(frame.pivots), shape=None)

    @cached_property
    def criterion(self) -> Criterion:
        search = self.optimum.search
        if isinstance(search.objective, Combined):
            earlier = search.objective.earlier
            earlier = None if earlier is None else earlier * math.sqrt(search.loads.most_runs)
            return Criterion(replace(search.objective, loads=Loads(Limits()), earlier=earlier))
        objective = search.objective.combined
        if isinstance(search, VarianceSearch):
            objective = replace(objective, batches=(Batch("G", self._watched().T[None]),))
        return Criterion(objective)

    def _watched(self) -> np.ndarray:
        frame, search = self.optimum.frame, self.optimum.search
        if len(frame.G) <= WATCHED:
            G = frame.G
        else:
            spread = np.random.default_rng(0).choice(len(frame.G), WATCHED // 2, replace=False)
            G = frame.G[np.union1d(varied(frame.G, frame.heights(search.Z), WATCHED // 4), spread)]
        return np.unique(np.vstack([G, frame.basis(search.points[:WATCHED]), search.spare]), axis=0)

    def watching(self, criterion: Criterion, plan: Plan) -> Criterion:
        """Criterion G also watches the peaks of this regular plan's variance. Any other stays as it is."""
        search = self.optimum.search
        if not isinstance(search, VarianceSearch):
            return criterion
        Z = search.plain.witness(search.frame.basis(plan.points), plan.counts / plan.counts.sum())
        peaks = search.frame.basis(search.frame.peaks(Z, plan.points, count=3 * len(Z))[0])
        [batch] = criterion.objective.batches
        batches = (replace(batch, K=np.concatenate([batch.K, peaks.T[None]], axis=2)),)
        return Criterion(replace(criterion.objective, batches=batches))

    @cached_property
    def budget(self) -> float | None:
        return None if self.limits.budget is None else double(self.limits.budget)

    @property
    def most_runs(self) -> int:
        return self.limits.runs or tolerances.MAX_RUNS

    @property
    def cap(self) -> int:
        """The most runs at one point."""
        return self.limits.max_repeats or tolerances.MAX_RUNS

    @cached_property
    def ideal(self) -> Plan:
        """The approximate optimum at this size. Its counts are not whole."""
        points, weights = self.optimum.design.support()
        affordable = math.inf if self.budget is None else self.budget / (weights @ self.costs(points))
        if self.budget is not None:
            affordable = min(affordable, self.cap / weights.max())
        return Plan(points, weights * min(affordable, self.most_runs))

    @cached_property
    def size(self) -> int:
        """About how many runs a good plan has."""
        return max(1, math.floor(self.ideal.counts.sum() * (1 + tolerances.NOISE)))

    @cached_property
    def sides(self) -> list[Side]:
        return Loads(self.limits).sides

    @cached_property
    def bounds(self) -> np.ndarray:
        """A plan keeps to the budget and the shares if counts @ loads ≤ bounds."""
        return np.array([1.0] * (self.budget is not None) + [0.0] * len(self.sides)) + LEEWAY

    def costs(self, points: np.ndarray) -> np.ndarray:
        """1 for each run, if there is no budget."""
        return np.ones(len(points)) if self.budget is None or self.limits.costs is None else self.limits.costs(points)

    def loads(self, points: np.ndarray) -> np.ndarray:
        """Of a run at each point: its share of the budget first, and then its part in each side of each share."""
        inside = [share.holds(points) for share in self.limits.shares]
        columns = [] if self.budget is None else [self.costs(points) / self.budget]
        columns += [side.sign * (inside[side.share] - side.bound) / self.size for side in self.sides]
        return np.reshape(columns, (len(columns), len(points))).T

    def allows(self, plan: Plan) -> bool:
        """In exact arithmetic."""
        if self.budget is None and plan.counts.sum() != self.limits.runs:
            return False
        return not self.limits.shape_the_optimum or not self.limits.broken_by(plan.points, plan.counts.astype(int))

    def just_overspent_by(self, plan: Plan) -> bool:
        """By less than doubles show. A point beside the edge of a share costs that little more than one on it."""
        if self.budget is None or plan.counts @ self.costs(plan.points) < self.budget * (1 - LEEWAY):
            return False
        return not self.allows(plan)

    def efficiency(self, plan: Plan) -> float:
        """Against the approximate optimum. Zero if the plan breaks a limit, or cannot estimate the target."""
        search = self.optimum.search
        if not (len(plan.counts) and self.allows(plan)):
            return 0.0
        if not isinstance(search.objective, Combined):
            return search.measure(Iterate(*plan, search.Z)) / search.information
        masses = plan.counts / plan.counts.sum() if self.budget is None else search.loads.masses(*plan)
        G = search.frame.basis(plan.points)
        return search.objective.completed_information(G, masses, search.spare) / search.information
