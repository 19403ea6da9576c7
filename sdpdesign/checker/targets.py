"""What a criterion measures: a design's information φ(M), and for any Z a scale s with s·φ(M) ≤ tr ZᵀMZ.

docs/certificates.md proves that for each kind. A result is NaN where nothing is known.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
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
    """K is `unscaled` with each column multiplied by its scale. Its columns are combinations of those of `span`.

    The scales are applied last, since they are wide balls, which a cancellation would magnify.
    """

    kind: str
    unscaled: arb_mat
    scales: arb_mat  # diagonal
    span: fmpq_mat

    @classmethod
    def of(cls, kind: str, columns: Sequence[Column], scales: Sequence[arb] | None = None) -> "Coefficients":
        """A column such as (1, 2 + √2) is a combination of the fractions (1, 2) and (0, 1) in it."""
        span = []
        for column in columns:
            terms = [exact.terms_of(x) for x in column]
            span += [[entry.get(product, 0) for entry in terms] for product in {key for x in terms for key in x}]
        diagonal = arb_mat(len(columns), len(columns))
        for j in range(len(columns)):
            diagonal[j, j] = scales[j] if scales else 1
        unscaled = arb_mat([[*map(exact.ball, column)] for column in columns]).transpose()
        return cls(kind, unscaled, diagonal, fmpq_mat(span).transpose())

    @property
    def K(self) -> arb_mat:
        return self.unscaled * self.scales

    @property
    def needs_every_parameter(self) -> bool:
        """A regular K lies in the range of no singular M."""
        return self.unscaled.nrows() == self.unscaled.ncols() and self._squared_determinant > 0

    def dispersion(self, M: Matrix) -> arb_mat | None:
        """C = KᵀM⁻K."""
        C = self._unscaled_dispersion(M)
        return None if C is None else self.scales * C * self.scales

    def information(self, M: Matrix) -> arb:
        if self.kind == "D":
            return 1 / (self._unscaled_determinant(M) * self._squared_scales()).root(self.unscaled.ncols())
        C = self.dispersion(M)
        if C is None:
            return arb.nan()
        return 1 / largest_eigenvalue(C) if self.kind == "E" else 1 / C.trace()

    def attained(self, M: Matrix) -> arb:
        """The optimum has at least the information of any design."""
        return self.information(M)

    def scale(self, Z: fmpq_mat) -> arb:
        product = self.unscaled.transpose() * arb_mat(Z)
        r = product.nrows()
        if self.kind == "E":
            return balls.squared_norm((self.scales * product).entries())
        _require_square(product)
        if self.kind == "A":
            return balls.squared_norm([(self.scales * product).trace()])
        return r * (balls.squared_norm([product.det()]) * self._squared_scales()).root(r)

    def _unscaled_dispersion(self, M: Matrix) -> arb_mat | None:
        solved = solve(M, self.unscaled, self.span)
        return None if solved is None else self.unscaled.transpose() * solved

    def _unscaled_determinant(self, M: Matrix) -> arb:
        """For a square K, det KᵀM⁻¹K = (det K)²/det M."""
        if self.unscaled.nrows() != self.unscaled.ncols():
            C = self._unscaled_dispersion(M)
            return arb.nan() if C is None else C.det()
        determinant = arb(M.det())
        return self._squared_determinant / determinant if determinant > 0 else arb.nan()

    @cached_property
    def _squared_determinant(self) -> arb:
        return balls.squared_norm([self.unscaled.det()])

    def _squared_scales(self) -> arb:
        return balls.squared_norm([math.prod(self.scales[j, j] for j in range(self.scales.nrows()))])


@dataclass(frozen=True)
class Average:
    """The mean variance of prediction, tr M⁻B. It is kind A with KKᵀ = B. H is any matrix with m rows."""

    B: Matrix
    H: fmpq_mat

    @property
    def needs_every_parameter(self) -> bool:
        """A regular B lies in the range of no singular M."""
        return arb_mat(self.B).det() > 0

    def information(self, M: Matrix) -> arb:
        solved = solve(M, arb_mat(self.B), self.B)
        return arb.nan() if solved is None else 1 / solved.trace()

    def attained(self, M: Matrix) -> arb:
        """The optimum has at least the information of any design."""
        return self.information(M)

    def scale(self, Z: fmpq_mat) -> arb:
        """With λ the largest eigenvalue of HᵀBH, K = BH/√λ has KKᵀ ⪯ B. So its scale of kind A holds for B too."""
        HB, largest = self._hint
        product = HB * arb_mat(Z)
        _require_square(product)
        return balls.squared_norm([product.trace()]) / largest

    @cached_property
    def _hint(self) -> tuple[arb_mat, arb]:
        """HᵀB and λ, which all the leaves of a tree share."""
        HB = arb_mat(self.H.transpose()) * arb_mat(self.B)
        return HB, largest_eigenvalue(HB * arb_mat(self.H))


@dataclass(frozen=True)
class LargestVariance:
    """Criterion G: the information is 1 over the supremum of d(t) = f(t)ᵀM⁻¹f(t).

    The witness belongs to the design, not to the optimum. `peaks` is the information matrix of any design.
    """

    witness: Witness
    peaks: Matrix
    needs_every_parameter = True

    def information(self, M: Matrix) -> arb:
        """Its upper end holds in any case, and its lower end if the witness's inequality does."""
        return self._at_most(M).union(self._at_least(M))

    def attained(self, M: Matrix) -> arb:
        """The D-optimal design has d ≤ m on the whole space (Kiefer and Wolfowitz, 1960)."""
        return 1 / arb(M.nrows())

    def scale(self, Z: fmpq_mat) -> arb:
        """Here s·φ ≤ U. Over a design's own points d has the mean tr M⁻¹M = m, so its supremum is never less."""
        return arb(Z.nrows() * self.witness.U)

    def _at_most(self, M: Matrix) -> arb:
        """The supremum of d is at least its mean over the design of `peaks`."""
        solved = arb_mat(M).solve(arb_mat(self.peaks), nonstop=True)
        return 1 / solved.trace()

    def _at_least(self, M: Matrix) -> arb:
        """If Z is square and ZᵀMZ ⪰ λI with λ > 0, then M⁻¹ ⪯ ZZᵀ/λ. So d ≤ ‖Zᵀf‖²/λ ≤ U/λ."""
        Z = arb_mat(self.witness.Z)
        _require_square(Z)
        least = _below_eigenvalues(Z.transpose() * arb_mat(M) * Z)
        return least / self.witness.U if least > 0 and self.witness.U > 0 else arb(0)


Target = Coefficients | Average | LargestVariance


def with_hint(target: Target, H: fmpq_mat | None) -> Target:
    """The same criterion, for a witness that comes with an H of its own."""
    return Average(target.B, H) if isinstance(target, Average) and H is not None else target


def _below_eigenvalues(A: arb_mat) -> arb:
    """For any c, the eigenvalues of a symmetric A are within ‖A − cI‖ of c, and the Frobenius norm is at least that."""
    c = (A.trace() / A.nrows()).mid()
    distance = balls.squared_norm(x.abs_upper() for x in (A - c).entries()).upper().sqrt()
    return (c - distance).lower()


def _require_square(product: arb_mat) -> None:
    if product.nrows() != product.ncols():
        raise Refuted(f"the witness Z has {product.ncols()} columns, where the criterion needs {product.nrows()}")
