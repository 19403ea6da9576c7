"""The regressors f(x) as the solvers see them: formulas that the checker has read, or a Python function."""

import itertools
import math
import operator
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from flint import arb, arb_series, fmpq

from sdpdesign.checker.enclosures import balls, exact
from sdpdesign.checker.enclosures.balls import Number, Unbounded
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.functions import Functions, Values, Way, receding
from sdpdesign.checker.formulas.grammar import number
from sdpdesign.errors import InputError, shown
from sdpdesign.problem import formulas

Affine = tuple[Exact, Exact]  # (p, q) for p + q·x

UNGUARDED = {
    **balls.ARITHMETIC,
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    "^": lambda x, y: x * x if y == 2 else balls.power(x, y),
}


@dataclass(frozen=True)
class FormulaRegressors(Functions):
    """The checker's own functions, with what a numerical search needs of them."""

    @classmethod
    def of(cls, functions: Functions) -> "FormulaRegressors":
        return cls(functions.program, functions.symbols)

    @property
    def plain(self) -> Functions:
        """Equal to what the checker reads from a certificate, so that work on one serves for the other."""
        return Functions(self.program, self.symbols)

    @cached_property
    def _symbols_in_doubles(self) -> list[np.float64]:
        return [np.float64(formulas.double(x)) for x in self.symbols]

    def doubles(self, points: np.ndarray, jittered: bool = False) -> np.ndarray:
        """A row per point, with NaN or infinity where doubles fail.

        `jittered` moves every intermediate result by a few units in its last place. The change in the outcome
        then estimates its rounding error, including any that a cancellation inside a formula has magnified.
        """
        arithmetic, inputs = formulas.DOUBLES, [*points.T, *self._symbols_in_doubles]
        if jittered:
            units = itertools.cycle([1 + k * math.ulp(1) for k in (1, -1, 2, -1.5, 3, -0.5, -2)])

            def shake(operation: Callable[..., Any], *operands: Any) -> Any:
                result = operation(*operands)
                return result if np.ndim(result) == 0 and result % 1 == 0 else result * next(units)

            arithmetic = {name: partial(shake, operation) for name, operation in arithmetic.items()}
            arithmetic["=="] = _equal_but_for_jitter
        F = np.empty((len(points), len(self)))
        with np.errstate(all="ignore"):
            inputs = [shake(np.positive, x) for x in inputs] if jittered else inputs
            for j, column in enumerate(self.program.run(inputs, arithmetic)):
                F[:, j] = column
        return F

    def switches(self, points: np.ndarray) -> np.ndarray:
        """In doubles, a column for each operand at whose zeros the formulas may be rough."""
        with np.errstate(all="ignore"):
            results = self.program.trace([*points.T, *self._symbols_in_doubles], formulas.DOUBLES)
            columns = {}
            for operation, operands in self.program.steps:
                first, last = results[operands[0]], results[operands[-1]]
                if operation == "max":
                    columns[operands] = first - last
                elif operation in ("/", "times_log"):
                    columns[operands[-1:]] = last
                elif operation in ("abs", "select", "log") or (operation == "^" and not _is_natural(last)):
                    columns[operands[:1]] = first
        varying = [column for column in columns.values() if np.ndim(column)]
        return np.column_stack(varying) if varying else np.empty((len(points), 0))

    @cached_property
    def decimal_roots(self) -> dict[float, fmpq]:
        """If the formulas can jump: the zeros of affine parts that are the shortest decimal of a double."""
        if not any(step.operation == "select" for step in self.program.steps):
            return {}
        factors = self.program.arity - len(self.symbols)
        roots = (-p / q for axis in range(factors) for p, q in self.affine_parts(axis) if q != 0)
        doubles = {formulas.double(root): root for root in roots}
        return {x: root for x, root in doubles.items() if math.isfinite(x) and root == number(repr(x))}

    def jets(self, points: Sequence[Number]) -> list[list[arb]]:
        """For one factor: f, f′ and f″/2, each flat with a row per point. For iterations only: it skips the guards
        that a proof needs, which take half the time, so an entry may be NaN."""
        symbols = self.inputs([])
        if float in map(type, points):  # an infinite end
            raise Unbounded
        try:
            with balls.series_length(3):
                rows = [
                    self.program.run([arb_series([exact.enclosed(t), 1], prec=3), *symbols], UNGUARDED) for t in points
                ]
                series = [x if type(x) is arb_series else arb_series([x], prec=3) for row in rows for x in row]
        except (ValueError, ZeroDivisionError):
            raise Unbounded from None
        if any(x.prec < 3 for x in series):
            raise Unbounded
        return [[x[k] for x in series] for k in range(3)]

    def affine_parts(self, axis: int) -> list[Affine]:
        """Each part of the formulas that is p + q·x in this factor alone: the model's own centres and scales."""
        return [part for part in self._affine_trace(axis) if part and all(map(_within_doubles, part))]

    def divides_by_zero(self) -> bool:
        """Whether it does so at every point."""
        parts = self._affine_trace(0)
        return any(operation == "/" and parts[operands[1]] == (0, 0) for operation, operands in self.program.steps)

    def _affine_trace(self, axis: int) -> list[Affine | None]:
        factors = self.program.arity - len(self.symbols)
        inputs = [(fmpq(0), fmpq(1)) if i == axis else None for i in range(factors)]
        return self.program.trace([*inputs, *((value, fmpq(0)) for value in self.symbols)], _AFFINE)

    def bounded_on(self, point: Sequence[exact.Constant]) -> bool:
        """Whether the regressors are seen to be bounded where a factor is a ball."""
        try:
            return bool(list(self.ranges(point)))
        except Unbounded:
            return False

    def bounded_towards(self, side: int) -> bool:
        """Whether one-factor regressors are seen to stay bounded as t → side·∞."""
        try:
            return bool(self.limit([receding(fmpq(side))]))
        except Unbounded:
            return False


