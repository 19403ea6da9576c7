"""From a problem's keys to its model: the regressors, and the parameter that each belongs to."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq

from sdpdesign.errors import InputError, unknown
from sdpdesign.problem import calculus, formulas
from sdpdesign.problem.family import Family, check_count, read_family
from sdpdesign.problem.regressors import CallableRegressors, FormulaRegressors, Regressors, call
from sdpdesign.problem.space import Interval, Space

KEYS = (
    *("model", "phi", "s", "h", "b", "a", "mean", "parameters", "regressors", "matrix", "constants"),
    *("space", "candidates", "family", "weight", "criterion", "c", "subset", "standardized", "region"),
)
DISTRIBUTIONS = {"normal": "", "binomial": "lie strictly between 0 and 1", "poisson": "be positive"}
SOURCES = {  # each way to give a model, and the keys that go with it
    "model": ("b", "a", "s", "h"),
    "phi": ("b", "a", "s", "h"),
    "mean": ("parameters",),
    "regressors": (),
    "matrix": (),
}


@dataclass(frozen=True)
class Model:
    regressors: Regressors  # f, with M = Σ w f fᵀ
    predictors: Regressors  # the gradient of the mean: f without the family's and the user's weight
    parameters: dict[str, fmpq | None]  # in the order of f; a linear model's have no value
    labels: tuple[str, ...]  # how a message names each regressor
    family: Family | None
    domain: str  # what must hold for f to be defined, beyond its formulas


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


def free_names(settings: Mapping[str, Any], constants: Mapping[str, fmpq]) -> list[str]:
    """The names in the model's formulas that must be factors."""
    texts = [
        text
        for key in ("phi", "mean", "regressors", "h", "weight")
        if key in settings
        for text in formulas.listed(settings[key], key)
    ]
    known = {
        *constants,
        *_table(settings.get("parameters", {}), "parameters"),
        "pi",
        *("b" if "phi" in settings else ""),
    }
    names = [name for text in texts if isinstance(text, str) for name in formulas.names_in(formulas.tidy(text, ""))]
    return [name for name in dict.fromkeys(names) if name not in known]


def read_values(given: Any, what: str, constants: Mapping[str, fmpq]) -> dict[str, fmpq]:
    """A table of named numbers. A constant may use those before it."""
    values: dict[str, fmpq] = {}
    for name, value in _table(given, f"{what}s").items():
        formulas.check_name(name, what)
        try:
            values[name] = formulas.exact(value, values if what == "constant" else constants, name)
        except InputError as error:
            hint = f"\nIn TOML, a key below [{what}s] belongs to that table: move {name} above it." * (name in KEYS)
            raise type(error)(f"the {what} {name} has no value: {error}{hint}") from None
    return values


def read_model(settings: Mapping[str, Any], space: Space, constants: dict[str, fmpq]) -> Model:
    source, distribution = source_of(settings), str(settings.get("family", "normal")).lower()
    if distribution not in DISTRIBUTIONS:
        raise unknown("family", settings["family"], DISTRIBUTIONS)
    if distribution != "normal" and source != "mean":
        raise InputError(f"family = {distribution!r} needs a mean formula. For other models, give a weight formula.")
    if callable(settings[source]):
        if source != "regressors" or "weight" in settings:
            raise InputError("a Python function can stand only for the regressors, with any weight already in it.")
        return _from_callable(settings[source], space)
    family, visible = None, dict(constants)
    parameters: dict[str, fmpq | None]
    if source == "mean":
        guesses = read_values(settings.get("parameters", {}), "parameter", constants)
        parameters, visible = {**guesses}, constants | guesses
        _check_distinct(space.names, constants, guesses)
        plain, weighted = _gradients(settings["mean"], (*space.names, *visible), tuple(guesses), distribution)
    else:
        _check_distinct(space.names, constants)
        if source in ("model", "phi"):
            family = read_family(settings, space, constants)
            plain, parameters = family.templates(), family.parameters()
        else:
            texts = space.names if source == "matrix" else formulas.listed(settings[source], source)
            plain = [formulas.tidy(text, "a regressor") for text in texts]
            parameters = dict.fromkeys(space.names if source == "matrix" else _betas(len(plain)))
        weighted = plain
    check_count(len(plain))
    symbols = visible | (family.symbols() if family else {})
    domain = f"The mean must {DISTRIBUTIONS[distribution]} there. " if DISTRIBUTIONS[distribution] else ""
    formulas.compiled(tuple(plain), (*space.names, *symbols))
    if "weight" in settings:
        weight = formulas.tidy(settings["weight"], "weight")
        formulas.compiled((weight,), (*space.names, *visible))
        weighted, domain = (
            [f"({text})*sqrt({weight})" for text in weighted],
            domain + "The weight must not be negative. ",
        )
    labels = list(parameters) if source == "mean" else plain
    if family:
        labels = [re.sub(r"\b_([ab][0-9]+)", r"\1", text) for text in plain]
    regressors, predictors = (FormulaRegressors(tuple(texts), space.names, symbols) for texts in (weighted, plain))
    return Model(regressors, predictors, parameters, tuple(labels), family, domain)


def _gradients(
    mean: Any, names: tuple[str, ...], parameters: tuple[str, ...], distribution: str
) -> tuple[list[str], list[str]]:
    if not parameters:
        raise InputError("mean needs parameters: a best guess for each, such as parameters = { a = 1, b = 2 }.")
    check_count(len(parameters))
    text = formulas.tidy(mean, "mean")
    plain = calculus.gradient(text, names, parameters, "normal")
    for name in parameters:
        if name not in formulas.names_in(text):
            raise InputError(f"the mean does not use the parameter {name}. Remove it, or list it under constants.")
    return list(plain), list(calculus.gradient(text, names, parameters, distribution))


def _from_callable(function: Callable[..., Any], space: Space) -> Model:
    if space.rows is not None:
        probe = list(space.rows[0])
    else:
        probe = [_inner_point(axis) if isinstance(axis, Interval) else axis.values[0] for axis in space.axes]
    size = len(call(function, probe))
    if size == 0:
        raise InputError(f"the regressors' function gives no numbers at {space.show(probe)}, which is in the space.")
    check_count(size)
    regressors = CallableRegressors(function, size)
    return Model(regressors, regressors, dict.fromkeys(_betas(size)), tuple(f"f{j + 1}" for j in range(size)), None, "")


def _inner_point(axis: Interval) -> float:
    lo, hi = axis.ends
    return lo + 0.382 * (hi - lo) if np.isfinite(hi - lo) else float(np.clip(0.382, lo + 1, hi - 1))


def _betas(m: int) -> list[str]:
    return [f"beta{j + 1}" for j in range(m)]


def _table(given: Any, what: str) -> Mapping[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"{what} must be a table of names and numbers, such as {what} = {{ a = 1, b = 2 }}.")
    return given


def _check_distinct(*groups: Sequence[str] | Mapping[str, Any]) -> None:
    names = [name for group in groups for name in group]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{name} names two things among the factors, constants and parameters. Rename one.")
