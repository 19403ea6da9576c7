"""Standard errors against σ·√diag (XᵀX)⁻¹, and the least number of runs against closed forms."""

import numpy as np
import pytest
from pytest import approx

import sdpdesign as sd

LINE = {"regressors": ["1", "x"], "space": {"x": {"values": [-1, 0, 1]}}}
GROUPS = {"mean": "p + delta*g", "parameters": {"p": 0.5, "delta": 0.1}, "space": {"g": {"values": [0, 1]}}}


def values(errors):
    return [error.value for error in errors]


def test_they_are_those_of_least_squares_on_all_runs_together():
    problem = sd.Problem(**LINE, criterion="D", sigma=2, earlier={"x": [3, 3, -1]})
    result = sd.certify(problem, sd.Design([0, 1], counts=[2, 1]))

    def by_least_squares(new):
        X = np.vander([3, 3, -1, *new], 2, increasing=True)
        return approx(2 * np.sqrt(np.diag(np.linalg.inv(X.T @ X))))

    assert values(result.standard_errors) == by_least_squares([0, 0, 1])
    assert values(result.exact.standard_errors) == by_least_squares(np.repeat(result.exact.points, result.exact.counts))


def test_a_binomial_family_needs_no_sigma():
    result = sd.certify(sd.Problem(**GROUPS, family="binomial", c="delta"), sd.Design([0, 1], counts=[10, 20]))
    assert result.to_dict()["standard_errors"] == [{"target": "delta", "value": approx((0.25 / 10 + 0.24 / 20) ** 0.5)}]


def test_a_target_that_a_plan_cannot_estimate_has_no_standard_error():
    result = sd.certify(sd.Problem(**LINE, criterion="D", sigma=1), sd.Design([0], counts=[4]))
    assert values(result.standard_errors) == [approx(0.5), np.inf] and "not estimable" in str(result)


def test_sigma_without_a_plan_says_what_is_missing():
    assert "need a number of runs" in str(sd.solve(sd.Problem(**LINE, sigma=1)))


@pytest.mark.parametrize(
    ("keys", "target", "runs"),
    [
        ({}, 1, 16),  # 2·√(1/8 + 1/8)
        ({}, 0.99, 17),
        ({"earlier": {"g": [0], "runs": [20]}}, 1, 5),  # 2·√(1/20 + 1/5)
        ({"shares": [{"where": "g == 0", "at_least": 0.8}]}, 1, 25),
        ({"shares": [{"where": "g == 0", "at_least": 0.8}], "max_repeats": 20}, 1, 25),  # no more runs keep both
    ],
)
def test_the_least_number_of_runs_for_a_difference_of_two_means(keys, target, runs):
    result = sd.solve(sd.Problem(**GROUPS, c="delta", sigma=2, **keys), target_se=target)
    assert sum(result.exact.counts) == runs and values(result.standard_errors)[0] <= target * (1 + 1e-12)


def test_earlier_runs_that_reach_the_target_are_said_to():
    problem = sd.Problem(**GROUPS, c="delta", sigma=2, earlier={"g": [0, 1], "runs": [8, 8]})
    assert "alone already do" in sd.solve(problem, target_se=1).notes[0]


@pytest.mark.parametrize(
    ("keys", "request_", "fault"),
    [
        ({}, {"target_se": 1}, "needs sigma"),
        ({"sigma": 1}, {"target_se": 0}, "must be a positive number"),
        ({"sigma": 1}, {"target_se": 1, "runs": 4}, "decides the number of runs"),
        ({"sigma": 1}, {"time": -1, "runs": 4}, "time, in seconds, must be a positive number"),
        ({"sigma": 1, "cost": 1, "budget": 8}, {"target_se": 0.1}, "within the budget"),
        ({"sigma": 1, "max_repeats": 2}, {"target_se": 0.1}, "max_repeats"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(keys, request_, fault):
    with pytest.raises(sd.InputError, match=fault):
        sd.solve(sd.Problem(**GROUPS, c="delta", **keys), **request_)


def test_a_singular_plan_at_a_rounded_point_has_its_standard_error():
    """n runs at x = 1/3 estimate the mean there with the standard error 1/√n."""
    decay = sd.Problem(mean="a*exp(-k*x)", parameters={"a": 1, "k": 2}, space=(0, 2), c="a*exp(-k/3)", sigma=1)
    plan = sd.solve(decay, target_se=0.5).exact
    assert plan.counts == (4,) and values(plan.standard_errors) == [pytest.approx(0.5, rel=1e-6)]
    assert values(sd.certify(decay, plan).standard_errors) == [pytest.approx(0.5, rel=1e-6)]
    assert values(sd.certify(decay, sd.Design([0.333], counts=[4])).standard_errors) == [np.inf]
