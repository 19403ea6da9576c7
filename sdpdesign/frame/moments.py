"""The coefficient matrix of I-optimality: K with KKᵀ the mean of ffᵀ over a region, f the gradient of the mean."""

import math
from dataclasses import replace

import numpy as np
from flint import arb, arb_mat, ctx

from sdpdesign import tolerances
from sdpdesign.checker.balls import Unbounded
from sdpdesign.errors import InadmissibleError
from sdpdesign.frame.basis import CHUNK, Basis, to_doubles, triangular_factor
from sdpdesign.frame.grid import lattice
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.regressors import FormulaRegressors
from sdpdesign.problem.space import Interval, Levels, Space

NODES = 16  # of the Gauss rule on one piece
MAX_PIECES = 4_000
BOX_NODES = 200_000


def moment_factor(problem: Problem, basis: Basis) -> tuple[arb_mat, bool]:
    """K, and whether its error is bounded: by a finite sum, or by Taylor remainders on one interval."""
    region, predictors = problem.criterion.region, problem.model.predictors
    assert region is not None
    points, weights, bounded = _rule(problem, region, basis)
    same = region is problem.space and predictors == problem.model.regressors
    if not same:
        basis = replace(
            basis, regressors=predictors, space=region, in_doubles=basis.in_doubles if len(points) > 5_000 else None
        )
    R = np.empty((0, len(predictors)))
    for start in range(0, len(points), CHUNK):
        G = basis(points[start : start + CHUNK])
        if not np.isfinite(G).all():
            point = points[start + np.argmin(np.isfinite(G).all(axis=1))]
            raise InadmissibleError(
                f"the model has no finite value at {region.show(point)}, in the region. Move the region."
            )
        R = triangular_factor(np.vstack([R, np.sqrt(weights[start : start + CHUNK, None]) * G]))
    _, sizes, directions = np.linalg.svd(R, full_matrices=False)
    if not sizes[0] > 0:
        raise InadmissibleError("the parameters have no effect on the mean in the region. Move the region.")
    factor = (sizes[:, None] * directions)[sizes > sizes[0] * tolerances.NEWTON]
    with ctx.workprec(2 * basis.precision):
        return basis.T.transpose().solve(arb_mat(factor.T.tolist()), algorithm="approx"), bounded


def _rule(problem: Problem, region: Space, basis: Basis) -> tuple[np.ndarray, np.ndarray, bool]:
    """Points and weights that average over the region."""
    if region.rows is not None:
        return region.rows, np.full(len(region.rows), 1 / len(region.rows)), True
    rules, bounded = [], True
    for axis in region.axes:
        if isinstance(axis, Levels):
            rules.append((axis.values, np.ones(len(axis.values))))
            continue
        cuts = _resolving_cuts(problem, axis, basis) if len(region.axes) == 1 else None
        per_axis = int(np.clip((BOX_NODES / region.settings) ** (1 / len(region.intervals)), 2, 1_000))
        bounded, order = bounded and cuts is not None, NODES if cuts is not None else min(NODES, per_axis)
        cuts = np.linspace(*axis.ends, per_axis // order + 1) if cuts is None else cuts
        nodes, masses = np.polynomial.legendre.leggauss(order)
        halves = np.diff(cuts)[:, None] / 2
        rules.append(((cuts[:-1, None] + halves * (1 + nodes)).ravel(), (halves / halves.sum() * masses).ravel()))
    weights = lattice([masses for _, masses in rules]).prod(axis=1)
    return lattice([nodes for nodes, _ in rules]), weights / weights.sum(), bounded


def _resolving_cuts(problem: Problem, interval: Interval, basis: Basis) -> np.ndarray | None:
    """Pieces on which g is a polynomial of degree below NODES but for a bounded error, so that no peak is missed."""
    predictors = problem.model.predictors
    if not isinstance(predictors, FormulaRegressors):
        return None
    (lo, hi), allowed = interval.ends, 2.0**-tolerances.QUADRATURE_BITS
    magnitudes = arb_mat([[abs(x) for x in row] for row in basis.T.tolist()])
    terms = NODES + basis.lost_bits // 2
    cuts, pieces = [lo], [(lo, hi)]
    with ctx.workprec(basis.precision):
        size = max(
            np.abs(to_doubles(arb_mat([predictors.balls([end], side)]) * basis.T)).max()
            for end, side in ((interval.lo, 1), (interval.hi, -1))
        )
        while pieces and len(cuts) < MAX_PIECES:
            a, b = pieces.pop()
            middle, radius = a / 2 + b / 2, arb(b - a) / 2
            try:
                rows = np.abs(
                    to_doubles(
                        arb_mat(
                            [
                                [x * radius**k for x in row]
                                for k, row in enumerate(predictors.taylor([arb(middle)], terms))
                            ]
                        )
                        * basis.T
                    )
                )
                remainder = [abs(x) * radius**terms for x in predictors.taylor([arb(a).union(b)], terms + 1)[terms]]
                error = rows[NODES:].sum() + sum(
                    float(x.upper()) for x in (arb_mat([remainder]) * magnitudes).entries()
                )
                size = max(size, rows[0].max())
            except Unbounded:
                error = math.inf
            if error <= allowed * size or b - a <= allowed * (hi - lo) or not a < middle < b:
                cuts.append(b)
            else:
                pieces += [(middle, b), (a, middle)]
    return None if pieces else np.array(cuts)
