"""A design problem. Files, flags and Python all give the same keys, and they are read here."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from flint import fmpq

from sdpdesign.checker.enclosures.exact import Irrational
from sdpdesign.checker.problems import scenarios as stated
from sdpdesign.errors import InputError, expect, known_keywords, shown, unknown
from sdpdesign.precision import exclusive
from sdpdesign.problem.constrained.constraints import read_constraints, with_components
from sdpdesign.problem.criterion import Criterion, read_criterion
from sdpdesign.problem.definitions import check_levels
from sdpdesign.problem.model import KEYS, Model, read_model, read_values, source_of, tidy_table
from sdpdesign.problem.overrides import override as override
from sdpdesign.problem.overrides import with_values as with_values
from sdpdesign.problem.runs.reading import on_repeated_rows, read_limits, take_tables
from sdpdesign.problem.sizes import check_lengths
from sdpdesign.problem.space import Space, check_size, listed_space, product_space
from sdpdesign.problem.spans import with_differences
from sdpdesign.problem.uncertain.draws import as_draws
from sdpdesign.problem.uncertain.scenarios import usage_in_all
from sdpdesign.problem.uncertain.uncertainty import Uncertainty, read_uncertainty
from sdpdesign.problem.writing import literal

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
    path: Any = None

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

    model: Model
    criterion: Criterion

    @exclusive
    def __init__(self, model: Any = None, space: Any = None, criterion: str | None = None, **keys: Any) -> None:
        for key in keys.keys() - set(KEYS):
            raise unknown("key", key, KEYS)
        given = {**_model_keys(model), "space": space, "criterion": criterion, **keys}
        given["prior"] = as_draws(given) or given.get("prior")
        check_lengths({key: value for key, value in given.items() if value is not None})
        self.settings = {key: _detached(value) for key, value in given.items() if value is not None}
        self.constants = read_values(self.settings.get("constants", {}), "constant", {})
        whole, tables = take_tables(self.settings, self._read_space(), self.constants)
        self.space = replace(whole, constraints=read_constraints(self.settings, whole, self.constants))
        if self.space.constraints is not None:
            check_levels(self.space, self.space.constraints.exactly.inequalities.program)
        self.limits = read_limits(self.settings, self.space, self.constants, tables)
        self.uncertainty: Uncertainty | None = None
        if self.settings.keys() & stated.UNCERTAIN:
            self.uncertainty = read_uncertainty(self)
            self.model, self.criterion = self.nominal.model, self.nominal.criterion
        else:
            self._read_model()

    @property
    def nominal(self) -> "Problem":
        """The local problem at the guesses, whose `model` and `criterion` this one shows."""
        return self if self.uncertainty is None else self.uncertainty.nominal

    @property
    def table_notes(self) -> tuple[str, ...]:
        """What was left out of its file of candidates, or of its matrix, and how its prior and scenarios were read."""
        own = self.space.notes + on_repeated_rows(self.space, self.limits)
        return own + (() if self.uncertainty is None else self.uncertainty.notes)

    def written(self) -> dict[str, Any]:
        """The keys as a certificate holds them: each number and formula as the user's text, and tables inline."""
        own = self.local_keys() if self.uncertainty is None else self.uncertainty.keys
        return copy.deepcopy(own) | self.shared_keys()

    def local_keys(self) -> dict[str, Any]:
        """The written keys of the model and the criterion."""
        constants = {"constants": tidy_table(self.settings["constants"])} if self.constants else {}
        define = {"define": dict(self.model.vocabulary.definitions)} if self.model.vocabulary.definitions else {}
        return self.model.keys | constants | define | self.criterion.keys

    def shared_keys(self) -> dict[str, Any]:
        """The written keys that no scenario changes."""
        listing = "matrix" if "matrix" in self.settings else "candidates"
        constraints = {} if self.space.constraints is None else self.space.constraints.keys
        space = {"space" if self.space.rows is None else listing: self.space.written()}
        return copy.deepcopy(constraints) | space | self.limits.written()

    def replace(self, **keys: Any) -> "Problem":
        """The same problem with some keys changed."""
        return Problem(**override(self.settings, keys))

    def at(self, values: Mapping[str, Any]) -> "Problem":
        """The same problem with new values for constants, parameters, or entries such as b1 and a2."""
        expect(values, Mapping, "a dict of names and values")
        if self.uncertainty is None and self.model.expansion is None and not values.keys() & self.constants.keys():
            return self.local_at(values)
        return Problem(**with_values(self.settings, values))

    def local_with(self, settings: dict[str, Any]) -> "Problem":
        """With other keys for the model and the criterion. The space and the limits are shared, and not read again."""
        local = self._twin(settings)
        local._read_model()
        return local

    def local_at(self, values: Mapping[str, Any]) -> "Problem":
        """`at` for a local problem and the checker's names, where those do not move the space or the limits: quick."""
        if not values:
            return self
        texts = {name: literal(x) if isinstance(x, fmpq | Irrational) else x for name, x in values.items()}
        local = self._twin(with_values(self.settings, texts))
        if self.model.expansion is None:
            local.model = read_model(local.settings, self.space, local.constants)
        else:  # its columns stay as they are
            expanded = read_model(stated.with_values(self.local_keys(), texts), self.space, local.constants)
            local.model = replace(expanded, expansion=self.model.expansion)
        if "c" in self.criterion.keys or ("region" in self.criterion.keys and values.keys() & self.constants.keys()):
            local.criterion = read_criterion(local.settings, local.model, self.space, local.constants)
        return local

    def _twin(self, settings: dict[str, Any]) -> "Problem":
        twin = object.__new__(Problem)
        twin.__dict__.update(self.__dict__, settings=settings, uncertainty=None)
        if settings.get("constants") is not self.settings.get("constants"):
            twin.constants = read_values(settings["constants"], "constant", {})
        return twin

    def _read_model(self) -> None:
        self.model = read_model(self.settings, self.space, self.constants)
        check_size(self.space.listed, len(self.model.regressors))
        self.criterion = read_criterion(self.settings, self.model, self.space, self.constants)

    def __reduce__(self) -> tuple[Any, ...]:
        """Balls do not pickle, so a problem travels as its keys."""
        return partial(Problem, **self.settings), ()

    def __repr__(self) -> str:
        keys = (f"{key}={shown(value, 300)}" for key, value in self.settings.items())
        return f"Problem({', '.join(keys)})"

    def _read_space(self) -> Space:
        settings = with_differences(with_components(self.settings))
        if "scenarios" not in settings:
            source_of(settings)
        given = [key for key in ("matrix", "space", "candidates") if key in settings]
        if len(given) != 1:
            found = f"It has {' and '.join(given)}." if given else "Add one, such as space = { t = [0, 10] }."
            raise InputError(f"a problem needs exactly one of space, candidates and matrix. {found}")
        value = settings[given[0]]
        if given != ["space"] and isinstance(value, str):
            raise InputError(f"{given[0]} must be an array here. To read the file {shown(value)}, use sdpdesign.load.")
        if given == ["space"] and isinstance(value, Mapping):
            return product_space(value, self.constants)
        usage = None if "matrix" in settings else usage_in_all(settings, self.constants)
        names = [] if usage is None else usage.names
        if given != ["space"] or np.ndim(np.asarray(value, dtype=object)) == 2:
            return listed_space(value, (names or ["t"]) if len(names) < 2 else [], given[0], usage)
        if len(names) > 1:
            raise InputError(
                f"the formulas use {', '.join(names)}, but the space is one interval with no name.\n"
                f"Name each factor, as in space = {{ {names[0]} = [lo, hi] }}, and give the other names values."
            )
        return product_space({names[0] if names else "t": value}, self.constants)


