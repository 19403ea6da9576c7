"""Criterion G. The largest variances are closed forms, from Lagrange's polynomials or from a 2 × 2 inverse."""

import copy
import math

import numpy as np
import pytest
from flint import arb_mat
from pytest import approx
from reference import EXAMPLES

import sdpdesign as sd
from sdpdesign.frame.frame import Frame

LINE = sd.Problem(["1", "t"], (-1, 1), "G")
QUADRATIC = sd.Problem(["1", "t", "t^2"], (-1, 1), "G")


def encloses(result, efficiency):
    bounds = result.efficiency
    return result.rigor == "proved" and efficiency * (1 - 1e-9) < bounds.lower <= efficiency <= bounds.upper


def test_the_optimum_is_that_of_d_and_its_value_is_the_number_of_parameters():
    result = sd.solve(QUADRATIC)
    assert (result.verdict, result.rigor, result.value) == ("optimal", "proved", approx(3, rel=1e-9))
    assert np.ravel(result.design.points) == approx([-1, 0, 1], abs=1e-9)
    assert "fᵀM⁻¹f" in sd.check(result.certificate).statement


def test_the_efficiency_is_m_over_the_largest_variance_and_not_that_of_d():
    result = sd.certify(LINE, sd.Design([-1, 1], [0.25, 0.75]))  # d(−1) = 4, and the D-efficiency is √0.75
    assert encloses(result, 0.5) and result.efficiency.upper < 0.5 + 1e-9
    assert (result.value, result.runs_factor) == (approx(4, rel=1e-9), approx(2))


def test_the_largest_variance_may_lie_between_the_points_of_the_design():
    t = np.linspace(-1, 1, 2_000_001)
    lagrange = [(t - 0.8) * (t - 1) / 3.6, (t * t - 1) / 0.36, (t + 1) * (t - 0.8) / 0.4]
    result = sd.certify(QUADRATIC, sd.Design([-1, 0.8, 1], [1 / 3] * 3))
    assert result.rigor == "proved" and result.value == approx(3 * sum(x**2 for x in lagrange).max(), rel=1e-9)


@pytest.mark.parametrize("reach", [1e-3, 1e-30])
def test_a_design_of_any_conditioning_is_graded(reach):
    result = sd.certify(LINE, sd.Design([-reach, reach], [0.5, 0.5]))
    assert encloses(result, 2 / (1 + reach**-2))


def test_the_regressors_include_the_weight():
    problem = sd.Problem(["t"], (0, math.inf), "G", weight="exp(-t)")  # d(t) = t²e⁻ᵗ/e⁻¹, which peaks at 2
    assert encloses(sd.certify(problem, sd.Design([1], [1])), math.e / 4)


def test_a_singular_design_has_an_infinite_variance_and_no_efficiency():
    result = sd.certify(QUADRATIC, sd.Design([-1, 1]))
    assert (result.value, result.singular, result.rigor) == (math.inf, True, "proved")
    assert result.efficiency.lower == 0 and result.efficiency.upper < 1e-40


def test_a_peak_that_the_search_misses_comes_back_from_the_checker(monkeypatch):
    search = Frame.peaks
    blind = lambda frame, Z, near, count: frame.climb(near, Z) if 0.5 in near else search(frame, Z, near, count)  # noqa: E731
    monkeypatch.setattr(Frame, "peaks", blind)
    problem = sd.Problem(["1", "t"], {"t": {"values": [-1, 0, 0.5, 1]}}, "G")
    assert encloses(sd.certify(problem, sd.Design([0, 0.5], [0.5, 0.5])), 2 / 26)  # d(−1) = 2·(3² + 2²)


def test_a_plan_is_chosen_and_graded_by_its_largest_variance():
    plan = sd.solve(LINE, runs=3).exact  # D would repeat an end, and then d = 3 at the other
    assert np.ravel(plan.points) == approx([-1, 0, 1], abs=1e-9) and plan.efficiency == approx(2 / 2.5)


@pytest.mark.parametrize(
    "change",
    [
        {"claim": {"efficiency_lower": "0.51", "efficiency_upper": "1"}},
        {"claim": {"efficiency_lower": "0", "efficiency_upper": "0.49"}},
        {"claim": {"efficiency_lower": "0.51", "efficiency_upper": "1"}, "U": "0.9"},
        {"claim": {"efficiency_lower": "0.51", "efficiency_upper": "1"}, "Z": [["1"], ["0"]], "U": "1"},
        {"claim": {"efficiency_lower": "0.51", "efficiency_upper": "1"}, "Z": [["1", "0"], ["0", "0"]], "U": "1"},
        {
            "claim": {"efficiency_lower": "0", "efficiency_upper": "0.4"},
            "better": {"points": [["-9"]], "weights": ["1"]},
        },
    ],
    ids=["lower", "upper", "small U", "narrow Z", "singular Z", "peak outside"],
)
def test_a_false_claim_is_refuted(change):
    certificate = copy.deepcopy(sd.certify(LINE, sd.Design([-1, 1], [0.25, 0.75])).certificate)
    assert sd.check(certificate).valid and sd.check(certificate | change).verdict == "refuted"


def test_the_d_efficiency_of_a_design_does_not_pass_for_g():
    certificate = sd.certify(LINE.replace(criterion="D"), sd.Design([-1, 1], [0.25, 0.75])).certificate
    assert sd.check(certificate, LINE).verdict == "refuted"


def test_flint_takes_a_number_from_the_diagonal_only():
    assert arb_mat([[3, 1], [1, 3]]) - 2 == arb_mat([[1, 1], [1, 1]])


def test_short_decimals_for_the_points_do_not_cost_the_optimum_its_ninth_digit():
    problem = sd.load(EXAMPLES / "catalysts.toml").replace(criterion="G")
    assert sd.solve(problem, tol=1e-9, prove=False).verdict == "optimal"
