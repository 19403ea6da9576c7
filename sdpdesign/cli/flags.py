"""The keys of a problem file, as flags."""

import inspect
import math
import os
import re
from collections.abc import Callable
from typing import Annotated, Any

import typer

from sdpdesign.checker.formulas.grammar import EXTREMES, NAME
from sdpdesign.cli.options import OptionGroup
from sdpdesign.cli.syntax import assignment, cut, parts_of, unquoted
from sdpdesign.cli.syntax import split as split
from sdpdesign.errors import InputError, shown, unknown

Parser = Callable[[list[str]], Any]


def _last(texts: list[str]) -> str:
    return texts[-1]


def _list(texts: list[str]) -> list[str]:
    return [part for text in texts for part in split(unquoted(text))]


def _subset(texts: list[str]) -> list[str | int]:
    return [int(part) if re.fullmatch("[0-9]{1,9}", part) else part for part in _list(texts)]


def _vector_or_formula(texts: list[str]) -> list[str] | str:
    parts = _list(texts[-1:])
    return parts[0] if len(parts) == 1 and not re.fullmatch(r"[-+]?[0-9.]+(e[-+]?[0-9]+)?", parts[0]) else parts


def _table(texts: list[str]) -> dict[str, str]:
    table = {}
    for part in _list(texts):
        if (pair := assignment(part)) is None:
            raise InputError(f"cannot read {shown(part)}. Write NAME=VALUE, such as a=1,b=2.")
        table[pair[0]] = unquoted(pair[1])
    return table


def _guesses(texts: list[str]) -> dict[str, str] | list[str]:
    """A table, or for a formula a list."""
    return _table(texts) if any("=" in text for text in texts) else _list(texts)


def _entries(texts: list[str]) -> list[tuple[str, list[str]]]:
    """Each name, with the parts from its = to the next name."""
    entries: list[tuple[str, list[str]]] = []
    for text in texts:
        for part in parts_of(unquoted(text)):
            if pair := assignment(part):
                entries.append((pair[0], [pair[1]]))
            elif entries:
                entries[-1][1].append(part)
            else:
                entries.append(("", [part]))
    return entries


def _space(texts: list[str]) -> Any:
    """t=0:inf, x=-1:1:21 for levels, or x=1,2,5 for values. With one factor, the name may be left out."""
    entries = _entries(texts)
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
        if not any(map(assignment, parts_of(parts[0]))):
            return {"values": split(parts[0])}
        return {key: _setting(value) for key, value in _table(parts).items()}
    ends = cut(parts[0], ":")
    if len(parts) > 1 or len(ends) == 1:
        return {"values": [*map(unquoted, parts)]}
    if len(ends) == 3 and (pair := assignment(ends[2])):
        return {"range": ends[:2], pair[0]: pair[1]}
    return {"range": ends[:2], "levels": ends[2]} if len(ends) == 3 else ends


def _means(texts: list[str]) -> list[str] | str:
    """Commas part several responses."""
    means = _list(texts) if any(len(parts_of(text)) > 1 or text.strip().startswith("[") for text in texts) else texts
    return means[0] if len(means) == 1 else means


def _covariance(texts: list[str]) -> list[list[str]]:
    """1,0.5;0.5,2 or [[1,0.5],[0.5,2]], or a flag for each row. One list of k² numbers has k rows."""
    rows = [row for text in texts for row in (parts_of(text) if re.match(r"\s*\[\s*\[", text) else cut(text, ";"))]
    matrix = [split(row) for row in rows if row]
    size = math.isqrt(len(matrix[0])) if len(matrix) == 1 else 0
    if size and size**2 == len(matrix[0]):
        return [matrix[0][start : start + size] for start in range(0, size**2, size)]
    return matrix


