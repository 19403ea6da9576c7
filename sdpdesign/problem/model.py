"""A problem's model: its regressors, and the parameter that each belongs to."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.formulas import grammar
from sdpdesign.checker.formulas.vocabulary import Vocabulary
from sdpdesign.checker.outcomes import Malformed
from sdpdesign.checker.problems import models
from sdpdesign.checker.problems import problem as stated
from sdpdesign.checker.problems.constants import Constants
from sdpdesign.errors import InadmissibleError, InputError, shown, suggestion, unknown
from sdpdesign.problem import formulas, plain_names
from sdpdesign.problem.definitions import check_definitions, check_distinct, check_levels, table_of, vocabulary_of
from sdpdesign.problem.family import Family, check_count, family_keys
from sdpdesign.problem.regressors import CallableRegressors, FormulaRegressors, Regressors, call
from sdpdesign.problem.responses import means_of, written_covariance
from sdpdesign.problem.space import Space
from sdpdesign.problem.wilkinson import syntax
from sdpdesign.problem.wilkinson.expansion import BETA, Expansion, expand

SOURCES = {**models.SOURCES, "formula": ("contrasts", "parameters")}  # the checker gets a formula's columns instead
KEYS = (*stated.KEYS, "formula", "contrasts", "sigma")
DISTRIBUTIONS = {"normal": "", "binomial": "lie strictly between 0 and 1", "poisson": "be positive"}


@dataclass(frozen=True)
class Model:
    regressors: Regressors  # f, with M = Σ w f fᵀ
    predictors: Regressors  # the gradient of the mean: f without the family's and the user's weight
    parameters: dict[str, Exact | None]  # in the order of f; a linear model's have no value
    terms: tuple[str, ...]  # the formulas of the linear terms
    keys: dict[str, Any]  # the model as the checker reads it, without a matrix; empty for a Python function
    vocabulary: Vocabulary  # without the parameters
    family: Family | None = None
    mean: FormulaRegressors | None = None  # one for each response, if it is given as a formula
    expansion: Expansion | None = None  # of the key `formula`

    @property
    def names(self) -> tuple[str, ...]:
        """How a message names each parameter."""
        return tuple(self.parameters) if self.expansion is None else self.expansion.names

    @property
    def responses(self) -> int:
        """The regressors hold a whole f for each, one after the other."""
        return len(self.regressors) // len(self.parameters)

    @property
    def factors(self) -> tuple[str, ...]:
        return self.vocabulary.factors

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """How a message names each regressor."""
        if self.expansion is not None:
            return self.expansion.names
        if self.family is not None:
            return self.family.labels(self.factors[0])
        if isinstance(self.regressors, CallableRegressors):
            return tuple(f"f{j + 1}" for j in range(len(self.regressors)))
        if self.responses > 1:
            return tuple(f"{name} in response {k + 1}" for k in range(self.responses) for name in self.parameters)
        return self.terms or tuple(self.parameters)

    @property
    def domain(self) -> str:
        """What must hold for f to be defined, beyond its formulas."""
        rule = DISTRIBUTIONS[self.keys.get("family", "normal")]
        return f"The mean must {rule} there. " * bool(rule) + "The weight must not be negative. " * (
            "weight" in self.keys
        )


def source_of(settings: Mapping[str, Any]) -> str:
    given = [key for key in SOURCES if key in settings]
    if len(given) != 1:
        found = f"It has {' and '.join(given)}." if given else "It has none."
        raise InputError(f"a problem needs exactly one of {', '.join(SOURCES)}. {found}")
    for key in settings:
        owners = [source for source, keys in SOURCES.items() if key in keys]
        if owners and given[0] not in owners:
            raise InputError(
                f"{key} goes with {' or '.join(owners)}, not with {given[0]}. "
                f"Remove it, or give the model as {owners[0]}."
            )
    return given[0]


def free_names(settings: Mapping[str, Any], constants: Constants) -> list[str]:
    """The names in the problem's formulas, and in the definitions that they use, that must be factors."""
    definitions = table_of(settings.get("define", {}), "define")
    parameters = () if "formula" in settings else table_of(settings.get("parameters", {}), "parameters")
    known = {*constants, *parameters, *definitions, "pi", *("b" if "phi" in settings else "")}
    keys = ("phi", "mean", "regressors", "h", "weight", "constraints")
    texts = [text for key in keys if key in settings for text in formulas.listed(settings[key], key)]
    pending = syntax.names_in(syntax.sides(settings["formula"])[1]) if "formula" in settings else []
    pending += _names_in(texts)
    pending += [str(name).strip("` ") for name in formulas.listed(settings.get("mixture", ()), "mixture")]
    names: dict[str, None] = {}
    for name in pending:  # the list grows by the names in each definition that is used
        if name in definitions and name not in names:
            pending += _names_in([definitions[name]])
        names[name] = None
    coefficients = {name for name in names if "formula" in settings and BETA.fullmatch(name)}
    return [name for name in names if name not in known and name not in coefficients]


