"""Polynomials with whole coefficients on the unit box [−1, 1]ᵈ. All here is exact, and rests on |x^α| ≤ 1."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from flint import fmpq, fmpz, fmpz_mat, fmpz_mpoly, fmpz_mpoly_ctx

Polynomial: TypeAlias = fmpz_mpoly
Ring: TypeAlias = fmpz_mpoly_ctx
Direction: TypeAlias = Mapping[int, int]  # a vector, by its entries that are not 0


def ring(dimension: int) -> Ring:
    return fmpz_mpoly_ctx.get(("x", dimension), "lex")


def at_centre(p: Polynomial) -> fmpz:
    return p[(0,) * p.context().nvars()]


def norm(p: Polynomial) -> fmpz:
    """Σ |coefficient|, which bounds |p|."""
    return sum(map(abs, p.coeffs()), fmpz(0))


def bounds(p: Polynomial) -> tuple[fmpz, fmpz]:
    """p lies between them."""
    centre = at_centre(p)
    reach = norm(p) - abs(centre)
    return centre - reach, centre + reach


def sign(p: Polynomial) -> int:
    """1 or −1 if p is seen to have that sign on the whole box, and otherwise 0."""
    lo, hi = bounds(p)
    return int(lo > 0) - int(hi < 0)


def involves(p: Polynomial, k: int) -> bool:
    return bool(p.degrees()[k] > 0)


def slope_along(p: Polynomial, v: Direction) -> Polynomial:
    return sum((p.derivative(k) * entry for k, entry in v.items()), p * 0)


def substituted(p: Polynomial, k: int, numerator: Polynomial, denominator: fmpz | int) -> Polynomial:
    """A positive multiple of p with numerator/denominator in the place of x[k], for a denominator > 0."""
    if not involves(p, k):
        return p
    p = _shrunk(p, k, denominator)
    if numerator.is_constant():
        return p.subs({k: at_centre(numerator)})
    variables = list(p.context().gens())
    variables[k] = numerator
    return p.compose(*variables)


def fixed(p: Polynomial, k: int, value: fmpq) -> Polynomial:
    """A positive multiple of p at x[k] = value."""
    return substituted(p, k, p.context().constant(value.p), value.q)


def moved(p: Polynomial, k: int, centre: fmpq, radius: fmpq) -> Polynomial:
    """A positive multiple of p with centre + radius·x[k] in the place of x[k]."""
    unit = centre.gcd(radius)
    numerator = (centre * unit.q).p + (radius * unit.q).p * p.context().gen(k)
    return substituted(p, k, numerator, unit.q)


def _shrunk(p: Polynomial, k: int, by: fmpz | int) -> Polynomial:
    """byⁿ·p with x[k]/by in the place of x[k], where n is its degree in x[k]."""
    if by == 1:
        return p
    x = p.context().gen(k)
    for power in range(1, p.degrees()[k] + 1):
        p += p % x**power * (by - 1)  # the terms below this power gain a factor
    return p


def divided(p: Polynomial, by: fmpz) -> Polynomial:
    """About p/by, without the terms that are far smaller. Nothing rests on how it rounds."""
    rounded_down = -(-p // by) - p // by
    return (p + rounded_down * (by // 2)) // by


def variables(p: Polynomial) -> list[int]:
    return [k for k, degree in enumerate(p.degrees()) if degree > 0]


def quadratic_part(p: Polynomial, axes: Sequence[int]) -> tuple[fmpz_mat, fmpz_mat]:
    """The gradient, as a column, and the Hessian at the centre."""
    b = fmpz_mat([[coefficient(p, k)] for k in axes])
    return b, fmpz_mat([[coefficient(p, j, k) * (1 + (j == k)) for j in axes] for k in axes])


def coefficient(p: Polynomial, *axes: int) -> fmpz:
    """That of the product of these variables."""
    exponents = [0] * p.context().nvars()
    for k in axes:
        exponents[k] += 1
    return p[tuple(exponents)]
