"""The functions along one factor, with the others fixed, and the three ways to enclose them on a piece of it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from flint import arb, fmpq

from sdpdesign.checker.enclosures import exact, germs
from sdpdesign.checker.enclosures.balls import MAX_EXACT_BITS, Number, Unbounded
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.functions import Functions, approaching, receding
from sdpdesign.checker.enclosures.germs import Germ, Tail
from sdpdesign.checker.enclosures.scales import LEAST_START, UNIT, U
from sdpdesign.checker.outcomes import timed

PLAIN_SPLITS = 3  # a range that fails on a wide piece is mostly found after these, which cost less than a germ
SPARE_ORDER = 2  # terms beyond those that a limit needs
MAX_CANCELLING = 12  # further terms towards infinity, where the functions may all but cancel each other


class Piece(NamedTuple):
    """The points between `lo` and `hi`. None is an infinite end."""

    lo: Exact | None
    hi: Exact | None
    depth: int = 0  # how often it was split

    @property
    def bounded(self) -> bool:
        return self.lo is not None and self.hi is not None

    def hull(self) -> arb:
        return exact.ball(self.lo).union(exact.ball(self.hi))

    def middle(self) -> Exact:
        """For a piece that runs to infinity, a point twice as far out as its end."""
        if self.bounded:
            return exact.times(exact.plus(self.lo, self.hi), fmpq(1, 2))
        side = 1 if self.hi is None else -1
        end = self.lo if self.hi is None else self.hi
        return 2 * end if end is not None and side * end > 0 else fmpq(side)

    def split(self, cuts: Sequence[Exact]) -> list["Piece"]:
        """A chain of pieces from one end to the other. It covers this piece, wherever the cuts lie."""
        ends = [self.lo, *cuts, self.hi]
        return [Piece(ends[i], ends[i + 1], self.depth + 1) for i in range(len(cuts) + 1)]


@dataclass
class Line:
    """`point[axis]` varies."""

    functions: Functions
    point: Sequence[Exact]
    axis: int
    bounded: bool = True  # whether only bounded germs are of use
    _rough: set[Exact] = field(default_factory=set)
    _orders: dict[tuple[Exact | None, int], int] = field(default_factory=dict)

    def at(self, t: Any) -> tuple[Any, ...]:
        return (*self.point[: self.axis], t, *self.point[self.axis + 1 :])

    def find_rough(self, marks: Sequence[Exact]) -> list[Exact]:
        """Those marks at which the functions have no Taylor series. `tails` leads up to them."""
        for t in timed(marks):
            try:
                self.taylor(t, 2)
            except Unbounded:
                self._rough.add(t)
        return sorted(self._rough)

    def taylor(self, centre: Exact, degree: int) -> list[list[arb]]:
        """The Taylor coefficients below this degree, a row for each."""
        return self.functions.taylor(self.at(centre), self.axis, degree)

    def remainder(self, piece: Piece, centre: Exact, degree: int) -> list[arb]:
        """Lagrange's remainder: the next coefficient, anywhere between the centre and a point of the piece.

        With it as the last row, f(t) = Σ aₖ·(t − centre)ᵏ at each t of a bounded piece, for some aₖ in row k.
        """
        reach = piece.hull().union(exact.ball(centre))
        return self.functions.taylor(self.at(reach), self.axis, degree + 1)[degree]

    def ranges(self, piece: Piece) -> list[list[Number]]:
        """At each t of a bounded piece, one of these holds f(t). It takes no derivatives, so it passes a kink."""
        return list(self.functions.ranges(self.at(piece.hull())))

    def tails(self, piece: Piece) -> Iterator[tuple[Tail, list[Germ]]]:
        """The functions' germs on each tail that holds the piece, apart from the rough end that it leads to."""
        overflows = piece.bounded and piece.depth > PLAIN_SPLITS and self._overflows(piece)
        for side, near, far in ((1, piece.lo, piece.hi), (-1, piece.hi, piece.lo)):
            if near is not None and side * near > 0 and _is_long(side * near, None if far is None else side * far):
                # t = u·near/start goes from `near` out to infinity.
                start = _start_near(side * near)
                yield from self._germs(receding(near / start), start, self._order(None, side))
            if near in self._rough and far is not None and side * (far - near) > 0:
                # t = near + (far − near)·start/u goes from `far` in to `near`.
                start = _start_near(side / (far - near))
                yield from self._germs(approaching(near, (far - near) * start), start, self._order(near, side))

            if near is not None and far is not None and side * (far - near) > 0 and overflows:
                # t = near + (far − near)·(u/start − 1) goes from `near` through `far`, out to infinity.
                shifted = germs.summed([(UNIT, 2 * near - far), (U, (far - near) / LEAST_START)])
                yield from self._germs(shifted, fmpq(LEAST_START), self._order(None, side))

    def _overflows(self, piece: Piece) -> bool:
        """Whether the piece is so wide that not even a plain range is found, with no rough end to blame."""
        with suppress(Unbounded):
            return self._rough.isdisjoint(piece[:2]) and not self.ranges(piece)
        return True

    def _germs(self, variable: Germ, start: fmpq, order: int) -> Iterator[tuple[Tail, list[Germ]]]:
        if order:
            with suppress(Unbounded):
                tail = Tail(start, order)
                yield tail, self.functions.germs(tail, self._germ_point(variable))

    def _germ_point(self, variable: Germ) -> list[Germ]:
        return [variable if axis == self.axis else germs.constant(x) for axis, x in enumerate(self.point)]

    def _order(self, end: Exact | None, side: int) -> int:
        """How many terms the germs towards an end should keep, or 0 if the functions are not bounded there."""
        if (end, side) not in self._orders:
            variable = receding(fmpq(side)) if end is None else approaching(end, fmpq(side))
            spare = SPARE_ORDER if end is not None else min(len(self.functions), MAX_CANCELLING)
            try:
                self._orders[end, side] = self.functions.limit(self._germ_point(variable)).order + spare
            except Unbounded:
                self._orders[end, side] = 0 if self.bounded else SPARE_ORDER + spare
        return self._orders[end, side]


def _is_long(near: Exact, far: Exact | None) -> bool:
    """Whether a germ towards infinity is worth its cost. It would be sound on any piece."""
    return far is None or bool(2 * far >= 3 * _start_near(near))


def _start_near(x: Exact) -> fmpq:
    """Any start would be sound. One near x lets log u follow log t, and it must be a fraction of a modest length."""
    size = exact.ball(x).mid().max(LEAST_START).min(arb(2) ** MAX_EXACT_BITS)
    return x if type(x) is fmpq and x >= LEAST_START else size.mid().fmpq()
