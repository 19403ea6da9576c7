"""A whole problem, from the keys of a problem file with its tables inline."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from sdpdesign.checker import fields
from sdpdesign.checker.problems.constants import Constants, read_constants
from sdpdesign.checker.problems.constraints import mixture_of, read_constraints
from sdpdesign.checker.problems.criteria import Criterion, read_criterion
from sdpdesign.checker.problems.definitions import check_definitions, read_vocabulary
from sdpdesign.checker.problems.models import Model, read_model
from sdpdesign.checker.problems.spaces import Space, read_product, read_table

KEYS = (
    *("model", "phi", "s", "h", "b", "a", "mean", "parameters", "regressors", "matrix", "constants"),
    *("space", "candidates", "family", "weight", "criterion", "c", "subset", "standardized", "region"),
    *("constraints", "mixture", "define"),
)
SPACES = ("space", "candidates", "matrix")


@dataclass(frozen=True)
class Problem:
    model: Model
    space: Space
    criterion: Criterion


def read_problem(keys: dict[str, Any]) -> Problem:
    """An unknown key is refused: to ignore it would be to prove another problem."""
    for key in keys:
        fields.require(key in KEYS, f"its problem has the unknown key {key!r:.40}; a later release may know it")
    constants = read_constants(keys)
    space = _read_space(keys, constants)
    vocabulary = read_vocabulary(keys, space.factors, space.intervals, dict(space.categories), constants)
    space = replace(space, constraints=read_constraints(keys, vocabulary, constants))
    model = read_model(keys, vocabulary, constants)
    check_definitions(keys, vocabulary, model.parameters)
    return Problem(model, space, read_criterion(keys, model, space, vocabulary, constants))


def _read_space(keys: Mapping[str, Any], constants: Constants) -> Space:
    given = [key for key in SPACES if key in keys]
    fields.require(len(given) == 1, f"the problem needs exactly one of {', '.join(SPACES)}")
    space = read_product(keys["space"], constants) if "space" in keys else read_table(keys[given[0]], constants)
    fields.require(set(mixture_of(keys)) <= set(space.factors), "a component of its mixture is no factor")
    return space


def variable_names(keys: Mapping[str, Any]) -> dict[str, tuple[str, str | int]]:
    """Each name that can be varied, with its key and its place there. A constant or a parameter hides an entry of b."""
    count = len(keys["b"]) if isinstance(keys.get("b"), list) else 0
    places: dict[str, tuple[str, str | int]] = {f"{key}{i + 1}": (key, i) for key in "ba" for i in range(count)}
    for key in ("parameters", "constants"):
        places |= {name: (key, name) for name in (keys[key] if isinstance(keys.get(key), Mapping) else ())}
    return places


def with_values(keys: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """The keys, with new values for constants, parameters, or entries of b and a."""
    changed, places = dict(keys), variable_names(keys)
    for name, value in values.items():
        fields.require(name in places, f"the problem has nothing called {name} to vary")
        key, place = places[name]
        if isinstance(place, str):
            changed[key] = {**changed[key], place: value}
        else:
            given = fields.entries(changed.get(key, [1] * len(keys["b"])), key)
            changed[key] = [value if i == place else entry for i, entry in enumerate(given)]
    return changed
