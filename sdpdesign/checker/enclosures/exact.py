"""Exact constants such as sqrt(2), which are never rounded.

An Irrational is a sum of products of atoms, with fractions as coefficients and as exponents. An atom is one operation
that is left undone, such as log(3). So pi − pi is exactly 0, and a ball of any precision can be had on demand. Two
constants that are written differently may still be equal, and an Irrational may even be 0. So == and <= see an equality
only where the forms are the same, and < and != only where balls tell the numbers apart. True is always certain.

The arithmetic here also takes balls, and then gives one.
"""

import operator
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial, reduce
from typing import Any
from weakref import WeakValueDictionary

from flint import arb, ctx, fmpq

from sdpdesign.checker.enclosures import balls
from sdpdesign.checker.enclosures.balls import MAX_EXACT_BITS, Singular, Unbounded, is_whole, is_zero
from sdpdesign.checker.formulas.grammar import MAX_EXPONENT
from sdpdesign.checker.formulas.steps import FUNCTIONS, Arithmetic, Graph

MAX_TERMS = 16  # a longer sum is left undone, as an atom
MAX_DEPTH = 100  # of atoms within atoms; past it, only a ball is kept
MAX_PRECISION = 16_384  # bits that are spent on a cancellation
ONE = fmpq(1)

Exact = Any  # fmpq or Irrational
Constant = Any  # fmpq, Irrational or arb


@dataclass(frozen=True, eq=False)
class Atom:
    """The operation "number" is a positive fraction, to be raised to an exponent between 0 and 1.

    The operation "unknown" is any one number between its two operands. All that is said of it holds for each.
    """

    operation: str
    operands: tuple[Exact, ...]
    depth: int
    varies: bool  # whether it depends on an unknown


Product = frozenset[tuple[Atom, fmpq]]
_ATOMS: WeakValueDictionary[tuple[Any, ...], Atom] = WeakValueDictionary()  # equal atoms are one object


class Irrational:
    """A constant that is not seen to be a fraction."""

    def __init__(self, terms: dict[Product, fmpq]) -> None:
        self.terms = terms

    @cached_property
    def depth(self) -> int:
        return max(atom.depth for product in self.terms for atom, _ in product)

    @cached_property
    def _hash(self) -> int:
        return hash(frozenset(self.terms.items()))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Irrational) and self.terms == other.terms

    def __ne__(self, other: object) -> bool:
        return sign(self - other) in (-1, 1)

    def __lt__(self, other: Constant) -> bool:
        return sign(self - other) == -1

    def __le__(self, other: Constant) -> bool:
        return sign(self - other) in (-1, 0)

    def __gt__(self, other: Constant) -> bool:
        return sign(self - other) == 1

    def __ge__(self, other: Constant) -> bool:
        return sign(self - other) in (0, 1)

    def __neg__(self) -> "Irrational":
        return Irrational({product: -coefficient for product, coefficient in self.terms.items()})

    def __add__(self, other: Constant) -> Constant:
        return plus(self, other)

    def __sub__(self, other: Constant) -> Constant:
        return plus(self, -other)

    def __rsub__(self, other: Constant) -> Constant:
        return plus(-self, other)

    def __mul__(self, other: Constant) -> Constant:
        return times(self, other)

    def __truediv__(self, other: Constant) -> Constant:
        return times(self, inverse(other))

    def __rtruediv__(self, other: Constant) -> Constant:
        return times(inverse(self), other)

    __radd__ = __add__
    __rmul__ = __mul__


def unknown(lo: fmpq, hi: fmpq) -> Irrational:
    """A new one, which is equal to no other."""
    return Irrational({frozenset([(Atom("unknown", (lo, hi), 1, varies=True), ONE)]): ONE})


def varies(x: Constant | None) -> bool:
    return type(x) is Irrational and any(atom.varies for product in x.terms for atom, _ in product)


def as_steps(x: Exact, graph: Graph, nodes: dict[Irrational, int]) -> int:
    """Adds the constant's formula to a graph. `nodes` has each unknown's node, and gains those of other constants."""
    if type(x) is not Irrational:
        return graph.number(x)
    if x not in nodes:
        terms = []
        for product, coefficient in x.terms.items():
            factors = [graph.step("^", _atom_steps(atom, graph, nodes), graph.number(k)) for atom, k in product]
            terms.append(reduce(partial(graph.step, "*"), factors, graph.number(coefficient)))
        nodes[x] = reduce(partial(graph.step, "+"), terms)
    return nodes[x]


