"""Charts of a feasible set. On the face that a point lies in, some factors are free and the others follow from them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from sdpdesign import tolerances
from sdpdesign.problem.constrained.feasible import FeasibleSet, Limits

TOUCHING = 1e-9  # of the local scale: a point this near a constraint's boundary lies on it
PARALLEL = 1e-6  # a normal that the others span up to this angle adds no condition
LEAVING = 1e-3  # a direction that rises from a face at a smaller angle lies in it
MAX_NEWTON_STEPS = 12


class Cells(NamedTuple):
    """For each point and continuous factor: the local scale, and the next end or kink on each side."""

    scale: np.ndarray
    below: np.ndarray
    above: np.ndarray
    room: np.ndarray  # to the nearest of those, or 0 on one

    @property
    def walled(self) -> np.ndarray:
        return self.room <= tolerances.SAME_POINT**2 * self.scale


@dataclass(frozen=True)
class Faces:
    """At each point, the constraints in `rows` hold with equality and determine the `dependent` factors.

    Both are padded with −1. `room` is how far each factor can move along the face, and 0 for one that is not free.
    """

    feasible: FeasibleSet
    rows: np.ndarray
    dependent: np.ndarray
    room: np.ndarray

    @classmethod
    @np.errstate(all="ignore")
    def at(cls, feasible: FeasibleSet, points: np.ndarray, cells: Cells) -> "Faces":
        _, normals, touching = _contacts(feasible, points, cells.scale)
        directions = _unit_rows(normals * cells.scale[:, None]) * touching[:, :, None]
        movable = ~cells.walled | _only_tangent(directions[:, ~feasible.is_flat], cells.walled)
        rows, dependent = _eliminated(directions * movable[:, None], (cells.room / cells.scale).clip(1e-9, 1))
        return cls(feasible, rows, dependent, np.zeros(0)).carried_to(points, cells)

    @np.errstate(all="ignore")
    def carried_to(self, points: np.ndarray, cells: Cells) -> "Faces":
        """The same charts, with the room that these points have in them."""
        slacks, normals, touching = _contacts(self.feasible, points, cells.scale)
        room, own = np.where(cells.walled, 0, cells.room), np.arange(len(points))[:, None]
        used = self.rows >= 0
        following = np.linalg.solve(self._slopes(normals), normals[own, self.rows] * used[:, :, None])
        rates = normals - np.einsum("nrk,nra->nka", normals[own, :, self.dependent], following)
        to_constraints = np.where(touching, np.inf, slacks.clip(0))[:, :, None] / np.abs(rates)
        to_walls = np.where(cells.walled, np.inf, cells.room)[own, self.dependent][:, :, None] / np.abs(following)
        room = np.fmin.reduce(np.hstack([room[:, None], to_constraints, to_walls]), axis=1)
        room[np.nonzero(used)[0], self.dependent[used]] = 0
        return replace(self, room=room)

    def _slopes(self, normals: np.ndarray) -> np.ndarray:
        """Of the constraints in the dependent factors: a regular matrix for each point."""
        own, used, identity = np.arange(len(normals))[:, None, None], self.rows >= 0, np.eye(self.rows.shape[1])
        slopes = normals[own, self.rows[:, :, None], self.dependent[:, None]]
        slopes = np.where(used[:, :, None] & used[:, None], slopes, identity)
        slopes[np.linalg.slogdet(slopes)[0] == 0] = identity
        return slopes

    def of(self, owners: np.ndarray) -> "Faces":
        return Faces(self.feasible, self.rows[owners], self.dependent[owners], self.room[owners])

    @np.errstate(all="ignore")
    def restored(self, points: np.ndarray) -> np.ndarray:
        """Each point back on its face, by Newton's method in the dependent factors."""
        points, feasible = points.copy(), self.feasible
        pending = np.flatnonzero((self.rows >= 0).any(axis=1))
        for _ in range(MAX_NEWTON_STEPS):
            if not pending.size:
                break
            rows, dependent, own = self.rows[pending], self.dependent[pending], np.arange(len(pending))[:, None]
            used, normals = rows >= 0, feasible.normals(points[pending])
            slacks = np.where(used, feasible.slacks(points[pending])[own, rows], 0)
            steps = np.linalg.solve(self.of(pending)._slopes(normals), slacks[:, :, None])[:, :, 0]
            points[pending[np.nonzero(used)[0]], np.take(feasible.moving, dependent[used])] -= steps[used]
            unsettled = np.abs(slacks) > feasible.noise(points[pending], normals)[own, rows]
            pending = pending[unsettled.any(axis=1) & (used & ~feasible.is_flat[rows]).any(axis=1)]
        return points

    def landed(self, starts: np.ndarray, aims: np.ndarray, cells: Cells) -> np.ndarray:
        """The aims on their faces. One that passes a wall or another constraint stops on it, or else does not start."""
        feasible, points = self.feasible, self.restored(aims)
        x, start = points[:, feasible.moving], starts[:, feasible.moving]
        for wall in (cells.below, cells.above):  # a factor that rests at a jump must not be drawn to its other side
            x = np.where((x != start) & (np.abs(x - wall) <= tolerances.SAME_POINT**2 * cells.scale), wall, x)
        points[:, feasible.moving] = x
        out = ~(feasible.meets(points, 100) & ((cells.below <= x) & (x <= cells.above)).all(axis=1))
        if out.any():
            held = (self.rows[:, :, None] == np.arange(len(feasible.functions))).any(axis=1) | feasible.is_equality
            follows = (self.dependent[:, :, None] == np.arange(x.shape[1])).any(axis=1)
            stays = cells.walled & ~follows
            lo, hi = np.where(stays, start, cells.below), np.where(stays, start, cells.above)
            tried = np.where(np.isfinite(points).all(axis=1, keepdims=True), points, aims)[out]
            stopped, arrived = feasible.nearest(tried, Limits(cells.scale[out], lo[out], hi[out], held[out]))
            points[out] = np.where(arrived[:, None], stopped, starts[out])
        return points


