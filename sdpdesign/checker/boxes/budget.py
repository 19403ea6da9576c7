"""The limit on the work for one section. It counts terms of polynomials, so it ends alike on every machine."""

MAX_WORK = 12_000_000  # some tens of seconds


class Exhausted(Exception):
    """The work is past the limit."""


class Budget:
    def __init__(self) -> None:
        self.spent = 0

    def spend(self, terms: int) -> None:
        self.spent += terms
        if self.spent > MAX_WORK:
            raise Exhausted
