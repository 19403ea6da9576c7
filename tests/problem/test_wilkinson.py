"""The key `formula`. R's own columns are in model_matrices.json, which model_matrices.R writes."""

import json
from pathlib import Path

import numpy as np
import pytest
from flint import fmpq

import sdpdesign as sd
from sdpdesign.checker.problems.problem import read_problem

R = json.loads((Path(__file__).parent / "model_matrices.json").read_text(encoding="utf-8"))
SPACE = {
    "x": {"values": [1, 2, 4, 7]},
    "z": {"values": [3, -1, 0]},
    "a": {"values": ["Pd", "Pt", "Ni"]},
    "b": {"values": ["u", "v"]},
    "g": {"values": [30, 10, 20], "categorical": True},
}
POINTS = np.array(
    [[x, z, SPACE["a"]["values"].index(a), SPACE["b"]["values"].index(b), g] for x, z, a, b, g in R["points"]],
    dtype=float,
)


@pytest.mark.parametrize(("formula", "contrasts", "columns"), R["cases"], ids=[" ".join(c[:2]) for c in R["cases"]])
def test_the_columns_are_those_of_r(formula, contrasts, columns):
    model = sd.Problem(formula=formula, contrasts=contrasts, space=SPACE).model
    assert model.labels == tuple(columns)
    np.testing.assert_allclose(model.regressors.doubles(POINTS).T, [*columns.values()], rtol=1e-13)


def columns(formula, **keys):
    return sd.Problem(formula, **{"space": SPACE} | keys).model.labels


def test_quad_is_the_full_quadratic_without_the_squares_of_categories():
    assert columns("~ quad(x, z) + b") == columns("~ (x + z)^2 + I(x^2) + I(z^2) + b")
    assert columns("z ~ quad(.)") == columns("z ~ .^2 + I(x^2)")


X, Z = POINTS[:, :2].T


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("poly(x, 2.0, raw = TRUE)", {"1": X, "2": X**2}),
        ("SO(x, z)", {"x": X, "z": Z, "x:z": X * Z, "x^2": X**2, "z^2": Z**2}),
        ("FO(x, z)", {"x": X, "z": Z}),
        ("TWI(x, z)", {"": X * Z}),
        ("PQ(x, z)", {"x^2": X**2, "z^2": Z**2}),
        ("np.sqrt(x)", {"": np.sqrt(X)}),
        ("C(z)", {"0": Z == 0, "3": Z == 3}),
    ],
)
def test_a_call_has_the_columns_of_its_definition(call, expected):
    model = sd.Problem(f"~ {call}", SPACE).model
    assert model.labels[1:] == tuple(call + suffix for suffix in expected)
    np.testing.assert_allclose(model.regressors.doubles(POINTS).T[1:], [*expected.values()], rtol=1e-13)


def test_orthogonal_polynomials_give_the_legendre_points_for_d_and_are_refused_for_a():
    problem = sd.Problem("y ~ poly(x, 3) * b", {"x": [-1, 1], "b": SPACE["b"]}, "D")
    result = sd.solve(problem)
    points = sorted(x for x, b in result.design.points if b == "u")
    assert points == pytest.approx([-1, -(5**-0.5), 5**-0.5, 1], abs=1e-5)
    assert result.rigor == "proved"
    assert "poly(x, 3, raw = TRUE)2" in str(result)
    assert "Raw powers stand for" in result.notes[0]
    with pytest.raises(sd.InputError, match="criterion D, G or I"):
        problem.replace(criterion="A")


def test_a_power_that_does_nothing_gets_a_note():
    assert "write I(x^2)" in sd.solve(sd.Problem("~ x + x^2", [0, 1], "D")).notes[0]
    assert not sd.Problem("~ (x + z)^2 + a^2", SPACE).model.expansion.notes


@pytest.mark.parametrize(
    "model",
    [
        {"formula": "~ `N rate`"},
        {"regressors": ["1", "`N rate`"]},
        {"mean": "a + b*N", "parameters": {"a": 1, "b": 1}, "define": {"N": "`N rate`"}},
    ],
)
def test_any_formula_may_name_any_heading(model):
    table = {"N rate": [0, 1, 2, 3], "temp.c": [1, 1, 1, 2], "my cat": ["a", "b", "a", "a"]}
    constraints = ["temp.c <= 1.5", '`N rate` >= 2*(`my cat` == "a")']
    problem = sd.Problem(candidates=table, constraints=constraints, criterion="D", **model)
    result = sd.solve(problem)
    assert [point[0] for point in result.design.points] == [1, 2]
    assert sd.check(result.certificate, problem).valid


