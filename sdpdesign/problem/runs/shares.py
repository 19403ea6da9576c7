"""The key `shares`: bounds on the share of the new runs at which a condition holds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.formulas.grammar import LABEL
from sdpdesign.checker.formulas.steps import Graph
from sdpdesign.checker.formulas.vocabulary import Vocabulary
from sdpdesign.checker.outcomes import Malformed
from sdpdesign.checker.problems import conditions
from sdpdesign.checker.problems import limits as stated
from sdpdesign.checker.problems.constants import Constants
from sdpdesign.errors import InadmissibleError, InputError, shown, unknown
from sdpdesign.problem import formulas
from sdpdesign.problem.definitions import check_levels
from sdpdesign.problem.regressors import FormulaRegressors
from sdpdesign.problem.space import Space

EXAMPLE = '{ where = "dose == 0", at_least = 0.2 }'
DOUBTFUL = 1e-11  # a slack so small beside the largest number on the way to it may have the wrong sign in doubles
REMEMBERED = 100_000  # settings that were decided exactly


@dataclass(frozen=True, eq=False)
class Share(stated.Share):
    """Bounds on the share of the new runs at which a condition `holds`. That can change only where `slacks` are 0.

    If it is `negated`, the condition and the bounds are those of the complement of what the user wrote.
    """

    negated: bool
    keys: Mapping[str, str]  # as the user wrote them
    space: Space
    _decided: dict[bytes, bool] = field(default_factory=dict)

    @property
    def where(self) -> str:
        return self.keys["where"]

    @cached_property
    def factors(self) -> list[int]:
        """The positions of those that the condition involves."""
        return stated.factors_in(self.condition)

    @cached_property
    def slacks(self) -> FormulaRegressors:
        """The inequalities, and then the equalities."""
        return _joined(self.condition.inequalities, self.condition.equalities)

    def allows(self, share: Exact) -> bool:
        return (self.at_least is None or self.at_least <= share) and (self.at_most is None or share <= self.at_most)

    def holds(self, points: np.ndarray) -> np.ndarray:
        """For each row. Where doubles could err, as in 0.1 + 0.2 == 0.3, exact arithmetic decides."""
        slacks, size = formulas.doubles_with_size(self.slacks, points)
        doubtful = ~np.all(np.abs(slacks) > DOUBTFUL * size[:, None], axis=1)
        holds = np.all(slacks > 0, axis=1) & (len(self.condition.equalities) == 0)
        if doubtful.any():
            unsure = points[doubtful]
            _, first, rows = np.unique(unsure[:, self.factors], axis=0, return_index=True, return_inverse=True)
            holds[doubtful] = np.array([*map(self._holds_exactly, unsure[first])])[rows.ravel()]
        return holds

    def _holds_exactly(self, point: np.ndarray) -> bool:
        key = point[self.factors].tobytes()
        if key not in self._decided:
            if len(self._decided) > REMEMBERED:
                self._decided.clear()
            holds = self.holds_at(self.space.exact(point))
            if holds is None:
                raise InadmissibleError(
                    f"in shares, it cannot be told whether {self.where} at {self.space.show(point)}.\n"
                    "Write the condition so that it has a value everywhere in the space, in its simplest form."
                )
            self._decided[key] = holds
        return self._decided[key]

    def __str__(self) -> str:
        return stated.bounds_in_words(self.keys)


def _joined(first: Functions, second: Functions) -> FormulaRegressors:
    factors = first.program.arity - len(first.symbols)
    graph = Graph(first.program.arity + len(second.symbols))
    outputs = first.program.run(range(first.program.arity), graph.arithmetic())
    outputs += second.program.run([*range(factors), *range(first.program.arity, graph.arity)], graph.arithmetic())
    return FormulaRegressors(graph.program(outputs), first.symbols + second.symbols)


def cells_of(shares: Sequence[Share], points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cells that the shares cut these points into: a row of conditions that hold for each, and each point's."""
    inside = np.column_stack([share.holds(points) for share in shares])
    patterns, cell = np.unique(inside, axis=0, return_inverse=True)
    return patterns, cell.ravel()


