"""The hints for one tile of the box. None of them needs to be right."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from flint import fmpq_mat

from sdpdesign.checker.certificate import MAX_PRECISION
from sdpdesign.checker.fields import entries, field, require
from sdpdesign.checker.formulas.grammar import number
from sdpdesign.checker.problems.constants import value_of
from sdpdesign.checker.problems.spaces import Point
from sdpdesign.checker.regions.certificate import read_box
from sdpdesign.checker.regions.tiling import Box

MAX_TILES = 20_000
MAX_DEGREE = 16
MAX_COEFFICIENTS = 50_000  # in one polynomial of matrices
MAX_PEAKS = 2_000

Powers = tuple[int, ...]
Matrices = dict[Powers, fmpq_mat]  # Σ matrix·x^powers, where x goes from −1 to 1 across the tile


class Tile(NamedTuple):
    """A claim on the efficiency needs Z, and for criterion I also H."""

    box: Box
    precision: int
    bits: int  # the accuracy that Taylor models aim at
    Z: Matrices
    H: Matrices
    peaks: tuple[Point, ...]  # factors and then names, where ‖Zᵀf‖² is near 1


def names_in(data: Any) -> list[str]:
    """Those that the tiles divide."""
    return list(field(entries(data, "tiles")[0], "over", dict))


def hull(boxes: Sequence[Box]) -> Box:
    return tuple((min(lo for lo, _ in sides), max(hi for _, hi in sides)) for sides in zip(*boxes, strict=True))


def read_tiles(data: Any, names: Sequence[str]) -> list[Tile]:
    given = entries(data, "tiles")
    require(len(given) <= MAX_TILES, f"it has more than {MAX_TILES} tiles")
    return [read_tile(entry, names) for entry in given]


def read_tile(data: Any, names: Sequence[str]) -> Tile:
    precision, bits = field(data, "precision", int), field(data, "bits", int)
    require(53 <= precision <= MAX_PRECISION, f"a tile's precision is not 53 to {MAX_PRECISION} bits")
    require(1 <= bits <= precision, "a tile's bits are not 1 to its precision")
    Z, H = (_matrices(data[key], key, len(names)) if key in data else {} for key in "ZH")
    rows = entries(data["peaks"], "peaks")[:MAX_PEAKS] if "peaks" in data else []
    peaks = tuple(tuple(value_of(x, {}) for x in entries(row, "a peak")) for row in rows)
    return Tile(read_box(data, names), precision, bits, Z, H, peaks)


def _matrices(data: Any, key: str, dimension: int) -> Matrices:
    terms = entries(data, key)
    tables = [[entries(row, f"a row of {key}") for row in entries(field(x, "matrix", list), key)] for x in terms]
    shape = len(tables[0]), len(tables[0][0])
    require(all((len(table), len(row)) == shape for table in tables for row in table), f"{key} has uneven terms")
    require(len(terms) * math.prod(shape) <= MAX_COEFFICIENTS, f"{key} has more than {MAX_COEFFICIENTS} coefficients")
    return {
        _powers(field(term, "powers", list), dimension): fmpq_mat([[*map(number, row)] for row in table])
        for term, table in zip(terms, tables, strict=True)
    }


def _powers(given: list[Any], dimension: int) -> Powers:
    whole = len(given) == dimension and all(type(power) is int and power >= 0 for power in given)
    require(whole and sum(given) <= MAX_DEGREE, f"a term has not a power for each name, up to degree {MAX_DEGREE}")
    return tuple(given)
