"""A design's information in ball arithmetic, and the exact decimals that it is computed from."""

import math

import numpy as np
from flint import arb_mat, fmpq_mat

from sdpdesign.checker import certificate, theorem
from sdpdesign.checker.formula import number
from sdpdesign.problem.design import Design
from sdpdesign.problem.formulas import double, rounded
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.space import Space

ACCURATE_BITS = 44  # the enclosure of a largest eigenvalue is some 50 bits wide, however high the precision


def exact_measure(space: Space, points: np.ndarray, weights: np.ndarray) -> certificate.Measure:
    """The design in decimals. The largest weight takes up what rounding leaves of the sum."""
    shares = [number(repr(weight)) for weight in (weights / weights.sum()).tolist()]
    shares[int(np.argmax(weights))] += 1 - sum(shares)
    return [(space.exact(point), share) for point, share in zip(points, shares, strict=True)]


def decimals(matrix: arb_mat, lost_bits: int) -> fmpq_mat:
    """Rounded so finely that a cancellation of `lost_bits` leaves more than doubles hold."""
    digits = math.ceil((lost_bits + 64) * math.log10(2))
    return fmpq_mat([[rounded(x, digits) for x in row] for row in matrix.tolist()])


def information_matrix(problem: Problem, design: certificate.Measure) -> theorem.Matrix:
    regressors, space = problem.model.regressors, problem.space
    rows = [regressors.balls(point, space.side([*map(double, point)])) for point, _ in design]
    return theorem.gram(rows, [weight for _, weight in design])


def dispersion(problem: Problem, design: Design, K: fmpq_mat) -> arb_mat | None:
    """KᵀM⁻K at the current precision, or None unless the design is seen to estimate K."""
    return theorem.dispersion(information_matrix(problem, exact_measure(problem.space, *design.support())), K)
