"""The frame: whitened regressors on a grid, their derivatives, and the peaks of ‖Zᵀg‖² between the grid's points."""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sdpdesign import tolerances
from sdpdesign.frame.axis import Axis
from sdpdesign.frame.basis import CHUNK, Basis

STENCIL = 1 / 32  # of the local scale: five-point differences then have errors near 1e-10
MAX_CLIMBS = 25


class Jets(NamedTuple):
    """g and its derivatives in the continuous factors, in units of `scale`. They are zero where not `free`."""

    G: np.ndarray  # point, regressor
    slope: np.ndarray  # point, factor, regressor
    curvature: np.ndarray  # point, factor, factor, regressor
    scale: np.ndarray  # point, factor
    free: np.ndarray  # point, factor: not at an end or a kink


@dataclass(frozen=True, eq=False)
class Frame:
    basis: Basis
    points: np.ndarray
    G: np.ndarray
    pivots: np.ndarray  # m points on which g is well-conditioned
    axes: dict[int, Axis]  # the continuous factors
    shape: tuple[int, ...] | None  # of the lattice that the first points form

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
        return np.array([axis.scale(points[:, i]) for i, axis in self.axes.items()]).reshape(-1, len(points)).T

    def room(self, points: np.ndarray) -> np.ndarray:
        """For each point and continuous factor, the distance to the nearest end or kink."""
        distances = [np.abs(points[:, i, None] - axis.walls).min(axis=1) for i, axis in self.axes.items()]
        return np.array(distances).reshape(-1, len(points)).T

    def blur(self, points: np.ndarray) -> float:
        """How far g may be off because the points are doubles: a few of their spacings. An end or a level is exact."""
        if not self.axes:
            return 0.0
        spacing = np.spacing(np.abs(points[:, self.moving])) * (self.room(points) > 0)
        return min(2 * tolerances.GRID_STEP * float((spacing / self.scale(points)).max()), tolerances.DUST)

    def moved(self, points: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """The points after steps in the continuous factors. A step stops at an end or a kink."""
        result = points.copy()
        for step, (i, axis) in zip(steps.T, self.axes.items(), strict=True):
            below, above = (np.searchsorted(axis.walls, points[:, i], side) for side in ("left", "right"))
            result[:, i] = np.clip(
                points[:, i] + step, axis.walls.take(below - 1, mode="clip"), axis.walls.take(above, mode="clip")
            )
        return result

    def jets(self, points: np.ndarray) -> Jets:
        """By differences, which serve formulas, callables and kinks alike. A step is a power of two, so it is exact."""
        (n, width), d, scale = points.shape, len(self.axes), self.scale(points)
        x, room = points[:, self.moving], self.room(points)
        free = room > np.maximum(tolerances.SAME_POINT**2 * scale, 8 * np.spacing(abs(x)))
        h = np.maximum(np.minimum(STENCIL * scale, room / 4), 2 * np.spacing(abs(x)))
        h = np.where(free, 2 ** np.floor(np.log2(np.where(free, h, 1))), 0)
        pairs, unit = list(itertools.combinations(range(d), 2)), np.eye(d)
        offsets = [np.zeros(d), *(k * unit[a] for a in range(d) for k in (-2, -1, 1, 2))]
        offsets += [sign * (unit[a] + unit[b]) for a, b in pairs for sign in (-1, 1)]
        stencil = np.tile(points, (len(offsets), 1, 1))
        stencil[:, :, self.moving] += np.reshape(offsets, (len(offsets), 1, d)) * h
        values = self.basis(stencil.reshape(-1, width)).reshape(len(offsets), n, -1)
        G, per_step = values[0], np.where(free, scale / np.where(free, h, 1), 0)[:, :, None]
        slope, curvature = np.zeros((n, d, G.shape[1])), np.zeros((n, d, d, G.shape[1]))
        for a in range(d):
            far_left, left, right, far_right = values[1 + 4 * a : 5 + 4 * a]
            slope[:, a] = (8 * (right - left) - (far_right - far_left)) / 12
            curvature[:, a, a] = left - 2 * G + right
        for k, (a, b) in enumerate(pairs):
            diagonal = values[1 + 4 * d + 2 * k] - 2 * G + values[2 + 4 * d + 2 * k]
            curvature[:, a, b] = curvature[:, b, a] = (diagonal - curvature[:, a, a] - curvature[:, b, b]) / 2
        return Jets(G, slope * per_step, curvature * per_step[:, :, None] * per_step[:, None], scale, free)

    def heights(self, Z: np.ndarray) -> np.ndarray:
        """‖Zᵀg‖² on the whole grid."""
        return np.concatenate([height(self.G[start : start + CHUNK], Z) for start in range(0, len(self.G), CHUNK)])

    def peaks(self, Z: np.ndarray, near: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """About `count` high and varied points of ‖Zᵀg‖², the highest among them, and their heights."""
        heights = self.heights(Z)
        if not self.axes:
            chosen = varied(self.G, heights, count)
            return self.points[chosen], heights[chosen]
        candidates = heights > heights.max() / 2
        if self.shape is not None:
            on_lattice = heights[: np.prod(self.shape)].reshape(self.shape)
            for index in self.axes:
                rise = np.diff(on_lattice, axis=index, prepend=-1, append=-1)
                summit = (np.delete(rise, -1, axis=index) > 0) & (np.delete(rise, 0, axis=index) <= 0)
                candidates[: summit.size] &= summit.ravel()
        indices = np.flatnonzero(candidates)
        if len(indices) > 2 * count:
            indices = indices[varied(self.G[indices], heights[indices], 2 * count)]
        return self.climb(np.vstack([self.points[indices], near]), Z)

    def climb(self, points: np.ndarray, Z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point moved uphill to its peak by Newton's method in a trust region, and the heights."""
        points, heights = points.copy(), height(self.basis(points), Z)
        active, radius = np.arange(len(points) if self.axes else 0), np.full(len(points), 4.0)
        for _ in range(MAX_CLIMBS):
            if not active.size:
                break
            if points.shape[1] > 1:
                points[active], heights[active] = self._leave_ends(points[active], heights[active], Z)
            jets = self.jets(points[active])
            P, slopes = jets.G @ Z, jets.slope @ Z
            gradient = np.einsum("nq,naq->na", P, slopes)
            hessian = np.einsum("naq,nbq->nab", slopes, slopes) + np.einsum("nq,nabq->nab", P, jets.curvature @ Z)
            values, vectors = np.linalg.eigh(np.nan_to_num(hessian))
            along = np.einsum("nab,na->nb", vectors, gradient)
            along /= np.maximum(-values, np.maximum(abs(along) / radius[active, None], 1e-9))
            step = np.nan_to_num(np.einsum("nab,nb->na", vectors, along)) * jets.free
            moves = [
                axis.limited(points[active, i], (step * jets.scale)[:, k])
                for k, (i, axis) in enumerate(self.axes.items())
            ]
            trial = self.moved(points[active], np.transpose(moves))
            reached = height(self.basis(trial), Z)
            better, length = reached > heights[active], np.abs(step).max(axis=1)
            promise = np.einsum("na,na->n", step, gradient) / heights[active].clip(1e-300)
            points[active[better]], heights[active[better]] = trial[better], reached[better]
            radius[active[~better]] = length[~better] / 4
            active = active[promise > np.where(better, 1e-9, 1e-14)]
        return points, heights

    def _leave_ends(self, points: np.ndarray, heights: np.ndarray, Z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Steps a point off a face of the box where that is uphill. One factor's grid is dense enough at its ends."""
        for k, index in enumerate(self.axes):
            inward = (points[:, index] == self.ends[0, k]) * 1.0 - (points[:, index] == self.ends[1, k])
            if (rows := np.flatnonzero(inward)).size:
                trial = points[rows]
                trial[:, index] += inward[rows] * self.axes[index].scale(trial[:, index]) * 1e-4
                reached = height(self.basis(trial), Z)
                better = reached > heights[rows] * (1 + tolerances.NEWTON)
                points[rows[better]], heights[rows[better]] = trial[better], reached[better]
        return points, heights


def height(G: np.ndarray, Z: np.ndarray) -> np.ndarray:
    P = G @ Z
    return np.einsum("nq,nq->n", P, P)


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
