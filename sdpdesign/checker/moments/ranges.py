"""The plain size of functions on a box, for the parts of a region that are too small to need more."""

from contextlib import suppress

from flint import arb, arb_mat

from sdpdesign.checker.enclosures import balls, spans
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.enclosures.spans import Span
from sdpdesign.checker.formulas.steps import Arithmetic
from sdpdesign.checker.moments.cells import Box


def at_most(sizes: list[arb], measure: arb) -> arb_mat:
    """∫ J·g·gᵀ over any set of at most this measure, on which g and then J are no larger than the sizes."""
    g = arb_mat([sizes[:-1]])
    return g.transpose() * g * (sizes[-1] * measure * arb(0, 1))


def sizes_on(functions: Functions, box: Box) -> list[arb]:
    """By balls, or else by spans, which keep an end at 0 exactly. Unbounded if neither gives any."""
    with suppress(Unbounded):
        sides = functions.ranges([side.hull() for side in box])
        return [max(balls.finite(arb(x)).abs_upper() for x in column) for column in zip(*sides, strict=True)]
    inputs = [*(spans.between(side.lo, side.hi) for side in box), *map(spans.constant, functions.symbols)]
    edge = _AtEdge()
    guarded: Arithmetic = {"^": edge.power, "times_log": edge.times_log, "log": _log, "/": _over, "asin": _no_rule}
    found = functions.program.run(inputs, {**spans.ARITHMETIC, **guarded})
    return [balls.finite(max(-x.lo, x.hi)) for x in found]


class _AtEdge:
    """Spans for steps whose operand may reach the edge of their domain, but not pass it.

    A power is known by its identity. The run keeps every result alive, so no two have the same.
    """

    def __init__(self) -> None:
        self.powers: dict[int, tuple[Span, Span]] = {}

    def power(self, x: Span, y: Span) -> Span:
        if not (y.lo == y.hi and y.lo.is_integer() and y.lo > 0):
            _require_positive(x)
        result = spans.ARITHMETIC["^"](x, y)
        self.powers[id(result)] = x, y
        return result

    def times_log(self, p: Span, x: Span) -> Span:
        """If p = xʸ ≤ 1 for some y > 0, then p·log x = p·log(p)/y, which lies between −√p/y and 0."""
        base, y = self.powers.get(id(p), (None, x))
        if base is x and x.lo == 0 and p.hi <= 1 and y.lo > 0:
            return spans.between(-p.hi.sqrt() / y.lo, arb(0))
        return spans.ARITHMETIC["*"](p, _log(x))


def _log(x: Span) -> Span:
    _require_positive(x)
    return spans.ARITHMETIC["log"](x)


def _over(x: Span, y: Span) -> Span:
    _require_positive(y if y.hi > 0 else Span(-y.hi, -y.lo))
    return spans.ARITHMETIC["/"](x, y)


def _require_positive(x: Span) -> None:
    """But for its lower end."""
    if not (x.lo >= 0 and x.hi > 0):
        raise Unbounded


def _no_rule(x: Span) -> Span:
    raise Unbounded
