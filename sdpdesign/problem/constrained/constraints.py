"""A problem's `constraints` and `mixture`, as the solver sees them, and the faults in them that need explaining."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.exact import Exact, sign
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.formulas.grammar import LABEL
from sdpdesign.checker.formulas.steps import Graph, Program
from sdpdesign.checker.formulas.vocabulary import Vocabulary
from sdpdesign.checker.outcomes import Malformed
from sdpdesign.checker.problems import constraints as stated
from sdpdesign.checker.problems.constants import Constants
from sdpdesign.checker.problems.models import functions_of
from sdpdesign.errors import InputError, shown, unknown
from sdpdesign.problem import formulas
from sdpdesign.problem.constrained import decimals
from sdpdesign.problem.constrained.exploration import Exploration, explore
from sdpdesign.problem.constrained.feasible import FeasibleSet
from sdpdesign.problem.definitions import vocabulary_of
from sdpdesign.problem.plain_names import with_plain_names

if TYPE_CHECKING:
    from sdpdesign.problem.space import Space

SIGNS = str.maketrans({"≤": "<=", "≥": ">="})
SHOWN = 6  # constraints that a description of the space lists


@dataclass(frozen=True, eq=False)
class Constraints:
    """They cut the design space, and the region of criterion I too. So each method asks which space is meant."""

    exactly: stated.Constraints
    keys: dict[str, list[str]]  # as the checker reads them
    _explored: dict[tuple[int, int], Exploration] = field(default_factory=dict)

    def explored(self, space: "Space") -> Exploration:
        """Raises an error if they leave nothing of the space, or leave a factor that they name unbounded."""
        key = id(space.axes), id(space.rows)  # the entry keeps both alive
        if key not in self._explored:
            self._explored[key] = explore(FeasibleSet.of(space, self.exactly))
        return self._explored[key]

    def within(self, space: "Space") -> FeasibleSet:
        return self.explored(space).feasible

    def completed(self, point: tuple[Exact, ...], space: "Space") -> tuple[Exact, ...]:
        """The exact point that these decimals stand for."""
        return decimals.completed(self.within(space), point) if self.within(space).cut else point

    def broken_at(self, point: Sequence[Exact]) -> list[stated.Relation]:
        """Those that are not seen to hold at the point, with the inequalities first."""
        relations = sorted(stated.relations(self.keys), key=lambda relation: relation.is_equality)
        signs = [*_signs(self.exactly.inequalities, point), *_signs(self.exactly.equalities, point)]
        return [r for r, s in zip(relations, signs, strict=True) if s not in ((0,) if r.is_equality else (0, 1))]

    def __str__(self) -> str:
        texts = list(dict.fromkeys(relation.text for relation in stated.relations(self.keys)))
        return ", ".join(texts if len(texts) <= SHOWN else [*texts[: SHOWN - 2], "…", texts[-1]])


def _signs(functions: Functions, point: Sequence[Exact]) -> Iterator[int | None]:
    """One at a time, so that a function with no value is not held against the others."""
    graph = Graph(functions.program.arity)
    for node in functions.program.run(range(graph.arity), graph.arithmetic()):
        try:
            [value] = Functions(graph.program([node]), functions.symbols).values(point)
            yield None if value is None else sign(value)
        except Unbounded:
            yield None


def feasible_set(space: "Space") -> FeasibleSet | None:
    """None if the space has no constraints."""
    return None if space.constraints is None else space.constraints.within(space)


def with_components(settings: Mapping[str, Any]) -> Mapping[str, Any]:
    """The keys, with [0, 1] in `space` for each component of a mixture that it lacks."""
    if "mixture" not in settings or settings.keys() & {"candidates", "matrix"}:
        return settings
    given = settings.get("space", {})
    if not isinstance(given, Mapping):
        raise InputError("with a mixture, space must name each factor, as in space = { x1 = [0.1, 0.5] }.")
    return {**settings, "space": {**given, **{name: [0, 1] for name in _components(settings) if name not in given}}}


def read_constraints(settings: Mapping[str, Any], space: "Space", constants: Constants) -> Constraints | None:
    """Finds the faults that need explaining. What the keys mean is left to the checker."""
    settings = with_plain_names(settings, space)
    texts = [_tidy(text) for text in formulas.listed(settings.get("constraints", []), "constraints")]
    keys = {key: entries for key, entries in (("constraints", texts), ("mixture", _components(settings))) if entries}
    if not keys:
        return None
    vocabulary = vocabulary_of(settings, space, constants)
    for name in keys.get("mixture", ()):
        _check_component(name, space)
    try:
        for text in texts[: stated.MAX_CONSTRAINTS]:
            _check_constraint(text, vocabulary, constants)
        exactly = stated.read_constraints(keys, vocabulary, constants)
    except Malformed as error:
        raise InputError(f"{error}. Correct the constraints.") from None
    assert exactly is not None
    constraints = Constraints(exactly, keys)
    constraints.explored(replace(space, constraints=constraints))
    return constraints


def _components(settings: Mapping[str, Any]) -> list[str]:
    if "mixture" not in settings:
        return []
    names = [formulas.check_name(name, "component") for name in formulas.listed(settings["mixture"], "mixture")]
    if len(names) < 2:
        raise InputError('a mixture needs two or more factors that sum to 1, as in mixture = ["x1", "x2", "x3"].')
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"mixture lists {name} more than once. Name each component once.")
    return names


def _check_component(name: str, space: "Space") -> None:
    if name not in space.names:
        raise unknown("factor in mixture:", name, space.names)
    index = space.names.index(name)
    if name in space.categorical:
        raise InputError(f"{name} is categorical, so it cannot be a component of a mixture. Take it out of mixture.")
    if space.rows is not None:
        values = space.rows[:, index]
    else:
        values = np.array(space.intervals[index].ends if index in space.intervals else [*space.axes[index].named])
    if values.min() < 0 or values.max() > 1:
        raise InputError(
            f"the component {name} goes from {values.min():.15g} to {values.max():.15g}, but those of a mixture lie in "
            "[0, 1].\nGive shares of 1. For another total, drop mixture and write a constraint such as x1 + x2 == 100."
        )


def _tidy(given: object) -> str:
    if not isinstance(given, str):
        raise InputError(f'a constraint must be text, such as "x1 + x2 <= 1", not {shown(given)}.')
    parts = re.split(f"({LABEL})", formulas.tidy(given, "a constraint"))
    parts[::2] = [part.translate(SIGNS) for part in parts[::2]]
    return "".join(parts)


def _check_constraint(text: str, vocabulary: Vocabulary, constants: Constants) -> None:
    _check_signs(text)
    for relation in stated.relations_in(text):
        program = _compiled(relation, vocabulary)
        if not any(map(program.uses, range(len(vocabulary.factors)))):
            raise InputError(
                f"the constraint {shown(text)} names no factor.\n"
                f"Write it in {', '.join(vocabulary.factors)}, or drop it."
            )
        if relation.is_equality:
            functions = functions_of(program, len(vocabulary.factors), list(constants.values()))
            if not all(stated.are_affine(functions, at_each_setting=True)):
                raise InputError(
                    f"the equality {shown(text)} is not linear in the factors.\n"
                    "Write it as a band with <= and >=, or solve it for one factor."
                )


def _check_signs(text: str) -> None:
    bare = re.sub(LABEL, "label", text)
    for pattern, fault, way in _WRONG_SIGNS:
        if re.search(pattern, bare):
            raise InputError(f"the constraint {shown(text)} {fault}.\n{way}")


_WRONG_SIGNS = (
    (r"=[<>]", "has its signs in the wrong order", "Write <= or >=."),
    (r"[<>](?!=)", "is strict, and an optimum may lie on its boundary", "Write <= or >=."),
    (r"(?<![<>=!])=(?!=)", "has a single =", "Write == for an equality, or <= or >=."),
    (r"[&|]|\b(and|or)\b", "joins conditions", "List them one by one. For a >= 0 or b >= 0, write max(a, b) >= 0."),
    (r"^[^()]*(!=|== ?label)", "compares a level outside brackets", 'That is 1 or 0, so write (x != "a") >= 1.'),
    (r"^(?!.*[<>=]=)", "has no <=, >= or ==", "Write it as in x1 + x2 <= 1."),
    (r"^[<>=]|=$|= [<>=]", "lacks a side", "Write it as in x1 + x2 <= 1."),
)  # fmt: skip


def _compiled(relation: stated.Relation, vocabulary: Vocabulary) -> Program:
    """A fault is shown in the user's own text, and not in the difference of its sides."""
    try:
        return formulas.compiled((relation.slack,), vocabulary)
    except InputError as error:
        message = str(error).replace(relation.slack, relation.text).replace("in the formula", "in the constraint")
        raise InputError(message) from None
