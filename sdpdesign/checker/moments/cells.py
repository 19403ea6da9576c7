"""A cell: functions to integrate over the part of a box where some inequalities hold. And a patch, which has none."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from flint import arb, fmpq

from sdpdesign.checker.enclosures import balls, exact
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.formulas.grammar import program
from sdpdesign.checker.formulas.steps import Graph, with_constants_apart
from sdpdesign.checker.moments import polynomials
from sdpdesign.checker.moments.polynomials import Polynomial
from sdpdesign.checker.outcomes import Undecided, timed
from sdpdesign.checker.sections import Section


class Side(NamedTuple):
    lo: Exact
    hi: Exact
    depth: int = 0  # how often it was halved

    def middle(self) -> Exact:
        return (self.lo + self.hi) / 2

    def length(self) -> arb:
        return exact.ball(exact.minus(self.hi, self.lo))

    def hull(self) -> arb:
        """A ball that starts at 0 is kept from reaching below it, where a root has no value."""
        ball = exact.ball(self.lo).union(exact.ball(self.hi))
        return ball.nonnegative_part() if self.lo >= 0 else ball

    def halves(self) -> tuple["Side", "Side"]:
        middle = self.middle()
        return Side(self.lo, middle, self.depth + 1), Side(middle, self.hi, self.depth + 1)


Box = tuple[Side, ...]


class Patch(NamedTuple):
    """It stands for ∫ J·g·gᵀ over the box, where the functions are g and then J."""

    box: Box
    functions: Functions


@dataclass(frozen=True)
class Cell:
    """It stands for ∫ g·gᵀ where each slack has a value ≥ 0. The first m functions are g, and the others the slacks."""

    box: Box
    functions: Functions
    m: int

    @classmethod
    def of(cls, g: Functions, part: Section) -> "Cell":
        box = tuple(Side(side.lo, side.hi) for side in part.box)
        cell = cls(box, folded(joined(part.restricted(g), part.inequalities)), len(g))
        return cell._with_slacks(j for j, slack in enumerate(cell.slacks) if sign_on(slack, box) != 0)

    def _with_slacks(self, kept: Iterable[int]) -> "Cell":
        return replace(self, functions=selected(self.functions, [*range(self.m), *(self.m + j for j in kept)]))

    @cached_property
    def g(self) -> Functions:
        return selected(self.functions, range(self.m))

    @cached_property
    def slacks(self) -> list[Functions]:
        return [selected(self.functions, [j]) for j in timed(range(self.m, len(self.functions)))]

    @cached_property
    def forms(self) -> list[Polynomial | None]:
        """Each slack as a polynomial, if it is one."""
        return [found[0] if (found := polynomials.expanded(slack)) else None for slack in timed(self.slacks)]

    def patch(self, box: Box, chart: Functions | None = None) -> Patch:
        """By the change of variables. A chart gives the cell's coordinates, and then its Jacobian determinant."""
        if chart is None:
            return Patch(box, joined(self.g, one(len(box))))
        coordinates = selected(chart, range(len(chart) - 1))
        return Patch(box, joined(composed(self.g, coordinates), selected(chart, [len(chart) - 1])))

    def simplified(self) -> "Cell | None":
        """Without the slacks that the box can stand for. None only if it has no volume."""
        box, kept = list(self.box), []
        for j, form in enumerate(self.forms):
            if form is None or not _absorbed(form, box):
                kept.append(j)
        signs = {j: sign_on(self.slacks[j], box) for j in kept}
        if any(side.hi <= side.lo for side in box) or -1 in signs.values():
            return None
        if not all(side.lo < side.hi for side in box):
            raise Undecided("it cannot be told whether a part of the region has any volume")
        return replace(self._with_slacks(j for j in kept if signs[j] != 1), box=tuple(box))


