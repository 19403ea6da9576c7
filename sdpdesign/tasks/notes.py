"""The sentences in an assessment's `notes`. A function named on_… yields only those that apply."""

from collections.abc import Iterable, Iterator

import numpy as np
from flint import arb

from sdpdesign import tolerances
from sdpdesign.checker.evaluation import Limits
from sdpdesign.checker.statement import limit_taken
from sdpdesign.errors import counted
from sdpdesign.frame import diagnosis
from sdpdesign.frame.frame import Frame
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.runs import limits
from sdpdesign.problem.space import Space

LISTED_LIMITS = 3
BESIDE = 2 * tolerances.BESIDE_JUMP  # relative: how far from an edge the solver's point beside it lies, at most


def unproved_bound(lower: float) -> str:
    return f"A numerical search alone puts the efficiency at {lower:.9g} or more."


def unproved_value() -> str:
    return "The value is the highest that a numerical search found. The largest variance may be higher still."


def searched() -> str:
    return (
        "The space is too large to list, so it was searched, a factor at a time. A better point may have been "
        "missed, and the efficiency may then be lower than stated."
    )


def grid_only(space: Space) -> str:
    return f"This holds among designs on the grid only: {space}. One off the grid may be better."


def no_better_plan(runs: int, proved_best: bool) -> str:
    if proved_best:
        return f"No better plan of {counted(runs, 'run')} exists: the loss comes from whole runs alone."
    return f"No better plan of {counted(runs, 'run')} was found: the loss may come from whole runs alone."


def not_estimable(points: int, targets: int) -> str:
    cause = "Rounding the points of a singular design does that."
    if points < targets:
        cause = f"It has {counted(points, 'point')} for {targets} parameters."
    return (
        "As typed, this design cannot estimate its target: its information matrix is singular, and the target "
        f"lies outside its range. {cause} The repaired design below can."
    )


def searched_worst(solved: int, scenarios: int) -> str:
    return (
        f"The worst case is numerical: a search solved {solved:,} of the {scenarios:,} scenarios alone. "
        f"It is proved for up to {tolerances.MAX_PROVED_WORST} scenarios whose own optima are."
    )


def no_worst() -> str:
    return "There is no worst case to report, since the optimum of a scenario alone was not found."


def on_edges(problem: Problem, points: np.ndarray) -> Iterator[str]:
    """For the optimum, where one of its points lies as near to the edge of a share as it can without crossing."""
    for share in problem.limits.shares:
        for index, interval in problem.space.intervals.items():
            lo, hi = interval.ends
            for point in points:
                edge = point.copy()
                edge[index] = 0 if abs(point[index]) <= BESIDE * min(1, hi - lo) else float(f"{point[index]:.11g}")
                beside = abs(edge[index] - point[index]) <= BESIDE * (abs(edge[index]) or 1)
                if beside and len(set(share.holds(np.array([point, edge])))) > 1:
                    yield (
                        f"The optimum is only approached, at the edge of {share.where}: a point all but at "
                        f"{problem.space.factors[index]} = {edge[index]:.11g} counts for the other side. The bounds "
                        "are for that point. To keep runs clear of the edge, widen the condition, or list levels."
                    )
                    break


def on_fewer_runs(limits: limits.Limits, total: float) -> Iterator[str]:
    if limits.budget is None and limits.runs is not None and total < limits.runs * (1 - tolerances.VERDICT):
        yield (
            f"With at most {counted(limits.max_repeats or 0, 'run')} at a setting, these weights allow only "
            f"{total:.6g} of the {limits.runs:,} runs. The design is judged with so many."
        )


def on_completion(weight: float) -> Iterator[str]:
    if weight:
        yield (
            "The design is singular, and estimates its target only up to the rounding of its points. The bounds "
            f"are for it plus a weight of {weight:g} on completing points."
        )


def on_weight_sum(total: float) -> Iterator[str]:
    if abs(total - 1) > tolerances.SAME_NUMBER:
        yield f"The weights summed to {total:.15g}, and were normalised."


def on_value(value: arb) -> Iterator[str]:
    if value.is_finite() and value != 0 and not 1e-300 < abs(value) < 1e300:
        yield f"The value, {value.str(12, radius=False)}, is outside the range of doubles."


def on_infinity(space: Space, far: np.ndarray) -> Iterator[str]:
    if len(far):
        yield (
            "The optimum is only approached as a point goes to infinity. "
            f"{space.show(far[-1])} stands for it, and the bounds are for that finite point."
        )


def on_jumps(space: Space, jumps: Iterable[tuple[int, float]]) -> Iterator[str]:
    for axis, t in jumps:
        yield (
            f"The regressors jump at {space.factors[axis]} = {t:.15g}, where they mean their limit from above. "
            "Keep each point on its own side of that."
        )


def on_limits(space: Space, limits: Limits) -> Iterator[str]:
    for point, way in list(limits.items())[:LISTED_LIMITS]:
        sentence = limit_taken(space.factors, point, way, space.labels)
        yield f"{sentence[0].upper()}{sentence[1:]}."
    if len(limits) > LISTED_LIMITS:
        yield f"The same goes for {counted(len(limits) - LISTED_LIMITS, 'more point')}."


def on_lone_sum(problem: Problem) -> Iterator[str]:
    if diagnosis.is_lone_sum(problem):
        yield (
            f"The model has one regressor, the sum {problem.model.terms[0]}, and so one parameter. "
            "For a parameter in each term, separate the terms with commas, and add 1 for an intercept."
        )


def on_formula(problem: Problem) -> tuple[str, ...]:
    return () if problem.model.expansion is None else problem.model.expansion.notes


def on_rounded_table(problem: Problem, frame: Frame) -> Iterator[str]:
    if labels := diagnosis.dependent_but_for_rounding(problem, frame):
        what = "The regressors of" if "mean" in problem.model.keys else "The regressors"
        yield (
            f"{what} {', '.join(labels[:-1])} and {labels[-1]} are linearly dependent up to the rounding of the "
            "table's columns, so this result rests on that rounding and says little about the experiment. "
            "Drop one of them: for proportions that sum to 1, the intercept."
        )


def on_rows_cut(problem: Problem) -> Iterator[str]:
    if rows := diagnosis.rows_cut_by_rounding(problem):
        yield (
            f"Left out of the table for missing the constraints by rounding alone: {counted(len(rows), 'row')}, from "
            f"row {rows[0]} on. Write such rows exactly, as 1/3 or as 0.333, 0.333, 0.334."
        )


def on_units(problem: Problem, frame: Frame) -> Iterator[str]:
    if name := diagnosis.dominant_parameter(problem, frame):
        yield (
            f"The units of {name} decide this criterion: its variance is so much larger than the others' that they "
            "hardly count. To weigh the parameters alike, use --standardized (standardized = true), or criterion D."
        )
