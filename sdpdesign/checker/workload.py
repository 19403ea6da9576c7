"""A rough cost of a check, in operations times bits. A certificate that would take too long is not started."""

from sdpdesign.checker.certificate import Certificate, Part
from sdpdesign.checker.problems.spaces import MAX_POINTS, Space
from sdpdesign.checker.supremum import taylor_degree

MAX_WORK = 3 * 10**10  # for one scenario: some minutes
MAX_WORK_IN_ALL = 5 * MAX_WORK


def is_affordable(certificate: Certificate) -> bool:
    costs = [_work(certificate, part) for part in certificate.parts]
    return max(costs) <= MAX_WORK and sum(costs) <= MAX_WORK_IN_ALL


def _work(certificate: Certificate, part: Part) -> int:
    problem, precision = certificate.problem, certificate.precision
    optima = [*part.variances, *([part.best] if part.best else [])]
    designs = [certificate.design, certificate.better or [], *(best.design for best in optima)]
    points = sum(map(len, designs)) + len(certificate.cuts) + len(problem.limits.earlier) * (len(designs) + len(optima))
    points += (1 + len(optima)) * _points(problem.space, precision)
    if part.scenario.criterion.region is not None:
        points += _points(part.scenario.criterion.region, precision)
    program = part.scenario.model.regressors.program
    operations = program.arity + len(program.numbers) + len(program.steps)
    return points * operations * precision + algebra(len(program.outputs), precision)


def algebra(m: int, precision: int) -> int:
    """Some hundred products of matrices. FLINT does their steps a hundred times as fast, if numbers are short."""
    return m**3 * (1 + precision // 1024) * precision


def _points(space: Space, precision: int) -> int:
    """An interval counts as 200 pieces, each with the terms of a Taylor polynomial.

    So does a product of levels that is too large to list. It is bounded as a box, under that proof's own budget.
    """
    listed = space.size if space.size <= MAX_POINTS else 0
    return max(listed, 200) * taylor_degree(precision) if space.intervals or not listed else listed
