"""The three ways in which a check can end without a proof, and its limit on time."""

import time
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

MAX_SECONDS = 300  # for each loop over points or pieces

T = TypeVar("T")


class NotProved(Exception):
    """The certificate was not accepted. `point` is where that happened, if anywhere."""

    part: int | None = None  # the scenario, if it happened in the evidence on one alone

    def __init__(self, reason: str, point: tuple[Any, ...] | None = None) -> None:
        super().__init__(reason)
        self.point = point


class Malformed(NotProved):
    """The text is no certificate or no formula, or it is past a limit."""


class Refuted(NotProved):
    """Something that the certificate states is false, or does not follow from its evidence."""


class Undecided(NotProved):
    """The budget ran out first."""


def timed(items: Iterable[T]) -> Iterator[T]:
    deadline = time.monotonic() + MAX_SECONDS
    for item in items:
        if time.monotonic() > deadline:
            raise Undecided(f"the proof takes more than {MAX_SECONDS} seconds")
        yield item
