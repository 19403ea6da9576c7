"""Formulas, parsed into a list of arithmetic steps. No text is ever run as code."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from flint import fmpq, fmpz

from sdpdesign.checker.outcomes import Malformed

MAX_LENGTH = 20_000  # characters in one formula or number
MAX_NESTING = 100
MAX_STEPS = 20_000  # distinct operations in all the formulas of a model
MAX_EXPONENT = 10_000  # of a power with a constant exponent, and of ten in a number

NAME = r"[^\W\d]\w*"
DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
TOKEN = re.compile(rf"{DECIMAL}|{NAME}|\*\*|\S")

PRIMITIVES = ("exp", "log", "sin", "cos", "asin", "atan", "erfc", "abs")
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
}
DEFINITIONS |= {"ln": "log(x)", "Phi": "normcdf(x)", "Φ": "normcdf(x)", "pnorm": "normcdf(x)"}

Arithmetic = Mapping[str, Callable[..., Any]]  # "number", + - * / ^ and the primitives


def number(text: object) -> fmpq:
    """The exact value of a decimal such as -1.5e-3, or of a fraction such as 1/3."""
    if isinstance(text, str) and len(text) <= MAX_LENGTH:
        if match := re.fullmatch(r"(-?[0-9]+)/(0*[1-9][0-9]*)", text):
            return fmpq(fmpz(match[1]), fmpz(match[2]))
        if match := re.fullmatch(r"(-?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:[eE]([-+]?[0-9]{1,9}))?", text):
            sign, whole, decimals, exponent = match.groups("")
            if abs(int(exponent or 0)) <= MAX_EXPONENT:
                return fmpz(sign + whole + decimals) * fmpq(10) ** (int(exponent or 0) - len(decimals))
    shown = repr(text[:40]) if isinstance(text, str) else f"a value of type {type(text).__name__}"
    raise Malformed(f"{shown} is not a decimal or a fraction in a string, with an exponent up to {MAX_EXPONENT}")


class Program:
    """Formulas in the given names, as steps (operation, operands). An operand is the index of an earlier result."""

    def __init__(self, formulas: Sequence[str], names: Sequence[str]) -> None:
        self.steps: dict[tuple[Any, ...], int] = {("input", name): index for index, name in enumerate(names)}
        self.arity, self.calls = len(names), dict[tuple[str, int], int]()  # each call of a definition is parsed once
        self.outputs = [self.parse(text, {name: index for index, name in enumerate(names)}, 0) for text in formulas]

    def trace(self, inputs: Sequence[Any], arithmetic: Arithmetic) -> list[Any]:
        """The result of every step."""
        results = list(inputs)
        for step in list(self.steps)[self.arity :]:
            if len(step) == 3:
                results.append(arithmetic[step[0]](results[step[1]], results[step[2]]))
            else:
                results.append(arithmetic[step[0]](step[1] if step[0] == "number" else results[step[1]]))
        return results

    def run(self, inputs: Sequence[Any], arithmetic: Arithmetic) -> list[Any]:
        """The value of each formula."""
        results = self.trace(inputs, arithmetic)
        return [results[index] for index in self.outputs]

    def emit(self, *step: Any) -> int:
        if len(self.steps) > MAX_STEPS:
            raise Malformed(f"the formulas have more than {MAX_STEPS} operations")
        return self.steps.setdefault(step, len(self.steps))

    def parse(self, text: str, scope: Mapping[str, int], depth: int) -> int:
        """Recursive descent with the usual precedence: -x^2 is -(x^2), and a^b^c is a^(b^c)."""
        if len(text) > MAX_LENGTH:
            raise Malformed(f"a formula has more than {MAX_LENGTH} characters")
        tokens = ["", *reversed(TOKEN.findall(text.replace("**", "^")))]

        def unexpected(token: str) -> Malformed:
            return Malformed(f"unexpected {repr(token) if token else 'end'} in the formula {text[:80]!r}")

        def chain(operators: tuple[str, str], operand: Callable[[int], int], depth: int) -> int:
            left = operand(depth)
            while tokens[-1] in operators:
                left = self.emit(tokens.pop(), left, operand(depth))
            return left

        def total(closer: str, depth: int) -> int:
            result = chain(("+", "-"), lambda depth: chain(("*", "/"), power, depth), depth)
            if (token := tokens.pop()) != closer:
                raise unexpected(token)
            return result

        def power(depth: int) -> int:
            if depth > MAX_NESTING:
                raise Malformed(f"a formula is nested more than {MAX_NESTING} deep")
            if tokens[-1] in ("+", "-"):
                return self.emit(tokens.pop(), self.emit("number", fmpq(0)), power(depth + 1))
            base = atom(tokens.pop(), depth + 1)
            return self.emit(tokens.pop(), base, power(depth + 1)) if tokens[-1] == "^" else base

        def atom(token: str, depth: int) -> int:
            if token == "(":
                return total(")", depth)
            if re.fullmatch(DECIMAL, token):
                return self.emit("number", number(token))
            if not re.fullmatch(NAME, token):
                raise unexpected(token)
            if tokens[-1] == "(" and (token in PRIMITIVES or token in DEFINITIONS):
                if (token, x := atom(tokens.pop(), depth)) not in self.calls and token in DEFINITIONS:
                    self.calls[token, x] = self.parse(DEFINITIONS[token], {"x": x}, depth)
                return self.emit(token, x) if token in PRIMITIVES else self.calls[token, x]
            if token in scope:
                return scope[token]
            if token == "pi":
                return self.parse("4*atan(1)", {}, depth)
            raise Malformed(f"unknown {'function' if tokens[-1] == '(' else 'name'} {token[:80]!r} in {text[:80]!r}")

        return total("", depth)
