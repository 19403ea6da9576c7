"""A vector of functions of the factors, such as the regressors, and its value at a point."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from flint import arb, fmpq

from sdpdesign.checker.enclosures import balls, exact, germs, scales
from sdpdesign.checker.enclosures.balls import Number, Singular, Unbounded, Undefined
from sdpdesign.checker.enclosures.exact import Constant, Exact
from sdpdesign.checker.enclosures.germs import Germ, Tail, TailToAPoint
from sdpdesign.checker.formulas.steps import Graph, Program, Step

ORDERS = (1, 2, 4, 8, 16, 32, 64)  # the terms with which a limit is sought
FAR_OUT = 2**40  # a limit is taken on the tail from 2 to this power
SHARP_BITS = 100  # a limit that is known so well needs no more terms
FEW_TERMS = 4  # that are tried at least, where a limit is wanted exactly
MAX_JUMPS = 4  # within one piece

Way = tuple[int, ...]  # 1 or −1 for each factor: a limit follows point + ε·way, as ε ↓ 0


class Values(NamedTuple):
    entries: list[Number]
    way: Way = ()  # that of the limit, if one was taken


class Limit(NamedTuple):
    entries: list[Constant]
    order: int  # the terms that it took


@dataclass(frozen=True)
class Functions:
    """The program's inputs are the factors, and then the `symbols`, which are constants."""

    program: Program
    symbols: tuple[Exact, ...] = ()

    def __len__(self) -> int:
        return len(self.program.outputs)

    def inputs(self, point: Sequence[Constant]) -> list[Number]:
        return [*map(exact.enclosed, point), *map(exact.enclosed, self.symbols)]

    def at(self, point: Sequence[Exact], inwards: Way = ()) -> Values:
        """A function with a step that has no value means its limit, as in `limit_at`. By default that is from above.

        A comparison keeps the value that it has at the point.
        """
        try:
            return Values(self.program.run(self.inputs(point), balls.ARITHMETIC))
        except Undefined:
            raise
        except Unbounded:
            pass  # a ball around 0 may be an exact 0, or may only need more bits
        values = self.values(point)
        way: Way = ()
        if any(value is None for value in values):
            limits, way = self.limit_at(point, inwards or (1,) * len(point))
            values = [limit if value is None else value for value, limit in zip(values, limits, strict=True)]
        return Values([*map(exact.enclosed, values)], way)

    def limit_at(self, point: Sequence[Exact], inwards: Way, exactly: bool = False) -> tuple[list[Constant], Way]:
        """The limit along the first of the `ways` that has one. A way is passed over only if it certainly has none."""
        for way in ways(inwards):
            with suppress(Undefined):
                path = [approaching(x, fmpq(side)) for x, side in zip(point, way, strict=True)]
                self._check_powers(point, path)
                return self.limit(path, exactly).entries, way
        raise Undefined

    def _check_powers(self, point: Sequence[Exact], path: Sequence[Germ]) -> None:
        """In a function that means its limit, a power whose exponent depends on a factor needs a positive base.

        A box knows that exponent only as a ball, so it would miss a path on which it happens to stay whole. A box also
        takes 0⁰ for 1, so the path must be a `TailToAPoint`. Raises Undefined if it is not so.
        """
        if not _bases_of_varying_powers(self.program, len(point)):
            return
        graph = Graph(self.program.arity)
        nodes = self.program.run(range(graph.arity), graph.arithmetic())
        lacking = graph.program([node for node, value in zip(nodes, self.values(point), strict=True) if value is None])
        logs = [Step("log", (base,)) for base in _bases_of_varying_powers(lacking, len(point))]
        Functions(replace(lacking, steps=(*lacking.steps, *logs)), self.symbols).limit(path, tail=TailToAPoint)

    def values(self, point: Sequence[Exact]) -> list[Constant | None]:
        """In exact arithmetic, and None for a function with a step that has no value at this very point."""
        return self.program.run([*point, *self.symbols], _EXACT_OR_NONE)

    def taylor(self, point: Sequence[Constant], axis: int, terms: int) -> list[list[arb]]:
        """Row k encloses the k-th Taylor coefficients in one factor, at every point of `point`."""
        return balls.taylor(self.program, self.inputs(point), axis, terms)

    def germs(self, tail: Tail, point: Sequence[Germ]) -> list[Germ]:
        return self.program.run([*point, *map(germs.constant, self.symbols)], tail.arithmetic())

    def limit(self, point: Sequence[Germ], exactly: bool = False, tail: type[Tail] = Tail) -> Limit:
        """A germ with no growing term tends to its constant term. If that is a ball, it holds every limit point."""
        found = None
        for order in ORDERS:
            try:
                entries = [_limit_of(x) for x in self.germs(tail(arb(2) ** FAR_OUT, order), point)]
            except (Singular, Undefined):  # more terms would not change that
                raise Undefined from None
            except Unbounded:
                continue
            if all(type(x) is not arb or (x.rel_accuracy_bits() > SHARP_BITS and not exactly) for x in entries):
                return Limit(entries, order)
            if (
                found and order > FEW_TERMS * exactly and all(map(_has_not_halved, entries, found.entries))
            ):  # more terms do not help
                break
            found = Limit(entries, order)
        if found is None:
            raise Unbounded
        return found

    def ranges(self, box: Sequence[Constant]) -> Iterator[list[Number]]:
        """Enclosures of which one holds the functions at each point of a box: one for each side of each jump."""
        pending: list[tuple[bool, ...]] = [()]
        while pending:
            sides = _Sides(pending.pop())
            yield self.program.run(self.inputs(box), {**balls.ARITHMETIC, "select": sides.select})
            pending += sides.others


