"""Adds a plan of whole runs to an assessment, and grades plans against the best one of their size."""

import math
from collections.abc import Sequence
from dataclasses import replace

from sdpdesign import tolerances
from sdpdesign.checker.certificate import Claim
from sdpdesign.checker.outcomes import NotProved
from sdpdesign.plans.exchange import efficiency_of, whole_runs
from sdpdesign.plans.tree.branching import Branching, branched
from sdpdesign.plans.tree.posing import candidates_of
from sdpdesign.problem.design import Design
from sdpdesign.problem.formulas import double
from sdpdesign.problem.problem import Problem
from sdpdesign.proofs.trees import prove_plans
from sdpdesign.results.assessment import Assessment, ExactDesign, OfItsSize
from sdpdesign.tasks import notes
from sdpdesign.tasks.assessment import rows_in_table
from sdpdesign.tasks.grading import Grader

MAX_REFINEMENTS = 4  # of the values that stand for a continuous prior, each with a new search
SEARCH_SHARE = 0.2  # of the time, where a tree can use the rest: on so few candidates a search is soon done


def with_best_plan(result: Assessment, grader: Grader, tol: float, seconds: float | None) -> Assessment:
    """For `solve`: a plan of the problem's size, if it has one."""
    limits = grader.problem.limits
    return _planned(result, grader, limits.runs, None, tol, seconds) if limits.sized else result


def with_rival_plan(result: Assessment, grader: Grader, tol: float, seconds: float | None) -> Assessment:
    """For `certify`: a plan of the problem's size, or else one to replace the user's own if that is suboptimal."""
    design, limits = result.design, grader.problem.limits
    if design.counts is None:
        return with_best_plan(result, grader, tol, seconds)
    runs, planned = limits.runs, sum(design.counts)
    if not limits.sized:
        if result.verdict != "suboptimal":
            return replace(result, of_its_size=_as_a_design(result, tol))
        runs = max(planned, len(grader.optimum.design.points)) if result.repaired else planned
    if runs != planned and limits.budget is None:
        return replace(_planned(result, grader, runs, None, tol, seconds), of_its_size=_as_a_design(result, tol))
    result = _planned(result, grader, runs, design, tol, seconds)
    if result.of_its_size is not None and result.of_its_size.upper >= 1 - tolerances.LEAST_VERDICT:
        note = notes.no_better_plan(planned, bool(result.of_its_size.proved_best))
        return replace(result, notes=(note, *result.notes))
    return result


def found_plan(grader: Grader, runs: int | None, start: Design | None, seconds: float | None) -> ExactDesign:
    """By the search alone, and no worse than `start`. It is not yet graded."""
    exact = whole_runs(grader.optimum, runs, start, seconds)
    for _ in range(MAX_REFINEMENTS):
        if not grader.refined_for(exact.design):
            break
        exact = whole_runs(grader.optimum, runs, exact.design)
    efficiency = exact.efficiency
    if _is_continuous(grader.problem):  # the search may have stood on an ensemble that flattered the plan
        grader.refined_for(exact.design)
        efficiency = efficiency_of(grader.optimum, runs, exact.design)
    if grader.problem.criterion.largest_variance:
        value = grader.aims.size / efficiency
    else:
        value, efficiency = grader.figures_of_runs(exact.design, efficiency)
    return replace(exact, efficiency=efficiency, value=value, rows=rows_in_table(grader.problem, exact.design))


def _planned(
    result: Assessment, grader: Grader, runs: int | None, own: Design | None, tol: float, seconds: float | None
) -> Assessment:
    """With `exact`, and with a grade for the user's `own` plan, which has the same size."""
    branchable = _is_within_theorem(grader.problem) and bool(candidates_of(grader.problem.space))
    exact = found_plan(grader, runs, own, seconds * SEARCH_SHARE if seconds and branchable else seconds)
    reach, tree = _reach(result, grader), None
    is_settled = exact.efficiency * reach >= 1 - tol / 2 and result.efficiency.lower > 0  # by the certificate's bound
    if branchable and not is_settled:
        tree = branched(grader.optimum, exact.design, tol, (seconds or 0) * (1 - SEARCH_SHARE))
        if tree.value > tree.log_information(exact.design) + tolerances.NOISE:
            exact = found_plan(grader, runs, tree.design, None)
        result = result if tree.closed else replace(result, notes=(*result.notes, _left_open(tree)))
    lower = exact.efficiency * reach
    lower = lower if tree is None else max(lower, math.exp(min(tree.log_information(exact.design) - tree.bound, 0)))
    graded = replace(exact, of_its_size=OfItsSize(lower, 1.0, "numerical", False))
    result = replace(result, exact=graded, of_its_size=_beside(result, exact.efficiency, lower, tol) if own else None)
    return _with_proof(result, grader, [*([own] if own else []), exact.design], tree, tol)


