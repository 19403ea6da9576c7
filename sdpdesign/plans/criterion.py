"""The logarithm of a plan's information, and what it becomes when runs move. Here M is of all runs, undivided.

A move takes runs from one point and gives runs to another, so it changes M by rank two for each response.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sdpdesign import tolerances
from sdpdesign.conic.combined import Batch, Combined, Witness
from sdpdesign.frame.basis import triangular_factor

RIDGE = 1e-9  # of one run, in every direction: it keeps M regular
ROUNDING = 1e-14  # of the trace of M: the ridge must also outweigh its rounding
SINGULAR = 1e3  # ridges: a direction with less information has none of its own
COLLAPSE = 1e-7  # a move that leaves this share of det M makes it singular
LEAST_RATIO = 1e-3  # an estimate of a variance, over the present one, is not trusted below this


class Moves(NamedTuple):
    """`taken` runs leave the point `source`, and `given` runs come to the point `target`. Either may be 0."""

    source: np.ndarray
    target: np.ndarray
    taken: np.ndarray
    given: np.ndarray

    def keeping(self, chosen: np.ndarray) -> "Moves":
        return Moves(*(column[chosen] for column in self))


@dataclass(frozen=True, eq=False)
class Criterion:
    """`objective` has no loads. A batch may also be of kind G: the largest variance of a column of K counts."""

    objective: Combined

    @cached_property
    def spanning(self) -> "Criterion":
        """D for the same targets. Whatever their scales, it leads to a plan that can estimate them."""
        batches = tuple(replace(batch, kind="D", K=_span(batch.K)) for batch in self.objective.batches)
        return Criterion(replace(self.objective, batches=batches, pooling="D"))

    @cached_property
    def copies(self) -> int:
        """Scenarios times responses: how often each formula is worked out."""
        return sum(len(batch.K) * batch.responses for batch in self.objective.batches)

    @cached_property
    def kinked(self) -> bool:
        """Whether it is the least of several things, which a `softness` then blurs."""
        return self.objective.pooling == "E" or any(batch.kind in "EG" for batch in self.objective.batches)

    @cached_property
    def least_runs(self) -> int:
        """No fewer can estimate the targets, since a run adds at most one to the rank for each response."""
        least = 1
        for batch in self.spanning.objective.batches:
            earlier = batch.K.mT[:, :0] if self.objective.earlier is None else batch.rows_of(self.objective.earlier)
            lacking = np.linalg.matrix_rank(_null_space(earlier) @ batch.K, tol=tolerances.DUST).max()
            least = max(least, -(-int(lacking) // batch.responses))
        return least

    def at(self, G: np.ndarray, counts: np.ndarray, softness: float = 0.0) -> "Standing":
        rows = G * np.sqrt(counts)[:, None]
        if self.objective.earlier is not None:
            rows = np.vstack([self.objective.earlier, rows])
        return Standing(self, rows, [_Dispersion.of(batch, rows) for batch in self.objective.batches], softness)

    def pooled(self, logs: list[np.ndarray], softness: float) -> np.ndarray:
        """Of each batch's logarithms, whose first axis runs over its scenarios."""
        objective = self.objective
        if len(objective.offsets) == 1:
            return logs[0][0] + objective.offsets[0]
        joined = np.concatenate(logs).T + objective.offsets
        if objective.pooling == "D":
            return joined @ objective.probabilities
        if objective.pooling == "A":
            return _soft_least(joined - np.log(objective.probabilities), 1.0)
        return _soft_least(joined, softness)


