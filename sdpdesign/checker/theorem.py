"""Decides a certificate's claim: lower ≤ efficiency ≤ upper. docs/certificates.md has the proof of the bounds."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from flint import arb, ctx, fmpq

from sdpdesign.checker import workload
from sdpdesign.checker.certificate import Best, Certificate, Claim, Part
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.evaluation import Limits, OnSpace, show
from sdpdesign.checker.information import folded
from sdpdesign.checker.outcomes import NotProved, Refuted, Undecided, timed
from sdpdesign.checker.panel import Panel, Reading, Responses, Seen, lower_bound, upper_bound
from sdpdesign.checker.pricing import Priced
from sdpdesign.checker.problems.spaces import Point
from sdpdesign.checker.runs import Allowance, Measure, Runs
from sdpdesign.checker.targets import Average, Coefficients, LargestVariance, Target, Witness, with_hint


class Proved(NamedTuple):
    """Beside the claim: the design's pooled information, and the points at which a limit stood for a model.

    For criterion G, a claim with no lower bound proves only the upper end of the information. For a box, the
    information is the least among the parts: no less than the worst case, which is no less than its floor.

    No design within the limits has more pooled information than `best`, which is NaN if the claim has no lower bound.
    """

    information: arb
    limits: Limits
    panel: Panel
    best: arb
    certificate: Certificate


def verify(certificate: Certificate, earlier: Proved | None = None) -> Proved:
    """Returns only if the claim is proved, and so is that of each part. `earlier` is what this returned for another."""
    if not (certificate.lower > 0 or certificate.upper < 1):
        raise Refuted("the claim is empty: every design has an efficiency from 0 to 1")
    if not workload.is_affordable(certificate):
        raise Undecided("it has too many operations, points and bits of precision together to be checked in minutes")
    try:
        with ctx.workprec(certificate.precision):
            return _verify(certificate, earlier)
    except Unbounded:
        raise Undecided("a constant in it could not be enclosed") from None


def _verify(certificate: Certificate, earlier: Proved | None) -> Proved:
    limits: Limits = {}
    allowance = Allowance(certificate.problem.limits, certificate.problem.space)
    runs = admitted(allowance, certificate.design, certificate.size)
    better = admitted(allowance, certificate.better) if certificate.better and _needs_better(certificate) else None
    panel = panel_of(certificate, allowance, limits)
    seen = panel.seen(runs, better)
    information, at_most, attained = panel.together(seen)
    at_least = information
    if certificate.floors is not None:  # the parts are only some of a box's values, and its worst case may be lower
        from sdpdesign.checker.floors import proved_floors  # on use, as few certificates need it

        at_least, attained = proved_floors(certificate, certificate.floors, panel, seen)
    _check_upper(certificate.upper, at_most, attained)
    best = arb.nan()
    if certificate.lower > 0:
        _check_estimable(certificate.design, information)
        best = _proved_bound(certificate, allowance, panel, at_least, earlier)
    for index, part in enumerate(certificate.parts):
        with _within(certificate, index):
            _check_local(part.claim, seen[index], panel.readings[index].best)
    return Proved(information, limits, panel, best, certificate)


def _proved_bound(
    certificate: Certificate, allowance: Allowance, panel: Panel, information: arb, earlier: Proved | None
) -> arb:
    """No design has more than U/S, if h ≤ 0. That takes longest to prove, so the claim is compared first."""
    witnesses = [part.Z for part in certificate.parts]
    priced = Priced(allowance, panel.terms(witnesses), certificate.prices)
    best = panel.bound(witnesses, priced.total())
    _check_lower(certificate.lower, information, best)
    if earlier is None or not _has_proved_inequality(earlier, certificate):
        priced.prove(_peaks(certificate), certificate.cuts)
    return best


def _has_proved_inequality(earlier: Proved, certificate: Certificate) -> bool:
    """In a local problem h ≤ 0 depends on the problem, Z and the prices alone, and any lower bound has proved it.

    The hints must agree too, and no limit be on record, so that a check from nothing does just what that one did.
    """
    both = earlier.certificate, certificate
    if not earlier.certificate.lower > 0 or earlier.limits or any(x.problem.robust or x.written is None for x in both):
        return False
    theirs, ours = ((x.parts[0].Z, x.prices, _peaks(x), x.cuts, x.precision, x.written) for x in both)
    return theirs == ours


def _peaks(certificate: Certificate) -> list[Point]:
    return _points_of(certificate.better or certificate.design)


def admitted(allowance: Allowance, design: Measure, size: fmpq | None = None) -> Runs:
    allowance.admit(design)
    return allowance.runs_of(design, size)


def _needs_better(certificate: Certificate) -> bool:
    claims_less = certificate.upper < 1 or any(part.claim for part in certificate.parts)
    return claims_less or certificate.problem.criterion.largest_variance


def _check_estimable(design: Measure, information: arb) -> None:
    if not information.is_finite():
        points = len({point for point, weight in design if weight > 0})
        raise Refuted(f"the design, with {points} point{'s' * (points > 1)}, is not seen to estimate the target")


def _check_lower(claimed: fmpq, information: arb, best: arb) -> None:
    lower = lower_bound(information, best)
    if not claimed <= lower.fmpq():
        raise Refuted(f"the witness gives a lower bound of only {show(lower)}, not {show(claimed)}")


def _check_upper(claimed: fmpq, at_most: arb, attained: arb) -> None:
    upper = upper_bound(at_most, attained)
    if not claimed >= upper.fmpq():
        raise Refuted(f"the evidence gives an upper bound of {show(upper)}, not {show(claimed)}")


def _check_local(claim: Claim | None, seen: Seen, best: arb | None) -> None:
    """The ball `best` holds the scenario's own optimum, so it serves both bounds."""
    if claim is None:
        return
    if best is None:
        raise Refuted("it has no evidence on the scenario's own optimum")
    _check_lower(claim.lower, seen.information, best)
    _check_upper(claim.upper, seen.at_most, best)


