"""Extends a claim about some values in a box to the whole box."""

from collections.abc import Callable
from dataclasses import replace

from flint import arb, ctx, fmpq

from sdpdesign import tolerances
from sdpdesign.checker.certificate import Floor, Floors
from sdpdesign.checker.panel import lower_bound, upper_bound
from sdpdesign.checker.runs import Measure
from sdpdesign.problem.formulas import double, rounded
from sdpdesign.proofs.claims import CLAIM_DIGITS, Claim, outwards
from sdpdesign.proofs.targets import allowance_of

# A design's floor over the names that have a range: of its efficiency if True, else of its information. Or why not.
# None stands for a floor of 0, which needs no proof.
FloorFinder = Callable[[Measure, bool], Floor | str | None]


def with_floors(claim: Claim, find: FloorFinder, worst: bool) -> Claim | str:
    """Or the reason why the design has no floor. One that cannot estimate its target needs none."""
    bounds, relative = claim.bounds, claim.aims.ensemble.robust == "maximin"
    own = _floor(claim, find, claim.design, relative) if bounds.information.is_finite() else None
    if isinstance(own, str):
        return own
    is_worse = double(bounds.upper) < 1 - tolerances.LEAST_VERDICT
    rival = _floor(claim, find, claim.better, relative) if claim.better and is_worse else None
    if isinstance(rival, str):
        return rival
    local = _floor(claim, find, claim.design, True) if own and worst and bounds.local and not relative else None
    with ctx.workprec(bounds.precision):
        at_least, attained = (arb.nan() if floor is None else arb(floor.at_least) for floor in (own, rival))
        lower, upper = outwards(lower_bound(at_least, bounds.best), upper_bound(bounds.at_most, attained))
    floors = Floors(own, rival, None if isinstance(local, str) else local)
    return replace(claim, floors=floors, bounds=replace(bounds, lower=lower, upper=upper))


def _floor(claim: Claim, find: FloorFinder, design: Measure, relative: bool) -> Floor | str | None:
    """It is lowered to each scenario that has no range."""
    floor, aims = find(design, relative), claim.aims
    assert aims.problem.uncertainty is not None
    fixed = [not aims.problem.uncertainty.cases[scenario.case].ranging for scenario in aims.ensemble.scenarios]
    if not isinstance(floor, Floor) or not any(fixed):
        return floor
    with ctx.workprec(claim.bounds.precision):
        panel = aims.panel()
        seen = panel.seen(allowance_of(aims.problem).runs_of(design))
        levels = [
            x for x, keep in zip(panel.shares([x.information for x in seen], relative), fixed, strict=True) if keep
        ]
        if not all(level > 0 for level in levels):
            return "the design cannot estimate the target in every scenario"
        below = (rounded(level.lower() * (1 - fmpq(1, 10 ** (CLAIM_DIGITS - 1))), CLAIM_DIGITS) for level in levels)
        return floor._replace(at_least=min(floor.at_least, *below))
