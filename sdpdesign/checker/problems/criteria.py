"""From a problem's keys to what its criterion asks for: the columns of K, or a region to average over."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from flint import fmpq

from sdpdesign.checker import fields
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.formulas.derivatives import derivative
from sdpdesign.checker.formulas.steps import Graph, Program
from sdpdesign.checker.formulas.vocabulary import Vocabulary
from sdpdesign.checker.problems.constants import Constants, exactly, values_of
from sdpdesign.checker.problems.models import Keys, Model
from sdpdesign.checker.problems.spaces import Interval, Space, read_region, told_apart

KINDS = {"E": "E", "A": "A", "c": "A", "I": "A", "D": "D", "G": "D"}
OPTIONS = {"c": "c", "subset": "EAD", "standardized": "EAD", "region": "I"}  # the criteria that take each key

Column = tuple[Exact, ...]
Parameters = Mapping[str, Exact | None]


@dataclass(frozen=True)
class Criterion:
    """K has these columns, each divided by its best standard deviation if `standardized`.

    With a `region`, KKᵀ is instead the mean of g·gᵀ over it, where g are the model's predictors.

    With `largest_variance`, a design is judged by its largest fᵀM⁻¹f on the space. Its optimum is that of kind D.
    """

    kind: str
    columns: tuple[Column, ...]
    standardized: bool = False
    region: Space | None = None
    largest_variance: bool = False


def read_criterion(keys: Keys, model: Model, space: Space, vocabulary: Vocabulary, constants: Constants) -> Criterion:
    name = fields.field(keys, "criterion", str)
    fields.require(name in KINDS, f"its criterion is none of {', '.join(KINDS)}")
    for key in OPTIONS.keys() & keys.keys():
        fields.require(name in OPTIONS[key], f"{key} does not go with criterion {name}")
    fields.require(name != "G" or model.responses == 1, "criterion G is for one response")
    standardized = "standardized" in keys and fields.field(keys, "standardized", bool)
    if name != "I":
        columns = read_columns(keys, model.parameters, model.terms, vocabulary, constants)
        return Criterion(KINDS[name], columns, standardized, largest_variance=name == "G")
    region = read_region(keys["region"], space, constants) if "region" in keys else space
    cuts = () if space.constraints is None else space.constraints.compared
    compared = {*model.predictors.program.compared, *cuts}
    fields.require(not compared & region.intervals.keys(), "its region has an interval for a factor that is compared")
    for axis in region.axes:
        if isinstance(axis, Interval):
            bounded = axis.lo is not None and axis.hi is not None and axis.lo < axis.hi
            fields.require(bounded, "an interval of its region is unbounded or has no length")
        else:
            fields.require(told_apart(axis), "two levels of its region may be equal, and would then count twice")
    return Criterion(KINDS[name], (), region=region)


def read_columns(
    keys: Keys, parameters: Parameters, terms: Sequence[str], vocabulary: Vocabulary, constants: Constants
) -> tuple[Column, ...]:
    """c, or a unit vector for each parameter of interest."""
    m = len(parameters)
    if keys["criterion"] == "c":
        given = keys.get("c")
        is_formula = isinstance(given, str)
        c = _gradient(keys["c"], parameters, vocabulary, constants) if is_formula else values_of(given, constants, "c")
        fields.require(len(c) == m, "c has not one entry for each parameter")
        return (tuple(c),)
    chosen = list(range(m))
    if "subset" in keys:
        chosen = [_position(entry, list(parameters), terms) for entry in fields.entries(keys["subset"], "subset")]
        fields.require(len(set(chosen)) == len(chosen), "subset has a parameter twice")
    return _unit_vectors(m, tuple(chosen))


@lru_cache(maxsize=16)
def _unit_vectors(m: int, chosen: tuple[int, ...]) -> tuple[Column, ...]:
    return tuple(tuple(fmpq(int(i == j)) for i in range(m)) for j in chosen)


def vocabulary_of_c(vocabulary: Vocabulary, parameters: Parameters) -> Vocabulary:
    """No factors, and a parameter hides a constant of the same name."""
    constants = tuple(name for name in vocabulary.constants if name not in parameters)
    return replace(vocabulary, factors=(), listed=(), constants=constants, parameters=tuple(parameters))


def _gradient(text: str, parameters: Parameters, vocabulary: Vocabulary, constants: Constants) -> list[Exact]:
    """At the parameters' values."""
    vocabulary = vocabulary_of_c(vocabulary, parameters)
    gradient = _slopes(text, vocabulary)
    for position, (name, value) in enumerate(parameters.items(), len(vocabulary.constants)):
        linear = value is not None or not gradient.uses(position)
        fields.require(linear, f"c = {text[:80]!r} is not linear in {name}, which has no value")
    values = [*map(constants.get, vocabulary.constants), *parameters.values()]
    return exactly(gradient, values, f"the gradient of c = {text[:80]!r}")


@lru_cache(maxsize=64)
def _slopes(text: str, vocabulary: Vocabulary) -> Program:
    graph = Graph(len(vocabulary.names))
    scope = vocabulary.scope(graph)
    formula = scope.parse(text)
    return graph.program([derivative(graph, formula, scope.nodes[name]) for name in vocabulary.parameters])


def _position(entry: Any, names: Sequence[str], terms: Sequence[str]) -> int:
    """Of a parameter that is given by its position from 1, by its name, or by the formula of its linear term."""
    if type(entry) is int:
        fields.require(1 <= entry <= len(names), "subset has a position that no parameter has")
        return entry - 1
    fields.require(entry in names or entry in terms, "subset has an unknown parameter")
    return names.index(entry) if entry in names else terms.index(entry)
