"""Users' formulas and numbers: tidied, held to the limits, and read exactly."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from flint import arb, ctx, fmpq

from sdpdesign.checker import balls
from sdpdesign.checker.formula import DEFINITIONS, MAX_EXPONENT, MAX_STEPS, NAME, PRIMITIVES, TOKEN, Program, number
from sdpdesign.checker.outcomes import Malformed
from sdpdesign.errors import InadmissibleError, InputError, unknown

FUNCTIONS = (*PRIMITIVES, *DEFINITIONS)
IRRATIONAL_DIGITS = 120  # a number such as sqrt(2) stands for its rounding to this many digits
TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "—": "-", "‐": "-", "‑": "-", "×": "*", "·": "*", "⋅": "*", "²": "^2", "³": "^3", "∞": "inf"}
)


def _erfc(x: Any) -> Any:
    from scipy.special import erfc

    return erfc(x)


DOUBLES: dict[str, Any] = {
    "number": lambda value: np.float64(double(value)),
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power},
    **{"exp": np.exp, "log": np.log, "sin": np.sin, "cos": np.cos, "asin": np.arcsin, "atan": np.arctan},
    **{"erfc": _erfc, "abs": np.abs},
}


def tidy(value: object, what: str) -> str:
    """A formula in plain characters. A number is a formula too."""
    if isinstance(value, str):
        return " ".join(value.translate(TYPOGRAPHY).split())
    return literal(exact(value, {}, what))


def names_in(formula: str) -> list[str]:
    """The names that a formula uses, other than as functions."""
    pairs = pairwise([*TOKEN.findall(formula), ""])
    return list(dict.fromkeys(name for name, after in pairs if after != "(" and re.fullmatch(NAME, name)))


def check_name(name: object, what: str) -> str:
    if not isinstance(name, str) or not re.fullmatch(NAME, name) or name.startswith("_"):
        raise InputError(f"{name!r} cannot name a {what}. Start with a letter; then use letters, digits or _.")
    return name


def substitute(formula: str, replacements: Mapping[str, str]) -> str:
    def replace(match: re.Match[str]) -> str:
        if match[0] not in replacements or formula[match.end() :].lstrip().startswith("("):
            return match[0]
        text = replacements[match[0]]
        return text if TOKEN.fullmatch(text) else f"({text})"

    return TOKEN.sub(replace, formula)


@lru_cache(maxsize=256)
def compiled(formulas: tuple[str, ...], names: tuple[str, ...]) -> Program:
    try:
        program = Program(formulas, names)
    except Malformed as error:
        if match := re.match(r"unknown (function|name) '(\w+)' in (.*)", str(error)):
            known = FUNCTIONS if match[1] == "function" else [name for name in (*names, "pi") if name[0] != "_"]
            raise InputError(f"in the formula {match[3]}: {unknown(match[1], match[2], known)}") from None
        raise InputError(
            f"{error}.\nA formula has numbers, names, + - * / ^, brackets and functions such as exp(x). "
            "Write 2*t, not 2t."
        ) from None
    _check_growth(program)
    return program


class _Growth(NamedTuple):
    constant: float | None
    degree: float  # the product of the constant exponents
    size: int  # the number of operations when shared parts are written out


def _check_growth(program: Program) -> None:
    """Refuses what would take exact or symbolic arithmetic too long."""

    def apply(operation: str, *operands: _Growth) -> _Growth:
        constants = [x.constant for x in operands]
        degree, size = max(x.degree for x in operands), 1 + sum(x.size for x in operands)
        if operation == "^" and operands[1].constant is not None:
            degree = operands[0].degree * max(1.0, abs(operands[1].constant))
        if degree > MAX_EXPONENT:
            raise InputError(f"a formula raises to the power {degree:.6g}. The limit on exponents is {MAX_EXPONENT}.")
        if size > MAX_STEPS:
            raise InputError(f"a formula has more than {MAX_STEPS} operations when written out, which is the limit.")
        return _Growth(None if None in constants else float(DOUBLES[operation](*constants)), degree, size)

    arithmetic: dict[str, Any] = {operation: partial(apply, operation) for operation in DOUBLES}
    arithmetic["number"] = lambda value: _Growth(double(value), 1, 1)
    with np.errstate(all="ignore"):
        program.run([_Growth(None, 1, 1)] * program.arity, arithmetic)


def exact(value: object, constants: Mapping[str, fmpq], what: str, side: int = 0) -> fmpq:
    """A number, or a formula of the constants. A float stands for its shortest decimal form.

    An irrational number is rounded: up if `side` is 1, and down if it is −1.
    """
    if isinstance(value, fmpq):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return number(repr(float(value)))
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real | Decimal):
        raise InputError(f"{what} must be a number or a formula of constants, not {value!r:.60}.")
    if isinstance(value, numbers.Rational):
        return fmpq(int(value.numerator), int(value.denominator))
    text = tidy(value if isinstance(value, str) else str(value), what)
    if text.lower().lstrip("+-") in ("nan", "inf", "infinity") and text not in constants:
        raise InputError(f"{what} is {'NaN' if 'nan' in text.lower() else 'infinite'}. Give a finite number.")
    try:
        return number(text)
    except Malformed:
        program = compiled((text,), tuple(constants))
    with ctx.workprec(8 * IRRATIONAL_DIGITS):
        try:
            result = program.run(list(constants.values()), balls.ARITHMETIC)[0]
        except balls.Unbounded:
            raise InadmissibleError(f"{what} = {text:.80} has no finite value.") from None
        if isinstance(result, fmpq):
            return result
        if not abs(result) < arb(10) ** MAX_EXPONENT or 0 < abs(result) < arb(10) ** -MAX_EXPONENT:
            raise InputError(f"{what} = {text:.80} has an exponent past the limit of {MAX_EXPONENT}.")
        nudge = side * abs(result) / 10 ** (IRRATIONAL_DIGITS - 1)
        return fmpq(0) if result.contains(0) else rounded(result + nudge, IRRATIONAL_DIGITS)


def exact_list(values: object, constants: Mapping[str, fmpq], what: str) -> list[fmpq]:
    return [exact(value, constants, f"{what}{i}") for i, value in enumerate(listed(values, what), 1)]


def listed(values: object, what: str) -> list[Any]:
    """A list as given, or a lone number or formula as a list of one."""
    if isinstance(values, np.ndarray):
        return list(values.ravel())
    if isinstance(values, Mapping):
        raise InputError(f"{what} must be a list, not a table.")
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def rounded(x: arb, digits: int) -> fmpq:
    """The midpoint of a ball as a decimal."""
    return number(x.mid().str(digits, radius=False))


def literal(x: fmpq) -> str:
    """An exact decimal if there is one, else a fraction."""
    places = int(x.q).bit_length()
    scaled = x * fmpq(10) ** places
    if scaled.q != 1 or x == 0:
        return str(x)
    digits = str(scaled.p)
    kept = digits.rstrip("0")
    decimal = Decimal(f"{kept}e{len(digits) - len(kept) - places}")
    return format(decimal, "f" if -7 <= decimal.adjusted() < 16 else "e")


def binary(x: float) -> fmpq:
    """A double at its binary value, not as its shortest decimal."""
    return fmpq(*x.as_integer_ratio())


def double(x: fmpq) -> float:
    """The nearest double, or an infinity."""
    try:
        return int(x.p) / int(x.q)
    except OverflowError:
        return math.inf if x > 0 else -math.inf
