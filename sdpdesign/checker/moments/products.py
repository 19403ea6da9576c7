"""Fubini's theorem: a region that is a product of blocks of factors, and functions that are sums of products on them.

The mean of such a product is the product of the blocks' means. So the region is never listed, and has any dimension.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import reduce

from flint import arb, arb_mat, fmpq

from sdpdesign.checker.enclosures import balls, exact
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.formulas.steps import Graph
from sdpdesign.checker.moments.cells import as_graph, selected
from sdpdesign.checker.outcomes import Malformed, Undecided, timed
from sdpdesign.checker.problems.constraints import Constraints
from sdpdesign.checker.problems.spaces import Space

MAX_TERMS = 1_500  # different products in g
MAX_POWER = 12  # of a sum that is multiplied out

Block = frozenset[int]
Term = frozenset[tuple[Block, int]]  # for some blocks, the node of a function of their factors alone
Sum = dict[Term, int]  # the node of each term's constant coefficient


class _Tied(Exception):
    """A step is not seen to be a sum of products, unless these factors are in one block."""

    def __init__(self, factors: Block) -> None:
        self.factors = factors


def mean(g: Functions, region: Space, mean_on: Callable[[Functions, Space], arb_mat]) -> arb_mat | None:
    """None if there is only one block. If g = C·p for a vector p of products, then B = C·(mean of p·pᵀ)·Cᵀ."""
    blocks = [frozenset([k]) for k in range(len(region.factors))]
    blocks = reduce(_merged, ties(region), blocks)
    while len(blocks) > 1:
        try:
            return _Expansion(g, blocks).mean(region, mean_on)
        except _Tied as tie:
            blocks = _merged(blocks, tie.factors)
        except Malformed:  # too many steps
            break
    return None


def ties(region: Space) -> list[Block]:
    """The factors in each constraint."""
    both = (region.constraints.inequalities, region.constraints.equalities) if region.constraints else ()
    return [factors for functions in both for factors in _factors_in(functions, len(region.factors))]


def _merged(blocks: list[Block], factors: Block) -> list[Block]:
    met = [block for block in blocks if block & factors]
    return [block for block in blocks if block not in met] + ([frozenset().union(*met)] if met else [])


def _supports(graph: Graph, factors: int) -> list[Block]:
    """For each node, the factors that it is computed from."""
    supports = [frozenset([node] if node < factors else []) for node in range(graph.arity)]
    for step in graph.nodes[graph.arity :]:
        supports.append(frozenset().union(*(supports[operand] for operand in step.operands)))
    return supports


def _factors_in(functions: Functions, factors: int) -> list[Block]:
    graph, outputs = as_graph(functions)
    supports = _supports(graph, factors)
    return [supports[node] for node in outputs]


def part_of(region: Space, block: Block) -> Space:
    """The block's own region, in which the other factors are 0. A constraint with no factor goes with every block."""
    axes = tuple(axis if k in block else (fmpq(0),) for k, axis in enumerate(region.axes))
    if region.constraints is None:
        return replace(region, axes=axes)
    own = [
        selected(functions, [j for j, used in enumerate(_factors_in(functions, len(axes))) if used <= block])
        for functions in (region.constraints.inequalities, region.constraints.equalities)
    ]
    return replace(region, axes=axes, constraints=Constraints(*own) if any(own) else None)


