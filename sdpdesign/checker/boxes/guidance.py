"""Cuts, centres and multipliers that make a proof short. The rules are sound for any, so nothing here is trusted."""

from collections.abc import Sequence

from flint import arb, fmpq, fmpz, fmpz_mat, fmpz_poly

from sdpdesign.checker.enclosures import polynomials
from sdpdesign.checker.enclosures.polynomials import Direction, Polynomial, coefficient, norm
from sdpdesign.checker.enclosures.sparse import Sparse

NEWTON_STEPS = 6
CENTRE_BITS = 28  # a centre so near a peak misses its height by the square of that
INSIDE_BITS = 48
DIRECTION_BITS = 12
MULTIPLIERS = 30  # for one variable
RIDGE = 8  # p is flat along a ridge, if it bends so many times more across it
STRAIGHT = 4  # the slope of an equation must be so many times its variation, for its multipliers to converge


def peak(p: Polynomial) -> dict[int, fmpq] | None:
    """Where Newton's method ends, if p seems concave and that is near the box. It leaves what hardly matters at 0."""
    slopes = {k: p.derivative(k) for k in polynomials.variables(p)}
    sizes = {k: norm(slope) for k, slope in slopes.items()}
    axes = [k for k in slopes if sizes[k] << 36 > max(sizes.values())]
    if not axes or any(-4 * coefficient(p, k, k) <= sizes[k] - _affine_size(slopes[k], axes) for k in axes):
        return None
    x = dict.fromkeys(axes, fmpq(0))
    for _ in range(NEWTON_STEPS):
        b, H = polynomials.quadratic_part(_shifted(p, x), axes)
        if H.det() == 0:
            return None
        steps = [-step for step in H.solve(b).entries()]
        x = {k: _short(x[k] + step) for k, step in zip(axes, steps, strict=True)}
        if max(map(abs, x.values())) > 2:
            return None
        if max(map(abs, steps)) < fmpq(1, 2 ** (CENTRE_BITS // 2)):
            break
    return x


def _affine_size(p: Polynomial, axes: Sequence[int]) -> fmpz:
    return abs(coefficient(p)) + sum(abs(coefficient(p, k)) for k in axes)


def _shifted(p: Polynomial, centre: dict[int, fmpq]) -> Polynomial:
    for k, c in centre.items():
        p = polynomials.moved(p, k, c, fmpq(1)) if c else p
    return p


def _short(x: fmpq) -> fmpq:
    return fmpq((x * 2**CENTRE_BITS + fmpq(1, 2)).floor(), 2**CENTRE_BITS)


def _few_bits(numbers: Sequence[fmpz], bits: int) -> list[fmpz]:
    shift = max(0, max(x.bit_length() for x in numbers) - bits)
    return [x >> shift for x in numbers]


def pivot(equations: Sequence[Sparse]) -> tuple[Sparse, int] | None:
    """The first equation that is all but linear in its steepest variable, and that variable."""
    for e in equations:
        slopes = {k: abs(coefficient(e.integers, k)) for k in polynomials.variables(e.integers)}
        if slopes:
            k = max(slopes, key=slopes.__getitem__)
            variation = norm(e.integers.derivative(k)) - slopes[k]
            if slopes[k] > STRAIGHT * variation and e.error * 2**20 < e.unit * slopes[k]:
                return e, k
    return None


def along_ridge(p: Polynomial) -> list[Direction]:
    """For each other axis, the direction that keeps the slope along the axis on which p bends most."""
    axes = polynomials.variables(p)
    across = min(axes, key=lambda k: coefficient(p, k, k), default=None)
    if across is None or coefficient(p, across, across) >= 0:
        return []
    bend = -2 * coefficient(p, across, across)
    shares = {k: int((coefficient(p, across, k) << DIRECTION_BITS) // bend) for k in axes if k != across}
    return [{k: 2**DIRECTION_BITS, across: share} for k, share in shares.items() if share]


def may_have_ridge(p: Polynomial) -> bool:
    """Whether the Hessian is all but singular, beside the terms of higher degree."""
    axes = polynomials.variables(p)
    slopes = [*map(p.derivative, axes)]
    higher = [norm(slope) - _affine_size(slope, axes) for slope in slopes]
    if not any(abs(coefficient(p, k, k)) > size for k, size in zip(axes, higher, strict=True)):
        return False
    *entries, bend = _few_bits([*polynomials.quadratic_part(p, axes)[1].entries(), max(higher)], 30)
    H = fmpz_mat(len(axes), len(axes), entries)
    if H.det() == 0:
        return True
    least = 1 / max(map(abs, H.inv().entries()))
    return bool(least <= bend + len(axes) and RIDGE * least < max(map(abs, entries)))


def multiplier(q: Sparse, e: Sparse, k: int, step: arb) -> Sparse | None:
    """ν such that ν·e has about the terms of q that hold x[k]. None if those are negligible, or e has no slope."""
    slope = coefficient(e.integers, k)
    quotient = Sparse(q.integers // q.integers.context().gen(k), q.unit)
    if slope == 0 or not quotient.size > 64 * step:
        return None
    return Sparse(quotient.integers * (1 if slope > 0 else -1), q.unit / (abs(slope) * e.unit))


def axis_to_halve(p: Polynomial, constraints: Sequence[Polynomial], axes: Sequence[int]) -> int:
    """That along which p bends most, or a constraint varies most, each as a share of the whole."""
    rows = [[norm(p.derivative(k)) - abs(coefficient(p, k)) for k in axes]]
    rows += [[norm(g.derivative(k)) for k in axes] for g in constraints if not _is_upright(g)]
    shares = [[fmpq(x, sum(row)) for x in row] for row in rows if any(row)]
    totals = [sum(row[i] for row in shares) for i in range(len(axes))]
    return axes[totals.index(max(totals))]


def _is_upright(g: Polynomial) -> bool:
    """Whether it has one variable, and is all but linear. Its share would stay whole, however often that is halved."""
    axes = polynomials.variables(g)
    return len(axes) == 1 and STRAIGHT**3 * (norm(g) - _affine_size(g, axes)) < abs(coefficient(g, *axes))


def inwards(equations: Sequence[Polynomial], axes: Sequence[int]) -> dict[int, fmpq]:
    """A corner towards which the equations rise. Each comes from an inequality, which may hold there."""
    slopes = {k: sum(fmpq(coefficient(e, k), norm(e) + 1) for e in equations) for k in axes}
    return {k: fmpq(int(slope > 0) - int(slope < 0)) for k, slope in slopes.items()}


def just_inside(e: Polynomial) -> dict[int, fmpq]:
    """Where e is all but 0, and positive, on the steepest axis through the centre. The centre if none is found."""
    k = max(polynomials.variables(e), key=lambda k: abs(coefficient(e, k)), default=0)
    line = fmpz_poly([coefficient(e, *[k] * n) for n in range(max(e.degrees()[k], 0) + 1)])
    x = fmpq(0)
    for _ in range(NEWTON_STEPS):
        if (slope := line.derivative()(x)) == 0 or abs(x) > 1:
            return {}
        x = fmpq(((x - line(x) / slope) * 2**INSIDE_BITS).floor() + (2 if slope > 0 else -1), 2**INSIDE_BITS)
    return {k: x} if abs(x) <= 1 else {}


def faint(p: Polynomial, axes: Sequence[int], size: fmpz) -> list[int]:
    """Those of the variables whose terms together stay below the size."""
    return [k for k in axes if norm(p.derivative(k)) <= size]
