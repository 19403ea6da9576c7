"""∫ g·gᵀ over an interval, by Taylor's theorem. The enclosure holds however the pieces are chosen."""

import math
import operator
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import accumulate, repeat

from flint import arb, arb_mat, ctx, fmpq

from sdpdesign.checker.enclosures import exact
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.enclosures.lines import Line, Piece
from sdpdesign.checker.outcomes import Undecided, timed
from sdpdesign.checker.problems.spaces import Interval

MAX_TERMS = 200_000  # pieces times their degree, for each interval. Past it, the enclosure stays as wide as it is.
MAX_HALVINGS = 1_200
MAX_ACCURACY = 400  # bits
UNBOUNDED = "the gradient of the mean could not be bounded"

Rows = list[list[arb]]  # at each t of a piece, g(t) = Σ aₖ·(t − middle)ᵏ for some aₖ in row k; only the last varies


def integral(g: Functions, interval: Interval, cuts: Sequence[Exact]) -> arb_mat:
    """∫ g·gᵀ dt, for functions of one variable."""
    parts = _parts(Line(g, (None,), 0), interval, cuts)
    return sum((_integral(part.piece, part.rows) for part in parts), arb_mat(len(g), len(g)))


def aimed_bits() -> int:
    """Nearly half the precision. Every rule aims at so many bits of B."""
    return min(max(ctx.prec // 2 - 32, 32), MAX_ACCURACY)


def _integral(piece: Piece, rows: Rows) -> arb_mat:
    """∫ g·gᵀ dt over the piece. On each half put t = middle + x·step, so that g = Σ bₖ·xᵏ + r(x)·xᵈ for 0 ≤ x ≤ 1.

    The bₖ are constants, and ∫ xᵏ⁺ⁿ dx = 1/(k + n + 1). The remainder r varies, so each of its terms is bounded on its
    own: xᵈ⁺ᵏ ≥ 0, and the mean value theorem puts ∫ r·bₖᵀ·xᵈ⁺ᵏ dx in the balls of r·bₖᵀ/(d + k + 1).
    """
    radius, d = _radius(piece), len(rows) - 1
    total = arb_mat(len(rows[0]), len(rows[0]))
    for step in (radius, -radius):
        *known, remainder = ([a * power for a in row] for row, power in zip(rows, _powers(step), strict=False))
        r = arb_mat([remainder])
        total += r.transpose() * r / (2 * d + 1)
        if known:
            b = arb_mat(known)
            mixed = arb_mat([[x / (d + k + 1) for k in range(d)] for x in remainder]) * b
            total += b.transpose() * (_hilbert(d, ctx.prec) * b) + mixed + mixed.transpose()
    return total * radius


def _enclosures(line: Line, piece: Piece, degree: int) -> list[Rows]:
    """By Taylor's theorem, and with one row by the plain range or by a germ."""
    found = []
    with suppress(Unbounded):
        remainder = line.remainder(piece, piece.middle(), degree)
        found.append([*line.taylor(piece.middle(), degree), remainder])
    with suppress(Unbounded):
        found.append([[reduce(arb.union, map(arb, column)) for column in zip(*line.ranges(piece), strict=True)]])
    with suppress(Unbounded):
        found += [[[tail.range(x) for x in g]] for tail, g in line.tails(piece)]
    return found


def _radius(piece: Piece) -> arb:
    """Half the length. Its sign makes the integrals over a chain of pieces add up, wherever the cuts lie."""
    return exact.ball(exact.minus(piece.hi, piece.lo)) / 2


def _powers(x: arb) -> Iterator[arb]:
    return accumulate(repeat(x), operator.mul, initial=arb(1))


@lru_cache(maxsize=8)
def _hilbert(order: int, precision: int) -> arb_mat:
    return arb_mat.hilbert(order, order)


# The rest only chooses the pieces. All that matters of it is that they cover the interval, and that each has rows.


@dataclass(frozen=True, eq=False)
class _Part:
    """`sizes` and `doubts` are the logarithms of what the piece adds to each |gⱼ|, and to its uncertainty."""

    piece: Piece
    rows: Rows
    sizes: list[float]
    doubts: list[float]


def _parts(line: Line, interval: Interval, cuts: Sequence[Exact]) -> list[_Part]:
    """They cover the interval, but for single points. Each round splits the pieces that add too much doubt."""
    accuracy = aimed_bits()
    degree = accuracy // 2
    rough = line.find_rough([t for t in {interval.lo, interval.hi, fmpq(0), *cuts} if t in interval])
    pieces = Piece(interval.lo, interval.hi).split(sorted(filter(interval.surrounds, rough)))
    log_length = log_size(exact.ball(exact.minus(interval.hi, interval.lo)))
    parts = [_enclosed(line, piece, degree, log_length) for piece in pieces]
    for _ in timed(range(MAX_TERMS // degree)):
        doubtful = _doubtful(parts, accuracy)
        if not doubtful or len(parts) * degree > MAX_TERMS or any(part.piece.depth > MAX_HALVINGS for part in doubtful):
            break
        halves = [half for part in parts if part in doubtful for half in part.piece.split([part.piece.middle()])]
        parts = [part for part in parts if part not in doubtful]
        parts += [_enclosed(line, half, degree, log_length) for half in halves]
    if unbounded := [part for part in parts if not part.rows]:
        where = line.at(max(unbounded, key=lambda part: part.piece.depth).piece.middle())
        raise Undecided(UNBOUNDED, where)
    return parts


def _doubtful(parts: Sequence[_Part], accuracy: int) -> set[_Part]:
    """The smallest piece on which nothing is known, since it may hold a pole. Failing that, all that are too vague."""
    if unbounded := [part for part in parts if not part.rows]:
        return {max(unbounded, key=lambda part: part.piece.depth)}
    allowed = [max(column) - accuracy * math.log(2) for column in zip(*(part.sizes for part in parts), strict=True)]
    return {part for part in parts if any(map(operator.gt, part.doubts, allowed))}


def _enclosed(line: Line, piece: Piece, degree: int, log_length: float) -> _Part:
    """With the enclosure that leaves the least doubt, or with no rows if there is none."""
    with ctx.workprec(ctx.prec + piece.depth):
        choices = _enclosures(line, piece, degree)
        log_radius = log_size(_radius(piece))
    log_share = log_radius + math.log(2) - log_length
    parts = []
    for rows in choices:
        doubts = [log_size(a.rad()) + (len(rows) - 1) * log_radius for a in rows[-1]]
        terms = [[log_size(a) + k * log_radius for a in row] for k, row in enumerate(rows) if k < 3 or row is rows[-1]]
        sizes = [max(column) + log_share / 2 for column in zip(*terms, strict=True)]
        parts.append(_Part(piece, rows, sizes, [doubt + log_share for doubt in doubts]))
    return min(
        parts, key=lambda part: sum(max(doubt, -1e300) for doubt in part.doubts), default=_Part(piece, [], [], [])
    )


def log_size(x: arb) -> float:
    return -math.inf if x == 0 else float(x.abs_upper().log())
