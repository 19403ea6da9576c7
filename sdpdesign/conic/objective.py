"""The three kinds of criterion, in doubles and in the whitened basis."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack, qr, solve_triangular

from sdpdesign import tolerances
from sdpdesign.conic.combined import Combined
from sdpdesign.frame.basis import triangular_factor

LARGEST_DIRECT = 200  # entries of Z; a step of Newton's method with Z among the unknowns costs their cube


@dataclass(frozen=True)
class Objective:
    """K has norm 1, and for kind D orthonormal columns. With one column all kinds agree, and the kind is A."""

    kind: str
    K: np.ndarray

    @classmethod
    def of(cls, kind: str, K: np.ndarray) -> "Objective":
        return cls("A" if K.shape[1] == 1 else kind, K / np.linalg.norm(K, 2))

    @property
    def size(self) -> int:
        return len(self.K)

    @property
    def smooth(self) -> bool:
        """Whether it is neither E nor c."""
        return self.kind != "E" and self.K.shape[1] > 1

    @property
    def direct(self) -> bool:
        """Whether Z is small enough to be solved for. Otherwise it is eliminated, and the central path is followed."""
        return self.K.shape[1] == 1 or self.K.size <= LARGEST_DIRECT

    @property
    def combined(self) -> Combined:
        return Combined.single(self.kind, self.K)

    def scaled_to(self, information: float) -> "Objective":
        """The same criterion, in units in which `information` is 1."""
        return replace(self, K=self.K * np.sqrt(information))

    def information(self, G: np.ndarray, weights: np.ndarray) -> float:
        """λ, 1/variance or det^(1/r): each is proportional to the number of runs. Zero for a singular M."""
        X = self._whitened(G, weights)[1]
        return 0.0 if X is None else float(self.of_dispersion(np.linalg.svd(X, compute_uv=False) ** 2))

    def of_dispersion(self, eigenvalues: np.ndarray) -> np.ndarray:
        """The information, from the eigenvalues of KᵀM⁻¹K along the last axis."""
        if self.kind == "D":
            return np.exp(-np.log(eigenvalues.clip(1e-300)).mean(axis=-1))
        return 1 / (eigenvalues.max(axis=-1) if self.kind == "E" else eigenvalues.sum(axis=-1))

    def bound(self, Z: np.ndarray, U: float) -> float:
        """No design has more information than this, if ‖Zᵀg‖² ≤ U."""
        product = Z.T @ self.K
        with np.errstate(all="ignore"):
            if self.kind == "D":
                return float(U / len(product) * np.exp(-2 * np.linalg.slogdet(product)[1] / len(product)))
            return float(U / (np.sum(product**2) if self.kind == "E" else np.trace(product) ** 2))

    def witness(self, G: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The Z of the equivalence theorem for a regular design, with Σ w‖Zᵀg‖² = 1. For E, it has one column."""
        R, X = self._whitened(G, weights)
        if X is None:
            raise np.linalg.LinAlgError("the design is singular")
        if self.kind != "A":
            X = np.linalg.svd(X, full_matrices=False)[0][:, : 1 if self.kind == "E" else None]
        return solve_triangular(R, X / np.linalg.norm(X), check_finite=False)

    def widened(self, G: np.ndarray, weights: np.ndarray, Z: np.ndarray) -> np.ndarray:
        """For E: Z with a faint column for each further eigenvalue that has come down to the level of Z's own."""
        R, X = self._whitened(G, weights / weights.sum())
        if X is None or self.kind != "E":
            return Z
        left, sizes, _ = np.linalg.svd(X, full_matrices=False)
        lowest = solve_triangular(R, left[:, sizes**2 * self.bound(Z, 1) > 1 - tolerances.MULTIPLE])
        if lowest.shape[1] <= Z.shape[1]:
            return Z
        left, sizes, _ = np.linalg.svd(np.hstack([Z, lowest * 1e-3]), full_matrices=False)
        return (left * sizes)[:, : lowest.shape[1]]

    def _whitened(self, G: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """R with M = RᵀR, and R⁻ᵀK. Heavy rows go first, which keeps tiny weights accurate."""
        order = np.argsort(-weights)
        R = triangular_factor(np.sqrt(weights[order])[:, None] * G[order])
        if len(R) < G.shape[1] or not np.all(np.abs(R.diagonal()) > 1e-100):
            return R, None
        return R, lapack.dtrtrs(R, self.K, trans=1)[0]


def completion(G: np.ndarray, spare: np.ndarray) -> np.ndarray:
    """The indices of the fewest rows of `spare` that give G full rank: none if it has that already."""
    _, sizes, directions = np.linalg.svd(G if len(G) <= G.shape[1] else triangular_factor(G))
    missing = directions[np.sum(sizes > tolerances.RANK * sizes[0]) :]
    return qr(missing @ spare.T, mode="r", pivoting=True)[1][: len(missing)] if len(missing) else np.arange(0)


def completed(weights: np.ndarray, extra: int, share: float = tolerances.COMPLETING_WEIGHT) -> np.ndarray:
    """The weights, followed by those of `extra` completing points."""
    return np.append(weights * (1 - share), np.full(extra, share / extra)) if extra else weights


def unreached(G: np.ndarray, K: np.ndarray) -> np.ndarray:
    """The part of K outside the span of the rows of G."""
    return K - G.T @ np.linalg.lstsq(G.T, K, rcond=tolerances.RANK)[0]
