"""Decides a certificate's claim: lower ≤ efficiency ≤ upper. docs/certificates.md has the proof of the bounds."""

from functools import reduce
from typing import NamedTuple

from flint import arb, arb_mat, ctx

from sdpdesign.checker.certificate import Certificate, Measure
from sdpdesign.checker.enclosures import balls
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.evaluation import Limits, OnSpace, show, show_point
from sdpdesign.checker.information import Matrix, gram
from sdpdesign.checker.moments import moments
from sdpdesign.checker.outcomes import Refuted, Undecided, timed
from sdpdesign.checker.problems.criteria import Column
from sdpdesign.checker.problems.spaces import MAX_POINTS, Space
from sdpdesign.checker.rank import lacks_rank
from sdpdesign.checker.supremum import Inequality, taylor_degree
from sdpdesign.checker.targets import Average, Coefficients, LargestVariance, Target, Witness

MAX_WORK = 3 * 10**10  # operations × bits: some minutes
MAX_ENTRIES = 25_000_000  # a design's points × parameters, which are held at once


class Proved(NamedTuple):
    """Beside the claim: the design's information, and the points at which a limit stood for the model.

    For criterion G, a claim with no lower bound proves only the upper end of the information.
    """

    information: arb
    limits: Limits


def verify(certificate: Certificate) -> Proved:
    """Returns only if the claim is proved."""
    if not (certificate.lower > 0 or certificate.upper < 1):
        raise Refuted("the claim is empty: every design has an efficiency from 0 to 1")
    if not certificate.problem.is_local:
        raise Undecided("this release proves nothing about a prior, scenarios, several responses or limits")
    if work(certificate) > MAX_WORK:
        raise Undecided("it has too many operations, points and bits of precision together to be checked in minutes")
    try:
        with ctx.workprec(certificate.precision):
            return _verify(certificate)
    except Unbounded:
        raise Undecided("a constant in it could not be enclosed") from None


def _verify(certificate: Certificate) -> Proved:
    f = OnSpace(certificate.problem.model.regressors, certificate.problem.space)
    M = information_matrix(f, certificate.design)
    target = _target(certificate, f, M)
    information = target.information(M)
    if certificate.upper < 1:
        better = None if certificate.better is None else information_matrix(f, certificate.better)
        singular = not information.is_finite() and lacks_rank(
            [f.at(x) for x, weight in certificate.design if weight > 0]
        )
        upper = upper_bound(target, M, information, better, singular)
        if not certificate.upper >= upper.fmpq():
            raise Refuted(f"the evidence gives an upper bound of {show(upper)}, not {show(certificate.upper)}")
    if certificate.lower > 0:
        if not information.is_finite():
            points = len({point for point, weight in certificate.design if weight > 0})
            raise Refuted(f"the design, with {points} point{'s' * (points > 1)}, is not seen to estimate the target")
        lower = lower_bound(information, target.bound(certificate.witness))
        if not certificate.lower <= lower.fmpq():
            raise Refuted(f"the witness gives a lower bound of only {show(lower)}, not {show(certificate.lower)}")
        _prove(certificate, f, certificate.witness, certificate.better or certificate.design)
    return Proved(information, f.limits)


def information_matrix(f: OnSpace, design: Measure) -> Matrix:
    """Σ w·f·fᵀ, after checking that `design` is a design on the space."""
    weights = [weight for _, weight in design]
    if min(weights) < 0 or not balls.is_zero(reduce(balls.plus, weights) - 1):
        raise Refuted("a design's weights are not nonnegative with a sum of exactly 1")
    if len(design) * len(f.functions) > MAX_ENTRIES:
        raise Undecided("a design in it has too many points for so many parameters")
    for point, _ in timed(design):
        if point not in f.space:
            raise Refuted(f"the design point {show_point(f.space, point)} is not in the space")
    return gram([f.at(point) for point, _ in timed(design)], weights)


