"""Decides the claims on plans: lower ≤ a plan's information over that of the best plan of its size ≤ upper."""

from collections.abc import Sequence

from flint import arb, ctx

from sdpdesign.checker.certificate import Certificate, Claim
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.evaluation import show
from sdpdesign.checker.outcomes import Refuted, Undecided
from sdpdesign.checker.panel import Panel, lower_bound, upper_bound
from sdpdesign.checker.plans.format import Plans
from sdpdesign.checker.plans.rules import of_size, runs_of
from sdpdesign.checker.plans.tree import tree_bound
from sdpdesign.checker.runs import Allowance, Runs
from sdpdesign.checker.theorem import Proved

Bounds = tuple[arb, arb]  # a lower and an upper one, both exact


def verify_plans(plans: Plans, certificate: Certificate, proved: Proved) -> None:
    """Returns only if each claim holds. `proved` is what the theorem returned for the certificate."""
    check_claims([plan.claim for plan in plans.each], bounds_on(plans, certificate, proved))


def check_claims(claims: Sequence[Claim | None], bounds: Sequence[Bounds]) -> None:
    for claim, (lower, upper) in zip(claims, bounds, strict=True):
        if claim is not None and not (claim.lower <= lower.fmpq() and upper.fmpq() <= claim.upper):
            raise Refuted(
                f"the evidence puts a plan between {show(lower)} and {show(upper)} of the best of its size, "
                f"not between {show(claim.lower)} and {show(claim.upper)}"
            )


def bounds_on(plans: Plans, certificate: Certificate, proved: Proved) -> list[Bounds]:
    """Every plan is a design within the limits. So the bound on designs holds for plans, as does that of a tree."""
    problem, panel = certificate.problem, proved.panel
    try:
        with ctx.workprec(certificate.precision):
            allowance = Allowance(of_size(problem.limits, plans.each[0].total), problem.space)
            runs = [runs_of(plan, allowance) for plan in plans.each]
            ceilings = [proved.best, *([tree_bound(plans.tree, allowance, panel)] if plans.tree else [])]
            return [_bounds(panel, own, [other for other in runs if other is not own], ceilings) for own in runs]
    except Unbounded:
        raise Undecided("a constant or a cost in it could not be enclosed") from None


def _bounds(panel: Panel, runs: Runs, rivals: Sequence[Runs], ceilings: Sequence[arb]) -> Bounds:
    """The best plan has no more information than any ceiling, and no less than any rival. The bounds are exact."""
    information = panel.information(runs)
    lower = max(lower_bound(information, ceiling) for ceiling in ceilings)
    uppers = [upper_bound(*panel.together(panel.seen(runs, rival))[1:]) for rival in rivals]
    return lower, min([arb(1), *uppers])
