"""The family (1.1) of Dette, Melas and Pepelyshev (2004): a linear part, and k terms aᵢ·φ(t, bᵢ)."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from flint import fmpq

from sdpdesign import tolerances
from sdpdesign.checker.enclosures.balls import is_whole
from sdpdesign.checker.enclosures.exact import Exact, sign
from sdpdesign.checker.formulas.vocabulary import Vocabulary
from sdpdesign.checker.problems.constants import Constants
from sdpdesign.checker.problems.models import NAMED, Model
from sdpdesign.errors import InadmissibleError, InputError, shown, unknown
from sdpdesign.problem import formulas
from sdpdesign.problem.formulas import double
from sdpdesign.problem.space import Interval, Space

SLOPES = {  # how messages and `subset` name ∂φ/∂b
    "rational": "1/(t - b)^2",
    "exponential": "t*exp(b*t)",
    "logarithmic": "-1/(t - b)",
    "logistic": "-1/(2 + exp(b - t) + exp(t - b))",
}


@dataclass(frozen=True)
class Family:
    """`phi` is a formula in t and b if it has a `name`, and else in the factor, b and the constants."""

    name: str | None
    phi: str
    h: tuple[str, ...]
    polynomial: bool  # whether h is 1, t, …, t^(s−1)
    b: tuple[Exact, ...]
    a: tuple[Exact, ...]

    @classmethod
    def of(cls, keys: Mapping[str, Any], model: Model) -> "Family":
        values = tuple(model.parameters.values())[len(model.terms) :]
        name = keys.get("model")
        return cls(name, NAMED[name] if name else keys["phi"], model.terms, "h" not in keys, values[1::2], values[::2])

    def labels(self, factor: str) -> tuple[str, ...]:
        """The regressors (2.1), with the amplitudes of (2.4)."""
        labels = list(self.h)
        for i, amplitude in enumerate(self.a, 1):
            names = {"t": factor, "b": f"b{i}"} if self.name else {"b": f"b{i}"}
            phi = formulas.renamed(self.phi, names)
            slope = formulas.renamed(SLOPES[self.name], names) if self.name else f"d({phi})/db{i}"
            labels += [phi, slope if amplitude == 1 else f"a{i}*({slope})"]
        return tuple(labels)


def family_keys(
    settings: Mapping[str, Any], space: Space, vocabulary: Vocabulary, constants: Constants
) -> dict[str, Any]:
    """The family's keys as text, once they are seen to be admissible."""
    if len(space.factors) != 1:
        raise InputError(f"the family (1.1) has one factor, but the space has {len(space.factors)}.")
    if "b" not in settings:
        raise InputError("the model needs b, the list of its nonlinear parameters, such as b = [-1.5, -0.5].")
    keys: dict[str, Any] = {**_phi(settings, vocabulary)}
    b = formulas.exact_list(settings["b"], constants, "b")
    a = formulas.exact_list(settings["a"], constants, "a") if "a" in settings else [fmpq(1)] * len(b)
    if len(a) != len(b):
        raise InputError(f"a has {len(a)} entries and b has {len(b)}. Give one amplitude for each b.")
    check_count(_linear_terms(settings, constants) + 2 * len(b))
    _check_admissible(keys.get("model"), a, b, space)
    keys |= {key: formulas.tidy_list(settings[key], key) for key in ("b", "a", "h") if key in settings}
    formulas.compiled(tuple(keys.get("h", ())), vocabulary)
    if not b:
        keys.pop("a", None)
    if "s" in settings and settings["s"] != 0:
        keys["s"] = formulas.tidy(settings["s"], "s")
    return keys


def check_count(m: int) -> None:
    if not 0 < m <= tolerances.MAX_PARAMETERS:
        raise InputError(
            f"the model has {m} parameters. It needs at least 1, and the limit is {tolerances.MAX_PARAMETERS}."
        )


def _phi(settings: Mapping[str, Any], vocabulary: Vocabulary) -> dict[str, str]:
    t = vocabulary.factors[0]
    if "model" in settings:
        name = settings["model"]
        if not (isinstance(name, str) and name.lower() in NAMED):
            raise unknown("model", name, NAMED)
        return {"model": name.lower()}
    if t == "b":
        raise InputError("phi is a formula in the factor and b, so the factor needs another name than b.")
    phi = formulas.tidy(settings["phi"], "phi")
    if not formulas.compiled((phi,), replace(vocabulary, parameters=("b",))).uses(len(vocabulary.names)):
        raise InputError(f"phi = {shown(phi)} does not use b. Write it in {t} and b, such as exp(b*{t}).")
    return {"phi": phi}


def _linear_terms(settings: Mapping[str, Any], constants: Constants) -> int:
    s = formulas.exact(settings.get("s", 0), constants, "s")
    if not is_whole(s) or s < 0:
        raise InputError("s, the number of linear terms, must be a whole number from 0 up.")
    if "h" not in settings:
        return int(s.p)
    count = len(formulas.listed(settings["h"], "h"))
    if s not in (0, count):
        raise InputError(f"s = {s}, but h lists {count} functions. Give either s or h.")
    return count


def _check_admissible(name: str | None, a: Sequence[Exact], b: Sequence[Exact], space: Space) -> None:
    """The theorems on the named families rest on this, so what cannot be told from a fault counts as one."""
    for (i, first), (j, second) in itertools.combinations(enumerate(b, 1), 2):
        if not sign(first - second):
            raise InadmissibleError(
                f"b{i} and b{j} are equal ({double(first):.15g}), so their terms cannot be told apart.\n"
                "Make them differ, or drop one of them."
            )
    for i, (amplitude, pole) in enumerate(zip(a, b, strict=True), 1):
        if not sign(amplitude):
            raise InadmissibleError(
                f"the amplitude a{i} is zero, so b{i} cannot be estimated.\nMake it nonzero, or drop the term."
            )
        if name in ("rational", "logarithmic") and space.intervals:
            _check_pole(name, i, pole, space.intervals[0], space)


def _check_pole(name: str, i: int, pole: Exact, axis: Interval, space: Space) -> None:
    below = axis.lo is not None and pole < axis.lo
    above = axis.hi is not None and pole > axis.hi
    if below or (above and name == "rational"):
        return
    value = f"{double(pole):.15g}"
    phi = formulas.renamed(NAMED[name], {"t": space.factors[0], "b": f"b{i}"})
    fault = f"in the design space {space}, so {phi} has a pole there"
    if above:
        fault = f"above the design space {space}, so {phi} is not defined on it"
    way = f"Choose b{i} < {axis.ends[0]:.15g}, or start" if axis.lo is not None else "Start"
    raise InadmissibleError(f"b{i} = {value} lies {fault}.\n{way} the space above {value}.")
