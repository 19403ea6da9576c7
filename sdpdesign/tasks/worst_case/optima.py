"""The local problem and its optimum at each value in a box, kept across calls."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property

from flint import arb, arb_mat, ctx

from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.information import Matrix
from sdpdesign.checker.outcomes import NotProved
from sdpdesign.checker.runs import Measure
from sdpdesign.checker.targets import Target
from sdpdesign.conic.optimum import Optimum
from sdpdesign.conic.programs import Backend
from sdpdesign.errors import InadmissibleError, NumericalError
from sdpdesign.frame.frame import Frame
from sdpdesign.frame.grid import build_frame
from sdpdesign.frame.information import exact_measure
from sdpdesign.precision import rising
from sdpdesign.problem.problem import Problem
from sdpdesign.proofs.targets import Aim
from sdpdesign.tasks.grading import Grader
from sdpdesign.tasks.worst_case.box import Box, Ranges, Values

PRECISION = 192  # bits with which an evaluation starts
SHARP_BITS = 40
KEPT_NUMBERS = 20_000_000  # in the tables and grids of the problems that are kept
GRID_NUMBERS = 2_000  # stands for the grid of a space that lists fewer


class Local:
    """The problem at one value. Its optimum is found on first use. Informations are given as their logarithms."""

    def __init__(self, base: Problem, box: Box, values: Values, backend: Backend) -> None:
        self.values = values
        self._backend = backend
        self._where = box.show(values)
        self._targets: dict[int, Target] = {}
        with self._naming_the_value():
            self.problem = base.at(box.written(values))

    @cached_property
    def grader(self) -> Grader:
        with self._naming_the_value():
            return Grader(self.problem, self._backend, prove=False)

    @property
    def optimum(self) -> Optimum:
        return self.grader.optimum

    def frame(self) -> Frame:
        with self._naming_the_value():
            return build_frame(self.problem)

    @property
    def aim(self) -> Aim:
        return self.grader.aim if needs_solving(self.problem) else Aim(self.problem, PRECISION)

    def target(self) -> Target:
        """At the current precision."""
        if ctx.prec not in self._targets:
            self._targets[ctx.prec] = self.aim.target()
        return self._targets[ctx.prec]

    @cached_property
    def log_best(self) -> float:
        """log φ*."""
        return self.log_tangent(self.optimum)

    def log_information(self, design: Measure) -> float:
        """−inf if the design is not seen to estimate the target."""
        return self._sharp_log(lambda: self.target().information(self._matrix(design)), self.aim.precision)

    def log_determinant(self, design: Measure) -> float:
        return self._sharp_log(lambda: arb(self._matrix(design).det()), PRECISION)

    def log_tangent(self, optimum: Optimum) -> float:
        """The Lagrangian of an optimum at a value nearby. By the envelope theorem, it has the slope of log φ* there."""
        support = exact_measure(optimum.problem.space, optimum.design)

        def lagrangian() -> arb:
            Z = arb_mat(optimum.Z)
            mean_height = (Z.transpose() * arb_mat(self._matrix(support)) * Z).trace()
            return mean_height / self.target().scale(optimum.Z)

        return self._sharp_log(lagrangian, self.aim.precision)

    def _matrix(self, design: Measure) -> Matrix:
        return Aim(self.problem, PRECISION).matrix(design)

    def _sharp_log(self, quantity: Callable[[], arb], precision: int) -> float:
        """At a precision that makes it sharp, or as sharp as it will be."""
        coarser = 0
        for bits in rising(precision):
            with ctx.workprec(bits), suppress(Unbounded, NotProved):
                if (x := quantity()) > 0:
                    if x.rel_accuracy_bits() > SHARP_BITS or 0 < x.rel_accuracy_bits() <= coarser + 1:
                        return float(x.mid().log())
                    coarser = x.rel_accuracy_bits()
        return -math.inf

    @contextmanager
    def _naming_the_value(self) -> Iterator[None]:
        try:
            yield
        except InadmissibleError as error:
            raise inadmissible(self._where, str(error).split("\n")[0]) from None
        except NumericalError as error:
            raise NumericalError(f"at {self._where}, in the prior's range: {error}") from None


class LocalOptima:
    """`problem` is local. Of a large space, only the latest problems are kept, but every log φ*."""

    def __init__(self, problem: Problem, ranges: Ranges, backend: Backend) -> None:
        self.problem = problem
        self.box = Box(ranges)
        self._backend = backend
        self._kept: dict[Values, Local] = {}
        self._log_bests: dict[Values, float] = {}

    def at(self, values: Values) -> Local:
        local = self._kept.pop(values, None) or Local(self.problem, self.box, values, self._backend)
        self._kept[values] = local
        if len(self._kept) > max(16, KEPT_NUMBERS // self._numbers):
            del self._kept[next(iter(self._kept))]
        return local

    def log_best(self, values: Values) -> float:
        if values not in self._log_bests:
            self._log_bests[values] = self.at(values).log_best
        return self._log_bests[values]

    @property
    def is_large(self) -> bool:
        """Whether it takes long even to read the problem at another value."""
        return self.problem.space.listed > GRID_NUMBERS

    @property
    def _numbers(self) -> int:
        return max(self.problem.space.listed, GRID_NUMBERS) * len(self.problem.model.parameters)


def needs_solving(problem: Problem) -> bool:
    """Whether even a given design's information takes a solve: for the moments of I, or for the best variances."""
    return problem.criterion.region is not None or problem.criterion.standardized


def inadmissible(where: str, cause: str) -> InadmissibleError:
    return InadmissibleError(f"at {where}, in the prior's range, {cause}\nChoose a range without that value.")
