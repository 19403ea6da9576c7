"""Matrices of sparse Taylor models, as lists of rows. Each result holds the true one at every point of the unit box."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

from flint import arb, arb_mat, fmpq

from sdpdesign.checker.enclosures import balls, polynomials, sparse
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.polynomials import Ring
from sdpdesign.checker.enclosures.sparse import Sparse
from sdpdesign.checker.regions.tiling import Box
from sdpdesign.checker.worst_case.hints import Matrices

ORDER = 18  # of Taylor's theorem, at most
STEADY = 4  # a pivot so many times its own variation is worth dividing by

Row = list[Sparse]
Rows = list[Row]


@dataclass(frozen=True)
class Algebra:
    ring: Ring
    bits: int  # the accuracy to aim at
    spend: Callable[[int], None]

    def constant(self, x: balls.Number) -> Sparse:
        return sparse.constant(self.ring, x)

    def variables(self, box: Box) -> Row:
        """The coordinates that go from one end of the box to the other."""
        return [Sparse(self.ring.gen(k), (hi - lo) / 2) + (lo + hi) / 2 for k, (lo, hi) in enumerate(box)]

    def times(self, x: Sparse, y: Sparse) -> Sparse:
        m, n = len(x.integers), len(y.integers)
        self.spend(100 + 2 * (m + n) + m * n // 100)
        return x * y

    def dot(self, xs: Sequence[Sparse], ys: Sequence[Sparse]) -> Sparse:
        return reduce(Sparse.__add__, (self.times(x, y) for x, y in zip(xs, ys, strict=True)))

    def products(self, A: Rows, B: Rows) -> Rows:
        """A·Bᵀ."""
        return [[self.dot(a, b) for b in B] for a in A]

    def combination(self, weights: Sequence[arb], terms: Sequence[Sparse]) -> Sparse:
        self.spend(sum(5 + len(term.integers) // 16 for term in terms))
        size = sum((abs(weight) * term.size for weight, term in zip(weights, terms, strict=True)), arb(0))
        return sparse.combination(weights, terms, size * arb(2) ** -self.bits)

    def transformed(self, A: Rows, T: arb_mat) -> Rows:
        """A·T."""
        columns = T.transpose().tolist()
        return [[self.combination(column, row) for column in columns] for row in A]

    def columns(self, matrices: Matrices, x: Row) -> Rows:
        """Those of the polynomial Σ matrix·x^powers."""
        one = self.constant(fmpq(1))
        factors = ((x[k] for k, n in enumerate(powers) for _ in range(n)) for powers in matrices)
        monomials = [math.prod(each, start=one) for each in factors]
        tables = [matrix.transpose().tolist() for matrix in matrices.values()]
        return [
            [self.combination([*map(arb, entry)], monomials) for entry in zip(*column, strict=True)]
            for column in zip(*tables, strict=True)
        ]

    def inverse(self, x: Sparse) -> Sparse:
        """Unbounded unless x > 0."""
        result = sparse.composed(balls.inverse, positive(x), ORDER, self.bits, monotone=True)
        self.spend(100 + len(result.integers) * (1 + len(x.integers) // 16))
        return result

    def complement(self, A: Rows, k: int, symmetric: bool = True) -> Rows:
        """Schur's complement of the pivot A[k][k]. Unbounded unless that is positive."""
        inverse, rest = self.inverse(A[k][k]), [i for i in range(len(A)) if i != k]
        S: Rows = []
        for place, i in enumerate(rest):
            share = self.times(A[i][k], inverse)
            known = [row[place] for row in S] if symmetric else []
            S.append(known + [A[i][j] - self.times(share, A[k][j]) for j in rest[len(known) :]])
        return S

    def in_terms_of(self, basis: Rows, rows: Rows) -> Rows:
        """X with X·basis = rows, for a basis near I. Steps on the columns of both turn the basis into I."""
        pending = [*basis, *rows]
        for k in range(len(basis)):
            pivot, *pending = pending
            inverse = self.inverse(pivot[k])
            for i, row in enumerate(pending):
                share = self.times(row[k], inverse)
                pending[i] = [share if j == k else x - self.times(share, pivot[j]) for j, x in enumerate(row)]
        return pending

    def volume(self, A: Rows) -> Sparse:
        """|det A|, which is |det A·T|/|det T| in any order of the rows: the product of the pivots, all positive."""
        order, T = preconditioner(centre(A))
        A = self.transformed([A[i] for i in order], T)
        total = self.constant(balls.inverse(abs(T.det())))
        while len(A) > 1:
            total, A = self.times(total, A[0][0]), self.complement(A, 0, symmetric=False)
        return self.times(total, positive(A[0][0]))

    def definiteness(self, A: Rows) -> Row:
        """Where all of these are positive, the symmetric A is positive definite.

        With a positive pivot, A is so if its complement is. And by Gershgorin's theorem a matrix is so if each entry
        of its diagonal exceeds the sizes of the others in its row.
        """
        while len(A) > 1:
            k = max(range(len(A)), key=lambda i: A[i][i].centre)
            if not A[k][k].centre > STEADY * A[k][k].reach:
                break
            A = self.complement(A, k)
        others = [sum((x.range().abs_upper() for x in (*row[:i], *row[i + 1 :])), arb(0)) for i, row in enumerate(A)]
        return [row[i] - size for i, (row, size) in enumerate(zip(A, others, strict=True))]


