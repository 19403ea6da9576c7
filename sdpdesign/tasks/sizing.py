"""The number of runs: the key `runs`, a task's argument and `--runs` are one thing."""

from sdpdesign.problem.problem import Problem, expect_problem


def with_runs(problem: Problem, runs: int | None) -> Problem:
    """The problem with `runs` in place of its own, if given. Raises an error if it then lacks a size that it needs."""
    expect_problem(problem)
    if runs is not None and (isinstance(runs, bool) or runs != problem.limits.runs):
        problem = problem.replace(runs=runs)
    problem.limits.check_sized()
    return problem
