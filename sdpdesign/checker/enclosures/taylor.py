"""Taylor models: functions on the unit box [−1, 1]ᵈ, as polynomials with balls for coefficients.

A model says: at each x of the box, the value is Σ a_α·x^α for some numbers a_α in its balls. They may depend on x, so a
remainder is simply part of the constant's ball.

The polynomial is kept as one in a single variable s. With n the degree, B = n + 1 and T = B^(d−1), put x₀ = s^T and
xₖ = s^(T + B^(k−1)). Monomials of degree up to n then get different powers of s below B·T, and all others get higher
ones. So python-flint's series of that length compute Taylor polynomials in d variables.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from flint import arb, arb_mat, arb_poly, arb_series, ctx, fmpq

from sdpdesign.checker.enclosures import balls
from sdpdesign.checker.enclosures.balls import Number
from sdpdesign.checker.formulas.steps import Program

Exponents = tuple[int, ...]
UNIT_BALL = arb(0, 1)


@dataclass(frozen=True)
class Shape:
    dimension: int
    degree: int

    @property
    def length(self) -> int:
        return (self.degree + 1) ** self.dimension

    @property
    def powers(self) -> dict[Exponents, int]:
        """The power of s for each monomial, by rising degree."""
        return _powers(self.dimension, self.degree)

    def model(self, coefficients: dict[Exponents, Number]) -> "Model":
        entries: list[Number] = [0] * self.length
        for exponents, coefficient in coefficients.items():
            entries[self.powers[exponents]] = coefficient
        return Model(self, arb_poly(entries))

    def constant(self, value: Number) -> "Model":
        return Model(self, arb_poly([value]))

    def variable(self, axis: int, lo: Number, hi: Number) -> "Model":
        """The coordinate that goes from lo to hi as x[axis] goes from −1 to 1."""
        linear = tuple(int(k == axis) for k in range(self.dimension))
        return self.model({(0,) * self.dimension: (lo + hi) / 2, linear: (hi - lo) / 2})


@lru_cache(maxsize=32)
def _powers(dimension: int, degree: int) -> dict[Exponents, int]:
    B = degree + 1
    monomials = [alpha for alpha in itertools.product(range(B), repeat=dimension) if sum(alpha) <= degree]
    return {
        alpha: sum(alpha) * B ** (dimension - 1) + sum(power * B**k for k, power in enumerate(alpha[1:]))
        for alpha in sorted(monomials, key=sum)
    }


@dataclass(frozen=True, eq=False)
class Model:
    shape: Shape
    polynomial: arb_poly

    @cached_property
    def coefficients(self) -> list[arb]:
        """In the order of the shape's `powers`."""
        entries = self.polynomial.coeffs()
        entries += [arb(0)] * (self.shape.length - len(entries))
        return [entries[power] for power in self.shape.powers.values()]

    @cached_property
    def sizes(self) -> list[arb]:
        """For each degree, a number whose ball is not below the sum of |a_α|. That bounds those terms on the box."""
        sizes, start = [], 0
        for degree in range(self.shape.degree + 1):
            count = math.comb(degree + self.shape.dimension - 1, degree)
            sizes.append(sum(map(arb.abs_upper, self.coefficients[start : start + count]), arb(0)))
            start += count
        return sizes

    @property
    def centre(self) -> arb:
        """It holds the value at x = 0."""
        return self.polynomial[0]

    def range(self) -> arb:
        """|x^α| ≤ 1."""
        return self.centre + sum(self.sizes[1:], arb(0)) * UNIT_BALL

    def __neg__(self) -> "Model":
        return Model(self.shape, -self.polynomial)

    def __add__(self, other: "Model | Number") -> "Model":
        return Model(self.shape, self.polynomial + (other.polynomial if isinstance(other, Model) else arb(other)))

    def __sub__(self, other: "Model | Number") -> "Model":
        return self + -other

    def __mul__(self, other: "Model | Number") -> "Model":
        """The terms beyond the degree go into the constant's ball."""
        if not isinstance(other, Model):
            return Model(self.shape, self.polynomial * arb(other))
        beyond = (arb_poly(self.sizes) * arb_poly(other.sizes)).coeffs()[self.shape.degree + 1 :]
        with balls.series_length(self.shape.length):
            product = self.series() * other.series()
        return from_series(self.shape, product) + sum(beyond, arb(0)) * UNIT_BALL

    __radd__ = __add__
    __rmul__ = __mul__

    def series(self) -> arb_series:
        return arb_series(self.polynomial, prec=self.shape.length)

    @cached_property
    def along_ray(self) -> arb_poly:
        """For any x in the box and ξ in [0, 1]: the Taylor series of s ↦ Σ a_α·(s·x)^α at s = ξ."""
        by_degree = arb_poly([self.centre, *(size * UNIT_BALL for size in self.sizes[1:])])
        return by_degree(arb_poly([UNIT_BALL, 1]))

    def terms_in(self, shape: Shape) -> "Model":
        """Its terms up to the shape's degree. The shape may have further variables, which come last."""
        if shape == self.shape:
            return self
        padding = (0,) * (shape.dimension - self.shape.dimension)
        terms = zip(self.shape.powers, self.coefficients, strict=True)
        return shape.model({(*alpha, *padding): a for alpha, a in terms if sum(alpha) <= shape.degree})


