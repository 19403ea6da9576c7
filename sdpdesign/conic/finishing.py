"""From a solver's nearly optimal weights to the optimum itself, on no more points than it needs."""

from collections.abc import Iterator

import numpy as np

from sdpdesign import tolerances
from sdpdesign.conic import centring, support
from sdpdesign.conic.objective import Objective
from sdpdesign.conic.polish import Iterate, polish
from sdpdesign.conic.search import Search

POLISH_EXCESS = 0.2  # with no peak higher above 1, Newton's method is worth a try
CLUSTER = 1e-2  # in whitened regressors: exchanges that no polish has ended leave points so close around one peak
MAX_CORRECTIONS = 8
MAX_REDUCED = 1_500  # support points; Carathéodory's reduction costs their cube
MAX_SIMPLIFIED = 25  # support points; past that, trying to drop each costs more than it gives


def finish(search: Search, raw: Iterate) -> None:
    """Polishes from up to three starts, until one closes the gap."""
    frame, objective = search.frame, search.plain
    m = len(raw.Z)
    active = support.active_part(frame, objective, raw)
    start = support.at_peaks(frame, active, raw.Z)
    if len(start.weights) <= m * (m + 1) + MAX_SIMPLIFIED:
        _correct(search, start)  # with every contact point, even a redundant one, so that Z stays below 1 at each
    if not search.closed:
        _correct(search, support.at_peaks(frame, support.reduced(frame, objective, active), raw.Z))
    if not search.closed and len(search.completion(start.points)):
        regular = support.regularised(frame, objective, start)
        search.offer_design(regular)
        _correct(search, regular)


def settle_for(search: Search, raw: Iterate) -> None:
    """Where no polish closed the gap: the solver's own design, on as few points as cost next to nothing."""
    for floor in (0, tolerances.DUST / 100, tolerances.DUST):
        search.offer_design(_reduced(search, raw.keeping(raw.weights > floor), whole=True))


def simplify(search: Search) -> None:
    """Drops dust. If the optimum is not unique, also drops any point whose work the others can take over."""
    frame, objective = search.frame, search.objective
    m = len(search.Z)
    fewest = _reduced(search, search.best) if len(search.weights) <= MAX_REDUCED else search.best
    redundant = len(fewest.weights) < len(search.weights) and search.offer_design(fewest)
    if redundant and objective.direct and m <= min(len(search.weights), MAX_SIMPLIFIED):
        plainest = Iterate(frame.pivots, np.full(m, 1 / m), search.Z)
        search.offer_design(polish(frame, search.plain, plainest)[0])
    while (n := len(search.weights)) > 1:
        for start in _smaller_supports(search, redundant):
            if search.offer_design(start) or _makes_up_for_the_rest(search, start):
                break
        if len(search.weights) >= n:
            return


def _reduced(search: Search, design: Iterate, whole: bool = False) -> Iterate:
    try:
        return support.reduced(search.frame, search.objective, design, whole)
    except np.linalg.LinAlgError:  # it is singular in a scenario
        return design


def _makes_up_for_the_rest(search: Search, start: Iterate) -> bool:
    """Whether these points, once corrected, have become the search's optimum."""
    if search.objective.direct:
        return _correct(search, start, most=len(search.weights) - 1)
    return search.offer_design(centring.polished(search, start))


def _smaller_supports(search: Search, redundant: bool) -> Iterator[Iterate]:
    """The design without its dust, with one point for each cluster, and without one of its three lightest points."""
    design, weights = search.best, search.weights
    n = len(weights)
    yield from (
        design.keeping(weights >= least) for least in (tolerances.DUST, tolerances.NOISE) if min(weights) < least
    )
    if not search.frame.axes or n > MAX_SIMPLIFIED:
        return
    if not search.objective.direct and len((fewer := support.merged(search.frame, design, CLUSTER)).weights) < n:
        yield fewer
    targets = search.plain.K.shape[1] if isinstance(search.objective, Objective) else 1
    if redundant and targets < n:
        yield from (design.keeping(np.arange(n) != light) for light in np.argsort(weights)[:3])


def _correct(search: Search, design: Iterate, most: float = np.inf) -> bool:
    """Polishes, and repeats for as long as the support has to shrink or to grow.

    Returns whether the search now holds an optimum with at most `most` points.
    """
    witness_is_final = most < np.inf  # only fewer points are wanted
    for _ in range(MAX_CORRECTIONS):
        design, residual = polish(search.frame, search.plain, design)
        if (smaller := _shrunk(search, design)) is not None:
            design = smaller
            continue
        for offer in (design, design.keeping(design.weights > tolerances.NOISE)):
            if len(offer.weights) <= most:
                search.offer_design(offer)
        missed_peak = None if witness_is_final else _offer_witness(search, design)
        if search.closed and len(search.weights) <= most:
            return True
        if residual > tolerances.DUST:
            break
        if (larger := _grown(search, design, missed_peak)) is None:
            break
        design = larger
    return False


def _shrunk(search: Search, design: Iterate) -> Iterate | None:
    """With points that have met as one, or else without the most negative weight. None if neither applies."""
    merged = support.merged(search.frame, design)
    if len(merged.weights) < len(design.weights):
        return merged
    least = design.weights.min()
    if least < -tolerances.NOISE and len(design.weights) > 1:
        return design.keeping(design.weights > least)
    return None


def _offer_witness(search: Search, design: Iterate) -> np.ndarray | None:
    """Offers the design's Z. Returns its highest peak if that is above 1, yet within reach of Newton's method."""
    peaks, heights = search.offer_witness(design.Z, design.points)
    if 1 + tolerances.NOISE / 2 < heights.max() < 1 + POLISH_EXCESS:
        return peaks[np.argmax(heights)]
    return None


def _grown(search: Search, design: Iterate, missed_peak: np.ndarray | None) -> Iterate | None:
    """With the peak as a new point, or else with a column of Z for an eigenvalue that sank. None if neither applies."""
    if missed_peak is not None:
        return Iterate(np.vstack([design.points, missed_peak]), np.append(design.weights, 0), design.Z)
    Z = search.plain.widened(search.frame.basis(design.points), design.weights.clip(0), design.Z)
    return None if Z is design.Z else design._replace(Z=Z)
