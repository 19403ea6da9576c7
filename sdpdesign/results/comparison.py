"""What `compare` returns."""

from dataclasses import dataclass
from decimal import Decimal

from sdpdesign.results.assessment import Assessment
from sdpdesign.results.conditions import (
    Counterexample,
    Lemma21,
    Lemma22,
    Lemma23,
    Lemma33,
    SystemCondition,
    WeightCondition,
)
from sdpdesign.results.result import Result, internal, optional


@dataclass(frozen=True)
class Conditions(Result):
    """The weights (2.9) and Lemma 2.2 concern the E-candidate, whatever the criterion."""

    chebyshev_system: SystemCondition
    weak_chebyshev_system: SystemCondition
    weights_nonnegative: WeightCondition
    lemma_2_1: Lemma21
    lemma_2_2: Lemma22
    lemma_2_3: tuple[Lemma23, ...]
    lemma_3_3: Lemma33 | None = optional()
    remark_2_4: tuple[Counterexample, ...] = optional(())

    def __str__(self) -> str:
        from sdpdesign.reports import comparisons

        return str(comparisons.conditions_table(self))


@dataclass(frozen=True)
class Distance(Result):
    """The largest differences between the two designs' points, and between their weights."""

    points: float
    weights: float


@dataclass(frozen=True)
class Polynomial(Result):
    """The Chebyshev polynomial (2.7): its points and c*."""

    points: tuple[float, ...]
    coefficients: tuple[float, ...]
    witness: tuple[Decimal, ...] = internal()  # c*, with the digits that its cancellation needs


@dataclass(frozen=True)
class Comparison(Result):
    """The conic optimum against the Chebyshev candidate. docs/reference.md describes each field."""

    verdict: str
    rigor: str
    optimum: Assessment
    candidate: Assessment | None
    conditions: Conditions
    reason: str | None = optional()
    distance: Distance | None = None
    chebyshev: Polynomial | None = None
    limit: Assessment | None = optional()

    def headline(self) -> str:
        from sdpdesign.reports import comparisons

        return "\n".join(map(str, comparisons.headline(self)))

    def __str__(self) -> str:
        from sdpdesign.reports import blocks, comparisons

        return blocks.text(comparisons.report(self))
