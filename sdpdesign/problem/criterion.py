"""The criterion: one of three kinds, applied to one coefficient matrix K. docs/mathematics.md has the table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from sdpdesign.checker.certificate import KINDS
from sdpdesign.errors import InadmissibleError, InputError, unknown
from sdpdesign.problem import calculus, formulas
from sdpdesign.problem.model import Model
from sdpdesign.problem.space import Space, product_space

OPTIONS = {"c": "c", "subset": "EAD", "standardized": "EAD", "region": "I"}  # the criteria that take each key


@dataclass(frozen=True)
class Criterion:
    """K is final unless `standardized` is to scale its columns, or the moments on `region` are to replace it."""

    name: str
    K: fmpq_mat
    standardized: bool = False
    region: Space | None = None

    @property
    def kind(self) -> str:
        return KINDS[self.name]

    @property
    def c(self) -> fmpq_mat | None:
        """The vector of c-optimality, or None for any other criterion."""
        return self.K if self.name == "c" else None

    @property
    def coefficient(self) -> int | None:
        """j, counted from 1, if the criterion is c-optimality for a multiple of the unit vector eⱼ."""
        used = [j for j, entry in enumerate(self.K.entries(), 1) if entry != 0]
        return used[0] if self.name == "c" and len(used) == 1 else None


def read_criterion(settings: Mapping[str, Any], model: Model, space: Space, constants: dict[str, fmpq]) -> Criterion:
    given = settings.get("criterion", "c" if "c" in settings else "E")
    name = {key.lower(): key for key in KINDS}.get(str(given).lower())
    if name is None:
        raise unknown("criterion", given, KINDS)
    standardized = settings.get("standardized", False)
    if not isinstance(standardized, bool):
        raise InputError(f"standardized must be true or false, not {standardized!r:.40}.")
    for key, criteria in OPTIONS.items():
        if settings.get(key, False) is not False and name not in criteria:
            raise InputError(f"{key} goes with criterion {' or '.join(criteria)}, not with {name}. Change one of them.")
    m = len(model.parameters)
    if name == "c":
        return Criterion(name, fmpq_mat(m, 1, _target(settings.get("c"), model, constants)))
    chosen = _subset(settings["subset"], model) if "subset" in settings else range(m)
    K = fmpq_mat([[int(i == j) for j in chosen] for i in range(m)])
    return Criterion(name, K, standardized, _region(settings.get("region"), space, constants) if name == "I" else None)


def _target(given: Any, model: Model, constants: dict[str, fmpq]) -> list[fmpq]:
    names = tuple(model.parameters)
    if given is None:
        raise InputError("criterion c needs c: a vector with an entry for each parameter, or a formula of them.")
    if isinstance(given, str):
        text = formulas.tidy(given, "c")
        given = calculus.gradient(text, tuple(dict.fromkeys((*names, *constants))), names)
        for name, value in model.parameters.items():
            if value is None and any(name in formulas.names_in(entry) for entry in given):
                raise InputError(f"c = {text!r} is not linear in {name}, which has no value. Give c as a vector.")
        constants = constants | {name: value for name, value in model.parameters.items() if value is not None}
    c = formulas.exact_list(given, constants, "c")
    if len(c) != len(names):
        raise InputError(f"c has length {len(c)}, but the model has {len(names)} parameters: {', '.join(names)}.")
    if not any(c):
        raise InadmissibleError("c is zero, so there is nothing to estimate. Give a c with a nonzero entry.")
    return c


def _subset(given: Any, model: Model) -> list[int]:
    """Parameters by name, by their regressor's formula, or by position from 1."""
    names, chosen = list(model.parameters), []
    for entry in formulas.listed(given, "subset"):
        if isinstance(entry, int | np.integer) and not isinstance(entry, bool):
            if not 1 <= entry <= len(names):
                raise InputError(f"subset has the position {entry}, but the parameters count from 1 to {len(names)}.")
            chosen.append(int(entry) - 1)
        elif entry in names or entry in model.labels:
            chosen.append((names if entry in names else model.labels).index(entry))
        else:
            raise unknown("parameter in subset:", entry, names)
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError("subset must name at least one parameter, and each only once.")
    return chosen


def _region(given: Any, space: Space, constants: dict[str, fmpq]) -> Space:
    region = space
    if given is not None:
        given = given if isinstance(given, Mapping) else {space.factors[0]: given}
        for name in given.keys() - set(space.factors):
            raise unknown("factor in region:", name, space.factors)
        axes = dict(zip(space.factors, space.axes, strict=False))
        axes |= zip(given, product_space(given, constants).axes, strict=True)
        if len(axes) < len(space.factors):
            raise InputError(f"with listed candidates, region needs every factor: {', '.join(space.factors)}.")
        region = Space(space.factors, tuple(axes[name] for name in space.factors))
    if any(axis.lo is None or axis.hi is None for axis in region.intervals.values()):
        raise InputError(f"criterion I cannot average over {region}. Give a bounded region.")
    return region
