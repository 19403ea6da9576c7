"""A function of one variable on a wide range: near Chebyshev's interpolant, by a distance that is proved in pieces."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from typing import NamedTuple

from flint import arb, arb_mat, arb_poly, ctx, fmpq, fmpz_poly

from sdpdesign.checker.enclosures import balls, exact, sparse
from sdpdesign.checker.enclosures.balls import Number, Unbounded
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.sparse import Sparse
from sdpdesign.checker.formulas.steps import Program

NODES = 24  # of the interpolant, before its small terms are dropped
TERMS = 14  # of Taylor's theorem on a piece
MAX_HALVINGS = 6
GRID = 4  # a range is widened to multiples of about this share of its radius, so that many patches share one
MAX_EXPONENT = 2_000  # of 2, in a range's radius


class Fit(NamedTuple):
    """On [middle − radius, middle + radius], the function is within `distance` of polynomial((u − middle)/radius)."""

    polynomial: arb_poly
    distance: arb


@dataclass(frozen=True)
class _Curve:
    """The program takes u, and then the symbols. A ball among those has no hash."""

    program: Program
    symbols: Sequence[Exact] = field(hash=False)

    def taylor(self, at: Number, terms: int) -> list[arb]:
        return [row[0] for row in balls.taylor(self.program, [at, *map(exact.enclosed, self.symbols)], 0, terms)]

    def at(self, u: arb) -> arb:
        return arb(self.program.run([u, *map(exact.enclosed, self.symbols)], balls.ARITHMETIC)[0])


def composed(program: Program, symbols: Sequence[Exact], u: Sparse, bits: int, spend: Callable[[int], None]) -> Sparse:
    """The function of u, aiming at so many bits. Unbounded unless it is seen to be smooth on a range that holds u."""
    middle, radius = _widened(u)
    polynomial, distance = _fit(_Curve(program, symbols), middle, radius, bits + -bits % 4)

    def interpolant(x: balls.Value) -> balls.Value:
        w = (x - middle) * (1 / radius)
        return reduce(lambda total, coefficient: total * w + coefficient, reversed(polynomial.coeffs()), w * 0)

    size = sum(map(abs, polynomial.coeffs()), distance)
    useful = min(bits, sparse.log2(size) - sparse.log2(distance) + 3) if distance > 0 else bits
    result = sparse.composed(interpolant, u, max(1, polynomial.degree()), useful, monotone=False)
    spend(400 + 40 * len(program.steps) + len(result.integers) * (8 + len(u.integers) // 8))
    return result.widened(distance)


def _widened(u: Sparse) -> tuple[fmpq, fmpq]:
    """The middle and the radius of a range that holds u."""
    reach = u.reach.max(abs(arb(u.centre)) * arb(2) ** -ctx.prec).max(arb(2) ** -MAX_EXPONENT).upper()
    if sparse.log2(reach) > MAX_EXPONENT:
        raise Unbounded
    unit = fmpq(2) ** sparse.log2(reach) / (2 * GRID)
    lo, hi = ((u.centre - reach.fmpq()) / unit).floor(), ((u.centre + reach.fmpq()) / unit).ceil()
    return unit * (lo + hi) / 2, unit * (hi - lo) / 2


@lru_cache(maxsize=2_048)
def _fit(curve: _Curve, middle: fmpq, radius: fmpq, bits: int) -> Fit:
    with ctx.workprec(2 * bits + 64 + max(0, sparse.log2(arb(middle / radius)))):
        polynomial, aim = _interpolant(curve, middle, radius, bits)
        return Fit(polynomial, _distance(curve, middle, radius, polynomial, aim, 0))


def _distance(curve: _Curve, middle: fmpq, radius: fmpq, polynomial: arb_poly, aim: arb, depth: int) -> arb:
    """By Taylor's theorem the function is a polynomial in w, with a ball for its last coefficient, and |wᵏ| ≤ 1.

    Where that ball is wider than the aim, the larger of the distances on the two halves is taken instead.
    """
    try:
        last = curve.taylor(arb(middle) + arb(0, arb(radius).upper()), TERMS + 1)[TERMS]
        if depth == MAX_HALVINGS or abs(last) * arb(radius) ** TERMS <= aim:
            known = arb_poly(curve.taylor(middle, TERMS))(arb_poly([0, radius]))
            terms = (known - polynomial).coeffs()
            return sum(map(abs, terms), abs(last) * arb(radius) ** TERMS).abs_upper()
    except Unbounded:
        if depth == MAX_HALVINGS:
            raise
    halves = ((middle + side * radius / 2, polynomial(arb_poly([side, 1]) * fmpq(1, 2))) for side in (-1, 1))
    return max(_distance(curve, centre, radius / 2, part, aim, depth + 1) for centre, part in halves)


def _interpolant(curve: _Curve, middle: fmpq, radius: fmpq, bits: int) -> tuple[arb_poly, arb]:
    """Any polynomial would be sound. Beside it comes the distance that it may hope for."""
    nodes, transform = _chebyshev(ctx.prec)
    coefficients = [x.mid() for x in (transform * arb_mat([[curve.at(middle + radius * w)] for w in nodes])).entries()]
    size = sum(map(abs, coefficients))
    aim = (size * arb(2) ** -bits).max(2 * sum(map(abs, coefficients[-3:]))).mid()
    dropped = arb(0)
    while len(coefficients) > 1 and (dropped := dropped + abs(coefficients[-1])) < aim:
        coefficients.pop()
    total = sum((arb_poly(fmpz_poly.chebyshev_t(k)) * c for k, c in enumerate(coefficients)), arb_poly())
    return arb_poly([x.mid() for x in total.coeffs()]), aim


@lru_cache(maxsize=32)
def _chebyshev(precision: int) -> tuple[list[arb], arb_mat]:
    """The nodes, and the matrix that takes values there to coefficients."""
    angles = [fmpq(2 * j + 1, 2 * NODES) for j in range(NODES)]
    rows = [[arb.cos_pi_fmpq(k * angle) * fmpq(1 + (k > 0), NODES) for angle in angles] for k in range(NODES)]
    return [arb.cos_pi_fmpq(angle).mid() for angle in angles], arb_mat(rows)
