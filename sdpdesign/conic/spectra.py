"""The logarithm of a criterion's information, and its first two derivatives in M, for many matrices at once.

In the basis W, M is I and KᵀM⁻¹K is diagonal, with the variances λ. A change dM is D = WᵀdM·W there. With s the shares
of the eigenvalues, the first derivative is Σ s_p·D_pp. The second is a sum of squares with the sign reversed, as for
any function of eigenvalues (Lewis and Sendov 2001).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdpdesign.conic.means import Mean, mean
from sdpdesign.frame.basis import triangular_factor


@dataclass(frozen=True, eq=False)
class Spectra:
    """The first axis of each array runs over the matrices."""

    kind: str
    W: np.ndarray
    logs: np.ndarray  # −log λ
    rotation: np.ndarray  # the eigenvectors of KᵀM⁻¹K, as rows
    softness: float

    @classmethod
    def of(cls, kind: str, rows: np.ndarray, K: np.ndarray, softness: float) -> "Spectra":
        """For M = rowsᵀ·rows, with the heavy rows first. For kind D, K has orthonormal columns."""
        count, m, r = K.shape
        R = triangular_factor(rows)
        if R.shape[1] < m or not np.all(np.abs(np.diagonal(R, axis1=1, axis2=2)) > 1e-100):
            raise np.linalg.LinAlgError("the design is singular")
        inverse = np.linalg.inv(R)
        if kind == "D" and r == m:  # only the product of the eigenvalues counts, so any basis with M = I will do
            logs = 2 * np.log(np.abs(np.diagonal(R, axis1=1, axis2=2)))
            return cls(kind, inverse, logs, np.broadcast_to(np.eye(r), (count, r, r)), softness)
        left, sizes, rotation = np.linalg.svd(inverse.mT @ K)
        return cls(kind, inverse @ left, -2 * np.log(sizes.clip(1e-150)), rotation, softness)

    @cached_property
    def mean(self) -> Mean:
        r = self.logs.shape[1]
        return mean(self.kind, self.logs, np.full(r, 1 / r if self.kind == "D" else 1.0), self.softness)

    @cached_property
    def Z(self) -> np.ndarray:
        """ZZᵀ is the gradient in M."""
        return self._witness(self.W, np.eye(self.logs.shape[1]))

    def squares(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """For each change dM = first·secondᵀ + second·firstᵀ, the terms whose squares sum to minus the curvature.

        The arguments have the axes matrix, change, response and regressor, and the result change, matrix and term.
        """
        count, m, r = len(self.W), self.W.shape[1], self.logs.shape[1]
        u, v = ((x.reshape(count, -1, m) @ self.W).reshape(x.shape).swapaxes(0, 1) for x in (first, second))
        p, q = np.triu_indices(r, m=m)
        D = np.zeros((len(u), count, len(p)))
        for a, b in zip(np.moveaxis(u, 2, 0), np.moveaxis(v, 2, 0), strict=True):  # by response
            D += a[..., p] * b[..., q] + b[..., p] * a[..., q]
        shares = np.pad(self.mean.shares, ((0, 0), (0, m - r)))
        coupling = np.pad(self._coupling, ((0, 0), (0, 0), (0, m - r)))[:, p, q]
        curvature = shares[:, p] + shares[:, q] + coupling * np.sqrt(shares[:, p] * shares[:, q])
        terms = D * np.sqrt(curvature.clip(0) * np.where(p == q, 1, 2))
        if self.kind == "D" or r == 1:
            return terms
        return np.concatenate([terms, np.sqrt(self.mean.stiffness) * self.mean.centred(D[..., p == q])], axis=-1)

    def moved_witness(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Z after the sum of such changes, to first order.

        Near a multiple eigenvalue the shares magnify rounding. Newton's step is computed from the same shares, so
        this Z is accurate where that of the moved design is not.
        """
        count, m, r = len(self.W), self.W.shape[1], self.logs.shape[1]
        half = (first.reshape(count, -1, m) @ self.W).mT @ (second.reshape(count, -1, m) @ self.W)
        D = half + half.mT
        falling = (
            self.mean.stiffness / self.mean.shares.clip(1e-300) * self.mean.centred(np.einsum("jpp->jp", D)[:, :r])
        )
        values, vectors = np.linalg.eigh(np.eye(r) * (1 - falling[:, None]) - self._coupling * D[:, :r, :r])
        return self._witness(self.W - self.W @ D, vectors * np.sqrt(values.clip(0))[:, None] @ vectors.mT)

    def _witness(self, W: np.ndarray, root: np.ndarray) -> np.ndarray:
        return W[:, :, : self.logs.shape[1]] * np.sqrt(self.mean.shares)[:, None] @ root @ self.rotation

    @cached_property
    def _coupling(self) -> np.ndarray:
        """The curvature in D_pq is s_p + s_q + coupling·√(s_p·s_q), which is (λ_p·s_p − λ_q·s_q)/(λ_p − λ_q)."""
        count, r = self.logs.shape
        if self.kind != "E" or r == 1:
            return np.broadcast_to(-np.ones((r, r)) if self.kind == "D" else -np.eye(r), (count, r, r))
        shares = self.mean.shares
        larger, smaller = (pick(shares[:, :, None], shares[:, None]) for pick in (np.maximum, np.minimum))
        apart = np.abs(self.logs[:, :, None] - self.logs[:, None]).clip(1e-300, 700)
        coupling = np.sqrt(smaller / larger) * (larger * r / self.softness * apart / np.expm1(apart) - 1)
        return np.where(np.eye(r, dtype=bool), -1, coupling)