def positive(x: Sparse) -> Sparse:
    if not x.range() > 0:
        raise Unbounded
    return x


def centre(A: Rows) -> arb_mat:
    return arb_mat([[x.centre for x in row] for row in A]).mid()


def transposed(A: Rows) -> Rows:
    return [list(column) for column in zip(*A, strict=True)]


def restricted(x: Sparse, part: Box) -> Sparse:
    """On a part of the unit box, which becomes the new unit box. With D a common denominator, Dⁿ·p(y/D) is whole."""
    ring, n = x.integers.context(), max(0, int(x.integers.total_degree()))
    D = reduce(fmpq.gcd, (end / 2 for side in part for end in side), fmpq(1)).q
    whole = ring.from_dict({powers: c * D ** (n - sum(powers)) for powers, c in x.integers.terms()})
    y = [((lo + hi) / 2 * D).p + ((hi - lo) / 2 * D).p * ring.gen(k) for k, (lo, hi) in enumerate(part)]
    return Sparse(whole.compose(*y), x.unit / D**n, x.error).rounded(x.error / sparse.FINER)


def variation(A: Rows, axis: int) -> arb:
    """The most that a column varies along one axis, as a share of its size. It only guides a search."""
    shares = [arb(0)]
    for column in transposed(A):
        if (size := sum(x.size for x in column)) > 0:
            slope = sum(x.unit * polynomials.norm(x.integers.derivative(axis)) for x in column)
            shares.append(arb(slope / size).mid())
    return max(shares)


def preconditioner(A: arb_mat, weights: Sequence[fmpq] = ()) -> tuple[list[int], arb_mat]:
    """As many rows as A has columns, by pivoting among the weighted ones, and about their inverse. Any are sound."""
    rows = [arb_mat([row]) for row in A.tolist()]
    chosen: list[int] = []
    for j in range(A.ncols()):
        sizes = {i: (row[0, j] * row[0, j] * (weights[i] if weights else 1)).mid() for i, row in enumerate(rows)}
        best = max((i for i in sizes if i not in chosen), key=sizes.__getitem__, default=None)
        if best is None or sizes[best] == 0:
            raise Unbounded
        chosen.append(best)
        rows = [(row - rows[best] * (row[0, j] / rows[best][0, j])).mid() for row in rows]
    T = arb_mat([A.tolist()[i] for i in chosen]).inv(nonstop=True)
    return chosen, arb_mat([[balls.finite(x).mid() for x in row] for row in T.tolist()])
