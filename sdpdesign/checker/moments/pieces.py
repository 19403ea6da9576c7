"""Chooses the pieces, ellipses and nodes for Gauss's rule.

All that matters of it: the pieces tile each patch, the tiles cover each ellipse, and every piece is counted once.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from flint import acb, arb, arb_mat, fmpq

from sdpdesign.checker.enclosures import balls
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.moments import gauss, holomorphic, ranges
from sdpdesign.checker.moments.budget import Budget
from sdpdesign.checker.moments.cells import Patch, halves, volume
from sdpdesign.checker.moments.gauss import Ellipse, Tile
from sdpdesign.checker.moments.intervals import UNBOUNDED, aimed_bits, log_size
from sdpdesign.checker.outcomes import Undecided, timed

RHOS = (4, 16, 256, 65_536)  # a piece is split unless it allows the first
MAX_TILES = (48, 3, 1, 1)  # for each of those
TILE_DEPTH = 7
MAX_DEPTH = 160  # halvings of one side of a piece
MAX_PIECES = 2_000
NEEDED_BITS = 40  # more are not worth much of the budget
LEAST_BITS = 20
COMPLEX_COST = 12  # of an operation, in real ones
SAMPLES = (-0.83, 0.11, 0.71)  # on a side, to guess the size of the integral


@dataclass(frozen=True, eq=False)
class _Part:
    """It has `ellipses` for each side, or else a side to `blame`. `squares` guess the logarithm of each ∫ J·gⱼ²."""

    patch: Patch
    squares: list[float]
    sizes: list[arb] | None
    ellipses: list[list[Ellipse]]
    blame: int


def integral(patches: Sequence[Patch], budget: Budget) -> arb_mat:
    """The sum of their integrals. It aims at fewer bits if the budget does not pay for the nodes."""
    parts, squares = _parts(patches, budget)
    m = len(patches[0].functions) - 1
    for bits in range(aimed_bits(), LEAST_BITS, -4):
        plans = [_plan(part, squares, bits) for part in parts]
        work = sum(
            math.prod(count for count, _ in plan) * (len(part.patch.functions.program.steps) + 4 * m + m * m // 20)
            for part, plan in zip(parts, plans, strict=True)
        )
        if work < budget.left // (6 if bits > NEEDED_BITS else 2):
            budget.spend(work)
            return sum(map(_integral, timed(parts), plans), arb_mat(m, m))
    raise Undecided("enclosing it takes too many points")


def _integral(part: _Part, plan: list[tuple[int, Ellipse]]) -> arb_mat:
    if plan:
        return gauss.integral(part.patch, [ellipse for _, ellipse in plan], [count for count, _ in plan])
    assert part.sizes is not None
    return ranges.at_most(part.sizes, volume(part.patch.box))


def _parts(patches: Sequence[Patch], budget: Budget) -> tuple[list[_Part], list[float]]:
    """Each round splits the pieces that are neither negligible nor within reach of the rule."""
    stop = budget.left * 3 // 4
    parts = [part for patch in patches for part in _bounded(patch, budget, stop)]
    while True:
        squares = [max(column) for column in zip(*(part.squares for part in parts), strict=True)]
        sides = {part: k for part in parts if (k := _side_to_split(part, squares)) is not None}
        if not sides or len(parts) > MAX_PIECES + len(patches) or budget.left <= stop:
            return parts, squares
        parts = [part for part in parts if part not in sides]
        for part, k in sides.items():
            boxes = halves(part.patch.box, k) if budget.left > stop else ()
            finer = [piece for box in boxes for piece in _bounded(Patch(box, part.patch.functions), budget, stop // 2)]
            parts += finer or [part]


def _side_to_split(part: _Part, squares: list[float]) -> int | None:
    bits = aimed_bits()
    counts = [count for count, _ in _plan(part, squares, bits)]
    if _is_negligible(part, squares, bits) or (counts and max(counts) <= bits // 2):
        return None
    k = counts.index(max(counts)) if counts else part.blame
    return k if part.patch.box[k].depth < MAX_DEPTH else None


def _is_negligible(part: _Part, squares: list[float], bits: int) -> bool:
    return part.sizes is not None and _excess(part, part.sizes, squares, bits) < 0


def _plan(part: _Part, squares: list[float], bits: int) -> list[tuple[int, Ellipse]]:
    """For each side, the fewest nodes and the ellipse that allows them. Nothing, if the plain range is to be used."""

    def nodes(ellipse: Ellipse) -> tuple[int, Ellipse]:
        excess = max(_excess(part, ellipse.sizes, squares, bits), 1.0)
        return math.ceil(min(excess / (2 * math.log(ellipse.rho)), 2 * bits)), ellipse

    if _is_negligible(part, squares, bits):
        return []
    return [min(map(nodes, choices), key=lambda pair: pair[0]) for choices in part.ellipses]


def _excess(part: _Part, sizes: list[arb], squares: list[float], bits: int) -> float:
    """The logarithm of what functions of these sizes could add to the integral, over the error that is allowed."""
    shares = [2 * log_size(x) - square for x, square in zip(sizes, squares, strict=False) if square > -math.inf]
    return max(shares, default=-math.inf) + log_size(sizes[-1] * volume(part.patch.box)) + bits * math.log(2)


def _bounded(patch: Patch, budget: Budget, stop: int) -> Iterator[_Part]:
    """Pieces that each have some enclosure. The search goes into the depth, to close in on a pole."""
    pending = [patch]
    while pending:
        part = _examined(pending.pop(), budget)
        if part.ellipses or part.sizes:
            yield part
        elif part.patch.box[part.blame].depth >= MAX_DEPTH // 4 or budget.left < stop:
            raise Undecided(UNBOUNDED)
        else:
            pending += [Patch(box, patch.functions) for box in halves(part.patch.box, part.blame)]


def _examined(patch: Patch, budget: Budget) -> _Part:
    budget.spend(50 * len(patch.functions.program.steps) + 1_000)
    part = _Part(patch, _squares(patch), None, [], 0)
    with suppress(Unbounded):
        part = replace(part, sizes=ranges.sizes_on(patch.functions, patch.box))
    ellipses: list[list[Ellipse]] = [[] for _ in patch.box]
    for rho, most in zip(RHOS, MAX_TILES, strict=True):
        for axis in sorted(range(len(patch.box)), key=lambda k: patch.box[k].depth):
            cover = _Cover(patch, axis, budget)
            found = cover.ellipse(rho, most)
            if isinstance(found, Ellipse):
                ellipses[axis].append(found)
            elif not ellipses[axis]:
                return replace(part, blame=cover.blame(found))
    return replace(part, ellipses=ellipses)


def _squares(patch: Patch) -> list[float]:
    squares = [-math.inf] * (len(patch.functions) - 1)
    scales = gauss.scales_of(patch.box)
    for shift in range(len(SAMPLES)):
        point = [middle + half * SAMPLES[(k + shift) % len(SAMPLES)] for k, (middle, half) in enumerate(scales)]
        with suppress(Unbounded):
            *g, J = patch.functions.program.run(patch.functions.inputs(point), balls.ARITHMETIC)
            here = [log_size((volume(patch.box) * J * x * x).abs_lower()) for x in g]
            squares = list(map(max, squares, here))
    return squares


class _Cover:
    """Covers an ellipse by tiles on which complex balls show the functions to be holomorphic."""

    def __init__(self, patch: Patch, axis: int, budget: Budget) -> None:
        self.functions, self.axis, self.budget = patch.functions, axis, budget
        self.scales = gauss.scales_of(patch.box)
        self.symbols = patch.functions.inputs([])

    def ellipse(self, rho: int, most: int) -> Ellipse | Tile:
        """Or else a tile that failed."""
        pending, found = [gauss.first_tile(len(self.scales), self.axis, rho)], []
        while pending:
            tile = pending.pop()
            if sizes := self._sizes(tile):
                found.append(sizes)
                continue
            if len(found) + len(pending) + 2 > most or len(pending) >= TILE_DEPTH:
                return tile
            k = self._direction(tile)
            centre, radius = tile[k]
            pending += [_with(tile, k, centre + offset, radius / 2) for offset in (radius / 2, -radius / 2)]
        return Ellipse(rho, [max(column) for column in zip(*found, strict=True)])

    def blame(self, tile: Tile) -> int:
        """The side to halve. It is this one, unless the tile fails even at a single real point of it."""
        point = min(max(tile[self.axis][0], fmpq(-9, 10)), fmpq(9, 10))
        real = _with(_with(tile, self.axis, point, fmpq(0)), len(self.scales), fmpq(0), fmpq(0))
        return self.axis if self._sizes(real) else self._direction(real)

    def _sizes(self, tile: Tile) -> list[arb] | None:
        with suppress(Unbounded):
            return gauss.sizes_at(self.functions, self._inputs(tile))
        return None

    def _inputs(self, tile: Tile) -> list[acb]:
        self.budget.spend(COMPLEX_COST * (len(self.functions.program.steps) + 10))
        return [*gauss.complex_inputs(self.scales, self.axis, tile), *self.symbols]

    def _direction(self, tile: Tile) -> int:
        """The one without whose radius the step that fails passes, or else its operand is narrowest."""
        program = self.functions.program
        reached = len(self._results(tile, len(program.steps)))
        step = min(reached - program.arity - len(program.numbers), len(program.steps) - 1)
        operation, operands = program.steps[step]
        culprits = {"max": operands, "/": operands[1:], "times_log": operands[1:]}.get(operation, operands[:1])

        def width(k: int) -> tuple[bool, arb]:
            results = self._results(_with(tile, k, tile[k][0], fmpq(0)), step + 1)
            with suppress(Unbounded):
                zs = [holomorphic.rectangle(results[position]) for position in culprits if position < len(results)]
                return len(results) <= reached, sum((z.real.rad() + z.imag.rad() for z in zs), arb(0)).mid()
            return True, arb.pos_inf()

        return min((k for k, (_, radius) in enumerate(tile) if radius), key=width, default=self.axis)

    def _results(self, tile: Tile, steps: int) -> list[acb]:
        """Those before the first step that fails."""
        results = [*self._inputs(tile), *self.functions.program.numbers]
        with suppress(Unbounded):
            for operation, operands in self.functions.program.steps[:steps]:
                results.append(holomorphic.ARITHMETIC[operation](*map(results.__getitem__, operands)))
        return results


def _with(tile: Tile, k: int, centre: fmpq, radius: fmpq) -> Tile:
    return (*tile[:k], (centre, radius), *tile[k + 1 :])
