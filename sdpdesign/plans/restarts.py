"""Walks from one start after another, until they agree or the work is done."""

from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from sdpdesign import tolerances
from sdpdesign.plans import starts
from sdpdesign.plans.constructions import Constructions
from sdpdesign.plans.goal import Goal, Plan
from sdpdesign.plans.pool import Pool
from sdpdesign.plans.tabu import SOURCES, Walk, pairs_for

WORK = 8e6  # the default effort, in the units of `tabu`
LARGE_MODEL = 14  # parameters. With fewer, the effort falls with their square.
AGREEING = 5  # walks from random starts that must end at the best value
AGREEMENT = (1e-5, 1e-3)  # of the logarithm: on levels, and on a grid whose points will yet be moved
PATIENCE = (20, 200)  # the least and the most steps without a gain that end a walk
SOFTNESS = (0.0, 0.1, 0.3)  # in turn, times the parameters over the runs
FINE_TURN = 5  # every so many turns use the fine pool, if there is a coarse one
REBUILDING_TURN = 4  # and so many try the constructions with other columns
REMEMBERED = 10_000  # neighbours that are kept from one walk to the next
FINALISTS = 8
TIE = 1e-9  # of the logarithm, which the ridge blurs as much
FUTILE = 30  # walks of which none found a valid plan


class Restarts:
    """`found` has the best few valid plans that differ in value, with the best first."""

    def __init__(self, goal: Goal, given: Sequence[Plan] = ()) -> None:
        self.goal = goal
        self.pool = Pool.fine(goal)
        self.random = np.random.default_rng(0)
        self.rounded = starts.rounded(self.pool)
        self.found: list[tuple[float, Plan]] = []
        self.ends: list[float] = []  # of the walks from random starts
        self.walks = 0
        self.work = 0.0
        self.perfect = False  # whether a plan is as good as the approximate optimum
        self._turns = self._walks(given)

    @property
    def finished(self) -> bool:
        """Whether the default effort is spent, or more is unlikely to help."""
        if self.perfect or self.rounded is None or self.work > WORK:
            return True
        if not self.found:
            return self.walks >= FUTILE
        level = self.found[0][0] - AGREEMENT[bool(self.goal.frame.axes)]
        agreeing = sum(end >= level for end in self.ends)
        ample = self.work > WORK * (self.goal.criterion.objective.size / LARGE_MODEL) ** 2
        return agreeing >= AGREEING or (ample and len(self.ends) >= AGREEING)

    def advance(self) -> None:
        """One more walk."""
        next(self._turns)

    def improved(self, plan: Plan) -> Plan | None:
        """After a descent over each part of the reserve in turn, if that gains anything."""
        pool, limit, gained = self.pool, self.work + WORK / 16, False
        for common in np.array_split(np.arange(pool.listed), -(-pool.listed // self._common_size)):
            walk = self._walk(pool, plan, common, 0, work=WORK / 16)
            plan, gained = walk.best, gained or walk.steps > 1
            if self.work > limit:
                break
        return plan if gained else None

    def _walks(self, given: Sequence[Plan]) -> Iterator[Walk]:
        assert self.rounded is not None
        constructions = Constructions(self.goal)
        built = constructions.plans(self.random)
        first = [*given, self.rounded, *built]
        for plan in first:  # a mere descent, since one of them may be perfect
            yield self._walk(self.pool, plan, self._common(self.pool), 0, work=WORK / 2 / len(first))
        coarse = self.pool.coarse() or self.pool
        for turn in count():
            pool = self.pool if turn % FINE_TURN == FINE_TURN - 1 else coarse
            softness = SOFTNESS[turn % len(SOFTNESS)] if self.goal.criterion.kinked else 0.0
            common = self._common(pool)
            if self.found:
                best = self.found[0][1]
                start = starts.kicked(pool, best, common, self.random) if turn else best
                yield self._long_walk(pool, start, common, softness)
            walk = self._long_walk(pool, starts.at_random(pool, common, self.random), common, softness)
            self.ends += [walk.merit.value] if walk.merit.valid else []
            yield walk
            if built:
                yield self._long_walk(pool, built.pop(0), common, softness)
            elif len(first) > len(given) + 1 and turn % REBUILDING_TURN == 0:
                built = constructions.plans(self.random)[:2]
                self.work += WORK / 100

    @property
    def _common_size(self) -> int:
        sources = min(self.goal.size, SOURCES, 3 * self.goal.criterion.objective.size)
        return pairs_for(self.pool) // sources

    def _common(self, pool: Pool) -> np.ndarray:
        """A small reserve is taken whole, and each step then picks from it."""
        whole = pool.whole and pool.listed <= 3 * self._common_size
        return pool.sample(pool.listed if whole else self._common_size, self.random)

    def _long_walk(self, pool: Pool, start: Plan, common: np.ndarray, softness: float) -> Walk:
        """One on the coarse pool ends with a descent on the fine one."""
        runs, parameters = self.goal.size, self.goal.criterion.objective.size
        patience = int(np.clip(4 * min(runs, 2 * parameters), *PATIENCE))
        softness *= min(1, parameters / runs)
        walk = self._walk(pool, start, common, patience, softness)
        return walk if pool is self.pool else self._walk(self.pool, walk.best, self._common(self.pool), 0, softness)

    def _walk(
        self, pool: Pool, start: Plan, common: np.ndarray, patience: int, softness: float = 0.0, work: float = WORK / 4
    ) -> Walk:
        if pool.size > 2 * pool.listed + REMEMBERED or pool.full:
            pool.forget_neighbours()
        walk = Walk(pool, start, common, self.random, softness).run(patience, work)
        if walk.merit.valid and self.goal.just_overspent_by(walk.best):
            self.work += walk.work
            walk = Walk(pool, walk.best, common, self.random, softness).short_of_budget().run(patience, work)
        self.walks += 1
        self.work += walk.work
        if walk.merit.valid:
            self._keep(walk.merit.value, walk.best)
        return walk

    def _keep(self, value: float, plan: Plan) -> None:
        """Of plans that tie, the one with the fewest settings."""
        tied = [other for known, other in self.found if abs(known - value) <= TIE]
        if any(len(other.counts) <= len(plan.counts) for other in tied) or not self.goal.allows(plan):
            return
        others = [entry for entry in self.found if abs(entry[0] - value) > TIE]
        self.found = sorted([*others, (value, plan)], key=lambda entry: -entry[0])[:FINALISTS]
        if self.found[0][1] is plan:
            self.perfect = self.goal.efficiency(plan) >= 1 - tolerances.LEAST_VERDICT
