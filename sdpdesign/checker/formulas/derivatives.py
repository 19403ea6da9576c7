"""Derivatives in forward mode: each step of a formula gets steps for its derivative, by the chain rule.

Where all those steps have a value, they give the true derivative, unless the formula has a kink or a jump there.
Elsewhere see `Functions.at`.
"""

from functools import lru_cache

from sdpdesign.checker.formulas.grammar import negative, parse
from sdpdesign.checker.formulas.steps import Graph, Program

SLOPES = {  # the derivative of y = function(x)
    "exp": "y",
    "log": "1/x + 0*y",  # the second term keeps the domain of log, x > 0
    "sin": "cos(x)",
    "cos": "-sin(x)",
    "asin": "(1 - x^2)^-0.5",
    "atan": "1/(1 + x^2)",
    "erfc": "-2/sqrt(pi)*exp(-x^2)",
}


def derivative(graph: Graph, formula: int, variable: int) -> int:
    """The node of ∂formula/∂variable, where the variable is an input."""
    rules = _Rules(graph)
    slopes = {variable: rules.one}
    for node in graph.ancestry([formula]):
        inner = [slopes.get(operand, rules.zero) for operand in graph.nodes[node].operands]
        if any(slope != rules.zero for slope in inner):
            slopes[node] = rules.slope(node, inner)
    return slopes.get(formula, rules.zero)


@lru_cache(maxsize=64)
def differentiated(program: Program, variable: int) -> Program:
    graph = Graph(program.arity)
    outputs = program.run(range(program.arity), graph.arithmetic())
    return graph.program([derivative(graph, output, variable) for output in outputs])


class _Rules:
    """A term with the factor 0 is left out, so that a part which does not vary need not be differentiable."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.zero = graph.number(0)
        self.one = graph.number(1)
        self.minus_one = graph.number(-1)

    def slope(self, node: int, inner: list[int]) -> int:
        """The derivative of a step, from the derivatives of its operands."""
        operation, operands = self.graph.nodes[node]
        x, y = operands[0], operands[-1]
        dx, dy = inner[0], inner[-1]
        match operation:
            case "+":
                return self.plus(dx, dy)
            case "-":
                return self.minus(dx, dy)
            case "*":
                return self.plus(self.times(dx, y), self.times(x, dy))
            case "/":
                return self.over(self.minus(dx, self.times(node, dy)), y)
            case "^":
                return self.plus(self.by_base(x, y, dx), self.by_exponent(node, x, dy))
            case "==":  # it is constant between its jumps
                return self.zero
            case "abs":
                return self.select(x, dx, negative(self.graph, dx))
            case "max":
                return self.select(self.minus(x, y), dx, dy)
            case "select":
                return self.select(x, inner[1], inner[2])
            case "times_log":
                return self.plus(self.times_log(dx, y), self.over(self.times(x, dy), y))
        return self.times(parse(SLOPES[operation], self.graph, {"x": x, "y": node}), dx)

    def by_base(self, x: int, y: int, dx: int) -> int:
        """y·x^(y − 1)·dx."""
        numbers = self.graph.numbers
        lowered = self.graph.number(numbers[y] - 1) if y in numbers else self.minus(y, self.one)
        power = x if lowered == self.one else self.graph.step("^", x, lowered)
        return self.times(self.times(y, power), dx)

    def by_exponent(self, power: int, x: int, dy: int) -> int:
        """xʸ·log x·dy. Where x = 0 < y, the power is 0 for all y nearby, so its derivative is 0."""
        return self.times(self.times_log(power, x), dy)

    def plus(self, x: int, y: int) -> int:
        if self.zero in (x, y):
            return x if y == self.zero else y
        return self.graph.step("+", x, y)

    def minus(self, x: int, y: int) -> int:
        operation, operands = self.graph.nodes[y]
        if operation == "*" and operands[1] == self.minus_one:  # x − u·(−1) = x + u, as for each 1/(t − b)
            return self.plus(x, operands[0])
        if self.zero in (x, y):
            return x if y == self.zero else negative(self.graph, y)
        return self.graph.step("-", x, y)

    def times(self, x: int, y: int) -> int:
        if self.zero in (x, y):
            return self.zero
        if self.one in (x, y):
            return x if y == self.one else y
        return self.graph.step("*", x, y)

    def over(self, x: int, y: int) -> int:
        return self.zero if x == self.zero else self.graph.step("/", x, y)

    def times_log(self, p: int, x: int) -> int:
        return self.zero if p == self.zero else self.graph.step("times_log", p, x)

    def select(self, condition: int, x: int, y: int) -> int:
        return x if x == y else self.graph.step("select", condition, x, y)
