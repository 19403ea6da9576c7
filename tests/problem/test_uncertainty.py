"""Priors and scenarios mean the same local problems to the solver and to the checker."""

import json
import math
import pickle

import numpy as np
import pytest
from flint import fmpq

import sdpdesign as sd
from sdpdesign.checker.enclosures.exact import ball, unknown
from sdpdesign.checker.outcomes import Malformed
from sdpdesign.checker.problems.problem import read_problem
from sdpdesign.checker.statement import _laid_out, _problem
from sdpdesign.problem.formulas import double
from sdpdesign.reports.models import opening

EMAX = {
    "mean": "e0 + emax*d/(ed50 + d)",
    "parameters": {"e0": 0, "emax": 2, "ed50": 25},
    "space": {"d": [0, 150]},
    "criterion": "D",
}


def emax(**keys):
    return sd.Problem(**EMAX | keys)


def checked(problem):
    return read_problem(json.loads(json.dumps(problem.written())))


def at_ten(scenario_model):
    return [float(ball(x)) for x in scenario_model.regressors.at([fmpq(10)]).entries]


def gradient(emax=2, ed50=25):
    return [1, 10 / (ed50 + 10), -emax * 10 / (ed50 + 10) ** 2]


def assert_scenarios(problem, expected):
    """Each expected scenario is its probability, and its regressors at 10."""
    solver = [(x.probability, x.problem.model) for x in problem.uncertainty.ensemble().scenarios]
    checker = [(x.probability, x.model) for x in checked(problem).scenarios]
    for side in (solver, checker):
        assert [probability for probability, _ in side] == [probability for probability, _ in expected]
        for (_, model), (_, f) in zip(side, expected, strict=True):
            assert at_ten(model) == pytest.approx(f, rel=1e-13)


def test_discrete_priors_multiply():
    prior = {"emax": {"values": [1, 3]}, "ed50": {"values": [5, 75], "probabilities": [0.2, 0.8]}}
    expected = [(fmpq(p, 10), gradient(top, ed50)) for p, ed50 in ((1, 5), (4, 75)) for top in (1, 3)]
    assert_scenarios(emax(prior=prior), expected)


def test_scenarios_may_be_any_models_and_a_prior_applies_where_its_name_is():
    scenarios = [
        {"parameters": {"emax": 3}, "probability": 0.4},
        {"mean": "a + b*d^2", "parameters": {"a": 1, "b": 1}},
        {"regressors": ["1", "log(d + 1)"]},
        {"formula": "~ d", "family": "poisson", "parameters": [0, 0.2]},
        {"model": "rational", "b": [-10], "weight": 4},
        {"model": sd.exponential([-0.1])},
    ]
    problem = emax(scenarios=scenarios, prior={"ed50": {"values": [5, 75]}})
    others = [[1, 100], [1, math.log(11)], [math.e, 10 * math.e], [0.1, 0.005], [1 / math.e, 10 / math.e]]
    expected = [(fmpq(1, 5), gradient(3, 5)), (fmpq(1, 5), gradient(3, 75)), *((fmpq(3, 25), f) for f in others)]
    assert_scenarios(problem, expected)
    assert problem.written()["scenarios"][0] == {"probability": "0.4", "parameters": {"emax": "3"}}


def test_a_scenario_can_undo_a_key_and_the_top_level_needs_no_model():
    logistic = {"mean": "expit(a*d)", "parameters": {"a": 0}, "family": "binomial"}
    assert_scenarios(emax(**logistic, scenarios=[{}, {"family": "normal"}]), [(fmpq(1, 2), [5]), (fmpq(1, 2), [2.5])])
    bare = sd.Problem(space=(0, 20), scenarios=[{"regressors": ["x"]}, {"regressors": ["1", "x^2"]}])
    assert_scenarios(bare, [(fmpq(1, 2), [10]), (fmpq(1, 2), [1, 100])])


def test_a_prior_on_a_constant_moves_what_is_written_with_it():
    keys = {"constants": {"z": 1, "y": "5*z"}, "parameters": {"e0": 0, "emax": 2, "ed50": "y"}}
    problem = emax(**keys, criterion="c", c="ed50^2", prior={"z": {"values": ["z", "3*z"]}})
    assert_scenarios(problem, [(fmpq(1, 2), gradient(ed50=5)), (fmpq(1, 2), gradient(ed50=15))])
    assert [x.problem.criterion.c[2] for x in problem.uncertainty.ensemble().scenarios] == [10, 30]
    assert [x.criterion.columns[0][2] for x in checked(problem).scenarios] == [10, 30]


