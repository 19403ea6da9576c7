"""Finitely many local problems on one space, and how their informations combine."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from flint import fmpq

from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.errors import InputError
from sdpdesign.problem.writing import literal

if TYPE_CHECKING:
    from sdpdesign.problem.problem import Problem

POOLINGS = {"bayes": "D", "variance": "A", "maximin": "E", "minimax": "E"}  # the kind of mean that each takes


@dataclass(frozen=True, eq=False)
class Scenario:
    """`problem` is local, and has the limits of the whole. `values` are those that a prior gave to its names."""

    problem: "Problem"
    probability: fmpq = field(default_factory=lambda: fmpq(1))
    name: str | None = None
    values: dict[str, Exact] = field(default_factory=dict)
    case: int = 0  # its position in the uncertainty's cases, and in the checker's scenarios
    label: Callable[[str], str] = str  # gives a name as the user knows it

    @property
    def key(self) -> Hashable:
        """Equal for the same scenario in two ensembles of one problem."""
        return self.case, tuple(self.values.items())

    def __str__(self) -> str:
        return _described(self.name, {self.label(name): x for name, x in self.values.items()})


def _described(name: str | None, values: dict[str, Exact]) -> str:
    pairs = [f"{key} = {literal(value)}" for key, value in values.items()]
    return ", ".join(pairs if name is None else [name, *pairs])


def blame(error: InputError, name: str | None, values: dict[str, Exact]) -> InputError:
    """The same error, with the scenario in which it arose."""
    if name is None and not values:
        return error
    return type(error)(f"{'at' if name is None else 'in the scenario'} {_described(name, values)}: {error}")


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The probabilities are positive and sum to 1."""

    scenarios: tuple[Scenario, ...]
    robust: str = "bayes"

    @classmethod
    def of_local(cls, problem: "Problem") -> "Ensemble":
        return cls((Scenario(problem),))

    @property
    def first(self) -> "Problem":
        """It stands for all in what they share: the space and the limits."""
        return self.scenarios[0].problem

    @property
    def plain(self) -> bool:
        """One scenario with one response, and nothing but the number of runs to limit a design."""
        alone = len(self.scenarios) == 1 and self.first.model.responses == 1
        return alone and not self.first.limits.shape_the_optimum
