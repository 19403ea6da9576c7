"""A table's headings that are no plain names, such as temp.c or `N rate`, in formulas other than R's."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from sdpdesign.errors import unknown
from sdpdesign.problem import formulas
from sdpdesign.problem.wilkinson import syntax

if TYPE_CHECKING:
    from sdpdesign.problem.space import Space

KEYS = ("constraints", "define", "mean", "regressors", "weight")


def with_plain_names(settings: Mapping[str, Any], space: "Space") -> Mapping[str, Any]:
    """The keys, with the names that the checker has for the factors. A mixture's list needs no backticks."""
    names = dict(zip(space.factors, space.names, strict=True))
    plain = {key: _renamed(settings[key], names) for key in KEYS if key in settings}
    if "mixture" in settings:
        components = formulas.listed(settings["mixture"], "mixture")
        plain["mixture"] = [names.get(name.strip("`"), name) if isinstance(name, str) else name for name in components]
    return {**settings, **plain}


def names_in(formula: str) -> list[str]:
    """Those of our own grammar, and headings as they stand in the table."""
    tokens = syntax.TOKEN.findall(formula)
    headings = [
        token
        for token, after in pairwise([*tokens, ""])
        if syntax.NAME.fullmatch(token) and re.search("[`.]", token) and after != "("
    ]
    others = " ".join("0" if token in headings else token for token in tokens) if headings else formula
    return [*formulas.names_in(others), *(token.strip("`") for token in headings)]


def _renamed(given: Any, names: Mapping[str, str]) -> Any:
    if isinstance(given, Mapping):
        return {key: _in_formula(entry, names) for key, entry in given.items()}
    if isinstance(given, list | tuple):
        return [_in_formula(entry, names) for entry in given]
    return _in_formula(given, names)


def _in_formula(given: Any, names: Mapping[str, str]) -> Any:
    def plain(match: re.Match[str]) -> str:
        heading = match[0].strip("`")
        if not syntax.NAME.fullmatch(match[0]):
            return match[0]
        if heading != match[0] and heading not in names:
            raise unknown("factor", heading, names)
        return names.get(heading, match[0])

    return syntax.TOKEN.sub(plain, given) if isinstance(given, str) and re.search("[`.]", given) else given
