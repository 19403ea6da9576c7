"""The key `define`, and the vocabulary in which a problem's formulas are read."""

from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from sdpdesign.checker.formulas.steps import Program
from sdpdesign.checker.formulas.vocabulary import Vocabulary
from sdpdesign.checker.outcomes import Malformed
from sdpdesign.checker.problems import definitions
from sdpdesign.checker.problems.constants import Constants
from sdpdesign.errors import InputError
from sdpdesign.problem import formulas
from sdpdesign.problem.labels import listing
from sdpdesign.problem.plain_names import with_plain_names
from sdpdesign.problem.writing import literal

if TYPE_CHECKING:
    from sdpdesign.problem.space import Space


def vocabulary_of(settings: Mapping[str, Any], space: "Space", constants: Constants) -> Vocabulary:
    """Without the parameters, which only some formulas may use."""
    given = table_of(with_plain_names(settings, space).get("define", {}), "define")
    texts = {formulas.check_name(name, "definition"): formulas.tidy(text, name) for name, text in given.items()}
    check_distinct(space.names, constants, texts)
    labels = dict(space.categories)
    try:
        return definitions.read_vocabulary({"define": texts}, space.names, space.intervals, labels, constants)
    except Malformed as error:
        raise InputError(f"{error}. Shorten it.") from None


def check_definitions(keys: Mapping[str, Any], vocabulary: Vocabulary, parameters: Iterable[str]) -> None:
    """Finds the faults of those that the model does not use."""
    own = (*parameters, "b") if "phi" in keys else tuple(parameters)
    check_distinct(dict(vocabulary.definitions), own)
    try:
        definitions.check_definitions(keys, vocabulary, parameters)
    except Malformed as error:
        raise formulas.explained(str(error), replace(vocabulary, parameters=own)) from None


def without_parameters(vocabulary: Vocabulary) -> dict[str, str]:
    """The definitions that use only factors and constants."""
    kept = {}
    for name, text in vocabulary.definitions:
        with suppress(Malformed):
            vocabulary.program((name,))
            kept[name] = text
    return kept


def check_levels(space: "Space", program: Program) -> None:
    """A categorical factor is compared only with its own levels. Any other may just lack a value in this space."""
    numbers = dict(enumerate(program.numbers, program.arity))
    for operation, operands in program.steps:
        if operation == "==" and operands[1] in numbers:
            name, level = space.names[operands[0]], literal(numbers[operands[1]])
            if level not in space.numbered.get(name, (level,)):
                raise InputError(f"{name} has no level {level}. Its levels are {listing(space.numbered[name])}.")


def table_of(given: Any, what: str) -> Mapping[str, Any]:
    if not isinstance(given, Mapping):
        entries, example = ("formulas", 'k = "CL/V"') if what == "define" else ("numbers", "a = 1, b = 2")
        raise InputError(f"{what} must be a table of names and {entries}, such as {what} = {{ {example} }}.")
    return given


def check_distinct(*groups: Iterable[str]) -> None:
    for name, count in Counter(name for group in groups for name in group).items():
        if count > 1:
            raise InputError(
                f"{name} names two things among the factors, constants, definitions and parameters. Rename one."
            )
