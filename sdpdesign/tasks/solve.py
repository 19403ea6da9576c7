"""`solve`: the optimal design."""

from dataclasses import replace
from typing import Any

from sdpdesign import tolerances
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.conic.programs import Backend
from sdpdesign.errors import InputError, known_keywords
from sdpdesign.precision import exclusive
from sdpdesign.problem.axes import count_levels
from sdpdesign.problem.formulas import double
from sdpdesign.problem.problem import Problem, expect_problem
from sdpdesign.results.assessment import Assessment
from sdpdesign.tasks import notes
from sdpdesign.tasks.choice_of_grader import grader_for
from sdpdesign.tasks.exclusions import blaming_shares
from sdpdesign.tasks.grading import check_tol
from sdpdesign.tasks.sizing import check_request, with_runs
from sdpdesign.tasks.standard_errors import with_plan_figures


@known_keywords
@exclusive
def solve(
    problem: Problem,
    *,
    runs: int | None = None,
    grid: int | None = None,
    tol: float = tolerances.VERDICT,
    solver: str = "clarabel",
    method: str = "lp",
    prove: bool = True,
    time: float | None = None,
    target_se: float | None = None,
) -> Assessment:
    """The optimal design, with bounds on its efficiency.

    `runs` adds a plan of that many whole runs, and `target_se` the smallest plan whose standard errors are that small.
    `time` buys a longer search for a plan, in seconds. `grid` restricts each interval to so many evenly spaced levels.
    `method` is "lp" or "socp", the form in which c-optimality goes to the `solver`.
    """
    check_tol(tol)
    check_request(runs, time, target_se)
    problem, backend = with_runs(problem, runs), Backend(solver, method)
    if grid is not None:
        problem = on_grid(problem, grid)
    result = best_for(problem, backend, prove, tol, time, target_se)
    if grid is not None:
        result = replace(result, notes=(notes.grid_only(problem.space), *result.notes))
    return with_plan_figures(result).labelled()


def best_for(
    problem: Problem, backend: Backend, prove: bool, tol: float, time: float | None, target_se: float | None
) -> Assessment:
    """The optimum and a plan: of the problem's own size if it has one, or of the least that reaches `target_se`."""

    def optimum(sized: Problem) -> Assessment:
        return grader_for(sized, backend, False, tol).assess(None, tol)

    def planned(sized: Problem) -> Assessment:
        grader = grader_for(sized, backend, prove, tol)
        if not sized.limits.sized:
            return grader.assess(None, tol)
        from sdpdesign.tasks.planning import with_best_plan  # on use, so that a command with no plan starts quickly

        return with_best_plan(grader.assess(None, tol), grader, tol, time)

    with blaming_shares(problem):
        if target_se is None:
            return planned(problem)
        from sdpdesign.tasks.least_runs import least_runs

        return least_runs(problem, target_se, optimum, planned)


def on_grid(problem: Problem, levels: int) -> Problem:
    expect_problem(problem)
    axes = {}
    if not problem.space.intervals:
        raise InputError("grid applies to intervals, and this space has none.")
    for index, (name, axis) in enumerate(zip(problem.space.factors, problem.space.axes, strict=True)):
        if index in problem.space.intervals and len(axis.named) < 2:
            raise InputError(f"an even grid needs a bounded interval. Bound {name}, or list its {{ values = [...] }}.")
        axes[name] = {"range": axis.written, "levels": levels} if index in problem.space.intervals else axis.written
    return problem.replace(space=axes | _mixture_lattice(problem, levels))


def _mixture_lattice(problem: Problem, levels: int) -> dict[str, Any]:
    """The components rise from their lower ends in one common step, or else few of their levels would sum to 1."""
    space = problem.space
    components = [] if space.constraints is None else space.constraints.keys.get("mixture", [])
    ends = {space.factors[index]: list(axis.named.values()) for index, axis in space.intervals.items()}
    if not components or not ends.keys() >= set(components):
        return {}
    steps = count_levels("the grid", {"range": None, "levels": levels}, problem.constants) - 1
    step = (1 - sum(ends[name][0] for name in components)) / steps
    return {name: _in_steps(ends[name], step, steps) for name in components} if step > 0 else {}


def _in_steps(ends: list[Exact], step: Exact, most: int) -> dict[str, Any]:
    lo, hi = ends
    count = round(min(double((hi - lo) / step), most))
    count -= lo + count * step > hi
    return {"range": [lo, lo + count * step], "levels": count + 1} if count else {"values": [lo]}
