"""The height h(t) = Σⱼ ‖Zⱼᵀfⱼ(t)‖² − price·cost(t).

The provers see it only through this module: at points, on lines and on patches.
"""

import operator
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

from flint import arb, arb_mat, arb_poly

from sdpdesign.checker.enclosures import balls, germs, spans, sparse
from sdpdesign.checker.enclosures.balls import Number, Unbounded
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.enclosures.lines import Line, Piece
from sdpdesign.checker.enclosures.patches import Factor, Patch
from sdpdesign.checker.enclosures.ridges import with_ridges
from sdpdesign.checker.enclosures.spans import Span
from sdpdesign.checker.enclosures.sparse import Sparse
from sdpdesign.checker.evaluation import OnSpace
from sdpdesign.checker.outcomes import timed
from sdpdesign.checker.problems.spaces import Point, Space

KEPT_BITS = 60  # of the height's polynomial, at least
GERM_DEPTH = 6  # halvings before germs are worth their cost for each of several terms


class Term(NamedTuple):
    """‖Zᵀf‖²."""

    f: OnSpace
    Z: arb_mat

    def of(self, rows: Sequence[Sequence[Number]]) -> list[arb]:
        """For several values of f, in one product of matrices."""
        return [*map(balls.squared_norm, (arb_mat(rows) * self.Z).tolist())]


class Charge(NamedTuple):
    """price·cost, with a price ≥ 0. No run is made where the cost has no value, so there any bound on it will do."""

    cost: OnSpace
    price: arb

    def at(self, point: Point) -> arb:
        return self.price * self.cost.at(point)[0]

    def least(self, box: Iterable[Span]) -> arb:
        """A lower bound, also on a box with infinite sides."""
        cost = self.cost.functions
        [span] = cost.program.run([*box, *map(spans.constant, cost.symbols)], spans.ARITHMETIC)
        return self.price * span.lo

    def on(self, patch: Patch, factors: Sequence[Factor]) -> Sparse:
        """A model of it, or else of a lower bound."""
        [cost] = patch.enclose(self.cost.functions, factors)
        if cost is not None:
            return cost * self.price
        least = self.least(spans.between(factor.extent.lo, factor.extent.hi) for factor in factors)
        return sparse.constant(patch.ring, balls.finite(least))

    def least_on(self, line: Line, piece: Piece) -> arb:
        """The better of two lower bounds."""
        fixed = [spans.EVERYTHING if x is None else spans.constant(x) for x in line.point]
        least = self.least([*fixed[: line.axis], spans.between(piece.lo, piece.hi), *fixed[line.axis + 1 :]])
        with suppress(Unbounded):
            if piece.bounded:
                ranged = self.price * reduce(arb.min, (arb(cost) for [cost] in line.ranges(piece)))
                return least if least > ranged.lower() else ranged
        return least


class OnPatch(NamedTuple):
    """`model` holds a function that is nowhere below the height, and `convex` along these axes."""

    model: Sparse
    convex: frozenset[int]


