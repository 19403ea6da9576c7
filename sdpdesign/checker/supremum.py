"""Proves the one inequality, ‖Zᵀf(t)‖² ≤ U, at every t of a space."""

from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, pairwise

from flint import arb, arb_mat, arb_poly, ctx, fmpq

from sdpdesign.checker.enclosures import balls, exact, germs
from sdpdesign.checker.enclosures.balls import Number, Unbounded
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.lines import Line, Piece
from sdpdesign.checker.evaluation import OnSpace, show
from sdpdesign.checker.outcomes import Refuted, Undecided, timed
from sdpdesign.checker.problems.spaces import Interval, Point

MAX_PIECES = 30_000  # for each interval
MAX_HALVINGS = 1_500  # enough to pass the range of doubles
SHRINK = fmpq(3, 8)  # beside a parabola's peak, `stays_within` settles what a share above 1/3 cuts off
FAR_APART = fmpq(1, 2**20)


@dataclass(frozen=True)
class Inequality:
    f: OnSpace
    Z: arb_mat
    U: Number

    def prove(self, peaks: Sequence[Point], cuts: Sequence[Exact]) -> None:
        """Returns only if it holds on the whole space. The peaks and cuts only guide the search for pieces."""
        intervals = self.f.space.intervals
        if len(intervals) > 1:
            raise Undecided("a box with several continuous factors is beyond this checker")
        for point in timed(self.f.space.settings()):
            if not intervals:
                self.prove_at(point)
            for axis, interval in intervals.items():
                self.prove_on(Line(self.f.functions, point, axis), interval, [peak[axis] for peak in peaks], cuts)

    def prove_at(self, point: Point) -> None:
        height = self.height(self.f.at(point))
        if height > self.U:
            raise Refuted(f"the witness exceeds its bound U at the point {show(*point)}", point)
        if not height <= self.U:
            raise Undecided(f"the witness is too near its bound U to tell at the point {show(*point)}", point)

    def prove_on(self, line: Line, interval: Interval, peaks: Sequence[Exact], cuts: Sequence[Exact] = ()) -> None:
        """The pieces always cover what is still to be proved. A piece that no rule settles is split."""
        ends = [end for end in (interval.lo, interval.hi) if end is not None]
        rough = line.find_rough([t for t in {*ends, fmpq(0), *peaks, *cuts} if t in interval])
        for t in timed(rough):  # a germ leaves out its end
            self.prove_at(line.at(t))
        anchors = sorted(t for t in set(peaks) if t in interval and t not in rough)
        pieces = _first_pieces(interval, rough, anchors)
        for tried in timed(count()):
            if not pieces:
                return
            piece = pieces.pop()
            anchor = _anchor_in(piece, anchors)
            centre = piece.middle() if anchor is None else anchor
            if tried > MAX_PIECES or piece.depth > MAX_HALVINGS:
                budget = f"{MAX_PIECES} pieces and {MAX_HALVINGS} halvings"
                where = line.at(centre)
                raise Undecided(f"the witness could not be bounded near {show(*where)} in {budget}", where)
            with ctx.workprec(ctx.prec + piece.depth):
                settled = self.by_taylor(line, piece, centre) or self.by_range(line, piece) or self.by_germ(line, piece)
            if not settled:
                pieces += piece.split([centre] if anchor is None else _around(anchor, piece))

    def height(self, f: Sequence[Number]) -> arb:
        return balls.squared_norm((arb_mat([f]) * self.Z).entries())

    def germs_of(self, f: Sequence[germs.Germ]) -> list[germs.Germ]:
        """Zᵀf."""
        return [germs.combination(column, f) for column in self.Z.transpose().tolist()]

    def by_taylor(self, line: Line, piece: Piece, centre: Exact) -> bool:
        """The height is at most a polynomial on each side of the centre, and `stays_within` bounds that.

        Zᵀf is expanded as a whole, so that the cancellation between the regressors happens in the coefficients.
        """
        if not piece.bounded:
            return False
        degree = taylor_degree(ctx.prec) + min(piece.depth // 4, 4)  # a piece that resists is worth more terms
        try:
            rows = line.taylor(centre, degree)
            if self.height(rows[0]) > self.U:
                self.prove_at(line.at(centre))  # which refutes the inequality
            rows.append(line.remainder(piece, centre, degree))
        except Unbounded:
            return False
        columns = map(arb_poly, (arb_mat(rows) * self.Z).transpose().tolist())
        height = sum((column * column for column in columns), arb_poly())
        return all(self.stays_within(height, exact.ball(exact.minus(end, centre))) for end in (piece.lo, piece.hi))

    def stays_within(self, polynomial: arb_poly, step: arb) -> bool:
        """Abel's inequality: for 0 ≤ x ≤ 1, Σ cₖ·xᵏ is at most the largest partial sum of the cₖ = aₖ·stepᵏ."""
        total, power, bound = arb(0), arb(1), arb(self.U)
        for coefficient in polynomial.coeffs() or [arb(0)]:
            total += coefficient * power
            power *= step
            if not total <= bound:
                return False
        return True

    def by_range(self, line: Line, piece: Piece) -> bool:
        """The height at any point of the piece lies in the height of one of the ranges."""
        with suppress(Unbounded):
            return piece.bounded and all(self.height(f) <= self.U for f in line.ranges(piece))
        return False

    def by_germ(self, line: Line, piece: Piece) -> bool:
        """On any tail that holds the piece, Zᵀf lies in the ranges of its germs, and the height in that of its own."""
        for tail, f in line.tails(piece):
            with suppress(Unbounded):
                if balls.squared_norm([*map(tail.range, self.germs_of(f))]) <= self.U:
                    return True
            with suppress(Unbounded):
                height: germs.Germ = {}
                for entry in self.germs_of(f):
                    height = tail.add(height, tail.multiply(entry, entry))
                if tail.range(height) <= self.U:
                    return True
        return False


def taylor_degree(precision: int) -> int:
    """Any degree is sound. More precision means more cancellation, which a higher degree copes with in fewer pieces."""
    return min(60, max(6, precision // 20 - 4))


def _first_pieces(interval: Interval, rough: Sequence[Exact], anchors: Sequence[Exact]) -> list[Piece]:
    """Cut at each rough point, between any two anchors, and where a tail may begin."""
    landmarks = [fmpq(0), *anchors]
    tails = [min(landmarks)] * (interval.lo is None) + [max(landmarks)] * (interval.hi is None)
    middles = [(a + b) / 2 for a, b in pairwise(anchors)]
    cuts = sorted(t for t in {*rough, *middles, *tails} if interval.surrounds(t))
    return Piece(interval.lo, interval.hi).split(cuts)


def _anchor_in(piece: Piece, anchors: Sequence[Exact]) -> Exact | None:
    """The height all but touches U at an anchor. So that is its piece's centre, and the piece shrinks around it."""
    first = bisect_left(anchors, piece.lo) if piece.lo is not None and piece.hi is not None else len(anchors)
    return anchors[first] if first < len(anchors) and anchors[first] <= piece.hi else None


def _around(anchor: Exact, piece: Piece) -> list[Exact]:
    """A cut on the way to each end. If that is very far, it leaves half of the way's digits."""
    cuts = []
    for way in (end - anchor for end in (piece.lo, piece.hi) if end != anchor):
        nearness = ((abs(exact.ball(anchor)) + 1) / abs(exact.ball(way))).max(arb(2) ** -MAX_HALVINGS)
        cuts.append(anchor + way * (nearness.sqrt().mid().fmpq() if nearness < FAR_APART else SHRINK))
    return cuts
