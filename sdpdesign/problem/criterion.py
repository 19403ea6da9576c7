"""The criterion: one of three kinds, applied to one coefficient matrix K. docs/mathematics.md has the table."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sdpdesign.checker.enclosures.exact import sign
from sdpdesign.checker.outcomes import Malformed
from sdpdesign.checker.problems.constants import Constants
from sdpdesign.checker.problems.criteria import KINDS, OPTIONS, Column, read_columns, vocabulary_of_c
from sdpdesign.checker.problems.spaces import told_apart
from sdpdesign.errors import InadmissibleError, InputError, shown, unknown
from sdpdesign.problem import formulas
from sdpdesign.problem.model import Model
from sdpdesign.problem.regressors import FormulaRegressors
from sdpdesign.problem.space import Levels, Space


@dataclass(frozen=True)
class Criterion:
    """The `columns` of K are final unless `standardized` is to scale them, or a `region` is to replace them."""

    name: str
    columns: tuple[Column, ...]
    keys: dict[str, Any]  # as the checker reads them
    standardized: bool = False
    region: Space | None = None

    @property
    def kind(self) -> str:
        return KINDS[self.name]

    @property
    def largest_variance(self) -> bool:
        return self.name == "G"

    @property
    def c(self) -> Column | None:
        """The vector of c-optimality, or None for any other criterion."""
        return self.columns[0] if self.name == "c" else None

    @cached_property
    def coefficient(self) -> int | None:
        """j, counted from 1, if the criterion is c-optimality for a multiple of the unit vector eⱼ."""
        used = [j for j, entry in enumerate(self.columns[0], 1) if sign(entry) != 0]
        return used[0] if self.name == "c" and len(used) == 1 else None


def read_criterion(settings: Mapping[str, Any], model: Model, space: Space, constants: Constants) -> Criterion:
    """Finds the faults that need explaining. What the keys mean is left to the checker."""
    given = settings.get("criterion", "c" if "c" in settings else "E")
    name = {key.lower(): key for key in KINDS}.get(str(given).lower())
    if name is None:
        raise unknown("criterion", given, KINDS)
    standardized = settings.get("standardized", False)
    if not isinstance(standardized, bool):
        raise InputError(f"standardized must be true or false, not {shown(standardized)}.")
    for key, criteria in OPTIONS.items():
        if settings.get(key, False) is not False and name not in criteria:
            raise InputError(f"{key} goes with criterion {' or '.join(criteria)}, not with {name}. Change one of them.")
    _check_responses(name, model)
    keys: dict[str, Any] = {"criterion": name}
    if name == "c":
        keys["c"] = _c(settings.get("c"), model, constants)
    if "subset" in settings and name in OPTIONS["subset"]:
        keys["subset"] = _subset(settings["subset"], model)
    if standardized:
        keys["standardized"] = True
    region = None
    if name == "I":
        region = _region(settings.get("region"), space, constants)
        _check_compared(region, model)
        keys |= {} if region is space else {"region": region.written()}
    return Criterion(name, _columns(keys, model, constants), keys, standardized, region)


def _check_responses(name: str, model: Model) -> None:
    if name == "G" and model.responses > 1:
        raise InputError(
            "criterion G is for one response: with several, a prediction has a matrix of variances, not one.\n"
            "Use criterion D, or I for the mean of their sum."
        )


def _columns(keys: Mapping[str, Any], model: Model, constants: Constants) -> tuple[Column, ...]:
    try:
        columns = read_columns(keys, model.parameters, model.terms, model.vocabulary, constants)
    except Malformed as error:
        kind = InadmissibleError if "no finite value" in str(error) else InputError
        raise kind(f"{error}. Give c as a vector.") from None
    if not any(map(sign, columns[0])):
        raise InadmissibleError("c is zero, so there is nothing to estimate. Give a c with a nonzero entry.")
    return columns


def _c(given: Any, model: Model, constants: Constants) -> str | list[str]:
    names = model.names
    if given is None:
        raise InputError("criterion c needs c: a vector with an entry for each parameter, or a formula of them.")
    if isinstance(given, str):
        text = formulas.tidy(given, "c")
        text = text if model.expansion is None else model.expansion.in_betas(text)
        formulas.compiled((text,), vocabulary_of_c(model.vocabulary, model.parameters))
        return text
    length = len(formulas.exact_list(given, constants, "c"))
    if length != len(names):
        raise InputError(f"c has length {length}, but the model has {len(names)} parameters: {', '.join(names)}.")
    return formulas.tidy_list(given, "c")


def _subset(given: Any, model: Model) -> list[str]:
    """From names, regressors' formulas, a formula's terms, or positions from 1."""
    names, chosen = list(model.parameters), []
    for entry in formulas.listed(given, "subset"):
        if isinstance(entry, int | np.integer) and not isinstance(entry, bool):
            if not 1 <= entry <= len(names):
                raise InputError(f"subset has the position {entry}, but the parameters count from 1 to {len(names)}.")
            chosen.append(int(entry) - 1)
        elif found := _named(str(entry), model):
            chosen += found
        else:
            raise unknown("parameter in subset:", entry, model.names)
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError("subset must name at least one parameter, and each only once.")
    own_formulas = model.terms if len(set(model.terms) - set(names)) == len(names) else names
    return [own_formulas[j] for j in chosen]


def _named(entry: str, model: Model) -> list[int]:
    if model.expansion is not None:
        return model.expansion.positions(entry)
    return [names.index(entry) for names in (model.names, model.labels) if entry in names][:1]


def _check_compared(region: Space, model: Model) -> None:
    in_model = model.predictors.program.compared if isinstance(model.predictors, FormulaRegressors) else ()
    in_constraints = () if region.constraints is None else region.constraints.exactly.compared
    for index in region.intervals:
        if index in in_model or index in in_constraints:
            name = region.factors[index]
            raise InputError(f"a formula compares {name} with a level, so the region must list the values of {name}.")


def _region(given: Any, space: Space, constants: Constants) -> Space:
    region = space
    if given is not None:
        region = space.narrowed(given if isinstance(given, Mapping) else {space.factors[0]: given}, constants)
    if any(axis.lo is None or axis.hi is None for axis in region.intervals.values()):
        raise InputError(f"criterion I cannot average over {region}. Give a bounded region.")
    for name, axis in zip(region.factors, region.axes, strict=False):
        if isinstance(axis, Levels) and not told_apart(axis.levels):
            raise InputError(f"two levels of {name} cannot be told apart, and criterion I counts each once. Drop one.")
    return region
