"""Functions at one point of the space, as Taylor models in the names on a cell: once for each side of each jump."""

from collections.abc import Sequence
from typing import NamedTuple

from flint import arb, ctx

from sdpdesign.checker.enclosures import exact
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.ends import Extent
from sdpdesign.checker.enclosures.functions import Functions, Way
from sdpdesign.checker.enclosures.patches import Factor, Patch
from sdpdesign.checker.enclosures.ridges import with_ridges
from sdpdesign.checker.enclosures.sparse import Sparse
from sdpdesign.checker.problems.spaces import Point
from sdpdesign.checker.regions.tiling import Box
from sdpdesign.checker.worst_case.algebra import Algebra, Row
from sdpdesign.checker.worst_case.varying import at_point

MAX_SIDES = 16


class Side(NamedTuple):
    values: Row
    conditions: Sequence[Sparse]


def sides_at(f: Functions, point: Point, side: Way, cell: Box, algebra: Algebra) -> list[Side]:
    """At each value in the cell, one of these has all its conditions ≥ 0 and holds f. `side` is that of a limit."""
    try:
        return sides_of(f, point, cell, algebra)
    except Unbounded:
        algebra.spend(20 * len(f.program.steps))
        return sides_of(at_point(f, point, side, cell), (), cell, algebra)


def sides_of(f: Functions, point: Point, cell: Box, algebra: Algebra) -> list[Side]:
    """The same, if each step has a value. No end is marked, so the patch takes no limit.

    Two jumps may meet at this point, and a limit then lies on different sides of them. A patch merges only conditions
    that are exact, so the names are blurred.
    """
    variables = [x.widened(x.size * arb(2) ** -ctx.prec) for x in algebra.variables(cell)]
    factors = [Factor(exact.enclosed(x), Extent(x, x)) for x in point]
    factors += [Factor(x, Extent(*ends)) for x, ends in zip(variables, cell, strict=True)]
    pending: list[tuple[bool, ...]] = [()]
    found: list[Side] = []
    while pending:
        patch = Patch(algebra.ring, algebra.bits, (), algebra.spend, pending.pop())
        values = [x for x in patch.enclose(*with_ridges(f, factors, patch)) if x is not None]
        if len(values) < len(f) or len(found) >= MAX_SIDES:
            raise Unbounded
        found.append(Side(values, patch.conditions))
        pending += patch.others
    return found
