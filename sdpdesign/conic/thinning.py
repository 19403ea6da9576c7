"""Fewer points for an E-optimal design. Its optimum is often so flat that the solver leaves clusters and dust."""

from collections.abc import Iterator

import numpy as np

from sdpdesign import tolerances
from sdpdesign.conic.polish import Iterate
from sdpdesign.conic.programs import reweigh
from sdpdesign.conic.search import Search
from sdpdesign.frame.basis import triangular_factor

MAX_POINTS = 40  # past that, each trial costs more than it gives
MAX_FAILURES = 5
TWINS = 0.95  # the cosine above which two points carry much the same information
ALIKE = 0.5
SLIGHT = 0.3  # of one parameter's worth of information
REACHES = (1 / 4, 1 / 4, 1 / 16, 1 / 128, 1 / 2_048, 1 / 32_768)  # of the stars, as shares of a point's `_lengths`


def thin(search: Search) -> None:
    """Takes out points for as long as the others can make up for them."""
    failures = 0
    while len(search.Z) < (count := len(search.weights)) <= MAX_POINTS:
        for start in _with_fewer_points(search):
            if search.offer_design(start) or _settles(search, start):
                break
            if (failures := failures + 1) >= MAX_FAILURES:
                return
        if len(search.weights) >= count:
            return


def _with_fewer_points(search: Search) -> Iterator[Iterate]:
    """All twins pooled at once; then the slightest point dropped; then the two most alike pooled."""
    design, m = search.best, len(search.Z)
    rows = np.linalg.qr(np.sqrt(design.weights)[:, None] * search.frame.basis(design.points))[0]
    shares = np.sum(rows**2, axis=1)
    directions = rows / np.sqrt(shares.clip(1e-300))[:, None]
    likeness = np.abs(directions @ directions.T)
    indices = np.arange(len(shares))
    greatest_first = np.argsort(-shares)
    owners = greatest_first[np.argmax(likeness[:, greatest_first] > TWINS, axis=1)]
    if m <= len(set(owners)) < len(owners) - 1:
        yield _pooled(search, design, owners)
    if shares.min() < SLIGHT:
        yield design.keeping(indices != np.argmin(shares))
    first, second = np.unravel_index(np.argmax(np.triu(likeness, 1)), likeness.shape)
    if likeness[first, second] > ALIKE:
        lesser, greater = sorted((first, second), key=lambda i: shares[i])
        yield _pooled(search, design, np.where(indices == lesser, greater, indices))
        yield design.keeping(indices != lesser)


def _pooled(search: Search, design: Iterate, owners: np.ndarray) -> Iterate:
    """Each point's weight goes to its owner, which moves to the mean of those that lie near it, unless it is an end."""
    frame = search.frame
    kept, groups = np.unique(owners, return_inverse=True)
    offsets = (design.points - design.points[owners])[:, frame.moving]
    near = np.abs(offsets) <= 2 * _lengths(search, design)[owners]
    pulls = design.weights[:, None] * offsets * near * (frame.room(design.points[owners]) > 0)
    weights = np.bincount(groups, design.weights)
    moves = np.column_stack([np.bincount(groups, column) for column in pulls.T]) / weights[:, None].clip(1e-300)
    return Iterate(frame.moved(design.points[kept], moves), weights, design.Z)


def _lengths(search: Search, design: Iterate) -> np.ndarray:
    """For each point and continuous factor, the step that changes g by its own size, as measured by M⁻¹."""
    jets = search.frame.jets(design.points)
    R = triangular_factor(np.sqrt(design.weights + tolerances.NEWTON)[:, None] * jets.G)
    inverse = np.linalg.pinv(R, rcond=tolerances.NEWTON)
    rates = np.linalg.norm(jets.slope @ inverse, axis=2) / np.linalg.norm(jets.G @ inverse, axis=1)[:, None]
    return np.where(jets.free, jets.scale / np.maximum(rates, tolerances.GRID_STEP / 2), 0)


def _settles(search: Search, design: Iterate) -> bool:
    """Solves on a small star around each point, moves the point to its star's mean, and shrinks the stars."""
    frame, objective = search.frame, search.plain
    rays = np.vstack([np.zeros(len(frame.axes)), np.eye(len(frame.axes)), -np.eye(len(frame.axes))])
    owners = np.tile(np.arange(len(design.weights)), len(rays))
    for reach in REACHES:
        design = design._replace(weights=reweigh(objective, frame.basis(design.points), design.weights))
        if search.offer_design(design):
            return True
        lengths = reach * _lengths(search, design)
        stars = np.vstack([frame.moved(design.points, ray * lengths) for ray in rays])
        spread = Iterate(stars, reweigh(objective, frame.basis(stars), design.weights[owners] / len(rays)), design.Z)
        if reach < REACHES[0] and search.measure(spread) < search.information * (1 - tolerances.CONIC_FAILURE):
            return False
        design = _pooled(search, spread, owners)
    return search.offer_design(design._replace(weights=reweigh(objective, frame.basis(design.points), design.weights)))
