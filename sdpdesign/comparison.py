"""`compare`: two independent answers, side by side."""

from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

import numpy as np

from sdpdesign import proof, tolerances
from sdpdesign.assessment import against
from sdpdesign.chebyshev import asymptotics
from sdpdesign.chebyshev.candidates import NEGATIVE_WEIGHT
from sdpdesign.chebyshev.counterexample import remark_2_4
from sdpdesign.chebyshev.system import NO_POLYNOMIAL, System
from sdpdesign.conic.programs import Backend
from sdpdesign.errors import InputError, SdpDesignError
from sdpdesign.optimum import Optimum, check_tol
from sdpdesign.precision import exclusive
from sdpdesign.problem.design import Design
from sdpdesign.problem.formulas import literal
from sdpdesign.problem.problem import Problem
from sdpdesign.progress import log
from sdpdesign.results.assessment import Assessment
from sdpdesign.results.comparison import Comparison, Conditions, Distance, Polynomial
from sdpdesign.results.conditions import Lemma21, Lemma22, Lemma23, SystemCondition, WeightCondition

VERDICTS = {"optimal": "coincides", "suboptimal": "differs", "undecided": "undecided"}


@exclusive
def compare(
    problem: Problem,
    *,
    tol: float = tolerances.VERDICT,
    solver: str = "clarabel",
    method: str = "lp",
    prove: bool = True,
) -> Comparison:
    """Whether the Chebyshev candidate is E- or c-optimal, and which of the paper's conditions hold."""
    check_tol(tol)
    check_comparable(problem)
    optimum = Optimum(problem, Backend(solver, method), prove)
    best = optimum.assess(None, tol)
    if len(problem.space.factors) > 1:
        unknown = "unknown", "numerical", "a Chebyshev system has one factor"
        systems = SystemCondition(*unknown), SystemCondition(*unknown)
        conditions = Conditions(*systems, WeightCondition(*unknown), Lemma21(*unknown), Lemma22(*unknown), ())
        return Comparison("no_candidate", "proved", best, None, conditions, unknown[2])
    log.info("building the Chebyshev candidate")
    system = System(problem, frame=optimum.frame, K=optimum.K)
    verdict, rigor, reason, candidate = judge(system, optimum, tol)
    log.info("testing the paper's conditions")
    conditions = _conditions(system, optimum)
    if verdict == "differs" and candidate is not None and best.criterion == "E":
        reason = f"Lemma 2.2 {conditions.lemma_2_2.status}: {conditions.lemma_2_2.reason}"
    distance = Distance(*asymptotics.distance(best.design, candidate.design)) if candidate else None
    return Comparison(
        verdict, rigor, best, candidate, conditions, reason, distance, _polynomial(system), _limit(optimum, tol)
    )


def check_comparable(problem: Problem) -> None:
    if isinstance(problem, Problem) and problem.criterion.name not in ("E", "c"):
        raise InputError(
            f"the Chebyshev candidates are for the criteria E and c, not {problem.criterion.name}. Use solve."
        )


def judge(system: System, optimum: Optimum, tol: float) -> tuple[str, str, str | None, Assessment | None]:
    """The verdict, its rigor, its reason and the candidate's assessment. It goes by efficiency."""
    if system.alternation is None:
        strict = system.chebyshev_system()
        if strict.status == "fails":
            return "no_candidate", strict.rigor, "the regressors are no Chebyshev system", None
        return "undecided", "numerical", NO_POLYNOMIAL, None
    why, design = system.screen(tol, system.problem.criterion.c).why, system.candidate()
    if design is None:
        return "differs" if why == NEGATIVE_WEIGHT else "undecided", system.weights_nonnegative().rigor, why, None
    candidate = replace(against(optimum, design, tol), better=None, repaired=None)
    verdict = VERDICTS[candidate.verdict]
    return verdict, candidate.rigor, {"differs": why or None, "undecided": candidate.reason}.get(verdict), candidate


def _conditions(system: System, optimum: Optimum) -> Conditions:
    problem = system.problem
    simple = Lemma21("unknown", "numerical", "the criterion is not E")
    indices = range(1, len(problem.model.parameters) + 1)
    family = problem.model.family
    amplitudes = indices[len(family.h) :: 2] if family and _has_limit(problem) and problem.space.intervals else ()
    return Conditions(
        system.chebyshev_system(),
        system.weak_chebyshev_system(),
        system.weights_nonnegative(),
        system.lemma_2_1(optimum.design) if problem.criterion.name == "E" else simple,
        system.lemma_2_2(),
        tuple(_lemma_2_3(system, j, optimum.backend) for j in indices if system.alternation is not None),
        asymptotics.lemma_3_3(problem) if family and family.b else None,
        tuple(filter(None, (remark_2_4(problem, j) for j in amplitudes))),
    )


def _lemma_2_3(system: System, j: int, backend: Backend) -> Lemma23:
    """With the conic side's word on the candidate, where the Chebyshev side has none."""
    lemma = system.lemma_2_3(j)
    if lemma.candidate_optimal is not None:
        return lemma
    unit = np.eye(len(system.problem.model.parameters), dtype=int)[j - 1]
    optimum = Optimum(system.problem.replace(c=unit), backend, prove=False)
    verdict = optimum.assess(system.candidate(unit), tolerances.VERDICT).verdict
    return replace(lemma, candidate_optimal={"optimal": True, "suboptimal": False}.get(verdict))


def _polynomial(system: System) -> Polynomial | None:
    if system.alternation is None:
        return None
    digits = proof.decimals(system.alternation.coefficients, system.frame.basis.lost_bits).entries()
    return Polynomial(system.points(), system.coefficients(), tuple(Decimal(literal(x)) for x in digits))


def _has_limit(problem: Problem) -> bool:
    return problem.model.family is not None and len(problem.model.family.b) > 1


def _limit(optimum: Optimum, tol: float) -> Assessment | None:
    """The limiting design in the user's model. There is none if, say, the mean of b lies in the space."""
    design: Design | None = None
    with suppress(SdpDesignError):
        design = asymptotics.limiting_design(optimum.problem) if _has_limit(optimum.problem) else None
    return optimum.assess(design, tol) if design else None
