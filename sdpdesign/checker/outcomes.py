"""The three ways in which a check can end without a proof."""

from flint import fmpq


class NotProved(Exception):
    """The certificate was not accepted. `point` is where in the space that happened, if anywhere."""

    def __init__(self, reason: str, point: tuple[fmpq, ...] | None = None) -> None:
        super().__init__(reason)
        self.point = point


class Malformed(NotProved):
    """The text is no certificate or no formula, or it is past a limit."""


class Refuted(NotProved):
    """Something that the certificate states is false, or does not follow from its evidence."""


class Undecided(NotProved):
    """The budget ran out first."""
