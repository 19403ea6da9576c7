"""Takes JSON apart. Whatever has not the expected form is Malformed."""

import json
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from sdpdesign.checker.formulas.grammar import NAME
from sdpdesign.checker.outcomes import Malformed

MAX_BYTES = 64_000_000
MAX_DIGITS = 320_000_000  # in all the numbers of a file, when their exponents are written out
MAX_LIST = 250_000


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Malformed(otherwise)


def decode(text: str) -> Any:
    require(len(text) <= MAX_BYTES, f"it is larger than {MAX_BYTES} bytes")
    exponents = re.finditer(r"[0-9.][eE][-+]?0{0,8}([1-9][0-9]{2,4})", text)
    digits = sum(int(match[1]) for match in exponents)
    require(digits <= MAX_DIGITS, f"its numbers have more than {MAX_DIGITS} digits when written out")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats, parse_float=Decimal)
    except RecursionError:
        raise Malformed("its JSON is nested too deeply") from None
    except (ValueError, ArithmeticError) as error:
        raise Malformed(f"it is not complete JSON ({error})") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    require(len(dict(pairs)) == len(pairs), "a key appears twice in one object")
    return dict(pairs)


def field(data: Any, key: str, kind: type) -> Any:
    require(isinstance(data, dict) and type(data.get(key)) is kind, f"{key!r} is missing or is no {kind.__name__}")
    return data[key]


def entries(value: Any, what: str) -> list[Any]:
    require(isinstance(value, list) and 0 < len(value) <= MAX_LIST, f"{what} is no list of 1 to {MAX_LIST} entries")
    return value


def formula(value: Any) -> str:
    """A formula as text. A JSON number stands for the decimal that it is written as."""
    if isinstance(value, str):
        return value
    is_number = type(value) in (float, Decimal) or (type(value) is int and value.bit_length() < 10_000)
    require(is_number, f"a value of type {type(value).__name__} stands where a number or a formula should")
    return str(value)


def names(given: Iterable[Any], what: str) -> tuple[str, ...]:
    found = tuple(given)
    require(all(isinstance(name, str) and re.fullmatch(NAME, name) for name in found), f"{what} has no plain name")
    require(len(set(found)) == len(found), f"{what} has the name of another")
    return found
