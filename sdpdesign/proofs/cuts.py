"""The places at which the sum of many scenarios' terms may not be smooth."""

from collections.abc import Iterator

from flint import ctx

from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.frame.kinks import cuts_of
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.regressors import FormulaRegressors
from sdpdesign.proofs.targets import Aims


def rough_cuts(aims: Aims) -> list[Exact]:
    """The checker tries each cut in every scenario. So a place that is only a model's centre is left out."""
    with ctx.workprec(aims.precision):
        return list(dict.fromkeys(cut for aim in aims.each for cut in _rough_in(aim.problem)))


def _rough_in(problem: Problem) -> Iterator[Exact]:
    """With other factors, a place may be rough at some of their values only."""
    regressors = problem.model.regressors
    assert isinstance(regressors, FormulaRegressors)
    for cut in cuts_of(problem):
        if len(problem.space.factors) > 1 or not _is_smooth(regressors, cut):
            yield cut


def _is_smooth(regressors: FormulaRegressors, t: Exact) -> bool:
    try:
        return bool(regressors.taylor([t], 0, 2))
    except Unbounded:
        return False
