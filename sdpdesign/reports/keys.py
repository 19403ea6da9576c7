"""A problem's keys as the user gave them, in about the notation of a problem file. Long ones are cut."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

from sdpdesign.errors import counted, shown

MODELS = ("mean", "formula", "regressors", "model", "phi", "family", "parameters", "b", "s", "a", "h")  # these go first
MOST_ENTRIES = 40
DEEPEST = 4


def written(settings: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each scenario has a row."""
    for key in sorted(settings, key=lambda key: key not in MODELS):
        value = settings[key]
        if key == "scenarios" and isinstance(value, list | tuple):
            yield from ((f"scenario {k}", as_given(entry)) for k, entry in enumerate(value[:MOST_ENTRIES], 1))
            yield from [("", f"… ({len(value):,} in all)")] * (len(value) > MOST_ENTRIES)
        else:
            yield key, as_given(value)


def as_given(value: Any, depth: int = 0) -> str:
    if isinstance(path := getattr(value, "path", None), str | os.PathLike):
        return f"the table {os.path.basename(path)}"
    if hasattr(value, "columns") or getattr(value, "ndim", 0) > 1:
        return f"a table of {counted(len(value), 'row')}" if hasattr(value, "__len__") else "a table"
    if depth < DEEPEST and isinstance(value, Mapping):
        pairs = [f"{key} = {as_given(value[key], depth + 1)}" for key in list(value)[:MOST_ENTRIES]]
        return f"{{ {_joined(pairs, len(value))} }}" if depth else _joined(pairs, len(value))
    if depth < DEEPEST and (isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1):
        return f"[{_joined([as_given(entry, depth + 1) for entry in value[:MOST_ENTRIES]], len(value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    if callable(value):
        return "a Python function"
    return value if isinstance(value, str) else shown(value)


def _joined(entries: list[str], total: int) -> str:
    return ", ".join(entries) + f", … ({total:,} in all)" * (total > len(entries))
