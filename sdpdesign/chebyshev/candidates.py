"""The candidates on the Chebyshev points, and what the Chebyshev side alone can say of their optimality."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
from flint import arb, arb_mat, ctx

from sdpdesign import tolerances
from sdpdesign.chebyshev.remez import Alternation, signs
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.information import largest_eigenvalue
from sdpdesign.frame.basis import scaled_doubles, to_doubles, unit_doubles
from sdpdesign.problem.formulas import binary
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


def e_weights(alternation: Alternation, K: arb_mat) -> tuple[list[arb], arb_mat, arb_mat]:
    """Equation (2.9), as JF⁻¹KKᵀc*/‖Kᵀc*‖² so that it also serves a subset. With it F⁻¹K and Kᵀc*, over ‖Kᵀc*‖."""
    local = alternation.inverse.transpose() * K
    k = local.transpose() * signs(K.nrows())
    scale = (k.transpose() * k)[0, 0].rsqrt()
    local, k = local * scale, k * scale
    return [x if i % 2 else -x for i, x in enumerate((local * k).entries())], local, k


def other_dispersion(weights: list[arb], local: arb_mat, k: arb_mat) -> arb_mat:
    """KᵀM⁻¹K without its eigenvector Kᵀc*, over that one's eigenvalue. Lemma 2.2's ratio is 1/(largest eigenvalue)."""
    return local.transpose() * (_reciprocals(weights) * local) - k * k.transpose()


def e_information(alternation: Alternation, K: arb_mat) -> arb:
    """Of the design (2.11). With M = FWFᵀ, its dispersion is (F⁻¹K)ᵀW⁻¹(F⁻¹K). NaN unless each weight is positive."""
    weights = e_weights(alternation, K)[0]
    local = alternation.inverse.transpose() * K
    if not all(weight > 0 for weight in weights):
        return arb.nan()
    return 1 / largest_eigenvalue(local.transpose() * (_reciprocals(weights) * local))


def c_information(alternation: Alternation, c: arb_mat) -> arb:
    """Of the design (2.12). Its weights go as |F⁻¹c|, so its variance is the square of their sum."""
    total = sum(map(abs, (alternation.inverse.transpose() * c).entries()))
    return 1 / (total * total)


def _reciprocals(weights: list[arb]) -> arb_mat:
    reciprocals = arb_mat(len(weights), len(weights))
    for i, weight in enumerate(weights):
        reciprocals[i, i] = 1 / weight
    return reciprocals


def screen_e(alternation: Alternation, K: arb_mat, tol: float) -> Screening:
    with ctx.workprec(alternation.precision):
        exact, local, k = e_weights(alternation, K)
        weights = [float(x) for x in exact]
        if not math.isfinite(sum(weights)):  # Kᵀc* = 0
            return Screening(None, "the weights (2.9) are not defined", [], None, -1.0)
        if min(map(abs, weights)) < tolerances.ZERO_WEIGHT:  # a zero, if the terms of its sum are much larger
            terms = np.abs(to_doubles(local)) @ np.abs(to_doubles(k))[:, 0]
            weights = [
                0.0 if abs(w) < tolerances.ZERO_WEIGHT * min(1, size) else w
                for w, size in zip(weights, terms, strict=True)
            ]
        ratio = None
        if min(weights) == 0 and K.ncols() > 1:
            return Screening(None, SMALLER_EIGENVALUE, weights, 0.0, -1.0)
        if min(weights) > 0 and K.ncols() > 1:
            others, size = scaled_doubles(other_dispersion(exact, local, k))
            ratio = float(1 / (size * float(np.linalg.eigvalsh(others)[-1])))
        return e_screening(weights, ratio, partial(unit_doubles, local), tol)


def e_screening(weights: list[float], ratio: float | None, local: Callable[[], np.ndarray], tol: float) -> Screening:
    """From the weights (2.9) and Lemma 2.2's ratio, if there is one. `local` gives a multiple of F⁻¹K."""
    if min(weights) < 0:
        return Screening(False, NEGATIVE_WEIGHT, weights, None, min(weights) - 1)
    if ratio is None:
        return Screening(True, "", weights, None, 1.0)
    # The efficiency is at least the ratio. Below 1 the candidate may still be optimal, unless others beat it.
    optimal: bool | None = True
    if not ratio >= 1 - tol:
        optimal = False if _reweighting_gains(local(), np.array(weights)) > 2 * tol else None
    return Screening(optimal, "" if optimal else SMALLER_EIGENVALUE, weights, ratio, min(ratio, 1e300) - 1)


def _reweighting_gains(L: np.ndarray, weights: np.ndarray) -> float:
    """The share of efficiency that a step of the multiplicative algorithm shows to be missing."""
    left, sizes, _ = np.linalg.svd(L / np.sqrt(weights)[:, None], full_matrices=False)
    trials = weights * (left[:, 0] ** 2 / weights + 1e-3) ** (0.5 * 0.25 ** np.arange(10))[:, None]
    trials /= trials.sum(axis=1, keepdims=True)
    return float(1 - (np.linalg.svd(L / np.sqrt(trials)[:, :, None], compute_uv=False)[:, 0].min() / sizes[0]) ** 2)


def screen_c(alternation: Alternation, c: arb_mat, regressors: Regressors, tol: float) -> Screening:
    """Equation (2.13). The candidate is optimal if the entries of JF⁻¹c share a sign."""
    with ctx.workprec(alternation.precision):
        shares = unit_doubles(alternation.inverse.transpose() * c)[:, 0]
        shares /= np.abs(shares).sum()
        shares[np.abs(shares) < tolerances.ZERO_WEIGHT] = 0
        signed = shares * (-1.0) ** np.arange(1, len(shares) + 1)
        signed = signed * math.copysign(1, signed.sum()) + 0.0
        # By Elfving's theorem with the witness c*, the efficiency is at least the square of the signed sum.
        optimal: bool | None = True
        if signed.sum() ** 2 < 1 - tol:
            optimal = False if _moving_gains(alternation, shares, regressors, tol) else None
    return Screening(optimal, "" if optimal else MIXED_SIGNS, signed.tolist(), None, max(signed.min(), -signed.max()))


def _moving_gains(alternation: Alternation, shares: np.ndarray, regressors: Regressors, tol: float) -> bool:
    """Whether one pivot of the simplex method, on a point between two Chebyshev points, gains more than tol."""
    for fraction in (0.3, 0.7, 0.05, 0.95, 0.004, 0.996) if any(alternation.free) else ():
        for a, b in pairwise(alternation.doubles):
            try:
                f = regressors.at([binary(a + fraction * (b - a))]).entries
            except Unbounded:
                continue
            lagrange = to_doubles(arb_mat([f]) * alternation.inverse)[0]
            entering = shares[lagrange != 0] / lagrange[lagrange != 0]
            totals = np.abs(entering) + np.abs(shares - entering[:, None] * lagrange).sum(axis=1)
            if totals.min(initial=1) ** 2 < 1 - 2 * tol:
                return True
    return False
