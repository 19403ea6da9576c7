"""Arithmetic on exact fractions, balls and Taylor series with ball coefficients.

Each result encloses the true one. Outside a function's domain, or where a ball is too wide to tell, it raises
Unbounded: python-flint would return NaN, and a product with a zero series would then hide it.
"""

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from flint import arb, arb_series, ctx, fmpq

from sdpdesign.checker.formula import MAX_EXPONENT, PRIMITIVES, Program

MAX_EXACT_BITS = 20_000  # a longer fraction becomes a ball

Number = Any  # fmpq or arb
Value = Any  # fmpq, arb or arb_series


class Unbounded(ArithmeticError):
    """No finite enclosure was found."""


def finite(x: Value) -> Value:
    if not (all(map(arb.is_finite, x.coeffs())) if isinstance(x, arb_series) else x.is_finite()):
        raise Unbounded
    return x


def short(operation: Callable[[Value, Value], Value], x: Value, y: Value) -> Value:
    result = operation(x, y)
    return arb(result) if type(result) is fmpq and result.height_bits() > MAX_EXACT_BITS else result


def inverse(x: Value) -> Value:
    if not (x[0] if isinstance(x, arb_series) else x) != 0:
        raise Unbounded
    return 1 / x if isinstance(x, fmpq) else finite(x.inv() if isinstance(x, arb_series) else 1 / x)


def power(x: Value, y: Value) -> Value:
    if isinstance(x, fmpq) and isinstance(y, fmpq) and x == 0 and y > 0:
        return x
    if not isinstance(y, fmpq) or y.q != 1 or abs(y) > MAX_EXPONENT:
        return function("exp", y * function("log", x))
    if y < 0:
        return power(inverse(x), -y)
    if y <= 1:
        return x if y == 1 else fmpq(1)
    half = power(x, fmpq(y.p // 2))  # by squaring, since python-flint's x**2 is NaN for a ball around zero
    square = short(operator.mul, half, half)
    return short(operator.mul, square, x) if y.p % 2 else square


def function(name: str, x: Value) -> Value:
    """A primitive. It stays exact where the result is, as in exp(0) = 1."""
    if name == "abs":
        if isinstance(x, arb_series) and not (x[0] > 0 or x[0] < 0):
            raise Unbounded
        return abs(x) if not isinstance(x, arb_series) else x if x[0] > 0 else -x
    result = finite(getattr(arb(x) if isinstance(x, fmpq) else x, name)())
    return result.fmpq() if isinstance(x, fmpq) and x in (0, 1) and result.is_exact() else result


ARITHMETIC: dict[str, Callable[..., Value]] = {
    "number": lambda value: value,
    "+": partial(short, operator.add),
    "-": partial(short, operator.sub),
    "*": partial(short, operator.mul),
    "/": lambda x, y: short(operator.mul, x, inverse(y)),
    "^": power,
    **{name: partial(function, name) for name in PRIMITIVES},
}


@contextmanager
def series_length(terms: int) -> Iterator[None]:
    """Series silently stop at ctx.cap terms, which is global: set it, and put it back."""
    before, ctx.cap = ctx.cap, terms
    try:
        yield
    finally:
        ctx.cap = before


def taylor(program: Program, inputs: Sequence[Number], axis: int, terms: int) -> list[list[arb]]:
    """Row k encloses each formula's k-th Taylor coefficient in input `axis`, at every point of the inputs."""
    with series_length(terms):
        variable = arb_series([inputs[axis], 1], prec=terms)
        results = program.run([*inputs[:axis], variable, *inputs[axis + 1 :]], ARITHMETIC)
        series = [x if isinstance(x, arb_series) else arb_series([x], prec=terms) for x in results]
    if any(x.prec < terms for x in series):  # indexing past the end would give an exact zero
        raise Unbounded
    return [[x[k] for x in series] for k in range(terms)]


def squared_norm(vector: Iterable[Number]) -> arb:
    return sum((x * x for x in vector), arb(0))
