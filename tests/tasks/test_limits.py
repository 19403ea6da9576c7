"""Earlier runs, budgets, caps and shares: optima against closed forms, and against a plain CVXPY program."""

import itertools
import math

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import sdpdesign as sd

GRID = np.array(list(itertools.product([-1, 0, 1], repeat=2)), dtype=float)
SURFACE = {
    "regressors": ["1", "x", "y", "x*y", "x^2"],
    "space": {"x": {"values": [-1, 0, 1]}, "y": {"values": [-1, 0, 1]}},
}
EARLIER = {"x": [-1, 2], "y": [-1, 0], "runs": [3, 1]}
LINE = {"regressors": ["1", "x"], "space": {"x": [-1, 1]}, "criterion": "D"}
LEVELS = {**LINE, "space": {"x": {"values": [-1, 0, 1]}}}
EMAX = {
    "mean": "e0 + emax*dose/(ed50 + dose)",
    "parameters": {"e0": 0, "emax": 0.67, "ed50": 25},
    "space": {"dose": [0, 150]},
    "criterion": "D",
}


def surface(x, y):
    return np.column_stack([np.ones_like(x), x, y, x * y, x**2])


def by_cvxpy(criterion, keys):
    """The value of the best real counts on the nine settings."""
    (x, y), n = GRID.T, cp.Variable(len(GRID), nonneg=True)
    M, total, limits = surface(x, y).T @ cp.diag(n) @ surface(x, y), keys.get("runs", 1), []
    if "earlier" in keys:
        made = surface(np.array(EARLIER["x"]), np.array(EARLIER["y"]))
        M, total = M + made.T @ np.diag(EARLIER["runs"]) @ made, total + 4
    if "budget" in keys:
        limits += [(3 + x + y**2) @ n <= keys["budget"], cp.sum(n) <= keys.get("runs", 1e3)]
    else:
        M, limits = M / total, [cp.sum(n) == keys.get("runs", 1)]
    limits += [n <= keys["max_repeats"]] if "max_repeats" in keys else []
    limits += [(x >= 1) @ n <= 0.25 * cp.sum(n), (y == 0) @ n >= 0.25 * cp.sum(n)] if "shares" in keys else []
    goals = {"D": cp.Maximize(cp.log_det(M)), "E": cp.Maximize(cp.lambda_min(M)), "A": cp.Minimize(cp.tr_inv(M))}
    return cp.Problem(goals[criterion], limits).solve("CLARABEL")


BUDGET = {"cost": "3 + x + y^2", "budget": 40}
SHARES = {"shares": [{"where": "x >= 1", "at_most": 0.25}, {"where": "y == 0", "at_least": 0.25}]}


@pytest.mark.parametrize(
    ("criterion", "keys"),
    [
        ("D", {"earlier": EARLIER, "runs": 6}),
        ("A", BUDGET),
        ("E", SHARES),
        ("A", {"max_repeats": 1, "runs": 7}),
        ("D", {**BUDGET, **SHARES, "runs": 10, "max_repeats": 2, "earlier": EARLIER}),
    ],
)
def test_the_optimum_is_that_of_a_plain_convex_program(criterion, keys):
    problem = sd.Problem(**SURFACE, criterion=criterion, **keys)
    result = sd.solve(problem)
    assert (result.verdict, result.rigor) == ("optimal", "proved")
    assert result.value == approx(by_cvxpy(criterion, keys), rel=1e-6)
    assert (result.exact is not None) == problem.limits.sized
    if result.exact is not None:
        assert problem.limits.broken_by(np.array(result.exact.points), result.exact.counts) is None


def test_a_placebo_share_leaves_the_rest_to_the_other_two_doses():
    design = sd.solve(sd.Problem(**EMAX, shares=[{"where": "dose == 0", "at_least": 0.45}])).design
    assert np.ravel(design.points) == approx([0, 150 * 25 / (150 + 2 * 25), 150])
    assert design.weights == approx([0.45, 0.275, 0.275])


def test_two_groups_on_a_budget_get_runs_in_the_inverse_ratio_of_the_roots_of_their_costs():
    result = sd.solve(sd.Problem(["1", "g"], {"g": {"values": [0, 1]}}, c=[0, 1], cost="1 + 8*g", budget=120))
    assert result.design.weights == approx([0.75, 0.25]) and result.total_runs == approx(40)
    assert result.value == approx((1 + 3) ** 2 / 120)
    assert (result.exact.counts, result.exact.cost) == ((30, 10), 120)


def test_earlier_runs_may_identify_what_a_single_level_cannot():
    space = {"x": [-1, 1], "batch": {"values": ["second"]}}
    made = {"x": [-1, 1], "batch": ["first", "first"]}
    result = sd.solve(sd.Problem("~ x + batch", space, "D", earlier=made, runs=2))
    assert result.rigor == "proved" and result.value == approx(np.log(1 / 4))
    assert result.exact.points == ((-1, "second"), (1, "second"))


