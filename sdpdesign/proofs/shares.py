"""Moves weights that all but keep the shares, so that they keep them exactly."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from sdpdesign.checker.cells import truth_at
from sdpdesign.checker.enclosures import exact
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.problems.limits import Share
from sdpdesign.checker.runs import Measure


class Side(NamedTuple):
    """sign·(the weight `inside` − bound) ≤ 0, for the share at this position."""

    share: int
    sign: int
    inside: list[int]  # 1 or 0 for each point
    bound: fmpq

    def miss(self, weights: Sequence[fmpq]) -> fmpq:
        return self.sign * (_dot(self.inside, weights) - self.bound)


def sides_of(shares: Sequence[Share], design: Measure) -> Iterator[Side]:
    """A point at which a condition cannot be told counts against the design, as it does for the checker."""
    for index, share in enumerate(shares):
        truths = [truth_at(share.condition, point) for point, _ in design]
        if share.at_least is not None:
            yield Side(index, -1, [int(truth is True) for truth in truths], _within(share.at_least, -1))
        if share.at_most is not None:
            yield Side(index, 1, [int(truth is not False) for truth in truths], _within(share.at_most, 1))


def within_shares(shares: Sequence[Share], design: Measure) -> Measure | None:
    """On the same points. One missed bound after another is met exactly. None if no such weights are found."""
    sides = list(sides_of(shares, design))
    given = weights = [weight for _, weight in design]
    met: list[Side] = []
    while sides and (worst := max(sides, key=lambda side: side.miss(weights))).miss(weights) > 0:
        met.append(worst)
        moved = _nearest(given, met)
        if moved is None or min(moved) < 0:
            return None
        weights = moved
    return [(point, weight) for (point, _), weight in zip(design, weights, strict=True)]


def _nearest(weights: Sequence[fmpq], sides: Sequence[Side]) -> list[fmpq] | None:
    """The least relative change that meets these bounds: each weight is multiplied by a combination of indicators."""
    rows = [[1] * len(weights), *(side.inside for side in sides)]
    weighted = fmpq_mat([[x * weight for x, weight in zip(row, weights, strict=True)] for row in rows])
    gram = weighted * fmpq_mat(rows).transpose()
    if gram.det() == 0:
        return None
    multipliers = gram.solve(fmpq_mat([[1], *([side.bound] for side in sides)]))
    return list((multipliers.transpose() * weighted).entries())


def _within(bound: Exact, sign: int) -> fmpq:
    """A fraction on the allowed side of it."""
    if type(bound) is fmpq:
        return bound
    return fmpq((exact.ball(bound).mid().fmpq() * 10**18).round() - sign, 10**18)


def _dot(inside: Sequence[int], weights: Sequence[fmpq]) -> fmpq:
    return sum((weight for x, weight in zip(inside, weights, strict=True) if x), fmpq(0))
