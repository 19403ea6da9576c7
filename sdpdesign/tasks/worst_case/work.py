"""The work that a floor may take. It is counted as the checker counts, so the same input gives the same result."""

from dataclasses import dataclass

from sdpdesign.checker.boxes.budget import MAX_WORK, Budget, TooLarge

MILLION = 10**6  # about a second
SOLVE = 25_000  # what a local optimum counts as
EXAMINATION = 8 * SOLVE  # the same with its proof
TILE_SHARE = 0.5  # of the checker's budget, so that a check has room to spare


@dataclass
class Work:
    limit: float = 0
    spent: int = 0

    @property
    def is_used_up(self) -> bool:
        return self.spent > self.limit


class Metered(Budget):
    """For one of the checker's steps, which also counts towards the whole work."""

    def __init__(self, work: Work) -> None:
        super().__init__()
        self._work = work

    def spend(self, terms: int) -> None:
        self._work.spent += terms
        super().spend(terms)
        if self.spent > MAX_WORK * TILE_SHARE or self._work.is_used_up:
            raise TooLarge("a tile of the box takes too much work")
