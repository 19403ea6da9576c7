"""A criterion over any number of scenarios, in doubles. A row of G holds their whitened regressors side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdpdesign.conic.means import Mean, mean
from sdpdesign.conic.spectra import Spectra


@dataclass(frozen=True, eq=False)
class Batch:
    """Scenarios of one shape. Their columns in G begin at `start`, and go by scenario, response and regressor."""

    kind: str
    K: np.ndarray  # scenario, regressor, target
    responses: int = 1
    start: int = 0

    def part_of(self, G: np.ndarray) -> np.ndarray:
        """With the axes scenario, row, response and regressor. All axes of G but the last count as rows."""
        count, m, _ = self.K.shape
        columns = G[..., self.start : self.start + count * self.responses * m]
        return columns.reshape(-1, count, self.responses, m).swapaxes(0, 1)

    def spectra(self, G: np.ndarray, weights: np.ndarray, softness: float) -> Spectra:
        order = np.argsort(-weights)
        rows = self.part_of(G[order] * np.sqrt(weights[order])[:, None])
        return Spectra.of(self.kind, rows.reshape(len(self.K), -1, self.K.shape[1]), self.K, softness)


@dataclass(frozen=True, eq=False)
class Witness:
    """A matrix Z for each scenario. `G @ witness` is the product with the block-diagonal matrix of them all."""

    batches: tuple[Batch, ...]
    matrices: tuple[np.ndarray, ...]  # for each batch: scenario, regressor, column

    __array_ufunc__ = None  # so that NumPy leaves the product to this class

    def __rmatmul__(self, G: np.ndarray) -> np.ndarray:
        products = []
        for batch, Z in zip(self.batches, self.matrices, strict=True):
            F = batch.part_of(G)
            P = (F.reshape(len(Z), -1, Z.shape[1]) @ Z).reshape(len(Z), F.shape[1], batch.responses * Z.shape[2])
            products.append(P.swapaxes(0, 1).reshape(*G.shape[:-1], len(Z) * P.shape[2]))
        return np.concatenate(products, axis=-1)

    def __truediv__(self, divisor: float) -> "Witness":
        return Witness(self.batches, tuple(Z / divisor for Z in self.matrices))


@dataclass(frozen=True, eq=False)
class Combined:
    """The mean, of the kind `pooling`, of each scenario's information times exp(offset)."""

    batches: tuple[Batch, ...]
    pooling: str
    probabilities: np.ndarray
    offsets: np.ndarray

    @classmethod
    def single(cls, kind: str, K: np.ndarray) -> "Combined":
        return cls((Batch(kind, K[None]),), "D", np.ones(1), np.zeros(1))

    def at(self, G: np.ndarray, weights: np.ndarray, softness: float = 0.0) -> "Evaluation":
        """Raises LinAlgError for a singular design."""
        return Evaluation(self, [batch.spectra(G, weights, softness) for batch in self.batches], softness)

    def by_batch(self, values: np.ndarray) -> list[np.ndarray]:
        """A number for each scenario, as an array for each batch."""
        return np.split(values, np.cumsum([len(batch.K) for batch in self.batches])[:-1])


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The logarithm of the information at one design. Changes of M are given as `Spectra.squares` takes them, with
    rows like those of G."""

    objective: Combined
    spectra: list[Spectra]
    softness: float

    @cached_property
    def logs(self) -> np.ndarray:
        return np.concatenate([spectra.mean.value for spectra in self.spectra]) + self.objective.offsets

    @cached_property
    def mean(self) -> Mean:
        return mean(self.objective.pooling, self.logs, self.objective.probabilities, self.softness)

    @cached_property
    def witness(self) -> Witness:
        """Its heights are the derivatives in the weights."""
        return self._weighted([spectra.Z for spectra in self.spectra], self.mean.shares)

    def slopes(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The derivative of each scenario's logarithm, with a row for each change."""
        slopes = []
        for batch, spectra in zip(self.objective.batches, self.spectra, strict=True):
            count, m, _ = batch.K.shape
            u, v = (batch.part_of(x).reshape(count, -1, m) @ spectra.Z for x in (first, second))
            slopes.append(2 * (u * v).reshape(count, len(first), -1).sum(axis=2).T)
        return np.hstack(slopes)

    def squares(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """A row for each change. The rows' products with each other are minus the second derivatives."""
        columns = []
        shares = self.objective.by_batch(self.mean.shares)
        for batch, spectra, share in zip(self.objective.batches, self.spectra, shares, strict=True):
            terms = spectra.squares(batch.part_of(first), batch.part_of(second))
            columns.append((terms * np.sqrt(share)[:, None]).reshape(len(first), -1))
        if self.mean.stiffness.any():
            columns.append(np.sqrt(self.mean.stiffness) * self.mean.centred(self.slopes(first, second)))
        return np.hstack(columns)

    def moved_witness(self, first: np.ndarray, second: np.ndarray) -> Witness:
        """The witness after the sum of the changes, to first order."""
        pairs = zip(self.objective.batches, self.spectra, strict=True)
        matrices = [spectra.moved_witness(batch.part_of(first), batch.part_of(second)) for batch, spectra in pairs]
        falling = self.mean.stiffness * self.mean.centred(self.slopes(first, second).sum(axis=0))
        return self._weighted(matrices, (self.mean.shares - falling).clip(0))

    def _weighted(self, matrices: Sequence[np.ndarray], shares: np.ndarray) -> Witness:
        roots = self.objective.by_batch(np.sqrt(shares))
        scaled = (Z * root[:, None, None] for Z, root in zip(matrices, roots, strict=True))
        return Witness(self.objective.batches, tuple(scaled))
