"""The height h(t) = Σⱼ ‖Zⱼᵀfⱼ(t)‖². The provers see it only through this module: at points, on lines and on patches."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

from flint import arb, arb_mat, arb_poly

from sdpdesign.checker.enclosures import balls, germs, sparse
from sdpdesign.checker.enclosures.balls import Number, Unbounded
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.lines import Line, Piece
from sdpdesign.checker.enclosures.patches import Factor, Patch
from sdpdesign.checker.enclosures.sparse import Sparse
from sdpdesign.checker.evaluation import OnSpace
from sdpdesign.checker.problems.spaces import Point, Space

KEPT_BITS = 60  # of the height's polynomial, at least


class Term(NamedTuple):
    """‖Zᵀf‖²."""

    f: OnSpace
    Z: arb_mat

    def of(self, rows: Sequence[Sequence[Number]]) -> list[arb]:
        """For several values of f, in one product of matrices."""
        return [*map(balls.squared_norm, (arb_mat(rows) * self.Z).tolist())]


class OnPatch(NamedTuple):
    """`model` holds the height. It also holds a function that is nowhere below it, and `convex` along these axes."""

    model: Sparse
    convex: frozenset[int]


@dataclass(frozen=True)
class Height:
    terms: tuple[Term, ...]

    @property
    def space(self) -> Space:
        return self.terms[0].f.space

    def at(self, points: Sequence[Point]) -> list[arb]:
        parts = [term.of([*map(term.f.at, points)]) for term in self.terms]
        return [sum(values, arb(0)) for values in zip(*parts, strict=True)]

    def along(self, point: Sequence[Exact], axis: int) -> "OnLine":
        return OnLine([(term, Line(term.f.functions, point, axis)) for term in self.terms])

    def on(self, patch: Patch, factors: Sequence[Factor], scale: arb) -> OnPatch:
        """Each entry of Zᵀf is a polynomial p, to within e. So its square is p², to within e·(2|p| + e).

        p² is convex in each variable in which p has degree 1. Terms far below the scale join the error.
        """
        step = scale.sqrt() * arb(2) ** -max(patch.bits, KEPT_BITS)
        entries = [entry for term in self.terms for entry in _entries(term, patch, factors, step)]
        degrees = zip(*(entry.integers.degrees() for entry in entries), strict=True)
        convex = frozenset(k for k, column in enumerate(degrees) if max(column) <= 1)
        patch.spend(sum(len(entry.integers) ** 2 for entry in entries) // 100)
        model = sparse.squared_norm(entries)
        return OnPatch(model.rounded((model.error / sparse.FINER).max(step * scale.sqrt())), convex)


def _entries(term: Term, patch: Patch, factors: Sequence[Factor], step: arb) -> list[Sparse]:
    """Zᵀf as a whole, so that the cancellation between the regressors happens in the coefficients."""
    f = [x for x in patch.enclose(term.f.functions, factors) if x is not None]
    if len(f) < len(term.f.functions):
        raise Unbounded
    patch.spend(term.Z.ncols() * sum(3 + len(x.integers) // 16 for x in f))
    return [sparse.combination(column, f, step) for column in term.Z.transpose().tolist()]


@dataclass(frozen=True)
class OnLine:
    """The height along one factor."""

    terms: Sequence[tuple[Term, Line]]

    def point(self, t: Exact) -> Point:
        return self.terms[0][1].at(t)

    def find_rough(self, marks: Sequence[Exact]) -> list[Exact]:
        return sorted({t for _, line in self.terms for t in line.find_rough(marks)})

    def height(self, t: Exact) -> arb:
        """Unbounded where that takes a limit."""
        return sum((term.of(line.taylor(t, 1))[0] for term, line in self.terms), arb(0))

    def taylor(self, piece: Piece, centre: Exact, degree: int) -> arb_poly:
        """At each t of a bounded piece, h(t) = Σ aₖ·(t − centre)ᵏ for some aₖ in the coefficients.

        Zᵀf is expanded as a whole, so that the cancellation between the regressors happens in the coefficients.
        """
        total = arb_poly()
        for term, line in self.terms:
            rows = [*line.taylor(centre, degree), line.remainder(piece, centre, degree)]
            for column in map(arb_poly, (arb_mat(rows) * term.Z).transpose().tolist()):
                total += column * column
        return total

    def ceilings(self, piece: Piece) -> Iterator[arb]:
        """Ever better upper bounds on the piece, without its rough ends: the sum of the best so far for each term."""
        best = [arb.pos_inf()] * len(self.terms)
        for rule in (_by_range, _by_germ):
            for j, (term, line) in enumerate(self.terms):
                for values in rule(term, line, piece):
                    best[j] = values.upper() if values.upper() < best[j] else best[j]
                    yield sum(best, arb(0))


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
