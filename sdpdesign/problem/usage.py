"""Which columns of a table of candidates a problem's keys use."""

from collections.abc import Mapping, Sequence
from typing import Any

from sdpdesign.checker.problems.constants import Constants
from sdpdesign.problem import formulas
from sdpdesign.problem.costs import is_heading
from sdpdesign.problem.model import free_names
from sdpdesign.problem.shares import listed_shares
from sdpdesign.problem.tabular.candidates import Usage
from sdpdesign.problem.wilkinson.expansion import response_names, uses_every_column


def usage_of(settings: Mapping[str, Any], constants: Constants) -> Usage:
    """A Python function names no column, and gets them all. So does a formula's dot."""
    every = callable(settings.get("regressors")) or uses_every_column(settings)
    cost = settings.get("cost")
    costs = [cost] if isinstance(cost, str) and not is_heading(cost) else []
    return Usage(needed_names(settings, constants, costs), every=every, responses=response_names(settings))


def needed_names(settings: Mapping[str, Any], constants: Constants, further: Sequence[str] = ()) -> list[str]:
    """Those in the model, the constraints, the shares' conditions and any `further` formulas."""
    conditions = [share.get("where") for share in listed_shares(settings.get("shares", ()))]
    texts = [*formulas.listed(settings.get("constraints", ()), "constraints"), *conditions, *further]
    return [name for name in free_names({**settings, "constraints": texts}, constants) if name not in ("and", "or")]