def test_a_prior_takes_a_formula_s_column_by_its_name():
    keys = {"formula": "~ d", "family": "poisson", "parameters": [0, 0], "space": {"d": [0, 20]}}
    assert_scenarios(sd.Problem(**keys, prior={"d": {"values": [0.2]}}), [(1, [math.e, 10 * math.e])])


def test_each_scenario_may_have_its_own_criterion():
    problem = emax(subset=["emax", "ed50"], scenarios=[{}, {"c": "ed50"}, {"criterion": "I", "region": [0, 5]}])
    shapes = [(x.criterion.kind, len(x.criterion.columns)) for x in checked(problem).scenarios]
    assert shapes == [("D", 2), ("A", 1), ("A", 0)]


def test_probabilities_near_a_sum_of_one_are_normalised_with_a_note():
    problem = emax(prior={"ed50": {"values": [5, 25, 75], "probabilities": [0.333] * 3}})
    assert_scenarios(problem, [(fmpq(1, 3), gradient(ed50=ed50)) for ed50 in (5, 25, 75)])
    assert "sum to 0.999" in problem.table_notes[0]


def test_probability_zero_counts_for_a_worst_case_but_not_for_an_average():
    prior = {"ed50": {"values": [5, 75], "probabilities": [0, 1]}}
    assert_scenarios(emax(prior=prior), [(1, gradient(ed50=75))])
    assert_scenarios(emax(prior=prior, robust="maximin"), [(fmpq(1, 2), gradient(ed50=x)) for x in (5, 75)])


@pytest.mark.parametrize(
    ("prior", "robust", "kind"),
    [([5, 75], "maximin", "box"), ([5, 75], "variance", "integral"), ([5, 5], "bayes", "finite")],
)
def test_a_range_is_a_box_for_a_worst_case_and_an_integral_for_an_average(prior, robust, kind):
    problem = emax(prior={"ed50": prior, "emax": {"values": [1, 2]}}, robust=robust)
    assert problem.uncertainty.kind == checked(problem).kind == kind
    assert len(problem.uncertainty.cases) == 2


def test_the_checker_takes_only_values_in_the_box():
    problem = checked(emax(prior={"ed50": [5, 75]}, robust="maximin"))
    [scenario] = problem.scenarios
    assert at_ten(problem.at(scenario, {"ed50": fmpq(5)}).model) == pytest.approx(gradient(ed50=5))
    assert problem.at(scenario, {"ed50": unknown(fmpq(5), fmpq(75))}).ranging == {}
    for values in ({"ed50": fmpq(76)}, {"ed50": unknown(fmpq(4), fmpq(6))}, {}, {"ed50": fmpq(5), "emax": fmpq(1)}):
        with pytest.raises(Malformed):
            problem.at(scenario, values)


@pytest.mark.parametrize(
    ("prior", "level", "function", "mean"),
    [
        ([5, 6], 0, lambda x: x**3, (6**4 - 5**4) / 4),
        ([1e-3, 1e3], 4, lambda x: 1 / x, math.log(1e6) / (1e3 - 1e-3)),
        ([-1e3, -1e-3], 4, lambda x: 1 / x, -math.log(1e6) / (1e3 - 1e-3)),
        ({"normal": [25, 2]}, 0, lambda x: x**2, 629),
        ({"lognormal": [3, 1.5]}, 6, lambda x: x, math.exp(3 + 1.5**2 / 2)),
    ],
)
def test_a_rule_gives_the_prior_s_moments(prior, level, function, mean):
    scenarios = emax(prior={"emax": prior}).uncertainty.ensemble(level).scenarios
    assert sum(x.probability for x in scenarios) == 1
    assert sum(double(x.probability) * function(double(x.values["emax"])) for x in scenarios) == pytest.approx(
        mean, rel=1e-9
    )


def test_many_names_get_the_same_quasi_random_nodes_each_time():
    names = [f"p{i}" for i in range(7)]
    keys = {"mean": " + ".join(f"exp({name}*d)" for name in names), "parameters": dict.fromkeys(names, 1)}
    first, second = (emax(**keys, prior={name: [0, 2] for name in names}).uncertainty.ensemble(1) for _ in range(2))
    assert [x.values for x in first.scenarios] == [x.values for x in second.scenarios]
    assert np.mean([double(x.values["p0"] * x.values["p6"]) for x in first.scenarios]) == pytest.approx(1, abs=0.01)


def test_an_uncertain_problem_can_be_changed_and_pickled():
    problem = emax(prior={"ed50": [5, 75]}, robust="maximin", scenarios=[{}, {"parameters": {"emax": 1}}])
    assert (
        pickle.loads(pickle.dumps(problem)).written() == problem.written() == sd.Problem(**problem.written()).written()
    )
    assert problem.at({"emax": 7}).uncertainty.variants[0].model.parameters["emax"] == 7
    assert problem.replace(prior=None, scenarios=None).written() == problem.nominal.written() == emax().written()
    local = problem.uncertainty.scenario(1, {"ed50": fmpq(7)}).problem
    assert at_ten(pickle.loads(pickle.dumps(local)).model) == pytest.approx(gradient(1, 7))


