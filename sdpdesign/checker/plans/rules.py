"""Which plans of whole runs there are, and whether a given one is among them."""

from collections.abc import Sequence
from dataclasses import replace

from flint import arb, fmpq

from sdpdesign.checker.enclosures import exact
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.outcomes import Refuted, Undecided
from sdpdesign.checker.plans.format import Plan
from sdpdesign.checker.problems.limits import Limits, Share
from sdpdesign.checker.problems.spaces import Point, Space
from sdpdesign.checker.runs import Allowance, Runs


def of_size(limits: Limits, runs: int) -> Limits:
    """The limits on whole runs. A problem that has neither `runs` nor a budget takes this number of runs.

    Without a budget all plans have N runs, so each share is a multiple of 1/N, and its bounds may be rounded inwards.
    """
    if limits.budget is not None:
        return limits
    runs = limits.runs or runs
    return replace(limits, runs=runs, shares=tuple(_in_whole_runs(share, runs) for share in limits.shares))


def _in_whole_runs(share: Share, runs: int) -> Share:
    at_least = None if share.at_least is None else fmpq(-_floor(-share.at_least * runs), runs)
    at_most = None if share.at_most is None else fmpq(_floor(share.at_most * runs), runs)
    return Share(share.condition, at_least, at_most)


def _floor(x: Exact | arb) -> int:
    """No whole number that is at most x exceeds this."""
    value = exact.enclosed(x)
    if isinstance(value, arb) and not abs(value) < 2**100:
        raise Undecided("the number of runs could not be bounded")
    return int((value.upper().fmpq() if isinstance(value, arb) else value).floor())


def runs_of(plan: Plan, allowance: Allowance) -> Runs:
    """With the earlier ones. Returns only if the plan is seen to keep the allowance's limits."""
    limits, design, total = allowance.limits, plan.design, plan.total
    allowance.admit(design)
    if limits.runs is not None and (total > limits.runs or (total < limits.runs and limits.budget is None)):
        raise Refuted(f"a plan has {total} runs, and not {limits.runs}")
    alone = {
        "the budget": Limits(budget=limits.budget, cost=limits.cost) if limits.budget is not None else None,
        "max_repeats": Limits(runs=total, max_repeats=limits.max_repeats),
    }
    for name, limit in alone.items():
        if limit is not None and not Allowance(limit, allowance.space).most_runs(design) >= total:
            raise Refuted(f"a plan is not seen to keep to {name}")
    new = [(point, count / allowance.unit) for point, count in zip(plan.points, plan.counts, strict=True)]
    return [*new, *allowance.earlier]


def settings_of(space: Space) -> list[Point]:
    """Of a finite space, each once, but for those that the constraints certainly exclude."""
    distinct = dict.fromkeys(space.settings())
    return [x for x in distinct if not space.cuts_off(x)]


def most_at(candidates: Sequence[Point], allowance: Allowance) -> list[int]:
    """No plan has more runs at each candidate. If all costs are positive, a candidate's n·cost is within the budget."""
    limits = allowance.limits
    common = [bound for bound in (limits.runs, limits.max_repeats) if bound is not None]
    if limits.budget is None:
        return [min(common)] * len(candidates)
    costs = [*map(allowance.cost_at, candidates)]
    if not all(cost > 0 for cost in costs):
        raise Refuted("the cost is not seen to be positive at each candidate")
    return [min([*common, _floor(exact.enclosed(limits.budget) / cost)]) for cost in costs]
