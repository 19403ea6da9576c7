"""Criterion I for the solver: B, the mean of g·gᵀ over the region, and a factor K with KKᵀ = B."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from flint import arb, arb_mat, ctx, fmpq_mat

from sdpdesign import tolerances
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.information import Matrix, gram
from sdpdesign.checker.moments import moments
from sdpdesign.checker.outcomes import NotProved, Refuted
from sdpdesign.checker.problems import spaces
from sdpdesign.errors import InadmissibleError, InputError, NumericalError
from sdpdesign.frame.basis import CHUNK, Basis, ball_row, triangular_factor
from sdpdesign.frame.grid import lattice
from sdpdesign.frame.information import decimals
from sdpdesign.frame.kinks import cuts_of
from sdpdesign.frame.singularities import has_pole
from sdpdesign.precision import rising
from sdpdesign.problem.formulas import binary, double
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.regressors import FormulaRegressors
from sdpdesign.problem.space import Levels, Space

NODES = 16  # of the Gauss rule on one piece
MOST_NODES = 200_000
MOST_NODES_IN_BALLS = 5_000
DOUBLINGS = 3  # of the precision, in search of the faintest direction of B
SHARP_BITS = 42  # a direction counts only if B is known to so many bits in it


@dataclass(frozen=True)
class Moments:
    """`mean` gives B at the current precision, which must be at least `precision`. K = BH, and HᵀBH = I."""

    mean: Callable[[], Matrix]
    K: arb_mat
    H: fmpq_mat
    precision: int


def enclosed_moments(problem: Problem, basis: Basis) -> Moments:
    """From the checker's own enclosure of B."""
    region, predictors, cuts = problem.criterion.region, problem.model.predictors, cuts_of(problem)
    assert region is not None and isinstance(predictors, FormulaRegressors)
    sides = problem.space.exactly if problem.space.intervals else spaces.Space(problem.space.names)
    _check_landmarks(predictors, region, cuts)

    def mean() -> Matrix:
        try:
            return moments(predictors.plain, region.exactly, sides, cuts, ctx.prec)[0]
        except NotProved as failure:
            point = failure.point
            if point and (isinstance(failure, Refuted) or has_pole(predictors, region, point)):
                raise _undefined(region, [*map(double, point)]) from None
            raise NumericalError(f"the average over the region has no error bound: {failure}.") from None

    return _factored(mean, basis)


def estimated_moments(problem: Problem, basis: Basis) -> Moments:
    """From a Gauss rule, with no bound on its error."""
    region, predictors = problem.criterion.region, problem.model.predictors
    assert region is not None
    points, weights = _rule(region, MOST_NODES)
    in_doubles = basis.in_doubles if len(points) > MOST_NODES_IN_BALLS else None
    R = _triangular_sum(replace(basis, regressors=predictors, space=region, in_doubles=in_doubles), points, weights)
    sizes = np.linalg.svd(R, compute_uv=False)
    if sizes[-1] < tolerances.DUST * sizes[0] and region.settings <= MOST_NODES_IN_BALLS:  # doubles would blur it
        points, weights = _rule(region, MOST_NODES_IN_BALLS)
        exact_weights = [*map(binary, weights.tolist())]
        return _factored(lambda: gram([_row(problem, point) for point in points], exact_weights), basis)

    def mean() -> Matrix:
        factor = arb_mat(R.tolist()) * basis.T.inv()
        return factor.transpose() * factor

    return _factored(mean, basis)


def _factored(mean: Callable[[], Matrix], basis: Basis) -> Moments:
    """By Cholesky's method with pivots, in the whitened basis. Directions too faint to matter are left out."""
    for precision in itertools.islice(rising(basis.proof_precision), DOUBLINGS + 1):
        with ctx.workprec(precision):
            columns, pivots, complete = _cholesky(basis.T.transpose() * arb_mat(mean()) * basis.T)
        if complete:
            break
    if not pivots:
        raise InadmissibleError("the parameters have no effect on the mean in the region. Move the region.")
    with ctx.workprec(precision):
        L = arb_mat(columns).transpose()
        K = basis.T.transpose().solve(L, algorithm="approx")
        square = arb_mat([[column[i] for column in columns] for i in pivots])
        chosen = arb_mat([basis.T.transpose().tolist()[i] for i in pivots])
        H = square.solve(chosen, algorithm="approx").transpose()
        return Moments(mean, K, decimals(H, basis.lost_bits + 64), precision)


