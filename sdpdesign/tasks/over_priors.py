"""Grades designs by an average over a continuous prior, with a quadrature rule that is refined until that settles.

The error of a rule is estimated by the change from the one before, which overstates it wherever Gauss's rules converge.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from flint import arb, fmpq

from sdpdesign import tolerances
from sdpdesign.conic.optimum import Optimum
from sdpdesign.conic.polish import Iterate
from sdpdesign.conic.programs import Backend
from sdpdesign.problem.design import Design
from sdpdesign.problem.problem import Problem
from sdpdesign.progress import log
from sdpdesign.proofs.claims import Claim, outwards
from sdpdesign.proofs.documents import Attempt
from sdpdesign.results.assessment import Assessment, Quadrature
from sdpdesign.tasks.efficiencies import with_surveyed, worst_cases
from sdpdesign.tasks.grading import Grader
from sdpdesign.tasks.obedience import within_limits
from sdpdesign.tasks.worst_case.survey import Survey

RULES_KEPT = 2  # coarser ones. Two changes are less likely than one to be small by chance.
SMALL_MODEL = 6  # parameters. A larger one gets fewer nodes, in proportion.
MAX_ERROR = 100.0  # of a logarithm: it leaves no bound
MAX_SURVEYED = 20  # cases. Of more, `worst` is sought only in those with the worst nodes.
EARLIER_CHANGE = 0.25  # the weight of the earlier of those changes, for quasi-random nodes


class Errors(NamedTuple):
    """Estimates, for the logarithms of a design's pooled information and of its efficiency."""

    information: float
    efficiency: float


class PriorGrader(Grader):
    """For `bayes` and `variance`. Its ensemble is the finest rule so far."""

    def __init__(self, problem: Problem, backend: Backend, prove: bool, tol: float) -> None:
        assert problem.uncertainty is not None
        problem.limits.check_sized()
        self._uncertainty = problem.uncertainty
        self._settled = min(tolerances.QUADRATURE, tol / 4)
        self._tol = tol
        self._level = 0
        self._coarser: list[Optimum] = []
        self._graded: Design | None = None
        with self._uncertainty.explaining():
            self._survey = Survey(self._uncertainty, backend)
            super().__init__(problem, backend, prove, self._uncertainty.ensemble(0), worst=False)
        self._refine(None)

    def measure(self, design: Design | None, tol: float, computed: bool = False) -> tuple[Assessment, arb]:
        self._graded = None if design is None else within_limits(self.problem, design)[0]
        self._refine(self._graded)
        return super().measure(design, tol, computed)

    def refined_for(self, plan: Design) -> bool:
        return self._refine(plan)

    def _refine(self, design: Design | None) -> bool:
        """Until the value of this design, or of the optimum, settles or the rule is too large. Whether it changed."""
        first = self._level
        while not self._is_settled(design) and self._has_finer_rule():
            self._level += 1
            log.info(f"refining the quadrature to {self._uncertainty.size(self._level):,} nodes")
            self._coarser = [self.optimum, *self._coarser][:RULES_KEPT]
            with self._uncertainty.explaining():
                self._stand_on(self._uncertainty.ensemble(self._level))
        return self._level > first

    def _is_settled(self, design: Design | None) -> bool:
        """Quasi-random nodes would never settle the value so far. For them it is enough that the efficiency does."""
        errors = self._errors(design)
        if self._uncertainty.sampled and len(self._coarser) == RULES_KEPT:
            return errors.efficiency <= self._tol / 2 and errors.information <= tolerances.UNSETTLED / 10
        return errors.information <= self._settled

    def _has_finer_rule(self) -> bool:
        """The second rule is always taken, since one alone says nothing of its error."""
        finer = self._level + 1
        if finer >= self._uncertainty.levels:
            return False
        most = tolerances.MAX_NODES * min(1, SMALL_MODEL / self.aims.size)
        return finer == 1 or self._uncertainty.size(finer) <= most

    def _errors(self, design: Design | None) -> Errors:
        if not self._coarser:
            return Errors(math.inf, math.inf)
        design = design or self.optimum.design
        optima = [self.optimum, *self._coarser]
        informations = [_log_information(optimum, design) for optimum in optima]
        efficiencies = [own - optimum.log_information for own, optimum in zip(informations, optima, strict=True)]
        return Errors(self._change(informations), self._change(efficiencies))

    def _change(self, logs: list[float]) -> float:
        """The finest rule comes first. A design with no information in it has none in the prior."""
        if logs[0] == -math.inf:
            return 0.0
        last, *earlier = (abs(logs[0] - coarser) for coarser in logs[1:])
        return max([last, *(EARLIER_CHANGE * change for change in earlier if self._uncertainty.sampled)])

    def _proof_of(self, claim: Claim) -> tuple[Claim, Attempt]:
        """There is none. The bounds are widened by the estimated error."""
        bounds, margin = claim.bounds, arb(min(self._errors(self._graded).efficiency, MAX_ERROR)).exp()
        lower, upper = outwards((bounds.lower / margin).lower(), (bounds.upper * margin).upper())
        return replace(claim, bounds=replace(bounds, lower=lower, upper=min(upper, fmpq(1)))), self._attempt(claim)

    def _finished(self, result: Assessment, claim: Claim) -> Assessment:
        errors, nodes = self._errors(self._graded), len(self.ensemble.scenarios)
        scale = 1.0 if self._uncertainty.robust == "bayes" or not errors.information else result.value
        error = max(errors.information, tolerances.NEWTON) * scale
        result = replace(result, quadrature=Quadrature(nodes, float(f"{error:.2g}")))
        if result.verdict == "undecided" and errors.efficiency > self._settled:
            result = replace(result, reason=_unsettled(nodes, errors.efficiency))
        if errors.information > tolerances.UNSETTLED:
            result = replace(result, notes=(*result.notes, UNSETTLED))
        return self._with_worst(result, claim) if self._uncertainty.bounded else result

    def _with_worst(self, result: Assessment, claim: Claim) -> Assessment:
        is_large = len(self._uncertainty.cases) > MAX_SURVEYED
        cases = worst_cases(result.design, self.optimum, self.best_in) if is_large else None
        return with_surveyed(result, self._survey, claim.design, cases)


UNSETTLED = (
    "The average over the prior has not settled, and may be infinite: rare values can decide it. "
    "Narrow the prior, or give a table of draws from it."
)


def _unsettled(nodes: int, error: float) -> str:
    return (
        f"the quadrature, at {nodes:,} nodes, leaves the efficiency uncertain by {error:.1e}; "
        "a larger tol, or a table of draws as the prior, would decide it"
    )


def _log_information(optimum: Optimum, design: Design) -> float:
    """By that optimum's rule."""
    information = optimum.search.measure(Iterate(*design.support(), optimum.search.Z))
    return math.log(information) + optimum.log_unit if information > 0 else -math.inf
