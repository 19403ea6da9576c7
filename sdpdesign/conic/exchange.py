"""The one solver loop: solve on a working set, add the peaks of ‖Zᵀg‖², and polish."""

from contextlib import suppress

import numpy as np

from sdpdesign import tolerances
from sdpdesign.conic import support
from sdpdesign.conic.barrier import solve_smooth
from sdpdesign.conic.finishing import POLISH_EXCESS, finish, settle_for, simplify
from sdpdesign.conic.objective import Objective
from sdpdesign.conic.polish import Iterate
from sdpdesign.conic.programs import Backend, reweigh, solve_program
from sdpdesign.conic.search import Search
from sdpdesign.frame.frame import Frame, height

MAX_ROUNDS = 100
MAX_IDLE_ROUNDS = 5  # of polishing that do not halve the gap; four times as many while it could still decide a verdict


@np.errstate(all="ignore")  # a failed polish may overflow, and is then not taken
def optimise(frame: Frame, objective: Objective, backend: Backend) -> Search:
    search, unpolished = Search(frame, objective), Search(frame, objective)
    working, m, idle, record = _first_points(frame), len(objective.K), 0, np.inf
    for _ in range(MAX_ROUNDS):
        G = frame.basis(working)
        weights, Z = solve_smooth(objective, G) if objective.smooth else solve_program(objective, G, backend)
        raw = Iterate(working, weights, Z / np.sqrt(height(G, Z).max()))
        unpolished.offer_design(raw)
        peaks, tops = search.offer_witness(raw.Z, working[_heaviest(weights, m * (m + 1))])
        gap = 1 - max(search.information, unpolished.information) / search.bound
        if np.nanmax(tops) < 1 + (POLISH_EXCESS if frame.axes else tolerances.DUST) or gap < tolerances.DUST:
            with suppress(np.linalg.LinAlgError):
                finish(search, raw)
                if objective.kind == "E" and not search.closed and gap < tolerances.CONIC_FAILURE:
                    unpolished.offer_design(raw._replace(weights=reweigh(objective, G, weights)))
            gap = 1 - max(search.information, unpolished.information) / search.bound
            idle, record = (0, gap) if gap < record / 2 else (idle + 1, record)
            if gap <= tolerances.GAP or idle >= MAX_IDLE_ROUNDS * (1 if gap < tolerances.VERDICT / 10 else 4):
                break
        # A point far below the top cannot be in the support. The highest of them stay, as constraints on the dual.
        highest = np.argsort(-height(G, Z))[: (3 if objective.smooth else 30) * m]
        kept = np.union1d(highest, _heaviest(weights, 2 * m * (m + 1)))
        rising = Iterate(peaks, tops, Z).keeping(tops >= min(np.nanmax(tops), 1 + tolerances.NEWTON))
        working = np.unique(np.vstack([frame.pivots, working[kept], support.merged(frame, rising).points]), axis=0)
        if (stuck := np.array_equal(working, raw.points)) and backend.solver == Backend.solver:
            break
        if stuck or idle:  # another solver may lack the last digits
            backend = Backend(method=backend.method)
    with suppress(np.linalg.LinAlgError):
        if not search.closed and unpolished.information > search.information:
            settle_for(search, unpolished.best._replace(Z=search.Z))
        if search.information > 0:
            simplify(search)
            search.offer_design(search.best._replace(points=support.snapped(frame, search.points)))
    return search


def _heaviest(weights: np.ndarray, most: int) -> np.ndarray:
    return np.argsort(-weights)[: min(most, np.sum(weights > tolerances.DUST * weights.max()))]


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
