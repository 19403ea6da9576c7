"""Each target's standard error under a plan, earlier runs included: σ·√(kᵀM⁻k), with M = Σ n·f·fᵀ undivided."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from flint import arb, arb_mat, ctx, fmpq

from sdpdesign.checker.certificate import Measure
from sdpdesign.checker.enclosures.exact import ball
from sdpdesign.frame.grid import build_frame
from sdpdesign.problem.design import Design
from sdpdesign.problem.formulas import binary, double
from sdpdesign.problem.problem import Problem
from sdpdesign.results.assessment import Assessment
from sdpdesign.results.standard_errors import StandardError

PRECISIONS = (192, 768, 3_072, 8_192)  # bits
MAX_WORK = 3e9  # parameters³ × bits, beyond the first precision
ACCURATE_BITS = 30
SETTLED = 1.001  # a variance that grows by less, when the ridge falls a millionfold, has a limit
COARSE_RIDGES = (30, 40)  # bits. The variance settles between them if rounded points miss the target by under 3e-8.
MEAN_PREDICTION = "the predicted mean (root mean square over the region)"
NEEDS_A_PLAN = "Standard errors need a number of runs: give runs, a budget or a target standard error."


def with_plan_figures(result: Assessment) -> Assessment:
    """The cost and the standard errors of the plan that was found. The result's own are the user's plan's, if any."""
    problem, exact = result.problem, result.exact
    if exact is not None:
        costs = problem.limits.costs
        cost = None if costs is None else double(costs.total(np.array(exact.points), exact.counts))
        exact = replace(exact, cost=cost, standard_errors=standard_errors(problem, exact.design))
    if result.design.counts is not None:
        errors = standard_errors(problem, result.design, estimable=result.repaired is None)
        return replace(result, exact=exact, standard_errors=errors)
    if exact is not None:
        return replace(result, exact=exact, standard_errors=exact.standard_errors)
    return result if problem.limits.sigma is None else replace(result, notes=(*result.notes, NEEDS_A_PLAN))


def standard_errors(
    problem: Problem, plan: Design, total: float | None = None, *, estimable: bool = True
) -> tuple[StandardError, ...]:
    """For a design in the space, with its counts or else with so many runs in `total`. Text levels are indices.

    Under a prior they are those at the guesses. A model with normal errors has none without `sigma`.
    A design that the solver holds `estimable` may miss its target by the rounding of its points.
    """
    space = problem.space
    if all(deviation_in(local) is None for _, local in local_problems(problem)):
        return ()
    amounts = plan.counts if total is None else [total * weight for weight in plan.weights]
    assert amounts is not None
    runs = [(space.exact(point), binary(float(n))) for point, n in zip(plan.points, amounts, strict=True) if n]
    earlier = problem.limits.earlier
    runs += zip(problem.limits.earlier_points, map(fmpq, (earlier and earlier.counts) or ()), strict=True)
    return tuple(
        StandardError(target, sigma * float(variance.sqrt()) if variance.is_finite() else math.inf, name)
        for name, local in local_problems(problem)
        if (sigma := deviation_in(local)) is not None
        for target, variance in _variances(local, runs, estimable)
    )


def local_problems(problem: Problem) -> list[tuple[str | None, Problem]]:
    """At the guesses, and with its name for each entry of `scenarios`."""
    if problem.uncertainty is None:
        return [(None, problem)]
    return list(zip(problem.uncertainty.names, problem.uncertainty.variants, strict=True))


def deviation_in(local: Problem) -> float | None:
    """The regressors of a binomial or Poisson family are already divided by theirs."""
    return local.limits.sigma if local.model.keys.get("family", "normal") == "normal" else 1.0


def _variances(local: Problem, runs: Measure, estimable: bool) -> Iterator[tuple[str, arb]]:
    criterion = local.criterion
    if criterion.region is not None:
        from sdpdesign.frame.moments import moments_of

        K = moments_of(local, build_frame(local).local_basis, proving=False).K
        yield MEAN_PREDICTION, sum(_of_columns(local, runs, K.transpose().tolist(), estimable), arb(0))
        return
    if criterion.name == "c" and not (criterion.coefficient and criterion.columns[0][criterion.coefficient - 1] == 1):
        given = local.settings["c"]
        targets = [" ".join(given.split()) if isinstance(given, str) else "cᵀβ"]
    else:
        targets = [local.model.names[column.index(1)] for column in criterion.columns]
    yield from zip(targets, _of_columns(local, runs, criterion.columns, estimable), strict=True)


def _of_columns(local: Problem, runs: Measure, columns: Sequence[Sequence[object]], estimable: bool) -> list[arb]:
    """kᵀM⁻k for each column k."""
    m = len(local.model.parameters)
    for precision in PRECISIONS:
        with ctx.workprec(precision):
            M = _information(local, runs)
            K = arb_mat([[*map(ball, column)] for column in columns]).transpose().mid()
            with suppress(ZeroDivisionError):
                variances = _diagonal(K, M.solve(K))
                if all(variance.rel_accuracy_bits() > ACCURATE_BITS for variance in variances):
                    return variances
            if precision == PRECISIONS[-1] or 4 * precision * m**3 > MAX_WORK:
                return _where_singular(M, K, estimable)
    raise AssertionError


def _information(local: Problem, runs: Measure) -> arb_mat:
    m, rows = len(local.model.parameters), []
    for point, count in runs:
        f = local.model.regressors.at(point, local.space.side([*map(double, point)])).entries
        root = arb(count).sqrt()
        rows += [[root * x for x in f[start : start + m]] for start in range(0, len(f), m)]
    return arb_mat(rows).transpose() * arb_mat(rows)


def _where_singular(M: arb_mat, K: arb_mat, estimable: bool) -> list[arb]:
    """With ε·diag M added, a variance tends to kᵀM⁻k as ε ↓ 0 if k is estimable, and otherwise grows like 1/ε."""

    def with_ridge(bits: int) -> list[arb]:
        ridged = M.mid()
        for j in range(M.nrows()):
            ridged[j, j] += (M[j, j].mid() if M[j, j] > 0 else arb(2) ** -ctx.prec) * arb(2) ** -bits
        return _diagonal(K, ridged.solve(K, algorithm="approx"))

    def settled(fewer_bits: int, more_bits: int) -> list[arb]:
        pairs = zip(with_ridge(fewer_bits), with_ridge(more_bits), strict=True)
        return [coarse.mid() if fine.mid() < SETTLED * coarse.mid() else arb(math.inf) for coarse, fine in pairs]

    variances = settled(ctx.prec // 3, ctx.prec // 3 + 20)
    if not estimable or all(variance.is_finite() for variance in variances):
        return variances
    return [x if x.is_finite() else rough for x, rough in zip(variances, settled(*COARSE_RIDGES), strict=True)]


def _diagonal(K: arb_mat, X: arb_mat) -> list[arb]:
    """Of KᵀX."""
    return [sum((K[i, j] * X[i, j] for i in range(K.nrows())), arb(0)) for j in range(K.ncols())]
