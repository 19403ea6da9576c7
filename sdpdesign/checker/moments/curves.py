"""A cell with any inequalities, in one or two coordinates: as patches, and slivers along its boundary."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeVar

from flint import arb, arb_poly, arb_series, fmpq

from sdpdesign.checker.enclosures import balls, exact, taylor
from sdpdesign.checker.enclosures.balls import Unbounded, Undefined
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.moments.budget import Budget
from sdpdesign.checker.moments.cells import Box, Cell, Patch, Side, formulas, halves, sign_on, volume
from sdpdesign.checker.moments.intervals import aimed_bits, log_size
from sdpdesign.checker.moments.ranges import sizes_on
from sdpdesign.checker.outcomes import Undecided, timed

MAX_OPEN = 256  # pieces of an interval that are undecided at one time
MAX_BITS = 96  # that are aimed at in the plane
MAX_BOXES = 4_000
MAX_DEGREE = 24  # of the polynomial that follows a curve
MAX_HALVINGS = 4  # of a stretch, for that polynomial
NEWTON_STEPS = 10

T = TypeVar("T")
Place = Literal["inside", "outside", "across"] | None


class Sliver(NamedTuple):
    """Some set of at most this measure within the box, which is to be added or taken away."""

    box: Box
    measure: arb


def stretches(side: Side, place: Callable[[Side], Place], shortest: arb) -> list[tuple[Side, Place]]:
    """They tile the side, by bisection. Neighbours with the same place are joined."""
    found = [(side, place(side))]
    while True:
        undecided = [piece for piece, where in found if where is None]
        if not (0 < len(undecided) <= MAX_OPEN and undecided[0].length() > shortest):
            return found
        coarse, found = found, []
        for piece, where in timed(coarse):
            parts = [(piece, where)] if where else [(half, place(half)) for half in piece.halves()]
            for part, label in parts:
                is_joined = label and found and found[-1][1] == label
                found.append((Side(found.pop()[0].lo, part.hi) if is_joined else part, label))


def on_line(cell: Cell) -> list[tuple[Side, Place]]:
    """The stretches of a cell with one coordinate. Where a slack has no value, it is broken."""

    def sign(slack: Functions, piece: Side) -> int | None:
        with suppress(Unbounded):
            try:
                slack.program.run(slack.inputs([piece.hull()]), balls.ARITHMETIC)
            except Undefined:
                return -1
        return sign_on(slack, [piece])

    def place(piece: Side) -> Place:
        signs = {sign(slack, piece) for slack in cell.slacks}
        return "outside" if -1 in signs else None if None in signs else "inside"

    return stretches(cell.box[0], place, cell.box[0].length() / 2 ** aimed_bits())


def in_plane(cell: Cell, budget: Budget) -> Iterator[Patch | Sliver]:
    """Their integrals add up to that of a cell with two coordinates. A box is halved until one curve crosses it."""
    least = volume(cell.box) / 2 ** min(aimed_bits(), MAX_BITS)
    pending = [cell.box]
    for _ in timed(range(MAX_BOXES)):
        box = pending.pop()
        budget.spend(100 * len(cell.functions.program.steps))
        signs = [sign_on(slack, box) for slack in cell.slacks]
        crossing = [slack for slack, sign in zip(cell.slacks, signs, strict=True) if sign != 1]
        if -1 in signs:
            pass
        elif not crossing:
            yield cell.patch(box)
        elif volume(box) < least:
            yield Sliver(box, volume(box))
        elif len(crossing) == 1 and (found := _beside_curve(cell, crossing[0], box, least)) is not None:
            budget.spend(10_000 * len(found))
            yield from found
        else:
            pending += halves(box, int(box[1].depth < box[0].depth))
        if not pending:
            return
    raise Undecided("the boundary of the region could not be followed")


def _beside_curve(cell: Cell, slack: Functions, box: Box, least: arb) -> list[Patch | Sliver] | None:
    """Along the side on which the slack is steepest, if that succeeds."""
    with suppress(Unbounded):
        columns = [_Columns.of(cell, slack, box, k, least) for k in range(2)]
        steepest = max(columns, key=lambda column: (column.slope.abs_lower() * box[column.k].length()).mid())
        if steepest.slope != 0:
            return list(steepest.parts())
    return None


@dataclass(frozen=True)
class _Columns:
    """A box as columns along the coordinate y, which is number k. The other is x.

    On the box with the `wider` side for y, the slack's derivative in y lies in `slope`. If that has one sign, then the
    slack is 0 at one y = r(x) of a column at most, and it holds from there to the `inner` end.
    """

    cell: Cell
    slack: Functions
    box: Box
    k: int
    wider: Side
    slope: arb
    least: arb  # an area that is negligible

    @classmethod
    def of(cls, cell: Cell, slack: Functions, box: Box, k: int, least: arb) -> "_Columns":
        margin = (box[k].hi - box[k].lo) / 4
        wider = Side(box[k].lo - margin, box[k].hi + margin)
        hulls = [(wider if axis == k else side).hull() for axis, side in enumerate(box)]
        return cls(cell, slack, box, k, wider, slack.taylor(hulls, k, 2)[1][0], least)

    @property
    def inner(self) -> Exact:
        return self.box[self.k].hi if self.slope > 0 else self.box[self.k].lo

    @property
    def outer(self) -> Exact:
        return self.box[self.k].lo if self.slope > 0 else self.box[self.k].hi

    def pair(self, x: T, y: T) -> tuple[T, T]:
        return (x, y) if self.k else (y, x)

    def parts(self) -> Iterator[Patch | Sliver]:
        side = self.box[self.k]
        sizes_on(self.cell.g, self.pair(self.box[1 - self.k], self.wider))  # a sliver needs them
        for stretch, place in stretches(self.box[1 - self.k], self._place, self.least / side.length()):
            box = self.pair(stretch, side)
            if place is None or volume(box) < self.least:
                yield Sliver(box, volume(box))
            elif place == "inside":
                yield self.cell.patch(box)
            elif place == "across":
                yield from self._across(Side(stretch.lo, stretch.hi))

    def _place(self, stretch: Side) -> Place:
        inner, outer = (sign_on(self.slack, self.pair(stretch, Side(y, y))) for y in (self.inner, self.outer))
        if outer in (0, 1):
            return "inside"
        if inner in (0, -1):
            return "outside"
        return "across" if (inner, outer) == (1, -1) else None

    def _across(self, stretch: Side) -> Iterator[Patch | Sliver]:
        """Integrates from a polynomial p(x) in the place of r(x). If both lie in the wider side, the mean value theorem
        gives |p − r| ≤ |slack(x, p)| / |slope|."""
        bits = log_size(volume(self.pair(stretch, self.wider)) / self.least) / log_size(arb(2))
        shape = taylor.Shape(1, min(2 + int(bits) // 2, MAX_DEGREE))
        x = shape.variable(0, exact.ball(stretch.lo), exact.ball(stretch.hi))
        coefficients = self._guess(x)
        p = taylor.Model(shape, arb_poly(coefficients))
        residual = arb.pos_inf()
        if exact.ball(self.wider.lo) < p.range() < exact.ball(self.wider.hi):
            with suppress(Unbounded):
                inputs = [*self.pair(x, p), *self.slack.inputs([])]
                residual = taylor.compose(self.slack.program, inputs, shape)[0].range().abs_upper()
        area = residual / self.slope.abs_lower() * stretch.length()
        if area < self.least:
            yield Sliver(self.pair(stretch, self.wider), area)
            yield self._patch(stretch, coefficients)
        elif stretch.depth < MAX_HALVINGS:
            for half in stretch.halves():
                yield from self._across(half)
        else:
            raise Unbounded

    def _patch(self, stretch: Side, coefficients: Sequence[fmpq]) -> Patch:
        """x goes over the stretch as s goes from −1 to 1, and y from p to the inner end as u goes from 0 to 1."""
        p = " + s*(".join(f"p{n}" for n in range(len(coefficients))) + ")" * (len(coefficients) - 1)
        half = (stretch.hi - stretch.lo) / 2
        constants = {
            "middle": stretch.middle(),
            "half": half,
            "end": self.inner,
            "J": half if self.slope > 0 else -half,
        }
        constants |= {f"p{n}": a for n, a in enumerate(coefficients)}
        texts = [*self.pair("middle + half*s", f"({p})*(1 - u) + u*end"), f"J*(end - ({p}))"]
        box = (Side(fmpq(-1), fmpq(1)), Side(fmpq(0), fmpq(1)))
        return self.cell.patch(box, formulas(texts, ("s", "u"), constants))

    def _guess(self, x: taylor.Model) -> list[fmpq]:
        """Near the Taylor coefficients of r, by Newton's method. Any coefficients would be sound."""
        y = exact.ball(self.wider.middle())
        for _ in range(NEWTON_STEPS):
            [value], [slope] = self.slack.taylor(self.pair(x.centre, y), self.k, 2)
            y = balls.finite(y - value / slope).mid()
        terms = x.shape.length
        with balls.series_length(terms):
            r = arb_series([y], prec=terms)
            for _ in range(terms):  # each step gains a term
                [value] = self.slack.program.run([*self.pair(x.series(), r), *self.slack.inputs([])], balls.ARITHMETIC)
                r = arb_series([a.mid() for a in balls.finite(r - value * (1 / slope)).coeffs()], prec=terms)
        return [a.fmpq() for a in r.coeffs()] or [fmpq(0)]
