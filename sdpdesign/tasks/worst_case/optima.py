"""The local problem and its optimum at each value in a box, kept across calls."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property

from flint import arb, arb_mat, ctx

from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.exact import Exact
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
from sdpdesign.problem.writing import literal
from sdpdesign.proofs.targets import Aim, LocalBest
from sdpdesign.tasks.grading import Grader
from sdpdesign.tasks.worst_case.box import Box, Ranges, Values

PRECISION = 192  # bits with which an evaluation starts
SHARP_BITS = 40
KEPT_NUMBERS = 20_000_000  # in the tables and grids of the problems that are kept
GRID_NUMBERS = 2_000  # stands for the grid of a space that lists fewer


class Local:
    """The problem at one value. Its optimum is found on first use. Informations are given as their logarithms."""

    def __init__(self, optima: "LocalOptima", values: Values) -> None:
        self.values = values
        self.named = optima.named(values)
        self._optima = optima
        self._targets: dict[int, Target] = {}
        with self._naming_the_value():
            self.problem = optima.base.local_at(self.named)

    @cached_property
    def grader(self) -> Grader:
        with self._naming_the_value():
            return Grader(self.problem, self._optima.backend, prove=False, found=self._optima.found)

    def peaks_found_by_proof(self) -> list[list[float]]:
        """The points at which the checker refutes the solver's witness. A pole is refused."""
        with self._naming_the_value():
            grader = Grader(self.problem, self._optima.backend, prove=True, found=self._optima.found)
            grader.prove(None)
        return grader.found

    @cached_property
    def best(self) -> LocalBest:
        return self.grader.best()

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
            raise inadmissible(self._optima.show(self.values), str(error).split("\n")[0]) from None
        except NumericalError as error:
            raise NumericalError(f"at {self._optima.show(self.values)}, in the prior's range: {error}") from None


class LocalOptima:
    """`base` is local, and `fixed` has values for more of its names. `name` is that of its scenario.

    Of a large space, only the latest problems are kept, but every log φ*.
    """

    def __init__(
        self,
        base: Problem,
        ranges: Ranges,
        backend: Backend,
        fixed: Mapping[str, Exact] | None = None,
        name: str | None = None,
        label: Callable[[str], str] = str,
    ) -> None:
        self.base = base
        self.box = Box(ranges)
        self.backend = backend
        self.name = name
        self.label = label  # gives a text with the names that the user knows
        self.found: list[list[float]] = []  # points that each local grid must resolve
        self._fixed = dict(fixed or {})
        self._kept: dict[Values, Local] = {}
        self._log_bests: dict[Values, float] = {}

    @cached_property
    def problem(self) -> Problem:
        """At the middle of the box."""
        return self.at(self.box.values([0.5] * len(self.box), 0.01)).problem

    def named(self, values: Values) -> dict[str, Exact]:
        return self._fixed | dict(zip(self.box.names, values, strict=True))

    def show(self, values: Values) -> str:
        pairs = [f"{self.label(name)} = {literal(x):.40}" for name, x in self.named(values).items()]
        return ", ".join(pairs) + ("" if self.name is None else f" of the scenario {self.name}")

    def at(self, values: Values) -> Local:
        local = self._kept.pop(values, None) or Local(self, values)
        self._kept[values] = local
        if len(self._kept) > max(16, KEPT_NUMBERS // self._numbers):
            del self._kept[next(iter(self._kept))]
        return local

    def log_best(self, values: Values) -> float:
        if values not in self._log_bests:
            self._log_bests[values] = self.at(values).log_best
        return self._log_bests[values]

    def missed_peak_at(self, values: Values) -> bool:
        """If so, all optima are found anew, with an eye on that peak."""
        found = self.at(values).peaks_found_by_proof()
        if found == self.found:
            return False
        self.found = found
        self._kept.clear()
        self._log_bests.clear()
        return True

    @property
    def is_large(self) -> bool:
        """Whether it takes long even to read the problem at another value."""
        return self.base.space.listed > GRID_NUMBERS

    @property
    def _numbers(self) -> int:
        return max(self.base.space.listed, GRID_NUMBERS) * len(self.base.model.parameters)


def needs_solving(problem: Problem) -> bool:
    """Whether even a given design's information takes a solve: for the moments of I, or for the best variances."""
    return problem.criterion.region is not None or problem.criterion.standardized


def inadmissible(where: str, cause: str) -> InadmissibleError:
    return InadmissibleError(f"at {where}, in the prior's range, {cause}\nChoose a range without that value.")
