"""Ω_E for model (4.9) on [0, ∞), at every b = −κ·(1, ρ) with κ > 0 and 0 < ρ < 1: the computed part of docs/omega_e.md.

That page proves that b lies in Ω_E exactly if P + κ²Q ⪰ 0. This script builds P and Q as exact polynomials in r = √ρ
over the field ℚ(γ), γ = 2·cos(π/8), and decides where that holds. Signs come from ball arithmetic, in which a
comparison is true only if it is certain. A claim that is not seen to hold stops the script.

It uses python-flint and nothing of the package. Usage: python omega_e.py
"""

from itertools import pairwise
from typing import NamedTuple

from flint import arb, arb_poly, ctx, fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

PRECISION = 512  # bits; with too few the script stops, and proves nothing false
BISECTIONS = 96  # of κ*² at its maximum, whose place is then known to half as many bits
DIGITS = 13  # decimals printed

Polynomial = fmpq_mpoly
Vector = list[Polynomial]
Matrix = list[Vector]

# t is the design variable and x is κ². A remainder lowers the degree in the first variable that its divisor has.
t, x, r, gamma = fmpq_mpoly_ctx.get(("t", "x", "r", "gamma"), "lex").gens()
rho = r**2
MINIMAL = gamma**4 - 4 * gamma**2 + 2  # zero at γ = √(2 + √2)


def require(seen: bool, claim: str) -> None:
    if not seen:
        raise ArithmeticError(f"not proved: {claim}")


# Tools: the sign of a polynomial in r over ℚ(γ), on all of 0 < r < 1.


def in_balls(p: Polynomial) -> arb_poly:
    """A polynomial in r and γ, as one in r."""
    require(p.degrees()[:2] == (0, 0), "the polynomial is not zero, and is free of t and x")
    value = 2 * (arb.pi() / 8).cos()
    return sum(arb_poly([0] * i + [c * value**j]) for (_, _, i, j), c in p.terms())


def possible_zeros(p: Polynomial) -> list[arb]:
    """Balls, in order, that hold every zero of p in 0 < r < 1.

    A zero of p is one of its norm, the product of its four conjugates, which has rational coefficients. FLINT isolates
    all the zeros of that, and a ball is dropped only if it is seen to hold no zero of p in the range.
    """
    enclosed = in_balls(p)
    terms = p.resultant(MINIMAL, "gamma").terms()
    norm = sum(fmpq_poly([0] * i + [c]) for (_, _, i, _), c in terms)
    for end in (0, 1):
        while norm(end) == 0:
            norm //= fmpq_poly([-end, 1])
    real = [z.real for z, _ in norm.complex_roots() if z.imag.contains(0)]
    inside = [z for z in real if not (z < 0 or z > 1)]
    return sorted((z for z in inside if enclosed(z).contains(0)), key=arb.mid)


def one_point_of_each_piece(zeros: list[arb]) -> list[arb]:
    """A point of each interval into which the zeros cut 0 < r < 1."""
    points = []
    for left, right in pairwise([arb(0), *zeros, arb(1)]):
        point = ((left + right) / 2).mid()
        require(left < point < right, "the zeros are apart")
        points.append(point)
    return points


def is_positive(p: Polynomial) -> bool:
    """Whether p > 0 is proved for all 0 < r < 1."""
    return not possible_zeros(p) and in_balls(p)(arb(0.5)) > 0


def leading_minors(matrix: Matrix) -> Vector:
    (a, b, c), (d, e, f), (g, h, i) = matrix
    determinant = a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
    return [a, (a * e - b * d) % MINIMAL, determinant % MINIMAL]


def dot(u: Vector, v: Vector) -> Polynomial:
    return sum(a * b for a, b in zip(u, v, strict=True)) % MINIMAL


# Step 1: the Chebyshev polynomial at κ = 1.


class Chebyshev(NamedTuple):
    """The Chebyshev polynomial is T = numerator/denominator, and its points are the zeros of `nodes`."""

    numerator: Polynomial
    denominator: Polynomial
    nodes: Polynomial


