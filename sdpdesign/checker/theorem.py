"""Decides a certificate's claim: lower ≤ efficiency ≤ upper. docs/certificates.md has the proof of the bounds.

A comparison of balls is True only if it holds throughout them, so every test here asks for what must be true.
"""

import itertools
import math
from functools import reduce
from typing import TypeAlias

from flint import arb, arb_mat, ctx, fmpq, fmpq_mat, fmpz

from sdpdesign.checker import balls, germs
from sdpdesign.checker.balls import Number
from sdpdesign.checker.certificate import Certificate, Measure, Point
from sdpdesign.checker.outcomes import Refuted, Undecided, timed
from sdpdesign.checker.supremum import Inequality, inside, show, value_at

SQUARINGS = 52  # with n = 2⁵², the n-th root of r is within 1e-15 of 1
MAX_WORK = 3 * 10**10  # operations × bits: some minutes
MAX_EXACT_WORK = 10**9  # m⁴ × bits, for exact elimination: some seconds

Matrix: TypeAlias = arb_mat | fmpq_mat


def verify(certificate: Certificate) -> None:
    """Returns only if the claim is proved."""
    if not (certificate.lower > 0 or certificate.upper < 1):
        raise Refuted("the claim is empty: every design has an efficiency from 0 to 1")
    if work(certificate) > MAX_WORK:
        raise Undecided("it has too many operations, points and bits of precision together to be checked in minutes")
    with ctx.workprec(certificate.precision):
        M = information_matrix(certificate, certificate.design)
        better = None if certificate.better is None else information_matrix(certificate, certificate.better)
        best = best_possible(certificate.kind, certificate.K, certificate.Z, certificate.U)
        lower, upper = efficiency_bounds(certificate.kind, certificate.K, M, best, better)
        if not certificate.lower <= lower.fmpq():
            raise Refuted(f"the witness gives a lower bound of only {show(lower)}, not {show(certificate.lower)}")
        if not certificate.upper >= upper.fmpq():
            raise Refuted(f"the evidence gives an upper bound of {show(upper)}, not {show(certificate.upper)}")
        if certificate.lower > 0:
            prove_inequality(certificate)


