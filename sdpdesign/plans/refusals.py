"""Why no plan of whole runs was found, and the least size that has one."""

from dataclasses import replace
from decimal import ROUND_CEILING, Context
from typing import Any

from flint import fmpq

from sdpdesign import tolerances
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.errors import InputError, counted
from sdpdesign.plans.goal import Goal, Plan
from sdpdesign.plans.restarts import Restarts
from sdpdesign.problem.formulas import binary, double
from sdpdesign.problem.runs.attainability import demands

WALKS = 8  # for each size that is tried
SIZES = 40  # that are tried in a row, before powers of ten, of which a share in decimals is a whole number
DOUBLINGS = 24
CUTS = 16  # of a budget that is known to do
JUST_BELOW = fmpq(1, 10**9)  # a plan's cost, relative to it
COST_DIGITS = 6
PURPOSE = "to estimate what the criterion asks for"


def refusal(goal: Goal) -> InputError:
    limits = goal.limits
    if limits.budget is None:
        return _too_few_runs(goal)
    plan = None if goal.most_runs < goal.criterion.least_runs else _cheapest(goal)
    if plan is None and limits.runs is not None:
        return _too_few_runs(replace(goal, limits=replace(limits, budget=None)))
    shares = " and keep to the shares" if limits.shares else ""
    buys_nothing = double(limits.budget) < goal.costs(goal.optimum.frame.points).min()
    shortfall = "for one new run" if buys_nothing and limits.earlier is not None else f"{PURPOSE}{shares}"
    fault = f"the budget of {double(limits.budget):.15g} is too small {shortfall}."
    if plan is None:
        return InputError(f"{fault}\nNo larger one was found to do either. Loosen the other limits.")
    cost = Context(COST_DIGITS, ROUND_CEILING).create_decimal(repr(double(_cost(goal, plan))))
    runs = counted(int(plan.counts.sum()), "run")
    return InputError(f"{fault}\nAllow {float(cost):.15g} or more, which buys the cheapest plan found, of {runs}.")


def _too_few_runs(goal: Goal) -> InputError:
    runs = goal.most_runs
    least = max(runs + 1, goal.criterion.least_runs)
    sizes = [*range(least, least + SIZES), *(10**k for k in range(len(str(least + SIZES)), 10))]
    enough = next((size for size in sizes if size <= tolerances.MAX_RUNS and _any_plan(goal, runs=size)), None)
    if not goal.limits.shares:
        return InputError(f"{counted(runs, 'run')}: too few {PURPOSE}. Allow {enough or least:,} or more.")
    asked = demands(goal.limits.shares)
    way = "Loosen the shares." if enough is None else f"Use {counted(enough, 'run')}, or loosen the shares."
    if Restarts(goal).rounded is None:
        return InputError(f"shares asks for {asked}, which no plan of {counted(runs, 'whole run')} can meet.\n{way}")
    return InputError(f"{counted(runs, 'run')}: too few {PURPOSE}, with {asked}.\n{way}")


def _cheapest(goal: Goal) -> Plan | None:
    """The budget doubles until it buys a plan, and is then cut to below that plan's cost for as long as it does."""
    assert goal.limits.budget is not None
    failed = binary(double(goal.limits.budget))
    each_once = binary(float(goal.costs(goal.ideal.points).sum()))
    budgets = (max(failed, each_once) * 2**k for k in range(1, DOUBLINGS))
    plan = next(filter(None, (_any_plan(goal, budget=budget) for budget in budgets)), None)
    for cut in range(CUTS if plan else 0):
        assert plan is not None
        cost = binary(double(_cost(goal, plan)))
        budget = cost * (1 - JUST_BELOW) if cut % 2 else (failed + cost) / 2
        if (cheaper := _any_plan(goal, plan, budget=budget)) is None and cut % 2:
            break
        plan, failed = (plan, budget) if cheaper is None else (cheaper, failed)
    return plan


def _cost(goal: Goal, plan: Plan) -> Exact:
    assert goal.limits.costs is not None
    return goal.limits.costs.total(*plan)


def _any_plan(goal: Goal, *given: Plan, **changes: Any) -> Plan | None:
    """A valid one under other limits."""
    restarts = Restarts(replace(goal, limits=replace(goal.limits, **changes)), given)
    while not (restarts.found or restarts.finished or restarts.walks >= WALKS):
        restarts.advance()
    return restarts.found[0][1] if restarts.found else None
