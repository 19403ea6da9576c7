"""What the criterion measures, as the checker will enclose it, and the hints that the checker needs for that."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

from flint import arb, arb_mat, ctx, fmpq, fmpq_mat

from sdpdesign.checker.certificate import Best
from sdpdesign.checker.evaluation import OnSpace
from sdpdesign.checker.information import Matrix
from sdpdesign.checker.panel import Panel, Reading, Responses
from sdpdesign.checker.problems import spaces
from sdpdesign.checker.runs import Allowance, Measure
from sdpdesign.checker.targets import Average, Coefficients, Target
from sdpdesign.checker.theorem import best_information
from sdpdesign.frame.information import ACCURATE_BITS
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.space import Space
from sdpdesign.problem.uncertain.ensemble import Ensemble

if TYPE_CHECKING:
    from sdpdesign.frame.moments import Moments

ROUGH_BITS = 20  # where the checker's budget limits the enclosure of B


class LocalBest(NamedTuple):
    """The evidence on one local problem's optimum, and what it takes to use it. `log_information` is the solver's."""

    evidence: Best
    allowance: Allowance
    precision: int
    log_information: float
    variances: tuple["LocalBest", ...]

    def information(self, reading: Reading) -> arb:
        """At the current precision."""
        return best_information(reading, self.allowance, self.evidence)


@dataclass(frozen=True)
class Aim:
    """Criterion I has `moments`, and a standardized one has `variances`. It takes `precision` to enclose it well."""

    problem: Problem
    precision: int
    moments: "Moments | None" = None
    variances: tuple[LocalBest, ...] = ()

    @property
    def H(self) -> fmpq_mat | None:
        return None if self.moments is None else self.moments.H

    @property
    def accurate_bits(self) -> int:
        """Of a design's information: with so many, more precision is not worth its cost."""
        return ROUGH_BITS if self.moments is not None and self.moments.final else ACCURATE_BITS

    @property
    def K(self) -> arb_mat:
        """For the solver."""
        if self.moments is not None:
            return self.moments.K
        with ctx.workprec(self.precision):
            return self._coefficients().K.mid()

    @property
    def responses(self) -> Responses:
        model = self.problem.model
        return Responses(OnSpace(model.regressors, outline_of(self.problem.space)), len(model.parameters))  # type: ignore[arg-type]

    def matrix(self, design: Measure) -> Matrix:
        """Of as many runs as the limits allow, with the earlier ones. At the current precision."""
        return self.responses.matrix(allowance_of(self.problem).runs_of(design))

    def target(self) -> Target:
        """At the current precision."""
        return self._coefficients() if self.moments is None else Average(self.moments.mean(), self.moments.H)

    def scales(self) -> list[arb] | None:
        """What standardizing multiplies the columns of K by, at the current precision."""
        scales = [
            best.information(Reading(self.responses, Coefficients.of("A", [column]))).sqrt()
            for column, best in zip(self.problem.criterion.columns, self.variances, strict=False)
        ]
        return scales or None

    def _coefficients(self) -> Coefficients:
        return Coefficients.of(self.problem.criterion.kind, self.problem.criterion.columns, self.scales())


@dataclass(frozen=True)
class Aims:
    """For `each` scenario of an ensemble that stands for the `problem`. There are `bests` for all of them, or none."""

    problem: Problem
    ensemble: Ensemble
    each: Sequence[Aim]
    bests: Sequence[LocalBest] = ()

    @cached_property
    def precision(self) -> int:
        return max(*(aim.precision for aim in self.each), *(best.precision for best in self.bests), 0)

    @cached_property
    def size(self) -> int:
        """The most parameters in a scenario."""
        return max(len(aim.problem.model.parameters) for aim in self.each)

    def panel(self) -> Panel:
        """At the current precision."""
        probabilities: list[fmpq] = [scenario.probability for scenario in self.ensemble.scenarios]
        readings = [Reading(aim.responses, aim.target(), p) for aim, p in zip(self.each, probabilities, strict=True)]
        if self.bests:
            readings = [x._replace(best=best.information(x)) for x, best in zip(readings, self.bests, strict=True)]
        return Panel(readings, self.ensemble.robust)


def allowance_of(problem: Problem) -> Allowance:
    """On the outline of its space, which is enough to count the runs of a design."""
    return Allowance(problem.limits.exactly, outline_of(problem.space))


@lru_cache(maxsize=8)
def outline_of(space: Space) -> spaces.Space:
    """Its intervals, which say from which side a limit is taken. Listing its levels could take long."""
    ends = {index: spaces.Interval(axis.lo, axis.hi) for index, axis in space.intervals.items()}
    return spaces.Space(space.names, tuple(ends.get(index, ()) for index in range(len(space.axes))))
