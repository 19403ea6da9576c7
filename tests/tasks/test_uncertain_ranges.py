"""Boxes and continuous priors, against closed forms and against NumPy and SciPy on the model's own gradient."""

import copy
import math

import numpy as np
import pytest
from scipy import integrate, optimize

import sdpdesign as sd
from sdpdesign import tolerances
from sdpdesign.tasks.worst_case import flooring

DECAY = {"mean": "exp(-b*t)", "parameters": {"b": 1}, "space": {"t": [0, 10]}, "criterion": "D"}
MENTEN = {"mean": "v*x/(k + x)", "parameters": {"v": 1, "k": 2}, "space": {"x": [0, 10]}, "criterion": "D"}
PLAN = sd.Design([[0.5], [3], [10]], counts=[2, 1, 3])


def decay_efficiency(t, b):
    """One point has the information (t·exp(−bt))², which is largest at t = 1/b."""
    return (b * t * math.exp(1 - b * t)) ** 2


def menten_information(design, k, v=1):
    points, weights = design.support()
    x = points[:, 0]
    F = np.column_stack([x / (k + x), -v * x / (k + x) ** 2])
    return math.sqrt(max(np.linalg.det(F.T @ (weights[:, None] * F)), 0))


def menten_efficiency(design, k):
    """The local optimum has equal weights at 10k/(10 + 2k) and 10."""
    best = sd.Design([[10 * k / (10 + 2 * k)], [10]], [0.5, 0.5])
    return menten_information(design, k) / menten_information(best, k)


@pytest.fixture(scope="module")
def decay_maximin():
    return sd.solve(sd.Problem(**DECAY, prior={"b": [1, 2]}, robust="maximin"))


def test_the_maximin_point_of_a_narrow_range_balances_its_ends(decay_maximin):
    assert (decay_maximin.verdict, decay_maximin.rigor, decay_maximin.worst.rigor) == ("optimal", "proved", "proved")
    assert np.ravel(decay_maximin.design.points) == pytest.approx([math.log(2)], rel=1e-6)
    truth = decay_efficiency(math.log(2), 1)
    assert decay_maximin.value == pytest.approx(truth, rel=1e-8)
    assert truth - 1e-6 < decay_maximin.worst.efficiency.lower <= truth


def test_a_certificate_holds_for_its_own_box_only(decay_maximin):
    assert sd.check(decay_maximin.certificate).valid
    wider = copy.deepcopy(decay_maximin.certificate)
    wider["problem"]["prior"]["b"][1] = "2.1"
    assert not sd.check(wider).valid


def test_minimax_takes_the_optimum_of_the_least_informative_value():
    result = sd.solve(sd.Problem(**DECAY, prior={"b": [1, 2]}, robust="minimax"))
    assert (result.verdict, result.rigor) == ("optimal", "proved")
    assert result.value == pytest.approx((0.5 / math.e) ** 2, rel=1e-8)
    assert result.worst.at == {"b": 1} and result.worst.rigor == "proved"
    assert 0 <= decay_efficiency(0.5, 1) - result.worst.efficiency.lower < 1e-4


def test_certify_proves_a_worst_case_inside_the_range():
    design = sd.Design([[0.1], [1.5]], [0.5, 0.5])
    problem = sd.Problem(**DECAY | {"space": {"t": {"values": [0.1, 0.3, 1.5]}}}, prior={"b": [1, 6]}, robust="maximin")

    def efficiency(b):
        low, middle, high = (decay_efficiency(t, b) for t in (0.1, 0.3, 1.5))
        return (low + high) / 2 / max(low, middle, high)

    truth = optimize.minimize_scalar(efficiency, bounds=(1, 6), options={"xatol": 1e-9})
    result = sd.certify(problem, design, tol=1e-4)
    assert (result.verdict, result.rigor, result.worst.rigor) == ("suboptimal", "proved", "proved")
    assert result.worst.at["b"] == pytest.approx(truth.x, rel=1e-3)
    assert truth.fun - 1e-4 < result.worst.efficiency.lower <= truth.fun
    assert result.value == pytest.approx(truth.fun, rel=1e-7)


