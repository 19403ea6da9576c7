"""The one solver loop: solve on a working set, add the peaks of ‖Zᵀg‖², and polish.

Any design bounds the optimum from below and any Z bounds it from above, so the loop keeps the best of each and
stops on their gap. No step has to succeed for the result to be honest.
"""

from contextlib import suppress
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
MAX_IDLE_ROUNDS = 5  # of polishing that do not halve the gap; four times as many while it could still decide a verdict
POLISH_EXCESS = 0.2  # with no peak higher above 1, Newton's method is worth a try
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


@np.errstate(all="ignore")  # a failed polish may overflow, and is then not taken
def optimise(frame: Frame, objective: Objective, backend: Backend) -> Search:
    search, working = Search(frame, objective), _first_points(frame)
    smooth, m = objective.kind != "E" and objective.K.shape[1] > 1, len(objective.K)
    idle, record, fallback = 0, np.inf, (0.0, Iterate(working, np.ones(len(working)), objective.K))
    for _ in range(MAX_ROUNDS):
        G = frame.basis(working)
        weights, Z = solve_smooth(objective, G) if smooth else solve_program(objective, G, backend)
        heights = height(G, Z)
        raw, heights = Iterate(working, weights, Z / np.sqrt(heights.max())), heights / heights.max()
        fallback = max(fallback, (objective.information(G, weights), raw), key=lambda entry: entry[0])
        heavy = weights > tolerances.DUST * weights.max()
        peaks, tops = search.offer_witness(raw.Z, working[np.argsort(-weights)[: min(heavy.sum(), m * (m + 1))]])
        excess, gap = np.nanmax(tops) - 1, 1 - max(fallback[0], search.information) / search.bound
        if excess < (POLISH_EXCESS if frame.axes else tolerances.DUST) or gap < tolerances.DUST:
            with suppress(np.linalg.LinAlgError):
                _finish(search, raw)
            gap = min(gap, search.gap)
            idle, record = (0, gap) if gap < record / 2 else (idle + 1, record)
            if search.gap <= tolerances.GAP or idle >= (
                MAX_IDLE_ROUNDS if gap < tolerances.VERDICT / 10 else 4 * MAX_IDLE_ROUNDS
            ):
                break
        # A point far below the top cannot be in the support. The highest of them stay, as constraints on the dual.
        spare = np.argsort(-heights)[: (3 if smooth else 30) * m]
        kept = np.union1d(spare, np.argsort(-weights)[: min(heavy.sum(), 2 * m * (m + 1))])
        rising = support.merged(
            frame, Iterate(peaks, tops, Z).keeping(tops >= min(tops.max(), 1 + tolerances.NEWTON))
        ).points
        working = np.unique(np.vstack([frame.pivots, working[kept], rising]), axis=0)
        if np.array_equal(working, raw.points):
            break
    if search.gap > tolerances.GAP:
        _settle_for(search, fallback[1])
    if search.information > 0:
        search.offer_design(Iterate(support.snapped(frame, search.points), search.weights, search.Z))
    return search


def _settle_for(search: Search, raw: Iterate) -> None:
    """Where no polish closed the gap: the solver's own design, on as few points as cost next to nothing."""
    frame, objective = search.frame, search.objective
    for floor in (tolerances.DUST * 100, tolerances.DUST, tolerances.DUST / 100, 0):
        design = support.reduced(frame, objective, raw.keeping(raw.weights > floor * raw.weights.max()), whole=True)
        if search.measure(design) > search.information * (1 + search.gap / 2):
            search.offer_design(design)


def _first_points(frame: Frame) -> np.ndarray:
    """An even spread for one factor. Otherwise a random few, and a lattice's corners, edges and centre."""
    count = 8 * frame.G.shape[1]
    if len(frame.points) <= count:
        chosen = np.arange(len(frame.points))
    elif frame.axes and frame.points.shape[1] == 1:
        chosen = frame.axes[0].spread(count)
    else:
        chosen = np.random.default_rng(0).choice(len(frame.points), count // 4, replace=False)
        if frame.shape is not None and 3 ** len(frame.shape) <= 3 * count:
            coarse = np.meshgrid(*([0, size // 2, size - 1] for size in frame.shape))
            chosen = np.append(chosen, np.ravel_multi_index(coarse, frame.shape))
    return np.unique(np.vstack([frame.pivots, frame.points[chosen]]), axis=0)


def _finish(search: Search, raw: Iterate) -> None:
    """Tries to turn a nearly optimal design into the optimum, with no point that it does not need."""
    frame, objective = search.frame, search.objective
    active = support.active_part(frame, objective, raw)
    start = support.at_peaks(frame, active, raw.Z)
    if len(start.weights) <= len(raw.Z) * (len(raw.Z) + 1) + MAX_SIMPLIFIED:
        _correct(search, start)  # with every contact point, even a redundant one, so that Z stays below 1 at each
    if search.gap > tolerances.GAP:
        _correct(search, support.at_peaks(frame, support.reduced(frame, objective, active), raw.Z))
    if search.gap > tolerances.GAP and len(completion(frame.basis(start.points), search.spare)):
        _correct(search, support.regularised(frame, objective, start), regular=True)
    if search.gap <= tolerances.GAP:
        before = len(search.weights)
        search.offer_design(support.reduced(frame, objective, Iterate(search.points, search.weights, search.Z)))
        _simplify(search, search.Z, redundant=len(search.weights) < before)


def _simplify(search: Search, Z: np.ndarray, redundant: bool) -> None:
    """Drops dust. If the optimum is not unique, also drops any point whose work the others can take over by moving."""
    if redundant and len(pivots := search.frame.pivots) <= min(
        len(search.weights), MAX_SIMPLIFIED
    ):  # the plainest choice
        search.offer_design(
            polish(search.frame, search.objective, Iterate(pivots, np.full(len(pivots), 1 / len(pivots)), Z))[0]
        )
    while len(search.weights) > 1:
        design, order = Iterate(search.points, search.weights, Z), np.argsort(search.weights)
        trials = [design.weights >= tolerances.DUST] * bool(design.weights.min() < tolerances.DUST)
        if redundant and search.frame.axes and search.objective.K.shape[1] < len(order) <= MAX_SIMPLIFIED:
            trials += [np.arange(len(order)) != i for i in order[:3]]
        if not any(
            search.offer_design(polish(search.frame, search.objective, design.keeping(kept))[0]) for kept in trials
        ):
            return


def _correct(search: Search, design: Iterate, regular: bool = False) -> None:
    """Polishes; drops a negative weight, adds a peak above 1 or takes in an eigenvalue that sank; and repeats."""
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
        if search.gap <= tolerances.GAP or residual > tolerances.DUST:
            break
        if 1 + tolerances.GAP / 2 < tops.max() < 1 + POLISH_EXCESS:
            design = Iterate(np.vstack([design.points, peaks[np.argmax(tops)]]), np.append(design.weights, 0), design.Z)
        elif (Z := objective.widened(frame.basis(design.points), design.weights.clip(0), design.Z)) is not design.Z:
            design = design._replace(Z=Z)
        else:
            break
