"""Wherever a number goes, a formula of the problem's constants may. Its value is kept exactly."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from flint import arb, fmpq

from sdpdesign.checker import fields
from sdpdesign.checker.enclosures import exact
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.formulas.grammar import number, program
from sdpdesign.checker.formulas.steps import Program
from sdpdesign.checker.outcomes import Malformed, timed

MAX_NAMES = 2_000  # in one table

Constants = Mapping[str, Exact]


def value_of(given: Any, constants: Constants) -> Exact:
    if type(given) in (fmpq, exact.Irrational):  # `with_values` has put it there
        return given
    text = fields.formula(given)
    with suppress(Malformed):
        return number(text)
    return exactly(program((text,), tuple(constants)), list(constants.values()), repr(text[:80]))[0]


def values_of(given: Any, constants: Constants, what: str) -> list[Exact]:
    return [value_of(entry, constants) for entry in timed(fields.entries(given, what))]


def exactly(formulas: Program, inputs: list[Exact], what: str) -> list[Exact]:
    try:
        values = formulas.run(inputs, exact.ARITHMETIC)
    except Unbounded:
        raise Malformed(f"{what} has no finite value") from None
    fields.require(arb not in map(type, values), f"{what} is too involved to be kept exactly")
    return values


def table_of(keys: Mapping[str, Any], key: str) -> dict[str, Any]:
    table = keys.get(key, {})
    fields.require(isinstance(table, dict) and len(table) <= MAX_NAMES, f"{key} is no table of up to {MAX_NAMES} names")
    fields.names(table, f"an entry of {key}")
    return table


def read_constants(keys: Mapping[str, Any]) -> dict[str, Exact]:
    """A constant may use those before it."""
    constants: dict[str, Exact] = {}
    for name, given in timed(table_of(keys, "constants").items()):
        constants[name] = value_of(given, constants)
    return constants
