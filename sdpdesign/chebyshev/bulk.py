"""The E-candidates of a named family at many values at once, in NumPy's longest floats.

This is the quick way for a map, as doubles are for `frame.basis`. All is computed three times, twice with each step of
the formulas jittered. A value at which the outcomes differ, or anything else is in doubt, is left to the balls.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from sdpdesign import tolerances
from sdpdesign.chebyshev.candidates import Screening, e_screening
from sdpdesign.chebyshev.rational import chebyshev_theorem, named_family
from sdpdesign.chebyshev.remez import Alternation
from sdpdesign.checker.enclosures import exact
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.formulas.derivatives import derivative
from sdpdesign.checker.formulas.steps import Graph
from sdpdesign.checker.outcomes import Malformed, Undecided
from sdpdesign.checker.problems import spaces
from sdpdesign.checker.problems.problem import read_problem
from sdpdesign.checker.problems.scenarios import with_values
from sdpdesign.checker.worst_case.varying import of_constants, of_names
from sdpdesign.problem import formulas
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.space import Interval

PLAIN_KEYS = {"model", "b", "a", "s", "constants", "space", "criterion", "subset"}  # no others can rule a value out
MAX_PARAMETERS = 12  # with more, floats never give the digits
MAX_STEPS = 60  # a step may double a gap between the points, or halve it
NEAR = 1e-4  # a step of this share of the gaps is the last in doubles
LAST_STEPS = 2  # in the longest floats, where each squares that share
STRIDE = 0.45  # of the gap that two points may close from both sides
JITTER = 8  # units in the last place
JITTERED_RUNS = 2

Run = Callable[[Functions, Iterable[np.ndarray]], list[Any]]


class Outcome(NamedTuple):
    """Each field has a row for each value. `local` is F⁻¹K over ‖Kᵀc*‖, as in `candidates.e_weights`."""

    weights: np.ndarray
    ratio: np.ndarray
    local: np.ndarray
    signs: np.ndarray  # the numbers whose signs make a value admissible


@dataclass(frozen=True)
class Bulk:
    """`f` and `jets` take the factor and then the varied names. The others take the names alone."""

    f: Functions
    jets: Functions  # f, f′ and f″
    nonzero: Functions
    positive: Functions
    interval: Interval
    subset: list[int]

    @classmethod
    def of(cls, problem: Problem, box: dict[str, tuple[float, float]]) -> "Bulk | None":
        """None unless the problem is one for which `remez.from_neighbour` is safe, on one interval throughout."""
        family, m = named_family(problem), len(problem.model.parameters)
        if not (family and chebyshev_theorem(problem) and 1 < m <= MAX_PARAMETERS):
            return None
        if problem.criterion.name != "E" or not problem.settings.keys() <= PLAIN_KEYS:
            return None
        unknowns = [exact.unknown(*(formulas.exact(end, {}, name) for end in sorted(box[name]))) for name in box]
        try:
            read = read_problem(with_values(problem.written(), dict(zip(box, unknowns, strict=True))))
            interval, values = read.space.intervals[0], [*read.model.parameters.values()][len(family.h) :]
            nonzero, positive = _conditions(str(family.name), values[::2], values[1::2], interval)
        except (Malformed, Undecided):
            return None
        if exact.varies(interval.lo) or exact.varies(interval.hi):
            return None
        f = of_names(read.model.regressors, unknowns)
        subset = [column.index(1) for column in problem.criterion.columns]
        conditions = of_constants(nonzero, unknowns), of_constants(positive, unknowns)
        return cls(f, _with_derivatives(f), *conditions, problem.space.intervals[0], subset)

    def points(self, values: np.ndarray, start: np.ndarray) -> np.ndarray:
        """Near the Chebyshev points, a row for each row of `values`. NaN where the steps from `start` do not settle."""
        points, moving = np.broadcast_to(start, (len(values), start.shape[-1])).copy(), np.arange(len(values))
        for _ in range(MAX_STEPS):
            points[moving], shares = self._step(values[moving], points[moving], _run_in(np.float64))
            moving = moving[shares > NEAR]
            if not moving.size:
                break
        points[moving] = np.nan
        return points

    def screen(self, values: np.ndarray, points: np.ndarray, tol: float) -> Iterator[Screening | None]:
        """As `candidates.screen_e`, from `points`. None where the floats may not give all the digits of a map."""
        found, *others = self._outcomes(values, points)
        least = np.abs(found.weights).min(axis=1)
        sure = (least > tolerances.ZERO_WEIGHT) & self._admissible(found.signs)
        has_ratio = (found.weights.min(axis=1) > 0) & (len(self.subset) > 1)
        for other in others:
            sure &= _agree(found.signs, other.signs) & _agree(found.weights, other.weights)
            sure &= ~has_ratio | (_agree(found.ratio, other.ratio) & _agree(found.ratio - 1, other.ratio - 1))
        rows = zip(sure, has_ratio, found.weights.tolist(), found.ratio[:, 0].tolist(), found.local, strict=True)
        for is_sure, is_ratio, weights, ratio, local in rows:
            yield e_screening(weights, ratio if is_ratio else None, local.view, tol) if is_sure else None

    def margins(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The screenings' margins alone. NaN where the floats may not give even the sign."""
        outcomes = self._outcomes(values, points)
        margin, *others = (np.where(x.weights.min(axis=1) > 0, x.ratio[:, 0] - 1, -1.0) for x in outcomes)
        sure = self._admissible(outcomes[0].signs)
        for other, outcome in zip(others, outcomes[1:], strict=True):
            sure &= _agree(outcomes[0].signs, outcome.signs)
            sure &= _agree(outcomes[0].weights, outcome.weights, tolerances.CELL_STEP)
            sure &= _agree(margin[:, None], other[:, None], tolerances.CELL_STEP)
        return np.where(sure, margin, np.nan)

    def as_start(self, points: Sequence[float], like: Alternation) -> Alternation:
        """For `remez.from_neighbour`, which reads the points and the precision only."""
        ends = self._exact_ends
        exactly = [ends[x] if x in ends else arb(x) for x in points]
        return Alternation(exactly, [x not in ends for x in points], like.inverse, like.precision)

    @cached_property
    def _exact_ends(self) -> dict[float, Any]:
        """For each end in doubles, the end itself. An infinite one stays a float."""
        pairs = zip(self.interval.ends, (self.interval.lo, self.interval.hi), strict=True)
        return {x: x if end is None else end for x, end in pairs}

    def _admissible(self, signs: np.ndarray) -> np.ndarray:
        return np.asarray((signs != 0).all(axis=1) & (signs[:, len(self.nonzero) :] > 0).all(axis=1))

    def _ends(self, dtype: Any) -> list[Any]:
        return [dtype(end) if isinstance(end, float) else _float(dtype, end) for end in self._exact_ends.values()]

    @np.errstate(all="ignore")
    def _step(self, values: np.ndarray, points: np.ndarray, run: Run) -> tuple[np.ndarray, np.ndarray]:
        """Each point goes up its own peak: by Newton's step, but no further than its gaps and the ends allow.

        With the new points comes each row's longest step, as a share of the gaps. It is 0 only where all are peaks.
        """
        m = points.shape[1]
        sign = (-1) ** np.arange(1, m + 1)
        F, slopes, curvatures = np.split(_stacked(run(self.jets, [points, *values.T[:, :, None]]), points), 3, axis=2)
        c = _solved(F, np.broadcast_to(sign[:, None], (len(F), m, 1)))
        slope, curvature = sign * (slopes @ c)[:, :, 0], sign * (curvatures @ c)[:, :, 0]
        step = np.where(curvature < 0, -slope / curvature, np.copysign(np.inf, slope))
        gaps = np.full((len(points), m + 1), np.inf, points.dtype)
        gaps[:, 1:-1] = np.diff(points)
        left, right = gaps[:, :-1], gaps[:, 1:]
        step = step.clip(-np.minimum(STRIDE * left, right), np.minimum(STRIDE * right, left))
        moved = np.where(np.isinf(points), points, (points + step).clip(*self._ends(points.dtype.type)))
        shares = np.where(np.isinf(points), 0, abs(moved - points) / np.minimum(left, right))
        usable = np.all(np.isinf(points) | np.isfinite(slope + curvature + np.minimum(left, right)), axis=1)
        return np.where(np.c_[usable], moved, np.nan), np.where(usable, shares.max(axis=1), np.nan)

    def _outcomes(self, values: np.ndarray, points: np.ndarray) -> list[Outcome]:
        """The plain one, and then the jittered ones. A value stands for its shortest decimal."""
        decimals = np.array([[*map(repr, row)] for row in values.tolist()]).astype(np.longdouble)
        longest, plain = points.astype(np.longdouble), _run_in(np.longdouble)
        for end, exactly in zip(self.interval.ends, self._ends(np.longdouble), strict=True):
            longest[points == end] = exactly
        for _ in range(LAST_STEPS):
            longest = self._step(decimals, longest, plain)[0]
        jittered = _run_in(np.longdouble, np.random.default_rng(0))
        return [self._outcome(decimals, longest, run) for run in (plain, *[jittered] * JITTERED_RUNS)]

    @np.errstate(all="ignore")
    def _outcome(self, values: np.ndarray, points: np.ndarray, run: Run) -> Outcome:
        """One more step, so that rounding shows in the points too. Then equation (2.9) and Lemma 2.2's ratio."""
        points, shares = self._step(values, points, run)
        points[~(shares < tolerances.REMEZ_STEP)] = np.nan
        n, m = points.shape
        sign = (-1) ** np.arange(1, m + 1)
        F = _stacked(run(self.f, [points, *values.T[:, :, None]]), points)
        local = _solved(F, np.broadcast_to(np.eye(m), (n, m, m))).mT[:, :, self.subset]
        k = local.mT @ sign[:, None]
        size = np.sqrt(k.mT @ k)
        local, k = local / size, k / size
        weights = sign * (local @ k)[:, :, 0]
        others = (local.mT @ (local / weights[:, :, None]) - k @ k.mT).astype(float)
        finite = np.isfinite(others).all(axis=(1, 2))
        ratio = np.full((n, 1), np.nan)
        ratio[finite] = 1 / np.linalg.eigvalsh(others[finite])[:, -1:]
        signs = _stacked([*run(self.nonzero, values.T), *run(self.positive, values.T)], values[:, 0])
        return Outcome(weights.astype(float), ratio, local.astype(float), signs)


