"""Figures under limits and uncertain guesses, against closed forms for D-optimality."""

import pickle

import numpy as np
import pytest
from pytest import approx
from reference import DECAY

import sdpdesign as sd


def decay_efficiency(design, k):
    """The information at t is t²·exp(−2kt), which is largest at 1/k."""
    t, weights = np.ravel(design.points), np.array(design.weights)
    return (np.outer(k, t) ** 2 * np.exp(2 - 2 * np.outer(k, t))) @ weights


def line_sensitivity(points, weights, x):
    F, f = np.vander(np.ravel(points), 2), np.vander(x, 2)
    return np.einsum("ij,jk,ik->i", f, np.linalg.inv(F.T * weights @ F), f)


def test_under_a_budget_the_bound_is_the_cost_and_the_curve_touches_it():
    result = sd.solve(sd.Problem(["1", "x"], (0, 1), "D", cost="1 + 3*x", budget=80), prove=False)
    curve, bound = sd.plot(result).axes[0].lines[:2]
    x, unit = curve.get_xdata(), bound.get_ydata()[0]
    assert bound.get_ydata() / unit == approx(1 + 3 * x)
    assert curve.get_ydata() / unit == approx((1 - x) ** 2 + 4 * x**2, abs=1e-6)


def test_the_bound_is_lower_where_a_share_forces_runs():
    problem = sd.Problem(["1", "x"], (0, 1), "D", shares=[{"where": "x == 0", "at_least": 0.8}])
    curve, bound = sd.plot(sd.solve(problem, prove=False)).axes[0].lines[:2]
    x, unit = curve.get_xdata(), bound.get_ydata()[-1] / 5
    assert curve.get_ydata() / unit == approx((1 - x) ** 2 / 0.8 + x**2 / 0.2, abs=1e-6)
    assert bound.get_ydata() / unit == approx(np.where(x == 0, 1.25, 5), abs=1e-6)


def test_the_sensitivity_allows_for_earlier_runs():
    result = sd.solve(sd.Problem(["1", "x"], (0, 1), "D", earlier={"x": [0], "runs": [10]}, runs=4), prove=False)
    x, heights = sd.plot(result).axes[0].lines[0].get_data()
    assert heights == approx(4 * line_sensitivity([0, 1], [10, 4], x), abs=1e-6)


def test_only_settings_at_their_cap_pass_the_bound():
    problem = sd.Problem(["1", "x"], {"x": {"values": [-2, -1, 0, 1, 2]}}, "D", runs=3, max_repeats=1)
    x, heights = sd.plot(sd.solve(problem, prove=False)).axes[0].lines[0].get_data()
    expected = line_sensitivity([-2, -1, 1, 2], [1, 0.5, 0.5, 1], x)
    assert heights == approx(expected / expected[1], abs=1e-6)


@pytest.mark.parametrize("travel", [lambda result: result, lambda result: pickle.loads(pickle.dumps(result))])
def test_a_prior_averages_the_sensitivities_and_each_value_has_its_efficiency(travel):
    k = np.array([0.5, 1, 2])
    result = sd.solve(sd.Problem(**DECAY, prior={"k": {"values": k.tolist()}}), prove=False)
    theorem, _, efficiencies = sd.plot(travel(result)).axes
    t, heights = theorem.lines[0].get_data()
    own = np.outer(t, k) ** 2 * np.exp(2 - 2 * np.outer(t, k))
    assert heights == approx((own / decay_efficiency(result.design, k)).mean(axis=1), abs=1e-6)
    for line, design in zip(efficiencies.lines, (result.design, sd.Design([1])), strict=False):
        assert sorted(line.get_xdata()) == k.tolist()
        assert line.get_ydata() == approx(decay_efficiency(design, line.get_xdata()))


def test_a_range_gets_a_curve_for_each_design_that_passes_through_the_worst_case():
    result = sd.certify(sd.Problem(**DECAY, prior={"k": [1, 2]}, robust="maximin"), sd.Design([0.5], [1]), prove=False)
    _, yours, local, worst = sd.plot(result).axes[-1].lines
    assert yours.get_ydata() == approx(decay_efficiency(sd.Design([0.5]), yours.get_xdata()))
    assert local.get_ydata() == approx(decay_efficiency(sd.Design([1]), local.get_xdata()))
    assert worst.get_xydata()[0] == approx([1, np.e / 4])


def test_each_scenario_has_a_row_with_its_name_as_plain_text(tmp_path):
    scenarios = [{"name": "$slow^$", "parameters": {"k": 1}}, {"name": "fast", "parameters": {"k": 3}}]
    result = sd.solve(sd.Problem(**DECAY, scenarios=scenarios), prove=False)
    panel = sd.plot(result, tmp_path / "f.svg").axes[-1]
    assert [label.get_text() for label in panel.get_yticklabels()] == [r"\$slow^\$", "fast"]
    assert panel.lines[0].get_xdata() == approx(decay_efficiency(result.design, [1, 3]))


def test_a_plan_that_spends_half_of_its_budget_has_half_the_efficiency():
    problem = sd.Problem(**DECAY, prior={"k": {"values": [1, 2]}}, cost="2", budget=8)
    yours = sd.plot(sd.certify(problem, sd.Design([1], counts=[2]), prove=False)).axes[-1].lines[1]
    assert yours.get_ydata() == approx(decay_efficiency(sd.Design([1]), yours.get_xdata()) / 2)
