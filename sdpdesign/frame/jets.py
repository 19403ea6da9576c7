"""Derivatives of the whitened regressors, by differences, which serve formulas, callables and kinks alike."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sdpdesign import tolerances

STENCIL = 1 / 32  # of the local scale: five-point differences then have errors near 1e-10

Probe = Callable[[np.ndarray, np.ndarray], np.ndarray]  # points' indices and their steps → g there


class Jets(NamedTuple):
    """g and its derivatives in the continuous factors, in units of `scale`. They are zero where not `free`.

    Under constraints they are taken along each point's face, so the curvature includes that of the boundary.
    """

    G: np.ndarray  # point, regressor
    slope: np.ndarray  # point, factor, regressor
    curvature: np.ndarray  # point, factor, factor, regressor
    scale: np.ndarray  # point, factor
    free: np.ndarray  # point, factor: not at an end or a kink, and not determined by the others


def are_free(x: np.ndarray, scale: np.ndarray, room: np.ndarray) -> np.ndarray:
    return np.asarray(room > np.maximum(tolerances.SAME_POINT**2 * scale, 8 * np.spacing(abs(x))))


def differences(probe: Probe, x: np.ndarray, scale: np.ndarray, room: np.ndarray, curved: bool = True) -> Jets:
    """At points with the continuous factors x. Only free factors cost anything, and their pairs only if `curved`."""
    (n, d), free = x.shape, are_free(x, scale, room)
    h = np.maximum(np.minimum(STENCIL * scale, room / 4), 2 * np.spacing(abs(x)))
    h = np.where(free, 2 ** np.floor(np.log2(np.where(free, h, 1))), 0)  # a power of two, so that a step is exact
    per_step, identity = scale / np.where(free, h, 1), np.eye(d)
    owner, factor = np.nonzero(free)
    pair, a, b = np.nonzero(np.triu(free[:, :, None] & free[:, None] & curved, 1))
    along, across = identity[factor] * h[owner], (identity[a] + identity[b]) * h[pair]
    steps = [np.zeros((n, d)), -2 * along, -along, along, 2 * along, -across, across]
    values = probe(np.concatenate([np.arange(n), *[owner] * 4, *[pair] * 2]), np.vstack(steps))
    G, far_left, left, right, far_right, behind, ahead = np.split(values, np.cumsum([*map(len, steps[:-1])]))
    slope, shape = np.zeros((n, d, G.shape[1])), (n, d, d, G.shape[1])
    slope[owner, factor] = (8 * (right - left) - (far_right - far_left)) / 12 * per_step[owner, factor, None]
    if not (curved and owner.size):
        return Jets(G, slope, np.broadcast_to(0.0, shape), scale, free)
    curvature = np.zeros(shape)
    curvature[owner, factor, factor] = left - 2 * G[owner] + right
    mixed = (behind - 2 * G[pair] + ahead - curvature[pair, a, a] - curvature[pair, b, b]) / 2
    curvature[pair, a, b] = curvature[pair, b, a] = mixed * (per_step[pair, a] * per_step[pair, b])[:, None]
    curvature[owner, factor, factor] *= per_step[owner, factor, None] ** 2
    return Jets(G, slope, curvature, scale, free)
