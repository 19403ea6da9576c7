"""The best lower bound on a design's worst case that the checker accepts within some work, and the hints for it.

The box is first tiled for a modest tolerance, or a looser one as the work runs out. Then the tiles that hold the bound
down are done again.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from flint import arb, fmpq

from sdpdesign.checker.outcomes import NotProved
from sdpdesign.checker.regions.tiling import Box, halves, holds
from sdpdesign.checker.worst_case import claim as checker
from sdpdesign.checker.worst_case.hints import MAX_TILES, Matrices, read_tile
from sdpdesign.checker.worst_case.varying import Unsupported
from sdpdesign.conic.posing import bases_of
from sdpdesign.problem.formulas import rounded
from sdpdesign.problem.writing import literal
from sdpdesign.progress import log
from sdpdesign.tasks.worst_case.box import Values
from sdpdesign.tasks.worst_case.minima import Landscape, Minimum
from sdpdesign.tasks.worst_case.witnesses import MAX_SLACK, Fit, Node, Witnesses
from sdpdesign.tasks.worst_case.work import EXAMINATION, MILLION, SOLVE, Metered, Work

MODEST = 8e-5  # it leaves room for the rest within a `tol` of 1e-4
STAGES = ((MODEST, 0.8), (1e-2, 0.93), (0.5, 1.0))  # a tolerance, and the share of the work by which it is given up
SHARP_WITHIN = 40 * MILLION  # a tolerance below the modest one is given up at so much work in all
LEAST_TOLERANCE = 1e-8  # the local witnesses are no better
# For so many names: the values of each on a tile, and the highest degree. The quarters of a tile would need the second.
FITS = {1: [(9, 6)], 2: [(5, 4), (9, 7)]}
COARSE_FIT = (3, 2)
BESIDE = 64  # further nodes lie the inverse of this, of a side, from a minimum
MAX_HALVINGS = 24  # of one side, on its own scale
SMALL_TILE = 1 / 64  # of a side
MAX_RATIO = 4  # of a tile's ends
SPARE_BITS = 12
BOUND_DIGITS = 11


class Guarantee(NamedTuple):
    """`bound` holds on the whole box, by the hints in `tiles`. `reason` says why there is none, or no better one.

    At `refuting` the design is worse than at the minima that were given. There is then no bound: search again from it.
    """

    bound: fmpq | None = None
    tiles: Sequence[dict[str, Any]] = ()
    reason: str | None = None
    refuting: Values | None = None
    unsupported: bool = False  # no proof was tried, since none would do


class _Proved(NamedTuple):
    box: Box
    bound: fmpq
    hints: dict[str, Any]


class _Plan(NamedTuple):
    """For a tile: the bound to prove, the hints if any were found, and the axis to halve if they fail."""

    bound: fmpq
    hints: dict[str, Any] | None
    axis: int


class _LowerValue(Exception):
    def __init__(self, values: Values) -> None:
        self.values = values


def guarantee(
    landscape: Landscape, keys: dict[str, Any], minima: Sequence[Minimum], lowest: float, tolerance: float, work: Work
) -> Guarantee:
    """It aims at 1 − tolerance times exp(lowest), which none of the `minima` is below.

    The `keys` are those of the local problem, as the checker will have them.
    """
    log.info("proving the worst case")
    try:
        return _Tiler(landscape, keys, minima, lowest, max(tolerance, LEAST_TOLERANCE), work).run()
    except _LowerValue as lower:
        return Guarantee(reason="the search had missed the worst case", refuting=lower.values)
    except Unsupported as failure:
        return Guarantee(reason=str(failure), unsupported=True)


@dataclass
class _Tiler:
    landscape: Landscape
    keys: dict[str, Any]
    minima: Sequence[Minimum]
    lowest: float
    tolerance: float
    work: Work
    reason: str | None = None
    _levels: dict[Values, float] = field(default_factory=dict)

    def run(self) -> Guarantee:
        allowed = self.work.limit
        pending = list(self._first_tiles(self.landscape.optima.box.cover))
        proved: list[_Proved] = []
        for tolerance, share in STAGES:
            self.work.limit = share * allowed
            proved += self._cover(pending, tolerance)
        if pending:
            return Guarantee(reason=self.reason)
        proved = self._tightened(proved, MODEST)
        self.work.limit = min(allowed, SHARP_WITHIN)
        proved = self._tightened(proved, self.tolerance)
        bound = min(tile.bound for tile in proved)
        reason = self.reason if bound < self._bound(self.tolerance) else None
        return Guarantee(bound, [tile.hints for tile in proved], reason)

    def _first_tiles(self, box: Box) -> Iterator[Box]:
        """No polynomial spans decades. Without Z, or with two names, halves spread the checker's budget at no cost."""
        shares = self._shares(box)
        wide = [k for k, (lo, hi) in enumerate(box) if lo * hi > 0 and max(hi / lo, lo / hi) > MAX_RATIO]
        if not self.landscape.relative or len(box) > 1:
            wide += [k for k, share in enumerate(shares) if share > 0.6]
        if not wide:
            yield box
            return
        for half in halves(box, wide[0]):
            yield from self._first_tiles(half)

    def _tightened(self, proved: list[_Proved], tolerance: float) -> list[_Proved]:
        """All the tiles for this tolerance, or as they were if one cannot be done."""
        tighter: list[_Proved] = []
        for tile in proved:
            if tile.bound >= self._bound(tolerance):
                tighter.append(tile)
                continue
            pending = [tile.box]
            tighter += self._cover(pending, tolerance)
            if pending:
                return proved
        return tighter if len(tighter) <= MAX_TILES else proved

    def _cover(self, pending: list[Box], tolerance: float) -> list[_Proved]:
        """Takes tiles off `pending`, until the work is used up or one is too small to be halved."""
        proved = []
        while pending:
            if self.work.is_used_up:
                self.reason = f"the proof for the whole range reached its limit of work{self._near(pending[-1])}"
                break
            outcome = self._attempt(pending[-1], tolerance)
            if isinstance(outcome, _Proved):
                proved.append(outcome)
                pending.pop()
            elif self._shares(pending[-1])[outcome] < 2.0**-MAX_HALVINGS:
                break
            elif not self.work.is_used_up:
                pending += halves(pending.pop(), outcome)
        return proved

    def _attempt(self, box: Box, tolerance: float) -> _Proved | int:
        """The proof on a tile, or else the axis along which to halve it.

        Where a polynomial is good enough for the final tolerance, that costs no more than a modest one.
        """
        fits = FITS[len(box)] if self.landscape.relative else [COARSE_FIT]
        tolerances = [self.tolerance, tolerance] if self.tolerance < tolerance <= MODEST else [tolerance]
        for (count, degree), aim in itertools.product(fits, tolerances):
            if (plan := self._planned(box, aim, count, degree)).hints is not None:
                break
        if plan.hints is not None and self._is_accepted(plan.hints, plan.bound):
            return _Proved(box, plan.bound, plan.hints)
        return plan.axis

    def _planned(self, box: Box, tolerance: float, count: int, degree: int) -> _Plan:
        optima, relative = self.landscape.optima, self.landscape.relative
        places = [*_lattice(box, count), *self._near_minima(box)]
        bound, slacks = self._slacks(places, tolerance)
        middle = optima.at(tuple((lo + hi) / 2 for lo, hi in box))
        [basis] = bases_of(middle.optimum.frame if relative else middle.frame())
        bits = basis.lost_bits + SPARE_BITS - math.floor(math.log2(min(*slacks, MAX_SLACK)))
        over = {name: [*map(literal, side)] for name, side in zip(optima.box.names, box, strict=True)}
        hints = {"over": over, "precision": basis.proof_precision, "bits": bits}
        shares = np.array(self._shares(box))
        if not relative:
            return _Plan(bound, hints, int(np.argmax(shares)))
        witnesses = Witnesses(box, [*map(Node, map(optima.at, places), slacks)], basis, bits)
        roughness = witnesses.roughness(count)
        axis = int(np.argmax(shares / shares.max() / 16 + roughness / max(roughness.max(), 1e-9)))
        if (fit := witnesses.fit(degree if _has_no_ridge(slacks, count, len(box)) else count - 2)) is None:
            self.reason = f"no polynomial follows the local optima near {optima.show(middle.values)}"
            return _Plan(bound, None, axis)
        return _Plan(bound, hints | _written(fit, witnesses.nodes), axis)

    def _is_accepted(self, hints: dict[str, Any], bound: fmpq) -> bool:
        landscape, box = self.landscape, self.landscape.optima.box
        try:
            tile = read_tile(hints, box.names)
            claim = checker.WorstCase(self.keys, box.names, tile.box, landscape.design, landscape.relative, bound)
            checker.verify_tile(claim, tile, partial(Metered, self.work))
        except Unsupported:
            raise
        except NotProved as failure:
            self.reason = landscape.optima.label(str(failure))
            if failure.point is not None:
                self._look_at(box.values(box.place(failure.point)))
            return False
        return True

    def _look_at(self, values: Values) -> None:
        """Where a proof failed, the search may have missed a valley, or the local optimum a peak or a pole."""
        self.work.spent += EXAMINATION
        if self.landscape.relative and self.landscape.optima.missed_peak_at(values):
            self._levels.clear()
        self._level(values)

    def _near(self, box: Box) -> str:
        """A tile that has become small shows where the trouble is."""
        optima = self.landscape.optima
        middle = optima.box.place(tuple((lo + hi) / 2 for lo, hi in box))
        share = min(self._shares(box))
        return f" near {optima.show(optima.box.values(middle, share))}" if share < SMALL_TILE else ""

    def _near_minima(self, box: Box) -> Iterator[Values]:
        """The minima in the tile, and for the slope of Z there, a value to each side."""
        for values, _ in self.minima:
            if holds(box, tuple((x, x) for x in values)):
                yield values
                for k, (lo, hi) in enumerate(box if self.landscape.relative else ()):
                    moved = (values[k] + side * (hi - lo) / BESIDE for side in (-1, 1))
                    yield from ((*values[:k], x, *values[k + 1 :]) for x in moved if lo <= x <= hi)

    def _slacks(self, places: Sequence[Values], tolerance: float) -> tuple[fmpq, list[float]]:
        """The bound to prove on a tile, and the slack at each of its nodes. One with slack gets the final bound."""
        levels = [*map(self._level, places)]
        has_slack = min(levels) > self.lowest + min(tolerance, MODEST) * 2
        bound = self._bound(self.tolerance if has_slack and tolerance <= MODEST else tolerance)
        return bound, [level - float(arb(bound).log()) for level in levels]

    def _level(self, values: Values) -> float:
        if values not in self._levels:
            self.work.spent += SOLVE
            self._levels[values] = self.landscape.at(values)
        if self._levels[values] < self.lowest - self.tolerance / 2:
            raise _LowerValue(values)
        return self._levels[values]

    def _bound(self, tolerance: float) -> fmpq:
        """A little less than the tolerance is used, so that rounding stays within it."""
        return rounded(arb(self.lowest).exp() * (1 - 0.99 * max(tolerance, self.tolerance)), BOUND_DIGITS)

    def _shares(self, box: Box) -> list[float]:
        sides = zip(self.landscape.optima.box.sides, box, strict=True)
        return [side.share(hi) - side.share(lo) for side, (lo, hi) in sides]


def _has_no_ridge(slacks: Sequence[float], count: int, names: int) -> bool:
    """Along a ridge of worst cases the polynomial must not interpolate, or nothing would show how far it strays."""
    return names == 1 or sum(slack < 4 * MODEST for slack in slacks[: count**names]) < count


def _lattice(box: Box, count: int) -> Iterator[Values]:
    return itertools.product(*([lo + (hi - lo) * fmpq(k, count - 1) for k in range(count)] for lo, hi in box))


def _written(fit: Fit, nodes: Sequence[Node]) -> dict[str, Any]:
    """The peaks are the points of the local optimum where the height has least room."""
    local = nodes[int(np.argmin(fit.rooms))].local
    points = [local.problem.space.exact(point) for point in local.optimum.design.support()[0]]
    peaks = [[*map(literal, (*point, *local.values))] for point in points]
    return {"Z": _terms(fit.Z), **({"H": _terms(fit.H)} if fit.H else {}), "peaks": peaks}


def _terms(polynomial: Matrices) -> list[dict[str, Any]]:
    return [
        {"powers": list(powers), "matrix": [[*map(literal, row)] for row in matrix.tolist()]}
        for powers, matrix in polynomial.items()
    ]
