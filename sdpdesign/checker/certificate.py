"""Reads a certificate into exact numbers. Nothing is checked here but its form."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from flint import ctx, fmpq, fmpq_mat

from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.fields import entries, field, names, require
from sdpdesign.checker.formulas.grammar import number
from sdpdesign.checker.formulas.vocabulary import Vocabulary
from sdpdesign.checker.problems.constants import value_of
from sdpdesign.checker.problems.criteria import KINDS, Criterion
from sdpdesign.checker.problems.models import MAX_PARAMETERS, read_model
from sdpdesign.checker.problems.problem import Problem, read_problem
from sdpdesign.checker.problems.spaces import Point, read_product, read_table
from sdpdesign.checker.targets import Witness

FORMAT = "sdpdesign-certificate"
VERSION = 2
KEYS_SINCE_VERSION_1 = ("format", "design", "claim", "Z", "U", "better", "precision")
MAX_PRECISION = 8_192  # bits

Measure = list[tuple[Point, fmpq]]


class BestVariance(NamedTuple):
    """The evidence on one parameter's best variance: a design from above, and a witness from below."""

    design: Measure
    witness: Witness


@dataclass(frozen=True)
class Certificate:
    """The claim is that lower ≤ the design's efficiency ≤ upper in the problem. All that follows `upper` is hints."""

    problem: Problem
    design: Measure
    lower: fmpq
    upper: fmpq
    witness: Witness
    precision: int
    better: Measure | None = None
    H: fmpq_mat | None = None
    variances: tuple[BestVariance, ...] = ()
    cuts: tuple[Exact, ...] = ()


def read(data: Any) -> Certificate:
    require(field(data, "format", str) == FORMAT, f"its format is not {FORMAT!r}")
    version = field(data, "version", int)
    require(1 <= version <= VERSION, f"its version is not 1 to {VERSION}; a later release may read it")
    precision = field(data, "precision", int)
    require(53 <= precision <= MAX_PRECISION, f"its precision is not 53 to {MAX_PRECISION} bits")
    with ctx.workprec(precision):
        problem = _problem_of_version_1(data) if version == 1 else read_problem(field(data, "problem", dict))
        hints = data if version > 1 else {}
        reader = _Reader(problem, field(field(data, "design", dict), "factors", list), hints.get("parameters"))
        claim = field(data, "claim", dict)
        return Certificate(
            problem=problem,
            design=reader.measure(data["design"]),
            lower=number(field(claim, "efficiency_lower", str)),
            upper=number(field(claim, "efficiency_upper", str)),
            witness=reader.witness(data),
            precision=precision,
            better=None if data.get("better") is None else reader.measure(data["better"]),
            H=reader.matrix(hints, "H") if "H" in hints else None,
            variances=tuple(map(reader.best_variance, _optional_list(hints, "variances"))),
            cuts=tuple(value_of(cut, {}) for cut in _optional_list(hints, "cuts")),
        )


class _Reader:
    """Puts coordinates, and the rows of matrices, in the problem's own order."""

    def __init__(self, problem: Problem, factors: Sequence[Any], parameters: Any) -> None:
        require(set(names(factors, "a factor")) == set(problem.space.factors), "the design has not the space's factors")
        self.space = problem.space
        self.coordinates = [factors.index(name) for name in problem.space.factors]
        own = list(problem.model.parameters)
        reordered = isinstance(parameters, list) and all(name in parameters for name in own)
        self.rows = [parameters.index(name) if reordered else j for j, name in enumerate(own)]

    def measure(self, data: Any) -> Measure:
        weights = entries(field(data, "weights", list), "a design's weights")
        points = field(data, "points", list)
        require(len(points) == len(weights), "a design has not as many weights as points")
        return [(self.point(point), number(weight)) for point, weight in zip(points, weights, strict=True)]

    def point(self, given: Any) -> Point:
        complete = isinstance(given, list) and len(given) == len(self.coordinates)
        require(complete and all(isinstance(x, str) for x in given), "a point has not one string for each factor")
        return tuple(self.coordinate(factor, given[index]) for factor, index in enumerate(self.coordinates))

    def coordinate(self, factor: int, text: str) -> Exact:
        if factor in self.space.labels:
            return self.space.index_of(factor, text)
        require("pi" not in text, "a point uses pi, which the problem may define otherwise")
        return value_of(text, {})

    def matrix(self, data: Any, key: str) -> fmpq_mat:
        rows = _rows(data, key)
        require(len(rows) == len(self.rows) > max(self.rows), f"{key} has not one row for each parameter")
        return fmpq_mat([rows[index] for index in self.rows])

    def witness(self, data: Any) -> Witness:
        return Witness(self.matrix(data, "Z"), number(field(data, "U", str)))

    def best_variance(self, data: Any) -> BestVariance:
        return BestVariance(self.measure(field(data, "design", dict)), self.witness(data))


def _rows(data: Any, key: str) -> list[list[fmpq]]:
    rows = [entries(row, f"a row of {key}") for row in entries(field(data, key, list), key)]
    require(all(len(row) == len(rows[0]) <= MAX_PARAMETERS for row in rows), f"{key} has uneven or overlong rows")
    return [[number(x) for x in row] for row in rows]


def _optional_list(data: Any, key: str) -> list[Any]:
    return [] if data.get(key, []) == [] else entries(data[key], key)


def _problem_of_version_1(data: Any) -> Problem:
    """Such a file is about its `regressors`, its `space` and its matrix `K`. A table is a column for each factor."""
    name = field(data, "criterion", str)
    require(name in KINDS and name != "G", "its criterion is none of E, A, c, I, D")
    factors = names(field(field(data, "design", dict), "factors", list), "a factor")
    require(set(factors) == set(field(data, "space", dict)), "the design has not the space's factors")
    axes = {factor: data["space"][factor] for factor in factors}
    if all(isinstance(axis, dict) and axis.keys() == {"column"} for axis in axes.values()):
        space = read_table({factor: axis["column"] for factor, axis in axes.items()}, {})
    else:
        space = read_product(axes, {})
    require(not space.categories, "version 1 has no text levels")
    model = read_model({"regressors": field(data, "regressors", list)}, Vocabulary(factors), {})
    K = _rows(data, "K")
    require(len(K) == len(model.parameters), "K has not one row for each regressor")
    return Problem(model, space, Criterion(KINDS[name], tuple(zip(*K, strict=True))))
