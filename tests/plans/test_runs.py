import itertools

import numpy as np
import pytest
from pytest import approx
from reference import powers

import sdpdesign as sd


def test_efficient_rounding_matches_the_reference():
    assert sd.efficient_rounding([0.1, 0.0001, 0.2, 0.134, 0.073, 0.2111, 0.2818], 20) == [2, 1, 3, 3, 2, 4, 5]


def test_with_fewer_runs_than_points_the_heaviest_points_get_them():
    assert sd.efficient_rounding([0.1, 0.4, 0, 0.2, 0.3], 2) == [0, 1, 0, 0, 1]


def test_a_straight_line_gets_half_the_runs_at_each_end():
    exact = sd.solve(sd.Problem(powers(1), {"t": {"range": [-1, 1], "levels": 21}}, "D"), runs=10).exact
    assert (exact.points, exact.counts) == (((-1,), (1,)), (5, 5)) and exact.efficiency == approx(1)


@pytest.mark.parametrize("criterion", "DAE")
def test_exchange_reaches_the_best_of_all_plans_with_fewer_runs_than_support_points(criterion):
    space = {name: {"values": [-1, 0, 1]} for name in "xy"}
    result = sd.solve(sd.Problem(["1", "x", "y", "x^2", "y^2", "x*y"], space, criterion), runs=7, prove=False)
    F = np.array([[1, x, y, x * x, y * y, x * y] for x in (-1, 0, 1) for y in (-1, 0, 1)])
    plans = F[list(itertools.combinations_with_replacement(range(9), 7))]
    eigenvalues = np.linalg.eigvalsh(plans.transpose(0, 2, 1) @ plans / 7)
    eigenvalues = eigenvalues[eigenvalues[:, 0] > 1e-9]
    best = {
        "D": np.exp((np.log(eigenvalues).sum(axis=1).max() - result.value) / 6),
        "A": result.value / (1 / eigenvalues).sum(axis=1).min(),
        "E": eigenvalues[:, 0].max() / result.value,
    }
    assert sum(result.exact.counts) == 7 < len(result.design.points)
    assert result.exact.efficiency == approx(best[criterion], rel=1e-8)


def test_a_plan_on_an_interval_leaves_the_grid():
    # Box and Draper (1971): the best six runs for a quadratic on the square have det XᵀX = 267.737.
    problem = sd.Problem(["1", "x", "y", "x^2", "y^2", "x*y"], {"x": [-1, 1], "y": [-1, 1]}, "D")
    exact = sd.solve(problem, runs=6).exact
    F = np.array([[1, x, y, x * x, y * y, x * y] for x, y in exact.points])
    assert np.linalg.det(F.T @ F) == approx(267.737, abs=1e-3)


def test_the_reported_efficiency_is_what_certify_finds():
    problem = sd.Problem(sd.exponential([-1, -2]), (0, 10))
    exact = sd.solve(problem, runs=13).exact
    assert sd.certify(problem, exact.design).efficiency.upper == approx(exact.efficiency, rel=1e-8)


@pytest.mark.parametrize(
    ("runs", "cause"), [(2, "too few"), (0, "whole number"), (2.5, "whole number"), (10**10, "whole number")]
)
def test_an_impossible_number_of_runs_is_refused(runs, cause):
    with pytest.raises(sd.InputError, match=cause):
        sd.solve(sd.Problem(powers(2), (-1, 1), "D"), runs=runs)
