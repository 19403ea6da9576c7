"""The grade of a plan against the best of its size, held against complete enumeration."""

import json

import numpy as np
import pytest
from reference import all_plans

import sdpdesign as sd
from sdpdesign.plans.tree import branching
from sdpdesign.results.assessment import ExactDesign
from sdpdesign.tasks import planning

LEVELS = np.array([-1, -0.5, 0, 0.5, 2])
SPACE = {"x": {"values": LEVELS.tolist()}}
QUADRATIC = {"regressors": ["1", "x", "x^2"], "space": SPACE}
SQUARE = {
    "formula": "~ quad(x1, x2)",
    "space": {"x1": {"values": [-1, 0, 1]}, "x2": {"values": [-1, 0, 1]}},
    "criterion": "D",
    "runs": 7,
}
F = np.vander(LEVELS, 3, increasing=True)
INFORMATION = {
    "D": lambda M: np.abs(np.linalg.det(M)) ** (1 / M.shape[-1]),
    "A": lambda M: 1 / (1 / np.linalg.eigvalsh(M).clip(1e-30)).sum(axis=-1),
    "E": lambda M: np.linalg.eigvalsh(M)[..., 0],
    "I": lambda M: 1 / np.einsum("np,bpq,nq->b", F, np.linalg.inv(M + 1e-13 * np.eye(3)), F).clip(1e-30),
}


def plans_of(runs):
    plans = all_plans(len(LEVELS), runs)
    return plans[plans.sum(axis=1) == runs]


def matrices(plans, rows=F):
    return np.einsum("bn,np,nq->bpq", plans, rows, rows)


def counts_of(plan):
    return np.array([[dict(zip(plan.points, plan.counts, strict=True)).get((x,), 0) for x in LEVELS]])


def design_of(counts):
    return sd.Design(LEVELS, counts=counts)


def assert_proved_best(problem, plans, information):
    result = sd.solve(problem)
    grade = result.exact.of_its_size
    assert (grade.rigor, grade.upper, grade.proved_best) == ("proved", 1, True)
    assert counts_of(result.exact)[0].tolist() in plans.tolist()
    assert 1 - 1e-6 <= grade.lower <= information(counts_of(result.exact))[0] / information(plans).max() + 1e-12
    assert sd.check(json.loads(json.dumps(result.certificate)), problem).valid


@pytest.mark.parametrize("criterion", ["D", "A", "E", "I"])
def test_the_plan_that_is_proved_best_is_the_best_of_all(criterion):
    def information(plans):
        regular = np.count_nonzero(plans, axis=1) >= 3
        return INFORMATION[criterion](matrices(plans) + ~regular[:, None, None] * np.eye(3)) * regular

    assert_proved_best(sd.Problem(**QUADRATIC, criterion=criterion, runs=5), plans_of(5), information)


def test_so_it_is_with_a_budget_earlier_runs_and_a_cap():
    problem = sd.Problem(
        **QUADRATIC, criterion="A", cost="1.1 + x^2", budget=9.3, max_repeats=2, earlier={"x": [3], "runs": [1]}
    )
    plans, earlier = all_plans(len(LEVELS), 8), np.outer([1, 3, 9], [1, 3, 9])
    plans = plans[(plans @ (1.1 + LEVELS**2) <= 9.3 + 1e-9) & (plans.max(axis=1) <= 2)]
    assert_proved_best(problem, plans, lambda n: INFORMATION["A"](matrices(n) + earlier))


def test_so_it_is_with_shares_that_leave_one_whole_number():
    problem = sd.Problem(
        **QUADRATIC, criterion="D", runs=7, shares=[{"where": "x <= -0.5", "at_least": 0.5, "at_most": 0.6}]
    )
    plans = plans_of(7)
    assert_proved_best(problem, plans[plans[:, :2].sum(axis=1) == 4], lambda n: INFORMATION["D"](matrices(n)))


@pytest.mark.parametrize(
    ("robust", "pooled"),
    [
        ("bayes", lambda x: np.sqrt(x[0] * x[1])),
        ("variance", lambda x: 1 / (1 / x).sum(axis=0)),
        ("minimax", lambda x: x.min(axis=0)),
    ],
)
def test_so_it_is_over_scenarios(robust, pooled):
    keys = {"mean": "a*exp(-k*x)", "parameters": {"a": 1, "k": 1}, "prior": {"k": {"values": [0.3, 2]}}}
    rows = [np.exp(-k * LEVELS)[:, None] * F[:, :2] for k in (0.3, 2)]
    problem = sd.Problem(**keys, space=SPACE, criterion="D", robust=robust, runs=3)
    assert_proved_best(
        problem, plans_of(3), lambda n: pooled(np.array([INFORMATION["D"](matrices(n, f)) + 1e-30 for f in rows]))
    )


def test_so_it_is_with_two_responses():
    problem = sd.Problem(
        mean=["a + b*x", "a + c*x^2"], parameters={"a": 1, "b": 1, "c": 1}, space=SPACE, criterion="A", runs=3
    )
    first, second = F * [1, 1, 0], F * [1, 0, 1]
    assert_proved_best(problem, plans_of(3), lambda n: INFORMATION["A"](matrices(n, first) + matrices(n, second)))


