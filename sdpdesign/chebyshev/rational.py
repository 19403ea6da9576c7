"""What is known exactly for the named families, and above all for the rational model (4.1)."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import acb_poly, arb, arb_poly, ctx, fmpq_poly, fmpz_poly

from sdpdesign.chebyshev.determinants import verified
from sdpdesign.checker.enclosures import exact
from sdpdesign.errors import InputError, NumericalError
from sdpdesign.precision import exclusive, rising
from sdpdesign.problem.family import Family
from sdpdesign.problem.formulas import double
from sdpdesign.problem.problem import Problem
from sdpdesign.results.conditions import SignChange

SIGN_PRECISION = 2_048


def named_family(problem: Problem) -> Family | None:
    """The problem's family, if it is a named φ with powers of t as its linear part, on an interval."""
    family = problem.model.family
    plain = (
        family and family.name and family.polynomial and problem.space.intervals and "weight" not in problem.settings
    )
    return family if plain else None


def chebyshev_theorem(problem: Problem) -> str | None:
    """Why the regressors are a Chebyshev system, if a theorem says so."""
    family = named_family(problem)
    if family is None:
        return "Vandermonde's determinant does not vanish" if _is_polynomial(problem) else None
    s = len(family.h)
    if family.name == "rational":
        return "Lemma 4.1(i): the determinant (A.7) does not vanish"
    if family.name == "exponential" and (not s or all(map(exact.sign, family.b))):
        return "an exponential polynomial with m coefficients has fewer than m real zeros"
    if family.name == "logarithmic" and s == 1:
        return "the derivatives are the rational system of Lemma 4.1(i), and Rolle's theorem applies"
    if family.name == "logistic" and s <= 1:
        return "in exp(t) it is the rational system of Lemma 4.1(i), times a positive factor"
    return None


def _is_polynomial(problem: Problem) -> bool:
    """Whether the regressors are 1, t, …, t^(m−1) in some order, on an interval."""
    t, labels = (
        problem.space.names[0],
        [label.replace("**", "^").replace(" ", "") for label in problem.model.keys.get("regressors", ())],
    )
    powers = ["1", t, *(f"{t}^{i}" for i in range(2, len(labels)))]
    plain = "regressors" in problem.model.keys and "weight" not in problem.settings and bool(problem.space.intervals)
    return plain and sorted(labels) == sorted(powers)


def corner_signs(problem: Problem, j: int) -> list[int] | None:
    """For the rational family, the signs that decide Lemma 2.3; else None.

    But for a factor of fixed sign, the determinant without fⱼ is coefficient j of the partial fractions of
    Π(t − tᵢ)/Π(t − bₗ)². That is affine in each tᵢ, so its extremes have every tᵢ at an end. Entry n of the result
    has n of them at the lower end. Irrational numbers enter as balls, which may leave the answer open.
    """
    family = named_family(problem)
    if family is None or family.name != "rational":
        return None
    interval, count = problem.space.intervals[0], len(problem.model.parameters) - 1
    with ctx.workprec(SIGN_PRECISION):
        lo, hi, *b = (None if x is None else exact.enclosed(x) for x in (interval.lo, interval.hi, *family.b))
        polynomial = arb_poly if arb in map(type, (lo, hi, *b)) else fmpq_poly
        low = polynomial([1] if lo is None else [-lo, 1])
        high = polynomial([-1] if hi is None else [-hi, 1])
        numerators = [low**n * high ** (count - n) for n in range(count + 1)]
        signs = [*map(exact.sign, _coefficients(b, len(family.h), j, numerators))]
    decided = None not in signs or (1 in signs and -1 in signs)
    return [sign or 0 for sign in signs] if decided else None


def _coefficients(poles: Sequence[Any], s: int, j: int, numerators: Sequence[Any]) -> list[Any]:
    polynomial = type(numerators[0])
    term, is_square = divmod(j - s - 1, 2)
    others = math.prod((polynomial([-b, 1]) ** 2 for i, b in enumerate(poles) if i != term), start=polynomial([1]))
    if j <= s:
        return [(numerator // others)[j - 1] for numerator in numerators]
    b = poles[term]
    if is_square:
        return [numerator(b) for numerator in numerators]
    drift = others.derivative()(b) / others(b)
    return [numerator.derivative()(b) - numerator(b) * drift for numerator in numerators]


def corner_witness(problem: Problem, j: int, signs: Sequence[int]) -> SignChange | None:
    """Distinct points near two corners of opposite sign. None only if doubles cannot get near enough."""
    (lo, hi), family, count = problem.space.intervals[0].ends, problem.model.family, len(signs) - 1
    assert family is not None
    anchor = lo if math.isfinite(lo) else hi
    unit = 10.0 ** math.floor(math.log10(min(hi - lo, *(abs(double(b) - anchor) for b in family.b)) / (2 * count)))
    for digits in range(18):
        near, far = (
            unit / 10**digits * np.arange(count),
            (abs(anchor) + unit) * 10 ** (digits + 1) * np.arange(1, count + 1),
        )
        lows, highs = lo + near if math.isfinite(lo) else -far, hi - near if math.isfinite(hi) else far
        sets = [
            sorted(_short(x) if x not in (lo, hi) else x for x in (*lows[:n], *highs[: count - n]))
            for n in range(count + 1)
            if signs[n]
        ]
        usable = [points for points in sets if len(set(points)) == count and lo <= points[0] and points[-1] <= hi]
        if witness := verified(problem, usable, j):
            return witness
    return None


def _short(x: float) -> float:
    return float(f"{x:.15g}")


@exclusive
def theorem_4_2(problem: Problem) -> tuple[float, ...]:
    """The Chebyshev points in closed form, (4.3), for the rational model with s ≥ 1 on a bounded interval."""
    family = named_family(problem)
    interval = problem.space.intervals.get(0)
    if not (family and family.name == "rational" and family.h and interval and len(interval.named) == 2):
        raise InputError("Theorem 4.2 is for the rational model with s ≥ 1 on a bounded interval.")
    lo, hi = interval.named.values()
    poles = [(2 * b - lo - hi) / (hi - lo) for b in family.b]  # Remark 4.3
    shift = len(family.h) - 2 * len(family.b) - 2
    for precision in rising(256):
        with ctx.workprec(precision):
            taus = [
                1 / (b + (b * b - 1).sqrt() * (1 if b > 0 else -1)) for b in map(exact.ball, poles)
            ]  # the root with |τ| < 1
            d = (arb_poly.from_roots(taus) ** 4).coeffs()
            inner = sum((arb_poly(_second_kind(shift + i)) * entry for i, entry in enumerate(d)), arb_poly())
            try:
                roots = acb_poly(inner).roots(tol=arb(2) ** -(precision // 3))
            except ValueError:
                continue
            return double(lo), *sorted(float((lo + hi + (hi - lo) * root.real) / 2) for root in roots), double(hi)
    raise NumericalError("the zeros of (4.3) could not be separated.")


def _second_kind(n: int) -> fmpz_poly:
    return fmpz_poly.chebyshev_u(n) if n >= 0 else fmpz_poly() if n == -1 else -fmpz_poly.chebyshev_u(-n - 2)
