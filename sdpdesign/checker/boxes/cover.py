"""Covers a section with pieces. On each, polynomials bound the height and the constraints from above.

So it is enough that the height's polynomial is ≤ U wherever those of the constraints are ≥ 0. A piece on which that is
not shown is split, which makes its polynomials better. For a polynomial model the first piece is the only one.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import TypeVar

from flint import arb, ctx, fmpq

from sdpdesign.checker.boxes import levels
from sdpdesign.checker.boxes.budget import Budget
from sdpdesign.checker.boxes.faces import Unsettled
from sdpdesign.checker.boxes.pieces import Box, Chart
from sdpdesign.checker.enclosures import polynomials, sparse
from sdpdesign.checker.enclosures.balls import Number, Unbounded
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.lines import Piece
from sdpdesign.checker.enclosures.patches import Patch
from sdpdesign.checker.enclosures.sparse import Sparse
from sdpdesign.checker.evaluation import show_point
from sdpdesign.checker.height import Height
from sdpdesign.checker.outcomes import Undecided, timed
from sdpdesign.checker.problems.spaces import Interval, Point, Space
from sdpdesign.checker.sections import Section

MAX_HALVINGS = 400  # of one side
KEPT_BITS = 60  # of the height's polynomial; each halving adds one
FAINT = arb(2) ** -36  # of U
ALIKE = 64  # sides whose errors differ by less than this factor are halved together
NUDGES = (fmpq(1, 2**60), fmpq(1, 2**40), fmpq(1, 2**20))

T = TypeVar("T")


def with_hulls(space: Space) -> Space:
    """A larger space, with an interval around the levels of each factor that has several."""
    return replace(
        space, axes=tuple(axis if isinstance(axis, Interval) or len(axis) == 1 else _hull(axis) for axis in space.axes)
    )


def _hull(values: Sequence[Exact]) -> Interval:
    hull = Interval(min(values), max(values))
    if not all(value in hull for value in values):
        raise Undecided("the levels of a factor cannot be told apart")
    return hull


@dataclass
class Cover:
    """`prove_at` raises at a point of the space that breaks the inequality. The `peaks` only save work."""

    height: Height
    U: Number
    section: Section
    prove_at: Callable[[Point], None]
    peaks: Sequence[Point]
    budget: Budget = field(default_factory=Budget)

    def prove(self) -> None:
        """Returns only if the height is ≤ U on the section. The boxes always cover what is still to be proved."""
        boxes: list[Box] = [tuple(Piece(side.lo, side.hi) for side in self.section.box)]
        for box in timed(_popped(boxes)):
            depth = max((side.depth for side in box), default=0)
            with ctx.workprec(ctx.prec + depth):
                if self._settles(box, depth):
                    continue
                if depth >= MAX_HALVINGS or not _open_sides(box):
                    where = self._chart(box).point([fmpq(0)] * len(box))
                    near = show_point(self.height.space, where)
                    raise Undecided(f"the witness could not be bounded near {near} in {MAX_HALVINGS} halvings", where)
                boxes += self._split(box)

    def _settles(self, box: Box, depth: int) -> bool:
        """Whether the inequality is proved on each side of each kink in the box."""
        chart = self._chart(box)
        if chart.is_empty:
            return True
        try:
            for patch in self._patches(chart):
                self._prove_on(chart, patch, depth)
        except Unbounded:
            self._try(chart, [fmpq(0)] * len(box))
        except Unsettled as failure:
            self._try(chart, failure.place)
        else:
            return True
        return False

    def _patches(self, chart: Chart) -> Iterator[Patch]:
        """Each is used before the next is made, which shows the other sides that are still to be taken."""
        pending: list[tuple[bool, ...]] = [()]
        for given in _popped(pending):
            patch = Patch(chart.ring, taylor_order(len(chart.box)), chart.paths, given)
            try:
                yield patch
            finally:
                self.budget.spent += patch.work
            self.budget.spend(100)
            pending += patch.others

    def _prove_on(self, chart: Chart, patch: Patch, depth: int) -> None:
        """Leaving out a constraint that has no model only adds points."""
        self.budget.spend(100)
        constraints = [g.above() for g in chart.constraints(patch) if g is not None]
        if any(polynomials.sign(g) < 0 for g in constraints):
            return
        step = self._scale * arb(2) ** -(KEPT_BITS + depth)
        model, convex = self.height.on(patch, chart.factors, step / self._scale.sqrt())
        excess = model.rounded((model.error / sparse.FINER).max(step)) - self.U
        if self._is_too_coarse(chart.box, excess):
            raise Unsettled([fmpq(0)] * len(chart.box))
        inequalities = [g for g in (*constraints, *map(Sparse.above, patch.conditions)) if polynomials.bounds(g)[0] < 0]
        # A convex function of a variable that no inequality has is largest at one of its ends.
        corners = {k: (fmpq(-1), fmpq(1)) for k in convex if not any(polynomials.involves(g, k) for g in inequalities)}
        p, unit = excess.above_in_units()
        faint = (self._scale * FAINT / unit).mid().fmpq().floor()
        levels.prove(p, inequalities, corners | chart.levels, faint, self.budget)

    def _chart(self, box: Box) -> Chart:
        return Chart(self.height.space, self.section, box)

    # The rest only looks for a refuting point, and chooses where to split.

    @cached_property
    def _scale(self) -> arb:
        return abs(arb(self.U)).mid() if self.U != 0 else arb(1)

    @cached_property
    def _gaps(self) -> list[tuple[Point, arb]]:
        """The peaks in this section, in its coordinates, and how far each is below U."""
        space = self.height.space
        inside = [peak for peak in self.peaks if self.section.point([peak[k] for k in self.section.free]) == peak]
        inside = [peak for peak in inside if peak in space]
        heights = self.height.at(inside) if inside else []
        for peak, height in zip(inside, heights, strict=True):
            if height > self.U:
                self.prove_at(peak)
        return [(tuple(x[k] for k in self.section.free), self.U - h) for x, h in zip(inside, heights, strict=True)]

    def _is_too_coarse(self, box: Box, excess: Sparse) -> bool:
        """Whether the error alone is more than the room above a peak in the box."""
        if excess.error < self._scale * arb(2) ** -44:
            return False
        sides = [Interval(side.lo, side.hi) for side in box]
        return any(excess.error > gap and all(map(Interval.__contains__, sides, x)) for x, gap in self._gaps)

    def _try(self, chart: Chart, place: Sequence[fmpq]) -> None:
        """A point that has just missed the space is moved towards a peak."""
        space = self.height.space
        point = chart.point(place)
        if point not in space and not chart.levels:
            x = [point[k] for k in self.section.free]
            ways = product(NUDGES, (peak for peak, _ in self._gaps[:8]))
            moved = (
                self.section.point([a + share * (b - a) for a, b in zip(x, peak, strict=True)]) for share, peak in ways
            )
            point = next(filter(space.__contains__, moved), point)
        if point in space:
            self.prove_at(point)

    def _split(self, box: Box) -> list[Box]:
        """Along the sides that add most to the error. A side that has fallen far behind the others is halved too."""
        open_sides = _open_sides(box)
        errors = {k: self._error_along(box, k) for k in open_sides}
        worst = max(errors.values())
        chosen = [k for k in open_sides if errors[k] * ALIKE >= worst]
        if worst * 2**12 < self._error(box):
            chosen = open_sides
        chosen = sorted(chosen, key=lambda k: box[k].depth)[:2]
        return list(product(*(side.split([side.middle()]) if k in chosen else [side] for k, side in enumerate(box))))

    def _error_along(self, box: Box, k: int) -> arb:
        return self._error(tuple(side if j == k else Piece(side.middle(), side.middle()) for j, side in enumerate(box)))

    def _error(self, box: Box) -> arb:
        chart = self._chart(box)
        patch = Patch(chart.ring, taylor_order(len(box)), chart.paths)
        with suppress(Unbounded):
            errors = [g.error / g.size for g in chart.constraints(patch) if g is not None and g.size > 0]
            model = self.height.on(patch, chart.factors, self._scale.sqrt() * arb(2) ** -KEPT_BITS).model
            self.budget.spend(patch.work)
            return sum(errors, model.error / self._scale).upper()
        return arb.pos_inf()


def taylor_order(dimension: int) -> int:
    """Any order is sound. A higher one needs fewer pieces, with more terms each."""
    return 12 if dimension <= 2 else 10 if dimension == 3 else 8


def _open_sides(box: Box) -> list[int]:
    return [k for k, side in enumerate(box) if not side.bounded or side.lo != side.hi]


def _popped(pending: list[T]) -> Iterator[T]:
    while pending:
        yield pending.pop()
