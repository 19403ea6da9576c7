"""A design is shown to be singular only by its number of points, or by exact numbers."""

from flint import arb, fmpq

import sdpdesign as sd
from sdpdesign.checker.rank import lacks_rank


def test_only_exact_rows_are_seen_to_be_dependent():
    one, third = fmpq(1), fmpq(1, 3)
    assert lacks_rank([[one, third], [3 * one, one]]) and lacks_rank([[arb(1), arb(2)]])
    assert not lacks_rank([[one, third], [3 * one, one + fmpq(1, 10**100)]])
    assert not lacks_rank([[one, arb(1) / 3], [3 * one, one]])


def test_a_design_that_misses_one_of_many_levels_has_no_d_efficiency():
    levels = [f"k{i}" for i in range(25)]
    problem = sd.Problem(formula="~ k + x", space={"k": {"values": levels}, "x": {"values": [0, 1, 2]}}, criterion="D")
    result = sd.certify(problem, sd.Design([[k, x] for k in levels[1:] for x in range(3)], [1 / 72] * 72))
    assert result.rigor == "proved" and result.efficiency.upper < 1e-40


def test_a_singular_design_that_estimates_its_target_is_not_called_useless():
    problem = sd.Problem(["1", "t", "t^2"], (-1, 1), "D", subset=[2])
    certificate = sd.certify(problem, sd.Design([-1, 1])).certificate  # which is optimal for the slope
    assert sd.check(certificate | {"claim": {"efficiency_lower": "0", "efficiency_upper": "0.5"}}).verdict == "refuted"
