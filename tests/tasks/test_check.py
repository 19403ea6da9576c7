import json

import pytest
from reference import EXAMPLES, powers

import sdpdesign as sd

SHIPPED = EXAMPLES / "counterexample.json"


def test_the_shipped_counterexample_is_proved_and_about_its_problem():
    result = sd.check(SHIPPED, sd.load(EXAMPLES / "rational.toml"))
    assert result.valid and result.matches_problem
    assert result.efficiency["lower"] == pytest.approx(1.4732534868 / 2.1297984, abs=1e-7)
    assert all(part in str(result) for part in ("1/(t - (-0.01))^2", "t ∈ [0, inf)", "0.03573137863", "0.69173376"))


@pytest.mark.parametrize(
    "change",
    [
        {"b": [-0.1, -0.0100001]},
        {"b": [-0.1]},
        {"space": (0, 100)},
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
def test_a_computed_coefficient_matrix_is_computed_again(keys, other):
    problem = sd.Problem(powers(2), (-1, 1), **keys)
    certificate = sd.solve(problem).certificate
    assert sd.check(certificate, problem).valid and not sd.check(certificate, problem.replace(**other)).valid


def test_reported_bounds_never_claim_more_than_the_file():
    data = json.loads(SHIPPED.read_text())
    data["claim"] = {"efficiency_lower": "0.59999999999999999999", "efficiency_upper": "0.70000000000000000001"}
    bounds = sd.check(data).efficiency
    assert bounds["lower"] < 0.6 and bounds["upper"] > 0.7
