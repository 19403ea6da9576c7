"""The one solver loop: solve on a working set, add the peaks of ‖Zᵀg‖², and polish.

Any design bounds the optimum from below and any Z bounds it from above, so the loop keeps the best of each and
stops on their gap. No step has to succeed for the result to be honest.
"""

from dataclasses import dataclass, field

import numpy as np

from sdpdesign import tolerances
from sdpdesign.conic import support
from sdpdesign.conic.barrier import solve_smooth
from sdpdesign.conic.objective import Objective, completed, completion, unreached
from sdpdesign.conic.polish import Iterate, polish
from sdpdesign.conic.programs import Backend, solve_program
from sdpdesign.frame.frame import Frame, height

MAX_ROUNDS = 100
MAX_IDLE_ROUNDS = 5  # without halving the gap, once the working set itself is optimal
MAX_CORRECTIONS = 8
MAX_SIMPLIFIED = 25  # support points; past that, trying to drop each costs more than it gives


@dataclass
class Search:
    """The best design and the best witness so far. Z is scaled so that its highest peak is 1."""

    frame: Frame
    objective: Objective
    points: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    weights: np.ndarray = field(default_factory=lambda: np.empty(0))
    information: float = 0.0
    Z: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    bound: float = np.inf

    def __post_init__(self) -> None:
        self.spare = self.frame.basis(self.frame.pivots)

    @property
    def gap(self) -> float:
        return 1 - self.information / self.bound

    def measure(self, design: Iterate) -> float:
        """The design's information. A singular one is measured with completing points, and not charged for them."""
        G, K, weights = self.frame.basis(design.points), self.objective.K, design.weights / design.weights.sum()
        if not np.isfinite(G).all():
            return 0.0
        extra = self.spare[completion(G, self.spare)]
        if len(extra) and (K.shape[1] > len(K) - len(extra) or np.abs(unreached(G, K)).max() > tolerances.RANK):
            return 0.0
        information = self.objective.information(np.vstack([G, extra]), completed(weights, len(extra)))
        return information / (1 - tolerances.COMPLETING_WEIGHT * bool(len(extra)))

    def offer_design(self, design: Iterate) -> bool:
        """Takes the design if it is better, or as good to rounding with no more points."""
        design = design.keeping(design.weights > 0)
        information = self.measure(design) if len(design.weights) else 0.0
        allowance = tolerances.GAP / 2 * (1 if len(design.weights) <= len(self.weights) else -1)
        if not information > self.information * (1 - allowance):
            return False
        self.points, self.weights, self.information = design.points, design.weights / design.weights.sum(), information
        return True

    def offer_witness(self, Z: np.ndarray, near: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Takes Z if its bound is lower. Returns its peaks and their heights."""
        peaks, heights = self.frame.peaks(Z, near, count=max(3 * len(Z), len(near) // 2))
        top = np.nanmax(heights)
        if (bound := self.objective.bound(Z, top)) < self.bound:
            self.Z, self.bound = Z / np.sqrt(top), bound
        return peaks, heights


def optimise(frame: Frame, objective: Objective, backend: Backend) -> Search:
    search, working = Search(frame, objective), _first_points(frame)
    idle, record, raw = 0, np.inf, None
    for _ in range(MAX_ROUNDS):
        G = frame.basis(working)
        smooth = objective.kind != "E" and objective.K.shape[1] > 1
        weights, Z = solve_smooth(objective, G) if smooth else solve_program(objective, G, backend)
        heights = height(G, Z)
        raw, heights = Iterate(working, weights, Z / np.sqrt(heights.max())), heights / heights.max()
        heavy = weights > tolerances.DUST * weights.max()
        peaks, tops = search.offer_witness(raw.Z, working[heavy])
        excess = np.nanmax(tops) - 1
        if excess < (0.05 if frame.axes else tolerances.DUST) or objective.information(G, weights) > search.bound * (
            1 - 1e-7
        ):
            _finish(search, support.active_part(frame, objective, raw))
            idle, record = (0, search.gap) if search.gap < record / 2 else (idle + (excess < tolerances.DUST), record)
            if search.gap <= tolerances.GAP or idle >= MAX_IDLE_ROUNDS:
                break
        # A point far below the top cannot be in the support. It stays if the dual may still need it as a constraint.
        kept = heavy | (heights > 1 - 3 * excess) | (len(working) < 12 * len(Z)) | (not smooth and len(working) < 400)
        working = np.unique(np.vstack([frame.pivots, working[kept], peaks[tops > 1 + tolerances.NEWTON]]), axis=0)
    if raw is not None and search.gap > tolerances.GAP:
        search.offer_design(support.reduced(frame, objective, raw.keeping(raw.weights > 0), whole=True))
    if search.information > 0:
        search.offer_design(Iterate(support.snapped(frame, search.points), search.weights, search.Z))
    return search


def _first_points(frame: Frame) -> np.ndarray:
    count = 8 * frame.G.shape[1]
    if len(frame.points) <= count:
        chosen = np.arange(len(frame.points))
    elif frame.axes and frame.points.shape[1] == 1:
        chosen = frame.axes[0].spread(count)
    else:
        chosen = np.random.default_rng(0).choice(len(frame.points), count // 4, replace=False)
    return np.unique(np.vstack([frame.pivots, frame.points[chosen]]), axis=0)


def _finish(search: Search, start: Iterate) -> None:
    """Tries to turn a nearly optimal design into the optimum, with no point that it does not need."""
    frame, objective = search.frame, search.objective
    fewest = support.reduced(frame, objective, start)
    _correct(search, fewest)
    if search.gap > tolerances.GAP and len(completion(frame.basis(start.points), search.spare)):
        _correct(search, support.regularised(frame, objective, start), regular=True)
    if search.gap <= tolerances.GAP:
        _simplify(search, search.Z, len(fewest.weights) < len(start.weights))


def _simplify(search: Search, Z: np.ndarray, redundant: bool) -> None:
    """Drops dust. If the optimum is not unique, also drops any point whose work the others can take over by moving."""
    if redundant and len(pivots := search.frame.pivots) <= min(len(search.weights), MAX_SIMPLIFIED):  # the plainest choice
        search.offer_design(polish(search.frame, search.objective, Iterate(pivots, np.full(len(pivots), 1 / len(pivots)), Z))[0])
    while len(search.weights) > 1:
        design, order = Iterate(search.points, search.weights, Z), np.argsort(search.weights)
        trials = [design.weights >= tolerances.DUST] * bool(design.weights.min() < tolerances.DUST)
        if redundant and search.frame.axes and search.objective.K.shape[1] < len(order) <= MAX_SIMPLIFIED:
            trials += [np.arange(len(order)) != i for i in order[:3]]
        if not any(search.offer_design(polish(search.frame, search.objective, design.keeping(kept))[0]) for kept in trials):
            return


def _correct(search: Search, design: Iterate, regular: bool = False) -> None:
    """Polishes, then drops a point whose weight went negative or adds a peak that rose above 1, and repeats."""
    frame, objective = search.frame, search.objective
    for _ in range(MAX_CORRECTIONS):
        if regular:
            search.offer_design(design)
        design, residual = polish(frame, objective, design)
        fewer = support.merged(frame, design)
        if len(fewer.weights) < len(design.weights):
            design = fewer
            continue
        if design.weights.min() < -tolerances.GAP and len(design.weights) > 1:
            design = design.keeping(design.weights > design.weights.min())
            continue
        search.offer_design(design)
        search.offer_design(design.keeping(design.weights > tolerances.GAP))
        peaks, tops = search.offer_witness(design.Z, design.points)
        if search.gap <= tolerances.GAP or residual > tolerances.DUST or not 1 + tolerances.GAP / 2 < tops.max() < 1.2:
            break
        design = Iterate(np.vstack([design.points, peaks[np.argmax(tops)]]), np.append(design.weights, 0), design.Z)
