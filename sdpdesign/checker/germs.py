"""Enclosures on a tail u ≥ start, for t = ±u towards infinity, or t = end ± 1/u towards a point such as 0·log 0.

A germ (c, b, rates) says: for each u ≥ start, the value is c + b·exp(Σ rate·scale(u)), for some c, b and rates in
those balls. The scale with key (a, n) is u^a·(log u)^n, where n ≥ 0 and (a, n) ≥ (0, 1); the key (0, 0) stands for
log log u. With start ≥ 16 > e^e every scale is positive, and a larger key means a faster growth.
"""

from collections.abc import Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

from flint import arb, arb_series, fmpq

from sdpdesign.checker import balls
from sdpdesign.checker.balls import Number, Unbounded
from sdpdesign.checker.formula import PRIMITIVES, Program

LEAST_START = 16
ZERO, ONE = fmpq(0), fmpq(1)
LOG, LOGLOG = (ZERO, ONE), (ZERO, ZERO)
plus, times = balls.ARITHMETIC["+"], balls.ARITHMETIC["*"]  # these keep exact fractions short
Rates = dict[tuple[fmpq, fmpq], Number]


class Germ(NamedTuple):
    c: Number
    b: Number
    rates: Rates


def zero(x: Number) -> bool:
    """Exactly zero. fmpq.is_zero() is always False in python-flint 0.9, and a ball is == 0 only without a radius."""
    return bool(x == 0)


def germ(c: Number, b: Number = ZERO, rates: Rates | None = None) -> Germ:
    rates = {key: rate for key, rate in (rates or {}).items() if not zero(rate)}
    return Germ(c, b, rates) if rates and not zero(b) else Germ(plus(c, b), ZERO, {})


def combine(first: Rates, second: Rates, factor: Number) -> Rates:
    return {key: plus(first.get(key, ZERO), factor * second.get(key, ZERO)) for key in first | second}