def _conditions(
    name: str, a: Sequence[Any], b: Sequence[Any], interval: spaces.Interval
) -> tuple[list[exact.Constant], list[exact.Constant]]:
    """Numbers that are not zero, and numbers that are positive, only if a value is admissible and the theorem holds."""
    minus, times = exact.ARITHMETIC["-"], exact.ARITHMETIC["*"]
    nonzero = [*a, *itertools.starmap(minus, itertools.combinations(b, 2))]
    if name == "logistic":
        return nonzero, []
    if name == "exponential":  # the terms must decay towards an infinite end
        sides = [side for side, end in ((exact.ONE, interval.lo), (-exact.ONE, interval.hi)) if end is None]
        return [*nonzero, *b], [times(side, x) for side in sides for x in b]
    below = [exact.ONE if interval.lo is None else minus(interval.lo, x) for x in b]
    above = [exact.ONE if interval.hi is None or name == "logarithmic" else minus(interval.hi, x) for x in b]
    side = -exact.ONE if interval.lo is None else exact.ONE
    return nonzero, [times(side, times(x, y)) for x, y in zip(below, above, strict=True)]


def _with_derivatives(f: Functions) -> Functions:
    graph = Graph(f.program.arity)
    values = f.program.run(range(graph.arity), graph.arithmetic())
    slopes = [derivative(graph, node, 0) for node in values]
    return Functions(graph.program([*values, *slopes, *(derivative(graph, node, 0) for node in slopes)]), f.symbols)