@dataclass(frozen=True)
class Height:
    terms: tuple[Term, ...]
    charge: Charge | None = None

    @property
    def space(self) -> Space:
        return self.terms[0].f.space

    def at(self, points: Sequence[Point]) -> list[arb]:
        heights = [arb(0) if self.charge is None else -self.charge.at(point) for point in points]
        for term in timed(self.terms):
            heights = [*map(operator.add, heights, term.of([*map(term.f.at, points)]))]
        return heights

    def scale(self, U: Number, peaks: Sequence[Point]) -> arb:
        """About the size of the terms' sum where the height is near U. It only guides the search."""
        charged = arb(0) if self.charge is None or not peaks else self.charge.at(peaks[0])
        size = abs(charged + U).mid()
        return size if size > 0 else arb(1)

    def along(self, point: Sequence[Exact], axis: int) -> "OnLine":
        charge = self.charge and (self.charge, Line(self.charge.cost.functions, point, axis))
        return OnLine([(term, Line(term.f.functions, point, axis)) for term in self.terms], charge)

    def on(self, patch: Patch, factors: Sequence[Factor], scale: arb) -> OnPatch:
        """Each entry of Zᵀf is a polynomial p, to within e. So its square is p², to within e·(2|p| + e).

        p² is convex in each variable in which p has degree 1, and so is a charge of that degree.
        Terms far below the scale join the error.
        """
        step = scale.sqrt() * arb(2) ** -max(patch.bits, KEPT_BITS)
        entries = [entry for term in self.terms for entry in _entries(term, patch, factors, step)]
        charges = [] if self.charge is None else [self.charge.on(patch, factors)]
        degrees = zip(*(part.integers.degrees() for part in (*entries, *charges)), strict=True)
        convex = frozenset(k for k, column in enumerate(degrees) if max(column) <= 1)
        patch.spend(sum(len(entry.integers) ** 2 for entry in entries) // 100)
        model = reduce(operator.sub, charges, sparse.squared_norm(entries))
        return OnPatch(model.rounded((model.error / sparse.FINER).max(step * scale.sqrt())), convex)


def _entries(term: Term, patch: Patch, factors: Sequence[Factor], step: arb) -> list[Sparse]:
    """Zᵀf as a whole, so that the cancellation between the regressors happens in the coefficients."""
    f = _models(term.f.functions, patch, factors)
    patch.spend(term.Z.ncols() * sum(3 + len(x.integers) // 16 for x in f))
    return [sparse.combination(column, f, step) for column in term.Z.transpose().tolist()]


def _models(f: Functions, patch: Patch, factors: Sequence[Factor]) -> list[Sparse]:
    """By ridges, or else step by step, since a ridge hides a cancellation at an end from the germs."""
    ridged, inputs = with_ridges(f, factors, patch) if patch.by_ridges else (f, factors)
    for functions, given in [(f, factors)] if ridged is f else [(ridged, inputs), (f, factors)]:
        models = [x for x in patch.enclose(functions, given) if x is not None]
        if len(models) == len(f):
            return models
    raise Unbounded


@dataclass(frozen=True)
class OnLine:
    """The height along one factor."""

    terms: Sequence[tuple[Term, Line]]
    charge: tuple[Charge, Line] | None = None

    def point(self, t: Exact) -> Point:
        return self.terms[0][1].at(t)

    def find_rough(self, marks: Sequence[Exact]) -> list[Exact]:
        return sorted({t for _, line in self.terms for t in line.find_rough(marks)})

    def height(self, t: Exact) -> arb:
        """Unbounded where that takes a limit."""
        charged = arb(0) if self.charge is None else self.charge[0].price * self.charge[1].taylor(t, 1)[0][0]
        return sum((term.of(line.taylor(t, 1))[0] for term, line in self.terms), -charged)

    def taylor(self, piece: Piece, centre: Exact, degree: int) -> arb_poly:
        """At each t of a bounded piece, h(t) = Σ aₖ·(t − centre)ᵏ for some aₖ in the coefficients.

        Zᵀf is expanded as a whole, so that the cancellation between the regressors happens in the coefficients.
        """
        total = arb_poly()
        if self.charge is not None:
            charge, line = self.charge
            total -= arb_poly([cost for [cost] in _expansion(line, piece, centre, degree)]) * charge.price
        for term, line in self.terms:
            rows = _expansion(line, piece, centre, degree)
            for column in map(arb_poly, (arb_mat(rows) * term.Z).transpose().tolist()):
                total += column * column
        return total

    def ceilings(self, piece: Piece) -> Iterator[arb]:
        """Ever better upper bounds on the piece, without its rough ends: the sum of the best so far for each term."""
        charged = arb(0) if self.charge is None else self.charge[0].least_on(self.charge[1], piece)
        best = [arb.pos_inf()] * len(self.terms)
        is_early = len(self.terms) > 1 and piece.bounded and piece.depth < GERM_DEPTH
        for rule in (_by_range,) if is_early else (_by_range, _by_germ):
            for j, (term, line) in enumerate(self.terms):
                for values in rule(term, line, piece):
                    best[j] = values.upper() if values.upper() < best[j] else best[j]
                    if len(best) == 1:  # the rule's further bounds may not be needed
                        yield best[0] - charged
            yield sum(best, -charged)


def _expansion(line: Line, piece: Piece, centre: Exact, degree: int) -> list[list[arb]]:
    return [*line.taylor(centre, degree), line.remainder(piece, centre, degree)]


def _by_range(term: Term, line: Line, piece: Piece) -> Iterator[arb]:
    """At any point of the piece, f lies in one of the ranges."""
    with suppress(Unbounded):
        if piece.bounded:
            yield reduce(arb.max, term.of(line.ranges(piece)))


def _by_germ(term: Term, line: Line, piece: Piece) -> Iterator[arb]:
    """On any tail that holds the piece, Zᵀf lies in the ranges of its germs, and the term in that of its own."""
    for tail, f in line.tails(piece):
        with suppress(Unbounded):
            entries = [germs.combination(column, f) for column in term.Z.transpose().tolist()]
            with suppress(Unbounded):
                yield balls.squared_norm([*map(tail.range, entries)])
            yield tail.range(reduce(tail.add, (tail.multiply(entry, entry) for entry in entries)))
