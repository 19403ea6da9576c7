"""The linear algebra of an information matrix M. A singular M can be handled only while it is exact."""

import itertools
from collections.abc import Sequence
from typing import TypeAlias

from flint import arb, arb_mat, fmpq, fmpq_mat, fmpz

from sdpdesign.checker.enclosures import balls
from sdpdesign.checker.enclosures.balls import Number

POWER = 2**52  # for this n, the n-th root of a matrix's order is within 1e-15 of 1
MAX_EXACT_WORK = 10**9  # m⁴ × bits, for exact elimination: some seconds

Matrix: TypeAlias = arb_mat | fmpq_mat


def gram(F: Sequence[Sequence[Number]], weights: Sequence[Number]) -> Matrix:
    """Σ w·f·fᵀ over the rows f."""
    m = len(F[0])
    few = len(F) <= 2 * m  # exact sums over many points grow long, and only a singular M needs them
    matrix = fmpq_mat if few and _affordable([*weights, *itertools.chain(*F)], m) else arb_mat
    weighted = [[weight * x for x in f] for f, weight in zip(F, weights, strict=True)]
    return matrix(list(F)).transpose() * matrix(weighted)


def folded(B: Matrix, m: int) -> Matrix:
    """The sum of the diagonal blocks of order m. For several responses in one g, it takes g·gᵀ to Σ gₖ·gₖᵀ."""
    if B.nrows() == m:
        return B
    starts = range(0, B.nrows(), m)
    return type(B)([[sum(B[k + i, k + j] for k in starts) for j in range(m)] for i in range(m)])


def solve(M: Matrix, K: arb_mat, span: Matrix) -> arb_mat | None:
    """M⁻K, or None unless K is seen to lie in the range of M. The columns of K are combinations of those of `span`."""
    try:
        return arb_mat(M).solve(K)
    except ZeroDivisionError:
        if not (isinstance(M, fmpq_mat) and isinstance(span, fmpq_mat) and _affordable(span.entries(), M.nrows())):
            return None
    G = _generalised_inverse(M)
    return arb_mat(G) * K if M * (G * span) == span else None


def _generalised_inverse(M: fmpq_mat) -> fmpq_mat:
    """For a positive semidefinite M: the inverse of its part on a largest set of independent rows, and 0 elsewhere."""
    echelon, rank = M.rref()
    pivots = [next(j for j, entry in enumerate(row) if entry != 0) for row in echelon.tolist()[:rank]]
    chosen = fmpq_mat(M.nrows(), rank, [int(i == j) for i in range(M.nrows()) for j in pivots])
    return chosen * (chosen.transpose() * M * chosen).inv() * chosen.transpose()


def _affordable(numbers: Sequence[Number], m: int) -> bool:
    """Whether they are all exact, and short enough over a common denominator for an elimination of order m."""
    most_bits = min(MAX_EXACT_WORK // m**4, 10 * balls.MAX_EXACT_BITS)
    denominator = fmpz(1)
    for x in numbers:
        if type(x) is not fmpq:
            return False
        denominator = denominator.lcm(x.q)
        if denominator.bit_length() + x.height_bits() >= most_bits:
            return False
    return True


def largest_eigenvalue(C: arb_mat) -> arb:
    """Of a positive semidefinite matrix in C.

    Let S be the symmetric midpoint of C, of order r. For an even n, tr(Sⁿ)/r ≤ ‖S‖ⁿ ≤ tr(Sⁿ). By the triangle
    inequality, the eigenvalue ‖C‖ is within ‖C − S‖ of ‖S‖, and the Frobenius norm is at least that.
    """
    S = ((C + C.transpose()) / 2).mid()
    distance = balls.squared_norm(x.abs_upper() for x in (C - S).entries()).upper().sqrt()
    trace = (S**POWER).trace()
    logarithm = trace.log().union((trace / S.nrows()).log())
    return (logarithm / POWER).exp() + distance.union(-distance)
