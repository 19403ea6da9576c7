"""`compare`: two independent answers, side by side."""

from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

import numpy as np
from flint import arb, ctx

from sdpdesign import tolerances
from sdpdesign.chebyshev import asymptotics
from sdpdesign.chebyshev.counterexample import counterexample
from sdpdesign.chebyshev.system import NO_POLYNOMIAL, Scales, System
from sdpdesign.conic.programs import Backend
from sdpdesign.errors import InputError, SdpDesignError, known_keywords
from sdpdesign.frame.information import decimals
from sdpdesign.precision import exclusive
from sdpdesign.problem.design import Design
from sdpdesign.problem.problem import Problem, expect_local
from sdpdesign.problem.writing import literal
from sdpdesign.progress import log
from sdpdesign.results.assessment import Assessment
from sdpdesign.results.comparison import Comparison, Conditions, Distance, Polynomial
from sdpdesign.results.conditions import Lemma21, Lemma22, Lemma23, SystemCondition, WeightCondition
from sdpdesign.tasks.certify import with_cost_in_runs
from sdpdesign.tasks.grading import Grader, check_tol

VERDICTS = {"optimal": "coincides", "suboptimal": "differs", "undecided": "undecided"}
NOT_ENCLOSED = "the candidate as printed is proved optimal, but the true Chebyshev points could not be enclosed"


@known_keywords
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
    expect_local(problem, "compare")
    check_comparable(problem)
    grader = Grader(problem, Backend(solver, method), prove)
    best = grader.assess(None, tol)
    if len(problem.space.factors) > 1:
        return _without_candidate(best.labelled())
    log.info("building the Chebyshev candidate")
    system = System(problem, frame=grader.optimum.frame, scales=scales_of(grader, best))
    verdict, rigor, reason, candidate = judge(system, grader, tol)
    log.info("testing the paper's conditions")
    conditions = _conditions(system, grader)
    if verdict == "differs" and candidate is not None and best.criterion == "E" and candidate.verdict == "suboptimal":
        reason = f"Lemma 2.2 {conditions.lemma_2_2.status}: {conditions.lemma_2_2.reason}"
    distance = Distance(*asymptotics.distance(best.design, candidate.design)) if candidate else None
    return Comparison(
        verdict, rigor, best, candidate, conditions, reason, distance, _polynomial(system), _limit(grader, tol)
    )


def check_comparable(problem: Problem) -> None:
    if not isinstance(problem, Problem):
        return
    if problem.criterion.name not in ("E", "c"):
        raise InputError(
            f"the Chebyshev candidates are for the criteria E and c, not {problem.criterion.name}. Use solve."
        )
    space = problem.space
    if len(space.factors) == 1 and space.labels:
        raise InputError(f"a Chebyshev design needs a factor with numbers, and {space} has text levels. Use solve.")
    if len(space.factors) == 1 and space.constraints is not None:
        raise InputError(
            "a Chebyshev design needs a whole interval, which constraints may cut.\n"
            "Give the allowed interval or values as the space, or use solve."
        )


def judge(system: System, grader: Grader, tol: float) -> tuple[str, str, str | None, Assessment | None]:
    """The verdict, its rigor, its reason and the candidate's assessment. It goes by efficiency."""
    if system.alternation is None:
        strict = system.chebyshev_system()
        if strict.status == "fails":
            return "no_candidate", strict.rigor, "the regressors are no Chebyshev system", None
        return "undecided", "numerical", NO_POLYNOMIAL, None
    why, design = system.screen(tol, system.problem.criterion.c).why, system.candidate()
    if design is None:
        weights = system.weights_nonnegative()
        return (
            ("differs", weights.rigor, why, None)
            if weights.status == "fails"
            else ("undecided", "numerical", why, None)
        )
    candidate, information = grader.measure(design, tol, computed=True)
    if candidate.verdict == "suboptimal" and information.is_finite():
        candidate = with_cost_in_runs(candidate)
    verdict, rigor = _unrounded_verdict(system, candidate, information, tol)
    if verdict != VERDICTS[candidate.verdict]:
        return verdict, rigor, f"rounded to doubles, the candidate would be {candidate.verdict}", candidate
    if verdict == "coincides" and rigor != candidate.rigor:
        return verdict, rigor, NOT_ENCLOSED, candidate
    return verdict, rigor, {"differs": why or None, "undecided": candidate.reason}.get(verdict), candidate


