"""What a figure shows of a problem: the optimum's sensitivity ‖Zᵀf‖², and where the constraints hold."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np
from flint import arb, arb_mat, ctx

from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.frame.basis import to_doubles
from sdpdesign.frame.frame import Frame, height
from sdpdesign.problem.regressors import FormulaRegressors
from sdpdesign.problem.space import Space

Coefficients = Sequence[Sequence[Decimal]]

LEEWAY = 1e-9  # of a slack's range: a point on the boundary is inside, however it is rounded


@dataclass(frozen=True)
class Landscape:
    frame: Frame
    witness: Coefficients

    @property
    def space(self) -> Space:
        return self.frame.basis.space

    def whitened(self, Z: Coefficients) -> np.ndarray:
        """Coefficients of f as those of g, so that a curve is right at any conditioning."""
        basis = self.frame.basis
        with ctx.workprec(2 * basis.precision):
            return to_doubles(basis.T.solve(arb_mat([[arb(str(x)) for x in row] for row in Z]), algorithm="approx"))

    @cached_property
    def _Z(self) -> np.ndarray:
        return self.whitened(self.witness)

    def heights(self, points: np.ndarray) -> np.ndarray:
        return height(self.frame.basis(points), self._Z)

    def heights_where(self, points: np.ndarray, inside: np.ndarray) -> np.ndarray:
        """NaN outside, where the model need not have a value."""
        heights = np.full(len(points), np.nan)
        heights[inside] = self.heights(points[inside])
        return heights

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
            slacks.append(_values(self.space.constraints.exactly.inequalities, points))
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
        values = _values(self.space.constraints.exactly.equalities, np.eye(width + 1, width, -1))
        return (values[1:] - values[0]).T, -values[0]

    def levels(self, index: int) -> np.ndarray:
        """The values of a listed factor."""
        rows = self.space.rows
        return np.unique([*self.space.axes[index].named] if rows is None else rows[:, index])


def _values(functions: Functions, points: np.ndarray) -> np.ndarray:
    return FormulaRegressors(functions.program, functions.symbols).doubles(points)
