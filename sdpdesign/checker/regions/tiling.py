"""Boxes that come from halving a region again and again."""

import math
from collections.abc import Sequence

from flint import fmpq

from sdpdesign.checker.outcomes import Refuted

MAX_HALVINGS = 200

Box = tuple[tuple[fmpq, fmpq], ...]  # the closed range of each name


def volume(box: Box) -> fmpq:
    return math.prod((hi - lo for lo, hi in box), start=fmpq(1))


def holds(outer: Box, inner: Box) -> bool:
    return all(lo <= a and b <= hi for (lo, hi), (a, b) in zip(outer, inner, strict=True))


def halves(box: Box, axis: int) -> tuple[Box, Box]:
    lo, hi = box[axis]
    middle = (lo + hi) / 2
    return (*box[:axis], (lo, middle), *box[axis + 1 :]), (*box[:axis], (middle, hi), *box[axis + 1 :])


def within_unit_box(outer: Box, inner: Box) -> Box:
    """Where `inner` lies when `outer` is mapped onto [−1, 1]ᵈ."""
    return tuple(
        ((2 * a - lo - hi) / (hi - lo), (2 * b - lo - hi) / (hi - lo))
        for (lo, hi), (a, b) in zip(outer, inner, strict=True)
    )


def uncovered(region: Box, boxes: Sequence[Box], depth: int = 0) -> list[Box]:
    """What the boxes leave of the region. Refuted unless each is a different part of some repeated halving of it."""
    if not boxes:
        return [region]
    if list(boxes) == [region]:
        return []
    for axis in range(len(region) if depth < MAX_HALVINGS else 0):
        lower, upper = halves(region, axis)
        below = [box for box in boxes if holds(lower, box)]
        above = [box for box in boxes if holds(upper, box) and not holds(lower, box)]
        if len(below) + len(above) == len(boxes):
            return uncovered(lower, below, depth + 1) + uncovered(upper, above, depth + 1)
    raise Refuted("its boxes overlap, or are no halves of halves of the region")
