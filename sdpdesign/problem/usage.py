"""Which columns of a table of candidates a problem's keys use."""

from collections.abc import Mapping
from typing import Any

from sdpdesign.checker.problems.constants import Constants
from sdpdesign.problem.model import free_names
from sdpdesign.problem.tabular.candidates import Usage
from sdpdesign.problem.wilkinson.expansion import response_names, uses_every_column


def usage_of(settings: Mapping[str, Any], constants: Constants) -> Usage:
    """A Python function names no column, and gets them all. So does a formula's dot."""
    every = callable(settings.get("regressors")) or uses_every_column(settings)
    return Usage(free_names(settings, constants), every=every, responses=response_names(settings))
