"""One factor's part of a design space: an interval, or levels that are numbers or text."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq

from sdpdesign import tolerances
from sdpdesign.checker.enclosures.balls import is_whole
from sdpdesign.checker.enclosures.exact import Exact, sign
from sdpdesign.checker.outcomes import Malformed
from sdpdesign.checker.problems import spaces
from sdpdesign.checker.problems.constants import Constants
from sdpdesign.errors import InadmissibleError, InputError, shown, unknown
from sdpdesign.problem import formulas
from sdpdesign.problem.formulas import double
from sdpdesign.problem.labels import Labels, are_text, is_plain_number, listing, position_of, read_label

KEYS = ("values", "labels", "range", "levels", "step", "categorical")


@dataclass(frozen=True)
class Interval(spaces.Interval):
    written: list[str] = field(default_factory=list, compare=False)  # as the checker reads it

    @cached_property
    def ends(self) -> tuple[float, float]:
        return -math.inf if self.lo is None else double(self.lo), math.inf if self.hi is None else double(self.hi)

    @cached_property
    def named(self) -> dict[float, Exact]:
        """The doubles that stand for an exact number of the problem."""
        return {double(end): end for end in (self.lo, self.hi) if end is not None}

    def inner_points(self, count: int, random: np.random.Generator) -> np.ndarray:
        lo, hi = self.ends
        shares = random.uniform(0.1, 0.9, count)
        if math.isfinite(hi - lo):
            return lo + shares * (hi - lo)
        return lo + shares * (1 + abs(lo)) if math.isfinite(lo) else min(hi, 1) - shares * (1 + abs(min(hi, 1)))

    def __str__(self) -> str:
        opening, closing = "(" if self.lo is None else "[", ")" if self.hi is None else "]"
        return f"{opening}{self.ends[0]:.15g}, {self.ends[1]:.15g}{closing}"


@dataclass(frozen=True)
class Levels:
    named: dict[float, Exact]
    levels: spaces.Levels  # two of them may have one double
    written: dict[str, Any]  # as the checker reads it
    labels: Labels = ()  # of text levels, which are then indices into this

    @cached_property
    def values(self) -> np.ndarray:
        return np.array(sorted(self.named))

    def inner_points(self, count: int, random: np.random.Generator) -> np.ndarray:
        return random.choice(self.values, count)

    def __str__(self) -> str:
        if self.labels:
            return "{" + listing(self.written["labels"]) + "}"
        texts = [f"{value:.15g}" for value in (self.values if len(self.values) < 7 else self.values[[0, 1, 2, -1]])]
        return "{" + ", ".join(texts if len(self.values) < 7 else [*texts[:3], "…", texts[3]]) + "}"


def count_levels(name: str, given: Any, constants: Constants) -> int:
    """The number of a factor's levels, known before they are made."""
    if not isinstance(given, Mapping):
        return 1
    for key in given.keys() - set(KEYS):
        raise unknown(f"key in the space of {name}:", key, KEYS)
    categorical = _declared(name, given)
    form = given.keys() - {"categorical"}
    if form in ({"values"}, {"labels"}):
        return len(formulas.listed(given[form.pop()], f"the values of {name}"))
    if form == {"range"} and categorical:
        raise InputError(f"{name} cannot be categorical on an interval. List its {{ values = [...] }}.")
    if form == {"range"}:
        return 1
    if form == {"range", "step"}:
        return _steps(name, given, constants) + 1
    if form != {"range", "levels"}:
        raise InputError(
            f"give {name} as [lo, hi], {{ values = [...] }} or {{ range = [lo, hi], levels = n }}, or with step = 0.5 "
            "in place of levels."
        )
    levels = formulas.exact(given["levels"], constants, f"the number of levels of {name}")
    if not is_whole(levels) or levels < 2:
        raise InputError(f"the number of levels of {name} must be a whole number, at least 2.")
    return int(levels.p)


def _steps(name: str, given: Mapping[str, Any], constants: Constants) -> int:
    """How many fit in the range."""
    span = _interval(name, given["range"], constants)
    if span.lo is None or span.hi is None:
        raise InputError(f"the step of {name} needs a finite range.")
    step, text = formulas.exact(given["step"], constants, f"the step of {name}"), formulas.tidy(given["step"], name)
    if not 0 < step <= span.hi - span.lo:
        raise InputError(f"the step of {name} is {text}. It must be positive, and no longer than the range {span}.")
    if not step * tolerances.MAX_CANDIDATES > span.hi - span.lo:
        raise InputError(
            f"the step {text} gives {name} more than {tolerances.MAX_CANDIDATES:,} levels, which is the limit.\n"
            "Use a longer step, or an interval."
        )
    try:
        return spaces.steps_within(span.hi - span.lo, step)
    except Malformed:
        raise InputError(
            f"it cannot be told whether the step {text} ends on the range of {name}. Use levels."
        ) from None


def on_step(name: str, axis: Levels, constants: Constants) -> list[str]:
    """A note, if its steps fall short of the upper end."""
    if "step" not in axis.written or axis.levels[-1] == formulas.exact(axis.written["range"][1], constants, name):
        return []
    lo, hi = axis.written["range"]
    return [f"Steps of {axis.written['step']} from {lo} do not reach {hi}, so {name} ends at {axis.values[-1]:.15g}."]