def listed_shares(given: Any) -> list[Mapping[str, Any]]:
    """A lone table is a list of one."""
    entries = [given] if isinstance(given, Mapping) else formulas.listed(given, "shares")
    for entry in entries:
        if not isinstance(entry, Mapping):
            raise InputError(f"each of shares must be a table such as {EXAMPLE}, not {shown(entry)}.")
    return entries


def read_shares(given: Any, space: Space, vocabulary: Vocabulary, constants: Constants) -> tuple[Share, ...]:
    entries = listed_shares(given)
    if len(entries) > stated.MAX_SHARES:
        raise InputError(f"shares has {len(entries):,} entries. The limit is {stated.MAX_SHARES}.")
    return tuple(_read_share(entry, space, vocabulary, constants) for entry in entries)


def _read_share(given: Mapping[str, Any], space: Space, vocabulary: Vocabulary, constants: Constants) -> Share:
    for key in given.keys() - {"where", *stated.BOUNDS}:
        raise unknown("key in shares:", key, ("where", *stated.BOUNDS))
    if not isinstance(given.get("where"), str):
        raise InputError(f"each of shares needs a condition in quotes, under where, as in {EXAMPLE}.")
    where = formulas.tidy(given["where"], "where")
    keys = {"where": where, **_bounds(given, where, constants)}
    slacks = _checked_slacks(where, space, vocabulary)
    try:
        read = stated.read_share(keys, vocabulary, constants)
    except Malformed as error:
        way = "Let it involve only one factor with an interval, or give the others levels or a step."
        raise InputError(f"in shares, {error}.\n{way if 'continuous' in str(error) else 'Correct it.'}") from None
    share = Share(read.condition, read.at_least, read.at_most, slacks.negated, keys, space)
    if not share.factors:
        raise InputError(f"in shares, {shown(where)} names no factor.\nWrite it in {', '.join(space.names)}.")
    return share


def _bounds(given: Mapping[str, Any], where: str, constants: Constants) -> dict[str, str]:
    texts = {key: formulas.tidy(given[key], key) for key in stated.BOUNDS if given.get(key) is not None}
    if not texts:
        raise InputError(f"in shares, {shown(where)} has no bound. Give at_least, at_most or both, as in {EXAMPLE}.")
    values = []
    for key, text in texts.items():
        value = None if text.endswith("%") else formulas.exact(text, constants, f"in shares, {key}")
        if value is None or not 0 <= value <= 1:
            raise InputError(f"in shares, {key} = {text} for {where} is not from 0 to 1.\nWrite 20 % as 0.2.")
        values.append(value)
    if values[0] > values[-1]:
        raise InputError(
            f"shares asks for {stated.bounds_in_words(texts)} of the runs where {where}, which is a contradiction.\n"
            "Lower at_least, or raise at_most."
        )
    return texts


def _checked_slacks(where: str, space: Space, vocabulary: Vocabulary) -> conditions.Slacks:
    """A fault is shown in the user's own text, and not in the difference of its sides."""
    bare = re.sub(LABEL, "label", where)
    for pattern, fault, way in _WRONG_SIGNS:
        if re.search(pattern, bare):
            raise InputError(f"in shares, the condition {shown(where)} {fault}.\n{way}")
    try:
        slacks = conditions.slacks_of(where)
    except Malformed as error:
        way = "Use only < and >, or only <=, >= and ==." if "joins" in str(error) else f"Write it as in {EXAMPLE}."
        raise InputError(f"in shares, {error}.\n{way}") from None
    for slack in (*slacks.inequalities, *slacks.equalities):
        try:
            check_levels(space, formulas.compiled((slack,), vocabulary))
        except InputError as error:
            message = str(error).replace(repr(slack[:80]), shown(where)).replace("in the formula", "in the condition")
            raise InputError(f"in shares, {message}") from None
    return slacks


_WRONG_SIGNS = (
    (r"=[<>]", "has its signs in the wrong order", "Write <= or >=."),
    (r"(?<![<>=!])=(?!=)", "has a single =", "Write == for an equation."),
    (r"&", "has an &", "Write and."),
    (r"\||\bor\b", "joins alternatives", 'For levels, write (x == 1) + (c == "a") >= 1. Else use max(a, b) >= 0.'),
)
