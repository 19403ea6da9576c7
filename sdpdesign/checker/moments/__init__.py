"""Encloses B, the uniform mean of g·gᵀ over a region, for criterion I.

| read | for |
| --- | --- |
| `products` | a region and functions that fall apart into blocks of factors |
| `integrals`, `cells`, `kinks` | a block as listed points and as smooth cells, and the choice of a rule for each |
| `intervals` | the rule for one continuous factor |
| `polynomials`, `polytopes`, `simplices`, `ellipsoids` | closed forms, and those shapes as images of boxes |
| `curves` | any other boundary, in one or two continuous factors |
| `ranges`, `budget` | the bound for negligible parts, and the limit on work |
| `gauss`, `holomorphic`, `pieces` | the rule for a box of several, and the search for its pieces |
"""

from collections.abc import Sequence
from functools import lru_cache, partial

from flint import arb_mat, ctx, fmpq

from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.evaluation import Limits, OnSpace
from sdpdesign.checker.information import Matrix, gram
from sdpdesign.checker.moments import integrals, intervals, products
from sdpdesign.checker.moments.budget import Budget
from sdpdesign.checker.moments.cells import joined, one
from sdpdesign.checker.outcomes import Malformed, NotProved, Refuted, Undecided
from sdpdesign.checker.problems.spaces import MAX_POINTS, Space

MAX_PRECISION = 1_024  # on a continuous region
FEW_POINTS = 2_000  # a finite region of so many is listed even if it is a product


class NoVolume(Refuted):
    """The region is seen to be empty, or to have no volume within its equalities."""


@lru_cache(maxsize=4)
def moments(
    g: Functions, region: Space, space: Space, cuts: tuple[Exact, ...], precision: int
) -> tuple[Matrix, Limits]:
    """B, aiming at nearly half as many bits as the precision, and the listed points at which g is a limit.

    Such a limit is taken from the side that the design `space` gives, so that a point means one thing throughout.
    """
    values = OnSpace(g, space)
    try:
        with ctx.workprec(min(precision, MAX_PRECISION) if region.intervals else precision):
            return _moments(values, region, cuts), values.limits
    except (Unbounded, Malformed):
        raise Undecided("the model could not be enclosed on the region") from None


def _moments(g: OnSpace, region: Space, cuts: Sequence[Exact]) -> Matrix:
    if not region.intervals and region.size <= FEW_POINTS:  # then a singular B may stay exact
        rows = [g.at(point) for point in integrals.admitted(region, region.settings())]
        if not rows:
            raise NoVolume("no point of the region satisfies the constraints")
        return gram(rows, [fmpq(1, len(rows))] * len(rows))
    try:
        B = None if region.rows else products.mean(g.functions, region, partial(_on_block, cuts, Budget()))
    except NotProved:  # a limit, or the place of a pole, is known only at a whole point
        if len(region.intervals) > 1 or region.size > MAX_POINTS:
            raise
        B = None
    return _mean(g, region, cuts, Budget()) if B is None else B


def _on_block(cuts: Sequence[Exact], budget: Budget, g: Functions, region: Space) -> arb_mat:
    """A failure names no point, since the other factors are not at their own values."""
    values = OnSpace(g, region)
    try:
        B = _mean(values, region, cuts, budget)
    except NotProved as failure:
        raise (failure if failure.point is None else Undecided(intervals.UNBOUNDED)) from None
    if values.limits:
        raise Undecided("the model means a limit at a level of the region")
    return B


def _mean(g: OnSpace, region: Space, cuts: Sequence[Exact], budget: Budget) -> arb_mat:
    """The integral over the volume, which is the integral of a further function 1."""
    with_one = OnSpace(joined(g.functions, one(len(region.factors))), g.space, g.limits)
    *rows, (*_, volume) = integrals.integral(with_one, region, cuts, budget).tolist()
    if volume == 0:
        raise NoVolume("the constraints leave the region no volume")
    if not volume > 0:
        raise Undecided("the volume of the region could not be told from 0 within the budget")
    return arb_mat([row[:-1] for row in rows]) / volume
