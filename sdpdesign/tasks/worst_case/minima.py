"""The low local minima of a design's efficiency, or of its information, over a box.

A fine lattice shows where they are. On it, log φ* is interpolated from a coarse one. Each minimum is then located with
the true optimum at every step.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from sdpdesign.checker.runs import Measure
from sdpdesign.frame.information import exact_measure
from sdpdesign.problem.design import Design
from sdpdesign.tasks.worst_case.box import RESOLUTION, Values
from sdpdesign.tasks.worst_case.optima import LocalOptima, needs_solving

LATTICES = {1: (25, 193), 2: (9, 33), 3: (4, 10), 4: (3, 5)}  # values a name: coarse, and fine
SCATTERED = (2, 5)  # more names have no lattice, but descend in steps of such a one
DESCENTS = 8  # from the lowest of their corners and other values
WINDOW = 0.3  # a minimum of the lattice is located if its logarithm is within this of the lowest
MAX_MINIMA = 40
TILT = 1e-8  # for each step of the lattice, so that a plateau has one minimum
UNREMARKABLE = (0.07, 0.37, 0.83)  # shares of a side at which no maximin design was made equally efficient
STEP = 1e-6  # of the cube, for a slope
FLAT = 1e-5  # a slope in the cube that leaves about its square to gain
SAME_VALUE = 2e-10  # of logarithms
SAME_PLACE = 1e-3  # of the cube
MAX_EVALUATIONS = 60  # in one descent, and again for each name at a kink
DEEP = -1e6  # stands for the logarithm of 0 in a descent


class Minimum(NamedTuple):
    values: Values
    log_value: float  # of the efficiency or the information; −inf if that is 0


@dataclass(frozen=True)
class Landscape:
    """A design's log efficiency over the box if it is `relative`, and otherwise its log information."""

    optima: LocalOptima
    design: Measure
    relative: bool

    @classmethod
    def of(cls, optima: LocalOptima, design: Design | Measure, relative: bool) -> "Landscape":
        measure = exact_measure(optima.problem.space, design) if isinstance(design, Design) else design
        return cls(optima, measure, relative)

    def at(self, values: Values) -> float:
        information = self.optima.at(values).log_information(self.design)
        return information - self.optima.log_best(values) if self.relative else information

    def on_lattice(self, count: int | None = None) -> np.ndarray:
        """At the values of `box.lattice(count)`, with an axis for each name. Its log φ* is interpolated."""
        shape = [count or self._lattices[1]] * len(self.optima.box)
        return np.broadcast_to(self._on_lattice(shape[0]), shape).copy()

    def _on_lattice(self, count: int) -> np.ndarray:
        """With just one value of each name that makes no difference."""
        box, coarse = self.optima.box, self._lattices[0]
        levels = [self.optima.at(values).log_information(self.design) for values in box.lattice(self._shape(count))]
        information = np.reshape(levels, self._shape(count))
        if not self.relative:
            return information
        best = np.reshape([*map(self.optima.log_best, box.lattice(self._shape(coarse)))], self._shape(coarse))
        for axis in self._axes:
            spline = scipy.interpolate.make_interp_spline(
                np.linspace(0, 1, coarse), best, k=min(3, coarse - 1), axis=axis
            )
            best = spline(np.linspace(0, 1, count))
        return np.asarray(information - best)

    def _shape(self, count: int) -> list[int]:
        return [count if axis in self._axes else 1 for axis in range(len(self.optima.box))]

    @cached_property
    def _axes(self) -> list[int]:
        """Of the names that make a difference, and one at least."""
        return [axis for axis in range(len(self.optima.box)) if not self._is_flat(axis)] or [0]

    def minima(self, starts: Sequence[Values] = ()) -> list[Minimum]:
        """The lowest first. The search also descends from the `starts`."""
        places = self._low_places() if len(self.optima.box) else []
        return self.minima_from([*map(self.optima.box.values, places), *starts])

    def minima_from(self, starts: Sequence[Values]) -> list[Minimum]:
        """Those to which these values descend."""
        box = self.optima.box
        if not len(box):
            return [Minimum((), self.at(()))]
        found = sorted((self._descend(box.place(start)) for start in starts), key=lambda x: x.log_value)
        distinct: list[Minimum] = []
        for minimum in found:
            distances = (np.abs(box.place(minimum.values) - box.place(other.values)).max() for other in distinct)
            if all(distance > SAME_PLACE for distance in distances):
                distinct.append(minimum)
        return distinct

    @property
    def _lattices(self) -> tuple[int, int]:
        coarse, fine = LATTICES.get(len(self._axes), SCATTERED)
        is_costly = self.optima.is_large or needs_solving(self.optima.problem)
        return coarse, coarse if is_costly else fine

    def _low_places(self) -> list[np.ndarray]:
        """The points of the lattice that no neighbour along an axis undercuts."""
        if len(self._axes) not in LATTICES:
            return self._low_among_scattered()
        levels: np.ndarray = self._on_lattice(self._lattices[1]).clip(DEEP)
        levels += TILT * np.indices(levels.shape).sum(axis=0)
        neighbours = scipy.ndimage.generate_binary_structure(levels.ndim, 1)
        low = (levels <= scipy.ndimage.minimum_filter(levels, footprint=neighbours)) & (levels < levels.min() + WINDOW)
        chosen = np.argwhere(low)[np.argsort(levels[low])[:MAX_MINIMA]]
        return list(chosen / (self._lattices[1] - 1))

    def _is_flat(self, axis: int) -> bool:
        """Whether a name makes no difference, as an amplitude makes none to a D-efficiency. One value then serves."""
        box = self.optima.box
        if len(box) == 1:
            return False
        shares = np.array(UNREMARKABLE)[:, None]
        lines = (np.where(np.arange(len(box)) == axis, shares, other) for other in (0, 0.41, 1))
        with np.errstate(invalid="ignore"):
            return all(np.ptp([self.at(box.values(place)) for place in line]) < TILT / 5 for line in lines)

    def _low_among_scattered(self) -> list[np.ndarray]:
        box = self.optima.box
        inner = np.random.default_rng(0).random((4 * len(box), len(box)))
        places = np.vstack([box.corners(), inner.round(), inner])
        return sorted(places, key=lambda place: self.at(box.values(place)))[:DESCENTS]

    def _descend(self, start: np.ndarray) -> Minimum:
        """By L-BFGS-B, in units of the lattice's steps so that it stays in its own valley."""
        cells = self._lattices[1] - 1

        def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
            level, slope = self._with_slope(x / cells)
            return level * cells, slope

        options = {"gtol": FLAT, "ftol": 0, "maxfun": MAX_EVALUATIONS, "maxls": 8}
        bounds = [(0, cells)] * len(start)
        result = scipy.optimize.minimize(
            objective, start * cells, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        place = result.x / cells
        slope = self._with_slope(place)[1]
        if np.abs((place - slope).clip(0, 1) - place).max() > 10 * FLAT:
            place = self._along_axes(place, 1 / (4 * cells))
        return self._shortened(place)

    def _with_slope(self, place: np.ndarray) -> tuple[float, np.ndarray]:
        values = self.optima.box.values(place)
        level = self.at(values)
        if level == -math.inf:
            return DEEP, np.zeros(len(place))
        here = self._to_first_order(values, values)
        steps = np.where(place < 0.5, STEP, -STEP)
        moved = [self._to_first_order(values, self.optima.box.values(place + step)) for step in np.diag(steps)]
        return level, np.nan_to_num((np.array(moved) - here) / steps, posinf=-DEEP, neginf=DEEP)

    def _to_first_order(self, centre: Values, values: Values) -> float:
        """The level at values near the centre, with no solve for them."""
        local = self.optima.at(values)
        information = local.log_information(self.design)
        if not self.relative:
            return information
        return information - local.log_tangent(self.optima.at(centre).optimum)

    def _along_axes(self, place: np.ndarray, step: float) -> np.ndarray:
        """A compass search, for a minimum at a kink or a jump."""
        level = self.at(self.optima.box.values(place))
        moves = itertools.cycle([sign * unit for unit in np.eye(len(place)) for sign in (-1, 1)])
        failures = 0
        for move in itertools.islice(moves, 2 * MAX_EVALUATIONS * len(place)):
            trial = (place + step * move).clip(0, 1)
            if (reached := self.at(self.optima.box.values(trial))) < level:
                place, level, failures = trial, reached, 0
            elif (failures := failures + 1) == 2 * len(place):
                step, failures = step / 3, 0
            if step < RESOLUTION:
                break
        return place

    def _shortened(self, place: np.ndarray) -> Minimum:
        """At the shortest decimals that are as low."""
        box = self.optima.box
        level = self.at(box.values(place))
        candidates = (box.values(place, resolution) for resolution in (1e-4, 1e-6, 1e-8, RESOLUTION))
        values = next(values for values in candidates if self.at(values) <= level + SAME_VALUE)
        return Minimum(values, self.at(values))
