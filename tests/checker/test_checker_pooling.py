"""Two scenarios on two points: f = x in one, and f = 2·(1 − x) in the other. Weight w at 1 gives w and 4·(1 − w)."""

import itertools
import math
import random

import pytest
from by_hand import claim, document, failure, measure
from flint import arb, fmpq

from sdpdesign.checker.pooling import least, pooled, pooled_scale

HAIR = 1e-9
DESIGN = {0: "0.4", 1: "0.6"}
OWN = [{"design": measure({x: 1}), "Z": [["1"]], "U": U} for x, U in ((1, "1"), (0, "4"))]
OPTIMA = {  # with the probabilities 1/4 and 3/4: the best w, and the criterion
    "bayes": (0.25, lambda w: w**0.25 * (4 - 4 * w) ** 0.75),
    "variance": (1 / (1 + math.sqrt(0.75)), lambda w: 1 / (0.25 / w + 0.75 / (4 - 4 * w))),
    "minimax": (0.8, lambda w: min(w, 4 - 4 * w)),
    "maximin": (0.5, lambda w: min(w, 1 - w)),
}


def problem(robust, first="1/4", second="3/4"):
    scenarios = [{"regressors": ["x"], "probability": first}, {"regressors": ["2 - 2*x"], "probability": second}]
    return {"space": {"x": {"values": ["0", "1"]}}, "scenarios": scenarios, "robust": robust}


def parts(first="1", second="1/2"):
    return [{"Z": [[z]], "best": best} for z, best in zip((first, second), OWN, strict=True)]


@pytest.mark.parametrize("robust", OPTIMA)
def test_the_true_efficiency_is_proved_and_no_witness_proves_more(robust):
    w, criterion = OPTIMA[robust]
    truth, w = criterion(0.6) / criterion(w), fmpq(round(w * 10**12), 10**12)
    hints = {"scenarios": parts(), "better": measure({0: 1 - w, 1: w})}
    assert failure(document(problem(robust), DESIGN, truth - HAIR, truth + HAIR, **hints)) is None
    assert "upper bound" in failure(document(problem(robust), DESIGN, 0, truth - HAIR, **hints))
    for first, second, U in itertools.product(("0", "1", "-1", "2"), ("0", "1/2", "1"), ("0", "1", "4", "-1")):
        assert failure(document(problem(robust), DESIGN, truth + HAIR, scenarios=parts(first, second), U=U))


@pytest.mark.parametrize("robust", OPTIMA)
def test_the_pooled_scale_times_the_pooled_information_is_at_most_the_sum(robust):
    draw = random.Random(robust)
    for count in (1, 2, 5) * 20:
        weights = [draw.randint(1, 9) for _ in range(count)]
        chances = [fmpq(x, sum(weights)) for x in weights]
        scales = [arb(draw.choice([0, 1, 1, 1]) * draw.lognormvariate(0, 3)) for _ in chances]
        informations = [arb(draw.lognormvariate(0, 3)) for _ in chances]
        total = sum(s * x for s, x in zip(scales, informations, strict=True))
        assert pooled_scale(robust, chances, scales) * pooled(robust, chances, informations) <= total * (1 + HAIR)


@pytest.mark.parametrize("robust", OPTIMA)
def test_an_unknown_information_leaves_the_pool_unknown_unless_another_is_nil(robust):
    halves = [fmpq(1, 2)] * 2
    assert not pooled(robust, halves, [arb(1), arb.nan()]).is_finite()
    assert pooled(robust, halves, [arb.nan(), arb(0)]) == 0


def test_the_least_of_overlapping_balls_holds_every_possible_minimum():
    assert all(least([arb(2, 0.5), arb(3, 2)]).contains(x) for x in (1, 2.5))