class Tail:
    """The arithmetic of germs on u ≥ start."""

    def __init__(self, start: Number) -> None:
        if not start >= LEAST_START:
            raise Unbounded
        self.start, self.log = arb(start), arb(start).log()

    def span(self, rates: Rates) -> arb | None:
        """The range of exp(Σ rate·scale), or None unless it is seen to be bounded."""
        keys = sorted((key for key in rates if not zero(rates[key])), reverse=True)
        if not keys:
            return arb(1)
        (a, n), exponent = keys[0], arb(0)
        for key in keys:
            # Each slower scale, divided by the fastest, must fall on the whole tail. log log u / log u does.
            if key != keys[0] and not (a - key[0]) * self.log >= (ONE if key == LOGLOG else key[1]) - n:
                return None
            scale = self.log.log() if key == LOGLOG else self.start ** arb(key[0]) * self.log ** arb(key[1])
            exponent += scale * (rates[key] if key == keys[0] else arb(rates[key]).upper().max(0))
        return arb(0).union(exponent.upper().exp()) if exponent < 0 else None

    def enclose(self, x: Germ) -> arb:
        if (span := self.span(x.rates)) is None:
            raise Unbounded
        return balls.finite(x.c + x.b * span)

    def merge(self, b: Number, rates: Rates, d: Number, others: Rates) -> tuple[Number, Rates]:
        """The sum of two terms, as one term."""
        if zero(b) or zero(d):
            return (d, others) if zero(b) else (b, rates)
        if all(zero(rate) for rate in combine(rates, others, -ONE).values()):
            return plus(b, d), rates
        if (span := self.span(combine(others, rates, -ONE))) is not None:
            return b + d * span, rates
        if (span := self.span(combine(rates, others, -ONE))) is not None:
            return d + b * span, others
        top = {key: arb(rates.get(key, 0)).max(others.get(key, 0)).upper() for key in rates | others}
        return arb(0).union(b) + arb(0).union(d), top

    def add(self, x: Germ, y: Germ) -> Germ:
        return germ(plus(x.c, y.c), *self.merge(x.b, x.rates, y.b, y.rates))

    def multiply(self, x: Germ, y: Germ) -> Germ:
        cross = [germ(ZERO, times(p.c, q.b), q.rates) for p, q in ((x, y), (y, x)) if q.rates and not zero(p.c)]
        return reduce(self.add, cross, germ(times(x.c, y.c), times(x.b, y.b), combine(x.rates, y.rates, ONE)))

    def near(self, x: Germ, function: Any) -> Germ | None:
        """The mean value theorem, g(c + δ) = g(c) + g′(c + [0, 1]·δ)·δ, where δ vanishes and g is smooth."""
        try:
            if not x.rates:
                return germ(function(x.c))
            with balls.series_length(2):
                slope = function(arb_series([self.enclose(x).union(x.c), 1], prec=2))
            return germ(function(x.c), slope[1] * x.b, x.rates) if isinstance(slope, arb_series) else None
        except Unbounded:
            return None

    def power(self, x: Germ, y: Germ) -> Germ:
        if y.rates:
            return self.function("exp", self.multiply(y, self.function("log", x)))
        if not zero(x.c) and (result := self.near(x, lambda value: balls.power(value, y.c))):
            return result
        b, rates = self.merge(x.c, {}, x.b, x.rates)
        return germ(ZERO, balls.power(b, y.c), combine({}, rates, y.c))

    def function(self, name: str, x: Germ) -> Germ:
        if result := self.near(x, partial(balls.function, name)):
            return result
        b, rates = self.merge(x.c, {}, x.b, x.rates)
        if name == "exp":
            a, n = x.rates.get(LOG, ZERO), x.rates.get(LOGLOG, ZERO)
            if x.rates.keys() <= {LOG, LOGLOG} and type(a) is type(n) is fmpq and n >= 0 and (a, n) >= LOG:
                return germ(ZERO, balls.function("exp", x.c), {(a, n): x.b})
            if b < 0:  # exp(-y) ≤ (8/e)^8 / y^8 for every y > 0
                return germ(ZERO, arb(0).union(5629) * balls.power(b, fmpq(-8)), combine({}, rates, fmpq(-8)))
        if name == "log":  # each scale is a term itself, and 0 ≤ log log u ≤ log u
            terms = [
                germ(ZERO, arb(0).union(rate), {LOGLOG: ONE})
                if key == LOGLOG
                else germ(ZERO, rate, {LOG: key[0], LOGLOG: key[1]})
                for key, rate in rates.items()
            ]
            return reduce(self.add, terms, germ(balls.function("log", b)))
        if name in ("sin", "cos"):
            return germ(arb(0, 1))
        if name == "abs":
            return germ(ZERO, abs(b), rates)
        if name in ("atan", "erfc") and (b > 0 or b < 0):
            sign, reciprocal = ONE if b > 0 else -ONE, self.power(germ(ZERO, abs(b), rates), germ(-ONE))
            if name == "atan" and (rest := self.near(reciprocal, partial(balls.function, "atan"))):
                return self.add(germ(sign * arb.pi() / 2), self.multiply(germ(-sign), rest))
            if name == "erfc" and self.enclose(reciprocal) <= 1:  # 1/2 ≤ √π·y·exp(y²)·erfc(y) ≤ 1 for y ≥ 1
                bell = self.function("exp", self.multiply(germ(-ONE), self.multiply(x, x)))
                factor = germ(sign * arb(0.75, 0.25) / arb.pi().sqrt())
                return self.add(germ(1 - sign), reduce(self.multiply, [factor, reciprocal, bell]))
        return germ(balls.function(name, self.enclose(x)))

    def run(self, program: Program, inputs: Sequence[Germ]) -> list[arb]:
        """The range of each formula on the whole tail."""
        arithmetic: dict[str, Any] = {
            "number": germ,
            "+": self.add,
            "-": lambda x, y: self.add(x, Germ(-y.c, -y.b, y.rates)),
            "*": self.multiply,
            "/": lambda x, y: self.multiply(x, self.power(y, germ(-ONE))),
            "^": self.power,
            **{name: partial(self.function, name) for name in PRIMITIVES},
        }
        return [self.enclose(x) for x in program.run(inputs, arithmetic)]


def towards(end: fmpq | None, side: int | fmpq) -> Germ:
    """The variable itself: side·u without an end, else end + side/u."""
    return germ(ZERO, fmpq(side), {LOG: ONE}) if end is None else germ(end, fmpq(side), {LOG: -ONE})


def evaluate(program: Program, point: Sequence[fmpq], side: int = 1, fixed: Sequence[fmpq] = ()) -> list[Number]:
    """The formulas at a point. Where they are undefined, their limit along point + side·ε·(1, …, 1), ε ↓ 0.

    `fixed` holds the values of any further inputs, which do not move.
    """
    try:
        return program.run([*point, *fixed], balls.ARITHMETIC)
    except Unbounded:
        return Tail(arb(2) ** 2**40).run(program, [*(towards(x, side) for x in point), *map(germ, fixed)])