def _prior(texts: list[str]) -> dict[str, Any] | str:
    """ed50=5:75, ed50=5,25,75 for values, ed50=normal(25,5), the tables of a problem file, or a file of draws."""
    if len(texts) == 1 and ("=" not in texts[0] or os.path.isfile(texts[0])):
        if re.fullmatch(r"[-+0-9.e]+[:,][-+0-9.e,]+|\w+\(.*\)|\[.*\]", texts[0]) and not os.path.exists(texts[0]):
            raise InputError(f"name what is uncertain, as in --prior ed50={texts[0]:.60}.")
        return texts[0]
    entries = _entries(texts)
    if len(dict(entries)) < len(entries) or "" in dict(entries):
        raise InputError("give --prior one file of draws, or each name once, as in a=1:2,b=normal(0,1).")
    return {name: _distribution(name, parts) for name, parts in entries}


def _distribution(name: str, parts: list[str]) -> Any:
    if len(parts) == 1 and (named := re.fullmatch(r"(uniform|normal|lognormal)\s*\((.*)\)", parts[0], re.IGNORECASE)):
        return {named[1]: split(named[2])}
    if (
        len(parts) == 1
        and (named := re.fullmatch(r"([a-zA-Z]\w*)\s*\([^()]*,.*\)", parts[0]))
        and named[1] not in EXTREMES
    ):
        raise unknown(f"distribution for {name}:", named[1], ("uniform", "normal", "lognormal"))
    if len(ends := cut(parts[0], ":")) > 2:
        raise InputError(f"the prior of {name} has {len(ends)} parts. Write a range lo:hi, or values such as 5,25,75.")
    return _axis(parts)


def _scenarios(texts: list[str]) -> list[Any]:
    """A table for each, as in {name=low,parameters={ed50=5}}, whose keys are written as their flags are."""
    tables = [part for text in texts for part in (parts_of(text) if text.strip()[:1] == "[" else _tables_in(text))]
    return [{key: _key_of_scenario(key, text) for key, text in _table([table]).items()} for table in tables]


def _tables_in(text: str) -> list[str]:
    return cut(text, ",") if text.strip().startswith("{") else [text]


def _key_of_scenario(key: str, text: str) -> Any:
    from sdpdesign.problem.uncertain.scenarios import LOCAL_KEYS

    if key == "standardized":
        return _setting(text)
    return FLAGS[key][0]([text]) if key in LOCAL_KEYS else text


def _shares(texts: list[str]) -> list[dict[str, Any]]:
    """dose==0:0.2:0.5, where either bound may be left out, or the tables of a problem file."""
    shares: list[dict[str, Any]] = []
    for text in map(str.strip, texts):
        for part in parts_of(text) if text.startswith("[") else filter(None, cut(text, ",")):
            if part.startswith("{"):
                pairs = [assignment(entry) or (entry, "") for entry in parts_of(part)]
            else:
                pairs = list(zip(("where", "at_least", "at_most", "a third bound"), cut(part, ":"), strict=False))
            shares.append({key: unquoted(value) for key, value in pairs if value})
    return shares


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
    "mean": (_means, "FORMULA", "a regression formula; for several responses f,g"),
    "covariance": (_covariance, "MATRIX", "of several responses, by rows, as 1,0.5;0.5,2"),
    "parameters": (_guesses, "NAME=VALUE", "best guesses: a=1,b=2; for a formula 1,2"),
    "formula": (_last, "FORMULA", "a linear model as in R: ~ a*b + I(x^2)"),
    "contrasts": (_last, "NAME", "treatment (default), sum or helmert"),
    "regressors": (_list, "FORMULAS", "a linear model: 1,t,t^2"),
    "matrix": (_last, "FILE", "a table whose rows are regressors"),
    "family": (_last, "NAME", "normal, binomial or poisson"),
    "weight": (_last, "FORMULA", "multiplies the information"),
    "sigma": (_last, "NUMBER", "the error's standard deviation, for standard errors"),
    "constants": (_table, "NAME=VALUE", "named numbers: z=0.5"),
    "define": (_table, "NAME=FORMULA", "named sub-formulas: k=CL/V"),
    "space": (_space, "NAME=LO:HI", "t=0:inf; levels x=-1:1:21 or x=0:5:step=0.5; values x=1,2,5 or c=Pd,Pt"),
    "candidates": (_last, "FILE", "a table of allowed settings"),
    "constraints": (_list, "FORMULAS", "they cut the space: x+y<=1"),
    "mixture": (_list, "NAMES", "the factors that sum to 1"),
    "criterion": (_last, "NAME", "E (default), c, A, D, I or G"),
    "c": (_vector_or_formula, "VECTOR", "1,0,0,0 or a formula of the parameters"),
    "subset": (_subset, "NAMES", "the parameters of interest"),
    "region": (_space, "NAME=LO:HI", "what criterion I averages over"),
    "prior": (_prior, "NAME=LO:HI", "a=1:2; values a=1,2,5; a=normal(0,1), lognormal; or a file of draws"),
    "scenarios": (_scenarios, "TABLE", "one of several: name=low,parameters={ed50=5}"),
    "robust": (_last, "NAME", "bayes (default), variance, maximin or minimax"),
    "runs": (_last, "N", "the number of new runs; gives a plan of whole runs"),
    "earlier": (_last, "FILE", "a table of the runs already made"),
    "cost": (_last, "FORMULA", "of one run; or a column of the candidates"),
    "budget": (_last, "NUMBER", "the most that the new runs may cost"),
    "max_repeats": (_last, "N", "the most new runs at one setting"),
    "shares": (_shares, "WHERE:LO:HI", "dose==0:0.2 at least, dose>100::0.3 at most"),
}
PANELS = {  # each starts at this key
    "model": "The model (each flag from here on overrides the problem file's key)",
    "space": "The space",
    "criterion": "The criterion",
    "prior": "Uncertain guesses",
    "runs": "The runs, and limits on them",
}


