"""The candidates on the Chebyshev points, and what the Chebyshev side alone can say of their optimality."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from flint import arb, arb_mat, ctx, fmpq, fmpq_mat

from sdpdesign import tolerances
from sdpdesign.chebyshev.remez import Alternation
from sdpdesign.checker.balls import Unbounded, squared_norm
from sdpdesign.frame.basis import to_doubles, unit_doubles
from sdpdesign.problem.regressors import Regressors

NEGATIVE_WEIGHT = "a weight of (2.9) is negative"
SMALLER_EIGENVALUE = "another eigenvalue is smaller"
MIXED_SIGNS = "the signs of JF^-1 c differ"


@dataclass(frozen=True)
class Screening:
    """`margin` is nonnegative where the paper's sufficient condition holds, and crosses zero at its boundary.

    `optimal` is None where it takes the conic side to tell. `weights` are those of (2.9), or JF⁻¹c with its signs.
    """

    optimal: bool | None
    why: str
    weights: list[float]
    ratio: float | None
    margin: float


def e_weights(alternation: Alternation, K: fmpq_mat) -> tuple[list[arb], arb_mat, arb_mat]:
    """Equation (2.9), as JF⁻¹KKᵀc*/‖Kᵀc*‖² so that it also serves a subset. With it, F⁻¹K and Kᵀc*."""
    local, k = alternation.inverse.transpose() * K, arb_mat(K).transpose() * alternation.coefficients
    norm = squared_norm(k.entries())
    return [(-1) ** i * x / norm for i, x in enumerate((local * k).entries(), 1)], local, k


def other_dispersion(weights: list[arb], local: arb_mat, k: arb_mat) -> arb_mat:
    """KᵀM⁻¹K without its eigenvector Kᵀc*, over that one's eigenvalue. Lemma 2.2's ratio is 1/(largest eigenvalue)."""
    scaled = arb_mat([[x / weight for x in row] for row, weight in zip(local.tolist(), weights, strict=True)])
    return (local.transpose() * scaled - k * k.transpose()) * (1 / squared_norm(k.entries()))


def screen_e(alternation: Alternation, K: fmpq_mat, tol: float) -> Screening:
    with ctx.workprec(alternation.precision):
        exact, local, k = e_weights(alternation, K)
        weights, L = np.array([float(x) for x in exact]), unit_doubles(local)
        if not np.isfinite(weights).all():  # Kᵀc* = 0
            return Screening(None, "the weights (2.9) are not defined", [], None, -1.0)
        k_unit = unit_doubles(k)[:, 0]
        weights[np.abs(L @ k_unit) <= tolerances.ZERO_WEIGHT * (np.abs(L) @ np.abs(k_unit)) * (weights < 0.5)] = 0
        if weights.min() < 0:
            return Screening(False, NEGATIVE_WEIGHT, weights.tolist(), None, weights.min() - 1)
        if K.ncols() == 1:
            return Screening(True, "", weights.tolist(), None, 1.0)
        if weights.min() == 0:
            return Screening(None, SMALLER_EIGENVALUE, weights.tolist(), 0.0, -1.0)
        others = other_dispersion(exact, local, k)
        size = max(x.abs_upper() for x in others.entries())
        ratio = float(1 / (size * np.linalg.eigvalsh(to_doubles(others * (1 / size)))[-1]))
    # The efficiency is at least the ratio. Below 1 the candidate may still be optimal, unless other weights do better.
    optimal = True if ratio >= 1 - tol else False if _reweighting_gains(L, weights) > 2 * tol else None
    return Screening(optimal, "" if optimal else SMALLER_EIGENVALUE, weights.tolist(), ratio, min(ratio, 1e300) - 1)


def _reweighting_gains(L: np.ndarray, weights: np.ndarray) -> float:
    """The share of efficiency that a step of the multiplicative algorithm shows to be missing."""
    left, sizes, _ = np.linalg.svd(L / np.sqrt(weights)[:, None], full_matrices=False)
    trials = weights * (left[:, 0] ** 2 / weights + 1e-3) ** (0.5 * 0.25 ** np.arange(10))[:, None]
    trials /= trials.sum(axis=1, keepdims=True)
    return float(1 - (np.linalg.svd(L / np.sqrt(trials)[:, :, None], compute_uv=False)[:, 0].min() / sizes[0]) ** 2)


def screen_c(alternation: Alternation, c: fmpq_mat, regressors: Regressors, tol: float) -> Screening:
    """Equation (2.13). The candidate is optimal if the entries of JF⁻¹c share a sign."""
    with ctx.workprec(alternation.precision):
        shares = unit_doubles(alternation.inverse.transpose() * c)[:, 0]
        shares /= np.abs(shares).sum()
        shares[np.abs(shares) < tolerances.ZERO_WEIGHT] = 0
        signed = shares * (-1.0) ** np.arange(1, len(shares) + 1)
        signed = signed * math.copysign(1, signed.sum()) + 0.0
        # By Elfving's theorem with the witness c*, the efficiency is at least the square of the signed sum.
        optimal = (
            True
            if signed.sum() ** 2 >= 1 - tol
            else False
            if _moving_gains(alternation, shares, regressors, tol)
            else None
        )
    return Screening(optimal, "" if optimal else MIXED_SIGNS, signed.tolist(), None, signed.min())


def _moving_gains(alternation: Alternation, shares: np.ndarray, regressors: Regressors, tol: float) -> bool:
    """Whether one pivot of the simplex method, on a point between two Chebyshev points, gains more than tol."""
    for fraction in (0.3, 0.7, 0.05, 0.95, 0.004, 0.996) if any(alternation.free) else ():
        for a, b in pairwise(alternation.doubles):
            try:
                f = regressors.balls([fmpq(*(a + fraction * (b - a)).as_integer_ratio())])
            except Unbounded:
                continue
            lagrange = to_doubles(arb_mat([f]) * alternation.inverse)[0]
            entering = shares[lagrange != 0] / lagrange[lagrange != 0]
            totals = np.abs(entering) + np.abs(shares - entering[:, None] * lagrange).sum(axis=1)
            if totals.min(initial=1) ** 2 < 1 - 2 * tol:
                return True
    return False
