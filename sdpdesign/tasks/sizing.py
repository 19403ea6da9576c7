"""The number of runs: the key `runs`, a task's argument and `--runs` are one thing."""

import math
import numbers

from sdpdesign.errors import InputError, shown
from sdpdesign.problem.design import Design
from sdpdesign.problem.problem import Problem, expect_problem


def with_runs(problem: Problem, runs: int | None) -> Problem:
    """The problem with `runs` in place of its own, if given."""
    expect_problem(problem)
    if runs is None or str(runs) == str(problem.limits.runs):
        return problem
    return problem.replace(runs=runs)


def sized_for(problem: Problem, design: Design) -> Problem:
    """Where the best design depends on the number of new runs, a plan of whole runs is judged at its own."""
    limits = problem.limits
    if design.counts is None or limits.budget is not None:
        return problem
    if limits.earlier is None and limits.max_repeats is None:
        return problem
    return with_runs(problem, sum(design.counts))


def check_request(runs: object, time: object, target_se: object) -> None:
    """The arguments with which a task is asked for a plan."""
    for what, given in (("time, in seconds,", time), ("the target standard error", target_se)):
        if given is not None and not _is_positive(given):
            raise InputError(f"{what} must be a positive number, not {shown(given)}.")
    if runs is not None and target_se is not None:
        raise InputError("a target standard error decides the number of runs.\nLeave out either runs or the target.")


def _is_positive(given: object) -> bool:
    return isinstance(given, numbers.Real) and not isinstance(given, bool) and 0 < float(given) < math.inf
