"""The whitened regressors of many scenarios side by side, followed by the loads of the limits."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby

import numpy as np

from sdpdesign.frame.basis import Basis
from sdpdesign.frame.loads import Loads
from sdpdesign.problem.formulas import DOUBLES, double
from sdpdesign.problem.regressors import FormulaRegressors
from sdpdesign.problem.space import Space

CHUNK = 200_000  # scenarios × points that are evaluated at once
BLOCK = 2_000_000  # numbers that are put together at once, since that copies them
MAX_REMEMBERED = 200_000  # rows that took balls


@dataclass(frozen=True, eq=False)
class Stack:
    """It stands in a frame where one scenario's `Basis` would."""

    bases: tuple[Basis, ...]
    loads: Loads

    @property
    def space(self) -> Space:
        return self.bases[0].space

    def __call__(self, points: np.ndarray) -> np.ndarray:
        G = np.empty((len(points), self._width))
        size = max(1, BLOCK // self._width)
        for start in range(0, len(points), size):
            block = points[start : start + size]
            G[start : start + size] = self.loads.appended(self.regressors_at(block), block)
        return G

    def regressors_at(self, points: np.ndarray) -> np.ndarray:
        """For one run at each point. The columns go by scenario, response and regressor."""
        return np.hstack([group(points) for group in self._groups])

    def has_doubles(self, points: np.ndarray) -> np.ndarray:
        """In one scenario of each group: the others have the same formulas."""
        return np.asarray(np.all([group.bases[0].has_doubles(points) for group in self._groups], axis=0))

    @cached_property
    def _width(self) -> int:
        return sum(len(basis.regressors) for basis in self.bases) + len(self.loads.bounds)

    @cached_property
    def _groups(self) -> list["_Group"]:
        return [_Group(tuple(bases)) for _, bases in groupby(self.bases, key=_shared_program)]


def _shared_program(basis: Basis) -> object:
    """Equal for bases that can be evaluated together."""
    in_doubles = basis.in_doubles is not None and isinstance(basis.regressors, FormulaRegressors)
    return basis.regressors.program if in_doubles else id(basis)  # type: ignore[union-attr]


@dataclass(frozen=True, eq=False)
class _Group:
    """Scenarios that differ only in numbers, so that one run of their program serves them all."""

    bases: Sequence[Basis]
    _remembered: dict[tuple[int, bytes], np.ndarray] = field(default_factory=dict)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        if len(self.bases) == 1:
            return self.bases[0](points)
        size = max(1, CHUNK // len(self.bases))
        G = np.empty((len(points), len(self.bases), len(self.bases[0].regressors)))
        for start in range(0, len(points), size):
            G[start : start + size] = self._in_doubles(points[start : start + size])
        for i, j in np.argwhere(~np.isfinite(G).all(axis=2)):
            G[i, j] = self._precisely(j, points[i])
        return G.reshape(len(points), G.shape[1] * G.shape[2])

    def _in_doubles(self, points: np.ndarray) -> np.ndarray:
        regressors = self._regressors[0]
        F = np.empty((len(self.bases), len(points), len(regressors)))
        with np.errstate(all="ignore"):
            for k, column in enumerate(regressors.program.run([*points.T, *self._symbols], DOUBLES)):
                F[:, :, k] = column
            return (F.reshape(len(F), -1, self._T.shape[1]) @ self._T).reshape(F.shape).swapaxes(0, 1)

    def _precisely(self, j: int, point: np.ndarray) -> np.ndarray:
        """A point such as an end with 0/0 comes up again and again."""
        key = j, point.tobytes()
        if key not in self._remembered:
            if len(self._remembered) > MAX_REMEMBERED:
                self._remembered.clear()
            self._remembered[key] = self.bases[j](point[None])[0]
        return self._remembered[key]

    @cached_property
    def _regressors(self) -> list[FormulaRegressors]:
        return [basis.regressors for basis in self.bases if isinstance(basis.regressors, FormulaRegressors)]

    @cached_property
    def _symbols(self) -> np.ndarray:
        """For each symbol, a column with its value in each scenario."""
        return np.array([[*map(double, regressors.symbols)] for regressors in self._regressors]).T[:, :, None]

    @cached_property
    def _T(self) -> np.ndarray:
        return np.array([basis.in_doubles for basis in self.bases])
