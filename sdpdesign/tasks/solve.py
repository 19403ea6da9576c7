"""`solve`: the optimal design."""

from dataclasses import replace
from typing import Any

from sdpdesign import tolerances
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.conic.programs import Backend
from sdpdesign.errors import InputError
from sdpdesign.precision import exclusive
from sdpdesign.problem.axes import count_levels
from sdpdesign.problem.formulas import double
from sdpdesign.problem.problem import Problem, expect_problem
from sdpdesign.results.assessment import Assessment
from sdpdesign.tasks import notes
from sdpdesign.tasks.graders import grader_for
from sdpdesign.tasks.grading import check_tol
from sdpdesign.tasks.planning import with_best_plan
from sdpdesign.tasks.sizing import with_runs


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
) -> Assessment:
    """The optimal design, with bounds on its efficiency.

    `runs` adds a design of that many whole runs. `grid` restricts each interval to that many evenly spaced levels.
    `method` is "lp" or "socp", the form in which c-optimality goes to the `solver`.
    """
    check_tol(tol)
    problem = with_runs(problem, runs)
    if grid is not None:
        problem = on_grid(problem, grid)
    grader = grader_for(problem, Backend(solver, method), prove, tol)
    result = grader.assess(None, tol)
    if grid is not None:
        result = replace(result, notes=(notes.grid_only(problem.space), *result.notes))
    return with_best_plan(result, grader, tol, None).labelled()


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
