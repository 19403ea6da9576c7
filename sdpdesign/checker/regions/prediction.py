"""Guesses the points, and the inverse of f's matrix on them, as Taylor polynomials across the box.

Nothing here needs to be right: `points` verifies whatever polynomials it is given.
"""

from collections.abc import Sequence
from typing import NamedTuple

from flint import arb_mat, arb_poly, arb_series

from sdpdesign.checker.enclosures import balls
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.enclosures.taylor import Model, Shape
from sdpdesign.checker.regions.family import Family

NUMBER_STEPS = 3  # of Newton's method at the centre, before the degree starts to double

Series = list[list[arb_series]]


class Prediction(NamedTuple):
    """Polynomials with exact coefficients. Column i of Y holds about the polynomial that is 1 at point i alone."""

    points: dict[int, Model]
    Y: list[list[Model]]


def predict(family: Family, starts: dict[int, balls.Number], fixed: dict[int, list[Model]]) -> Prediction:
    """By Newton's method, which doubles the degree that is right. `fixed` has the rows of the points that are ends."""
    shape = family.shape
    block = shape.length // (shape.degree + 1)  # the powers of s that one degree takes up
    terms = [1] * NUMBER_STEPS + [min(2**k, shape.degree + 1) for k in range(1, shape.degree.bit_length() + 1)]
    points = {i: arb_poly([start]) for i, start in starts.items()}
    Y = None
    for length in (count * block for count in terms):
        with balls.series_length(length):
            Y = _inverse(_matrix(family, points, fixed, length), None if length == block else Y, length)
            c = [sum(y * (-1) ** (i + 1) for i, y in enumerate(row)) for row in Y]
            for i, point in points.items():
                slope, curvature = (_dot(_row(family, g, point, length), c) for g in (family.slope, family.curvature))
                points[i] = _middle(arb_series(point, prec=length) - slope * balls.inverse(curvature))
    with balls.series_length(length):
        Y = _inverse(_matrix(family, points, fixed, length), Y, length)
    models = [[_model(shape, _middle(y)) for y in row] for row in Y]
    return Prediction({i: _model(shape, point) for i, point in points.items()}, models)


def _row(family: Family, g: Functions, point: arb_poly, length: int) -> list[arb_series]:
    inputs = [point, *(x.polynomial if isinstance(x, Model) else x for x in family.symbols(family.shape))]
    row = g.program.run([arb_series(x, prec=length) if type(x) is arb_poly else x for x in inputs], balls.ARITHMETIC)
    return [x if type(x) is arb_series else arb_series([x], prec=length) for x in row]


def _matrix(family: Family, points: dict[int, arb_poly], fixed: dict[int, list[Model]], length: int) -> Series:
    rows = {i: _row(family, family.f, point, length) for i, point in points.items()}
    rows |= {i: [arb_series(_middle(x.polynomial), prec=length) for x in row] for i, row in fixed.items()}
    return [rows[i] for i in sorted(rows)]


def _inverse(F: Series, Y: Series | None, length: int) -> Series:
    """From the numbers at the centre, or by a step Y ← 2Y − YFY from the last one."""
    if Y is None:
        try:
            inverse = arb_mat([[x[0] for x in row] for row in F]).inv().mid()
        except ZeroDivisionError:
            raise Unbounded from None
        return [[arb_series([x], prec=length) for x in row] for row in inverse.tolist()]
    Y = [[arb_series(_middle(y), prec=length) for y in row] for row in Y]
    triple = _product(Y, _product(F, Y))
    return [[2 * y - x for y, x in zip(*rows, strict=True)] for rows in zip(Y, triple, strict=True)]


def _product(A: Series, B: Series) -> Series:
    return [[_dot(row, column) for column in zip(*B, strict=True)] for row in A]


def _dot(first: Sequence[arb_series], second: Sequence[arb_series]) -> arb_series:
    return sum(x * y for x, y in zip(first, second, strict=True))


def _middle(x: arb_series | arb_poly) -> arb_poly:
    return arb_poly([balls.finite(a).mid() for a in x.coeffs()])


def _model(shape: Shape, polynomial: arb_poly) -> Model:
    """With nothing left on the powers of s that stand for no monomial."""
    return shape.model(dict(zip(shape.powers, Model(shape, polynomial).coefficients, strict=True)))
