"""Writes a claim as a certificate, and hands that to the checker."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from flint import fmpq

from sdpdesign import tolerances
from sdpdesign.checker import certificate, theorem
from sdpdesign.checker.outcomes import NotProved
from sdpdesign.conic.optimum import Optimum
from sdpdesign.problem.formulas import literal
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.regressors import FormulaRegressors
from sdpdesign.problem.space import Interval, Space
from sdpdesign.progress import log
from sdpdesign.proofs.claims import Claim


@dataclass(frozen=True)
class Attempt:
    """The certificate if the checker accepted it, or else what the checker said, or why it was not asked."""

    document: dict[str, Any] | None = None
    failure: NotProved | None = None
    obstacle: str | None = None


def attempt_proof(optimum: Optimum, claim: Claim) -> Attempt:
    """For a problem that has no `obstacle`."""
    log.info("proving the bound")
    document = write_certificate(optimum.problem, _with_kinks(optimum, claim))
    try:
        parsed = certificate.read(document)
        if not optimum.problem.space.intervals and theorem.work(parsed) > theorem.MAX_WORK:
            return Attempt(obstacle="checking so many candidates in ball arithmetic is past the checker's budget")
        theorem.verify(parsed)
    except NotProved as failure:
        return Attempt(failure=failure)
    return Attempt(document)


def _with_kinks(optimum: Optimum, claim: Claim) -> Claim:
    """The checker cuts the interval at the better design's points, so kinks join that design with no weight."""
    space = optimum.problem.space
    kinks = [(space.exact([t]), fmpq(0)) for axis in optimum.frame.axes.values() for t in axis.walls[1:-1]]
    return replace(claim, better=(claim.better or claim.design) + kinks) if kinks else claim


def obstacle(problem: Problem) -> str | None:
    """Why no certificate can be written for this problem, if none can."""
    space = problem.space
    if not isinstance(problem.model.regressors, FormulaRegressors):
        return "the regressors are a Python function, which cannot be bounded between the points tried"
    if len(space.intervals) > 1:
        return "a box with several continuous factors is searched numerically"
    numbers = 0 if space.rows is None else space.rows.size
    if (
        space.settings > (1_000 if space.intervals else certificate.MAX_POINTS)
        or numbers > tolerances.MAX_PROVED_NUMBERS
    ):
        return f"the space has {space.settings:,} settings, more than a certificate may hold"
    return None


def write_certificate(problem: Problem, claim: Claim) -> dict[str, Any]:
    witness, bounds = claim.witness, claim.bounds
    regressors, names = problem.model.regressors, list(problem.space.names)
    assert isinstance(regressors, FormulaRegressors)

    def table(rows: Sequence[Sequence[fmpq]]) -> list[list[str]]:
        return [[literal(x) for x in row] for row in rows]

    def measure(pairs: certificate.Measure) -> dict[str, Any]:
        return {"factors": names, "points": table([p for p, _ in pairs]), "weights": [literal(w) for _, w in pairs]}

    return {
        "format": certificate.FORMAT,
        "version": certificate.VERSION,
        "criterion": problem.criterion.name,
        "regressors": regressors.texts(),
        "space": write_space(problem.space),
        "design": measure(claim.design),
        "claim": {"efficiency_lower": literal(bounds.lower), "efficiency_upper": literal(bounds.upper)},
        "K": table(witness.K.tolist()),
        "Z": table(witness.Z.tolist()),
        "U": literal(witness.U),
        **({"better": measure(claim.better)} if claim.better else {}),
        "precision": bounds.precision,
    }


def write_space(space: Space) -> dict[str, Any]:
    if space.rows is not None:
        return {
            name: {"column": list(map(repr, column))}
            for name, column in zip(space.names, space.rows.T.tolist(), strict=True)
        }
    return {
        name: ["-inf" if axis.lo is None else literal(axis.lo), "inf" if axis.hi is None else literal(axis.hi)]
        if isinstance(axis, Interval)
        else {"values": [literal(axis.named[x]) for x in sorted(axis.named)]}
        for name, axis in zip(space.names, space.axes, strict=True)
    }
