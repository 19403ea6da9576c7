"""Criterion I for the solver: B, the region's mean of g·gᵀ summed over any responses, and a factor K with KKᵀ = B."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from flint import arb, arb_mat, ctx, fmpq_mat

from sdpdesign import tolerances
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.information import Matrix, folded, gram
from sdpdesign.checker.moments import NoVolume, moments
from sdpdesign.checker.moments.intervals import aimed_bits
from sdpdesign.checker.outcomes import NotProved, Refuted
from sdpdesign.checker.problems import spaces
from sdpdesign.errors import InadmissibleError, InputError, NumericalError
from sdpdesign.frame.basis import CHUNK, Basis, ball_row, triangular_factor
from sdpdesign.frame.information import decimals
from sdpdesign.frame.kinks import cuts_of
from sdpdesign.frame.quadrature import no_volume, rule
from sdpdesign.frame.singularities import has_pole
from sdpdesign.precision import rising
from sdpdesign.problem.formulas import binary, double
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.regressors import FormulaRegressors
from sdpdesign.problem.space import Space

MOST_NODES = 200_000
MOST_NODES_IN_BALLS = 5_000
MOST_ENCLOSED_ROWS = 2_000  # of a table, where no proof is wanted
DOUBLINGS = 3  # of the precision, in search of the faintest direction of B
SHARP_BITS = 42  # a direction counts for sure if B is known to so many bits in it
SPARE_BITS = 16  # an enclosure that misses its aim by more has run out of budget
WIDEST = 2e-7  # relative, for an enclosure. A wider one would leave the default verdict undecided.
QUICK_NODES = (600, 1_000)  # of two rules on a line
SETTLED = 1e-11  # their difference in any direction of B, relative to that direction
UNSETTLED = 0.2  # two rules for B that differ by this share have met a pole


@dataclass(frozen=True)
class Moments:
    """`mean` gives B at the current precision, which must be at least `precision`. K = BH, and HᵀBH = I.

    B is `final` if more precision would not sharpen it. `obstacle` says why it is not enclosed, if that was tried.
    """

    mean: Callable[[], Matrix]
    K: arb_mat
    H: fmpq_mat
    precision: int
    final: bool = False
    obstacle: str | None = None


def moments_of(problem: Problem, basis: Basis, proving: bool) -> Moments:
    """By the checker wherever it can enclose them, unless no proof is wanted and a quick rule has settled."""
    region = problem.criterion.region
    assert region is not None
    is_long = region.rows is not None and len(region.rows) > MOST_ENCLOSED_ROWS
    if not isinstance(problem.model.predictors, FormulaRegressors) or (is_long and not proving):
        return estimated_moments(problem, basis)
    if not proving and (quick := _settled_moments(problem, basis)):
        return quick
    try:
        return enclosed_moments(problem, basis)
    except NumericalError as error:
        return replace(estimated_moments(problem, basis), obstacle=str(error).rstrip("."))


def enclosed_moments(problem: Problem, basis: Basis) -> Moments:
    """From the checker's own enclosure of B."""
    region, predictors, cuts = problem.criterion.region, problem.model.predictors, cuts_of(problem)
    assert region is not None and isinstance(predictors, FormulaRegressors)
    _check_landmarks(predictors, region, cuts)

    def mean() -> Matrix:
        found = _enclosure(problem, ctx.prec)
        if not isinstance(found, NotProved):
            return folded(found, basis.T.nrows())
        if isinstance(found, NoVolume):
            raise no_volume(region)
        if found.point and (isinstance(found, Refuted) or has_pole(predictors, region, found.point)):
            raise _undefined(region, [*map(double, found.point)])
        raise NumericalError(f"the average over the region has no error bound: {found}.")

    return _factored(mean, basis)


@lru_cache(maxsize=64)  # a worst case comes back to the same values, round after round
def _enclosure(problem: Problem, precision: int) -> Matrix | NotProved:
    """A failure is kept too, since it may have used up the whole budget."""
    region, predictors = problem.criterion.region, problem.model.predictors
    assert region is not None and isinstance(predictors, FormulaRegressors)
    sides = problem.space.exactly.outline if problem.space.axes else spaces.Space(problem.space.names)
    try:
        return moments(predictors.plain, region.exactly, sides, cuts_of(problem), precision)[0]
    except NotProved as failure:
        return failure


