"""Whether the points of a singular design reach the target."""

import numpy as np

from sdpdesign import tolerances
from sdpdesign.conic.combined import Combined
from sdpdesign.conic.objective import completion, unreached
from sdpdesign.conic.search import Search


def estimable(search: Search, points: np.ndarray, slack: float = tolerances.ESTIMABLE) -> bool:
    """Whether the points reach the target, but for the rounding of doubles and this slack."""
    G = search.frame.basis(points)
    if isinstance(search.objective, Combined):
        return search.objective.completed_information(G, np.full(len(G), 1 / len(G)), search.spare) > 0
    K = search.objective.K
    rank = len(K) - len(completion(G, search.spare))
    return K.shape[1] <= rank and _missed(G, K) <= slack + search.frame.blur(points)


def shortfall(search: Search, points: np.ndarray) -> float:
    """By how much the points may miss the target, once they are written as decimals."""
    if isinstance(search.objective, Combined):
        return tolerances.COMPLETING_WEIGHT + search.frame.blur(points) / 4
    return _missed(search.frame.basis(points), search.objective.K) + search.frame.blur(points) / 4


def _missed(G: np.ndarray, K: np.ndarray) -> float:
    return float(np.abs(unreached(G, K / np.linalg.norm(K, axis=0).clip(1e-300))).max())