def chebyshev_polynomial() -> Chebyshev:
    """Proves that |T| ≤ 1 on [0, ∞), with T = 1, −1, 1, −1 at 0 < t₂ < t₃ < t₄."""
    root_2 = gamma**2 - 2
    secant = (4 * gamma - gamma**3) % MINIMAL  # 1/cos(π/8)
    cosecant = root_2 * gamma  # 1/sin(π/8)
    t3 = r * secant
    total = root_2 * (1 + rho) + 2 * r * cosecant  # t₂ + t₄
    outer = t**2 - total * t + root_2 * rho  # (t − t₂)(t − t₄)
    L = (1 + rho + gamma * r) * cosecant**2
    denominator = (t + 1) ** 2 * (t + rho) ** 2
    numerator = (outer**2 - denominator) % MINIMAL

    # So 1 + T = outer²/denominator, by definition.
    gap = (denominator - numerator - t * (t + L) * (t - t3) ** 2) % MINIMAL
    require(gap == 0, "1 − T = t(t + L)(t − t₃)²/denominator")
    require(numerator.degrees()[0] <= 3, "T is a combination of the regressors")
    require(is_positive(L % MINIMAL), "L > 0")
    require(is_positive(t3), "t₃ > 0")
    require(is_positive(outer.subs({"t": 0})), "t₂t₄ > 0")
    require(is_positive(-outer.compose(t3, x, r, gamma) % MINIMAL), "t₂ < t₃ < t₄")
    return Chebyshev(numerator, denominator, (t * (t - t3) * outer) % MINIMAL)


# Step 2: P and Q.


def partial_fractions(cubic: Polynomial) -> Vector:
    """The vector v with vᵀf = (1 − ρ)³·cubic/((t + 1)²(t + ρ)²), for f = ((t + 1)⁻¹, (t + 1)⁻², (t + ρ)⁻¹, (t + ρ)⁻²).

    The factor (1 − ρ)³ is positive, and clears the denominators.
    """
    v = []
    for pole, other, sign in ((-(r**0), -rho, -1), (-rho, -(r**0), 1)):
        value = cubic.compose(pole, x, r, gamma)
        slope = cubic.derivative("t").compose(pole, x, r, gamma)
        v += [sign * (slope * (pole - other) - 2 * value), sign * value * (pole - other)]
    recombined = (v[0] * (t + 1) + v[1]) * (t + rho) ** 2 + (v[2] * (t + rho) + v[3]) * (t + 1) ** 2
    require(recombined == (1 - rho) ** 3 * cubic, "the partial fractions add up")
    return v


def pencil(T: Chebyshev) -> Matrix:
    """P + xQ off c*, up to a positive factor.

    Let vₙᵀf take the values T(tⱼ)·tⱼⁿ at the Chebyshev points tⱼ. Then v₀ = c*, and v₀, …, v₃ are a basis. With
    E = diag(1, x, 1, x), the weights (2.9) are a positive multiple of the uⱼ with Σ uⱼT(tⱼ)f(tⱼ) = Ec*. Hence

        vₘᵀ(P + xQ)vₙ = Σ uⱼ·tⱼ^(m+n) − vₘᵀEvₙ = v₀ᵀEvₘ₊ₙ − vₘᵀEvₙ,

    which is 0 for m = 0. The matrix of m, n = 1, 2, 3 is left.
    """
    v = [partial_fractions(T.numerator * t**n % T.nodes % MINIMAL) for n in range(7)]
    Ev = [[a, x * b, c, x * d] for a, b, c, d in v]
    return [[dot(v[0], Ev[m + n]) - dot(v[m], Ev[n]) for n in (1, 2, 3)] for m in (1, 2, 3)]


# Step 3: where a symmetric matrix of polynomials in r is not positive semidefinite.


