"""The one solver loop: solve on a working set, add the peaks of ‖Zᵀg‖², and polish."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from sdpdesign import tolerances
from sdpdesign.conic import centring, support
from sdpdesign.conic.barrier import solve_smooth
from sdpdesign.conic.combined import Combined
from sdpdesign.conic.finishing import POLISH_EXCESS, finish, settle_for, simplify
from sdpdesign.conic.objective import Objective
from sdpdesign.conic.polish import Iterate
from sdpdesign.conic.programs import Backend, reweigh, solve_program
from sdpdesign.conic.search import Search
from sdpdesign.conic.starts import first_points
from sdpdesign.conic.thinning import thin
from sdpdesign.frame.frame import Frame, height

MAX_ROUNDS = 100
MAX_IDLE_ROUNDS = 5  # of polishing that do not halve the gap
MAX_IDLE_ROUNDS_UNDECIDED = 20  # the same, while the gap could still decide a verdict


@dataclass(frozen=True)
class Solution:
    """The optimum on a working set, as the solver gave it. G holds the whitened regressors at the points."""

    points: np.ndarray
    G: np.ndarray
    weights: np.ndarray
    Z: Any

    @property
    def iterate(self) -> Iterate:
        """With Z scaled to a greatest height of 1 on the working set. The central path leaves it so, but for caps."""
        top = height(self.G, self.Z).max() if isinstance(self.Z, np.ndarray) else 1.0
        return Iterate(self.points, self.weights, self.Z / np.sqrt(top))


@dataclass(frozen=True)
class Peaks:
    """Of ‖Zᵀg‖², on the whole space."""

    points: np.ndarray
    heights: np.ndarray

    @property
    def top(self) -> float:
        return np.nanmax(self.heights)


@dataclass
class Progress:
    """`search` holds the best witness and the best polished design, and `unpolished` the solver's own best design."""

    search: Search
    unpolished: Search
    idle_rounds: int = 0
    record_gap: float = np.inf

    @property
    def gap(self) -> float:
        return 1 - max(self.search.information, self.unpolished.information) / self.search.bound

    @property
    def closed(self) -> bool:
        return self.gap <= tolerances.GAP

    @property
    def stalled(self) -> bool:
        decided = self.gap < tolerances.VERDICT / 10
        return self.idle_rounds >= (MAX_IDLE_ROUNDS if decided else MAX_IDLE_ROUNDS_UNDECIDED)

    def offer(self, raw: Iterate) -> Peaks:
        """Takes the solver's design and its witness, each if it is the best so far. Returns the witness's peaks."""
        m = len(raw.Z)
        self.unpolished.offer_design(raw)
        near = raw.points[_heaviest(raw.weights, _most_points(self.search.objective, m * (m + 1)))]
        peaks = Peaks(*self.search.offer_witness(raw.Z, near))
        if (even := _even_witness(self.search, raw)) is not None:
            self.search.offer_witness(even, near)
        return peaks

    def count_round(self) -> None:
        """A round of polishing is idle unless it halves the gap."""
        if self.gap < self.record_gap / 2:
            self.record_gap = self.gap
            self.idle_rounds = 0
        else:
            self.idle_rounds += 1


@np.errstate(all="ignore")  # a failed polish may overflow, and is then not taken
def optimise(frame: Frame, objective: Objective | Combined, backend: Backend) -> Search:
    """The best design and the best witness found, whether or not their gap has closed."""
    progress = Progress(search=Search(frame, objective), unpolished=Search(frame, objective))
    working_set = first_points(frame, objective.size)
    for _ in range(MAX_ROUNDS):
        solution = _solve_on(working_set, frame, objective, backend)
        peaks = progress.offer(solution.iterate)
        if _worth_polishing(frame, peaks, progress.gap):
            _polish(progress, solution)
            progress.count_round()
            if progress.closed or progress.stalled:
                break
        working_set = _exchange(frame, objective, solution, peaks)
        if not objective.direct and frame.axes and progress.search.information > 0:
            working_set = np.unique(np.vstack([working_set, progress.search.points]), axis=0)
        stuck = np.array_equal(working_set, solution.points)
        if stuck and backend.solver == Backend.solver:
            break
        if stuck or progress.idle_rounds:  # back to the default solver, since another may lack the last digits
            backend = Backend(method=backend.method)
    return _concluded(progress)