def _atom_steps(atom: Atom, graph: Graph, nodes: dict[Irrational, int]) -> int:
    if atom.operation == "unknown":
        return nodes[Irrational({frozenset([(atom, ONE)]): ONE})]
    operands = [as_steps(operand, graph, nodes) for operand in atom.operands]
    return operands[0] if atom.operation == "number" else graph.step(atom.operation, *operands)


def terms_of(x: Exact | int) -> dict[Product, fmpq]:
    return x.terms if type(x) is Irrational else {frozenset(): fmpq(x)}


def enclosed(x: Constant) -> balls.Number:
    """A fraction or a ball as it is, and an Irrational as a ball. A cancellation in it gets more bits."""
    return _enclosed(x, ctx.prec) if type(x) is Irrational else x


@lru_cache(maxsize=4_096)
def _enclosed(x: Irrational, bits: int) -> arb:
    """Equal constants get one and the same ball, by which `balls.equals` knows an irrational level."""
    if varies(x):  # more bits would not make it narrower
        return _value(x, bits)
    precision = bits
    while precision < MAX_PRECISION:
        with suppress(Unbounded):
            if (value := _value(x, precision)).rel_accuracy_bits() > bits - 16:
                return value
        precision *= 4
    return _value(x, max(bits, MAX_PRECISION))


def ball(x: Constant) -> arb:
    return arb(enclosed(x))


def sign(x: Constant) -> int | None:
    """None if it cannot be told. It is never 0 for an Irrational, so that it agrees with `is_zero` and ==."""
    value = enclosed(x)
    if value > 0 or value < 0:
        return 1 if value > 0 else -1
    return 0 if is_zero(x) else None


def _value(x: Exact, precision: int) -> balls.Number:
    if type(x) is not Irrational:
        return x
    with ctx.workprec(precision):
        return sum(coefficient * _product_value(product, precision) for product, coefficient in x.terms.items())


@lru_cache(maxsize=65_536)
def _product_value(product: Product, precision: int) -> arb:
    total = arb(1)
    for atom, exponent in product:
        operands = [_value(operand, precision) for operand in atom.operands]
        operation = _between if atom.operation == "unknown" else balls.ARITHMETIC[atom.operation]
        base = operation(*operands)
        if atom.varies and (base > 0 or base < 0):  # its ball is wide, and a power is monotone on each side of 0
            total *= arb(balls.power(arb(base).lower(), exponent)).union(balls.power(arb(base).upper(), exponent))
        else:
            total *= balls.power(base, exponent)
    return total


def _between(lo: fmpq, hi: fmpq) -> arb:
    return arb(lo).union(arb(hi))


def _atom(operation: str, *operands: Exact, exponent: fmpq = ONE) -> Constant:
    """An operation that is left undone. Unbounded unless it is seen to have a value."""
    depth = 1 + max(x.depth if type(x) is Irrational else 0 for x in operands)
    atom = _ATOMS.setdefault((operation, *operands), Atom(operation, operands, depth, any(map(varies, operands))))
    result = Irrational({frozenset([(atom, exponent)]): ONE})
    if depth > MAX_DEPTH:
        return enclosed(result)
    if operation not in ("+", "*"):
        enclosed(result)
    return result


def _gathered(terms: Iterable[tuple[Product, fmpq]]) -> Exact | None:
    """The sum of the terms, or None if it is too long."""
    total: dict[Product, fmpq] = {}
    for product, coefficient in terms:
        total[product] = total.get(product, 0) + coefficient
    total = {product: coefficient for product, coefficient in total.items() if coefficient != 0}
    if len(total) > MAX_TERMS or any(coefficient.height_bits() > MAX_EXACT_BITS for coefficient in total.values()):
        return None
    return Irrational(total) if any(total) else total.get(frozenset(), fmpq(0))


def plus(x: Constant, y: Constant) -> Constant:
    if type(x) is arb or type(y) is arb:
        return enclosed(x) + enclosed(y)
    if type(x) is type(y) is fmpq and (total := x + y).height_bits() <= MAX_EXACT_BITS:
        return total
    total = _gathered([*terms_of(x).items(), *terms_of(y).items()])
    return _atom("+", _fraction(x), _fraction(y)) if total is None else total


def minus(x: Constant, y: Constant) -> Constant:
    return plus(x, -y)


def times(x: Constant, y: Constant) -> Constant:
    if type(x) is arb or type(y) is arb:
        return enclosed(x) * enclosed(y)
    if type(x) is type(y) is fmpq and (total := x * y).height_bits() <= MAX_EXACT_BITS:
        return total
    terms = []
    for first, a in terms_of(x).items():
        for second, b in terms_of(y).items():
            product, carried = _multiplied(first, second)
            terms.append((product, a * b * carried))
    total = _gathered(terms)
    return _atom("*", _fraction(x), _fraction(y)) if total is None else total