@pytest.mark.parametrize("false", [{"design": measure({0: "1/2", 1: "1/2"})}, {"U": "8"}, {"U": "2"}, {"Z": [["0"]]}])
def test_poor_evidence_on_a_scenarios_own_optimum_makes_no_false_maximin(false):
    """The design's efficiency is 0.8 in all, and 0.4 in the second scenario."""
    first, second = parts()
    second |= {"best": second["best"] | false}
    hints = {"scenarios": [first, second], "better": measure({0: "1/2", 1: "1/2"})}
    assert failure(document(problem("maximin"), DESIGN, 0.8 + HAIR, **hints))
    assert failure(document(problem("maximin"), DESIGN, 0, 0.8 - HAIR, **hints))
    for local in (claim(0.4 + HAIR), claim(0, 0.4 - HAIR)):
        assert "in scenario 2" in failure(
            document(problem("bayes"), DESIGN, 0.1, scenarios=[first, second | {"claim": local}])
        )


def test_maximin_and_local_claims_need_each_scenarios_own_optimum():
    bare = [{"Z": [["1"]]}, {"Z": [["1/2"]], "claim": claim(0.1)}]
    for robust in ("maximin", "bayes"):
        assert "own optimum" in failure(document(problem(robust), DESIGN, 0.1, scenarios=bare))


def test_no_scenario_may_be_left_out():
    assert "each scenario" in failure(document(problem("minimax"), DESIGN, 0.1, scenarios=parts()[:1]))


def test_a_scenario_with_no_probability_counts_only_in_a_worst_case():
    assert failure(document(problem("bayes", "1", "0"), {1: 1}, 1 - HAIR, scenarios=parts()[:1])) is None
    assert failure(document(problem("minimax", "1", "0"), {1: 1}, HAIR, scenarios=parts()))


def test_probabilities_near_a_sum_of_one_are_divided_by_it():
    w, criterion = OPTIMA["variance"]
    truth, near = criterion(0.6) / criterion(w), problem("variance", "0.2475", "0.7425")
    assert failure(document(near, DESIGN, truth - HAIR, scenarios=parts())) is None
    assert failure(document(near, DESIGN, truth + HAIR, scenarios=parts()))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (problem("bayes", "1/4", "1/4"), "far from a sum of 1"),
        (problem("bayes", "-1/4", "5/4"), "negative"),
        ({"constants": {"k": "1"}, "prior": {"k": ["1", "2"]}}, "continuous prior"),
        ({"constants": {"k": "1"}, "prior": {"k": {"normal": ["1", "2"]}}, "robust": "minimax"}, "bounded prior"),
        ({"prior": {"k": {"values": ["1"]}}}, "which the model lacks"),
        (
            {"constants": {"k": "1", "top": "k"}, "space": {"x": ["0", "top"]}, "prior": {"k": {"values": ["1"]}}},
            "k may not vary",
        ),
        ({"criterion": "G"}, "criterion G"),
    ],
)
def test_a_problem_outside_the_theorem_is_refused(change, cause):
    assert cause in failure(document(problem("bayes") | change, DESIGN, 0.1, scenarios=parts()))


@pytest.mark.parametrize(
    ("covariance", "cause"),
    [
        ([[1, 1], [1, 1]], "positive definite"),
        ([[-1, 0], [0, -1]], "positive definite"),
        ([[2, 1], [0, 2]], "symmetric"),
    ],
)
def test_a_covariance_must_be_one(covariance, cause):
    keys = {"mean": ["a*x", "a"], "parameters": {"a": "1"}, "covariance": covariance, "space": {"x": ["0", "1"]}}
    assert cause in failure(document(keys, {0: 1}, 0.1))


def test_correlated_responses_give_the_information_of_generalised_least_squares():
    """(x, 1)·Σ⁻¹·(x, 1)ᵀ = (2x² − 2x + 2)/3: that is 1/2 at x = 1/2, and 2 at x = −1."""
    keys = {"mean": ["a*x", "a"], "parameters": {"a": "1"}, "covariance": [[2, 1], [1, 2]], "space": {"x": ["-1", "1"]}}
    hints = {"U": "2.00000000001", "better": measure({-1: 1})}
    assert failure(document(keys, {"1/2": 1}, 0.25 - HAIR, 0.25 + HAIR, **hints)) is None
    assert "exceeds" in failure(document(keys, {"1/2": 1}, 0.25, U="1.99"))
