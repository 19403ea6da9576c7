"""The grammar of numbers and formulas. So -x^2 is -(x^2), and a^b^c is a^(b^c).

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom ["^" signed]
atom    = decimal | name | function "(" sum {"," sum} ")" | "(" sum ")"
"""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from flint import fmpq, fmpz

from sdpdesign.checker.formulas.steps import FUNCTIONS, Graph, Program
from sdpdesign.checker.outcomes import Malformed

MAX_LENGTH = 20_000  # characters in one formula or number
MAX_NESTING = 100
MAX_OPERATIONS = 20_000  # distinct ones, in all the formulas of a model
MAX_EXPONENT = 10_000  # of a power with a constant exponent, and of ten in a number

NAME = r"[^\W\d]\w*"
DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
TOKEN = re.compile(rf"{DECIMAL}|{NAME}|\*\*|\S")
END = ""

PI = "4*atan(1)"
EXTREMES = ("max", "min")  # of two or more arguments
DEFINITIONS = {
    "log2": "log(x)/log(2)",
    "log10": "log(x)/log(10)",
    "sqrt": "x^0.5",
    "tan": "sin(x)/cos(x)",
    "acos": "pi/2 - asin(x)",
    "sinh": "(exp(x) - exp(-x))/2",
    "cosh": "(exp(x) + exp(-x))/2",
    "tanh": "1 - 2/(1 + exp(2*x))",
    "asinh": "log(x + sqrt(x^2 + 1))",
    "acosh": "log(x + sqrt(x^2 - 1))",
    "atanh": "log((1 + x)/(1 - x))/2",
    "erf": "1 - erfc(x)",
    "expit": "1/(1 + exp(-x))",
    "logit": "log(x/(1 - x))",
    "normcdf": "erfc(-x/sqrt(2))/2",
    "normpdf": "exp(-x^2/2)/sqrt(2*pi)",
    "ln": "log(x)",
    "Phi": "normcdf(x)",
    "Φ": "normcdf(x)",
    "pnorm": "normcdf(x)",
}

_FRACTION = re.compile(r"(-?[0-9]+)/(0*[1-9][0-9]*)")
_SIGNED_DECIMAL = re.compile(r"(-?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:[eE]([-+]?[0-9]{1,9}))?")


def number(text: object) -> fmpq:
    """The exact value of a decimal such as -1.5e-3, or of a fraction such as 1/3."""
    if isinstance(text, str) and len(text) <= MAX_LENGTH:
        if match := _SIGNED_DECIMAL.fullmatch(text):
            sign, whole, decimals, exponent = match.groups("")
            if abs(int(exponent or 0)) <= MAX_EXPONENT:
                return fmpz(sign + whole + decimals) * fmpq(10) ** (int(exponent or 0) - len(decimals))
        elif match := _FRACTION.fullmatch(text):
            return fmpq(fmpz(match[1]), fmpz(match[2]))
    shown = repr(text[:40]) if isinstance(text, str) else f"a value of type {type(text).__name__}"
    raise Malformed(f"{shown} is not a decimal or a fraction in a string, with an exponent up to {MAX_EXPONENT}")


def inputs(names: Sequence[str]) -> dict[str, int]:
    """The scope in which these names are a graph's inputs."""
    return {name: node for node, name in enumerate(names)}


@lru_cache(maxsize=256)
def program(formulas: tuple[str, ...], names: tuple[str, ...]) -> Program:
    graph = Graph(len(names))
    return graph.program(parse_all(formulas, graph, inputs(names)))


def parse_all(formulas: Sequence[str], graph: Graph, scope: Mapping[str, int]) -> list[int]:
    nodes = []
    for text in formulas:
        nodes.append(parse(text, graph, scope))
        if len(graph.nodes) - graph.arity > MAX_OPERATIONS:
            raise Malformed(f"the formulas have more than {MAX_OPERATIONS} operations")
    return nodes


def parse(text: str, graph: Graph, scope: Mapping[str, int], depth: int = 0) -> int:
    """Adds a formula to the graph, and returns its node. `scope` has the node of each name."""
    if len(text) > MAX_LENGTH:
        raise Malformed(f"a formula has more than {MAX_LENGTH} characters")
    parser = _Parser(text, graph, scope)
    node = parser.sum(depth)
    parser.expect(END)
    return node


class _Parser:
    """Recursive descent, with a method for each line of the grammar."""

    def __init__(self, text: str, graph: Graph, scope: Mapping[str, int]) -> None:
        self.text = text
        self.graph = graph
        self.scope = scope
        self.tokens = [END, *reversed(TOKEN.findall(text.replace("**", "^")))]

    def sum(self, depth: int) -> int:
        node = self.product(depth)
        while operator := self.take("+", "-"):
            node = self.graph.step(operator, node, self.product(depth))
        return node

    def product(self, depth: int) -> int:
        node = self.signed(depth)
        while operator := self.take("*", "/"):
            node = self.graph.step(operator, node, self.signed(depth))
        return node

    def signed(self, depth: int) -> int:
        if depth > MAX_NESTING:
            raise Malformed(f"a formula is nested more than {MAX_NESTING} deep")
        if self.take("+"):
            return self.signed(depth + 1)
        if self.take("-"):
            return negative(self.graph, self.signed(depth + 1))
        base = self.atom(depth + 1)
        return self.graph.step("^", base, self.signed(depth + 1)) if self.take("^") else base

    def atom(self, depth: int) -> int:
        token = self.tokens.pop()
        if token == "(":
            node = self.sum(depth)
            self.expect(")")
            return node
        if re.fullmatch(DECIMAL, token):
            return self.graph.number(number(token))
        if not re.fullmatch(NAME, token):
            raise self.unexpected(token)
        return self.call(token, depth) if self.take("(") else self.name(token)

    def name(self, name: str) -> int:
        if name in self.scope:
            return self.scope[name]
        if name == "pi":
            return parse(PI, self.graph, {})
        raise Malformed(f"unknown name {name[:80]!r} in {self.text[:80]!r}")

    def call(self, function: str, depth: int) -> int:
        if function not in (*FUNCTIONS, *DEFINITIONS, *EXTREMES):
            raise Malformed(f"unknown function {function[:80]!r} in {self.text[:80]!r}")
        node = self.sum(depth)
        if function in EXTREMES:
            self.expect(",")
            node = _extreme(self.graph, function, node, self.sum(depth))
            while self.take(","):
                node = _extreme(self.graph, function, node, self.sum(depth))
        elif function in DEFINITIONS:
            node = parse(DEFINITIONS[function], self.graph, {"x": node}, depth)
        else:
            node = self.graph.step(function, node)
        self.expect(")")
        return node

    def take(self, *choices: str) -> str | None:
        """The next token, if it is one of the choices."""
        return self.tokens.pop() if self.tokens[-1] in choices else None

    def expect(self, wanted: str) -> None:
        if (token := self.tokens.pop()) != wanted:
            raise self.unexpected(token)

    def unexpected(self, token: str) -> Malformed:
        return Malformed(f"unexpected {repr(token[:80]) if token else 'end'} in the formula {self.text[:80]!r}")


def negative(graph: Graph, x: int) -> int:
    return graph.number(-graph.numbers[x]) if x in graph.numbers else graph.step("-", graph.number(0), x)


def _extreme(graph: Graph, function: str, x: int, y: int) -> int:
    """min(x, y) = −max(−x, −y)."""
    if function == "max":
        return graph.step("max", x, y)
    return negative(graph, graph.step("max", negative(graph, x), negative(graph, y)))
