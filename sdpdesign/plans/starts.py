"""Plans for a walk to start from. They may be a few runs off, or break a limit: the walk puts that right."""

import numpy as np

from sdpdesign.plans.goal import LEEWAY, Goal, Plan
from sdpdesign.plans.pool import Pool
from sdpdesign.plans.rounding import efficient_rounding
from sdpdesign.problem.runs.shares import cells_of

FEW_RUNS = 5  # for each parameter. With more, a good plan lies near the approximate optimum.
KICK = 12  # the most runs that are moved at random
MAX_NODES = 10_000  # of the integer program for the shares


def rounded(pool: Pool) -> Plan | None:
    """The approximate optimum, rounded within each cell of the shares. None if no whole counts meet the limits."""
    goal = pool.goal
    if not goal.sides:
        return Plan(goal.ideal.points, np.array(efficient_rounding(goal.ideal.counts, goal.size), dtype=float))
    ideal = np.bincount(pool.indices(goal.ideal.points), goal.ideal.counts, pool.listed)
    points = pool.points[: pool.listed]
    patterns, cell = cells_of(goal.limits.shares, points)
    cells = [np.flatnonzero(cell == index) for index in range(len(patterns))]
    totals = _cell_totals(goal, patterns, [ideal[rows].sum() for rows in cells], [goal.costs(points[x]) for x in cells])
    if totals is None:
        return None
    counts = np.zeros(pool.listed)
    for rows, total in zip(cells, totals, strict=True):
        if total:
            weights = ideal[rows] if ideal[rows].any() else 1.0 * (np.arange(len(rows)) < total)
            counts[rows] = efficient_rounding(weights, total)
    return Plan(points, counts).keeping(counts > 0)


def _cell_totals(goal: Goal, patterns: np.ndarray, ideal: list[float], costs: list[np.ndarray]) -> list[int] | None:
    """Whole runs for each cell, as near to the ideal as the limits allow. The unknowns are offsets from its floor."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    count, floor = len(ideal), np.floor(ideal)
    rows: list[tuple[np.ndarray, float, float]]  # with the least and the most of each
    rows = [(np.ones(count), goal.most_runs if goal.budget is None else 1, goal.most_runs)]
    rows += [(side.sign * (patterns[:, side.share] - side.bound), -np.inf, 0) for side in goal.sides]
    if goal.budget is not None:
        cheapest = np.array([x.min() for x in costs])
        rows.append((cheapest / cheapest.min(), -np.inf, goal.budget / cheapest.min()))
    A, lo, hi = map(np.array, zip(*rows, strict=True))
    rounding = LEEWAY * (np.abs(A) @ floor)
    identity, fraction = np.eye(count), ideal - floor
    constraints = [
        LinearConstraint(np.hstack([A, 0 * A]), lo - A @ floor, hi - A @ floor + rounding),
        LinearConstraint(np.block([[identity, identity], [-identity, identity]]), np.append(fraction, -fraction)),
    ]
    room = np.array([len(x) * float(goal.cap) for x in costs]) - floor
    solution = milp(
        np.repeat([0, 1], count),
        constraints=constraints,
        integrality=np.repeat([1, 0], count),
        bounds=Bounds(np.append(-floor, 0 * floor), np.append(room, np.full(count, np.inf))),
        options={"node_limit": MAX_NODES},
    )
    return None if solution.x is None else [round(x) for x in floor + solution.x[:count]]


def at_random(pool: Pool, common: np.ndarray, random: np.random.Generator) -> Plan:
    """With few runs, any points. With many, the approximate optimum with each count rounded up or down."""
    goal, ideal = pool.goal, pool.goal.ideal
    if goal.size > FEW_RUNS * goal.criterion.objective.size:
        order = random.permutation(len(ideal.counts))
        ends = np.floor(np.cumsum(ideal.counts[order]) + random.random())
        plan = Plan(ideal.points[order], np.diff(ends, prepend=0))
        return kicked(pool, plan.keeping(plan.counts > 0), common, random)
    return _drawn(pool, goal.size, common, random)


def kicked(pool: Pool, plan: Plan, common: np.ndarray, random: np.random.Generator) -> Plan:
    """The plan with a few of its runs moved to random points."""
    counts = plan.counts.copy()
    moved = min(int(random.integers(2, 1 + np.clip(counts.sum() // 3, 2, KICK))), int(counts.sum()))
    for _ in range(moved):
        counts[random.choice(np.flatnonzero(counts))] -= 1
    new = _drawn(pool, moved, common, random)
    return Plan(np.vstack([plan.points, new.points]), np.append(counts, new.counts))


def _drawn(pool: Pool, runs: int, common: np.ndarray, random: np.random.Generator) -> Plan:
    """Under a budget, a point's chance falls with its cost."""
    chances = np.ones(len(common)) if pool.goal.budget is None else 1 / pool.loads[common, 0]
    return pool.plan(random.choice(common, runs, p=chances / chances.sum()), np.ones(runs))
