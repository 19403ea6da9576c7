"""Shares that leave no weight for the settings that the target needs."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from sdpdesign import tolerances
from sdpdesign.errors import InadmissibleError, NumericalError
from sdpdesign.frame.grid import build_frame
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.runs.attainability import demands, open_to_runs
from sdpdesign.problem.runs.probes import probes_for
from sdpdesign.tasks.standard_errors import local_problems


@contextmanager
def blaming_shares(problem: Problem) -> Iterator[None]:
    """If the solver fails, and the settings that the shares leave do not identify the model, that is the error."""
    try:
        yield
    except NumericalError:
        if problem.limits.shares and not all(_stays_identified(local) for _, local in local_problems(problem)):
            raise InadmissibleError(
                f"shares asks for {demands(problem.limits.shares)}. The settings that this leaves cannot estimate "
                "the target.\nLoosen a share, or drop terms from the model."
            ) from None
        raise


def _stays_identified(local: Problem) -> bool:
    limits, frame = local.limits, build_frame(local)
    points = np.vstack([frame.points, probes_for(local.space, [share.slacks for share in limits.shares]).points])
    allowed = open_to_runs(points, limits.shares)
    if allowed.all():
        return True
    points = np.vstack([points[allowed], *(() if limits.earlier is None else limits.earlier.points)])
    m = len(local.model.parameters)
    rows = np.nan_to_num(frame.basis(points)).reshape(-1, m)
    return bool(np.linalg.matrix_rank(rows, rtol=tolerances.RANK) == m)
