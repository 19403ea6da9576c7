"""The key `define`, and the vocabulary that a problem's factors, constants and definitions make up."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

from sdpdesign.checker import fields
from sdpdesign.checker.formulas.vocabulary import Vocabulary
from sdpdesign.checker.problems.constants import table_of

MAX_CHARACTERS = 100_000  # in all the definitions


def read_vocabulary(
    keys: Mapping[str, Any],
    factors: tuple[str, ...],
    continuous: Collection[int],
    labels: Mapping[str, tuple[str, ...]],
    constants: Iterable[str],
) -> Vocabulary:
    """`continuous` has the positions of the factors with an interval, and `labels` the levels of those with text."""
    definitions = {name: fields.formula(given) for name, given in table_of(keys, "define").items()}
    length = sum(map(len, definitions.values()))
    fields.require(length <= MAX_CHARACTERS, f"the definitions have more than {MAX_CHARACTERS} characters")
    listed = tuple((name, labels.get(name, ())) for i, name in enumerate(factors) if i not in continuous)
    vocabulary = Vocabulary(factors, tuple(constants), (), listed, tuple(definitions.items()))
    fields.names((*vocabulary.names, *definitions), "a factor, a constant or a definition")
    return vocabulary


def check_definitions(keys: Mapping[str, Any], vocabulary: Vocabulary, parameters: Iterable[str]) -> None:
    """Each must be a formula, whether it is used or not, and no name may mean two things."""
    own = (*parameters, "b") if "phi" in keys else tuple(parameters)
    defined = tuple(name for name, _ in vocabulary.definitions)
    for name in defined:
        fields.require(name not in own, f"{name} names both a definition and a parameter")
    unseen = tuple(name for name in own if name not in vocabulary.names)
    replace(vocabulary, parameters=unseen).program(defined)