def test_a_design_that_fails_at_one_value_has_no_efficiency():
    keys = {"mean": "a*(t - b)^2", "parameters": {"a": 1}, "constants": {"b": 0.4}, "space": {"t": [0, 1]}}
    problem = sd.Problem(**keys, criterion="D", prior={"b": [0.2, 0.45]}, robust="maximin")
    result = sd.certify(problem, sd.Design([[1 / 3]], [1]))
    assert result.verdict == "suboptimal" and result.efficiency.upper < 1e-9
    assert result.worst.at["b"] == pytest.approx(1 / 3, abs=1e-3)


def test_a_scenario_without_the_name_counts_beside_the_box():
    scenarios = [{"name": "unknown"}, {"name": "fast", "mean": "exp(-r*t)", "parameters": {"r": 3}}]
    result = sd.solve(sd.Problem(**DECAY, scenarios=scenarios, prior={"b": [1, 2]}, robust="maximin"))
    assert (result.verdict, result.rigor) == ("optimal", "proved")
    assert result.value == pytest.approx(decay_efficiency(math.log(3) / 2, 1), rel=1e-8)
    assert [scenario.name for scenario in result.scenarios] == ["unknown", "fast"]


def test_a_name_on_which_the_solved_values_tie_is_still_searched():
    keys = MENTEN | {"mean": "e0 + v*x/(k + x)", "parameters": {"e0": 0, "v": 1, "k": 25}, "space": {"x": [0, 150]}}
    problem = sd.Problem(**keys, prior={"k": [5, 75], "v": [0.4, 1]}, robust="maximin")
    result = sd.solve(problem, prove=False)
    assert result.value == pytest.approx(0.8869605, abs=2e-7)  # as proved without v, which scales all designs alike


def test_three_names_are_searched_and_not_called_proved():
    keys = DECAY | {"mean": "exp(-(b + p + q)*t)", "constants": {"p": 0, "q": 0}, "space": {"t": {"values": [0.5, 1]}}}
    problem = sd.Problem(**keys, prior={"b": [1, 1.5], "p": [0, 0.25], "q": [0, 0.25]}, robust="minimax")
    result = sd.solve(problem)
    assert (result.verdict, result.rigor, result.worst.rigor) == ("optimal", "numerical", "numerical")
    assert result.value == pytest.approx((0.5 / math.e) ** 2, rel=1e-8)


def test_whole_runs_are_valued_at_their_own_worst_case():
    problem = sd.Problem(**MENTEN, prior={"k": [1, 3]}, robust="maximin")
    result = sd.solve(problem, runs=5, prove=False)
    truth = min(menten_efficiency(result.exact.design, k) for k in np.geomspace(1, 3, 2001))
    assert result.exact.value == pytest.approx(truth, rel=1e-6)
    assert result.exact.efficiency == pytest.approx(truth / result.value, rel=1e-6)


@pytest.mark.parametrize(("prior", "mean"), [({"normal": [2, 0.2]}, 2), ({"lognormal": [0, 0.3]}, math.exp(0.045))])
def test_the_bayesian_point_of_a_narrow_prior_is_that_of_its_mean(prior, mean):
    result = sd.solve(sd.Problem(**DECAY, prior={"b": prior}))
    assert (result.verdict, result.rigor) == ("optimal", "numerical")
    assert result.value == pytest.approx(-2 * math.log(mean) - 2, abs=1e-9)
    assert result.quadrature.error <= tolerances.QUADRATURE
    assert result.worst is None


def test_a_given_design_has_the_integral_that_scipy_finds():
    result = sd.certify(sd.Problem(**MENTEN, prior={"k": [1, 3]}, robust="variance"), sd.Design(*PLAN.support()))
    truth = integrate.quad(lambda k: 1 / menten_information(PLAN, k), 1, 3, epsrel=1e-13)[0] / 2
    assert abs(result.value - truth) <= result.quadrature.error <= 1e-7 * truth
    least = min(menten_efficiency(PLAN, k) for k in np.geomspace(1, 3, 2001))
    assert result.worst.efficiency.lower == pytest.approx(least, rel=1e-6)


