"""The key `prior`: for each name, independently, one of these forms.

| form | meaning |
| --- | --- |
| `[lo, hi]` | uniform |
| `{"normal": [mean, sd]}`, `{"lognormal": [meanlog, sdlog]}` | as they say |
| `{"values": […], "probabilities": […]}` | discrete. The probabilities are equal unless they are given. |

Or a table of draws: `{"column": […]}` for every name, and optionally for ".weight", which can be nothing's name.
A formula in a prior has the problem's own constants, and not a scenario's.
"""

import itertools
import math
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from flint import fmpq

from sdpdesign.checker import fields
from sdpdesign.checker.enclosures import exact
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.problems.constants import MAX_NAMES, Constants, values_of

WEIGHT = ".weight"
NEARLY_ONE = fmpq(1, 50)  # probabilities may miss a sum of 1 by this much, as 0.17 does six times
MAX_SUM_BITS = 8_192

Values = dict[str, Exact]


class Distribution(NamedTuple):
    """The two numbers are the ends of a uniform one, and else the mean and the standard deviation of x or log x."""

    kind: str
    first: Exact
    second: Exact

    @property
    def median(self) -> Exact:
        if self.kind == "uniform":
            return (self.first + self.second) / 2
        return self.first if self.kind == "normal" else exact.function("exp", self.first)


class Discrete(NamedTuple):
    """A column of values for each of some names, and each row's probability. Those sum to exactly 1."""

    columns: dict[str, list[Exact]]
    probabilities: list[fmpq]


@dataclass(frozen=True)
class Prior:
    """Its parts are independent."""

    discrete: tuple[Discrete, ...]
    continuous: dict[str, Distribution]

    @property
    def names(self) -> list[str]:
        return [*(name for part in self.discrete for name in part.columns), *self.continuous]

    @property
    def size(self) -> int:
        return math.prod(len(part.probabilities) for part in self.discrete)

    def within(self, names: Container[str]) -> "Prior":
        """The marginal distribution of those of its names that are among these."""
        parts = [
            Discrete({name: column for name, column in columns.items() if name in names}, probabilities)
            for columns, probabilities in self.discrete
        ]
        continuous = {name: given for name, given in self.continuous.items() if name in names}
        return Prior(tuple(part for part in parts if part.columns), continuous)

    def combinations(self) -> Iterator[tuple[Values, fmpq]]:
        """Each choice of one row from every discrete part, with its probability. The last part changes fastest."""
        for rows in itertools.product(*(range(len(part.probabilities)) for part in self.discrete)):
            chosen = list(zip(self.discrete, rows, strict=True))
            values = {name: column[row] for part, row in chosen for name, column in part.columns.items()}
            yield values, math.prod((part.probabilities[row] for part, row in chosen), start=fmpq(1))


def read_prior(keys: Mapping[str, Any], constants: Constants) -> Prior:
    """The discrete parts are in the order of their names, so that the order of a file's keys does not matter."""
    if "prior" not in keys:
        return Prior((), {})
    given = fields.field(keys, "prior", dict)
    fields.require(0 < len(given) <= MAX_NAMES, f"its prior has not 1 to {MAX_NAMES} names")
    if is_table(given):
        return Prior((_draws(given, constants),), {})
    parts = {name: _part(name, given[name], constants) for name in fields.names(given, "an entry of prior")}
    discrete = [part for _, part in sorted(parts.items()) if isinstance(part, Discrete)]
    return Prior(tuple(discrete), {name: part for name, part in parts.items() if isinstance(part, Distribution)})


def is_table(prior: Mapping[str, Any]) -> bool:
    return all(isinstance(entry, dict) and entry.keys() == {"column"} for entry in prior.values())


def _draws(given: Mapping[str, Any], constants: Constants) -> Discrete:
    columns = {name: values_of(entry["column"], constants, "a column of draws") for name, entry in given.items()}
    lengths = {len(column) for column in columns.values()}
    fields.require(len(lengths) == 1, "the columns of its draws differ in length")
    weights = columns.pop(WEIGHT, [fmpq(1)] * lengths.pop())
    fields.require(fields.names(columns, "a column of draws"), "its draws have only weights")
    return Discrete(columns, normalised(weights))


def _part(name: str, given: Any, constants: Constants) -> Discrete | Distribution:
    what = f"the prior of {name}"
    if isinstance(given, list):
        lo, hi = _pair(given, constants, what)
        fields.require(lo <= hi, f"the ends of {what} are not seen to be in order")
        return Discrete({name: [lo]}, [fmpq(1)]) if lo == hi else Distribution("uniform", lo, hi)
    form = sorted(given) if isinstance(given, dict) else []
    if form in (["normal"], ["lognormal"]):
        mean, deviation = _pair(given[form[0]], constants, what)
        fields.require(deviation > 0, f"the standard deviation of {what} is not positive")
        return Distribution(form[0], mean, deviation)
    fields.require(form in (["values"], ["probabilities", "values"]), f"{what} has none of the known forms")
    values = values_of(given["values"], constants, what)
    if "probabilities" not in given:
        return Discrete({name: values}, [fmpq(1, len(values))] * len(values))
    chances = values_of(given["probabilities"], constants, what)
    fields.require(len(chances) == len(values), f"{what} has not one probability for each value")
    return Discrete({name: values}, probabilities_from(chances))


def _pair(given: Any, constants: Constants, what: str) -> list[Exact]:
    fields.require(isinstance(given, list) and len(given) == 2, f"{what} has not two numbers")
    return values_of(given, constants, what)


def probabilities_from(given: Sequence[Exact | None]) -> list[fmpq]:
    """Those that are not given share equally what the others leave. Then all are divided by their sum."""
    stated = [x for x in given if x is not None]
    total, missing = total_of(stated), len(given) - len(stated)
    if missing:
        fields.require(total < 1, "the probabilities that are given leave nothing for the others")
        return [(1 - total) / missing if x is None else x for x in given]
    fields.require(abs(total - 1) <= NEARLY_ONE, "its probabilities are far from a sum of 1")
    return normalised(stated)


def normalised(weights: Sequence[Exact]) -> list[fmpq]:
    total = total_of(weights)
    fields.require(total > 0, "its weights are all zero")
    return [weight / total for weight in weights]


def total_of(weights: Sequence[Exact]) -> fmpq:
    total = fmpq(0)
    for weight in weights:
        fields.require(type(weight) is fmpq and weight >= 0, "a probability or a weight is negative, or is no fraction")
        total += weight
        fields.require(total.height_bits() <= MAX_SUM_BITS, "the probabilities or weights have too many digits")
    return total