def test_a_mixture_may_name_any_heading():
    table = {"oil %": [1, 0, 0.5], "wax.1": [0, 1, 0.6]}
    result = sd.solve(sd.Problem("~ 0 + .", candidates=table, mixture=["oil %", "wax.1"], criterion="D"))
    assert result.value == pytest.approx(np.log(1 / 4))


def test_a_heading_may_be_any_name_of_r():
    table = {"temp.c": [1, 2, 3, 4], "my cat": ["a", "b", "a", "b"], "y": [5, 6, 7, 9]}
    expected = ("(Intercept)", "temp.c", "`my cat`b")
    assert columns("y ~ temp.c + `my cat`", space=None, candidates=table) == expected
    assert columns("y ~ .", space=None, candidates=table) == expected


def test_a_mixture_takes_the_place_of_the_intercept():
    blend = {"space": {"b": SPACE["b"]}, "mixture": ["p", "q", "r"]}
    assert columns("~ 0 + p + q + r + b", **blend) == ("p", "q", "r", "bv")
    assert columns("~ p + q", **blend) == ("(Intercept)", "p", "q")
    with pytest.raises(sd.InputError, match=r"Drop it with 0 \+"):
        columns("~ (p + q + r)^2", **blend)
    with pytest.raises(sd.InputError, match="Drop it from regressors"):
        columns([1, "p", "q", "r"], **blend)


@pytest.mark.parametrize(
    ("keys", "chosen"),
    [
        ({"subset": ["a"]}, [[0, 1, 0, 0, 0, 0], [0, 0, 1, 0, 0, 0]]),
        ({"subset": ["x : a"]}, [[0, 0, 0, 0, 1, 0], [0, 0, 0, 0, 0, 1]]),
        ({"subset": ["aNi:x", "(Intercept)"]}, [[0, 0, 0, 0, 0, 1], [1, 0, 0, 0, 0, 0]]),
        ({"c": "aPt - aNi + 2*(aPt:x - `aNi:x`)"}, [[0, 1, -1, 0, 2, -2]]),
    ],
)
def test_the_criterion_takes_the_names_of_r(keys, chosen):
    assert [*map(list, sd.Problem("~ a * x", SPACE, **keys).criterion.columns)] == chosen


def test_a_column_is_found_with_either_kind_of_quotes():
    problem = sd.Problem("~ relevel(a, 'Ni')", SPACE, subset=['relevel(a, "Ni")Pt'])
    assert [*map(list, problem.criterion.columns)] == [[0, 0, 1]]


def test_comparing_with_a_control_follows_the_square_root_rule_and_the_report_names_the_coding():
    problem = sd.Problem("~ a", {"a": SPACE["a"]}, "A", subset="a")
    result = sd.solve(problem)
    assert result.design.weights == pytest.approx(np.array([2**0.5, 1, 1]) / (2 + 2**0.5), abs=1e-6)
    assert "treatment contrasts, against the baseline a = Pd" in str(result)
    assert sd.check(result.certificate, problem).valid
    assert not sd.check(result.certificate, problem.replace(contrasts="sum")).valid


@pytest.mark.parametrize(
    ("family", "guesses", "interval", "points"),
    [  # the linear predictor is ±η with η·tanh(η/2) = 1, or its largest value and that less 2
        ("binomial", [0, 2], [-5, 5], [-0.7717, 0.7717]),
        ("poisson", {"x": -1, "(Intercept)": 3}, [0, 9], [0, 2]),
    ],
)
def test_a_family_has_its_canonical_link(family, guesses, interval, points):
    result = sd.solve(sd.Problem("y ~ x", interval, "D", family=family, parameters=guesses))
    assert result.rigor == "proved"
    assert np.ravel(result.design.points) == pytest.approx(points, abs=1e-4)


def test_a_mean_too_long_for_one_formula_is_still_read_by_the_checker():
    levels = [f"{'long ' * 38}{i}" for i in range(16)]
    keys = {"contrasts": "helmert", "family": "poisson", "parameters": [0] * 16}
    written = sd.Problem("~ a", {"a": {"values": levels}}, **keys).written()
    assert "define" in written
    assert read_problem(written).model.regressors.at((fmpq(14),)).entries == [1, *[0] * 13, 14, -1]


