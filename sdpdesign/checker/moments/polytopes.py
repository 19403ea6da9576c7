"""A polytope with rational faces: its vertices, its simplices and the integrals of monomials over it, all exactly.

A face is the set of its vertices, as the bits of an integer. Join the first vertex of a face to each facet that does
not hold it: these pyramids tile the face. Done again within the facets, that tiles the polytope by simplices.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx

from sdpdesign.checker.moments.budget import Budget
from sdpdesign.checker.moments.polynomials import Monomial
from sdpdesign.checker.outcomes import Undecided, timed

MAX_VERTICES = 3_000
FACE_COST = 1_000  # in operations on balls

Point = tuple[fmpq, ...]
Affine = Sequence[fmpq]  # a₀, a₁, … for a₀ + Σ aₖ·xₖ


class Vertex(NamedTuple):
    point: Point
    tight: int  # a bit for each inequality that is 0 there


class Face(NamedTuple):
    """`directions` span it, in reduced echelon form. Its volume is measured in the coordinates of their pivots."""

    apex: Point
    directions: list[list[fmpq]]
    pyramids: list[tuple[int, fmpq]]  # each facet that lacks the apex, and the apex's height above it


class Polytope:
    """The part of a box where the affine functions are ≥ 0."""

    def __init__(self, box: Sequence[tuple[fmpq, fmpq]], slacks: Sequence[Affine], budget: Budget) -> None:
        self.dimension = len(box)
        self._budget = budget
        ends = [[hi, *(fmpq(-(i == k)) for i in range(len(box)))] for k, (_, hi) in enumerate(box)]
        vertices = _simplex_around(box)
        for number, slack in enumerate(timed([*slacks, *ends]), len(box) + 1):
            vertices = _cut(vertices, slack, 1 << number)
        self.vertices = [vertex.point for vertex in vertices]
        self._walls = {
            sum(1 << i for i, vertex in enumerate(vertices) if vertex.tight >> number & 1)
            for number in range(2 * len(box) + len(slacks) + 1)
        }
        self._faces: dict[int, Face] = {}
        self._whole = (1 << len(vertices)) - 1
        self.has_volume = bool(vertices) and len(self._face(self._whole).directions) == len(box)

    def simplices(self, face: int | None = None) -> Iterator[tuple[list[Point], fmpq]]:
        """The vertices of each, and d! times its volume."""
        apex, _, pyramids = self._faces[face or self._whole]
        if not pyramids:
            yield [apex], fmpq(1)
        for facet, height in pyramids:
            yield from (([apex, *corners], height * size) for corners, size in self.simplices(facet))

    def integrals(self, degree: int) -> Callable[[Monomial], fmpq]:
        """Of the monomials up to this degree.

        On a simplex with the vertices vᵢ, Dirichlet's integral gives (n + d)!/n! · ∫ (t·x)ⁿ dx as the terms of degree n
        in d!·volume / Π (1 − t·vᵢ). The simplices of a face share its apex, so their sum takes one division.
        """
        self._budget.spend(len(self._faces) * (100 + math.comb(degree + self.dimension, degree)))
        ring = fmpq_mpoly_ctx.get(("t", self.dimension))
        zero, sums = ring.constant(0), dict[int, list[fmpq_mpoly]]()
        for face, (apex, _, pyramids) in timed(self._faces.items()):  # each comes after its facets
            along = sum((x * t for x, t in zip(apex, ring.gens(), strict=True)), zero)
            terms = [sum((sums[facet][n] * height for facet, height in pyramids), zero) for n in range(degree + 1)]
            terms[0] += int(not pyramids)
            for n in range(degree):
                terms[n + 1] += along * terms[n]
            sums[face] = terms
        whole = sums[self._whole]

        @cache
        def of_monomial(monomial: Monomial) -> fmpq:
            powers, n = tuple(map(monomial.count, range(self.dimension))), len(monomial)
            return whole[n][powers] * math.prod(map(math.factorial, powers)) / math.factorial(n + self.dimension)

        return of_monomial

    def _face(self, face: int) -> Face:
        """Its facets are the largest of its proper parts on which one inequality is 0."""
        if face not in self._faces:
            first = face & -face
            apex = self.vertices[first.bit_length() - 1]
            parts = {face & wall for wall in self._walls} - {face, 0}
            self._budget.spend(FACE_COST + len(self._walls) + len(parts) ** 2)
            facets = [part for part in parts if not any(part & other == part != other for other in parts)]
            spans = {facet: self._span(apex, self._face(facet)) for facet in facets if not facet & first}
            directions = fmpq_mat(next(iter(spans.values()))).rref()[0].tolist() if spans else []
            pivots = [next(k for k, x in enumerate(row) if x != 0) for row in directions]
            heights = [abs(fmpq_mat([[row[k] for k in pivots] for row in span]).det()) for span in spans.values()]
            self._faces[face] = Face(apex, directions, list(zip(spans, heights, strict=True)))
        return self._faces[face]

    @staticmethod
    def _span(apex: Point, facet: Face) -> list[list[fmpq]]:
        return [*facet.directions, [x - y for x, y in zip(apex, facet.apex, strict=True)]]


def _simplex_around(box: Sequence[tuple[fmpq, fmpq]]) -> list[Vertex]:
    """Its inequalities are xₖ ≥ loₖ, and then Σ (xₖ − loₖ)/(hiₖ − loₖ) ≤ d + 1. Each vertex is on all but one."""
    d, corner = len(box), tuple(lo for lo, _ in box)
    points = [(*corner[:k], lo + (d + 1) * (hi - lo), *corner[k + 1 :]) for k, (lo, hi) in enumerate(box)]
    return [Vertex(point, (2 << d) - 1 - (1 << k)) for k, point in enumerate([*points, corner])]


def _cut(vertices: list[Vertex], slack: Affine, bit: int) -> list[Vertex]:
    """The old vertices that satisfy the inequality, and a new one on each edge that crosses its plane."""
    values = [sum((a * x for a, x in zip(slack[1:], vertex.point, strict=True)), slack[0]) for vertex in vertices]
    inside = [(vertex, value) for vertex, value in zip(vertices, values, strict=True) if value > 0]
    outside = [(vertex, value) for vertex, value in zip(vertices, values, strict=True) if value < 0]
    kept = [vertex for vertex, _ in inside]
    kept += [Vertex(point, tight | bit) for (point, tight), value in zip(vertices, values, strict=True) if value == 0]
    for (u, above), (v, below) in timed(itertools.product(inside, outside)):
        if _is_edge(u, v, vertices):
            point = tuple((above * y - below * x) / (above - below) for x, y in zip(u.point, v.point, strict=True))
            kept.append(Vertex(point, u.tight & v.tight | bit))
            if len(kept) > MAX_VERTICES:
                raise Undecided("the region is a polytope with too many vertices")
    return kept


def _is_edge(u: Vertex, v: Vertex, vertices: list[Vertex]) -> bool:
    """Whether the least face that holds both has no third vertex. At least d − 1 inequalities are 0 on any edge."""
    shared = u.tight & v.tight
    return shared.bit_count() >= len(u.point) - 1 and sum(w.tight & shared == shared for w in vertices) == 2
