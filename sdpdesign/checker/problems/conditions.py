"""A share's `where`, as constraints. A strict comparison is read as the complement of one that is not strict."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from sdpdesign.checker import fields
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.formulas.grammar import LABEL, MAX_LENGTH, UNCLOSED
from sdpdesign.checker.formulas.vocabulary import Vocabulary
from sdpdesign.checker.problems.constants import Constants
from sdpdesign.checker.problems.constraints import Constraints, are_affine
from sdpdesign.checker.problems.models import functions_of

MAX_COMPARISONS = 100  # in one condition
_PARTS = re.compile(rf"{LABEL}|{UNCLOSED}|[()]|[<>=!]=|[<>]|\band\b", re.DOTALL)
_SIGNS = ("<=", ">=", "==", "!=", "<", ">")


class Comparison(NamedTuple):
    left: str
    sign: str
    right: str


class Slacks(NamedTuple):
    """Formulas that are all ≥ 0, and 0, just where the condition holds; or if `negated`, just where it does not."""

    inequalities: tuple[str, ...]
    equalities: tuple[str, ...]
    negated: bool


def read_condition(text: str, vocabulary: Vocabulary, constants: Constants) -> tuple[Constraints, bool]:
    """The constraints, and whether the text means their complement. Their equalities are affine: g = 0 is −|g| ≥ 0."""
    slacks = slacks_of(text)

    def functions(formulas: Iterable[str]) -> Functions:
        return functions_of(vocabulary.program(tuple(formulas)), len(vocabulary.factors), list(constants.values()))

    affine = dict(zip(slacks.equalities, are_affine(functions(slacks.equalities)), strict=True))
    curved = [f"-abs({slack})" for slack in slacks.equalities if not affine[slack]]
    flat = [slack for slack in slacks.equalities if affine[slack]]
    return Constraints(functions([*slacks.inequalities, *curved]), functions(flat)), slacks.negated


def slacks_of(text: str) -> Slacks:
    """x != y is not x == y. And g > 0 and h > 0 is not max(−g, −h) ≥ 0."""
    found = comparisons(text)
    if len(found) == 1 and found[0].sign == "!=" and not _is_label(found[0].right):
        return Slacks((), (_slack(found[0]),), negated=True)
    if all(comparison.sign in ("<", ">") for comparison in found):
        opposites = [f"-({_slack(comparison)})" for comparison in found]
        return Slacks((f"max({', '.join(opposites)})" if len(found) > 1 else opposites[0],), (), negated=True)
    inequalities: list[str] = []
    equalities: list[str] = []
    for comparison in found:
        if _is_label(comparison.right):
            inequalities.append(f"({' '.join(comparison)}) - 1")
        else:
            closed = comparison.sign in ("<=", ">=", "==")
            fields.require(closed, f"the condition {text[:80]!r} joins {comparison.sign} with another kind of sign")
            (equalities if comparison.sign == "==" else inequalities).append(_slack(comparison))
    return Slacks(tuple(inequalities), tuple(dict.fromkeys(equalities)), negated=False)


def comparisons(text: str) -> list[Comparison]:
    """One for each link of a chain such as 0 <= x <= 1, and for each chain that `and` joins."""
    fields.require(len(text) <= MAX_LENGTH, f"a condition has more than {MAX_LENGTH} characters")
    found: list[Comparison] = []
    for chain in _cut(text, ("and",))[::2]:
        parts = _cut(chain, _SIGNS)
        if len(parts) == 1 and chain.startswith("(") and chain.endswith(")"):
            parts = _cut(chain[1:-1], _SIGNS)
        fields.require(len(parts) > 1 and all(parts), f"the condition {text[:80]!r} is no equation or inequality")
        found += map(Comparison, parts[::2], parts[1::2], parts[2::2])
    fields.require(len(found) <= MAX_COMPARISONS, f"a condition has more than {MAX_COMPARISONS} comparisons")
    return [Comparison(c.right, c.sign, c.left) if _is_label(c.left) else c for c in found]


def _cut(text: str, separators: tuple[str, ...]) -> list[str]:
    """The pieces and the separators in turn, outside brackets and quotes. Each piece's brackets must balance."""
    parts = []
    depth = start = 0
    for part in _PARTS.finditer(text):
        depth += (part[0] == "(") - (part[0] == ")")
        fields.require(depth >= 0, f"the condition {text[:80]!r} closes a bracket that is not open")
        if depth == 0 and part[0] in separators:
            parts += [text[start : part.start()].strip(), part[0]]
            start = part.end()
    fields.require(depth == 0, f"the condition {text[:80]!r} leaves a bracket open")
    return [*parts, text[start:].strip()]


def _slack(comparison: Comparison) -> str:
    left, sign, right = comparison
    return f"({right}) - ({left})" if sign in ("<=", "<") else f"({left}) - ({right})"


def _is_label(text: str) -> bool:
    return re.fullmatch(LABEL, text) is not None
