"""The limit on the work for one region. It counts operations, so that every machine gets the same enclosure."""

from dataclasses import dataclass

from sdpdesign.checker.outcomes import Undecided

MAX_WORK = 120_000_000  # operations on balls, apart from those on single intervals: under a minute


@dataclass
class Budget:
    left: int = MAX_WORK

    def spend(self, operations: int) -> None:
        self.left -= operations
        if self.left < 0:
            raise Undecided("enclosing it takes too many operations")
