"""Moves a plan's points off the grid, to where they do most. The counts stay."""

from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from sdpdesign import tolerances
from sdpdesign.frame.climbing import off_faces
from sdpdesign.plans.goal import Goal, Plan

MEETING = 1e-3  # points whose whitened regressors come this near have become one
MAX_FACES = 20  # times that a plan's points may come to, or leave, an end or a constraint
MAX_ITERATIONS = 100
MAX_SETTINGS = 500
SOFTNESS = (1e-2, 1e-4, 1e-6)  # in turn, for a criterion with kinks
UNSPENT = 1e-6  # of a budget that the points' places decide: room to print them in seven digits
NUDGE = 1e-6  # of the local scale, for the slope of the cost


def shifted(goal: Goal, plan: Plan) -> Plan:
    """Points that meet become one. A singular plan stays, since most moves would lose it the target."""
    frame = goal.frame
    if not frame.axes or len(plan.counts) > MAX_SETTINGS:
        return plan
    if goal.criterion.at(frame.basis(plan.points), plan.counts).singular:
        return plan
    for softness in SOFTNESS if goal.criterion.kinked else (0.0,):
        plan = _over_faces(goal, plan, softness)
    G = frame.basis(plan.points)
    alike = (cdist(G, G) < MEETING) & (cdist(*[np.sign(goal.loads(plan.points))] * 2) == 0)
    kept, groups = np.unique(np.argmax(alike, axis=1), return_inverse=True)
    merged = Plan(plan.points[kept], np.bincount(groups, plan.counts))
    return merged if goal.allows(merged) else plan


def _over_faces(goal: Goal, plan: Plan, softness: float) -> Plan:
    frame = goal.frame
    for _ in range(MAX_FACES):
        descent = _Descent(goal, plan, softness)
        stopped = descent.run()
        plan = descent.best
        if not stopped:
            G = frame.basis(plan.points)
            standing = goal.criterion.at(G, plan.counts, softness)
            Z: Any = standing.witness
            freed = plan._replace(points=off_faces(frame, plan.points, standing.slopes(G), Z, [MEETING])[0])
            freed = _within_shares(goal, plan, freed)
            reached = goal.criterion.at(frame.basis(freed.points), plan.counts).softened(softness)
            if not (reached > standing.softened(softness) + tolerances.RANK and _obeys(goal, freed)):
                break
            plan = freed
    return plan


def _within_shares(goal: Goal, plan: Plan, moved: Plan) -> Plan:
    """A point that crossed the edge of a share goes back."""
    points = moved.points.copy()
    for share in goal.limits.shares:
        crossed = share.holds(points) != share.holds(plan.points)
        points[crossed] = plan.points[crossed]
    return Plan(points, plan.counts)


def _obeys(goal: Goal, plan: Plan) -> bool:
    return bool(np.all(plan.counts @ goal.loads(plan.points) <= goal.bounds))


class _NewFace(Exception):
    """A better plan has a point on a further end or constraint. The loss has a kink there, which BFGS cannot pass."""


class _Descent:
    """Over the free factors of points that keep to their faces. The unknowns are steps, in units of the local scale."""

    def __init__(self, goal: Goal, plan: Plan, softness: float) -> None:
        self.goal = goal
        self.start = self.best = plan
        self.softness = softness
        self.jets = goal.frame.jets(plan.points, curved=False)
        self.least = np.inf

    def run(self) -> bool:
        """Whether it stopped because a point came to another face."""
        x, costs = np.zeros(self.jets.free.sum()), self.goal.limits.costs
        if not x.size:
            return False
        method: dict[str, Any] = {"method": "BFGS", "options": {"gtol": 1e-9, "maxiter": MAX_ITERATIONS}}
        if self.goal.budget is not None and costs is not None and self.goal.frame.axes.keys() & costs.factors:
            method = {
                "method": "SLSQP",
                "options": {"ftol": 1e-12, "maxiter": MAX_ITERATIONS},
                "constraints": {"type": "ineq", "fun": self._unspent, "jac": self._unspent_slope},
            }
        try:
            minimize(self._loss, x, jac=True, **method)
        except _NewFace:
            return True
        return False

    def _points(self, x: np.ndarray) -> np.ndarray:
        steps = np.zeros(self.jets.scale.shape)
        steps[self.jets.free] = np.nan_to_num(x)
        return self.goal.frame.moved(self.start.points, steps * self.jets.scale)

    def _loss(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        frame, start, plan = self.goal.frame, self.start, self.start._replace(points=self._points(x))
        jets = frame.jets(plan.points, curved=False, charted_at=start.points)
        if not np.isfinite(jets.G).all():
            return np.inf, np.zeros(x.size)
        standing = self.goal.criterion.at(jets.G, plan.counts, self.softness)
        loss = -standing.softened(self.softness)
        if loss <= self.least + tolerances.NEWTON / 100 and not standing.singular and _obeys(self.goal, plan):
            self.best, self.least = plan, loss
            if x.any() and np.sum(frame.room(plan.points) == 0) > np.sum(frame.room(start.points) == 0):
                raise _NewFace
        Z = standing.witness
        slope = 2 * plan.counts[:, None] * np.einsum("nq,naq->na", jets.G @ Z, jets.slope @ Z)
        return loss, -(slope * self.jets.scale / jets.scale)[self.jets.free]

    def _spent(self, x: np.ndarray) -> np.ndarray:
        """At each point, as a share of the budget."""
        return self.start.counts * self.goal.loads(self._points(x))[:, 0]

    def _unspent(self, x: np.ndarray) -> float:
        return float(1 - UNSPENT - self._spent(x).sum())

    def _unspent_slope(self, x: np.ndarray) -> np.ndarray:
        """One difference for each factor serves all points."""
        owner, factor = np.nonzero(self.jets.free)
        slope = np.zeros(x.size)
        for own in (factor == index for index in np.unique(factor)):
            slope[own] = (self._spent(x - NUDGE * own) - self._spent(x + NUDGE * own))[owner[own]] / (2 * NUDGE)
        return slope
