"""The limits on a problem's size, as far as counting shows them. Reading a million entries first would take minutes."""

import math
from collections.abc import Mapping, Sized
from typing import Any

from sdpdesign import tolerances
from sdpdesign.checker import fields
from sdpdesign.checker.problems.constants import MAX_NAMES
from sdpdesign.checker.problems.constraints import MAX_CONSTRAINTS
from sdpdesign.checker.problems.covariance import MAX_RESPONSES
from sdpdesign.errors import InputError
from sdpdesign.problem.formulas import double
from sdpdesign.problem.runs.limits import Limits
from sdpdesign.problem.uncertain.priors import check_number

MAX_ENTRIES = {  # for each key that is a list or a table: the limit, what it counts, and the way out
    "space": (tolerances.MAX_FACTORS, "factors", "Hold some of them fixed, and leave those out."),
    "mixture": (tolerances.MAX_FACTORS, "components", "Merge some of them."),
    "constraints": (MAX_CONSTRAINTS, "entries", "Drop those that the others imply."),
    "constants": (MAX_NAMES, "names", "Write some of the numbers into the formulas."),
    "define": (MAX_NAMES, "names", "Write some of them into the formulas."),
    "parameters": (tolerances.MAX_PARAMETERS, "entries", "Hold some of them fixed, under constants."),
    "regressors": (tolerances.MAX_PARAMETERS, "entries", "Drop some of them."),
    "mean": (MAX_RESPONSES, "formulas", "Give one for each response, and drop some responses."),
}
SAME_MODEL = {"name", "probability", "parameters", "constants"}  # keys of a scenario


def check_lengths(settings: Mapping[str, Any]) -> None:
    """Of the keys as they were given. One of a wrong type is left to its reader."""
    for key, (limit, what, way_out) in MAX_ENTRIES.items():
        given = settings.get(key)
        if _length(given) > limit and (key != "space" or isinstance(given, Mapping)):
            raise InputError(f"{key} has {_length(given):,} {what}, and the limit is {limit:,}.\n{way_out}")
    if (rows := _rows(settings.get("earlier"))) > fields.MAX_LIST:
        raise InputError(
            f"earlier has {rows:,} rows, and the limit is {fields.MAX_LIST:,}.\n"
            "Give each setting once, with its count in a column headed runs."
        )
    check_number(_least_scenarios(settings))


def _least_scenarios(settings: Mapping[str, Any]) -> int:
    """An entry of `scenarios` with a model of its own may lack the prior's names, so it counts once."""
    prior, entries = settings.get("prior"), settings.get("scenarios")
    if not isinstance(prior, Mapping):
        return 1
    counts = {name: max(1, _length(entry.get("values"))) for name, entry in prior.items() if isinstance(entry, Mapping)}
    if not isinstance(entries, list | tuple):
        return math.prod(counts.values())
    shared = [table for key in ("parameters", "constants") if isinstance(table := settings.get(key), Mapping)]
    each = math.prod(count for name, count in counts.items() if any(name in table for table in shared))
    return sum(each if isinstance(entry, Mapping) and entry.keys() <= SAME_MODEL else 1 for entry in entries)


def check_scenarios(scenarios: int, regressors: int) -> None:
    """The regressors are those of all scenarios together. Each scenario has several matrices of its own."""
    if regressors**2 > tolerances.MAX_SCENARIO_ENTRIES * scenarios and scenarios > 1:
        raise InputError(
            f"the problem has {scenarios:,} scenarios of {round(regressors / scenarios):,} regressors. The limit on "
            f"scenarios × regressors² is {tolerances.MAX_SCENARIO_ENTRIES:,}.\n"
            "Use fewer values, or a sample of the draws."
        )


def check_candidates(regressors: int, candidates: int) -> None:
    """The regressors are those of all scenarios together."""
    if candidates * regressors > tolerances.MAX_CANDIDATE_NUMBERS:
        raise InputError(
            f"the space has {candidates:,} candidates, and the scenarios have {regressors:,} regressors in all. The "
            f"limit on their product is {tolerances.MAX_CANDIDATE_NUMBERS:,}.\n"
            "Use fewer scenarios or levels, or an interval."
        )


def check_spread(limits: Limits) -> None:
    """Caps spread the runs over many settings. With a budget, `runs` is only an upper limit."""
    if limits.runs is None or limits.max_repeats is None or limits.budget is not None:
        return
    if (settings := -(-limits.runs // limits.max_repeats)) > tolerances.MAX_SUPPORT:
        raise InputError(
            f"{limits.runs:,} runs with max_repeats = {limits.max_repeats:,} take {settings:,} settings, and the limit "
            f"is {tolerances.MAX_SUPPORT:,}.\nRaise max_repeats, or use fewer runs."
        )


def check_budget(limits: Limits, least_cost: float) -> None:
    """With `runs` too, a budget may be far larger than it need be."""
    bought = math.inf if limits.budget is None else double(limits.budget) / least_cost
    if limits.budget is not None and bought > tolerances.MAX_RUNS * (1 if limits.runs is None else tolerances.MAX_RUNS):
        way_out = "Lower the budget, or give runs too." if limits.runs is None else "Lower the budget, or drop it."
        raise InputError(
            f"the budget buys more than {tolerances.MAX_RUNS:,} runs at the least cost, {least_cost:.6g}, and that is "
            f"the limit.\n{way_out}"
        )


def _length(given: Any) -> int:
    is_list = isinstance(given, Sized) and not isinstance(given, str) and getattr(given, "ndim", 1) > 0
    return len(given) if is_list else 0


def _rows(table: Any) -> int:
    return max(map(_length, table.values()), default=0) if isinstance(table, Mapping) else _length(table)
