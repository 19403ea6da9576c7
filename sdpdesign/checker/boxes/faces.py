"""Shows that a polynomial p is ≤ 0 at those points of the unit box at which some others, the inequalities, are ≥ 0.

Suppose not. Of the points at which p is largest, let x* be the last in the order of their coordinates. So x* is not
inside a segment of such points. A *face* is the set on which some of the inequalities are 0; the box's own ends count
among them. The search starts with the face on which none need be, and covers each face with *cells*. For each cell it
shows that x* is not there, or else that one more inequality is 0 at x*, and then it searches that face too. So x* lies
on a face with ever more zeros, which cannot go on.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import NamedTuple

from flint import fmpq, fmpz

from sdpdesign.checker.boxes import guidance, rules
from sdpdesign.checker.boxes.budget import Budget
from sdpdesign.checker.enclosures import polynomials
from sdpdesign.checker.enclosures.polynomials import (
    Direction,
    Polynomial,
    at_centre,
    bounds,
    coefficient,
    sign,
    slope_along,
)

MAX_DEPTH = 60  # halvings of one variable
ROUGH_BITS = 18
FINE_BITS = 46
HALF = fmpq(1, 2)

Place = list[fmpq]


class Unsettled(Exception):
    """No proof was found, and p is or may be positive at this `place` of the unit box."""

    def __init__(self, place: Place) -> None:
        self.place = place


class Elimination(NamedTuple):
    """x[axis] = numerator/denominator, where the numerator is affine in other variables."""

    axis: int
    numerator: Polynomial
    denominator: fmpz


@dataclass(frozen=True)
class Cell:
    """A box in the `axes` that a face leaves, with all polynomials moved so that it is the unit box.

    On the face the `equations` are 0. The `stationary` are 0 at x* unless one of the `inequalities` is. An inequality
    that is left out is positive on the whole cell, or 0 on the whole face.
    """

    p: Polynomial
    inequalities: Mapping[int, Polynomial]
    axes: tuple[int, ...]
    centre: tuple[fmpq, ...]
    radius: tuple[fmpq, ...]
    equations: tuple[Polynomial, ...] = ()
    stationary: tuple[Polynomial, ...] = ()
    eliminated: tuple[Elimination, ...] = ()

    @property
    def polynomials(self) -> list[Polynomial]:
        return [self.p, *self.inequalities.values(), *self.equations, *self.stationary]

    def mapped(self, change: Callable[[Polynomial], Polynomial]) -> "Cell":
        changed = {j: change(g) for j, g in self.inequalities.items()}
        return replace(
            self,
            p=change(self.p),
            inequalities={j: g for j, g in changed.items() if not g.is_zero() and sign(g) <= 0},
            equations=tuple(map(change, self.equations)),
            stationary=tuple(map(change, self.stationary)),
        )

    def half(self, k: int, side: int) -> "Cell":
        centre, radius = list(self.centre), list(self.radius)
        radius[k] /= 2
        centre[k] += side * radius[k]
        half = self.mapped(partial(polynomials.moved, k=k, centre=side * HALF, radius=HALF))
        return replace(half, centre=tuple(centre), radius=tuple(radius))

    def place(self, x: Mapping[int, fmpq]) -> Place:
        """The point of the first box for a point of this one. A coordinate that is not given is 0."""
        place = [c + r * x.get(k, 0) for k, (c, r) in enumerate(zip(self.centre, self.radius, strict=True))]
        for axis, numerator, denominator in reversed(self.eliminated):
            terms = (coefficient(numerator, k) * place[k] for k in polynomials.variables(numerator))
            place[axis] = sum(terms, fmpq(at_centre(numerator))) / denominator
        return place


def prove(p: Polynomial, inequalities: Sequence[Polynomial], budget: Budget) -> None:
    """Returns only if p ≤ 0 wherever they hold in the unit box. A variable that occurs in none of them is ignored."""
    ring = p.context()
    axes = tuple(sorted({k for g in (p, *inequalities) for k in polynomials.variables(g)}))
    ends = [1 + side * ring.gen(k) for k in axes for side in (1, -1)]
    origin, ones = (fmpq(0),) * ring.nvars(), (fmpq(1),) * ring.nvars()
    whole = Cell(p, dict(enumerate([*inequalities, *ends])), axes, origin, ones).mapped(lambda g: g)
    pending, seen = [(frozenset[int](), whole)], set()
    while pending:
        zeros, face = pending.pop()
        for j in _search(face, whole, budget):
            if zeros | {j} not in seen:
                seen.add(zeros | {j})
                budget.spend(3 * sum(10 + len(q) for q in face.polynomials))
                pending.append((zeros | {j}, _face_of(face, j)))


def _face_of(face: Cell, j: int) -> Cell:
    """Where inequality j is 0 too. If it is affine it gives one variable in terms of the others."""
    g = face.inequalities[j]
    rest = replace(face, inequalities={i: other for i, other in face.inequalities.items() if i != j}, stationary=())
    if g.total_degree() == 1:
        k = max(polynomials.variables(g), key=lambda k: abs(coefficient(g, k)))
        slope = coefficient(g, k)
        step = Elimination(k, (slope * g.context().gen(k) - g) * (1 if slope > 0 else -1), abs(slope))
        rest = rest.mapped(lambda q: polynomials.substituted(q, *step))
        rest = replace(rest, axes=tuple(i for i in face.axes if i != k), eliminated=(*face.eliminated, step))
    else:
        distinct = {i: other for i, other in rest.inequalities.items() if not rules.remainder(other, g).is_zero()}
        rest = replace(rest, inequalities=distinct, equations=(*rest.equations, g))
    equations = tuple(e for e in rest.equations if not e.is_zero())
    p = reduce(rules.flattened, equations, rest.p)
    stationary = tuple(rules.lagrange(p, equations, rest.axes)) if equations else ()
    return replace(rest, p=p, equations=equations, stationary=stationary)


def _search(face: Cell, whole: Cell, budget: Budget) -> set[int]:
    """If x* is on the face, one of these inequalities is 0 there. The cells always cover what is left to search."""
    if any(rules.by_coefficients(rules.remainder(face.p, e)) for e in face.equations):
        return set()
    found: set[int] = set()
    cells = [face]
    while cells:
        cell = cells.pop()
        budget.spend(200 + 4 * sum(10 + len(q) for q in cell.polynomials))
        if is_empty(cell) or rules.by_coefficients(cell.p):
            continue
        if at_centre(cell.p) > 0:
            _try(cell.place({}), whole)
            _try(cell.place(_at_ends(cell)), whole)
            if cell.equations:
                _try(cell.place(guidance.inwards(cell.equations, cell.axes)), whole)
                _try(cell.place(guidance.just_inside(cell.equations[0])), whole)
        zeros = _settled(cell, whole, budget)
        if zeros is None:
            cells += _halves(cell)
        else:
            found.update(zeros)
    return found


def _settled(cell: Cell, whole: Cell, budget: Budget) -> Iterable[int] | None:
    """Inequalities of which one is 0 at x*, if that is in the cell. None if no rule applies."""
    if (zeros := by_touching(cell)) is not None:
        return zeros
    if (zeros := by_lagrange(cell) if cell.equations else _by_moving(cell, [{k: 1} for k in cell.axes])) is not None:
        return zeros
    if rules.by_bernstein(cell.p, budget) or rules.by_square(cell.p):
        return ()
    if not cell.equations and (peak := guidance.peak(cell.p)) is not None:
        budget.spend(20 * len(cell.axes) * len(cell.p))
        if rules.by_square_around(cell.p, peak):
            return ()
        _try(cell.place(peak), whole)
    if not cell.equations and (zeros := _by_moving(cell, guidance.along_ridge(cell.p))) is not None:
        return zeros
    return by_stationarity(cell, budget)


def _by_moving(cell: Cell, directions: Sequence[Direction]) -> list[int] | None:
    """Each direction is not 0, and has only the face's axes. So a small move along it stays on a flat face."""
    zeros = by_slope(cell, directions)
    return by_convexity(cell, directions) if zeros is None else zeros