def _equal_but_for_jitter(x: Any, y: Any) -> Any:
    return (np.abs(x - y) <= 16 * math.ulp(1) * np.abs(y)).astype(float)


def _is_natural(exponent: Any) -> bool:
    return np.ndim(exponent) == 0 and exponent >= 0 and exponent % 1 == 0


def _affine(operation: str, *operands: Affine | None) -> Affine | None:
    parts = [operand for operand in operands if operand is not None]
    if len(parts) < len(operands):
        return None
    apply = exact.ARITHMETIC[operation]
    (p, q), (r, s) = parts[0], parts[-1]
    with suppress(Unbounded):
        if all(slope == 0 for _, slope in parts):
            return apply(*(level for level, _ in parts)), fmpq(0)
        if operation in ("+", "-"):
            return apply(p, r), apply(q, s)
        if operation in ("*", "/") and s == 0:
            return apply(p, r), apply(q, r)
        if operation == "*" and q == 0:
            return apply(p, r), apply(p, s)
    return None


def _within_doubles(x: exact.Constant) -> bool:
    return type(x) is not arb and (x == 0 or 1e-300 < abs(formulas.double(x)) < 1e300)


_AFFINE: dict[str, Any] = {name: partial(_affine, name) for name in exact.ARITHMETIC}
_AFFINE["number"] = lambda value: (value, fmpq(0))


@dataclass(frozen=True)
class CallableRegressors:
    """A Python function of the factors. It gives doubles only, so nothing about it can be proved."""

    function: Callable[..., Any]
    size: int
    as_seen: Callable[[np.ndarray], Sequence[float | str]]  # a point with its labels

    def __len__(self) -> int:
        return self.size

    def doubles(self, points: np.ndarray, jittered: bool = False) -> np.ndarray:
        rows = [call(self.function, self.as_seen(point)) for point in points]
        if any(len(row) not in (0, self.size) for row in rows):
            raise InputError(f"the regressors' function must return {self.size} numbers at every point.")
        return np.array([row if len(row) else np.full(self.size, np.nan) for row in rows]).reshape(-1, self.size)

    def at(self, point: Sequence[Exact], inwards: Way = ()) -> Values:
        return Values([balls.finite(arb(x)) for x in self.doubles(np.array([[*map(formulas.double, point)]]))[0]])

    def affine_parts(self, axis: int) -> list[Affine]:
        return []

    def bounded_on(self, point: Sequence[exact.Constant]) -> bool:
        return False

    def bounded_towards(self, side: int) -> bool:
        return False


def call(function: Callable[..., Any], point: Sequence[float | str]) -> np.ndarray:
    """The function's values at one point, or none where its arithmetic fails."""
    try:
        with np.errstate(all="ignore"):
            values = function(*point)
    except (ArithmeticError, ValueError):
        return np.empty(0)
    except TypeError as error:
        raise InputError(f"the regressors' function must take one number for each factor: {error}.") from error
    try:
        return np.asarray(values, dtype=float).ravel()
    except (TypeError, ValueError):
        raise InputError(f"the regressors' function must return a list of numbers, not {shown(values)}.") from None


Regressors = FormulaRegressors | CallableRegressors