def _names_in(texts: Sequence[Any]) -> list[str]:
    return [name for text in texts if isinstance(text, str) for name in plain_names.names_in(formulas.tidy(text, ""))]


def read_values(given: Any, what: str, constants: Constants) -> dict[str, Exact]:
    """A table of named numbers. A constant may use those before it."""
    values: dict[str, Exact] = {}
    for name, value in table_of(given, f"{what}s").items():
        formulas.check_name(name, what)
        try:
            values[name] = formulas.exact(value, values if what == "constant" else constants, name)
        except InputError as error:
            hint = f"\nIn TOML, a key below [{what}s] belongs to that table: move {name} above it." * (name in KEYS)
            raise type(error)(f"the {what} {name} has no value: {error}{hint}") from None
    return values


def tidy_table(given: Mapping[str, Any]) -> dict[str, str]:
    return {name: formulas.tidy(value, name) for name, value in given.items()}


def read_model(settings: Mapping[str, Any], space: Space, constants: Constants) -> Model:
    """Finds the faults that need explaining. What the keys mean is left to the checker."""
    source = source_of(settings)
    settings = plain_names.with_plain_names(settings, space)
    distribution = _distribution(settings, source)
    vocabulary = vocabulary_of(settings, space, constants)
    if callable(settings[source]):
        if source != "regressors" or "weight" in settings:
            raise InputError("a Python function can stand only for the regressors, with any weight already in it.")
        return _from_callable(settings[source], space, vocabulary)
    if source != "formula":
        _check_mixture(
            settings, formulas.listed(settings.get("regressors", ()), "regressors"), "Drop it from regressors"
        )
        return _from_formulas(settings, source, distribution, space, vocabulary, constants)
    if "parameters" in settings and "family" not in settings:
        raise InputError(
            'a linear model needs no guesses. Remove parameters, or add family = "binomial" or "poisson".\n'
            'A nonlinear model, as for nls(), goes under mean, as in mean = "Vmax*x/(Km + x)".'
        )
    expansion = expand(settings, space, vocabulary)
    _check_mixture(settings, expansion.regressors, 'Drop it with 0 +, as in formula = "~ 0 + x1 + x2 + x3"')
    expanded = {**settings, **expansion.keys(distribution, settings.get("parameters"))}
    if columns := expansion.definitions(distribution):
        check_distinct(dict(vocabulary.definitions), columns)
        vocabulary = vocabulary_of({"define": dict(vocabulary.definitions) | columns}, space, constants)
    source = "regressors" if distribution == "normal" else "mean"
    return replace(_from_formulas(expanded, source, distribution, space, vocabulary, constants), expansion=expansion)


def _distribution(settings: Mapping[str, Any], source: str) -> str:
    distribution = str(settings.get("family", "normal")).lower()
    if distribution not in DISTRIBUTIONS:
        ways = [way for sign, way in _OTHER_FAMILIES.items() if re.search(sign, distribution)]
        raise InputError("\n".join([str(unknown("family", settings["family"], DISTRIBUTIONS)), *ways[:1]]))
    if distribution != "normal" and source not in ("mean", "formula"):
        raise InputError(
            f"family = {shown(distribution)} needs a mean formula, or the key formula. "
            "For other models, give a weight formula."
        )
    return distribution


_OTHER_FAMILIES = {
    "gamma|inverse|neg|quasi": "For another family, give a mean, and weight = 1/variance: for gamma, 1/mean^2.",
    "link|probit|log": 'For another link, keep the family and write the mean, as in mean = "normcdf(a + b*x)".',
    "gauss": "R's gaussian is normal.",
}


def _check_mixture(settings: Mapping[str, Any], regressors: Sequence[Any], way_out: str) -> None:
    """An intercept is fine if a component is left out instead."""
    components = formulas.tidy_list(settings.get("mixture", ()), "mixture")
    texts = {formulas.tidy(text, "a regressor").replace(" ", "") for text in regressors}
    for x in components:
        if {x, f"{x}^2"} <= texts and all({f"{x}*{y}", f"{y}*{x}"} & texts for y in components if y != x):
            total = " + ".join(components)
            raise InputError(
                f"{x}^2 cannot be told from {x} and its products with the other components, since {total} = 1.\n"
                f"""Use Scheffé's quadratic model, with no squares and no intercept: formula = "~ 0 + ({total})^2"."""
            )
    if components and {"1", *components} <= texts:
        raise InputError(
            f"the model has the intercept 1, which cannot be told from {' + '.join(components)}: a mixture's "
            f"components sum to 1.\n{way_out}, or leave one component out of the model."
        )


