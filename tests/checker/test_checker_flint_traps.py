"""python-flint has habits that could turn into a false proof. None of them reaches the checker."""

import math

import pytest
from flint import arb, arb_mat, ctx, fmpq

from sdpdesign.checker import information, panel
from sdpdesign.checker.enclosures import balls, germs, scales
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.functions import Functions, receding
from sdpdesign.checker.evaluation import OnSpace
from sdpdesign.checker.formulas import grammar
from sdpdesign.checker.outcomes import NotProved, Refuted, Undecided
from sdpdesign.checker.problems.spaces import Interval, Space
from sdpdesign.checker.supremum import Inequality
from sdpdesign.checker.targets import Coefficients


def program(*formulas):
    return grammar.program(formulas, ("t",))


def at_most_one(formula, lo, hi, Z=1):
    space = Space(("t",), (Interval(fmpq(lo), fmpq(hi)),))
    return Inequality.of(OnSpace(Functions(program(formula)), space), arb_mat([[Z]]), fmpq(1))


def test_a_series_is_not_cut_at_the_default_cap():
    rows = balls.taylor(program("exp(t)"), [fmpq(0)], 0, 25)
    assert all((row[0] * math.factorial(k) - 1).abs_upper() < 1e-12 for k, row in enumerate(rows))
    assert len(rows) == 25


def test_a_remainder_past_the_cap_does_not_vanish():
    with ctx.workprec(256), pytest.raises(Refuted):
        at_most_one("2*t^40", -1, 1).prove([(fmpq(0),)], [])


def test_trailing_zero_coefficients_are_kept():
    assert balls.taylor(program("t", "t-t"), [fmpq(2)], 0, 4) == [[2, 0], [1, 0], [0, 0], [0, 0]]


def test_the_cap_is_put_back_after_a_failure(monkeypatch):
    monkeypatch.setattr(ctx, "cap", 3)
    with pytest.raises(Unbounded):
        balls.taylor(program("log(t)"), [fmpq(-1)], 0, 20)
    assert ctx.cap == 3


def test_the_square_of_a_ball_around_zero_is_finite():
    for square in (balls.power(arb(0, 2), fmpq(2)), balls.squared_norm([arb(0, 2)])):
        assert square.contains(0) and square.contains(4) and square < 5


@pytest.mark.parametrize("formula", ["log(t)", "sqrt(t)", "asin(t)", "1/(t+2)", "0*log(t)", "(t-t)*asin(t)"])
def test_a_domain_error_raises_and_is_not_hidden_by_a_zero(formula):
    for point in (fmpq(-2), arb(-2, 0.5)):
        with pytest.raises(Unbounded):
            program(formula).run([point], balls.ARITHMETIC)
        with pytest.raises(Unbounded):
            balls.taylor(program(formula), [point], 0, 3)


@pytest.mark.parametrize("value", [arb.nan(), arb(1, 0.1)])
def test_a_comparison_that_is_false_both_ways_decides_nothing(value):
    with pytest.raises(Undecided):
        at_most_one("t", 0, 1, Z=value).prove_at((fmpq(1),))


def test_a_nan_bound_gives_the_empty_claim():
    assert panel.lower_bound(arb(1), arb.nan()) == 0
    assert panel.upper_bound(arb(1), Coefficients.of("E", [(fmpq(1),)]).attained(arb_mat([[arb.nan()]]))) == 1


def test_the_larger_of_two_overlapping_balls_holds_both_upper_ends():
    """The built-in max would keep the first, since neither ball is greater."""
    for pair in ((arb(-2), arb(-2, 1)), (arb(-2, 1), arb(-2))):
        assert balls.maximum(*pair).contains(-1) and balls.maximum(*pair).contains(-2)


def test_a_decimal_is_not_its_binary_float():
    assert program("0.1*t - 0.3").run([fmpq(3)], balls.ARITHMETIC) == [0]


def test_an_exact_zero_is_seen_and_a_ball_around_zero_is_not():
    assert balls.is_zero(fmpq(0)) and balls.is_zero(arb(0))
    assert not balls.is_zero(arb(0, 1e-300))
    assert Functions(program("t/t + (t-t)")).germs(germs.Tail(fmpq(16), 1), [receding(fmpq(1))]) == [{scales.UNIT: 1}]


@pytest.mark.parametrize(("rows", "largest"), [([[2, 1], [1, 2]], 3), ([[5, 0], [0, 5]], 5), ([[1, 2], [2, 4]], 5)])
def test_the_largest_eigenvalue_is_enclosed_without_an_eigensolver(rows, largest):
    with ctx.workprec(128):
        ball = information.largest_eigenvalue(arb_mat(rows))
    assert ball.contains(largest)
    assert ball.rad() < 1e-14


def test_a_failure_names_its_point_in_exact_numbers_and_not_in_balls():
    with pytest.raises(NotProved) as failure:
        at_most_one("t", 0, 3).prove([], [])
    [t] = failure.value.point
    assert isinstance(t, fmpq)
    assert 1 < t <= 3
