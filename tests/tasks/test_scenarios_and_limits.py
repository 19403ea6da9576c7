"""Every criterion, pooling and limit together, against CVXPY on the same finite space."""

import itertools
import math

import cvxpy as cp
import numpy as np
import pytest
from pooled_reference import Scenario, optimum, pooled

import sdpdesign as sd
from sdpdesign.conic.programs import Backend
from sdpdesign.tasks.certify import admit
from sdpdesign.tasks.choice_of_grader import grader_for

X = np.array([0, 0.25, 0.5, 1, 1.5, 2, 3])
CVXPY = 2e-6  # what Clarabel's own tolerances leave of the reference
WEIGHTS = np.array([5, 1, 3, 4, 1, 3, 3]) / 20  # they keep each of the LIMITS
ROBUST = ("bayes", "variance", "maximin", "minimax")
WHITENING = np.linalg.cholesky(np.linalg.inv([[1, 0.5], [0.5, 2]])).T

MODELS = [  # the keys, the mean's gradient for each response, and what takes it to the regressors
    (
        {"mean": "a*exp(-b*x)", "parameters": {"a": 2, "b": 0.7}, "probability": 0.5},
        lambda x: np.array([[1, -2 * x]]) * math.exp(-0.7 * x),
        np.eye(1),
    ),
    (
        {"mean": "a + b*x/(k + x)", "parameters": {"a": 0, "b": 3, "k": 0.5}, "probability": 0.3},
        lambda x: np.array([[1, x / (0.5 + x), -3 * x / (0.5 + x) ** 2]]),
        np.eye(1),
    ),
    (
        {"mean": ["a + b*x", "b*x^2"], "parameters": {"a": 1, "b": 1}, "covariance": [[1, 0.5], [0.5, 2]]},
        lambda x: np.array([[1, x], [0, x**2]]),
        WHITENING,
    ),
]
PROBABILITIES = (0.5, 0.3, 0.2)

CRITERIA = {
    "E": {"criterion": "E"},
    "A": {"criterion": "A"},
    "D": {"criterion": "D"},
    "I": {"criterion": "I"},
    "c": {"criterion": "c", "c": "a + 2*b"},
    "subset": {"criterion": "D", "subset": ["a", "b"]},
    "standardized": {"criterion": "E", "standardized": True},
}

LIMITS = {  # the keys, the constraints on the runs, and the most runs of given weights
    "none": ({}, lambda n: [cp.sum(n) == 1], lambda w: 1),
    "earlier": (
        {"runs": 10, "earlier": {"x": [0, 4], "runs": [3, 1]}},
        lambda n: [cp.sum(n) == 10],
        lambda w: 10,
    ),
    "budget": (
        {"runs": 12, "cost": "1 + x", "budget": 25},
        lambda n: [cp.sum(n) <= 12, (1 + X) @ n <= 25],
        lambda w: min(12, 25 / ((1 + X) @ w)),
    ),
    "cap": ({"runs": 8, "max_repeats": 2}, lambda n: [cp.sum(n) == 8, n <= 2], lambda w: 8),
    "shares": (
        {"shares": [{"where": "x > 1.5", "at_most": 0.3}, {"where": "0.25 <= x <= 1", "at_least": 0.4}]},
        lambda n: [cp.sum(n) == 1, cp.sum(n[5:]) <= 0.3, cp.sum(n[1:4]) >= 0.4],
        lambda w: 1,
    ),
    "all": (
        {
            "cost": "1 + x",
            "budget": 25,
            "max_repeats": 3,
            "earlier": {"x": [0, 4], "runs": [3, 1]},
            "shares": [{"where": "x == 0.5", "at_least": 0.15, "at_most": 0.2}],
        },
        lambda n: [(1 + X) @ n <= 25, n <= 3, n[2] >= 0.15 * cp.sum(n), n[2] <= 0.2 * cp.sum(n)],
        lambda w: min(3 / w.max(), 25 / ((1 + X) @ w)),
    ),
}


def scenario_of(model, criterion, best):
    _, g, whitening = model
    m, F = g(1).shape[1], lambda x: whitening @ g(x)
    K = np.eye(m)
    if criterion == "I":
        K = np.linalg.cholesky(sum(g(x).T @ g(x) for x in X) / len(X))
    if criterion in ("c", "subset"):
        K = K[:, :2] @ (np.array([[1], [2]]) if criterion == "c" else np.eye(2))
    if criterion == "standardized":
        K = K * np.sqrt([best([Scenario(F, K[:, [j]], "A")]) for j in range(m)])
    return Scenario(F, K, {"I": "A", "c": "A", "subset": "D", "standardized": "E"}.get(criterion, criterion))


