import itertools

import numpy as np
import pytest
from reference import EXAMPLES, powers

import sdpdesign as sd

LORENTZ = {"mean": "a/(1+((x-x0)/g)^2)", "parameters": {"a": 1000, "x0": 520.7, "g": 2}, "space": (100, 1000)}


def mixtures(digits, scale=1):
    blends = np.random.default_rng(0).dirichlet([1, 1, 1], 60) * scale
    return blends if digits is None else blends.round(digits)


def test_a_report_opens_with_the_model_and_a_lone_sum_gets_a_note():
    space = {name: {"values": [-1, 1]} for name in "ABC"}
    result = sd.solve(sd.Problem(["A+B+C"], space, "D"))
    assert str(result).startswith("Model with 1 parameter: the regressor A+B+C\n") and "commas" in result.notes[0]
    assert [sd.solve(sd.Problem([text], space, "D")).notes for text in ("-A", "A*(B+2)")] == [(), ()]
    assert sd.solve(sd.Problem(["A+B", "C"], space, "D")).notes == ()
    assert str(sd.compare(sd.load(EXAMPLES / "rabbit.toml"))).startswith("Model with 3 parameters: the mean top - k/")


@pytest.mark.parametrize(("digits", "scale"), [(4, 1), (2, 1), (0, 100), (None, 1)])
def test_proportions_beside_an_intercept_are_said_to_be_dependent(digits, scale):
    table = dict(zip("xyz", mixtures(digits, scale).T, strict=True)) | {"w": np.arange(60) % 7 / 7}
    result = sd.solve(sd.Problem(["1", "x", "y", "z", "w"], candidates=table, criterion="D"), prove=False)
    assert "1, x, y and z are linearly dependent up to the rounding" in result.notes[0]
    assert sd.solve(sd.Problem(["x", "y", "z", "x*y"], candidates=table, criterion="D"), prove=False).notes == ()


def test_the_columns_of_a_matrix_are_named_too():
    a, b = np.random.default_rng(1).lognormal(0, 2, (2, 40))
    table = {name: [float(f"{x:.5g}") for x in column] for name, column in zip("abc", (a, b, a + 2 * b), strict=True)}
    assert "a, b and c are linearly dependent" in sd.solve(sd.Problem(matrix=table, criterion="D")).notes[0]


def test_chosen_levels_are_not_taken_for_rounded_ones():
    for levels in (np.arange(5) / 10 + 1000, np.arange(101) / 100):
        table = dict(zip("tu", np.array(list(itertools.product(levels.round(2), repeat=2))).T, strict=True))
        assert sd.solve(sd.Problem([*powers(4), "u"], candidates=table, criterion="D"), prove=False).notes == ()


@pytest.mark.parametrize("criterion", "EA")
def test_a_parameter_whose_units_decide_the_design_is_named(criterion):
    [note] = sd.solve(sd.Problem(**LORENTZ, criterion=criterion)).notes
    assert "units of a decide" in note and "--standardized" in note
    assert sd.solve(sd.Problem(**LORENTZ, criterion=criterion, standardized=True)).notes == ()
    assert sd.solve(sd.Problem(powers(3), (-1, 1), criterion)).notes == ()
