"""One tabu search (Glover 1989): it makes the best move even if that is a loss, and may not undo it for a while.

The number of runs and `max_repeats` always hold. The budget and the shares may be broken on the way, at a fine that
grows for as long as they are. That lets the walk pass between plans which no single move joins.
"""

import math
from typing import NamedTuple

import numpy as np

from sdpdesign.plans.criterion import Moves, Standing
from sdpdesign.plans.goal import LEEWAY, Plan
from sdpdesign.plans.pool import Pool

PAIRS = 12_000  # moves that a step weighs
PAIRS_IN_ALL = 150_000  # the same, times scenarios and responses
LEAST_PAIRS = 600
SOURCES = 48  # points that a step may take a run from
SHORTLIST = (4, 48)  # the least and the most moves that are worked out in full, where estimates are not exact
SHORTLIST_WORK = 1_500
TENURE = 10  # the most steps for which a move cannot be undone
BARRED = 1e6  # taken from a tabu move's score, so that it is made only if there is no other
FINE_GROWTH = 1.6
FINES = (0.3, 1e4)  # for a whole budget too much. At 1, the fine is what the excess buys.
GAIN = 1e-11  # a smaller rise of the logarithm is rounding

# Work is counted in units that took about a microsecond where they were measured.
STEP_WORK = 400
PAIR_WORK = 0.06  # for kind D, and twice that for the others
ENTRY_WORK = 0.1  # of an entry of a small matrix that is factorised
PRODUCT_WORK = 1e-4  # of a multiplication in a product of matrices
POINT_WORK = 1.0  # of a factor of a new point's neighbours


class Merit(NamedTuple):
    """Plans compare by these, in this order."""

    obedience: float  # minus the excess over the limits
    estimable: bool
    value: float

    @property
    def valid(self) -> bool:
        return self.obedience == 0 and self.estimable

    def beats(self, other: "Merit") -> bool:
        return self > other._replace(value=other.value + GAIN)


