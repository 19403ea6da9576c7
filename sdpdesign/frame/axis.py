"""The grid of one continuous factor: seeded from the formulas' own scales, then refined where g changes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sdpdesign import tolerances
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.problem.formulas import double
from sdpdesign.problem.regressors import Affine
from sdpdesign.problem.space import Interval

MAX_CENTRES = 40
MAX_POINTS = 6_000
MAX_ROUNDS = 70  # halvings from any cell down to adjacent doubles
RESOLUTION = 4 * math.ulp(1)

Curve = Callable[[np.ndarray], np.ndarray]  # values of one factor → a row of whitened regressors for each


@dataclass(frozen=True)
class Axis:
    """Increasing `values`, and the `arc` length of g up to each. An unbounded side ends where g has converged."""

    values: np.ndarray
    arc: np.ndarray
    walls: np.ndarray  # the ends, and any kinks between them: no derivative is taken across these

    def scale(self, t: np.ndarray) -> np.ndarray:
        """The distance from t over which g changes noticeably: the local unit of length."""
        here, reach = np.interp(t, self.values, self.arc), min(tolerances.GRID_STEP, self.arc[-1]) / 2
        left = t - np.interp(here - reach, self.arc, self.values, left=-np.inf)
        right = np.interp(here + reach, self.arc, self.values, right=np.inf) - t
        nearer = np.maximum(np.minimum(left, right), RESOLUTION * abs(t) + 1e-305)
        return np.minimum(nearer, self.values[-1] - self.values[0])

    def limited(self, t: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """The steps, cut to a few cells' worth of arc so that none leaps a valley."""
        here = np.interp(t, self.values, self.arc)
        room = np.interp(here + np.copysign(3 * tolerances.GRID_STEP, steps), self.arc, self.values) - t
        return np.minimum(np.maximum(steps, np.minimum(room, 0)), np.maximum(room, 0))

    def widened(self, lo: float, hi: float) -> "Axis":
        """With these ends. Beyond its own, g is taken to change as it does on average."""
        first, last = self.values[[0, -1]]
        values = np.union1d(self.values, [lo, hi])
        beyond = (values - values.clip(first, last)) / (last - first) * self.arc[-1]
        arc = np.interp(values, self.values, self.arc) + beyond.clip(-self.arc[-1], self.arc[-1])
        return Axis(values, arc - arc[0], np.union1d(self.walls[1:-1], [lo, hi]))

    def spread(self, count: int) -> np.ndarray:
        """The indices of about `count` values, evenly spaced along the arc, with both ends."""
        inner = np.searchsorted(self.arc, np.linspace(0, self.arc[-1], count)[1:-1])
        return np.unique([0, *np.minimum(inner, len(self.arc) - 1), len(self.arc) - 1])


def roots_within(interval: Interval, parts: Sequence[Affine]) -> list[Exact]:
    """Where an affine part of the formulas vanishes: the centres of peaks, kinks and poles."""
    return sorted({-p / q for p, q in parts if q != 0 and -p / q in interval})[:MAX_CENTRES]


def seeds(interval: Interval, parts: Sequence[Affine], found: Sequence[float], evenly: int = 65) -> np.ndarray:
    """Geometric ladders from the ends, from the roots of the affine `parts` and from points `found` to matter."""
    lo, hi = interval.ends
    centres = {*interval.named, *map(double, roots_within(interval, parts)), *found, *([0.0] if lo < 0 < hi else [])}
    scales = [abs(double(x)) for p, q in parts for x in ((1 / q, p / q) if q != 0 else (p,))]
    scales = [x for x in (*scales, *map(abs, centres), hi - lo if math.isfinite(hi - lo) else 1) if 1e-300 < x < 1e300]
    top = math.log10(hi - lo) if math.isfinite(hi - lo) else min(300, math.log10(max(scales)) + 3)
    bottom = min(top, math.log10(min(scales))) - 2
    exponents = [np.linspace(bottom, top, min(120, int(2 * (top - bottom)) + 1)), bottom - np.arange(2, 16, 2)]
    if not math.isfinite(hi - lo):
        exponents += [top + np.arange(1, 18), np.arange(math.ceil(top) + 20, 300, 20), np.array([300])]
    with np.errstate(all="ignore"):
        ladder = 10.0 ** np.concatenate(exponents)
        rungs = [centre + side * ladder[ladder > RESOLUTION * abs(centre)] for centre in centres for side in (1, -1)]
    even = np.linspace(lo, hi, evenly) if math.isfinite(hi - lo) else np.empty(0)
    values = np.unique(np.concatenate([*rungs, even, list(centres)]))
    return values[(values >= max(lo, -tolerances.LARGEST_FACTOR)) & (values <= min(hi, tolerances.LARGEST_FACTOR))]


