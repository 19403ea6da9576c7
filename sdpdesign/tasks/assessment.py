"""Puts a claim, and what the checker made of it, into the form of a result."""

import math
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
from flint import arb, ctx, fmpq

from sdpdesign import tolerances
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.evaluation import Limits
from sdpdesign.conic.digits import legible
from sdpdesign.conic.optimum import Optimum
from sdpdesign.frame import singularities
from sdpdesign.frame.kinks import kinks_along
from sdpdesign.problem.design import Design
from sdpdesign.problem.formulas import double
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.regressors import FormulaRegressors
from sdpdesign.problem.uncertain.ensemble import POOLINGS
from sdpdesign.problem.writing import literal
from sdpdesign.proofs.claims import Claim, completion_of, decimal
from sdpdesign.proofs.documents import Attempt
from sdpdesign.proofs.targets import Aims
from sdpdesign.results.assessment import Assessment, Efficiency
from sdpdesign.tasks import notes
from sdpdesign.tasks.sensitivity import Sensitivity

MAX_LISTED_ROWS = 1_000  # finding each takes a pass over the candidates
MAX_SEARCHED_POINTS = 100_000  # for those that mean a limit, where the checker has not been over them
MAX_LIMITS = 200


def assessment(
    optimum: Optimum,
    given: Design | None,
    claim: Claim,
    attempt: Attempt,
    tol: float,
    reason: str | None,
    caveats: Sequence[str],
) -> Assessment:
    """Of the given design, or of the optimum. It is `proved` only if the checker returned."""
    problem, local, bounds = claim.aims.problem, optimum.problem, claim.bounds
    design = optimum.design if given is None else legible(given, optimum.search, double(bounds.upper))
    verdict = verdict_of(claim, tol)
    if verdict == "undecided" and reason is None:
        reason = f"the bounds on the efficiency lie on both sides of 1 - {tol:g}"
    value = _value(optimum, problem, bounds.information)
    points = np.array(design.points)
    far = points[optimum.frame.at_infinity(points)]
    jumps = _jumps_near(local, points)
    limits = _limits_seen(optimum, points) if attempt.proved is None else attempt.proved.limits
    total = float(arb(claim.dual.allowance.most_runs(claim.design, claim.size)))
    remarks = (
        *notes.on_lone_sum(local),
        *notes.on_formula(local),
        *(notes.on_rounded_table(local, optimum.frame) if optimum.ensemble.plain else ()),
        *problem.table_notes,
        *notes.on_completion(claim.completing),
        *caveats,
        *([notes.searched()] if optimum.frame.searched and attempt.proved is None else []),
        *notes.on_value(value),
        *notes.on_infinity(problem.space, far),
        *notes.on_jumps(problem.space, jumps),
        *notes.on_limits(problem.space, {x: side for x, side in limits.items() if not _on_jump(x, jumps)}),
        *(notes.on_units(local, optimum.frame) if optimum.ensemble.plain else ()),
        *notes.on_edges(problem, points if given is None else points[:0]),
        *notes.on_fewer_runs(problem.limits, total),
    )
    return Assessment(
        criterion=problem.criterion.name,
        design=design,
        value=float(value),
        efficiency=Efficiency(double(bounds.lower), double(bounds.upper)),
        verdict=verdict,
        rigor="numerical" if attempt.proved is None else "proved",
        singular=bounds.singular,
        reason=reason,
        at_infinity=bool(len(far)),
        notes=remarks,
        rows=rows_in_table(problem, design),
        total_runs=None if problem.limits.budget is None else total,
        problem=problem,
        witness=tuple(tuple(Decimal(literal(x)) for x in row) for row in optimum.Z.tolist()),
        sensitivity=Sensitivity.of(optimum),
        certificate=attempt.document,
    )


def verdict_of(claim: Claim, tol: float) -> str:
    if double(claim.bounds.lower) >= 1 - tol:
        return "optimal"
    if double(claim.bounds.upper) < 1 - tol:
        return "suboptimal"
    return "undecided"


def value_of_runs(optimum: Optimum, aims: Aims, plan: Design) -> tuple[float, arb]:
    """The value, and the information. Without a budget, M is divided by the number of these runs and the earlier ones.

    Balls cannot show that a singular plan estimates its target, as the search has found. So it is completed first.
    """
    limits, (points, _) = aims.problem.limits.exactly, plan.support()
    runs = [*zip(map(aims.problem.space.exact, points), filter(None, plan.counts or ()), strict=True), *limits.earlier]
    unit = sum(count for _, count in runs) if limits.budget is None else 1
    measure = [(point, fmpq(count, unit)) for point, count in runs]
    with ctx.workprec(2 * aims.precision):
        information = aims.panel().information(measure)
        if not information.is_finite():
            extra, share = completion_of(optimum, points)
            added = [(aims.problem.space.exact(x), decimal(share) * sum(plan.counts or ()) / unit) for x in extra]
            information = aims.panel().information([*measure, *added])
        return float(_value(optimum, aims.problem, information)), information


def _value(optimum: Optimum, problem: Problem, information: arb) -> arb:
    """The least eigenvalue, a variance or the log determinant. Over scenarios: a minimum, or a mean of 1/φ or log φ."""
    if problem.uncertainty is None:
        kind, order = "A" if problem.criterion.name == "G" else problem.criterion.kind, optimum.K.ncols()
    else:
        kind, order = POOLINGS[problem.uncertainty.robust], 1
    if not information.is_finite():
        return arb({"E": 0, "A": math.inf, "D": -math.inf}[kind])
    if kind == "D":
        return order * information.log()
    return information if kind == "E" else 1 / information


def _jumps_near(problem: Problem, points: np.ndarray) -> list[tuple[int, float]]:
    """The factor and the place, wherever a point of the design lies on, or all but on, a jump."""
    return [
        (axis, kink.at)
        for axis in problem.space.intervals
        for kink in kinks_along(problem.model.regressors, problem.space, axis)
        if kink.jumps and np.isclose(points[:, axis], kink.at, rtol=tolerances.RANK, atol=tolerances.NEWTON).any()
    ]


def _on_jump(point: Sequence[Exact], jumps: Sequence[tuple[int, float]]) -> bool:
    return any(double(point[axis]) == t for axis, t in jumps)


def _limits_seen(optimum: Optimum, points: np.ndarray) -> Limits:
    """Among the design's points and the grid's, where doubles give no value."""
    regressors = optimum.problem.model.regressors
    if not isinstance(regressors, FormulaRegressors):
        return {}
    tried = np.vstack([points, optimum.frame.points[:MAX_SEARCHED_POINTS]])
    failing = tried[np.isnan(regressors.doubles(tried)).any(axis=1)]
    return singularities.limits_among(optimum.problem, failing[:MAX_LIMITS])


def rows_in_table(problem: Problem, design: Design) -> tuple[int, ...] | None:
    """Each point's row in a table of candidates, counted from 1."""
    if problem.space.rows is None or len(design.points) > MAX_LISTED_ROWS:
        return None
    return tuple(problem.space.row_of(point) + 1 for point in design.points)
