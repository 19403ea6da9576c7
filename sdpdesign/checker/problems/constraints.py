"""The keys `constraints` and `mixture`: functions of the factors that must be ≥ 0, and affine ones that must be 0."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from sdpdesign.checker import fields
from sdpdesign.checker.enclosures import exact
from sdpdesign.checker.enclosures.balls import Unbounded, Undefined
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.formulas.grammar import LABEL, MAX_LENGTH, UNCLOSED
from sdpdesign.checker.formulas.steps import Arithmetic
from sdpdesign.checker.formulas.vocabulary import Vocabulary
from sdpdesign.checker.problems.constants import Constants
from sdpdesign.checker.problems.models import functions_of

MAX_CONSTRAINTS = 1_000
MAX_RELATIONS = 4 * MAX_CONSTRAINTS
_PARTS = re.compile(rf"{LABEL}|{UNCLOSED}|[()]|<=|>=|==", re.DOTALL)


class Relation(NamedTuple):
    """`slack` is a formula that must be ≥ 0, or for an equality 0. `text` is the constraint that it comes from."""

    slack: str
    is_equality: bool
    text: str


@dataclass(frozen=True)
class Constraints:
    """A point at which one of the functions has no value breaks them."""

    inequalities: Functions
    equalities: Functions

    @property
    def compared(self) -> set[int]:
        """The factors that one of them compares with a level."""
        return self.inequalities.program.compared | self.equalities.program.compared

    def hold_at(self, point: Sequence[Exact]) -> bool:
        """True only if that is certain."""
        above = all(sign in (0, 1) for sign in _signs(self.inequalities, point))
        return above and all(sign == 0 for sign in _signs(self.equalities, point))

    def exclude(self, point: Sequence[Exact]) -> bool:
        """True only if one of the functions certainly has a value of the wrong sign."""
        below = -1 in _signs(self.inequalities, point)
        return below or any(sign in (-1, 1) for sign in _signs(self.equalities, point))

    def lack_value_at(self, point: Sequence[Exact]) -> bool:
        """True only if that is certain."""
        try:
            return any(value is None for f in (self.inequalities, self.equalities) for value in f.values(point))
        except Unbounded as error:
            return isinstance(error, Undefined)


def _signs(functions: Functions, point: Sequence[Exact]) -> list[int | None]:
    """None where a sign cannot be told."""
    try:
        return [None if value is None else exact.sign(value) for value in functions.values(point)]
    except Unbounded:
        return [None] * len(functions)


def read_constraints(keys: Mapping[str, Any], vocabulary: Vocabulary, constants: Constants) -> Constraints | None:
    found = relations(keys)
    if not found:
        return None

    def functions(is_equality: bool) -> Functions:
        slacks = tuple(relation.slack for relation in found if relation.is_equality == is_equality)
        return functions_of(vocabulary.program(slacks), len(vocabulary.factors), list(constants.values()))

    equalities = functions(is_equality=True)
    fields.require(all(are_affine(equalities, at_each_setting=True)), "an equality among its constraints is not linear")
    return Constraints(functions(is_equality=False), equalities)


def relations(keys: Mapping[str, Any]) -> list[Relation]:
    """Those of the constraints, and then the mixture's sum."""
    texts = [*map(fields.formula, fields.entries(keys["constraints"], "constraints"))] if "constraints" in keys else []
    fields.require(len(texts) <= MAX_CONSTRAINTS, f"it has more than {MAX_CONSTRAINTS} constraints")
    if components := mixture_of(keys):
        texts.append(f"{' + '.join(components)} == 1")
    found = list(islice((relation for text in texts for relation in relations_in(text)), MAX_RELATIONS + 1))
    fields.require(len(found) <= MAX_RELATIONS, f"its constraints have more than {MAX_RELATIONS} comparisons")
    return found


def mixture_of(keys: Mapping[str, Any]) -> tuple[str, ...]:
    return fields.names(fields.entries(keys["mixture"], "mixture"), "a component") if "mixture" in keys else ()


def relations_in(text: str) -> Iterator[Relation]:
    """A chain such as 0 <= x <= y has one for each link."""
    fields.require(len(text) <= MAX_LENGTH, f"a constraint has more than {MAX_LENGTH} characters")
    sides, signs = _split(text)
    fields.require(signs, f"the constraint {text[:80]!r} has no <=, >= or ==")
    for left, sign, right in zip(sides, signs, sides[1:], strict=False):
        smaller, larger = (left, right) if sign == "<=" else (right, left)
        yield Relation(f"({larger}) - ({smaller})", sign == "==", text)


def _split(text: str) -> tuple[list[str], list[str]]:
    """At each comparison outside brackets and quotes. The brackets of every side must balance."""
    sides, signs = [], []
    depth = start = 0
    for part in _PARTS.finditer(text):
        depth += (part[0] == "(") - (part[0] == ")")
        fields.require(depth >= 0, f"the constraint {text[:80]!r} closes a bracket that is not open")
        if depth == 0 and part[0] in ("<=", ">=", "=="):
            sides.append(text[start : part.start()].strip())
            signs.append(part[0])
            start = part.end()
    fields.require(depth == 0, f"the constraint {text[:80]!r} leaves a bracket open")
    return [*sides, text[start:].strip()], signs


def are_affine(functions: Functions, at_each_setting: bool = False) -> list[bool]:
    """For each, whether its very steps only add factors and scale them by constants.

    At one setting of the listed factors, a comparison with a level is a constant too.
    """
    arithmetic = {**_DEGREES, "==": lambda *degrees: 0} if at_each_setting else _DEGREES
    factors = functions.program.arity - len(functions.symbols)
    return [n <= 1 for n in functions.program.run([1] * factors + [0] * len(functions.symbols), arithmetic)]


def degree(operation: str, *degrees: int) -> int:
    """0 for a constant, 1 for an affine function, and 2 for any other."""
    if operation in ("+", "-"):
        return max(degrees)
    if operation == "*" or (operation == "/" and degrees[1] == 0):
        return min(sum(degrees), 2)
    return 2 if any(degrees) else 0


_DEGREES: Arithmetic = {**{name: partial(degree, name) for name in exact.ARITHMETIC}, "number": lambda value: 0}
