"""The runs that a design stands for: as many new ones as the limits allow, and those that were made before."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

from flint import arb, fmpq

from sdpdesign.checker.cells import truth_at
from sdpdesign.checker.enclosures import balls, exact
from sdpdesign.checker.enclosures.balls import Number
from sdpdesign.checker.evaluation import show_point
from sdpdesign.checker.outcomes import Refuted, Undecided, timed
from sdpdesign.checker.problems.limits import Limits, Share
from sdpdesign.checker.problems.spaces import Point, Space, told_apart

Measure = list[tuple[Point, fmpq]]  # a design: each point's share of the new runs
Runs = list[tuple[Point, Number]]  # how many are made at each point, whole or not, in an allowance's `unit`


@dataclass(frozen=True)
class Allowance:
    """The limits on the runs in a space."""

    limits: Limits
    space: Space

    @cached_property
    def planned(self) -> fmpq | None:
        """The most new runs. With neither `runs` nor a budget, they count as one in all."""
        if self.limits.runs is None:
            return fmpq(1) if self.limits.budget is None else None
        return fmpq(self.limits.runs)

    @cached_property
    def unit(self) -> fmpq:
        """What every M is divided by: all the runs, or with a budget 1. No efficiency depends on it."""
        if self.limits.budget is not None:
            return fmpq(1)
        return fmpq((self.limits.runs or 1) + sum(count for _, count in self.limits.earlier))

    @cached_property
    def earlier(self) -> Runs:
        return [(point, count / self.unit) for point, count in self.limits.earlier]

    def runs_of(self, design: Measure, size: fmpq | None = None) -> Runs:
        """For a design that has been admitted. A point with no weight is left out."""
        scale = self.most_runs(design, size) / self.unit
        return [*((point, weight * scale) for point, weight in design if weight > 0), *self.earlier]

    def most_runs(self, design: Measure, size: fmpq | None = None) -> Number:
        """The most new runs with these shares that their number, the budget, the cap on repeats and any size allow."""
        bounds: list[Number] = [most for most in (self.planned, size) if most is not None]
        if self.limits.budget is not None:
            bounds.append(exact.enclosed(self.limits.budget) / self._mean_cost(design))
        if self.limits.max_repeats is not None:
            bounds.append(self.limits.max_repeats / _heaviest(design))
        return min(bounds) if all(type(x) is fmpq for x in bounds) else reduce(arb.min, map(arb, bounds))

    def cost_at(self, point: Point) -> Number:
        return exact.enclosed(self.limits.cost_at(point))

    def admit(self, design: Measure) -> None:
        """Returns only if it is a design on the space that is seen to keep every share."""
        weights = [weight for _, weight in design]
        if min(weights) < 0 or not balls.is_zero(reduce(balls.plus, weights) - 1):
            raise Refuted("a design's weights are not nonnegative with a sum of exactly 1")
        for point, _ in timed(design):
            if point not in self.space:
                raise Refuted(f"the design point {show_point(self.space, point)} is not in the space")
        for number, share in enumerate(timed(self.limits.shares), 1):
            if not keeps(share, design):
                raise Refuted(f"a design is not seen to keep share {number}")

    def _mean_cost(self, design: Measure) -> Number:
        costs = [(self.cost_at(point), weight) for point, weight in timed(design) if weight > 0]
        if not all(cost > 0 for cost, _ in costs):
            raise Refuted("the cost is not seen to be positive at each point of a design")
        return reduce(balls.plus, (cost * weight for cost, weight in costs))


def keeps(share: Share, design: Measure) -> bool:
    """True only if that is certain. A point at which the condition cannot be told counts against the design."""
    truths = [(truth_at(share.condition, point), weight) for point, weight in timed(design)]
    surely = _total([weight for truth, weight in truths if truth is True])
    possibly = _total([weight for truth, weight in truths if truth is not False])
    enough = share.at_least is None or share.at_least <= surely
    return bool(enough and (share.at_most is None or possibly <= share.at_most))


def _total(weights: Sequence[fmpq]) -> Number:
    return reduce(balls.plus, weights, fmpq(0))


def _heaviest(design: Measure) -> fmpq:
    """The most weight at one setting, which the design may list several times."""
    if not all(told_apart(tuple(set(column))) for column in zip(*(point for point, _ in design), strict=True)):
        raise Undecided("two points of a design may be the same setting")
    weights: dict[Point, list[fmpq]] = {}
    for point, weight in design:
        weights.setdefault(point, []).append(weight)
    totals = [*map(_total, weights.values())]
    if any(type(total) is not fmpq for total in totals):
        raise Undecided("a design's weights have too many digits")
    return max(totals)
