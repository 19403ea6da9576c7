"""A design's information in ball arithmetic, and the exact numbers that it is computed from."""

import math

import numpy as np
from flint import arb_mat, fmpq, fmpq_mat

from sdpdesign.checker.certificate import Measure
from sdpdesign.checker.formulas.grammar import number
from sdpdesign.checker.information import Matrix, gram
from sdpdesign.problem.design import Design
from sdpdesign.problem.formulas import double, rounded
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.space import Space

ACCURATE_BITS = 44  # the enclosure of a largest eigenvalue is some 50 bits wide, however high the precision


def exact_measure(space: Space, design: Design) -> Measure:
    """Runs give fractions. Weights are decimals, and the largest takes up what rounding leaves of their sum."""
    points, weights = design.support()
    if design.counts is not None:
        shares = [fmpq(count, sum(design.counts)) for count in design.counts if count]
    else:
        shares = [number(repr(weight)) for weight in (weights / weights.sum()).tolist()]
        shares[int(np.argmax(weights))] += 1 - sum(shares)
    return [(space.exact(point), share) for point, share in zip(points, shares, strict=True)]


def decimals(matrix: arb_mat, lost_bits: int) -> fmpq_mat:
    """Rounded so finely that a cancellation of `lost_bits` leaves more than doubles hold."""
    digits = math.ceil((lost_bits + 64) * math.log10(2))
    return fmpq_mat([[rounded(x, digits) for x in row] for row in matrix.tolist()])


def information_matrix(problem: Problem, design: Measure | Design) -> Matrix:
    """At the current precision."""
    regressors, space = problem.model.regressors, problem.space
    measure = exact_measure(space, design) if isinstance(design, Design) else design
    rows = [regressors.at(point, space.side([*map(double, point)])).entries for point, _ in measure]
    return gram(rows, [weight for _, weight in measure])