def by_stationarity(cell: Cell, budget: Budget) -> list[int] | None:
    """If p ≤ 0 wherever the equations and Lagrange's conditions hold, then x* is no local maximum on the face.

    That is dear, so it is first tried roughly, with some room.
    """
    is_due = min(cell.radius, default=0) * 2**budget.patience <= 1
    if not (cell.equations or (is_due and guidance.may_have_ridge(cell.p))):
        return None
    equations = (*cell.equations, *(cell.stationary if cell.equations else rules.lagrange(cell.p, (), cell.axes)))
    promises = rules.by_multipliers(cell.p - (polynomials.norm(cell.p) >> 10), equations, ROUGH_BITS, budget)
    return list(cell.inequalities) if promises and rules.by_multipliers(cell.p, equations, FINE_BITS, budget) else None


def is_empty(cell: Cell) -> bool:
    """An inequality is negative throughout, or an equation has no zero."""
    return any(sign(g) < 0 for g in cell.inequalities.values()) or any(map(sign, cell.equations))


def by_touching(cell: Cell) -> list[int] | None:
    """An inequality that is nowhere positive on the cell is 0 at x*."""
    return next(([j] for j, g in cell.inequalities.items() if rules.by_coefficients(g)), None)


def by_slope(cell: Cell, directions: Sequence[Direction]) -> list[int] | None:
    """On a flat face: if p rises in some direction, then an inequality that is 0 at x* must bar that way.

    One whose slope that way is a constant ≥ 0 cannot.
    """
    for v in directions:
        if way := sign(slope_along(cell.p, v)):
            slopes = {j: slope_along(g, v) * way for j, g in cell.inequalities.items()}
            return [j for j, slope in slopes.items() if not (slope.is_constant() and at_centre(slope) >= 0)]
    return None


