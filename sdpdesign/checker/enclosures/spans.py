"""Arithmetic on intervals whose ends may be infinite, which balls cannot be.

A result holds the step's value wherever the step has one. It says nothing of the points at which it has none.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from flint import arb

from sdpdesign.checker.enclosures import exact
from sdpdesign.checker.enclosures.exact import Constant
from sdpdesign.checker.formulas.steps import Arithmetic

INFINITY = arb.pos_inf()
HUGE = arb(2**20)  # an exponential beyond it is only bounded from one side


class Span(NamedTuple):
    """The ends are balls without a radius."""

    lo: arb
    hi: arb


EVERYTHING = Span(-INFINITY, INFINITY)


def between(lo: Constant | None, hi: Constant | None) -> Span:
    """None is an infinite end."""
    return _hull([-INFINITY if lo is None else exact.ball(lo), INFINITY if hi is None else exact.ball(hi)])


def constant(x: Constant) -> Span:
    return between(x, x)


def _hull(values: Iterable[arb]) -> Span:
    balls = list(values)
    if not all(x.is_finite() or abs(x) == INFINITY for x in balls):
        return EVERYTHING
    return Span(min(x.lower() for x in balls), max(x.upper() for x in balls))


def _plus(x: Span, y: Span) -> Span:
    return _hull([x.lo + y.lo, x.hi + y.hi])


def _negated(x: Span) -> Span:
    return _hull([-x.hi, -x.lo])


def _times(x: Span, y: Span) -> Span:
    """The values themselves are finite, so 0 times an infinite end is 0."""
    return _hull(arb(0) if a == 0 or b == 0 else a * b for a in x for b in y)


def _inverse(x: Span) -> Span:
    if x.lo >= 0:
        return _hull(INFINITY if end == 0 else 1 / end for end in x)
    return _negated(_inverse(_negated(x))) if x.hi <= 0 else EVERYTHING


def _absolute(x: Span) -> Span:
    return _hull([max(x.lo, -x.hi, arb(0)), max(-x.lo, x.hi)])


def _exp(x: Span) -> Span:
    lo = min(x.lo, HUGE).exp() if x.lo > -HUGE else arb(0)
    hi = max(x.hi, -HUGE).exp() if x.hi < HUGE else INFINITY
    return _hull([lo, hi])


def _log(x: Span) -> Span:
    return _hull(-INFINITY if end <= 0 else end.log() if end.is_finite() else end for end in x)


def _power(x: Span, y: Span) -> Span:
    """|xʸ| = exp(y·log |x|). It is negative only for a negative x and an odd y."""
    size = _exp(_times(y, _log(_absolute(x))))
    is_even = y.lo == y.hi and (y.lo / 2).is_integer()
    if x.lo >= 0 or is_even:
        return size
    return _hull([-size.hi, size.hi])


def _erfc(x: Span) -> Span:
    """It falls from 2 to 0."""
    return _hull(end.erfc() if end.is_finite() else arb(2 * (end < 0)) for end in x)


def _within(lo: int, hi: int) -> Callable[[Span], Span]:
    return lambda x: Span(arb(lo), arb(hi))


def _anything(*operands: Span) -> Span:
    return EVERYTHING


ARITHMETIC: Arithmetic = {
    **dict.fromkeys(exact.ARITHMETIC, _anything),
    "number": constant,
    "+": _plus,
    "-": lambda x, y: _plus(x, _negated(y)),
    "*": _times,
    "/": lambda x, y: _times(x, _inverse(y)),
    "^": _power,
    "max": lambda x, y: Span(max(x.lo, y.lo), max(x.hi, y.hi)),
    "abs": _absolute,
    "exp": _exp,
    "log": _log,
    "erfc": _erfc,
    **dict.fromkeys(("sin", "cos"), _within(-1, 1)),
}


def has_value(operation: str, *operands: Span) -> bool:
    """True only if the step has one for all operands in these spans, and is continuous there."""
    if operation == "/":
        return bool(operands[1].lo > 0 or operands[1].hi < 0)
    if operation == "^" and operands[1].lo == operands[1].hi >= 0 and operands[1].lo.is_integer():
        return True
    if operation in ("^", "log"):
        return bool(operands[0].lo > 0)
    return operation in ("+", "-", "*", "exp", "sin", "cos", "atan", "erfc", "abs", "max")
