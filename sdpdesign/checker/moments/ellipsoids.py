"""A cell that is a whole ellipsoid in some coordinates, and a box in the others."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

from flint import arb, fmpq

from sdpdesign.checker.enclosures import exact
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.moments.cells import Cell, Patch, Side, composed, formulas, joined, selected
from sdpdesign.checker.moments.polynomials import Monomial, Polynomial, degree
from sdpdesign.checker.outcomes import timed

ZERO, HALF = fmpq(0), fmpq(1, 2)

Vector = list[Exact]


@dataclass(frozen=True)
class Ellipsoid:
    """The points centre + Σ zₖ·axes[k], where the zₖ that are `round` lie in the unit ball and the others in [−1, 1].

    Axis k is 0 beyond its coordinate k, where it is positive. So those entries multiply to the Jacobian determinant.
    """

    centre: Vector
    axes: list[Vector]
    round: tuple[int, ...]

    @property
    def coordinates(self) -> Functions:
        """As functions of z."""
        d = len(self.centre)
        constants = {f"c{i}": x for i, x in enumerate(self.centre)}
        constants |= {f"a{k}_{i}": axis[i] for k, axis in enumerate(self.axes) for i in range(k + 1)}
        texts = [" + ".join([f"c{i}", *(f"a{k}_{i}*z{k}" for k in range(i, d))]) for i in range(d)]
        return formulas(texts, [f"z{k}" for k in range(d)], constants)

    @property
    def jacobian(self) -> Exact:
        return reduce(exact.times, (axis[k] for k, axis in enumerate(self.axes)))

    def of_monomial(self, monomial: Monomial) -> arb:
        """Over z. On the unit ball in q dimensions, ∫ z^α = Π Γ((αₖ + 1)/2) / Γ(1 + (|α| + q)/2) if α is even."""
        powers = [monomial.count(k) for k in range(len(self.centre))]
        if any(power % 2 for power in powers):
            return arb(0)
        inside = [fmpq(powers[k] + 1, 2) for k in self.round]
        sides = math.prod(fmpq(2, power + 1) for k, power in enumerate(powers) if k not in self.round)
        return math.prod(map(arb.gamma_fmpq, inside)) / arb.gamma_fmpq(1 + sum(inside)) * sides

    def patch(self, cell: Cell) -> Patch:
        """In polar coordinates: a radius, then angles from 0 to π, and a last one from 0 to 2π."""
        names = [f"u{k}" for k in range(len(self.centre))]
        z, box, jacobian = list(names), [Side(fmpq(-1), fmpq(1))] * len(names), "J"
        if len(self.round) > 1:
            radius = names[self.round[0]]
            box[self.round[0]] = Side(ZERO, fmpq(1))
            for k, angle in itertools.pairwise(self.round):
                z[k] = f"{radius}*cos(u{angle})"
                jacobian += f"*{radius}"
                radius += f"*sin(u{angle})"
                box[angle] = Side(ZERO, exact.pi() * (2 if angle == self.round[-1] else 1))
            z[self.round[-1]] = radius
        polar = formulas([*z, jacobian], names, {"J": self.jacobian})
        coordinates = composed(self.coordinates, selected(polar, range(len(z))))
        return cell.patch(tuple(box), joined(coordinates, selected(polar, [len(z)])))


def ellipsoid_of(cell: Cell) -> Ellipsoid | None:
    """None unless one slack is a concave quadratic, and all the others and the box are seen to cut nothing off."""
    forms = [form for form in cell.forms if form is not None and degree(form) <= 2]
    quadratic = [form for form in forms if degree(form) == 2]
    if len(forms) < len(cell.forms) or len(quadratic) != 1:
        return None
    shape = _completed_squares(quadratic[0], cell.box)
    if shape is None:
        return None
    flat = [*(form for form in forms if degree(form) < 2), *_ends(cell, shape.round)]
    return shape if all(_holds_on(shape, form) for form in flat) else None


def _completed_squares(form: Polynomial, box: Sequence[Side]) -> Ellipsoid | None:
    """Write the slack as c + b·x − xᵀQx, and make the unit vectors conjugate for Q by Gram and Schmidt's method.

    With qₖ = vₖᵀQvₖ and the centre Σ vₖ·(b·vₖ)/2qₖ, the slack at centre + Σ tₖ·vₖ is its top − Σ qₖ·tₖ².
    """
    d, used = len(box), tuple(sorted({k for monomial in form for k in monomial}))
    b = [form.get((k,), ZERO) for k in range(d)]
    Q = [[-form.get((min(i, j), max(i, j)), ZERO) * (1 if i == j else HALF) for j in range(d)] for i in range(d)]
    v = [[fmpq(int(i == k)) for i in range(d)] for k in range(d)]
    centre = [ZERO if k in used else side.middle() for k, side in enumerate(box)]
    q = {}
    for k in timed(used):
        Qv = [_dot(row, v[k]) for row in Q]
        q[k] = _dot(v[k], Qv)
        if exact.sign(q[k]) != 1:
            return None
        centre = _moved(centre, _dot(b, v[k]) * HALF / q[k], v[k])
        v[k + 1 :] = [_moved(later, -_dot(later, Qv) / q[k], v[k]) for later in v[k + 1 :]]
    top = form.get((), ZERO) + _dot(b, centre) * HALF
    if exact.sign(top) != 1:
        return None
    radii = [exact.power(top / q[k], HALF) if k in q else (side.hi - side.lo) * HALF for k, side in enumerate(box)]
    return Ellipsoid(centre, [_moved([ZERO] * d, radius, v[k]) for k, radius in enumerate(radii)], used)


def _ends(cell: Cell, axes: Iterable[int]) -> Iterator[Polynomial]:
    for k in axes:
        yield {(): -cell.box[k].lo, (k,): fmpq(1)}
        yield {(): cell.box[k].hi, (k,): fmpq(-1)}


def _holds_on(shape: Ellipsoid, form: Polynomial) -> bool:
    """The least of an affine a₀ + a·z is a₀ − ‖a‖ on the ball, and each other coordinate takes off |aₖ|."""
    slopes = [form.get((k,), ZERO) for k in range(len(shape.centre))]
    a = [_dot(slopes, axis) for axis in shape.axes]
    room = form.get((), ZERO) + _dot(slopes, shape.centre)
    room -= sum((exact.function("abs", x) for k, x in enumerate(a) if k not in shape.round), ZERO)
    inside = [a[k] for k in shape.round]
    return exact.sign(room) in (0, 1) and exact.sign(exact.times(room, room) - _dot(inside, inside)) in (0, 1)


def _dot(x: Vector, y: Vector) -> Exact:
    return reduce(exact.plus, map(exact.times, x, y), ZERO)


def _moved(x: Vector, step: Exact, direction: Vector) -> Vector:
    return [exact.plus(a, exact.times(step, b)) for a, b in zip(x, direction, strict=True)]
