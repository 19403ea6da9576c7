"""The keys of a problem file, as flags."""

import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any

import typer

from sdpdesign.cli.options import OptionGroup
from sdpdesign.errors import InputError, shown

Parser = Callable[[list[str]], Any]


def split(text: str) -> list[str]:
    """At commas outside brackets. Brackets around the whole, and quotes around a part, are dropped."""
    text = text.strip()
    parts, depth = [""], 0
    for character in text[1:-1] if text[:1] + text[-1:] in ("[]", "{}") else text:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip().strip("\"'") for part in parts if part.strip()]


def _last(texts: list[str]) -> str:
    return texts[-1]


def _list(texts: list[str]) -> list[str]:
    return [part for text in texts for part in split(text)]


def _subset(texts: list[str]) -> list[str | int]:
    return [int(part) if re.fullmatch("[0-9]{1,9}", part) else part for part in _list(texts)]


def _vector_or_formula(texts: list[str]) -> list[str] | str:
    parts = split(texts[-1])
    return parts[0] if len(parts) == 1 and not re.fullmatch(r"[-+]?[0-9.]+(e[-+]?[0-9]+)?", parts[0]) else parts


def _table(texts: list[str]) -> dict[str, str]:
    pairs = [part.partition("=") for part in _list(texts)]
    for name, equals, _ in pairs:
        if not equals:
            raise InputError(f"cannot read {shown(name)}. Write NAME=VALUE, such as a=1,b=2.")
    return {name.strip(): value.strip().strip("\"'") for name, _, value in pairs}


def _space(texts: list[str]) -> Any:
    """t=0:inf, x=-1:1:21 for levels, or x=1,2,5 for values. With one factor, the name may be left out."""
    entries: list[tuple[str, list[str]]] = []
    for part in _list(texts):
        name, equals, rest = part.rpartition("=") if "{" not in part else part.partition("=")
        if equals or not entries:
            entries.append((name.strip(), []))
        entries[-1][1].append(rest.strip())
    axes = {name: _axis(parts) for name, parts in entries}
    if len(axes) < len(entries):
        raise InputError("a factor appears twice in the space. Give each once, as in x=-1:1,y=0:5.")
    if list(axes) == [""] and isinstance(axes[""], dict):
        raise InputError("name the factor, as in t=0:10, t=0:10:21 for levels or t=1,2,5 for values.")
    return axes.get("", axes) if len(axes) == 1 else axes


def _axis(parts: list[str]) -> Any:
    if len(parts) == 1 and parts[0].startswith("["):
        return split(parts[0])
    if len(parts) == 1 and parts[0].startswith("{"):
        if "=" not in parts[0]:
            return {"values": split(parts[0])}
        return {key: split(value) if value.startswith("[") else value for key, value in _table(parts).items()}
    ends = parts[0].split(":")
    if len(parts) > 1 or len(ends) == 1:
        return {"values": parts}
    return {"range": ends[:2], "levels": ends[2]} if len(ends) == 3 else ends


FLAGS: dict[str, tuple[Parser, str, str]] = {
    "model": (_last, "NAME", "rational, exponential, logarithmic or logistic"),
    "phi": (_last, "FORMULA", "your own φ, in the factor and b"),
    "s": (_last, "N", "linear part 1, t, ..., t^(s-1)"),
    "h": (_list, "FORMULAS", "linear part, as formulas"),
    "b": (_list, "NUMBERS", "nonlinear parameters: -1.5,-0.5"),
    "a": (_list, "NUMBERS", "amplitudes"),
    "mean": (_last, "FORMULA", "a regression formula"),
    "parameters": (_table, "NAME=VALUE", "best guesses: a=1,b=2"),
    "regressors": (_list, "FORMULAS", "a linear model: 1,t,t^2"),
    "matrix": (_last, "FILE", "a table whose rows are regressors"),
    "constants": (_table, "NAME=VALUE", "named numbers: z=0.5"),
    "define": (_table, "NAME=FORMULA", "named sub-formulas: k=CL/V"),
    "space": (_space, "NAME=LO:HI", "t=0:inf; levels x=-1:1:21; values x=1,2,5"),
    "candidates": (_last, "FILE", "a table of allowed settings"),
    "constraints": (_list, "FORMULAS", "they cut the space: x+y<=1"),
    "mixture": (_list, "NAMES", "the factors that sum to 1"),
    "family": (_last, "NAME", "normal, binomial or poisson"),
    "weight": (_last, "FORMULA", "multiplies the information"),
    "criterion": (_last, "NAME", "E (default), c, A, D, I or G"),
    "c": (_vector_or_formula, "VECTOR", "1,0,0,0 or a formula of the parameters"),
    "subset": (_subset, "NAMES", "the parameters of interest"),
    "region": (_space, "NAME=LO:HI", "what criterion I averages over"),
}
PANEL = "Problem (each flag overrides the file's key)"


class ProblemFlags(OptionGroup):
    """An option for each key. `keys` holds those that were set."""

    def __init__(self, standardized: bool | None, **texts: list[str] | None) -> None:
        self.keys = {key: parse(given) for key, (parse, _, _) in FLAGS.items() if (given := texts[key])}
        if standardized is not None:
            self.keys["standardized"] = standardized

    @classmethod
    def options(cls) -> list[inspect.Parameter]:
        kinds: dict[str, Any] = {}
        for key, (_, metavar, text) in FLAGS.items():
            option = typer.Option(f"--{key}", metavar=metavar, help=text, rich_help_panel=PANEL)
            kinds[key] = Annotated[list[str] | None, option]
        switch = typer.Option(help="scale by the best variances", rich_help_panel=PANEL)
        kinds["standardized"] = Annotated[bool | None, switch]
        return [
            inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for key, kind in kinds.items()
        ]
