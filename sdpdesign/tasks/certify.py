"""`certify`: how good a given design is, and what would improve on it."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sdpdesign import tolerances
from sdpdesign.conic.programs import Backend
from sdpdesign.conic.repair import repair
from sdpdesign.errors import InputError, expect, known_keywords
from sdpdesign.precision import exclusive
from sdpdesign.problem.admission import admit_all, coded_points
from sdpdesign.problem.design import Design
from sdpdesign.problem.problem import Problem, expect_problem
from sdpdesign.problem.tabular.frames import has_named_columns
from sdpdesign.results.assessment import Assessment, ExactDesign
from sdpdesign.tasks import notes
from sdpdesign.tasks.choice_of_grader import grader_for
from sdpdesign.tasks.exclusions import blaming_shares
from sdpdesign.tasks.grading import Grader, check_tol
from sdpdesign.tasks.planning import with_rival_plan
from sdpdesign.tasks.sizing import check_request, sized_for, with_runs
from sdpdesign.tasks.solve import best_for
from sdpdesign.tasks.standard_errors import with_plan_figures


@known_keywords
@exclusive
def certify(
    problem: Problem,
    design: Design | ExactDesign | Mapping[str, Any],
    *,
    runs: int | None = None,
    tol: float = tolerances.VERDICT,
    solver: str = "clarabel",
    method: str = "lp",
    prove: bool = True,
    time: float | None = None,
    target_se: float | None = None,
) -> Assessment:
    """How good a design is, and a better one if there is one.

    A suboptimal design with whole counts also gets a plan for as many runs. `runs` asks for one of another size,
    and `target_se` for the smallest whose standard errors are that small. `time` buys a longer search, in seconds.
    """
    check_tol(tol)
    check_request(runs, time, target_se)
    problem, backend = with_runs(problem, runs), Backend(solver, method)
    design, changes = admit(problem, design)
    with blaming_shares(problem):
        grader = grader_for(sized_for(problem, design), backend, prove, tol)
    result = against(grader, design, tol)
    wants_other_size = target_se is not None or problem.limits.runs not in (None, grader.problem.limits.runs)
    if design.counts is not None or not wants_other_size:
        result = with_rival_plan(result, grader, tol, time)
    if wants_other_size:
        result = _with_plan_of(best_for(problem, backend, prove, tol, time, target_se), result)
    return with_plan_figures(replace(result, notes=(*changes, *result.notes))).labelled()


@known_keywords
@exclusive
def coefficient_efficiencies(
    problem: Problem, design: Design, *, solver: str = "clarabel", prove: bool = True
) -> tuple[Assessment, ...]:
    """For each coefficient j, the design against the true eⱼ-optimum: equation (4.7)."""
    design, changes = admit(problem, design)
    problem, tol = sized_for(problem, design), tolerances.VERDICT
    units = np.eye(len(problem.model.parameters), dtype=int)
    graders = (grader_for(problem.replace(criterion="c", c=unit), Backend(solver), prove, tol) for unit in units)
    results = (against(grader, design, tol) for grader in graders)
    return tuple(replace(result, notes=(*changes, *result.notes)).labelled() for result in results)


def _with_plan_of(other: Assessment, result: Assessment) -> Assessment:
    """The plan that was found for another number of runs, with the notes on that."""
    further = [note for note in other.notes if note not in result.notes]
    own, wanted = result.problem.limits.runs, other.problem.limits.runs
    if own is not None and own != wanted and result.problem.limits.shape_the_optimum:
        further.append(f"Your design is judged, and any certificate written, with runs = {own:,} and not {wanted:,}.")
    return replace(result, exact=other.exact, notes=(*further, *result.notes))


def against(grader: Grader, design: Design, tol: float) -> Assessment:
    """The assessment of an admitted design, with what a user needs to improve on it."""
    result, information = grader.measure(design, tol)
    if result.verdict == "suboptimal":
        result = replace(result, better=grader.optimum.design)
    if not information.is_finite():
        return _with_repair(result, grader, tol)
    return with_cost_in_runs(result) if result.verdict == "suboptimal" else result


def admit(problem: Problem, design: Any) -> tuple[Design, list[str]]:
    """The user's design in the problem's own terms, and a note on anything that was left out or had to change."""
    expect_problem(problem)
    design = design.design if isinstance(design, ExactDesign) else design
    design = Design(design) if has_named_columns(design) else design
    expect(design, Design, "a Design, from Design(points, weights) or read_design(path, factors), or a data frame")
    factors = problem.space.factors
    design = design.for_factors(factors)
    admitted, moved = admit_all(problem.space, coded_points(problem.space, design, "the design has"))
    changes = [*design.notes, *moved]
    if design.counts is not None:
        return Design(admitted, factors=factors, counts=design.counts), changes
    total = math.fsum(design.weights)
    if abs(total - 1) > tolerances.WEIGHT_SUM * (1 + tolerances.SAME_NUMBER):
        raise InputError(
            f"the design's weights sum to {total:.6g}, not 1. Correct them, or give whole numbers as runs."
        )
    return Design(admitted, np.array(design.weights) / total, factors), [*changes, *notes.on_weight_sum(total)]


def with_cost_in_runs(result: Assessment) -> Assessment:
    """How many runs the design needs, at least, to match the optimum. Earlier or capped runs cannot grow so."""
    limits = result.problem.limits
    if limits.earlier is not None or limits.max_repeats is not None:
        return result
    factor = 1 / result.efficiency.upper
    planned = sum(result.design.counts or ())
    needed = planned * factor * (1 - tolerances.LEAST_VERDICT)
    extra = math.ceil(needed) - planned if 0 < needed < 1e15 else None
    return replace(result, runs_factor=factor, extra_runs=extra)


def _with_repair(result: Assessment, grader: Grader, tol: float) -> Assessment:
    """For a design that cannot estimate its target: a nearby one that can."""
    points, weights = result.design.support()
    nearby = Design(*repair(grader.optimum.search, points, weights), result.design.factors)
    if grader.optimum.search.loads.excess(*nearby.support()) > tolerances.SAME_NUMBER:
        nearby = _towards(grader.optimum.design, result.design)
    note = notes.not_estimable(len(np.unique(points, axis=0)), grader.optimum.K.ncols())
    return replace(result, repaired=grader.assess(nearby, tol), notes=(note, *result.notes))


def _towards(optimum: Design, design: Design) -> Design:
    """A mixture of two designs keeps every share that both keep."""
    (own, weights), (others, added) = design.support(), optimum.support()
    points, rows = np.unique(np.vstack([own, others]), axis=0, return_inverse=True)
    mixed = np.append((1 - tolerances.NEARBY) * weights, tolerances.NEARBY * added)
    return Design(points, np.bincount(rows.ravel(), mixed), design.factors)
