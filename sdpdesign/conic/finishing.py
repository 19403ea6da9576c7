"""From a solver's nearly optimal weights to the optimum itself, on no more points than it needs."""

import numpy as np

from sdpdesign import tolerances
from sdpdesign.conic import support
from sdpdesign.conic.objective import completion
from sdpdesign.conic.polish import Iterate, polish
from sdpdesign.conic.programs import reweigh
from sdpdesign.conic.search import Search

POLISH_EXCESS = 0.2  # with no peak higher above 1, Newton's method is worth a try
MAX_CORRECTIONS = 8
MAX_SIMPLIFIED = 25  # support points; past that, trying to drop each costs more than it gives


def finish(search: Search, raw: Iterate) -> None:
    """Polishes from up to three starts, until one closes the gap."""
    frame, objective, m = search.frame, search.objective, len(raw.Z)
    active = support.active_part(frame, objective, raw)
    start = support.at_peaks(frame, active, raw.Z)
    if len(start.weights) <= m * (m + 1) + MAX_SIMPLIFIED:
        _correct(search, start)  # with every contact point, even a redundant one, so that Z stays below 1 at each
    if not search.closed:
        _correct(search, support.at_peaks(frame, support.reduced(frame, objective, active), raw.Z))
    if not search.closed and len(completion(frame.basis(start.points), search.spare)):
        regular = support.regularised(frame, objective, start)
        search.offer_design(regular)
        _correct(search, regular)


def settle_for(search: Search, raw: Iterate) -> None:
    """Where no polish closed the gap: the solver's own design, on as few points as cost next to nothing."""
    frame, objective = search.frame, search.objective
    for floor in (0, tolerances.DUST / 100, tolerances.DUST):
        search.offer_design(support.reduced(frame, objective, raw.keeping(raw.weights > floor), whole=True))
    if objective.kind != "E" or len(frame.axes) != 1:
        return
    while len(search.Z) < (n := len(search.weights)) <= MAX_SIMPLIFIED + len(search.Z):
        for design in support.with_a_pair_pooled(frame, search.best):
            weights = reweigh(objective, frame.basis(design.points), design.weights)
            if search.offer_design(design._replace(weights=weights)):
                break
        if len(search.weights) >= n:
            return


def _correct(search: Search, design: Iterate, most: float = np.inf) -> bool:
    """Polishes; drops a negative weight, adds a peak above 1 or takes in an eigenvalue that sank; and repeats.

    Returns whether the search now holds an optimum with at most `most` points.
    """
    frame, objective = search.frame, search.objective
    for _ in range(MAX_CORRECTIONS):
        design, residual = polish(frame, objective, design)
        fewer = support.merged(frame, design)
        if len(fewer.weights) < len(design.weights):
            design = fewer
            continue
        if design.weights.min() < -tolerances.NOISE and len(design.weights) > 1:
            design = design.keeping(design.weights > design.weights.min())
            continue
        for offer in (design, design.keeping(design.weights > tolerances.NOISE)):
            if len(offer.weights) <= most:
                search.offer_design(offer)
        # When only fewer points are wanted, the witness is final.
        peaks, tops = (design.points, np.ones(1)) if most < np.inf else search.offer_witness(design.Z, design.points)
        if search.closed and len(search.weights) <= most:
            return True
        if residual > tolerances.DUST:
            break
        if 1 + tolerances.NOISE / 2 < tops.max() < 1 + POLISH_EXCESS:
            design = Iterate(np.vstack([design.points, peaks[np.argmax(tops)]]), np.append(design.weights, 0), design.Z)
        elif (Z := objective.widened(frame.basis(design.points), design.weights.clip(0), design.Z)) is not design.Z:
            design = design._replace(Z=Z)
        else:
            break
    return False


def simplify(search: Search) -> None:
    """Drops dust. If the optimum is not unique, also drops any point whose work the others can take over."""
    frame, objective, before, m = search.frame, search.objective, len(search.weights), len(search.Z)
    fewest = support.reduced(frame, objective, search.best)
    redundant = len(fewest.weights) < before and search.offer_design(fewest)
    if redundant and m <= min(len(search.weights), MAX_SIMPLIFIED):  # the plainest choice, if it will do
        search.offer_design(polish(frame, objective, Iterate(frame.pivots, np.full(m, 1 / m), search.Z))[0])
    while (n := len(search.weights)) > 1:
        trials = [
            search.weights >= floor for floor in (tolerances.DUST, tolerances.NOISE) if search.weights.min() < floor
        ]
        if redundant and frame.axes and objective.K.shape[1] < n <= MAX_SIMPLIFIED:
            trials += [np.arange(n) != i for i in np.argsort(search.weights)[:3]]
        for kept in trials:
            if search.offer_design(start := search.best.keeping(kept)) or _correct(search, start, n - 1):
                break
        if len(search.weights) >= n:
            return
