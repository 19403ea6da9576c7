"""python-flint's precision is global to the process, so each public call takes it over and then hands it back."""

import threading
from collections.abc import Callable, Iterator
from functools import wraps
from typing import ParamSpec, TypeVar

from flint import ctx

from sdpdesign import tolerances

LEAST_PRECISION = 128

_LOCK = threading.RLock()
P = ParamSpec("P")
R = TypeVar("R")


def exclusive(function: Callable[P, R]) -> Callable[P, R]:
    """Runs one thread at a time, at a known precision, and leaves the caller's precision as it was."""

    @wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
        with _LOCK, ctx.workprec(LEAST_PRECISION):
            return function(*args, **kwargs)

    return wrapper


def rising(precision: int) -> Iterator[int]:
    """This precision, then doublings of it up to the checker's limit."""
    while precision < 2 * tolerances.MAX_PRECISION:
        yield precision
        precision *= 2
    yield 2 * tolerances.MAX_PRECISION
