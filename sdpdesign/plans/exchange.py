"""The search for a plan of whole runs. Its result is a good plan, not provably the best one."""

import time

import numpy as np

from sdpdesign import tolerances
from sdpdesign.conic.digits import legible
from sdpdesign.conic.optimum import Optimum
from sdpdesign.plans.goal import Goal, Plan
from sdpdesign.plans.refusals import refusal
from sdpdesign.plans.restarts import Restarts
from sdpdesign.plans.settings import best_of, settled
from sdpdesign.plans.shifting import ROUGH, Shifter
from sdpdesign.problem.design import Design
from sdpdesign.progress import log
from sdpdesign.results.assessment import ExactDesign

ROUNDS = 3  # of moving runs and moving points in turn
WORTH_A_ROUND = 1e-6  # a gain in efficiency


def whole_runs(
    optimum: Optimum, runs: int | None, plan: Design | None = None, seconds: float | None = None
) -> ExactDesign:
    """A plan that keeps to the limits, and is no worse than the user's `plan` if that does.

    With a budget, `runs` is an upper limit or None. The default effort is counted in work, so the same input gives the
    same plan. With `seconds`, the search then goes on until it has taken so long.
    """
    deadline = time.monotonic() + (seconds or 0)
    goal = Goal.of(optimum, runs)
    if goal.most_runs < goal.criterion.least_runs:
        raise refusal(goal)
    log.info("placing %d runs", goal.size)
    given = [] if plan is None or plan.counts is None else [_as_plan(plan)]
    restarts = Restarts(goal, given)
    while not restarts.finished:
        restarts.advance()
    best = _finished(restarts, given)
    if restarts.rounded is not None and time.monotonic() < deadline:
        while time.monotonic() < deadline and not restarts.perfect:
            restarts.advance()
        best = _finished(restarts, [best])
    if not (efficiency := min(1.0, goal.efficiency(best))) > 0:
        raise refusal(goal)
    order = np.lexsort(best.points.T[::-1])
    design = Design(best.points[order], factors=optimum.design.factors, counts=best.counts[order])
    digits = legible(design, optimum.search, efficiency).digits
    return ExactDesign(design.factors, design.points, design.counts or (), efficiency, digits)


def efficiency_of(optimum: Optimum, runs: int | None, plan: Design) -> float:
    """As `whole_runs` gives it, for a plan that was found beside another optimum."""
    return min(1.0, Goal.of(optimum, runs).efficiency(_as_plan(plan)))


def _as_plan(design: Design) -> Plan:
    points, rows = np.unique(np.array(design.points, dtype=float), axis=0, return_inverse=True)
    counts = np.bincount(rows.ravel(), design.counts)
    return Plan(points, counts).keeping(counts > 0)


def _finished(restarts: Restarts, given: list[Plan]) -> Plan:
    """The best of what was found, with its points off the grid. It has no runs if nothing was."""
    goal, finalists = restarts.goal, [plan for _, plan in restarts.found]
    if not finalists:
        return best_of(goal, [goal.ideal.keeping(np.arange(0)), *given])
    shifter = Shifter(goal)
    rough = [shifter.shifted(plan, ROUGH) for plan in finalists if goal.frame.axes and not shifter.spent]
    plain = [] if restarts.rounded is None else [restarts.rounded]  # the walks' ridge flatters an all but singular plan
    best = best_of(goal, [*given, *finalists, *rough, *plain])
    best = best_of(goal, [best, shifter.shifted(best_of(goal, rough) if rough else best)])
    for _ in range(ROUNDS):
        efficiency = goal.efficiency(best)
        if not 0 < efficiency < 1 - tolerances.LEAST_VERDICT or (moved := restarts.improved(best)) is None:
            break
        best = best_of(goal, [best, moved, shifter.shifted(moved)])
        if goal.efficiency(best) < efficiency * (1 + WORTH_A_ROUND) or shifter.spent:
            break
    return best_of(goal, [settled(shifter, best), *given])