def from_series(shape: Shape, series: balls.Value) -> Model:
    if type(series) is not arb_series:
        return shape.constant(series)
    if series.prec < shape.length:
        raise balls.Unbounded
    return Model(shape, arb_poly(series.coeffs()[: shape.length]))


def compose(program: Program, inputs: Sequence[Model | Number], shape: Shape) -> list[Model]:
    """The formulas, with these models as their inputs. Unbounded unless they are seen to be smooth on the whole box.

    Fix x, and the inputs' coefficients at x. Taylor's theorem for s ↦ formula(inputs(s·x)) between s = 0 and s = 1
    gives the Taylor polynomial in x, plus the next coefficient at some ξ in [0, 1].
    """
    rests = remainders(program, inputs, shape.degree)
    with balls.series_length(shape.length):
        series = [x.terms_in(shape).series() if isinstance(x, Model) else x for x in inputs]
        polynomials = program.run(series, balls.ARITHMETIC)
    return [from_series(shape, x) + rest[-1] for x, rest in zip(polynomials, rests, strict=True)]


def remainders(program: Program, inputs: Sequence[Model | Number], degree: int) -> list[list[arb]]:
    """For each formula, the remainders that `compose` adds at the degrees from 0 to this one."""
    with balls.series_length(degree + 2):
        series = [arb_series(x.along_ray, prec=degree + 2) if isinstance(x, Model) else x for x in inputs]
        return [balls.coefficients(x, degree + 2)[1:] for x in program.run(series, balls.ARITHMETIC)]


def dot(first: Sequence[Model], second: Sequence[Model | Number]) -> Model:
    products = [x * y for x, y in zip(first, second, strict=True)]
    return sum(products[1:], products[0])


def restricted(models: Sequence[Model], part: Sequence[tuple[fmpq, fmpq]]) -> list[Model]:
    """The same functions on a part of the unit box, which becomes the new unit box."""
    shape = models[0].shape
    coefficients = arb_mat([model.coefficients for model in models])
    for axis, (lo, hi) in enumerate(part):
        if not -1 <= lo <= hi <= 1:
            raise balls.Unbounded
        if (lo, hi) != (-1, 1):
            coefficients *= _substitution(shape, axis, lo, hi, ctx.prec)
    return [shape.model(dict(zip(shape.powers, row, strict=True))) for row in coefficients.tolist()]


@lru_cache(maxsize=512)
def _substitution(shape: Shape, axis: int, lo: fmpq, hi: fmpq, precision: int) -> arb_mat:
    """Row α holds x^α when x[axis] is replaced by middle + radius·x[axis], by the binomial theorem."""
    middle, radius = (lo + hi) / 2, (hi - lo) / 2
    expansions = [
        [arb(math.comb(n, k) * middle ** (n - k) * radius**k) for k in range(n + 1)] for n in range(shape.degree + 1)
    ]
    position = {alpha: i for i, alpha in enumerate(shape.powers)}
    matrix = arb_mat(len(position), len(position))
    for alpha, row in position.items():
        for k, coefficient in enumerate(expansions[alpha[axis]]):
            matrix[row, position[(*alpha[:axis], k, *alpha[axis + 1 :])]] = coefficient
    return matrix
