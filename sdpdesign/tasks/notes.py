"""The sentences in an assessment's `notes`. A function named on_… yields only those that apply."""

from collections.abc import Iterable, Iterator

import numpy as np
from flint import arb

from sdpdesign import tolerances
from sdpdesign.checker.evaluation import Limits
from sdpdesign.checker.statement import limit_taken
from sdpdesign.errors import counted
from sdpdesign.problem.space import Space

LISTED_LIMITS = 3


def unproved_bound(lower: float) -> str:
    return f"A numerical search alone puts the efficiency at {lower:.9g} or more."


def grid_only(space: Space) -> str:
    return f"This holds among designs on the grid only: {space}. One off the grid may be better."


def no_better_plan(runs: int) -> str:
    return f"No better plan of {counted(runs, 'run')} was found: the loss may come from whole runs alone."


def not_estimable(points: int, targets: int) -> str:
    cause = "Rounding the points of a singular design does that."
    if points < targets:
        cause = f"It has {counted(points, 'point')} for {targets} parameters."
    return (
        "As typed, this design cannot estimate its target: its information matrix is singular, and the target "
        f"lies outside its range. {cause} The repaired design below can."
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
    for point, side in list(limits.items())[:LISTED_LIMITS]:
        sentence = limit_taken(space.factors, point, side)
        yield f"{sentence[0].upper()}{sentence[1:]}."
    if len(limits) > LISTED_LIMITS:
        yield f"The same goes for {counted(len(limits) - LISTED_LIMITS, 'more point')}."
