"""The enclosure of B holds the exact integrals of polynomials, also at a precision too low for their degree."""

import random

import pytest
from flint import fmpq, fmpq_poly

from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.formulas.grammar import program
from sdpdesign.checker.moments import moments
from sdpdesign.checker.problems.spaces import Interval, Space


def holds(polynomials, lo, hi, precision):
    texts = tuple(" + ".join(f"({c})*t^{k}" for k, c in enumerate(p.coeffs()) if c) for p in polynomials)
    region = Space(("t",), (Interval(lo, hi),))
    B, _ = moments(Functions(program(texts, ("t",))), region, region, (), precision)
    integrals = [[(p * q).integral() for q in polynomials] for p in polynomials]
    means = [(F(hi) - F(lo)) / (hi - lo) for row in integrals for F in row]
    return all(x.lower().fmpq() <= mean <= x.upper().fmpq() for x, mean in zip(B.entries(), means, strict=True))


@pytest.mark.parametrize(("degree", "size", "precision"), [(18, 10**11, 53), (20, 10**12, 64), (100, 10**42, 256)])
def test_a_remainder_is_not_cancelled_by_a_factor_that_changes_its_sign(degree, size, precision):
    remainder = fmpq_poly([1, *[0] * (degree - 1), fmpq(1, size)])
    for order in range(degree - 6, degree + 1):
        assert holds([remainder, fmpq_poly([-fmpq(order + 1, order + 3), 0, 1])], fmpq(-1), fmpq(1), precision)


def test_random_polynomials_are_enclosed():
    generator = random.Random(6)
    for _ in range(20):
        polynomials = [fmpq_poly([fmpq(generator.randint(1, 9), (-3) ** k) for k in range(25)]) for _ in range(2)]
        assert holds(polynomials, fmpq(generator.randint(-9, 0), 7), fmpq(generator.randint(1, 9), 7), 64)
