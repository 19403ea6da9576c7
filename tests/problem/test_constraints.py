"""Faults in constraints and mixtures, and typed points that miss them."""

import math
from fractions import Fraction

import pytest

import sdpdesign as sd

SQUARE = {"x": [-1, 1], "y": [-1, 1]}
QUADRANT = {"x": [0, "inf"], "y": [0, "inf"]}
PLANE = ["1", "x", "y"]


def cut(constraints, space=SQUARE, regressors=PLANE, **keys):
    return sd.Problem(regressors, space, "D", constraints=constraints, **keys)


def admitted(problem, point):
    """The point as `certify` reports it, in fractions, and the notes."""
    result = sd.certify(problem, sd.Design([point]), prove=False)
    return [Fraction(repr(x)) for x in result.design.points[0]], " ".join(result.notes)


@pytest.fixture(scope="module")
def blend():
    return sd.Problem(["x + 2*y + 3*z"], mixture=["x", "y", "z"], criterion="D")


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (["x + y >= 2.0000000001"], "design space is empty"),
        (["x >= 0.5", "x <= 0.4"], "design space is empty"),
        (["x^2 + y^2 <= -1"], "no point was found"),
        (["x/0 <= 1"], "no point"),
        (["1 <= 2"], "'1 <= 2' names no factor"),
        (["x + w <= 1"], "constraint 'x \\+ w <= 1': unknown name 'w'"),
        (["x*y == 0.1"], "not linear"),
        (["x < y"], "strict(.|\n)*Write <= or >="),
        (["x = y"], "single =(.|\n)*Write =="),
        (["x =< y"], "wrong order"),
        (["x + y"], "has no <=, >= or =="),
        (["x <="], "lacks a side"),
        (["x <= 0 and y <= 0"], "one by one"),
        ([3], "must be text"),
    ],
)
def test_a_faulty_constraint_is_refused_with_its_cause(constraints, message):
    with pytest.raises(sd.InputError, match=message):
        cut(constraints)


@pytest.mark.parametrize("constraint", ["x >= y", "x*y <= 1", "y >= x^2"])
def test_a_factor_that_its_constraints_leave_unbounded_is_refused(constraint):
    with pytest.raises(sd.InputError, match=r"unbounded: [xy] can go to inf"):
        cut([constraint], QUADRANT)


@pytest.mark.parametrize(
    ("mixture", "space", "message"),
    [
        (["x"], None, "two or more"),
        (["x", "x"], None, "x more than once"),
        (["x", "y"], {"x": [0, 100]}, "x goes from 0 to 100"),
        (["x", "y"], {"x": {"values": ["a", "b"]}}, "x is categorical"),
        (["x", "y"], {"x": [0.6, 1], "y": [0.6, 1]}, "design space is empty"),
    ],
)
def test_a_faulty_mixture_is_refused_with_its_cause(mixture, space, message):
    with pytest.raises(sd.InputError, match=message):
        sd.Problem(["y"], space, "D", mixture=mixture)


def test_levels_of_which_no_combination_is_allowed_are_refused():
    with pytest.raises(sd.InputError, match="design space is empty"):
        cut(["x + y == 0.5"], {name: {"values": [0, 1]} for name in "xy"})


def test_columns_that_an_equality_ties_are_named():
    with pytest.raises(sd.InputError, match="regressors 1, x and y are linearly dependent"):
        sd.solve(cut(["3*x + 7*y == 1"]))


@pytest.mark.parametrize("typed", [(0.333, 0.333, 0.333), (0.917, 0.0417, 0.0417), (0.667, 0.334, 0), (1 / 3,) * 3])
def test_a_rounded_blend_is_moved_onto_the_simplex_and_keeps_its_zeros(blend, typed):
    point, notes = admitted(blend, typed)
    assert sum(point) == 1
    assert point == pytest.approx(typed, abs=5.01e-4)
    assert [x == 0 for x in point] == [x == 0 for x in typed]
    assert "only by its rounding" in notes


def test_a_remainder_in_doubles_may_fall_just_below_zero(blend):
    assert admitted(blend, (0.07, 0.93, 1 - 0.07 - 0.93))[0] == [Fraction(7, 100), Fraction(93, 100), 0]
    with pytest.raises(sd.InputError, match="outside the design space"):
        admitted(blend, (0.07, 0.93, -1e-12))


def test_a_blend_whose_decimals_sum_to_one_stays_though_its_doubles_do_not(blend):
    point, notes = admitted(blend, (0.7, 0.2, 0.1))
    assert point == [Fraction(7, 10), Fraction(2, 10), Fraction(1, 10)]
    assert "rounding" not in notes


@pytest.mark.parametrize("typed", [(0.3, 0.3, 0.3), (0.5, 0.5, 0.1), (0.34, 0.34, 0.34), (1, 0.001, 0)])
def test_a_blend_that_no_rounding_explains_is_refused(blend, typed):
    with pytest.raises(sd.InputError, match=rf"point x = {typed[0]}, .* breaks the constraint x \+ y \+ z == 1"):
        admitted(blend, typed)


def test_an_inequality_may_be_missed_by_a_rounding_to_seven_digits_but_not_to_six():
    disc = cut(["x >= 0", "x^2 + y^2 <= 1"], regressors=["x + y"])
    (x, y), notes = admitted(disc, (0.7071068, 0.7071068))
    assert x * x + y * y <= 1
    assert x == pytest.approx(math.sqrt(0.5), abs=1e-11)
    assert "only by its rounding" in notes
    with pytest.raises(sd.InputError, match=r"breaks the constraint x\^2 \+ y\^2 <= 1"):
        admitted(disc, (0.707107, 0.707107))
