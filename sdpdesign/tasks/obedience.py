"""Holds a user's design to the limits on the runs."""

import numpy as np

from sdpdesign import tolerances
from sdpdesign.errors import InputError
from sdpdesign.frame.information import exact_measure
from sdpdesign.problem.design import Design
from sdpdesign.problem.formulas import double
from sdpdesign.problem.problem import Problem
from sdpdesign.proofs.shares import sides_of, within_shares

FEWEST_DECIMALS = 2  # weights such as 0.4 and 0.6 are taken to be meant, and not to be rounded to one decimal
MOST_DECIMALS = 8
MAX_TYPED = 200  # weights
ANOTHER_SOLVER = 1e-6  # weights with all their digits come from a solver, and may miss a limit by its tolerance


def within_limits(problem: Problem, design: Design) -> tuple[Design, list[str]]:
    """The same design, and no note. Weights that miss a share by their rounding alone are moved, with a note."""
    limits, (points, weights) = problem.limits, design.support()
    counts = [count for count in design.counts or () if count]
    if counts and limits.shape_the_optimum and (fault := limits.broken_by(points, counts)):
        raise InputError(f"the design breaks a limit: {fault}.\nChange the design, or that limit.")
    if design.counts is not None or not limits.shares:
        return design, []
    measure = exact_measure(problem.space, design)
    given = [weight for _, weight in measure]
    side = max(sides_of(limits.exactly.shares, measure), key=lambda side: side.miss(given))
    miss, share = double(side.miss(given)), limits.shares[side.share]
    if miss <= tolerances.SAME_NUMBER:
        return design, []
    inside = double(side.bound) + side.sign * miss
    found = f"{1 - inside if share.negated else inside:.10g} of its weight where {share.where}"
    moved = within_shares(limits.exactly.shares, measure) if miss <= _rounding_of(weights) else None
    if moved is None:
        raise InputError(
            f"the design breaks a share: it has {found}, but shares asks for {share}.\n"
            "Change its weights, or that share."
        )
    note = f"As typed, the design has {found}. Its weights were moved within their rounding, to keep {share} there."
    return Design(points, [double(weight) for _, weight in moved], design.factors), [note]


def _rounding_of(weights: np.ndarray) -> float:
    """How far a sum of them may be from what was meant. They may have been typed, and then divided by their sum."""
    slack = np.arange(-(len(weights) // 2), len(weights) // 2 + 1)
    for decimals in range(FEWEST_DECIMALS, MOST_DECIMALS + 1) if len(weights) <= MAX_TYPED else ():
        typed = np.outer(10**decimals + slack, weights)
        if (np.abs(typed - typed.round()).max(axis=1) < 1e-14 * 10**decimals).any():
            return min(len(weights) / 2 * 10.0**-decimals, 10.0**-FEWEST_DECIMALS / 2)
    return ANOTHER_SOLVER if len(weights) <= MAX_TYPED else 10.0**-FEWEST_DECIMALS / 2
