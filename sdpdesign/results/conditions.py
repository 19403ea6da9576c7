"""The status of each of the paper's conditions, with its evidence."""

from dataclasses import dataclass

from sdpdesign.results.result import Result, optional


@dataclass(frozen=True)
class SignChange(Result):
    """Two increasing point sets on which the determinant (2.5) has opposite signs, verified in ball arithmetic."""

    positive: tuple[float, ...]
    negative: tuple[float, ...]


@dataclass(frozen=True)
class Condition(Result):
    """`status` is holds, fails or unknown. `rigor` is proved or numerical. `reason` says how it was decided."""

    status: str
    rigor: str
    reason: str

    def __str__(self) -> str:
        from sdpdesign.reports import comparisons

        return comparisons.condition(self)


@dataclass(frozen=True)
class SystemCondition(Condition):
    witness: SignChange | None = optional()


@dataclass(frozen=True)
class WeightCondition(Condition):
    weights: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Lemma21(Condition):
    multiplicity: int | None = None


@dataclass(frozen=True)
class Lemma22(Condition):
    ratio: float | None = None
    enclosure: tuple[float, float] | None = optional()


@dataclass(frozen=True)
class Lemma23(Condition):
    """`candidate_optimal` is numerical, and None where only the conic side can tell."""

    j: int = 0
    candidate_optimal: bool | None = None
    witness: SignChange | None = None

    def __str__(self) -> str:
        from sdpdesign.reports import comparisons

        return comparisons.lemma_2_3(self)


@dataclass(frozen=True)
class Lemma33(Condition):
    """γ̃ of (3.5), cᵀγ̃, and for each term whether (3.6) holds, or None if that cannot be told."""

    gamma: tuple[float, ...] | None = None
    c_gamma: float | None = None
    condition_3_6: tuple[bool | None, ...] | None = None


@dataclass(frozen=True)
class Counterexample(Result):
    """A b at which the regressors without the j-th are no weak Chebyshev system."""

    j: int
    b: tuple[float, ...]
    witness: SignChange


def status(holds: bool, fails: bool) -> str:
    return "holds" if holds else "fails" if fails else "unknown"
