"""Where the condition of a share changes along a continuous factor. The grid gets a wall on each side of that."""

import numpy as np

from sdpdesign import tolerances
from sdpdesign.checker.formulas.grammar import number
from sdpdesign.checker.formulas.steps import Graph
from sdpdesign.frame.kinks import kinks_along
from sdpdesign.problem.constrained.constraints import feasible_set
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.regressors import FormulaRegressors
from sdpdesign.problem.space import Space

MAX_MOVED = 200  # points on each wall that are brought into the constraints
TRIED_POINTS = 200  # settings of the other factors, at which an edge's two sides are compared


def edges_along(problem: Problem, points: np.ndarray, index: int) -> list[float]:
    """Each edge that a decimal can name, and a point beside it wherever the condition is not as on the edge."""
    interval = problem.space.intervals[index]
    tried = points[:: 1 + len(points) // TRIED_POINTS].copy()
    walls = []
    for share in problem.limits.shares:
        kinks = kinks_along(_absolute(share.slacks), problem.space, index)
        edges = {kink.at: kink.exact == number(repr(kink.at)) for kink in kinks} | dict.fromkeys(interval.named, True)
        for edge, named in edges.items():
            tried[:, index] = edge
            on_edge = share.holds(tried)
            for beside in _beside(edge, *interval.ends):
                tried[:, index] = beside
                if not named or np.any(share.holds(tried) != on_edge):
                    walls += [beside, edge] if named else [beside]
    return sorted(set(walls))


def onto_wall(space: Space, points: np.ndarray, index: int, wall: float) -> np.ndarray:
    """Points of the space with one factor at a wall. Where that breaks a constraint, the other factors give way."""
    points = np.unique(np.where(np.arange(points.shape[1]) == index, wall, points), axis=0)
    if (feasible := feasible_set(space)) is None:
        return points
    inside, limits, pinned = feasible.contains(points), feasible.limits, np.equal(feasible.moving, index)
    limits = limits._replace(lo=np.where(pinned, wall, limits.lo), hi=np.where(pinned, wall, limits.hi))
    outside = points[~inside]
    moved, arrived = feasible.nearest(outside[:: 1 + len(outside) // MAX_MOVED], limits)
    return np.vstack([points[inside], np.unique(moved[arrived], axis=0)])


def _absolute(slacks: FormulaRegressors) -> FormulaRegressors:
    """They have a kink at each zero."""
    graph = Graph(slacks.program.arity)
    outputs = slacks.program.run(range(graph.arity), graph.arithmetic())
    return FormulaRegressors(graph.program([graph.step("abs", output) for output in outputs]), slacks.symbols)


def _beside(edge: float, lo: float, hi: float) -> list[float]:
    reach = tolerances.BESIDE_JUMP * (abs(edge) or min(1, hi - lo))
    return [t for t in (float(f"{edge - reach:.15g}"), float(f"{edge + reach:.15g}")) if lo < t < hi]