def _fraction(x: Exact | int) -> Exact:
    return x if type(x) is Irrational else fmpq(x)


@lru_cache(maxsize=65_536)
def _multiplied(first: Product, second: Product) -> tuple[Product, fmpq]:
    """The product, and the fraction that comes out of it, as 2 does from √2·√2."""
    exponents, carried = dict(first), ONE
    for atom, exponent in second:
        exponents[atom] = exponents.get(atom, 0) + exponent
        if atom.operation == "number":
            whole = exponents[atom].floor()
            exponents[atom] -= whole
            carried *= atom.operands[0] ** int(whole)
    return frozenset(pair for pair in exponents.items() if pair[1] != 0), carried


def inverse(x: Constant) -> Constant:
    """Only of an x that is seen to differ from 0, since 0 times the result is taken for 0."""
    if type(x) is not Irrational:
        return balls.inverse(x if type(x) is arb else fmpq(x))
    if len(x.terms) > 1:
        return _atom("/", ONE, x)
    if not sign(x):
        raise Unbounded
    [(product, coefficient)] = x.terms.items()
    inverted, carried = _multiplied(frozenset(), frozenset((atom, -exponent) for atom, exponent in product))
    return Irrational({inverted: carried / coefficient})


def power(x: Constant, y: Constant) -> Constant:
    if type(x) is arb or type(y) is arb or is_zero(x):
        return balls.power(enclosed(x), enclosed(y))
    if x == 1:
        return ONE
    if is_whole(y) and abs(y) <= MAX_EXPONENT:
        return balls.whole_power(x if y >= 0 else inverse(x), abs(int(y.p)), times)
    if type(x) is type(y) is fmpq and x > 0 and abs(y) <= MAX_EXPONENT:
        return times(power(x, fmpq(y.floor())), _root(x, y - y.floor()))
    return _atom("^", x, y)


def _root(x: fmpq, exponent: fmpq) -> Exact:
    """x to an exponent between 0 and 1."""
    if exponent.q <= x.height_bits():
        root = fmpq(x.p.root(int(exponent.q)), x.q.root(int(exponent.q)))
        if root ** int(exponent.q) == x:
            return root ** int(exponent.p)
    return _atom("number", x, exponent=exponent)


def function(name: str, x: Constant) -> Constant:
    if name == "abs":
        return maximum(x, -x)
    if type(x) is arb:
        return balls.function(name, x)
    if type(x) is fmpq and x in (0, 1) and type(value := balls.function(name, x)) is fmpq:
        return value
    if name == "exp" and type(x) is fmpq:
        return _atom("exp", ONE, exponent=x)  # so that exp(x)·exp(−x) is exactly 1
    quarters = _quarter_turns(x) if name in ("sin", "cos") else None
    if quarters is not None:
        return fmpq((0, 1, 0, -1)[(quarters + (name == "cos")) % 4])
    return _atom(name, x)


def _quarter_turns(x: Exact) -> int | None:
    """n, if x is seen to be n·π/2 for a whole n."""
    turns = times(x, inverse(pi() / 2))
    return int(turns.p) if is_whole(turns) else None


def maximum(x: Constant, y: Constant) -> Constant:
    side = sign(minus(x, y))
    if side is not None:
        return x if side > 0 else y
    return balls.maximum(ball(x), ball(y)) if arb in (type(x), type(y)) else _atom("max", x, y)


def equals(x: Constant, y: Constant) -> Constant:
    """Where that cannot be told, as for sqrt(8) and 2*sqrt(2), a ball holds both answers."""
    side = sign(minus(x, y))
    return arb(0).union(1) if side is None else fmpq(int(side == 0))


def select(condition: Constant, x: Constant, y: Constant) -> Constant:
    """Where the condition's sign cannot be told, the value is x or y, or their limit."""
    side = sign(condition)
    if side is None:
        return ball(x).union(ball(y))
    if side == 0 and not is_zero(minus(x, y)):
        raise Singular
    return x if side > 0 else y


def times_log(p: Constant, x: Constant) -> Constant:
    return fmpq(0) if is_zero(p) and is_zero(x) else times(p, function("log", x))


def pi() -> Exact:
    return 4 * function("atan", ONE)


ARITHMETIC: Arithmetic = {
    "number": operator.pos,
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
