"""Arithmetic on sets of complex numbers, which returns only where a step is holomorphic in its operands.

A set is a fraction, a rectangle (acb) or a Sector. At real operands each step has the value of the real step. Each has
one branch only, or chooses it by a strict sign. So where closed sets touch, they continue one function.
"""

import itertools
from functools import partial, reduce
from typing import Any, NamedTuple

from flint import acb, arb, fmpq

from sdpdesign.checker.enclosures import balls
from sdpdesign.checker.enclosures.balls import Unbounded, finite
from sdpdesign.checker.formulas.grammar import MAX_EXPONENT
from sdpdesign.checker.formulas.steps import Arithmetic

Complex = Any  # fmpq, arb, acb or Sector


class Sector(NamedTuple):
    """The numbers sign·exp(w), for w in `log`. Unlike a rectangle, it keeps clear of 0 however its size varies."""

    sign: int
    log: acb


def rectangle(z: Complex) -> acb:
    return finite(z.log.exp()) * z.sign if type(z) is Sector else acb(z)


def size(z: Complex) -> arb:
    """At least |z|."""
    return finite(z.log.real.exp() if type(z) is Sector else acb(z)).abs_upper()


def _sector(z: Complex) -> Sector | None:
    """Around a rectangle that lies to one side of the imaginary axis. Its extreme angles are at its corners."""
    if type(z) is Sector:
        return z
    z = acb(z)
    if not (z.real != 0 and z.is_finite()):
        return None
    corners = itertools.product((z.real.lower(), z.real.upper()), (z.imag.lower(), z.imag.upper()))
    angle = reduce(arb.union, (y / x for x, y in corners))
    logarithm = z.abs_lower().log().union(z.abs_upper().log())
    return Sector(1 if z.real > 0 else -1, acb(logarithm, angle.lower().atan().union(angle.upper().atan())))


def _negated(z: Complex) -> Complex:
    return Sector(-z.sign, z.log) if type(z) is Sector else -z


def _plus(x: Complex, y: Complex) -> Complex:
    """If two angles lie within ±δ of one, and δ < π/2, so does that of the sum. Its size is then at least
    (|x| + |y|)·cos δ, which is its part in that direction, and at most |x| + |y|."""
    if Sector not in (type(x), type(y)):
        return balls.plus(x, y)
    if type(x) is fmpq and x == 0:
        return y
    a, b = _sector(x), _sector(y)
    if a and b and a.sign == b.sign and (angle := a.log.imag.union(b.log.imag)).rad() < arb.pi() / 2:
        least = (a.log.real.lower().exp() + b.log.real.lower().exp()) * angle.rad().cos()
        most = a.log.real.upper().exp() + b.log.real.upper().exp()
        return Sector(a.sign, finite(acb(least.log().union(most.log()), angle)))
    return rectangle(x) + rectangle(y)


def _times(x: Complex, y: Complex) -> Complex:
    if Sector not in (type(x), type(y)):
        return balls.times(x, y)
    a, b = _sector(x), _sector(y)
    return Sector(a.sign * b.sign, a.log + b.log) if a and b else rectangle(x) * rectangle(y)


def _inverse(z: Complex) -> Complex:
    """1/z is NaN for a rectangle that holds 0."""
    if type(z) is not acb and type(z) is not Sector:
        return balls.inverse(z)
    sector = _sector(z)
    return Sector(sector.sign, -sector.log) if sector else finite(1 / z)


def _exp(z: Complex) -> Sector:
    return Sector(1, finite(rectangle(z)))


def _log(z: Complex) -> acb:
    """Its cut is the real line up to 0."""
    sector = _sector(z)
    if sector and sector.sign > 0 and abs(sector.log.imag) < arb.pi():
        return finite(sector.log)
    return _off_cut("log", z, rectangle(z).imag != 0)


def _asin(z: Complex) -> acb:
    """Its cuts are the real line beyond −1 and 1."""
    return _off_cut("asin", z, abs(rectangle(z).real) < 1 or rectangle(z).imag != 0)


def _atan(z: Complex) -> acb:
    """Its cuts are the imaginary line beyond −i and i."""
    return _off_cut("atan", z, abs(rectangle(z).imag) < 1 or rectangle(z).real != 0)


def _off_cut(name: str, z: Complex, is_off: bool = True) -> acb:
    if not is_off:
        raise Unbounded
    return finite(getattr(rectangle(z), name)())


def _power(z: Complex, y: Complex) -> Complex:
    if balls.is_whole(y) and abs(y) <= MAX_EXPONENT:
        return balls.whole_power(z if y >= 0 else _inverse(z), abs(int(y.p)), _times)
    return _exp(_log(z) * rectangle(y))


def _select(condition: Complex, x: Complex, y: Complex) -> Complex:
    side = rectangle(condition).real
    if not side != 0:
        raise Unbounded
    return x if side > 0 else y


def _unknown(*operands: Complex) -> Complex:
    raise Unbounded


ARITHMETIC: Arithmetic = {
    **dict.fromkeys(balls.ARITHMETIC, _unknown),
    "number": fmpq,
    "+": _plus,
    "-": lambda x, y: _plus(x, _negated(y)),
    "*": _times,
    "/": lambda x, y: _times(x, _inverse(y)),
    "^": _power,
    "max": lambda x, y: _select(rectangle(x) - rectangle(y), x, y),
    "abs": lambda x: _select(x, x, _negated(x)),
    "select": _select,
    "times_log": lambda p, x: _times(p, _log(x)),
    "exp": _exp,
    "log": _log,
    "asin": _asin,
    "atan": _atan,
    **{name: partial(_off_cut, name) for name in ("sin", "cos", "erfc")},  # they have none
}