def _absorbed(form: Polynomial, box: list[Side]) -> bool:
    """Whether the box now implies the slack: one that is 0, or is a + b·x in one coordinate, and so moves an end."""
    varying = [monomial for monomial in form if monomial]
    if len(varying) != 1 or len(varying[0]) != 1:
        return not form
    [(k,)] = varying
    if not (slope := exact.sign(form[(k,)])):
        return False
    root = exact.times(-form.get((), fmpq(0)), exact.inverse(form[(k,)]))
    beyond = exact.sign(exact.minus(root, box[k].lo if slope > 0 else box[k].hi))
    if beyond is None or type(root) is arb:
        return False
    if beyond == slope:
        box[k] = Side(root, box[k].hi) if slope > 0 else Side(box[k].lo, root)
    return True


def volume(box: Iterable[Side]) -> arb:
    total = arb(1)
    for side in box:
        total *= side.length()
    return total


def halves(box: Box, k: int) -> Iterator[Box]:
    return ((*box[:k], half, *box[k + 1 :]) for half in box[k].halves())


def sign_on(function: Functions, box: Sequence[Side]) -> int | None:
    """The sign of one function on the whole box, by its plain range or by the mean value theorem. None if not seen."""
    hulls = [side.lo if side.lo is side.hi else side.hull() for side in box]
    with suppress(Unbounded):
        [value] = function.program.run(function.inputs(hulls), balls.ARITHMETIC)
        if exact.sign(value) is None:
            [value] = function.program.run(function.inputs([side.middle() for side in box]), balls.ARITHMETIC)
            for k, side in enumerate(box):
                value += function.taylor(hulls, k, 2)[1][0] * side.length() * arb(0, 0.5)
        return exact.sign(value)
    return None


def formulas(texts: Iterable[str], variables: Sequence[str], constants: Mapping[str, Exact]) -> Functions:
    return Functions(program(tuple(texts), (*variables, *constants)), tuple(constants.values()))


def one(dimension: int) -> Functions:
    graph = Graph(dimension)
    return Functions(graph.program([graph.number(1)]))


def dimension_of(functions: Functions) -> int:
    return functions.program.arity - len(functions.symbols)


def as_graph(functions: Functions) -> tuple[Graph, list[int]]:
    graph = Graph(functions.program.arity)
    return graph, functions.program.run(range(graph.arity), graph.arithmetic())


def selected(functions: Functions, positions: Iterable[int]) -> Functions:
    graph, outputs = as_graph(functions)
    return Functions(graph.program([outputs[j] for j in positions]), functions.symbols)


def joined(first: Functions, second: Functions) -> Functions:
    """The two lists of functions of the same variables, as one."""
    graph, outputs, symbols = _beside(first, second)
    outputs += second.program.run([*range(dimension_of(first)), *symbols], graph.arithmetic())
    return Functions(graph.program(outputs), first.symbols + second.symbols)


def composed(outer: Functions, inner: Functions) -> Functions:
    graph, outputs, symbols = _beside(inner, outer)
    outputs = outer.program.run([*outputs, *symbols], graph.arithmetic())
    return Functions(graph.program(outputs), inner.symbols + outer.symbols)


def _beside(first: Functions, second: Functions) -> tuple[Graph, list[int], range]:
    """A graph with the first functions, their nodes, and further inputs for the symbols of the second."""
    graph = Graph(first.program.arity + len(second.symbols))
    outputs = first.program.run(range(first.program.arity), graph.arithmetic())
    return graph, outputs, range(first.program.arity, graph.arity)


def folded(functions: Functions) -> Functions:
    """The same functions, with their constant parts worked out if those have exact values."""
    constants, rest = with_constants_apart(functions.program, dimension_of(functions))
    with suppress(Unbounded):
        values = constants.run([*[None] * dimension_of(functions), *functions.symbols], exact.ARITHMETIC)
        if arb not in map(type, values):
            return _with_fractions(Functions(rest, tuple(values)))
    return functions


def _with_fractions(functions: Functions) -> Functions:
    """Equal constants become one node, so that equal steps on them do."""
    d = dimension_of(functions)
    symbols = tuple(dict.fromkeys(x for x in functions.symbols if type(x) is not fmpq))
    graph = Graph(d + len(symbols))
    nodes = [graph.number(x) if type(x) is fmpq else d + symbols.index(x) for x in functions.symbols]
    return Functions(graph.program(functions.program.run([*range(d), *nodes], graph.arithmetic())), symbols)