class _Sides:
    """Takes one side of each jump in the box: first the `given` sides, and then the upper ones.

    Each choice of sides gives functions that are continuous on the box, if they have a range there. At any point f is
    one of them, and so is a limit of f. A condition is known by its identity, since several steps may share one. The
    run keeps every result alive, so no two conditions have the same identity.
    """

    def __init__(self, given: tuple[bool, ...]) -> None:
        self.given = given
        self.taken: dict[int, bool] = {}
        self.others: list[tuple[bool, ...]] = []

    def select(self, condition: Number, x: Number, y: Number) -> Number:
        with suppress(Unbounded):
            return balls.select(condition, x, y)
        if id(condition) not in self.taken:
            count = len(self.taken)
            if count >= MAX_JUMPS:
                raise Unbounded
            if count >= len(self.given):
                self.others.append((*self.taken.values(), False))
            self.taken[id(condition)] = self.given[count] if count < len(self.given) else True
        return x if self.taken[id(condition)] else y


def ways(inwards: Way) -> list[Way]:
    """First all factors move together: down if one of them must, and else up. Then each moves its own way."""
    return list(dict.fromkeys([(min(inwards, default=1),) * len(inwards), inwards]))


def approaching(end: Exact, step: Exact) -> Germ:
    """end + step/u."""
    return germs.summed([(scales.UNIT, end), (scales.ratio(scales.UNIT, scales.U), step)])


def receding(step: Exact) -> Germ:
    """step·u."""
    return {scales.U: step}


def _bases_of_varying_powers(program: Program, factors: int) -> list[int]:
    """Their positions, for each power whose exponent depends on a factor."""
    varying = set(range(factors))
    for position, step in enumerate(program.steps, program.arity + len(program.numbers)):
        if varying.intersection(step.operands):
            varying.add(position)
    return [operands[0] for operation, operands in program.steps if operation == "^" and operands[1] in varying]


def _limit_of(x: Germ) -> Constant:
    if growing := germs.part(x, 1):
        diverges = exact.sign(growing[max(growing, key=scales.by_growth)])
        raise Undefined if diverges else Unbounded
    return x.get(scales.UNIT, fmpq(0))


def _has_not_halved(new: Constant, old: Constant) -> bool:
    return bool(exact.ball(new).rad() >= exact.ball(old).rad() / 2)


def _or_none(operation: Callable[..., Constant], *operands: Constant | None) -> Constant | None:
    """None for a step that has no value at this very point, and for all that is computed from one."""
    with suppress(Singular):
        return None if any(x is None for x in operands) else operation(*operands)
    return None


_EXACT_OR_NONE = {name: partial(_or_none, operation) for name, operation in exact.ARITHMETIC.items()}
