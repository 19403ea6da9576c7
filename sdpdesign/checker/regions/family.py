"""A problem on a box of values. The varied names are unknown constants, and all that follows from them is exact."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from flint import arb, fmpq

from sdpdesign.checker.enclosures import exact, taylor
from sdpdesign.checker.enclosures.exact import Constant, Exact, Irrational
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.enclosures.taylor import Model, Shape
from sdpdesign.checker.fields import require
from sdpdesign.checker.formulas.derivatives import differentiated
from sdpdesign.checker.formulas.steps import Graph
from sdpdesign.checker.problems.criteria import Column
from sdpdesign.checker.problems.problem import read_problem, with_values
from sdpdesign.checker.problems.spaces import Interval
from sdpdesign.checker.regions.tiling import Box


@dataclass(frozen=True)
class Family:
    """`f` are functions of one factor on an `interval` that is the same for all values in the box."""

    f: Functions
    interval: Interval
    criterion: str
    columns: tuple[Column, ...]  # of K
    unknowns: tuple[Irrational, ...]
    box: Box
    degree: int
    _symbols: dict[Shape, list[Any]] = field(default_factory=dict)

    @property
    def shape(self) -> Shape:
        return Shape(len(self.box), self.degree)

    @cached_property
    def slope(self) -> Functions:
        return Functions(differentiated(self.f.program, 0), self.f.symbols)

    @cached_property
    def curvature(self) -> Functions:
        return Functions(differentiated(self.slope.program, 0), self.f.symbols)

    def models(self, constants: Sequence[Constant], shape: Shape) -> list[Model]:
        """Constants that may depend on the unknowns, which are the shape's first variables."""
        graph = Graph(len(self.box) + len(constants))
        nodes = dict(zip(self.unknowns, range(len(self.box)), strict=True))
        # A ball has no formula, so it enters as an input of its own.
        outputs = [
            len(self.box) + i if type(x) is arb else exact.as_steps(x, graph, nodes) for i, x in enumerate(constants)
        ]
        variables = [shape.variable(axis, lo, hi) for axis, (lo, hi) in enumerate(self.box)]
        others = [x if type(x) is arb else None for x in constants]
        return taylor.compose(graph.program(outputs), [*variables, *others], shape)

    def symbols(self, shape: Shape) -> list[Any]:
        """The inputs of `f` after the factor. One that does not vary stays a number, so that t^2 stays a square."""
        if shape not in self._symbols:
            pairs = zip(self.f.symbols, self.models(self.f.symbols, shape), strict=True)
            self._symbols[shape] = [model if exact.varies(x) else exact.enclosed(x) for x, model in pairs]
        return self._symbols[shape]

    def at(self, g: Functions, t: Model | Exact, shape: Shape) -> list[Model]:
        """f or one of its derivatives, at a place that may vary across the box too."""
        place = t if isinstance(t, Model) else exact.enclosed(t)
        return taylor.compose(g.program, [place, *self.symbols(shape)], shape)


def read_family(keys: dict[str, Any], names: Sequence[str], box: Box, degree: int) -> Family:
    unknowns = tuple(exact.unknown(lo, hi) for lo, hi in box)
    problem = read_problem(with_values(keys, dict(zip(names, unknowns, strict=True))))
    require(keys["criterion"] in ("E", "c") and not problem.criterion.standardized, "its criterion is not plain E or c")
    require(len(problem.space.factors) == len(problem.space.intervals) == 1, "its space is not one interval")
    require(problem.space.constraints is None, "its space has constraints")
    f, interval = problem.model.regressors, problem.space.intervals[0]
    require(interval.lo is None or interval.hi is None or interval.lo < interval.hi, "its interval may be empty")
    if exact.varies(interval.lo) or exact.varies(interval.hi):
        f, interval = _on_fixed_interval(f, interval)
    return Family(f, interval, keys["criterion"], problem.criterion.columns, unknowns, box, degree)


def _on_fixed_interval(f: Functions, interval: Interval) -> tuple[Functions, Interval]:
    """Puts t = origin + length·τ. With a positive length, that changes no candidate and no verdict."""
    lo, hi = interval.lo, interval.hi
    if lo is None or hi is None:
        origin, length = hi if lo is None else lo, fmpq(1)
        fixed = Interval(None, fmpq(0)) if lo is None else Interval(fmpq(0), None)
    else:
        origin, length = lo, hi - lo
        fixed = Interval(fmpq(0), fmpq(1))
    arity = f.program.arity
    graph = Graph(arity + 2)
    t = graph.step("+", arity, graph.step("*", arity + 1, 0))
    outputs = f.program.run([t, *range(1, arity)], graph.arithmetic())
    return Functions(graph.program(outputs), (*f.symbols, origin, length)), fixed
