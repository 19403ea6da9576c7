"""The family (1.1) of Dette, Melas and Pepelyshev (2004): a linear part, and k terms aᵢ·φ(t, bᵢ)."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from flint import fmpq

from sdpdesign import tolerances
from sdpdesign.errors import InadmissibleError, InputError, unknown
from sdpdesign.problem import calculus, formulas
from sdpdesign.problem.formulas import double
from sdpdesign.problem.space import Space

NAMED = {  # φ and ∂φ/∂b
    "rational": ("1/({t} - {b})", "1/({t} - {b})^2"),
    "exponential": ("exp({b}*{t})", "{t}*exp({b}*{t})"),
    "logarithmic": ("log({t} - {b})", "-1/({t} - {b})"),
    "logistic": ("1/(1 + exp({b} - {t}))", "-1/(2 + exp({b} - {t}) + exp({t} - {b}))"),
}


@dataclass(frozen=True)
class Family:
    """`phi` and `slope` are formulas in the factor and `_b`. `name` is None for a user's own φ."""

    name: str | None
    phi: str
    slope: str
    h: tuple[str, ...]
    polynomial: bool  # whether h is 1, t, …, t^(s−1)
    b: tuple[fmpq, ...]
    a: tuple[fmpq, ...]

    def templates(self) -> list[str]:
        """The regressors (2.1), with the amplitudes of (2.4), in the symbols _b1, _a1, …"""
        return [*self.h, *_terms(self.phi, self.slope, tuple(amplitude == 1 for amplitude in self.a))]

    def symbols(self) -> dict[str, fmpq]:
        return {f"_{name}": value for name, value in self.parameters().items() if value is not None}

    def parameters(self) -> dict[str, fmpq | None]:
        """The parameter that goes with each regressor, and its value if the model has one."""
        parameters: dict[str, fmpq | None] = {f"h{i + 1}": None for i in range(len(self.h))}
        for i, (a, b) in enumerate(zip(self.a, self.b, strict=True), 1):
            parameters |= {f"a{i}": a, f"b{i}": b}
        return parameters


@lru_cache(maxsize=64)
def _terms(phi: str, slope: str, unit_amplitudes: tuple[bool, ...]) -> tuple[str, ...]:
    terms: list[str] = []
    for i, unit in enumerate(unit_amplitudes, 1):
        value, derivative = (formulas.substitute(text, {"_b": f"_b{i}"}) for text in (phi, slope))
        terms += [value, derivative if unit else f"_a{i}*({derivative})"]
    return tuple(terms)


def read_family(settings: Mapping[str, Any], space: Space, constants: Mapping[str, fmpq]) -> Family:
    if len(space.factors) != 1:
        raise InputError(f"the family (1.1) has one factor, but the space has {len(space.factors)}.")
    if "b" not in settings:
        raise InputError("the model needs b, the list of its nonlinear parameters, such as b = [-1.5, -0.5].")
    t, name = space.names[0], settings.get("model")
    b = formulas.exact_list(settings["b"], constants, "b")
    a = formulas.exact_list(settings["a"], constants, "a") if "a" in settings else [fmpq(1)] * len(b)
    if len(a) != len(b):
        raise InputError(f"a has {len(a)} entries and b has {len(b)}. Give one amplitude for each b.")
    h = _linear_part(settings, t, constants)
    check_count(len(h) + 2 * len(b))
    if name is None:
        if t == "b":
            raise InputError("phi is a formula in the factor and b, so the factor needs another name than b.")
        phi = formulas.tidy(settings["phi"], "phi")
        pair = calculus.derivatives(phi, tuple(dict.fromkeys((t, "b", *constants))), "b", 2)
        if "b" not in formulas.names_in(phi):
            raise InputError(f"phi = {phi!r} does not use b. Write it in {t} and b, such as exp(b*{t}).")
        phi, slope = (formulas.substitute(text, {"b": "_b"}) for text in pair)
    elif isinstance(name, str) and name.lower() in NAMED:
        name = name.lower()
        phi, slope = (text.format(t=t, b="_b") for text in NAMED[name])
    else:
        raise unknown("model", name, NAMED)
    _check_admissible(name, a, b, space)
    return Family(name, phi, slope, h, "h" not in settings, tuple(b), tuple(a))


def check_count(m: int) -> None:
    if not 0 < m <= tolerances.MAX_PARAMETERS:
        raise InputError(
            f"the model has {m} parameters. It needs at least 1, and the limit is {tolerances.MAX_PARAMETERS}."
        )


def _linear_part(settings: Mapping[str, Any], t: str, constants: Mapping[str, fmpq]) -> tuple[str, ...]:
    s = formulas.exact(settings.get("s", 0), constants, "s")
    if s.q != 1 or s < 0:
        raise InputError("s, the number of linear terms, must be a whole number from 0 up.")
    if "h" in settings:
        h = tuple(formulas.tidy(text, "h") for text in formulas.listed(settings["h"], "h"))
        if s not in (0, len(h)):
            raise InputError(f"s = {s}, but h lists {len(h)} functions. Give either s or h.")
        return h
    check_count(max(1, int(s.p)))
    return ("1", t, *(f"{t}^{i}" for i in range(2, int(s.p))))[: int(s.p)]


def _check_admissible(name: str | None, a: Sequence[fmpq], b: Sequence[fmpq], space: Space) -> None:
    t, axis = space.factors[0], space.intervals.get(0)
    for (i, first), (j, second) in itertools.combinations(enumerate(b, 1), 2):
        if first == second:
            raise InadmissibleError(
                f"b{i} and b{j} are equal ({double(first):.15g}), so their terms cannot be told apart.\n"
                "Make them differ, or drop one of them."
            )
    for i, (amplitude, pole) in enumerate(zip(a, b, strict=True), 1):
        if amplitude == 0:
            raise InadmissibleError(
                f"the amplitude a{i} is zero, so b{i} cannot be estimated.\nMake it nonzero, or drop the term."
            )
        if name not in ("rational", "logarithmic") or axis is None:
            continue
        if (inside := pole in axis) or (name == "logarithmic" and (axis.lo is None or pole > axis.lo)):
            value, phi = f"{double(pole):.15g}", NAMED[name][0].format(t=t, b=f"b{i}")
            fault = (
                f"in the design space {space}, so {phi} has a pole there"
                if inside
                else f"above the design space {space}, so {phi} is not defined on it"
            )
            way = f"Choose b{i} < {axis.ends[0]:.15g}, or start" if axis.lo is not None else "Start"
            raise InadmissibleError(f"b{i} = {value} lies {fault}.\n{way} the space above {value}.")
