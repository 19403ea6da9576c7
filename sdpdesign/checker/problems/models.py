"""From a problem's keys to its regressors f, with M = Σ w f fᵀ.

| key | the predictors g: the gradient of the mean |
| --- | --- |
| `regressors` | those formulas |
| `matrix` | the table's columns |
| `model`, `phi` | h₁, …, h_s, and for each i the two terms φ(t, bᵢ) and aᵢ·∂φ/∂b(t, bᵢ) |
| `mean` | ∂mean/∂θ for each of the `parameters` |

f is g·√weight/√variance. The variance is 1, or for a `family` μ(1 − μ) or μ, where μ is the mean.

With a list of means, g and f hold a whole vector for each, one after the other, and M = Σ w Σₖ fₖ fₖᵀ. The fₖ are then
combinations of the gₖ, by the root of the inverse of `covariance`.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial, reduce
from typing import Any, NamedTuple

from flint import fmpq

from sdpdesign.checker import fields
from sdpdesign.checker.enclosures.balls import is_whole
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.formulas.derivatives import derivative
from sdpdesign.checker.formulas.factoring import factorised, over_root
from sdpdesign.checker.formulas.grammar import parse
from sdpdesign.checker.formulas.steps import Graph, Program, with_constants_apart
from sdpdesign.checker.formulas.vocabulary import Vocabulary
from sdpdesign.checker.problems.constants import Constants, exactly, table_of, value_of, values_of
from sdpdesign.checker.problems.covariance import MAX_RESPONSES, inverse_root, read_covariance

MAX_PARAMETERS = 300

SOURCES = {  # each way to give a model, and the keys that go with it
    "model": ("b", "a", "s", "h"),
    "phi": ("b", "a", "s", "h"),
    "mean": ("parameters", "covariance"),
    "regressors": (),
    "matrix": (),
}
NAMED = {
    "rational": "1/(t - b)",
    "exponential": "exp(b*t)",
    "logarithmic": "log(t - b)",
    "logistic": "1/(1 + exp(b - t))",
}
FAMILIES = ("normal", "binomial", "poisson")

Keys = Mapping[str, Any]


@dataclass(frozen=True)
class Model:
    regressors: Functions
    predictors: Functions
    parameters: dict[str, Exact | None]  # in the order of f. The coefficient of a linear term has no value.
    terms: tuple[str, ...]  # the formulas of the linear terms, which come first

    @property
    def responses(self) -> int:
        return len(self.regressors) // len(self.parameters)


class _Formulas(NamedTuple):
    """All of a model but its numbers, so that one pair of programs serves many values."""

    vocabulary: Vocabulary
    parameters: tuple[str, ...] = ()  # those with values. They are the inputs after the factors and the constants.
    terms: tuple[str, ...] = ()
    means: tuple[str, ...] = ()
    correlated: bool = False  # whether the lower triangle of the covariance's inverse root makes the last inputs
    family: str = "normal"
    phi: str | None = None
    phi_is_named: bool = False
    weight: str | None = None


def read_model(keys: Keys, vocabulary: Vocabulary, constants: Constants) -> Model:
    source, factors = _source(keys), vocabulary.factors
    formulas = _Formulas(vocabulary, weight=fields.formula(keys["weight"]) if "weight" in keys else None)
    values: dict[str, Exact] = {}
    if source == "mean":
        formulas, values = _with_mean(formulas, keys, constants)
    elif source in ("model", "phi"):
        fields.require(len(factors) == 1, "the family (1.1) has one factor")
        formulas, values = _with_phi(formulas, keys, constants)
    else:
        formulas = formulas._replace(terms=factors if source == "matrix" else _texts(keys, source))
    count = len(formulas.terms) + len(values)
    fields.require(0 < count <= MAX_PARAMETERS, f"the model has not 1 to {MAX_PARAMETERS} parameters")
    prefix = "beta" if source == "regressors" else "h"
    linear = factors if source == "matrix" else [f"{prefix}{j + 1}" for j in range(len(formulas.terms))]
    numbers = [*constants.values(), *values.values()]
    if formulas.correlated:
        root = inverse_root(read_covariance(keys["covariance"], len(formulas.means), constants))
        numbers += [entry for row in root for entry in row]
    f, g = _programs(formulas)
    regressors = functions_of(f, len(factors), numbers)
    predictors = regressors if g is f else functions_of(g, len(factors), numbers)
    return Model(regressors, predictors, dict.fromkeys(linear) | values, formulas.terms)


def functions_of(program: Program, factors: int, numbers: list[Exact]) -> Functions:
    """The parts with no factor in them are worked out once, and exactly, so that nothing in them cancels in balls."""
    constants, rest = _apart(program, factors)
    return Functions(rest, tuple(exactly(constants, [None] * factors + numbers, "a constant part of the model")))


_apart = lru_cache(maxsize=128)(with_constants_apart)


def _source(keys: Keys) -> str:
    given = [key for key in SOURCES if key in keys]
    fields.require(len(given) == 1, f"the problem needs exactly one of {', '.join(SOURCES)}")
    for key in {key for owned in SOURCES.values() for key in owned} & keys.keys():
        fields.require(key in SOURCES[given[0]], f"{key} does not go with {given[0]}")
    fields.require(given == ["mean"] or keys.get("family", "normal") == "normal", "a family needs a mean")
    return given[0]


def _texts(keys: Keys, key: str) -> tuple[str, ...]:
    return () if keys[key] == [] else tuple(map(fields.formula, fields.entries(keys[key], key)))


def _with_mean(formulas: _Formulas, keys: Keys, constants: Constants) -> tuple[_Formulas, dict[str, Exact]]:
    values = {name: value_of(given, constants) for name, given in table_of(keys, "parameters").items()}
    fields.names((*formulas.vocabulary.names, *values), "a parameter")
    family = keys.get("family", "normal")
    fields.require(family in FAMILIES, f"its family is none of {', '.join(FAMILIES)}")
    means = _texts(keys, "mean") if isinstance(keys["mean"], list) else (fields.formula(keys["mean"]),)
    fields.require(0 < len(means) <= MAX_RESPONSES, f"it has not 1 to {MAX_RESPONSES} means")
    correlated = "covariance" in keys
    fields.require(family == "normal" or not (means[1:] or correlated), "several responses need normal errors")
    return formulas._replace(means=means, correlated=correlated, parameters=tuple(values), family=family), values


def _with_phi(formulas: _Formulas, keys: Keys, constants: Constants) -> tuple[_Formulas, dict[str, Exact]]:
    b = [] if keys.get("b") == [] else values_of(keys.get("b"), constants, "b")
    a = values_of(keys["a"], constants, "a") if "a" in keys else [fmpq(1)] * len(b)
    fields.require(len(a) == len(b), "a and b differ in length")
    values: dict[str, Exact] = {}
    for i in range(len(b)):
        values |= {f"a{i + 1}": a[i], f"b{i + 1}": b[i]}
    if "model" in keys:
        fields.require(fields.formula(keys["model"]) in NAMED, f"its model is none of {', '.join(NAMED)}")
    else:
        fields.require(formulas.vocabulary.factors[0] != "b", "phi needs a factor with another name than b")
    phi = NAMED[keys["model"]] if "model" in keys else fields.formula(keys["phi"])
    terms = _linear_part(keys, formulas.vocabulary.factors[0], constants)
    return formulas._replace(phi=phi, phi_is_named="model" in keys, terms=terms, parameters=tuple(values)), values


def _linear_part(keys: Keys, t: str, constants: Constants) -> tuple[str, ...]:
    """The formulas h, or else 1, t, …, t^(s−1)."""
    s = value_of(keys.get("s", 0), constants)
    fields.require(is_whole(s) and 0 <= s <= MAX_PARAMETERS, f"s is no whole number from 0 to {MAX_PARAMETERS}")
    if "h" not in keys:
        return ("1", t, *(f"{t}^{i}" for i in range(2, int(s.p))))[: int(s.p)]
    fields.require(s in (0, len(_texts(keys, "h"))), "s is not the length of h")
    return _texts(keys, "h")


@lru_cache(maxsize=64)
def _programs(formulas: _Formulas) -> tuple[Program, Program]:
    """f and g."""
    vocabulary = formulas.vocabulary
    parameters = range(len(vocabulary.names), len(vocabulary.names) + len(formulas.parameters))
    graph = Graph(parameters.stop + formulas.correlated * math.comb(len(formulas.means) + 1, 2))
    scope = (replace(vocabulary, parameters=formulas.parameters) if formulas.means else vocabulary).scope(graph)
    g = scope.parse_all(formulas.terms)
    if formulas.phi is not None:
        for a, b in zip(parameters[::2], parameters[1::2], strict=True):
            phi = _phi(formulas, formulas.phi, graph, b)
            g += [phi, graph.step("*", a, derivative(graph, phi, b))]
    f = g
    if means := scope.parse_all(formulas.means):
        g = [derivative(graph, mean, parameter) for mean in means for parameter in parameters]
        f = g if formulas.family == "normal" else _over_deviation(graph, g, means[0], formulas.family)
    if formulas.correlated:
        f = _decorrelated(graph, g, len(parameters), iter(range(parameters.stop, graph.arity)))
    if formulas.weight is not None:
        root = parse("sqrt(weight)", graph, {"weight": scope.parse(formulas.weight)})
        f = [graph.step("*", entry, root) for entry in f]
    predictors = graph.program(g)
    return predictors if f is g else graph.program(f), predictors


def _phi(formulas: _Formulas, text: str, graph: Graph, b: int) -> int:
    """A named φ calls the factor t, whatever its name."""
    vocabulary = formulas.vocabulary
    if formulas.phi_is_named:
        return parse(text, graph, {"t": vocabulary.scope(graph).parse(vocabulary.factors[0]), "b": b})
    return vocabulary.scope(graph, {"b": b}).parse(text)


def _decorrelated(graph: Graph, gradients: list[int], m: int, root: Iterator[int]) -> list[int]:
    """fₖ = Σ Wₖₗ·gₗ over l ≤ k. `root` gives those entries of W, row by row."""
    zero, f = graph.number(0), []
    for k in range(len(gradients) // m):
        row = list(itertools.islice(root, k + 1))
        for j in range(m):
            terms = [graph.step("*", w, g) for w, g in zip(row, gradients[j::m], strict=False) if g != zero]
            f.append(reduce(partial(graph.step, "+"), terms) if terms else zero)
    return f


def _over_deviation(graph: Graph, gradient: list[int], mean: int, family: str) -> list[int]:
    variance = factorised(graph, mean)
    if family == "binomial":
        variance.update(factorised(graph, parse("1 - mean", graph, {"mean": mean})))  # the powers add up
    return [over_root(graph, factorised(graph, slope), variance) for slope in gradient]