MANY = {"values": list(range(1, 101))}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"prior": {"ed50": {"values": [1, 2], "probabilities": [-0.5, 1.5]}}}, "negative: -0.5"),
        ({"prior": {"ed50": {"values": [1, 2], "probabilities": [0.5, 0.4]}}}, "sum to 0.9"),
        ({"prior": {"ed50": {"values": [1, 2], "probabilities": [1]}}}, "one for each value"),
        ({"prior": {"ec50": [5, 75]}}, "Did you mean 'ed50'"),
        ({"prior": {"ed50": [75, 5]}}, "lower end first"),
        ({"prior": {"ed50": [5, math.inf]}, "robust": "maximin"}, "unbounded"),
        ({"prior": {"ed50": {"lognormal": [3, 1]}}, "robust": "minimax"}, "unbounded"),
        ({"prior": {"ed50": {"normal": [3, 0]}}}, "standard deviation 0"),
        ({"prior": {"ed50": {"gamma": [3, 1]}}}, "unknown key in the prior of ed50"),
        ({"prior": {"e0": MANY, "emax": MANY, "ed50": MANY}}, "1,000,000 scenarios"),
        (
            {"prior": {"emax": MANY, "ed50": MANY}, "scenarios": [{}] * 11},
            "110,000 scenarios, and the limit",
        ),
        ({"scenarios": [{}] * 100_001}, "100,001 scenarios"),
        ({"robust": "maximin"}, "no prior and no scenarios"),
        ({"prior": {"ed50": [5, 75]}, "robust": "maxmin"}, "Did you mean 'maximin'"),
        ({"prior": {"ed50": [5, 75]}, "criterion": "G"}, "criterion G does not go with a prior"),
        ({"scenarios": [{"probability": 0.7}, {"probability": 0.7}]}, "sum to 1.4"),
        ({"scenarios": [{"probability": 1}, {}]}, "leaves nothing"),
        ({"scenarios": [{"name": "a"}, {"name": "a"}]}, "called 'a'"),
        ({"scenarios": [{"space": {"d": [0, 1]}}]}, "all scenarios share"),
        ({"scenarios": [{"ed50": 5}]}, "goes under parameters"),
        ({"scenarios": [{"name": "low", "parameters": {"ec50": 5}}]}, "in the scenario low: .* parameter ec50"),
        ({"scenarios": {"name": "low"}}, "list of tables"),
        ({"constants": {"z": 1, "y": "z"}, "space": {"d": [0, "y"]}, "prior": {"z": [1, 2]}}, "z cannot be uncertain"),
        ({"constants": {"z": 9}, "runs": "z", "scenarios": [{"constants": {"z": 2}}]}, "z cannot be uncertain"),
        ({"define": {"u": "d"}, "constraints": ["u <= 9"], "scenarios": [{"define": {"u": "2*d"}}]}, "u cannot be"),
    ],
)
def test_a_fault_is_explained(keys, message):
    with pytest.raises(sd.InputError, match=message):
        emax(**keys)


def test_a_pole_that_a_normal_prior_reaches_is_explained():
    uncertainty = sd.Problem(sd.rational([-1]), (0, 10), prior={"b1": {"normal": [-1, 1]}}).uncertainty
    with pytest.raises(sd.InputError, match=r"(?s)at b1 = 0\.889.*pole.*A normal prior"), uncertainty.explaining():
        uncertainty.ensemble()


@pytest.mark.parametrize(
    "keys",
    [
        {"prior": {"ed50": {"values": [1, 2], "probabilities": [-0.5, 1.5]}}},
        {"prior": {"ed50": {"values": [1, 2], "probabilities": [0.5, 0.4]}}},
        {"prior": {"ed50": {"values": [1], "normal": [0, 1]}}},
        {"prior": {"ed50": {"column": [1, 2]}, "emax": {"column": [1]}}},
        {"prior": {"ed50": {"column": [1, 2]}, "emax": [1, 2]}},
        {"prior": {"ed50": {"column": [1]}, ".weight": {"column": [0]}}},
        {"prior": {"ec50": [5, 75]}},
        {"prior": {"ed50": [75, 5]}},
        {"prior": {"ed50": {"normal": [3, 1]}}, "robust": "maximin"},
        {"prior": {"e0": MANY, "emax": MANY, "ed50": MANY}},
        {"robust": "bayes"},
        {"scenarios": [{"criterion": "G"}]},
        {"scenarios": [{"space": {"d": [0, 1]}}]},
        {"scenarios": [{"prior": {"ed50": [1, 2]}}]},
        {"scenarios": [{"name": "a\n  robust"}]},
        {"scenarios": [{"constants": {"pi": 3}}], "space": {"d": [0, "pi"]}},
        {"constants": {"z": 1, "y": "z"}, "space": {"d": [0, "y"]}, "prior": {"z": [1, 2]}},
    ],
)
def test_the_checker_refuses_faults_by_itself(keys):
    with pytest.raises(Malformed):
        read_problem(EMAX | keys)


