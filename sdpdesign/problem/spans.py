"""Text such as 18-25 or 2024-01-31, which is a label or a difference: the model's use of its factor decides."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from sdpdesign.checker.formulas.grammar import NAME
from sdpdesign.problem import formulas
from sdpdesign.problem.labels import is_span, is_text_level

TABLES = ("space", "candidates", "matrix", "earlier", "prior")  # the keys that hold no formula of the factors
FAMILIES = ("model", "phi")  # they use their factor without naming it
COMPARED = re.compile(rf"({NAME}) ?[=!]= ?[\"']")


def with_differences(settings: Mapping[str, Any]) -> Mapping[str, Any]:
    """The keys, with brackets round each span that is arithmetic, so that it is not read as a label.

    An interval's end always is. A level is, if its factor is used as a number, which in R's `formula` it need not be.
    """
    key = "candidates" if "candidates" in settings else "space"
    given = settings.get(key)
    if key == "space" and isinstance(given, Mapping):
        return {**settings, key: {name: _axis(name, axis, settings) for name, axis in given.items()}}
    return settings if given is None else {**settings, key: _table(given, settings)}


def as_numbers(given: Any) -> Any:
    """An axis or a column that is known to hold numbers."""
    if isinstance(given, Mapping):
        return {key: as_numbers(entry) if key in ("values", "range") else entry for key, entry in given.items()}
    if not _has_spans(given):
        return given
    return [f"({cell})" if is_span(cell) else cell for cell in formulas.listed(given, "values")]


def _axis(name: str, given: Any, settings: Mapping[str, Any]) -> Any:
    if not isinstance(given, Mapping) or "values" not in given:
        return as_numbers(given)
    if not _has_spans(given["values"]) or str(given.get("categorical")).lower() == "true":
        return given
    cells = formulas.listed(given["values"], name)
    constants = settings.get("constants", {})
    has_words = any(is_text_level(cell, constants) and not is_span(cell) for cell in cells)
    return as_numbers(given) if not has_words and _is_number(name, settings) else given


def _table(given: Any, settings: Mapping[str, Any]) -> Any:
    """A dict of columns, a data frame or a list of rows. A file's cells are never arithmetic."""
    if isinstance(given, Mapping) or (hasattr(given, "items") and hasattr(given, "columns")):
        columns = dict(given.items())
        numbers = [name for name, cells in columns.items() if _has_spans(cells) and _is_number(str(name), settings)]
        return columns | {name: as_numbers(columns[name]) for name in numbers} if numbers else given
    rows = given.tolist() if isinstance(given, np.ndarray) and _has_spans(given) else given
    if not isinstance(rows, list | tuple) or _has(settings, "formula"):
        return given
    if any(map(COMPARED.search, formulas.texts_in(settings, without=TABLES))):
        return given
    return [*map(as_numbers, rows)] if rows and isinstance(rows[0], list | tuple) else as_numbers(rows)


def _has_spans(cells: Any) -> bool:
    dtype = getattr(cells, "dtype", None)
    if hasattr(dtype, "categories") or getattr(dtype, "kind", "O") not in "OU":
        return False
    listed = () if isinstance(cells, Mapping) else formulas.listed(cells, "values")
    return any(map(is_span, {cell for cell in listed if isinstance(cell, str)}))


def _is_number(factor: str, settings: Mapping[str, Any]) -> bool:
    texts = list(formulas.texts_in(settings, without=TABLES))
    if _has(settings, "formula") or any(factor in COMPARED.findall(text) for text in texts):
        return False
    takes_all = callable(settings.get("regressors")) or _has(settings, *FAMILIES)
    return takes_all or any(factor in formulas.names_in(text) for text in texts)


def _has(settings: Mapping[str, Any], *keys: str) -> bool:
    """Whether the problem or a scenario has one of them."""
    scenarios = settings.get("scenarios")
    parts = [settings, *(scenarios if isinstance(scenarios, list | tuple) else ())]
    return any(isinstance(part, Mapping) and key in part for part in parts for key in keys)
