"""Newton's method on the optimality conditions, for points, weights and Z at once.

With ‖Zᵀg‖² = 1 and stationary at each support point, the conditions are M·Z = K·S, where S is I for kind A, KᵀZ for
E and (ZᵀK)⁻¹ for D. Nothing inverts M or follows an eigenvector, so a singular M or a multiple eigenvalue is no
special case. Z is then not unique, and Levenberg–Marquardt damping picks the nearest solution.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from sdpdesign import tolerances
from sdpdesign.conic.objective import Objective
from sdpdesign.frame.frame import Frame, Jets

MAX_STEPS = 30
QR_BLOCK = 64  # columns that LAPACK may take at once
SETTLED = 1e-12  # a residual; the rounding in the differences keeps many from falling much lower
LAST_STEP = 1e-11  # after one so short, only rounding is left of the residual


class Iterate(NamedTuple):
    points: np.ndarray
    weights: np.ndarray  # they sum to about 1, and may be negative on the way
    Z: Any  # an array, or the `Witness` of a combined objective

    def keeping(self, rows: np.ndarray) -> "Iterate":
        return Iterate(self.points[rows], self.weights[rows], self.Z)


def polish(frame: Frame, objective: Objective, start: Iterate) -> tuple[Iterate, float]:
    """The iterate with the least residual found, and that residual."""
    current = best = start
    bound = objective.bound(start.Z, 1)
    if not 0 < bound < np.inf:
        return start, np.inf
    least, stalls, scaled = np.inf, 0, objective.scaled_to(bound)
    step = np.array([np.inf])
    for _ in range(MAX_STEPS + len(start.weights)):
        jets = frame.jets(current.points)
        residual = _residual(scaled, current, jets)
        size = float(np.abs(residual).max())
        if not np.isfinite(size):
            break
        stalls = 0 if size < least * 0.7 else stalls + (3 if least < 1e-9 else 1)
        if size < least:
            best, least = current, size
        if size < SETTLED or stalls > 3 or (least < 1e-9 and np.abs(step).max() < LAST_STEP):
            break
        step = _damped_step(_jacobian(scaled, current, jets), residual, 1e-3 * min(size, 1) + 10 * tolerances.NEWTON)
        first, last = current.Z.size, current.Z.size + len(current.weights)
        dZ, dw, dx = step[:first], step[first:last], step[last:]
        length = 1 / max(1, np.abs(dx).max(initial=0) / 4, 2 * np.abs(dZ).max() / np.abs(current.Z).max())
        # A step stops where a weight reaches zero, and that point leaves. A weight that merely tends to zero stays.
        falling = np.flatnonzero(current.weights + length * dw < -tolerances.DUST - np.abs(dw) / 10)
        leaving = falling[np.argmin(current.weights[falling] / -dw[falling])] if falling.size and len(dw) > 1 else None
        length = length if leaving is None else max(0, current.weights[leaving] / -dw[leaving])
        moves = np.zeros(jets.free.shape)
        moves[jets.free] = length * dx
        current = Iterate(
            frame.moved(current.points, moves * jets.scale),
            current.weights + length * dw,
            current.Z + length * dZ.reshape(current.Z.shape),
        )
        if leaving is not None:
            current, least, stalls = current.keeping(np.arange(len(dw)) != leaving), np.inf, 0
    return best, least


def _damped_step(jacobian: np.ndarray, residual: np.ndarray, damping: float) -> np.ndarray:
    """The least squares solution of J·step = −residual and damping·step = 0, by a QR decomposition."""
    rows, columns = jacobian.shape
    system = np.zeros((rows + columns, columns + 1), order="F")
    system[:rows, :-1], system[:rows, -1] = jacobian, -residual
    np.fill_diagonal(system[rows:], damping)
    R = lapack.dgeqrf(system, lwork=QR_BLOCK * (columns + 1), overwrite_a=True)[0]
    return np.asarray(lapack.dtrtrs(R[:columns, :-1], R[:columns, -1])[0])


def _target(objective: Objective, Z: np.ndarray) -> np.ndarray:
    """K·S. For D, ‖Zᵀg‖² = 1 where the equivalence theorem has r, hence the divisor."""
    K = objective.K
    if objective.kind == "D":
        return K @ np.linalg.pinv(Z.T @ K) / K.shape[1]
    return K @ (K.T @ Z) if objective.kind == "E" else K


def _residual(objective: Objective, at: Iterate, jets: Jets) -> np.ndarray:
    P = jets.G @ at.Z
    balance = jets.G.T @ (at.weights[:, None] * P) - _target(objective, at.Z)
    stationary = np.einsum("nq,naq->na", P, jets.slope @ at.Z)[jets.free]
    return np.concatenate([balance.ravel(), (np.sum(P**2, axis=1) - 1) / 2, stationary])


def _jacobian(objective: Objective, at: Iterate, jets: Jets) -> np.ndarray:
    """Rows as in the residual. Columns: Z, the weights, the free coordinates."""
    G, Z, K, (owner, factor) = jets.G, at.Z, objective.K, np.nonzero(jets.free)
    n, P, slopes = len(G), G @ Z, jets.slope @ Z
    M = G.T @ (at.weights[:, None] * G)
    by_row = M - K @ K.T if objective.kind == "E" else M
    by_Z = (by_row[:, None, :, None] * np.eye(Z.shape[1])[:, None]).reshape(Z.size, Z.size)
    if objective.kind == "D":
        target = _target(objective, Z)
        by_Z += K.shape[1] * np.einsum("ad,cb->abcd", target, target).reshape(by_Z.shape)
    outer = np.einsum("ni,nq->niq", G, P).reshape(n, -1)
    shifted = (np.einsum("nai,nq->naiq", jets.slope, P) + np.einsum("ni,naq->naiq", G, slopes))[jets.free]
    shifted = shifted.reshape(len(owner), Z.size)
    gradient = np.einsum("nq,naq->na", P, slopes)[jets.free]
    hessian = np.einsum("naq,nbq->nab", slopes, slopes) + np.einsum("nq,nabq->nab", P, jets.curvature @ Z)
    same_point = owner[:, None] == owner
    of_Z, of_weights, of_points = slice(Z.size), slice(Z.size, Z.size + n), slice(Z.size + n, None)
    J = np.zeros((Z.size + n + len(owner),) * 2)
    J[of_Z, of_Z], J[of_Z, of_weights], J[of_Z, of_points] = by_Z, outer.T, shifted.T * at.weights[owner]
    J[of_weights, of_Z], J[of_weights, of_points] = outer, (np.arange(n)[:, None] == owner) * gradient
    J[of_points, of_Z], J[of_points, of_points] = shifted, hessian[owner[:, None], factor[:, None], factor] * same_point
    return J
