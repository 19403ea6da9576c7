"""Kinks, jumps and flat ends of any formula. The expected designs follow from the regressors' ranges."""

import math

import pytest
from pytest import approx
from reference import points

import sdpdesign as sd


def proved(**keys):
    result = sd.solve(sd.Problem(**{"criterion": None if "c" in keys else "D"} | keys))
    assert (result.verdict, result.rigor) == ("optimal", "proved") and result.efficiency.lower >= 1 - 1e-9
    return result


@pytest.mark.parametrize(
    ("regressor", "space", "design"),  # beside 1, the design is where the regressor is least and greatest
    [
        ("abs(log(x)-1)", (1, 10), [math.e, 10]),
        ("abs(x^3 - 2)", (0.5, 2), [2 ** (1 / 3), 2]),
        ("max(cos(x), x)", (0, 2), [0.7390851332151607, 2]),
        ("min(exp(x), 5 - x, 9)", (0, 3), [0, 1.3065586410393502]),
    ],
)
def test_a_design_point_lies_on_a_kink_of_any_formula(regressor, space, design):
    assert points(proved(regressors=["1", regressor], space=space).design) == approx(design, rel=1e-13)


def test_a_gradient_that_is_a_sign_is_proved():
    assert proved(mean="abs(a-exp(-t))", parameters={"a": 0.5}, space=(0, 2)).value == approx(0)


@pytest.mark.parametrize("k", [4, 0.3, 0.4, "10/3", "pi"])
def test_a_broken_stick_has_a_line_on_each_side_of_its_knot(k):
    result = proved(mean="a + b*x + c*max(x - k, 0)", parameters={"a": 0, "b": 1, "c": 1, "k": k}, space=(0, 10))
    knot = {"10/3": 10 / 3, "pi": math.pi}.get(k, k)
    assert points(result.design) == approx([0, knot, knot, 10]) and "jump at x" in result.notes[0]
    assert result.value == approx(2 * math.log(knot * (10 - knot) / 16))


def test_a_kink_beside_levels_is_found():
    kink = "abs(log(x)-1)"
    result = proved(regressors=["1", "g", kink, f"g*{kink}"], space={"x": [1, 10], "g": {"values": [0, 1]}})
    assert [x for x, _ in result.design.points] == approx([math.e, math.e, 10, 10], rel=1e-13)


def test_a_parameter_may_be_called_max_or_min():
    result = proved(mean="min + min(x, max)", parameters={"min": 0, "max": 2}, space=(0, 5))
    assert result.value == approx(-math.log(4))


def test_a_lag_time_with_a_shape_has_no_gradient_before_the_lag():
    keys = {"mean": "A*(1 - exp(-(max(t - lag, 0)/3)^h))", "parameters": {"A": 1, "h": 1.7, "lag": 0.4}}
    assert points(proved(**keys, space=(0, 24)).design).min() > 0.4


def test_the_beta_model_has_its_limit_at_dose_zero():
    mean = "e0+eMax*(a+b)^(a+b)/(a^a*b^b)*(d/200)^a*(1-d/200)^b"
    result = proved(mean=mean, parameters={"e0": 0, "eMax": 0.4, "a": 0.33, "b": 2.31}, space=(0, 150), c="eMax")
    assert points(result.design) == approx([0, 25]) and result.value == approx(4)


@pytest.mark.parametrize("criterion", "DI")
def test_a_model_that_flattens_out_at_an_end_is_proved_as_if_it_began_later(criterion):
    keys = {"mean": "a/(exp(b/x)-1)", "parameters": {"a": 1, "b": 2}, "criterion": criterion}
    whole, later = proved(**keys, space=(0, 10)), proved(**keys, space=(0.01, 10))
    assert whole.value == approx(later.value * (0.999 if criterion == "I" else 1), rel=1e-9)


def test_a_limit_of_second_order_is_a_design_point():
    result = proved(regressors=["1", "(1-cos(t))/t^2"], space=(0, 5))
    assert result.design.points == ((0,), (5,)) and result.value == approx(
        2 * math.log((0.5 - (1 - math.cos(5)) / 25) / 2)
    )


def test_the_cauchy_link_is_proved_on_the_whole_line():
    keys = {"mean": "1/2 + atan(a + b*x)/pi", "parameters": {"a": 0, "b": 1}, "family": "binomial"}
    low, high = points(proved(**keys, space=(-math.inf, math.inf)).design)
    assert high == approx(-low)
