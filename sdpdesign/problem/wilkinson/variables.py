"""The variables of a formula, such as temp, log(dose) or factor(block), as formulas of our own grammar."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from sdpdesign.checker.formulas import grammar
from sdpdesign.checker.formulas.vocabulary import Vocabulary
from sdpdesign.errors import InputError, shown, unknown
from sdpdesign.problem import formulas
from sdpdesign.problem.labels import position_of
from sdpdesign.problem.space import Levels, Space
from sdpdesign.problem.wilkinson import functions, polynomials, syntax
from sdpdesign.problem.wilkinson.contrasts import read_contrasts
from sdpdesign.problem.wilkinson.syntax import Tokens, is_call, is_comparison, matched, written
from sdpdesign.problem.writing import literal

CATEGORIES = ("factor", "as.factor", "C", "relevel")  # the calls that give a categorical variable


class Part(NamedTuple):
    suffix: str  # what R adds to the variable's name
    formula: str


@dataclass(frozen=True)
class Variable:
    """Its parts are its columns, or if it is categorical the indicators of its levels."""

    name: str  # as R writes it
    parts: tuple[Part, ...]
    is_categorical: bool = False
    stands_for: str = ""  # the orthogonal polynomial that the user wrote, if its parts are raw powers instead
    contrasts: str = ""  # its own, which C() gives it


@dataclass(frozen=True)
class Reader:
    space: Space
    vocabulary: Vocabulary

    def variable(self, tokens: Tokens) -> Variable:
        name = _name(tokens)
        self._refuse_codes(tokens)
        if is_call(tokens, "factor", "as.factor"):
            return self._as_categories(name, tokens, tokens[2:-1])
        if is_call(tokens, "C"):
            return self._with_contrasts(name, tokens)
        if is_call(tokens, "relevel"):
            return self._releveled(name, tokens)
        if is_call(tokens, *polynomials.POLY, *polynomials.SURFACES):
            return self._polynomial(tokens)
        if len(tokens) == 1 and self._renamed(tokens[0]) in self.space.categorical:
            return self._categorical(name, self._renamed(tokens[0]))
        inner = tokens[2:-1] if is_call(tokens, "I", "as.numeric") else tokens
        formula = self._formula(inner)
        if is_comparison(inner) and tokens[0] != "as.numeric":
            return Variable(name, (Part("FALSE", f"(1 - ({formula}))"), Part("TRUE", f"({formula})")), True)
        return Variable(name, (Part("", f"({formula})" if is_comparison(inner) else formula),))

    def _categorical(self, name: str, factor: str) -> Variable:
        levels = self._levels(factor)
        return Variable(name, tuple(Part(label, f"({factor} == {level})") for label, level in levels), True)

    def _levels(self, factor: str) -> list[tuple[str, str]]:
        """Each as R names it, and as a formula writes it. Like R, factor() sorts plain numbers."""
        space, index = self.space, self.space.names.index(factor)
        if index in space.labels:
            return [(label, grammar.quoted(label)) for label in space.labels[index]]
        if factor in space.categorical:
            values = [formulas.exact(text, {}, factor) for text in space.categorical[factor]]
        elif space.axes and isinstance(axis := space.axes[index], Levels):
            values = sorted([*axis.levels, *(point[index] for point in space.earlier)])
        else:
            values = sorted([*map(grammar.number, set(space.written()[factor])), *(x[index] for x in space.earlier)])
        return [(f"{formulas.double(value):.15g}", literal(value)) for value in dict.fromkeys(values)]

    def _as_categories(self, name: str, call: Tokens, inner: Tokens) -> Variable:
        if len(inner) == 1:
            return self._categorical(name, self._listed_factor(call, inner[0]))
        if is_call(inner, *CATEGORIES) or is_comparison(inner):
            return replace(self.variable(inner), name=name, contrasts="")
        raise InputError(
            f"{call[0]}() takes only a factor's name, not {shown(written(inner))}.\n"
            "For a baseline, list it first in the space, or use relevel(). The key contrasts sets the coding."
        )

    def _with_contrasts(self, name: str, call: Tokens) -> Variable:
        given = matched(call, "object, contr = NULL")
        variable = self._as_categories(name, call, given["object"])
        if given["contr"] == ("NULL",):
            return variable
        return replace(variable, contrasts=read_contrasts(written(given["contr"]).strip("\"'")))

    def _listed_factor(self, call: Tokens, token: str) -> str:
        factor = self._renamed(token)
        if factor not in self.space.names:
            raise unknown(f"factor in {call[0]}():", factor, self.space.factors)
        if factor not in dict(self.vocabulary.listed):
            raise InputError(
                f"{written(call)} needs levels, but {factor} has an interval. List its {{ values = [...] }}."
            )
        return factor

    def _releveled(self, name: str, call: Tokens) -> Variable:
        """With another level first, which makes it the baseline."""
        given = matched(call, "x, ref")
        variable, reference = self.variable(given["x"]), given["ref"]
        if not variable.is_categorical:
            raise InputError(f'cannot read {shown(name)}. Write it as in relevel(factor(x), ref = "2").')
        if len(reference) != 1 or not re.fullmatch(grammar.LABEL, reference[0]):
            raise InputError(f'in {shown(name)}, give the baseline in quotes, as in ref = "Pt".')
        first = position_of(
            grammar.unquoted(reference[0]), tuple(part.suffix for part in variable.parts), variable.name
        )
        return Variable(name, (variable.parts[first], *variable.parts[:first], *variable.parts[first + 1 :]), True)

    def _polynomial(self, call: Tokens) -> Variable:
        polynomial = polynomials.read_polynomial(call)
        bases = [bracketed(self._formula(variable)) for variable in polynomial.variables]
        parts = tuple(Part(suffix, _monomial(bases, exponents)) for suffix, exponents in polynomial.monomials.items())
        if polynomial.is_orthogonal:
            return Variable(_name(polynomials.as_raw(call)), parts, stands_for=_name(call))
        return Variable(_name(call), parts)

    def _formula(self, tokens: Tokens) -> str:
        """Inside a variable, I() is a pair of brackets and the operators are those of arithmetic."""
        kept = [*map(self._renamed, functions.translated(tokens))]
        for token, after in zip(kept, (*kept[1:], ""), strict=False):
            if syntax.NAME.fullmatch(token) and not re.fullmatch(grammar.NAME, token):
                kind, known = ("function", formulas.FUNCTIONS) if after == "(" else ("name", self.space.factors)
                raise unknown(f"{kind} in the formula:", token.strip("`"), known)
        formula = written(kept)
        formulas.compiled((formula,), self.vocabulary)
        return formula

    def _refuse_codes(self, tokens: Tokens) -> None:
        """In R, as.numeric of a categorical factor gives 1, 2, …, whatever numbers its levels are."""
        for start in (i for i, token in enumerate(tokens[:-3]) if token == "as.numeric"):
            _, inner, after = tokens[start + 1 : start + 4]
            is_factor = after == ")" and self._renamed(inner) in self.space.categorical
            if is_factor or (after == "(" and inner in CATEGORIES):
                raise InputError(
                    f"in {shown(written(tokens))}, as.numeric() would give the positions of a factor's levels.\n"
                    "List the numbers that you mean as a plain factor, and write factor(x) where it is a category."
                )

    def _renamed(self, token: str) -> str:
        """A table's heading that is no plain name has another name in our formulas."""
        heading = token.strip("`")
        if syntax.NAME.fullmatch(token) and heading in self.space.factors:
            return self.space.names[self.space.factors.index(heading)]
        return _plain(token)


def _name(tokens: Tokens) -> str:
    return written([*map(_plain, tokens)])


def _monomial(bases: Sequence[str], exponents: Sequence[int]) -> str:
    return "*".join(x if k == 1 else f"{x}^{k}" for x, k in zip(bases, exponents, strict=True) if k)


def factor_token(factor: str) -> str:
    return _plain(f"`{factor}`")


def bracketed(formula: str) -> str:
    """So that it can stand in a product or under a power."""
    tokens = grammar.TOKEN.findall(formula)
    return formula if len(tokens) == 1 or _is_enclosed(tokens) else f"({formula})"


def _is_enclosed(tokens: Sequence[str]) -> bool:
    """Whether it is all in one pair of brackets, which may be a function's."""
    call = ("", *tokens) if tokens[0] == "(" else tuple(tokens)
    return call[0] not in ("+", "-") and is_call(call, call[0])


def _plain(token: str) -> str:
    """Without backticks that it does not need."""
    return token[1:-1] if token[0] == token[-1] == "`" and syntax.NAME.fullmatch(token[1:-1]) else token
