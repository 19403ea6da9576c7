"""The three ways to pool informations, on their logarithms: geometric (D), harmonic (A) and the least (E).

A criterion pools the eigenvalues of an information matrix in one of these ways, and a robust criterion its scenarios.
"""

from typing import NamedTuple

import numpy as np
import scipy

MAX_STEPS = 60


class Mean(NamedTuple):
    """Along the last axis. A change dy of the logarithms changes the shares by −stiffness·centred(dy)."""

    value: np.ndarray
    shares: np.ndarray  # the gradient; they sum to 1
    stiffness: np.ndarray

    def centred(self, changes: np.ndarray) -> np.ndarray:
        """The changes less their mean by stiffness. They may have further axes in front."""
        total = self.stiffness.sum(axis=-1, keepdims=True).clip(1e-300)
        return changes - np.sum(changes * (self.stiffness / total), axis=-1, keepdims=True)

    def moved(self, changes: np.ndarray) -> np.ndarray:
        """The shares after these changes, to first order."""
        return (self.shares - self.stiffness * self.centred(changes)).clip(0)


def mean(kind: str, logs: np.ndarray, weights: np.ndarray, softness: float = 0.0) -> Mean:
    """The least takes no weights. It is smoothed, at a cost of at most `softness` to any bound from its shares."""
    if kind == "D":
        return Mean(logs @ weights, np.broadcast_to(weights, logs.shape), np.zeros(logs.shape))
    if kind == "A":
        value = -scipy.special.logsumexp(-logs, b=weights, axis=-1, keepdims=True)
        shares = weights * np.exp(value - logs)
        return Mean(value[..., 0], shares, shares)
    if softness == 0:
        shares = 1.0 * (logs == logs.min(axis=-1, keepdims=True))
        return Mean(logs.min(axis=-1), shares / shares.sum(axis=-1, keepdims=True), np.zeros(logs.shape))
    return _smoothed_least(logs, softness / logs.shape[-1])


def _smoothed_least(logs: np.ndarray, mu: float) -> Mean:
    """The greatest τ + μ·Σ log(y − τ), up to a constant. There the shares μ/(y − τ) sum to 1."""
    least = logs.min(axis=-1, keepdims=True)
    gaps = (logs - least) / mu
    depth = np.ones_like(least)  # of τ below the least, in units of μ
    for _ in range(MAX_STEPS):  # Newton's method on 1/Σ shares, which is concave
        shares = 1 / (gaps + depth)
        total = shares.sum(axis=-1, keepdims=True)
        if total.max() < 1 + 1e-14:
            break
        depth += total * (total - 1) / np.sum(shares**2, axis=-1, keepdims=True)
    value = least - mu * (depth + np.log(shares).sum(axis=-1, keepdims=True))
    return Mean(value[..., 0], shares, shares**2 / mu)
