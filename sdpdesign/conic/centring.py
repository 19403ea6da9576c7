"""Solves on a working set, and polishes, by following the central path. It serves where Z is too large to solve for."""

from dataclasses import replace

import numpy as np

from sdpdesign import tolerances
from sdpdesign.conic import support
from sdpdesign.conic.barrier import solve_smooth
from sdpdesign.conic.combined import Combined
from sdpdesign.conic.objective import Objective
from sdpdesign.conic.path import Position, follow_path
from sdpdesign.conic.polish import Iterate
from sdpdesign.conic.search import Search
from sdpdesign.frame.frame import Frame

MAX_VARIABLES = 400  # of a polish while the gap is wide
SLIGHT = 1e-3  # of the mean weight
FIRST_SOFTNESS = 1e-3  # of a polish: enough for a weight to recover, and too little for the points to wander
PENALTIES = (30.0, 3e3, 3e5)  # for breaking a limit. The least that suffices leaves the sharpest witness.


def centre_on(frame: Frame, objective: Objective | Combined, points: np.ndarray) -> Iterate:
    """The optimum on these points. Each starts with as much of a budget, or the dearest would starve the others."""
    runs = objective.loads.runs_per_mass(points) if isinstance(objective, Combined) else np.ones(len(points))
    return _centre(frame, objective, points, runs / runs.sum(), moving=0, softness=1.0)


def finish(search: Search, raw: Iterate) -> None:
    """Moves the points in use to their peaks. Then once more, without those that have met or lost their weight."""
    frame = search.frame
    design = support.in_use(frame, raw)
    search.offer_design(design)
    if not search.closed and search.objective.smooth:
        _reweigh_without_dust(search, raw)
    if not frame.axes:
        return
    design = support.at_peaks(frame, design, raw.Z)
    variables = len(design.weights) + np.sum(frame.room(design.points) > 0)
    if variables > MAX_VARIABLES and (search.closed or search.gap > tolerances.CONIC_FAILURE):
        return  # it is not needed, or a further exchange costs less
    for _ in range(2):
        count = len(design.weights)
        design = polished(search, design, offering_witness=True)
        search.offer_design(design)
        if search.closed or len(design.weights) == count:
            return


def _reweigh_without_dust(search: Search, raw: Iterate) -> None:
    """Where a point's weight and its slack both vanish, a solver leaves each at the root of its accuracy."""
    points = raw.points[raw.weights > SLIGHT / len(raw.weights)]
    weights, Z = solve_smooth(search.plain, search.frame.basis(points))
    search.offer_design(Iterate(points, weights, Z))
    search.offer_witness(Z, points)


def polished(search: Search, design: Iterate, offering_witness: bool = False) -> Iterate:
    """The optimum near this design. While it is sought, a singular design has completing points that stay put."""
    frame, count = search.frame, len(design.weights)
    extra = frame.pivots[search.completion(design.points)]
    points = np.vstack([design.points, extra])
    weights = np.append(design.weights, np.zeros(len(extra))) + FIRST_SOFTNESS / len(points)
    end = _centre(frame, search.objective, points, weights, count if frame.axes else 0, FIRST_SOFTNESS)
    if offering_witness:
        search.offer_witness(end.Z, end.points)
    return support.merged(frame, support.in_use(frame, end)) if frame.axes else support.in_use(frame, end)


def _centre(
    frame: Frame, objective: Objective | Combined, points: np.ndarray, shares: np.ndarray, moving: int, softness: float
) -> Iterate:
    """From this softness to the end of the path, with the first `moving` points free to move."""
    combined = objective.combined
    loads = combined.loads
    masses = loads.masses(points, shares * loads.total_runs(points, shares / shares.sum())) / shares.sum()
    movable = np.arange(len(points)) < moving
    start = Position(frame, combined, points, frame.basis(points), masses * (1 - softness / 2), movable, softness)
    for penalty in PENALTIES:
        end, witness = follow_path(replace(start, penalty=penalty), tolerances.SOFTNESS)
        if end.slacks.min() > -tolerances.WITHIN_LIMITS / 10:
            break
    runs = end.weights * loads.runs_per_mass(end.points)
    return Iterate(end.points, runs / runs.sum(), witness if combined is objective else witness.matrices[0][0])
