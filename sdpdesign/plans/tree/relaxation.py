"""Bounds a batch of nodes, by a primal-dual interior-point method on runs that need not be whole.

Every step gives a witness and so a true bound. A node therefore stops as soon as that bound is below the level to beat,
or as soon as its runs show that no bound will be.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from sdpdesign.plans.tree.posing import Choice
from sdpdesign.plans.tree.witnesses import Ranges, log_bounds

MAX_STEPS = 80
INSIDE = 0.1  # of a run: how far from the ends of its range a start lies
FIRST_GAP = 0.1  # in the logarithm of the information, for a node of one run per parameter
LEAST_GAP = 1e-11
SHRINK = 0.2  # of the barrier's weight, after a step that was all but full
NEARLY_FULL = 0.7
TO_BOUNDARY = 0.98
ROUGH = 0.3  # a node that has to be split is solved to this share of its height above the level
FEASIBLE = 1e-3  # of a run
LEEWAY = 0.1  # times μ, for each limit: one that can only just be kept would drive its price to infinity
FIXED = 1e30  # the curvature that holds a variable with no range


@dataclass
class Relaxed:
    """For each node, the lowest bound that was seen with its witness, and the last runs."""

    bounds: np.ndarray
    Z: list[np.ndarray]
    prices: np.ndarray
    runs: np.ndarray
    steps: int = 0  # of all nodes together
    rounds: int = 0


@dataclass
class _Point:
    """Each slack has a multiplier. They are of the fewest runs, of the most, and then of the limits."""

    nodes: np.ndarray
    runs: np.ndarray
    slacks: np.ndarray
    multipliers: np.ndarray
    active: np.ndarray  # whether a slack is that of an inequality on a variable
    mu: np.ndarray

    def __getitem__(self, kept: np.ndarray) -> "_Point":
        return _Point(*(getattr(self, entry.name)[kept] for entry in fields(self)))


class _Step(NamedTuple):
    point: _Point
    Z: list[np.ndarray]
    value: np.ndarray  # of the runs before the step; minus infinity if they break a limit


def relaxed(choice: Choice, ranges: Ranges, start: np.ndarray, level: float) -> Relaxed:
    """From the runs of each node's parent. Bounds and the `level` are logarithms."""
    point = _start(choice, ranges, start)
    Z = [np.zeros((len(ranges), *batch.K.shape)) for batch in choice.objective.batches]
    best = Relaxed(np.full(len(ranges), np.inf), Z, np.zeros((len(ranges), len(choice.bounds))), point.runs.copy())
    going = np.ones(len(ranges), dtype=bool)
    for _ in range(MAX_STEPS):
        for group in _groups(choice, point, going):
            with np.errstate(all="ignore"):
                step = _step(choice, point[group])
                going[group] = _record(choice, ranges, step, best, level)
            for entry in fields(point):
                getattr(point, entry.name)[group] = getattr(step.point, entry.name)
        if not going.any():
            break
    return best


def _groups(choice: Choice, point: _Point, going: np.ndarray) -> list[np.ndarray]:
    """The nodes that can take a step together. Where a least is smoothed, they must share its softness."""
    if choice.smooth:
        return [going.copy()]
    return [going & (point.mu == mu) for mu in np.unique(point.mu[going])]


def _record(choice: Choice, ranges: Ranges, step: _Step, best: Relaxed, level: float) -> np.ndarray:
    """Keeps the bounds that are lower. Returns for each node whether it is worth another step."""
    point, nodes = step.point, step.point.nodes
    bounds, prices = log_bounds(choice, ranges[nodes], step.Z, point.multipliers[:, -len(choice.bounds) :])
    lower = bounds < best.bounds[nodes]
    for kept, found in ((best.bounds, bounds), (best.prices, prices), *zip(best.Z, step.Z, strict=True)):
        kept[nodes[lower]] = found[lower]
    finite = np.isfinite(point.runs).all(axis=1) & np.isfinite(point.multipliers).all(axis=1)
    best.runs[nodes[finite]] = point.runs[finite]
    best.steps += len(nodes)
    best.rounds += 1
    hopeless = best.bounds[nodes] - step.value < ROUGH * (step.value - level)
    return finite & (best.bounds[nodes] > level) & ~hopeless & (point.mu * len(choice.G) > LEAST_GAP)


