import copy
import json
import subprocess
import sys

import pytest
from reference import EXAMPLES, powers

import sdpdesign as sd

SHIPPED = EXAMPLES / "counterexample.json"


def test_the_shipped_counterexample_is_proved_and_about_its_problem():
    result = sd.check(SHIPPED, sd.load(EXAMPLES / "rational.toml"))
    assert result.valid and result.matches_problem
    assert result.efficiency["lower"] == pytest.approx(1.4732534868 / 2.1297984, abs=1e-7)
    assert "-0.1, -0.01" in str(result) and "1/(t - (-0.01))^2" in str(sd.check(SHIPPED))
    assert all(part in str(result) for part in ("1/(t - b)", "t ∈ [0, inf)", "0.03573137863", "0.69173376"))


@pytest.mark.parametrize(
    "change",
    [
        {"b": [-0.1, -0.0100001]},
        {"b": [-0.1]},
        {"space": (0, 0.3)},
        {"space": (-0.001, "inf")},
        {"criterion": "A"},
        {"subset": [1, 2]},
        {"a": [1, 2]},
    ],
    ids=str,
)
def test_a_certificate_for_another_problem_does_not_match(change):
    result = sd.check(SHIPPED, sd.load(EXAMPLES / "rational.toml", **change))
    assert (result.valid, result.matches_problem) == (False, False)


def test_regressors_written_another_way_match_unless_they_hide_a_peak():
    certificate = sd.solve(sd.Problem(["1", "t/2"], (-1, 1))).certificate
    assert sd.check(certificate, sd.Problem(["1", "0.5*x"], (-1, 1))).valid
    assert not sd.check(certificate, sd.Problem(["1", "t/2 + 3*exp(-((t - 0.3)/1e-6)^2)"], (-1, 1))).valid


@pytest.mark.parametrize(
    ("keys", "other"), [({"criterion": "I"}, {"region": (0, 1)}), ({"standardized": True}, {"standardized": False})]
)
def test_the_checker_derives_the_coefficient_matrix_from_the_given_problem(keys, other):
    problem = sd.Problem(powers(2), (-1, 1), **keys)
    certificate = sd.solve(problem).certificate
    assert sd.check(certificate, problem).valid and not sd.check(certificate, problem.replace(**other)).valid


def test_reported_bounds_never_claim_more_than_the_file():
    data = json.loads(SHIPPED.read_text())
    data["claim"] = {"efficiency_lower": "0.59999999999999999999", "efficiency_upper": "0.70000000000000000001"}
    bounds = sd.check(data).efficiency
    assert bounds["lower"] < 0.6 and bounds["upper"] > 0.7


def test_a_claim_holds_for_a_smaller_space_that_has_both_designs_in_it():
    result = sd.check(SHIPPED, sd.load(EXAMPLES / "rational.toml", space=(0, 100)))
    assert result.valid and "t ∈ [0, 100]" in result.statement


def test_a_one_point_design_is_not_valid_for_a_narrow_region_around_it():
    certificate = sd.solve(sd.Problem(powers(2), (-1, 1), c=[1, 0, 0])).certificate
    result = sd.check(certificate, sd.Problem(powers(2), (-1, 1), "I", region=(-0.0001, 0.0001)))
    assert (result.valid, result.matches_problem) == (False, False) and "1 point" in result.reason


EVERY_KEY = {
    "mean": "expit(a + b*(x - z))",
    "parameters": {"a": "1/3", "b": "sqrt(2)"},
    "constants": {"z": "log(3)"},
    "family": "binomial",
    "weight": "2 + x",
    "criterion": "I",
    "region": {"x": ["0", "pi/2"]},
    "space": {"x": ["-1", "2*z"]},
}


def test_the_certificate_holds_the_problem_as_written_and_the_statement_shows_it():
    certificate = sd.solve(sd.Problem(**EVERY_KEY)).certificate
    assert (certificate["version"], certificate["problem"]) == (2, EVERY_KEY)
    statement = sd.check(json.loads(json.dumps(certificate))).statement
    shown = (
        "expit(a + b*(x - z))",
        "a = 1/3, b = sqrt(2)",
        "z = log(3)",
        "binomial",
        "2 + x",
        "[0, pi/2]",
        "[-1, 2*z]",
    )
    assert [text for text in shown if text not in statement] == []


