"""Small random problems, against a list of all their plans."""

from fractions import Fraction

import numpy as np
import pytest
from pytest import approx
from reference import all_plans

import sdpdesign as sd
from sdpdesign.conic.programs import Backend
from sdpdesign.plans.exchange import whole_runs
from sdpdesign.tasks.choice_of_grader import grader_for

EMAX = {"mean": "e0 + emax*d/(ed50 + d)", "parameters": {"e0": 0, "emax": 0.67, "ed50": 25}, "criterion": "D"}
DOSES = np.array([0, 5, 20, 60, 150])
LEVELS = EMAX | {"space": {"d": {"values": DOSES.tolist()}}}
INTERVAL = EMAX | {"space": {"d": [0, 150]}}


def planned(seconds=None, **keys):
    optimum = grader_for(sd.Problem(**keys), Backend("clarabel", "lp"), False, 1e-6).optimum
    return whole_runs(optimum, keys.get("runs"), seconds=seconds)


def counts_on(settings, exact):
    return np.array([dict(zip(np.array(exact.points)[:, 0], exact.counts, strict=True)).get(x, 0) for x in settings])


def information(criterion, M):
    """Of a stack of matrices. c is for the last parameter."""
    eigenvalues, vectors = np.linalg.eigh(M)
    eigenvalues = np.where(eigenvalues > 1e-12 * eigenvalues[:, -1:], eigenvalues, 1e-18)
    return {
        "D": np.exp(np.log(eigenvalues).mean(axis=1)) * (eigenvalues[:, 0] > 1e-18),
        "A": 1 / (1 / eigenvalues).sum(axis=1),
        "E": eigenvalues[:, 0],
        "c": 1 / (vectors[:, -1] ** 2 / eigenvalues).sum(axis=1),
    }[criterion]


def random_problem(seed):
    """Its keys, all the plans that they allow, and the information of each."""
    random = np.random.default_rng(seed)
    x, criterion, runs = np.sort(random.choice(13, 5, replace=False) - 6), "DAEc"[seed % 4], int(random.integers(4, 9))
    keys = {"regressors": ["1", "x", "x^2"], "candidates": {"x": x.tolist()}, "criterion": criterion, "runs": runs}
    keys |= {"c": [0, 0, 1]} if criterion == "c" else {}
    plans, F, earlier = all_plans(5, runs), np.vander(x, 3, increasing=True), np.zeros((3, 3))
    if seed % 3:
        costs = random.integers(2, 12, 5)
        keys |= {"cost": costs.tolist(), "budget": int(costs.mean() * runs * 0.8)}
        plans = plans[plans @ costs <= keys["budget"]]
    else:
        plans = plans[plans.sum(axis=1) == runs]
    if random.random() < 0.4:
        keys["max_repeats"] = 2
        plans = plans[plans.max(axis=1) <= 2]
    if random.random() < 0.6:
        least, most = [(0.5, 0.5), (0.6, 0.9), (0.1, 0.25)][random.integers(3)]
        keys["shares"] = [{"where": f"x <= {x[1]}", "at_least": least, "at_most": most}]
        share = plans[:, :2].sum(axis=1) / plans.sum(axis=1)
        plans = plans[(least <= share) & (share <= most)]
    if random.random() < 0.4:
        keys["earlier"] = {"x": [2], "runs": [3]}
        earlier = 3 * np.outer([1, 2, 4], [1, 2, 4])
    return keys, plans, information(criterion, earlier + np.einsum("pi,ia,ib->pab", plans, F, F))


@pytest.mark.parametrize("seed", range(12))
def test_the_search_finds_the_best_of_all_plans_within_the_limits(seed):
    keys, plans, values = random_problem(seed)
    if values.max(initial=0) < 1e-9:
        with pytest.raises(sd.InputError):
            planned(**keys)
        return
    [row] = np.flatnonzero((plans == counts_on(keys["candidates"]["x"], planned(**keys))).all(axis=1))
    assert values[row] == approx(values.max(), rel=1e-8)


def emax_gradients(ed50):
    return np.column_stack([DOSES**0, DOSES / (ed50 + DOSES), -0.67 * DOSES / (ed50 + DOSES) ** 2])


@pytest.mark.parametrize("robust", ["bayes", "variance", "minimax", "maximin"])
def test_the_search_finds_the_best_plan_over_scenarios(robust):
    plans, guesses = all_plans(5, 7), (3, 90)
    plans = plans[plans.sum(axis=1) == 7]
    gradients = [*map(emax_gradients, guesses)]
    phi = np.array([information("D", np.einsum("pi,ia,ib->pab", plans, F, F)) for F in gradients]).clip(1e-99)
    optima = [max(abs(np.linalg.det(F[[0, i, 4]])) for i in (1, 2, 3)) ** (2 / 3) for F in gradients]
    values = {
        "bayes": phi.prod(axis=0),
        "variance": 1 / (1 / phi).sum(axis=0),
        "minimax": phi.min(axis=0),
        "maximin": (phi.T / optima).min(axis=1),
    }[robust]
    exact = planned(**LEVELS, runs=7, prior={"ed50": {"values": guesses}}, robust=robust)
    assert values[(plans == counts_on(DOSES, exact)).all(axis=1)] == approx(values.max())


