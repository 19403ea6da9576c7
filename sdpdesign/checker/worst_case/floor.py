"""Proves φ(M(θ))·s(θ) ≥ bound on a tile. It is halved into cells, until Taylor models show that on each."""

import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from flint import arb, fmpq

from sdpdesign.checker.boxes import faces
from sdpdesign.checker.boxes.budget import Budget
from sdpdesign.checker.boxes.faces import Unsettled
from sdpdesign.checker.enclosures import polynomials
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.evaluation import show
from sdpdesign.checker.outcomes import Refuted, Undecided, timed
from sdpdesign.checker.regions.tiling import Box, halves, within_unit_box
from sdpdesign.checker.runs import Measure
from sdpdesign.checker.worst_case import averages
from sdpdesign.checker.worst_case.algebra import Algebra, Row, Rows, restricted, variation
from sdpdesign.checker.worst_case.hints import Tile
from sdpdesign.checker.worst_case.margins import Margins
from sdpdesign.checker.worst_case.points import MAX_SIDES, Side, sides_at, sides_of
from sdpdesign.checker.worst_case.varying import Unsupported, Varying

MAX_HALVINGS = 40  # of one side
STRICT = 2**32  # a margin must exceed the inverse of this, in its own unit
LAG = 16  # a side counts as if the regressors varied by the inverse of this across the tile

Choice = tuple[Side, ...]  # one for f at each point of the design, and last one for K


@dataclass(frozen=True)
class Floor:
    problem: Varying
    design: Measure
    tile: Tile
    relative: bool
    bound: fmpq
    new_budget: Callable[[], Budget]

    def prove(self) -> None:
        """Returns only if the bound holds on the tile. The cells always cover what is still to be proved."""
        if len(self._weights) < self.problem.parameters:
            raise Unsupported("a worst case over a box is proved only for a design with a regular information matrix")
        cells = [self.tile.box]
        for _ in timed(itertools.count()):
            if not cells:
                return
            cell = cells.pop()
            choices = []
            try:
                choices = self._choices(cell)
                self._prove_on(cell, choices)
            except (Unbounded, Unsettled) as failure:
                if isinstance(failure, Unsettled):
                    self._try(cell, failure.place)
                cells += self._halves(cell, choices)

    def _prove_on(self, cell: Box, choices: Sequence[Choice]) -> None:
        """For each choice of sides, each margin is positive wherever the conditions of those sides hold."""
        for *rows, K in choices:
            conditions = [g.above() for side in (*rows, K) for g in side.conditions]
            F = [row for side in rows for row in self.problem.in_rows(side.values)]
            for margin in self._margins(cell, F, K.values):
                faces.prove((-margin).above() * STRICT + 1, conditions, self._budget)

    def _choices(self, cell: Box) -> list[Choice]:
        problem = self.problem
        sides = [sides_at(problem.f, x, problem.space.side(x), cell, self._algebra) for x, _ in timed(self._support)]
        sides.append(sides_of(problem.K, (), cell, self._algebra))
        if math.prod(map(len, sides)) > MAX_SIDES:
            raise Unbounded
        return list(itertools.product(*sides))

    def _margins(self, cell: Box, F: Rows, entries: Row) -> Row:
        part = within_unit_box(self.tile.box, cell)
        x = self._algebra.variables(part)
        Z = self._algebra.columns(self.tile.Z, x) if self.relative else None
        margins = Margins(self._algebra, F, self._weights, self.bound, Z)
        if self.problem.region is not None:
            K, middle = self._average
            H = self._algebra.columns(self.tile.H, x) if self.relative else None
            return margins.of_I(K, [[restricted(entry, part) for entry in row] for row in middle], H)
        rule = {"E": margins.of_E, "A": margins.of_A, "D": margins.of_D}[self.problem.kind]
        return rule(self.problem.in_rows(entries))

    @cached_property
    def _support(self) -> Measure:
        return [(point, weight) for point, weight in self.design if weight > 0]

    @cached_property
    def _weights(self) -> list[fmpq]:
        """One for each response at each point."""
        return [weight for _, weight in self._support for _ in range(len(self.problem.f) // self.problem.parameters)]

    @cached_property
    def _budget(self) -> Budget:
        return self.new_budget()

    @cached_property
    def _algebra(self) -> Algebra:
        return Algebra(polynomials.ring(len(self.tile.box)), self.tile.bits, self._budget.spend)

    @cached_property
    def _average(self) -> tuple[Rows, Rows]:
        algebra = Algebra(self._algebra.ring, self.tile.bits + averages.SPARE_BITS, self.new_budget().spend)
        return averages.enclose(self.problem, self._support, algebra)

    # The rest only gives up early, and chooses where to split.

    def _try(self, cell: Box, place: list[fmpq]) -> None:
        """Where the least of cells fails, no halving will help."""
        point = tuple((lo + hi) / 2 + (hi - lo) / 2 * x for (lo, hi), x in zip(cell, place, strict=True))
        reach = [(hi - lo) / 2**MAX_HALVINGS for lo, hi in cell]
        least = tuple((max(lo, x - r), min(hi, x + r)) for (lo, hi), x, r in zip(cell, point, reach, strict=True))
        try:
            with suppress(Unbounded):
                self._prove_on(least, self._choices(least))
        except Unsettled:
            raise Refuted(f"its evidence does not give the worst case's bound at {self._show(point)}", point) from None

    def _halves(self, cell: Box, choices: Sequence[Choice]) -> tuple[Box, Box]:
        """Along the side on which the regressors vary most."""
        shares = [(hi - lo) / 2 for lo, hi in within_unit_box(self.tile.box, cell)]
        scores = [arb(share) / LAG for share in shares]
        for *rows, K in choices[:1]:
            for matrix in ([side.values for side in rows], [[x] for x in K.values]):
                scores = [score + variation(matrix, k) for k, score in enumerate(scores)]
        axis = max(range(len(cell)), key=lambda k: scores[k].mid())
        if shares[axis] * 2**MAX_HALVINGS <= 1:
            middle = tuple((lo + hi) / 2 for lo, hi in cell)
            raise Undecided(f"the design's information could not be bounded near {self._show(middle)}", middle)
        return halves(cell, axis)

    def _show(self, point: tuple[fmpq, ...]) -> str:
        return ", ".join(f"{name} = {show(x)}" for name, x in zip(self.problem.names, point, strict=True))
