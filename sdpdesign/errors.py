"""The package's one family of exceptions."""

import difflib
import inspect
import itertools
import numbers
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import wraps
from typing import Any, ParamSpec, TypeVar

SHOWN_LENGTH = 60  # characters of a user's value in a message
LEAST_STEM = 3  # fewer letters start too many names to be taken for one of them

P = ParamSpec("P")
R = TypeVar("R")


class SdpDesignError(Exception):
    """Anything that sdpdesign raises on purpose. The message names the cause and the way out."""


class InputError(SdpDesignError, ValueError):
    """A problem, design, file or option that cannot be used as given."""


class KeywordError(InputError, TypeError):
    """A keyword that a function does not have, which Python itself reports as a TypeError."""


class InadmissibleError(InputError):
    """Values at which a well-formed model has no optimal design, such as equal bᵢ or a pole in the space."""


class NumericalError(SdpDesignError):
    """A computation that gave no answer within its budget, though the input is valid."""


class WorkersLostError(NumericalError):
    """Worker processes, or a cluster, that went away before their tasks were done."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not one of `known`, with the nearest one as a suggestion."""
    choices = {choice.casefold(): choice for choice in known}.values()
    return InputError(
        f"unknown {kind} {shown(name)}.{suggestion(name, choices)}\nChoose from: {', '.join(choices) or 'none'}."
    )


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence to append, or nothing. The name may be misspelt, or cut short as in probs."""
    choices = {choice.casefold(): choice for choice in known}
    typed = str(name).casefold()
    stem = typed.removesuffix("s")
    longer = [choice for choice in choices if len(stem) >= LEAST_STEM and choice.startswith(stem)]
    nearest = difflib.get_close_matches(typed, choices, n=1) or longer
    return f" Did you mean {shown(choices[nearest[0]])}?" if nearest else ""


def known_keywords(function: Callable[P, R]) -> Callable[P, R]:
    """Refuses a keyword that the function lacks, and suggests the nearest one."""
    known = [name for name in inspect.signature(function).parameters if name != "self"]
    called = function.__qualname__.removesuffix(".__init__")
    hint = "\nThe keys of a problem go to Problem(...) or problem.replace(...)." * ("problem" in known)

    @wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
        for keyword in (keyword for keyword in kwargs if keyword not in known):
            raise KeywordError(f"{unknown(f'keyword of {called}:', keyword, known)}{hint}")
        return function(*args, **kwargs)

    return wrapper


def expect(value: object, kind: Any, what: str) -> None:
    """Refuses an argument of the wrong type. `what` says what it should have been."""
    if not isinstance(value, kind):
        raise InputError(f"expected {what}, not {shown(value)}.")


def shown(value: object, length: int = SHOWN_LENGTH) -> str:
    """A user's value as a message shows it: text in quotes, 0.5 for Decimal('0.5'), and cut if it is long."""
    if isinstance(value, os.PathLike):
        value = os.fsdecode(value)
    if isinstance(value, str):
        return repr(_cut(str(value), length))
    return _cut("".join(itertools.islice(_pieces(value, length), length + 1)), length)


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[:length]}…"


def _pieces(value: Any, length: int) -> Iterator[str]:
    """Piece by piece, so that only the start of a long or endless value is looked at."""
    if isinstance(value, str | os.PathLike):
        yield shown(value, length)
    elif isinstance(value, Mapping):
        yield "{"
        for position, (key, entry) in enumerate(value.items()):
            yield f"{', ' if position else ''}{shown(key, length)}: "
            yield from _pieces(entry, length)
        yield "}"
    elif isinstance(value, list | tuple | set | frozenset) or _is_array(value):
        opening, closing = _brackets(value)
        yield opening
        for position, entry in enumerate(value):
            if position:
                yield ", "
            yield from _pieces(entry, length)
        yield closing
    else:
        yield _single(value)


def _is_array(value: Any) -> bool:
    return hasattr(value, "tolist") and getattr(value, "ndim", 0) != 0 and not isinstance(value, type)


def _brackets(values: object) -> tuple[str, str]:
    if isinstance(values, set | frozenset):
        return "{", "}"
    return ("(", ")") if isinstance(values, tuple) else ("[", "]")


def _single(value: object) -> str:
    """Its own text if that is one line meant for people, and otherwise what kind of thing it is."""
    try:
        text = str(value)
    except ValueError:  # Python refuses to write out thousands of digits
        text = ""
    if text and "\n" not in text and not text.startswith("<"):
        return text
    return "a very long number" if isinstance(value, numbers.Number) else f"a value of type {type(value).__name__}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
