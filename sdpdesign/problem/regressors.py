"""The regressors f(x), and the one place where a model is evaluated: in doubles, in balls or as Taylor series."""

import itertools
import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from flint import arb, arb_series, fmpq

from sdpdesign.checker import balls, germs
from sdpdesign.checker.balls import Number, Unbounded
from sdpdesign.checker.formula import Program
from sdpdesign.errors import InputError
from sdpdesign.problem import formulas

UNGUARDED = balls.ARITHMETIC | {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    "^": lambda x, y: x * x if y == 2 else balls.power(x, y),
}


@dataclass(frozen=True)
class FormulaRegressors:
    """Formulas in the factors and in `symbols`. One compiled program serves all values of the symbols."""

    templates: tuple[str, ...]
    factors: tuple[str, ...]
    symbols: dict[str, fmpq]

    def __len__(self) -> int:
        return len(self.templates)

    @cached_property
    def program(self) -> Program:
        return formulas.compiled(self.templates, (*self.factors, *self.symbols))

    def texts(self) -> list[str]:
        """The formulas in the factors alone."""
        values = {name: formulas.literal(value) for name, value in self.symbols.items()}
        return [formulas.substitute(template, values) for template in self.templates]

    def doubles(self, points: np.ndarray, jittered: bool = False) -> np.ndarray:
        """A row per point, with NaN or infinity where doubles fail.

        `jittered` moves every intermediate result by a few units in its last place. The change in the outcome
        then estimates its rounding error, including any that a cancellation inside a formula has magnified.
        """
        arithmetic, inputs = formulas.DOUBLES, [*points.T, *map(formulas.double, self.symbols.values())]
        if jittered:
            units = itertools.cycle([1 + k * math.ulp(1) for k in (1, -1, 2, -1.5, 3, -0.5, -2)])

            def shake(operation: Callable[..., Any], *operands: Any) -> Any:
                result = operation(*operands)
                return result if np.ndim(result) == 0 and result % 1 == 0 else result * next(units)

            arithmetic = {name: partial(shake, operation) for name, operation in arithmetic.items()}
        F = np.empty((len(points), len(self)))
        with np.errstate(all="ignore"):
            inputs = [shake(np.positive, x) for x in inputs] if jittered else inputs
            for j, column in enumerate(self.program.run(inputs, arithmetic)):
                F[:, j] = column
        return F

    def balls(self, point: Sequence[fmpq], side: int = 1) -> list[Number]:
        """Exact values or balls, or their limit from `side`. Raises Unbounded if there is neither."""
        return germs.evaluate(self.program, point, side, list(self.symbols.values()))

    def taylor(self, point: Sequence[Number], terms: int, axis: int = 0) -> list[list[arb]]:
        """Row k holds the k-th Taylor coefficients in one factor. Raises Unbounded where f is not smooth."""
        return balls.taylor(self.program, [*point, *self.symbols.values()], axis, terms)

    def jets(self, points: Sequence[Number]) -> list[list[arb]]:
        """For one factor: f, f′ and f″/2, each flat with a row per point. For iterations only: it skips the guards
        that a proof needs, which take half the time, so an entry may be NaN."""
        symbols = list(self.symbols.values())
        try:
            with balls.series_length(3):
                rows = [self.program.run([arb_series([t, 1], prec=3), *symbols], UNGUARDED) for t in points]
                series = [x if type(x) is arb_series else arb_series([x], prec=3) for row in rows for x in row]
        except (ValueError, ZeroDivisionError):
            raise Unbounded from None
        if any(x.prec < 3 for x in series):
            raise Unbounded
        return [[x[k] for x in series] for k in range(3)]

    def affine_parts(self, axis: int) -> list[tuple[fmpq, fmpq]]:
        """(p, q) for each part p + q·x of the formulas that has only this factor in it: the model's own scales."""

        def apply(name: str, x: Any, y: Any = (fmpq(0), fmpq(0))) -> Any:
            operation = balls.ARITHMETIC[name]
            try:
                if x is None or y is None:
                    return None
                if x[1] == 0 and y[1] == 0:
                    return operation(x[0], y[0]) if name in "+-*/^" else operation(x[0]), fmpq(0)
                if name in "+-":
                    return operation(x[0], y[0]), operation(x[1], y[1])
                x, y = (y, x) if name == "*" and x[1] == 0 else (x, y)
                return (operation(x[0], y[0]), operation(x[1], y[0])) if name in "*/" and y[1] == 0 else None
            except Unbounded:
                return None

        arithmetic: dict[str, Any] = {name: partial(apply, name) for name in balls.ARITHMETIC}
        arithmetic["number"] = lambda value: (value, fmpq(0))
        inputs = [(fmpq(0), fmpq(1)) if i == axis else None for i in range(len(self.factors))]
        parts = self.program.trace([*inputs, *((value, fmpq(0)) for value in self.symbols.values())], arithmetic)
        usable = [part for part in parts if part and all(x == 0 or 1e-300 < abs(arb(x)) < 1e300 for x in part)]
        return [(p, q) for p, q in ([x if isinstance(x, fmpq) else x.mid().fmpq() for x in part] for part in usable)]

    def bounded_on(self, t: arb) -> bool:
        """Whether one-factor regressors are seen to be bounded on a ball."""
        try:
            return bool(self.program.run([t, *self.symbols.values()], balls.ARITHMETIC))
        except Unbounded:
            return False

    def bounded_towards(self, side: int) -> bool:
        """Whether one-factor regressors are seen to stay bounded as t → side·∞."""
        inputs = [germs.towards(None, side), *map(germs.germ, self.symbols.values())]
        try:
            return bool(germs.Tail(arb(2) ** 4096).run(self.program, inputs))
        except Unbounded:
            return False


@dataclass(frozen=True)
class CallableRegressors:
    """A Python function of the factors. It gives doubles only, so nothing about it can be proved."""

    function: Callable[..., Any]
    size: int

    def __len__(self) -> int:
        return self.size

    def doubles(self, points: np.ndarray, jittered: bool = False) -> np.ndarray:
        rows = [call(self.function, point) for point in points]
        if any(len(row) not in (0, self.size) for row in rows):
            raise InputError(f"the regressors' function must return {self.size} numbers at every point.")
        return np.array([row if len(row) else np.full(self.size, np.nan) for row in rows]).reshape(-1, self.size)

    def balls(self, point: Sequence[fmpq], side: int = 1) -> list[Number]:
        return [balls.finite(arb(x)) for x in self.doubles(np.array([[*map(formulas.double, point)]]))[0]]

    def affine_parts(self, axis: int) -> list[tuple[fmpq, fmpq]]:
        return []

    def bounded_on(self, t: arb) -> bool:
        return False

    def bounded_towards(self, side: int) -> bool:
        return False


def call(function: Callable[..., Any], point: Sequence[float]) -> np.ndarray:
    """The function's values at one point, or none where its arithmetic fails."""
    try:
        with np.errstate(all="ignore"):
            values = function(*map(float, point))
    except (ArithmeticError, ValueError):
        return np.empty(0)
    except TypeError as error:
        raise InputError(f"the regressors' function must take one number for each factor: {error}.") from error
    try:
        return np.asarray(values, dtype=float).ravel()
    except (TypeError, ValueError):
        raise InputError(f"the regressors' function must return a list of numbers, not {values!r:.60}.") from None


Regressors = FormulaRegressors | CallableRegressors
