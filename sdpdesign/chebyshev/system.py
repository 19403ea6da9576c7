"""A problem's regressors as a Chebyshev system: its points, its candidate and the conditions of Section 2."""

import math
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from flint import arb, ctx, fmpq

from sdpdesign import tolerances
from sdpdesign.chebyshev import candidates, determinants, rational, remez
from sdpdesign.chebyshev.candidates import Screening
from sdpdesign.chebyshev.enclosure import enclose
from sdpdesign.chebyshev.remez import Alternation
from sdpdesign.checker.information import largest_eigenvalue
from sdpdesign.checker.problems.criteria import Column
from sdpdesign.checker.targets import Coefficients
from sdpdesign.errors import InputError, NumericalError, shown
from sdpdesign.frame.basis import unit_doubles
from sdpdesign.frame.frame import Frame
from sdpdesign.frame.grid import build_frame
from sdpdesign.frame.information import information_matrix
from sdpdesign.precision import exclusive
from sdpdesign.problem.design import Design
from sdpdesign.problem.problem import Problem, expect_local
from sdpdesign.problem.regressors import FormulaRegressors
from sdpdesign.results.conditions import Lemma21, Lemma22, Lemma23, SystemCondition, WeightCondition, status

NO_POLYNOMIAL = "no Chebyshev polynomial (2.7) was found"


class Scales(NamedTuple):
    """What standardizing multiplies the columns of K by, and whether these balls are proved to hold that."""

    balls: list[arb]
    proved: bool


