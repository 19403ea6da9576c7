"""The optimum of a problem, and the measuring of any design against it."""

import math
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
from flint import arb, arb_mat, ctx, fmpq, fmpq_mat

from sdpdesign import proof, tolerances
from sdpdesign.checker import certificate, theorem
from sdpdesign.checker.formula import number
from sdpdesign.checker.outcomes import NotProved, Refuted
from sdpdesign.conic.exchange import optimise
from sdpdesign.conic.objective import Objective, completed, completion
from sdpdesign.conic.programs import Backend
from sdpdesign.conic.repair import estimable
from sdpdesign.errors import InputError, NumericalError
from sdpdesign.frame.basis import Basis, to_doubles, unit_doubles
from sdpdesign.frame.frame import height
from sdpdesign.frame.grid import build_frame, check_no_pole
from sdpdesign.frame.moments import moment_factor
from sdpdesign.problem.design import Design
from sdpdesign.problem.formulas import double, literal
from sdpdesign.problem.problem import Problem
from sdpdesign.progress import log
from sdpdesign.results import Assessment, Efficiency

MAX_REFUTATIONS = 12  # points that the proof search may send back to the solver


def check_tol(tol: object) -> None:
    if isinstance(tol, bool) or not isinstance(tol, int | float) or not tolerances.LEAST_VERDICT <= tol < 1:
        raise InputError(f"tol must be at least {tolerances.LEAST_VERDICT:g} and below 1, not {tol!r:.40}.")


