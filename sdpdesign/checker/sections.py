"""A section: the part of a space at one setting of its listed factors, in the coordinates that its equalities leave."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple

from flint import arb, fmpq

from sdpdesign.checker.enclosures import exact, spans
from sdpdesign.checker.enclosures.balls import Unbounded, is_zero
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.formulas.steps import Graph
from sdpdesign.checker.outcomes import Undecided, timed
from sdpdesign.checker.problems.constraints import Constraints, are_affine
from sdpdesign.checker.problems.roots import without_roots
from sdpdesign.checker.problems.spaces import Interval, Point, Space

ROUNDS = 3  # of tightening; any number is sound
FAR = 1_024  # an end is sought between ±2 to this power
BISECTIONS = 8


class Affine(NamedTuple):
    """offset + Σ slopes[k]·x[k]. A slope that is exactly 0 is left out."""

    offset: Exact
    slopes: dict[int, Exact]

    def at(self, x: Sequence[Exact]) -> Exact:
        return reduce(exact.plus, (exact.times(slope, x[k]) for k, slope in self.slopes.items()), self.offset)

    def plus(self, multiple: Exact, other: "Affine") -> "Affine":
        slopes = dict(self.slopes)
        for k, slope in other.slopes.items():
            slopes[k] = exact.plus(slopes.get(k, fmpq(0)), exact.times(multiple, slope))
        offset = exact.plus(self.offset, exact.times(multiple, other.offset))
        return Affine(offset, {k: slope for k, slope in slopes.items() if not is_zero(slope)})

    def without(self, k: int) -> "Affine":
        return Affine(self.offset, {j: slope for j, slope in self.slopes.items() if j != k})

    def solved_for(self, k: int) -> "Affine":
        """The x[k] at which it is 0."""
        return _constant(fmpq(0)).plus(-exact.inverse(self.slopes[k]), self.without(k))

    def substituted(self, k: int, value: "Affine") -> "Affine":
        return self.without(k).plus(self.slopes[k], value) if k in self.slopes else self

    def extreme(self, box: Sequence[Interval], side: int) -> Exact | None:
        """The largest value on the box for a side of 1, and the least for −1. None if none is seen."""
        total = self.offset
        for k, slope in self.slopes.items():
            end = {side: box[k].hi, -side: box[k].lo}.get(exact.sign(slope) or 0)
            if end is None:
                return None
            total = exact.plus(total, exact.times(slope, end))
        return total


@dataclass(frozen=True)
class Section:
    """The points x of the `box` at which all inequalities have a value ≥ 0. `point` maps them one to one onto the part.

    The coordinates x are the factors at the positions `free`. The inequalities are `flat` and `curved`.
    """

    free: tuple[int, ...]
    factors: tuple[Affine, ...]
    box: tuple[Interval, ...]
    flat: tuple[Affine, ...] = ()
    curved: Functions | None = None

    @property
    def is_box(self) -> bool:
        return not self.flat and self.curved is None

    @property
    def bounded(self) -> bool:
        return all(side.lo is not None and side.hi is not None for side in self.box)

    def point(self, x: Sequence[Exact]) -> Point:
        return tuple(factor.at(x) for factor in self.factors)

    def fails_on(self, box: Sequence[Interval]) -> bool:
        """Whether one curved inequality is negative on the whole box, wherever it has a value."""
        if self.curved is None:
            return False
        inputs = [*(spans.between(side.lo, side.hi) for side in box), *map(spans.constant, self.curved.symbols)]
        return any(g.hi < 0 for g in self.curved.program.run(inputs, spans.ARITHMETIC))

    def restricted(self, functions: Functions) -> Functions:
        """Functions of all the factors, as functions of x. Their values are the same, but their limits need not be."""
        return _composed(functions, self.factors, len(self.free))

    @cached_property
    def inequalities(self) -> Functions:
        """The flat ones, and then the curved ones, as functions of x."""
        rows = _Rows(len(self.free), self.flat, self.curved.symbols if self.curved else ())
        curved = (
            self.curved.program.run([*range(len(self.free)), *rows.symbols], rows.arithmetic) if self.curved else []
        )
        return rows.functions([*rows.nodes, *curved])


def section(space: Space, setting: Point, zeros: Sequence[Affine] = ()) -> Section | None:
    """For one of the space's `settings`, where the `zeros` are 0. None only if that part of the space is empty."""
    factors = [Affine(fmpq(0), {k: fmpq(1)}) if k in space.intervals else _constant(x) for k, x in enumerate(setting)]
    if space.constraints is None and not zeros:
        return _renumbered(factors, space)
    nothing = Functions(Graph(len(factors)).program([]))
    constraints = space.constraints or Constraints(nothing, nothing)
    equalities = _composed(constraints.equalities, factors, len(factors))
    if not all(are_affine(equalities)):  # a compared factor has the hull of its levels for an interval
        raise Undecided("an equality compares a factor with a level, and the settings are too many to go through")
    solved = _eliminated(factors, [*zeros, *_affine(equalities, len(factors))], space)
    if solved is None:
        return None
    part = _with_inequalities(_renumbered(solved, space), constraints.inequalities, space)
    for _ in range(ROUNDS):
        part = _shaved(_narrowed(part))
    return None if _is_empty(part) else replace(part, flat=tuple(g for g in part.flat if not _holds_on(g, part.box)))


