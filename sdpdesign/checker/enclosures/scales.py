"""Scales of growth as u → ∞, such as 1/u, u²·log u and exp(−exp(u)), and bounds on them for all u ≥ start.

A scale is exp(Σ rate·inner), with exact rates. Each inner is a scale that tends to ∞, or else LOGLOG, which is
log log u. So log u = exp(LOGLOG), u = exp(log u) and 1 = exp(0). With start ≥ 16 > eᵉ all of them are positive.
"""

from collections.abc import Mapping
from functools import cached_property, cmp_to_key, lru_cache

from flint import arb, fmpq

from sdpdesign.checker.enclosures import exact
from sdpdesign.checker.enclosures.balls import Unbounded, is_zero
from sdpdesign.checker.enclosures.exact import Constant, Exact

LEAST_START = 16
MAX_HEIGHT = 12  # of exponentials within exponentials


class Scale:
    def __init__(self, rates: Mapping["Scale", Exact]) -> None:
        self.rates = {inner: rate for inner, rate in rates.items() if not is_zero(rate)}
        self.height: int = 1 + max((inner.height for inner in self.rates), default=0)
        if self.height > MAX_HEIGHT or any(type(rate) is arb for rate in self.rates.values()):
            raise Unbounded
        self._hash = hash(frozenset(self.rates.items()))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return type(other) is Scale and self.rates == other.rates

    @cached_property
    def fastest(self) -> "Scale":
        """The inner that outgrows the others. Every scale that tends to ∞ outgrows log log u."""
        return max((inner for inner in self.rates if inner is not LOGLOG), key=by_growth, default=LOGLOG)

    @cached_property
    def trend(self) -> int:
        """1 if the scale tends to ∞, −1 if it tends to 0, and 0 if it is 1."""
        side = exact.sign(self.rates[self.fastest]) if self.rates else 0
        if side is None:
            raise Unbounded
        return side


class _LogLog(Scale):
    """Only ever an inner. It is equal to no other scale."""

    __hash__ = object.__hash__

    def __eq__(self, other: object) -> bool:
        return self is other


@lru_cache(maxsize=65_536)
def product(first: Scale, second: Scale) -> Scale:
    inners = first.rates | second.rates
    return Scale({x: exact.plus(first.rates.get(x, fmpq(0)), second.rates.get(x, fmpq(0))) for x in inners})


def power(scale: Scale, exponent: Exact) -> Scale:
    return Scale({inner: exact.times(rate, exponent) for inner, rate in scale.rates.items()})


@lru_cache(maxsize=65_536)
def ratio(first: Scale, second: Scale) -> Scale:
    return product(first, power(second, fmpq(-1)))


by_growth = cmp_to_key(lambda first, second: ratio(first, second).trend)

LOGLOG = _LogLog({})
UNIT = Scale({})
LOG = Scale({LOGLOG: fmpq(1)})
U = Scale({LOG: fmpq(1)})


class Ceilings:
    """Upper bounds on scales, for all u ≥ start."""

    def __init__(self, start: Constant) -> None:
        if not start >= LEAST_START:
            raise Unbounded
        self._log = exact.ball(start).log()
        self._known = {UNIT: arb(1)}

    def of(self, scale: Scale) -> arb:
        if scale not in self._known:
            self._known[scale] = self._exponent(scale).exp().upper()
        return self._known[scale]

    def _exponent(self, scale: Scale) -> arb:
        """An upper bound on Σ rate·inner. Let s be the fastest inner.

        A term with a negative rate is at most rate·inf(inner). Any other is at most rate·sup(inner/s)·s, and so joins
        the term of s. That sum is slope·s, which is at most slope·inf(s) if the slope is negative.
        """
        slope = exact.ball(scale.rates[scale.fastest])
        others = arb(0)
        for inner, rate in scale.rates.items():
            if inner == scale.fastest:
                continue
            if rate < 0:
                others += exact.ball(rate) * self._floor(inner)
            else:
                slope += abs(exact.ball(rate)) * self._relative(inner, scale.fastest)
        if not slope < 0:
            raise Unbounded
        return (slope * self._floor(scale.fastest) + others).upper()

    def _floor(self, inner: Scale) -> arb:
        """A ball around a lower bound. log log u rises, and any other inner is at least 1/sup(1/inner)."""
        return self._log.log() if inner is LOGLOG else 1 / self.of(ratio(UNIT, inner))

    def _relative(self, inner: Scale, fastest: Scale) -> arb:
        """A ball around an upper bound on inner/fastest. log log u / log u falls for u ≥ eᵉ."""
        if inner is LOGLOG:
            return self._log.log() / self._log * self.of(ratio(LOG, fastest))
        return self.of(ratio(inner, fastest))
