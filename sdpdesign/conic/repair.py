"""A design near a singular one that, unlike it, can estimate the target."""

import numpy as np

from sdpdesign import tolerances
from sdpdesign.conic.estimability import estimable
from sdpdesign.conic.objective import Objective, completed, unreached
from sdpdesign.conic.polish import Iterate
from sdpdesign.conic.search import Search
from sdpdesign.conic.support import snapped
from sdpdesign.conic.writing import in_short_decimals


def repair(search: Search, points: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Undoes the rounding of the points if that suffices. Otherwise a little weight goes to completing points."""
    moved = _onto_target(search, points) if isinstance(search.objective, Objective) else None
    points, weights = _with_completing_points(search, points, weights) if moved is None else (moved, weights)
    return in_short_decimals(search, Iterate(points, weights, search.Z))[:2]


def _onto_target(search: Search, points: np.ndarray) -> np.ndarray | None:
    frame, K, moved = search.frame, search.plain.K, points
    for _ in range(8 if frame.axes else 0):  # Gauss–Newton, with the shortest steps
        jets = frame.jets(moved, curved=False)
        shares = np.linalg.lstsq(jets.G.T, K, rcond=tolerances.RANK)[0]
        effects = np.einsum("nai,nq->ianq", jets.slope, shares).transpose(0, 3, 2, 1)
        effects = unreached(jets.G, effects.reshape(len(K), -1)).reshape(K.size, -1)
        step = np.linalg.lstsq(effects, unreached(jets.G, K).ravel(), rcond=tolerances.RANK)[0]
        moved = frame.moved(moved, step.reshape(jets.scale.shape) * jets.scale)
        if np.abs(frame.basis(moved) - frame.basis(points)).max() > tolerances.NEARBY:
            break
        if np.abs(step).max() < tolerances.RANK and estimable(search, moved):
            return moved
    return None


def _with_completing_points(search: Search, points: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    frame = search.frame
    G = frame.basis(points)
    extra = search.completion(points)
    extra = extra if len(extra) else np.arange(len(search.spare))
    options = [completed(weights, len(extra), share) for share in np.geomspace(tolerances.DUST, tolerances.NEARBY, 17)]
    best = max(options, key=lambda option: search.objective.information(np.vstack([G, search.spare[extra]]), option))
    return np.vstack([points, snapped(frame, frame.pivots, tolerances.NEARBY)[extra]]), best
