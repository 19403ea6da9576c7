"""Adds a plan of whole runs to an assessment."""

from dataclasses import replace

from sdpdesign import tolerances
from sdpdesign.plans.exchange import whole_runs
from sdpdesign.results.assessment import Assessment
from sdpdesign.tasks import notes
from sdpdesign.tasks.grading import Grader


def with_best_plan(result: Assessment, grader: Grader, tol: float, seconds: float | None) -> Assessment:
    """For `solve`: a plan of the problem's size, if it has one."""
    runs = grader.problem.limits.runs
    return result if runs is None else replace(result, exact=whole_runs(grader.optimum, runs))


def with_rival_plan(result: Assessment, grader: Grader, tol: float, seconds: float | None) -> Assessment:
    """For `certify`: a plan of the problem's size, or else one to replace the user's own if that is suboptimal."""
    design, optimum, runs = result.design, grader.optimum, grader.problem.limits.runs
    planned = None if design.counts is None else sum(design.counts)
    if runs is None:
        if planned is None or result.verdict != "suboptimal":
            return result
        runs = max(planned, len(optimum.design.points)) if result.repaired else planned
    if runs != planned:
        return replace(result, exact=whole_runs(optimum, runs))
    exact = whole_runs(optimum, runs, design)
    if exact.efficiency <= result.efficiency.upper * (1 + tolerances.LEAST_VERDICT):
        result = replace(result, notes=(notes.no_better_plan(runs), *result.notes))
    return replace(result, exact=exact)
