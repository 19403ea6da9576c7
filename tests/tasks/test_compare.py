import math
import pickle

import numpy as np
import pytest
from pytest import approx
from reference import CHEBYSHEV, family, information, points, powers, random_design_points, random_family

import sdpdesign as sd


def assert_at_least_as_good(result, best_known):
    assert result.efficiency.lower >= 1 - 1e-9
    ratio = result.value / best_known if result.criterion == "E" else best_known / result.value
    assert 1 - 1e-9 <= ratio <= 1 + 1e-7


@pytest.mark.parametrize("case", CHEBYSHEV, ids=lambda case: f"{case['problem']['model']}{case['problem']['b']}")
def test_every_reference_case_is_matched_and_proved(case):
    report = sd.compare(sd.Problem(**case["problem"]))
    assert (report.verdict, report.rigor, report.optimum.rigor) == (case["verdict"], "proved", "proved")
    assert_at_least_as_good(report.optimum, case["best_known_value"])
    assert len(report.optimum.design.points) <= len(report.chebyshev.points)
    assert min(report.optimum.design.weights) > 1e-3
    lemma = report.conditions.lemma_2_2
    if case["candidate"] is None:
        assert (report.candidate, lemma.ratio, report.conditions.weights_nonnegative.status) == (None, None, "fails")
        return
    assert points(report.candidate.design) == approx(case["candidate"]["points"], rel=1e-12, abs=0)
    assert report.candidate.design.weights == approx(case["candidate"]["weights"], rel=1e-12, abs=0)
    assert report.candidate.value == approx(case["candidate"]["value"], rel=1e-12, abs=0)
    if "ratio" in case:
        assert lemma.ratio == approx(case["ratio"], rel=1e-12) and lemma.rigor == "proved"


@pytest.mark.parametrize("case", CHEBYSHEV, ids=lambda case: f"{case['problem']['model']}{case['problem']['b']}")
def test_scs_reaches_the_same_optimum(case):
    assert_at_least_as_good(
        sd.solve(sd.Problem(**case["problem"]), solver="scs", prove=False), case["best_known_value"]
    )


def test_quadratic_regression_on_a_wide_interval_has_a_double_eigenvalue():
    report = sd.compare(sd.Problem(powers(2), (-2, 2)))
    assert (report.verdict, report.conditions.lemma_2_1.multiplicity) == ("differs", 2)
    assert report.optimum.value == approx(0.75, rel=1e-10)
    assert points(report.optimum.design) == approx([-2, 0, 2], abs=1e-9)
    assert report.optimum.design.weights == approx([3 / 32, 26 / 32, 3 / 32], rel=1e-9)


def test_quadratic_regression_on_the_unit_interval_coincides():
    report = sd.compare(sd.Problem(["1", "t", "t**2"], (-1, 1)))
    assert (report.verdict, report.conditions.lemma_2_1.multiplicity) == ("coincides", 1)
    assert report.optimum.value == approx(0.2, rel=1e-12)
    assert report.chebyshev.coefficients == approx([1, 0, -2], abs=1e-14)
    assert report.distance.points < 1e-8 and report.distance.weights < 1e-8


def test_degree_15_is_supported_on_the_extrema_of_t15():
    report = sd.compare(sd.Problem(powers(15), (-1, 1)), prove=False)
    extrema, coefficients = -np.cos(np.arange(16) * np.pi / 15), np.polynomial.chebyshev.cheb2poly([0] * 15 + [1])
    assert report.verdict == "coincides"
    assert report.chebyshev.points == approx(extrema, abs=1e-14)
    assert points(report.optimum.design) == approx(extrema, abs=1e-8)
    assert report.optimum.value == approx(1 / np.sum(coefficients**2), rel=1e-10, abs=0)


def test_the_verdict_goes_by_efficiency_even_where_lemma_2_2_fails():
    report = sd.compare(sd.Problem(["1", "t"], (-2, 2)))  # M = diag(1, 4), and no design has M₁₁ above 1
    assert (report.verdict, report.conditions.lemma_2_2.status) == ("coincides", "fails")
    assert report.conditions.lemma_2_2.ratio == approx(0.25)


def test_regressors_that_are_no_chebyshev_system_still_get_their_optimum():
    report = sd.compare(sd.Problem(["1", "t^2"], (-1, 1)))
    witness = report.conditions.chebyshev_system.witness
    assert (report.verdict, report.candidate, report.optimum.rigor) == ("no_candidate", None, "proved")
    assert report.optimum.value == approx(0.2)  # a straight line in t² on [0, 1]
    assert abs(witness.positive[1]) > abs(witness.positive[0]) and abs(witness.negative[1]) < abs(witness.negative[0])


def test_a_weak_chebyshev_system_has_a_candidate_but_is_not_called_strict():
    problem = sd.Problem(mean="a*x/(b + x)", parameters={"a": 1, "b": 2}, space=(0, 3))
    report = sd.compare(problem)
    assert report.conditions.chebyshev_system.status == "fails"  # both regressors vanish at 0
    assert (report.conditions.weak_chebyshev_system.status, report.verdict) == ("holds", "coincides")
    assert report.conditions.weak_chebyshev_system.rigor == "numerical"
    # Dette and Wong (1999): the inner point is (√2 − 1)·b·x₀ / ((2 − √2)·x₀ + b).
    assert report.chebyshev.points == approx([(2**0.5 - 1) * 6 / ((2 - 2**0.5) * 3 + 2), 3], rel=1e-13)


