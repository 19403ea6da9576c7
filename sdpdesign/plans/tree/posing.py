"""The choice of whole runs at a few candidates, in doubles. Amounts are numbers of runs, with a row for each node."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sdpdesign.checker.cells import truth_at
from sdpdesign.checker.plans.rules import most_at, settings_of
from sdpdesign.checker.problems.spaces import Point
from sdpdesign.checker.runs import Allowance
from sdpdesign.conic.combined import Batch, Combined
from sdpdesign.conic.means import Mean, mean
from sdpdesign.conic.optimum import Optimum
from sdpdesign.conic.spectra import Spectra
from sdpdesign.frame.basis import triangular_factor
from sdpdesign.frame.stack import Stack
from sdpdesign.problem.design import Design
from sdpdesign.problem.formulas import double
from sdpdesign.problem.space import Space

MAX_CANDIDATES = 32  # past five factors at two levels, hardly any tree closes
MAX_SETTINGS = 2_000  # that are gone through, since constraints may leave only a few
RIDGE = 1e-12  # of one run: it gives a singular plan a witness, and loosens no bound by more than that


def candidates_of(space: Space) -> list[Point]:
    """None at all if they are too many for a tree."""
    if space.intervals or space.settings > MAX_SETTINGS:
        return []
    settings = settings_of(space.exactly)
    return settings if len(settings) <= MAX_CANDIDATES else []


@dataclass(frozen=True, eq=False)
class Choice:
    """A plan n has `loads`·n ≤ `bounds`. The first limit has positive loads, and may have to be met `exactly`."""

    objective: Combined
    candidates: Sequence[Point]
    points: np.ndarray  # the same, in doubles
    G: np.ndarray  # of one run at each candidate
    earlier: np.ndarray  # rows like those of G
    loads: np.ndarray
    bounds: np.ndarray
    units: np.ndarray  # for a price of 1 on each limit, the checker's: of a run, of the budget and of each share
    exactly: bool
    most: np.ndarray

    @classmethod
    def of(cls, optimum: Optimum, candidates: Sequence[Point], allowance: Allowance) -> "Choice":
        points = np.array([[*map(double, point)] for point in candidates])
        basis, combined = optimum.frame.basis, optimum.search.objective.combined
        G = basis.regressors_at(points) if isinstance(basis, Stack) else basis(points)
        earlier = G[:0] if combined.earlier is None else combined.earlier * np.sqrt(combined.loads.most_runs)
        loads, bounds, units = zip(*_limits(candidates, allowance), strict=True)
        exactly = allowance.limits.budget is None
        most = np.array(most_at(candidates, allowance), dtype=float)
        return cls(
            combined, candidates, points, G, earlier, np.array(loads), np.array(bounds), np.array(units), exactly, most
        )

    @cached_property
    def smooth(self) -> bool:
        """Whether no least eigenvalue or scenario is taken."""
        kinds = [self.objective.pooling, *(batch.kind for batch in self.objective.batches)]
        return "E" not in kinds

    @cached_property
    def size(self) -> int:
        """The entries of the candidates' information matrices, on which the cost of a node depends."""
        return len(self.G) * sum(len(b.K) * b.responses * b.K.shape[1] ** 2 for b in self.objective.batches)

    def counts_of(self, plan: Design) -> np.ndarray:
        """For a plan on the candidates."""
        spans = np.ptp(self.points, axis=0).clip(np.finfo(float).tiny)
        with np.errstate(over="ignore"):
            nearest = (np.abs(np.array(plan.points)[:, None] - self.points) / spans).sum(axis=2).argmin(axis=1)
        return np.bincount(nearest, plan.counts, len(self.points))

    def batches(self, nodes: int) -> list[Batch]:
        """With the scenarios repeated for each node."""
        return [replace(batch, K=np.tile(batch.K, (nodes, 1, 1))) for batch in self.objective.batches]

    def spectra(self, runs: np.ndarray, softness: float) -> list[Spectra]:
        """For each batch. Their first axis goes by node, and then by scenario."""
        spectra = []
        for batch, fixed in zip(self.objective.batches, self._fixed_rows, strict=True):
            count, m, _ = batch.K.shape
            new = (batch.part_of(self.G) * np.sqrt(runs)[:, None, :, None, None]).reshape(len(runs) * count, -1, m)
            rows = np.concatenate([new, np.tile(fixed, (len(runs), 1, 1))], axis=1)
            spectra.append(Spectra.of(batch.kind, rows, np.tile(batch.K, (len(runs), 1, 1)), softness))
        return spectra

    def pooled(self, logs: Sequence[np.ndarray], nodes: int, softness: float) -> Mean:
        """From each batch's logarithms of the information."""
        objective = self.objective
        together = np.hstack([each.reshape(nodes, -1) for each in logs]) + objective.offsets
        return mean(objective.pooling, together, objective.probabilities, softness)

    def log_information(self, runs: np.ndarray) -> np.ndarray:
        return self.pooled([each.mean.value for each in self.spectra(runs, 0.0)], len(runs), 0.0).value

    @cached_property
    def _fixed_rows(self) -> list[np.ndarray]:
        """The earlier runs and the ridge, as a triangular factor for each scenario."""
        fixed = []
        for batch in self.objective.batches:
            count, m, _ = batch.K.shape
            ridge = np.tile(np.sqrt(RIDGE) * np.eye(m), (count, 1, 1))
            rows = np.concatenate([batch.rows_of(self.earlier), ridge], axis=1) if len(self.earlier) else ridge
            fixed.append(triangular_factor(rows))
        return fixed


def _limits(candidates: Sequence[Point], allowance: Allowance) -> list[tuple[np.ndarray, float, np.ndarray]]:
    """The loads, the bound and the unit of price of each. An uncertain load is the lower one, as for the checker."""
    limits, rows = allowance.limits, []
    of_runs, of_budget, *of_shares = np.eye(2 + len(limits.shares))
    if limits.budget is not None:
        costs = np.array([double(limits.cost_at(point)) for point in candidates])
        rows.append((costs / costs.min(), double(limits.budget) / costs.min(), of_budget / costs.min()))
    if limits.runs is not None:
        rows.append((np.ones(len(candidates)), float(limits.runs), of_runs))
    for share, unit in zip(limits.shares, of_shares, strict=True):
        truths = [truth_at(share.condition, point) for point in candidates]
        for sign, bound in ((-1, share.at_least), (1, share.at_most)):
            if bound is not None:
                inside = np.array([sign < 0 if truth is None else truth for truth in truths])
                rows.append((sign * (inside - double(bound)), 0.0, sign * unit))
    return rows
