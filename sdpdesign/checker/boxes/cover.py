"""Covers a section with pieces. On each, polynomials bound the height and the constraints from above.

So it is enough that the height's polynomial is ≤ U wherever those of the constraints are ≥ 0. A piece on which that is
not shown is split, which makes its polynomials better. For a polynomial model the first piece is the only one.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import TypeVar

from flint import ctx, fmpq

from sdpdesign.checker.boxes import levels
from sdpdesign.checker.boxes.budget import Budget
from sdpdesign.checker.boxes.faces import Unsettled
from sdpdesign.checker.boxes.pieces import Box, Chart
from sdpdesign.checker.boxes.scouting import Scout
from sdpdesign.checker.enclosures import polynomials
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

    @cached_property
    def scout(self) -> Scout:
        return Scout(self.height, self.U, self.section, self.prove_at, self.peaks, self.budget)

    def prove(self) -> None:
        """Returns only if the height is ≤ U on the section. The boxes always cover what is still to be proved."""
        boxes: list[Box] = [tuple(Piece(side.lo, side.hi) for side in self.section.box)]
        for box in timed(_popped(boxes)):
            chart = Chart(self.height.space, self.section, box, self.scout.chords)
            with ctx.workprec(ctx.prec + chart.depth):
                if self._settles(chart):
                    continue
                if chart.depth >= MAX_HALVINGS or not chart.open_sides:
                    near = show_point(self.height.space, chart.middle)
                    reason = f"the witness could not be bounded near {near} in {MAX_HALVINGS} halvings"
                    raise Undecided(reason, chart.middle)
                axes = self.scout.sides_to_halve(chart)
                boxes += product(*(side.split([side.middle()]) if k in axes else [side] for k, side in enumerate(box)))

    def _settles(self, chart: Chart) -> bool:
        """Whether the inequality is proved on each side of each kink in the box.

        All patches have the same accuracy, so that they meet the same kinks in the same order.
        """
        bits = self.scout.bits(chart)
        sides: list[tuple[bool, ...]] = [] if chart.is_empty else [()]
        try:
            for given in _popped(sides):
                patch = Patch(chart.ring, bits, chart.paths, self.budget.spend, given, spare=chart.spare)
                self._prove_on(chart, patch)
                sides += patch.others
        except (Unbounded, Unsettled) as failure:
            self.scout.make_room_for(patch)
            self.scout.visit(chart, chart.point(failure.place) if isinstance(failure, Unsettled) else chart.middle)
            return False
        return True

    def _prove_on(self, chart: Chart, patch: Patch) -> None:
        """Leaving out a constraint that has no model only adds points."""
        constraints = [g.above() for g in chart.constraints(patch) if g is not None]
        if any(polynomials.sign(g) < 0 for g in constraints):
            return
        model, convex = self.height.on(patch, chart.factors, self.scout.scale)
        if self.scout.is_too_coarse(chart, model.error):
            raise Unbounded
        inequalities = [g for g in (*constraints, *map(Sparse.above, patch.conditions)) if polynomials.bounds(g)[0] < 0]
        # A convex function of a variable that no inequality has is largest at one of its ends.
        free = convex.difference(chart.spare[patch.chords :], *map(polynomials.variables, inequalities))
        corners = dict.fromkeys(sorted(free), (fmpq(-1), fmpq(1)))
        p, unit = (model - self.U).above_in_units()
        levels.prove(p, inequalities, corners | chart.levels, self.scout.faint(unit), self.budget)


def _popped(pending: list[T]) -> Iterator[T]:
    while pending:
        yield pending.pop()
