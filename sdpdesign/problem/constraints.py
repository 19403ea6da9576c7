"""A problem's `constraints` and `mixture`, as the solver sees them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.outcomes import Malformed
from sdpdesign.checker.problems import constraints as stated
from sdpdesign.checker.problems.constants import Constants
from sdpdesign.errors import InputError
from sdpdesign.problem import formulas
from sdpdesign.problem.definitions import vocabulary_of

if TYPE_CHECKING:
    from sdpdesign.problem.space import Space


@dataclass(frozen=True, eq=False)
class Constraints:
    exactly: stated.Constraints
    keys: dict[str, list[str]]  # as the checker reads them

    def completed(self, point: tuple[Exact, ...], space: "Space") -> tuple[Exact, ...]:
        """The exact point that these decimals stand for."""
        return point

    def __str__(self) -> str:
        return ", ".join(dict.fromkeys(relation.text for relation in stated.relations(self.keys)))


def with_components(settings: Mapping[str, Any]) -> Mapping[str, Any]:
    """The keys, with [0, 1] in `space` for each component of a mixture that it lacks."""
    if "mixture" not in settings or settings.keys() & {"candidates", "matrix"}:
        return settings
    given = settings.get("space", {})
    if not isinstance(given, Mapping):
        raise InputError("with a mixture, space must name each factor, as in space = { x1 = [0.1, 0.5] }.")
    names = [formulas.check_name(name, "component") for name in formulas.listed(settings["mixture"], "mixture")]
    return {**settings, "space": {**given, **{name: [0, 1] for name in names if name not in given}}}


def read_constraints(settings: Mapping[str, Any], space: "Space", constants: Constants) -> Constraints | None:
    """Finds the faults that need explaining. What the keys mean is left to the checker."""
    lists = {key: formulas.tidy_list(settings[key], key) for key in ("constraints", "mixture") if key in settings}
    keys = {key: texts for key, texts in lists.items() if texts}
    try:
        exactly = stated.read_constraints(keys, vocabulary_of(settings, space, constants), constants)
    except Malformed as error:
        raise InputError(f"{error}.") from None
    return None if exactly is None else Constraints(exactly, keys)