def test_an_optimum_at_the_open_edge_of_a_share_is_said_to_be_approached():
    result = sd.solve(sd.Problem(**LINE, shares=[{"where": "x >= 0.5", "at_most": 0}]))
    assert result.value == approx(np.log(0.75**2)) and "only approached" in " ".join(result.notes)


def test_a_plan_is_judged_with_the_earlier_runs_at_its_own_size():
    problem = sd.Problem(**LEVELS, earlier={"x": [-1], "runs": [4]})
    plan = sd.Design([-1, 1], counts=[1, 1])
    alone, beside = sd.certify(problem, plan), sd.certify(problem, plan, runs=10)
    assert alone.efficiency.upper == approx((5 * 1 / (4 * 2)) ** 0.5) == beside.efficiency.upper
    assert (alone.exact.counts, beside.exact.counts) == ((2,), (3, 7))
    assert alone.runs_factor is None and alone.of_its_size == beside.of_its_size


def test_a_plan_that_leaves_half_the_budget_has_half_the_efficiency():
    problem = sd.Problem(**LEVELS, cost=5, budget=40)
    result = sd.certify(problem, sd.Design([-1, 1], counts=[2, 2]))
    assert (result.verdict, result.rigor) == ("suboptimal", "proved")
    assert result.efficiency.upper == approx(0.5) and result.value == approx(np.log(16))
    assert result.exact.counts == (4, 4) and "cost: 20 of 40" in str(result)
    assert sd.certify(problem, sd.Design([-1, 1], [0.5, 0.5])).verdict == "optimal"


@pytest.mark.parametrize(
    ("keys", "design", "fault"),
    [
        ({"cost": 5, "budget": 19}, {"counts": [2, 2]}, "costs 20, but the budget is 19"),
        ({"cost": 1, "budget": 19, "runs": 3}, {"counts": [2, 2]}, "4 runs, but runs is 3"),
        ({"max_repeats": 2}, {"counts": [3, 1]}, "max_repeats is 2"),
        ({"shares": [{"where": "x == 0", "at_least": 0.2}]}, {"counts": [2, 2]}, "0 of 4 runs where x == 0"),
        ({"shares": [{"where": "x > 0", "at_most": 0.2}]}, {"weights": [0.5, 0.5]}, "0.5 of its weight where x > 0"),
    ],
)
def test_a_design_that_breaks_a_limit_is_refused_by_its_name(keys, design, fault):
    with pytest.raises(sd.InputError, match=fault):
        sd.certify(sd.Problem(**LEVELS, **keys), sd.Design([-1, 1], **design))


DOSES = {"space": {"dose": {"values": [0, 20, 150]}}}
CONTRADICTION = [{"where": "dose == 0", "at_least": 0.6}, {"where": "dose > 10", "at_least": 0.5}]


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"runs": 2}, r"(?s)2 runs.*too few.*\b3\b"),
        ({"runs": 1, "earlier": {"dose": [0]}}, r"(?s)1 (new )?run.*too few.*\b2\b"),
        ({**DOSES, "cost": 10, "budget": 25}, r"(?s)budget.*\b30\b"),
        ({"shares": CONTRADICTION}, "the shares contradict each other"),
        ({**DOSES, "shares": [{"where": "dose == 0", "at_least": 1}]}, "that this leaves cannot estimate"),
        ({"cost": "dose", "budget": 25}, "the cost is 0 at dose = 0"),
        ({"max_repeats": 1, "runs": 5}, "max_repeats needs a finite space"),
        ({"earlier": {"dose": [0]}}, "earlier needs runs or a budget"),
        ({"criterion": "G", "earlier": {"dose": [0]}, "runs": 5}, "G does not go with earlier"),
        ({"criterion": "G", "cost": 1, "budget": 5}, "G does not go with budget"),
        ({"criterion": "G", "prior": {"ed50": [5, 75]}}, r"\bG\b"),
    ],
)
def test_bad_limits_are_named(keys, fault):
    with pytest.raises(sd.InputError, match=fault):
        sd.solve(sd.Problem(**EMAX | keys))


def test_a_repaired_design_keeps_the_shares():
    problem = sd.Problem(**EMAX, shares=[{"where": "dose == 0", "at_least": 0.5}])
    repaired = sd.certify(problem, sd.Design([0, 150], [0.5, 0.5])).repaired
    assert repaired.efficiency.lower > 0 and repaired.design.weights[0] == approx(0.5)


def test_the_number_of_runs_alone_goes_with_criterion_g():
    result = sd.solve(sd.Problem(**LINE | {"criterion": "G"}, runs=4))
    assert result.exact.counts == (2, 2) and result.exact.value == approx(2)


def test_coefficient_efficiencies_keep_the_notes_on_the_design():
    results = sd.coefficient_efficiencies(sd.Problem(**LINE), sd.Design([-1, 1], [0.49, 0.49]))
    assert all("normalised" in result.notes[0] for result in results)


@pytest.mark.parametrize("cost", ["1e400", "exp(1000*x)"])
def test_a_cost_that_no_double_holds_is_refused(cost):
    with pytest.raises(sd.InputError, match="cost is above 1e300"):
        sd.Problem(["1", "x"], {"x": [0, 1]}, "D", cost=cost, budget=10)


