"""A box of parameter values, and the unit cube in which it is searched."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from flint import arb, fmpq
from scipy.linalg import hadamard

from sdpdesign.checker.enclosures import exact
from sdpdesign.checker.enclosures.exact import Exact

LOGARITHMIC = 3  # a range whose ends differ by a larger factor is searched on a log scale
OUTLINES = {1: 5, 2: 3}  # for so many names, the values of each
MAX_CORNERS = 16
RESOLUTION = 1e-10  # of a side of the cube
ROUNDING = 10**15  # an irrational end moves by about the inverse of this, as a share of its range

Ranges = Mapping[str, tuple[Exact, Exact]]  # each with lo < hi
Values = tuple[fmpq, ...]  # one for each name, in the order of the ranges


@dataclass(frozen=True)
class Side:
    lo: fmpq
    hi: fmpq

    @property
    def logarithmic(self) -> bool:
        return bool(self.lo * self.hi > 0 and max(self.hi / self.lo, self.lo / self.hi) > LOGARITHMIC)

    def value(self, share: float, resolution: float = RESOLUTION) -> fmpq:
        """A short decimal at this share of the way from lo to hi, to within that resolution. The ends are exact."""
        if not resolution < share < 1 - resolution:
            return self.lo if share < 0.5 else self.hi
        if self.logarithmic:
            length = arb(self.hi / self.lo).log()
            x = self.lo * (length * share).exp()
            slope = abs(x * length)
        else:
            slope = arb(self.hi - self.lo)
            x = self.lo + slope * share
        unit = fmpq(10) ** math.floor(float((slope * resolution).log() / arb(10).log()))
        return min(max(unit * (x.mid().fmpq() / unit).round(), self.lo), self.hi)

    def share(self, value: fmpq) -> float:
        if self.logarithmic:
            return float(arb(value / self.lo).log() / arb(self.hi / self.lo).log())
        return float(arb((value - self.lo) / (self.hi - self.lo)))


class Box:
    """Its `sides` lie within the ranges, and its `cover` holds them. They differ only at an irrational end."""

    def __init__(self, ranges: Ranges) -> None:
        self.names = tuple(ranges)
        self.sides = tuple(Side(*_fractions(lo, hi, inwards=1)) for lo, hi in ranges.values())
        self.cover = tuple(_fractions(lo, hi, inwards=-1) for lo, hi in ranges.values())

    def __len__(self) -> int:
        return len(self.names)

    def values(self, place: Iterable[float], resolution: float = RESOLUTION) -> Values:
        return tuple(side.value(float(share), resolution) for side, share in zip(self.sides, place, strict=True))

    def place(self, values: Values) -> np.ndarray:
        return np.array([side.share(x) for side, x in zip(self.sides, values, strict=True)])

    def lattice(self, counts: int | Sequence[int]) -> Iterator[Values]:
        """With so many values of each name, from its lower end on. The last name changes fastest."""
        pairs = zip(self.sides, np.broadcast_to(counts, len(self)), strict=True)
        return itertools.product(*([side.value(k / max(n - 1, 1)) for k in range(n)] for side, n in pairs))

    def outline(self) -> list[Values]:
        """A few values that span the box: a coarse lattice, or for many names some corners and the middle."""
        if len(self) in OUTLINES:
            places = list(itertools.product(np.linspace(0, 1, OUTLINES[len(self)]), repeat=len(self)))
        else:
            places = [*map(tuple, self.corners()), (0.5,) * len(self)]
        return list(dict.fromkeys(self.values(place) for place in places))

    def corners(self) -> np.ndarray:
        """In the cube. All of them, or for many names those of an orthogonal array and their opposites."""
        if 2 ** len(self) <= MAX_CORNERS:
            return np.array(list(itertools.product((0.0, 1.0), repeat=len(self))))
        half = hadamard(2 ** math.ceil(math.log2(len(self))))[:, : len(self)]
        return (1 + np.vstack([half, -half])) / 2


def _fractions(lo: Exact, hi: Exact, inwards: int) -> tuple[fmpq, fmpq]:
    unit = fmpq(10) ** math.floor(float(exact.ball(hi - lo).log()) / math.log(10)) / ROUNDING

    def moved(end: Exact, steps: int) -> fmpq:
        return end if type(end) is fmpq else unit * ((exact.ball(end).mid().fmpq() / unit).round() + steps)

    return moved(lo, inwards), moved(hi, -inwards)
