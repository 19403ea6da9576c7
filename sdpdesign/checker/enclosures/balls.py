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

from sdpdesign.checker.formulas.grammar import MAX_EXPONENT
from sdpdesign.checker.formulas.steps import FUNCTIONS, Arithmetic, Program

MAX_EXACT_BITS = 20_000  # a longer fraction becomes a ball

Number = Any  # fmpq or arb
Value = Any  # fmpq, arb or arb_series


class Unbounded(ArithmeticError):
    """No finite enclosure was found."""


class Singular(Unbounded):
    """A step has no value at this very point, as 1/x has none at 0. The formula may have a limit there."""


class Undefined(Unbounded):
    """There is no value here and no limit either, as for log x at −1."""


def is_zero(x: Value) -> bool:
    """Exactly zero. fmpq.is_zero() is always False in python-flint 0.9, and a ball is == 0 only without a radius."""
    return type(x) is not arb_series and bool(x == 0)


def is_whole(x: Value) -> bool:
    return type(x) is fmpq and x.q == 1


def level(x: Value) -> Number:
    """The value itself, without its derivatives."""
    return x[0] if type(x) is arb_series else x


def finite(x: Value) -> Value:
    if not (all(map(arb.is_finite, x.coeffs())) if type(x) is arb_series else x.is_finite()):
        raise Unbounded
    return x


def kept_short(operation: Callable[[Value, Value], Value]) -> Callable[[Value, Value], Value]:
    def apply(x: Value, y: Value) -> Value:
        result = operation(x, y)
        return arb(result) if type(result) is fmpq and result.height_bits() > MAX_EXACT_BITS else result

    return apply


plus, minus, times = map(kept_short, (operator.add, operator.sub, operator.mul))


def inverse(x: Value) -> Value:
    if not level(x) != 0:
        raise Singular if is_zero(x) else Unbounded
    if type(x) is fmpq:
        return 1 / x
    return finite(x.inv() if type(x) is arb_series else 1 / x)


def power(x: Value, y: Value) -> Value:
    if is_whole(y) and abs(y) <= MAX_EXPONENT:
        return whole_power(x, int(y.p)) if y >= 0 else whole_power(inverse(x), -int(y.p))
    if is_zero(x) and level(y) > 0:
        return fmpq(0)
    if type(x) is arb and type(y) is not arb_series and y > 0 and x >= 0 and not x > 0:
        return power(x.upper(), y).union(0)  # xʸ rises from 0
    if level(x) < 0 and arb(level(y)).contains_integer():
        raise Unbounded  # and not Undefined, since y may be whole
    return function("exp", y * function("log", x))


def whole_power(x: Value, n: int, multiply: Callable[[Value, Value], Value] = times) -> Value:
    """By squaring, since python-flint's x**2 is NaN for a ball around zero."""
    if n <= 1:
        return x if n == 1 else fmpq(1)
    half = whole_power(x, n // 2, multiply)
    square = multiply(half, half)
    return multiply(square, x) if n % 2 else square


def function(name: str, x: Value) -> Value:
    """One of the FUNCTIONS. It stays exact where the result is, as in exp(0) = 1."""
    if name == "abs":
        return maximum(x, -x) if type(x) is not arb else abs(x).nonnegative_part()
    if name == "log" and is_zero(x):
        raise Singular
    if (name == "log" and level(x) < 0) or (name == "asin" and abs(level(x)) > 1):
        raise Undefined
    result = finite(getattr(arb(x) if type(x) is fmpq else x, name)())
    return result.fmpq() if type(x) is fmpq and x in (0, 1) and result.is_exact() else result


def maximum(x: Value, y: Value) -> Value:
    """A series must stay on one side of the kink."""
    if level(x) > level(y):
        return x
    if level(x) < level(y):
        return y
    if arb_series in (type(x), type(y)):
        raise Unbounded
    if x == y:
        return x
    larger = arb(x).max(arb(y))
    return larger.nonnegative_part() if x >= 0 or y >= 0 else larger


def equals(x: Value, y: Value) -> Number:
    """A ball that cannot tell holds both 0 and 1. A series must stay clear of the jump, and is then the constant 0.

    y is the ball of a constant, and `exact.enclosed` gives that very object to no other number.
    """
    if type(x) is type(y) is fmpq:
        return fmpq(int(x == y))
    if level(x) > level(y) or level(x) < level(y):
        return fmpq(0)
    if arb_series in (type(x), type(y)):
        raise Unbounded
    return fmpq(1) if x is y or is_zero(x - y) else arb(0).union(1)


def select(condition: Value, x: Value, y: Value) -> Value:
    if level(condition) > 0:
        return x
    if level(condition) < 0:
        return y
    if not is_zero(condition):
        raise Unbounded
    if not is_zero(x - y):
        raise Singular
    return x


def times_log(p: Value, x: Value) -> Value:
    return fmpq(0) if is_zero(p) and is_zero(x) else times(p, function("log", x))


ARITHMETIC: Arithmetic = {
    "number": lambda value: value,
    "+": plus,
    "-": minus,
    "*": times,
    "/": lambda x, y: times(x, inverse(y)),
    "^": power,
    "==": equals,
    "max": maximum,
    "select": select,
    "times_log": times_log,
    **{name: partial(function, name) for name in FUNCTIONS},
}


@contextmanager
def series_length(terms: int) -> Iterator[None]:
    """Series silently stop at ctx.cap terms, which is global: set it, and put it back."""
    before = ctx.cap
    ctx.cap = terms
    try:
        yield
    finally:
        ctx.cap = before


def coefficients(x: Value, terms: int) -> list[arb]:
    """The first coefficients of a series, or of a constant."""
    if type(x) is not arb_series:
        return [arb(x)] + [arb(0)] * (terms - 1)
    if x.prec < terms:  # the missing ones would read as exact zeros
        raise Unbounded
    known = x.coeffs()[:terms]
    return known + [arb(0)] * (terms - len(known))


def taylor(program: Program, inputs: Sequence[Number], axis: int, terms: int) -> list[list[arb]]:
    """Row k encloses each formula's k-th Taylor coefficient in input `axis`, at every point of the inputs."""
    with series_length(terms):
        variable = arb_series([inputs[axis], 1], prec=terms)
        results = program.run([*inputs[:axis], variable, *inputs[axis + 1 :]], ARITHMETIC)
    return [list(row) for row in zip(*(coefficients(x, terms) for x in results), strict=True)]


def squared_norm(vector: Iterable[Number]) -> arb:
    return sum((x * x for x in vector), arb(0))
