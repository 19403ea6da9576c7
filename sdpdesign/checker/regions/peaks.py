"""Proves that |p| ≤ 1 on the whole interval, for each value in the box.

Each point gets a window. In that of an inner point ±p is concave, and in that of an end it rises towards the end. So it
is at most its 1 at the point, and at least its values at the window's edges. In the gaps, edges included, |p| ≤ 1 is
bounded directly. The formulas for f′ and f″ say nothing of a kink or a jump, so on a window f is shown to be smooth.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from itertools import count, pairwise
from typing import Any

from flint import arb, fmpq

from sdpdesign.checker.enclosures import balls, exact, germs, taylor
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.enclosures.germs import Germ, Tail
from sdpdesign.checker.enclosures.lines import Line, Piece
from sdpdesign.checker.enclosures.taylor import Model, Shape, dot
from sdpdesign.checker.formulas.steps import Graph, Program
from sdpdesign.checker.outcomes import Refuted, timed
from sdpdesign.checker.regions.points import Points, end_of, row_at_end, signs

MAX_PIECES = 400  # in one window or gap
MAX_DEPTH = 7  # halvings of a piece that does not lead to an end
MAX_DEPTH_AT_END = 80
CHEAP_DEGREE = 5
MAX_LENGTH = 1400  # of a model's series, beyond which smaller boxes are cheaper
DROP = fmpq(1, 8)  # a window reaches about to where |p| has fallen by this
BRANCHING = ("abs", "max", "select")
FARTHEST = 2**10_000
FAILURE = "the Chebyshev polynomial could not be bounded by 1"


def prove_bounded(points: Points) -> None:
    family, sigma = points.family, signs(len(points.starts))
    for start in ("lo", "hi"):
        if end_of(family, start)[0] is not None:
            row_at_end(family, start)  # shows that f does not jump there
    p, slope, curvature = (_Combination(points, g) for g in (family.f, family.slope, family.curvature))
    windows = [_window(points, i) for i in range(len(sigma))]
    for i, (start, window) in enumerate(zip(points.starts, windows, strict=True)):
        if isinstance(start, str):
            slope.prove(window, _has_sign(sigma[i] * end_of(family, start)[1]))
        else:
            curvature.prove(window, _has_sign(-sigma[i]))
    for gap in _gaps(points, windows):
        p.prove(gap, _WITHIN_ONE)


def _gaps(points: Points, windows: Sequence[Piece]) -> list[Piece]:
    """With the windows they cover the interval, and they hold each edge of a window that is no end."""
    interval = points.family.interval
    gaps = [Piece(before.hi, after.lo) for before, after in pairwise(windows)]
    if points.starts[0] != "lo":
        gaps.append(Piece(interval.lo, windows[0].lo))
    if points.starts[-1] != "hi":
        gaps.append(Piece(windows[-1].hi, interval.hi))
    if not all(piece.lo is None or piece.hi is None or piece.lo < piece.hi for piece in (*windows, *gaps)):
        raise Refuted(FAILURE)
    return gaps


def _window(points: Points, i: int) -> Piece:
    """Any window is sound that holds its point for all values, and whose other edges are finite."""
    start = points.starts[i]
    if not isinstance(start, str):
        place, curvature = points.inner[i]
        reach = (2 * DROP / abs(curvature.mid())).sqrt()
        below, above = (_room(points, i, side).min(reach) for side in (-1, 1))
        lo, hi = _fraction_near(place.lower() - below), _fraction_near(place.upper() + above)
        if not lo < place < hi:
            raise Refuted(FAILURE)
        return Piece(lo, hi)
    end, outwards = end_of(points.family, start)
    edge = _edge_near_end(points, i, end, outwards)
    return Piece(end, edge) if start == "lo" else Piece(edge, end)


def _fraction_near(x: arb) -> fmpq:
    """One of a modest length."""
    if not abs(x.mid()) < FARTHEST:
        raise Refuted(FAILURE)
    return x.mid().fmpq() if abs(x.mid()) * FARTHEST > 1 else fmpq(0)


def _room(points: Points, i: int, side: int) -> arb:
    """A third of the way from an inner point to the next point or end on that side."""
    end, _ = end_of(points.family, "lo" if side < 0 else "hi")
    if i + side not in points.inner and end is None:
        return arb(FARTHEST)
    other = points.inner[i + side].place if i + side in points.inner else exact.ball(end)
    return abs(other - points.inner[i].place).lower() / 3


def _edge_near_end(points: Points, i: int, end: Exact | None, outwards: int) -> Exact:
    """The last of some steps towards the end at which |p| is still well below 1, at the box's centre."""
    family = points.family
    other_end = family.interval.lo if outwards > 0 else family.interval.hi
    neighbour = points.inner.get(i - outwards)
    edge = other_end if neighbour is None else _fraction_near(neighbour.place)
    if edge is None:
        edge = fmpq(0) if end is None else end - outwards
    origin, symbols = edge, [x.centre.mid() if isinstance(x, Model) else x for x in family.symbols(family.shape)]
    unit = fmpq(1, 2**20) if end is not None or origin == 0 else abs(_fraction_near(exact.ball(origin))) / 16
    for k in range(1, 200):
        t = origin + outwards * unit * 2**k if end is None else (edge + end) / 2
        with suppress(Unbounded):
            f = Functions(family.f.program, tuple(symbols)).at([t]).entries
            if sum(x * c.centre for x, c in zip(f, points.c_star, strict=True)) * (-1) ** (i + 1) > 1 - DROP:
                break
        edge = t
    return edge


