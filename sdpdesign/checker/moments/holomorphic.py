"""Arithmetic on complex balls, which returns only where a step is holomorphic in its operands.

At real operands each step has the value of the real step. Each has one branch only, or chooses it by a strict sign. So
where closed balls touch, they continue one function.
"""

import operator
from functools import partial
from typing import Any

from flint import acb, arb, fmpq

from sdpdesign.checker.enclosures import balls
from sdpdesign.checker.enclosures.balls import Unbounded, finite
from sdpdesign.checker.formulas.grammar import MAX_EXPONENT
from sdpdesign.checker.formulas.steps import Arithmetic

Complex = Any  # fmpq or acb


def _inverse(z: Complex) -> acb:
    """1/z is NaN for a ball that holds 0."""
    return finite(1 / acb(z))


def _entire(name: str, z: Complex) -> acb:
    return finite(getattr(acb(z), name)())


def _log(z: Complex) -> acb:
    """Its cut is the real line up to 0."""
    z = acb(z)
    return _off_cut("log", z, z.real > 0 or z.imag != 0)


def _asin(z: Complex) -> acb:
    """Its cuts are the real line beyond −1 and 1."""
    z = acb(z)
    return _off_cut("asin", z, abs(z.real) < 1 or z.imag != 0)


def _atan(z: Complex) -> acb:
    """Its cuts are the imaginary line beyond −i and i."""
    z = acb(z)
    return _off_cut("atan", z, abs(z.imag) < 1 or z.real != 0)


def _off_cut(name: str, z: acb, is_off: bool) -> acb:
    if not is_off:
        raise Unbounded
    return finite(getattr(z, name)())


def _power(z: Complex, y: Complex) -> Complex:
    if balls.is_whole(y) and abs(y) <= MAX_EXPONENT:
        return balls.whole_power(z if y >= 0 else _inverse(z), abs(int(y.p)))
    return _entire("exp", _log(z) * y)


def _select(condition: Complex, x: Complex, y: Complex) -> Complex:
    side: arb = acb(condition).real
    if not side != 0:
        raise Unbounded
    return x if side > 0 else y


def _unknown(*operands: Complex) -> Complex:
    raise Unbounded


ARITHMETIC: Arithmetic = {
    **dict.fromkeys(balls.ARITHMETIC, _unknown),
    "number": fmpq,
    "+": balls.plus,
    "-": balls.minus,
    "*": balls.times,
    "/": lambda x, y: x * _inverse(y),
    "^": _power,
    "max": lambda x, y: _select(x - y, x, y),
    "abs": lambda x: _select(x, x, operator.neg(x)),
    "select": _select,
    "times_log": lambda p, x: p * _log(x),
    "log": _log,
    "asin": _asin,
    "atan": _atan,
    **{name: partial(_entire, name) for name in ("exp", "sin", "cos", "erfc")},
}
