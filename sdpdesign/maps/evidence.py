"""What to claim for a box, and the hints that the checker needs for it: found in doubles, at one value in the box."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh, null_space

from sdpdesign.chebyshev.candidates import MIXED_SIGNS, NEGATIVE_WEIGHT, SMALLER_EIGENVALUE
from sdpdesign.problem.formulas import binary
from sdpdesign.problem.writing import literal

TIE = 1e-11  # a margin this small is a zero that holds by symmetry, and no ball will decide it
REWEIGHTINGS = 60
SHARPNESS = 8  # the power of the eigenvalues whose sum the reweighting brings down


class Guess(NamedTuple):
    verdict: str
    reason: str | None = None
    evidence: dict[str, Any] | None = None


def for_e(S: np.ndarray) -> list[Guess]:
    """In the terms of `checker.regions.verdicts`. The first is what the box is called if it is proved."""
    if not S.sum() > 0:
        return []
    S = S / S.sum()
    w = S.sum(axis=1)
    if w.min() < -TIE:
        negative = Guess("differs", NEGATIVE_WEIGHT, {"negative": int(np.argmin(w))})
        return [negative, *_beaten(S, w, 0.0, np.eye(len(w))[np.argmin(w)], None)]
    if w.min() < TIE:
        return []
    if len(w) == 1:
        return [Guess("coincides")]
    others = null_space(w[None])
    sizes, vectors = eigh(others.T @ S @ others, others.T @ (w[:, None] * others))
    if sizes[-1] < 1 - TIE:
        return [Guess("coincides")]
    return _beaten(S, w, 1 / sizes[-1], others @ vectors[:, -1], SMALLER_EIGENVALUE) if sizes[-1] > 1 + TIE else []


def _beaten(S: np.ndarray, w: np.ndarray, ratio: float, y: np.ndarray, reason: str | None) -> list[Guess]:
    """θ lies between the candidate's ratio and that of the best design on the vectors with wᵀz = 0."""
    reached, v = _best_off_c_star(S, w)
    if not reached > ratio * (1 + TIE):
        return []
    theta = min(1.0, (ratio + reached) / 2)
    pull = v - theta * S.sum(axis=1)
    a = (1 + pull.sum()) / 2 * w - pull  # this makes 𝟙 an eigenvector of its own
    shares = [binary(x) for x in np.round(v * 2**40).tolist()]
    total = sum(shares)
    evidence = {"theta": f"{theta:.12g}", "y": _short(y), "v": [literal(x / total) for x in shares], "a": _short(a)}
    return [Guess("differs", reason or "a weight of (2.9) is negative, or another eigenvalue is smaller", evidence)]


def _best_off_c_star(S: np.ndarray, w: np.ndarray) -> tuple[float, np.ndarray]:
    """The greatest least eigenvalue there that a multiplicative algorithm finds, and its weights."""
    others = null_space(w[None])
    v = np.abs(w) / np.abs(w).sum() * 0.9 + 0.1 / len(w)
    best = (0.0, v)
    for _ in range(REWEIGHTINGS):
        sizes, vectors = eigh(others.T @ S @ others, others.T @ (v[:, None] * others))
        best = max(best, (1 / sizes[-1], v), key=lambda pair: pair[0])
        v = v * ((others @ vectors) ** 2 @ (sizes / sizes[-1]).clip(0) ** SHARPNESS + 1e-12) ** (1 / 4)
        v = np.maximum(v / v.sum(), 1e-9)
    return best


def for_c(u: np.ndarray, lagrange: Callable[[], tuple[np.ndarray, np.ndarray]]) -> list[Guess]:
    """`lagrange` gives some places, and a row of the signed Lagrange basis for each."""
    sides, smallest = np.sign(u), np.argmin(np.abs(u))
    if len(set(sides)) == 1 and abs(u[smallest]) > TIE * np.abs(u).sum():
        return [Guess("coincides")]
    places, basis = lagrange()
    heights = np.abs(basis @ sides)
    without_smallest = np.abs(basis @ sides - basis[:, smallest] * sides[smallest]) - np.abs(basis[:, smallest])
    return [
        Guess("differs", MIXED_SIGNS, {"at": repr(float(places[np.argmax(gains)]))})
        for gains in map(np.nan_to_num, (heights, without_smallest))
        if gains.max() > 1 + 1e-6
    ]


def _short(vector: np.ndarray) -> list[str]:
    return [f"{x:.10g}" for x in vector.tolist()]
