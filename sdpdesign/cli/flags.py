"""The keys of a problem file, as flags."""

import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any

import typer

from sdpdesign.cli.options import OptionGroup
from sdpdesign.errors import InputError, shown

Parser = Callable[[list[str]], Any]


QUOTED = re.compile(r"""(?<!\w)(?:"[^"]*"|'[^']*'|`[^`]*`)""")  # the apostrophe in O'Neil opens nothing


def split(text: str) -> list[str]:
    """At commas outside brackets and quotes. Brackets around the whole, and quotes around a part, are dropped."""
    return [*map(_unquoted, _parts(text))]


def _parts(text: str) -> list[str]:
    text = text.strip()
    inner = text[1:-1] if text[:1] + text[-1:] in ("[]", "{}") else text
    return [part for part in _cut(inner, ",") if part]


def _cut(text: str, separator: str) -> list[str]:
    """At each separator outside brackets and quotes."""
    parts, depth = [""], 0
    for piece in re.findall(rf"{QUOTED.pattern}|.", text, re.DOTALL):
        depth += (piece in "([{") - (piece in ")]}")
        if piece == separator and depth == 0:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts]


def _unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1] if QUOTED.fullmatch(text) and text[0] != "`" else text


def _assignment(part: str) -> tuple[str, str] | None:
    """The name and the value, at the first = outside brackets and quotes."""
    name, *rest = _cut(part, "=")
    return (_unquoted(name), part.strip()[len(name) :].partition("=")[2].strip()) if name and rest else None


def _last(texts: list[str]) -> str:
    return texts[-1]


def _list(texts: list[str]) -> list[str]:
    return [part for text in texts for part in split(_unquoted(text))]


def _subset(texts: list[str]) -> list[str | int]:
    return [int(part) if re.fullmatch("[0-9]{1,9}", part) else part for part in _list(texts)]


def _vector_or_formula(texts: list[str]) -> list[str] | str:
    parts = _list(texts[-1:])
    return parts[0] if len(parts) == 1 and not re.fullmatch(r"[-+]?[0-9.]+(e[-+]?[0-9]+)?", parts[0]) else parts


def _table(texts: list[str]) -> dict[str, str]:
    table = {}
    for part in _list(texts):
        if (pair := _assignment(part)) is None:
            raise InputError(f"cannot read {shown(part)}. Write NAME=VALUE, such as a=1,b=2.")
        table[pair[0]] = _unquoted(pair[1])
    return table


def _guesses(texts: list[str]) -> dict[str, str] | list[str]:
    """A table, or for a formula a list."""
    return _table(texts) if any("=" in text for text in texts) else _list(texts)


def _space(texts: list[str]) -> Any:
    """t=0:inf, x=-1:1:21 for levels, or x=1,2,5 for values. With one factor, the name may be left out."""
    entries: list[tuple[str, list[str]]] = []
    for text in texts:
        for part in _parts(_unquoted(text)):
            if pair := _assignment(part):
                entries.append((pair[0], [pair[1]]))
            elif entries:
                entries[-1][1].append(part)
            else:
                entries.append(("", [part]))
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
        if not any(map(_assignment, _parts(parts[0]))):
            return {"values": split(parts[0])}
        return {key: _setting(value) for key, value in _table(parts).items()}
    ends = _cut(parts[0], ":")
    if len(parts) > 1 or len(ends) == 1:
        return {"values": [*map(_unquoted, parts)]}
    return {"range": ends[:2], "levels": ends[2]} if len(ends) == 3 else ends


def _setting(value: str) -> Any:
    """In the braces of one factor, as in {values=[1,2,3],categorical=true}."""
    return split(value) if value.startswith("[") else {"true": True, "false": False}.get(value.lower(), value)


FLAGS: dict[str, tuple[Parser, str, str]] = {
    "model": (_last, "NAME", "rational, exponential, logarithmic or logistic"),
    "phi": (_last, "FORMULA", "your own φ, in the factor and b"),
    "s": (_last, "N", "linear part 1, t, ..., t^(s-1)"),
    "h": (_list, "FORMULAS", "linear part, as formulas"),
    "b": (_list, "NUMBERS", "nonlinear parameters: -1.5,-0.5"),
    "a": (_list, "NUMBERS", "amplitudes"),
    "mean": (_last, "FORMULA", "a regression formula"),
    "parameters": (_guesses, "NAME=VALUE", "best guesses: a=1,b=2; for a formula 1,2"),
    "formula": (_last, "FORMULA", "a linear model as in R: ~ a*b + I(x^2)"),
    "contrasts": (_last, "NAME", "treatment (default), sum or helmert"),
    "regressors": (_list, "FORMULAS", "a linear model: 1,t,t^2"),
    "matrix": (_last, "FILE", "a table whose rows are regressors"),
    "constants": (_table, "NAME=VALUE", "named numbers: z=0.5"),
    "define": (_table, "NAME=FORMULA", "named sub-formulas: k=CL/V"),
    "space": (_space, "NAME=LO:HI", "t=0:inf; levels x=-1:1:21; values x=1,2,5 or c=Pd,Pt"),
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
