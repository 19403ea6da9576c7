"""Proves the one inequality, height ≤ U, at every point of a space: at listed points, on lines, and by `boxes`."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate, count, islice, pairwise

from flint import arb, arb_mat, arb_poly, ctx, fmpq

from sdpdesign.checker.boxes.budget import Budget
from sdpdesign.checker.enclosures import exact
from sdpdesign.checker.enclosures.balls import Number, Unbounded
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.lines import Piece
from sdpdesign.checker.evaluation import OnSpace, show_point
from sdpdesign.checker.height import Height, OnLine, Term
from sdpdesign.checker.outcomes import Refuted, Undecided, timed
from sdpdesign.checker.problems.spaces import MAX_POINTS, Interval, Point, Space
from sdpdesign.checker.sections import section

MAX_PIECES = 30_000  # for each interval
MAX_HALVINGS = 1_500  # enough to pass the range of doubles
SHRINK = fmpq(3, 8)  # beside a parabola's peak, `stays_within` settles what a share above 1/3 cuts off
FAR_APART = fmpq(1, 2**20)
BATCH = 256  # listed points in one product of matrices
MANY_SETTINGS = 1_000
MANY_FACTORS = 9


@dataclass(frozen=True)
class Inequality:
    height: Height
    U: Number

    @classmethod
    def of(cls, f: OnSpace, Z: arb_mat, U: Number) -> "Inequality":
        """‖Zᵀf‖² ≤ U."""
        return cls(Height((Term(f, Z),)), U)

    def prove(self, peaks: Sequence[Point], cuts: Sequence[Exact]) -> None:
        """Returns only if it holds on the whole space. The peaks and cuts only guide the search for pieces."""
        space = self.height.space
        if not (_is_large(space) and self.by_hulls(peaks)):
            self.prove_each_setting(peaks, cuts)

    def by_hulls(self, peaks: Sequence[Point]) -> bool:
        """A product of levels lies in the box of their hulls. False if that fails, and they can still be listed."""
        from sdpdesign.checker.boxes.cover import Cover, with_hulls  # on use, as one factor needs no boxes

        space = self.height.space
        try:
            hulls = with_hulls(space)
            if part := section(hulls, next(hulls.settings())):
                Cover(self.height, self.U, part, self.prove_at, peaks).prove()
        except Undecided:
            if space.size > MAX_POINTS:
                raise
            return False
        return True

    def prove_each_setting(self, peaks: Sequence[Point], cuts: Sequence[Exact]) -> None:
        space = self.height.space
        if not space.intervals:
            for points in timed(_batches(space)):
                self.prove_at(*points)
            return
        for setting in timed(space.settings()):
            if (part := section(space, setting)) is None:
                continue
            if part.is_box and len(part.free) == len(space.intervals) == 1:
                [axis], [interval] = part.free, part.box
                self.prove_on(setting, axis, interval, [peak[axis] for peak in peaks], cuts)
            else:
                from sdpdesign.checker.boxes.cover import Cover
                from sdpdesign.checker.boxes.edges import faces_with_the_maximum

                budget = Budget()
                for face in faces_with_the_maximum(self.height, setting, part):
                    Cover(self.height, self.U, face, self.prove_at, peaks, budget).prove()

    def prove_at(self, *points: Point) -> None:
        """Only a point that is certainly in the space refutes the inequality."""
        space = self.height.space
        for point, height in zip(points, self.height.at(points), strict=True):
            if height <= self.U:
                continue
            where = f"at the point {show_point(space, point)}"
            if not height > self.U:
                raise Undecided(f"the witness is too near its bound U to tell {where}", point)
            if space.constraints is not None and not space.constraints.hold_at(point):
                raise Undecided(f"the witness exceeds its bound U {where}, which may or may not be in the space")
            raise Refuted(f"the witness exceeds its bound U {where}", point)

    def prove_on(
        self, setting: Point, axis: int, interval: Interval, peaks: Sequence[Exact], cuts: Sequence[Exact] = ()
    ) -> None:
        """The pieces always cover what is still to be proved. A piece that no rule settles is split."""
        line = self.height.along(setting, axis)
        ends = [end for end in (interval.lo, interval.hi) if end is not None]
        rough = line.find_rough([t for t in {*ends, fmpq(0), *peaks, *cuts} if t in interval])
        for t in timed(rough):  # a germ leaves out its end
            self.prove_at(line.point(t))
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
                where = line.point(centre)
                near = show_point(self.height.space, where)
                raise Undecided(f"the witness could not be bounded near {near} in {budget}", where)
            with ctx.workprec(ctx.prec + piece.depth):
                settled = self.by_taylor(line, piece, centre) or any(top <= self.U for top in line.ceilings(piece))
            if not settled:
                pieces += piece.split([centre] if anchor is None else _around(anchor, piece))

    def by_taylor(self, line: OnLine, piece: Piece, centre: Exact) -> bool:
        """The height is at most a polynomial on each side of the centre, and `stays_within` bounds that."""
        if not piece.bounded:
            return False
        degree = taylor_degree(ctx.prec) + min(piece.depth // 4, 4)  # a piece that resists is worth more terms
        with suppress(Unbounded):
            height = line.taylor(piece, centre, degree)
            if all(self.stays_within(height, exact.ball(exact.minus(end, centre))) for end in (piece.lo, piece.hi)):
                return True
            if height[0] <= self.U:
                return False
        with suppress(Unbounded):
            if line.height(centre) > self.U:
                self.prove_at(line.point(centre))  # which refutes the inequality
        return False

    def stays_within(self, polynomial: arb_poly, step: arb) -> bool:
        """Whether Σ cₖ·xᵏ ≤ U for 0 ≤ x ≤ 1, where cₖ = aₖ·stepᵏ."""
        terms = polynomial(arb_poly([0, step])).coeffs() or [arb(0)]
        return bool(by_partial_sums(terms) <= self.U or by_parabola(terms) <= self.U)


def by_partial_sums(c: Sequence[arb]) -> arb:
    """Abel's inequality: for 0 ≤ x ≤ 1, Σ cₖ·xᵏ is at most the largest partial sum of the cₖ."""
    return reduce(arb.max, accumulate(c))


def by_parabola(c: Sequence[arb]) -> arb:
    """If c₂ + c₃·x + … ≤ q < 0, then Σ cₖ·xᵏ ≤ c₀ + c₁·x + q·x² ≤ c₀ − c₁²/4q. It serves just beside a peak."""
    q = by_partial_sums(c[2:] or [arb(0)]).upper()
    return c[0] - c[1] * c[1] / (4 * q) if q < 0 else arb.pos_inf()


def taylor_degree(precision: int) -> int:
    """Any degree is sound. More precision means more cancellation, which a higher degree copes with in fewer pieces."""
    return min(60, max(8, precision // 20 - 4))


def _is_large(space: Space) -> bool:
    """Whether a product of levels is better bounded as a box than gone through."""
    costly = bool(space.intervals) or len(space.axes) >= MANY_FACTORS
    return not space.rows and space.size > (MANY_SETTINGS if costly else MAX_POINTS)


def _batches(space: Space) -> Iterator[list[Point]]:
    """The listed points, but for those that the constraints certainly exclude."""
    points = (x for x in timed(space.settings()) if not space.cuts_off(x))
    while batch := list(islice(points, BATCH)):
        yield batch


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
