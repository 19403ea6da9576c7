"""∫ g·gᵀ over a region, by the rule that fits each of its cells. A listed factor counts each of its levels."""

import itertools
from collections.abc import Iterator, Sequence

from flint import arb, arb_mat, fmpq

from sdpdesign.checker.enclosures import exact
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.evaluation import OnSpace, show
from sdpdesign.checker.moments import curves, intervals, pieces, polynomials, ranges, simplices
from sdpdesign.checker.moments.budget import Budget
from sdpdesign.checker.moments.cells import Cell, Patch, composed
from sdpdesign.checker.moments.curves import Sliver
from sdpdesign.checker.moments.ellipsoids import ellipsoid_of
from sdpdesign.checker.moments.kinks import smooth_cells
from sdpdesign.checker.moments.polytopes import Polytope
from sdpdesign.checker.outcomes import Undecided, timed
from sdpdesign.checker.problems import spaces
from sdpdesign.checker.problems.spaces import Interval, Space
from sdpdesign.checker.sections import Section, section

MAX_SIMPLICES = 500  # for Gauss's rule
CHUNK = 4_096  # listed points at once


def integral(g: OnSpace, region: Space, cuts: Sequence[Exact], budget: Budget) -> arb_mat:
    """A section's volume is that within its flat, which may be tilted differently at each setting."""
    total = arb_mat(len(g.functions), len(g.functions))
    points: list[spaces.Point] = []
    for part in sections_of(region) if region.intervals else ():
        if part.free:
            total += _over_section(g.functions, part, cuts, budget) * stretch(region, part)
        else:
            points.append(part.point(()))
    listed = admitted(region, iter(points) if region.intervals else timed(region.settings()))
    while rows := [g.at(point) for point in itertools.islice(listed, CHUNK)]:
        total += arb_mat(rows).transpose() * arb_mat(rows)
    return total


def sections_of(region: Space) -> Iterator[Section]:
    """Those that are not seen to be empty."""
    dimensions = set()
    for setting in timed(region.settings()):
        if (part := section(region, setting)) is not None:
            dimensions.add(len(part.free))
            if len(dimensions) > 1 or not part.bounded:
                raise Undecided("the region is not seen to be bounded, and of one dimension throughout")
            yield part


def stretch(region: Space, part: Section) -> arb:
    """The volume within the flat of a unit cube of the coordinates x, up to a factor that all sections share.

    If the factors are A·x + b, it is √det AᵀA. Only a comparison with a level lets A differ between settings.
    """
    if region.constraints is None or not region.constraints.equalities.program.compared:
        return arb(1)
    A = arb_mat([[exact.ball(g.slopes.get(k, fmpq(0))) for k in range(len(part.free))] for g in part.factors])
    return (A.transpose() * A).det().sqrt()


def admitted(region: Space, points: Iterator[spaces.Point]) -> Iterator[spaces.Point]:
    """Those that satisfy the constraints. That must be certain either way."""
    for point in points:
        if region.constraints is None or point in region:
            yield point
        elif not _is_outside(region, point):
            raise Undecided(f"it cannot be told whether the point {show(*point)} satisfies the constraints")


def _is_outside(region: Space, point: spaces.Point) -> bool:
    """True only if that is certain."""
    beyond = any(point[k] < side.lo or point[k] > side.hi for k, side in region.intervals.items())
    return beyond or region.cuts_off(point)


def _over_section(g: Functions, part: Section, cuts: Sequence[Exact], budget: Budget) -> arb_mat:
    cell, total = Cell.of(g, part), arb_mat(len(g), len(g))
    try:
        if len(cell.box) > 1:
            return sum((_over_cell(smooth, budget) for smooth in smooth_cells(cell, budget)), total)
        simple = cell.simplified()
        return total if simple is None else _over_line(simple, cuts)
    except Undecided as failure:
        if failure.point is None:
            raise
        point = part.point(failure.point)
        raise Undecided(f"{failure} near {show(*point)}, in the region", point) from None


def _over_line(cell: Cell, cuts: Sequence[Exact]) -> arb_mat:
    total = arb_mat(cell.m, cell.m)
    for piece, place in curves.on_line(cell):
        if place == "inside":
            total += intervals.integral(cell.g, Interval(piece.lo, piece.hi), cuts)
        elif place is None:
            total += _over_sliver(cell, Sliver((piece,), piece.length()))
    return total


def _over_sliver(cell: Cell, sliver: Sliver) -> arb_mat:
    try:
        return ranges.at_most([*ranges.sizes_on(cell.g, sliver.box), arb(1)], sliver.measure)
    except Unbounded:
        raise Undecided(intervals.UNBOUNDED, tuple(side.middle() for side in sliver.box)) from None


def _over_cell(cell: Cell, budget: Budget) -> arb_mat:
    if (closed := _in_closed_form(cell, budget)) is not None:
        return closed
    parts = list(parts_of(cell, budget))
    patches = [part for part in parts if isinstance(part, Patch)]
    total = pieces.integral(patches, budget) if patches else arb_mat(cell.m, cell.m)
    return sum((_over_sliver(cell, part) for part in parts if isinstance(part, Sliver)), total)


def _in_closed_form(cell: Cell, budget: Budget) -> arb_mat | None:
    """For polynomials, on a polytope or an ellipsoid."""
    if (g := polynomials.expanded(cell.g)) is None:
        return None
    if cell.slacks and (polytope := polytope_of(cell, budget)) is not None:
        if not polytope.has_volume:
            return arb_mat(cell.m, cell.m)
        return polynomials.integral(g, polytope.integrals(2 * max(map(polynomials.degree, g))), budget)
    if (shape := ellipsoid_of(cell)) and (g := polynomials.expanded(composed(cell.g, shape.coordinates))):
        return polynomials.integral(g, shape.of_monomial, budget) * exact.ball(shape.jacobian)
    return None


def parts_of(cell: Cell, budget: Budget) -> Iterator[Patch | Sliver]:
    """Their integrals add up to the cell's."""
    if not cell.slacks:
        yield cell.patch(cell.box)
    elif (polytope := polytope_of(cell, budget)) is not None:
        found = list(itertools.islice(polytope.simplices(), MAX_SIMPLICES + 1)) if polytope.has_volume else []
        if len(found) > MAX_SIMPLICES:
            raise Undecided("the region is a polytope of too many simplices, for a model that is no polynomial")
        yield from (simplices.patch(cell.g, corners, size) for corners, size in found)
    elif (shape := ellipsoid_of(cell)) is not None:
        yield shape.patch(cell)
    elif len(cell.box) == 2:
        yield from curves.in_plane(cell, budget)
    else:
        raise Undecided("in three or more dimensions, the region must be a rational polytope or a whole ellipsoid")


def polytope_of(cell: Cell, budget: Budget) -> Polytope | None:
    """None unless the slacks are affine, and all numbers are fractions."""
    forms = [form for form in cell.forms if form is not None and polynomials.degree(form) <= 1]
    slacks = [[form.get(monomial, fmpq(0)) for monomial in [(), *zip(range(len(cell.box)))]] for form in forms]
    box = [(side.lo, side.hi) for side in cell.box]
    rational = all(type(x) is fmpq for x in itertools.chain(*slacks, *box))
    return Polytope(box, slacks, budget) if rational and len(forms) == len(cell.forms) else None
