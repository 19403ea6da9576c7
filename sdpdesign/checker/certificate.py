"""Reads a certificate into exact numbers. Nothing is checked here but its form."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from flint import ctx, fmpq, fmpq_mat

from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.fields import entries, field, names, require
from sdpdesign.checker.formulas.grammar import number
from sdpdesign.checker.formulas.vocabulary import Vocabulary
from sdpdesign.checker.outcomes import timed
from sdpdesign.checker.pricing import Prices
from sdpdesign.checker.problems.constants import value_of
from sdpdesign.checker.problems.criteria import KINDS, Criterion
from sdpdesign.checker.problems.models import MAX_PARAMETERS, read_model
from sdpdesign.checker.problems.problem import Problem, Scenario, read_problem
from sdpdesign.checker.problems.scenarios import MAX_SCENARIOS
from sdpdesign.checker.problems.spaces import Point, Space, read_product, read_table
from sdpdesign.checker.runs import Measure

FORMAT = "sdpdesign-certificate"
VERSION = 2
KEYS_SINCE_VERSION_1 = ("format", "design", "claim", "Z", "U", "better", "precision")
MAX_PRECISION = 8_192  # bits


class Claim(NamedTuple):
    """lower ≤ the design's efficiency ≤ upper."""

    lower: fmpq
    upper: fmpq


class Best(NamedTuple):
    """The evidence on the optimum of one scenario alone: a design from below, and a witness from above."""

    design: Measure
    Z: fmpq_mat
    prices: Prices
    H: fmpq_mat | None = None


class Floor(NamedTuple):
    """A design has `at_least` so much at every value in a box. `tiles` has the hints for each of its scenarios."""

    at_least: fmpq
    tiles: Sequence[Any]


class Floors(NamedTuple):
    """Of the criterion, for the `design` and the `better` one, and of the design's local `efficiency`."""

    design: Floor | None = None
    better: Floor | None = None
    efficiency: Floor | None = None


@dataclass(frozen=True)
class Part:
    """One local scenario and its hints. A `claim` is on the design's efficiency in it alone, and needs its `best`.

    It is the problem's scenario at the position `case`, with values for the names of any box.
    """

    scenario: Scenario
    Z: fmpq_mat
    H: fmpq_mat | None = None
    variances: tuple[Best, ...] = ()
    cuts: tuple[Exact, ...] = ()
    best: Best | None = None
    claim: Claim | None = None
    case: int = 0


@dataclass(frozen=True)
class Certificate:
    """The claim is that lower ≤ the design's efficiency ≤ upper in the problem. The parts and floors add claims.

    All else is hints.
    """

    problem: Problem
    design: Measure
    lower: fmpq
    upper: fmpq
    parts: tuple[Part, ...]
    prices: Prices
    precision: int
    better: Measure | None = None
    cuts: tuple[Exact, ...] = ()
    floors: Floors | None = None  # for a box, and only then
    size: fmpq | None = None  # the design counts with no more runs than this, though the budget may allow more
    written: str | None = None  # what `problem` was read from, as it was then; None for version 1


def read(data: Any) -> Certificate:
    require(field(data, "format", str) == FORMAT, f"its format is not {FORMAT!r}")
    version = field(data, "version", int)
    require(1 <= version <= VERSION, f"its version is not 1 to {VERSION}; a later release may read it")
    precision = field(data, "precision", int)
    require(53 <= precision <= MAX_PRECISION, f"its precision is not 53 to {MAX_PRECISION} bits")
    with ctx.workprec(precision):
        problem = _problem_of_version_1(data) if version == 1 else read_problem(field(data, "problem", dict))
        hints = data if version > 1 else {key: data[key] for key in KEYS_SINCE_VERSION_1 if key in data}
        reader = Reader(problem.space, field(field(data, "design", dict), "factors", list))
        return Certificate(
            problem,
            reader.measure(data["design"]),
            *read_claim(data),
            parts=_parts(problem, hints, reader),
            prices=read_prices(hints),
            precision=precision,
            better=None if data.get("better") is None else reader.measure(data["better"]),
            cuts=_cuts(hints),
            floors=_floors(hints) if problem.kind == "box" else None,
            size=_size(problem, data["design"]),
            written=repr(data["problem"]) if version > 1 else None,
        )


