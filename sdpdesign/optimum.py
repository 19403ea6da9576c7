"""The optimum of a problem, and the measuring of any design against it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_mat

from sdpdesign import proof, tolerances
from sdpdesign.checker import certificate, theorem
from sdpdesign.checker.formula import number
from sdpdesign.checker.outcomes import NotProved, Refuted
from sdpdesign.conic.exchange import optimise
from sdpdesign.conic.objective import Objective, completed, completion
from sdpdesign.conic.programs import Backend
from sdpdesign.conic.repair import estimable
from sdpdesign.errors import InputError, NumericalError
from sdpdesign.frame.basis import unit_doubles
from sdpdesign.frame.frame import height
from sdpdesign.frame.grid import build_frame, check_no_pole
from sdpdesign.frame.moments import moment_factor
from sdpdesign.problem.design import Design
from sdpdesign.problem.formulas import double, literal
from sdpdesign.problem.problem import Problem, expect_problem
from sdpdesign.progress import log
from sdpdesign.results.assessment import Assessment, Efficiency

MAX_REFUTATIONS = 12  # points that the proof search may send back to the solver
MAX_LISTED_ROWS = 1_000  # finding each takes a pass over the candidates


def check_tol(tol: object) -> None:
    if isinstance(tol, bool) or not isinstance(tol, int | float) or not tolerances.LEAST_VERDICT <= tol < 1:
        raise InputError(f"tol must be at least {tolerances.LEAST_VERDICT:g} and below 1, not {tol!r:.40}.")


class Optimum:
    """Solves on creation. A proof search that finds a point above the bound makes it solve again with that point."""

    def __init__(self, problem: Problem, backend: Backend, prove: bool) -> None:
        expect_problem(problem)
        self.problem, self.backend = problem, backend
        self.obstacle = proof.obstacle(problem) if prove else "no proof was asked for"
        self.found: list[list[float]] = []
        self.margin = tolerances.WITNESS_MARGIN
        self._solve()

    def _solve(self) -> None:
        log.info("finding the optimum")
        self.frame = build_frame(self.problem, self.found)
        self.K = self._coefficients()
        kind, basis = self.problem.criterion.kind, self.frame.basis
        objective = Objective.of(kind, basis.span(self.K) if kind == "D" else unit_doubles(basis.whiten(self.K)))
        self.search = search = optimise(self.frame, objective, self.backend)
        if not (search.information > 0 and math.isfinite(search.bound)):
            raise NumericalError("the solver found no design that can estimate the target. Try another solver.")
        self.Z = proof.decimals(basis.restore(search.Z), basis.lost_bits)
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

    def assess(self, design: Design | None, tol: float) -> Assessment:
        """The assessment of a design in the space with weights that sum to 1, or of the optimum itself."""
        return self.measure(design, tol)[0]

    def measure(self, design: Design | None, tol: float) -> tuple[Assessment, arb]:
        """The assessment, and the design's information as a ball."""
        if design is not None:  # a user's point may show a peak that the search missed
            points = design.support()[0]
            if (heights := height(self.frame.basis(points), self.search.Z)).max() > 1 + tolerances.VERDICT:
                self._take_back(points[np.argmax(heights)].tolist())
        for remaining in reversed(range(MAX_REFUTATIONS)):
            claim = self._claim(design)
            document, failure = self._certify(claim)
            if failure is None or failure.point is None:
                break
            check_no_pole(self.problem, failure.point[0])
            if not (remaining and isinstance(failure, Refuted)):
                break
            self._take_back([double(x) for x in failure.point])
        reason = self.obstacle
        if failure is not None:  # a search that fails may have missed a peak, so the witness counts for nothing
            reason = f"no proof was found: {failure}"
            note = f"A numerical search alone puts the efficiency at {double(claim.bounds.lower):.9g} or more."
            claim = replace(claim, bounds=replace(claim.bounds, lower=fmpq(0)), notes=(*claim.notes, note))
            document = self._certify(claim)[0] if double(claim.bounds.upper) < 1 - tol else None
        return self._assessment(design or self.design, claim, tol, document, reason), claim.bounds.information

    def _claim(self, design: Design | None) -> proof.Claim:
        """What the witness and the optimum say of a design. A singular one is completed if rounding is all it lacks."""
        precision = min(192 + 4 * self.frame.basis.lost_bits, certificate.MAX_PRECISION)
        witness = proof.Witness(self.K, self.Z, number(f"{1 + self.margin:.15f}"), precision)
        better = None if design is None else self._exact(self.design, complete=True)
        claim = proof.claim_for(self.problem, witness, self._exact(design or self.design, complete=False), better)
        if claim.bounds.information.is_finite() or not (design is None or estimable(self.search, design.support()[0])):
            return claim
        claim = proof.claim_for(self.problem, witness, self._exact(design or self.design, complete=True), better)
        note = (
            "The design is singular, and estimates its target only up to the rounding of its points. The bounds "
            f"are for it plus a weight of {tolerances.COMPLETING_WEIGHT:g} on completing points."
        )
        return replace(claim, bounds=replace(claim.bounds, singular=True), notes=(note,))

    def _exact(self, design: Design, complete: bool) -> certificate.Measure:
        points, weights = design.support()
        extra = self.frame.pivots[completion(self.frame.basis(points), self.search.spare) if complete else []]
        return proof.exact_measure(self.problem.space, np.vstack([points, extra]), completed(weights, len(extra)))

    def _certify(self, claim: proof.Claim) -> tuple[dict[str, Any] | None, NotProved | None]:
        """The certificate if the checker accepts it, or else what the checker said."""
        if self.obstacle is not None:
            return None, None
        log.info("proving the bound")
        # The checker cuts the interval at the better design's points, so kinks join that design with no weight.
        space = self.problem.space
        if kinks := [(space.exact([t]), fmpq(0)) for axis in self.frame.axes.values() for t in axis.walls[1:-1]]:
            claim = replace(claim, better=(claim.better or claim.design) + kinks)
        document = proof.write_certificate(self.problem, claim)
        try:
            parsed = certificate.read(document)
            if not space.intervals and theorem.work(parsed) > theorem.MAX_WORK:
                self.obstacle = "checking so many candidates in ball arithmetic is past the checker's budget"
                return None, None
            theorem.verify(parsed)
        except NotProved as failure:
            return None, failure
        return document, None

    def _take_back(self, point: list[float]) -> None:
        self.found.append(point)
        if height(self.frame.basis(np.array([point])), self.search.Z)[0] < 1 + tolerances.VERDICT:
            self.margin *= 4  # no missed peak, but rounding
        self._solve()

    def _assessment(
        self, design: Design, claim: proof.Claim, tol: float, document: dict[str, Any] | None, reason: str | None
    ) -> Assessment:
        bounds, notes = claim.bounds, list(claim.notes)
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
        for t in self._jumps(design):
            notes.append(
                f"The regressors jump at {self.problem.space.show([t])}, where they mean their limit from above. "
                "Keep each point on its own side of that."
            )
        if document and (criterion.region is not None or criterion.standardized):
            source = "the best variances" if criterion.standardized else "the average over the region"
            notes.append(f"The proof is about the matrix K in the certificate, which holds {source} to about 9 digits.")
        space = self.problem.space
        listed = space.rows is not None and len(design.points) <= MAX_LISTED_ROWS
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
            rows=tuple(space.row_of(point) + 1 for point in design.points) if listed else None,
            problem=self.problem,
            witness=tuple(tuple(Decimal(literal(x)) for x in row) for row in self.Z.tolist()),
            certificate=document,
        )

    def _jumps(self, design: Design) -> Iterator[float]:
        """Where a point of the design lies on, or all but on, a jump."""
        for t in (t for axis in self.frame.axes.values() for t in axis.walls[1:-1]):
            if np.isclose(design.points, t, rtol=tolerances.RANK, atol=tolerances.NEWTON).any():
                sides = [self.problem.model.regressors.balls(self.problem.space.exact([t]), side) for side in (1, -1)]
                if not all(arb(above).overlaps(arb(below)) for above, below in zip(*sides, strict=True)):
                    yield t

    def _value(self, information: arb) -> arb:
        kind = self.problem.criterion.kind
        if not information.is_finite():
            return arb({"E": 0, "A": math.inf, "D": -math.inf}[kind])
        return information if kind == "E" else 1 / information if kind == "A" else self.K.ncols() * information.log()
