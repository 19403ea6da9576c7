"""Decides the claims on plans: lower ≤ a plan's information over that of the best plan of its size ≤ upper."""

from collections.abc import Sequence

from flint import arb, ctx

from sdpdesign.checker import theorem
from sdpdesign.checker.certificate import Claim
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.evaluation import show
from sdpdesign.checker.outcomes import Refuted, Undecided
from sdpdesign.checker.panel import Panel, lower_bound, upper_bound
from sdpdesign.checker.plans.format import WithPlans
from sdpdesign.checker.plans.rules import of_size, runs_of
from sdpdesign.checker.plans.tree import tree_bound
from sdpdesign.checker.runs import Allowance, Runs

Bounds = tuple[arb, arb]  # a lower and an upper one, both exact


def verify(certificate: WithPlans) -> theorem.Proved:
    """Returns only if the claim on its design is proved, and so is each on a plan."""
    proved = theorem.verify(certificate)
    check_claims([plan.claim for plan in certificate.plans], bounds_on(certificate, proved))
    return proved


def check_claims(claims: Sequence[Claim | None], bounds: Sequence[Bounds]) -> None:
    for claim, (lower, upper) in zip(claims, bounds, strict=True):
        if claim is not None and not (claim.lower <= lower.fmpq() and upper.fmpq() <= claim.upper):
            raise Refuted(
                f"the evidence puts a plan between {show(lower)} and {show(upper)} of the best of its size, "
                f"not between {show(claim.lower)} and {show(claim.upper)}"
            )


def bounds_on(certificate: WithPlans, proved: theorem.Proved) -> list[Bounds]:
    """Every plan is a design within the limits. So the bound on designs holds for plans, as does that of a tree."""
    problem, plans, tree, panel = certificate.problem, certificate.plans, certificate.tree, proved.panel
    try:
        with ctx.workprec(certificate.precision):
            allowance = Allowance(of_size(problem.limits, plans[0].total), problem.space)
            runs = [runs_of(plan, allowance) for plan in plans]
            ceilings = [proved.best, *([tree_bound(tree, allowance, panel)] if tree else [])]
            return [_bounds(panel, own, [other for other in runs if other is not own], ceilings) for own in runs]
    except Unbounded:
        raise Undecided("a constant or a cost in it could not be enclosed") from None


def _bounds(panel: Panel, runs: Runs, rivals: Sequence[Runs], ceilings: Sequence[arb]) -> Bounds:
    """The best plan has no more information than any ceiling, and no less than any rival. The bounds are exact."""
    information = panel.information(runs)
    lower = max(lower_bound(information, ceiling) for ceiling in ceilings)
    uppers = [upper_bound(*panel.together(panel.seen(runs, rival))[1:]) for rival in rivals]
    return lower, min([arb(1), *uppers])