def test_the_statement_and_the_report_name_the_scenarios_and_the_prior():
    scenarios = [{"name": "emax", "probability": 0.75}, {"name": "line", "regressors": ["1", "d"]}]
    problem = emax(scenarios=scenarios, prior={"ed50": range(1, 101)})
    stated = _laid_out([*_problem(problem.written(), checked(problem))])
    for words in (
        '"line", with probability 1/4',
        "regressors: 1; d",
        "ed50 = from the prior",
        "100 draws",
        "101 cases",
    ):
        assert words in stated
    assert "Scenario line, with 2 parameters" in " ".join(map(str, opening(problem)))
    assert "Prior: 100 draws of ed50" in " ".join(map(str, opening(problem)))


@pytest.mark.parametrize("keys", [{"prior": {"b1": [-2, -1]}}, {"shares": [{"where": "t == 0", "at_least": 0.5}]}])
def test_the_chebyshev_side_is_for_local_problems(keys):
    problem = sd.Problem(sd.rational([-1]), (0, 10), **keys)
    for call in (sd.chebyshev.System, sd.chebyshev.limiting_design, lambda p: sd.prove(p, {"b1": (-2, -1)})):
        with pytest.raises(sd.InputError, match="is for local problems"):
            call(problem)


@pytest.mark.parametrize("criterion", "ED")
def test_compare_names_the_prior_whatever_the_criterion(criterion):
    problem = sd.Problem(sd.rational([-1]), (0, 10), criterion=criterion, prior={"b1": [-2, -1]})
    with pytest.raises(sd.InputError, match=r"compare is for local problems.* has prior"):
        sd.compare(problem)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"constants": {"hil": 2}}, "unknown constant in scenario 2.*Did you mean 'hill'"),
        ({"constants": {"ed5": 2}}, "unknown constant in scenario 2.*Did you mean 'ed50'"),
        ({"constants": {"D": 2}}, "unknown constant in scenario 2"),
        ({"define": {"dosee": "2*d"}}, "unknown definition in scenario 2.*Did you mean 'dose'"),
        ({"parameters": {"ed5": 2}}, "in the scenario 2.*Did you mean 'ed50'"),
        ({"constants": {"ed50": 2}}, "ed50 under constants, but the problem has it under parameters"),
        ({"parameters": {"hill": 2}}, "hill under parameters, but the problem has it under constants"),
    ],
    ids=str,
)
def test_a_scenario_s_misspelt_or_misplaced_name_is_refused(entry, message):
    keys = {"mean": "e0 + emax*dose/(ed50 + dose)", "define": {"dose": "d^hill"}, "constants": {"hill": 1}}
    with pytest.raises(sd.InputError, match=message):
        emax(**keys, scenarios=[{}, entry])


def test_a_scenario_may_bring_new_names_that_it_uses():
    entry = {"constants": {"k": 2}, "define": {"noise": "1 + k*d"}, "weight": "1/noise"}
    assert len(emax(scenarios=[{}, entry]).uncertainty.cases) == 2


def test_a_misspelt_column_of_draws_is_named_beside_the_right_ones():
    notes = emax(prior={"emax": [1, 2, 3], "ed5O": [10, 20, 30]}).uncertainty.notes
    assert "Did you mean 'ed50' for 'ed5O'?" in notes[0]


LOGISTIC = {"formula": "~ x", "family": "binomial", "parameters": [0, 1], "space": {"x": ["-inf", "inf"]}}


def test_notes_on_draws_name_a_formula_s_columns():
    notes = " ".join(sd.Problem(**LOGISTIC, prior={"b_x": [1, 2, 3]}).uncertainty.notes)
    assert "b_x as x." in notes
    assert "given values: (Intercept)." in notes


@pytest.mark.parametrize("keys", [{"prior": {"x": {"values": [0, 1]}}}, {"prior": {"x": [0, 1]}, "robust": "maximin"}])
def test_an_inadmissible_coefficient_is_named_by_its_column(keys):
    with pytest.raises(sd.InputError, match=r"^at x = 0"):
        sd.solve(sd.Problem(**LOGISTIC | keys))
