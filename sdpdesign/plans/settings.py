"""Settles a plan's points: off the grid to where they do most, on few distinct settings, and as short decimals."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from sdpdesign import tolerances
from sdpdesign.conic.objective import completion
from sdpdesign.conic.polish import Iterate
from sdpdesign.conic.search import Search
from sdpdesign.conic.support import snapped
from sdpdesign.frame.climbing import height, off_faces

MEETING = 1e-3  # points whose whitened regressors come this near have become one
TWINS = 0.05  # nearer than this, two points are not worth telling apart in an experiment
TRIALS = 3  # of each kind, in the search for a plan with one setting fewer
MAX_FACES = 20  # times that a plan's points may come to, or leave, an end or a constraint
MAX_SETTINGS = 40  # past that, each trial costs more than it gives


def settled(search: Search, plan: Iterate) -> Iterate:
    """`plan.weights` are its counts. It loses no efficiency beyond rounding, or a millionth to be rid of twins."""
    plan = best_of(search, [plan, _shifted(search, plan)])
    information = search.measure(plan)
    while information > 0 and 1 < len(plan.weights) <= MAX_SETTINGS:
        trials = ((_shifted(search, start), loss) for start, loss in _with_one_setting_fewer(search, plan))
        fewer = next((trial for trial, loss in trials if search.measure(trial) >= information * (1 - loss)), None)
        if fewer is None:
            break
        plan = fewer
    for within in (MEETING, tolerances.DUST, tolerances.RANK) if search.frame.axes else ():
        short = plan._replace(points=snapped(search.frame, plan.points, within))
        if search.measure(short) >= search.measure(plan) * (1 - tolerances.NEWTON):
            return short
    return plan


def best_of(search: Search, plans: list[Iterate]) -> Iterate:
    """Of those that are best but for rounding, the first with the fewest settings."""
    values = np.array([search.measure(plan) for plan in plans])
    best = [plan for plan, value in zip(plans, values, strict=True) if value >= values.max() * (1 - tolerances.NOISE)]
    return min(best, key=lambda plan: len(plan.weights))


def _with_one_setting_fewer(search: Search, plan: Iterate) -> Iterator[tuple[Iterate, float]]:
    """Starts, each with the loss that it may come to: two near settings as one, and then a light one shared out."""
    G, counts = search.frame.basis(plan.points), plan.weights
    distances = np.minimum(cdist(G, G), cdist(G, -G))  # g and −g carry the same information
    pairs = np.transpose(np.triu_indices(len(G), 1))
    needed = len(G) <= search.plain.K.shape[1]
    for pair in pairs[np.argsort(distances[tuple(pairs.T)], kind="stable")[: 0 if needed else TRIALS]]:
        heavy, light = sorted(pair, key=lambda i: -counts[i])
        moved = counts.copy()
        moved[heavy] += moved[light]
        twins = bool(search.frame.axes) and distances[heavy, light] < TWINS
        loss = tolerances.VERDICT if twins else tolerances.NOISE
        yield plan._replace(weights=moved).keeping(np.arange(len(G)) != light), loss
    for light in np.argsort(counts, kind="stable")[: 0 if needed else TRIALS]:
        rest = plan.keeping(np.arange(len(G)) != light)
        yield rest._replace(weights=_evened_out(rest.weights, int(counts[light]))), tolerances.NOISE


def _evened_out(counts: np.ndarray, runs: int) -> np.ndarray:
    """The counts with so many further runs, shared equally, and those left over where there are fewest."""
    each, left_over = divmod(runs, len(counts))
    counts = counts + each
    counts[np.argsort(counts, kind="stable")[:left_over]] += 1
    return counts


def _shifted(search: Search, plan: Iterate) -> Iterate:
    """The same counts, with the continuous factors moved off the grid. Points that meet become one."""
    frame, objective = search.frame, search.plain
    if not frame.axes or len(completion(frame.basis(plan.points), search.spare)):
        return plan
    points, weights = plan.points, plan.weights / plan.weights.sum()
    for _ in range(MAX_FACES):
        points, stopped = _along_faces(search, points, weights)
        if not stopped:
            G = frame.basis(points)
            Z = objective.witness(G, weights)
            freed = off_faces(frame, points, height(G, Z), Z, [MEETING])[0]
            gain = objective.information(frame.basis(freed), weights) / objective.information(G, weights) - 1
            if not gain > tolerances.RANK:
                break
            points = freed
    G = frame.basis(points)
    kept, groups = np.unique(np.argmax(cdist(G, G) < MEETING, axis=1), return_inverse=True)
    return Iterate(points[kept], np.bincount(groups, plan.weights), plan.Z)


class _NewFace(Exception):
    """A better plan has a point on a further end or constraint. The loss has a kink there, which BFGS cannot pass."""


def _along_faces(search: Search, points: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, bool]:
    """The best points on their present faces, or better ones of which one has come to another face, and which it is."""
    frame, objective = search.frame, search.plain
    start = frame.jets(points, curved=False)
    best, least = points, np.inf

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal best, least
        steps = np.zeros(start.scale.shape)
        steps[start.free] = x
        moved = frame.moved(points, steps * start.scale)
        jets = frame.jets(moved, curved=False, charted_at=points)
        if not (information := objective.information(jets.G, weights)) > 0:
            return np.inf, np.zeros(x.size)
        if -np.log(information) <= least + tolerances.NEWTON / 100:
            best, least = moved, -np.log(information)
            if x.any() and np.sum(frame.room(moved) == 0) > np.sum(frame.room(points) == 0):
                raise _NewFace
        Z = objective.witness(jets.G, weights)
        slope = 2 * weights[:, None] * np.einsum("nq,naq->na", jets.G @ Z, jets.slope @ Z) * start.scale / jets.scale
        return -np.log(information), -slope[start.free]

    try:
        if start.free.any():
            minimize(loss, np.zeros(start.free.sum()), jac=True, method="BFGS", options={"gtol": 1e-9, "maxiter": 100})
    except _NewFace:
        return best, True
    return best, False
