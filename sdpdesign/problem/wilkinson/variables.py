"""The variables of a formula, such as temp, log(dose) or factor(block), as formulas of our own grammar."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sdpdesign import tolerances
from sdpdesign.checker.formulas import grammar
from sdpdesign.checker.formulas.vocabulary import Vocabulary
from sdpdesign.errors import InputError, shown, unknown
from sdpdesign.problem import formulas
from sdpdesign.problem.space import Levels, Space
from sdpdesign.problem.wilkinson import syntax
from sdpdesign.problem.wilkinson.syntax import Tokens, arguments, is_call, is_comparison, written
from sdpdesign.problem.writing import literal


class Part(NamedTuple):
    suffix: str  # what R adds to the variable's name
    formula: str


@dataclass(frozen=True)
class Variable:
    """Its parts are its columns, or if it is categorical the indicators of its levels."""

    name: str  # as R writes it
    parts: tuple[Part, ...]
    is_categorical: bool = False


@dataclass(frozen=True)
class Reader:
    space: Space
    vocabulary: Vocabulary

    def variable(self, tokens: Tokens) -> Variable:
        name = written([_plain(token) for token in tokens])
        if is_call(tokens, "factor", "as.factor"):
            return self._categorical(name, self._listed_factor(tokens))
        if is_call(tokens, "poly"):
            return Variable(name, self._powers(tokens))
        if is_call(tokens, "offset"):
            raise InputError(f"{shown(name)} is not supported. Drop it, or write the model as a mean with parameters.")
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

    def _listed_factor(self, call: Tokens) -> str:
        factor = self._renamed(call[2])
        if len(call) != 4:
            raise InputError(
                f"{call[0]}() takes only a factor's name, not {shown(written(call[2:-1]))}.\n"
                "To choose the baseline, list it first in the space, with categorical = true."
            )
        if factor not in self.space.names:
            raise unknown(f"factor in {call[0]}():", factor, self.space.factors)
        if factor not in dict(self.vocabulary.listed):
            raise InputError(
                f"{written(call)} needs levels, but {factor} has an interval. List its {{ values = [...] }}."
            )
        return factor

    def _powers(self, call: Tokens) -> tuple[Part, ...]:
        base, *options = arguments(call)
        texts = sorted("".join(option).removeprefix("degree=") for option in options)
        match = re.fullmatch(r"([0-9]{1,9}),raw=(TRUE|T|True)", ",".join(texts))
        if not match or not 0 < int(match[1]) <= tolerances.MAX_PARAMETERS:
            raise InputError(
                f"write {shown(written(call))} as poly(x, n, raw = TRUE), with one variable and n from 1 to "
                f"{tolerances.MAX_PARAMETERS}.\nOrthogonal polynomials depend on the runs, which are not known yet. "
                "Raw ones give the same design for D, G and I."
            )
        x = bracketed(self._formula(base))
        higher = [Part(str(k), f"{x}^{k}") for k in range(2, int(match[1]) + 1)]
        return Part("1" if higher else "", x), *higher

    def _formula(self, tokens: Tokens) -> str:
        """Inside a variable, I() is a pair of brackets and the operators are those of arithmetic."""
        pairs = zip(tokens, (*tokens[1:], ""), strict=False)
        kept = [self._renamed(token) for token, after in pairs if after != "(" or token not in ("I", "as.numeric")]
        for token, after in zip(kept, (*kept[1:], ""), strict=False):
            if syntax.NAME.fullmatch(token) and not re.fullmatch(grammar.NAME, token):
                kind, known = ("function", formulas.FUNCTIONS) if after == "(" else ("name", self.space.factors)
                raise unknown(f"{kind} in the formula:", token.strip("`"), known)
        formula = written(kept)
        formulas.compiled((formula,), self.vocabulary)
        return formula

    def _renamed(self, token: str) -> str:
        """A table's heading that is no plain name has another name in our formulas."""
        heading = token.strip("`")
        if syntax.NAME.fullmatch(token) and heading in self.space.factors:
            return self.space.names[self.space.factors.index(heading)]
        return _plain(token)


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
