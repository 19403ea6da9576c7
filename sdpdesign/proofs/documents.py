"""Writes a claim as a certificate, and hands that to the checker."""

from dataclasses import dataclass
from typing import Any

from flint import fmpq, fmpq_mat

from sdpdesign import tolerances
from sdpdesign.checker import certificate, theorem, workload
from sdpdesign.checker.boxes.budget import TooLarge
from sdpdesign.checker.certificate import Best, Floors
from sdpdesign.checker.outcomes import NotProved
from sdpdesign.checker.pricing import Prices
from sdpdesign.checker.problems.spaces import MAX_POINTS
from sdpdesign.checker.runs import Measure
from sdpdesign.frame.kinks import cuts_of
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.regressors import FormulaRegressors
from sdpdesign.problem.writing import literal
from sdpdesign.progress import log
from sdpdesign.proofs.claims import Claim
from sdpdesign.proofs.cuts import rough_cuts
from sdpdesign.proofs.targets import Aims


@dataclass(frozen=True)
class Attempt:
    """The certificate if the checker accepted it, or else what the checker said, or why it was not asked."""

    document: dict[str, Any] | None = None
    proved: theorem.Proved | None = None
    failure: NotProved | None = None
    obstacle: str | None = None
    parsed: certificate.Certificate | None = None


def attempt_proof(claim: Claim, earlier: theorem.Proved | None = None) -> Attempt:
    """For a problem that has no `obstacle`. The checker gets the document alone, as it would get a file."""
    log.info("proving the bound")
    document = write_certificate(claim)
    try:
        parsed = certificate.read(document)
        if (many := _what_is_many(claim)) and not workload.is_affordable(parsed):
            return Attempt(obstacle=f"checking so many {many} in ball arithmetic is past the checker's budget")
        return Attempt(document, theorem.verify(parsed, earlier), parsed=parsed)
    except TooLarge as failure:
        return Attempt(obstacle=str(failure))
    except NotProved as failure:
        return Attempt(failure=failure)


def _what_is_many(claim: Claim) -> str | None:
    """If a check would take too long. One formula on an interval is never too large, only too ill-conditioned."""
    if len(claim.aims.each) > 1:
        return "scenarios"
    if not claim.aims.problem.space.intervals:
        return "candidates"
    return "responses" if claim.aims.problem.model.responses > 1 else None


def obstacle(problem: Problem, has_floors: bool = False) -> str | None:
    """Why no certificate can be written for this problem, if none can. One for a box needs floors."""
    uncertainty, space = problem.uncertainty, problem.space
    variants = [problem] if uncertainty is None else uncertainty.variants
    if not all(isinstance(variant.model.regressors, FormulaRegressors) for variant in variants):
        return "the regressors are a Python function, which cannot be bounded between the points tried"
    if uncertainty is not None and (uncertainty.rounding or not (uncertainty.kind == "finite" or has_floors)):
        return uncertainty.rounding or "finitely many values stand for the continuous prior"
    if space.rows is not None and (space.settings > MAX_POINTS or space.rows.size > tolerances.MAX_PROVED_NUMBERS):
        return f"the space has {space.settings:,} settings, more than a certificate may hold"
    if problem.limits.max_repeats is not None and space.settings > MAX_POINTS:
        return f"max_repeats takes a pass over all {space.settings:,} settings, which is past the checker's budget"
    return None


def write_certificate(claim: Claim) -> dict[str, Any]:
    """A local problem has the hints of its one scenario at the top."""
    problem, bounds = claim.aims.problem, claim.bounds
    parts = [_part(claim, index) for index in range(len(claim.aims.each))]
    if problem.uncertainty is None:
        hints = parts[0]
    else:
        hints = _given(scenarios=parts, cuts=[*map(literal, rough_cuts(claim.aims))], floors=_floors(claim.floors))
    return {
        "format": certificate.FORMAT,
        "version": certificate.VERSION,
        "problem": problem.written(),
        "design": _measure(problem, claim.design) | _given(total_runs=claim.size and literal(claim.size)),
        "claim": written_claim(bounds.lower, bounds.upper),
        **{key: hints.pop(key) for key in ("parameters", "Z") if key in hints},
        **written_prices(claim.dual.prices),
        **_given(better=claim.better and _measure(problem, claim.better)),
        **hints,
        "precision": bounds.precision,
    }


def _part(claim: Claim, index: int) -> dict[str, Any]:
    aims, aim = claim.aims, claim.aims.each[index]
    works_alone = aims.problem.uncertainty is None or any((aims.bests, aim.variances, aim.moments))
    return _place(aims, index) | _given(
        parameters=list(aim.problem.model.parameters),
        Z=written_matrix(claim.dual.witnesses[index]),
        H=aim.H is not None and written_matrix(aim.H),
        variances=[_best(aims.problem, best.evidence) for best in aim.variances],
        cuts=works_alone and [*map(literal, cuts_of(aim.problem))],
        best=aims.bests and _best(aims.problem, aims.bests[index].evidence),
        claim=aims.bests and written_claim(*claim.bounds.local[index]),
    )


def _place(aims: Aims, index: int) -> dict[str, Any]:
    """Where in a box the scenario lies."""
    uncertainty, scenario = aims.problem.uncertainty, aims.ensemble.scenarios[index]
    if uncertainty is None or uncertainty.kind != "box":
        return {}
    ranging = uncertainty.cases[scenario.case].ranging
    return {"case": scenario.case, "at": {name: literal(scenario.values[name]) for name in ranging}}


def _floors(floors: Floors | None) -> dict[str, Any]:
    given = _given(**(floors or Floors())._asdict())
    return {key: {"at_least": literal(x.at_least), "tiles": [*map(list, x.tiles)]} for key, x in given.items()}


def _best(problem: Problem, best: Best) -> dict[str, Any]:
    witness = {"Z": written_matrix(best.Z), **written_prices(best.prices)}
    return {
        "design": _measure(problem, best.design),
        **witness,
        **_given(H=best.H is not None and written_matrix(best.H)),
    }


def written_prices(prices: Prices) -> dict[str, Any]:
    others = _given(budget=prices.budget != 0 and literal(prices.budget), shares=[*map(literal, prices.shares)])
    return _given(U=literal(prices.runs), prices=others)


def written_claim(lower: fmpq, upper: fmpq) -> dict[str, str]:
    return {"efficiency_lower": literal(lower), "efficiency_upper": literal(upper)}


def _given(**hints: Any) -> dict[str, Any]:
    return {key: hint for key, hint in hints.items() if hint}


def _measure(problem: Problem, measure: Measure) -> dict[str, Any]:
    return {
        "factors": list(problem.space.names),
        "points": [problem.space.written_point(point) for point, _ in measure],
        "weights": [literal(weight) for _, weight in measure],
    }


def written_matrix(matrix: fmpq_mat) -> list[list[str]]:
    return [[*map(literal, row)] for row in matrix.tolist()]
