"""Reads a certificate into exact numbers. Nothing is checked here but its form."""

import json
import re
from dataclasses import dataclass
from math import prod
from typing import Any

from flint import fmpq, fmpq_mat

from sdpdesign.checker.formula import NAME, Program, number
from sdpdesign.checker.outcomes import Malformed

FORMAT, VERSION = "sdpdesign-certificate", 1
KINDS = {"E": "E", "A": "A", "c": "A", "I": "A", "D": "D"}
MAX_BYTES = 32_000_000
MAX_PARAMETERS = 100
MAX_PRECISION = 8_192  # bits
MAX_POINTS = 250_000  # in a finite space or a design

Point = tuple[fmpq, ...]
Measure = list[tuple[Point, fmpq]]


@dataclass(frozen=True)
class Certificate:
    """The space is `rows` if that is set, and otherwise the product of the factors' `levels` and one `interval`."""

    regressors: list[str]
    program: Program
    factors: list[str]
    rows: list[Point] | None
    levels: list[list[fmpq]]  # empty for the factor with the interval
    interval: tuple[int, fmpq | None, fmpq | None] | None  # its axis and its ends
    kind: str
    K: fmpq_mat
    Z: fmpq_mat
    U: fmpq
    design: Measure
    better: Measure | None
    lower: fmpq
    upper: fmpq
    precision: int


def decode(text: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        require(len(dict(pairs)) == len(pairs), "a key appears twice in one object")
        return dict(pairs)

    require(len(text) <= MAX_BYTES, f"it is larger than {MAX_BYTES} bytes")
    zeros = sum(int(match[1]) for match in re.finditer(r"[0-9.][eE][-+]?0{0,8}([1-9][0-9]{2,4})", text))
    require(zeros <= 10 * MAX_BYTES, f"its numbers have more than {10 * MAX_BYTES} digits when written out")
    try:
        return json.loads(text, object_pairs_hook=unique)
    except RecursionError:
        raise Malformed("its JSON is nested too deeply") from None
    except ValueError as error:
        raise Malformed(f"it is not complete JSON ({error})") from None


def read(data: Any) -> Certificate:
    require(field(data, "format", str) == FORMAT, f"its format is not {FORMAT!r}")
    require(field(data, "version", int) == VERSION, f"its version is not {VERSION}; a later release may read it")
    require(field(data, "criterion", str) in KINDS, f"its criterion is none of {', '.join(KINDS)}")
    require(53 <= field(data, "precision", int) <= MAX_PRECISION, f"its precision is not 53 to {MAX_PRECISION} bits")
    space, regressors, claim = field(data, "space", dict), field(data, "regressors", list), field(data, "claim", dict)
    factors = field(field(data, "design", dict), "factors", list)
    require(all(isinstance(text, str) for text in (*regressors, *factors)), "a regressor or a factor is no string")
    require(0 < len(regressors) <= MAX_PARAMETERS, f"it must have 1 to {MAX_PARAMETERS} regressors")
    require(0 < len(factors) <= MAX_PARAMETERS, f"it must have 1 to {MAX_PARAMETERS} factors")
    require(all(re.fullmatch(NAME, name) for name in factors), "a factor's name is not a plain name")
    require(len(factors) == len(space) and set(factors) == set(space), "the design and the space differ in factors")
    K, Z = (matrix(data, key, len(regressors)) for key in "KZ")
    require(data["criterion"] == "E" or K.ncols() == Z.ncols(), "K and Z differ in shape")
    return Certificate(
        regressors,
        Program(regressors, factors),
        factors,
        *read_space([space[name] for name in factors]),
        KINDS[data["criterion"]],
        K,
        Z,
        number(field(data, "U", str)),
        measure(data["design"], len(factors)),
        None if data.get("better") is None else measure(data["better"], len(factors)),
        number(field(claim, "efficiency_lower", str)),
        number(field(claim, "efficiency_upper", str)),
        data["precision"],
    )


def read_space(axes: list[Any]) -> tuple[list[Point] | None, list[list[fmpq]], Any]:
    if all(isinstance(axis, dict) and axis.keys() == {"column"} for axis in axes):
        columns = [numbers(axis["column"]) for axis in axes]
        require(len({len(column) for column in columns}) == 1, "the columns of the space differ in length")
        return list(zip(*columns, strict=True)), [], None
    levels: list[list[fmpq]] = []
    interval = None
    for index, axis in enumerate(axes):
        if isinstance(axis, list):
            require(interval is None and len(axis) == 2, "only one factor may have an interval, as [lo, hi]")
            lo, hi = None if axis[0] == "-inf" else number(axis[0]), None if axis[1] == "inf" else number(axis[1])
            interval = index, lo, hi
            levels.append([])
        else:
            require(isinstance(axis, dict) and axis.keys() == {"values"}, "a factor has no interval and no values")
            levels.append(numbers(axis["values"]))
    require(prod(len(values) or 1 for values in levels) <= MAX_POINTS, f"the space has more than {MAX_POINTS} points")
    return None, levels, interval


def measure(data: Any, dimension: int) -> Measure:
    weights, points = numbers(field(data, "weights", list)), field(data, "points", list)
    require(len(points) == len(weights), "a design has not as many weights as points")
    require(all(isinstance(p, list) and len(p) == dimension for p in points), "a point has not one number per factor")
    return [(tuple(numbers(point)), weight) for point, weight in zip(points, weights, strict=True)]


def matrix(data: Any, key: str, size: int) -> fmpq_mat:
    require(len(field(data, key, list)) == size, f"{key} has not one row for each regressor")
    rows = [numbers(row) for row in data[key]]
    require(all(len(row) == len(rows[0]) <= MAX_PARAMETERS for row in rows), f"{key} has uneven or overlong rows")
    return fmpq_mat(rows)


def numbers(texts: Any) -> list[fmpq]:
    require(isinstance(texts, list) and 0 < len(texts) <= MAX_POINTS, f"a list has not 1 to {MAX_POINTS} numbers")
    return [number(text) for text in texts]


def field(data: Any, key: str, kind: type) -> Any:
    require(isinstance(data, dict) and type(data.get(key)) is kind, f"{key!r} is missing or is no {kind.__name__}")
    return data[key]


def require(condition: bool, otherwise: str) -> None:
    if not condition:
        raise Malformed(otherwise)
