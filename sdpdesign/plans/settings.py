"""Makes a plan easy to carry out: few distinct settings, in short decimals."""

from collections.abc import Iterator

import numpy as np
import scipy

from sdpdesign import tolerances
from sdpdesign.conic.estimability import estimable
from sdpdesign.conic.polish import Iterate
from sdpdesign.conic.support import snapped
from sdpdesign.conic.writing import in_short_decimals
from sdpdesign.frame.frame import Frame
from sdpdesign.plans.goal import Goal, Plan
from sdpdesign.plans.shifting import MEETING, ROUGH, Shifter
from sdpdesign.problem.constrained.decimals import SURE_DIGITS, in_decimals
from sdpdesign.problem.design import LEAST_DIGITS

TWINS = 0.05  # nearer than this, two points are not worth telling apart in an experiment
PROMISING = 1e-3  # a loss that a thorough move of the points may make up for, after a rough one
ROUNDING_SHARE = 1e-4  # of what whole runs lose anyway, which short decimals may add to it
TRIALS = 3  # of each kind, in the search for a plan with one setting fewer
MAX_SETTINGS = 40  # past that, each trial costs more than it gives


def settled(shifter: Shifter, plan: Plan) -> Plan:
    """It loses no efficiency beyond rounding, or a millionth to be rid of twins."""
    goal = shifter.goal
    efficiency = goal.efficiency(plan)
    while efficiency > 0 and goal.criterion.least_runs < len(plan.counts) <= MAX_SETTINGS:
        trials = (_restored(shifter, start, efficiency * (1 - loss)) for start, loss in _with_one_fewer(goal, plan))
        if (fewer := next(filter(None, trials), None)) is None:
            break
        plan = fewer
    return _in_decimals(goal, plan) if goal.frame.axes else plan


def _restored(shifter: Shifter, plan: Plan, needed: float) -> Plan | None:
    """The plan with its points moved, if that gives it the efficiency that is needed."""
    goal = shifter.goal
    if goal.frame.axes and not shifter.spent:
        plan = shifter.shifted(plan, ROUGH)
        if goal.efficiency(plan) > needed * (1 - PROMISING):
            plan = shifter.shifted(plan)
    return plan if goal.efficiency(plan) >= needed else None


def best_of(goal: Goal, plans: list[Plan]) -> Plan:
    """Of those that are best but for rounding, the first with the fewest settings."""
    values = np.array([goal.efficiency(plan) for plan in plans])
    best = [plan for plan, value in zip(plans, values, strict=True) if value >= values.max() * (1 - tolerances.NOISE)]
    return min(best, key=lambda plan: len(plan.counts))


def _in_decimals(goal: Goal, plan: Plan) -> Plan:
    search, efficiency = goal.optimum.search, goal.efficiency(plan)
    for within in (MEETING, tolerances.DUST, tolerances.RANK):
        short = plan._replace(points=snapped(goal.frame, plan.points, within))
        if goal.efficiency(short) >= efficiency * (1 - tolerances.NEWTON):
            plan = short
            break
    loss = np.clip((1 - efficiency) * ROUNDING_SHARE, tolerances.WITNESS_MARGIN, tolerances.LEAST_VERDICT)
    for digits in range(LEAST_DIGITS.points, SURE_DIGITS):
        short = plan._replace(points=_rounded(goal.frame, plan.points, digits))
        written = np.isfinite(short.points).all()
        if written and goal.efficiency(short) >= efficiency * (1 - loss) and estimable(search, short.points):
            return short
    short = plan._replace(points=in_short_decimals(search, Iterate(*plan, search.Z)).points)
    return short if goal.allows(short) else plan


def _rounded(frame: Frame, points: np.ndarray, digits: int) -> np.ndarray:
    """An end or a kink stays. A row is NaN if no such decimals meet the constraints."""
    if frame.feasible is not None:
        roundings = (in_decimals(frame.feasible, point, digits) for point in points)
        return np.array([np.full(points.shape[1], np.nan) if point is None else point for point in roundings])
    x, rounded = points[:, frame.moving], points.copy()
    short = np.reshape([float(f"{value:.{digits}g}") for value in x.ravel().tolist()], x.shape)
    rounded[:, frame.moving] = np.where(np.abs(short - x) < frame.room(points), short, x)
    return rounded


def _with_one_fewer(goal: Goal, plan: Plan) -> Iterator[tuple[Plan, float]]:
    """Starts, each with the loss that it may come to: two near settings as one, and then a light one shared out."""
    G, counts = goal.frame.basis(plan.points), plan.counts
    distances = np.minimum(
        scipy.spatial.distance.cdist(G, G), scipy.spatial.distance.cdist(G, -G)
    )  # g and −g carry the same information
    pairs = np.transpose(np.triu_indices(len(G), 1))
    for pair in pairs[np.argsort(distances[tuple(pairs.T)], kind="stable")[:TRIALS]]:
        heavy, light = sorted(pair, key=lambda i: -counts[i])
        moved = counts.copy()
        moved[heavy] += moved[light]
        twins = bool(goal.frame.axes) and distances[heavy, light] < TWINS
        loss = tolerances.VERDICT if twins else tolerances.NOISE
        yield Plan(plan.points, moved).keeping(np.arange(len(G)) != light), loss
    for light in np.argsort(counts, kind="stable")[:TRIALS]:
        rest = plan.keeping(np.arange(len(G)) != light)
        yield rest._replace(counts=_evened_out(rest.counts, int(counts[light]))), tolerances.NOISE


def _evened_out(counts: np.ndarray, runs: int) -> np.ndarray:
    """The counts with so many further runs, shared equally, and those left over where there are fewest."""
    each, left_over = divmod(runs, len(counts))
    counts = counts + each
    counts[np.argsort(counts, kind="stable")[:left_over]] += 1
    return counts
