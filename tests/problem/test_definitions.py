"""Definitions and comparisons, from the user's keys to a proof."""

import math

import numpy as np
import pytest

import sdpdesign as sd
from sdpdesign.problem.model import free_names

DECAY = {"mean": "exp(-k*t)", "define": {"k": "1/tau"}, "parameters": {"tau": 2}, "space": [0, 10]}
POLE = {"phi": "1/gap", "define": {"gap": "t - b", "half": "b1/2"}, "b": [-1.5, -0.5], "space": {"t": [0, math.inf]}}


def test_a_decay_is_best_measured_at_its_time_constant_and_the_statement_shows_the_definition():
    result = sd.solve(sd.Problem(**DECAY, c="log(2)/k"))
    assert result.design.points[0][0] == pytest.approx(2, rel=1e-5)
    assert "k = 1/tau" in sd.check(result.certificate).statement
    assert not sd.check(result.certificate, sd.Problem(**DECAY, c="log(2)/k").replace(define={"k": "2/tau"})).valid


def test_a_phi_with_a_definition_compares_as_the_named_model_does():
    own, named = sd.compare(sd.Problem(**POLE)), sd.compare(sd.Problem(sd.rational(POLE["b"]), POLE["space"]))
    assert own.verdict == named.verdict == "coincides"
    np.testing.assert_allclose(own.limit.design.points, named.limit.design.points, rtol=1e-9)


def test_a_region_is_proved_through_a_definition():
    problem = sd.Problem(mean="a*exp(-k*t)", define={"k": "1/tau"}, parameters={"a": 1, "tau": 2}, space=[0, math.inf])
    assert sd.prove(problem, {"tau": (2, 2.1)}, jobs=1).verdict == "coincides"


def test_free_names_are_found_through_every_key():
    keys = {
        "formula": "y ~ k + poly(u, 2, raw = TRUE)",
        "define": {"k": "v*j", "j": "w*z", "unused": "q"},
        "constraints": ['(a == "not a name") <= 0'],
        "mixture": ["p", "r"],
    }
    assert set(free_names(keys, {"z": 1})) == {"u", "v", "w", "a", "p", "r"}


@pytest.mark.parametrize("label", ["10–20 m²", "x**2", "a × b", "O'Neil", "=1+1"])
def test_a_label_is_not_tidied(label):
    problem = sd.Problem(["1", f"(a  == “{label}”)·2"], {"a": {"values": ["none", label]}})
    assert problem.model.regressors.doubles(np.array([[0.0], [1.0]])).tolist() == [[1, 0], [1, 2]]


def test_irrational_levels_are_told_apart_beside_an_interval():
    space = {"x": {"values": ["-sqrt(2)", "sqrt(2)"]}, "t": [-1, 1]}
    result = sd.solve(sd.Problem(["1", "(x == sqrt(2))", "t"], space, "D"))
    assert result.rigor == "proved"
    assert result.value == pytest.approx(math.log(1 / 4))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"regressors": ['(a == "pt")']}, "Did you mean 'Pt'"),
        ({"regressors": ["2*a"]}, r'Write \(a == "Pd"\)'),
        ({"regressors": ["(x == 1)"]}, "listed levels"),
        ({"regressors": ["(g == 3)"]}, "g has no level 3"),
        ({"regressors": ["x"], "constraints": ["(g == 3) <= x"]}, "g has no level 3"),
        ({"regressors": ["(n == 1)"], "criterion": "I", "region": {"n": [0, 1]}}, "must list the values of n"),
        ({"regressors": ["x"], "define": {"u": "v", "v": "u"}}, "defined by itself"),
        ({"regressors": ["x"], "define": {"x": "1"}}, "x names two things"),
        ({"regressors": ["x"], "define": "k = 1"}, "table of names and formulas"),
        ({"mean": "b*x", "parameters": {"b": 1, "k": 1}, "define": {"u": "k"}}, "does not use the parameter k"),
        ({"regressors": ["x"], "criterion": "G", "subset": [1]}, "subset goes with"),
    ],
)
def test_a_fault_is_explained(keys, message):
    levels = {"a": {"values": ["Pd", "Pt"]}, "n": {"values": [0, 1]}, "g": {"values": [1, 2], "categorical": True}}
    with pytest.raises(sd.InputError, match=message):
        sd.Problem(space={"x": [0, 1], **levels}, **keys)