@np.errstate(all="ignore")
def ways_off(feasible: FeasibleSet, points: np.ndarray, cells: Cells, gradient: np.ndarray) -> np.ndarray:
    """The steepest feasible direction at each point where that leaves its face, and else 0. All in units of scale.

    It is what is left of the gradient by the nearest combination of outward normals, however many of them meet.
    """
    _, normals, touching = _contacts(feasible, points, cells.scale)
    directions, identity = _unit_rows(normals * cells.scale[:, None]), np.eye(gradient.shape[1])
    x, ways = points[:, feasible.moving], np.zeros(gradient.shape)
    at_lo, at_hi = cells.walled & (x <= cells.below), cells.walled & (x >= cells.above)
    for i in np.flatnonzero((touching & ~feasible.is_equality).any(axis=1) | cells.walled.any(axis=1)):
        equalities = directions[i, feasible.is_equality]
        inward = np.vstack([directions[i, touching[i]], -equalities, identity[at_lo[i]], -identity[at_hi[i]]])
        way = gradient[i]
        if len(inward):
            try:
                way = way + inward.T @ scipy.optimize.nnls(-inward.T, way, maxiter=30 * len(inward))[0]
            except RuntimeError:
                continue
        length = np.linalg.norm(way)
        rises = np.append(inward @ way, np.abs(way[cells.walled[i]]))
        if length > tolerances.DUST * np.linalg.norm(gradient[i]) and rises.max() > LEAVING * length:
            ways[i] = way / length
    return ways


def _contacts(feasible: FeasibleSet, points: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, ...]:
    """The slacks, their normals, and which constraints each point lies on."""
    slacks, normals = feasible.slacks(points), feasible.normals(points)
    reach = TOUCHING * np.einsum("nka,na->nk", np.abs(normals), scale) + 100 * feasible.noise(points, normals)
    return slacks, normals, (slacks <= reach) | feasible.is_equality


def _unit_rows(normals: np.ndarray) -> np.ndarray:
    normals = normals / np.abs(normals).max(axis=2, keepdims=True).clip(1e-300)
    return normals / np.linalg.norm(normals, axis=2, keepdims=True).clip(1e-300)


def _only_tangent(curved: np.ndarray, walled: np.ndarray) -> np.ndarray:
    """The ends that a curved boundary merely touches, as a disc does its square. Its points may slide off those."""
    sizes = np.abs(curved)
    flush = (sizes * ~walled[:, None]).max(axis=2, keepdims=True) < PARALLEL
    return np.asarray((flush & (sizes > 1 - PARALLEL)).any(axis=1))


def _eliminated(directions: np.ndarray, ease: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows and the columns of the pivots of Gaussian elimination, at all points at once.

    A factor with less `ease`, which is near a wall, is less readily made dependent.
    """
    n, _, d = directions.shape
    reduced = directions.copy()
    pivots = np.empty((0, 2, n), dtype=int)
    while (merit := np.where(np.abs(reduced) > PARALLEL, np.abs(reduced) * ease[:, None], 0)).any():
        own = np.flatnonzero(merit.any(axis=(1, 2)))
        row, column = np.divmod(merit[own].reshape(len(own), -1).argmax(axis=1), d)
        leading = reduced[own, row] / reduced[own, row, column][:, None]
        reduced[own] -= reduced[own, :, column][:, :, None] * leading[:, None]
        pivots = np.concatenate([pivots, np.full((1, 2, n), -1)])
        pivots[-1][:, own] = row, column
    return pivots[:, 0].T, pivots[:, 1].T
