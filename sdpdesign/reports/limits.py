"""The limits on the runs as they were understood, and what a plan costs and achieves."""

from collections.abc import Iterator, Sequence

import numpy as np

from sdpdesign.errors import counted
from sdpdesign.problem.design import Design
from sdpdesign.problem.formulas import double
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.runs.costs import Column
from sdpdesign.problem.runs.limits import Limits
from sdpdesign.reports.blocks import Block, Line, Pairs, inset, on_problem
from sdpdesign.results.standard_errors import StandardError


def statement(limits: Limits) -> Iterator[Line]:
    """The number of runs alone needs none."""
    if limits.earlier is not None:
        runs, settings = limits.earlier_runs, len(limits.earlier.points)
        yield on_problem(
            f"Earlier runs: {runs:,} at {counted(settings, 'setting')}. They count in every figure below, but the "
            "tables hold only new runs."
        )
    if parts := list(_each_limit(limits)):
        yield on_problem(f"Limits: {'; '.join(parts)}.")


def _each_limit(limits: Limits) -> Iterator[str]:
    if limits.budget is not None and limits.costs is not None:
        cost = "its listed price" if isinstance(limits.costs.source, Column) else limits.costs.text
        yield f"a budget of {limits.keys['budget']}, where a run costs {cost}"
        if limits.runs is not None:
            yield f"at most {counted(limits.runs, 'run')}"
    if limits.max_repeats is not None:
        yield f"at most {counted(limits.max_repeats, 'run')} at any one setting"
    for share in limits.shares:
        yield f"{share} of the runs where {share.where}"


def spending(problem: Problem, plan: Design) -> Iterator[str]:
    """For a design with counts, under a budget."""
    limits = problem.limits
    if limits.budget is not None and limits.costs is not None and plan.counts is not None:
        cost = limits.costs.total(np.array(problem.space.coded(plan).points), plan.counts)
        yield f"cost: {double(cost):.10g} of {double(limits.budget):.10g}"


def standard_errors(problem: Problem, errors: Sequence[StandardError]) -> Iterator[Block | str]:
    if not errors:
        return
    given = [] if problem.limits.sigma is None else [f"with sigma = {problem.limits.sigma:.10g}"]
    given += ["at the guesses"] * ("prior" in problem.settings)
    yield ", ".join(["standard errors" if len(errors) > 1 else "standard error", *given]) + ":"
    values = [f"{error.value:.4g}" if np.isfinite(error.value) else "not estimable" for error in errors]
    yield inset(Pairs([(error.subject, value) for error, value in zip(errors, values, strict=True)]))