def estimated_moments(problem: Problem, basis: Basis) -> Moments:
    """From a rule with no bound on its error."""
    region, predictors = problem.criterion.region, problem.model.predictors
    assert region is not None
    points, weights = rule(region, MOST_NODES)
    in_doubles = basis.in_doubles if len(points) > MOST_NODES_IN_BALLS else None
    on_region = replace(basis, regressors=predictors, space=region, in_doubles=in_doubles)
    R = _triangular_sum(on_region, points, weights)
    if len(region.intervals) > 1 and region is not problem.space:
        _check_settled(region, R, _triangular_sum(on_region, *rule(region, MOST_NODES // 8)))
    sizes = np.linalg.svd(R, compute_uv=False)
    if sizes[-1] < tolerances.DUST * sizes[0] and region.settings <= MOST_NODES_IN_BALLS:  # doubles would blur it
        points, weights = rule(region, MOST_NODES_IN_BALLS)
        exact_weights = [*map(binary, weights.tolist())]
        m = basis.T.nrows()
        return _factored(lambda: folded(gram([_row(problem, x) for x in points], exact_weights), m), basis, False)
    return _from_triangle(R, basis)


def _settled_moments(problem: Problem, basis: Basis) -> Moments | None:
    """On an interval of the space itself, whose grid has shown the regressors to be finite, if two rules agree."""
    if problem.criterion.region is not problem.space or not problem.space.intervals or len(problem.space.factors) > 1:
        return None
    on_region = replace(basis, regressors=problem.model.predictors)
    try:
        coarse, fine = (_triangular_sum(on_region, *rule(problem.space, nodes)) for nodes in QUICK_NODES)
        ratios = np.linalg.svd(coarse @ np.linalg.inv(fine), compute_uv=False)
    except (InputError, np.linalg.LinAlgError):
        return None
    return _from_triangle(fine, basis) if np.abs(ratios - 1).max() < SETTLED else None


def _from_triangle(R: np.ndarray, basis: Basis) -> Moments:
    def mean() -> Matrix:
        factor = arb_mat(R.tolist()) * basis.T.inv()
        return factor.transpose() * factor

    return _factored(mean, basis, False)


def _factored(mean: Callable[[], Matrix], basis: Basis, has_budget: bool = True) -> Moments:
    """By Cholesky's method with pivots, in the whitened basis. Directions too faint to matter are left out."""
    for precision in itertools.islice(rising(basis.proof_precision), DOUBLINGS + 1):
        with ctx.workprec(precision):
            B = arb_mat(mean())
            final = has_budget and _misses_aim(B)
            B = basis.T.transpose() * B * basis.T
            blur = max(x.rad() for x in B.entries())
            columns, pivots, complete = _cholesky(B, blur * 2**SHARP_BITS)
        if complete or final:
            break
    with ctx.workprec(precision):
        if not complete:
            columns, pivots, _ = _cholesky(B, _worth_keeping(B, blur))
        if not pivots:
            raise InadmissibleError("the parameters have no effect on the mean in the region. Move the region.")
        L = arb_mat(columns).transpose()
        K = basis.T.transpose().solve(L, algorithm="approx")
        square = arb_mat([[column[i] for column in columns] for i in pivots])
        chosen = arb_mat([basis.T.transpose().tolist()[i] for i in pivots])
        H = square.solve(chosen, algorithm="approx").transpose()
        return Moments(mean, K, decimals(H, basis.lost_bits + 64), precision, final)


def _misses_aim(B: arb_mat) -> bool:
    diagonal = [B[i, i] for i in range(B.nrows())]
    return any(x > 0 and x.rel_accuracy_bits() < aimed_bits() - SPARE_BITS for x in diagonal)


def _worth_keeping(B: arb_mat, blur: arb) -> arb:
    """The least direction of a blurred B. To keep one of the size s costs blur/s of the bound, and to drop it √s."""
    largest = max(B[i, i].mid() for i in range(B.nrows()))
    if largest > 0 and not blur * B.nrows() < largest * WIDEST:
        raise NumericalError("the average over the region could not be enclosed sharply within the checker's budget.")
    return (blur * 2**SHARP_BITS).min((blur * blur * abs(largest)).root(3)).mid()


def _cholesky(B: arb_mat, least: arb) -> tuple[list[list[arb]], list[int], bool]:
    """The factor's columns, their pivots, and whether B was sharp enough to tell that the rest does not matter."""
    blur = max(x.rad() for x in B.entries())
    rest = B.mid()
    faint = max(rest[i, i] for i in range(B.nrows())) * tolerances.FAINT_DIRECTION
    columns: list[list[arb]] = []
    pivots: list[int] = []
    while len(pivots) < B.nrows():
        pivot = max((i for i in range(B.nrows()) if i not in pivots), key=lambda i: rest[i, i])
        size = rest[pivot, pivot]
        if not (size > faint and size > least):
            return columns, pivots, bool(size <= faint and blur <= faint)
        row = (arb_mat([[rest[pivot, j] for j in range(B.ncols())]]) * size.rsqrt()).mid()
        rest = (rest - row.transpose() * row).mid()
        columns.append(row.entries())
        pivots.append(pivot)
    return columns, pivots, True


def _check_landmarks(predictors: FormulaRegressors, region: Space, cuts: tuple[Exact, ...]) -> None:
    """Finds most poles on a line at once, which the search for pieces would take long to close in on."""
    if len(region.intervals) != 1 or region.settings > MOST_ENCLOSED_ROWS:
        return
    [(axis, interval)] = region.exactly.intervals.items()
    for setting, t in itertools.product(region.exactly.settings(), (interval.lo, interval.hi, *cuts)):
        point = (*setting[:axis], t, *setting[axis + 1 :])
        try:
            if point in region.exactly:
                predictors.at(point, region.exactly.side(point))
        except Unbounded:
            raise _undefined(region, [*map(double, point)]) from None


def _check_settled(region: Space, fine: np.ndarray, coarse: np.ndarray) -> None:
    if not math.isclose(np.sum(fine**2), np.sum(coarse**2), rel_tol=UNSETTLED):
        raise InadmissibleError(
            f"the average over the region {region} does not settle, so the model seems to have a pole there.\n"
            "Choose a region without it."
        )


def _triangular_sum(basis: Basis, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """R, with RᵀR = Σ w·g·gᵀ in the whitened basis."""
    R = np.empty((0, basis.T.nrows()))
    for start in range(0, len(points), CHUNK):
        G = basis(points[start : start + CHUNK])
        if not np.isfinite(G).all():
            raise _undefined(basis.space, points[start + np.argmin(np.isfinite(G).all(axis=1))].tolist())
        weighted = np.sqrt(weights[start : start + CHUNK, None]) * G
        R = triangular_factor(np.vstack([R, weighted.reshape(-1, R.shape[1])]))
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
