"""A box in a section's coordinates, as the image of the unit box: the factors and the constraints there."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from flint import fmpq

from sdpdesign.checker.enclosures import exact, polynomials
from sdpdesign.checker.enclosures.balls import is_zero
from sdpdesign.checker.enclosures.ends import Extent
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.lines import Piece
from sdpdesign.checker.enclosures.patches import Factor, Patch, Value
from sdpdesign.checker.enclosures.polynomials import Ring
from sdpdesign.checker.enclosures.sparse import Sparse
from sdpdesign.checker.problems.spaces import Interval, Point, Space
from sdpdesign.checker.sections import Affine, Section

MAX_LEVELS = 16  # of one factor in a box. More are taken as an interval, until the box is split.

Box = tuple[Piece, ...]


@dataclass(frozen=True)
class Chart:
    """Coordinate k is middle + radius·x[k], for x in the unit box. One with an infinite side has no polynomial.

    The section may be one of a larger space, in which factors with levels have an interval.
    """

    space: Space
    section: Section
    box: Box
    chords: int = 0  # further variables of the ring

    @cached_property
    def ring(self) -> Ring:
        return polynomials.ring(max(1, len(self.box) + self.chords))

    @property
    def spare(self) -> range:
        return range(len(self.box), len(self.box) + self.chords)

    @property
    def depth(self) -> int:
        return max((side.depth for side in self.box), default=0)

    @property
    def open_sides(self) -> list[int]:
        return [k for k, side in enumerate(self.box) if not side.bounded or side.lo != side.hi]

    @property
    def middle(self) -> Point:
        return self.point([fmpq(0)] * len(self.box))

    def holds(self, point: Point) -> bool:
        return all(point[k] in side for k, side in zip(self.section.free, self._sides, strict=True))

    def point(self, x: Sequence[fmpq]) -> Point:
        """A factor with levels gets the nearest."""
        sides = zip(self.box, x, strict=False)
        point = self.section.point(
            [side.middle() + _radius(side) * t if side.bounded else side.middle() for side, t in sides]
        )
        axes = zip(point, self.space.axes, strict=True)
        return tuple(t if isinstance(axis, Interval) else _nearest(t, axis) for t, axis in axes)

    @cached_property
    def factors(self) -> list[Factor]:
        """They hold at the points of the space."""
        extents = [*map(self._extent, range(len(self.section.factors)))]
        return [
            *map(Factor, map(self._model, self.section.factors), extents, map(_levels_in, self.space.axes, extents))
        ]

    def constraints(self, patch: Patch) -> list[Sparse | None]:
        """They are ≥ 0 at the points of the space."""
        flat = [patch.lifted(self._model(g)) for g in self.section.flat]
        if self.section.curved is None:
            return flat
        return flat + patch.enclose(self.section.curved, [self.factors[k] for k in self.section.free])

    @cached_property
    def paths(self) -> tuple[int, ...]:
        """The sides from which a limit may be taken in the box: from below only at the upper end of an interval."""
        return (1, -1) if any(factor.extent.at_top for factor in self.factors) else (1,)

    @property
    def is_empty(self) -> bool:
        """Whether a factor with levels has none in the box, or a constraint fails throughout."""
        pairs = zip(self.space.axes, self.factors, strict=True)
        lacks_levels = any(not isinstance(axis, Interval) and not factor.levels for axis, factor in pairs)
        return lacks_levels or self.section.fails_on(self._sides)

    @cached_property
    def levels(self) -> dict[int, list[fmpq]]:
        """The only values that x[k] has at points of the space, where those are a few fractions."""
        found = {}
        for k, (side, position) in enumerate(zip(self.box, self.section.free, strict=True)):
            if 0 < len(values := self.factors[position].levels) <= MAX_LEVELS and _radius(side) > 0:
                places = [_place(value, side) for value in values]
                if all(type(x) is fmpq and -1 <= x <= 1 for x in places):
                    found[k] = sorted(places)
        return found

    def _model(self, g: Affine) -> Value:
        if not all(self.box[k].bounded for k in g.slopes):
            return None
        total = exact.enclosed(g.at([side.middle() for side in self.box]) if g.slopes else g.offset)
        for k, slope in g.slopes.items():
            if not is_zero(reach := exact.times(slope, _radius(self.box[k]))):
                total = Sparse(self.ring.gen(k), fmpq(1)) * exact.enclosed(reach) + total
        return total

    def _extent(self, position: int) -> Extent:
        """Within the factor's own interval. Its ends may be rough, and so may 0 and the ends of the section."""
        factor, axis = self.section.factors[position], self.space.axes[position]
        lo, hi = (factor.extreme(self._sides, side) for side in (-1, 1))
        marks = [fmpq(0), *(factor.extreme(self.section.box, side) for side in (-1, 1))]
        at_top = False
        if isinstance(axis, Interval):
            at_top = axis.hi is not None and (hi is None or exact.sign(exact.minus(axis.hi, hi)) != 1)
            lo = axis.lo if axis.lo is not None and (lo is None or lo < axis.lo) else lo
            hi = axis.hi if axis.hi is not None and (hi is None or hi > axis.hi) else hi
            marks += [axis.lo, axis.hi]
        if lo is None or hi is None:
            return Extent(lo, hi, at_top=at_top)
        marked = tuple(side for side, end in ((-1, lo), (1, hi)) if any(end == mark for mark in marks))
        return Extent(lo, hi, marked, at_top)

    @cached_property
    def _sides(self) -> list[Interval]:
        return [Interval(side.lo, side.hi) for side in self.box]


def _radius(side: Piece) -> Exact:
    return exact.times(exact.minus(side.hi, side.lo), fmpq(1, 2))


def _place(level: Exact, side: Piece) -> Exact:
    if level == side.lo or level == side.hi:
        return fmpq(1 if level == side.hi else -1)
    return (level - side.middle()) / _radius(side)


def _levels_in(axis: Interval | Sequence[Exact], extent: Extent) -> Sequence[Exact]:
    """All that are not certainly outside it. An interval has none."""
    if isinstance(axis, Interval):
        return ()
    return [
        x for x in axis if not ((extent.lo is not None and x < extent.lo) or (extent.hi is not None and x > extent.hi))
    ]


def _nearest(t: Exact, values: Sequence[Exact]) -> Exact:
    return t if t in values else min(values, key=lambda value: abs(exact.ball(value - t)).mid())
