"""The closed forms of Example 4.5 and Theorem 4.2. docs/paper.md lists the corrections to the printed ones."""

import math

import numpy as np
import pytest

import sdpdesign as sd
from sdpdesign.chebyshev import System, theorem_4_2

R = math.sqrt(2)
POLES = [-0.01, -1.0, -2.5, -300.0]


def model_4_6(b, a=1):
    return sd.Problem(sd.rational(b=[b], a=[a]), space=(0, math.inf))


def twelve_digits(expected):
    return pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("b", POLES)
def test_the_points_and_c_star_are_as_printed_up_to_the_sign_of_2_7(b):
    system = System(model_4_6(b))
    assert system.points() == twelve_digits([0, R * abs(b)])
    assert system.coefficients() == twelve_digits(-(1 + R) * abs(b) * np.array([-2, abs(b) * (1 + R)]))


@pytest.mark.parametrize("b", POLES)
def test_the_e1_e2_and_e_weights_are_as_printed(b):
    system = System(model_4_6(b))
    first = (2 - R) * (6 - 4 * R + b**2) / (2 * (b**2 + 12 - 8 * R))
    second = R * (2 * R - 2 + b**2) / (2 * (b**2 + 12 - 8 * R))
    assert system.candidate().weights == twelve_digits([first, second])
    assert system.candidate([1, 0]).weights == twelve_digits([(2 - R) / 4, (2 + R) / 4])
    assert system.candidate([0, 1]).weights == twelve_digits([1 - 1 / R, 1 / R])


@pytest.mark.parametrize(("a", "b"), [(3, -1), (-0.2, -2.5), (50, -0.1)])
def test_the_e_weights_of_the_nonlinear_model_are_as_printed(a, b):
    total = 2 * (4 * (1 + R) * a**2 + (7 + 5 * R) * b**2)
    weights = [(2 * R * a**2 + (4 + 3 * R) * b**2) / total, (4 + 3 * R) * (2 * a**2 + (1 + R) * b**2) / total]
    assert System(model_4_6(b, a)).candidate().weights == twelve_digits(weights)
    formula = sd.Problem(mean="a/(t - b)", parameters={"a": a, "b": b}, space=(0, math.inf))
    assert sd.solve(formula, prove=False).design.weights == pytest.approx(weights, abs=1e-9)


@pytest.mark.parametrize("b", [-1, -2.5])
@pytest.mark.parametrize(("c1", "c2"), [(1, 2), (1, -0.7), (-3, 0.4), (4, 1)])
def test_omega_1_holds_with_the_sign_of_c2_reversed(b, c1, c2):
    first, second = abs(-R * c1 - (2 + R) * c2 * b), (4 + 3 * R) * abs(-c1 - c2 * b)
    weights = System(model_4_6(b)).candidate([c1, c2]).weights
    assert weights == twelve_digits([first / (first + second), second / (first + second)])


# With b = −2, the corrected interval for c₂/c₁ is [0.2071, 0.5], and the printed one is [−0.5, −0.2071].
@pytest.mark.parametrize("c2", [0.21, 0.3, 0.49])
def test_inside_the_corrected_interval_the_optimum_is_the_one_point_b_plus_c1_over_c2(c2):
    report = sd.compare(model_4_6(-2).replace(c=[1, c2]))
    assert (report.verdict, report.rigor) == ("differs", "proved")
    assert np.ravel(report.optimum.design.points) == twelve_digits([-2 + 1 / c2])


@pytest.mark.parametrize("c2", [-0.3, 0.2, 0.51])
def test_outside_the_corrected_interval_the_candidate_is_optimal(c2):
    report = sd.compare(model_4_6(-2).replace(c=[1, c2]))
    assert (report.verdict, report.rigor) == ("coincides", "proved")


@pytest.mark.parametrize("b", [-0.3, -1, -2.5])
def test_4_7_holds_with_one_factor_of_each_denominator_corrected(b):
    common = b**2 - 8 * R + 12
    first = 28 * (b**4 * (5 * R - 7) + b**2 * (34 * R - 48) + 396 - 280 * R)
    first /= (8 * R - 11) * common * (7 * b**2 + 16 * R - 20)
    second = (b**4 * (R - 1) + (6 * R - 8) * b**2 + 68 - 48 * R) / ((R - 1) * common * (b**2 + 6 * R - 8))
    results = sd.coefficient_efficiencies(model_4_6(b), System(model_4_6(b)).candidate())
    for result, expected in zip(results, (first, second), strict=True):
        assert result.rigor == "proved"
        assert [result.efficiency.lower, result.efficiency.upper] == pytest.approx([expected] * 2, abs=1e-9)


@pytest.mark.parametrize("s", [1, 2, 3])
@pytest.mark.parametrize(
    ("space", "b"),
    [((-1, 1), [2]), ((-1, 1), [-1.5, 3]), ((0, 10), [-0.1, -0.01]), ((2, 3), [1, 3.5, 7]), ((-5, -1), [0, 0.001])],
)
def test_theorem_4_2_gives_the_points_that_remez_finds(space, b, s):
    problem = sd.Problem(sd.rational(b=b, s=s), space=space)
    points = theorem_4_2(problem)
    assert len(points) == s + 2 * len(b)
    assert points == pytest.approx(System(problem).points(), abs=1e-12)
