"""A problem on a box of values. Its formulas take the factors, and then the names."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from flint import ctx, fmpq

from sdpdesign.checker.enclosures import exact
from sdpdesign.checker.enclosures.exact import Constant, Exact, Irrational
from sdpdesign.checker.enclosures.functions import Functions, Way
from sdpdesign.checker.enclosures.patches import Factor
from sdpdesign.checker.formulas.steps import Graph
from sdpdesign.checker.outcomes import Undecided
from sdpdesign.checker.problems.constraints import Constraints
from sdpdesign.checker.problems.problem import read_problem
from sdpdesign.checker.problems.scenarios import with_values
from sdpdesign.checker.problems.spaces import Interval, Space
from sdpdesign.checker.regions.tiling import Box

END_BITS = 64

T = TypeVar("T")


class Unsupported(Undecided):
    """No tiles would do."""


@dataclass(frozen=True)
class Varying:
    """The space and the region are the same at all values. `K` takes only the names, and gives column after column."""

    names: tuple[str, ...]
    box: Box
    parameters: int  # f and the predictors have so many entries for each response
    f: Functions
    predictors: Functions
    space: Space
    kind: str
    K: Functions
    region: Space | None

    def in_rows(self, entries: Sequence[T]) -> list[list[T]]:
        """f or the predictors with a row for each response, or K with a row for each of its columns."""
        return [list(entries[start : start + self.parameters]) for start in range(0, len(entries), self.parameters)]

    def times_box(self, space: Space) -> Iterator[Space]:
        """Spaces that make up this one times the box, with the names as their last factors. A table has one a row."""
        sides = tuple(Interval(lo, hi) for lo, hi in self.box)
        constraints = space.constraints
        if constraints is not None:
            unused = _unknowns(self.box)
            constraints = Constraints(
                *(of_names(g, unused) for g in (constraints.inequalities, constraints.equalities))
            )
        outline = replace(space, factors=(*space.factors, *self.names), rows=(), constraints=constraints)
        for axes in (tuple((x,) for x in row) for row in space.rows) if space.rows else [space.axes]:
            yield replace(outline, axes=(*axes, *sides))


def read_varying(keys: dict[str, Any], names: Sequence[str], box: Box) -> Varying:
    """The names are read as unknown constants, so all that follows from them holds at each of their values."""
    unknowns = _unknowns(box)
    problem = read_problem(with_values(keys, dict(zip(names, unknowns, strict=True))))
    model, criterion = problem.model, problem.criterion
    if problem.robust is not None or problem.limits.shape_the_optimum:
        raise Unsupported("a worst case over a box is proved for one model, with no limit on the runs but their number")
    if criterion.standardized or criterion.largest_variance:
        raise Unsupported("a worst case over a box is not proved for G or for a standardized criterion")
    for space in filter(None, (problem.space, criterion.region)):
        if any(map(exact.varies, _numbers_in(space))):
            raise Unsupported("the space, the region or a constraint depends on a name that has a range")
    K = of_constants([entry for column in criterion.columns for entry in column], unknowns)
    f, predictors = of_names(model.regressors, unknowns), of_names(model.predictors, unknowns)
    m = len(model.parameters)
    return Varying(tuple(names), box, m, f, predictors, problem.space, criterion.kind, K, criterion.region)


def around(lo: Exact, hi: Exact) -> tuple[fmpq, fmpq]:
    """Fractions that hold a range between them. An end that is a fraction stays."""
    with ctx.workprec(END_BITS):
        below, above = exact.ball(lo).lower().fmpq(), exact.ball(hi).upper().fmpq()
    return lo if type(lo) is fmpq else below, hi if type(hi) is fmpq else above


def _unknowns(box: Box) -> list[Irrational]:
    return [exact.unknown(lo, hi) for lo, hi in box]


def _numbers_in(space: Space) -> Iterable[Exact | None]:
    for part in (*space.axes, *space.rows):
        yield from (part.lo, part.hi) if isinstance(part, Interval) else part
    if space.constraints is not None:
        yield from (*space.constraints.inequalities.symbols, *space.constraints.equalities.symbols)


def of_names(functions: Functions, unknowns: Sequence[Irrational]) -> Functions:
    """The same functions, with an input for each unknown after the factors. A symbol that varies becomes steps."""
    factors = functions.program.arity - len(functions.symbols)
    first_symbol = factors + len(unknowns)
    graph = Graph(first_symbol + len(functions.symbols))
    nodes = {unknown: factors + k for k, unknown in enumerate(unknowns)}
    symbols = [
        exact.as_steps(x, graph, nodes) if exact.varies(x) else first_symbol + i
        for i, x in enumerate(functions.symbols)
    ]
    outputs = functions.program.run([*range(factors), *symbols], graph.arithmetic())
    fixed = tuple(exact.ONE if exact.varies(x) else x for x in functions.symbols)
    return Functions(graph.program(outputs), fixed)


def of_constants(constants: Sequence[Constant], unknowns: Sequence[Irrational]) -> Functions:
    """Constants that depend on the unknowns, as functions of them. A ball stays a ball."""
    each = Graph(len(constants)).program(range(len(constants)))
    return of_names(Functions(each, tuple(constants)), unknowns)


def at_point(f: Functions, point: Sequence[Exact], side: Way, box: Box) -> Functions:
    """f at one point of the space, as functions of the names. As in `Functions.at`, a limit moves only the factors."""
    unknowns = _unknowns(box)
    fixed = Functions(f.program, (*unknowns, *f.symbols))
    values = fixed.values(point)
    if any(value is None for value in values):
        limits, _ = fixed.limit_at(point, side, exactly=True)
        values = [limit if value is None else value for value, limit in zip(values, limits, strict=True)]
    return of_constants(values, unknowns)


def with_names_at_rest(factors: Sequence[Factor], names: int) -> list[Factor]:
    """A patch takes a limit only along factors with a marked end. Each other factor is a ball that stays at rest."""
    resting = [factor._replace(extent=factor.extent._replace(marked=())) for factor in factors[-names:]]
    return [*factors[:-names], *resting]
