"""Grades designs against the optimum: solve, try the proof, and send a refuting point back to the solver."""

from dataclasses import replace

import numpy as np
from flint import arb

from sdpdesign import tolerances
from sdpdesign.checker.certificate import BestVariance, Measure
from sdpdesign.checker.outcomes import Refuted
from sdpdesign.conic.optimum import Optimum, find_optimum
from sdpdesign.conic.programs import Backend
from sdpdesign.errors import InputError, NumericalError, shown
from sdpdesign.frame.basis import Basis
from sdpdesign.frame.grid import build_frame, check_no_pole
from sdpdesign.frame.moments import Moments, moments_of
from sdpdesign.problem.design import Design
from sdpdesign.problem.ensemble import Ensemble
from sdpdesign.problem.formulas import double
from sdpdesign.problem.problem import Problem, expect_problem
from sdpdesign.progress import log
from sdpdesign.proofs.claims import Claim, Heights, claim_for
from sdpdesign.proofs.documents import Attempt, attempt_proof, obstacle
from sdpdesign.proofs.targets import Aim
from sdpdesign.proofs.variances import claim_on_variance
from sdpdesign.results.assessment import Assessment
from sdpdesign.tasks import notes
from sdpdesign.tasks.assessment import assessment, verdict_of

MAX_REFUTATIONS = 12  # points that the proof search may send back to the solver


def check_tol(tol: object) -> None:
    if isinstance(tol, bool) or not isinstance(tol, int | float) or not tolerances.LEAST_VERDICT <= tol < 1:
        raise InputError(f"tol must be at least {tolerances.LEAST_VERDICT:g} and below 1, not {shown(tol)}.")


class Grader:
    """Solves on creation, and again with each point that is found above the bound. So `optimum` and `aim` may change.

    `obstacle` says why no proof is tried, if none is.
    """

    def __init__(self, problem: Problem, backend: Backend, prove: bool) -> None:
        expect_problem(problem)
        self.problem = problem
        self.backend = backend
        self.obstacle = obstacle(problem) if prove else "no proof was asked for"
        self._found: list[list[float]] = []
        self._margin = tolerances.WITNESS_MARGIN
        self._variances = self._best_variances() if problem.criterion.standardized else ()
        self.aim, self.optimum = self._solve()

    def assess(self, design: Design | None, tol: float) -> Assessment:
        """The assessment of a design in the space with weights that sum to 1, or of the optimum itself."""
        return self.measure(design, tol)[0]

    def measure(self, design: Design | None, tol: float, computed: bool = False) -> tuple[Assessment, arb]:
        """The assessment, and the design's information as a ball. A `computed` design has had to be rounded."""
        if design is not None:
            self._look_for_missed_peak(design)
        claim, attempt = self.prove(design, computed)
        reason = self.obstacle
        caveats = [*notes.on_rows_cut(self.problem)]
        if attempt.failure is not None:  # a search that fails may have missed a peak, so the witness counts for nothing
            reason = f"no proof was found: {attempt.failure}"
            caveats.append(notes.unproved_bound(double(claim.bounds.lower)))
            caveats += [notes.unproved_value()] if self.problem.criterion.largest_variance else []
            claim = claim.without_lower_bound()
            attempt = self._attempt(claim) if verdict_of(claim, tol) == "suboptimal" else Attempt()
        if attempt.proved is not None:
            claim = replace(claim, bounds=replace(claim.bounds, information=attempt.proved.information))
        elif self.optimum.frame.searched:
            caveats.append(notes.searched())
        return assessment(self.optimum, design, claim, attempt, tol, reason, caveats), claim.bounds.information

    def prove(self, design: Design | Measure | None, computed: bool = False) -> tuple[Claim, Attempt]:
        """The last claim and its attempt, after each point that refuted an earlier one went back to the solver."""
        for remaining in reversed(range(MAX_REFUTATIONS)):
            claim = self._claim(design, computed or design is None)
            attempt = self._attempt(claim)
            failure = attempt.failure
            if failure is None or failure.point is None:
                break
            check_no_pole(self.problem, failure.point)
            if not (remaining and isinstance(failure, Refuted)):
                break
            self._take_back([double(x) for x in failure.point], claim.heights)
        return claim, attempt

    def _claim(self, design: Design | Measure | None, computed: bool) -> Claim:
        if self.problem.criterion.largest_variance:
            return claim_on_variance(self.optimum, self.aim, self._margin, design, self._found)
        return claim_for(self.optimum, self.aim, self._margin, design, computed)

    def _attempt(self, claim: Claim) -> Attempt:
        if self.obstacle is not None:
            return Attempt(obstacle=self.obstacle)
        attempt = attempt_proof(claim)
        self.obstacle = attempt.obstacle
        return attempt

    def _look_for_missed_peak(self, design: Design) -> None:
        """A user's point may show a peak that the search missed."""
        points = design.support()[0]
        heights = self.optimum.heights(points)
        if heights.max() > 1 + tolerances.VERDICT:
            self._take_back(points[np.argmax(heights)].tolist(), self.optimum.heights)

    def _take_back(self, point: list[float], heights: Heights) -> None:
        if heights(np.array([point]))[0] < 1 + tolerances.VERDICT:
            self._margin *= 4  # no missed peak, but rounding
        if point not in self._found:
            self._found.append(point)
            self.aim, self.optimum = self._solve()

    def _solve(self) -> tuple[Aim, Optimum]:
        log.info("finding the optimum")
        frame = build_frame(self.problem, self._found)
        moments = None if self.problem.criterion.region is None else self._moments(frame.basis)
        precisions = [frame.basis.proof_precision, *([moments.precision] if moments else [])]
        aim = Aim(self.problem, max(precisions), moments, self._variances)
        return aim, find_optimum(Ensemble.of_local(self.problem), frame, [aim.K], self.backend)

    def _moments(self, basis: Basis) -> Moments:
        moments = moments_of(self.problem, basis, proving=self.obstacle is None)
        self.obstacle = self.obstacle or moments.obstacle
        return moments

    def _best_variances(self) -> tuple[BestVariance, ...]:
        """For each parameter of interest, the evidence from its own c-optimal design."""
        variances = []
        for column in self.problem.criterion.columns:
            single = Grader(self.problem.replace(criterion="c", c=column), self.backend, self.obstacle is None)
            claim, attempt = single.prove(None)
            if attempt.failure is not None or verdict_of(claim, tolerances.SAME_TARGET) != "optimal":
                cause = attempt.failure or "its bounds are too far apart"
                raise NumericalError(f"a best variance, which standardizing needs, is undecided: {cause}.")
            variances.append(BestVariance(claim.design, claim.witness))
            self._found += single._found
        return tuple(variances)