def test_a_singular_plan_is_proved_best():
    """The slope from ±1 with 2 and 3 runs has the variance (1/2 + 1/3)/4."""
    space = {"x": {"values": [-1, 0, 1]}}
    exact = sd.solve(sd.Problem(regressors=["1", "x", "x^2"], space=space, criterion="c", c=[0, 1, 0], runs=5)).exact
    assert exact.value == pytest.approx(5 * 5 / 24, rel=1e-12)
    assert exact.of_its_size.proved_best


def test_an_orthogonal_plan_needs_no_tree_on_any_space():
    result = sd.solve(sd.Problem(formula="~ .", space=dict.fromkeys("abc", (-1, 1)), criterion="D", runs=4))
    assert result.exact.of_its_size.proved_best
    assert "tree" not in result.certificate
    assert sd.check(result.certificate).valid


def test_on_an_interval_the_bound_is_that_against_the_approximate_optimum():
    """Runs 2, 1, 1 on −1, 0, 1 have a determinant of (2/64)/(1/27) times the optimum's."""
    exact = sd.solve(sd.Problem(**QUADRATIC | {"space": {"x": [-1, 1]}}, criterion="D", runs=4)).exact
    assert exact.to_dict()["of_its_size"] == {
        "lower": pytest.approx((27 / 32) ** (1 / 3)),
        "upper": 1,
        "rigor": "proved",
    }


def test_without_a_proof_the_grade_is_numerical():
    grade = sd.solve(sd.Problem(**SQUARE), prove=False).exact.of_its_size
    assert (grade.rigor, grade.proved_best) == ("numerical", False)
    assert grade.lower >= 1 - 1e-6


def test_a_tree_that_stays_open_still_raises_the_bound(monkeypatch):
    monkeypatch.setattr(branching, "MAX_LEAVES", 12)
    result = sd.solve(sd.Problem(**SQUARE))
    grade = result.exact.of_its_size
    assert result.exact.efficiency + 1e-3 < grade.lower < 1 - 1e-6
    assert grade.rigor == "proved"
    assert any("without ruling out a better plan" in note for note in result.notes)
    assert sd.check(result.certificate).valid


def test_the_tree_finds_what_the_search_missed(monkeypatch):
    search, poor = planning.whole_runs, ExactDesign(("x",), ((-0.5,), (0.0,), (0.5,)), (1, 3, 1), 0.1)
    monkeypatch.setattr(planning, "whole_runs", lambda *given: poor if given[2] is None else search(*given))
    problem = sd.Problem(**QUADRATIC, criterion="D", runs=5)
    assert_proved_best(problem, plans_of(5), lambda n: INFORMATION["D"](matrices(n)))


@pytest.mark.parametrize("size", [{}, {"runs": 5}, {"cost": "1", "budget": 6.5}])
def test_a_users_plan_is_graded_against_the_best_of_its_size(size):
    own, best = np.array([[1, 1, 2, 0, 1]]), plans_of(6 if "budget" in size else 5)
    truth = INFORMATION["D"](matrices(own))[0] / INFORMATION["D"](matrices(best)).max()
    result = sd.certify(sd.Problem(**QUADRATIC, criterion="D", **size), design_of(own[0]))
    grade = result.of_its_size
    assert truth * (1 - 1e-6) <= grade.lower <= truth <= grade.upper <= truth * (1 + 1e-11)
    assert (grade.rigor, grade.proved_best) == ("proved", False)
    assert result.exact.of_its_size.proved_best
    assert sd.check(result.certificate).statement.count("of its size") == 2


def test_a_users_plan_can_be_the_best_of_its_size_though_it_is_no_optimal_design():
    plans = plans_of(4)
    result = sd.certify(
        sd.Problem(**QUADRATIC, criterion="D"), design_of(plans[INFORMATION["D"](matrices(plans)).argmax()])
    )
    assert result.verdict == "suboptimal"
    assert result.of_its_size.proved_best


def test_a_plan_of_another_size_is_graded_at_that_size():
    result = sd.certify(sd.Problem(**QUADRATIC, criterion="D"), design_of([1, 1, 2, 0, 1]), runs=7)
    assert sum(result.exact.counts) == 7
    assert result.exact.of_its_size.proved_best
    assert (result.of_its_size.lower, result.of_its_size.upper) == (result.efficiency.lower, 1)


def test_criterion_g_gets_a_true_bound_and_its_own_value():
    """With 2, 1, 1 runs on three points, the largest variance is 4."""
    exact = sd.solve(sd.Problem(**QUADRATIC | {"space": {"x": {"values": [-1, 0, 1]}}}, criterion="G", runs=4)).exact
    assert exact.value == pytest.approx(4)
    assert (exact.of_its_size.lower, exact.of_its_size.rigor) == (pytest.approx(3 / 4), "numerical")
