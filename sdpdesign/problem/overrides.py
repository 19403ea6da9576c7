"""A problem's keys with some changed: by flags, by `replace` and `at`, or by a scenario."""

from collections.abc import Mapping
from typing import Any

from sdpdesign.checker.problems import scenarios as stated
from sdpdesign.checker.problems.criteria import OPTIONS
from sdpdesign.errors import unknown
from sdpdesign.problem import formulas
from sdpdesign.problem.model import SOURCES
from sdpdesign.problem.wilkinson.expansion import by_position, with_guesses


def override(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`changes` win, name by name in a table. A key that they make meaningless goes, such as c under criterion D."""
    stale = _stale(settings, changes)
    kept = {key: value for key, value in settings.items() if key not in stale}
    merged = kept | dict(changes)
    for key in ("constants", "define", "parameters"):
        if key not in kept or not isinstance(changes.get(key), Mapping):
            continue
        if key == "parameters" and changes.keys() & {"mean", "formula"}:  # a new model comes with all its guesses
            continue
        if key == "parameters" and "formula" in kept:
            merged[key] = with_guesses(kept[key], changes[key])
        elif isinstance(kept[key], Mapping):
            merged[key] = {**kept[key], **changes[key]}
    return merged


def _stale(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> set[str]:
    stale: set[str] = set()
    for source in changes.keys() & SOURCES.keys():
        stale |= {*SOURCES, *(key for keys in SOURCES.values() for key in keys)} - {source, *SOURCES[source]}
    if {"mean", "formula"} <= changes.keys() ^ settings.keys():  # one's guesses are not the other's
        stale.add("parameters")
    for rivals in ({"space", "candidates", "matrix"}, {"s", "h"}):
        stale |= rivals if changes.keys() & rivals else set()
    if "criterion" in changes or "c" in changes:
        name = str(changes.get("criterion", "c")).lower()
        stale |= {"criterion"} | {key for key, criteria in OPTIONS.items() if name not in criteria.lower()}
    if changes.get("mean") is not None and _responses(settings) not in (0, _responses(changes)):
        stale.add("covariance")
    if changes.keys() & {"prior", "scenarios"} and all(
        {**settings, **changes}.get(key) is None for key in ("prior", "scenarios")
    ):
        stale.add("robust")
    return stale


def _responses(settings: Mapping[str, Any]) -> int:
    return len(formulas.listed(settings["mean"], "mean")) if "mean" in settings else 0


def with_values(settings: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """The keys, with new values for constants, parameters, or entries of b and a. A formula has beta1, beta2, …"""
    keys = {**settings, **{key: formulas.listed(settings[key], key) for key in "ba" if key in settings}}
    guesses = by_position(keys.pop("parameters")) if {"formula", "parameters"} <= keys.keys() else {}
    coefficients = by_position(list(guesses.values()))
    known = [*stated.variable_names(keys), *coefficients]
    for name in values:
        if name not in known:
            raise unknown("name to vary:", name, known)
    changed = stated.with_values(keys, {name: x for name, x in values.items() if name not in coefficients})
    if guesses:
        changed["parameters"] = with_guesses(guesses, {name: x for name, x in values.items() if name in coefficients})
    return changed