@dataclass(frozen=True, eq=False)
class Standing:
    """The criterion at one plan."""

    criterion: Criterion
    rows: np.ndarray
    parts: list["_Dispersion"]
    softness: float

    @cached_property
    def value(self) -> float:
        return self.softened(0.0)

    def softened(self, softness: float) -> float:
        return float(self.criterion.pooled([part.logs(softness) for part in self.parts], softness))

    @cached_property
    def singular(self) -> bool:
        return any(part.singular for part in self.parts)

    @cached_property
    def estimable(self) -> bool:
        if not self.singular:
            return True
        for part, batch in zip(self.parts, self.criterion.spanning.objective.batches, strict=True):
            if part.singular and part.needs_full_rank:
                return False
            if np.abs(_null_space(batch.rows_of(self.rows)) @ batch.K).max() > tolerances.RANK:
                return False
        return True

    @property
    def estimates_are_exact(self) -> bool:
        return not self.singular and all(x.batch.kind in "AD" and x.batch.responses == 1 for x in self.parts)

    @cached_property
    def witness(self) -> Witness:
        """ZZᵀ is the gradient in M of the softened value."""
        objective = self.criterion.objective
        logs = np.concatenate([part.logs(self.softness) for part in self.parts]) + objective.offsets
        shares = objective.probabilities
        if objective.pooling != "D":
            shares = _shares(logs - np.log(shares), 1.0) if objective.pooling == "A" else _shares(logs, self.softness)
        pairs = zip(self.parts, objective.by_batch(np.sqrt(shares)), strict=True)
        matrices = tuple(part.W @ part.directions(self.softness) * root[:, None, None] for part, root in pairs)
        return Witness(objective, matrices, np.zeros(0))

    def slopes(self, G: np.ndarray) -> np.ndarray:
        """Of the softened value, in the number of runs at each row."""
        return np.sum((G @ self.witness) ** 2, axis=1)

    def estimates(self, G: np.ndarray, moves: Moves) -> np.ndarray:
        """The value after each move between rows of G, of which the sources come first.

        Exact for kinds A and D with one response. E and G count as A for their largest variances, and several
        responses as if they did not overlap.
        """
        logs = [part.logs(self.softness)[:, None] + part.changes(G, moves) for part in self.parts]
        return self.criterion.pooled(logs, self.softness)

    def outcomes(self, G: np.ndarray, moves: Moves) -> tuple[np.ndarray, np.ndarray]:
        """The softened and the true value after each move, at the cost of a factorisation for each."""
        parts = [part.after(G, moves) for part in self.parts]
        soft, true = (self.criterion.pooled([part.logs(x).T for part in parts], x) for x in (self.softness, 0.0))
        return soft, true


class _Dispersion:
    """M⁻¹ = WWᵀ for the scenarios of a batch, and X = WᵀK. Further axes may come before that of the scenarios."""

    def __init__(self, batch: Batch, M: np.ndarray, ridge: np.ndarray) -> None:
        self.batch = batch
        self.M = M
        self.ridge = ridge
        self.root = np.linalg.cholesky(M)
        self.needs_full_rank = batch.K.shape[2] >= batch.K.shape[1]

    @classmethod
    def of(cls, batch: Batch, rows: np.ndarray) -> "_Dispersion":
        own = batch.rows_of(rows)
        M = own.mT @ own
        ridge = np.maximum(RIDGE, ROUNDING * np.einsum("jpp->j", M))
        return cls(batch, M + ridge[:, None, None] * np.eye(M.shape[1]), ridge)

    def after(self, G: np.ndarray, moves: Moves) -> "_Dispersion":
        """With a first axis for the moves."""
        lost, won = (self.batch.part_of(G[rows]).swapaxes(0, 1) for rows in (moves.source, moves.target))
        gain = won.mT @ won * moves.given[:, None, None, None]
        M = self.M - lost.mT @ lost * moves.taken[:, None, None, None] + gain
        M += ROUNDING * np.einsum("...pp->...", gain)[..., None, None] * np.eye(M.shape[-1])
        return _Dispersion(self.batch, M, self.ridge)

    @cached_property
    def W(self) -> np.ndarray:
        return np.linalg.inv(self.root).mT

    @cached_property
    def X(self) -> np.ndarray:
        return self.W.mT @ self.batch.K

    @cached_property
    def singular(self) -> bool:
        return bool((np.einsum("jpq,jpq->j", self.W, self.W) * self.ridge).max() * SINGULAR > 1)

    @cached_property
    def _logs(self) -> np.ndarray:
        """Those of which the least counts, along the last axis."""
        kind, r = self.batch.kind, self.batch.K.shape[2]
        pivots = np.diagonal(self.root, axis1=-2, axis2=-1)
        if kind == "D" and self.needs_full_rank:
            return 2 / r * np.log(pivots).sum(axis=-1, keepdims=True)
        if kind == "D":
            return -2 / r * np.linalg.slogdet(triangular_factor(self.X))[1][..., None]
        if kind == "E":
            variances = np.linalg.eigvalsh(self.X.mT @ self.X).clip(1e-300)
        else:
            variances = np.einsum("...pq,...pq->...q", self.X, self.X).clip(1e-300)
        logs = -np.log(variances.sum(axis=-1, keepdims=True) if kind == "A" else variances)
        if self.needs_full_rank:  # where K is all but singular, the ridge would hide that M is
            logs += np.log(pivots.min(axis=-1) ** 2 / self.ridge / SINGULAR).clip(max=0)[..., None]
        return logs

    def logs(self, softness: float) -> np.ndarray:
        return _soft_least(self._logs, softness)

    def directions(self, softness: float) -> np.ndarray:
        """U, such that a small change dM adds tr UᵀWᵀ·dM·WU to the logarithm."""
        kind, (count, m, r) = self.batch.kind, self.batch.K.shape
        if kind == "D":
            return np.broadcast_to(np.eye(m) if r == m else np.linalg.qr(self.X)[0], (count, m, r)) / np.sqrt(r)
        if kind == "A":
            return self.X / np.sqrt(np.einsum("jpq,jpq->j", self.X, self.X))[:, None, None]
        X = self.X if kind == "G" else self.X @ np.linalg.eigh(self.X.mT @ self.X)[1]
        variances = np.einsum("jpq,jpq->jq", X, X).clip(1e-300)
        U = X * np.sqrt(_shares(-np.log(variances), softness) / variances)[:, None]
        return U if r <= m else triangular_factor(U.mT).mT

    def changes(self, G: np.ndarray, moves: Moves) -> np.ndarray:
        """Of each scenario's logarithm, by the determinant lemma and Woodbury's identity."""
        Y = self.batch.part_of(G).swapaxes(1, 2) @ self.W[:, None]  # scenario, response, point, regressor
        lost, won, shared = _products(Y, moves)
        kept, grown = 1 - lost, 1 + won
        ratio = (kept * grown + shared**2).clip(ROUNDING)  # of the determinants
        r = self.batch.K.shape[2]
        if self.batch.kind == "D" and self.needs_full_rank:
            return np.log(ratio).sum(axis=1) / r
        if self.batch.kind == "D":
            nuisance = np.linalg.qr(self.X, mode="complete")[0][:, None, :, r:]
            lost, won, shared = _products(Y @ nuisance, moves)
            return np.log(ratio / ((1 - lost) * (1 + won) + shared**2).clip(ROUNDING)).sum(axis=1) / r
        reach = float(lost.max().clip(ROUNDING, 1)) / 2  # eigenvalues this near the least may become the least
        loss, gain, both = _products(Y @ self.directions(reach)[:, None], moves)
        fall = ((kept * gain + 2 * shared * both - grown * loss) / ratio).sum(axis=1)
        if self.needs_full_rank:
            fall[ratio.min(axis=1) < COLLAPSE] = -1 / COLLAPSE
        return -np.log((1 - fall).clip(LEAST_RATIO))


