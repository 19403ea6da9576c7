"""The two sides of the theorem's inequality as functions on the space, which a result keeps for its figure."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sdpdesign.conic.optimum import Optimum, Prices
from sdpdesign.frame.frame import Frame, height
from sdpdesign.frame.stack import Stack

NUMBERS_AT_ONCE = 2_000_000  # points × regressors of all scenarios


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """Σⱼ ‖ZⱼᵀFⱼ(t)‖² ≤ Σₖ μₖ·aₖ(t), but where a setting is at its cap. Without limits, the right side is 1."""

    frame: Frame  # without its table of regressors, which may be huge
    Z: Any  # in the whitened bases
    prices: Prices

    @classmethod
    def of(cls, optimum: Optimum) -> "Sensitivity":
        return cls(replace(optimum.frame, G=optimum.frame.G[:1].copy()), optimum.search.Z, optimum.prices(0))

    def __reduce__(self) -> tuple[Any, ...]:
        """Balls do not pickle. It arrives as None, and is found again if a figure needs it."""
        return type(None), ()

    @property
    def width(self) -> int:
        """The number of regressors in all scenarios."""
        return self.frame.G.shape[1]

    @property
    def priced(self) -> bool:
        """Whether the bound depends on the point, through a cost or a share."""
        return bool(self.prices.budget or self.prices.sides)

    def heights(self, points: np.ndarray) -> np.ndarray:
        """The left side."""
        step = max(1, NUMBERS_AT_ONCE // self.width)
        parts = [self._heights(points[start : start + step]) for start in range(0, len(points), step)]
        return np.concatenate([np.empty(0), *parts])

    def bounds(self, points: np.ndarray) -> np.ndarray:
        """The right side: what a run there uses up of the limits, at their prices."""
        bounds = np.full(len(points), float(self.prices.runs))
        if not (isinstance(self.frame.basis, Stack) and len(points)):
            return bounds
        limits = self.frame.basis.loads.limits
        if self.prices.budget and limits.costs is not None:
            bounds += self.prices.budget * limits.costs(points)
        for side, price in self.prices.sides.items():
            bounds += price * side.sign * (limits.shares[side.share].holds(points) - side.bound)
        return bounds

    def _heights(self, points: np.ndarray) -> np.ndarray:
        basis = self.frame.basis
        if not isinstance(basis, Stack):
            return height(basis(points), self.Z)
        return np.square(np.hstack(self.Z.products(basis.regressors_at(points)))).sum(axis=1)
