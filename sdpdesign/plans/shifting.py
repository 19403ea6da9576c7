"""Moves a plan's points off the grid, to where they do most. The counts stay."""

from typing import Any

import numpy as np
import scipy

from sdpdesign import tolerances
from sdpdesign.frame.climbing import off_faces
from sdpdesign.plans.criterion import Criterion
from sdpdesign.plans.goal import Goal, Plan

MEETING = 1e-3  # points whose whitened regressors come this near have become one
MAX_FACES = 20  # times that a plan's points may come to, or leave, an end or a constraint
MAX_SETTINGS = 500
SOFTNESS = (1e-2, 1e-3, 1e-5)  # in turn, for a criterion with kinks
ROUGH = (25, 1e-6)  # evaluations for each softness, and the gain of a step that ends them
THOROUGH = (150, 1e-15)
UNSPENT = 1e-6  # of a budget that the points' places decide: room to print them in seven digits
NUDGE = 1e-6  # of the local scale, for the slope of the cost
HOPELESS = 1e3  # the loss where the model has no value
WORK = 4e6  # in the units of `tabu`
EVALUATION_WORK = 1_200  # on a box; constraints take three times as much
NUMBER_WORK = 0.15  # of a regressor's slope in one factor at one point


class Shifter:
    """It counts its work, so that trials can stop when that is `spent`."""

    def __init__(self, goal: Goal) -> None:
        self.goal = goal
        self.work = 0.0

    @property
    def spent(self) -> bool:
        return self.work > WORK

    def shifted(self, plan: Plan, effort: tuple[int, float] = THOROUGH) -> Plan:
        """Points that meet become one. A singular plan stays, since most moves would lose it the target."""
        goal, frame = self.goal, self.goal.frame
        if not frame.axes or not 0 < len(plan.counts) <= MAX_SETTINGS:
            return plan
        if goal.criterion.at(frame.basis(plan.points), plan.counts).singular:
            return plan
        criterion = goal.criterion
        for softness in SOFTNESS[: 1 if effort == ROUGH else None] if criterion.kinked else (0.0,):
            criterion = goal.watching(criterion, plan)
            plan = self._over_faces(_Descent(goal, criterion, plan, softness), *effort)
        G, cells = frame.basis(plan.points), np.sign(goal.loads(plan.points))
        alike = (scipy.spatial.distance.cdist(G, G) < MEETING) & (scipy.spatial.distance.cdist(cells, cells) == 0)
        kept, groups = np.unique(np.argmax(alike, axis=1), return_inverse=True)
        merged = Plan(plan.points[kept], np.bincount(groups, plan.counts))
        return merged if goal.allows(merged) else plan

    def _over_faces(self, descent: "_Descent", evaluations: int, gain: float) -> Plan:
        frame = self.goal.frame
        each = EVALUATION_WORK * (1 if frame.feasible is None else 3)
        each += NUMBER_WORK * len(descent.best.counts) * len(frame.axes) * frame.G.shape[1]
        evaluations = min(evaluations, int(WORK / 4 / each))
        for _ in range(MAX_FACES):
            at_new_face = descent.run(evaluations - descent.evaluations, gain)
            if descent.evaluations >= evaluations or not (at_new_face or descent.leave_faces()):
                break
        self.work += each * (descent.evaluations + 2)
        return descent.best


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
    """Over the free factors of points that keep to their faces. The unknowns are steps, in a `unit` each."""

    def __init__(self, goal: Goal, criterion: Criterion, plan: Plan, softness: float) -> None:
        self.goal = goal
        self.criterion = criterion
        self.start = self.best = plan
        self.softness = softness
        self.least = np.inf
        self.evaluations = 0

    def run(self, evaluations: int, gain: float) -> bool:
        """From the best plan so far. Whether it stopped because a point came to another face."""
        self.start = self.best
        jets, counts = self.goal.frame.jets(self.start.points, curved=False), self.start.counts
        self.free = jets.free
        self.unit = jets.scale * np.sqrt(counts.mean() / counts)[:, None]  # the curvature grows with the count
        x, costs = np.zeros(self.free.sum()), self.goal.limits.costs
        if not x.size:
            return False
        options = {"gtol": 1e-9, "ftol": gain, "maxfun": evaluations, "maxcor": 30}
        method: dict[str, Any] = {"method": "L-BFGS-B", "options": options}
        if self.goal.budget is not None and costs is not None and self.goal.frame.axes.keys() & costs.factors:
            self.unit *= np.sqrt(len(counts)) / tolerances.GRID_STEP  # SLSQP starts as if the curvature were 1
            method = {
                "method": "SLSQP",
                "options": {"ftol": max(gain, 1e-12), "maxiter": evaluations // 2 + 1},
                "constraints": {"type": "ineq", "fun": self._unspent, "jac": self._unspent_slope},
            }
        try:
            scipy.optimize.minimize(self._loss, x, jac=True, **method)
        except _NewFace:
            return True
        return False

    def leave_faces(self) -> bool:
        """Whether it helped to step points off their ends and constraints."""
        frame, plan = self.goal.frame, self.best
        G = frame.basis(plan.points)
        standing = self.criterion.at(G, plan.counts, self.softness)
        Z: Any = standing.witness
        freed = plan._replace(points=off_faces(frame, plan.points, standing.slopes(G), Z, [MEETING])[0])
        freed = _within_shares(self.goal, plan, freed)
        reached = self.criterion.at(frame.basis(freed.points), plan.counts).softened(self.softness)
        if reached > standing.softened(self.softness) + tolerances.RANK and _obeys(self.goal, freed):
            self.best = freed
        return self.best is freed

    def _points(self, x: np.ndarray) -> np.ndarray:
        steps = np.zeros(self.unit.shape)
        steps[self.free] = np.nan_to_num(x)
        return self.goal.frame.moved(self.start.points, steps * self.unit)

    def _loss(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        frame, start, plan = self.goal.frame, self.start, self.start._replace(points=self._points(x))
        jets = frame.jets(plan.points, curved=False, charted_at=start.points)
        self.evaluations += 1
        if not (np.isfinite(jets.G).all() and np.isfinite(jets.slope).all()):
            return HOPELESS, np.zeros(x.size)
        standing = self.criterion.at(jets.G, plan.counts, self.softness)
        loss = -standing.softened(self.softness)
        if loss <= self.least + tolerances.NEWTON / 100 and not standing.singular and _obeys(self.goal, plan):
            self.best, self.least = plan, loss
            if x.any() and np.sum(frame.room(plan.points) == 0) > np.sum(frame.room(start.points) == 0):
                raise _NewFace
        Z = standing.witness
        slope = 2 * plan.counts[:, None] * np.einsum("nq,naq->na", jets.G @ Z, jets.slope @ Z)
        return loss, -(slope * self.unit / jets.scale)[self.free]

    def _spent(self, x: np.ndarray) -> np.ndarray:
        """At each point, as a share of the budget."""
        return self.start.counts * self.goal.loads(self._points(x))[:, 0]

    def _unspent(self, x: np.ndarray) -> float:
        return float(1 - UNSPENT - self._spent(x).sum())

    def _unspent_slope(self, x: np.ndarray) -> np.ndarray:
        """One difference for each factor serves all points."""
        owner, factor = np.nonzero(self.free)
        slope = np.zeros(x.size)
        for own in (factor == index for index in np.unique(factor)):
            slope[own] = (self._spent(x - NUDGE * own) - self._spent(x + NUDGE * own))[owner[own]] / (2 * NUDGE)
        return slope