def _cholesky(B: arb_mat) -> tuple[list[list[arb]], list[int], bool]:
    """The factor's columns, their pivots, and whether B was sharp enough to tell that the rest does not matter."""
    blur = max(x.rad() for x in B.entries())
    rest = B.mid()
    faint = max(rest[i, i] for i in range(B.nrows())) * tolerances.FAINT_DIRECTION
    columns: list[list[arb]] = []
    pivots: list[int] = []
    while len(pivots) < B.nrows():
        pivot = max((i for i in range(B.nrows()) if i not in pivots), key=lambda i: rest[i, i])
        size = rest[pivot, pivot]
        if not (size > faint and size > blur * 2**SHARP_BITS):
            return columns, pivots, bool(size <= faint and blur <= faint)
        row = (arb_mat([rest.tolist()[pivot]]) * size.rsqrt()).mid()
        rest = (rest - row.transpose() * row).mid()
        columns.append(row.entries())
        pivots.append(pivot)
    return columns, pivots, True


def _check_landmarks(predictors: FormulaRegressors, region: Space, cuts: tuple[Exact, ...]) -> None:
    """Finds most poles at once, which the search for pieces would take long to close in on."""
    for axis, interval in region.exactly.intervals.items():
        for setting, t in itertools.product(region.exactly.settings(), (interval.lo, interval.hi, *cuts)):
            point = (*setting[:axis], t, *setting[axis + 1 :])
            try:
                if t in interval:
                    predictors.at(point, region.exactly.side(point))
            except Unbounded:
                raise _undefined(region, [*map(double, point)]) from None


def _rule(region: Space, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Points and weights that average over the region."""
    if region.rows is not None:
        return region.rows, np.full(len(region.rows), 1 / len(region.rows))
    rules = []
    for axis in region.axes:
        if isinstance(axis, Levels):
            rules.append((axis.values, np.ones(len(axis.values))))
            continue
        count = int(np.clip((most / region.settings) ** (1 / len(region.intervals)), 2, 1_000))
        nodes, masses = np.polynomial.legendre.leggauss(min(NODES, count))
        cuts = np.linspace(*axis.ends, count // len(nodes) + 1)
        halves = np.diff(cuts)[:, None] / 2
        rules.append(((cuts[:-1, None] + halves * (1 + nodes)).ravel(), (halves / halves.sum() * masses).ravel()))
    weights = lattice([masses for _, masses in rules]).prod(axis=1)
    return lattice([nodes for nodes, _ in rules]), weights / weights.sum()


def _triangular_sum(basis: Basis, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """R, with RᵀR = Σ w·g·gᵀ in the whitened basis."""
    R = np.empty((0, len(basis.regressors)))
    for start in range(0, len(points), CHUNK):
        G = basis(points[start : start + CHUNK])
        if not np.isfinite(G).all():
            raise _undefined(basis.space, points[start + np.argmin(np.isfinite(G).all(axis=1))].tolist())
        R = triangular_factor(np.vstack([R, np.sqrt(weights[start : start + CHUNK, None]) * G]))
    return R


def _row(problem: Problem, point: np.ndarray) -> list[arb]:
    region = problem.criterion.region
    assert region is not None
    if (row := ball_row(problem.model.predictors, region, point)) is None:
        raise _undefined(region, point.tolist())
    return row


def _undefined(region: Space, point: list[float]) -> InputError:
    return InadmissibleError(
        f"the model has a pole or no finite value at {region.show(point)}, in the region.\n"
        "Move the region off that point."
    )
