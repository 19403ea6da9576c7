"""∫ J·g·gᵀ over boxes by Gauss's rule, with its error bounded from the size of the functions at complex points.

The enclosure holds however the pieces, the ellipses and the numbers of nodes are chosen.
"""

import itertools
import math
import operator
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

from flint import acb, arb, arb_mat, ctx, fmpq

from sdpdesign.checker.enclosures import balls, exact
from sdpdesign.checker.enclosures.balls import Number
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.moments import holomorphic
from sdpdesign.checker.moments.cells import Box, Patch, volume
from sdpdesign.checker.moments.ranges import at_most
from sdpdesign.checker.outcomes import timed

CHUNK = 2_048  # nodes at once
UNIT_BALL = arb(0, 1)

Tile = tuple[tuple[fmpq, fmpq], ...]  # the centre and the radius in each coordinate, and then in the imaginary part


class Ellipse(NamedTuple):
    """Scale one side of a box to [−1, 1], and let that coordinate be complex, in the ellipse with the foci ±1 and the
    sum ρ of its half axes. Wherever the other coordinates lie on their sides, the functions are holomorphic there,
    and no larger than their `sizes`.
    """

    rho: int
    sizes: list[arb]


def integral(patch: Patch, ellipses: Sequence[Ellipse], counts: Sequence[int]) -> arb_mat:
    """With an ellipse and a number of nodes for each side.

    Replace the integral by the rule in one coordinate after another. All weights are positive, so each replacement errs
    by at most the volume times the largest error of a mean along that side.
    """
    total = _sum(patch, counts)
    for ellipse, count in zip(ellipses, counts, strict=True):
        total += at_most(ellipse.sizes, volume(patch.box) * _error(ellipse.rho, count))
    return total


def _error(rho: int, count: int) -> fmpq:
    """Of the rule's mean, for a function of size 1 in the ellipse.

    Its Chebyshev coefficients are at most 2/ρᵏ (Bernstein). The rule is exact for Tₖ if k is odd or below twice the
    count. Otherwise it errs by at most 2, since |Tₖ| ≤ 1. What remains is a geometric series.
    """
    return 4 / fmpq(rho) ** (2 * count) / (1 - fmpq(1, rho**2))


def first_tile(dimension: int, axis: int, rho: int) -> Tile:
    """It holds the upper half of the ellipse. The lower half follows by Schwarz's reflection."""
    wide, high = (rho + fmpq(1, rho)) / 2, (rho - fmpq(1, rho)) / 2
    return (*((fmpq(0), wide if k == axis else fmpq(1)) for k in range(dimension)), (high / 2, high / 2))


def complex_inputs(scales: Sequence[tuple[arb, arb]], axis: int, tile: Tile) -> list[acb]:
    """The coordinates on a tile, from the middle and the half length of each side."""
    *real, imaginary = (centre + radius * UNIT_BALL for centre, radius in tile)
    scaled = [acb(x, imaginary if k == axis else 0) for k, x in enumerate(real)]
    return [middle + half * z for (middle, half), z in zip(scales, scaled, strict=True)]


def sizes_at(functions: Functions, inputs: Sequence[acb | Number]) -> list[arb]:
    """Unbounded unless the functions are seen to be holomorphic on these balls."""
    return [holomorphic.size(z) for z in functions.program.run(inputs, holomorphic.ARITHMETIC)]


def scales_of(box: Box) -> list[tuple[arb, arb]]:
    return [(exact.ball(side.middle()), side.length() / 2) for side in box]


def _sum(patch: Patch, counts: Sequence[int]) -> arb_mat:
    """Σ w·J·g·gᵀ over the product of the sides' nodes."""
    nodes, weights = [], []
    for (middle, half), count in zip(scales_of(patch.box), counts, strict=True):
        nodes.append([middle + half * x for x, _ in _rule(count, ctx.prec)])
        weights.append([half * w for _, w in _rule(count, ctx.prec)])
    points, masses = itertools.product(*nodes), map(math.prod, itertools.product(*weights))
    symbols = patch.functions.inputs([])
    total = arb_mat(len(patch.functions) - 1, len(patch.functions) - 1)
    for _ in timed(range(0, math.prod(counts), CHUNK)):
        columns = [*map(list, zip(*itertools.islice(points, CHUNK), strict=True))]
        size = len(columns[0])
        results = patch.functions.program.run([*columns, *symbols], _IN_COLUMNS)
        *g, J = (x if type(x) is list else [arb(x)] * size for x in results)
        w = list(map(operator.mul, J, itertools.islice(masses, size)))
        total += arb_mat(g) * arb_mat([list(map(operator.mul, column, w)) for column in g]).transpose()
    return total


@lru_cache(maxsize=256)
def _rule(count: int, precision: int) -> list[tuple[arb, arb]]:
    return [arb.legendre_p_root(count, k, weight=True) for k in range(count)]


def _in_columns(name: str, *operands: list[Number] | Number) -> list[Number] | Number:
    """An operation at every node. An operand that is no list is the same at all of them."""
    operation: Callable[..., Number] = balls.ARITHMETIC[name]
    if list not in map(type, operands):
        return operation(*operands)
    if name in _PLAIN:
        operation, operands = _PLAIN[name], tuple(x if type(x) is list else arb(x) for x in operands)
    return list(map(operation, *(x if type(x) is list else itertools.repeat(x) for x in operands)))


_PLAIN = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_IN_COLUMNS = {name: partial(_in_columns, name) for name in balls.ARITHMETIC}
