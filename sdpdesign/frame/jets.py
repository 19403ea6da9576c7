"""Derivatives of the whitened regressors, by differences, which serve formulas, callables and kinks alike."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sdpdesign import tolerances

STENCIL = 1 / 32  # of the local scale: five-point differences then have errors near 1e-10
SIDES = np.array([-2.0, -1, 1, 2])[:, None, None]  # the steps of the stencil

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
    owner, factor = np.nonzero(free)
    h = np.maximum(np.minimum(STENCIL * scale, room / 4), 2 * np.spacing(abs(x)))
    h = np.where(free, np.ldexp(0.5, np.frexp(h)[1]), 1)  # a power of two, so that a step is exact
    per_step, identity = scale / h, np.eye(d)
    owners, steps = [np.arange(n), owner, owner, owner, owner], np.zeros((n + 4 * len(owner), d))
    steps[n:] = (SIDES * (identity[factor] * h[free][:, None])).reshape(4 * len(owner), d)
    if paired := curved and d > 1:
        pair, a, b = np.nonzero(free[:, :, None] & free[:, None] & ~np.tri(d, dtype=bool))
        across = (identity[a] + identity[b]) * np.where(free, h, 0)[pair]
        owners, steps = [*owners, pair, pair], np.concatenate([steps, -across, across])
    values = probe(np.concatenate(owners), steps)
    G, m = values[:n], values.shape[1]
    far_left, left, right, far_right = values[n : n + 4 * len(owner)].reshape(4, -1, m)
    slope, unit = np.zeros((n, d, m)), per_step[free][:, None]
    slope[free] = (8 * (right - left) - (far_right - far_left)) / 12 * unit
    if not (curved and owner.size):
        return Jets(G, slope, np.broadcast_to(0.0, (n, d, d, m)), scale, free)
    curvature, second = np.zeros((n, d, d, m)), left - 2 * G[owner] + right
    if paired:
        curvature[owner, factor, factor] = second
        behind, ahead = values[n + 4 * len(owner) :].reshape(2, -1, m)
        mixed = (behind - 2 * G[pair] + ahead - curvature[pair, a, a] - curvature[pair, b, b]) / 2
        curvature[pair, a, b] = curvature[pair, b, a] = mixed * (per_step[pair, a] * per_step[pair, b])[:, None]
    curvature[owner, factor, factor] = second * unit**2
    return Jets(G, slope, curvature, scale, free)
