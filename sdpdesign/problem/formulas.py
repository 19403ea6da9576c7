"""Users' formulas and numbers: tidied, held to the limits, and read exactly."""

import math
import numbers
import re
import unicodedata
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from flint import arb, ctx, fmpq

from sdpdesign.checker.enclosures.exact import Exact, Irrational, ball, sign
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.formulas import grammar, steps
from sdpdesign.checker.formulas.grammar import LABEL, MAX_EXPONENT, MAX_OPERATIONS, NAME, TOKEN, UNCLOSED, number
from sdpdesign.checker.formulas.steps import Program
from sdpdesign.checker.formulas.vocabulary import Vocabulary
from sdpdesign.checker.outcomes import Malformed
from sdpdesign.checker.problems.constants import Constants, value_of
from sdpdesign.errors import InadmissibleError, InputError, shown, unknown
from sdpdesign.precision import LEAST_PRECISION
from sdpdesign.problem.writing import literal

FUNCTIONS = (*steps.FUNCTIONS, *grammar.DEFINITIONS, *grammar.EXTREMES)
TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "—": "-", "‐": "-", "‑": "-", "×": "*", "·": "*", "⋅": "*", "²": "^2", "³": "^3", "∞": "inf"}
    | {"≤": "<=", "≥": ">=", "≠": "!="}
)
_LABELS = re.compile(rf"({LABEL}|{UNCLOSED}|`[^`]*`|“[^“”]*”|‘[^‘’]*’)", re.DOTALL)


def _erfc(x: Any) -> Any:
    if np.ndim(x) == 0:
        return np.float64(math.erfc(x))
    from scipy.special import erfc

    return erfc(x)


def _equals(x: Any, y: Any) -> Any:
    return np.equal(x, y).astype(float)


def _select(condition: Any, x: Any, y: Any) -> Any:
    return np.where(condition > 0, x, np.where((condition < 0) | (x == y), y, np.nan))


def _times_log(p: Any, x: Any) -> Any:
    return np.where((p == 0) & (x == 0), 0.0, p * np.log(x))


DOUBLES: dict[str, Any] = {
    "number": lambda value: np.float64(double(value)),
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power},
    **{"exp": np.exp, "log": np.log, "sin": np.sin, "cos": np.cos, "asin": np.arcsin, "atan": np.arctan},
    **{"erfc": _erfc, "abs": np.abs, "max": np.maximum, "select": _select, "times_log": _times_log},
    "==": _equals,
}


