"""Grades designs against the optimum: solve, try the proof, and send a refuting point back to the solver."""

import math
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np
from flint import arb, arb_mat, fmpq_mat

from sdpdesign import tolerances
from sdpdesign.checker.outcomes import Refuted
from sdpdesign.conic.optimum import Optimum, find_optimum
from sdpdesign.conic.programs import Backend
from sdpdesign.errors import InputError, NumericalError
from sdpdesign.frame.frame import Frame
from sdpdesign.frame.grid import build_frame, check_no_pole
from sdpdesign.frame.information import decimals
from sdpdesign.frame.moments import moment_factor
from sdpdesign.problem.design import Design
from sdpdesign.problem.formulas import double, literal
from sdpdesign.problem.problem import Problem, expect_problem
from sdpdesign.progress import log
from sdpdesign.proofs.claims import Claim, claim_for
from sdpdesign.proofs.documents import Attempt, attempt_proof, obstacle
from sdpdesign.results.assessment import Assessment, Efficiency
from sdpdesign.tasks import notes

MAX_REFUTATIONS = 12  # points that the proof search may send back to the solver
MAX_LISTED_ROWS = 1_000  # finding each takes a pass over the candidates


def check_tol(tol: object) -> None:
    if isinstance(tol, bool) or not isinstance(tol, int | float) or not tolerances.LEAST_VERDICT <= tol < 1:
        raise InputError(f"tol must be at least {tolerances.LEAST_VERDICT:g} and below 1, not {tol!r:.40}.")


class Grader:
    """Solves on creation, and again with each point that is found above the bound. So `optimum` may be replaced.

    `obstacle` says why no proof is tried, if none is.
    """

    def __init__(self, problem: Problem, backend: Backend, prove: bool) -> None:
        expect_problem(problem)
        self.problem = problem
        self.backend = backend
        self.obstacle = obstacle(problem) if prove else "no proof was asked for"
        self._found: list[list[float]] = []
        self._margin = tolerances.WITNESS_MARGIN
        self.optimum = self._solve()

    def assess(self, design: Design | None, tol: float) -> Assessment:
        """The assessment of a design in the space with weights that sum to 1, or of the optimum itself."""
        return self.measure(design, tol)[0]

    def measure(self, design: Design | None, tol: float) -> tuple[Assessment, arb]:
        """The assessment, and the design's information as a ball."""
        if design is not None:
            self._look_for_missed_peak(design)
        claim, attempt = self._prove(design)
        reason = self.obstacle
        caveats = [notes.COMPLETED] if claim.completed else []
        if attempt.failure is not None:  # a search that fails may have missed a peak, so the witness counts for nothing
            reason = f"no proof was found: {attempt.failure}"
            caveats.append(notes.unproved_bound(double(claim.bounds.lower)))
            claim = claim.without_lower_bound()
            attempt = self._attempt(claim) if _verdict(claim, tol) == "suboptimal" else Attempt()
        result = _assessment(self.optimum, design or self.optimum.design, claim, tol, attempt.document, reason, caveats)
        return result, claim.bounds.information

    def _prove(self, design: Design | None) -> tuple[Claim, Attempt]:
        """The last claim and its attempt, after each point that refuted an earlier one went back to the solver."""
        for remaining in reversed(range(MAX_REFUTATIONS)):
            claim = claim_for(self.optimum, design, self._margin)
            attempt = self._attempt(claim)
            failure = attempt.failure
            if failure is None or failure.point is None:
                break
            check_no_pole(self.problem, failure.point[0])
            if not (remaining and isinstance(failure, Refuted)):
                break
            self._take_back([double(x) for x in failure.point])
        return claim, attempt

    def _attempt(self, claim: Claim) -> Attempt:
        if self.obstacle is not None:
            return Attempt(obstacle=self.obstacle)
        attempt = attempt_proof(self.optimum, claim)
        self.obstacle = attempt.obstacle
        return attempt

    def _look_for_missed_peak(self, design: Design) -> None:
        """A user's point may show a peak that the search missed."""
        points = design.support()[0]
        heights = self.optimum.heights(points)
        if heights.max() > 1 + tolerances.VERDICT:
            self._take_back(points[np.argmax(heights)].tolist())

    def _take_back(self, point: list[float]) -> None:
        self._found.append(point)
        if self.optimum.heights(np.array([point]))[0] < 1 + tolerances.VERDICT:
            self._margin *= 4  # no missed peak, but rounding
        self.optimum = self._solve()

    def _solve(self) -> Optimum:
        log.info("finding the optimum")
        frame = build_frame(self.problem, self._found)
        return find_optimum(self.problem, frame, self._coefficients(frame), self.backend)

    def _coefficients(self, frame: Frame) -> fmpq_mat:
        """K: the criterion's own, or from the average over its region, or scaled by the best variances."""
        criterion = self.problem.criterion
        if criterion.region is not None:
            K, bounded = moment_factor(self.problem, frame.basis)
            self.obstacle = self.obstacle or (None if bounded else "the average over the region has no error bound")
            return decimals(K, frame.basis.lost_bits + 64)
        if not criterion.standardized:
            return criterion.K
        columns = []
        for column in criterion.K.transpose().tolist():
            single = Grader(self.problem.replace(criterion="c", c=column), self.backend, self.obstacle is None)
            assessment, information = single.measure(None, tolerances.SAME_TARGET)
            if assessment.verdict != "optimal":
                raise NumericalError(f"a best variance, which standardizing needs, is undecided: {assessment.reason}.")
            columns.append([entry * information.sqrt() for entry in column])
        return decimals(arb_mat(columns).transpose(), 0)