def _parts(problem: Problem, data: Any, reader: "Reader") -> tuple[Part, ...]:
    """A local problem has the hints of its one scenario at the top."""
    if problem.robust is None:
        return (reader.part(problem.scenarios[0], data),)
    kind, given = problem.kind, entries(data.get("scenarios"), "scenarios")
    require(kind != "integral", "no certificate is about an average over a continuous prior")
    require(kind == "box" or len(given) == len(problem.scenarios), "it has not the evidence for each scenario")
    require(len(given) <= MAX_SCENARIOS, f"it has evidence for more than {MAX_SCENARIOS:,} scenarios")
    places = (_place(problem, entry) for entry in given) if kind == "box" else enumerate(problem.scenarios)
    return tuple(reader.part_with_claim(*place, entry) for place, entry in timed(zip(places, given, strict=True)))


def _place(problem: Problem, data: Any) -> tuple[int, Scenario]:
    """Any values that are seen to lie in the box will do."""
    case = field(data, "case", int)
    require(0 <= case < len(problem.scenarios), "it has evidence for a scenario that the problem lacks")
    values = {name: value_of(x, {}) for name, x in field(data, "at", dict).items()}
    return case, problem.at(problem.scenarios[case], values)


def _size(problem: Problem, design: Any) -> fmpq | None:
    """Only a budget leaves the number of runs open."""
    if problem.limits.budget is None or "total_runs" not in design:
        return None
    size = number(field(design, "total_runs", str))
    require(size > 0, "its design's total_runs is not positive")
    return size


def _floors(data: Any) -> Floors:
    given = field(data, "floors", dict) if "floors" in data else {}
    known = {key: given[key] for key in Floors._fields if key in given}
    return Floors(
        **{key: Floor(number(field(x, "at_least", str)), field(x, "tiles", list)) for key, x in known.items()}
    )


class Reader:
    """Puts coordinates in the order of the space's factors."""

    def __init__(self, space: Space, factors: Sequence[Any]) -> None:
        require(set(names(factors, "a factor")) == set(space.factors), "the design has not the space's factors")
        self.space = space
        self.coordinates = [factors.index(name) for name in space.factors]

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

    def part(self, scenario: Scenario, data: Any) -> Part:
        require(isinstance(data, dict), "the evidence for a scenario is no object")
        rows = rows_for(scenario, data.get("parameters"))
        variances = tuple(self.best(entry, rows) for entry in _optional_list(data, "variances"))
        return Part(scenario, read_matrix(data, "Z", rows), _hint(data, rows), variances, _cuts(data))

    def part_with_claim(self, case: int, scenario: Scenario, data: Any) -> Part:
        part = self.part(scenario, data)
        best = self.best(data["best"], rows_for(scenario, data.get("parameters"))) if "best" in data else None
        return replace(part, best=best, claim=read_claim(data) if "claim" in data else None, case=case)

    def best(self, data: Any, rows: Sequence[int]) -> Best:
        design = self.measure(field(data, "design", dict))
        return Best(design, read_matrix(data, "Z", rows), read_prices(data), _hint(data, rows))


def rows_for(scenario: Scenario, parameters: Any) -> list[int]:
    """For each of its parameters, the row of a matrix whose rows belong to these."""
    own = list(scenario.model.parameters)
    reordered = isinstance(parameters, list) and all(name in parameters for name in own)
    return [parameters.index(name) if reordered else j for j, name in enumerate(own)]


def read_matrix(data: Any, key: str, order: Sequence[int]) -> fmpq_mat:
    rows = _rows(data, key)
    require(len(rows) == len(order) > max(order), f"{key} has not one row for each parameter")
    return fmpq_mat([rows[index] for index in order])


def read_prices(data: Any) -> Prices:
    """U is the price of a run."""
    runs = number(field(data, "U", str))
    others = field(data, "prices", dict) if "prices" in data else {}
    budget = number(field(others, "budget", str)) if "budget" in others else fmpq(0)
    return Prices(runs, budget, tuple(map(number, _optional_list(others, "shares"))))


def read_claim(data: Any) -> Claim:
    claim = field(data, "claim", dict)
    return Claim(number(field(claim, "efficiency_lower", str)), number(field(claim, "efficiency_upper", str)))


def _hint(data: Any, rows: Sequence[int]) -> fmpq_mat | None:
    return read_matrix(data, "H", rows) if "H" in data else None


def _cuts(data: Any) -> tuple[Exact, ...]:
    return tuple(value_of(cut, {}) for cut in _optional_list(data, "cuts"))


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