def _detached(value: Any, depth: int = 5) -> Any:
    """A copy of the caller's lists and dicts, so that changing them later does not change the problem."""
    if isinstance(value, Mapping) and depth:
        return {key: _detached(entry, depth - 1) for key, entry in value.items()}
    if type(value) in (list, tuple) and depth:
        return type(value)(_detached(entry, depth - 1) for entry in value)
    return value.copy() if isinstance(value, np.ndarray) and value.size < COPIED_CELLS else value


def expect_problem(problem: object) -> None:
    expect(problem, Problem, "a Problem, from Problem(...) or load(path)")


def expect_local(problem: Problem, what: str) -> None:
    """Refuses what the Chebyshev theory does not cover. `what` is the command or the function."""
    expect_problem(problem)
    if problem.uncertainty is not None:
        keys = " and ".join(key for key in stated.UNCERTAIN if key in problem.settings)
        raise InputError(
            f"{what} is for local problems, with one guess for each parameter, but this one has {keys}.\n"
            "Remove that, or use solve or certify, which take uncertain guesses."
        )
    if problem.model.responses > 1:
        raise InputError(
            f"{what} is for local problems with one response, but mean lists {problem.model.responses}.\n"
            "Keep one, or use solve or certify, which take several."
        )
    if problem.limits.shape_the_optimum:
        raise InputError(
            f"{what} is for local problems without limits on the runs.\n"
            "Remove earlier, budget, max_repeats and shares, or use solve or certify, which take them."
        )


def _model_keys(model: Any) -> Mapping[str, Any]:
    if isinstance(model, NamedModel):
        return model.keys
    if isinstance(model, str) and "~" in model:
        return {"formula": model}
    if callable(model) or (isinstance(model, list | tuple) and not any(np.ndim(entry) for entry in model)):
        return {"regressors": model}
    return {"matrix": model} if isinstance(model, list | tuple) or hasattr(model, "__array__") else {"model": model}


Numbers = Sequence[Any] | np.ndarray | float


@known_keywords
def rational(b: Numbers, s: int = 0, a: Numbers | None = None, h: Sequence[str] | None = None) -> NamedModel:
    """The family (1.1) with φ = 1/(t − b). `a` are amplitudes; the linear part is `s` powers of t, or `h`."""
    return NamedModel({"model": "rational", "b": b, "s": s, "a": a, "h": h})


@known_keywords
def exponential(b: Numbers, s: int = 0, a: Numbers | None = None, h: Sequence[str] | None = None) -> NamedModel:
    """The family (1.1) with φ = exp(b·t). The arguments are those of `rational`."""
    return NamedModel({"model": "exponential", "b": b, "s": s, "a": a, "h": h})


@known_keywords
def logarithmic(b: Numbers, s: int = 0, a: Numbers | None = None, h: Sequence[str] | None = None) -> NamedModel:
    """The family (1.1) with φ = log(t − b). The arguments are those of `rational`."""
    return NamedModel({"model": "logarithmic", "b": b, "s": s, "a": a, "h": h})


@known_keywords
def logistic(b: Numbers, s: int = 0, a: Numbers | None = None, h: Sequence[str] | None = None) -> NamedModel:
    """The family (1.1) with φ = 1/(1 + exp(b − t)). The arguments are those of `rational`."""
    return NamedModel({"model": "logistic", "b": b, "s": s, "a": a, "h": h})
