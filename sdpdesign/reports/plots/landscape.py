"""What a figure shows of a problem: the optimum's sensitivity against its bound, and where the constraints hold."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np
from flint import arb, arb_mat, ctx

from sdpdesign.conic.posing import bases_of
from sdpdesign.errors import counted
from sdpdesign.frame.basis import to_doubles
from sdpdesign.frame.frame import Frame
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.regressors import FormulaRegressors
from sdpdesign.problem.space import Space
from sdpdesign.tasks.sensitivity import Sensitivity

Coefficients = Sequence[Sequence[Decimal]]

LEEWAY = 1e-9  # of a slack's range: a point on the boundary is inside, however it is rounded
NO_BOUND = 1e-12  # stands for a bound of 0
MANY_REGRESSORS = 500  # in all scenarios


@dataclass(frozen=True)
class Landscape:
    sensitivity: Sensitivity
    problem: Problem

    @property
    def frame(self) -> Frame:
        return self.sensitivity.frame

    @property
    def formula(self) -> str:
        """Of the sensitivity, for a label."""
        if self.problem.uncertainty is not None:
            return r"$\Sigma_j\,\Vert Z_j^T F_j\,\Vert^2$"
        return rf"$\Vert Z^T {'F' if self.problem.model.responses > 1 else 'f'}\,\Vert^2$"

    @property
    def label(self) -> str:
        """Of the `heights`."""
        return f"sensitivity {self.formula}{' / bound' * self.sensitivity.priced}"

    def remarks(self) -> Iterator[str]:
        """On what the limits do to the sensitivity and its bound."""
        prices, limits = self.sensitivity.prices, self.problem.limits
        causes = ["a run's cost"] * bool(prices.budget) + ["the shares that it counts towards"] * bool(prices.sides)
        if causes:
            yield f"The bound depends on {' and '.join(causes)}."
        if limits.earlier is not None:
            yield f"The sensitivity allows for {counted(limits.earlier_runs, 'earlier run')}."
        if limits.max_repeats is not None:
            yield f"Only a setting at its cap of {counted(limits.max_repeats, 'run')} may pass the bound."

    @property
    def space(self) -> Space:
        return self.frame.basis.space

    def whitened(self, Z: Coefficients) -> np.ndarray:
        """Coefficients of f as those of g, so that a curve is right at any conditioning."""
        basis = self.frame.local_basis
        with ctx.workprec(2 * basis.precision):
            return to_doubles(basis.T.solve(arb_mat([[arb(str(x)) for x in row] for row in Z]), algorithm="approx"))

    def heights(self, points: np.ndarray) -> np.ndarray:
        """The sensitivity over its bound. That is 1 on the optimum's support, and more only at a cap."""
        return self.sensitivity.heights(points) / self.sensitivity.bounds(points).clip(NO_BOUND)

    @property
    def costly(self) -> bool:
        """Whether a fine mesh would take long: for balls, or for many scenarios."""
        bases = bases_of(self.frame)
        return self.sensitivity.width > MANY_REGRESSORS or any(basis.in_doubles is None for basis in bases)

    def heights_where(self, points: np.ndarray, inside: np.ndarray) -> np.ndarray:
        return where(self.heights, points, inside)

    def in_view(self, points: np.ndarray) -> np.ndarray:
        """A point beyond where the regressors have converged is drawn there."""
        points = points.copy()
        points[:, self.frame.moving] = points[:, self.frame.moving].clip(*self.frame.ends)
        return points

    def depth(self, points: np.ndarray) -> np.ndarray:
        """Positive where the inequalities and the intervals' ends hold, and passing through 0 at their boundary."""
        slacks = [np.ones((len(points), 1))]
        for index, interval in self.space.intervals.items():
            slacks.append((points[:, index, None] - interval.ends) * [1, -1])
        if self.space.constraints is not None:
            slacks.append(FormulaRegressors.of(self.space.constraints.exactly.inequalities).doubles(points))
        columns = np.hstack(slacks)
        sizes = np.abs(np.where(np.isfinite(columns), columns, 0)).max(axis=0).clip(1e-300)
        shares = np.nan_to_num(columns / sizes, nan=-1, posinf=1, neginf=-1) + LEEWAY
        return shares[:, (shares < 0).any(axis=0)].min(axis=1, initial=1)

    @cached_property
    def equalities(self) -> tuple[np.ndarray, np.ndarray]:
        """A and b, with A·x = b on the space."""
        width = len(self.space.factors)
        if self.space.constraints is None:
            return np.empty((0, width)), np.empty(0)
        values = FormulaRegressors.of(self.space.constraints.exactly.equalities).doubles(np.eye(width + 1, width, -1))
        return (values[1:] - values[0]).T, -values[0]

    def levels(self, index: int) -> np.ndarray:
        """The values of a listed factor."""
        rows = self.space.rows
        return np.unique([*self.space.axes[index].named] if rows is None else rows[:, index])


def where(function: Callable[[np.ndarray], np.ndarray], points: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """NaN outside, where the model need not have a value."""
    values = np.full(len(points), np.nan)
    values[inside] = function(points[inside])
    return values
