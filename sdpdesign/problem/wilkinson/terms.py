"""The terms of a formula, in the order of R's `terms.formula`."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sdpdesign import tolerances
from sdpdesign.checker.formulas.grammar import DECIMAL
from sdpdesign.errors import InputError, shown
from sdpdesign.problem.wilkinson import syntax
from sdpdesign.problem.wilkinson.syntax import EVERY_FACTOR, Operation, Tokens
from sdpdesign.problem.wilkinson.variables import Reader, Variable, factor_token

MAX_TERMS = 2_000  # in any part of a formula, which a later part may still subtract from
MAX_PAIRS = 100_000  # in one interaction

Term = frozenset[int]  # the positions of its variables


class Sum(NamedTuple):
    terms: tuple[Term, ...] = ()
    intercept: bool | None = None  # None if it says nothing of that
    number: str = ""  # if it is a bare number, which may be an exponent


class Terms(NamedTuple):
    variables: list[Variable]  # as they first appear
    terms: list[Term]  # by degree
    intercept: bool
    idle_powers: tuple[str, ...] = ()  # the numeric variables x in x^2, which is just x


def read_terms(formula: object, reader: Reader) -> Terms:
    response, model = syntax.sides(formula)
    responses = syntax.names_in(response)
    operands = _Operands(reader, [(factor_token(name),) for name in reader.space.factors if name not in responses])
    stack: list[Sum] = []
    powered: list[Term] = []
    for item in syntax.postfix(model):
        if isinstance(item, Operation):
            right = stack.pop()
            if item.symbol == "^" and len(stack[-1].terms) == 1 and right.number != "1":
                powered += stack[-1].terms
            stack.append(_applied(item.symbol, stack.pop() if item.arity == 2 else Sum(), right))
        else:
            stack.append(operands.read(item))
    whole = _no_number(stack.pop())
    bases = [operands.variables[min(term)] for term in powered if len(term) == 1]
    idle = tuple(variable.name for variable in bases if not variable.is_categorical)
    return Terms(operands.variables, sorted(whole.terms, key=len), whole.intercept is not False, idle)


@dataclass
class _Operands:
    reader: Reader
    every_factor: list[Tokens]
    variables: list[Variable] = field(default_factory=list)

    def read(self, tokens: Tokens) -> Sum:
        if re.fullmatch(DECIMAL, tokens[0]):
            return Sum(intercept={0.0: False, 1.0: True}.get(float(tokens[0])), number=tokens[0])
        if syntax.is_call(tokens, "quad"):
            return self._quadratic(self._spelled_out(syntax.arguments(tokens)))
        return Sum(self._terms(self._spelled_out([tokens])))

    def _quadratic(self, given: Sequence[Tokens]) -> Sum:
        """(a + b + …)^2 + I(a^2) + I(b^2) + …, where a categorical variable has no square."""
        if not all(given):
            raise InputError("quad() needs its variables, as in quad(x1, x2), or quad(.) for every factor.")
        linear = self._terms(given)
        numeric = [x for x in given if not self.reader.variable(x).is_categorical]
        squares = self._terms([("I", "(", *_as_base(x), "^", "2", ")") for x in numeric])
        return Sum(_distinct([*_interaction(linear, linear), *squares]))

    def _spelled_out(self, given: Sequence[Tokens]) -> list[Tokens]:
        return [each for tokens in given for each in (self.every_factor if tokens == EVERY_FACTOR else [tokens])]

    def _terms(self, given: Sequence[Tokens]) -> tuple[Term, ...]:
        variables = [*map(self.reader.variable, given)]
        self.variables += [variable for variable in dict.fromkeys(variables) if variable not in self.variables]
        return _distinct(frozenset([self.variables.index(variable)]) for variable in variables)


def _as_base(tokens: Tokens) -> Tokens:
    return tokens if len(tokens) == 1 or syntax.is_call(tokens, tokens[0]) else ("(", *tokens, ")")


def _applied(symbol: str, left: Sum, right: Sum) -> Sum:
    """The last 0 or 1 decides on the intercept, and a minus turns it round."""
    _no_number(left)
    if symbol == "^":
        return Sum(_power(left.terms, right), left.intercept)
    said = _no_number(right).intercept
    intercept = left.intercept if said is None else said != (symbol == "-")
    if symbol == "+":
        return Sum(_distinct([*left.terms, *right.terms]), intercept)
    if symbol == "-":
        removed = set(right.terms)
        return Sum(tuple(term for term in left.terms if term not in removed), intercept)
    if not (left.terms and right.terms):
        raise InputError(
            f"in a formula, {symbol} needs a variable on each side. Put arithmetic inside I(), as in I(1/x)."
        )
    return Sum(_crossed(symbol, left.terms, right.terms), intercept)


def _crossed(symbol: str, left: Sequence[Term], right: Sequence[Term]) -> tuple[Term, ...]:
    match symbol:
        case "*":
            return _distinct([*left, *right, *_interaction(left, right)])
        case "/":
            return _distinct([*left, *_interaction([frozenset().union(*left)], right)])
        case "in":
            return _interaction(left, [frozenset().union(*right)])
    return _interaction(left, right)


def _power(terms: tuple[Term, ...], exponent: Sum) -> tuple[Term, ...]:
    if not re.fullmatch(r"0*[1-9][0-9]{0,8}", exponent.number):
        raise InputError(
            "in a formula, ^ gives the interactions up to an order, which is a whole number from 1 up.\n"
            "Put a power inside I(), as in I(x^0.5)."
        )
    result = terms
    for _ in range(min(int(exponent.number), len(terms)) - 1):
        result = _interaction(terms, result)
    return result


def _interaction(left: Sequence[Term], right: Sequence[Term]) -> tuple[Term, ...]:
    if len(left) * len(right) > MAX_PAIRS:
        raise _too_many()
    return _distinct(first | second for first in left for second in right)


def _distinct(terms: Iterable[Term]) -> tuple[Term, ...]:
    found = tuple(dict.fromkeys(terms))
    if len(found) > MAX_TERMS:
        raise _too_many()
    return found


def _too_many() -> InputError:
    return InputError(
        f"the formula has too many terms: the limit is {tolerances.MAX_PARAMETERS} parameters. Drop some interactions."
    )


def _no_number(part: Sum) -> Sum:
    if part.number and part.intercept is None:
        raise InputError(
            f"the number {shown(part.number)} cannot be a term of a formula: only 1 and 0 can, for the intercept.\n"
            "Put arithmetic inside I(), as in I(2*x)."
        )
    return part