def _solve_on(points: np.ndarray, frame: Frame, objective: Objective | Combined, backend: Backend) -> Solution:
    G = frame.basis(points)
    if isinstance(objective, Objective) and objective.smooth:
        return Solution(points, G, *solve_smooth(objective, G))
    if isinstance(objective, Objective) and objective.direct:
        return Solution(points, G, *solve_program(objective, G, backend))
    _, weights, Z = centring.centre_on(frame, objective, points)
    return Solution(points, G, weights, Z)


def _even_witness(search: Search, raw: Iterate) -> np.ndarray | None:
    """If all eigenvalues tie, as in an orthogonal design, E has many witnesses on the working set. This is A's."""
    objective = search.objective
    if objective.direct or not isinstance(objective, Objective) or objective.kind != "E":
        return None
    G, on_average = search.frame.basis(raw.points), Objective("A", objective.K)
    even = objective.K.shape[1] * on_average.information(G, raw.weights) * (1 - tolerances.MULTIPLE)
    return on_average.witness(G, raw.weights) if objective.information(G, raw.weights) > even else None


def _worth_polishing(frame: Frame, peaks: Peaks, gap: float) -> bool:
    """Newton's method moves points along an interval. On a finite space they must be the right ones already."""
    excess = POLISH_EXCESS if frame.axes else tolerances.DUST
    nearly_level = peaks.top < 1 + excess
    return nearly_level or gap < tolerances.DUST


def _polish(progress: Progress, solution: Solution) -> None:
    """Newton's method. If that leaves a narrow gap for E, a rescaled program resolves the tiny weights."""
    search, raw = progress.search, solution.iterate
    narrow_gap = progress.gap < tolerances.CONIC_FAILURE
    with suppress(np.linalg.LinAlgError):
        if not search.objective.direct:
            centring.finish(search, raw)
            return
        finish(search, raw)
        if search.plain.kind == "E" and narrow_gap and not search.closed:
            weights = reweigh(search.plain, solution.G, solution.weights)
            progress.unpolished.offer_design(raw._replace(weights=weights))


def _exchange(frame: Frame, objective: Objective | Combined, solution: Solution, peaks: Peaks) -> np.ndarray:
    """The next working set: the pivots, the points that still matter, and the peaks above 1 or else the highest."""
    m = objective.size
    # A point far below the top cannot be in the support. The highest of them stay, as constraints on the dual.
    per_parameter = 30 if objective.direct and not objective.smooth else 3
    highest = np.argsort(-height(solution.G, solution.Z))[: per_parameter * m]
    heaviest = _heaviest(solution.weights, _most_points(objective, 2 * m * (m + 1)))
    kept = solution.points[np.union1d(highest, heaviest)]
    high_enough = peaks.heights >= min(peaks.top, 1 + tolerances.NEWTON)
    entering = support.merged(frame, Iterate(peaks.points, peaks.heights, solution.Z).keeping(high_enough))
    more = [] if objective.direct or frame.axes else [_highest_candidates(frame, solution, max(3 * m, len(kept) // 2))]
    return np.unique(np.vstack([frame.pivots, kept, entering.points, *more]), axis=0)


def _most_points(objective: Objective | Combined, for_one_scenario: int) -> int:
    """Scenarios and caps can each call for any number."""
    return for_one_scenario if isinstance(objective, Objective) else tolerances.MAX_SUPPORT


def _highest_candidates(frame: Frame, solution: Solution, count: int) -> np.ndarray:
    """A large model needs up to m²/2 points, so the working set must grow by more than a few varied peaks."""
    heights = frame.heights(solution.Z)
    at_caps = np.sum(height(solution.G, solution.Z) > 1 + tolerances.DUST)
    above = np.flatnonzero(heights > 1 + tolerances.NOISE)
    return frame.points[above[np.argsort(-heights[above])[: at_caps + count]]]


def _concluded(progress: Progress) -> Search:
    """The search, holding the better of the two designs, on few and tidy points."""
    search, unpolished = progress.search, progress.unpolished
    with suppress(np.linalg.LinAlgError):
        if not search.closed and unpolished.information > search.information:
            settle_for(search, unpolished.best._replace(Z=search.Z))
        if search.information > 0:
            simplify(search)
            if search.objective.direct and search.plain.kind == "E" and search.frame.axes:
                thin(search)
            search.offer_design(search.best._replace(points=support.snapped(search.frame, search.points)))
    return search


def _heaviest(weights: np.ndarray, most: int) -> np.ndarray:
    return np.argsort(-weights)[: min(most, np.sum(weights > tolerances.DUST * weights.max()))]
