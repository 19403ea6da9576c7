"""A criterion over any number of scenarios and under limits, in doubles. G is what a `Stack` gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy

from sdpdesign import tolerances
from sdpdesign.conic.means import Mean, mean
from sdpdesign.conic.spectra import Spectra
from sdpdesign.frame.loads import CEILING, Loads
from sdpdesign.problem.runs.limits import Limits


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

    def rows_of(self, G: np.ndarray) -> np.ndarray:
        """The same with a row for each response."""
        return self.part_of(G).reshape(len(self.K), -1, self.K.shape[1])

    def log_scales(self, Z: np.ndarray) -> np.ndarray:
        """log s of the theorem, for each scenario."""
        product = self.K.mT @ Z
        r = product.shape[1]
        if self.kind == "D":
            return np.log(r) + 2 * np.linalg.slogdet(product)[1] / r
        return np.log(np.sum(product**2, axis=(1, 2)) if self.kind == "E" else np.einsum("jpp->j", product) ** 2)


@dataclass(frozen=True, eq=False)
class Witness:
    """A matrix Z for each scenario, and a multiplier for each load.

    `G @ witness` is the product with the block-diagonal matrix of them all, with the roots of the multipliers.
    """

    objective: "Combined"
    matrices: tuple[np.ndarray, ...]  # for each batch: scenario, regressor, column
    prices: np.ndarray

    __array_ufunc__ = None  # so that NumPy leaves the product to this class

    def __len__(self) -> int:
        return self.objective.size

    def __rmatmul__(self, G: np.ndarray) -> np.ndarray:
        loads = self.objective.loads.columns_of(G) * np.sqrt(self.prices)
        return np.concatenate([*self.products(G), loads], axis=-1)

    def __truediv__(self, divisor: float) -> "Witness":
        return Witness(self.objective, tuple(Z / divisor for Z in self.matrices), self.prices / divisor**2)

    def products(self, G: np.ndarray) -> list[np.ndarray]:
        """Zᵀg, for each batch."""
        products = []
        for batch, Z in zip(self.objective.batches, self.matrices, strict=True):
            width = batch.responses * Z.shape[2]
            P = (batch.rows_of(G) @ Z).reshape(len(Z), -1, width)
            products.append(P.swapaxes(0, 1).reshape(*G.shape[:-1], len(Z) * width))
        return products

    @property
    def floor(self) -> float:
        """What the multipliers add to the height of a point with no loads."""
        return CEILING * self.prices.sum()


@dataclass(frozen=True, eq=False)
class Combined:
    """The mean, of the kind `pooling`, of each scenario's information times exp(offset).

    Each M holds the products of the rows of `earlier`, which are like those of G.
    """

    batches: tuple[Batch, ...]
    pooling: str
    probabilities: np.ndarray
    offsets: np.ndarray
    loads: Loads = field(default_factory=lambda: Loads(Limits()))
    earlier: np.ndarray | None = None

    direct = False
    smooth = False

    @classmethod
    def single(cls, kind: str, K: np.ndarray) -> "Combined":
        return cls((Batch(kind, K[None]),), "D", np.ones(1), np.zeros(1))

    @property
    def combined(self) -> "Combined":
        """As for a plain `Objective`."""
        return self

    @property
    def size(self) -> int:
        """The most parameters in a scenario."""
        return max(batch.K.shape[1] for batch in self.batches)

    def rows(self, G: np.ndarray, masses: np.ndarray) -> np.ndarray:
        """Those whose products sum to each M. Heavy rows go first, which keeps tiny masses accurate."""
        order = np.argsort(-masses)
        rows = G[order] * np.sqrt(masses[order])[:, None]
        return rows if self.earlier is None else np.vstack([self.earlier, rows[:, : self.earlier.shape[1]]])

    def at(self, G: np.ndarray, masses: np.ndarray, softness: float = 0.0) -> "Evaluation":
        """Raises LinAlgError for a singular design."""
        rows = self.rows(G, masses)
        spectra = [Spectra.of(batch.kind, batch.rows_of(rows), batch.K, softness) for batch in self.batches]
        return Evaluation(self, spectra, softness)

    def information(self, G: np.ndarray, masses: np.ndarray) -> float:
        """Zero for a singular M."""
        try:
            return float(np.exp(self.at(G, masses).mean.value))
        except np.linalg.LinAlgError:
            return 0.0

    def completion(self, G: np.ndarray, spare: np.ndarray) -> np.ndarray:
        """The indices of a few rows of `spare` that make each M regular: none if all are so already."""
        chosen: list[int] = []
        for batch in self.batches:
            for _ in range(len(spare)):
                together = np.vstack([G, spare[chosen]])
                rows = np.pad(
                    batch.rows_of(self.rows(together, np.ones(len(together)))), ((0, 0), (0, self.size), (0, 0))
                )
                sizes = np.linalg.svd(rows, compute_uv=False)
                singular = np.flatnonzero(sizes[:, -1] <= tolerances.RANK * sizes[:, 0])
                if not singular.size:
                    break
                missing = np.linalg.svd(rows[singular[0]], full_matrices=False)[2][-1]
                chosen.append(int(np.argmax(np.sum((batch.part_of(spare)[singular[0]] @ missing) ** 2, axis=1))))
        return np.unique(np.array(chosen, dtype=int))

    def completed_information(self, G: np.ndarray, masses: np.ndarray, spare: np.ndarray) -> float:
        """A singular design is measured with completing points. If their weight matters, it misses a target."""
        extra = spare[self.completion(G, spare)]
        if not len(extra):
            return self.information(G, masses)
        light, lighter = (
            self.information(np.vstack([G, extra]), np.append(masses, np.full(len(extra), share * masses.sum())))
            for share in (tolerances.COMPLETING_WEIGHT, tolerances.COMPLETING_WEIGHT / 10)
        )
        return lighter if lighter > light * (1 - tolerances.VERDICT) else 0.0

    def bound(self, Z: Witness, U: float) -> float:
        """No design within the limits has more information than this, if the height is at most U."""
        total = max(U - Z.floor, 0) + Z.prices @ self.loads.bounds + self.earlier_height(Z)
        with np.errstate(all="ignore"):
            pairs = zip(self.batches, Z.matrices, strict=True)
            logs = np.concatenate([batch.log_scales(matrices) for batch, matrices in pairs])
            return float(total * np.exp(-self.pooled_scale(logs)))

    def earlier_height(self, Z: Witness) -> float:
        """tr ZᵀPZ, summed over the scenarios: the earlier runs' part of the bound."""
        return 0.0 if self.earlier is None else float(sum(np.sum(P**2) for P in Z.products(self.earlier)))

    def pooled_scale(self, logs: np.ndarray) -> np.ndarray:
        """The log of the least Σ s·φ at which the pooled information can be 1, from each log s along the last axis."""
        logs = logs - self.offsets
        if self.pooling == "D":
            return (logs - np.log(self.probabilities)) @ self.probabilities
        if self.pooling == "E":
            return scipy.special.logsumexp(logs, axis=-1)
        return 2 * scipy.special.logsumexp((logs + np.log(self.probabilities)) / 2, axis=-1)

    def by_batch(self, values: np.ndarray) -> list[np.ndarray]:
        """A number for each scenario, as an array for each batch."""
        return np.split(values, np.cumsum([len(batch.K) for batch in self.batches])[:-1])


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The logarithm of the information at one design.

    Changes of M are given as `Spectra.squares` takes them, with rows like those of G.
    """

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
        """With no multipliers. Its heights are the derivatives in the masses."""
        return self._weighted([spectra.Z for spectra in self.spectra], self.mean.shares)

    def slopes(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The derivative of each scenario's logarithm, with a row for each change."""
        slopes = []
        for batch, spectra in zip(self.objective.batches, self.spectra, strict=True):
            u, v = (batch.rows_of(x) @ spectra.Z for x in (first, second))
            slopes.append(2 * (u * v).reshape(len(batch.K), len(first), -1).sum(axis=2).T)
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
        return self._weighted(matrices, self.mean.moved(self.slopes(first, second).sum(axis=0)))

    def _weighted(self, matrices: Sequence[np.ndarray], shares: np.ndarray) -> Witness:
        roots = self.objective.by_batch(np.sqrt(shares))
        scaled = (Z * root[:, None, None] for Z, root in zip(matrices, roots, strict=True))
        return Witness(self.objective, tuple(scaled), np.zeros(len(self.objective.loads.bounds)))
