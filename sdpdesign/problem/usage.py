"""Which columns of a table of candidates a problem's keys use."""

from collections.abc import Mapping
from typing import Any

from sdpdesign.checker.problems.constants import Constants
from sdpdesign.problem import formulas
from sdpdesign.problem.model import free_names
from sdpdesign.problem.runs.costs import is_heading
from sdpdesign.problem.runs.shares import listed_shares
from sdpdesign.problem.tabular.candidates import Usage
from sdpdesign.problem.wilkinson.expansion import response_names, uses_every_column


def usage_of(settings: Mapping[str, Any], constants: Constants) -> Usage:
    """A Python function names no column, and gets them all. So does a formula's dot."""
    every = callable(settings.get("regressors")) or uses_every_column(settings)
    names = free_names({**settings, "constraints": _on_settings(settings)}, constants)
    return Usage([name for name in names if name not in ("and", "or")], every, response_names(settings))


def _on_settings(settings: Mapping[str, Any]) -> list[Any]:
    """The formulas that are about a setting, and no part of the model."""
    cost = settings.get("cost")
    return [
        *formulas.listed(settings.get("constraints", ()), "constraints"),
        *(share.get("where") for share in listed_shares(settings.get("shares", ()))),
        *([cost] if isinstance(cost, str) and not is_heading(cost) else []),
    ]
