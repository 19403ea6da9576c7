"""Roots and v·log v beside v = 0, where they have no Taylor series: a chord, and a share of the gap to it.

The share is a further variable of the unit box, not an error. So it is the same in all entries of Zᵀf, and nothing is
lost at v = 0, where a design often has points. Each function needs 0 ≤ v ≤ top, and top > 0.
"""

from flint import arb, fmpq

from sdpdesign.checker.enclosures.polynomials import Polynomial
from sdpdesign.checker.enclosures.sparse import Sparse


def root(v: Sparse, top: arb, p: fmpq, spare: Polynomial) -> Sparse:
    """vᵖ for 0 < p < 1. For s = v/top, sᵖ − s is concave, 0 at 0 and 1, and largest at s = p^(1/(1 − p))."""
    widest = arb(p) ** arb(p / (1 - p)) * (1 - p)
    return v * top ** arb(p - 1) + _up_to(top ** arb(p) * widest, spare)


def times_own_log(v: Sparse, top: arb, spare: Polynomial) -> Sparse:
    """v·log v, or its limit 0. With s = v/top it is v·log top + top·s·log s, and −1/e ≤ s·log s ≤ 0."""
    return v * top.log() - _up_to(top / arb(1).exp(), spare)


def multiple_of(x: Sparse, v: Sparse) -> fmpq | None:
    """λ, if x is seen to be λ·v."""
    if x is v:
        return fmpq(1)
    if not x.error == 0 == v.error or x.integers.is_zero() or v.integers.is_zero():
        return None
    a, b = x.integers.leading_coefficient(), v.integers.leading_coefficient()
    return x.unit * a / (v.unit * b) if x.integers * b == v.integers * a else None


def _up_to(gap: arb, spare: Polynomial) -> Sparse:
    """It takes each value from 0 to the gap, as the spare variable goes from −1 to 1."""
    return Sparse(spare + 1, fmpq(1, 2)) * gap