def read_axis(name: str, given: Any, constants: Constants) -> Interval | Levels:
    """`count_levels` has checked the keys. A level that is listed twice counts once."""
    if not isinstance(given, Mapping):
        return _interval(name, given, constants)
    if "range" not in given:
        return _listed_levels(name, given, constants)
    span = _interval(name, given["range"], constants)
    if "step" in given:
        steps, step = _steps(name, given, constants), formulas.tidy(given["step"], name)
        assert span.lo is not None
        values = spaces.evenly_spaced(span.lo, span.lo + steps * formulas.exact(step, constants, name), steps + 1)
        return _numbers(values, {"range": span.written, "step": step}, _declared(name, given))
    if "levels" not in given:
        return span
    if span.lo is None or span.hi is None:
        raise InputError(f"the levels of {name} need a finite range.")
    values = spaces.evenly_spaced(span.lo, span.hi, count_levels(name, given, constants))
    return _numbers(
        values, {"range": span.written, "levels": formulas.tidy(given["levels"], name)}, _declared(name, given)
    )


def some_labels(name: str, given: Any, labels: Labels) -> Levels:
    """A region's choice among a factor's text levels."""
    if isinstance(given, Mapping):
        given = given.get("values", given.get("labels", ()))
    chosen = [position_of(value, labels, name, "in region, ") for value in formulas.listed(given, name)]
    if not chosen:
        raise InputError(f"in region, give {name} as {{ values = [...] }}, with some of {listing(labels)}.")
    return _text_levels([*dict.fromkeys(chosen)], labels)


def _listed_levels(name: str, given: Mapping[str, Any], constants: Constants) -> Levels:
    entries = formulas.listed(given.get("values", given.get("labels")), name)
    if not entries:
        raise InputError(f"{name} has no values. List at least one.")
    if not _has_labels(name, given, entries, constants):
        values = dict.fromkeys(_coordinate(x, constants, f"a value of {name}") for x in entries)
        return _numbers(tuple(values), {"values": formulas.tidy_list(entries, name)}, _declared(name, given))
    labels = tuple(dict.fromkeys(read_label(entry, f"a level of {name}") for entry in entries))
    if _declared(name, given) is False:
        raise InputError(f"{name} has the text levels {listing(labels)}. Remove categorical = false, or give numbers.")
    return _text_levels(range(len(labels)), labels)


def _has_labels(name: str, given: Mapping[str, Any], entries: Sequence[Any], constants: Constants) -> bool:
    """A categorical factor has no use for formulas, so pi and 1+1 are text there."""
    if "labels" in given:
        return True
    if _declared(name, given):
        return not all(map(is_plain_number, entries))
    return are_text(entries, name, constants)


def _declared(name: str, given: Mapping[str, Any]) -> bool | None:
    """The key `categorical`, which a flag gives as text."""
    if "categorical" not in given:
        return None
    text = str(given["categorical"]).lower()
    if text not in ("true", "false"):
        raise InputError(f"categorical must be true or false for {name}, not {shown(given['categorical'])}.")
    return text == "true"


def _numbers(values: spaces.Levels, written: dict[str, Any], categorical: bool | None) -> Levels:
    kind = {"categorical": True} if categorical else {}
    return Levels({double(value): value for value in values}, values, written | kind)


def _text_levels(chosen: Sequence[int], labels: Labels) -> Levels:
    named: dict[float, Exact] = {float(index): fmpq(index) for index in chosen}
    return Levels(named, tuple(named.values()), {"labels": [labels[index] for index in chosen]}, labels)


def _interval(name: str, given: Any, constants: Constants) -> Interval:
    ends = formulas.listed(given, f"the space of {name}")
    if len(ends) != 2:
        raise InputError(f"the interval of {name} needs two ends, [lo, hi]. For levels, write {{ values = [...] }}.")
    if all(isinstance(end, str) and are_text([end], name, constants) for end in ends):
        raise InputError(
            f"the interval {shown(ends)} of {name} needs numbers, or formulas of constants, for its ends.\n"
            "For text levels, write { values = [...] }."
        )
    signs = [_infinity(end) for end in ends]
    lo, hi = (None if _infinity(end) else _coordinate(end, constants, f"an end of {name}") for end in ends)
    if signs[0] > 0 or signs[1] < 0 or (lo is not None and hi is not None and not lo < hi):
        fault = "empty but for one point" if signs[0] == signs[1] and not (lo is not None and lo > hi) else "reversed"
        raise InadmissibleError(
            f"the interval [{ends[0]}, {ends[1]}] of {name} is {fault}. Give [lo, hi] with lo < hi."
        )
    written = [
        "-inf" if lo is None else formulas.tidy(ends[0], name),
        "inf" if hi is None else formulas.tidy(ends[1], name),
    ]
    interval = Interval(lo, hi, written)
    if (
        lo is not None
        and hi is not None
        and double(hi - lo) < tolerances.NARROWEST_INTERVAL * max(map(abs, interval.ends))
    ):
        raise InputError(f"the interval of {name} is too narrow for its distance from 0. Measure {name} from one end.")
    return interval


def _infinity(end: Any) -> int:
    text = str(end).translate(formulas.TYPOGRAPHY).strip().lower() if not isinstance(end, int) else ""
    return (-1 if text[0] == "-" else 1) if re.fullmatch(r"[-+]?inf(inity)?", text) else 0


def _coordinate(value: Any, constants: Constants, what: str) -> Exact:
    x = formulas.exact(value, constants, what)
    if sign(x) and not 1 / tolerances.LARGEST_FACTOR <= abs(double(x)) <= tolerances.LARGEST_FACTOR:
        raise InputError(f"{what} is outside 1e-300 to 1e300 in size. Change the factor's unit, or write inf.")
    return x