def failures(minors: Vector) -> list[arb]:
    """The ends of the one open interval of r in which the matrix with these leading minors is not ⪰ 0.

    An empty list means that it is positive definite for all 0 < r < 1. Anything else stops the script.

    Between zeros of the determinant no eigenvalue changes sign, so one point decides a whole piece. At an end of a
    positive definite piece, the matrix is ⪰ 0 by continuity. The other zeros are looked at one by one.
    """
    enclosed = [in_balls(minor) for minor in minors]

    def is_definite(point: arb) -> bool:
        """Sylvester's criterion."""
        return all(minor(point) > 0 for minor in enclosed)

    def fails(point: arb) -> bool:
        return any(minor(point) < 0 for minor in enclosed)

    zeros = possible_zeros(minors[-1])
    points = one_point_of_each_piece(zeros)
    require(is_definite(points[0]), "the matrix is positive definite on the first piece")
    if not zeros:
        return []
    require(len(zeros) > 1, "there is a piece between the first and the last")
    require(is_definite(points[-1]), "the matrix is positive definite on the last piece")
    require(all(map(fails, points[1:-1])), "it has a negative eigenvalue on each piece between those")
    require(all(map(fails, zeros[1:-1])), "it has a negative eigenvalue where two such pieces meet")
    return [zeros[0], zeros[-1]]


def exceeding(minors: Vector, level: fmpq) -> list[arb]:
    """The ends of the interval of ρ in which κ*(ρ)² > level, from the leading minors of P + xQ. Empty if none."""
    return [end * end for end in failures([minor.subs({"x": level}) for minor in minors])]


# Step 4: the maximum of κ*.


def guess_level(minors: Vector, place: arb) -> tuple[fmpq, fmpq]:
    """Two close fractions around κ*², at a ρ near this one. It only steers the search: no claim rests on it."""
    fixed = [minor.subs({"r": place.sqrt().mid().fmpq()}) for minor in minors]
    lo = fmpq(0)
    hi = fmpq(1)
    for _ in range(BISECTIONS):
        middle = (lo + hi) / 2
        if all(in_balls(minor.subs({"x": middle}))[0] > 0 for minor in fixed):
            hi = middle
        else:
            lo = middle
    return lo, hi


def maximum(minors: Vector) -> tuple[arb, arb]:
    """Balls around the greatest value of κ* on 0 < ρ < 1, and around every ρ at which it is taken.

    The level rises to the value at the middle of the interval that exceeds it, until there is no such interval.
    Then κ*² exceeds `hi` nowhere, and exceeds `lo` between `left` and `right` and nowhere else.
    """
    lo = hi = fmpq(0)
    while ends := exceeding(minors, hi):
        lo, higher = guess_level(minors, sum(ends) / 2)
        require(higher > hi, "the level rises")
        hi = higher
    left, right = exceeding(minors, lo)
    return arb(lo).union(arb(hi)).sqrt(), left.union(right)


def between(ball: arb) -> str:
    """The ball's ends as decimals, rounded outwards."""
    lo = (ball * 10**DIGITS).lower().floor().unique_fmpz()
    hi = (ball * 10**DIGITS).upper().ceil().unique_fmpz()
    require(0 <= lo <= hi <= lo + 2 < 10**DIGITS, f"the enclosure has {DIGITS} decimals")
    return f"[0.{int(lo):0{DIGITS}d}, 0.{int(hi):0{DIGITS}d}]"


with ctx.workprec(PRECISION):
    matrix = pencil(chebyshev_polynomial())
    print("1. The closed form gives the Chebyshev points, for all 0 < rho < 1.")

    Q = [[entry.derivative("x") for entry in row] for row in matrix]
    require(not failures(leading_minors(Q)), "Q is positive definite off c*")
    print("2. Q is positive definite off c*, for all 0 < rho < 1.")

    minors = leading_minors(matrix)
    first, last = exceeding(minors, fmpq(0))
    print("3. kappa* > 0 exactly for rho1 < rho < rho2, where")
    print(f"     rho1 is in {between(first)}")
    print(f"     rho2 is in {between(last)}")

    height, place = maximum(minors)
    print(f"4. The maximum of kappa* is in {between(height)},")
    print(f"     and is taken only within {between(place)}.")

    # b = x ∓ δ has ρ = (|x| − δ)/(|x| + δ), which falls as δ grows.
    cutoff = (1 - last) / (1 + last)
    recovery = (1 - first) / (1 + first)
    print("5. b = (x - delta, x + delta) is in Omega_E at every scale, unless d1 < delta/|x| < d2, where")
    print(f"     d1 is in {between(cutoff)}")
    print(f"     d2 is in {between(recovery)}")
