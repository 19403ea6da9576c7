"""Taylor models that are positive only where φ(M)·s ≥ bound.

For a claim on the efficiency, s is that of the theorem: ‖KᵀZ‖² for kind E, (tr KᵀZ)² for kind A and r·|det KᵀZ|^(2/r)
for kind D. For a claim on the information it is 1. K, Z and H are held as lists of their columns.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

from flint import arb, arb_mat, fmpq

from sdpdesign.checker.enclosures import balls
from sdpdesign.checker.enclosures.sparse import Sparse
from sdpdesign.checker.worst_case.algebra import Algebra, Row, Rows, centre, preconditioner, transposed


@dataclass(frozen=True)
class Margins:
    """For a design whose regressors are the rows of F. Z is None for a claim on the information."""

    algebra: Algebra
    F: Rows
    weights: Sequence[fmpq]
    bound: fmpq
    Z: Rows | None

    def of_E(self, K: Rows) -> Row:
        """1/λ_max(C) ≥ bound/s if s·I − bound·C is positive definite."""
        entries = [] if self.Z is None else [x for row in self.algebra.products(K, self.Z) for x in row]
        s = self.algebra.dot(entries, entries) if entries else self.algebra.constant(fmpq(1))
        return self.algebra.definiteness(_less(s, self.dispersion(K), self.bound))

    def of_A(self, K: Rows) -> Row:
        """1/tr C ≥ bound/s."""
        variance = _sum([row[i] for i, row in enumerate(self.dispersion(K))])
        return [self._squared_trace(K, self.Z) - variance * self.bound]

    def of_D(self, K: Rows) -> Row:
        """1/det C ≥ (bound/s)ʳ. With K·R for K, where R is any constant matrix, det C and sʳ both gain (det R)²."""
        algebra, r = self.algebra, len(K)
        R = preconditioner((centre(K) * self._basis()[1]).transpose())[1]
        K = transposed(algebra.transformed(transposed(K), R))
        root = algebra.constant(R.det()) if self.Z is None else algebra.volume(algebra.products(K, self.Z))
        power = algebra.times(root, root) * fmpq(1 if self.Z is None else r**r)
        return [power - algebra.volume(self.dispersion(K)) * balls.power(self.bound, fmpq(r))]

    def of_I(self, K: Rows, middle: Rows, H: Rows | None) -> Row:
        """Here B = K·middle·Kᵀ, so tr M⁻¹B = tr C·middle.

        If HᵀBH ⪯ I, then BHHᵀB ⪯ B. So the bound of kind A for BH holds for B too, with s = (tr HᵀBZ)².
        """
        algebra = self.algebra
        variance = _sum([*map(algebra.dot, self.dispersion(K), middle)])
        if self.Z is None or H is None:
            return [algebra.constant(fmpq(1)) - variance * self.bound]
        HK = algebra.products(H, K)
        weighted = algebra.products(HK, middle)
        within = algebra.definiteness(_less(algebra.constant(fmpq(1)), algebra.products(weighted, HK), fmpq(1)))
        return [self._squared_trace(weighted, algebra.products(self.Z, K)) - variance * self.bound, *within]

    def dispersion(self, K: Rows) -> Rows:
        """C = KᵀM⁻¹K, which is the same in any basis. In that of m of the design's points, M is nearly constant.

        Eliminating M from [[M, K], [Kᵀ, 0]] leaves −C. Unbounded unless M is seen to be regular.
        """
        algebra = self.algebra
        pivots, T = self._basis()
        others = [i for i in range(len(self.F)) if i not in pivots]
        basis = algebra.transformed([self.F[i] for i in pivots], T)
        rows = algebra.in_terms_of(basis, algebra.transformed([*K, *(self.F[i] for i in others)], T))
        K, G = rows[: len(K)], rows[len(K) :]
        M = self._gram([self.weights[i] for i in pivots], G, [self.weights[i] for i in others])
        zeros = [algebra.constant(fmpq(0))] * len(K)
        block = [*(a + b for a, b in zip(M, transposed(K), strict=True)), *(column + zeros for column in K)]
        for _ in pivots:
            block = algebra.complement(block, 0)
        return [[-x for x in row] for row in block]

    def _gram(self, diagonal: Sequence[fmpq], G: Rows, weights: Sequence[fmpq]) -> Rows:
        """The diagonal matrix, plus Σ w·g·gᵀ over the rows of G."""
        M = [[self.algebra.constant(w * (i == j)) for j in range(len(diagonal))] for i, w in enumerate(diagonal)]
        for g, weight in zip(G, weights, strict=True):
            for i, x in enumerate(g):
                weighted = x * arb(weight)
                for j in range(i + 1):
                    M[i][j] = M[j][i] = M[i][j] + self.algebra.times(weighted, g[j])
        return M

    def _basis(self) -> tuple[list[int], arb_mat]:
        return preconditioner(centre(self.F), self.weights)

    def _squared_trace(self, K: Rows, Z: Rows | None) -> Sparse:
        if Z is None:
            return self.algebra.constant(fmpq(1))
        trace = _sum([self.algebra.dot(k, z) for k, z in zip(K, Z, strict=True)])
        return self.algebra.times(trace, trace)


def _sum(terms: Row) -> Sparse:
    return reduce(Sparse.__add__, terms)


def _less(s: Sparse, A: Rows, multiple: fmpq) -> Rows:
    """s·I − multiple·A."""
    return [[s - x * multiple if i == j else x * -multiple for j, x in enumerate(row)] for i, row in enumerate(A)]
