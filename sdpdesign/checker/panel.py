"""The scenarios side by side: the information that runs give in each and in all, and the bounds on an efficiency."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import arb, arb_mat, ctx, fmpq, fmpq_mat

from sdpdesign.checker import pooling
from sdpdesign.checker.enclosures.balls import Number
from sdpdesign.checker.evaluation import OnSpace
from sdpdesign.checker.height import Term
from sdpdesign.checker.information import Matrix, gram
from sdpdesign.checker.outcomes import Undecided, timed
from sdpdesign.checker.rank import lacks_rank
from sdpdesign.checker.runs import Runs
from sdpdesign.checker.targets import Target

MAX_ENTRIES = 25_000_000  # a design's points × regressors, which are held at once


@dataclass(frozen=True)
class Responses:
    """A scenario's regressors F: `f` holds a whole vector of m for each response, one after the other."""

    f: OnSpace
    m: int

    @property
    def count(self) -> int:
        return len(self.f.functions) // self.m

    def rows(self, runs: Runs) -> list[list[Number]]:
        """One for each point and response."""
        if len(runs) * len(self.f.functions) > MAX_ENTRIES:
            raise Undecided("a design in it has too many points for so many parameters")
        values = (self.f.at(point) for point, _ in timed(runs))
        return [f[start : start + self.m] for f in values for start in range(0, len(f), self.m)]

    def matrix(self, runs: Runs) -> Matrix:
        """M = Σ n·F·Fᵀ."""
        return gram(self.rows(runs), [n for _, n in runs for _ in range(self.count)])

    def term(self, Z: fmpq_mat) -> Term:
        """‖ZᵀF‖² is the sum of ‖Zᵀf‖² over the responses. So the term's matrix has a block Z for each."""
        if self.count == 1:
            return Term(self.f, arb_mat(Z))
        zeros, blocks = [0] * Z.ncols(), range(self.count)
        return Term(
            self.f, arb_mat([zeros * k + row + zeros * (self.count - 1 - k) for k in blocks for row in Z.tolist()])
        )


class Reading(NamedTuple):
    """One scenario. `best` holds the information of its own optimum, if that is known."""

    responses: Responses
    target: Target
    probability: fmpq = fmpq(1)
    best: arb | None = None


class Seen(NamedTuple):
    """A design in one scenario. Its `information` is NaN unless it is seen to estimate the target.

    In any case that is no more than `at_most` is. The optimum has at least the information `attained`.
    """

    information: arb
    at_most: arb
    attained: arb
    M: Matrix


def seen(reading: Reading, runs: Runs, better: Runs | None) -> Seen:
    """`better` is any other design within the limits."""
    target, M = reading.target, reading.responses.matrix(runs)
    information = target.information(M)
    if better is None:
        return Seen(information, information, arb.nan(), M)
    rival = reading.responses.matrix(better)
    at_most = information if information.is_finite() else _at_most(reading, runs, M, rival)
    return Seen(information, at_most, target.attained(rival), M)


def _at_most(reading: Reading, runs: Runs, M: Matrix, rival: Matrix) -> arb:
    """A singular M has no information if every parameter is needed. Else a larger matrix has at least as much."""
    if lacks_rank(reading.responses.rows(runs)) and reading.target.needs_every_parameter and arb_mat(rival).det() > 0:
        return arb(0)
    return reading.target.information(arb_mat(M) + arb_mat(rival) * _tiny().root(4))


@dataclass(frozen=True)
class Panel:
    """For `maximin`, each scenario's information counts as a share of its `best`."""

    readings: Sequence[Reading]
    robust: str = "bayes"

    def seen(self, runs: Runs, better: Runs | None = None) -> list[Seen]:
        return [seen(reading, runs, better) for reading in timed(self.readings)]

    def pooled(self, informations: Sequence[arb]) -> arb:
        return pooling.pooled(self.robust, self._probabilities, self.shares(informations, self.robust == "maximin"))

    def shares(self, informations: Sequence[arb], relative: bool) -> list[arb]:
        """Each as it is, or `relative` to its scenario's own optimum."""
        return [x / unit for x, unit in zip(informations, self._units(relative), strict=True)]

    def together(self, seen: Sequence[Seen]) -> tuple[arb, arb, arb]:
        """The pooled `information`, `at_most` and `attained`. Pooling keeps their order."""
        information = self.pooled([each.information for each in seen])
        at_most = information if information.is_finite() else self.pooled([each.at_most for each in seen])
        return information, at_most, self.pooled([each.attained for each in seen])

    def information(self, runs: Runs) -> arb:
        return self.pooled([each.information for each in self.seen(runs)])

    def terms(self, witnesses: Sequence[fmpq_mat]) -> tuple[Term, ...]:
        return tuple(reading.responses.term(Z) for reading, Z in zip(self.readings, witnesses, strict=True))

    def bound(self, witnesses: Sequence[fmpq_mat], U: Number) -> arb:
        """No runs with Σⱼ tr ZⱼᵀMⱼZⱼ ≤ U have more pooled information than this, since they have Σ sⱼφⱼ ≤ U."""
        parts = zip(self.readings, witnesses, self._units(self.robust == "maximin"), strict=True)
        scales = [reading.target.scale(Z) * unit for reading, Z, unit in timed(parts)]
        return U / pooling.pooled_scale(self.robust, self._probabilities, scales)

    @property
    def _probabilities(self) -> list[fmpq]:
        return [reading.probability for reading in self.readings]

    def _units(self, relative: bool) -> list[arb]:
        if not relative:
            return [arb(1)] * len(self.readings)
        return [arb.nan() if reading.best is None else reading.best for reading in self.readings]


def lower_bound(information: arb, best: arb) -> arb:
    """efficiency ≥ φ(M)/best, if no design has more information than `best`. The result is exact, from 0 to 1."""
    share = information / best
    return share.lower().min(1) if share > _tiny() else arb(0)


def upper_bound(information: arb, attained: arb) -> arb:
    """efficiency ≤ φ(M)/attained, if some design has that much information. The result is exact, from 0 to 1."""
    share = (information / attained).max(_tiny())
    return share.upper() if attained > 0 and share < 1 else arb(1)


def _tiny() -> arb:
    """A bound below this is moved outwards, since its fraction would be too long."""
    return arb(2) ** -ctx.prec
