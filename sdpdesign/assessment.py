"""`solve` and `certify`: the optimal design, and how good any other design is."""

import math
from dataclasses import replace

import numpy as np
from flint import fmpq

from sdpdesign import tolerances
from sdpdesign.conic.programs import Backend
from sdpdesign.conic.repair import repair
from sdpdesign.conic.runs import check_runs, exact_design
from sdpdesign.errors import InputError, counted, expect
from sdpdesign.optimum import Optimum, check_tol
from sdpdesign.precision import exclusive
from sdpdesign.problem.design import Design
from sdpdesign.problem.problem import Problem, expect_problem
from sdpdesign.progress import log
from sdpdesign.results.assessment import Assessment, ExactDesign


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
    optimum = Optimum(problem if grid is None else on_grid(problem, grid), Backend(solver, method), prove)
    result = optimum.assess(None, tol)
    if grid is not None:
        note = f"This holds among designs on the grid only: {optimum.problem.space}. One off the grid may be better."
        result = replace(result, notes=(note, *result.notes))
    return result if runs is None else replace(result, exact=_whole_runs(optimum, runs, None))


@exclusive
def certify(
    problem: Problem,
    design: Design | ExactDesign,
    *,
    runs: int | None = None,
    tol: float = tolerances.VERDICT,
    solver: str = "clarabel",
    method: str = "lp",
    prove: bool = True,
) -> Assessment:
    """How good a design is, and a better one if there is one.

    A suboptimal design with whole counts also gets a plan for as many runs. `runs` asks for one of another size.
    """
    check_tol(tol)
    if runs is not None:
        check_runs(runs)
    design, notes = admit(problem, design)
    optimum = Optimum(problem, Backend(solver, method), prove)
    result = against(optimum, design, tol)
    planned = None if design.counts is None else sum(design.counts)
    if runs is None and planned is not None and result.verdict == "suboptimal":
        runs = max(planned, len(optimum.design.points)) if result.repaired else planned
    exact = None if runs is None else _whole_runs(optimum, runs, design if runs == planned else None)
    if exact and runs == planned and exact.efficiency <= result.efficiency.upper * (1 + tolerances.LEAST_VERDICT):
        notes.append(
            f"No better plan of {counted(runs or 0, 'run')} was found: the loss may come from whole runs alone."
        )
    return replace(result, exact=exact, notes=(*notes, *result.notes))


@exclusive
def coefficient_efficiencies(
    problem: Problem, design: Design, *, solver: str = "clarabel", prove: bool = True
) -> tuple[Assessment, ...]:
    """For each coefficient j, the design against the true eⱼ-optimum: equation (4.7)."""
    design = admit(problem, design)[0]
    units = np.eye(len(problem.model.parameters), dtype=int)
    optima = (Optimum(problem.replace(criterion="c", c=unit), Backend(solver), prove) for unit in units)
    return tuple(against(optimum, design, tolerances.VERDICT) for optimum in optima)


def against(optimum: Optimum, design: Design, tol: float) -> Assessment:
    """The assessment of an admitted design, with what a user needs to improve on it."""
    result, information = optimum.measure(design, tol)
    if result.verdict == "suboptimal":
        result = replace(result, better=optimum.design)
    if result.verdict == "suboptimal" and information.is_finite():
        factor, planned = 1 / result.efficiency.upper, sum(design.counts or ())
        needed = planned * factor * (1 - tolerances.LEAST_VERDICT)
        result = replace(
            result, runs_factor=factor, extra_runs=math.ceil(needed) - planned if 0 < needed < 1e15 else None
        )
    if information.is_finite():
        return result
    nearby = Design(*repair(optimum.search, *design.support()), design.factors)
    points, targets = len(np.unique(design.support()[0], axis=0)), optimum.K.ncols()
    cause = "Rounding the points of a singular design does that."
    if points < targets:
        cause = f"It has {counted(points, 'point')} for {targets} parameters."
    note = (
        "As typed, this design cannot estimate its target: its information matrix is singular, and the target "
        f"lies outside its range. {cause} The repaired design below can."
    )
    return replace(result, repaired=optimum.assess(nearby, tol), notes=(note, *result.notes))


def admit(problem: Problem, design: Design | ExactDesign) -> tuple[Design, list[str]]:
    """The user's design in the problem's own terms, and a note on anything that had to change."""
    expect_problem(problem)
    design = design.design if isinstance(design, ExactDesign) else design
    expect(design, Design, "a Design, from Design(points, weights) or read_design(path, factors)")
    factors, points = problem.space.factors, np.array(design.points)
    if points.shape[1] != len(factors) or (design.factors and set(design.factors) != set(factors)):
        given = ", ".join(design.factors) or f"{points.shape[1]} columns"
        raise InputError(f"the design has {given}, but the problem's factors are {', '.join(factors)}.")
    points = points[:, [(design.factors or factors).index(factor) for factor in factors]]
    admitted = [problem.space.admit(point) for point in points]
    if design.counts is not None:
        return Design(admitted, factors=factors, counts=design.counts), []
    total = math.fsum(design.weights)
    if abs(total - 1) > tolerances.WEIGHT_SUM * (1 + tolerances.SAME_NUMBER):
        raise InputError(
            f"the design's weights sum to {total:.6g}, not 1. Correct them, or give whole numbers as runs."
        )
    notes = (
        [f"The weights summed to {total:.15g}, and were normalised."] if abs(total - 1) > tolerances.SAME_NUMBER else []
    )
    return Design(admitted, np.array(design.weights) / total, factors), notes


def on_grid(problem: Problem, levels: int) -> Problem:
    expect_problem(problem)
    axes: dict[str, dict[str, list[fmpq] | int]] = {}
    if not problem.space.intervals:
        raise InputError("grid applies to intervals, and this space has none.")
    for index, (name, axis) in enumerate(zip(problem.space.factors, problem.space.axes, strict=True)):
        if index in problem.space.intervals and len(axis.named) < 2:
            raise InputError(f"an even grid needs a bounded interval. Bound {name}, or list its {{ values = [...] }}.")
        values = list(axis.named.values())
        axes[name] = {"range": values, "levels": levels} if index in problem.space.intervals else {"values": values}
    return problem.replace(space=axes)


def _whole_runs(optimum: Optimum, runs: int, plan: Design | None) -> ExactDesign:
    log.info("placing %d runs", runs)
    points, counts, efficiency = exact_design(optimum.search, runs, plan)
    order = np.lexsort(points.T[::-1])
    design = Design(points[order], factors=optimum.design.factors, counts=counts[order])
    return ExactDesign(design.factors, design.points, design.counts or (), efficiency)