def _from_formulas(
    settings: Mapping[str, Any],
    source: str,
    distribution: str,
    space: Space,
    vocabulary: Vocabulary,
    constants: Constants,
) -> Model:
    keys = _KEYS_OF[source](settings, space, vocabulary, constants)
    with_parameters = replace(vocabulary, parameters=tuple(keys.get("parameters", ())))
    if distribution != "normal":
        keys["family"] = distribution
    if "weight" in settings:
        keys["weight"] = formulas.tidy(settings["weight"], "weight")
        formulas.compiled((keys["weight"],), with_parameters)
    try:
        read = models.read_model({source: None} | keys, vocabulary, constants)
    except Malformed as error:
        if "no finite value" in str(error):
            causes = "it divides by zero, is outside a function's domain, or is a derivative at a kink"
            raise InadmissibleError(f"{error}: {causes}.") from None
        raise InputError(f"{error}. Simplify the model.") from None
    check_definitions(keys, vocabulary, read.parameters)
    check_levels(space, read.regressors.program)
    regressors, predictors = (FormulaRegressors(x.program, x.symbols) for x in (read.regressors, read.predictors))
    family = Family.of(keys, read) if source in ("model", "phi") else None
    mean = None
    if source == "mean":
        program = formulas.compiled(tuple(formulas.listed(keys["mean"], "mean")), with_parameters)
        mean = FormulaRegressors(program, (*constants.values(), *read.parameters.values()))
    return Model(regressors, predictors, read.parameters, read.terms, keys, vocabulary, family, mean)


def _mean_keys(
    settings: Mapping[str, Any], space: Space, vocabulary: Vocabulary, constants: Constants
) -> dict[str, Any]:
    guesses = read_values(settings.get("parameters", {}), "parameter", constants)
    check_distinct(space.names, constants, dict(vocabulary.definitions), guesses)
    if not guesses:
        raise InputError("mean needs parameters: a best guess for each, such as parameters = { a = 1, b = 2 }.")
    check_count(len(guesses))
    means = means_of(settings)
    if any("~" in grammar.TOKEN.findall(mean) for mean in means):
        raise InputError("mean is the right-hand side alone. Remove the response and the ~.")
    program = formulas.compiled(tuple(means), replace(vocabulary, parameters=tuple(guesses)))
    for position, name in enumerate(guesses, len(vocabulary.names)):
        if not program.uses(position):
            fault = "no mean uses" if means[1:] else "the mean does not use"
            used = [other for at, other in enumerate(guesses, len(vocabulary.names)) if program.uses(at)]
            raise InputError(
                f"{fault} the parameter {name}.{suggestion(name, used)} Remove it, or list it under constants."
            )
    keys = {"mean": means if means[1:] else means[0], "parameters": tidy_table(settings["parameters"])}
    if "covariance" in settings:
        return keys | {"covariance": written_covariance(settings["covariance"], len(means), constants)}
    return keys


def _regressor_keys(
    settings: Mapping[str, Any], space: Space, vocabulary: Vocabulary, constants: Constants
) -> dict[str, Any]:
    texts = [formulas.tidy(text, "a regressor") for text in formulas.listed(settings["regressors"], "regressors")]
    check_count(len(texts))
    formulas.compiled(tuple(texts), vocabulary)
    return {"regressors": texts}


_KEYS_OF: dict[str, Callable[[Mapping[str, Any], Space, Vocabulary, Constants], dict[str, Any]]] = {
    "model": family_keys,
    "phi": family_keys,
    "mean": _mean_keys,
    "regressors": _regressor_keys,
    "matrix": lambda settings, space, vocabulary, constants: {},
}


def _from_callable(function: Callable[..., Any], space: Space, vocabulary: Vocabulary) -> Model:
    if space.rows is not None:
        probe = list(space.rows[0])
    else:
        probe = [axis.inner_points(1, np.random.default_rng(0))[0] for axis in space.axes]
    size = len(call(function, space.with_labels(probe)))
    if size == 0:
        raise InputError(f"the regressors' function gives no numbers at {space.show(probe)}, which is in the space.")
    check_count(size)
    regressors = CallableRegressors(function, size, space.with_labels)
    return Model(regressors, regressors, {f"beta{j + 1}": None for j in range(size)}, (), {}, vocabulary)
