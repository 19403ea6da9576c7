"""`check` with another problem in the place of the certificate's: each key of scenarios and limits counts."""

import pytest

import sdpdesign as sd
from sdpdesign.conic.programs import Backend
from sdpdesign.tasks.choice_of_grader import grader_for

KEYS = {
    "mean": ["a*exp(-b*x)", "a*x"],
    "parameters": {"a": 1, "b": 1},
    "covariance": [[1, 0.5], [0.5, 40]],
    "space": {"x": {"values": [0, 0.5, 1, 2, 3]}},
    "criterion": "A",
    "prior": {"b": {"values": [0.5, 2], "probabilities": [0.25, 0.75]}},
    "earlier": {"x": [3], "runs": [2]},
    "cost": "1 + x",
    "budget": 20,
    "max_repeats": 4,
    "shares": [{"where": "x >= 2", "at_least": 0.25}],
}


@pytest.fixture(scope="module")
def certificate():
    result = grader_for(sd.Problem(**KEYS), Backend(), True, 1e-6).assess(None, 1e-6)
    assert result.verdict == "optimal"
    return result.certificate


def test_the_statement_shows_every_key(certificate):
    result = sd.check(certificate, sd.Problem(**KEYS))
    shown = (
        "a*exp(-b*x)",
        "0.5, 40",
        "0.25, 0.75",
        "bayes",
        "2 × (x = 3)",
        "1 + x",
        "at most 20",
        "at most 4",
        "x >= 2",
    )
    assert result.valid and all(text in result.statement for text in shown)


@pytest.mark.parametrize(
    "change",
    [
        {"covariance": [[1, -0.5], [-0.5, 40]]},
        {"prior": {"b": {"values": [0.5, 2]}}},
        {"prior": {"b": {"values": [0.5, 2, 3]}}},
        {"prior": {"b": [0.5, 2]}},
        {"prior": {"b": [0.5, 2]}, "robust": "maximin"},
        {"robust": "variance"},
        {"robust": "maximin"},
        {"earlier": {"x": [3], "runs": [3]}},
        {"cost": "1 + x/2"},
        {"budget": 21},
        {"max_repeats": 5},
        {"runs": 5},
        {"shares": [{"where": "x > 2", "at_least": 0.25}]},
        {"shares": [{"where": "x >= 2", "at_least": 0.2}]},
        {"shares": None},
    ],
    ids=str,
)
def test_the_optimum_of_one_problem_is_not_proved_for_another(certificate, change):
    assert not sd.check(certificate, sd.Problem(**KEYS | change)).valid
