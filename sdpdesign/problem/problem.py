"""A design problem. Files, flags and Python all give the same keys, and they are read here."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from sdpdesign.checker.problems import problem as stated
from sdpdesign.checker.problems.criteria import OPTIONS
from sdpdesign.errors import InputError, expect, shown, unknown
from sdpdesign.precision import exclusive
from sdpdesign.problem import formulas
from sdpdesign.problem.constraints import read_constraints, with_components
from sdpdesign.problem.criterion import read_criterion
from sdpdesign.problem.definitions import check_levels
from sdpdesign.problem.limits import Limits
from sdpdesign.problem.model import KEYS, SOURCES, read_model, read_values, source_of, tidy_table
from sdpdesign.problem.space import Space, check_size, listed_space, product_space
from sdpdesign.problem.usage import usage_of
from sdpdesign.problem.wilkinson.expansion import by_position, with_guesses

COPIED_CELLS = 1_000_000  # a larger array is shared with the caller, to save memory


@dataclass(frozen=True)
class NamedModel:
    """One of the paper's named families, as `rational` and its siblings return it."""

    keys: Mapping[str, Any]


@dataclass(frozen=True)
class Table:
    """A table read from a file, for `candidates` or `matrix`."""

    columns: tuple[str, ...]
    rows: np.ndarray
    unrounded: Mapping[int, tuple[str, ...]] = field(default_factory=dict)  # exact texts of rows that doubles round
    notes: tuple[str, ...] = ()  # on the columns that were left out

    def __len__(self) -> int:
        return len(self.rows)

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return self.rows


class Problem:
    """A model, a design space and a criterion, from the keys of a problem file (docs/reference.md).

    `model` may also be what `rational` and its siblings return, a formula with ~, a list of regressor formulas, a
    Python function that returns the regressors, or an array whose rows are the regressors. With one factor, `space`
    may be (lo, hi).
    """

    @exclusive
    def __init__(self, model: Any = None, space: Any = None, criterion: str | None = None, **keys: Any) -> None:
        for key in keys.keys() - set(KEYS):
            raise unknown("key", key, KEYS)
        given = {**_model_keys(model), "space": space, "criterion": criterion, **keys}
        self.settings = {key: _detached(value) for key, value in given.items() if value is not None}
        self.constants = read_values(self.settings.get("constants", {}), "constant", {})
        whole = self._read_space()
        self.space = replace(whole, constraints=read_constraints(self.settings, whole, self.constants))
        if self.space.constraints is not None:
            check_levels(self.space, self.space.constraints.exactly.inequalities.program)
        self.model = read_model(self.settings, self.space, self.constants)
        check_size(self.space.listed, len(self.model.parameters))
        self.criterion = read_criterion(self.settings, self.model, self.space, self.constants)
        self.limits = Limits()

    @property
    def table_notes(self) -> tuple[str, ...]:
        """What was left out of its file of candidates, or of its matrix."""
        return self.space.notes

    def written(self) -> dict[str, Any]:
        """The keys as a certificate holds them: each number and formula as the user's text, and tables inline."""
        constants = {"constants": tidy_table(self.settings["constants"])} if self.constants else {}
        listing = "matrix" if "matrix" in self.settings else "candidates"
        space = {"space" if self.space.rows is None else listing: self.space.written()}
        constraints = {} if self.space.constraints is None else self.space.constraints.keys
        define = {"define": dict(self.model.vocabulary.definitions)} if self.model.vocabulary.definitions else {}
        return copy.deepcopy(self.model.keys | constants | define | self.criterion.keys | constraints) | space

    def replace(self, **keys: Any) -> "Problem":
        """The same problem with some keys changed."""
        return Problem(**override(self.settings, keys))

    def at(self, values: Mapping[str, Any]) -> "Problem":
        """The same problem with new values for constants, parameters, or entries such as b1 and a2."""
        expect(values, Mapping, "a dict of names and values")
        return Problem(**with_values(self.settings, values))

    def __reduce__(self) -> tuple[Any, ...]:
        """Balls do not pickle, so a problem travels as its keys."""
        return partial(Problem, **self.settings), ()

    def __repr__(self) -> str:
        keys = (f"{key}={shown(value, 300)}" for key, value in self.settings.items())
        return f"Problem({', '.join(keys)})"

    def _read_space(self) -> Space:
        settings, source = with_components(self.settings), source_of(self.settings)
        given = [key for key in ("matrix", "space", "candidates") if key in settings]
        if len(given) != 1:
            found = f"It has {' and '.join(given)}." if given else "Add one, such as space = { t = [0, 10] }."
            raise InputError(f"a problem needs exactly one of space, candidates and matrix. {found}")
        value = settings[given[0]]
        if given != ["space"] and isinstance(value, str):
            raise InputError(f"{given[0]} must be an array here. To read the file {shown(value)}, use sdpdesign.load.")
        if given == ["space"] and isinstance(value, Mapping):
            return product_space(value, self.constants)
        usage = None if source == "matrix" else usage_of(settings, self.constants)
        names = [] if usage is None else usage.names
        if given != ["space"] or np.ndim(np.asarray(value, dtype=object)) == 2:
            return listed_space(value, (names or ["t"]) if len(names) < 2 else [], given[0], usage)
        if len(names) > 1:
            raise InputError(
                f"the formulas use {', '.join(names)}, but the space is one interval with no name.\n"
                f"Name each factor, as in space = {{ {names[0]} = [lo, hi] }}, and give the other names values."
            )
        return product_space({names[0] if names else "t": value}, self.constants)


