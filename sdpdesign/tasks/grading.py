"""Grades designs against the optimum: solve, try the proof, and send a refuting point back to the solver."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from flint import arb

from sdpdesign import tolerances
from sdpdesign.checker.certificate import Best
from sdpdesign.checker.outcomes import NotProved, Refuted
from sdpdesign.checker.runs import Measure
from sdpdesign.conic.optimum import Optimum, find_optimum
from sdpdesign.conic.posing import bases_of
from sdpdesign.conic.programs import Backend
from sdpdesign.errors import InputError, NumericalError, shown
from sdpdesign.frame.basis import Basis
from sdpdesign.frame.ensembles import blamed_on, frame_for
from sdpdesign.frame.grid import check_no_pole
from sdpdesign.problem.design import Design
from sdpdesign.problem.formulas import double
from sdpdesign.problem.problem import Problem, expect_problem
from sdpdesign.problem.uncertain.ensemble import Ensemble, Scenario
from sdpdesign.progress import counting, log
from sdpdesign.proofs.claims import Claim, Heights, claim_for
from sdpdesign.proofs.documents import Attempt, attempt_proof, obstacle
from sdpdesign.proofs.targets import Aim, Aims, LocalBest
from sdpdesign.proofs.variances import claim_on_variance
from sdpdesign.results.assessment import Assessment
from sdpdesign.tasks import notes
from sdpdesign.tasks.assessment import assessment, value_of_runs, verdict_of
from sdpdesign.tasks.efficiencies import with_claimed, with_screened
from sdpdesign.tasks.obedience import within_limits

MAX_REFUTATIONS = 12  # points that the proof search may send back to the solver


def check_tol(tol: object) -> None:
    if isinstance(tol, bool) or not isinstance(tol, int | float) or not tolerances.LEAST_VERDICT <= tol < 1:
        raise InputError(f"tol must be at least {tolerances.LEAST_VERDICT:g} and below 1, not {shown(tol)}.")


class Grader:
    """Solves on creation, and again with each point that is found above the bound. So `optimum` and `aims` may change.

    It grades against an `ensemble`, by default the problem's own scenarios. With `worst` it also finds the design's
    efficiency in each of them. `obstacle` says why no proof is tried, if none is. `found` are the points above a bound.

    The graders for a box and for a continuous prior choose the ensemble, and allow for what it leaves out.
    """

    aims: Aims
    optimum: Optimum

    def __init__(
        self,
        problem: Problem,
        backend: Backend,
        prove: bool,
        ensemble: Ensemble | None = None,
        *,
        worst: bool = True,
        found: Sequence[list[float]] = (),
    ) -> None:
        expect_problem(problem)
        problem.limits.check_sized()
        uncertainty = problem.uncertainty
        self.problem = problem
        self.backend = backend
        self.obstacle = self._obstacle() if prove else "no proof was asked for"
        self.attempts: list[Attempt] = []  # one for each design that was measured
        self._worst = worst and uncertainty is not None
        self._bests: dict[Hashable, LocalBest] = {}
        self.found = list(found)
        self._margin = tolerances.WITNESS_MARGIN
        self._stand_on(ensemble or (Ensemble.of_local(problem) if uncertainty is None else uncertainty.ensemble()))

    @property
    def aim(self) -> Aim:
        """Of a local problem."""
        return self.aims.each[0]

    def assess(self, design: Design | None, tol: float) -> Assessment:
        """The assessment of a design in the space with weights that sum to 1, or of the optimum itself."""
        return self.measure(design, tol)[0]

    def measure(self, design: Design | None, tol: float, computed: bool = False) -> tuple[Assessment, arb]:
        """The assessment, and the design's information as a ball. A `computed` design has had to be rounded."""
        caveats = [*notes.on_rows_cut(self.problem)]
        if design is not None:
            design, changes = within_limits(self.problem, design)
            caveats += changes
            self._look_for_missed_peak(design)
        claim, attempt = self.prove(design, computed)
        reason = attempt.obstacle
        if attempt.failure is not None:  # a search that fails may have missed a peak, so the witness counts for nothing
            reason = f"no proof was found: {attempt.failure}"
            caveats.append(notes.unproved_bound(double(claim.bounds.lower)))
            caveats += [notes.unproved_value()] if self.problem.criterion.largest_variance else []
            claim = claim.without_lower_bound()
            attempt = self._attempt(claim) if verdict_of(claim, tol) == "suboptimal" else Attempt()
        if attempt.proved is not None:
            claim = replace(claim, bounds=replace(claim.bounds, information=attempt.proved.information))
        self.attempts.append(attempt)
        result = assessment(self.optimum, design, claim, attempt, tol, reason, caveats)
        return self._finished(result, claim), claim.bounds.information

    def prove(self, design: Design | Measure | None, computed: bool = False) -> tuple[Claim, Attempt]:
        """The last claim and its attempt, after each point that refuted an earlier one went back to the solver."""
        for remaining in reversed(range(MAX_REFUTATIONS)):
            claim, attempt = self._proof_of(self._claim(design, computed))
            if attempt.failure is None:
                break
            self._check_no_pole(attempt.failure)
            if not (remaining and self._learn_from(attempt.failure, claim.heights)):
                break
        return claim, attempt

    def figures_of_runs(self, plan: Design, efficiency: float) -> tuple[float, float]:
        """The `value` of just these whole runs, with the earlier ones, and their efficiency.

        That is the search's, unless balls find less for a singular plan: doubles take two close points for one.
        """
        self.refined_for(plan)
        value, information = value_of_runs(self.optimum, self.aims, plan)
        if len(self.optimum.search.completion(plan.support()[0])):
            share = information / self._claim(None, False).bounds.information
            efficiency = float(share) if share < efficiency * (1 - tolerances.VERDICT) else efficiency
        return value, efficiency

    def refined_for(self, plan: Design) -> bool:
        """Whether the ensemble, and with it `optimum`, had to change to do this plan justice."""
        return False

    def best(self) -> LocalBest:
        """The evidence on a local problem's optimum."""
        return self._evidence(*self.prove(None))

    def best_in(self, index: int) -> LocalBest:
        """The same for one scenario alone. It is left to the checker, unless that has doubted it before."""
        scenario = self.ensemble.scenarios[index]
        if (key := scenario.key) not in self._bests:
            with blamed_on(scenario):
                self._bests[key] = Grader(scenario.problem, self.backend, prove=index in self._doubted).best()
        return self._bests[key]

    def _evidence(self, claim: Claim, attempt: Attempt) -> LocalBest:
        if attempt.failure is not None:
            raise NumericalError(f"a scenario's own optimum is undecided: {attempt.failure}.")
        [Z], prices, allowance = claim.dual
        evidence = Best(claim.design, Z, prices, self.aim.H)
        return LocalBest(evidence, allowance, claim.bounds.precision, self.optimum.log_information, self.aim.variances)

    def _first_bests(self) -> list[LocalBest]:
        """Only `maximin` cannot do without them."""
        if self.ensemble.robust == "maximin":
            return self._all_bests()
        with suppress(NumericalError):
            if self._worst and len(self.ensemble.scenarios) <= tolerances.MAX_PROVED_WORST:
                return self._all_bests()
        return []

    def _all_bests(self) -> list[LocalBest]:
        bests = []
        with counting("solving each scenario alone", len(self.ensemble.scenarios), 0) as advance:
            for index in range(len(self.ensemble.scenarios)):
                bests.append(self.best_in(index))
                advance(1)
        return bests

    def _finished(self, result: Assessment, claim: Claim) -> Assessment:
        """With what is said of the scenarios."""
        if not self._worst:
            return result
        if claim.bounds.local:
            return with_claimed(result, claim)
        return with_screened(result, self.optimum, self.best_in)

    def _claim(self, design: Design | Measure | None, computed: bool) -> Claim:
        if self.problem.criterion.largest_variance:
            return claim_on_variance(self.optimum, self.aims, self._margin, design, self.found)
        return claim_for(self.optimum, self.aims, self._margin, design, computed)

    def _obstacle(self) -> str | None:
        return obstacle(self.problem)

    def _proof_of(self, claim: Claim) -> tuple[Claim, Attempt]:
        """The claim about the problem, from one about the ensemble, and its attempt."""
        return claim, self._attempt(claim)

    def _attempt(self, claim: Claim) -> Attempt:
        if self.obstacle is not None:
            return Attempt(obstacle=self.obstacle)
        attempt = attempt_proof(claim, self.attempts[-1].proved if self.attempts else None)
        self.obstacle = attempt.obstacle
        return attempt

    def _check_no_pole(self, failure: NotProved) -> None:
        for scenario in self.ensemble.scenarios if failure.point is not None else ():
            with blamed_on(scenario):
                check_no_pole(scenario.problem, failure.point or ())

    def _learn_from(self, failure: NotProved, heights: Heights) -> bool:
        """Whether another attempt may fare better."""
        if failure.part is not None:
            return self._doubt(failure.part)
        if failure.point is None or not isinstance(failure, Refuted):
            return False
        self._take_back([double(x) for x in failure.point], heights)
        return True

    def _doubt(self, index: int) -> bool:
        """The optima from this scenario on are found again, each with a proof of its own. Else they are left out."""
        if not self.aims.bests:
            return False
        if index not in self._doubted:
            self._doubted.update(range(index, len(self.ensemble.scenarios)))
            for scenario in self.ensemble.scenarios[index:]:
                self._bests.pop(scenario.key, None)
            with suppress(NumericalError):
                self.aims, self.optimum = self._solve(self._all_bests())
                return True
        if self.ensemble.robust != "maximin":
            self.aims = replace(self.aims, bests=())
        return not self.aims.bests

    def _look_for_missed_peak(self, design: Design) -> None:
        """A user's point may show a peak that the search missed. Only a point at its cap may rise above the rest."""
        points = design.support()[0]
        heights = self.optimum.heights(points)
        if heights.max() > 1 + tolerances.VERDICT and self.problem.limits.max_repeats is None:
            self._take_back(points[np.argmax(heights)].tolist(), self.optimum.heights)

    def _take_back(self, point: list[float], heights: Heights) -> None:
        if heights(np.array([point]))[0] < 1 + tolerances.VERDICT:
            self._margin *= 4  # no missed peak, but rounding
        if point not in self.found:
            self.found.append(point)
            self.aims, self.optimum = self._solve(self.aims.bests)

    def _stand_on(self, ensemble: Ensemble) -> None:
        self.ensemble = ensemble
        self._doubted: set[int] = set()
        self._variances: dict[int, tuple[LocalBest, ...]] = {}
        self.aims, self.optimum = self._solve(self._first_bests())

    def _solve(self, bests: Sequence[LocalBest]) -> tuple[Aims, Optimum]:
        for index, scenario in enumerate(self.ensemble.scenarios):
            if scenario.problem.criterion.standardized and index not in self._variances:
                self._variances[index] = bests[index].variances if bests else self._best_variances(scenario)
        log.info("finding the optimum")
        frame = frame_for(self.ensemble, self.found)
        each = [self._aim(index, basis) for index, basis in enumerate(bases_of(frame))]
        references = [best.log_information for best in bests] if self.ensemble.robust == "maximin" else []
        optimum = find_optimum(self.ensemble, frame, [aim.K for aim in each], self.backend, references)
        return Aims(self.problem, self.ensemble, each, bests), optimum

    def _aim(self, index: int, basis: Basis) -> Aim:
        scenario = self.ensemble.scenarios[index]
        if scenario.problem.criterion.region is None:
            return Aim(scenario.problem, basis.proof_precision, None, self._variances.get(index, ()))
        from sdpdesign.frame.moments import moments_of  # on use, so that any other criterion starts quickly

        with blamed_on(scenario):
            moments = moments_of(scenario.problem, basis, proving=self.obstacle is None)
        self.obstacle = self.obstacle or moments.obstacle
        return Aim(scenario.problem, max(basis.proof_precision, moments.precision), moments)

    def _best_variances(self, scenario: Scenario) -> tuple[LocalBest, ...]:
        """For each parameter of interest, the evidence from its own c-optimal design under the same limits."""
        variances = []
        for column in scenario.problem.criterion.columns:
            with blamed_on(scenario):
                single = Grader(scenario.problem.replace(criterion="c", c=column), self.backend, self.obstacle is None)
                claim, attempt = single.prove(None)
            if attempt.failure is not None or verdict_of(claim, tolerances.SAME_TARGET) != "optimal":
                cause = attempt.failure or "its bounds are too far apart"
                raise NumericalError(f"a best variance, which standardizing needs, is undecided: {cause}.")
            variances.append(single._evidence(claim, attempt))
            self.found += single.found
        return tuple(variances)