def _assessment(
    optimum: Optimum,
    design: Design,
    claim: Claim,
    tol: float,
    document: dict[str, Any] | None,
    reason: str | None,
    caveats: list[str],
) -> Assessment:
    problem, bounds = optimum.problem, claim.bounds
    verdict = _verdict(claim, tol)
    if verdict == "undecided" and reason is None:
        reason = f"the bounds on the efficiency lie on both sides of 1 - {tol:g}"
    value = _value(optimum, bounds.information)
    points = np.array(design.points)
    far = points[optimum.frame.at_infinity(points)]
    remarks = (
        *caveats,
        *notes.on_value(value),
        *notes.on_infinity(problem.space, far),
        *notes.on_jumps(problem.space, _jumps(optimum, design)),
        *(notes.on_computed_target(problem.criterion) if document else ()),
    )
    return Assessment(
        criterion=problem.criterion.name,
        design=design,
        value=float(value),
        efficiency=Efficiency(double(bounds.lower), double(bounds.upper)),
        verdict=verdict,
        rigor="proved" if document else "numerical",
        singular=bounds.singular,
        reason=reason,
        at_infinity=bool(len(far)),
        notes=remarks,
        rows=_rows(problem, design),
        problem=problem,
        witness=tuple(tuple(Decimal(literal(x)) for x in row) for row in optimum.Z.tolist()),
        certificate=document,
    )


def _verdict(claim: Claim, tol: float) -> str:
    if double(claim.bounds.lower) >= 1 - tol:
        return "optimal"
    if double(claim.bounds.upper) < 1 - tol:
        return "suboptimal"
    return "undecided"


def _value(optimum: Optimum, information: arb) -> arb:
    """The least eigenvalue, the variance or the log determinant."""
    kind = optimum.problem.criterion.kind
    if not information.is_finite():
        return arb({"E": 0, "A": math.inf, "D": -math.inf}[kind])
    if kind == "D":
        return optimum.K.ncols() * information.log()
    return information if kind == "E" else 1 / information


def _jumps(optimum: Optimum, design: Design) -> Iterator[float]:
    """Where a point of the design lies on, or all but on, a jump."""
    regressors, space = optimum.problem.model.regressors, optimum.problem.space
    for t in (t for axis in optimum.frame.axes.values() for t in axis.walls[1:-1]):
        if np.isclose(design.points, t, rtol=tolerances.RANK, atol=tolerances.NEWTON).any():
            sides = [regressors.balls(space.exact([t]), side) for side in (1, -1)]
            if not all(arb(above).overlaps(arb(below)) for above, below in zip(*sides, strict=True)):
                yield t


def _rows(problem: Problem, design: Design) -> tuple[int, ...] | None:
    """Each point's row in a table of candidates, counted from 1."""
    if problem.space.rows is None or len(design.points) > MAX_LISTED_ROWS:
        return None
    return tuple(problem.space.row_of(point) + 1 for point in design.points)
