"""python-flint has habits that could turn into a false proof. None of them reaches the checker."""

import math

import pytest
from flint import arb, arb_mat, ctx, fmpq, fmpq_mat

from sdpdesign.checker import balls, germs, theorem
from sdpdesign.checker.balls import Unbounded
from sdpdesign.checker.formula import Program
from sdpdesign.checker.outcomes import NotProved, Refuted, Undecided
from sdpdesign.checker.supremum import Inequality


def program(formula):
    return Program([formula], ["t"])


def inequality(formula, U):
    return Inequality(program(formula), arb_mat([[1]]), U)


def test_a_series_is_not_cut_at_the_default_cap():
    rows = balls.taylor(program("exp(t)"), [fmpq(0)], 0, 25)
    assert all((row[0] * math.factorial(k) - 1).abs_upper() < 1e-12 for k, row in enumerate(rows))
    assert len(rows) == 25


def test_a_remainder_past_the_cap_does_not_vanish():
    with ctx.workprec(256), pytest.raises(Refuted):
        inequality("2*t^40", fmpq(1)).prove_on([fmpq(0)], 0, fmpq(-1), fmpq(1), [fmpq(0)])


def test_trailing_zero_coefficients_are_kept():
    assert balls.taylor(Program(["t", "t-t"], ["t"]), [fmpq(2)], 0, 4) == [[2, 0], [1, 0], [0, 0], [0, 0]]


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
        inequality("t", fmpq(1)).prove_at((fmpq(0),), [value])


def test_a_nan_bound_gives_the_empty_claim():
    one = fmpq_mat([[1]])
    assert theorem.efficiency_bounds("E", one, one, arb.nan(), arb_mat([[arb.nan()]])) == (0, 1)


def test_overlapping_rates_merge_to_the_larger_end():
    """The built-in max would keep the first, since neither ball is greater."""
    tail, narrow, wide = germs.Tail(fmpq(16)), {germs.LOG: arb(-2)}, {germs.LOG: arb(-2, 1)}
    for first, second in ((narrow, wide), (wide, narrow)):
        total = tail.add(germs.germ(fmpq(0), fmpq(1), first), germs.germ(fmpq(0), fmpq(1), second))
        assert tail.enclose(total).contains(arb(fmpq(1, 16) + fmpq(1, 256)))


def test_a_decimal_is_not_its_binary_float():
    assert program("0.1*t - 0.3").run([fmpq(3)], balls.ARITHMETIC) == [0]


def test_an_exact_zero_is_seen_and_a_ball_around_zero_is_not():
    assert germs.zero(fmpq(0)) and germs.zero(arb(0))
    assert not germs.zero(arb(0, 1e-300))
    assert germs.Tail(fmpq(16)).run(program("t/t + (t-t)"), [germs.towards(None, 1)]) == [1]


@pytest.mark.parametrize(("rows", "largest"), [([[2, 1], [1, 2]], 3), ([[5, 0], [0, 5]], 5), ([[1, 2], [2, 4]], 5)])
def test_the_largest_eigenvalue_is_enclosed_without_an_eigensolver(rows, largest):
    with ctx.workprec(128):
        ball = theorem.largest_eigenvalue(arb_mat(rows))
    assert ball.contains(largest)
    assert ball.rad() < 1e-14


def test_a_failure_names_its_point_in_exact_numbers_and_not_in_balls():
    with pytest.raises(NotProved) as failure:
        inequality("t", fmpq(1)).prove_on([fmpq(0)], 0, fmpq(0), fmpq(3), [])
    [t] = failure.value.point
    assert isinstance(t, fmpq)
    assert 1 < t <= 3