@dataclass(frozen=True)
class _Claim:
    """What is to hold of each value: as a margin that is to be positive, and as a test of a germ."""

    margin: Callable[[arb], arb]
    of_germ: Callable[[Tail, Germ], bool]


def _has_sign(sign: int) -> _Claim:
    return _Claim(lambda x: sign * x, lambda tail, x: tail.sign(x) == sign)


_WITHIN_ONE = _Claim(lambda x: 1 - abs(x), lambda tail, x: bool(abs(tail.range(x)) <= 1))


@dataclass(frozen=True)
class _Combination:
    """c*ᵀg, where g is f or one of its derivatives."""

    points: Points
    g: Functions

    @cached_property
    def _program(self) -> Program:
        """Its inputs are those of g, and then c*."""
        arity = self.g.program.arity
        graph = Graph(arity + len(self.g))
        g = self.g.program.run(range(arity), graph.arithmetic())
        terms = [graph.step("*", arity + j, entry) for j, entry in enumerate(g)]
        return graph.program([reduce(partial(graph.step, "+"), terms)])

    @cached_property
    def _line(self) -> Line:
        """Of g, and then f, which must have a germ too."""
        interval = self.points.family.interval
        f = self.points.family.f
        graph = Graph(f.program.arity)
        outputs = [x for h in (self.g, f) for x in h.program.run(range(graph.arity), graph.arithmetic())]
        line = Line(Functions(graph.program(outputs), f.symbols), (None,), 0, bounded=False)
        line.find_rough([end for end in (interval.lo, interval.hi) if end is not None])
        return line

    def prove(self, whole: Piece, claim: _Claim) -> None:
        """On a rough end itself it is not shown. As f does not jump there, the bound on p carries over."""
        pieces = [whole]
        for tried in timed(count()):
            if not pieces:
                return
            piece = pieces.pop()
            if self.by_taylor(piece, claim) or self.by_germ(piece, claim):
                continue
            at_end = not piece.bounded or piece.lo is whole.lo or piece.hi is whole.hi
            if tried > MAX_PIECES or piece.depth > (MAX_DEPTH_AT_END if at_end else MAX_DEPTH):
                raise Refuted(FAILURE)
            lower, upper = piece.split([piece.middle()])
            pieces += [lower._replace(depth=0) if at_end and piece.lo is not whole.lo else lower]
            pieces += [upper._replace(depth=0) if at_end and piece.hi is not whole.hi else upper]

    def by_taylor(self, piece: Piece, claim: _Claim) -> bool:
        """The factor is one more variable."""
        if not piece.bounded:
            return False
        family = self.points.family
        dimension = len(family.box) + 1
        with suppress(Unbounded):
            t = Shape(dimension, 1).variable(dimension - 1, exact.enclosed(piece.lo), exact.enclosed(piece.hi))
            inputs = [t, *family.symbols(family.shape), *self.points.c_star]
            taylor.remainders(family.f.program, inputs[: family.f.program.arity], 1)  # Unbounded unless f is smooth
            if degree := self._degree_for(inputs, claim):
                (value,) = taylor.compose(self._program, inputs, Shape(dimension, degree))
                return bool(claim.margin(value.range()) > 0)
        return False

    def _degree_for(self, inputs: list[Any], claim: _Claim) -> int | None:
        """Any degree is sound. None if halving the piece looks cheaper, and Refuted if that would not help."""
        family = self.points.family
        greatest = min(family.degree, int(MAX_LENGTH ** (1 / (len(family.box) + 1))) - 1)
        centres = [x.centre if isinstance(x, Model) else x for x in inputs]
        margin = claim.margin(exact.ball(self._program.run(centres, balls.ARITHMETIC)[0]))

        def least_degree(t: Model | arb, allowed: arb) -> int | None:
            (rests,) = taylor.remainders(self._program, [t, *inputs[1:]], greatest)
            return next((degree for degree, rest in enumerate(rests) if degree and abs(rest) < allowed), None)

        at_centre = least_degree(centres[0], margin / 4) if margin > 0 else None
        if at_centre is None:
            raise Refuted(FAILURE)
        degree = least_degree(inputs[0], margin / 2)
        return degree if degree and degree <= max(at_centre + 2, CHEAP_DEGREE) else None

    def by_germ(self, piece: Piece, claim: _Claim) -> bool:
        """The germs' coefficients are exact in the unknowns. So each scale's sum is a Taylor model, and cancels.

        A germ passes over a kink or a jump. So it serves for a derivative only if f has no step that makes one.
        """
        family = self.points.family
        if self.g is not family.f and any(step.operation in BRANCHING for step in family.f.program.steps):
            return False
        for tail, both in self._line.tails(piece):
            g = both[: len(self.g)]
            with suppress(Unbounded):
                columns = {scale: [x.get(scale, fmpq(0)) for x in g] for entry in g for scale in entry}
                sums = {
                    s: dot(family.models(column, family.shape), self.points.c_star) for s, column in columns.items()
                }
                if claim.of_germ(tail, germs.summed((scale, total.range()) for scale, total in sums.items())):
                    return True
        return False
