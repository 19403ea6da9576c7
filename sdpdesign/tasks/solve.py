"""`solve`: the optimal design."""

from dataclasses import replace

from sdpdesign import tolerances
from sdpdesign.conic.programs import Backend
from sdpdesign.errors import InputError
from sdpdesign.plans.exchange import whole_runs
from sdpdesign.plans.rounding import check_runs
from sdpdesign.precision import exclusive
from sdpdesign.problem.problem import Problem, expect_problem
from sdpdesign.results.assessment import Assessment
from sdpdesign.tasks import notes
from sdpdesign.tasks.grading import Grader, check_tol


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
    if runs is not None:
        check_runs(runs)
    if grid is not None:
        problem = on_grid(problem, grid)
    grader = Grader(problem, Backend(solver, method), prove)
    result = grader.assess(None, tol)
    if grid is not None:
        result = replace(result, notes=(notes.grid_only(problem.space), *result.notes))
    if runs is not None:
        result = replace(result, exact=whole_runs(grader.optimum, runs))
    return result.labelled()


def on_grid(problem: Problem, levels: int) -> Problem:
    expect_problem(problem)
    axes = {}
    if not problem.space.intervals:
        raise InputError("grid applies to intervals, and this space has none.")
    for index, (name, axis) in enumerate(zip(problem.space.factors, problem.space.axes, strict=True)):
        if index in problem.space.intervals and len(axis.named) < 2:
            raise InputError(f"an even grid needs a bounded interval. Bound {name}, or list its {{ values = [...] }}.")
        axes[name] = {"range": axis.written, "levels": levels} if index in problem.space.intervals else axis.written
    return problem.replace(space=axes)