def _start(choice: Choice, ranges: Ranges, start: np.ndarray) -> _Point:
    """It need not keep the limits. A node whose first limit leaves no freedom starts, and stays, at its one plan."""
    load, bound = choice.loads[0], choice.bounds[0]
    fewest = np.where((ranges.most @ load <= bound)[:, None] & choice.exactly, ranges.most, ranges.fewest)
    most = np.where((fewest @ load >= bound)[:, None], fewest, ranges.most)
    free = most > fewest
    runs = np.where(free, start.clip(fewest + INSIDE, most - INSIDE), fewest)
    limits = np.tile(free.any(axis=1, keepdims=True), len(choice.bounds))
    limits[:, 0] &= not choice.exactly
    active = np.hstack([free, free, limits])
    slacks = np.hstack([runs - fewest, most - runs, choice.bounds - runs @ choice.loads.T]).clip(INSIDE)
    typical = np.median(choice.bounds[0] / load)  # runs in a plan
    mu = FIRST_GAP * min(1, choice.objective.size / typical) / len(load)
    multipliers = mu / slacks * active
    multipliers[:, 2 * len(load)] = 1 / bound
    return _Point(np.arange(len(runs)), runs, slacks, multipliers, active, np.full(len(runs), mu))


def _step(choice: Choice, point: _Point) -> _Step:
    softness = 0.0 if choice.smooth else point.mu[0] * len(choice.G)
    local = Derivatives(choice, point.runs, softness)
    missed = point.runs @ choice.loads.T - choice.bounds
    leeway = LEEWAY * choice.bounds[0] * point.mu[:, None] * point.active[:, -len(choice.bounds) :]
    moves, slacks, multipliers = _direction(choice, point, local, missed - leeway)
    curvature = np.einsum("bi,bik,bk->b", moves, local.hessian, moves) * local.stiffest
    length = np.minimum(_room(point.slacks, slacks, point.active), 1 / np.sqrt(curvature.clip(1)))
    dual_length = np.minimum(_room(point.multipliers, multipliers, point.active), 1 if choice.smooth else length)
    moved = _Point(
        point.nodes,
        point.runs + length[:, None] * moves,
        point.slacks + length[:, None] * slacks,
        point.multipliers + dual_length[:, None] * multipliers,
        point.active,
        np.where(length > NEARLY_FULL, point.mu * SHRINK, point.mu),
    )
    feasible = (missed.max(axis=1) < FEASIBLE) & ((missed[:, 0] > -FEASIBLE) | (not choice.exactly))
    return _Step(moved, local.witnesses(length[:, None] * moves), np.where(feasible, local.value, -np.inf))


