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

MEETING = 1e-3  # points whose whitened regressors come this near have become one
TWINS = 0.05  # nearer than this, two points are not worth telling apart in an experiment
TRIALS = 3  # of each kind, in the search for a plan with one setting fewer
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
    scale, weights = frame.scale(plan.points), plan.weights / plan.weights.sum()

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        jets = frame.jets(
            frame.moved(plan.points, x.reshape(scale.shape) * scale), curved=False, charted_at=plan.points
        )
        if not (information := objective.information(jets.G, weights)) > 0:
            return np.inf, np.zeros(x.size)
        Z = objective.witness(jets.G, weights)
        slope = 2 * weights[:, None] * np.einsum("nq,naq->na", jets.G @ Z, jets.slope @ Z) * scale / jets.scale
        return -np.log(information), -slope.ravel()

    x = minimize(loss, np.zeros(scale.size), jac=True, method="BFGS", options={"gtol": 1e-9, "maxiter": 100}).x
    points = frame.moved(plan.points, x.reshape(scale.shape) * scale)
    G = frame.basis(points)
    kept, groups = np.unique(np.argmax(cdist(G, G) < MEETING, axis=1), return_inverse=True)
    return Iterate(points[kept], np.bincount(groups, plan.weights), plan.Z)
