"""The keys `scenarios`, `prior` and `robust`: which local problems a problem stands for, and with what probability.

Each entry of `scenarios` overrides keys of the model and the criterion, which gives a variant of the problem. Within
each variant the prior then applies to those of its names that the variant has. The space and the limits never vary.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from flint import fmpq

from sdpdesign.checker import fields
from sdpdesign.checker.formulas.grammar import TOKEN
from sdpdesign.checker.outcomes import timed
from sdpdesign.checker.problems.constants import Constants, table_of, value_of
from sdpdesign.checker.problems.criteria import OPTIONS
from sdpdesign.checker.problems.models import SOURCES, Keys
from sdpdesign.checker.problems.priors import Distribution, Prior, Values, probabilities_from, read_prior

MAX_SCENARIOS = 100_000
MAX_VALUES = 20_000_000  # scenarios × their constants, definitions and parameters
MAX_NAME_LENGTH = 200

UNCERTAIN = ("prior", "scenarios", "robust")
AVERAGES = ("bayes", "variance")
ROBUST = (*AVERAGES, "maximin", "minimax")
LOCAL_KEYS = (  # those that a scenario may override
    *("model", "phi", "s", "h", "b", "a", "mean", "parameters", "regressors", "constants", "define"),
    *("family", "weight", "covariance", "criterion", "c", "subset", "standardized", "region"),
)


class Variant(NamedTuple):
    """An entry of `scenarios`: the keys of its local problem, and the part of the prior that applies in it."""

    name: str | None
    probability: fmpq
    keys: Keys
    prior: Prior


class Case(NamedTuple):
    """A variant with a value for each discrete name of its prior. The continuous names are still `ranging`."""

    variant: int
    probability: fmpq
    values: Values
    ranging: dict[str, Distribution]


def read_robust(keys: Keys) -> str:
    fields.require("robust" not in keys or {"prior", "scenarios"} & keys.keys(), "robust needs a prior or scenarios")
    robust = fields.field(keys, "robust", str) if "robust" in keys else "bayes"
    fields.require(robust in ROBUST, f"its robust is none of {', '.join(ROBUST)}")
    return robust


def read_variants(keys: Keys, constants: Constants) -> list[Variant]:
    """Without `scenarios` there is one. The cases are counted before any is made."""
    entries = _entries(keys)
    prior = read_prior(keys, constants)
    chances = [value_of(entry["probability"], constants) if "probability" in entry else None for entry in entries]
    shared = {key: value for key, value in keys.items() if key not in UNCERTAIN}
    variants, cases, values = [], 0, 0
    for entry, probability in timed(zip(entries, probabilities_from(chances), strict=True)):
        own = overridden(shared, {key: entry[key] for key in LOCAL_KEYS if key in entry})
        names = variable_names(own)
        variants.append(Variant(entry.get("name"), probability, own, prior.within(names)))
        cases += variants[-1].prior.size
        values += variants[-1].prior.size * (len(names) + len(table_of(own, "define")))
        fields.require(cases <= MAX_SCENARIOS, f"it has more than {MAX_SCENARIOS:,} scenarios")
        fields.require(values <= MAX_VALUES, f"its scenarios have more than {MAX_VALUES:,} named values in all")
    applied = {name for variant in variants for name in variant.prior.names}
    for name in prior.names:
        fields.require(name in applied, f"its prior is on {name}, which the model lacks")
    moved = moving(keys, entries, prior.names)
    fields.require(not moved, f"{', '.join(moved)} may not vary, since the space or the limits depend on it")
    return variants


def _entries(keys: Keys) -> list[dict[str, Any]]:
    entries = fields.entries(keys.get("scenarios", [{}]), "scenarios")
    for entry in entries:
        fields.require(isinstance(entry, dict), "a scenario is no table")
        for key in entry:
            fields.require(key in (*LOCAL_KEYS, "name", "probability"), f"a scenario may not have the key {key!r:.40}")
        name = fields.field(entry, "name", str) if "name" in entry else ""
        fields.require(name.isprintable() and len(name) <= MAX_NAME_LENGTH, "a scenario's name is no short line")
    return entries


def cases_of(variants: Iterable[Variant], robust: str) -> list[Case]:
    """The probabilities are positive and sum to exactly 1.

    A case of probability 0 adds nothing to an average, and is left out. A worst case knows no probabilities: every
    case counts, and all get the same.
    """
    cases = [
        Case(index, variant.probability * chance, values, variant.prior.continuous)
        for index, variant in enumerate(variants)
        for values, chance in timed(variant.prior.combinations())
    ]
    if robust in AVERAGES:
        return [case for case in cases if case.probability > 0]
    bounded = all(given.kind == "uniform" for case in cases for given in case.ranging.values())
    fields.require(bounded, f"{robust} needs a bounded prior")
    return [case._replace(probability=fmpq(1, len(cases))) for case in cases]


def kind_of(ranging: bool, robust: str) -> str:
    """What the criterion is taken over, by whether any name has a continuous prior."""
    if not ranging:
        return "finite"
    return "integral" if robust in AVERAGES else "box"


def overridden(keys: Keys, changes: Keys) -> dict[str, Any]:
    """`changes` win, name by name in a table. What they make meaningless goes. A new mean's guesses stand alone."""
    stale = set()
    for source in changes.keys() & SOURCES.keys():
        stale |= {*SOURCES, *(key for owned in SOURCES.values() for key in owned)} - {"matrix", *SOURCES[source]}
    if changes.keys() & {"s", "h"}:
        stale |= {"s", "h"}
    if "criterion" in changes:
        stale |= {key for key, criteria in OPTIONS.items() if fields.field(changes, "criterion", str) not in criteria}
    merged = {key: value for key, value in keys.items() if key not in stale} | dict(changes)
    by_name = {"constants", "define"} if "mean" in changes else {"constants", "define", "parameters"}
    return merged | {key: table_of(keys, key) | table_of(changes, key) for key in by_name & changes.keys()}


