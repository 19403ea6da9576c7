"""What a criterion measures: a design's information φ(M), and the bound on it that a witness gives.

docs/certificates.md proves each bound. A result is NaN where nothing is known.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import arb, arb_mat, fmpq, fmpq_mat

from sdpdesign.checker.enclosures import balls, exact
from sdpdesign.checker.information import Matrix, largest_eigenvalue, solve
from sdpdesign.checker.outcomes import Refuted
from sdpdesign.checker.problems.criteria import Column


class Witness(NamedTuple):
    """The inequality ‖Zᵀf(t)‖² ≤ U, for every t in the space."""

    Z: fmpq_mat
    U: fmpq


@dataclass(frozen=True)
class Coefficients:
    """The target KᵀΘ. The columns of K are combinations of those of the exact matrix `span`."""

    kind: str
    K: arb_mat
    span: fmpq_mat

    @classmethod
    def of(cls, kind: str, columns: Sequence[Column], scales: Sequence[arb] | None = None) -> "Coefficients":
        """A column such as (1, 2 + √2) is a combination of the fractions (1, 2) and (0, 1) in it."""
        K, span = [], []
        for column, scale in zip(columns, scales or [fmpq(1)] * len(columns), strict=True):
            K.append([exact.ball(x) * scale for x in column])
            terms = [exact.terms_of(x) for x in column]
            span += [[entry.get(product, 0) for entry in terms] for product in {key for x in terms for key in x}]
        return cls(kind, arb_mat(K).transpose(), fmpq_mat(span).transpose())

    def dispersion(self, M: Matrix) -> arb_mat | None:
        """C = KᵀM⁻K."""
        solved = solve(M, self.K, self.span)
        return None if solved is None else self.K.transpose() * solved

    def information(self, M: Matrix) -> arb:
        C = self.dispersion(M)
        if C is None:
            return arb.nan()
        if self.kind == "E":
            return 1 / largest_eigenvalue(C)
        return 1 / C.trace() if self.kind == "A" else 1 / C.det().root(C.nrows())

    def bound(self, witness: Witness) -> arb:
        """No design has more information than this."""
        product = self.K.transpose() * arb_mat(witness.Z)
        r = self.K.ncols()
        if self.kind == "E":
            return witness.U / balls.squared_norm(product.entries())
        _require_square(product)
        if self.kind == "A":
            return witness.U / balls.squared_norm([product.trace()])
        return witness.U / r / balls.squared_norm([product.det()]).root(r)

    def best_information(self, M: Matrix, witness: Witness) -> arb:
        """The optimum's information lies between that of any design and the bound."""
        return self.information(M).union(self.bound(witness))


@dataclass(frozen=True)
class Average:
    """The mean variance of prediction, tr M⁻B. It is kind A with KKᵀ = B. H is any matrix with m rows."""

    B: Matrix
    H: fmpq_mat

    def information(self, M: Matrix) -> arb:
        solved = solve(M, arb_mat(self.B), self.B)
        return arb.nan() if solved is None else 1 / solved.trace()

    def bound(self, witness: Witness) -> arb:
        """With λ the largest eigenvalue of HᵀBH, K = BH/√λ has KKᵀ ⪯ B. So its bound of kind A holds for B too."""
        HB = arb_mat(self.H.transpose()) * arb_mat(self.B)
        product = HB * arb_mat(witness.Z)
        _require_square(product)
        return witness.U * largest_eigenvalue(HB * arb_mat(self.H)) / balls.squared_norm([product.trace()])


Target = Coefficients | Average


def _require_square(product: arb_mat) -> None:
    if product.nrows() != product.ncols():
        raise Refuted(f"the witness Z has {product.ncols()} columns, where the criterion needs {product.nrows()}")