def panel_of(certificate: Certificate, allowance: Allowance, limits: Limits) -> Panel:
    """Each scenario's target and own optimum, as proved. `limits` gathers the points at which a model means one."""
    readings = []
    for index, part in enumerate(timed(certificate.parts)):
        model = part.scenario.model
        responses = Responses(OnSpace(model.regressors, allowance.space, limits), len(model.parameters))
        with _within(certificate, index):
            target = _target(certificate, part, responses, allowance)
            if part.best is None and certificate.problem.robust == "maximin":
                raise Refuted("it has no evidence on the scenario's own optimum, which maximin needs")
            best = part.best and _proved_best(part, Reading(responses, target), allowance, part.best, "its own optimum")
        readings.append(Reading(responses, target, part.scenario.probability, best))
    return Panel(readings, certificate.problem.robust or "bayes")


def _target(certificate: Certificate, part: Part, responses: Responses, allowance: Allowance) -> Target:
    criterion = part.scenario.criterion
    if criterion.largest_variance:
        peaks = responses.matrix(allowance.runs_of(certificate.better or certificate.design))
        return LargestVariance(Witness(part.Z, certificate.prices.runs), peaks)
    if criterion.region is not None:
        from sdpdesign.checker.moments import moments  # on use, as few certificates need it

        g = part.scenario.model.predictors
        B, limits = moments(g, criterion.region, allowance.space.outline, part.cuts, ctx.prec)
        responses.f.limits.update(limits)
        return Average(folded(B, responses.m), part.Z if part.H is None else part.H)
    if not criterion.standardized:
        return Coefficients.of(criterion.kind, criterion.columns)
    if len(part.variances) != len(criterion.columns):
        raise Refuted("it has not the evidence on each best variance that standardizing needs")
    scales = []
    for j, (column, evidence) in enumerate(zip(criterion.columns, part.variances, strict=True), 1):
        single = Reading(responses, Coefficients.of("A", [column]))
        scales.append(_proved_best(part, single, allowance, evidence, f"the best variance of target {j}").sqrt())
    return Coefficients.of(criterion.kind, criterion.columns, scales)


def _proved_best(part: Part, reading: Reading, allowance: Allowance, evidence: Best, what: str) -> arb:
    allowance.admit(evidence.design)
    best = best_information(reading, allowance, evidence)
    if not best > 0:
        raise Refuted(f"its evidence does not bound {what}")
    _priced(reading, allowance, evidence).prove(_points_of(evidence.design), part.cuts)
    return best


def best_information(reading: Reading, allowance: Allowance, evidence: Best) -> arb:
    """The theorem for one scenario: its optimum lies between any design's information and the bound, if that holds."""
    alone = Panel([Reading(reading.responses, with_hint(reading.target, evidence.H))])
    bound = alone.bound([evidence.Z], _priced(reading, allowance, evidence).total())
    return alone.information(allowance.runs_of(evidence.design)).union(bound)


def _priced(reading: Reading, allowance: Allowance, evidence: Best) -> Priced:
    return Priced(allowance, (reading.responses.term(evidence.Z),), evidence.prices)


def _points_of(design: Measure) -> list[Point]:
    return [point for point, _ in design]


@contextmanager
def _within(certificate: Certificate, index: int) -> Iterator[None]:
    """Marks a failure of the evidence on one scenario alone."""
    try:
        yield
    except NotProved as failure:
        if certificate.problem.robust is not None:
            failure.part, failure.args = index, (f"in scenario {index + 1}, {failure}",)
        raise
