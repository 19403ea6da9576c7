"""The local witnesses across a tile of the box, as one polynomial Z(θ).

At each value, the efficiency exceeds the bound to be proved by some slack. Z is shrunk so that each of the checker's
inequalities gets a share of it. So the polynomial must be accurate only near the worst case, and is weighted so.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, ctx, fmpq_mat

from sdpdesign.checker.regions.tiling import Box, within_unit_box
from sdpdesign.checker.worst_case.hints import Matrices, Powers
from sdpdesign.conic.posing import bases_of
from sdpdesign.frame.basis import Basis, to_doubles
from sdpdesign.frame.frame import height
from sdpdesign.frame.information import decimals
from sdpdesign.tasks.worst_case.box import Values
from sdpdesign.tasks.worst_case.optima import Local

MAX_SLACK = 1.0  # more is of no use
KEPT_SHARE = 0.4  # of its slack, each inequality must keep this at each node
FAINT_COLUMN = 1e-6  # of the largest: it adds the square of this to the height


class Node(NamedTuple):
    local: Local
    slack: float  # log efficiency − log bound


class Fit(NamedTuple):
    Z: Matrices
    H: Matrices  # for criterion I
    rooms: np.ndarray  # at each node, how far the logarithm of the height is meant to stay below 0


@dataclass(frozen=True)
class Witnesses:
    """The `nodes` begin with a lattice on the tile. `basis` is that of its middle."""

    tile: Box
    nodes: Sequence[Node]
    basis: Basis
    bits: int

    def fit(self, most: int) -> Fit | None:
        """Of the least degree up to `most` that serves at all the nodes. Where the slack jumps, only its least will."""
        if not np.isfinite(self._aligned).all():
            return None
        slacks = np.minimum([node.slack for node in self.nodes], MAX_SLACK)
        for degree in range(most + 1):
            for used in (slacks, np.minimum(slacks, 2 * slacks.min())):
                fit = self._fitted(list(_monomials(len(self.tile), degree)), used / self._inequalities)
                if all(self._serves(fit, i) for i in np.argsort(slacks)):
                    return fit
        return None

    def roughness(self, count: int) -> np.ndarray:
        """For each name, the highest differences of Z along it, on a lattice of `count` values a name."""
        d = len(self.tile)
        lattice = np.nan_to_num(self._aligned[: count**d, 0]).reshape(*[count] * d, -1)
        return np.array([np.abs(np.diff(lattice, count - 1, axis=k)).max() for k in range(d)])

    @property
    def _inequalities(self) -> int:
        return 2 if self.nodes[0].local.aim.H is None else 3

    @cached_property
    def _places(self) -> list[Values]:
        boxes = (tuple((x, x) for x in node.local.values) for node in self.nodes)
        return [tuple(x for x, _ in within_unit_box(self.tile, box)) for box in boxes]

    @cached_property
    def _sizes(self) -> list[arb]:
        """Z has size about 1 in the whitened basis. H may be beyond the range of doubles."""
        H = self.nodes[0].local.aim.H
        return [arb(1)] if H is None else [arb(1), max(x.abs_upper() for x in self._whitened(H).entries())]

    def _whitened(self, matrix: fmpq_mat) -> arb_mat:
        with ctx.workprec(self.basis.proof_precision):
            return self.basis.T.solve(arb_mat(matrix), algorithm="approx")

    @cached_property
    def _aligned(self) -> np.ndarray:
        """Z, and any H, in the whitened basis: node, Z or H, row, column. Where columns may be turned, they are."""
        given = [(node.local.optimum.Z, node.local.aim.H) for node in self.nodes]
        stacks = [
            [to_doubles(self._whitened(x) / size) for x, size in zip(pair, self._sizes, strict=False)] for pair in given
        ]
        width = max(stack[0].shape[1] for stack in stacks)
        W = np.array([np.pad(stack, ((0, 0), (0, 0), (0, width - stack[0].shape[1]))) for stack in stacks])
        criterion = self.nodes[0].local.problem.criterion
        if (criterion.kind == "A" and criterion.region is None) or not np.isfinite(W).all():
            return W
        return _turned(W, drop_faint=criterion.kind == "E")

    def _fitted(self, monomials: list[Powers], rooms: np.ndarray) -> Fit:
        x = np.array([[*map(float, place)] for place in self._places])
        terms = np.prod(x[:, None, :] ** np.array(monomials), axis=2)
        wanted = self._aligned.reshape(len(x), -1) * np.exp(-rooms / 2)[:, None]
        weights = (rooms.min() / rooms)[:, None]
        solution = np.linalg.lstsq(terms * weights, wanted * weights, rcond=1e-14)[0]
        coefficients = solution.reshape(len(monomials), *self._aligned.shape[1:])
        polynomials = [
            {powers: self._restored(matrix, size) for powers, matrix in zip(monomials, coefficients[:, j], strict=True)}
            for j, size in enumerate(self._sizes)
        ]
        return Fit(polynomials[0], polynomials[1] if len(polynomials) > 1 else {}, rooms)

    def _restored(self, matrix: np.ndarray, size: arb) -> fmpq_mat:
        with ctx.workprec(self.basis.proof_precision):
            return decimals(self.basis.restore(matrix) * size, self.bits - 60)

    def _serves(self, fit: Fit, index: int) -> bool:
        """Whether each inequality keeps its share of room at this node."""
        local, slack = self.nodes[index]
        Z = _value(fit.Z, self._places[index])
        with ctx.workprec(local.grader.aim.precision):
            if fit.H:
                gain, others = _gain_of_average(local, Z, _value(fit.H, self._places[index]))
            else:
                gain, others = float(local.target().scale(Z).log()), []
            rooms = [slack + local.log_best + gain, -_log_top(local, Z), *others]
        return all(room > KEPT_SHARE * fit.rooms[index] for room in rooms)


def _monomials(dimension: int, degree: int) -> Iterator[Powers]:
    return (powers for powers in itertools.product(range(degree + 1), repeat=dimension) if sum(powers) <= degree)


def _turned(W: np.ndarray, drop_faint: bool) -> np.ndarray:
    """Each node's columns, turned to come nearest to those of one node: the middle, unless another has more."""
    sizes = np.linalg.svd(W[:, 0], compute_uv=False)
    shares = sizes / sizes[:, :1]
    rank = int((shares > FAINT_COLUMN).sum(axis=1).max()) if drop_faint else W.shape[-1]
    middle = int(np.argmin(np.abs(sizes[:, 0] - np.median(sizes[:, 0]))))
    richest = int(np.argmax(shares[:, rank - 1]))
    chosen = middle if shares[middle, rank - 1] > shares[richest, rank - 1] / 4 else richest
    reference = W[chosen, 0] @ np.linalg.svd(W[chosen, 0])[2][:rank].T
    left, _, right = np.linalg.svd(W[:, 0].transpose(0, 2, 1) @ reference, full_matrices=False)
    return np.asarray(W @ (left @ right)[:, None])


def _value(polynomial: Matrices, place: Values) -> fmpq_mat:
    terms = [
        matrix * math.prod(x**n for x, n in zip(place, powers, strict=True)) for powers, matrix in polynomial.items()
    ]
    return sum(terms[1:], terms[0])


def _log_top(local: Local, Z: fmpq_mat) -> float:
    """Of ‖Zᵀf‖², on the grid and at the optimum's points."""
    frame = local.optimum.frame
    [basis] = bases_of(frame)
    W = np.kron(np.eye(local.problem.model.responses), to_doubles(basis.T.solve(arb_mat(Z), algorithm="approx")))
    top = max(frame.heights(W).max(), height(frame.basis(local.optimum.search.points), W).max())
    return math.log(top) if top > 0 else math.inf


def _gain_of_average(local: Local, Z: fmpq_mat, H: fmpq_mat) -> tuple[float, list[float]]:
    """log s for criterion I, and the room below 1 of the eigenvalues of HᵀBH."""
    K = local.aim.K.transpose()
    KH = K * arb_mat(H)
    trace = (KH.transpose() * K * arb_mat(Z)).trace()
    return 2 * float(abs(trace).log()), [-2 * math.log(np.linalg.norm(to_doubles(KH), 2))]