def lower_bound(information: arb, best: arb) -> arb:
    """efficiency ≥ φ(M)/best, if no design has more information than `best`. The result is exact, from 0 to 1."""
    share = information / best
    return share.lower().min(1) if share > _tiny() else arb(0)


def upper_bound(target: Target, M: Matrix, information: arb, better: Matrix | None, singular: bool = False) -> arb:
    """efficiency ≤ φ(M)/φ(M′) for any design M′, and for G it is m·φ(M). The result is exact, from 0 to 1.

    A `singular` M has no information if every parameter is needed, and a regular M′ has some.
    Where else φ(M) is not known, a larger matrix has at least as much information.
    """
    if better is None:
        return arb(1)
    if singular and target.needs_every_parameter and arb_mat(better).det() > 0:
        return _tiny()
    if not information.is_finite():
        information = target.information(arb_mat(M) + arb_mat(better) * _tiny().root(4))
    share = (information / target.attained(better)).max(_tiny())
    return share.upper() if share < 1 else arb(1)


def _tiny() -> arb:
    """A bound below this is moved outwards, since its fraction would be too long."""
    return arb(2) ** -ctx.prec


def _target(certificate: Certificate, f: OnSpace, M: Matrix) -> Target:
    criterion = certificate.problem.criterion
    if criterion.largest_variance:
        peaks = M if certificate.better is None else information_matrix(f, certificate.better)
        return LargestVariance(certificate.witness, peaks)
    if criterion.region is not None:
        B, limits = moments(
            certificate.problem.model.predictors, criterion.region, f.space.outline, certificate.cuts, ctx.prec
        )
        f.limits.update(limits)
        return Average(B, certificate.witness.Z if certificate.H is None else certificate.H)
    if not criterion.standardized:
        return Coefficients.of(criterion.kind, criterion.columns)
    if len(certificate.variances) != len(criterion.columns):
        raise Refuted("it has not the evidence on each best variance that standardizing needs")
    scales = [_best_information(certificate, f, j, column).sqrt() for j, column in enumerate(criterion.columns)]
    return Coefficients.of(criterion.kind, criterion.columns, scales)


def _best_information(certificate: Certificate, f: OnSpace, j: int, column: Column) -> arb:
    """1 over the least variance that any design gives this column: the theorem, for criterion c."""
    design, witness = certificate.variances[j]
    best = Coefficients.of("A", [column]).best_information(information_matrix(f, design), witness)
    if not best > 0:
        raise Refuted(f"its evidence does not bound the best variance of target {j + 1}")
    _prove(certificate, f, witness, design)
    return best


def _prove(certificate: Certificate, f: OnSpace, witness: Witness, optimum: Measure) -> None:
    Inequality.of(f, arb_mat(witness.Z), witness.U).prove([point for point, _ in optimum], certificate.cuts)


def work(certificate: Certificate) -> int:
    """A rough cost of the check, in operations times bits."""
    problem = certificate.problem
    designs = [certificate.design, certificate.better or [], *(best.design for best in certificate.variances)]
    points = sum(map(len, designs)) + len(certificate.cuts)
    points += (1 + len(certificate.variances)) * _points(problem.space, certificate.precision)
    if problem.criterion.region is not None:
        points += _points(problem.criterion.region, certificate.precision)
    program = problem.model.regressors.program
    operations = program.arity + len(program.numbers) + len(program.steps)
    return (points * operations) * certificate.precision + algebra(len(program.outputs), certificate.precision)


def algebra(m: int, precision: int) -> int:
    """Some hundred products of matrices. FLINT does their steps a hundred times as fast, if numbers are short."""
    return m**3 * (1 + precision // 1024) * precision


def _points(space: Space, precision: int) -> int:
    """An interval counts as 200 pieces, each with the terms of a Taylor polynomial.

    So does a product of levels that is too large to list. It is bounded as a box, under that proof's own budget.
    """
    listed = space.size if space.size <= MAX_POINTS else 0
    return max(listed, 200) * taylor_degree(precision) if space.intervals or not listed else listed
