"""The claim that a design keeps a bound at every value in a box, and the decision."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

from flint import ctx, fmpq

from sdpdesign.checker.boxes.budget import Budget
from sdpdesign.checker.enclosures import balls
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.evaluation import show_point
from sdpdesign.checker.fields import require
from sdpdesign.checker.outcomes import Refuted, Undecided, timed
from sdpdesign.checker.problems.spaces import Space
from sdpdesign.checker.regions.tiling import Box, uncovered
from sdpdesign.checker.runs import Measure
from sdpdesign.checker.worst_case import ledger
from sdpdesign.checker.worst_case.ceiling import prove_ceiling
from sdpdesign.checker.worst_case.floor import Floor
from sdpdesign.checker.worst_case.hints import Tile
from sdpdesign.checker.worst_case.varying import Varying, read_varying

MAX_NAMES = 6
MAX_PARAMETERS = 40


@dataclass(frozen=True)
class WorstCase:
    """At each value of the `names` in the `box`, the design has at least the information `bound`.

    If the claim is `relative`, it has at least that efficiency. `keys` are those of the local problem.
    """

    keys: dict[str, Any]
    names: tuple[str, ...]
    box: Box
    design: Measure
    relative: bool
    bound: fmpq


def verify(claim: WorstCase, tiles: Sequence[Tile]) -> None:
    """Returns only if the claim is proved: the tiles cover the box, and it holds on each."""
    require(0 < len(claim.names) <= MAX_NAMES, f"it must vary 1 to {MAX_NAMES} names")
    require(len(set(claim.names)) == len(claim.names) == len(claim.box), "it has not one range for each name")
    require(all(lo < hi for lo, hi in claim.box), "a range is empty or reversed")
    if uncovered(claim.box, [tile.box for tile in tiles]):
        raise Refuted("its tiles do not cover the box")
    for tile in timed(tiles):
        if not ledger.implies(_inputs(claim, tile), claim.bound):
            verify_tile(claim, tile)


def verify_tile(claim: WorstCase, tile: Tile, budget: Callable[[], Budget] = Budget) -> None:
    """Returns only if the claim holds on this tile. A failure's `point`, if any, has a value for each name.

    Where ‖Zᵀf‖² ≤ 1 on the space, no design has more information than 1/s(Z). So the efficiency is at least φ(M)·s(Z).
    """
    if not claim.bound > 0:
        raise Refuted("the claim is empty: no design has a worst case below 0")
    try:
        with ctx.workprec(tile.precision):
            problem = read_varying(claim.keys, claim.names, tile.box)
            _check_sizes(problem, tile, claim.relative)
            _check_design(problem.space, claim.design)
            Floor(problem, claim.design, tile, claim.relative, claim.bound, budget).prove()
            if claim.relative:
                prove_ceiling(problem, tile, budget)
    except Unbounded:
        raise Undecided("a constant in it could not be enclosed") from None
    ledger.record(_inputs(claim, tile), claim.bound)


def _inputs(claim: WorstCase, tile: Tile) -> tuple[Any, ...]:
    return claim.keys, claim.names, claim.design, claim.relative, tile


def _check_sizes(problem: Varying, tile: Tile, relative: bool) -> None:
    m = problem.parameters
    if m > MAX_PARAMETERS:
        raise Undecided(f"a worst case over a box is proved for at most {MAX_PARAMETERS} parameters")
    needed = [tile.Z, *([tile.H] if problem.region is not None else [])] if relative else []
    require(all(needed), "a tile has no Z, or for criterion I no H")
    shapes = {(matrix.nrows(), matrix.ncols()) for polynomial in needed for matrix in polynomial.values()}
    free = problem.kind == "E" or problem.region is not None
    fits = all(rows == m and (columns <= m if free else columns == len(problem.K) // m) for rows, columns in shapes)
    require(fits and len(shapes) <= 1, "a tile's Z or H has not the shape that the criterion needs")


def _check_design(space: Space, design: Measure) -> None:
    weights = [weight for _, weight in design]
    if not weights or min(weights) < 0 or not balls.is_zero(reduce(balls.plus, weights) - 1):
        raise Refuted("a design's weights are not nonnegative with a sum of exactly 1")
    for point, _ in timed(design):
        if point not in space:
            raise Refuted(f"the design point {show_point(space, point)} is not in the space")
