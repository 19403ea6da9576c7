"""The limits on the new runs, and the runs that were made before, as the solver sees them."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq

from sdpdesign.checker.enclosures.exact import Exact, sign
from sdpdesign.checker.problems import limits as stated
from sdpdesign.checker.problems.spaces import Point
from sdpdesign.errors import InputError, counted
from sdpdesign.problem.design import Design
from sdpdesign.problem.formulas import double
from sdpdesign.problem.runs.costs import Costs
from sdpdesign.problem.runs.shares import Share


@dataclass(frozen=True, eq=False)
class Limits:
    """With neither `runs` nor a `budget`, the new runs count as one in all."""

    runs: int | None = None
    budget: Exact | None = None
    costs: Costs | None = None
    max_repeats: int | None = None
    shares: tuple[Share, ...] = ()
    earlier: Design | None = None  # with counts, and with text levels as their indices
    earlier_points: tuple[Point, ...] = ()  # those of `earlier`, exactly
    sigma: float | None = None  # the error's standard deviation, which is no part of a proof
    keys: Mapping[str, Any] = field(default_factory=dict)  # as the checker reads them, but for a list of costs

    @property
    def shape_the_optimum(self) -> bool:
        """The number of runs alone does not."""
        return bool(self.shares) or any(x is not None for x in (self.budget, self.max_repeats, self.earlier))

    @property
    def sized(self) -> bool:
        """Whether they say how many new runs there can be."""
        return self.runs is not None or self.budget is not None

    @property
    def earlier_runs(self) -> int:
        return 0 if self.earlier is None else sum(self.earlier.counts or ())

    @cached_property
    def exactly(self) -> stated.Limits:
        """The checker's own form of them."""
        counts = () if self.earlier is None else self.earlier.counts or ()
        return stated.Limits(
            runs=self.runs,
            budget=self.budget,
            cost=None if self.costs is None else self.costs.exactly(),
            max_repeats=self.max_repeats,
            shares=tuple(stated.Share(share.condition, share.at_least, share.at_most) for share in self.shares),
            earlier=tuple(zip(self.earlier_points, counts, strict=True)),
        )

    def check_sized(self) -> None:
        """A problem may lack both until a task is set for it, since a task can bring its own number of runs."""
        if not self.sized and (keys := [key for key in ("earlier", "max_repeats") if getattr(self, key) is not None]):
            raise InputError(
                f"{keys[0]} needs runs or a budget, since the best design depends on the number of new runs.\n"
                "Add one, such as runs = 20 or --runs 20."
            )

    def written(self) -> dict[str, Any]:
        """The keys as a certificate holds them."""
        return {**copy.deepcopy(self.keys), **({} if self.costs is None else {"cost": self.costs.written()})}

    def broken_by(self, points: np.ndarray, counts: Sequence[int] | np.ndarray) -> str | None:
        """How a plan of whole runs is not seen, in exact arithmetic, to keep to them. Its size counts with a budget."""
        points, rows = np.unique(points, axis=0, return_inverse=True)
        whole = np.zeros(len(points), dtype=np.int64)
        np.add.at(whole, rows.ravel(), counts)
        total = int(whole.sum())
        if self.max_repeats is not None and whole.max() > self.max_repeats:
            return f"it has {counted(int(whole.max()), 'run')} at one setting, but max_repeats is {self.max_repeats:,}"
        if self.costs is not None and self.budget is not None:
            if self.runs is not None and total > self.runs:
                return f"it has {counted(total, 'run')}, but runs is {self.runs:,}"
            spent = self.costs.total(points, whole)
            if sign(self.budget - spent) not in (0, 1):
                return f"it costs {double(spent):.15g}, but the budget is {double(self.budget):.15g}"
        for share in self.shares:
            inside = int(whole[share.holds(points)].sum())
            if not share.allows(fmpq(inside, total)):
                meant = total - inside if share.negated else inside
                return f"it has {meant:,} of {counted(total, 'run')} where {share.where}, but shares asks for {share}"
        return None
