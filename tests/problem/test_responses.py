"""Several responses give the information GᵀΣ⁻¹G."""

import numpy as np
import pytest
from flint import fmpq

import sdpdesign as sd
from sdpdesign.checker.enclosures.exact import ball
from sdpdesign.checker.outcomes import Malformed
from sdpdesign.checker.problems.problem import read_problem

KEYS = {
    "mean": ["a + b*x", "a*x^2", "c*x"],
    "parameters": {"a": 1, "b": 1, "c": 1},
    "space": {"x": [0, 3]},
    "criterion": "D",
}
GRADIENTS = np.array([[1, 2, 0], [4, 0, 0], [0, 0, 2]])  # at x = 2
COVARIANCE = np.array([[2, 0.5, -0.3], [0.5, 3, 1], [-0.3, 1, 5]])


def at_two(functions):
    return np.reshape([float(ball(x)) for x in functions.at([fmpq(2)]).entries], (3, 3))


@pytest.mark.parametrize("covariance", [COVARIANCE, COVARIANCE.tolist(), None])
def test_the_regressors_hold_the_covariance_and_the_weight_and_the_predictors_neither(covariance):
    problem = sd.Problem(**KEYS, covariance=covariance, weight="3*x")
    inverse = np.linalg.inv(np.eye(3) if covariance is None else COVARIANCE)
    for model in (problem.model, read_problem(problem.written()).model):
        F = at_two(model.regressors)
        assert pytest.approx(6 * GRADIENTS.T @ inverse @ GRADIENTS, rel=1e-13) == F.T @ F
        assert (at_two(model.predictors) == GRADIENTS).all()


def test_positive_definiteness_is_decided_exactly():
    def covariance(last):
        return [[1, "1/3", 0], ["1/3", last, 0], [0, 0, 1]]

    assert sd.Problem(**KEYS, covariance=covariance("1/9 + 1e-90")).model.responses == 3
    with pytest.raises(sd.InputError, match="not positive definite: responses 1 and 2 have the correlation 1"):
        sd.Problem(**KEYS, covariance=covariance("1/9"))


def test_a_correlation_may_have_a_prior():
    keys = {"constants": {"r": 0}, "covariance": [[1, "r", 0], ["r", 1, 0], [0, 0, 1]]}
    [scenario] = sd.Problem(**KEYS, **keys, prior={"r": {"values": [0.6]}}).uncertainty.ensemble().scenarios
    assert at_two(scenario.problem.model.regressors)[1] == pytest.approx((GRADIENTS[1] - 0.6 * GRADIENTS[0]) / 0.8)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"covariance": [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]}, "not positive definite"),
        ({"covariance": [[1, 0, 0], [0, -1, 0], [0, 0, 1]]}, "response 2 has the variance -1"),
        ({"covariance": [[1, 0.5, 0], [0.4, 1, 0], [0, 0, 1]]}, "not symmetric"),
        ({"covariance": [[1, 0], [0, 1]]}, "3 rows of 3 numbers"),
        ({"family": "poisson"}, "normal errors only"),
        ({"criterion": "G"}, "G is for one response"),
    ],
)
def test_both_sides_refuse_a_fault(keys, message):
    with pytest.raises(sd.InputError, match=message):
        sd.Problem(**KEYS | keys)
    with pytest.raises(Malformed):
        read_problem(KEYS | keys)


def test_a_new_mean_drops_a_covariance_of_another_size():
    problem = sd.Problem(**KEYS, covariance=COVARIANCE).replace(mean="a + b*x + c*x^2")
    assert "covariance" not in problem.written()