def _constant(x: Exact) -> Affine:
    return Affine(x, {})


def _affine(functions: Functions, dimension: int) -> list[Affine]:
    """Affine functions are known by their values at 0 and at the unit vectors."""
    units = [[fmpq(int(j == k)) for j in range(dimension)] for k in range(-1, dimension)]
    columns = list(zip(*map(functions.values, timed(units)), strict=True))
    if any(value is None or type(value) is arb for column in columns for value in column):
        raise Undecided("a coefficient of a linear constraint has no exact value")
    differences = [(offset, [exact.minus(value, offset) for value in values]) for offset, *values in columns]
    return [Affine(offset, {k: a for k, a in enumerate(row) if not is_zero(a)}) for offset, row in differences]


def _eliminated(factors: list[Affine], equalities: list[Affine], space: Space) -> list[Affine] | None:
    """Gauss's elimination: each equality gives one factor in terms of the others. None if they conflict."""
    while equalities:
        equality = equalities.pop()
        pivots = [k for k, slope in equality.slopes.items() if exact.sign(slope)]
        if pivots:
            k = max(pivots, key=lambda k: (_reach(equality.slopes[k], space.intervals[k]), k))
            value = equality.solved_for(k)
            factors = [factor.substituted(k, value) for factor in factors]
            equalities = [other.substituted(k, value) for other in equalities]
        elif equality.slopes or exact.sign(equality.offset) is None:
            raise Undecided("it cannot be told whether the equalities among the constraints depend on each other")
        elif exact.sign(equality.offset):
            return None
    return factors


def _reach(slope: Exact, side: Interval) -> float:
    """Any pivot is sound. The ends of the one that reaches farthest cut the least off the others' box."""
    if side.lo is None or side.hi is None:
        return float("inf")
    return abs(float(exact.ball(slope) * exact.ball(exact.minus(side.hi, side.lo))))


def _renumbered(factors: Sequence[Affine], space: Space) -> Section:
    free = tuple(k for k in space.intervals if k in factors[k].slopes)
    position = {k: j for j, k in enumerate(free)}
    renamed = [Affine(factor.offset, {position[k]: a for k, a in factor.slopes.items()}) for factor in factors]
    return Section(free, tuple(renamed), tuple(space.intervals[k] for k in free))


def _with_inequalities(part: Section, inequalities: Functions, space: Space) -> Section:
    """Those of the constraints, and the ends of the factors that were eliminated."""
    ends = [
        _constant(-sign * end).plus(fmpq(sign), part.factors[k])
        for k, side in space.intervals.items()
        for sign, end in ((1, side.lo), (-1, side.hi))
        if k not in part.free and end is not None
    ]
    restricted = without_roots(part.restricted(inequalities), [spans.between(x.lo, x.hi) for x in part.box])
    is_flat = are_affine(restricted)
    flat, curved = (_selected(restricted, [x == wanted for x in is_flat]) for wanted in (True, False))
    try:
        return replace(part, flat=(*ends, *_affine(flat, len(part.free))), curved=curved if len(curved) else None)
    except (Undecided, Unbounded):  # as for x/level at the level 0
        return replace(part, flat=tuple(ends), curved=restricted)