def work(certificate: Certificate) -> int:
    """A rough cost of the check. An interval counts as 200 pieces, each with a term for every 24 bits."""
    points = len(certificate.rows or ()) or math.prod(len(values) or 1 for values in certificate.levels)
    points = max(points, 200) * min(60, certificate.precision // 24) if certificate.interval else points
    points += len(certificate.design) + len(certificate.better or ())
    return (points * len(certificate.program.steps) + 10 * len(certificate.regressors) ** 3) * certificate.precision


def best_possible(kind: str, K: fmpq_mat, Z: fmpq_mat, U: fmpq) -> arb:
    """No design has more information than this, if ‖Zᵀf‖² ≤ U on the whole space."""
    product, r = arb_mat(K.transpose()) * arb_mat(Z), K.ncols()
    if kind == "E":
        return arb(U) / balls.squared_norm(product.entries())
    if kind == "A":
        return arb(U) / product.trace() ** 2
    return arb(U) / r / (product.det() ** 2).root(r)


def efficiency_bounds(kind: str, K: fmpq_mat, M: Matrix, best: arb, better: Matrix | None) -> tuple[arb, arb]:
    """Two exact numbers. Where nothing more is known they are 0 and 1, and a tiny bound is moved outwards."""
    value = information(kind, dispersion(M, K))
    lower, upper, tiny = value / best, arb(1), arb(2) ** -ctx.prec
    if better is not None:
        if not value.is_finite():  # a larger matrix has at least as much information
            value = information(kind, dispersion(arb_mat(M) + arb_mat(better) * tiny.root(4), K))
        upper = (value / information(kind, dispersion(better, K))).max(tiny)
    return lower.lower().min(1) if lower > tiny else arb(0), upper.upper() if upper < 1 else arb(1)


def information(kind: str, C: arb_mat | None) -> arb:
    """The criterion of C = KᵀM⁻K, on the scale of run counts. NaN without a C."""
    if C is None:
        return arb.nan()
    return 1 / (largest_eigenvalue(C) if kind == "E" else C.trace() if kind == "A" else C.det().root(C.nrows()))


def largest_eigenvalue(C: arb_mat) -> arb:
    """For a positive semidefinite C of order r: tr(Cⁿ)/r ≤ λⁿ ≤ tr(Cⁿ)."""
    for _ in range(SQUARINGS):
        C = C * C
    return (C.trace().log().union((C.trace() / C.nrows()).log()) / 2**SQUARINGS).exp()


def dispersion(M: Matrix, K: fmpq_mat) -> arb_mat | None:
    """KᵀM⁻K, or None unless K is seen to lie in the range of M. A singular M must be exact for that."""
    try:
        return arb_mat(K.transpose()) * arb_mat(M).solve(arb_mat(K))
    except ZeroDivisionError:
        if not (isinstance(M, fmpq_mat) and affordable(K.entries(), K.nrows())):
            return None
    m, X = M.nrows(), fmpq_mat(K.nrows(), K.ncols())
    echelon, rank = fmpq_mat([left + right for left, right in zip(M.tolist(), K.tolist(), strict=True)]).rref()
    for row in echelon.tolist()[:rank]:
        pivot = next(column for column, entry in enumerate(row) if entry != 0)
        for column in range(K.ncols() if pivot < m else 0):
            X[pivot, column] = row[m + column]
    return arb_mat(K.transpose() * X) if M * X == K else None


def information_matrix(certificate: Certificate, design: Measure) -> Matrix:
    """Σ w f fᵀ, after checking that `design` is a design on the space."""
    weights = [weight for _, weight in design]
    if min(weights) < 0 or not germs.zero(reduce(germs.plus, weights) - 1):
        raise Refuted("a design's weights are not nonnegative with a sum of exactly 1")
    rows, levels = set(certificate.rows or ()), [set(values) for values in certificate.levels]
    axis, lo, hi = certificate.interval or (0, None, None)
    for point, _ in design:
        listed = point in rows if rows else all(x in values for x, values in zip(point, levels, strict=True) if values)
        if not (listed and inside(point[axis], lo, hi)):
            raise Refuted(f"the design point {show(*point)} is not in the space")
    return gram([regressors_at(certificate, point) for point, _ in timed(design)], weights)


def gram(F: list[list[Number]], weights: list[fmpq]) -> Matrix:
    weighted = [[weight * x for x in f] for f, weight in zip(F, weights, strict=True)]
    small = len(F) <= 2 * len(F[0])  # exact sums over many points grow long, and only a singular M needs them
    matrix = fmpq_mat if small and affordable([*weights, *itertools.chain(*F)], len(F[0])) else arb_mat
    return matrix(F).transpose() * matrix(weighted)


def affordable(numbers: list[Number], m: int) -> bool:
    """Whether they are all exact, and short enough over a common denominator for an elimination of order m."""
    common, bits = fmpz(1), min(MAX_EXACT_WORK // m**4, 10 * balls.MAX_EXACT_BITS)
    return all(type(x) is fmpq and (common := common.lcm(x.q)).bit_length() + x.height_bits() < bits for x in numbers)


def regressors_at(certificate: Certificate, point: Point) -> list[Number]:
    axis, _, hi = certificate.interval or (0, None, None)
    return value_at(certificate.program, point, hi is not None and point[axis] == hi)


def prove_inequality(certificate: Certificate) -> None:
    inequality = Inequality(certificate.program, arb_mat(certificate.Z), certificate.U)
    axis, lo, hi = certificate.interval or (0, None, None)
    peaks = [point[axis] for point, _ in certificate.better or certificate.design]
    for point in timed(certificate.rows or itertools.product(*(values or [fmpq(0)] for values in certificate.levels))):
        if certificate.interval is None:
            inequality.prove_at(point, regressors_at(certificate, point))
        else:
            inequality.prove_on(point, axis, lo, hi, peaks)