class System:
    """The regressors of a one-factor problem. Each part is computed when it is first asked for.

    The keywords are for `compare` and `scan`, which already have a grid, the best variances or nearby points.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        frame: Frame | None = None,
        scales: Scales | None = None,
        start: Alternation | None = None,
    ) -> None:
        if not isinstance(problem, Problem) or len(problem.space.factors) != 1:
            raise InputError("a Chebyshev system needs a Problem with one factor.")
        expect_local(problem, "a Chebyshev system")
        if problem.space.constraints is not None:
            raise InputError("a Chebyshev system needs a space without constraints. Narrow the space itself.")
        self.problem = problem
        self._given_frame = frame
        self._scales = scales
        self._start = start

    @exclusive
    def points(self) -> tuple[float, ...]:
        """The Chebyshev points s₁ < … < s_m of (2.7)."""
        return tuple(self._required().doubles)

    @exclusive
    def coefficients(self) -> tuple[float, ...]:
        """c* of (2.7), with c*ᵀf(sᵢ) = (−1)ⁱ. It is the candidate's witness Z."""
        return tuple(float(x) for x in self._required().coefficients.entries())

    @exclusive
    def candidate(self, c: Any = None) -> Design | None:
        """The design (2.12) for c, or (2.11) if the criterion is E. None if a weight of (2.9) is negative."""
        problem = self.problem if c is None else self.problem.replace(c=c)
        screening = self.screen(tolerances.VERDICT, problem.criterion.c)
        if screening.why == candidates.NEGATIVE_WEIGHT or not screening.weights:
            return None
        weights = np.abs(screening.weights)
        return Design(np.array(self.points())[weights > 0], weights[weights > 0], problem.space.factors)

    @exclusive
    def weak_chebyshev_system(self) -> SystemCondition:
        """Whether the determinant (2.5) keeps one sign."""
        return self._weak

    @exclusive
    def chebyshev_system(self) -> SystemCondition:
        """Whether the determinant (2.5) also never vanishes."""
        if self._weak.rigor == "proved" or self._weak.status == "fails":
            return self._weak
        if zero := determinants.find_zero(self.problem, self.frame):
            where = ", ".join(f"{t:.6g}" for t in zero)
            return SystemCondition("fails", self._ball_rigor, f"the determinant (2.5) is zero at {where}")
        ends = self.frame.G[[self.frame.points.argmin(), self.frame.points.argmax()]]
        if (
            len(ends.T) > 1
            and self.frame.axes
            and np.abs(ends).max(axis=1).min() > tolerances.GRID_STEP
            and np.linalg.matrix_rank(ends, tolerances.ROUNDING) < 2
        ):
            return SystemCondition("fails", "numerical", "the regressors at the two ends are proportional")
        return self._weak

    @exclusive
    def weights_nonnegative(self) -> WeightCondition:
        """Whether (2.9) gives a design."""
        if self.alternation is None or not (weights := tuple(self.screen(tolerances.VERDICT).weights)):
            return WeightCondition(
                "unknown", "numerical", NO_POLYNOMIAL if self.alternation is None else "Kᵀc* is zero"
            )
        balls = self._enclosed[0] if self._enclosed else []
        proved = bool(balls) and (all(w > 0 for w in balls) or any(w < 0 for w in balls))
        least = min(balls, key=arb.mid) if proved else min(weights)
        reason = f"the least weight of (2.9) is {float(least):.6g}"
        return WeightCondition(status(least >= 0, True), "proved" if proved else "numerical", reason, weights)

    @exclusive
    def lemma_2_1(self, optimum: Design) -> Lemma21:
        """Whether the least eigenvalue of an E-optimal design is simple."""
        with ctx.workprec(2 * self.frame.local_basis.precision + 2 * self.frame.local_basis.lost_bits):
            C = self._target().dispersion(information_matrix(self.problem, optimum))
            if C is None:
                return Lemma21("unknown", "numerical", "the design is singular")
            values = np.linalg.eigvalsh(unit_doubles(C))
        count = int(np.sum(values >= values[-1] * (1 - tolerances.MULTIPLE)))
        return Lemma21(
            status(count == 1, True), "numerical", f"the optimum's least eigenvalue has multiplicity {count}", count
        )

    @exclusive
    def lemma_2_2(self) -> Lemma22:
        """Whether 1/‖c*‖² is the candidate's least eigenvalue. The ratio is the least other one, divided by it."""
        nonnegative = self.weights_nonnegative()
        if nonnegative.status == "unknown":
            return Lemma22("unknown", "numerical", nonnegative.reason)
        if nonnegative.status == "fails":
            return Lemma22("fails", nonnegative.rigor, "a weight of (2.9) is negative, so (2.11) is no design")
        ratio = self.screen(tolerances.VERDICT).ratio
        if self._target().K.ncols() == 1:
            return Lemma22("holds", nonnegative.rigor, "there is no other eigenvalue")
        if ratio is None:
            return Lemma22("unknown", "numerical", "a weight of (2.9) is all but zero")
        shown = f"{ratio:#.{3 if abs(ratio - 1) > 0.01 else 10}g}".rstrip(".")
        reason = f"{'the next' if ratio >= 1 else 'another'} eigenvalue lies at {shown} of 1/‖c*‖²"
        ball = self._enclosed[1] if self._enclosed else arb.nan()
        if not (ball >= 1 or ball < 1):
            tie = abs(ratio - 1) < tolerances.NEWTON
            return Lemma22(status(ratio >= 1 or tie, True), "numerical", reason, ratio)
        ends = math.nextafter(float(ball.lower()), 0), math.nextafter(float(ball.upper()), math.inf)
        return Lemma22(status(ball >= 1, True), "proved", reason, float(ball), ends)

    @exclusive
    def lemma_2_3(self, j: int) -> Lemma23:
        """Whether the regressors without the j-th are a weak Chebyshev system, and the eⱼ candidate optimal."""
        m = len(self.problem.model.parameters)
        if isinstance(j, bool) or not isinstance(j, int | np.integer) or not 1 <= j <= m:
            raise InputError(f"j counts the regressors from 1 to {m}, and cannot be {shown(j)}.")
        condition, j = self.subsystem(int(j)), int(j)
        unit = tuple(fmpq(int(i == j)) for i in range(1, m + 1))
        optimal = None if self.alternation is None else self.screen(tolerances.VERDICT, unit).optimal
        return Lemma23(condition.status, condition.rigor, condition.reason, j, optimal, condition.witness)

    def subsystem(self, j: int, witnessed: bool = True) -> SystemCondition:
        """The condition of Lemma 2.3 alone."""
        if len(self.problem.model.parameters) == 1:
            return SystemCondition("holds", "proved", "no regressor is left")
        signs = rational.corner_signs(self.problem, j)
        if signs is None:
            return self._searched(j)
        if not (1 in signs and -1 in signs):
            return SystemCondition("holds", "proved", "the determinant has one sign with its points at the ends")
        witness = rational.corner_witness(self.problem, j, signs) if witnessed else None
        return SystemCondition("fails", "proved", "the determinant (2.5) changes sign", witness)

    def screen(self, tol: float, c: Column | None = None) -> Screening:
        """What the Chebyshev side says of the candidate for c, or of the E-candidate."""
        alternation = self._required()
        with ctx.workprec(alternation.precision):
            if c is None:
                return candidates.screen_e(alternation, self._target().K, tol)
            return candidates.screen_c(alternation, Coefficients.of("A", [c]).K, self.problem.model.regressors, tol)

    def candidate_information(self, enclosed: bool) -> arb:
        """Of the candidate before any rounding, on the true Chebyshev points if `enclosed`. NaN if unknown."""
        alternation = self._true_points if enclosed else self._required()
        if alternation is None:
            return arb.nan()
        with ctx.workprec(alternation.precision):
            if (c := self.problem.criterion.c) is not None:
                return candidates.c_information(alternation, Coefficients.of("A", [c]).K)
            return candidates.e_information(alternation, self._target().K)

    @cached_property
    def frame(self) -> Frame:
        return self._given_frame or build_frame(self.problem)

    @cached_property
    def alternation(self) -> Alternation | None:
        if self._start is not None and (found := remez.from_neighbour(self.problem, self._start)):
            return found
        if self._weak.status == "fails":
            return None
        nearby = None if self._start is None else remez.from_scratch(self.problem, self.frame, self._start.doubles)
        return nearby or remez.from_scratch(self.problem, self.frame)

    def _required(self) -> Alternation:
        if self.alternation is not None:
            return self.alternation
        if self._weak.status == "fails":
            raise InputError("the regressors are no Chebyshev system: their determinant (2.5) changes sign.")
        raise NumericalError(f"{NO_POLYNOMIAL}.")

    def _target(self) -> Coefficients:
        """That of E-optimality, at the current precision."""
        criterion = self.problem.criterion
        m = len(self.problem.model.parameters)
        if criterion.name != "E":
            return _units(m, tuple(range(m)))
        if criterion.standardized and self._scales is None:
            raise InputError("the standardized candidate needs the best variances, from the conic side. Use compare.")
        if self._scales is None:
            return _units(m, tuple(column.index(1) for column in criterion.columns))
        return Coefficients.of("E", criterion.columns, self._scales.balls)

    @property
    def _ball_rigor(self) -> str:
        return "proved" if isinstance(self.problem.model.regressors, FormulaRegressors) else "numerical"

    @cached_property
    def _weak(self) -> SystemCondition:
        reason = rational.chebyshev_theorem(self.problem)
        return SystemCondition("holds", "proved", reason) if reason else self._searched(None)

    def _searched(self, j: int | None) -> SystemCondition:
        hints = self.alternation.doubles if j and self.alternation else ()
        if witness := determinants.find_sign_change(self.problem, self.frame, j, hints):
            return SystemCondition("fails", self._ball_rigor, "the determinant (2.5) changes sign", witness)
        return SystemCondition("holds", "numerical", "a search found no change of sign in the determinant (2.5)")

    @cached_property
    def _true_points(self) -> Alternation | None:
        """Balls that are proved to hold the Chebyshev points, for a criterion that is known as surely."""
        if (self._scales and not self._scales.proved) or remez.touches_elsewhere(self.frame, self._required()):
            return None
        return enclose(self.problem, self._required(), self.frame)

    @cached_property
    def _enclosed(self) -> tuple[list[arb], arb] | None:
        """Balls around the true weights (2.9) and the true ratio."""
        if (box := self._true_points) is None:
            return None
        with ctx.workprec(box.precision):
            weights, local, k = candidates.e_weights(box, self._target().K)
            others = candidates.other_dispersion(weights, local, k)
            return weights, 1 / largest_eigenvalue(others) if all(w > 0 for w in weights) else arb.nan()


@lru_cache(maxsize=8)
def _units(m: int, subset: tuple[int, ...]) -> Coefficients:
    """Columns of the identity are exact at any precision, so all cells of a map share them."""
    return Coefficients.of("E", [tuple(fmpq(int(i == j)) for i in range(m)) for j in subset])
