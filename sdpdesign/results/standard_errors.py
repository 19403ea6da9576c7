"""How precisely a plan of whole runs estimates each target."""

from dataclasses import dataclass

from sdpdesign.results.result import Result, optional


@dataclass(frozen=True)
class StandardError(Result):
    """Numerical, and at the guesses: those of the `scenario`, if the problem has any. Infinite if not estimable."""

    target: str
    value: float
    scenario: str | None = optional()

    @property
    def subject(self) -> str:
        return self.target if self.scenario is None else f"{self.target} in the scenario {self.scenario}"