class Optimum:
    """Solves on creation. A proof search that finds a point above the bound makes it solve again with that point."""

    def __init__(self, problem: Problem, backend: Backend, prove: bool) -> None:
        if not isinstance(problem, Problem):
            raise InputError(f"expected a Problem, not {problem!r:.60}. Build one with Problem(...) or load(path).")
        self.problem, self.backend = problem, backend
        self.obstacle = proof.obstacle(problem) if prove else "no proof was asked for"
        self.found: list[list[float]] = []
        self.margin = tolerances.WITNESS_MARGIN
        self._solve()

    def _solve(self) -> None:
        log.info("finding the optimum")
        self.frame = build_frame(self.problem, self.found)
        self.K = self._coefficients()
        objective = Objective.of(self.problem.criterion.kind, self._whitened(self.frame.basis))
        self.search = search = optimise(self.frame, objective, self.backend)
        if not (search.information > 0 and math.isfinite(search.bound)):
            raise NumericalError("the solver found no design that can estimate the target. Try another solver.")
        self.Z = proof.decimals(self.frame.basis.restore(search.Z), self.frame.basis.lost_bits)
        order = np.lexsort(search.points.T[::-1])
        self.design = Design(search.points[order], search.weights[order], self.problem.space.factors)

    def _coefficients(self) -> fmpq_mat:
        criterion, basis = self.problem.criterion, self.frame.basis
        if criterion.region is not None:
            K, bounded = moment_factor(self.problem, basis)
            self.obstacle = self.obstacle or (None if bounded else "the average over the region has no error bound")
            return proof.decimals(K, basis.lost_bits + 64)
        if not criterion.standardized:
            return criterion.K
        columns = []
        for column in criterion.K.transpose().tolist():
            single = Optimum(self.problem.replace(criterion="c", c=column), self.backend, self.obstacle is None)
            assessment, information = single.measure(None, tolerances.SAME_TARGET)
            if assessment.verdict != "optimal":
                raise NumericalError(f"a best variance, which standardizing needs, is undecided: {assessment.reason}.")
            columns.append([entry * information.sqrt() for entry in column])
        return proof.decimals(arb_mat(columns).transpose(), 0)

    def _whitened(self, basis: Basis) -> np.ndarray:
        """K in the whitened basis. Kind D depends only on its span, which is made orthonormal before rounding."""
        if self.problem.criterion.kind != "D":
            return unit_doubles(basis.whiten(self.K))
        if self.K.ncols() == self.K.nrows():
            return np.eye(self.K.nrows())
        with ctx.workprec(2 * basis.precision):
            done: list[arb_mat] = []
            for column in basis.whiten(self.K).transpose().tolist():
                row = arb_mat([column]).mid()
                for unit in done:
                    row -= unit * (row * unit.transpose())[0, 0]
                done.append((row * (row * row.transpose())[0, 0].rsqrt()).mid())
        return np.vstack([to_doubles(row) for row in done]).T

    def assess(self, design: Design | None, tol: float) -> Assessment:
        """The assessment of a design in the space with weights that sum to 1, or of the optimum itself."""
        return self.measure(design, tol)[0]

    def measure(self, design: Design | None, tol: float) -> tuple[Assessment, arb]:
        """The assessment, and the design's information as a ball."""
        failure = None
        for remaining in reversed(range(MAX_REFUTATIONS)):
            subject, witness, notes = design or self.design, self._witness(), []
            better = None if design is None else self._exact(self.design, complete=True)
            exact = self._exact(subject, complete=False)
            bounds = typed = proof.bound_efficiency(self.problem, witness, exact, better)
            if not bounds.information.is_finite() and (
                design is None or estimable(self.search, self.support(design)[0])
            ):
                exact = self._exact(subject, complete=True)
                bounds = proof.bound_efficiency(self.problem, witness, exact, better)
                notes.append(
                    "The design is singular, and estimates its target only up to the rounding of its points. The "
                    f"bounds are for it plus a weight of {tolerances.COMPLETING_WEIGHT:g} on completing points."
                )
            document, failure = self._certify(witness, bounds, exact, better)
            if failure is not None and failure.point is not None:
                check_no_pole(self.problem, failure.point[0])
            if not (remaining and isinstance(failure, Refuted) and failure.point is not None):
                break
            self._take_back(failure.point)
        reason = self.obstacle or (None if failure is None else f"no proof was found: {failure}")
        if failure is not None:  # a search that fails may have missed a peak, so the witness counts for nothing
            notes.append(f"A numerical search alone puts the efficiency at {double(bounds.lower):.9g} or more.")
            bounds = replace(bounds, lower=fmpq(0))
            document = (
                self._certify(witness, bounds, exact, better)[0] if bounds.upper < number(repr(1 - tol)) else None
            )
        return self._assessment(
            subject, replace(bounds, singular=typed.singular), tol, document, reason, notes
        ), bounds.information

    def _witness(self) -> proof.Witness:
        U = number(f"{1 + self.margin:.15f}")
        return proof.Witness(self.K, self.Z, U, min(192 + 4 * self.frame.basis.lost_bits, certificate.MAX_PRECISION))

    @staticmethod
    def support(design: Design) -> tuple[np.ndarray, np.ndarray]:
        points, weights = np.array(design.points), np.array(design.weights)
        return points[weights > 0], weights[weights > 0]

    def _exact(self, design: Design, complete: bool) -> certificate.Measure:
        points, weights = self.support(design)
        extra = self.frame.pivots[completion(self.frame.basis(points), self.search.spare) if complete else []]
        return proof.exact_measure(self.problem.space, np.vstack([points, extra]), completed(weights, len(extra)))

    def _certify(
        self,
        witness: proof.Witness,
        bounds: proof.Bounds,
        design: certificate.Measure,
        better: certificate.Measure | None,
    ) -> tuple[dict[str, Any] | None, NotProved | None]:
        """The certificate if the checker accepts it, or else what the checker said."""
        if self.obstacle is not None:
            return None, None
        log.info("proving the bound")
        # The checker cuts the interval at the better design's points, so kinks join that design with no weight.
        if kinks := [
            (self.problem.space.exact([t]), fmpq(0)) for axis in self.frame.axes.values() for t in axis.walls[1:-1]
        ]:
            better = (better or design) + kinks
        document = proof.write_certificate(self.problem, witness, bounds, design, better)
        try:
            parsed = certificate.read(document)
            if not self.problem.space.intervals and theorem.work(parsed) > theorem.MAX_WORK:
                self.obstacle = "checking so many candidates in ball arithmetic is past the checker's budget"
                return None, None
            theorem.verify(parsed)
        except NotProved as failure:
            return None, failure
        return document, None

    def _take_back(self, point: certificate.Point) -> None:
        self.found.append([double(x) for x in point])
        if height(self.frame.basis(np.array(self.found[-1:])), self.search.Z)[0] < 1 + tolerances.VERDICT:
            self.margin *= 4  # no missed peak, but rounding
        self._solve()

    def _assessment(
        self,
        design: Design,
        bounds: proof.Bounds,
        tol: float,
        document: dict[str, Any] | None,
        reason: str | None,
        notes: list[str],
    ) -> Assessment:
        lower, upper, criterion = double(bounds.lower), double(bounds.upper), self.problem.criterion
        verdict = "optimal" if lower >= 1 - tol else "suboptimal" if upper < 1 - tol else "undecided"
        if verdict == "undecided" and reason is None:
            reason = f"the bounds on the efficiency lie on both sides of 1 - {tol:g}"
        value = self._value(bounds.information)
        if value.is_finite() and value != 0 and not 1e-300 < abs(value) < 1e300:
            notes.append(f"The value, {value.str(12, radius=False)}, is outside the range of doubles.")
        far = np.array(design.points)[self.frame.at_infinity(np.array(design.points))]
        if len(far):
            notes.append(
                "The optimum is only approached as a point goes to infinity. "
                f"{self.problem.space.show(far[-1])} stands for it, and the bounds are for that finite point."
            )
        if document and (criterion.region is not None or criterion.standardized):
            source = "the best variances" if criterion.standardized else "the average over the region"
            notes.append(f"The proof is about the matrix K in the certificate, which holds {source} to about 9 digits.")
        space = self.problem.space
        return Assessment(
            criterion=criterion.name,
            design=design,
            value=float(value),
            efficiency=Efficiency(lower, upper),
            verdict=verdict,
            rigor="proved" if document else "numerical",
            singular=bounds.singular,
            reason=reason,
            at_infinity=bool(len(far)),
            notes=tuple(notes),
            rows=None
            if space.rows is None or len(design.points) > 1_000
            else tuple(space.row_of(p) + 1 for p in design.points),
            problem=self.problem,
            witness=tuple(tuple(Decimal(literal(x)) for x in row) for row in self.Z.tolist()),
            certificate=document,
        )

    def _value(self, information: arb) -> arb:
        kind = self.problem.criterion.kind
        if not information.is_finite():
            return arb({"E": 0, "A": math.inf, "D": -math.inf}[kind])
        return information if kind == "E" else 1 / information if kind == "A" else self.K.ncols() * information.log()
