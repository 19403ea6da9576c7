"""Whether any design keeps to the limits: the cells that the shares cut out, and the runs that each can hold."""

import itertools
import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sdpdesign import tolerances
from sdpdesign.errors import InadmissibleError, counted
from sdpdesign.problem.formulas import double
from sdpdesign.problem.runs.limits import Limits
from sdpdesign.problem.runs.probes import Probes, probes_for
from sdpdesign.problem.runs.shares import Share, cells_of
from sdpdesign.problem.space import Space

SLACK = 1e-9  # shares that are missed by less count as met
INFEASIBLE = 2  # a status of linprog


def most_runs(space: Space, limits: Limits) -> int:
    """That `max_repeats` allows, with the shares: a share of more runs needs more room."""
    most, cap = _room(space, limits), limits.max_repeats
    if cap is None or not limits.shares or not (cells := _Cells.of(space, limits.shares)).complete:
        return most
    return max(1, bisect_left(range(1, most + 1), True, key=lambda runs: bool(cells.conflict(cap / runs))))


def _room(space: Space, limits: Limits) -> int:
    if limits.max_repeats is None:
        return tolerances.MAX_RUNS
    return int(min(limits.max_repeats * _settings(probes_for(space, [])).sum(), tolerances.MAX_RUNS))


def check_attainable(space: Space, limits: Limits) -> None:
    """Nothing is refused unless the probes stand for the whole space."""
    needed = limits.runs if limits.budget is None else None
    if needed is not None and needed > (most := _room(space, limits)):
        assert limits.max_repeats is not None
        settings = most // limits.max_repeats
        raise InadmissibleError(
            f"runs is {needed:,}, but max_repeats = {limits.max_repeats:,} allows only {most:,} on the space's "
            f"{counted(settings, 'setting')}.\nRaise max_repeats to {-(-needed // settings):,}, or use fewer runs."
        )
    if not limits.shares:
        return
    cells = _Cells.of(space, limits.shares)
    if not cells.complete:
        return
    if fault := cells.conflict(None):
        raise _contradiction(fault, space)
    if needed is not None and limits.max_repeats is not None and (fault := cells.conflict(limits.max_repeats / needed)):
        raise InadmissibleError(
            f"shares asks for {demands(fault)}, which {counted(needed, 'run')} cannot meet with max_repeats = "
            f"{limits.max_repeats:,}.\nRaise max_repeats, use fewer runs, or loosen the shares."
        )


def open_to_runs(points: np.ndarray, shares: Sequence[Share]) -> np.ndarray:
    """For points that stand for the whole space: whether some design that keeps the shares has weight at each."""
    patterns, cell = cells_of(shares, points)
    cells = _Cells(shares, patterns.T, np.ones(len(patterns)), complete=True)
    return np.array([cells.most_weight(index) > SLACK for index in range(len(patterns))])[cell]


def _settings(probes: Probes) -> np.ndarray:
    return probes.settings if probes.complete else np.full(len(probes.points), math.inf)


@dataclass(frozen=True)
class _Cells:
    shares: Sequence[Share]
    inside: np.ndarray  # share, cell
    settings: np.ndarray  # in each cell
    complete: bool

    @classmethod
    def of(cls, space: Space, shares: Sequence[Share]) -> "_Cells":
        probes = probes_for(space, [share.slacks for share in shares])
        patterns, cell = cells_of(shares, probes.points)
        return cls(shares, patterns.T, np.bincount(cell, _settings(probes)), probes.complete)

    def conflict(self, cap: float | None) -> list[Share]:
        """Shares that cannot be met together, though they can without any one. `cap` is a setting's most weight."""
        chosen = list(range(len(self.shares)))
        if self._can_meet(chosen, cap):
            return []
        for index in reversed(range(len(self.shares))):
            if not self._can_meet(others := [i for i in chosen if i != index], cap):
                chosen = others
        return [self.shares[i] for i in chosen]

    def most_weight(self, cell: int) -> float:
        solution = self._heaviest(cell, range(len(self.shares)), None)
        return float(solution.x[cell]) if solution.success else 1.0

    def _can_meet(self, chosen: Sequence[int], cap: float | None) -> bool:
        return bool(self._heaviest(None, chosen, cap).status != INFEASIBLE)

    def _heaviest(self, cell: int | None, chosen: Sequence[int], cap: float | None) -> Any:
        """The linear program for the cells' weights that keep the chosen shares, and give most to one `cell`."""
        from scipy.optimize import linprog

        rows, bounds = [np.zeros(len(self.settings))], [0.0]
        for index, side in itertools.product(chosen, (-1, 1)):
            if (bound := self.shares[index].at_least if side < 0 else self.shares[index].at_most) is not None:
                rows.append(side * self.inside[index])
                bounds.append(side * double(bound))
        most = np.minimum(1, self.settings * (cap or 1))
        return linprog(
            -1.0 * (np.arange(len(most)) == cell),
            A_ub=np.array(rows),
            b_ub=bounds,
            A_eq=np.ones((1, len(most))),
            b_eq=[1],
            bounds=np.column_stack([0 * most, most]),
            options={"primal_feasibility_tolerance": SLACK},
        )


def _contradiction(shares: Sequence[Share], space: Space) -> InadmissibleError:
    if len(shares) > 1:
        return InadmissibleError(
            f"the shares contradict each other: no design has {demands(shares)}.\nLoosen or drop one of them."
        )
    [share] = shares
    everywhere = share.holds(probes_for(space, [share.slacks]).points[:1])[0] != share.negated
    on_interval = not everywhere and "==" in share.where and space.intervals.keys() & share.factors
    hint = " On an interval, an equation must hold at an end or at a decimal." if on_interval else ""
    return InadmissibleError(
        f"shares asks for {demands(shares)}, but that holds at {'every' if everywhere else 'no'} setting of the "
        f"space, {space}.\nCorrect the condition, or change the space.{hint}"
    )


def demands(shares: Sequence[Share]) -> str:
    return ", and ".join(f"{share} of the runs where {share.where}" for share in shares)