@pytest.mark.parametrize(
    "keys",
    [{"regressors": ["1", "t", "t"], "space": (0, 1)}, {"regressors": powers(2), "space": {"t": {"values": [0, 1]}}}],
)
def test_vandermonde_is_not_cited_for_dependent_regressors(keys):
    with pytest.raises(sd.InputError):
        sd.chebyshev.System(sd.Problem(**keys)).chebyshev_system()


def test_an_optimum_at_infinity_is_named_and_has_a_finite_stand_in():
    report = sd.compare(sd.Problem(sd.rational([-1], s=1), (0, math.inf)))
    # In u = 1/(t + 1) this is quadratic regression on (0, 1], with c* = (1, −8, 8).
    assert report.optimum.value == approx(1 / 129, rel=1e-10)
    assert report.verdict == "coincides" and report.optimum.at_infinity and "infinity" in str(report)
    assert np.isfinite(points(report.optimum.design)).all() and report.optimum.rigor == "proved"


def test_the_users_own_phi_and_linear_part_give_the_named_family():
    own = sd.Problem(phi="1/(x - b)", h=["1"], b=[2, 3], space={"x": [-1, 1]})
    assert sd.chebyshev.System(own).points() == approx(CHEBYSHEV[8]["candidate"]["points"], rel=1e-12)


def test_a_callable_is_compared_but_never_proved():
    report = sd.compare(sd.Problem(lambda t: [1 / (t + 1), 1 / (t + 1) ** 2], (0, 50)))
    assert (report.verdict, report.rigor, report.conditions.lemma_2_2.rigor) == ("coincides", "numerical", "numerical")
    assert report.chebyshev.points == approx([0, 2**0.5], abs=1e-8)


def test_a_far_wider_spread_of_poles_still_gets_its_chebyshev_points():
    b = [-0.003053855508833, -10]
    system = sd.chebyshev.System(sd.Problem(sd.rational(b), (0, math.inf)))
    grid = np.append(np.geomspace(1e-6, 1e4, 4000), system.points())
    values = np.column_stack([1 / (grid - x) ** k for x in b for k in (1, 2)]) @ system.coefficients()
    assert np.abs(values).max() <= 1 + 1e-10 and values[-4:] == approx([-1, 1, -1, 1])


def test_a_report_survives_pickling():
    report = sd.compare(sd.Problem(sd.rational([-1]), (0, 5)), prove=False)
    assert pickle.loads(pickle.dumps(report)).to_dict() == report.to_dict()


@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_beats_the_candidate_and_a_random_design_in_any_order_of_b(seed):
    keys = random_family(seed)
    problem, regressors = sd.Problem(**keys), family(**keys)
    best = sd.solve(problem, prove=False)
    value = information(regressors, best.design, "E")
    assert best.value == approx(float(value), rel=1e-10, abs=0)
    for other in (sd.chebyshev.System(problem).candidate(), sd.Design(*random_design_points(seed, keys))):
        assert other is None or information(regressors, other, "E") <= value * (1 + 1e-9)
    reordered = sd.solve(problem.replace(b=keys["b"][::-1]), prove=False)
    assert reordered.value == approx(best.value, rel=1e-9, abs=0)
    assert reordered.design.weights == approx(best.design.weights, abs=1e-6)


@pytest.mark.parametrize("space", [("-pi", "pi"), (0, "2*pi"), (0.3, "0.3 + 2*pi")], ids=str)
def test_one_full_period_is_weak_chebyshev_but_has_no_candidate(space):
    report = sd.compare(sd.Problem(["1", "sin(t)", "cos(t)"], space))  # the determinant is 4·Π sin((tⱼ − tᵢ)/2)
    assert (report.conditions.weak_chebyshev_system.status, report.conditions.chebyshev_system.status) == (
        "holds",
        "fails",
    )
    assert report.verdict == "no_candidate" and report.optimum.value == approx(0.5)


def test_chebyshev_points_that_are_not_unique_get_no_enclosure():
    keys = {"mean": "expit(a + b*x + c*x^2)", "parameters": {"a": 3, "b": 0, "c": -1}, "family": "binomial"}
    assert sd.chebyshev.System(sd.Problem(**keys, space=(-9, 9))).weights_nonnegative().rigor == "numerical"


def test_lemma_2_2_is_proved_where_the_polynomial_starts_level():
    lemma = sd.chebyshev.System(sd.Problem(["1", "t^2"], (0, 1))).lemma_2_2()
    assert (lemma.rigor, lemma.ratio) == ("proved", approx(6))  # M = [[1, 0.4], [0.4, 0.4]] has eigenvalues 0.2 and 1.2


def test_a_candidate_with_a_weight_of_zero_is_not_completed():
    """The weights (2.9) are 0.6, 0.4 and 0, and two points cannot estimate three parameters."""
    report = sd.compare(sd.Problem(["1", "-(x-1)*(x-3)", "(x-1)*(x-2)/2"], {"x": {"values": [1, 2, 3]}}))
    assert (report.verdict, report.candidate.value) == ("differs", 0)
    assert report.candidate.efficiency.upper < 1e-9 and not report.candidate.notes