def test_two_responses_need_only_half_the_runs():
    means = {"mean": ["a + b*d", "g + h*d^2"], "parameters": dict.fromkeys("abgh", 1)}
    assert planned(**INTERVAL | means, runs=2).points == ((0,), (150,))


def test_points_on_an_interval_move_until_the_budget_is_spent():
    # With n runs at 0 and one at x, det M = n·x², and 1 + 10x buys x = (9 − n)/10: the best is n = 3.
    # With k runs at x it is nk·((10 − n − k)/10k)², which is less.
    exact = planned(regressors=["1", "x"], space={"x": [0, 1]}, criterion="D", cost="1 + 10*x", budget=10)
    assert exact.counts == (3, 1) and exact.points[1][0] == approx(0.6, rel=1e-5)
    assert 4 + 10 * Fraction(repr(exact.points[1][0])) <= 10


def test_the_same_input_gives_the_same_plan_and_more_time_no_worse_one():
    keys = INTERVAL | {"runs": 5, "criterion": "A"}
    first = planned(**keys)
    assert planned(**keys) == first and planned(0.5, **keys).efficiency >= first.efficiency * (1 - 1e-9)


def test_millions_of_runs_keep_to_a_share_exactly():
    exact = planned(**INTERVAL, runs=3_000_001, shares=[{"where": "d == 0", "at_least": 0.45}])
    assert exact.counts == (1_350_001, 825_000, 825_000)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"runs": 2}, "2 runs: too few.*Allow 3 or more"),
        ({"runs": 1, "earlier": {"d": [0], "runs": [5]}}, "1 run: too few.*Allow 2 or more"),
        ({"runs": 2, "cost": "3 + d/10", "budget": 100}, "2 runs: too few.*Allow 3 or more"),
        ({"cost": "3 + d/10", "budget": 2}, r"(?s)budget of 2 is too small.*Allow 11\.5 or more"),
        ({"cost": "3", "budget": 2, "earlier": {"d": [0, 1, 9]}}, "(?s)too small for one new run.*Allow 3 or more"),
        ({"runs": 3, "shares": [{"where": "d == 0", "at_least": 0.6}]}, "(?s)too few.*Use 5 runs"),
        ({"runs": 7, "shares": [{"where": "d == 0", "at_least": 0.25, "at_most": 0.25}]}, "(?s)no plan of 7.*Use 8"),
    ],
)
def test_a_refusal_names_the_least_that_would_do(limits, message):
    with pytest.raises(sd.InputError, match=message):
        planned(**LEVELS, **limits)


def test_under_a_continuous_prior_and_a_share_a_rival_plan_is_measured_per_run():
    """On two points det M = w₁·w₂ times a factor that the weights leave alone, so 2 + 1 runs keep √(8/9)."""
    decay = {"mean": "a*exp(-b*t)", "parameters": {"a": 1, "b": 1}, "space": {"t": [0, 5]}, "criterion": "D"}
    problem = sd.Problem(**decay, prior={"b": [0.9, 1.1]}, shares=[{"where": "t == 0", "at_least": 0.2}])
    result = sd.certify(problem, sd.Design([0, 3], counts=[1, 2]))
    assert result.exact.efficiency == approx((8 / 9) ** 0.5, rel=1e-8)
    assert result.of_its_size.upper == approx(3 * np.exp(-2), rel=1e-6)  # t·exp(−t) at 3, over that at 1


def test_runs_beside_the_edge_of_a_share_do_not_count_as_spending_the_budget_exactly():
    """In doubles, 1 + 4 + 1 runs at 0, just above 4 and 8 cost 12, but in truth a little more."""
    shares = [{"where": "x <= 4", "at_most": 0.2}]
    plan = sd.solve(sd.Problem("~ x", {"x": [0, 8]}, "A", cost="1 + x/4", budget=12, shares=shares)).exact
    assert plan.counts == (1, 4, 1) and np.ravel(plan.points) == approx([0, 4, 8], abs=1e-3)
    assert sum(n * (1 + Fraction(repr(x)) / 4) for (x,), n in zip(plan.points, plan.counts, strict=True)) <= 12


def test_a_plan_beside_an_earlier_run_is_not_taken_to_repeat_it():
    """Runs at one x other than 0 say nothing of the intercept. The efficiency must be the plan's true one."""
    shares = [{"where": "x == 0", "at_most": 0}]
    result = sd.solve(
        sd.Problem("~ x + I(x^2)", {"x": [0, 8]}, c=[1, 0, 0], runs=12, earlier={"x": [0]}, shares=shares)
    )
    assert result.exact.efficiency == pytest.approx(result.value / result.exact.value, rel=1e-6)


def test_a_badly_scaled_plan_is_no_worse_than_a_plain_rounding():
    """With 1, 9 and 1 runs at 0, 1 and 8000, the variance is about 11/9, where the optimum's is 1."""
    shares = [{"where": "x == 0", "at_most": 0.2}]
    result = sd.solve(sd.Problem("~ x + I(x^2)", {"x": [0, 8000]}, c=[1, 1, 0], runs=11, shares=shares), prove=False)
    assert result.exact.efficiency > 9 / 11
