"""A whole problem, from the keys of a problem file with its tables inline."""

from dataclasses import dataclass
from typing import Any

from sdpdesign.checker import fields
from sdpdesign.checker.problems.constants import read_constants
from sdpdesign.checker.problems.criteria import Criterion, read_criterion
from sdpdesign.checker.problems.models import Model, read_model
from sdpdesign.checker.problems.spaces import Space, read_product, read_table

KEYS = (
    *("model", "phi", "s", "h", "b", "a", "mean", "parameters", "regressors", "matrix", "constants"),
    *("space", "candidates", "family", "weight", "criterion", "c", "subset", "standardized", "region"),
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
    given = [key for key in SPACES if key in keys]
    fields.require(len(given) == 1, f"the problem needs exactly one of {', '.join(SPACES)}")
    constants = read_constants(keys)
    space = read_product(keys["space"], constants) if "space" in keys else read_table(keys[given[0]], constants)
    model = read_model(keys, space.factors, constants)
    return Problem(model, space, read_criterion(keys, model, space, constants))
