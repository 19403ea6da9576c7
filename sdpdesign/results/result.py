"""What results have in common: their fields are the keys of their JSON."""

import dataclasses
import math
from dataclasses import field
from typing import Any

from sdpdesign.problem.design import Design
from sdpdesign.results.display import Displayed


def optional(default: Any = None) -> Any:
    """A field that JSON leaves out while it has its default."""
    return field(default=default, metadata={"optional": True})


def internal() -> Any:
    """A field for Python only."""
    return field(default=None, repr=False, compare=False)


class Result(Displayed):
    def to_dict(self) -> dict[str, Any]:
        """The result as it appears in JSON, where an infinite number is null."""
        data = {}
        for entry in dataclasses.fields(self):  # type: ignore[arg-type]
            value = getattr(self, entry.name)
            if entry.repr and not (entry.metadata.get("optional") and value == entry.default):
                data[entry.name] = _plain(value)
        return data

    def __getitem__(self, key: str) -> Any:
        """A field by its JSON key."""
        return vars(self)[key]


def _plain(value: Any) -> Any:
    if isinstance(value, Result | Design):
        return value.to_dict()
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