def by_convexity(cell: Cell, directions: Sequence[Direction]) -> list[int] | None:
    """On a flat face: if p is convex in some direction, then an inequality that varies in it is 0 at x*.

    Otherwise x* could move both ways. A polynomial that is convex beside a local maximum is constant, and x* would be
    inside a segment of maxima.
    """
    for v in directions:
        bend = slope_along(slope_along(cell.p, v), v)
        if at_centre(bend) >= 0 and bounds(bend)[0] >= 0:
            return [j for j, g in cell.inequalities.items() if not slope_along(g, v).is_zero()]
    return None


def by_lagrange(cell: Cell) -> list[int] | None:
    """On a curved face: if one of Lagrange's conditions fails throughout, then x* is no local maximum on the face."""
    return list(cell.inequalities) if any(map(sign, cell.stationary)) else None


def _halves(cell: Cell) -> list[Cell]:
    if not cell.axes:
        raise Unsettled(cell.place({}))
    slanted = [g for g in cell.inequalities.values() if len(g) > 2]
    k = guidance.axis_to_halve(cell.p, [*cell.equations, *slanted], cell.axes)
    if cell.radius[k].height_bits() > MAX_DEPTH:
        raise Unsettled(cell.place({}))
    return [cell.half(k, side) for side in (-1, 1)]


def _at_ends(cell: Cell) -> dict[int, fmpq]:
    """The cell's sides that are ends of the first box. The inequalities may hold nowhere else in it."""
    return {k: fmpq(side) for k in cell.axes for side in (-1, 1) if cell.centre[k] + side * cell.radius[k] == side}


def _try(place: Place, whole: Cell) -> None:
    """The search is in vain if p is positive at a point where the inequalities hold."""

    def sign_there(g: Polynomial) -> int:
        for k in polynomials.variables(g):
            g = polynomials.fixed(g, k, place[k])
        return sign(g)

    if all(sign_there(g) >= 0 for g in whole.inequalities.values()) and sign_there(whole.p) > 0:
        raise Unsettled(place)
