"""Reads a problem's `Limits` from its keys, and finds the faults in them that need explaining."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sdpdesign import tolerances
from sdpdesign.checker.enclosures.balls import is_whole
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.problems import limits as stated
from sdpdesign.checker.problems.constants import Constants
from sdpdesign.errors import InputError, shown
from sdpdesign.problem import formulas
from sdpdesign.problem.definitions import vocabulary_of
from sdpdesign.problem.runs.attainability import check_attainable
from sdpdesign.problem.runs.cheapest import check_positive
from sdpdesign.problem.runs.costs import Column, read_costs, without_costs
from sdpdesign.problem.runs.earlier import Earlier, read_earlier
from sdpdesign.problem.runs.limits import Limits
from sdpdesign.problem.runs.shares import read_shares
from sdpdesign.problem.sizes import check_spread
from sdpdesign.problem.space import Space
from sdpdesign.problem.uncertain.scenarios import usage_in_all

KEYS = (*stated.KEYS, "sigma")
SHAPING = ("earlier", "budget", "max_repeats", "shares")

Settings = Mapping[str, Any]


class RunTables(NamedTuple):
    costs: Column | None
    earlier: Earlier | None


def take_tables(settings: Settings, space: Space, constants: Constants) -> tuple[Space, RunTables]:
    """What must be read before the model: a column of costs is no factor, and earlier runs may bring levels."""
    costs = earlier = None
    if "cost" in settings and "candidates" in settings:
        needed = usage_in_all({key: value for key, value in settings.items() if key != "cost"}, constants).names
        space, costs = without_costs(space, settings["cost"], needed)
    if "earlier" in settings:
        space, earlier = read_earlier(settings, space)
    return space, RunTables(costs, earlier)


def read_limits(settings: Settings, space: Space, constants: Constants, tables: RunTables) -> Limits:
    """The space has its constraints. What the keys mean is left to the checker."""
    if not settings.keys() & set(KEYS):
        return Limits()
    _check_company(settings, space)
    vocabulary = vocabulary_of(settings, space, constants)
    shares = read_shares(settings.get("shares", ()), space, vocabulary, constants)
    numbers = {key: _count(settings[key], key, constants) for key in ("runs", "max_repeats") if key in settings}
    keys: dict[str, Any] = {key: str(count) for key, count in numbers.items()}
    budget = costs = None
    if "budget" in settings:
        budget = _positive(settings["budget"], "budget", constants)
        keys["budget"] = formulas.tidy(settings["budget"], "budget")
        costs = read_costs(settings["cost"], tables.costs, space, vocabulary, constants)
        check_positive(costs)
    if shares:
        keys["shares"] = [dict(share.keys) for share in shares]
    if tables.earlier is not None:
        keys["earlier"] = tables.earlier.written(space)
    limits = Limits(
        runs=numbers.get("runs"),
        budget=budget,
        costs=costs,
        max_repeats=numbers.get("max_repeats"),
        shares=shares,
        earlier=None if tables.earlier is None else tables.earlier.design,
        earlier_points=() if tables.earlier is None else tables.earlier.points,
        sigma=formulas.double(_positive(settings["sigma"], "sigma", constants)) if "sigma" in settings else None,
        keys=keys,
    )
    check_attainable(space, limits)
    check_spread(limits)
    return limits


def on_repeated_rows(space: Space, limits: Limits) -> tuple[str, ...]:
    """A table may be a pool of units, of which several are alike."""
    if limits.max_repeats is None or space.rows is None or len(np.unique(space.rows, axis=0)) == len(space.rows):
        return ()
    return (
        "Equal rows of the table are one setting, and share one max_repeats. To give each row its own, add a column "
        "headed unit that numbers the rows.",
    )


def _check_company(settings: Settings, space: Space) -> None:
    """Keys that need, or rule out, another."""
    if "cost" in settings and "budget" not in settings:
        raise InputError("cost needs a budget. Add the most that the new runs may cost, as in budget = 100.")
    if "budget" in settings and "cost" not in settings:
        raise InputError('budget needs a cost. Add that of one run, as in cost = "3 + dose/10" or cost = 5.')
    if "max_repeats" in settings and space.intervals:
        name = space.factors[min(space.intervals)]
        raise InputError(
            f"max_repeats needs a finite space, but {name} has an interval, on which runs can be as close as they "
            f"like.\nGive it levels, as in {name} = {{ range = [lo, hi], step = 0.5 }}, or drop max_repeats."
        )
    shaping = [key for key in SHAPING if key in settings and not _is_empty(settings[key])]
    if shaping and str(settings.get("criterion")).upper() == "G":
        raise InputError(
            f"criterion G does not go with {shaping[0]}: the theorem that gives its optimum allows no limits and no "
            f"earlier runs.\nUse criterion D or I, or drop {shaping[0]}."
        )
    if "sigma" in settings and (family := str(settings.get("family", "normal")).lower()) != "normal":
        raise InputError(
            f"sigma does not go with family = {shown(family)}, whose variance follows from its mean.\n"
            "Drop sigma: the standard errors need none."
        )


def _is_empty(value: Any) -> bool:
    return isinstance(value, list | tuple) and not value


def _count(given: Any, key: str, constants: Constants) -> int:
    count = None if isinstance(given, bool) else formulas.exact(given, constants, key)
    if count is None or not is_whole(count) or not 1 <= count <= tolerances.MAX_RUNS:
        raise InputError(f"{key} must be a whole number from 1 to {tolerances.MAX_RUNS:,}, not {shown(given)}.")
    return int(count.p)


def _positive(given: Any, key: str, constants: Constants) -> Exact:
    value = formulas.exact(given, constants, key)
    if not value > 0:
        raise InputError(f"{key} must be positive, not {shown(given)}.")
    if not 1 / tolerances.LARGEST_FACTOR <= formulas.double(value) <= tolerances.LARGEST_FACTOR:
        raise InputError(f"{key} is outside 1e-300 to 1e300. Change its unit.")
    return value
