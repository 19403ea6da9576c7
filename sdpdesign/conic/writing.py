"""Under constraints, the points that are reported: short decimals that meet them exactly."""

import numpy as np

from sdpdesign import tolerances
from sdpdesign.conic.estimability import estimable
from sdpdesign.conic.polish import Iterate
from sdpdesign.conic.search import Search
from sdpdesign.problem.constrained.decimals import SURE_DIGITS, in_decimals
from sdpdesign.problem.design import LEAST_DIGITS


def in_short_decimals(search: Search, design: Iterate) -> Iterate:
    """The design with the fewest digits that lose next to nothing.

    A point for which no decimals will do stays as it is, and `Space.exact` completes it with fractions.
    """
    feasible = search.frame.feasible
    if feasible is None:
        return design
    information, was_estimable = search.measure(design), estimable(search, design.points)
    best, least = design, tolerances.LEAST_VERDICT
    for digits in range(LEAST_DIGITS.points, SURE_DIGITS + 1):
        roundings = [in_decimals(feasible, point, digits) for point in design.points]
        points = np.array([x if y is None else y for x, y in zip(design.points, roundings, strict=True)])
        if was_estimable and not estimable(search, points):
            continue
        loss = 1 - search.measure(design._replace(points=points)) / information if information > 0 else 0
        if loss <= tolerances.WITNESS_MARGIN and not any(rounding is None for rounding in roundings):
            return design._replace(points=points)
        if loss <= max(least, tolerances.WITNESS_MARGIN):
            best, least = design._replace(points=points), loss
    return best
