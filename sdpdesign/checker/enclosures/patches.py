"""Functions on a piece of a box, as sparse Taylor models: step by step, and once for each side of each kink."""

import operator
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial, reduce
from typing import Any, NamedTuple

from flint import arb, fmpq

from sdpdesign.checker.enclosures import balls, chords, ends, exact, spans, sparse
from sdpdesign.checker.enclosures.balls import Unbounded, is_whole
from sdpdesign.checker.enclosures.ends import Corner, Extent
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.enclosures.polynomials import Polynomial, Ring
from sdpdesign.checker.enclosures.sparse import Sparse
from sdpdesign.checker.formulas.steps import Graph, Program

MAX_KINKS = 8  # within one piece

Value = Any  # a Sparse, a fraction or a ball; or None, where nothing is known


class Factor(NamedTuple):
    """An input on the piece. `levels` are all its values there, if it has listed ones."""

    value: Value
    extent: Extent
    levels: Sequence[Exact] = ()


@dataclass
class Patch:
    """The part of a piece on which all `conditions` are ≥ 0. A condition is added for each kink or jump that is met.

    It takes the `given` sides first, and then the upper ones. The `others` are the choices that cover the rest. Each
    choice gives continuous steps, so a limit at a jump is also their value, for one of the choices.
    """

    ring: Ring
    bits: int  # the accuracy to aim at, in each step
    paths: Sequence[int]  # the sides from which a limit may be taken
    spend: Callable[[int], None]  # it is told of the work, in terms of polynomials
    given: tuple[bool, ...] = ()
    order: int = 18  # of Taylor's theorem, at most
    by_ridges: bool = True  # whether the height is worth the dearer and better models of `ridges`
    spare: Sequence[int] = ()  # variables of the ring that no factor has, for `chords`
    chords: int = 0  # those that it had a use for
    conditions: list[Sparse] = field(default_factory=list)
    others: list[tuple[bool, ...]] = field(default_factory=list)
    _taken: list[tuple[Sparse, bool]] = field(default_factory=list)
    _powers: dict[tuple[Sparse, fmpq], Value] = field(default_factory=dict)
    _bases: dict[Sparse, tuple[Sparse, fmpq]] = field(default_factory=dict)

    def enclose(self, f: Functions, factors: Sequence[Factor]) -> list[Sparse | None]:
        """None for a function that is not seen to be bounded. A step gets its plain range where that is better."""
        self.spend(100 + 10 * len(f.program.steps))
        rough = _Rough(f, [factor.extent for factor in factors], self.paths)
        constants = [*map(exact.enclosed, f.symbols), *f.program.numbers]
        results = [*(factor.value for factor in factors), *constants]
        ranges = [*(spans.between(*factor.extent[:2]) for factor in factors), *map(spans.constant, constants)]
        for operation, positions in f.program.steps:
            operands, limits = [results[i] for i in positions], [ranges[i] for i in positions]
            is_factor = positions[0] < len(factors)  # on a section, a compared factor may be a constant or a sum
            value = self._step(operation, operands, factors[positions[0]].levels if is_factor else ())
            span = spans.ARITHMETIC[operation](*limits)
            if value is None:
                value = self._by_chord(f.program, results, ranges)
            if value is not None or (all(x is not None for x in operands) and spans.has_value(operation, *limits)):
                value = self._better(value, span)
            elif rough.may_help:
                self.spend(1_000)
                found = rough.range(len(results))
                value, span = (None, spans.EVERYTHING) if found is None else (self.lifted(found), spans.constant(found))
            results.append(value)
            ranges.append(span)
        return [self.lifted(results[position]) for position in f.program.outputs]

    def _by_chord(self, program: Program, results: Sequence[Value], ranges: Sequence[spans.Span]) -> Value:
        """The next step, if it is a root of a quantity v ≥ 0 or a multiple of v·log v. Each takes its own variable."""
        first = program.arity + len(program.numbers)
        operation, positions = program.steps[len(results) - first]
        with suppress(Unbounded):
            if operation == "^" and type(p := results[positions[1]]) is fmpq and 0 < p < 1:
                v, span = results[positions[0]], ranges[positions[0]]
                return chords.root(v, _top(v, span), p, self._next_spare())
            for factor, argument in _products_with_a_log(program, operation, positions):
                x, v = results[factor], results[argument]
                if isinstance(x, Sparse) and isinstance(v, Sparse) and (share := chords.multiple_of(x, v)) is not None:
                    return chords.times_own_log(v, _top(v, ranges[argument]), self._next_spare()) * share
        return None

    def _next_spare(self) -> Polynomial:
        self.chords += 1
        if self.chords > len(self.spare):
            raise Unbounded
        return self.ring.gen(self.spare[self.chords - 1])

    def _better(self, value: Value, span: spans.Span) -> Value:
        is_vague = value is None or (isinstance(value, Sparse) and value.error > (span.hi - span.lo) / 2)
        if is_vague and span.lo.is_finite() and span.hi.is_finite():
            with suppress(Unbounded):
                return self.lifted(span.lo.union(span.hi))
        return value

    def _step(self, operation: str, operands: Sequence[Value], levels: Sequence[Exact]) -> Value:
        with suppress(Unbounded):
            if any(x is None for x in operands):
                return None
            if not any(isinstance(x, Sparse) for x in operands):
                return balls.ARITHMETIC[operation](*operands)
            result = _indicator(levels, *operands) if operation == "==" else self._modelled(operation, *operands)
            self.spend(20 + 2 * (len(result.integers) if isinstance(result, Sparse) else 0))
            return result
        return None

    def _modelled(self, operation: str, x: Value, *more: Value) -> Value:
        y = more[-1] if more else None
        rules: dict[str, Callable[[], Value]] = {
            "+": lambda: self.lifted(x) + y,
            "-": lambda: self.lifted(x) - y,
            "*": lambda: self.lifted(x) * y,
            "/": lambda: self._over(x, y),
            "^": lambda: self._power(x, y),
            "times_log": lambda: self.lifted(x) * self._function("log", y),
            "abs": lambda: x if self._side(x) else -x,
            "max": lambda: x if self._side(self.lifted(x) - y) else y,
            "select": lambda: more[0] if self._side(self.lifted(x)) else y,
        }
        return rules[operation]() if operation in rules else self._function(operation, x)

    def _function(self, name: str, x: Value) -> Value:
        if not isinstance(x, Sparse):
            return balls.function(name, x)
        return self._composed(partial(balls.function, name), x, monotone=name in ("exp", "log"))

    def _over(self, x: Value, y: Value) -> Value:
        inverse = self._power(y, fmpq(-1))
        return inverse if type(x) is fmpq and x == 1 else self.lifted(x) * inverse

    def _power(self, x: Value, y: Value) -> Value:
        """(bᵃ)ʸ = bᵃʸ for b > 0, and b has the narrower range. A gradient needs the same power many times."""
        if isinstance(y, Sparse):
            return self._function("exp", y * self._function("log", x))
        if not isinstance(x, Sparse):
            return balls.power(x, y)
        if type(y) is not fmpq:
            return self._raised(x, y)
        base, exponent = self._bases.get(x, (x, fmpq(1)))
        key = base, exponent * y
        if key not in self._powers:
            self._powers[key] = power = self._raised(*key)
            if isinstance(power, Sparse) and base.range() > 0:
                self._bases[power] = key
        return self._powers[key]

    def _raised(self, x: Sparse, y: Value) -> Value:
        """No derivative of a power changes its sign on either side of 0."""
        if is_whole(y) and 0 <= y <= sparse.MAX_DEGREE:
            return balls.whole_power(x, int(y.p), operator.mul)
        if not abs(arb(x.centre)) > x.reach:
            raise Unbounded
        return self._composed(lambda base: balls.power(base, y), x, monotone=True)

    def _composed(self, function: Callable[[Value], Value], x: Sparse, monotone: bool) -> Sparse:
        result = sparse.composed(function, x, self.order, self.bits, monotone)
        self.spend(200 + len(result.integers) * (8 + len(x.integers) // 8))
        return result

    def _side(self, condition: Sparse) -> bool:
        """True if the condition is ≥ 0 on this part, and False if it is ≤ 0."""
        values = condition.range()
        if values > 0 or values < 0:
            return bool(values > 0)
        for earlier, side in self._taken:
            if earlier is condition or (
                earlier.error == 0 == condition.error and earlier.integers == condition.integers
            ):
                return side
        if len(self._taken) >= MAX_KINKS:
            raise Unbounded
        if len(self._taken) >= len(self.given):
            self.others.append((*(side for _, side in self._taken), False))
        side = self.given[len(self._taken)] if len(self._taken) < len(self.given) else True
        self._taken.append((condition, side))
        self.conditions.append(condition if side else -condition)
        return side

    def lifted(self, x: Value) -> Any:
        return x if x is None or isinstance(x, Sparse) else sparse.constant(self.ring, x)


def _top(v: Value, span: spans.Span) -> arb:
    """A positive bound on v, if that has a model and is nowhere negative."""
    if not (isinstance(v, Sparse) and span.lo >= 0 and span.hi > 0):
        raise Unbounded
    return balls.finite(span.hi)


def _products_with_a_log(program: Program, operation: str, positions: Sequence[int]) -> Iterator[Sequence[int]]:
    """The positions of x and v, if the step is x·log v."""
    if operation == "times_log":
        yield positions
    first = program.arity + len(program.numbers)
    for x, y in (positions, positions[::-1]) if operation == "*" else ():
        if y >= first and program.steps[y - first].operation == "log":
            yield x, program.steps[y - first].operands[0]


def _indicator(levels: Sequence[Exact], x: Sparse, y: Value) -> Value:
    """At each level, x == y is Lagrange's polynomial Σ (level == y)·Π (x − other)/(level − other)."""
    if not 0 < len(levels) <= sparse.MAX_DEGREE or isinstance(y, Sparse):
        raise Unbounded
    total = x * 0
    values = [*map(exact.enclosed, levels)]
    for i, level in enumerate(values):
        if not balls.is_zero(weight := balls.equals(level, y)):
            factors = ((x - other) * balls.inverse(level - other) for other in (*values[:i], *values[i + 1 :]))
            total += reduce(operator.mul, factors, weight)
    return total


class _Rough:
    """The plain ranges of single steps, by their germs."""

    def __init__(self, f: Functions, extents: Sequence[Extent], paths: Sequence[int]) -> None:
        self.f = f
        self.extents = extents
        self.paths = paths
        self._far = [k for k, extent in enumerate(extents) if not extent.bounded]

    @cached_property
    def _corners(self) -> list[Corner]:
        return ends.rough_corners(self.f, self.extents)

    @property
    def may_help(self) -> bool:
        return bool(self._far or self._corners)

    def range(self, position: int) -> arb | None:
        graph = Graph(self.f.program.arity)
        nodes = self.f.program.trace(range(graph.arity), graph.arithmetic())
        step = Functions(graph.program([nodes[position]]), self.f.symbols)
        if any(map(step.program.uses, self._far)):
            with suppress(Unbounded):
                return ends.range_far_out(step, self.extents)
            return None
        for corner in self._corners:
            with suppress(Unbounded):
                if all(map(step.program.uses, corner)):
                    return ends.range_near(step, self.extents, corner, self.paths)
        return None
