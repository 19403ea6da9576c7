"""Encloses B(θ), the mean of g·gᵀ over the region of criterion I, in Taylor models on a tile.

On a piece of the region times the tile, g·gᵀ is a polynomial to within an error. So its mean over the piece is the
mean of that polynomial, to within the same error. The enclosure holds however the pieces are chosen.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from flint import arb, arb_mat, fmpq, fmpz

from sdpdesign.checker.boxes.pieces import Chart
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.lines import Piece
from sdpdesign.checker.enclosures.patches import Patch
from sdpdesign.checker.enclosures.polynomials import Ring
from sdpdesign.checker.enclosures.ridges import with_ridges
from sdpdesign.checker.enclosures.sparse import Sparse
from sdpdesign.checker.outcomes import Undecided, timed
from sdpdesign.checker.problems.spaces import Point, Space
from sdpdesign.checker.runs import Measure
from sdpdesign.checker.sections import section
from sdpdesign.checker.worst_case.algebra import Algebra, Row, Rows, centre, preconditioner, transposed
from sdpdesign.checker.worst_case.points import MAX_SIDES, sides_at
from sdpdesign.checker.worst_case.varying import Unsupported, Varying, with_names_at_rest

MAX_INTERVALS = 3
MAX_HALVINGS = 40
SPARE_BITS = 6  # a piece may add 2 to this power times the accuracy aimed at
GAIN = 0.75  # halves that keep a larger share of the error are not halved again: it comes from the names


def enclose(problem: Varying, design: Measure, algebra: Algebra) -> tuple[Rows, Rows]:
    """The columns of a constant K, and `middle`, with B = K·middle·Kᵀ. It is the mean for Tᵀg, where Kᵀ = T⁻¹."""
    region = problem.region
    assert region is not None
    if region.constraints is not None or len(region.intervals) > MAX_INTERVALS:
        limits = f"no constraints and at most {MAX_INTERVALS} intervals"
        raise Unsupported(f"a worst case of criterion I is proved only for a region with {limits}")
    try:
        T = _whitening(problem, design, algebra)
        means = _Means(problem, T, algebra)
        total = _weighted(means.of_intervals(region) if region.intervals else means.of_points(region))
    except Unbounded:
        raise Undecided("the mean over the region could not be bounded on a tile") from None
    inverse = T.inv(nonstop=True).tolist()
    return [[*map(algebra.constant, row)] for row in inverse], [
        [x * fmpq(1, region.size) for x in row] for row in total
    ]


def _whitening(problem: Varying, design: Measure, algebra: Algebra) -> arb_mat:
    """Any regular matrix would be sound."""
    middle = tuple(((lo + hi) / 2, (lo + hi) / 2 + (hi - lo) / 2**MAX_HALVINGS) for lo, hi in problem.box)
    values = (sides_at(problem.f, x, problem.space.side(x), middle, algebra)[0].values for x, _ in design)
    return preconditioner(centre([row for entries in values for row in problem.in_rows(entries)]))[1]


@dataclass(frozen=True)
class _Means:
    """Each yields matrices with their shares, which add up to 1 for each setting of the region."""

    problem: Varying
    T: arb_mat
    algebra: Algebra

    def of_points(self, region: Space) -> Iterator[tuple[fmpq, Rows]]:
        for x in timed(region.settings()):
            sides = sides_at(self.problem.predictors, x, self.problem.space.side(x), self.problem.box, self.algebra)
            yield fmpq(1), self._outer([side.values for side in sides], self.algebra)

    def of_intervals(self, region: Space) -> Iterator[tuple[fmpq, Rows]]:
        [space] = self.problem.times_box(region)
        for setting in timed(space.settings()):
            yield from self._of_section(space, setting)

    def _of_section(self, space: Space, setting: Point) -> Iterator[tuple[fmpq, Rows]]:
        """A piece gives way to its halves, for as long as they are much sharper."""
        part = section(space, setting)
        assert part is not None
        pending = [self._piece(Chart(space, part, tuple(Piece(side.lo, side.hi) for side in part.box)), fmpq(1))]
        while pending:
            piece = pending.pop()
            if piece.doubt * 2 ** (self.algebra.bits - SPARE_BITS) < 1 or piece.chart.depth >= MAX_HALVINGS:
                yield piece.share, piece.bounded()
                continue
            halves = self._halves(piece)
            if piece.mean is None or piece.chart.depth < 2 or sum(half.doubt for half in halves) < piece.doubt * GAIN:
                pending += sorted(halves, key=lambda half: half.mean is None)
            else:
                yield from ((half.share, half.bounded()) for half in halves)

    def _halves(self, piece: "_Piece") -> list["_Piece"]:
        chart, names = piece.chart, len(self.problem.names)
        sides = [side.split([side.middle()]) for side in chart.box[:-names]]
        boxes = [(*half, *chart.box[-names:]) for half in itertools.product(*sides)]
        return [self._piece(Chart(chart.space, chart.section, box), piece.share / len(boxes)) for box in boxes]

    def _piece(self, chart: Chart, share: fmpq) -> "_Piece":
        algebra = Algebra(chart.ring, self.algebra.bits, self.algebra.spend)
        try:
            outer = self._outer(list(self._sides(chart, algebra)), algebra)
        except Unbounded:
            return _Piece(chart, share, None)
        return _Piece(chart, share, [[_mean(x, self.algebra.ring) for x in row] for row in outer])

    def _sides(self, chart: Chart, algebra: Algebra) -> Iterator[Row]:
        """At each point of the piece, one of these holds g."""
        g, factors = self.problem.predictors, with_names_at_rest(chart.factors, len(self.problem.names))
        pending: list[tuple[bool, ...]] = [()]
        for _ in range(MAX_SIDES):
            patch = Patch(chart.ring, algebra.bits, (1, -1), algebra.spend, pending.pop())
            values = [x for x in patch.enclose(*with_ridges(g, factors, patch)) if x is not None]
            if len(values) < len(g):
                break
            yield values
            if not (pending := pending + patch.others):
                return
        raise Unbounded

    def _outer(self, sides: Rows, algebra: Algebra) -> Rows:
        """Σ Tᵀg·gᵀT over the responses. g is any of the sides: the first, to within its distance from the others."""
        first, *others = ([*itertools.chain(*algebra.transformed(self.problem.in_rows(g), self.T))] for g in sides)
        hull = [x.widened(sum(((x - y[j]).range().abs_upper() for y in others), arb(0))) for j, x in enumerate(first)]
        g = transposed(self.problem.in_rows(hull))
        lower = [[algebra.dot(x, y) for y in g[: i + 1]] for i, x in enumerate(g)]
        return [[lower[max(i, j)][min(i, j)] for j in range(len(g))] for i in range(len(g))]


@dataclass(frozen=True)
class _Piece:
    chart: Chart
    share: fmpq  # of the section's volume
    mean: Rows | None

    @cached_property
    def doubt(self) -> arb:
        """What it adds to the error, relative to its size or to that of the design's own regressors."""
        if self.mean is None:
            return arb.pos_inf()
        return (sum(row[i].error for i, row in enumerate(self.mean)) * self.share).upper()

    def bounded(self) -> Rows:
        if self.mean is None:
            raise Unbounded
        return self.mean


def _mean(x: Sparse, ring: Ring) -> Sparse:
    """Over the variables before those of the ring. On [−1, 1], the mean of tⁿ is 1/(n + 1), or 0 for an odd n."""
    count = x.integers.context().nvars() - ring.nvars()
    common = fmpz(math.lcm(*range(1, int(x.integers.total_degree()) + 2, 2))) ** count
    terms: dict[tuple[int, ...], fmpz] = {}
    for powers, coefficient in x.integers.terms():
        if not any(n % 2 for n in powers[:count]):
            share = common // math.prod(n + 1 for n in powers[:count])
            terms[powers[count:]] = terms.get(powers[count:], 0) + coefficient * share
    return Sparse(ring.from_dict(terms), x.unit / common, x.error)


def _weighted(parts: Iterator[tuple[fmpq, Rows]]) -> Rows:
    total: Rows = []
    for share, matrix in parts:
        term = [[x * share for x in row] for row in matrix]
        total = [[*map(Sparse.__add__, a, b)] for a, b in zip(total, term, strict=True)] if total else term
    return total
