"""What the criterion measures, as the checker will enclose it, and the hints that the checker needs for that."""

from dataclasses import dataclass

from flint import arb, arb_mat, ctx, fmpq_mat

from sdpdesign.checker.certificate import BestVariance
from sdpdesign.checker.targets import Average, Coefficients, Target
from sdpdesign.frame.information import ACCURATE_BITS, information_matrix
from sdpdesign.frame.moments import Moments
from sdpdesign.problem.problem import Problem

ROUGH_BITS = 20  # where the checker's budget limits the enclosure of B


@dataclass(frozen=True)
class Aim:
    """Criterion I has `moments`, and a standardized one has `variances`. It takes `precision` to enclose it well."""

    problem: Problem
    precision: int
    moments: Moments | None = None
    variances: tuple[BestVariance, ...] = ()

    @property
    def H(self) -> fmpq_mat | None:
        return None if self.moments is None else self.moments.H

    @property
    def accurate_bits(self) -> int:
        """Of a design's information: with so many, more precision is not worth its cost."""
        return ROUGH_BITS if self.moments is not None and self.moments.final else ACCURATE_BITS

    @property
    def K(self) -> arb_mat:
        """For the solver."""
        if self.moments is not None:
            return self.moments.K
        with ctx.workprec(self.precision):
            return self._coefficients().K.mid()

    def target(self) -> Target:
        """At the current precision."""
        return self._coefficients() if self.moments is None else Average(self.moments.mean(), self.moments.H)

    def scales(self) -> list[arb] | None:
        """What standardizing multiplies the columns of K by, at the current precision."""
        scales = [
            Coefficients.of("A", [column]).best_information(information_matrix(self.problem, design), witness).sqrt()
            for column, (design, witness) in zip(self.problem.criterion.columns, self.variances, strict=False)
        ]
        return scales or None

    def _coefficients(self) -> Coefficients:
        return Coefficients.of(self.problem.criterion.kind, self.problem.criterion.columns, self.scales())