def _detached(value: Any, depth: int = 4) -> Any:
    """A copy of the caller's lists and dicts, so that changing them later does not change the problem."""
    if isinstance(value, Mapping) and depth:
        return {key: _detached(entry, depth - 1) for key, entry in value.items()}
    if type(value) in (list, tuple) and depth:
        return type(value)(_detached(entry, depth - 1) for entry in value)
    return value.copy() if isinstance(value, np.ndarray) and value.size < COPIED_CELLS else value


def expect_problem(problem: object) -> None:
    expect(problem, Problem, "a Problem, from Problem(...) or load(path)")


def override(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`changes` win, name by name in a table. A key that they make meaningless goes, such as c under criterion D."""
    stale = _stale(settings, changes)
    kept = {key: value for key, value in settings.items() if key not in stale}
    merged = kept | dict(changes)
    for key in ("constants", "define", "parameters"):
        if key not in kept or not isinstance(changes.get(key), Mapping):
            continue
        if key == "parameters" and changes.keys() & {"mean", "formula"}:  # a new model comes with all its guesses
            continue
        if key == "parameters" and "formula" in kept:
            merged[key] = with_guesses(kept[key], changes[key])
        elif isinstance(kept[key], Mapping):
            merged[key] = {**kept[key], **changes[key]}
    return merged


def _stale(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> set[str]:
    stale: set[str] = set()
    for source in changes.keys() & SOURCES.keys():
        stale |= {*SOURCES, *(key for keys in SOURCES.values() for key in keys)} - {source, *SOURCES[source]}
    if {"mean", "formula"} <= changes.keys() ^ settings.keys():  # one's guesses are not the other's
        stale.add("parameters")
    for rivals in ({"space", "candidates", "matrix"}, {"s", "h"}):
        stale |= rivals if changes.keys() & rivals else set()
    if "criterion" in changes or "c" in changes:
        name = str(changes.get("criterion", "c")).lower()
        stale |= {"criterion"} | {key for key, criteria in OPTIONS.items() if name not in criteria.lower()}
    return stale


def with_values(settings: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """The keys, with new values for constants, parameters, or entries of b and a. A formula has beta1, beta2, …"""
    keys = {**settings, **{key: formulas.listed(settings[key], key) for key in "ba" if key in settings}}
    guesses = by_position(keys.pop("parameters")) if {"formula", "parameters"} <= keys.keys() else {}
    coefficients = by_position(list(guesses.values()))
    known = [*stated.variable_names(keys), *coefficients]
    for name in values:
        if name not in known:
            raise unknown("name to vary:", name, known)
    changed = stated.with_values(keys, {name: x for name, x in values.items() if name not in coefficients})
    if guesses:
        changed["parameters"] = with_guesses(guesses, {name: x for name, x in values.items() if name in coefficients})
    return changed


def _model_keys(model: Any) -> Mapping[str, Any]:
    if isinstance(model, NamedModel):
        return model.keys
    if isinstance(model, str) and "~" in model:
        return {"formula": model}
    if callable(model) or (isinstance(model, list | tuple) and not any(np.ndim(entry) for entry in model)):
        return {"regressors": model}
    return {"matrix": model} if isinstance(model, list | tuple) or hasattr(model, "__array__") else {"model": model}


Numbers = Sequence[Any] | np.ndarray | float


def rational(b: Numbers, s: int = 0, a: Numbers | None = None, h: Sequence[str] | None = None) -> NamedModel:
    """The family (1.1) with φ = 1/(t − b). `a` are amplitudes; the linear part is `s` powers of t, or `h`."""
    return NamedModel({"model": "rational", "b": b, "s": s, "a": a, "h": h})


def exponential(b: Numbers, s: int = 0, a: Numbers | None = None, h: Sequence[str] | None = None) -> NamedModel:
    """The family (1.1) with φ = exp(b·t). The arguments are those of `rational`."""
    return NamedModel({"model": "exponential", "b": b, "s": s, "a": a, "h": h})


def logarithmic(b: Numbers, s: int = 0, a: Numbers | None = None, h: Sequence[str] | None = None) -> NamedModel:
    """The family (1.1) with φ = log(t − b). The arguments are those of `rational`."""
    return NamedModel({"model": "logarithmic", "b": b, "s": s, "a": a, "h": h})


def logistic(b: Numbers, s: int = 0, a: Numbers | None = None, h: Sequence[str] | None = None) -> NamedModel:
    """The family (1.1) with φ = 1/(1 + exp(b − t)). The arguments are those of `rational`."""
    return NamedModel({"model": "logistic", "b": b, "s": s, "a": a, "h": h})
