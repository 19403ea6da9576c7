"""The grid of a space whose continuous factors are cut by constraints: its vertices, its boundary and its inside."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdpdesign.frame import axis as axes
from sdpdesign.frame.axis import Axis
from sdpdesign.frame.basis import Basis
from sdpdesign.problem.constrained.exploration import brought_in, scattered
from sdpdesign.problem.constrained.feasible import FeasibleSet
from sdpdesign.problem.formulas import binary
from sdpdesign.problem.products import at_random, lattice
from sdpdesign.problem.space import Interval, Space

AIMS = 40  # at vertices, for each factor that is cut and each setting that cuts it differently
MAX_AIMS = 2_000
FAR = 10_000  # widths of the set: from so far, its nearest point is nearly always a vertex
PROJECTED = 12  # of the points that fill the set, one in so many comes from outside it
PADDING = 10  # widths of the set, from its last point to the wall that stands for an infinite end
LARGEST = 4  # of the whitened regressors, beyond which a path has left the set


@dataclass(frozen=True, eq=False)
class Outline:
    """`vertices` are points that stand out in some direction. `others` lie anywhere in the set."""

    feasible: FeasibleSet
    vertices: np.ndarray
    others: np.ndarray

    @classmethod
    def of(cls, space: Space, found: np.ndarray) -> "Outline":
        assert space.constraints is not None
        exploration, random = space.constraints.explored(space), np.random.default_rng(0)
        feasible, known = exploration.feasible, exploration.points
        cutting = [index for index in feasible.restricted if feasible.involves[:, index].any()]
        count = min(MAX_AIMS, AIMS * len(feasible.cut) * math.prod(len(space.axes[i].named) for i in cutting))
        if feasible.restricted or not feasible.is_flat.all():  # it may have more pieces
            known = np.vstack([known, brought_in(feasible, scattered(feasible, count, random), random)])
        known = np.vstack([known, found[feasible.contains(found)]])
        aims = known[random.permutation(max(count, len(known))) % len(known)][:count]
        reach = np.where(np.isin(feasible.moving, feasible.cut), feasible.unit, 0) * (
            FAR if feasible.is_flat.all() else 1
        )
        aims[:, feasible.moving] += reach * random.normal(size=(count, len(reach)))
        reached, arrived = feasible.nearest(aims)
        vertices = np.vstack([exploration.extremes, reached[arrived]])
        return cls(feasible, _distinct(feasible, vertices), known)

    @cached_property
    def points(self) -> np.ndarray:
        return np.vstack([self.vertices, self.others])

    @cached_property
    def spans(self) -> dict[int, Interval]:
        """For each factor that is cut, the part of its interval that the set was seen to take up."""
        spans = {}
        for index in self.feasible.cut:
            interval, unit = self.feasible.space.intervals[index], self.feasible.unit[self.feasible.moving.index(index)]
            lo, hi = self.points[:, index].min(), self.points[:, index].max()
            if hi - lo < unit / 1e6:  # the constraints fix it
                lo, hi = np.clip([lo - unit, hi + unit], *interval.ends)
            spans[index] = Interval(*(interval.named.get(end, binary(float(end))) for end in (lo, hi)))
        return spans

    def filled(self, values: Sequence[np.ndarray], count: int, random: np.random.Generator) -> np.ndarray:
        """About `count` points: vertices, midpoints and other blends of them, and random `values`, brought in."""
        feasible, size = self.feasible, len(self.vertices)
        pairs = np.transpose(np.triu_indices(size, 1))
        pairs = pairs[random.permutation(len(pairs))[: count // 8]]
        blends = [self._blends(self.vertices[pairs], np.full(pairs.shape, 1 / 2))]
        for parts, even in ((2, False), (3, True), (3, False), (len(feasible.cut) + 1, False)):
            shares = np.full((count // 10, parts), 1 / parts) if even else random.dirichlet([1] * parts, count // 10)
            blends.append(self._blends(self.vertices[random.integers(size, size=shares.shape)], shares))
        starts = at_random(values, count // 4, random)
        inside = feasible.contains(starts)
        projected = brought_in(feasible, starts[~inside][: count // PROJECTED], random)
        landmarks = (
            self._crossed(self.vertices, values, count // 4, random),
            self._crossed(blends[0], values, count // 4, random),
        )
        rest = self._crossed(np.vstack([self.others, *blends[1:]]), values, 0, random)
        return np.vstack([*landmarks, rest, starts[inside], projected])

    def _blends(self, parents: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Those that lie in the set. Each has the levels of its first parent, and any value that its parents share."""
        points, cut = parents[:, 0].copy(), self.feasible.cut
        points[:, cut] += np.einsum("np,npa->na", shares, (parents - parents[:, :1])[:, :, cut])
        points[:, cut] = points[:, cut].clip(parents.min(axis=1)[:, cut], parents.max(axis=1)[:, cut])
        return points[self.feasible.meets(points)]

    def _crossed(
        self, points: np.ndarray, values: Sequence[np.ndarray], count: int, random: np.random.Generator
    ) -> np.ndarray:
        """With values of the factors that no constraint names: all combinations, or else about `count` at random."""
        rest = [index for index in range(len(values)) if index not in (*self.feasible.cut, *self.feasible.restricted)]
        if not rest or not len(points):
            return points
        columns, copies = [values[index] for index in rest], max(1, count // len(points))
        if math.prod(map(len, columns)) <= copies:
            settings = np.tile(lattice(columns), (len(points), 1))
        else:
            settings = at_random(columns, copies * len(points), random)
        crossed = np.repeat(points, len(settings) // len(points), axis=0)
        crossed[:, rest] = settings
        return crossed

    def axis(self, basis: Basis, anchors: np.ndarray, index: int, seeds: np.ndarray, kinks: Sequence[float]) -> Axis:
        """Of a factor that is cut. A line along it would leave the set, so g is measured on paths across the set."""
        span, interval = self.spans[index], self.feasible.space.intervals[index]
        lo, hi = span.ends
        outermost = self.points[[np.argmin(self.points[:, index]), np.argmax(self.points[:, index])]]
        paths = np.array([self._path(anchor, index) for anchor in (*anchors, *outermost)])

        def curve(values: np.ndarray) -> np.ndarray:
            points = np.stack([_on_path(path, index, values) for path in paths], axis=1).reshape(-1, paths.shape[2])
            usable = self.feasible.meets(points, 1e3) | np.isfinite(basis.regressors.doubles(points)).all(axis=1)
            G = np.zeros((len(points), len(basis.regressors)))
            G[usable] = np.nan_to_num(basis(points[usable])).clip(-LARGEST, LARGEST)
            return np.column_stack([G.reshape(len(values), -1), (values - lo) / (hi - lo)])

        seeds = seeds[(lo <= seeds) & (seeds <= hi)]
        line = axes.thinned(span, *axes.refine(seeds, curve(seeds), curve), kinks)[0]
        ends = np.where(np.isfinite(interval.ends), interval.ends, (lo - PADDING * (hi - lo), hi + PADDING * (hi - lo)))
        return line.widened(*ends)

    def _path(self, anchor: np.ndarray, index: int) -> np.ndarray:
        """Three points: the anchor, between the points with its levels that are least and greatest in one factor."""
        feasible = self.feasible
        cutting = [i for i in feasible.restricted if feasible.involves[:, i].any()]
        alike = np.vstack([anchor, self.points[(self.points[:, cutting] == anchor[cutting]).all(axis=1)]])
        unit = feasible.unit[np.isin(feasible.moving, feasible.cut)]
        detours = np.abs((alike - anchor)[:, feasible.cut] / unit).sum(axis=1) * unit[feasible.cut.index(index)] / 1e9
        path = np.tile(anchor, (3, 1))
        for row, side in ((0, 1), (2, -1)):
            path[row, feasible.cut] = alike[np.argmin(side * alike[:, index] + detours), feasible.cut]
        return path


def _on_path(path: np.ndarray, index: int, values: np.ndarray) -> np.ndarray:
    """Where one factor has these values, or at the path's ends. A leg too short in that factor is left out."""
    first, middle, last = path[:, index]
    knots = path if min(middle - first, last - middle) > (last - first) / 10 else path[[0, 2]]
    return np.column_stack([np.interp(values, knots[:, index], column) for column in knots.T])


def _distinct(feasible: FeasibleSet, points: np.ndarray) -> np.ndarray:
    """Without those that differ only by rounding, or in factors that no constraint names."""
    unit = feasible.unit[np.isin(feasible.moving, feasible.cut)]
    keys = np.hstack([np.round(points[:, feasible.cut] / unit, 8) + 0.0, points[:, feasible.restricted]])
    return points[np.unique(keys, axis=0, return_index=True)[1]]