@pytest.mark.parametrize(
    "change",
    [
        {"mean": "expit(a + b*(x - 2*z))"},
        {"parameters": {"a": "1/3", "b": "1.4"}},
        {"constants": {"z": "1.2"}},
        {"family": "poisson"},
        {"weight": "3 + x"},
        {"criterion": "I", "region": {"x": [0, 1.5]}},
        {"space": {"x": [-1, 3]}},
    ],
    ids=str,
)
def test_any_edit_of_the_problem_in_a_certificate_is_refuted(change):
    certificate = sd.solve(sd.Problem(**EVERY_KEY)).certificate
    assert sd.check(certificate | {"problem": certificate["problem"] | change}).verdict == "refuted"
    assert sd.check(certificate, sd.Problem(**EVERY_KEY | change)).matches_problem is False


def test_a_key_that_the_checker_does_not_know_is_not_ignored():
    certificate = sd.solve(sd.Problem(powers(1), (-1, 1))).certificate
    with pytest.raises(sd.InputError, match="unknown key"):
        sd.check(certificate | {"problem": certificate["problem"] | {"blocks": 2}})


def test_the_order_of_keys_in_the_file_does_not_matter():
    problem = sd.Problem(mean="z*x/(a + x) + y", parameters={"z": 1, "a": 2}, space={"y": {"values": [0]}, "x": [0, 3]})
    assert sd.check(json.loads(json.dumps(sd.solve(problem).certificate, sort_keys=True))).valid


def test_each_best_variance_of_a_standardized_criterion_needs_its_own_proof():
    certificate = sd.solve(sd.Problem(powers(2), (-1, 1), "A", standardized=True)).certificate
    assert sd.check(certificate).valid and not sd.check(certificate | {"variances": []}).valid
    edited = copy.deepcopy(certificate)
    edited["variances"][2]["U"] = "0.99999999999"  # which narrows the enclosure, and is false
    assert "exceeds its bound" in sd.check(edited).reason


def test_no_hint_H_raises_the_bound_of_criterion_i():
    problem = sd.Problem(powers(1), (-1, 1), "I")  # the best mean variance is 4/3, and at ±1/2 it is 7/3
    certificate = sd.certify(problem, sd.Design([-0.5, 0.5])).certificate
    assert sd.check(certificate).efficiency["lower"] == pytest.approx(4 / 7)
    for H in ([["9", "0"], ["0", "9"]], [["1", "0"], ["0", "0"]], [["1", "5"], ["-3", "2"]], certificate["Z"]):
        assert not sd.check(certificate | {"H": H, "claim": {"efficiency_lower": "0.5715", "efficiency_upper": "1"}})


@pytest.mark.parametrize(
    "keys", [EVERY_KEY, {"phi": "erfc(b*t + erfc(1))", "b": [1], "space": {"t": [0, 2]}, "standardized": True}]
)
def test_checking_loads_no_algebra_and_no_solver_even_with_a_problem(keys, tmp_path):
    sd.solve(sd.Problem(**keys)).save_certificate(tmp_path / "c.json")
    script = (
        f"import sys, sdpdesign as sd; assert sd.check({str(tmp_path / 'c.json')!r}, sd.Problem(**{keys})).valid; "
        "assert not {'sympy', 'scipy', 'cvxpy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_statement_names_a_subset_so_that_it_cannot_be_taken_for_a_position():
    certificate = sd.solve(sd.Problem(["t", "1"], (0, 1), "A", subset=[2])).certificate
    assert "for beta2, the coefficient of 1" in sd.check(certificate).statement


def test_a_point_cannot_use_a_name_that_the_problem_defines_otherwise():
    certificate = sd.solve(sd.Problem(["t"], (0, 3.15), constants={"pi": 0})).certificate
    with pytest.raises(sd.InputError, match="uses pi"):
        sd.check(certificate | {"design": certificate["design"] | {"points": [["pi"]]}})


def test_a_problem_that_no_certificate_can_be_about_is_undecided():
    result = sd.check(sd.solve(sd.Problem(powers(1), (-1, 1))).certificate, sd.Problem(lambda t: [1, t], (-1, 1)))
    assert (result.verdict, result.valid, result.matches_problem) == ("undecided", False, None)
