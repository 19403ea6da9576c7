"""Text levels: what makes a list of levels text, and which level a user's text stands for."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from sdpdesign.checker.formulas import grammar
from sdpdesign.checker.outcomes import Malformed
from sdpdesign.checker.problems.constants import Constants
from sdpdesign.checker.problems.spaces import MAX_LABEL_LENGTH
from sdpdesign.errors import InputError, shown
from sdpdesign.problem import formulas

Labels = tuple[str, ...]

LISTED = 12  # levels in one message
MISSPELT = 0.8  # the likeness, in difflib's measure, of a slip to the name that was meant

_SPAN = re.compile(r"([0-9]{1,9}) ?- ?([0-9]{1,9})(-[0-9]{2,4})?")  # 18-25 or 2024-01-31


class Factors(tuple[str, ...]):
    """The names of a space's factors, which bring their text levels along to the reader of a design's table."""

    labels: Mapping[str, Labels]

    @classmethod
    def of(cls, names: Iterable[str], labels: Mapping[str, Labels]) -> "Factors":
        factors = cls(names)
        factors.labels = labels
        return factors


def text_of(value: Any, what: str) -> str:
    """Trimmed, with single spaces. A number or a truth value gives the text that it is typed as."""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if not isinstance(value, str):
        return formulas.tidy(value, what)
    visible = "".join(letter for letter in value if unicodedata.category(letter) != "Cf")
    return " ".join(unicodedata.normalize("NFC", visible).split())


def read_label(value: Any, what: str) -> str:
    label = text_of(value, what)
    if not label:
        raise InputError(f'{what} is empty. Give it a name, such as "none".')
    if len(label) > MAX_LABEL_LENGTH or not label.isprintable():
        raise InputError(f"{what}, {shown(label)}, must have up to {MAX_LABEL_LENGTH} characters, all printable.")
    return label


def are_text(values: Sequence[Any], name: str, constants: Constants) -> bool:
    """Whether a factor's values are labels. They are numbers if each is a number or a formula of the constants.

    A list that has both is text, unless there is a sign that its text is a slip in a formula.
    """
    texts = [value for value in values if is_text_level(value, constants)]
    if texts and any(_suggests_numbers(value, constants) for value in values):
        try:
            formulas.exact(texts[0], constants, f"a value of {name}")
        except InputError as error:
            raise InputError(f"{error}\nIf the values of {name} are labels, add categorical = true.") from None
    return bool(texts)


def is_plain_number(value: Any) -> bool:
    """A number, or a decimal or a fraction in a string."""
    if not isinstance(value, str):
        return value is not None and not isinstance(value, bool | np.bool_)
    try:
        grammar.number(formulas.tidy(value, "").removeprefix("+"))
    except Malformed:
        return False
    return True


def is_text_level(value: Any, constants: Constants) -> bool:
    """Whether it is neither a number nor a formula of the constants."""
    if is_plain_number(value):
        return False
    if not isinstance(value, str):
        return True
    if is_span(value):
        return True
    formula = formulas.tidy(value, "")
    try:
        grammar.program((formula,), tuple(constants))
    except Malformed:
        return not re.fullmatch(r"[-+]?(s?nan|inf|infinity)", formula.lower())
    return False


def is_span(value: Any) -> bool:
    """Whether it reads as a range or a date. `spans` puts it in brackets where it is meant as a difference."""
    span = _SPAN.fullmatch(formulas.tidy(value, "")) if isinstance(value, str) else None
    return span is not None and bool(span[3] or int(span[1]) < int(span[2]) or span[2].startswith("0"))


def _suggests_numbers(value: Any, constants: Constants) -> bool:
    """A number without quotes, a function's call, or a name that is a constant's or nearly so."""
    if not isinstance(value, str):
        return is_plain_number(value)
    if any(called in formulas.FUNCTIONS for called in re.findall(rf"({grammar.NAME})\(", value)):
        return True
    names = re.findall(grammar.NAME, value[:MAX_LABEL_LENGTH])
    return any(difflib.get_close_matches(name, constants, 1, MISSPELT) for name in names)


def position_of(value: Any, labels: Labels, name: str, where: str = "") -> int:
    """The index of the label that is this text, or else of the only one that it is but for letter case.

    A number also stands for the only label that reads as that number: a spreadsheet turns 007 into 7.
    """
    text = text_of(value, f"a level of {name}")
    spellings = _spellings(labels)
    found = spellings.get(text) or spellings.get(_folded(text), [])
    if len(found) == 1:
        return found[0]
    if found:
        rivals = " or ".join(shown(labels[index]) for index in found)
        raise InputError(f"{where}{shown(text)} could be the level {rivals} of {name}. Write it as the space does.")
    folded = {label.casefold(): label for label in labels}
    nearest = difflib.get_close_matches(text.casefold(), folded, 1, cutoff=0.1)
    hint = f" The nearest is {shown(folded[nearest[0]])}." if nearest else ""
    raise InputError(f"{where}{name} has no level {shown(text)}.{hint}\nIts levels are {listing(labels)}.")


def is_among(value: str, labels: Labels) -> bool:
    return _folded(text_of(value, "")) in _spellings(labels)


@lru_cache(maxsize=256)
def _spellings(labels: Labels) -> dict[Any, list[int]]:
    """The positions of the labels under each exact and each folded form."""
    spellings: dict[Any, list[int]] = {label: [index] for index, label in enumerate(labels)}
    for index, label in enumerate(labels):
        spellings.setdefault(_folded(label), []).append(index)
    return spellings


def _folded(text: str) -> tuple[Any]:
    """In a tuple, so that it is never taken for an exact spelling."""
    try:
        return (grammar.number(text.removeprefix("+").replace(",", ".")),)
    except Malformed:
        return (unicodedata.normalize("NFKC", text).casefold(),)


def listing(labels: Sequence[str]) -> str:
    return ", ".join(labels if len(labels) <= LISTED else [*labels[: LISTED - 2], "…", labels[-1]])
