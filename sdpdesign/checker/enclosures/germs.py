"""Enclosures on a tail u ≥ start: towards infinity, or towards a point such as 0·log 0, with u = 1/|t − point|.

A germ {scale: coefficient} says: for each u ≥ start, the value is Σ coefficient·scale(u). A coefficient is an exact
constant, or a ball that holds a number which may depend on u. The germ {} is exactly 0.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise

from flint import arb, fmpq

from sdpdesign.checker.enclosures import balls, exact, expansions, scales
from sdpdesign.checker.enclosures.balls import Unbounded, Undefined, is_whole, is_zero
from sdpdesign.checker.enclosures.exact import Constant, Exact
from sdpdesign.checker.enclosures.scales import LOG, LOGLOG, UNIT, Ceilings, Scale, by_growth
from sdpdesign.checker.formulas.steps import FUNCTIONS, Arithmetic

MAX_PRODUCTS = 300_000  # of two terms, on one tail
MAX_APART = 4  # terms beyond twice the order
MAX_MULTIPLIED = 16  # a higher whole power is expanded like any other

Germ = dict[Scale, Constant]


def summed(terms: Iterable[tuple[Scale, Constant]]) -> Germ:
    total: Germ = {}
    for scale, coefficient in terms:
        total[scale] = exact.plus(total[scale], coefficient) if scale in total else coefficient
    return {scale: coefficient for scale, coefficient in total.items() if not is_zero(coefficient)}


def constant(c: Constant | int) -> Germ:
    return summed([(UNIT, fmpq(c) if type(c) is int else c)])


def scaled(x: Germ, c: Constant, by: Scale = UNIT) -> Germ:
    """c·by·x."""
    return summed((scales.product(scale, by), exact.times(coefficient, c)) for scale, coefficient in x.items())


def combination(coefficients: Sequence[Constant], xs: Sequence[Germ]) -> Germ:
    """Σ cⱼ·xⱼ."""
    return summed(term for c, x in zip(coefficients, xs, strict=True) for term in scaled(x, c).items())


def negated(x: Germ) -> Germ:
    return {scale: -coefficient for scale, coefficient in x.items()}


def part(x: Germ, trend: int) -> Germ:
    """The terms that grow, for a trend of 1, or that vanish, for −1."""
    return {scale: coefficient for scale, coefficient in x.items() if scale.trend == trend}


def equals(x: Germ, y: Germ) -> Germ:
    """x is a factor with listed levels. It varies only on the path of a limit, where its constant term is its level."""
    if part(x, 1) or y.keys() - {UNIT}:
        raise Unbounded
    return constant(exact.equals(x.get(UNIT, fmpq(0)), y.get(UNIT, fmpq(0))))


def between_zero_and(x: Constant) -> arb:
    return exact.ball(x).union(0)


class Tail:
    """The arithmetic of germs on u ≥ start. A germ keeps its `order` largest terms, and one more for all the rest."""

    def __init__(self, start: Constant, order: int) -> None:
        self.ceilings = Ceilings(start)
        self.order = order
        self._products = 0

    def arithmetic(self) -> Arithmetic:
        return {
            "number": constant,
            "+": self.add,
            "-": self.subtract,
            "*": self.multiply,
            "/": lambda x, y: self.multiply(x, self.raised(y, fmpq(-1))),
            "^": self.power,
            "==": equals,
            "max": self.maximum,
            "select": self.select,
            "times_log": lambda p, x: self.multiply(p, self.log(x)) if p or x else {},
            **{name: partial(self.function, name) for name in FUNCTIONS},
        }

    # Bounds

    def as_one_term(self, x: Germ) -> tuple[arb, Scale]:
        """From the smallest term up, by a·s + b·s′ = (a + b·s′/s)·s, where 0 < s′/s ≤ its ceiling."""
        rising = sorted(x, key=by_growth)
        total = exact.ball(x[rising[0]])
        for smaller, larger in pairwise(rising):
            total = exact.ball(x[larger]) + between_zero_and(total * self.ceilings.of(scales.ratio(smaller, larger)))
        return total, rising[-1]

    def range(self, x: Germ) -> arb:
        """All the values of x, by 0 < scale ≤ its ceiling. As one term, its terms' signs can offset each other."""
        varying = {scale: coefficient for scale, coefficient in x.items() if scale != UNIT}
        with suppress(Unbounded):
            if varying:
                coefficient, scale = self.as_one_term(varying)
                varying = {scale: coefficient}
        spans = (between_zero_and(exact.ball(c) * self.ceilings.of(scale)) for scale, c in varying.items())
        return balls.finite(sum(spans, exact.ball(x.get(UNIT, 0))))

    def sign(self, x: Germ) -> int | None:
        """The sign that x has on the whole tail, or None if none is seen."""
        with suppress(Unbounded):
            return exact.sign(self.as_one_term(x)[0]) if x else 0
        return None

    def shortened(self, x: Germ) -> Germ:
        """The smallest terms become one, as in `as_one_term`. One whose ratio has no ceiling yet stays apart."""
        if len(x) <= self.order + 1:
            return x
        rising = sorted(x, key=by_growth)
        kept = dict(x)
        for smaller, larger in pairwise(rising[: -self.order]):
            with suppress(Unbounded):
                share = exact.ball(kept[smaller]) * self.ceilings.of(scales.ratio(smaller, larger))
                kept[larger] = exact.ball(kept[larger]) + between_zero_and(share)
                del kept[smaller]
        if len(kept) > 2 * self.order + MAX_APART:
            raise Unbounded
        return kept

    # Sums and products

    def add(self, x: Germ, y: Germ) -> Germ:
        return self.shortened(summed([*x.items(), *y.items()]))

    def subtract(self, x: Germ, y: Germ) -> Germ:
        return self.add(x, negated(y))

    def multiply(self, x: Germ, y: Germ) -> Germ:
        self._products += len(x) * len(y)
        if self._products > MAX_PRODUCTS:
            raise Unbounded
        terms = ((scales.product(s, r), exact.times(a, b)) for s, a in x.items() for r, b in y.items())
        return self.shortened(summed(terms))

    def polynomial(self, coefficients: Sequence[Constant], x: Germ) -> Germ:
        """Σ aₖ·xᵏ, by Horner's rule."""
        total: Germ = {}
        for coefficient in reversed(coefficients):
            total = self.add(self.multiply(total, x), constant(coefficient))
        return total

    # Powers, exponentials and logarithms

    def factored(self, x: Germ) -> tuple[Constant, Scale, Germ]:
        """(c, s, δ) with x = c·s·(1 + δ) and δ > −1, where c·s is the largest term. So c has the sign of x."""
        if not x:
            raise Undefined
        scale = max(x, key=by_growth)
        smaller = {other: coefficient for other, coefficient in x.items() if other != scale}
        delta = scaled(smaller, exact.inverse(x[scale]), scales.ratio(UNIT, scale))
        if not self.range(delta) > -1:
            raise Unbounded
        return x[scale], scale, delta

    def power(self, x: Germ, y: Germ) -> Germ:
        exponent = y.get(UNIT, fmpq(0))
        if y.keys() <= {UNIT} and type(exponent) is not arb:
            return self.raised(x, exponent)
        if not x and (side := self.sign(y)) != -1:
            if side is None:
                raise Unbounded  # and not Undefined, since y may be positive
            return {}
        return self.exp(self.multiply(y, self.log(x)))

    def raised(self, x: Germ, p: Exact) -> Germ:
        """(c·s·(1 + δ))ᵖ = cᵖ·sᵖ·(1 + δ)ᵖ. Where x may be 0, it is taken as one term: (b·s)ᵖ = bᵖ·sᵖ."""
        if is_whole(p) and 0 <= p <= MAX_MULTIPLIED:
            return balls.whole_power(x, int(p.p), self.multiply) if p else constant(1)
        if not x:
            return constant(exact.power(fmpq(0), p))
        try:
            c, scale, delta = self.factored(x)
        except Unbounded:
            (c, scale), delta = self.as_one_term(x), {}
        series = expansions.of_power(p, 1 + self.range(delta), self.order) if delta else [fmpq(1)]
        return scaled(self.polynomial(series, delta), exact.power(c, p), scales.power(scale, p))

    def log(self, x: Germ) -> Germ:
        """log(c·s·(1 + δ)) = log c + Σ rate·inner + log(1 + δ), with 0 < log log u < log u."""
        c, scale, delta = self.factored(x)
        growing = [
            (LOG, between_zero_and(rate)) if inner is LOGLOG else (inner, rate) for inner, rate in scale.rates.items()
        ]
        leading = summed([*growing, (UNIT, exact.function("log", c))])
        return self.add(leading, self.smooth("log", {UNIT: fmpq(1), **delta}))

    def exp(self, x: Germ) -> Germ:
        """The growing terms give a new scale. Where b is a ball, 0 < exp(b·s) ≤ exp(max b·s)."""
        growing = part(x, 1)
        rates = {inner: _upper_end(b) if type(b) is arb else b for inner, b in growing.items()}
        factor = between_zero_and(1) if arb in map(type, growing.values()) else fmpq(1)
        bounded = {scale: coefficient for scale, coefficient in x.items() if scale not in growing}
        return scaled(self.smooth("exp", bounded), factor, Scale(rates))

    # The other functions

    def function(self, name: str, x: Germ) -> Germ:
        if name in ("exp", "log"):
            return self.exp(x) if name == "exp" else self.log(x)
        if name == "abs":
            return self.absolute(x)
        if name == "asin" and x.get(UNIT) in (1, -1) and part(x, -1):
            return self.asin_near_one(x)
        if not part(x, 1):
            return self.smooth(name, x)
        if name in ("sin", "cos"):
            return constant(arb(0, 1))
        side = self.sign(x)
        if name == "asin" or not side:
            raise Unbounded
        return self.atan_far_out(x, side) if name == "atan" else self.erfc_far_out(x, side)

    def smooth(self, name: str, x: Germ) -> Germ:
        """Taylor's theorem around the constant term, or else the function's plain range."""
        centre = x.get(UNIT, fmpq(0))
        delta = {scale: coefficient for scale, coefficient in x.items() if scale != UNIT}
        if not delta:
            return constant(exact.function(name, centre))
        reach = self.range(x)
        with suppress(Unbounded):
            return self.polynomial(expansions.of_function(name, centre, reach, self.order), delta)
        return constant(balls.function(name, reach))

    def asin_near_one(self, x: Germ) -> Germ:
        """asin x = ±(π/2 − 2·asin √((1 ∓ x)/2)) for −1 ≤ x ≤ 1."""
        side = fmpq(1 if x[UNIT] > 0 else -1)
        half = self.raised(scaled(self.subtract(constant(1), scaled(x, side)), fmpq(1, 2)), fmpq(1, 2))
        return scaled(self.add(constant(exact.pi() / 2), scaled(self.smooth("asin", half), fmpq(-2))), side)

    def atan_far_out(self, x: Germ, side: int) -> Germ:
        """atan x = ±π/2 − atan(1/x), with the sign of x."""
        return self.subtract(constant(exact.pi() * fmpq(side, 2)), self.smooth("atan", self.raised(x, fmpq(-1))))

    def erfc_far_out(self, x: Germ, side: int) -> Germ:
        """erfc x = 1 ∓ 1 + exp(−x²)/(x·√π)·Σ (−1)ᵏ·(2k − 1)!!/(2x²)ᵏ, with the sign of x.

        The sum's remainder lies between 0 and the first term that is left out (DLMF 7.12.1).
        """
        series = [fmpq(1)]
        for k in range(self.order):
            series.append(series[-1] * fmpq(-(2 * k + 1), 2))
        series[-1] = between_zero_and(series[-1])
        inverse = self.raised(x, fmpq(-1))
        bell = scaled(self.exp(negated(self.multiply(x, x))), exact.inverse(exact.power(exact.pi(), fmpq(1, 2))))
        total = self.polynomial(series, self.multiply(inverse, inverse))
        return self.add(constant(1 - side), self.multiply(self.multiply(bell, inverse), total))

    # Kinks and jumps

    def absolute(self, x: Germ) -> Germ:
        """Where the sign is not seen, |b·s| = |b|·s."""
        side = self.sign(x)
        if side is not None:
            return x if side > 0 else negated(x)
        coefficient, scale = self.as_one_term(x)
        return {scale: balls.function("abs", coefficient)}

    def maximum(self, x: Germ, y: Germ) -> Germ:
        side = self.sign(self.subtract(x, y))
        if side is None:
            return self.either(x, y)
        return x if side > 0 else y

    def select(self, condition: Germ, x: Germ, y: Germ) -> Germ:
        side = self.sign(condition)
        if not side:
            return self.either(x, y)
        return x if side > 0 else y

    def either(self, x: Germ, y: Germ) -> Germ:
        """A germ that holds both: x + θ·(y − x), with 0 ≤ θ ≤ 1."""
        return self.add(x, scaled(self.subtract(y, x), between_zero_and(1)))


class TailToAPoint(Tail):
    """A tail that leads to a point. Each step that has a value at the point tends to it, or there is no germ.

    Only a power needs a rule for that: 0⁰ is 1, but 0ʸ and exp(−1/y)ʸ do not tend to 1 as y ↓ 0.
    """

    def power(self, x: Germ, y: Germ) -> Germ:
        result = super().power(x, y)
        if _vanishes(x) and _vanishes(y):
            miss = None if part(result, 1) else exact.sign(exact.minus(result.get(UNIT, fmpq(0)), fmpq(1)))
            if miss != 0:
                raise Unbounded if miss is None else Undefined
        return result


def _vanishes(x: Germ) -> bool:
    return all(scale.trend < 0 for scale in x)


def _upper_end(x: arb) -> fmpq:
    """A fraction that is not below x. The nudge keeps that of a tiny x from being absurdly long."""
    if not abs(x) < arb(2) ** balls.MAX_EXACT_BITS:
        raise Unbounded
    return (x + arb(2) ** -1_000).upper().fmpq()
