"""Fresh hints for a certificate of version 1, whose own were made for a rounded form of the problem.

Such a file has irrational numbers to 120 digits, and for I and `standardized` a matrix K that is good to about nine.
Nothing here is trusted: the checker verifies the new certificate like any other.
"""

from dataclasses import replace
from typing import Any

from flint import fmpq

from sdpdesign import tolerances
from sdpdesign.checker.certificate import Certificate, Measure
from sdpdesign.checker.enclosures.exact import Exact, Irrational
from sdpdesign.errors import SdpDesignError
from sdpdesign.problem.formulas import double
from sdpdesign.problem.problem import Problem

ROUNDING = fmpq(1, 10**115)


def upgraded(old: Certificate, problem: Problem) -> dict[str, Any] | None:
    """A certificate about the problem with the old design and claim, or with a claim wider in its ninth digit."""
    if not _needs_fresh_hints(problem) or len(old.problem.space.factors) != len(problem.space.factors):
        return None
    if problem.space.labels:  # version 1 has no text levels, and its numbers are no indices
        return None
    from sdpdesign.conic.programs import Backend
    from sdpdesign.proofs.documents import write_certificate
    from sdpdesign.tasks.grading import Grader

    try:
        claim, attempt = Grader(problem, Backend(), prove=True).prove(_unrounded(old, problem))
    except SdpDesignError:
        return None
    lower = min(claim.bounds.lower, old.lower)
    upper = max(claim.bounds.upper, old.upper)
    slack = tolerances.SAME_TARGET
    if attempt.document is None or double(old.lower - lower) > slack or double(upper - old.upper) > slack:
        return None
    return write_certificate(replace(claim, bounds=replace(claim.bounds, lower=lower, upper=upper)))


def _needs_fresh_hints(problem: Problem) -> bool:
    """Also for a subset, since the old witness may have its columns in another order."""
    criterion = problem.criterion
    named = [x for axis in problem.space.axes for x in axis.named.values()]
    irrational = any(isinstance(x, Irrational) for x in named)
    return irrational or criterion.region is not None or criterion.standardized or "subset" in criterion.keys


def _unrounded(old: Certificate, problem: Problem) -> Measure:
    """The design, with the problem's own level or end in place of each rounding of one."""
    factors, names = old.problem.space.factors, problem.space.names
    order = [factors.index(name) for name in names] if set(factors) == set(names) else range(len(names))
    measure = []
    for given, weight in old.design:
        point = [given[index] for index in order]
        named = problem.space.exact([*map(double, point)])
        measure.append((tuple(map(_if_rounded, point, named)), weight))
    return measure


def _if_rounded(x: Exact, named: Exact) -> Exact:
    reach = ROUNDING * (x if x > 0 else -x)
    return named if x - reach <= named <= x + reach else x