def _is_continuous(problem: Problem) -> bool:
    return problem.uncertainty is not None and problem.uncertainty.kind != "finite"


def _is_within_theorem(problem: Problem) -> bool:
    return not (_is_continuous(problem) or problem.criterion.largest_variance)


def _reach(result: Assessment, grader: Grader) -> float:
    """A lower bound on the efficiency of the optimum that was found, against which a plan's is measured."""
    if result.repaired is not None:
        return _reach(result.repaired, grader)
    return min(1 - max(grader.optimum.search.gap, 0), result.efficiency.lower / result.efficiency.upper)


def _as_a_design(result: Assessment, tol: float) -> OfItsSize:
    """The best plan is no better than the best design. A certificate may have had to complete a singular one."""
    certified = [] if result.certificate is None else result.certificate["design"]["points"]
    proved = len(certified) == len(result.design.support()[0])
    lower = result.efficiency.lower
    return OfItsSize(lower, 1.0, "proved" if proved else "numerical", proved and lower >= 1 - tol)


def _beside(result: Assessment, rival: float, lower: float, tol: float) -> OfItsSize:
    """The user's plan, beside one with the efficiency `rival` that has at least `lower` against the best."""
    lower *= min(1, result.efficiency.lower / rival)
    upper = result.efficiency.upper / rival
    if upper < 1 - tolerances.LEAST_VERDICT:
        return OfItsSize(lower, upper, "numerical", False)
    if lower > result.efficiency.lower + tolerances.LEAST_VERDICT:
        return OfItsSize(lower, 1.0, "numerical", False)
    return _as_a_design(result, tol)


def _with_proof(
    result: Assessment, grader: Grader, plans: Sequence[Design], tree: Branching | None, tol: float
) -> Assessment:
    """The last of the plans is `exact`, and any before it the user's. A proved grade replaces the numerical one."""
    attempt = next((each for each in grader.attempts if each.document is result.certificate), None)
    if result.certificate is None or attempt is None or not _is_within_theorem(grader.problem):
        return result
    distinct = plans[-1:] if _runs(plans[0]) == _runs(plans[-1]) else plans
    try:
        document, claims = prove_plans(attempt, grader.optimum, distinct, tree)
    except NotProved as failure:
        note = f"The checker did not accept {'the tree of all plans' if tree else 'the plan'}: {failure}."
        result = replace(result, notes=(*result.notes, note))
        return result if tree is None else _with_proof(result, grader, plans, None, tol)
    assert result.exact is not None
    exact = replace(result.exact, of_its_size=_graded(claims[-1], tol) or result.exact.of_its_size)
    own = result.of_its_size and (_graded(claims[0], tol) or result.of_its_size)
    return replace(result, exact=exact, of_its_size=own, certificate=document)


def _runs(plan: Design) -> list[tuple[tuple[float, ...], int]]:
    return sorted((point, count) for point, count in zip(plan.points, plan.counts or (), strict=True) if count)


def _graded(claim: Claim | None, tol: float) -> OfItsSize | None:
    if claim is None:
        return None
    return OfItsSize(double(claim.lower), double(claim.upper), "proved", double(claim.lower) >= 1 - tol)


def _left_open(tree: Branching) -> str:
    cause = "A longer time (--time) may settle it." if tree.may_grow else "No longer search would settle it."
    return f"Branch and bound stopped at {tree.leaves:,} leaves, without ruling out a better plan. {cause}"
