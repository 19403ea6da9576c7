"""The limits on the new runs, and the runs that were made before, as the solver sees them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.problem.design import Design
from sdpdesign.problem.regressors import FormulaRegressors

OfPoints = Callable[[np.ndarray], np.ndarray]  # a value for each row of points


@dataclass(frozen=True, eq=False)
class Share:
    """Bounds on the share of the new runs at which a condition `holds`. That can change only where `slacks` are 0."""

    holds: OfPoints
    slacks: FormulaRegressors
    at_least: Exact | None
    at_most: Exact | None


@dataclass(frozen=True, eq=False)
class Limits:
    """With neither `runs` nor a `budget`, the new runs count as one in all."""

    runs: int | None = None
    budget: Exact | None = None
    costs: OfPoints | None = None
    max_repeats: int | None = None
    shares: tuple[Share, ...] = ()
    earlier: Design | None = None  # with counts, and with text levels as their indices

    @property
    def shape_the_optimum(self) -> bool:
        """The number of runs alone does not."""
        return bool(self.shares) or any(x is not None for x in (self.budget, self.max_repeats, self.earlier))