def _replaces_earlier_means(last: str, keys: dict[str, Any]) -> bool:
    """Like any flag, the last --mean wins, unless --covariance or --parameters shows that each is a response."""
    guesses = keys.get("parameters")
    if "covariance" in keys or not isinstance(guesses, dict):
        return "covariance" not in keys
    used = set(re.findall(NAME, " ".join([last, *keys.get("define", {}).values()])))
    earlier = re.findall(NAME, " ".join(keys["mean"])) if isinstance(keys["mean"], list) else []
    return not (guesses.keys() - used).intersection(earlier)


class ProblemFlags(OptionGroup):
    """An option for each key. `keys` holds those that were set."""

    unlisted: tuple[str, ...] = ()  # in --help. They are still read, so that the refusal can give its reason.

    def __init__(self, standardized: bool | None, **texts: list[str] | None) -> None:
        self.keys = {key: parse(given) for key, (parse, _, _) in FLAGS.items() if (given := texts[key])}
        if standardized is not None:
            self.keys["standardized"] = standardized
        if (means := texts["mean"]) and _replaces_earlier_means(means[-1], self.keys):
            self.keys["mean"] = _means(means[-1:])

    @classmethod
    def options(cls) -> list[inspect.Parameter]:
        kinds: dict[str, Any] = {}
        panel = None
        for key, (_, metavar, text) in FLAGS.items():
            panel = PANELS.get(key, panel)
            name = f"--{key.replace('_', '-')}"
            option = typer.Option(name, metavar=metavar, help=text, rich_help_panel=panel, hidden=key in cls.unlisted)
            kinds[key] = Annotated[list[str] | None, option]
        switch = typer.Option(help="scale by the best variances", rich_help_panel=PANELS["criterion"])
        kinds["standardized"] = Annotated[bool | None, switch]
        return [
            inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for key, kind in kinds.items()
        ]


class LocalFlags(ProblemFlags):
    """For the commands about the Chebyshev design, which take one guess, no constraints and no limits on the runs."""

    unlisted = (
        *("constraints", "mixture", "prior", "scenarios", "robust"),
        *("sigma", "runs", "earlier", "cost", "budget", "max_repeats", "shares"),
    )
