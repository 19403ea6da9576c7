"""The key `scenarios` as users give it: a local problem for each entry, and the entries as the checker reads them."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from sdpdesign.checker.problems import scenarios as stated
from sdpdesign.checker.problems.constants import Constants
from sdpdesign.errors import InputError, shown, unknown
from sdpdesign.problem import formulas
from sdpdesign.problem.model import KEYS, SOURCES, tidy_table
from sdpdesign.problem.overrides import override
from sdpdesign.problem.tabular.candidates import Usage
from sdpdesign.problem.uncertain.priors import check_number, check_probabilities
from sdpdesign.problem.usage import usage_of

if TYPE_CHECKING:
    from sdpdesign.problem.problem import Problem

LOCAL_KEYS = (*stated.LOCAL_KEYS, "formula", "contrasts")
FORMULA_KEYS = {"phi", "h", "mean", "regressors", "formula", "weight", "define"}  # they may name a factor
WITH_FORMULAS = {*LOCAL_KEYS} - {"model", "family", "criterion", "subset", "standardized", "contrasts"}
BY_NAME = ("parameters", "constants", "define")
NAMED = {"constants": "constant", "define": "definition"}

Keys = Mapping[str, Any]


class Entry(NamedTuple):
    changes: dict[str, Any]
    name: str | None = None
    probability: str | None = None


def entries_of(settings: Keys) -> list[Entry]:
    """Without `scenarios` there is one, which changes nothing."""
    given = settings.get("scenarios", [{}])
    if not isinstance(given, list | tuple) or not given or not all(isinstance(entry, Mapping) for entry in given):
        raise InputError(
            f"scenarios must be a list of tables, not {shown(given)}.\n"
            'Write scenarios = [{ name = "low", parameters = { ed50 = 5 } }, …], or head each with [[scenarios]].'
        )
    check_number(len(given))
    entries = [_entry(entry, position, "matrix" in settings) for position, entry in enumerate(given, 1)]
    for label, entry in zip(labels_of(entries), entries, strict=True):
        _check_tables(settings, entry, label)
        _check_new_names(settings, entry, label)
    for name, count in Counter(labels_of(entries)).items():
        if count > 1:
            raise InputError(f"{count} scenarios are called {shown(name)}. Give each a name of its own.")
    return entries


def labels_of(entries: Sequence[Entry]) -> list[str]:
    """One without a name is known by its position."""
    return [entry.name or str(position) for position, entry in enumerate(entries, 1)]


def _entry(given: Keys, position: int, has_matrix: bool) -> Entry:
    changes = {str(key).strip().lower(): value for key, value in given.items() if value is not None}
    name, probability = changes.pop("name", None), changes.pop("probability", None)
    if isinstance(keys := getattr(changes.get("model"), "keys", None), Mapping):  # from `rational` or a sibling
        changes |= {key: value for key, value in keys.items() if value is not None}
    for key in changes:
        if has_matrix and key in SOURCES:
            raise InputError(
                f"scenario {position} has its own {key}, but all share the matrix. Use candidates instead."
            )
        if key in KEYS and key not in LOCAL_KEYS:
            raise InputError(
                f"scenario {position} has the key {key}, but all scenarios share that.\n"
                "Move it to the top of the problem: in TOML, a key below [[scenarios]] belongs to that scenario."
            )
        if key not in LOCAL_KEYS:
            hint = unknown(f"key in scenario {position}:", key, ("name", "probability", *LOCAL_KEYS))
            raise InputError(f"{hint}\nA guess goes under parameters, as in parameters = {{ ed50 = 5 }}.")
    chance = None if probability is None else formulas.tidy(probability, f"the probability of scenario {position}")
    return Entry(changes, None if name is None else _name(name, position), chance)


def _check_tables(settings: Keys, entry: Entry, label: str) -> None:
    """A name keeps its role, unless the scenario has a model of its own."""
    if entry.changes.keys() & SOURCES.keys():
        return
    for key, other in itertools.permutations(BY_NAME, 2):
        for name in _table(entry.changes, key):
            if name in _table(settings, other) and name not in _table(settings, key):
                raise InputError(
                    f"scenario {label} has {name} under {key}, but the problem has it under {other}. Move it there."
                )


def _check_new_names(settings: Keys, entry: Entry, label: str) -> None:
    """A new constant or definition that nothing names is a misspelt one, which would leave the scenario as the base."""
    new = [(key, name) for key in NAMED for name in _table(entry.changes, key) if name not in _table(settings, key)]
    if not new:
        return
    given = [value for key, value in (*settings.items(), *entry.changes.items()) if key in WITH_FORMULAS]
    texts = [list(value.values()) if isinstance(value, Mapping) else value for value in given]
    words = set(re.findall(r"\w+", str(texts)))
    for key, name in new:
        if name not in words:
            known = [str(name) for table in BY_NAME for name in _table(settings, table)]
            hint = unknown(f"{NAMED[key]} in scenario {label}, which no formula uses:", name, known)
            raise InputError(f"{hint}" + "\nA guess for b or a goes in its list, as in b = [-2]." * ("b" in settings))


def _table(keys: Keys, key: str) -> Mapping[Any, Any]:
    """What is no table is refused later."""
    table = keys.get(key)
    return table if isinstance(table, Mapping) else {}


def _name(given: Any, position: int) -> str:
    name = (
        " ".join(given.split()) if isinstance(given, str) else formulas.tidy(given, f"the name of scenario {position}")
    )
    if not (name and name.isprintable() and len(name) <= stated.MAX_NAME_LENGTH):
        raise InputError(
            f"the name of scenario {position} must have 1 to {stated.MAX_NAME_LENGTH} printable characters."
        )
    return name


def shared_settings(settings: Keys) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if key not in stated.UNCERTAIN}


def usage_in_all(settings: Keys, constants: Constants) -> Usage:
    """The factors that any scenario uses."""
    if "scenarios" not in settings:
        return usage_of(settings, constants)
    usages = []
    for own in _distinct_formulas(settings):
        given = own.get("constants", {})
        usages.append(usage_of(own, {**constants, **given} if isinstance(given, Mapping) else constants))
    names = dict.fromkeys(name for usage in usages for name in usage.names)
    return usages[0]._replace(names=list(names), every=any(usage.every for usage in usages))


def _distinct_formulas(settings: Keys) -> Iterator[Keys]:
    shared, seen_plain = shared_settings(settings), False
    for entry in entries_of(settings):
        is_plain = not entry.changes.keys() & FORMULA_KEYS
        if not (is_plain and seen_plain):
            yield override(shared, entry.changes)
        seen_plain |= is_plain


def written_scenarios(
    problem: "Problem",
    base: "Problem | None",
    entries: Sequence[Entry],
    variants: Sequence["Problem"],
    notes: list[str],
) -> dict[str, Any]:
    """The keys of the model and the criterion, with `scenarios`, from which the checker gets these very variants.

    If the entries cannot be written as changes to the base, each is written in full.
    """
    if "scenarios" not in problem.settings:
        return variants[0].local_keys()
    check_probabilities([entry.probability for entry in entries], "the scenarios", problem.constants, notes)
    tables = {key: tidy_table(problem.settings[key]) for key in ("constants", "define") if problem.settings.get(key)}
    own = [variant.local_keys() for variant in variants]
    for common in [tables] if base is None else [base.local_keys(), tables]:
        changes = [_changes(common, keys, entry) for keys, entry in zip(own, entries, strict=True)]
        if all(_are_same(stated.overridden(common, change), keys) for change, keys in zip(changes, own, strict=True)):
            break
    headings = ({"name": entry.name, "probability": entry.probability} for entry in entries)
    listed = [
        {key: x for key, x in (top | change).items() if x is not None}
        for top, change in zip(headings, changes, strict=True)
    ]
    return common | {"scenarios": listed}


def _changes(common: Keys, keys: Keys, entry: Entry) -> dict[str, Any]:
    """What the user wrote in the entry, and whatever else differs."""
    changes = {key: value for key, value in keys.items() if key in entry.changes or common.get(key) != value}
    for key in BY_NAME:
        if key in changes and not (key == "parameters" and "mean" in changes):
            changes[key] = {name: x for name, x in keys[key].items() if common.get(key, {}).get(name) != x}
    return {key: value for key, value in changes.items() if value != {}}


def _are_same(first: Keys, second: Keys) -> bool:
    """The order of the parameters and the constants has a meaning."""
    return first == second and all(list(first.get(key, ())) == list(second.get(key, ())) for key in BY_NAME)