def moving(keys: Keys, entries: Iterable[Keys], with_prior: Iterable[str]) -> list[str]:
    """The constants and definitions that vary, though a key that all scenarios share is written with them."""
    formulas = table_of(keys, "constants") | table_of(keys, "define")
    varied = {name for entry in entries for key in ("constants", "define") for name in table_of(entry, key)}
    varied |= set(with_prior) & formulas.keys()
    if not varied:
        return []
    used = set(_tokens([value for key, value in keys.items() if key not in (*LOCAL_KEYS, *UNCERTAIN)]))
    pending = list(used & formulas.keys())
    for name in pending:  # the list grows
        further = set(_tokens(formulas[name])) - used
        used |= further
        pending += further & formulas.keys()
    return sorted(varied & used)


def _tokens(given: Any) -> Iterator[str]:
    """Of every text in a key's value. A label counts too, which can only refuse more."""
    pending = [given]
    for value in timed(pending):  # the list grows
        if isinstance(value, str):
            yield from TOKEN.findall(value)
        elif isinstance(value, list):
            pending += value
        elif isinstance(value, dict):
            pending += value.values()


def variable_names(keys: Keys) -> dict[str, tuple[str, str | int]]:
    """Each name that can be varied, with its key and its place there. A constant or a parameter hides an entry of b."""
    count = len(keys["b"]) if isinstance(keys.get("b"), list) else 0
    places: dict[str, tuple[str, str | int]] = {f"{key}{i + 1}": (key, i) for key in "ba" for i in range(count)}
    for key in ("parameters", "constants"):
        places |= {name: (key, name) for name in (keys[key] if isinstance(keys.get(key), Mapping) else ())}
    return places


def with_values(keys: Keys, values: Mapping[str, Any]) -> dict[str, Any]:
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