def test_guesses_are_overridden_by_name_or_position_and_go_with_their_model():
    problem = sd.Problem("~ x", [0, 1], family="poisson", parameters=[1, 2])
    changed = problem.replace(parameters={"x": 3}).at({"beta2": 4}).replace(parameters={"x": 5})
    assert changed.written()["parameters"] == {"beta1": "1", "beta2": "5"}
    assert problem.replace(formula="~ I(x^2)").written()["parameters"] == {"beta1": "1", "beta2": "2"}
    linear = sd.Problem(mean="a*x", parameters={"a": 1}, space=[0, 1]).replace(formula="~ x")
    assert linear.written()["regressors"] == ["1", "x"]


@pytest.mark.parametrize(
    ("formula", "keys", "message"),
    [
        ("~ x +", {}, "missing"),
        ("~ (x + z", {}, "brackets"),
        ("~ 2*x", {}, r"inside I\(\)"),
        ("~ 1/x", {}, r"I\(1/x\)"),
        ("~ x^0.5", {}, "whole number"),
        ("~ x + (1 | a)", {}, "random effects"),
        ("~ poly(x, 2)", {}, "raw = TRUE"),
        ("~ poly(x, 2)", {"criterion": "D", "subset": "beta2"}, "no subset"),
        ("~ 0 + poly(x, 2)", {"criterion": "D"}, "beside an intercept"),
        ("~ poly(x, 2):z", {"criterion": "I"}, "each interaction"),
        ("~ poly(x, 2, 3)", {}, "cannot read"),
        ("~ poly(x, z, degree = 99, raw = T)", {}, "parameters"),
        ("~ poly(x, 2.5, raw = TRUE)", {}, "cannot read"),
        ("~ poly(x, 1 + 1, raw = TRUE)", {}, "cannot read"),
        ("~ as.numeric(g)", {}, "positions"),
        ("~ I(as.numeric(factor(x))^2)", {}, "positions"),
        ("~ I(x - min(x))", {}, "depends on the runs"),
        ("~ cubic(x, z)", {}, "polym"),
        ("~ C(a, base = 2)", {}, r"C\(object, contr"),
        ("~ C(a, contr.poly)", {}, "treatment, sum, helmert"),
        ("~ log(x, 2, 3)", {}, r"log\(x, base"),
        ("~ log(base = 2)", {}, r"log\(x, base"),
        pytest.param("~ " + "dnorm(x, 0, " * 90 + "x" + ")" * 90, {}, "too long", id="written out twice at each level"),
        pytest.param("~ " + "factor(" * 2000 + "x" + ")" * 2000, {}, "levels of brackets", id="nested"),
        ("~ TWI(x)", {}, "lacks a variable"),
        ("~ bs(x, df = 4)", {}, "knots"),
        ("~ I(scale(x)^2)", {}, "Choose the centre"),
        ("~ I(x * (x > 2))", {}, "pmax"),
        ("~ relevel(a, 2)", {}, "in quotes"),
        ("~ relevel(a, ref = 'Rh')", {}, "no level 'Rh'"),
        ("~ x", {"family": "binomial(link = probit)"}, "normcdf"),
        ("y ~ k*x/(k + x)", {"parameters": {"k": 1}}, "goes under mean"),
        ("~ 0 + quad(p, q, r)", {"mixture": ["p", "q", "r"]}, r"~ 0 \+ \(p \+ q \+ r\)\^2"),
        ("~ x - zz", {}, "Did you mean 'z'"),
        ("~ log(a)", {}, "text levels"),
        ("~ eval('1')", {}, "unknown function 'eval'"),
        ("~ {x + 1}", {}, "cannot stand there"),
        ("~ 0", {}, "0 parameters"),
        ("~ factor(t)", {"space": {"t": [0, 1]}}, "needs levels"),
        ("~ a", {"space": {"a": {"values": ["Pd"]}}}, "only one level"),
        ("~ .^50", {"space": {f"x{i}": [0, 1] for i in range(100)}}, "too many terms"),
        ("~ .^2", {"space": {f"x{i}": [0, 1] for i in range(25)}}, "326 parameters"),
        ("~ a", {"contrasts": "poly"}, "treatment, sum, helmert"),
        ("~ a", {"parameters": [1, 2, 3]}, "add family"),
        ("~ a", {"family": "binomial", "parameters": [1, 2]}, r"order: \(Intercept\), aPt, aNi"),
        ("~ a", {"family": "binomial", "parameters": {"aPt": 1, "Intercept": 0}}, "no guess for aNi"),
        ("~ a + a1", {"space": {"a": SPACE["a"], "a1": [0, 1]}, "contrasts": "sum", "subset": "a1"}, "several columns"),
    ],
)
def test_a_fault_is_explained(formula, keys, message):
    with pytest.raises(sd.InputError, match=message):
        columns(formula, **keys)