def compare_with_cvxpy(criterion, robust, limit):
    keys, constraints, most_runs = LIMITS[limit]
    earlier = [(0, 3), (4, 1)] if "earlier" in keys else []
    unit = 1 if "budget" in keys else keys.get("runs", 1) + sum(n for _, n in earlier)

    def best(scenarios, **pooling):
        return optimum(scenarios, X, constraints, earlier, **pooling)

    scenarios = [scenario_of(model, criterion, best) for model in MODELS]
    alone = np.array([best([scenario]) for scenario in scenarios])
    units = alone if robust == "maximin" else np.ones(3)
    most = best(scenarios, robust=robust, probabilities=PROBABILITIES, units=units)
    own = np.array(
        [one.information([*zip(X, WEIGHTS * most_runs(WEIGHTS), strict=True), *earlier]) for one in scenarios]
    )
    information = pooled(robust, PROBABILITIES, own / units)

    entries = [model for model, _, _ in MODELS]
    problem = sd.Problem(scenarios=entries, space={"x": {"values": X}}, robust=robust, **CRITERIA[criterion], **keys)
    grader = grader_for(problem, Backend(), True, 1e-6)
    solved = grader.assess(None, 1e-6)
    graded = grader.assess(admit(problem, sd.Design(X[:, None], WEIGHTS))[0], 1e-6)

    def value(x):
        x /= 1 if robust == "maximin" or criterion == "standardized" else unit
        return {"bayes": math.log(x), "variance": 1 / x}.get(robust, x)

    assert (solved.verdict, solved.rigor, graded.rigor, graded.worst.rigor) == ("optimal", *["proved"] * 3)
    assert solved.value == pytest.approx(value(most), rel=CVXPY, abs=CVXPY * (robust == "bayes"))
    assert graded.value == pytest.approx(value(information), rel=CVXPY, abs=CVXPY * (robust == "bayes"))
    assert [graded.efficiency.lower, graded.efficiency.upper] == pytest.approx([information / most] * 2, rel=CVXPY)
    worst = graded.worst.efficiency
    assert [worst.lower, worst.upper] == pytest.approx([min(own / alone)] * 2, rel=CVXPY)
    assert sd.check(graded.certificate, problem).valid


@pytest.mark.parametrize(
    ("criterion", "robust", "limit"),
    list(itertools.islice(zip(*map(itertools.cycle, (CRITERIA, ROBUST, LIMITS)), strict=True), 7)),
)
def test_values_and_efficiencies_are_those_of_cvxpy(criterion, robust, limit):
    compare_with_cvxpy(criterion, robust, limit)


def test_a_plan_that_leaves_half_of_the_budget_is_half_as_good():
    problem = sd.Problem(regressors=["1", "x"], space={"x": [-1, 1]}, criterion="D", cost="1", budget=20)
    plan = admit(problem, sd.Design([[-1], [1]], counts=[5, 5]))[0]
    result = grader_for(problem, Backend(), True, 1e-6).assess(plan, 1e-6)
    assert (result.verdict, result.rigor, result.total_runs) == ("suboptimal", "proved", 10)
    assert result.efficiency.upper == pytest.approx(0.5) and result.value == pytest.approx(math.log(100))
    assert "no more than 10" in str(sd.check(result.certificate))


def test_a_budget_on_a_triangle_is_spent_equally_at_its_corners():
    """A saturated design has det M = Π nᵢ·(det F)², where det F = 1. Each corner gets nᵢ = 4/cost."""
    triangle = {"space": {"x": [0, 1], "y": [0, 1]}, "constraints": ["x + y <= 1"]}
    problem = sd.Problem(regressors=["1", "x", "y"], criterion="D", cost="1 + y", budget=12, **triangle)
    result = grader_for(problem, Backend(), True, 1e-6).assess(None, 1e-6)
    assert (result.verdict, result.rigor) == ("optimal", "proved")
    assert result.value == pytest.approx(math.log(4 * 4 * 2), abs=1e-8)


@pytest.mark.parametrize(
    "share", [{"where": "sqrt(x) >= 0.5", "at_most": 0.2}, {"where": "sqrt(x) <= 0.5", "at_least": 0.8}]
)
def test_a_curved_condition_is_told_at_the_end_of_its_domain(share):
    """det M is the variance of x. The best is 0.8 at x = 0 and 0.2 at x = 1."""
    problem = sd.Problem(regressors=["1", "x"], space={"x": [0, 1]}, criterion="D", shares=[share])
    result = grader_for(problem, Backend(), True, 1e-6).assess(None, 1e-6)
    assert (result.verdict, result.rigor) == ("optimal", "proved")
    assert result.value == pytest.approx(math.log(0.8 * 0.2), abs=1e-8)
