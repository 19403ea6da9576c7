"""Proves the one inequality, ‖Zᵀf(t)‖² ≤ U, at every t of an interval."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate, count, pairwise, repeat
from operator import mul
from typing import TypeAlias

from flint import arb, arb_mat, arb_poly, ctx, fmpq

from sdpdesign.checker import balls, germs
from sdpdesign.checker.balls import Number, Unbounded
from sdpdesign.checker.formula import Program
from sdpdesign.checker.outcomes import Refuted, Undecided, timed

MAX_PIECES = 30_000  # for each interval
MAX_HALVINGS = 1_500  # enough to pass the range of doubles

End: TypeAlias = fmpq | None  # None is an infinite end


@dataclass
class Inequality:
    """‖Zᵀf‖² ≤ U, where f is `program`."""

    program: Program
    Z: arb_mat
    U: Number

    def height(self, f: Sequence[Number]) -> arb:
        return balls.squared_norm((arb_mat([f]) * self.Z).entries())

    def prove_at(self, point: tuple[fmpq, ...], f: Sequence[Number]) -> None:
        if (height := self.height(f)) > self.U:
            raise Refuted(f"the witness exceeds its bound U at the point {show(*point)}", point)
        if not height <= self.U:
            raise Undecided(f"the witness is too near its bound U to tell at the point {show(*point)}", point)

    def prove_on(self, point: Sequence[Number], axis: int, lo: End, hi: End, peaks: Sequence[fmpq]) -> None:
        """Lets `point[axis]` range over [lo, hi]. `peaks` only guide the subdivision, and are not trusted."""

        def at(t: Number) -> tuple[Number, ...]:
            return (*point[:axis], t, *point[axis + 1 :])

        marks = sorted({t for t in (lo, hi, fmpq(0), *peaks) if t is not None and inside(t, lo, hi)})
        rough = {t for t in timed(marks) if not self.smooth(at(t), axis)}
        for t in timed(sorted(rough)):  # a germ leaves out its end, where f may be a limit from off this line
            self.prove_at(at(t), value_at(self.program, at(t), hi is not None and t == hi))
        anchors = [t for t in sorted(set(peaks)) if inside(t, lo, hi) and t not in rough]
        cuts = sorted({marks[0], marks[-1], *rough, *((a + b) / 2 for a, b in pairwise(anchors))})
        ends = [*([None] if lo is None else []), *cuts, *([None] if hi is None else [])]
        pieces = [(a, b, 0) for a, b in pairwise(ends if len(ends) > 1 else ends * 2)]
        for tried in timed(count()):
            if not pieces:
                return
            a, b, depth = pieces.pop()
            if a is None or b is None:
                centre = 2 * (a or b or fmpq(1 if b is None else -1, 2))  # 0 is a mark, so a tail never spans it
                cuts = [centre]
            else:
                first = bisect_left(anchors, a)
                anchor = anchors[first] if first < len(anchors) and anchors[first] <= b else None
                centre = (a + b) / 2 if anchor is None else anchor
                cuts = [centre] if anchor is None else [t for t in ((a + anchor) / 2, (anchor + b) / 2) if a < t < b]
            if tried > MAX_PIECES or depth > MAX_HALVINGS:
                budget = f"{MAX_PIECES} pieces and {MAX_HALVINGS} halvings"
                raise Undecided(f"the witness could not be bounded near {show(*at(centre))} in {budget}", at(centre))
            with ctx.workprec(ctx.prec + depth):
                if not (self.by_taylor(at, axis, a, b, centre) or self.by_germ(at, a, b, rough)):
                    pieces += [(left, right, depth + 1) for left, right in pairwise([a, *cuts, b])]

    def smooth(self, point: Sequence[Number], axis: int) -> bool:
        with suppress(Unbounded):
            return bool(balls.taylor(self.program, point, axis, 2))
        return False

    def by_taylor(self, at: Callable[[Number], tuple[Number, ...]], axis: int, a: End, b: End, centre: fmpq) -> bool:
        """Taylor's theorem for Zᵀf as a whole, so that the cancellation happens in the coefficients."""
        if a is None or b is None:
            return False
        piece, degree = at(arb(a).union(arb(b))), min(60, max(8, ctx.prec // 24))
        with suppress(Unbounded):
            rows = balls.taylor(self.program, at(centre), axis, degree)
            if self.height(rows[0]) > self.U:
                self.prove_at(at(centre), rows[0])  # raises Refuted
            rows.append(balls.taylor(self.program, piece, axis, degree + 1)[degree])
            columns = map(arb_poly, (arb_mat(rows) * self.Z).transpose().tolist())
            terms = sum((p * p for p in columns), arb_poly()).coeffs() or [arb(0)]
            # Abel's inequality: on 0 ≤ x ≤ 1, Σ cₖxᵏ is at most its largest partial sum Σ cₖ.
            if all(self.sums_within(terms, arb(end - centre)) for end in (a, b)):
                return True
        with suppress(Unbounded):  # the plain range needs no derivatives, so it also passes a kink
            return bool(self.height(self.program.run(piece, balls.ARITHMETIC)) <= self.U)
        return False

    def sums_within(self, terms: Sequence[arb], step: arb) -> bool:
        powers, bound = accumulate(repeat(step), mul, initial=arb(1)), arb(self.U)
        return all(total <= bound for total in accumulate(map(mul, terms, powers)))

    def by_germ(self, at: Callable[[Number], tuple[Number, ...]], a: End, b: End, rough: set[fmpq]) -> bool:
        """Bounds a whole tail that holds the piece: one that runs to infinity, or into a rough end of the piece."""
        tails = []
        for side, near, far in ((1, a, b), (-1, b, a)):
            if near is not None and side * near > 0 and (far is None or side * far >= 2 * max(side * near, 16)):
                start = max(side * near, fmpq(germs.LEAST_START))  # t = u·near/start is `near` at u = start
                tails.append((germs.towards(None, near / start), start))
        if a is not None and b is not None and a < b:
            tails += [(germs.towards(end, side), 1 / (b - a)) for end, side in ((a, 1), (b, -1)) if end in rough]
        for variable, start in tails:
            inputs = [x if x is variable else germs.germ(x) for x in at(variable)]
            with suppress(Unbounded):
                if self.height(germs.Tail(start).run(self.program, inputs)) <= self.U:
                    return True
        return False


def inside(t: fmpq, lo: End, hi: End) -> bool:
    return (lo is None or lo <= t) and (hi is None or t <= hi)


def value_at(program: Program, point: tuple[fmpq, ...], upper_end: bool) -> list[Number]:
    """f at a point. A limit is taken from above, except at the upper end of the interval."""
    try:
        return germs.evaluate(program, point, -1 if upper_end else 1)
    except Unbounded:
        raise Refuted(f"the regressors have no finite value at the point {show(*point)}", point) from None


def show(*numbers: Number) -> str:
    return ", ".join(arb(x).str(12, radius=False) for x in numbers)
