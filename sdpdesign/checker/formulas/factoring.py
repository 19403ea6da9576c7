"""Rewrites a formula as a product, so that its terms cancel once and exactly, and not in every evaluation.

Where a probability μ rounds to 1, the difference 1 − μ has no digits left, while its factors have them all. Each
rewriting here is an identity, so the new formula equals the old one wherever that has a value. Where only the
new one has a value, it is continuous apart from the jumps that both have, so that value is the old one's limit.
"""

from collections import Counter
from contextlib import suppress
from functools import reduce
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx

from sdpdesign.checker.formulas.grammar import negative
from sdpdesign.checker.formulas.steps import Graph

MAX_TERMS = 200  # a formula that would multiply out to more stays as it is
MAX_PARTS = 60
MAX_DEGREE = 60
MAX_BITS = 2_000

Factors = Counter[int]  # the whole power of each node in a product
Ratio = tuple[Any, Any]  # two polynomials


class _LeftAlone(Exception):
    """The formula is too large to multiply out, or it divides by zero."""


def product(graph: Graph, factors: Factors) -> int:
    def power(node: int, exponent: int) -> int:
        return node if exponent == 1 else graph.step("^", node, graph.number(exponent))

    above = _chain(graph, "*", [power(node, k) for node, k in factors.items() if k > 0] or [graph.number(1)])
    below = [power(node, -k) for node, k in factors.items() if k < 0]
    return graph.step("/", above, _chain(graph, "*", below)) if below else above


def over_root(graph: Graph, slope: Factors, variance: Factors) -> int:
    """slope/√variance. Its factors exp(x) are positive, so they can be gathered into one, which is harder to
    overflow: exp(x)ᵏ/√(exp(x)ⁿ) = exp((k − n/2)·x)."""
    exponentials = [node for node in {*slope, *variance} if graph.nodes[node].operation == "exp"]
    exponents = [
        graph.step("*", graph.number(slope[node] - fmpq(variance[node], 2)), graph.nodes[node].operands[0])
        for node in sorted(exponentials)
    ]
    above = Counter({node: k for node, k in slope.items() if node not in exponentials})
    below = Counter({node: k for node, k in variance.items() if node not in exponentials})
    if exponents:
        above[graph.step("exp", _chain(graph, "+", exponents))] += 1
    return graph.step("/", product(graph, above), graph.step("^", product(graph, below), graph.number(fmpq(1, 2))))


def factorised(graph: Graph, formula: int) -> Factors:
    """The formula as a ratio of polynomials in its other parts, such as exp(−x), split into irreducible factors."""
    choices = []
    for reflected in (False, True):
        with suppress(_LeftAlone):
            choices.append(_factorised(graph, formula, reflected))
    return min(choices, key=lambda choice: choice[0])[1] if choices else Counter([formula])


def _factorised(graph: Graph, formula: int, reflected: bool) -> tuple[int, Factors]:
    """How many of the factors are sums, and the factors."""
    ratio, variables = _as_ratio(graph, formula, reflected)
    (top, above), (bottom, below) = (polynomial.factor() for polynomial in ratio)
    powers = [*above, *((polynomial, -power) for polynomial, power in below)]
    factors = Counter([] if top == bottom else [graph.number(top / bottom)])
    for polynomial, power in powers:
        factors[_written_out(graph, polynomial, variables)] += int(power)
    return sum(len(polynomial) > 1 for polynomial, _ in powers), factors


def _as_ratio(graph: Graph, formula: int, reflected: bool) -> tuple[Ratio, list[int]]:
    """The two polynomials, and the node that each of their variables stands for.

    If `reflected`, a part erfc(x) is 2 minus the variable erfc(−x).
    """
    nodes = graph.ancestry([formula], lambda node: _is_rational_step(graph, node))
    parts = [node for node in nodes if not _is_rational_step(graph, node) and node not in graph.numbers]
    if not 0 < len(parts) <= MAX_PARTS:
        raise _LeftAlone
    ring = fmpq_mpoly_ctx.get(("part", len(parts)), "lex")
    one = ring.constant(1)
    ratios = {node: (ring.constant(graph.numbers[node]), one) for node in nodes if node in graph.numbers}
    variables = []
    for part, variable in zip(parts, ring.gens(), strict=True):
        operation, operands = graph.nodes[part]
        if reflected and operation == "erfc":
            ratios[part] = (2 - variable, one)
            variables.append(graph.step("erfc", negative(graph, operands[0])))
        else:
            ratios[part] = (variable, one)
            variables.append(part)
    for node in nodes:
        if node not in ratios:
            ratios[node] = _in_lowest_terms(_ratio(graph, node, ratios))
    return ratios[formula], variables


def _is_rational_step(graph: Graph, node: int) -> bool:
    operation, operands = graph.nodes[node]
    if operation == "^":
        exponent = graph.numbers.get(operands[1])
        return exponent is not None and exponent.q == 1 and abs(exponent) <= MAX_DEGREE
    return operation in ("+", "-", "*", "/") and not _is_offset(graph, node)


def _is_offset(graph: Graph, node: int) -> bool:
    """A part such as t − 1e6 stays whole, since multiplying it out would bring in a cancellation."""
    operation, (x, y) = graph.nodes[node]
    if x >= graph.arity or operation not in ("+", "-"):
        return False
    return min(graph.ancestry([y])) >= graph.arity or (operation == "-" and y < graph.arity)


def _ratio(graph: Graph, node: int, ratios: dict[int, Ratio]) -> Ratio:
    """A step, on the fractions a/b and c/d."""
    operation, (x, y) = graph.nodes[node]
    (a, b), (c, d) = ratios[x], ratios[y]
    match operation:
        case "+":
            return a * d + c * b, b * d
        case "-":
            return a * d - c * b, b * d
        case "*":
            return a * c, b * d
        case "/":
            return a * d, b * c
    exponent = int(graph.numbers[y].p)
    above, below = a**0, a**0
    for _ in range(abs(exponent)):
        above, below = _small(above * a), _small(below * b)
    return (above, below) if exponent >= 0 else (below, above)


def _in_lowest_terms(ratio: Ratio) -> Ratio:
    above, below = map(_small, ratio)
    if below.is_zero():
        raise _LeftAlone
    common = above.gcd(below)
    return above / common, below / common


def _small(polynomial: Any) -> Any:
    if len(polynomial) > MAX_TERMS or polynomial.total_degree() > MAX_DEGREE:
        raise _LeftAlone
    if any(coefficient.height_bits() > MAX_BITS for coefficient in polynomial.coeffs()):
        raise _LeftAlone
    return polynomial


def _written_out(graph: Graph, polynomial: Any, parts: list[int]) -> int:
    terms = []
    for exponents, coefficient in polynomial.terms():
        factors = Counter([] if coefficient == 1 else [graph.number(coefficient)])
        for part, exponent in zip(parts, exponents, strict=True):
            factors[part] += int(exponent)
        terms.append(product(graph, factors))
    return _chain(graph, "+", terms)


def _chain(graph: Graph, operation: str, nodes: list[int]) -> int:
    return reduce(lambda x, y: graph.step(operation, x, y), nodes)
