"""The digits with which a design must be printed, so that the printed design is as good as the report says."""

import numpy as np

from sdpdesign import tolerances
from sdpdesign.conic.estimability import estimable
from sdpdesign.conic.polish import Iterate
from sdpdesign.conic.search import Search
from sdpdesign.errors import InputError
from sdpdesign.problem.design import LEAST_DIGITS, MOST_DIGITS, Design, Digits

MAX_POINTS = 2_000  # a longer design is for a file, and its points are printed in full


def legible(design: Design, search: Search, efficiency: float = 1.0) -> Design:
    """The same design. A report gives an efficiency to four digits, and to more as it nears 1."""
    points, weights = design.support()
    information = search.measure(Iterate(points, weights, search.Z)) if len(points) <= MAX_POINTS else 0.0
    if not information > 0:
        return design.printed_with(Digits(MOST_DIGITS, LEAST_DIGITS.weights))
    allowed = np.clip((1 - efficiency) / 100, tolerances.WITNESS_MARGIN, 1e-5)
    singular = len(search.completion(points)) > 0

    def as_good(printed: np.ndarray | None, shares: np.ndarray, loss: float) -> bool:
        if printed is None or (singular and not np.array_equal(printed, points) and not estimable(search, printed)):
            return False
        if np.array_equal(printed, points) and np.array_equal(shares, weights):
            return True
        return abs(search.measure(Iterate(printed, shares, search.Z)) - information) <= loss * information

    of_points = _digits_in_constraints(search, points)
    while not as_good(printed := _read_back(search, points, of_points), weights, allowed / 2):
        if of_points == MOST_DIGITS:
            break
        of_points += 1
    of_weights = LEAST_DIGITS.weights
    while design.counts is None and of_weights < MOST_DIGITS:
        if as_good(printed, _rounded(weights, of_weights), allowed):
            break
        of_weights += 1
    return design.printed_with(Digits(of_points, of_weights))


def _digits_in_constraints(search: Search, points: np.ndarray) -> int:
    """A factor that a constraint cuts is printed in full, since any rounding of it may break that."""
    cut = points[:, [] if search.frame.feasible is None else search.frame.feasible.cut]
    whole = (digits for digits in range(LEAST_DIGITS.points, MOST_DIGITS) if np.array_equal(_rounded(cut, digits), cut))
    return next(whole, MOST_DIGITS)


def _read_back(search: Search, points: np.ndarray, digits: int) -> np.ndarray | None:
    """What `certify` takes the printed points for. None if it refuses one."""
    printed = _rounded(points, digits)
    try:
        for i in np.flatnonzero((printed != points).any(axis=1)):
            printed[i] = search.frame.basis.space.admit(printed[i])
    except InputError:
        return None
    return printed


def _rounded(values: np.ndarray, digits: int) -> np.ndarray:
    return np.reshape([float(f"{x:.{digits}g}") for x in values.ravel().tolist()], values.shape)
