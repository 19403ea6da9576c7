"""A design near a singular one that, unlike it, can estimate the target."""

import numpy as np

from sdpdesign import tolerances
from sdpdesign.conic.objective import completed, completion, unreached
from sdpdesign.conic.search import Search
from sdpdesign.conic.support import snapped


def estimable(search: Search, points: np.ndarray) -> bool:
    """Whether the points reach the target, but for the rounding of doubles."""
    G, K = search.frame.basis(points), search.objective.K
    rank = len(K) - len(completion(G, search.spare))
    return K.shape[1] <= rank and _missed(G, K) <= tolerances.ESTIMABLE + search.frame.blur(points)


def shortfall(search: Search, points: np.ndarray) -> float:
    """By how much the points may miss the target, once they are written as decimals."""
    return _missed(search.frame.basis(points), search.objective.K) + search.frame.blur(points) / 4


def _missed(G: np.ndarray, K: np.ndarray) -> float:
    return float(np.abs(unreached(G, K / np.linalg.norm(K, axis=0).clip(1e-300))).max())


def repair(search: Search, points: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Undoes the rounding of the points if that suffices. Otherwise a little weight goes to completing points."""
    frame, K, moved = search.frame, search.objective.K, points
    for _ in range(8 if frame.axes else 0):  # Gauss–Newton, with the shortest steps
        jets = frame.jets(moved)
        shares = np.linalg.lstsq(jets.G.T, K, rcond=tolerances.RANK)[0]
        effects = np.einsum("nai,nq->ianq", jets.slope, shares).transpose(0, 3, 2, 1)
        effects = unreached(jets.G, effects.reshape(len(K), -1)).reshape(K.size, -1)
        step = np.linalg.lstsq(effects, unreached(jets.G, K).ravel(), rcond=tolerances.RANK)[0]
        moved = frame.moved(moved, step.reshape(jets.scale.shape) * jets.scale)
        if np.abs(frame.basis(moved) - frame.basis(points)).max() > tolerances.NEARBY:
            break
        if np.abs(step).max() < tolerances.RANK and estimable(search, moved):
            return moved, weights
    G = frame.basis(points)
    extra = completion(G, search.spare)
    extra = extra if len(extra) else np.arange(len(K))
    options = [completed(weights, len(extra), share) for share in np.geomspace(tolerances.DUST, tolerances.NEARBY, 17)]
    best = max(options, key=lambda option: search.objective.information(np.vstack([G, search.spare[extra]]), option))
    return np.vstack([points, snapped(frame, frame.pivots, tolerances.NEARBY)[extra]]), best
