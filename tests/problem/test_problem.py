import math

import numpy as np
import pytest
from flint import fmpq
from reference import powers

import sdpdesign as sd
from sdpdesign.checker.formulas.grammar import number
from sdpdesign.problem.formulas import exact
from sdpdesign.problem.writing import literal

LINE = {"regressors": ["1", "t"], "space": (0, 1)}
RATIONAL = {"model": "rational", "b": [-1, -2], "space": (0, math.inf)}
EMAX = {"mean": "a*x/(b + x)", "parameters": {"a": 1, "b": 2}, "space": (0, 3)}


def second(regressor, space=(0, 3)):
    return {"regressors": ["1", regressor], "space": space}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (RATIONAL | {"b": [0.5]}, "b1 = 0.5 lies in the design space"),
        (RATIONAL | {"model": "logarithmic", "b": [2], "space": (0, 1)}, "not defined"),
        (RATIONAL | {"b": [-1, "-2/2"]}, "b1 and b2 are equal"),
        (RATIONAL | {"a": [1, 0]}, "a2 is zero"),
        (RATIONAL | {"a": [1]}, "one amplitude for each b"),
        (RATIONAL | {"b": [math.nan]}, "b1 is NaN"),
        (RATIONAL | {"b": [True]}, "must be a number"),
        (RATIONAL | {"b": []}, "0 parameters"),
        (RATIONAL | {"s": 2}, "t is unbounded"),
        (RATIONAL | {"s": 10**9}, "limit is 300"),
        (RATIONAL | {"model": "exponential", "b": [1]}, "unbounded"),
        (RATIONAL | {"model": "exponential", "b": [0], "s": 1, "space": (0, 1)}, "linearly dependent"),
        (RATIONAL | {"model": "rationl"}, "Did you mean 'rational'"),
        (RATIONAL | {"critrion": "E"}, "Did you mean 'criterion'"),
        (RATIONAL | {"c": [1, 0]}, "length 2"),
        (RATIONAL | {"c": [0, 0, 0, 0]}, "c is zero"),
        (RATIONAL | {"criterion": "c"}, "needs c"),
        (RATIONAL | {"criterion": "D", "c": [1, 0, 0, 0]}, "c goes with criterion c"),
        (RATIONAL | {"criterion": "I"}, "bounded region"),
        (RATIONAL | {"mean": "a*t"}, "exactly one of"),
        (LINE | {"space": (1, 0)}, "reversed"),
        (LINE | {"space": (1e12, 1e12 + 1)}, "too narrow"),
        (LINE | {"space": {"t": {"range": [0, 1], "levels": 10**12}}}, "limit is 5,000,000"),
        (LINE | {"space": {"t": {"vals": [0, 1]}}}, "Did you mean 'values'"),
        (LINE | {"space": {"x": [0, 1]}}, "unknown name 't'"),
        (LINE | {"space": {"t": {"values": [1]}}}, "too few"),
        (LINE | {"subset": ["slope"]}, "unknown parameter"),
        (LINE | {"weight": "t - 0.5"}, "weight must not be negative"),
        (LINE | {"regressors": ["1", "t^2", "t", "2*t + 1"]}, r"regressors 1, t and 2\*t \+ 1 are linearly dependent"),
        (LINE | {"regressors": ["sin(t)^2", "cos(t)^2", "1"]}, "linearly dependent"),
        (LINE | {"regressors": lambda t: [1, t, 1 + t]}, "f1, f2 and f3 are linearly dependent"),
        ({"matrix": np.array([[1, math.nan]])}, "row 1"),
        (second("log(t)"), "at t = 0"),
        (second("sin(1/t)"), "at t = 0"),
        (second("1/(3*t - 1)"), "at t = 0.3333"),
        (second("tan(t)"), "at t = 1.5707"),
        (second("1/(t^2 - 2)^2"), "at t = 1.4142"),
        (second("log(abs(t^2 - 2))"), "at t = 1.4142"),
        (second("t*sin(t)", (0, math.inf)), "unbounded"),
        (second("9**9**9**9*t"), "limit on exponents"),
        (second("((t^999)^999)^999"), "limit on exponents"),
        (second("(" * 500 + "t" + ")" * 500), "nested"),
        (second("t+" * 20_000 + "t"), "characters"),
        (second("sinh(" * 30 + "t" + ")" * 30), "written out"),
        (second("1e99999999*t"), "exponent"),
        (second("__import__('os').getcwd()"), "unknown function '__import__'"),
        (second("t.real", {"t": [0, 3]}), "unexpected '.'"),
        (second("2t"), "unexpected 't'"),
        (second("expp(t)"), "Did you mean 'exp'"),
        (EMAX | {"mean": "a*b*x"}, "parameters a and b cannot be told apart"),
        (EMAX | {"parameters": {"a": 0, "b": 2}}, "b has no effect"),
        (EMAX | {"mean": "a*x"}, "does not use the parameter b"),
        (EMAX | {"mean": "a + b*x", "family": "binomial"}, "between 0 and 1"),
        (EMAX | {"mean": "a + b*x/0"}, "divides by zero"),
        (EMAX | {"constants": {"a": 2}}, "names two things"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_cause(keys, cause):
    with pytest.raises(sd.InputError, match=cause):
        sd.solve(sd.Problem(**keys))


def test_ill_conditioned_regressors_are_not_taken_for_dependent_ones():
    result = sd.solve(sd.Problem(["1", "1 + 1e-200*t"], (-1, 1), "D"))
    assert result.value == pytest.approx(-400 * math.log(10)) and result.rigor == "proved"


def test_a_value_outside_the_range_of_doubles_is_given_in_a_note():
    assert "1.00000000000e-400" in sd.solve(sd.Problem(powers(1), (-1e-200, 1e-200))).notes[0]


def test_decimals_are_exact_and_a_float_is_its_shortest_decimal():
    tenths = [0.1, np.float64(0.1), np.float32(0.1), "0.1", "1/10", "(−0.3 + z)/7"]
    assert [exact(x, {"z": fmpq(1)}, "x") for x in tenths] == [fmpq(1, 10)] * 6


@pytest.mark.parametrize("text", ["0", "-1.5", "1/3", "1e-30", "-1.25e+40", "100", "0.000123"])
def test_a_number_is_written_as_it_was_read(text):
    assert literal(number(text)) == text
