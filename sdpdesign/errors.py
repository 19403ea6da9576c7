"""The package's one family of exceptions."""

import difflib
from collections.abc import Iterable
from typing import Any


class SdpDesignError(Exception):
    """Anything that sdpdesign raises on purpose. The message names the cause and the way out."""


class InputError(SdpDesignError, ValueError):
    """A problem, design, file or option that cannot be used as given."""


class InadmissibleError(InputError):
    """Values at which a well-formed model has no optimal design, such as equal bᵢ or a pole in the space."""


class NumericalError(SdpDesignError):
    """A computation that gave no answer within its budget, though the input is valid."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not one of `known`, with the nearest one as a suggestion."""
    choices = {choice.casefold(): choice for choice in known}
    nearest = difflib.get_close_matches(str(name).casefold(), choices, n=1)
    hint = f" Did you mean {choices[nearest[0]]!r}?" if nearest else ""
    return InputError(f"unknown {kind} {name!r}.{hint}\nChoose from: {', '.join(choices.values()) or 'none'}.")


def expect(value: object, kind: Any, what: str) -> None:
    """Refuses an argument of the wrong type. `what` says what it should have been."""
    if not isinstance(value, kind):
        raise InputError(f"expected {what}, not the {type(value).__name__} {value!r:.50}.")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
