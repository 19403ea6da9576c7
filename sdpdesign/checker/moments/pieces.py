"""Chooses the pieces, ellipses and nodes for Gauss's rule.

All that matters of it: the pieces tile each patch, the tiles cover each ellipse, and every piece is counted once.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from flint import acb, arb, arb_mat, fmpq

from sdpdesign.checker.enclosures import balls
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.moments import gauss, holomorphic
from sdpdesign.checker.moments.budget import Budget
from sdpdesign.checker.moments.cells import Patch, halves, volume
from sdpdesign.checker.moments.gauss import Ellipse, Tile
from sdpdesign.checker.moments.intervals import UNBOUNDED, aimed_bits, log_size
from sdpdesign.checker.outcomes import Undecided, timed

RHOS = (4, 16, 256, 65_536)  # a piece is split unless it allows the first
MAX_TILES = (600, 12, 1, 1)  # for each of those
TILE_HALVINGS = 5  # in each direction
MAX_DEPTH = 160  # halvings of one side of a piece
MAX_PIECES = 2_000
LEAST_BITS = 20
COMPLEX_COST = 4  # of an operation, in real ones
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
        if work < budget.left // 3:
            budget.spend(work)
            return sum(map(_integral, timed(parts), plans), arb_mat(m, m))
    raise Undecided("enclosing it takes too many points")


def _integral(part: _Part, plan: list[tuple[int, Ellipse]]) -> arb_mat:
    if plan:
        return gauss.integral(part.patch, [ellipse for _, ellipse in plan], [count for count, _ in plan])
    assert part.sizes is not None
    return gauss.at_most(part.sizes, volume(part.patch.box))


def _parts(patches: Sequence[Patch], budget: Budget) -> tuple[list[_Part], list[float]]:
    """Each round splits the pieces that are neither negligible nor within reach of the rule."""
    parts = [part for patch in patches for part in _bounded(patch, budget)]
    stop = budget.left * 3 // 4
    while True:
        squares = [max(column) for column in zip(*(part.squares for part in parts), strict=True)]
        sides = {part: k for part in parts if (k := _side_to_split(part, squares)) is not None}
        if not sides or len(parts) > MAX_PIECES + len(patches) or budget.left < stop:
            return parts, squares
        parts = [part for part in parts if part not in sides]
        for part, k in sides.items():
            for box in halves(part.patch.box, k):
                parts += _bounded(Patch(box, part.patch.functions), budget)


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


def _bounded(patch: Patch, budget: Budget) -> Iterator[_Part]:
    """Pieces that each have some enclosure. The search goes into the depth, to close in on a pole."""
    pending = [patch]
    while pending:
        part = _examined(pending.pop(), budget)
        if part.ellipses or part.sizes:
            yield part
        elif part.patch.box[part.blame].depth >= MAX_DEPTH // 4:
            raise Undecided(UNBOUNDED)
        else:
            pending += [Patch(box, patch.functions) for box in halves(part.patch.box, part.blame)]


def _examined(patch: Patch, budget: Budget) -> _Part:
    budget.spend(50 * len(patch.functions.program.steps) + 1_000)
    part = _Part(patch, _squares(patch), None, [], 0)
    with suppress(Unbounded):
        part = replace(part, sizes=gauss.sizes_on(patch.functions, patch.box))
    ellipses: list[list[Ellipse]] = [[] for _ in patch.box]
    for rho, most in zip(RHOS, MAX_TILES, strict=True):
        for axis in sorted(range(len(patch.box)), key=lambda k: patch.box[k].depth):
            found = _Cover(patch, axis, budget).ellipse(rho, most)
            if isinstance(found, Ellipse):
                ellipses[axis].append(found)
            elif not ellipses[axis]:
                return replace(part, blame=found)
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

    def ellipse(self, rho: int, most: int) -> Ellipse | int:
        """Or else the side of the piece that is to blame."""
        first = gauss.first_tile(len(self.scales), self.axis, rho)
        pending, found, halved = [first], [], Counter([self.axis])
        while pending:
            tile = pending.pop()
            try:
                found.append(gauss.sizes_at(self.functions, self._inputs(tile)))
            except Unbounded:
                if len(found) + len(pending) + 2 > most:
                    return halved.most_common(1)[0][0]
                k = self._direction(tile)
                side = k if k < len(self.scales) else self.axis
                centre, radius = tile[k]
                if radius * 2**TILE_HALVINGS <= first[k][1]:
                    return side
                halved[side] += 1
                pending += [
                    (*tile[:k], (centre + half, radius / 2), *tile[k + 1 :]) for half in (radius / 2, -radius / 2)
                ]
        return Ellipse(rho, [max(column) for column in zip(*found, strict=True)])

    def _inputs(self, tile: Tile) -> list[acb]:
        self.budget.spend(COMPLEX_COST * (len(self.functions.program.steps) + 10))
        return [*gauss.complex_inputs(self.scales, self.axis, tile), *self.symbols]

    def _direction(self, tile: Tile) -> int:
        """The one without whose radius the operand that fails is narrowest."""
        steps = self.functions.program.steps
        done = len(self._results(tile, len(steps))) - self.functions.program.arity - len(self.functions.program.numbers)
        operation, operands = steps[min(done, len(steps) - 1)]
        culprits = {"max": operands, "/": operands[1:], "times_log": operands[1:]}.get(operation, operands[:1])

        def width(k: int) -> arb:
            results = self._results((*tile[:k], (tile[k][0], fmpq(0)), *tile[k + 1 :]), done)
            balls = [acb(results[position]) for position in culprits if position < len(results)]
            return sum((z.real.rad() + z.imag.rad() for z in balls), arb(0)).mid()

        return min(range(len(tile)), key=width)

    def _results(self, tile: Tile, steps: int) -> list[acb]:
        """Those before the first step that fails."""
        results = [*self._inputs(tile), *self.functions.program.numbers]
        with suppress(Unbounded):
            for operation, operands in self.functions.program.steps[:steps]:
                results.append(holomorphic.ARITHMETIC[operation](*map(results.__getitem__, operands)))
        return results