class _Expansion:
    """g as sums of products. They equal g wherever the functions in them have values."""

    def __init__(self, g: Functions, blocks: Sequence[Block]) -> None:
        self.symbols, self.blocks = g.symbols, blocks
        self.block_of = {k: block for block in blocks for k in block}
        self.graph, outputs = as_graph(g)
        self.supports = _supports(self.graph, len(self.block_of))
        self.one = self.graph.number(1)
        self.sums: dict[int, Sum] = {}
        for node in timed(self.graph.ancestry(outputs, self._spans_blocks)):
            self.sums[node] = self._expanded(node)
        self.g = [self.sums[node] for node in outputs]

    def mean(self, region: Space, mean_on: Callable[[Functions, Space], arb_mat]) -> arb_mat:
        terms = list(dict.fromkeys(itertools.chain(*self.g)))
        if len(terms) > MAX_TERMS:
            raise _Tied(frozenset(self.block_of))
        products = [dict(term) for term in terms]
        means: dict[Block, dict[tuple[int, int], arb]] = {}
        for block in timed(self.blocks):
            nodes = list(dict.fromkeys([self.one, *(product[block] for product in products if block in product)]))
            B = mean_on(self._functions(nodes), part_of(region, block))
            means[block] = dict(zip(itertools.product(nodes, nodes), B.entries(), strict=True))

        def of_pair(p: dict[Block, int], q: dict[Block, int]) -> arb:
            return math.prod(means[block][p.get(block, self.one), q.get(block, self.one)] for block in {*p, *q})

        C = self._coefficients(terms)
        return C * arb_mat([[of_pair(p, q) for q in products] for p in timed(products)]) * C.transpose()

    def _functions(self, nodes: Sequence[int]) -> Functions:
        return Functions(self.graph.program(nodes), self.symbols)

    def _coefficients(self, terms: Sequence[Term]) -> arb_mat:
        nodes = list({node for row in self.g for node in row.values()})
        values = self._functions(nodes).values([fmpq(0)] * len(self.block_of))
        if None in values:
            raise Undecided("a constant in the model has no value")
        value_of = dict(zip(nodes, map(exact.enclosed, values), strict=True))
        return arb_mat([[value_of[row[term]] if term in row else 0 for term in terms] for row in self.g])

    def _spans_blocks(self, node: int) -> bool:
        support = self.supports[node]
        return bool(support) and not support <= self.block_of[min(support)]

    def _expanded(self, node: int) -> Sum:
        support = self.supports[node]
        if not support:
            return {frozenset(): node}
        if not self._spans_blocks(node):
            return {frozenset([(self.block_of[min(support)], node)]): self.one}
        operation, operands = self.graph.nodes[node]
        found = self._step(
            operation, [self.sums[operand] for operand in operands], self.graph.numbers.get(operands[-1])
        )
        if found is None or len(found) > MAX_TERMS:
            raise _Tied(support)
        return found

    def _step(self, operation: str, sums: list[Sum], exponent: Exact) -> Sum | None:
        x, y = sums[0], sums[-1]
        if operation in ("+", "-"):
            signed = self._times(y, {frozenset(): self.graph.number(-1)}) if operation == "-" else y
            return self._gathered(itertools.chain(x.items(), signed.items()))
        if operation == "*":
            return self._times(x, y)
        if operation == "/" and len(y) == 1:
            return self._times(x, self._inverse(y))
        if operation == "^" and balls.is_whole(exponent) and 0 < exponent <= MAX_POWER:
            return reduce(self._times, [x] * int(exponent.p))
        if operation == "exp" and all(len(term) <= 1 for term in x):
            return reduce(self._times, itertools.starmap(self._exp, x.items()))
        return None

    def _gathered(self, terms: Iterator[tuple[Term, int]]) -> Sum:
        total: Sum = {}
        for term, coefficient in terms:
            total[term] = self.graph.step("+", total[term], coefficient) if term in total else coefficient
        return total

    def _times(self, x: Sum, y: Sum) -> Sum:
        if len(x) * len(y) > 20 * MAX_TERMS:
            raise _Tied(frozenset(self.block_of))
        return self._gathered((self._product(p, q), self._node(a, b)) for p, a in x.items() for q, b in y.items())

    def _product(self, p: Term, q: Term) -> Term:
        nodes = dict(p)
        return frozenset((nodes | {block: self._node(nodes.get(block, self.one), node) for block, node in q}).items())

    def _node(self, a: int, b: int) -> int:
        """Of a·b."""
        if self.one in (a, b):
            return b if a == self.one else a
        return self.graph.step("*", *sorted((a, b)))

    def _inverse(self, x: Sum) -> Sum:
        """Of a single product."""
        [(term, coefficient)] = x.items()
        inverted = frozenset((block, self.graph.step("/", self.one, node)) for block, node in term)
        return {inverted: self.graph.step("/", self.one, coefficient)}

    def _exp(self, term: Term, coefficient: int) -> Sum:
        """Of a term with one block at most."""
        if not term:
            return {term: self.graph.step("exp", coefficient)}
        [(block, node)] = term
        return {frozenset([(block, self.graph.step("exp", self._node(coefficient, node)))]): self.one}
