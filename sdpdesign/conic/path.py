"""Optimal weights, and points, by Newton's method along the central path. Z is eliminated, so a step costs no m⁶.

It maximises the logarithm of the information, with a barrier μ·log w for each mass w and for its room below a cap. A
limit adds the least of 0 and a multiple of its slack, so that a start need not obey it. Each such least, and each least
eigenvalue or scenario, is smoothed by a barrier of its own. One `softness` sets them all, and is about the duality gap
that they leave.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sdpdesign.conic.combined import Combined, Evaluation, Witness
from sdpdesign.conic.means import Mean, mean
from sdpdesign.conic.systems import Solver, solver_for
from sdpdesign.frame.frame import Frame, Jets
from sdpdesign.frame.loads import CEILING

MAX_STEPS = 250
MAX_CENTRING_STEPS = 40  # at one softness
MAX_HALVINGS = 25
SHRINK = 0.1  # of the softness, from one centre to the next
CENTRED = 1.0  # Newton's decrement, squared and in units of μ, at which the softness may shrink
SETTLED = 1e-4  # the same, at the end of the path
LONGEST_MOVE = 4  # of a point in one step, in units of its local scale
NUDGE = 1e-3  # of the softness, for the path's tangent


@dataclass(frozen=True, eq=False)
class Position:
    """A design on its way. Only the points that are `movable` move. G holds their whitened regressors."""

    frame: Frame
    objective: Combined
    points: np.ndarray
    G: np.ndarray
    weights: np.ndarray
    movable: np.ndarray
    softness: float
    penalty: float = 30.0  # for breaking a limit. It must exceed the limit's multiplier.

    @property
    def mu(self) -> float:
        return self.softness / len(self.weights)

    @cached_property
    def evaluation(self) -> Evaluation:
        return self.objective.at(self.G, self.weights, self.softness)

    @cached_property
    def slacks(self) -> np.ndarray:
        """Of the masses' sum, and of each load."""
        loads = self.objective.loads
        return np.append(1 - self.weights.sum(), loads.bounds - self.weights @ loads.read(self.G))

    @cached_property
    def fines(self) -> Mean:
        """For each limit. Its second share, times the penalty, is the limit's multiplier."""
        choices = np.column_stack([np.zeros(len(self.slacks)), self.penalty * self.slacks])
        return mean("E", choices, np.ones(2), self.softness / len(choices))

    @cached_property
    def room(self) -> np.ndarray:
        """Below each cap, as a multiple of the mass."""
        return self.objective.loads.caps(self.points) / self.weights - 1

    @cached_property
    def merit(self) -> float:
        barriers = np.log(self.weights).sum() + np.log((self.room * self.weights)[np.isfinite(self.room)]).sum()
        try:
            return float(self.evaluation.mean.value + self.fines.value.sum() + self.mu * barriers)
        except np.linalg.LinAlgError:
            return -np.inf


def follow_path(start: Position, last_softness: float) -> tuple[Position, Witness]:
    """The last centre that was reached, and its witness."""
    position, reached, tries = start, None, 0
    for _ in range(MAX_STEPS):
        newton = _Newton(position)
        step = newton.solve(newton.gradient(position))
        decrement = step @ newton.gradient(position) / position.mu
        final = position.softness <= last_softness
        tries += 1
        if decrement < CENTRED:
            reached = newton, step
        if (final and decrement < SETTLED) or tries > (MAX_CENTRING_STEPS if decrement >= CENTRED else np.inf):
            break
        if decrement < CENTRED and not final:
            position, tries = newton.predicted(step, max(last_softness, position.softness * SHRINK)), 0
        elif (advanced := newton.advanced(position, step)) is not position and tries <= MAX_CENTRING_STEPS:
            position = advanced
        else:
            break
    newton, step = reached or (newton, step * 0)
    return newton.position, newton.witness(step)


