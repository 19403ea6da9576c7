"""What can be said of polynomials on the unit box. Each rule is exact, and may fail to see what is true."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

from flint import arb, fmpq, fmpq_mat, fmpz, fmpz_mat

from sdpdesign.checker.boxes import guidance
from sdpdesign.checker.boxes.budget import Budget
from sdpdesign.checker.enclosures import polynomials
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.polynomials import Polynomial, at_centre, norm
from sdpdesign.checker.enclosures.sparse import Sparse

MAX_BERNSTEIN = 20_000  # coefficients
MAX_BERNSTEIN_DEGREE = 8
MAX_SQUARED = 12  # variables in a completed square
MAX_MINORS = 500
MAX_CURVED = 4  # equations whose minors are formed
FLATTER = 1_000  # a remainder replaces a polynomial that is so many times larger


def by_coefficients(p: Polynomial) -> bool:
    """p ≤ 0, since p ≤ p(0) + the sum of its other |coefficients|."""
    return bool(polynomials.bounds(p)[1] <= 0)


def by_bernstein(p: Polynomial, budget: Budget) -> bool:
    """p ≤ 0, since none of its Bernstein coefficients is positive.

    Put x = (u − 1)/(u + 1) for each variable, and clear the denominators. The inside of the box is then all u > 0.
    """
    degrees = {k: int(p.degrees()[k]) for k in polynomials.variables(p)}
    count = math.prod(n + 1 for n in degrees.values())
    if at_centre(p) >= 0 or count > MAX_BERNSTEIN or max(degrees.values(), default=0) > MAX_BERNSTEIN_DEGREE:
        return False
    budget.spend(count)
    for k, n in degrees.items():
        u = p.context().gen(k)
        p = sum((p // u**j % u * ((u - 1) ** j * (u + 1) ** (n - j)) for j in range(n + 1)), p * 0)
    return all(a <= 0 for a in p.coeffs())


def by_square(p: Polynomial) -> bool:
    """p ≤ 0, by completing the square in p = c + b·x + xᵀHx/2 + terms of degree 3 and more.

    A mean of powers gives |x^α| ≤ Σ (αₖ/|α|)·xₖ². So those terms are at most Σ dₖ·xₖ², where 3·dₖ is the norm of
    their derivative in xₖ. For μ ≥ 0, add μ·Σ (1 − xₖ²) ≥ 0. Then p ≤ c + nμ + b·x − xᵀNx with N = μI − H/2 − diag d,
    and if N is positive definite, that is at most c + nμ + bᵀN⁻¹b/4.
    """
    axes = polynomials.variables(p)
    c, n = at_centre(p), len(axes)
    if not (c < 0 and 0 < n <= MAX_SQUARED):
        return False
    b, H = polynomials.quadratic_part(p, axes)
    mu = fmpq(-c, 2 * n)
    N = fmpq_mat(-H) / 2
    for i, k in enumerate(axes):
        higher = norm(p.derivative(k)) - abs(b[i, 0]) - sum(abs(H[i, j]) for j in range(n))
        N[i, i] += mu - fmpq(higher, 3)
    return (
        is_positive_definite(N.numer_denom()[0]) and c + n * mu + (b.transpose() * N.solve(fmpq_mat(b)))[0, 0] / 4 <= 0
    )


def is_positive_definite(N: fmpz_mat) -> bool:
    """Sylvester's criterion for a symmetric matrix: all leading minors are positive."""
    rows = N.tolist()
    return all(fmpz_mat([row[:n] for row in rows[:n]]).det() > 0 for n in range(1, len(rows) + 1))


def by_square_around(p: Polynomial, centre: dict[int, fmpq]) -> bool:
    """p ≤ 0, by a square that is completed on a box around any centre, which holds the unit box."""
    for k, c in centre.items():
        p = polynomials.moved(p, k, c, 1 + abs(c))
    return by_square(p)


def by_peak(p: Polynomial, peak: dict[int, fmpq] | None) -> bool:
    """p ≤ 0, by any of these rules. `peak` is a guess at where p is largest."""
    return by_coefficients(p) or by_square(p) or (peak is not None and by_square_around(p, peak))


def by_multipliers(p: Polynomial, equations: Sequence[Polynomial], bits: int, budget: Budget) -> bool:
    """p ≤ 0 wherever all the equations are 0. There q − ν·e = q, for each equation e and any polynomials q and ν.

    The multipliers take one variable after another out of p and the other equations. What is left of p along a ridge
    or a rim is all but constant. So many bits of it are kept, and the rest joins its error.
    """
    q, *rest = (Sparse(x, fmpq(1)) for x in (p, *equations))
    try:
        while pivot := guidance.pivot(rest):
            e, k = pivot
            q = _less_multiples(q, e, k, bits, budget)
            if by_peak(top := q.above(), guidance.peak(top)):
                return True
            rest = [_less_multiples(other, e, k, bits, budget) for other in rest if other is not e]
            if any(other.range() > 0 or other.range() < 0 for other in rest):
                return True  # no point solves them all
    except Unbounded:
        pass
    return False


def _less_multiples(q: Sparse, e: Sparse, k: int, bits: int, budget: Budget) -> Sparse:
    """q − ν·e. The errors are kept apart, so that they do not make the rounding ever coarser."""
    step = q.size * arb(2) ** -bits
    e = e.rounded(e.size * arb(2) ** -bits)
    error = q.error
    for _ in range(guidance.MULTIPLIERS):
        if (nu := guidance.multiplier(q, e, k, step)) is None:
            break
        q = (q.polynomial - nu * e.polynomial).rounded(step)
        error += q.error + nu.size * e.error
        budget.spend(50 + len(q.integers) * (2 + len(e.integers) // 50))
    return q.polynomial.widened(error)


def remainder(p: Polynomial, e: Polynomial) -> Polynomial:
    """A polynomial that is a positive multiple of p wherever e = 0: what the division of a multiple of p leaves."""
    return p * _multiple(p, e) % e


def flattened(p: Polynomial, e: Polynomial) -> Polynomial:
    """p, or its remainder if that is far smaller, as it is where p is all but level on a rim. Either will do there."""
    rest = remainder(p, e)
    return rest if FLATTER * norm(rest) < norm(p) * _multiple(p, e) else p


def _multiple(p: Polynomial, e: Polynomial) -> fmpz:
    return abs(e.leading_coefficient()) ** max(0, int(p.total_degree()))


def lagrange(p: Polynomial, equations: Sequence[Polynomial], axes: Sequence[int]) -> Iterator[Polynomial]:
    """Polynomials that are 0 at each local maximum of p among the zeros of the equations.

    The gradients of p and of the equations are dependent there, so all their largest minors vanish.
    """
    if len(equations) <= MAX_CURVED:
        rows = [p, *equations]
        for _, chosen in zip(range(MAX_MINORS), combinations(axes, len(rows)), strict=False):
            yield _minor(rows, chosen)


def _minor(rows: Sequence[Polynomial], axes: Sequence[int]) -> Polynomial:
    """The determinant of the derivatives, expanded along its first row."""
    if len(rows) == 1:
        return rows[0].derivative(axes[0])
    terms = (
        rows[0].derivative(k) * _minor(rows[1:], [*axes[:i], *axes[i + 1 :]]) * (-1) ** i for i, k in enumerate(axes)
    )
    return sum(terms, rows[0] * 0)