def _products(Y: np.ndarray, moves: Moves) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """uᵀu, vᵀv and uᵀv for each move, where uuᵀ is what it takes and vvᵀ what it gives."""
    squares = np.einsum("...p,...p->...", Y, Y)
    mixed = (Y[:, :, : moves.source.max() + 1] @ Y.mT).reshape(*Y.shape[:2], -1)
    return (
        squares.take(moves.source, axis=-1) * moves.taken,
        squares.take(moves.target, axis=-1) * moves.given,
        mixed.take(moves.source * Y.shape[2] + moves.target, axis=-1) * np.sqrt(moves.taken * moves.given),
    )


def _soft_least(logs: np.ndarray, softness: float) -> np.ndarray:
    """Along the last axis."""
    if logs.shape[-1] == 1:
        return logs[..., 0]
    least = logs.min(axis=-1)
    if softness == 0:
        return least
    return least - softness * np.log(np.exp(((least[..., None] - logs) / softness).clip(-50)).sum(axis=-1))


def _shares(logs: np.ndarray, softness: float) -> np.ndarray:
    """The gradient of `_soft_least`."""
    shares = np.exp(((logs.min(axis=-1, keepdims=True) - logs) / max(softness, ROUNDING)).clip(-50))
    return shares / shares.sum(axis=-1, keepdims=True)


def _span(K: np.ndarray) -> np.ndarray:
    count, m, r = K.shape
    return np.broadcast_to(np.eye(m), (count, m, m)) if r >= m else np.linalg.qr(K)[0]


def _null_space(rows: np.ndarray) -> np.ndarray:
    """For each scenario, unit rows that span it, and zero rows to make a square."""
    padded = np.concatenate([rows, np.zeros((len(rows), rows.shape[2], rows.shape[2]))], axis=1)
    _, sizes, directions = np.linalg.svd(padded, full_matrices=False)
    return directions * (sizes <= tolerances.RANK * sizes[:, :1])[:, :, None]