def tidy(value: object, what: str) -> str:
    """A formula in plain characters, but for its labels. A number is a formula too: a float's shortest decimal."""
    if isinstance(value, str):
        parts = _LABELS.split(value)
        parts[::2] = [re.sub(r"\s+", " ", part.translate(TYPOGRAPHY)) for part in parts[::2]]
        parts[1::2] = map(_plainly_quoted, parts[1::2])
        return "".join(parts).strip()
    if isinstance(value, fmpq | Irrational):
        return literal(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise InputError(f"{what} must be a number or a formula of constants, not {shown(value)}.")
    if isinstance(value, numbers.Rational):
        return literal(fmpq(int(value.numerator), int(value.denominator)))
    return str(value).removesuffix(".0")


def _plainly_quoted(label: str) -> str:
    """Composed as a space's labels are, so that é is one letter however it was typed."""
    return unicodedata.normalize("NFC", label if label[0] in "\"'`" else grammar.quoted(label[1:-1]))


def names_in(formula: str) -> list[str]:
    """The names that a formula uses, other than as functions."""
    pairs = pairwise([*TOKEN.findall(formula), ""])
    return list(dict.fromkeys(name for name, after in pairs if after != "(" and re.fullmatch(NAME, name)))


def texts_in(given: object, without: Container[str] = (), depth: int = 5) -> Iterator[str]:
    """Every formula in these tables and lists, tidied, but for those under the keys `without`."""
    if isinstance(given, str):
        yield tidy(given, "a formula")
    elif isinstance(given, Mapping) and depth:
        yield from texts_in([entry for key, entry in given.items() if key not in without], without, depth)
    elif isinstance(given, list | tuple) and depth:
        for entry in given:
            yield from texts_in(entry, without, depth - 1)


def check_name(name: object, what: str) -> str:
    if not isinstance(name, str) or not re.fullmatch(NAME, name) or name.startswith("_"):
        raise InputError(f"{shown(name)} cannot name a {what}. Start with a letter; then use letters, digits or _.")
    return name


def renamed(formula: str, names: Mapping[str, str]) -> str:
    return TOKEN.sub(lambda match: names.get(match[0], match[0]), formula)


@lru_cache(maxsize=256)
def compiled(formulas: tuple[str, ...], vocabulary: Vocabulary) -> Program:
    try:
        program = vocabulary.program(formulas)
    except Malformed as error:
        raise explained(str(error), vocabulary) from None
    _check_growth(program)
    return program


def explained(fault: str, vocabulary: Vocabulary) -> InputError:
    """What the checker's parser found, with the way out."""
    labels = dict(vocabulary.listed)
    if match := re.match(r"unknown (function|name) '(\w+)' in (.*)", fault):
        names = [name for name in (*vocabulary.names, *dict(vocabulary.definitions), "pi") if name[0] != "_"]
        known = FUNCTIONS if match[1] == "function" else names
        return InputError(f"in the formula {match[3]}: {unknown(match[1], match[2], known)}")
    if match := re.match(rf"unknown level ({LABEL}) of (\w+) in (.*)", fault):
        level = unknown(f"level of {match[2]}:", grammar.unquoted(match[1]), labels[match[2]])
        return InputError(f"in the formula {match[3]}: {level}")
    if match := re.match(r"(?:the levels of )?(\w+) (?:has text levels|are text)", fault):
        return InputError(f"{fault}.\nWrite ({match[1]} == {grammar.quoted(labels[match[1]][0])}), which is 1 or 0.")
    return InputError(f"{fault}.\n{next(way for sign, way in _WAYS_OUT.items() if re.match(sign, fault))}")


_WAYS_OUT = {
    r"\w+ is defined by itself": "Write one of them without the others.",
    r"only a factor|a factor is compared|the levels of|unexpected ('[=!]=?'|'\"|\"')": (
        "A comparison stands in brackets, with a factor first and one of its listed levels second: (x == 2), "
        '(catalyst != "Pt").'
    ),
    "": "A formula has numbers, names, + - * / ^, brackets and functions such as exp(x). Write 2*t, not 2t.",
}


class _Growth(NamedTuple):
    constant: float | None
    degree: float  # the product of the constant exponents
    size: int  # the number of operations when shared parts are written out


def _check_growth(program: Program) -> None:
    """Refuses what would take exact arithmetic too long."""

    def apply(operation: str, *operands: _Growth) -> _Growth:
        constants = [x.constant for x in operands]
        degree, size = max(x.degree for x in operands), 1 + sum(x.size for x in operands)
        if operation == "^" and operands[1].constant is not None:
            degree = operands[0].degree * max(1.0, abs(operands[1].constant))
        if degree > MAX_EXPONENT:
            raise InputError(f"a formula raises to the power {degree:.6g}. The limit on exponents is {MAX_EXPONENT}.")
        if size > MAX_OPERATIONS:
            raise InputError(
                f"a formula has more than {MAX_OPERATIONS} operations when written out, which is the limit."
            )
        return _Growth(None if None in constants else float(DOUBLES[operation](*constants)), degree, size)

    arithmetic: dict[str, Any] = {operation: partial(apply, operation) for operation in DOUBLES}
    arithmetic["number"] = lambda value: _Growth(double(value), 1, 1)
    with np.errstate(all="ignore"):
        program.run([_Growth(None, 1, 1)] * program.arity, arithmetic)


def exact(value: object, constants: Constants, what: str) -> Exact:
    """A number, or a formula of the constants, as the checker reads it."""
    if isinstance(value, fmpq | Irrational):
        return value
    text = tidy(value, what)
    with suppress(Malformed):
        return number(text)
    if text.lower().lstrip("+-") in ("nan", "snan", "inf", "infinity") and text not in constants:
        raise InputError(f"{what} is {'NaN' if 'nan' in text.lower() else 'infinite'}. Give a finite number.")
    compiled((text,), Vocabulary((), tuple(constants)))
    try:
        result = value_of(text, constants)
    except Malformed as error:
        raise InadmissibleError(f"{what} = {error}.") from None
    if isinstance(result, Irrational) and sign(result) and not -MAX_EXPONENT < _exponent(result) < MAX_EXPONENT:
        raise InputError(f"{what} = {text:.80} has an exponent past the limit of {MAX_EXPONENT}.")
    return result


def _exponent(x: Irrational) -> arb:
    return abs(ball(x)).log() / arb(10).log()


def exact_list(values: object, constants: Constants, what: str) -> list[Exact]:
    return [exact(value, constants, f"{what}{i}") for i, value in enumerate(listed(values, what), 1)]


def tidy_list(values: object, what: str) -> list[str]:
    return [tidy(value, what) for value in listed(values, what)]


def listed(values: object, what: str) -> list[Any]:
    """A list as given, or a lone number or formula as a list of one."""
    if isinstance(values, np.ndarray):
        return list(values.ravel())
    if isinstance(values, Mapping):
        raise InputError(f"{what} must be a list, not a table.")
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def rounded(x: arb, digits: int) -> fmpq:
    """The midpoint of a ball as a decimal."""
    try:
        return number(x.mid().str(digits, radius=False))
    except Malformed:
        raise InputError(f"the model's values are outside 1e-{MAX_EXPONENT} to 1e{MAX_EXPONENT}. Rescale it.") from None


@np.errstate(all="ignore")
def doubles_with_size(functions: Functions, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Their values in doubles, and at each point the largest number that they take in or make."""
    program, size = functions.program, np.zeros(len(points))
    results = program.trace([*points.T, *(np.float64(double(x)) for x in functions.symbols)], DOUBLES)
    for node in {*program.outputs, *(operand for step in program.steps for operand in step.operands)}:
        size = np.maximum(size, np.abs(results[node]))
    return np.column_stack([np.broadcast_to(results[node], len(points)) for node in program.outputs]), size


def binary(x: float) -> fmpq:
    """A double at its binary value, not as its shortest decimal."""
    return fmpq(*x.as_integer_ratio())


def double(x: Exact) -> float:
    """The nearest double, or an infinity. A constant that cannot be told from 0 gives 0."""
    if isinstance(x, Irrational):
        with ctx.workprec(LEAST_PRECISION):
            return float(ball(x)) if sign(x) else 0.0
    try:
        return int(x.p) / int(x.q)
    except OverflowError:
        return math.inf if x > 0 else -math.inf
