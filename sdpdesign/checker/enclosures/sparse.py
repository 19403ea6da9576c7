"""Sparse Taylor models: functions on the unit box [−1, 1]ᵈ, as a polynomial and a bound on what it misses.

Unlike those of `taylor`, they keep a term for its size and not for its degree. So a polynomial with fractions for
coefficients stays exact, in any number of variables, and a function of a few of them costs no more than in those few.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

from flint import arb, arb_series, ctx, fmpq, fmpz

from sdpdesign.checker.enclosures import balls, polynomials
from sdpdesign.checker.enclosures.balls import MAX_EXACT_BITS, Number, Unbounded
from sdpdesign.checker.enclosures.polynomials import Polynomial, Ring

MAX_PRODUCTS = 5_000_000  # of two terms, in one multiplication
MAX_TERMS = 100_000
MAX_DEGREE = 120
FINER = 256  # coefficients are rounded to this share of the error that there already is
EXACT = arb(0)


@dataclass(frozen=True, eq=False)
class Sparse:
    """At each x of the box, |value − unit·integers(x)| is at most the upper end of `error`. The unit is positive."""

    integers: Polynomial
    unit: fmpq
    error: arb = EXACT

    @cached_property
    def size(self) -> arb:
        """It bounds the polynomial."""
        return arb(self.unit) * polynomials.norm(self.integers)

    @property
    def polynomial(self) -> "Sparse":
        """The polynomial itself, as a function with no error."""
        return Sparse(self.integers, self.unit)

    @property
    def centre(self) -> fmpq:
        return self.unit * polynomials.at_centre(self.integers)

    @property
    def reach(self) -> arb:
        """An exact bound on |value − centre|."""
        lo, hi = polynomials.bounds(self.integers)
        return (arb(self.unit) * (hi - lo) / 2 + self.error).upper()

    def range(self) -> arb:
        return arb(self.centre) + arb(0, self.reach)

    def above(self) -> Polynomial:
        """A positive multiple of a polynomial that is nowhere below the value."""
        return self.above_in_units()[0]

    def above_in_units(self) -> tuple[Polynomial, fmpq]:
        """A polynomial and a positive unit, whose product is nowhere below the value."""
        if self.error == 0:
            return self.integers, self.unit
        fine = fmpz(2) ** min(max(0, 8 - log2(self.error / self.unit)), ctx.prec)  # so that rounding up adds little
        margin = (self.error / self.unit * fine).max(1)
        return self.integers * fine + _whole(margin.upper()) + 1, self.unit / fine

    def __neg__(self) -> "Sparse":
        return Sparse(-self.integers, self.unit, self.error)

    def __add__(self, other: "Sparse | Number") -> "Sparse":
        other = self._like(other)
        unit = self.unit.gcd(other.unit)
        total = self.integers * (self.unit / unit).p + other.integers * (other.unit / unit).p
        return Sparse(total, unit, self.error + other.error)._kept_short()

    def __sub__(self, other: "Sparse | Number") -> "Sparse":
        return self + -other

    def __mul__(self, other: "Sparse | Number") -> "Sparse":
        """|(p + a)(q + b) − pq| ≤ |p||b| + |a||q| + |a||b|."""
        other = self._like(other)
        if len(self.integers) * len(other.integers) > MAX_PRODUCTS:
            raise Unbounded
        error = self.size * other.error + self.error * (other.size + other.error)
        product = Sparse(self.integers * other.integers, self.unit * other.unit, error)._kept_short()
        if len(product.integers) > MAX_TERMS or product.integers.total_degree() > MAX_DEGREE:
            raise Unbounded
        return product

    __radd__ = __add__
    __rmul__ = __mul__

    def widened(self, by: arb) -> "Sparse":
        return Sparse(self.integers, self.unit, self.error + by)

    def rounded(self, step: arb) -> "Sparse":
        """With coefficients that are about multiples of the step. What that changes joins the error."""
        shift = log2(step / self.unit)
        if shift <= 0:
            return self
        by = fmpz(2) ** shift
        kept = polynomials.divided(self.integers, by)
        lost = arb(self.unit) * polynomials.norm(self.integers - kept * by)
        return Sparse(kept, self.unit * by, self.error + lost)

    def _kept_short(self) -> "Sparse":
        """Only what is inexact already, or has grown very long, is rounded."""
        if self.error == 0 and max(self.unit.height_bits(), log2(self.size / self.unit)) <= MAX_EXACT_BITS // 4:
            return self
        short = self if self.error == 0 else self.rounded(self.error / FINER)  # its size then takes fewer terms
        short = short.rounded(short.size * resolution()) if short.size > 0 else short
        if short.unit.height_bits() <= MAX_EXACT_BITS // 4:
            return short
        unit = constant(self.integers.context(), arb(short.unit))
        error = short.error + unit.error * polynomials.norm(short.integers)
        return Sparse(short.integers * unit.integers, unit.unit, error)

    def _like(self, other: "Sparse | Number") -> "Sparse":
        return other if isinstance(other, Sparse) else constant(self.integers.context(), other)


def resolution() -> arb:
    """The relative size below which an inexact term is not worth keeping."""
    return arb(2) ** -max(ctx.prec // 2 - 24, 64)


def log2(x: arb) -> int:
    """Roughly, and 0 for 0."""
    mantissa, exponent = balls.finite(x).mid().man_exp()
    if exponent > 4 * MAX_EXACT_BITS:
        raise Unbounded
    return max(int(exponent) + mantissa.bit_length(), -4 * MAX_EXACT_BITS)


def constant(ring: Ring, x: Number) -> Sparse:
    """A ball that is too small to be written as a fraction is all error."""
    if type(x) is not arb:
        return Sparse(ring.constant(fmpq(x).p), fmpq(1, fmpq(x).q))
    if log2(x) > MAX_EXACT_BITS:
        raise Unbounded
    if log2(x) < -MAX_EXACT_BITS or x.mid() == 0:
        return Sparse(ring.constant(0), fmpq(1), x.abs_upper())
    mantissa, exponent = x.mid().man_exp()
    return Sparse(ring.constant(mantissa), fmpq(2) ** int(exponent), x.rad())


def combination(weights: Sequence[arb], terms: Sequence[Sparse], step: arb) -> Sparse:
    """Σ weight·term, to about the step. Each weight·unit is rounded to a multiple of one fine unit."""
    longest = max(log2(term.size / term.unit) for term in terms)
    unit = fmpq(2) ** (log2(step) - longest - len(terms).bit_length())
    total, error, fine = terms[0].integers * 0, arb(0), arb(unit)
    for weight, term in zip(weights, terms, strict=True):
        share = fine / term.unit
        multiple = _whole(weight / share)
        total += term.integers * multiple
        error += abs(weight) * term.error + abs(weight - multiple * share) * term.size
    return Sparse(total, unit, error).rounded((error / FINER).max(step))


def squared_norm(entries: Sequence[Sparse]) -> Sparse:
    """Σ p² exactly, where each entry is p ± e, and so its square p² ± e·(2|p| + e)."""
    if max(len(entry.integers) for entry in entries) ** 2 > MAX_PRODUCTS:
        raise Unbounded
    unit = reduce(fmpq.gcd, (entry.unit for entry in entries))
    total, error = entries[0].integers * 0, arb(0)
    for entry in entries:
        total += entry.integers * entry.integers * (entry.unit / unit).p ** 2
        error += entry.error * (2 * entry.size + entry.error)
    return Sparse(total, unit * unit, error)


def _whole(x: arb) -> fmpz:
    return x.mid().fmpq().floor() if log2(x) > 0 else fmpz(0)


def composed(
    function: Callable[[balls.Value], balls.Value], u: Sparse, order: int, bits: int, monotone: bool
) -> Sparse:
    """φ(u), where u is c + δ to within its error, for a constant c and a polynomial δ with |δ| ≤ r.

    That error moves φ by at most its largest slope times as much. φ(c + δ) is a remainder plus a Taylor polynomial,
    whose degree aims at so many bits. `monotone` says that no derivative of φ changes its sign on the range of u.
    """
    delta = u.integers - polynomials.at_centre(u.integers)
    c, r = arb(u.centre), arb(u.unit) * polynomials.norm(delta)
    places = [c - u.reach, c + u.reach] if monotone else [u.range()]
    moved = u.error * max(_coefficients(function, place, 1)[1].abs_upper() for place in places)
    terms = _coefficients(function, c, order, r)
    remainders = _at_ends(function, c, r, terms) if monotone else _by_lagrange(function, c, r, order)
    enough = max(min(remainders), (moved / 8).upper(), (sum(map(abs, terms[:2])) * arb(2) ** -bits).upper())
    n = next(n for n, remainder in enumerate(remainders) if remainder <= enough)
    return _horner(terms[: n + 1], delta, enough / FINER).widened(moved + remainders[n])


def _at_ends(function: Callable[[balls.Value], balls.Value], c: arb, r: arb, terms: Sequence[arb]) -> list[arb]:
    """Bounds on the remainder after each term. If the next derivative keeps its sign, it grows on each side of c."""
    above, below, remainders = function(c + r), function(c - r), []
    for k, term in enumerate(terms):
        above -= term
        below -= term * (-1) ** k
        remainders.append(max(balls.finite(above).abs_upper(), balls.finite(below).abs_upper()))
    return remainders


def _by_lagrange(function: Callable[[balls.Value], balls.Value], c: arb, r: arb, order: int) -> list[arb]:
    """Bounds on the remainder after each term: the next one, with its coefficient anywhere within r of c."""
    return [term.abs_upper() for term in _coefficients(function, c + arb(0, r.upper()), order + 1, r)[1:]]


def _horner(terms: Sequence[arb], delta: Polynomial, step: arb) -> Sparse:
    """Σ terms[k]·wᵏ for w = δ/norm(δ), in multiples of about the step. Since |w| ≤ 1, the roundings only add up."""
    unit, size = fmpq(2) ** log2(step), polynomials.norm(delta) or fmpz(1)
    total, lost = delta * 0, arb(0)
    for term in reversed(terms):
        if len(total) * len(delta) > MAX_PRODUCTS:
            raise Unbounded
        product, multiple = total * delta, _whole(term / unit)
        total = polynomials.divided(product, size)
        lost += arb(polynomials.norm(product - total * size)) / size + abs(term / unit - multiple)
        total += multiple
    return Sparse(total, unit, lost * unit)


def _coefficients(function: Callable[[balls.Value], balls.Value], at: arb, order: int, step: Number = 1) -> list[arb]:
    """Those of w ↦ φ(at + step·w)."""
    with balls.series_length(order + 1):
        return balls.coefficients(function(arb_series([at, step], prec=order + 1)), order + 1)
