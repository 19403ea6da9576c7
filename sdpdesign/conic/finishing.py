"""From a solver's nearly optimal weights to the optimum itself, on no more points than it needs."""

import numpy as np

from sdpdesign import tolerances
from sdpdesign.conic import support
from sdpdesign.conic.objective import completion
from sdpdesign.conic.polish import Iterate, polish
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
    if search.closed:
        _simplify(search)


def settle_for(search: Search, raw: Iterate) -> None:
    """Where no polish closed the gap: the solver's own design, on as few points as cost next to nothing."""
    frame, objective = search.frame, search.objective
    for floor in (tolerances.DUST * 100, tolerances.DUST, tolerances.DUST / 100, 0):
        design = support.reduced(frame, objective, raw.keeping(raw.weights > floor * raw.weights.max()), whole=True)
        if search.measure(design) > search.information * (1 + search.gap / 2):
            search.offer_design(design)


def _correct(search: Search, design: Iterate) -> None:
    """Polishes; drops a negative weight, adds a peak above 1 or takes in an eigenvalue that sank; and repeats."""
    frame, objective = search.frame, search.objective
    for _ in range(MAX_CORRECTIONS):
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
        if search.closed or residual > tolerances.DUST:
            break
        if 1 + tolerances.GAP / 2 < tops.max() < 1 + POLISH_EXCESS:
            design = Iterate(np.vstack([design.points, peaks[np.argmax(tops)]]), np.append(design.weights, 0), design.Z)
        elif (Z := objective.widened(frame.basis(design.points), design.weights.clip(0), design.Z)) is not design.Z:
            design = design._replace(Z=Z)
        else:
            break


def _simplify(search: Search) -> None:
    """Drops dust. If the optimum is not unique, also drops any point whose work the others can take over."""
    frame, objective, before = search.frame, search.objective, len(search.weights)

    def accepts(start: Iterate) -> bool:
        return search.offer_design(polish(frame, objective, start)[0])

    search.offer_design(support.reduced(frame, objective, search.best))
    redundant, m = len(search.weights) < before, len(frame.pivots)
    if redundant and m <= min(len(search.weights), MAX_SIMPLIFIED):
        accepts(Iterate(frame.pivots, np.full(m, 1 / m), search.Z))  # the plainest choice, if it will do
    while (n := len(search.weights)) > 1:
        trials = [search.weights >= tolerances.DUST] if search.weights.min() < tolerances.DUST else []
        if redundant and frame.axes and objective.K.shape[1] < n <= MAX_SIMPLIFIED:
            trials += [np.arange(n) != i for i in np.argsort(search.weights)[:3]]
        if not any(accepts(search.best.keeping(kept)) for kept in trials):
            return
