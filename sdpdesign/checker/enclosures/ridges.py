"""Ridge functions: the parts of a formula that depend on its inputs through one quantity u, such as eᵘ/(1 + eᵘ)².

Step by step, a Taylor model of such a part needs a narrow range of u, since its steps vary far more than it does. As
one function of u it is near a polynomial on a wide range, and that takes only one variable to prove.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial, reduce
from typing import NamedTuple

from flint import arb, fmpq

from sdpdesign.checker.enclosures import curves
from sdpdesign.checker.enclosures.balls import MAX_EXACT_BITS, Unbounded, is_whole
from sdpdesign.checker.enclosures.ends import Extent
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.enclosures.patches import Factor, Patch
from sdpdesign.checker.formulas.steps import Graph, Program

ROUGH = ("abs", "max", "select", "==", "times_log")
MAX_POWER = 16  # of a factor that is regrouped
MAX_STEPS = 2_000
MAX_RIDGES = 100


class Product(NamedTuple):
    """Nodes with their powers. Nothing cancels, so it has a value wherever the steps that it stands for have one."""

    above: Counter[int]
    below: Counter[int]


@dataclass(frozen=True)
class Plan:
    """Each ridge has a program for its u and one for its curve. The former and `rest` take the ridges as factors."""

    ridges: tuple[tuple[Program, Program], ...]
    rest: Program


def with_ridges(f: Functions, factors: Sequence[Factor], patch: Patch) -> tuple[Functions, list[Factor]]:
    """Functions and factors with the same values on the patch. If all ridges have a model, they are further factors."""
    plan = _plan(f.program, len(factors)) if len(f.program.steps) <= MAX_STEPS else None
    if plan is None or not plan.ridges:
        return f, list(factors)
    extended = [*factors, *[Factor(None, Extent(fmpq(0), fmpq(0)))] * len(plan.ridges)]
    for place, (inner, curve) in enumerate(plan.ridges, len(factors)):
        [u] = patch.enclose(Functions(inner, f.symbols), extended)
        try:
            if u is None:
                raise Unbounded
            value = curves.composed(curve, f.symbols, u, patch.bits, patch.spend)
        except Unbounded:
            return f, list(factors)
        reach = _as_fraction(value.reach)
        extended[place] = Factor(value, Extent(value.centre - reach, value.centre + reach))
    return Functions(plan.rest, f.symbols), extended


def _as_fraction(reach: arb) -> fmpq:
    """One that is not below it. That of exp(−1/x) beside 0 would itself fill the memory."""
    if not reach < arb(2) ** MAX_EXACT_BITS:
        raise Unbounded
    return max(reach, arb(2) ** -MAX_EXACT_BITS).fmpq()


@lru_cache(maxsize=64)
def _plan(program: Program, factors: int) -> Plan | None:
    analysis = _Analysis(program.arity, factors)
    arithmetic = {name: partial(analysis.step, name) for name in analysis.graph.arithmetic()}
    outputs = program.run(range(program.arity), {**arithmetic, "number": analysis.number})
    ridges = [node for node in analysis.graph.ancestry(outputs) if analysis.is_ridge(node)]
    ridges = analysis.outermost(outputs, set(ridges))
    if len(ridges) > MAX_RIDGES:
        return None
    symbols = range(factors, program.arity)
    inputs = [*range(factors), *ridges, *symbols]
    inners = [analysis.program(inputs, [analysis.bases[node]]) for node in ridges]
    shapes = [analysis.program([analysis.bases[node], *symbols], [node]) for node in ridges]
    return Plan(tuple(zip(inners, shapes, strict=True)), analysis.program(inputs, outputs))


class _Analysis:
    """Copies steps to a graph, with the factors of each product grouped by their base.

    A node depends on the factors only through its base. A constant has none, and a rough step is its own.
    """

    def __init__(self, arity: int, factors: int) -> None:
        self.graph = Graph(arity)
        self.bases: dict[int, int] = {k: k for k in range(factors)}
        self._products: dict[int, Product] = {}
        self._curved: dict[int, frozenset[int]] = {}  # its steps since its base that are no polynomial

    def number(self, value: fmpq) -> int:
        return self.graph.number(value)

    def step(self, operation: str, *operands: int) -> int:
        product = self._product(operation, operands) if any(x in self.bases for x in operands) else None
        if product is None or max((product.above + product.below).values()) > MAX_POWER:
            return self._plain(operation, *operands)
        groups: dict[int, list[int]] = {}
        for side, powers in ((1, product.above), (-1, product.below)):
            for node, power in sorted(powers.items()):
                raised = node if side * power == 1 else self._plain("^", node, self.number(fmpq(side * power)))
                groups.setdefault(self.bases.get(node, -1), []).append(raised)
        times = partial(self._plain, "*")
        parts = [reduce(times, group) for _, group in sorted(groups.items())]
        node = reduce(times, sorted(parts, key=lambda part: len(self._curved.get(part, ()))))
        self._products[node] = product
        return node

    def is_ridge(self, node: int) -> bool:
        """A patch does well enough with one step."""
        return len(self._curved.get(node, ())) > 1

    def outermost(self, outputs: Sequence[int], ridges: set[int]) -> list[int]:
        """The ridges that are needed when each is computed from its base. A base comes before its ridges."""
        found: set[int] = set()
        pending = list(outputs)
        while new := ridges.intersection(self.graph.ancestry(pending, lambda node: node not in ridges)) - found:
            found |= new
            pending = [self.bases[node] for node in new]
        return sorted(found)

    def program(self, inputs: Sequence[int], outputs: Sequence[int]) -> Program:
        """The steps that lead from some nodes to others."""
        graph = Graph(len(inputs))
        copies = {node: position for position, node in enumerate(inputs)}
        for node in self.graph.ancestry(outputs, lambda node: node not in copies):
            operation, operands = self.graph.nodes[node]
            if node in self.graph.numbers:
                copies[node] = graph.number(self.graph.numbers[node])
            elif node not in copies:
                copies[node] = graph.step(operation, *(copies[operand] for operand in operands))
        return graph.program([copies[node] for node in outputs])

    def _product(self, operation: str, operands: Sequence[int]) -> Product | None:
        """A product, a quotient or a whole power. A divisor is taken apart only if it has no divisor of its own."""
        x, y = (self._products.get(node, Product(Counter([node]), Counter())) for node in (operands[0], operands[-1]))
        if operation == "*":
            return Product(x.above + y.above, x.below + y.below)
        if operation == "/":
            return Product(x.above, x.below + (Counter([operands[-1]]) if y.below else y.above))
        power = self.graph.numbers.get(operands[-1]) if operation == "^" else None
        if power is None or not (is_whole(power) and 0 < power <= MAX_POWER):
            return None
        return Product(*(Counter({node: n * int(power.p) for node, n in powers.items()}) for powers in x))

    def _plain(self, operation: str, *operands: int) -> int:
        node = self.graph.step(operation, *operands)
        bases = {self.bases[x] for x in operands if x in self.bases}
        if len(bases) == 1 and operation not in ROUGH:
            self.bases[node] = bases.pop()
            own = () if self._is_polynomial(operation, operands[-1]) else (node,)
            self._curved[node] = frozenset(own).union(*(self._curved.get(x, ()) for x in operands))
        elif bases:
            self.bases[node] = node
        return node

    def _is_polynomial(self, operation: str, last: int) -> bool:
        exponent = self.graph.numbers.get(last, fmpq(-1))
        return operation in ("+", "-", "*") or (operation == "^" and is_whole(exponent) and exponent >= 0)
