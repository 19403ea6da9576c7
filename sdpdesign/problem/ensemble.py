"""Finitely many local problems on one space, and how their informations combine."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from flint import fmpq

from sdpdesign.checker.enclosures.exact import Exact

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

    def __str__(self) -> str:
        from sdpdesign.problem.writing import literal

        pairs = [f"{name} = {literal(value)}" for name, value in self.values.items()]
        return ", ".join(pairs if self.name is None else [self.name, *pairs])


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