def test_a_cost_that_outgrows_the_doubles_on_a_half_line_does_no_harm():
    """With u = exp(−x), half the budget goes to u = 1 and half to the maximum of u(1 − u)², which is u = 1/3."""
    result = sd.solve(sd.Problem(["1", "exp(-x)"], {"x": [0, "inf"]}, "D", cost="exp(x)", budget=10))
    assert (result.verdict, result.rigor) == ("optimal", "proved")
    assert result.value == pytest.approx(np.log(25 * 4 / 27), abs=1e-8)


def test_a_singular_plan_of_a_nonlinear_model_has_its_finite_variance():
    """All runs at x = 1 estimate the mean there, with the variance 1."""
    keys = {"mean": "a*exp(-k*x)", "parameters": {"a": 1, "k": 2}, "c": "a*exp(-k)"}
    plan = sd.solve(sd.Problem(**keys, space={"x": {"values": [1, 2, 3]}}), runs=3).exact
    assert plan.counts == (3,) and plan.value == pytest.approx(1, rel=1e-8)


def test_another_solvers_weights_may_miss_a_share_by_its_tolerance():
    problem = sd.Problem(["1", "x"], {"x": {"values": [0, 1]}}, "D", shares=[{"where": "x == 0", "at_most": 0.35}])
    result = sd.certify(problem, sd.Design([0, 1], [0.3500000271828, 0.6499999728172]))
    assert result.verdict == "optimal" and result.design.weights[0] == 0.35 and "were moved" in result.notes[0]


@pytest.mark.parametrize(
    ("model", "made"),
    [
        ({"formula": "~ log(x)"}, 0),
        ({"mean": "v*x/(k + x)", "parameters": {"v": 1, "k": 2}, "prior": {"k": {"values": [1, 2]}}}, -2),
        ({"mean": "a + b*x", "parameters": {"a": 0.1, "b": 0.1}, "family": "binomial"}, 10),
    ],
)
def test_an_earlier_run_at_which_the_model_has_no_value_is_named(model, made):
    with pytest.raises(sd.InputError, match=f"x = {made}, which is an earlier run"):
        sd.solve(sd.Problem(**model, space={"x": [1, 5]}, criterion="D", earlier={"x": [2, made]}, runs=3))


@pytest.mark.parametrize("limits", [{"runs": 2}, {"runs": 2, "max_repeats": 2}])
def test_any_plan_is_optimal_if_only_the_earlier_runs_bear_on_the_target(limits):
    """The new stage has its own shift. So the slope keeps the variance 2, which is 8 for one of the four runs."""
    space = {"x": {"values": [3]}, "stage": {"values": ["new"]}}
    made = {"x": [0, 1], "stage": ["old", "old"]}
    result = sd.solve(sd.Problem("~ x + stage", space, c="x", earlier=made, **limits))
    assert (result.verdict, result.rigor) == ("optimal", "proved") and result.value == approx(8)


@pytest.mark.parametrize("prove", [True, False])
def test_a_share_may_fix_one_component_of_a_mixture(prove):
    """The height is convex, so the vertices and the ends of the line x = 0.25 are all the candidates needed."""
    F = np.vstack([np.eye(3), [[0.25, 0.75, 0], [0.25, 0, 0.75]]])
    w = cp.Variable(5, nonneg=True)
    best = cp.Problem(cp.Maximize(cp.log_det(F.T @ cp.diag(w) @ F)), [cp.sum(w) == 1, cp.sum(w[3:]) >= 0.6])
    shares = [{"where": "x == 0.25", "at_least": 0.6}]
    result = sd.solve(sd.Problem([*"xyz"], mixture=[*"xyz"], criterion="D", shares=shares), prove=prove)
    assert (result.verdict, result.value) == ("optimal", approx(best.solve(cp.CLARABEL), abs=1e-6))


def test_the_points_around_one_peak_are_reported_as_one():
    keys = {"mean": "a*exp(-k*x) + b*y", "parameters": {"a": 2, "k": 4, "b": 1}, "mixture": [*"xyz"], "criterion": "D"}
    shares = [{"where": "x == 0.25", "at_least": 0.2}]
    result = sd.solve(sd.Problem(**keys, constraints=["x + 2*y <= 1.5"], shares=shares))
    assert (result.verdict, result.rigor) == ("optimal", "proved")
    assert min(math.dist(*pair) for pair in itertools.combinations(result.design.points, 2)) > 1e-3


def test_a_point_slides_along_the_edge_of_a_share_in_a_mixture():
    """By the symmetry in y and z, the point inside that edge is its middle."""
    shares = [{"where": "x < 0.2", "at_most": 0.1}]
    result = sd.solve(sd.Problem("~ 0 + (x + y + z)^2", mixture=[*"xyz"], criterion="D", shares=shares), prove=False)
    assert min(math.dist(point, (0.2, 0.4, 0.4)) for point in result.design.points) < 1e-5