def _unrounded_verdict(system: System, candidate: Assessment, information: arb, tol: float) -> tuple[str, str]:
    """The assessment is of the candidate in doubles. The true one's efficiency is that, times a ratio near 1."""
    bounds = [arb(repr(bound)) for bound in (candidate.efficiency.lower, candidate.efficiency.upper)]
    for enclosed in (True, False) if candidate.rigor == "proved" else (False,):
        gain = system.candidate_information(enclosed) / information
        lower, upper = (bound * (gain if enclosed else gain.mid()) for bound in bounds)
        if lower >= 1 - tol or upper < 1 - tol:
            return "coincides" if lower >= 1 - tol else "differs", "proved" if enclosed else "numerical"
    return VERDICTS[candidate.verdict], candidate.rigor if candidate.verdict == "undecided" else "numerical"


def scales_of(grader: Grader, best: Assessment) -> Scales | None:
    """For a standardized criterion. The optimum's certificate covers the best variances."""
    with ctx.workprec(grader.aim.precision):
        scales = grader.aim.scales()
    return None if scales is None else Scales(scales, best.rigor == "proved")


def _without_candidate(best: Assessment) -> Comparison:
    """For a space of several factors."""
    reason = "a Chebyshev system has one factor"
    unknown = "unknown", "numerical", reason
    system = SystemCondition(*unknown)
    conditions = Conditions(system, system, WeightCondition(*unknown), Lemma21(*unknown), Lemma22(*unknown), ())
    return Comparison("no_candidate", "proved", best, None, conditions, reason)


def _conditions(system: System, grader: Grader) -> Conditions:
    problem = system.problem
    simple = Lemma21("unknown", "numerical", "the criterion is not E")
    indices = range(1, len(problem.model.parameters) + 1)
    family = problem.model.family
    amplitudes = indices[len(family.h) :: 2] if family and _has_limit(problem) and problem.space.intervals else ()
    return Conditions(
        system.chebyshev_system(),
        system.weak_chebyshev_system(),
        system.weights_nonnegative(),
        system.lemma_2_1(grader.optimum.design) if problem.criterion.name == "E" else simple,
        system.lemma_2_2(),
        tuple(_lemma_2_3(system, j, grader.backend) for j in indices if system.alternation is not None),
        asymptotics.lemma_3_3(problem) if family and family.b else None,
        tuple(filter(None, (counterexample(system, j) for j in amplitudes))),
    )


def _lemma_2_3(system: System, j: int, backend: Backend) -> Lemma23:
    """With the conic side's word on the candidate, where the Chebyshev side has none."""
    lemma = system.lemma_2_3(j)
    if lemma.candidate_optimal is not None:
        return lemma
    unit = np.eye(len(system.problem.model.parameters), dtype=int)[j - 1]
    grader = Grader(system.problem.replace(c=unit), backend, prove=False)
    verdict = grader.measure(system.candidate(unit), tolerances.VERDICT, computed=True)[0].verdict
    return replace(lemma, candidate_optimal={"optimal": True, "suboptimal": False}.get(verdict))


def _polynomial(system: System) -> Polynomial | None:
    if system.alternation is None:
        return None
    digits = decimals(system.alternation.coefficients, system.frame.local_basis.lost_bits).entries()
    return Polynomial(system.points(), system.coefficients(), tuple(Decimal(literal(x)) for x in digits))


def _has_limit(problem: Problem) -> bool:
    return problem.model.family is not None and len(problem.model.family.b) > 1


def _limit(grader: Grader, tol: float) -> Assessment | None:
    """The limiting design in the user's model. There is none if, say, the mean of b lies in the space."""
    design: Design | None = None
    with suppress(SdpDesignError):
        design = asymptotics.limiting_design(grader.problem) if _has_limit(grader.problem) else None
    return grader.assess(design, tol) if design else None
