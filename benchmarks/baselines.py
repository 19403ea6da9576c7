"""The scripts that a user would write without sdpdesign: CVXPY on a fine grid.

The information matrix is one matrix product with the weights, the fastest of the plain ways to write it.
`F.T @ cp.diag(w) @ F` is about twenty times slower, and would flatter the comparison.
"""

import itertools
import warnings

import cvxpy as cp
import numpy as np


def rational(b: tuple[float, ...], t: np.ndarray) -> np.ndarray:
    return np.column_stack([1 / (t - pole) ** power for pole in b for power in (1, 2)])


def quadratic(levels: np.ndarray, factors: int = 3) -> tuple[np.ndarray, np.ndarray]:
    """The full quadratic: the points, and the regressors there."""
    x = np.array(list(itertools.product(levels, repeat=factors)))
    products = [x[:, i] * x[:, j] for i, j in itertools.combinations_with_replacement(range(factors), 2)]
    return x, np.column_stack([np.ones(len(x)), x, *products])


def e_optimal(F: np.ndarray) -> np.ndarray:
    w, M = _information(F)
    return _weights(cp.Maximize(cp.lambda_min(M)), w, cp.CLARABEL)


def e_optimal_after_qr(F: np.ndarray) -> np.ndarray:
    """With F = QR, M ⪰ λI reads QᵀWQ ⪰ λ·R⁻ᵀR⁻¹."""
    Q, R = np.linalg.qr(F)
    K = np.linalg.inv(R).T
    K /= np.linalg.norm(K, 2)
    (w, M), least = _information(Q * np.sqrt(len(F))), cp.Variable()
    return _weights(cp.Maximize(least), w, cp.CLARABEL, M >> least * (K @ K.T))


def d_optimal(F: np.ndarray) -> np.ndarray:
    w, M = _information(F)
    return _weights(cp.Maximize(cp.log_det(M)), w, cp.SCS)


def c_optimal(F: np.ndarray, c: list[int]) -> np.ndarray:
    u = cp.Variable(len(F))
    cp.Problem(cp.Minimize(cp.norm1(u)), [F.T @ u == c]).solve(solver=cp.CLARABEL)
    return np.abs(u.value) / np.abs(u.value).sum()


def _information(F: np.ndarray) -> tuple[cp.Variable, cp.Expression]:
    (n, m), w = F.shape, cp.Variable(len(F), nonneg=True)
    return w, cp.reshape(np.einsum("ni,nj->ijn", F, F).reshape(m * m, n) @ w, (m, m), order="C")


def _weights(objective: cp.Maximize, w: cp.Variable, solver: str, *constraints: cp.Constraint) -> np.ndarray:
    with warnings.catch_warnings(action="ignore"):
        cp.Problem(objective, [cp.sum(w) == 1, *constraints]).solve(solver=solver)
    return w.value.clip(0) / w.value.clip(0).sum()
