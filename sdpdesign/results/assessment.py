"""What `solve` and `certify` return."""

from dataclasses import dataclass, replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from sdpdesign.files.certificates import write_certificate
from sdpdesign.files.text import FilePath
from sdpdesign.problem.design import LEAST_DIGITS, Design, Digits
from sdpdesign.problem.problem import Problem
from sdpdesign.results.result import Result, internal, optional
from sdpdesign.results.standard_errors import StandardError

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Efficiency(Result):
    """An enclosure, on the scale of run counts."""

    lower: float
    upper: float

    def __str__(self) -> str:
        from sdpdesign.reports import assessments

        return assessments.efficiency(self)


@dataclass(frozen=True)
class Worst(Result):
    """The design's least local efficiency. `at` has a prior's values there, and the name of the `scenario`."""

    at: dict[str, float | str]
    efficiency: Efficiency
    rigor: str


@dataclass(frozen=True)
class ScenarioEfficiency(Result):
    """The design's local efficiency in one entry of `scenarios`. Under a prior it is the least at any value."""

    name: str
    efficiency: Efficiency


@dataclass(frozen=True)
class Quadrature(Result):
    """The rule that stands for a continuous prior: its number of `nodes`, and the estimated `error` of the value."""

    nodes: int
    error: float


@dataclass(frozen=True)
class OfItsSize(Result):
    """A plan's efficiency against the best plan of whole runs within the same limits.

    It is `proved_best` if the lower bound is proved and at least 1 − tol.
    """

    lower: float
    upper: float
    rigor: str
    proved_best: bool | None = internal()


@dataclass(frozen=True)
class ExactDesign(Result):
    """Whole runs. `efficiency` is numerical, and relative to the approximate optimum. `value` is as an assessment's."""

    factors: tuple[str, ...]
    points: tuple[tuple[Any, ...], ...]  # floats, and a str for each text level
    counts: tuple[int, ...]
    efficiency: float
    digits: Digits | None = internal()
    value: float | None = optional()
    of_its_size: OfItsSize | None = optional()
    cost: float | None = optional()
    standard_errors: tuple[StandardError, ...] = optional(())
    rows: tuple[int, ...] | None = optional()  # of the points in a table of candidates, from 1

    @property
    def design(self) -> Design:
        design = Design(self.points, factors=self.factors, counts=self.counts).at(self.points)
        return design.printed_with(self.digits or LEAST_DIGITS)

    def to_frame(self) -> "DataFrame":
        """A column for each factor, and one of runs."""
        return self.design.to_frame()

    def __str__(self) -> str:
        from sdpdesign.reports import assessments, blocks

        return blocks.text(assessments.plan(self))


@dataclass(frozen=True)
class Assessment(Result):
    """A design, and how good it is. docs/reference.md describes each field."""

    criterion: str
    design: Design
    value: float
    efficiency: Efficiency
    verdict: str
    rigor: str
    singular: bool
    reason: str | None = optional()
    at_infinity: bool = optional(False)
    notes: tuple[str, ...] = optional(())
    rows: tuple[int, ...] | None = optional()
    better: Design | None = optional()
    runs_factor: float | None = optional()
    extra_runs: int | None = optional()
    repaired: "Assessment | None" = optional()
    exact: ExactDesign | None = optional()
    problem: Problem = internal()
    witness: tuple[tuple[Decimal, ...], ...] = internal()  # Z, with the digits that its cancellation needs
    certificate: dict[str, Any] | None = internal()
    total_runs: float | None = optional()
    worst: Worst | None = optional()
    scenarios: tuple[ScenarioEfficiency, ...] = optional(())
    quadrature: Quadrature | None = optional()
    of_its_size: OfItsSize | None = optional()  # of the user's own plan
    standard_errors: tuple[StandardError, ...] = optional(())
    sensitivity: Any = internal()  # the theorem's two sides, for the figure: see tasks/sensitivity.py

    def labelled(self) -> "Assessment":
        """With labels in place of the solver's indices. Each public task does this once, as it returns."""
        space = self.problem.space
        if not space.labels:
            return self
        return replace(
            self,
            design=space.labelled(self.design),
            better=None if self.better is None else space.labelled(self.better),
            repaired=None if self.repaired is None else self.repaired.labelled(),
            exact=None if self.exact is None else replace(self.exact, points=space.labelled(self.exact.design).points),
        )

    def save_certificate(self, path: FilePath) -> None:
        """Writes the certificate that the checker accepted."""
        write_certificate(path, self.certificate, self.reason)

    def to_frame(self) -> "DataFrame":
        """The `design` that was assessed. A plan has its own: `exact.to_frame()`."""
        return self.design.to_frame()

    def headline(self, subject: str = "The design") -> str:
        from sdpdesign.reports import assessments

        return assessments.headline(self, subject)

    def remarks(self) -> list[str]:
        from sdpdesign.reports import assessments

        return [*map(str, assessments.remarks(self))]

    def __str__(self) -> str:
        from sdpdesign.reports import assessments, blocks

        return blocks.text(assessments.report(self))
