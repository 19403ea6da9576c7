"""The grammar of numbers and formulas. So -x^2 is -(x^2), and a^b^c is a^(b^c).

formula = sum | factor ("==" | "!=") (label | sum)
sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom ["^" signed]
atom    = decimal | name | function "(" formula {"," formula} ")" | "(" formula ")"

A comparison is 1 where it holds and 0 elsewhere. Its factor has listed levels, and its right side is constant. A label
is text in single or double quotes, in which a backslash escapes a quote or a backslash.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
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
LABEL = r""""(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'"""
UNCLOSED = r"""["'].*"""
TOKEN = re.compile(rf"{DECIMAL}|{NAME}|{LABEL}|{UNCLOSED}|\*\*|==|!=|\S", re.DOTALL)
COMPARISONS = ("==", "!=")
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


def quoted(label: str) -> str:
    """A label as a formula writes it."""
    quote = "'" if '"' in label else '"'
    return quote + label.replace("\\", "\\\\").replace(quote, "\\" + quote) + quote


def unquoted(token: str) -> str:
    return re.sub(r"""\\(["'\\])""", r"\1", token[1:-1])


def inputs(names: Sequence[str]) -> dict[str, int]:
    """The nodes of these names, if they are a graph's inputs."""
    return {name: node for node, name in enumerate(names)}


@lru_cache(maxsize=256)
def program(formulas: tuple[str, ...], names: tuple[str, ...]) -> Program:
    """Of formulas whose names all stand for numbers."""
    graph = Graph(len(names))
    return graph.program(Scope(graph, inputs(names)).parse_all(formulas))


def parse(text: str, graph: Graph, nodes: Mapping[str, int], depth: int = 0) -> int:
    """Adds to the graph a formula whose names all stand for these nodes."""
    return Scope(graph, nodes).parse(text, depth)


@dataclass(frozen=True)
class Scope:
    """What each name means in one graph. The node of a factor with labels stands for the index of its label."""

    graph: Graph
    nodes: Mapping[str, int]
    listed: Mapping[str, Mapping[str, int]] = field(default_factory=dict)  # factors that may be compared: their labels
    constants: Collection[str] = ()  # the names that they may be compared with
    definitions: Mapping[str, str] = field(default_factory=dict)
    _defined: dict[str, int | None] = field(default_factory=dict)  # None while a definition is being read

    def parse(self, text: str, depth: int = 0) -> int:
        """Adds a formula to the graph, and returns its node."""
        if len(text) > MAX_LENGTH:
            raise Malformed(f"a formula has more than {MAX_LENGTH} characters")
        parser = _Parser(text, self)
        node = parser.formula(depth)
        parser.expect(END)
        return node

    def parse_all(self, formulas: Sequence[str]) -> list[int]:
        nodes = []
        for text in formulas:
            nodes.append(self.parse(text))
            if len(self.graph.nodes) - self.graph.arity > MAX_OPERATIONS:
                raise Malformed(f"the formulas have more than {MAX_OPERATIONS} operations")
        return nodes

    def defined(self, name: str, depth: int) -> int:
        """A definition means its formula in brackets, and is read at its first use."""
        if name not in self._defined:
            self._defined[name] = None
            self._defined[name] = self.parse(self.definitions[name], depth)
        if (node := self._defined[name]) is None:
            pending = [other for other, found in self._defined.items() if found is None]
            raise Malformed(f"{name} is defined by itself: {' uses '.join([*pending[pending.index(name) :], name])}")
        return node


class _Parser:
    """Recursive descent, with a method for each line of the grammar."""

    def __init__(self, text: str, scope: Scope) -> None:
        self.text = text
        self.graph = scope.graph
        self.scope = scope
        self.tokens = [END, *("^" if token == "**" else token for token in reversed(TOKEN.findall(text)))]
        self.in_level = False

    def formula(self, depth: int) -> int:
        if len(self.tokens) < 3 or self.tokens[-2] not in COMPARISONS or self.in_level:
            return self.sum(depth)
        factor, comparison = self.tokens.pop(), self.tokens.pop()
        if factor not in self.scope.listed:
            raise self.fault(f"only a factor with listed levels can be compared, not {factor[:80]!r}")
        level = self.label(factor) if self.scope.listed[factor] else self.level(factor, depth)
        equal = self.graph.step("==", self.scope.nodes[factor], level)
        return equal if comparison == "==" else self.graph.step("-", self.graph.number(1), equal)

    def label(self, factor: str) -> int:
        token, labels = self.tokens.pop(), self.scope.listed[factor]
        if not re.fullmatch(LABEL, token):
            raise self.fault(f"the levels of {factor} are text, which needs quotes")
        if (label := unquoted(token)) not in labels:
            raise self.fault(f"unknown level {label[:80]!r} of {factor}")
        return self.graph.number(labels[label])

    def level(self, factor: str, depth: int) -> int:
        if re.fullmatch(LABEL, self.tokens[-1]):
            raise self.fault(f"the levels of {factor} are numbers, which take no quotes")
        self.in_level = True
        node = self.sum(depth)
        self.in_level = False
        return node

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
            node = self.formula(depth)
            self.expect(")")
            return node
        if re.fullmatch(DECIMAL, token):
            return self.graph.number(number(token))
        if not re.fullmatch(NAME, token):
            raise self.unexpected(token)
        return self.call(token, depth) if self.take("(") else self.name(token, depth)

    def name(self, name: str, depth: int) -> int:
        scope = self.scope
        if name not in scope.nodes and name not in scope.definitions:
            if name == "pi":
                return parse(PI, self.graph, {})
            raise self.fault(f"unknown name {name[:80]!r}")
        if self.in_level and name not in scope.constants:
            raise self.fault(f"a factor is compared with {name}, which is no constant,")
        if scope.listed.get(name):
            raise self.fault(f"{name} has text levels, and is used as a number")
        return scope.nodes[name] if name in scope.nodes else scope.defined(name, depth)

    def call(self, function: str, depth: int) -> int:
        if function not in (*FUNCTIONS, *DEFINITIONS, *EXTREMES):
            raise self.fault(f"unknown function {function[:80]!r}")
        node = self.formula(depth)
        if function in EXTREMES:
            self.expect(",")
            node = _extreme(self.graph, function, node, self.formula(depth))
            while self.take(","):
                node = _extreme(self.graph, function, node, self.formula(depth))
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

    def fault(self, what: str) -> Malformed:
        return Malformed(f"{what} in {self.text[:80]!r}")

    def unexpected(self, token: str) -> Malformed:
        return Malformed(f"unexpected {repr(token[:80]) if token else 'end'} in the formula {self.text[:80]!r}")


def negative(graph: Graph, x: int) -> int:
    return graph.number(-graph.numbers[x]) if x in graph.numbers else graph.step("-", graph.number(0), x)


def _extreme(graph: Graph, function: str, x: int, y: int) -> int:
    """min(x, y) = −max(−x, −y)."""
    if function == "max":
        return graph.step("max", x, y)
    return negative(graph, graph.step("max", negative(graph, x), negative(graph, y)))
