"""Takes a root out of an inequality, so that √(x² + y²) ≤ c is a disc like any other."""

from collections.abc import Sequence

from sdpdesign.checker.enclosures import spans
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.formulas.steps import Graph

MAX_ORDER = 8  # of a root


def without_roots(slacks: Functions, box: Sequence[spans.Span]) -> Functions:
    """Functions that all have a value ≥ 0 at just those points of the box at which the slacks have."""
    program = slacks.program
    graph = Graph(program.arity)
    nodes = program.trace(range(graph.arity), graph.arithmetic())
    ranges = program.trace([*box, *map(spans.constant, slacks.symbols)], spans.ARITHMETIC)
    nonnegative = {node for node, span in zip(nodes, ranges, strict=True) if span.lo >= 0}
    rewritten = [g for position in program.outputs for g in _raised(graph, nodes[position], nonnegative)]
    return Functions(graph.program(rewritten), slacks.symbols)


def _raised(graph: Graph, slack: int, nonnegative: set[int]) -> list[int]:
    """g^(1/n) has a value just where g ≥ 0, and the n-th power keeps the order of numbers ≥ 0.

    So a ≥ g^(1/n) says that aⁿ ≥ g, a ≥ 0 and g ≥ 0. For b ≥ 0, g^(1/n) ≥ b says that g ≥ bⁿ. What is `nonnegative`
    wherever it has a value need not be listed, since the first inequality has a value only there.
    """
    operation, sides = graph.nodes[slack]
    if operation != "-":
        return [slack]
    a, b = sides
    if root := _as_root(graph, b):
        g, n = root
        return [graph.step("-", graph.step("^", a, n), g), *(x for x in (a, g) if x not in nonnegative)]
    if (root := _as_root(graph, a)) and b in nonnegative:
        g, n = root
        return [graph.step("-", g, graph.step("^", b, n))]
    return [slack]


def _as_root(graph: Graph, node: int) -> tuple[int, int] | None:
    """The nodes g and n, if it is g^(1/n) for a whole n > 1."""
    operation, operands = graph.nodes[node]
    exponent = graph.numbers.get(operands[1]) if operation == "^" else None
    if exponent is None or exponent.p != 1 or not 1 < exponent.q <= MAX_ORDER:
        return None
    return operands[0], graph.number(exponent.q)
