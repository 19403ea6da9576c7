"""The frame: whitened regressors on a grid, their derivatives, and the peaks of ‖Zᵀg‖² between the grid's points."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from sdpdesign import tolerances
from sdpdesign.frame import climbing
from sdpdesign.frame.axis import Axis
from sdpdesign.frame.basis import CHUNK, Basis
from sdpdesign.frame.climbing import height
from sdpdesign.frame.faces import Cells, Faces
from sdpdesign.frame.jets import Jets, differences
from sdpdesign.frame.stack import Stack
from sdpdesign.problem.constrained.constraints import feasible_set
from sdpdesign.problem.constrained.feasible import FeasibleSet

__all__ = ["Frame", "Jets", "height", "varied"]

LAST_RISE = 1e-9  # of the height; after a step of Newton's that promises less, about its square is left
MAX_NEIGHBOURLY = 6  # continuous factors; with more, a point's nearest neighbours say little about a peak


@dataclass(frozen=True, eq=False)
class Frame:
    """Its points lie in the space, and so does every point that it returns."""

    basis: Basis | Stack
    points: np.ndarray
    G: np.ndarray
    pivots: np.ndarray  # m points on which g is well-conditioned
    axes: dict[int, Axis]  # the continuous factors
    shape: tuple[int, ...] | None  # of the lattice that the first points form
    choices: tuple[np.ndarray, ...] = ()  # each factor's values, if the points are only a sample of their product

    @property
    def local_basis(self) -> Basis:
        """The basis, where it is known to be of one scenario and without limits."""
        assert isinstance(self.basis, Basis)
        return self.basis

    @property
    def searched(self) -> bool:
        """Whether the space was too large to cover, so that a peak may be missed altogether."""
        return bool(self.choices)

    @cached_property
    def feasible(self) -> FeasibleSet | None:
        """If constraints cut the continuous factors."""
        feasible = feasible_set(self.basis.space)
        return feasible if feasible is not None and feasible.cut else None

    @cached_property
    def moving(self) -> list[int]:
        return list(self.axes)

    @cached_property
    def ends(self) -> np.ndarray:
        """The lower and the upper ends of the continuous factors."""
        return np.array([axis.values[[0, -1]] for axis in self.axes.values()]).reshape(-1, 2).T

    def at_infinity(self, points: np.ndarray) -> np.ndarray:
        """For each point, whether it is the far end that stands for an unbounded side."""
        open_ends = (
            np.array([np.isinf(axis.ends) for axis in self.basis.space.intervals.values()], dtype=bool).reshape(-1, 2).T
        )
        return ((points[:, None, self.moving] == self.ends) & open_ends).any(axis=(1, 2))

    def scale(self, points: np.ndarray) -> np.ndarray:
        return (
            np.array([axis.scale(points[:, i]) for i, axis in self.axes.items()]).reshape(len(self.axes), len(points)).T
        )

    def cells(self, points: np.ndarray) -> Cells:
        """Where the points lie among the ends and kinks. From one of those, the cell reaches to both sides."""
        return self._located(points)[0]

    def room(self, points: np.ndarray) -> np.ndarray:
        """For each point and continuous factor, the distance to the nearest end, kink or constraint.

        It is 0 too for a factor that the constraints determine from the others.
        """
        cells, faces = self._located(points)
        return (faces or cells).room

    def _located(self, points: np.ndarray) -> tuple[Cells, Faces | None]:
        """A step asks about the same points several times, so the last answers are kept."""
        key = points.tobytes()
        if (answer := self._recent.pop(key, None)) is None:
            below, above, room = np.empty((3, len(points), len(self.axes)))
            for k, (i, axis) in enumerate(self.axes.items()):
                below[:, k] = axis.walls.take(axis.walls.searchsorted(points[:, i], "left") - 1, mode="clip")
                above[:, k] = axis.walls.take(axis.walls.searchsorted(points[:, i], "right"), mode="clip")
                room[:, k] = np.abs(points[:, i, None] - axis.walls).min(axis=1)
            cells = Cells(self.scale(points), below, above, room)
            answer = cells, None if self.feasible is None else Faces.at(self.feasible, points, cells)
        if len(self._recent) > 1:
            del self._recent[next(iter(self._recent))]
        self._recent[key] = answer
        return answer

    @cached_property
    def _recent(self) -> dict[bytes, tuple[Cells, Faces | None]]:
        return {}

    def blur(self, points: np.ndarray) -> float:
        """How far g may be off because the points are doubles: a few of their spacings. An end or a level is exact."""
        if not self.axes:
            return 0.0
        cells = self.cells(points)
        spacing = np.spacing(np.abs(points[:, self.moving])) * (cells.room > 0)
        return min(2 * tolerances.GRID_STEP * float((spacing / cells.scale).max()), tolerances.DUST)

    def moved(self, points: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """The points after steps in the continuous factors. A step stops at an end, a kink or a constraint.

        A point keeps to its face of the constraints, so its dependent factors follow, whatever their own steps.
        """
        cells, faces = self._located(points)
        aims = points.copy()
        steps = steps if faces is None else np.where(faces.room > 0, steps, 0)
        aims[:, self.moving] = np.minimum(np.maximum(points[:, self.moving] + steps, cells.below), cells.above)
        return aims if faces is None else faces.landed(points, aims, cells)

    def jets(self, points: np.ndarray, curved: bool = True, charted_at: np.ndarray | None = None) -> Jets:
        """Under constraints the free factors are each point's own, or those of its counterpart in `charted_at`."""
        cells, faces = self._located(points)
        if charted_at is not None and (charts := self._located(charted_at)[1]) is not None:
            faces = charts.carried_to(points, cells)

        def probe(owners: np.ndarray, steps: np.ndarray) -> np.ndarray:
            stencil = points[owners]
            stencil[:, self.moving] += steps
            if faces is not None:
                stencil[len(points) :] = faces.of(owners[len(points) :]).restored(stencil[len(points) :])
            return self.basis(np.where(np.isfinite(stencil), stencil, points[owners]))

        return differences(probe, points[:, self.moving], cells.scale, (faces or cells).room, curved)

    def heights(self, Z: np.ndarray) -> np.ndarray:
        """‖Zᵀg‖² on the whole grid."""
        return np.concatenate([height(self.G[start : start + CHUNK], Z) for start in range(0, len(self.G), CHUNK)])

    def peaks(self, Z: np.ndarray, near: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """About `count` high and varied points of ‖Zᵀg‖², the highest among them, and their heights."""
        heights = self.heights(Z)
        if not (self.axes or self.searched):
            chosen = varied(self.G, heights, count)
            return self.points[chosen], heights[chosen]
        indices = np.flatnonzero((heights > heights.max() / 2) & self._summits(heights))
        if len(indices) > 2 * count:
            indices = indices[varied(self.G[indices], heights[indices], 2 * count)]
        starts = np.vstack([self.points[indices], near])
        if self.searched:
            starts = np.vstack([climbing.hop(self, starts[: 3 * count], Z), near])
        peaks, heights = self.climb(starts, Z)
        self._climbed.clear()
        if isinstance(Z, np.ndarray):
            self._climbed[Z.tobytes()] = dict(zip(map(bytes, starts), peaks.copy(), strict=True))
        return peaks, heights

    def peaks_from(self, points: np.ndarray, Z: np.ndarray, last_rise: float) -> np.ndarray:
        """Where `climb` takes these points. The last call of `peaks` has often shown that already."""
        known = self._climbed.get(Z.tobytes(), {}) if isinstance(Z, np.ndarray) else {}
        if len(points) and all(bytes(point) in known for point in points):
            return np.array([known[bytes(point)] for point in points])
        return self.climb(points, Z, last_rise)[0]

    @cached_property
    def _climbed(self) -> dict[bytes, dict[bytes, np.ndarray]]:
        """For the last Z, each start's peak."""
        return {}

    def climb(self, points: np.ndarray, Z: np.ndarray, last_rise: float = LAST_RISE) -> tuple[np.ndarray, np.ndarray]:
        """Each point moved uphill to its peak in the continuous factors, and the heights."""
        return climbing.climb(self, points, Z, last_rise)

    def _summits(self, heights: np.ndarray) -> np.ndarray:
        """Which points have no higher neighbour."""
        summits = np.ones(len(heights), dtype=bool)
        if self.shape is not None:
            on_lattice, are_summits = (x[: math.prod(self.shape)].reshape(self.shape) for x in (heights, summits))
            for index in self.axes:
                line, summit = on_lattice.swapaxes(0, index), are_summits.swapaxes(0, index)
                summit[1:] &= line[1:] > line[:-1]
                summit[:-1] &= line[1:] <= line[:-1]
        elif not self.searched and len(self.axes) <= MAX_NEIGHBOURLY:
            summits = heights >= heights[self._neighbours].max(axis=1)
        return summits

    @cached_property
    def _neighbours(self) -> np.ndarray:
        """Each point's nearest, by the arcs of the continuous factors. They have the same levels."""
        places = np.column_stack([np.unique(column, return_inverse=True)[1] * 4.0 for column in self.points.T])
        for index, axis in self.axes.items():
            places[:, index] = np.interp(self.points[:, index], axis.values, axis.arc / (axis.arc[-1] or 1))
        distances, nearest = scipy.spatial.KDTree(places).query(places, 3 + 2 * len(self.axes))
        return np.where(distances < 4, nearest, np.arange(len(places))[:, None])


def varied(G: np.ndarray, heights: np.ndarray, count: int) -> np.ndarray:
    """Indices of high points, the highest first, that do not merely repeat one another's direction."""
    size = min(len(heights), 40 * count)
    pool = np.argpartition(heights, -size)[-size:]
    directions = G[pool] / np.linalg.norm(G[pool], axis=1, keepdims=True).clip(1e-300)
    score, chosen = heights[pool] - heights[pool].min() + 1e-300, []
    for _ in range(min(count, size)):
        chosen.append(np.argmax(score))
        score *= np.clip(1 - (directions @ directions[chosen[-1]]) ** 2, 0, 1)
        score[chosen] = -1
    return pool[chosen]