def _narrowed(part: Section) -> Section:
    """a·x[k] + rest ≥ 0 needs a·x[k] + max rest ≥ 0."""
    box = list(part.box)
    for g in timed(part.flat):
        for k, slope in g.slopes.items():
            rest = g.without(k).extreme(box, 1)
            if rest is not None and (side := exact.sign(slope)):
                box[k] = _cut(box[k], exact.times(-rest, exact.inverse(slope)), side)
    return replace(part, box=tuple(box))


def _cut(side: Interval, end: Exact, keep: int) -> Interval:
    """What lies above the end for a `keep` of 1, and below it for −1."""
    if type(end) is arb:
        return side
    if keep > 0:
        return Interval(end, side.hi) if side.lo is None or end > side.lo else side
    return Interval(side.lo, end) if side.hi is None or end < side.hi else side


def _shaved(part: Section) -> Section:
    """An infinite end becomes a finite one, if a curved inequality fails everywhere beyond that."""
    for k, side in enumerate(part.box):
        for outwards, end in ((-1, side.lo), (1, side.hi)):
            if end is None and part.curved and (found := _last_end(part, k, outwards)) is not None:
                part = _with_side(part, k, _cut(part.box[k], found, -outwards))
    return part


def _last_end(part: Section, k: int, outwards: int) -> fmpq | None:
    """It is found by bisection, first of its exponent. Only an end that passes `fails_beyond` is returned."""

    def fails_beyond(t: fmpq) -> bool:
        return part.fails_on(_with_side(part, k, Interval(t, None) if outwards > 0 else Interval(None, -t)).box)

    def rung(n: int) -> fmpq:
        return fmpq(2) ** (abs(n) - FAR) * ((n > 0) - (n < 0))

    inner, outer = -2 * FAR, 2 * FAR
    if not fails_beyond(rung(outer)):
        return None
    while outer - inner > 1:
        middle = (inner + outer) // 2
        inner, outer = (inner, middle) if fails_beyond(rung(middle)) else (middle, outer)
    near, far = rung(inner), rung(outer)
    for _ in range(BISECTIONS):
        t = (near + far) / 2
        near, far = (near, t) if fails_beyond(t) else (t, far)
    return outwards * far


def _with_side(part: Section, k: int, side: Interval) -> Section:
    return replace(part, box=(*part.box[:k], side, *part.box[k + 1 :]))


def _is_empty(part: Section) -> bool:
    """True only if that is certain."""
    crossed = any(side.lo is not None and side.hi is not None and side.lo > side.hi for side in part.box)
    tops = (g.extreme(part.box, 1) for g in part.flat)
    return crossed or any(top is not None and top < 0 for top in tops) or part.fails_on(part.box)


def _holds_on(g: Affine, box: Sequence[Interval]) -> bool:
    least = g.extreme(box, -1)
    return least is not None and bool(least >= 0)


def _selected(functions: Functions, wanted: Sequence[bool]) -> Functions:
    graph = Graph(functions.program.arity)
    outputs = functions.program.run(range(graph.arity), graph.arithmetic())
    return Functions(graph.program([x for x, keep in zip(outputs, wanted, strict=True) if keep]), functions.symbols)


def _composed(functions: Functions, factors: Sequence[Affine], dimension: int) -> Functions:
    rows = _Rows(dimension, factors, functions.symbols)
    return rows.functions(functions.program.run([*rows.nodes, *rows.symbols], rows.arithmetic))


class _Rows:
    """A graph with `nodes` for affine functions, and for further `symbols`. Each constant becomes an input."""

    def __init__(self, dimension: int, rows: Sequence[Affine], symbols: Sequence[Exact]) -> None:
        constants = [*symbols, *(x for row in rows for x in (row.offset, *row.slopes.values()))]
        self._inputs = {x: dimension + i for i, x in enumerate(dict.fromkeys(constants))}
        self._graph = Graph(dimension + len(self._inputs))
        self.arithmetic = self._graph.arithmetic()
        self.nodes = [*map(self._node, rows)]
        self.symbols = [self._inputs[x] for x in symbols]

    def _node(self, row: Affine) -> int:
        terms = [k if a == 1 else self._graph.step("*", self._inputs[a], k) for k, a in row.slopes.items()]
        if not (terms and is_zero(row.offset)):
            terms.append(self._inputs[row.offset])
        return reduce(self.arithmetic["+"], terms)

    def functions(self, outputs: Sequence[int]) -> Functions:
        return Functions(self._graph.program(outputs), tuple(self._inputs))