def test_a_rule_that_has_not_settled_decides_nothing(monkeypatch):
    monkeypatch.setattr(tolerances, "MAX_NODES", 8)
    result = sd.solve(sd.Problem(**MENTEN, prior={"k": {"lognormal": [0, 3]}}))
    assert result.verdict == "undecided" and "quadrature" in result.reason
    assert result.quadrature.error > 1e-6


@pytest.mark.parametrize("robust", ["bayes", "maximin"])
@pytest.mark.parametrize(
    ("prior", "message"), [({"k": [-1, 3]}, "at k = -1,.*pole"), ({"v": [-1, 2.3]}, "at v = 0,.*no effect")]
)
def test_a_range_with_an_inadmissible_value_is_refused_by_that_value(prior, message, robust):
    with pytest.raises(sd.InputError, match=message):
        sd.solve(sd.Problem(**MENTEN, prior=prior, robust=robust))


def test_two_rates_that_meet_inside_a_range_are_found():
    keys = {"mean": "a*exp(-b*t) + c*exp(-d*t)", "parameters": {"a": 1, "b": 1, "c": 1, "d": 2.123}}
    with pytest.raises(sd.InputError, match=r"at b = 2\.123,.*cannot be told apart"):
        sd.solve(sd.Problem(**keys, space={"t": [0, 10]}, criterion="D", prior={"b": [1, 3]}))


@pytest.mark.parametrize("robust", ["maximin", "minimax"])
def test_a_box_whose_proof_fails_is_never_called_optimal(robust, monkeypatch):
    monkeypatch.setattr(flooring, "WORK", 0)
    result = sd.solve(sd.Problem(**DECAY, prior={"b": [1, 2]}, robust=robust))
    assert (result.verdict, result.rigor) == ("undecided", "numerical") and "limit of work" in result.reason


def test_a_pole_at_an_earlier_run_is_not_blamed_on_the_space_alone():
    with pytest.raises(sd.InputError, match=r"k = 2.* at x = -2, which is an earlier run"):
        sd.solve(sd.Problem(**MENTEN, prior={"k": [1, 3.3]}, earlier={"x": [-2, 1]}, runs=3))


def test_an_amplitude_with_a_range_is_proved_like_a_known_one():
    keys = {"mean": "a*exp(-b*t)", "parameters": {"b": 1}, "constants": {"a": 1, "unused": 0}}
    prior = {"a": [1, 3], "b": [1, "sqrt(3)"], "unused": [-1, 1]}
    result = sd.solve(sd.Problem(**DECAY | keys, prior=prior, robust="maximin"))
    assert (result.verdict, result.rigor, result.worst.rigor) == ("optimal", "proved", "proved")
    assert result.value == pytest.approx(decay_efficiency(math.log(3) / 2 / (3**0.5 - 1), 1), rel=1e-8)
    assert list(result.worst.at) == ["a", "b", "unused"]


def test_a_scenario_cannot_change_a_python_function_by_a_constant():
    with pytest.raises(sd.InputError, match=r"scenario 2, which no formula uses: 'k'"):
        sd.Problem(lambda t: [1, t], (0, 1), "D", scenarios=[{}, {"constants": {"k": 5}}])


def test_a_misspelt_constant_or_column_gets_a_suggestion():
    keys = DECAY | {"mean": "exp(-b*t*rate)", "constants": {"rate": 1}}
    with pytest.raises(sd.InputError, match=r"scenario 2.*'rte'. Did you mean 'rate'"):
        sd.Problem(**keys, scenarios=[{}, {"constants": {"rte": 5}}])
    with pytest.raises(sd.InputError, match="Did you mean 'rate'"):
        sd.Problem(**keys, prior={"rte": [1, 2, 3, 4]})


def test_a_prior_on_a_column_of_a_formula_is_reported_by_that_column():
    keys = {"formula": "~ x", "family": "poisson", "parameters": [0, 1], "space": {"x": {"values": [0, 0.5, 1]}}}
    result = sd.solve(sd.Problem(**keys, criterion="D", prior={"x": {"values": [1, 4]}}))
    assert list(result.worst.at) == ["x"]
    assert "beta2" not in str(result)
