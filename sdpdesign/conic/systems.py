"""The linear system of a step along the central path: a diagonal, plus squares whose sizes differ by many orders."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_solve, cholesky, lapack, solve_triangular

STIFF = 1e3  # a larger square would round the others away in a sum
LEAST_ELIMINATED = 200  # variables; a system of fewer is factored at no cost
BLOCK = 8  # columns. With 32, OpenBLAS shares even tiny systems among threads, and waits for them on a busy machine.

Solver = Callable[[np.ndarray], np.ndarray]


def solver_for(diagonal: np.ndarray, squares: np.ndarray, rows: np.ndarray, corner: np.ndarray) -> Solver:
    """For diag + squares·squaresᵀ + rowsᵀ·rows, with `corner` added for the last variables. The rows may be stiff."""
    stiff = np.einsum("kq,kq->q", squares, squares) > STIFF
    soft = squares[:, ~stiff] if stiff.any() else squares
    rounding = 1e-14 * np.sqrt(len(diagonal))
    if not corner.size and len(diagonal) > max(LEAST_ELIMINATED, 2 * (squares.shape[1] + len(rows))):
        padded = diagonal + rounding * np.einsum("kq,kq->k", soft, soft)
        return _eliminating(padded, np.hstack([squares, rows.T]))
    matrix, first = soft @ soft.T, len(diagonal) - len(corner)
    matrix[first:, first:] += corner
    matrix[np.diag_indices_from(matrix)] += diagonal
    matrix[np.diag_indices_from(matrix)] *= 1 + rounding
    factor = _with_rows(cholesky(matrix, check_finite=False), np.vstack([squares[:, stiff].T, rows]))
    return lambda right: cho_solve((factor, False), right, check_finite=False)


def _eliminating(diagonal: np.ndarray, S: np.ndarray) -> Solver:
    """For diag + SSᵀ with few columns in S, at a cost that is linear in the number of variables.

    Woodbury's identity is stable only where the diagonal is not small beside S. That is so for each weight near 0 or
    near its cap, which are nearly all. The others are solved for in the Schur complement.
    """
    held = np.einsum("kq,kq->k", S, S) <= STIFF * diagonal
    scaled = S[held] / diagonal[held, None]
    R = cholesky(np.eye(S.shape[1]) + S[held].T @ scaled, check_finite=False)
    B = solve_triangular(R, S[~held].T, trans="T", check_finite=False) if not held.all() else S[:0].T
    complement = _with_rows(np.diag(np.sqrt(diagonal[~held])), B) if not held.all() else None

    def solve(right: np.ndarray) -> np.ndarray:
        x = np.empty(len(right))
        b = solve_triangular(R, right[held] @ scaled, trans="T", check_finite=False)
        if complement is not None:
            x[~held] = cho_solve((complement, False), right[~held] - b @ B, check_finite=False)
        x[held] = right[held] / diagonal[held] - scaled @ solve_triangular(R, b + B @ x[~held], check_finite=False)
        return x

    return solve


def _with_rows(R: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The triangular factor of R with further rows."""
    return lapack.dtpqrt(0, min(len(R), BLOCK), R, rows)[0]