class _Newton:
    """The variables are the relative changes of the weights, and then the free coordinates of the movable points."""

    def __init__(self, position: Position) -> None:
        self.position = position
        self.jets = _jets(position)
        rows, axes = np.nonzero(self.jets.free)
        self.owners = np.flatnonzero(position.movable)[rows]
        weighted = position.weights[:, None] * position.G
        # Variable k changes M by first[k]·second[k]ᵀ and its transpose.
        self.first = np.vstack([weighted, weighted[self.owners]])
        self.second = np.vstack([position.G / 2, self.jets.slope[rows, axes]])
        self.loads = self._loads()
        self.solve = self._solver()

    def gradient(self, position: Position) -> np.ndarray:
        """At the same design, with the softness of `position`."""
        Z = position.evaluation.witness
        gradient = 2 * np.einsum("kq,kq->k", self.first @ Z, self.second @ Z)
        gradient[: len(position.weights)] += position.mu * (1 - 1 / position.room)
        return gradient - self.loads @ (position.penalty * position.fines.shares[:, 1])

    def witness(self, step: np.ndarray) -> Witness:
        """With a height of 1 where a point's mass is free to vary."""
        here = self.position
        changes = np.column_stack([np.zeros(len(here.slacks)), -here.penalty * step @ self.loads])
        prices = here.penalty * here.fines.moved(changes)[:, 1]
        Z = replace(here.evaluation.moved_witness(step[:, None] * self.first, self.second), prices=prices[1:])
        return Z / np.sqrt(prices[0] + Z.floor)

    def predicted(self, step: np.ndarray, softness: float) -> Position:
        """Along the path's tangent, towards the centre for a lower softness."""
        here = self.position
        nudged = replace(here, softness=here.softness * (1 - NUDGE))
        tangent = self.solve(self.gradient(nudged) - self.gradient(here)) / NUDGE
        return self.advanced(replace(here, softness=softness), step + tangent * (1 - softness / here.softness))

    def advanced(self, position: Position, step: np.ndarray) -> Position:
        """By as much of the step as raises the merit. The same position if none of it does."""
        n = len(position.weights)
        blocked = np.maximum(-step[:n], step[:n] / position.room).max()
        length = 1 / max(1, blocked / 0.99, np.abs(step[n:]).max(initial=0) / LONGEST_MOVE)
        rounding = 8 * np.spacing(1 + abs(position.merit))
        for _ in range(MAX_HALVINGS):
            trial = replace(
                self._with_points(position, length * step[n:]), weights=position.weights * (1 + length * step[:n])
            )
            if trial.merit >= position.merit - rounding:
                return trial
            length /= 2
        return position

    def _with_points(self, position: Position, step: np.ndarray) -> Position:
        if not step.size:
            return position
        moves = np.zeros(self.jets.free.shape)
        moves[self.jets.free] = step
        points, G, movable = position.points.copy(), position.G.copy(), position.movable
        points[movable] = position.frame.moved(points[movable], moves * self.jets.scale)
        G[movable] = position.frame.basis(points[movable])
        return replace(position, points=points, G=G)

    def _loads(self) -> np.ndarray:
        """What each variable adds to the masses' sum, and to each load."""
        columns_of = self.position.objective.loads.columns_of
        masses = np.append(self.position.weights, np.zeros(len(self.owners)))[:, None]
        return np.hstack([masses, CEILING * masses - 2 * columns_of(self.first) * columns_of(self.second)])

    def _solver(self) -> Solver:
        """For about minus the Hessian. Terms that vanish at the optimum are left out."""
        here = self.position
        barriers = np.append(here.mu * (1 + here.room**-2), np.zeros(len(self.owners)))
        fines = self.loads * here.penalty / np.sqrt(np.sum(1 / here.fines.stiffness, axis=1))
        return solver_for(barriers, here.evaluation.squares(self.first, self.second), fines.T, self._bending())

    def _bending(self) -> np.ndarray:
        """Weight times the height's curvature at each point, taken as downward and as at least a trust region's."""
        jets, here = self.jets, self.position
        Z = replace(here.evaluation.witness, prices=here.penalty * here.fines.shares[1:, 1])
        rows, axes = np.nonzero(jets.free)
        if not rows.size:
            return np.zeros((0, 0))
        P, slopes = jets.G @ Z, jets.slope @ Z
        hessian = 2 * (np.einsum("naq,nbq->nab", slopes, slopes) + np.einsum("nq,nabq->nab", P, jets.curvature @ Z))
        values, vectors = np.linalg.eigh(np.nan_to_num(hessian))
        along = 2 * np.einsum("nab,na->nb", vectors, np.einsum("nq,naq->na", P, slopes))
        values = np.maximum(np.abs(values), np.maximum(np.abs(along) / LONGEST_MOVE, 1e-8))
        bending = (vectors * values[:, None]) @ vectors.mT
        return (
            bending[rows[:, None], axes[:, None], axes] * (rows[:, None] == rows) * self.position.weights[self.owners]
        )


def _jets(position: Position) -> Jets:
    if position.movable.any():
        return position.frame.jets(position.points[position.movable])
    G = position.G[:0]
    return Jets(G, G[:, None], G[:, None, None], np.zeros((0, 1)), np.zeros((0, 1), dtype=bool))
