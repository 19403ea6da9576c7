"""The range of a formula on a piece of a box that reaches an end with no Taylor series: 0·log 0, 0/0, or infinity."""

import operator
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import reduce
from itertools import combinations, product
from typing import NamedTuple

from flint import arb, ctx, fmpq

from sdpdesign.checker.enclosures import exact, germs
from sdpdesign.checker.enclosures.balls import Unbounded, Undefined
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.functions import Functions, Way, approaching, receding
from sdpdesign.checker.enclosures.germs import Germ, Tail, TailToAPoint
from sdpdesign.checker.enclosures.scales import LEAST_START

ORDER = 3  # of the germs
MAX_TOGETHER = 3  # factors that are rough only where they are all at an end
MAX_SEARCHED = 6  # factors among which those are sought
SHARE = arb(0.5, 0.5)

Corner = Mapping[int, int]  # for some factors, −1 for the lower end of their extent, or 1 for the upper


class Extent(NamedTuple):
    """A factor stays between lo and hi on the piece. None is infinite. It may be rough at the `marked` ends."""

    lo: Exact | None
    hi: Exact | None
    marked: tuple[int, ...] = ()
    at_top: bool = False  # whether it may reach the upper end of its interval, from which a limit moves it down

    @property
    def bounded(self) -> bool:
        return self.lo is not None and self.hi is not None

    def end(self, side: int) -> Exact | None:
        return self.hi if side > 0 else self.lo


def range_near(f: Functions, extents: Sequence[Extent], corner: Corner, paths: Sequence[int]) -> arb:
    """It holds the one function on the piece, and its limits: all factors move to one of the `paths`, or each inwards.

    Away from the corner, some factor has gone the largest share of its way from there, and its cone holds the point.
    At the corner a value is the limit from inside, as `TailToAPoint` makes sure. A path that starts into the
    piece lies in the cones, and any other is followed here. One with no values on it gives no limit.
    """
    found = [_range(f, *_cone(extents, corner, leader)) for leader in corner]
    together = [(side,) * len(corner) for side in paths]
    apart = product(*((1, -1) if extents[k].at_top else (1,) for k in corner))
    for way in dict.fromkeys([*together, *apart]):
        if any(map(operator.eq, way, corner.values())):
            with suppress(Undefined):
                found.append(_range(f, *_path(extents, corner, way)))
    return reduce(arb.union, found)


def range_far_out(f: Functions, extents: Sequence[Extent]) -> arb:
    """It holds the one function where each factor that it uses is beyond its finite end, or in its bounded extent.

    Some factor is the largest multiple of its end. The others are then a share of that multiple of theirs.
    """
    ends = {k: _finite_end(extent) for k, extent in enumerate(extents) if f.program.uses(k) and not extent.bounded}
    found = []
    for leader, end in ends.items():
        start = _start(end)
        moving = {k: receding(ends[k] / start) for k in ends}
        found.append(
            _range(f, Tail(start, ORDER), _point(extents, {k: _led(x, k == leader) for k, x in moving.items()}))
        )
    return reduce(arb.union, found)


def _finite_end(extent: Extent) -> Exact:
    if extent.lo is not None and extent.lo > 0:
        return extent.lo
    if extent.hi is not None and extent.hi < 0:
        return extent.hi
    raise Unbounded


def _cone(extents: Sequence[Extent], corner: Corner, leader: int) -> tuple[Tail, list[Germ]]:
    """As u goes from the start to ∞, the leader goes from its far end to the corner, and the others are no farther."""
    ways = {k: -side * _width(extents[k]) for k, side in corner.items()}
    start = _start(1 / ways[leader])
    steps = {k: _led(approaching(fmpq(0), way * start), k == leader) for k, way in ways.items()}
    moving = {k: {**germs.constant(extents[k].end(corner[k])), **steps[k]} for k in corner}
    return TailToAPoint(start, ORDER), _point(extents, moving)


def _path(extents: Sequence[Extent], corner: Corner, way: Way) -> tuple[Tail, list[Germ]]:
    moving = {k: approaching(extents[k].end(corner[k]), fmpq(side)) for k, side in zip(corner, way, strict=True)}
    return TailToAPoint(fmpq(2) ** ctx.prec, ORDER), _point(extents, moving)


def _led(x: Germ, leads: bool) -> Germ:
    return x if leads else germs.scaled(x, SHARE)


def _width(extent: Extent) -> fmpq:
    """A positive fraction that is not below it."""
    width = exact.ball(exact.minus(extent.hi, extent.lo)).abs_upper()
    return width.fmpq() if width > 0 else fmpq(2) ** -ctx.prec


def _start(x: Exact) -> fmpq:
    """Any start would be sound. This one lets log u follow the logarithm of the factor."""
    return abs(exact.ball(x)).mid().max(LEAST_START).mid().fmpq()


def _point(extents: Sequence[Extent], moving: Mapping[int, Germ]) -> list[Germ]:
    """A factor that does not move is a ball with room on both sides, which holds the start of a limit's path."""
    return [moving[k] if k in moving else _at_rest(extent) for k, extent in enumerate(extents)]


def _at_rest(extent: Extent) -> Germ:
    if not extent.bounded:
        return {}  # the function does not use it
    room = arb(0, arb(2) ** (-4 * ctx.prec))
    return germs.constant(exact.ball(extent.lo).union(exact.ball(extent.hi)) + room)


def _range(f: Functions, tail: Tail, point: Sequence[Germ]) -> arb:
    [germ] = f.germs(tail, point)
    return tail.range(germ)


def rough_corners(f: Functions, extents: Sequence[Extent]) -> list[Corner]:
    """The corners that are worth a try: the least at which f has no series, and all those together.

    A germ takes a compared factor to be at rest, so that must have only one value.
    """
    compared = f.program.compared
    movable = [
        k for k, x in enumerate(extents) if x.marked and f.program.uses(k) and (k not in compared or x.lo == x.hi)
    ]
    found: list[Corner] = []
    for corner in _corners(extents, movable):
        if not any(least.items() <= corner.items() for least in found) and _is_rough(f, extents, corner):
            found.append(corner)
    return [*found, {k: side for corner in found for k, side in corner.items()}] if len(found) > 1 else found


def _corners(extents: Sequence[Extent], factors: Sequence[int]) -> Iterator[Corner]:
    for count in range(1, 1 + (MAX_TOGETHER if len(factors) <= MAX_SEARCHED else 1)):
        for chosen in combinations(factors, count):
            yield from (
                dict(zip(chosen, sides, strict=True)) for sides in product(*(extents[k].marked for k in chosen))
            )


def _is_rough(f: Functions, extents: Sequence[Extent], corner: Corner) -> bool:
    point = [extent.end(corner[k]) if k in corner else _inside(extent) for k, extent in enumerate(extents)]
    try:
        f.taylor(point, next(iter(corner)), 2)
    except Unbounded:
        return True
    return False


def _inside(extent: Extent) -> Exact:
    if extent.bounded:
        return extent.lo + exact.minus(extent.hi, extent.lo) * fmpq(55, 89)
    return next((end for end in extent[:2] if end is not None), fmpq(1))
