"""From a solver's diffuse weights to a short list of distinct support points."""

import numpy as np
import scipy

from sdpdesign import tolerances
from sdpdesign.conic.combined import Combined
from sdpdesign.conic.objective import Objective, completed, completion
from sdpdesign.conic.polish import Iterate
from sdpdesign.frame.frame import Frame, height

NEAR_PEAK = 1e-5  # a climb's last rise, where a polish follows it
SAME_PEAK = 1e-4  # climbs to one peak end this close, in whitened regressors


def in_use(frame: Frame, raw: Iterate) -> Iterate:
    """An interior-point solver leaves weight × slack tiny. Of each pair, the larger is the one that is not zero."""
    slack = 1 - height(frame.basis(raw.points), raw.Z)
    return raw.keeping(raw.weights > np.maximum(slack, tolerances.CONIC).clip(max=raw.weights.max() / 2))


def active_part(frame: Frame, objective: Objective, raw: Iterate) -> Iterate:
    """The points and the columns of Z that are in use."""
    G, Z = frame.basis(raw.points), raw.Z
    if objective.kind == "E":
        K = objective.scaled_to(objective.bound(Z, 1)).K
        shares = raw.weights @ (G @ Z) ** 2
        slack = 1 - np.sum((K.T @ Z) ** 2, axis=0) / shares.clip(1e-300)
        Z = Z[:, (shares > np.maximum(slack, tolerances.CONIC)) | (shares == shares.max())]
    return in_use(frame, raw)._replace(Z=Z)


def at_peaks(frame: Frame, design: Iterate, Z: np.ndarray) -> Iterate:
    """The points around one peak become that peak. On a ridge, where the peak is far off, a point stays."""
    peaks = frame.peaks_from(design.points, Z, NEAR_PEAK)
    near = np.abs(frame.basis(peaks) - frame.basis(design.points)).max(axis=1) < 4 * tolerances.GRID_STEP
    return merged(frame, design._replace(points=np.where(near[:, None], peaks, design.points)))


def merged(frame: Frame, design: Iterate, within: float = SAME_PEAK) -> Iterate:
    """Points with the same information become one: at an end if one of them is, else at the heaviest."""
    G = frame.basis(design.points)
    at_end = np.sum(frame.room(design.points) == 0, axis=1)
    order = np.lexsort((-design.weights, -at_end))
    reach = (within if frame.axes else tolerances.NEWTON) * np.abs(G).max(axis=1)
    owners = order[np.argmax(_are_near(G, G[order], reach), axis=1)]
    kept, groups = np.unique(owners, return_inverse=True)
    return Iterate(design.points[kept], np.bincount(groups, design.weights), design.Z)


def _are_near(rows: np.ndarray, others: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """Whether no entry differs by more than a row's reach. A weighted mean of the entries rules out most pairs."""
    shares = 2 + np.cos(np.arange(rows.shape[1]))
    shares /= shares.sum()
    near = np.abs((rows @ shares)[:, None] - others @ shares) <= 2 * reach[:, None]
    for row in np.flatnonzero(near.sum(axis=1) > 1):
        near[row, near[row]] = np.abs(others[near[row]] - rows[row]).max(axis=1) <= reach[row]
    return near


def reduced(frame: Frame, objective: Objective | Combined, design: Iterate, whole: bool = False) -> Iterate:
    """Carathéodory: as few points as keep M·Z, which is all that optimality depends on. `whole` keeps all of M."""
    G = frame.basis(design.points)
    if isinstance(objective, Combined):
        return (
            design if objective.loads.limits.max_repeats else _keeping(_combined_moments(objective, G, design), design)
        )
    if whole or objective.kind == "E":  # E also needs the other eigenvalues to stay above the least
        G = G @ np.linalg.pinv(np.sqrt(design.weights)[:, None] * G, rcond=tolerances.RANK**1.5)
        P = G = G @ np.linalg.svd(G, full_matrices=False)[2][: design.Z.shape[0]].T
    else:
        P = G @ design.Z
    return _keeping(_products(G, P), design)


def _combined_moments(objective: Combined, G: np.ndarray, design: Iterate) -> np.ndarray:
    """For a run at each point: its part in each M·Z, its mass and its loads."""
    masses = objective.loads.masses(design.points, np.ones(len(G)))
    squares = objective.at(G, masses * design.weights / (masses @ design.weights), softness=1.0).squares(G, G / 2)
    return np.vstack([squares.T, np.ones(len(G)), objective.loads.read(G).T]) * masses / masses.max()


def _keeping(moments: np.ndarray, design: Iterate) -> Iterate:
    """The design on fewer points, with the same mean of each row."""
    moments = np.vstack([moments, np.ones(len(design.weights))])
    sizes = np.linalg.norm(moments, axis=0)
    _, values, rows = np.linalg.svd(moments / sizes, full_matrices=False)
    rows = rows[values > values[0] * tolerances.RANK]
    if len(rows) == len(sizes):
        return design
    try:
        weights = scipy.optimize.nnls(rows, rows @ (design.weights * sizes), maxiter=50 * len(sizes))[0] / sizes
    except RuntimeError:
        return design
    return Iterate(design.points, weights, design.Z).keeping(weights > 0)


def _products(G: np.ndarray, P: np.ndarray) -> np.ndarray:
    """Each column of G times each column of P, as rows. If those are many, fewer random combinations span as much."""
    enough = 2 * len(G) + 100
    if G.shape[1] * P.shape[1] <= enough:
        return np.einsum("ni,nq->iqn", G, P).reshape(-1, len(G))
    random = np.random.default_rng(0)
    first, second = (random.normal(size=(enough, X.shape[1])) @ X.T / np.sqrt(X.shape[1]) for X in (G, P))
    return first * second


def snapped(frame: Frame, points: np.ndarray, within: float = tolerances.RANK) -> np.ndarray:
    """A coordinate that is a short decimal but for the solver's noise becomes that decimal: 0, not 3e-14."""
    scale = frame.scale(points)
    x, places = points[:, frame.moving], 3 - np.floor(np.log10(scale)).astype(int)
    short = np.reshape(
        [round(value, digits) for value, digits in zip(x.ravel().tolist(), places.ravel().tolist(), strict=True)],
        x.shape,
    )
    return frame.moved(points, np.where((np.abs(short - x) < within * scale) & (frame.room(points) > 0), short - x, 0))


def regularised(frame: Frame, objective: Objective, design: Iterate) -> Iterate:
    """A start for an optimum that needs weights too small for a solver to see, as under very unequal scales.

    Completing points are added, and each weight is multiplied by ‖Zᵀg‖: on m points that converges at once.
    """
    G = frame.basis(design.points)
    extra = frame.pivots[completion(G, frame.basis(frame.pivots))]
    points, weights = np.vstack([design.points, extra]), completed(design.weights, len(extra), tolerances.DUST)
    G = frame.basis(points)
    for _ in range(30):
        weights = weights * np.sqrt(height(G, objective.witness(G, weights)))
        weights = (weights / weights.sum()).clip(tolerances.NEWTON)
    return Iterate(points, weights, objective.witness(G, weights))
