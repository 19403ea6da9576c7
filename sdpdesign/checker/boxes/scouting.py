"""Looks for a refuting point, and chooses each box's accuracy and cuts. Every choice is sound, so none is trusted."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice, product

from flint import arb, ctx, fmpq, fmpz

from sdpdesign.checker.boxes.budget import Budget
from sdpdesign.checker.boxes.pieces import Chart
from sdpdesign.checker.enclosures.balls import Number, Unbounded
from sdpdesign.checker.enclosures.lines import Piece
from sdpdesign.checker.enclosures.patches import Patch
from sdpdesign.checker.enclosures.sparse import log2
from sdpdesign.checker.height import Height
from sdpdesign.checker.problems.spaces import Point
from sdpdesign.checker.sections import Section

LEAST_BITS = 6  # for a box with no point known to be near U
SPARE_BITS = 8
PLAIN_PRECISION = 192  # a certificate with more has regressors that cancel
FAINT = arb(2) ** -36  # of U
ALIKE = 16  # sides whose errors differ by less than this factor are halved together
MAX_TOGETHER = 3
NUDGES = tuple(fmpq(1, 2**bits) for bits in (60, 46, 40, 34, 26, 18, 10, 4))
FEW_TERMS = 5
MAX_CHORDS = 6  # in one patch; each may double its work
MAX_KNOWN = 2_000  # points


class Scout:
    """It knows points of the section, with the room that each leaves below U: the peaks, and where a proof failed."""

    def __init__(
        self,
        height: Height,
        U: Number,
        section: Section,
        prove_at: Callable[[Point], None],
        peaks: Sequence[Point],
        budget: Budget,
    ) -> None:
        self.height = height
        self.U = U
        self.section = section
        self.prove_at = prove_at
        self.budget = budget
        self.scale = height.scale(U, peaks)
        self.chords = 0
        self._missed = arb.pos_inf()  # the room where the last proof failed
        self._cancelled = max(ctx.prec - PLAIN_PRECISION, 0) // 4
        self._known: list[tuple[Point, arb]] = []
        self._last: tuple[Chart | None, arb] = None, arb(0)  # the box that had a model, and its error
        listed = [(k, factor.offset) for k, factor in enumerate(section.factors) if not factor.slopes]
        here = [peak for peak in peaks if all(peak[k] == level for k, level in listed)]
        for peak in filter(height.space.__contains__, here[:MAX_KNOWN]):
            self._learn(peak)

    def make_room_for(self, patch: Patch) -> None:
        self.chords = min(max(self.chords, patch.chords), MAX_CHORDS)

    def visit(self, chart: Chart, point: Point) -> None:
        """A point that has just missed the space is moved towards one that is in it."""
        if point not in self.height.space and not chart.levels:
            ways = product(NUDGES, [*(known for known, _ in self._known[:4]), *self._within(chart)])
            moved = (tuple(a + share * (b - a) for a, b in zip(point, known, strict=True)) for share, known in ways)
            point = next(filter(self.height.space.__contains__, moved), point)
        self._missed = self._learn(point) if point in self.height.space else arb.pos_inf()

    def _within(self, chart: Chart) -> Iterator[Point]:
        """A point of the space among the box's middle and its first corners, if there is one."""
        corners = islice(product((fmpq(-1), fmpq(1)), repeat=len(chart.box)), 2**MAX_TOGETHER)
        return islice(filter(self.height.space.__contains__, (chart.middle, *map(chart.point, corners))), 1)

    def _learn(self, point: Point) -> arb:
        [height] = self.height.at([point])
        if height > self.U:
            self.prove_at(point)
        room = (self.U - height).mid()
        if len(self._known) < MAX_KNOWN and room < self.scale / 2**LEAST_BITS:
            self._known.append((point, room))
        return room

    def _room(self, chart: Chart) -> arb:
        self.budget.spend(len(self._known))
        return min((room for point, room in self._known if chart.holds(point)), default=arb.pos_inf())

    def bits(self, chart: Chart) -> int:
        room = self._room(chart).min(self.scale / 2**LEAST_BITS).max(self.scale * arb(2) ** -(ctx.prec // 2))
        return SPARE_BITS + self._cancelled + log2(self.scale / room) + chart.depth

    def is_too_coarse(self, chart: Chart, error: arb) -> bool:
        """Whether the error alone is more than the room at a point of the box."""
        self._last = chart, error / self.scale
        return bool(error > self._room(chart))

    def faint(self, unit: fmpq) -> fmpz:
        """The size of terms that may be mere rounding, in this unit."""
        return (self.scale * FAINT / unit).mid().fmpq().floor()

    def sides_to_halve(self, chart: Chart) -> list[int]:
        """Those that add most to the error, or the least divided if no single one accounts for it."""
        axes = chart.open_sides
        if len(axes) > 1:
            whole = self._last[1] if self._last[0] is chart else arb.pos_inf()
            if self.chords and 4 * whole * self.scale < self._missed.min(self._room(chart)):
                chart = replace(chart, chords=0)  # the gaps of the chords are to blame, so they count as errors
            errors = {k: self._error_along(chart, k) for k in axes}
            worst = max(errors.values())
            is_blind = self.chords and chart.middle not in self.height.space  # roots have no value on those lines
            if not (is_blind or worst * 2**24 < whole):
                axes = [k for k in axes if errors[k] * ALIKE >= worst]
        return sorted(axes, key=lambda k: chart.box[k].depth)[:MAX_TOGETHER]

    def _error_along(self, chart: Chart, k: int) -> arb:
        """On the line through the middle, with few terms."""
        sides = (side if j == k else Piece(side.middle(), side.middle()) for j, side in enumerate(chart.box))
        line = replace(chart, box=tuple(sides))
        spend = self.budget.spend
        patch = Patch(line.ring, ctx.prec // 2, line.paths, spend, order=FEW_TERMS, by_ridges=False, spare=line.spare)
        with suppress(Unbounded):
            errors = [g.error / g.size for g in line.constraints(patch) if g is not None and g.size > 0]
            return sum(errors, self.height.on(patch, line.factors, self.scale).model.error / self.scale).upper()
        return arb.pos_inf()
