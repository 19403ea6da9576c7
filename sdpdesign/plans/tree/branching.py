"""Grows a tree, the highest bounds first, until no leaf can hold a better plan or the work is spent."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from sdpdesign import tolerances
from sdpdesign.checker.plans.rules import of_size
from sdpdesign.checker.runs import Allowance
from sdpdesign.conic.optimum import Optimum
from sdpdesign.plans.tree.posing import Choice, candidates_of
from sdpdesign.plans.tree.relaxation import relaxed
from sdpdesign.plans.tree.witnesses import Ranges, emptying_prices
from sdpdesign.problem.design import Design
from sdpdesign.progress import log

BATCH_SIZE = 400_000  # nodes × the size of the choice, that are solved at once
MOST_SPLITS = 250  # at once
MAX_LEAVES = 100_000  # a certificate lists at most 250,000 nodes
MAX_NUMBERS = 3_000_000  # in all witnesses, so that a certificate stays within its 64 MB
WHOLE = 1e-4  # runs this close to a whole number are no place for a split

# Work is counted, so that the same input gives the same tree. These are about the seconds that it takes.
WORK = 4.0  # by default
ROUND = 1e-3  # a step of a batch, however small
STEP = (2e-5, 3e-8)  # of a node: a fixed part, and one for each entry of the choice's size
CHECK = (2.5e-4, 1.2e-7)  # the same, for writing and checking a leaf
SMOOTHING = 2  # so many times as much, for a step on a least eigenvalue or scenario
MAX_CHECK = 40  # for all leaves, which keeps a tree well within the checker's own budget


@dataclass(eq=False)
class Node:
    """Its `bound` is a logarithm, and holds for its descendants too. A node with no Z is empty."""

    fewest: np.ndarray
    most: np.ndarray
    runs: np.ndarray
    prices: np.ndarray
    Z: Sequence[np.ndarray] = ()
    bound: float = np.inf
    split: tuple[int, int] | None = None
    children: Sequence["Node"] = ()


@dataclass(eq=False)
class Branching:
    """`plan` is the best one so far. Another takes its place only if it `obeys` the limits exactly."""

    choice: Choice
    plan: np.ndarray
    obeys: Callable[[np.ndarray], bool]
    tol: float
    work: float = 0.0
    leaves: int = 1
    _open: list[tuple[float, int, Node]] = field(default_factory=list)
    _order: Iterator[int] = field(default_factory=count)
    _stuck: float = -np.inf  # the highest bound on a single plan

    def __post_init__(self) -> None:
        self.value = float(self.choice.log_information(self.plan[None])[0])
        evenly = self.choice.bounds[0] / self.choice.loads[0] / len(self.plan)
        self.root = Node(0 * self.choice.most, self.choice.most, evenly, 0 * self.choice.bounds)
        self._bound([self.root])

    @property
    def level(self) -> float:
        """A node with no higher a bound is closed. The rest of the tolerance is room for rounding."""
        return self.value + self.tol / 2

    @property
    def bound(self) -> float:
        """On every plan."""
        return max(self.level, self._stuck, -self._open[0][0] if self._open else -np.inf)

    @property
    def closed(self) -> bool:
        return self.bound <= self.level

    @property
    def design(self) -> Design:
        return Design(self.choice.points[self.plan > 0], counts=self.plan[self.plan > 0])

    def log_information(self, plan: Design) -> float:
        return float(self.choice.log_information(self.choice.counts_of(plan)[None])[0])

    @property
    def may_grow(self) -> bool:
        """Whether a leaf is open, and a certificate would hold more."""
        numbers = sum(batch.K.size for batch in self.choice.objective.batches)
        is_open = bool(self._open) and -self._open[0][0] > max(self.level, self._stuck)
        return is_open and self.leaves < min(MAX_LEAVES, MAX_NUMBERS / numbers, MAX_CHECK / self._work(CHECK))

    def grow(self, work: float) -> None:
        while self.work < work and self.may_grow:
            parents = self._highest()
            self._bound([child for parent in parents for child in self._divided(parent)])
            self.leaves += len(parents)
            self.work += len(parents) * self._work(CHECK)

    def nodes(self) -> Iterator[tuple[Node, bool]]:
        """Each before its children, and whether it is a leaf. None is divided that already has the overall bound."""
        waiting, bound = [self.root], self.bound
        while waiting:
            node = waiting.pop()
            is_leaf = not node.children or node.bound <= bound
            yield node, is_leaf
            waiting += [] if is_leaf else node.children[::-1]

    def _work(self, parts: tuple[float, float]) -> float:
        return parts[0] + parts[1] * self.choice.size

    def _highest(self) -> list[Node]:
        most = min(MOST_SPLITS, 1 + BATCH_SIZE // self.choice.size)
        nodes: list[Node] = []
        while self._open and len(nodes) < most and -self._open[0][0] > self.level:
            nodes.append(heapq.heappop(self._open)[2])
        return nodes

    def _divided(self, node: Node) -> Sequence[Node]:
        """Its children have its witness until they get a better one."""
        assert node.split is not None
        i, k = node.split
        most, fewest = node.most.copy(), node.fewest.copy()
        most[i], fewest[i] = k, k + 1
        shared = node.runs, node.prices, node.Z, node.bound
        node.children = Node(node.fewest, most, *shared), Node(fewest, node.most, *shared)
        return node.children

    def _bound(self, nodes: Sequence[Node]) -> None:
        emptying = emptying_prices(self.choice, ranges_of(nodes))
        for node, prices in zip(nodes, emptying, strict=True):
            if prices.any():
                node.prices, node.Z, node.bound = prices, (), -np.inf
        if not (nodes := [node for node in nodes if node.bound > -np.inf]):
            return
        found = relaxed(self.choice, ranges_of(nodes), np.array([node.runs for node in nodes]), self.level)
        self.work += (found.rounds * ROUND + found.steps * self._work(STEP)) * (1 if self.choice.smooth else SMOOTHING)
        for index, node in enumerate(nodes):
            node.runs = found.runs[index]
            if found.bounds[index] < node.bound:
                node.prices, node.Z, node.bound = found.prices[index], [Z[index] for Z in found.Z], found.bounds[index]
        if nodes := [node for node in nodes if node.bound > self.level]:
            self._offer(_rounded(self.choice, np.array([node.runs for node in nodes])))
            self._queue(nodes)

    def _offer(self, plans: np.ndarray) -> None:
        choice = self.choice
        room = choice.bounds + tolerances.WITHIN_LIMITS * choice.bounds[0]
        plans = plans[(plans @ choice.loads.T <= room).all(axis=1) & plans.any(axis=1)]
        plans = plans[plans.sum(axis=1) == choice.bounds[0]] if choice.exactly else plans
        values = choice.log_information(plans) if len(plans) else np.empty(0)
        for index in np.argsort(-values, kind="stable"):
            if values[index] > self.value + tolerances.LEAST_VERDICT / 10 and self.obeys(plans[index]):
                self.plan, self.value = plans[index], float(values[index])

    def _queue(self, nodes: Sequence[Node]) -> None:
        ranges, runs = ranges_of(nodes), np.array([node.runs for node in nodes])
        places = np.floor(runs).clip(ranges.fewest, ranges.most - 1)
        merits = np.where(ranges.most > ranges.fewest, _merits(places, runs - places), -np.inf)
        for node, i, place, merit in zip(nodes, merits.argmax(axis=1), places, merits.max(axis=1), strict=True):
            if merit > -np.inf:
                node.split = int(i), int(place[i])
                heapq.heappush(self._open, (-node.bound, next(self._order), node))
            else:
                self._stuck = max(self._stuck, node.bound)


def branched(optimum: Optimum, plan: Design, tol: float, seconds: float) -> Branching:
    """The tree over all plans of this one's size, after the default work and so much more."""
    problem = optimum.problem
    log.info("looking through all plans, by branch and bound")
    limits = of_size(problem.limits.exactly, sum(plan.counts or ()))
    choice = Choice.of(optimum, candidates_of(problem.space), Allowance(limits, problem.space.exactly))

    def obeys(counts: np.ndarray) -> bool:
        return problem.limits.broken_by(choice.points[counts > 0], counts[counts > 0].astype(int)) is None

    tree = Branching(choice, choice.counts_of(plan), obeys, tol)
    tree.grow(WORK + seconds)
    return tree


def ranges_of(nodes: Sequence[Node]) -> Ranges:
    return Ranges(np.array([node.fewest for node in nodes]), np.array([node.most for node in nodes]))


def _merits(places: np.ndarray, fractions: np.ndarray) -> np.ndarray:
    """How good a split at each candidate is. Leaving a setting out costs most where it has nearly a whole run."""
    best = np.where(places == 0, 0.9, 0.5)
    return np.minimum(fractions / best, (1 - fractions) / (1 - best))


def _rounded(choice: Choice, runs: np.ndarray) -> np.ndarray:
    """Down, and then up in the order of the remainders, for as long as the first limit allows."""
    plans = np.floor(runs + WHOLE)
    order = np.argsort(plans - runs, axis=1)
    loads = np.take_along_axis(choice.loads[0] * (plans < choice.most), order, axis=1)
    affordable = loads.cumsum(axis=1) <= (choice.bounds[0] - plans @ choice.loads[0])[:, None]
    extra = np.zeros(plans.shape)
    np.put_along_axis(extra, order, affordable & (loads > 0), axis=1)
    return plans + extra
