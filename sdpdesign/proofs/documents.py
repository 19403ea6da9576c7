"""Writes a claim as a certificate, and hands that to the checker."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sdpdesign import tolerances
from sdpdesign.checker import certificate, theorem
from sdpdesign.checker.boxes.budget import TooLarge
from sdpdesign.checker.certificate import Measure
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.outcomes import NotProved
from sdpdesign.checker.problems.spaces import MAX_POINTS
from sdpdesign.checker.targets import Witness
from sdpdesign.frame.kinks import cuts_of
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.regressors import FormulaRegressors
from sdpdesign.problem.writing import literal
from sdpdesign.progress import log
from sdpdesign.proofs.claims import Claim


@dataclass(frozen=True)
class Attempt:
    """The certificate if the checker accepted it, or else what the checker said, or why it was not asked."""

    document: dict[str, Any] | None = None
    proved: theorem.Proved | None = None
    failure: NotProved | None = None
    obstacle: str | None = None


def attempt_proof(claim: Claim) -> Attempt:
    """For a problem that has no `obstacle`. The checker gets the document alone, as it would get a file."""
    log.info("proving the bound")
    document = write_certificate(claim)
    try:
        parsed = certificate.read(document)
        if not parsed.problem.space.intervals and theorem.work(parsed) > theorem.MAX_WORK:
            return Attempt(obstacle="checking so many candidates in ball arithmetic is past the checker's budget")
        return Attempt(document, theorem.verify(parsed))
    except TooLarge as failure:
        return Attempt(obstacle=str(failure))
    except NotProved as failure:
        return Attempt(failure=failure)


def obstacle(problem: Problem) -> str | None:
    """Why no certificate can be written for this problem, if none can."""
    if not isinstance(problem.model.regressors, FormulaRegressors):
        return "the regressors are a Python function, which cannot be bounded between the points tried"
    rows = problem.space.rows
    if rows is not None and (len(rows) > MAX_POINTS or rows.size > tolerances.MAX_PROVED_NUMBERS):
        return f"the space has {len(rows):,} settings, more than a certificate may hold"
    return None


def write_certificate(claim: Claim) -> dict[str, Any]:
    aim, bounds = claim.aim, claim.bounds
    problem = aim.problem
    hints = {
        "better": claim.better and _measure(problem, claim.better),
        "H": aim.H is not None and _table(aim.H.tolist()),
        "variances": [{"design": _measure(problem, design), **_witness(witness)} for design, witness in aim.variances],
        "cuts": [*map(literal, cuts_of(problem))],
    }
    return {
        "format": certificate.FORMAT,
        "version": certificate.VERSION,
        "problem": problem.written(),
        "design": _measure(problem, claim.design),
        "claim": {"efficiency_lower": literal(bounds.lower), "efficiency_upper": literal(bounds.upper)},
        "parameters": list(problem.model.parameters),
        **_witness(claim.witness),
        **{key: hint for key, hint in hints.items() if hint},
        "precision": bounds.precision,
    }


def _witness(witness: Witness) -> dict[str, Any]:
    return {"Z": _table(witness.Z.tolist()), "U": literal(witness.U)}


def _measure(problem: Problem, measure: Measure) -> dict[str, Any]:
    return {
        "factors": list(problem.space.names),
        "points": [problem.space.written_point(point) for point, _ in measure],
        "weights": [literal(weight) for _, weight in measure],
    }


def _table(rows: Sequence[Sequence[Exact]]) -> list[list[str]]:
    return [[*map(literal, row)] for row in rows]
