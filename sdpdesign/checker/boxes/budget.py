"""The limit on the work for one section. It counts terms of polynomials, so it ends alike on every machine."""

from sdpdesign.checker.outcomes import Undecided

MAX_WORK = 20_000_000  # some tens of seconds


class TooLarge(Undecided):
    """The work is past the limit, with no sign that the inequality fails."""


class Budget:
    """A cell of a flat face is halved so often, by `patience`, before work is spent on the dear rule for a ridge."""

    def __init__(self) -> None:
        self.spent = 0
        self.patience = 0

    def spend(self, terms: int) -> None:
        self.spent += terms
        if self.spent > MAX_WORK:
            raise TooLarge("bounding the witness on the whole box is past the checker's budget")
