"""Whether a certificate is about a given problem."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from flint import arb, ctx

from sdpdesign import tolerances
from sdpdesign.checker import certificate, theorem
from sdpdesign.checker.certificate import Certificate
from sdpdesign.checker.outcomes import Refuted
from sdpdesign.problem import formulas
from sdpdesign.problem.problem import Problem, expect_problem
from sdpdesign.problem.regressors import FormulaRegressors
from sdpdesign.proofs import documents


def mismatch(data: Mapping[str, Any], parsed: Certificate, problem: Problem) -> str | None:
    """What differs, if anything does. Factors go by position, so they may have other names."""
    expect_problem(problem)
    regressors = problem.model.regressors
    if not isinstance(regressors, FormulaRegressors) or documents.obstacle(problem):
        return f"no certificate can be about this one, since {documents.obstacle(problem)}"
    if len(regressors) != len(parsed.regressors) or len(regressors.factors) != len(parsed.factors):
        return "the numbers of regressors or of factors differ"
    order = parsed.factors if set(parsed.factors) == set(regressors.factors) else regressors.factors
    space = documents.write_space(problem.space)
    rows, levels, interval = certificate.read_space([space[name] for name in order])
    if (set(rows or ()), [*map(set, levels)], interval) != (
        set(parsed.rows or ()),
        [*map(set, parsed.levels)],
        parsed.interval,
    ):
        return f"the space is not {problem.space}"
    if parsed.kind != problem.criterion.kind or not _same_target(parsed, problem):
        return f"its criterion ({data['criterion']}) or its target K is not the problem's ({problem.criterion.name})"
    program = formulas.compiled(tuple(regressors.texts()), tuple(order))
    if (program.steps, program.outputs) == (parsed.program.steps, parsed.program.outputs):
        return None
    # Formulas that are written differently must agree at the design, and the proof must hold with the problem's own.
    restated = replace(parsed, program=program)
    try:
        with ctx.workprec(parsed.precision):
            for point, _ in parsed.design:
                pairs = zip(theorem.regressors_at(parsed, point), theorem.regressors_at(restated, point), strict=True)
                if not all(arb(x).overlaps(arb(y)) for x, y in pairs):
                    return "the regressors differ"
        theorem.verify(restated)
    except Refuted:
        return "the regressors differ"
    return None


def _same_target(parsed: Certificate, problem: Problem) -> bool:
    """A K from quadrature or from best variances is computed again, and compared where it is well-conditioned."""
    criterion = problem.criterion
    if criterion.region is None and not criterion.standardized:
        return bool(parsed.K * parsed.K.transpose() == criterion.K * criterion.K.transpose())
    from sdpdesign.conic.programs import Backend
    from sdpdesign.frame.basis import to_doubles
    from sdpdesign.tasks.grading import Grader

    optimum = Grader(problem, Backend(), prove=True).optimum
    ours, theirs = (to_doubles(optimum.frame.basis.whiten(K)) for K in (optimum.K, parsed.K))
    with np.errstate(all="ignore"):
        if criterion.standardized:
            return ours.shape == theirs.shape and np.allclose(theirs, ours, rtol=tolerances.SAME_TARGET, atol=0)
        return bool(np.abs(ours @ ours.T - theirs @ theirs.T).max() <= tolerances.SAME_TARGET * np.sum(ours**2))