def _run_in(dtype: Any, random: np.random.Generator | None = None) -> Run:
    """Runs functions in floats of this type. With `random`, each input and each step is jittered."""
    number = partial(_float, dtype)
    operations = {**formulas.DOUBLES, "^": _power}

    def shaken(operation: Callable[..., Any], *operands: Any) -> Any:
        result = operation(*operands)
        if random is None or np.ndim(result) == 0:
            return result
        return result + result * (random.uniform(-JITTER, JITTER, result.shape) * float(np.finfo(dtype).eps))

    arithmetic = {name: partial(shaken, operation) for name, operation in operations.items()} | {"number": number}
    return lambda functions, inputs: functions.program.run(
        [*(shaken(np.positive, x) for x in inputs), *map(number, functions.symbols)], arithmetic
    )


def _float(dtype: Any, x: exact.Constant) -> Any:
    ball = exact.ball(x)
    return dtype(float(ball)) + dtype(float(ball - float(ball)))


def _power(x: Any, y: Any) -> Any:
    """The general power of long floats takes fifty times as long as a product."""
    return x * x if np.ndim(y) == 0 and y == 2 else np.power(x, y)


def _stacked(columns: Sequence[Any], like: np.ndarray) -> np.ndarray:
    stack = np.empty((*like.shape, len(columns)), like.dtype)
    for j, column in enumerate(columns):
        stack[..., j] = column
    return stack


def _solved(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """Each A⁻¹B, by elimination with pivoting, since LAPACK has no long floats. Not finite if A is singular."""
    both, each, m = np.concatenate([A, B], axis=2, dtype=A.dtype), np.arange(len(A)), A.shape[1]
    for j in range(m - 1):
        pivot = j + abs(both[:, j:, j]).argmax(axis=1)
        both[each, pivot], both[:, j] = both[:, j].copy(), both[each, pivot]
        both[:, j + 1 :, j + 1 :] -= (both[:, j + 1 :, j] / both[:, j, j, None])[:, :, None] * both[:, j, None, j + 1 :]
    X = both[:, :, m:]
    for j in reversed(range(m)):
        X[:, j] /= both[:, j, j, None]
        X[:, :j] -= both[:, :j, j, None] * X[:, j, None]
    return X


@np.errstate(all="ignore")
def _agree(x: np.ndarray, y: np.ndarray, share: float = tolerances.CELL_ROUNDING) -> np.ndarray:
    return np.asarray((abs(x - y) <= share * abs(x)).all(axis=1))
