"""The calls that stand for several columns: R's poly and polym, and FO, TWI, PQ and SO of its package rsm."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from sdpdesign import tolerances
from sdpdesign.errors import InputError, shown
from sdpdesign.problem.family import check_count
from sdpdesign.problem.wilkinson.syntax import Tokens, arguments, is_call, names_in, written

POLY = ("poly", "polym")
SURFACES = {"FO": ("linear",), "TWI": ("pairs",), "PQ": ("squares",), "SO": ("linear", "pairs", "squares")}
TRUTHS = {"TRUE": True, "T": True, "True": True, "FALSE": False, "F": False, "False": False}

Exponents = tuple[int, ...]  # one for each variable


class Polynomial(NamedTuple):
    variables: list[Tokens]
    monomials: dict[str, Exponents]  # by what R adds to the call to name the column
    is_orthogonal: bool = False


def read_polynomial(call: Tokens) -> Polynomial:
    return _poly(call) if call[0] in POLY else _surface(call)


def as_raw(call: Tokens) -> Tokens:
    kept = [token for argument in arguments(call) if argument[:2] != ("raw", "=") for token in (*argument, ",")]
    return (*call[:2], *kept, "raw", "=", "TRUE", ")")


def _poly(call: Tokens) -> Polynomial:
    """As in R, the degree may follow a single variable without its name."""
    given = arguments(call)
    options = {argument[0]: "".join(argument[2:]) for argument in given if argument[1:2] == ("=",)}
    variables = [argument for argument in given if argument[1:2] != ("=",)]
    if len(variables) == 2 and "degree" not in options and _is_number(variables[1]):
        options["degree"] = "".join(variables.pop())
    if len(variables) == 1 and is_call(variables[0], "cbind"):
        variables = arguments(variables[0])
    text, raw = options.pop("degree", "1"), TRUTHS.get(options.pop("raw", "FALSE"))
    degree = int(float(text)) if re.fullmatch(r"[0-9]{1,9}(\.0*)?", text) else 0
    is_numbers = any(not variable or _is_number(variable) for variable in variables)
    if options or raw is None or is_numbers or not variables or not 0 < degree <= tolerances.MAX_PARAMETERS:
        raise InputError(
            f"cannot read {shown(written(call))}.\nWrite poly(x, n, raw = TRUE) or poly(x, z, degree = n, raw = TRUE), "
            f"with n from 1 to {tolerances.MAX_PARAMETERS}."
        )
    check_count(math.comb(degree + len(variables), degree) - 1)
    _, *monomials = _up_to(degree, len(variables))
    names = [".".join(map(str, exponents)) for exponents in monomials] if monomials[1:] else [""]
    return Polynomial(variables, dict(zip(names, monomials, strict=True)), not raw)


def _is_number(tokens: Tokens) -> bool:
    """Whether it names nothing."""
    return bool(tokens) and not names_in(tokens)


def _up_to(degree: int, variables: int) -> Iterator[Exponents]:
    """The first variable's exponent varies fastest."""
    if not variables:
        yield ()
        return
    for last in range(degree + 1):
        for others in _up_to(degree - last, variables - 1):
            yield (*others, last)


def _surface(call: Tokens) -> Polynomial:
    variables = arguments(call)
    if not all(variables) or len(variables) < 1 + (call[0] == "TWI"):
        raise InputError(f"{shown(written(call))} lacks a variable. Write it as in {call[0]}(x1, x2).")
    check_count(len(variables))
    names, positions = [*map(written, variables)], range(len(variables))
    kinds: dict[str, dict[str, Sequence[int]]] = {
        "linear": {names[i]: [i] for i in positions},
        "pairs": {f"{names[i]}:{names[j]}": [i, j] for i, j in combinations(positions, 2)},
        "squares": {f"{names[i]}^2": [i, i] for i in positions},
    }
    products = {name: product for kind in SURFACES[call[0]] for name, product in kinds[kind].items()}
    check_count(len(products))
    return Polynomial(
        variables,
        {name * (len(products) > 1): tuple(map(product.count, positions)) for name, product in products.items()},
    )