def refine(values: np.ndarray, G: np.ndarray, curve: Curve) -> tuple[np.ndarray, np.ndarray]:
    """Splits each cell over which g changes much. It stops early if g outgrows its basis or has no value."""
    for _ in range(MAX_ROUNDS):
        if not fits_basis(G) or len(values) > MAX_POINTS:
            break
        cells = np.flatnonzero((steps(G) > tolerances.GRID_STEP) & ~unresolvable(values))
        if not cells.size:
            break
        a, b = values[cells], values[cells + 1]
        small, large = np.minimum(abs(a), abs(b)), np.maximum(abs(a), abs(b))
        geometric = np.sign(a + b) * np.where(small == 0, large / 2**16, np.sqrt(small) * np.sqrt(large))
        middles = np.where((np.sign(a) * np.sign(b) >= 0) & (large > 4 * small), geometric, a / 2 + b / 2)
        values, G = np.insert(values, cells + 1, middles), np.insert(G, cells + 1, curve(middles), axis=0)
    return values, G


def fits_basis(G: np.ndarray) -> bool:
    """Whether g has a value everywhere, and is still of the size that its basis was chosen for."""
    return bool(np.abs(G).max() < 8)


def summit(values: np.ndarray, G: np.ndarray, curve: Curve) -> float:
    """Where g is largest, by zooming in on the largest of these values down to adjacent doubles."""
    for _ in range(MAX_ROUNDS // 3):
        top = int(np.argmax(np.abs(G).max(axis=1)))
        best, values = values[top], np.linspace(values[max(top - 1, 0)], values[min(top + 1, len(values) - 1)], 17)
        G = curve(values := np.union1d(values, best))
    return float(best)


def steps(G: np.ndarray) -> np.ndarray:
    return np.abs(np.diff(G, axis=0)).max(axis=1)


def unresolvable(values: np.ndarray) -> np.ndarray:
    """For each cell, whether doubles have no room left in it."""
    return np.diff(values) <= RESOLUTION * np.maximum(abs(values[1:]), abs(values[:-1])) + 1e-300


def thinned(interval: Interval, values: np.ndarray, G: np.ndarray, kinks: Sequence[float]) -> tuple[Axis, np.ndarray]:
    """The axis without points that repeat their neighbour or an end, and the indices that it keeps."""
    first, last = 0, len(values) - 1
    if interval.hi is None:
        last = min(last, np.flatnonzero(np.abs(G - G[-1]).max(axis=1) > tolerances.CONVERGED_TAIL).max(initial=0) + 1)
    if interval.lo is None:
        first = max(0, np.flatnonzero(np.abs(G - G[0]).max(axis=1) > tolerances.CONVERGED_TAIL).min(initial=last) - 1)
    arc = np.concatenate([[0], np.cumsum(steps(G[first : last + 1]))])
    bins = np.floor(arc / tolerances.SAME_POINT)
    inner = np.flatnonzero(np.diff(bins, prepend=0) > 0)
    walls = np.unique([0, *np.flatnonzero(np.isin(values[first : last + 1], kinks)), len(arc) - 1])
    kept = np.union1d(walls, inner[np.abs(arc[inner, None] - arc[walls]).min(axis=1) > tolerances.SAME_POINT])
    return Axis(values[first + kept], arc[kept], values[first + walls]), first + kept