def pairs_for(pool: Pool) -> int:
    return int(np.clip(PAIRS_IN_ALL // pool.goal.criterion.copies, LEAST_PAIRS, PAIRS))


class Walk:
    """Runs may move to the `common` points, to one another, and to their neighbours if those are not among them."""

    def __init__(self, pool: Pool, start: Plan, common: np.ndarray, random: np.random.Generator, softness: float):
        self.pool = pool
        self.goal = pool.goal
        self.common = common
        self.random = random
        self.softness = softness
        self.local = any(pool.values) and not (pool.whole and len(common) == pool.listed)
        indices = pool.indices(start.points)
        self.counts = np.minimum(np.bincount(indices, start.counts, pool.size), self.goal.cap)
        self.closed_until = np.zeros(pool.size)  # the step from which a point may be given runs again
        self.held_until = np.zeros(pool.size)  # and from which it may lose some
        self.steps = 0
        self.work = 0.0
        self.fine = 2.0
        self.merit = Merit(-math.inf, False, -math.inf)
        self.best = start
        self.record = math.inf  # a move that promises more is made even if it is tabu
        self.bounds = self.goal.bounds
        self.slack = self.bounds

    def short_of_budget(self) -> "Walk":
        """The same walk, among plans that leave more of the budget than doubles can hide."""
        self.bounds = np.append(1 - LEEWAY, self.bounds[1:])
        return self

    def run(self, patience: int, most_work: float) -> "Walk":
        """Until so many steps in a row have found nothing better. Work ends it only once it has a valid plan."""
        idle = 0
        while True:
            support = np.flatnonzero(self.counts)
            standing, merit = self._standing(support)
            idle += 1
            if merit.beats(self.merit):
                self.merit, self.best, idle = merit, self.pool.plan(support, self.counts[support]), 0
                self.record = merit.value if merit.valid else math.inf
            if idle > patience or self.pool.full or (self.work > most_work and self.merit.valid):
                return self
            if not self._step(support, standing):
                return self

    def _standing(self, support: np.ndarray) -> tuple[Standing, Merit]:
        G, counts, criterion = self.pool.G[support], self.counts[support], self.goal.criterion
        standing = criterion.at(G, counts, self.softness)
        estimable = standing.estimable and bool(support.size)
        if not estimable:
            standing = criterion.spanning.at(G, counts)
        excess = abs(self._missing_runs())
        if len(self.goal.bounds):
            self.slack = self.bounds - counts @ self.pool.loads[support]
            excess += float(-self.slack.clip(max=0).sum())
            self.fine = min(max(self.fine * FINE_GROWTH ** (1 if excess else -1), FINES[0]), FINES[1])
        return standing, Merit(-excess, estimable, standing.value)

    def _missing_runs(self) -> float:
        """Negative if there are too many."""
        missing = self.goal.most_runs - float(self.counts.sum())
        return missing if self.goal.budget is None else min(missing, 0)

    def _step(self, support: np.ndarray, standing: Standing) -> bool:
        """False if there is no move."""
        points, moves = self._moves(support, standing)
        if not len(moves.source):
            return False
        G = self.pool.G[points]
        soft = true = standing.estimates(G, moves)
        barred = self.held_until[points] > self.steps, self.closed_until[points] > self.steps
        tabu = (barred[0][moves.source] & (moves.taken > 0)) | (barred[1][moves.target] & (moves.given > 0))
        fines = self._fines(points, moves)
        self._count_work(len(points) + len(support), len(tabu))
        if not standing.estimates_are_exact:
            chosen = self._shortlist(soft - fines, tabu, fines == 0)
            moves, tabu, fines = moves.keeping(chosen), tabu[chosen], fines[chosen]
            soft, true = standing.outcomes(G, moves)
        elif standing.criterion.kinked:
            true = np.full(len(soft), -math.inf) if self.softness else soft
        best = int(np.argmax(np.where(fines == 0, true, -math.inf)))
        if fines[best] or not standing.estimable or not true[best] > self.record + GAIN:
            best = int(np.argmax(soft - fines - BARRED * tabu))
        else:
            self.record = true[best]
        self._make(points[moves.source[best]], points[moves.target[best]], moves.taken[best], moves.given[best])
        return True

    def _make(self, source: int, target: int, taken: float, given: float) -> None:
        self.counts[source] -= taken
        self.counts[target] += given
        self.steps += 1
        closing, holding = self.random.random(2)
        if taken:
            self.closed_until[source] = self.steps + 1 + closing * min(TENURE, len(self.common) / 3)
        if given:
            self.held_until[target] = self.steps + holding * min(TENURE, np.count_nonzero(self.counts) / 3)

    def _fines(self, points: np.ndarray, moves: Moves) -> np.ndarray:
        excess = np.zeros(len(moves.source))
        if not len(self.goal.bounds):
            return excess
        for loads, slack in zip(self.pool.loads[points].T, self.slack, strict=True):
            excess += (loads[moves.target] * moves.given - loads[moves.source] * moves.taken - slack).clip(0)
        return self.fine * (excess + (excess > 0) * 0.1 / self.goal.size)  # even a slight excess must come to an end

    def _shortlist(self, scores: np.ndarray, tabu: np.ndarray, obedient: np.ndarray) -> np.ndarray:
        """The moves that seem best, and a few that might set a record although they are tabu or seem worse."""
        shapes = [batch.K.shape for batch in self.goal.criterion.objective.batches]
        each = sum(
            count * (3 + ENTRY_WORK * (m * m + r) + 3 * PRODUCT_WORK * m * m * max(m, r)) for count, m, r in shapes
        )
        count = int(np.clip(SHORTLIST_WORK / each, *SHORTLIST))
        self.work += STEP_WORK + each * min(count, len(scores))
        if len(scores) <= count:
            return np.arange(len(scores))
        free, records = scores - BARRED * tabu, scores - BARRED * ~obedient
        return np.union1d(np.argpartition(free, -count)[-count:], np.argpartition(records, -count // 4)[-count // 4 :])

    def _count_work(self, points: int, moves: int) -> None:
        criterion = self.goal.criterion
        m = criterion.objective.size
        products = points * m * (2 * m + SOURCES) + 3 * m**3
        each = PAIR_WORK * (1 if all(batch.kind == "D" for batch in criterion.objective.batches) else 2)
        self.work += STEP_WORK + criterion.copies * (each * moves + PRODUCT_WORK * products + 3)
        self.work += len(self.goal.bounds) * (STEP_WORK + PAIR_WORK * moves) / 4

    def _moves(self, support: np.ndarray, standing: Standing) -> tuple[np.ndarray, Moves]:
        """Indices in the pool, with the sources first, and the moves between them."""
        sources = self._chosen(support, SOURCES, standing, -1) if support.size else self.common[:1]
        targets = np.union1d(self.common, support)
        targets = targets[self.counts[targets] < self.goal.cap]
        targets = self._chosen(targets, pairs_for(self.pool) // len(sources), standing, 1)
        source = np.repeat(np.arange(len(sources)), len(targets))
        target = np.tile(np.arange(len(targets)) + len(sources), len(sources))
        points = np.append(sources, targets)
        if self.local:
            neighbours = self._neighbours(sources)
            source = np.append(source, np.repeat(np.arange(len(sources)), [*map(len, neighbours)]))
            target = np.append(target, np.arange(len(source) - len(target)) + len(points))
            points = np.concatenate([points, *neighbours])
        moves = self._sized(points, len(sources), source, target)
        counts = self.counts[points]
        possible = (points[moves.source] != points[moves.target]) | (moves.taken * moves.given == 0)
        if self.goal.budget is not None or self.goal.limits.max_repeats is not None:
            possible &= (moves.taken <= counts[moves.source]) & (moves.given <= self.goal.cap - counts[moves.target])
        return points, moves.keeping(possible)

    def _neighbours(self, sources: np.ndarray) -> list[np.ndarray]:
        neighbours = self.pool.neighbours(sources)
        if (new := self.pool.size - len(self.counts)) > 0:
            self.work += STEP_WORK + POINT_WORK * new * (2 + self.pool.G.shape[1] / 10)
            self.counts, self.closed_until, self.held_until = (
                np.append(x, np.zeros(new)) for x in (self.counts, self.closed_until, self.held_until)
            )
        most = max(pairs_for(self.pool) // len(sources), 8)
        return [x if len(x) <= most else self.random.choice(x, most, replace=False) for x in neighbours]

    def _chosen(self, indices: np.ndarray, count: int, standing: Standing, sign: int) -> np.ndarray:
        """Half of them where a run is worth most for its cost, or least if `sign` is −1, and half at random."""
        if len(indices) <= count:
            return indices
        worth = standing.slopes(self.pool.G[indices])
        if self.goal.budget is not None:
            worth /= self.pool.loads[indices, 0]
        self.work += STEP_WORK / 2 + PRODUCT_WORK * len(indices) * self.pool.G.shape[1] * (len(standing.witness) + 50)
        order = indices[np.argsort(-sign * worth)]
        return np.append(order[: count // 2], self.random.permutation(order[count // 2 :])[: count - count // 2])

    def _sized(self, points: np.ndarray, sources: int, source: np.ndarray, target: np.ndarray) -> Moves:
        """Swaps between these pairs. With a budget also trades, and runs that are only added or only removed."""
        missing = self._missing_runs()
        if self.goal.budget is None and not missing:
            return Moves(source, target, np.ones(len(source)), np.ones(len(source)))
        everywhere, own = np.arange(sources, len(points)), np.arange(sources)
        added = Moves(0 * everywhere, everywhere, np.zeros(len(everywhere)), np.ones(len(everywhere)))
        removed = Moves(own, own, np.ones(sources), np.zeros(sources))
        if missing:
            return added if missing > 0 else removed
        swaps = Moves(source, target, np.ones(len(source)), np.ones(len(source)))
        kinds = [swaps, added, removed, self._trades(points, swaps), self._trades(points, added)]
        moves = Moves(*map(np.concatenate, zip(*kinds, strict=True)))
        return moves.keeping(moves.given - moves.taken <= self.goal.most_runs - self.counts.sum())

    def _trades(self, points: np.ndarray, moves: Moves) -> Moves:
        """The same moves with as few runs taken as pay for one, and as many given as that pays for."""
        costs, left = self.pool.loads[points, 0], self.slack[0]
        refund, price = costs[moves.source], costs[moves.target]
        taken = np.ceil((price - left) / refund).clip(1) * moves.taken
        room = np.minimum(
            self.goal.cap - self.counts[points][moves.target], self.goal.most_runs - self.counts.sum() + taken
        )
        given = np.minimum(np.floor((left + taken * refund) / price), room)
        return Moves(moves.source, moves.target, taken, given).keeping((given > 0) & (np.maximum(taken, given) > 1))
