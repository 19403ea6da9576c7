"""The bound U ≥ Σⱼ tr ZⱼᵀMⱼZⱼ, for all runs within the limits.

Each limit is Σ nᵢ·a(tᵢ) ≤ β, and gets a price μ ≥ 0. For the number of runs a is 1, and for the budget it is the cost.
For a share it is ±(inside − bound), with β = 0, where `inside` is 1 or 0. Put h(t) = Σⱼ ‖ZⱼᵀFⱼ(t)‖² − Σ μ·a(t), and let
Pⱼ be the information of the earlier runs. Then

    Σⱼ tr ZⱼᵀMⱼZⱼ ≤ Σ μ·β + Σⱼ tr ZⱼᵀPⱼZⱼ + Σ nᵢ·h(tᵢ).

The last sum is at most 0 if h ≤ 0 on the space. With at most u runs at each setting, it is at most u·Σₜ max(h(t), 0).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import islice
from typing import NamedTuple

from flint import arb, fmpq

from sdpdesign.checker.cells import Truths, cells, truth_at
from sdpdesign.checker.enclosures import balls, exact
from sdpdesign.checker.enclosures.balls import Number
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.functions import Functions, ways
from sdpdesign.checker.evaluation import OnSpace
from sdpdesign.checker.height import Charge, Height, Term
from sdpdesign.checker.outcomes import Refuted, timed
from sdpdesign.checker.problems.constraints import Constraints
from sdpdesign.checker.problems.spaces import MAX_POINTS, Point, Space
from sdpdesign.checker.runs import Allowance
from sdpdesign.checker.supremum import BATCH, Inequality


class Prices(NamedTuple):
    """A share's price is for its `at_most` if it is positive, and for its `at_least` if it is negative."""

    runs: fmpq
    budget: fmpq = fmpq(0)
    shares: tuple[fmpq, ...] = ()


class _Share(NamedTuple):
    """What a share adds to the price of a run, `inside` its condition and `outside`."""

    condition: Constraints
    inside: Number
    outside: Number


@dataclass(frozen=True)
class Priced:
    """There is a term for each scenario. All amounts are in the allowance's unit.

    If there are `exactly` as many new runs as planned, the price of a run may be negative too.
    """

    allowance: Allowance
    terms: tuple[Term, ...]
    prices: Prices
    exactly: bool = False

    def __post_init__(self) -> None:
        """μ·Σ nᵢ·a(tᵢ) ≤ μ·β needs the limit, and μ ≥ 0 unless that is an equation."""
        prices, budget = self.prices, self.allowance.limits.budget
        if prices.budget < 0 or (prices.runs < 0 and not (self.exactly and budget is None)):
            raise Refuted("a limit has a negative price")
        if (prices.runs != 0 and self.allowance.planned is None) or (prices.budget != 0 and budget is None):
            raise Refuted("it has a price for a limit that the problem lacks")

    def total(self) -> Number:
        """U. Unless repeats are capped, it holds only once `prove` has returned."""
        cap = self.allowance.limits.max_repeats
        if cap is None:
            return self.base()
        above = sum((h.max(0) for points in self._batches() for h in self.excesses(points)), arb(0))
        return self.base() + cap * above / self.allowance.unit

    def base(self) -> Number:
        """Σ μ·β + Σⱼ tr ZⱼᵀPⱼZⱼ."""
        allowance, prices = self.allowance, self.prices
        budget = allowance.limits.budget
        total = prices.runs * (allowance.planned or 0)
        if budget is not None:
            total += prices.budget * exact.enclosed(budget)
        earlier = zip(allowance.earlier, self._heights([point for point, _ in allowance.earlier]), strict=True)
        return sum((count * height for (_, count), height in earlier), total / allowance.unit)

    def excesses(self, points: Sequence[Point]) -> list[arb]:
        """At least h, at each point."""
        return [height - self._price_at(x) for x, height in zip(points, self._heights(points), strict=True)]

    def prove(self, peaks: Sequence[Point], cuts: Sequence[Exact]) -> None:
        """Returns only if `total` is a bound. The peaks and cuts only guide the search for pieces."""
        space = self.allowance.space
        if self.allowance.limits.max_repeats is not None:
            return
        if not self._shares and self.prices.budget == 0:
            Inequality(Height(self.terms), self.prices.runs).prove(peaks, cuts)
        elif not space.intervals and space.size <= MAX_POINTS:
            self._prove_each_point()
        else:
            for cell, truths in cells(space, [share.condition for share in self._shares]):
                self._prove_on(cell, self._price_for(truths), peaks, cuts)

    def _prove_each_point(self) -> None:
        """`prove_at` says how a point fails."""
        for points in self._batches():
            for point, excess in zip(points, self.excesses(points), strict=True):
                if not excess <= 0:
                    Inequality(Height(self.terms), self._price_at(point)).prove_at(point)

    def _prove_on(self, cell: Space, price: Number, peaks: Sequence[Point], cuts: Sequence[Exact]) -> None:
        """A limit that the cell took counts for the model, if the whole space takes it from the same side."""
        terms = tuple(term._replace(f=replace(term.f, space=cell, limits={})) for term in self.terms)
        cost, charge = self.allowance.limits.cost, None
        if self.prices.budget != 0:
            assert isinstance(cost, Functions)  # only a table has a list of costs
            charge = Charge(OnSpace(cost, cell), arb(self.prices.budget))
        Inequality(Height(terms, charge), price).prove([peak for peak in peaks if peak in cell], cuts)
        for whole, part in zip(self.terms, terms, strict=True):
            whole.f.limits.update({x: way for x, way in part.f.limits.items() if way in ways(whole.f.space.side(x))})

    def _heights(self, points: Sequence[Point]) -> list[arb]:
        return Height(self.terms).at(points) if points else []

    def _batches(self) -> Iterator[list[Point]]:
        """The listed settings, each once, but for those that the constraints certainly exclude."""
        space = self.allowance.space
        distinct = timed(dict.fromkeys(space.settings()))
        points = (x for x in distinct if not space.cuts_off(x))
        while batch := list(islice(points, BATCH)):
            yield batch

    def _price_at(self, point: Point) -> Number:
        """At most Σ μ·a(t)."""
        price = self._price_for({i: truth_at(share.condition, point) for i, share in enumerate(self._shares)})
        return price if self.prices.budget == 0 else price + self.prices.budget * self.allowance.cost_at(point)

    def _price_for(self, truths: Truths) -> Number:
        """The same without the budget's part. Where a condition is not known, the lower of its two prices counts."""
        parts = [self.prices.runs]
        for i, (_, inside, outside) in enumerate(self._shares):
            parts.append(arb(inside).min(outside) if truths[i] is None else inside if truths[i] else outside)
        return reduce(balls.plus, parts)

    @cached_property
    def _shares(self) -> list[_Share]:
        """Those that have a price."""
        shares, prices = self.allowance.limits.shares, self.prices.shares
        if prices and len(prices) != len(shares):
            raise Refuted("it has not one price for each share")
        priced = []
        for share, price in ((share, price) for share, price in zip(shares, prices, strict=False) if price != 0):
            bound = share.at_most if price > 0 else share.at_least
            if bound is None:
                raise Refuted("it has a price for a bound that its share lacks")
            priced.append(_Share(share.condition, price * (1 - exact.enclosed(bound)), -price * exact.enclosed(bound)))
        return priced