def _direction(
    choice: Choice, point: _Point, local: "Derivatives", missed: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Newton's, towards slack·multiplier = μ: the changes of the runs, of the slacks and of the multipliers."""
    n, k = len(choice.G), len(choice.bounds)
    below, above, limits = slice(n), slice(n, 2 * n), slice(2 * n, None)
    pushes = point.mu[:, None] / point.slacks * point.active
    ratios = point.multipliers / point.slacks * point.active
    free, prices = point.active[:, below], point.multipliers[:, limits]
    movable = free.any(axis=1, keepdims=True)
    softnesses = np.where(point.active[:, limits], 1 / ratios[:, limits], np.where(movable, 0, FIXED))
    system = np.zeros((len(free), n + k, n + k))
    system[:, :n, :n], system[:, n:, :n], system[:, :n, n:] = local.hessian, choice.loads, choice.loads.T
    system[:, range(n + k), range(n + k)] += np.hstack(
        [np.where(free, ratios[:, below] + ratios[:, above], FIXED), -softnesses]
    )
    forces = local.gradient - prices @ choice.loads + pushes[:, below] - pushes[:, above]
    wanted = -missed - np.where(point.active[:, limits], point.mu[:, None] / prices, 0)
    solution = _solved(system, np.hstack([forces * free, wanted]))
    moves = solution[:, :n] * free
    slacks = np.hstack([moves, -moves, -missed - point.slacks[:, limits] - moves @ choice.loads.T]) * point.active
    multipliers = (pushes - point.multipliers - ratios * slacks) * point.active
    multipliers[:, limits] = solution[:, n:] * movable
    return moves, slacks, multipliers


def _solved(systems: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """NaN for a system that is singular, which ends its node."""
    try:
        return np.linalg.solve(systems, sides[..., None])[..., 0]
    except np.linalg.LinAlgError:
        if len(sides) == 1:
            return sides * np.nan
        return np.vstack([_solved(system[None], side[None]) for system, side in zip(systems, sides, strict=True)])


def _room(values: np.ndarray, changes: np.ndarray, active: np.ndarray) -> np.ndarray:
    """The longest step, up to 1, that keeps the active values positive."""
    return 1 / np.max(np.where(active, -changes / values / TO_BOUNDARY, 0), axis=1).clip(1)


class Derivatives:
    """Of the logarithm of the information, in the runs. `hessian` has its sign reversed."""

    def __init__(self, choice: Choice, runs: np.ndarray, softness: float) -> None:
        nodes, n = runs.shape
        self.choice = choice
        self.spectra = choice.spectra(runs, softness)
        self.mean = choice.pooled([each.mean.value for each in self.spectra], nodes, softness)
        self.stiffest = choice.objective.size / (softness or 1)
        self.parts = [np.tile(batch.part_of(choice.G), (nodes, 1, 1, 1)) for batch in choice.objective.batches]
        slopes, self.hessian = [], np.zeros((nodes, n, n))
        for spectra, part, shares in zip(self.spectra, self.parts, self._by_batch(self.mean.shares), strict=True):
            products = (part.reshape(len(part), -1, part.shape[-1]) @ spectra.Z).reshape(
                nodes, -1, n, part.shape[2] * spectra.Z.shape[2]
            )
            slopes.append(np.einsum("bjnq,bjnq->nbj", products, products))
            squares = spectra.squares(part, part / 2) * np.sqrt(shares).reshape(-1, 1)
            squares = squares.reshape(n, nodes, -1).swapaxes(0, 1)
            self.hessian += squares @ squares.mT
        self.slopes = np.concatenate(slopes, axis=2)  # candidate, node, scenario
        self.gradient = np.sum(self.slopes * self.mean.shares, axis=2).T
        between = (np.sqrt(self.mean.stiffness) * self.mean.centred(self.slopes)).swapaxes(0, 1)
        self.hessian += between @ between.mT

    @property
    def value(self) -> np.ndarray:
        """Without the smoothing."""
        if self.choice.smooth:
            return self.mean.value
        logs = [each.logs.min(axis=1) if each.kind == "E" else each.mean.value for each in self.spectra]
        return self.choice.pooled(logs, len(self.hessian), 0.0).value

    def witnesses(self, moves: np.ndarray) -> list[np.ndarray]:
        """Where a least is smoothed, only the witness after Newton's step is sharp."""
        shares, matrices = self.mean.shares, [each.Z for each in self.spectra]
        if not self.choice.smooth:
            moves = np.nan_to_num(moves, posinf=0, neginf=0)
            shares = self.mean.moved(np.einsum("nbj,bn->bj", self.slopes, moves))
            matrices = [
                spectra.moved_witness(
                    part * np.repeat(moves, len(part) // len(moves), axis=0)[..., None, None], part / 2
                )
                for spectra, part in zip(self.spectra, self.parts, strict=True)
            ]
        pairs = zip(matrices, self._by_batch(np.sqrt(shares)), strict=True)
        return [Z.reshape(*roots.shape, *Z.shape[1:]) * roots[..., None, None] for Z, roots in pairs]

    def _by_batch(self, values: np.ndarray) -> list[np.ndarray]:
        return [part.T for part in self.choice.objective.by_batch(values.T)]
