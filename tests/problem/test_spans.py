"""Text such as 1-2 is a difference where its factor is used as a number, and a label elsewhere."""

import numpy as np
import pandas as pd
import pytest

import sdpdesign as sd

CELLS = ["1-2", "1-1", "2-1"]  # -1, 0 and 1
SQUARE = ["1", "x", "x^2"]


@pytest.mark.parametrize(
    "keys",
    [
        {"regressors": SQUARE, "space": {"x": {"values": CELLS}}},
        {"regressors": SQUARE, "space": {"x": {"values": ["1-2", 0, "k"]}}, "constants": {"k": 1}},
        {"regressors": SQUARE, "space": {"x": {"range": ["1-2", "2-01"], "levels": 3}}},
        {"regressors": SQUARE, "space": ("1-2", "2-01")},
        {"regressors": SQUARE, "candidates": {"x": CELLS}},
        {"regressors": SQUARE, "candidates": pd.DataFrame({"x": ["1-2", "01-01", "2-01"]})},
        {"regressors": SQUARE, "candidates": [[cell] for cell in CELLS]},
        {"regressors": SQUARE, "candidates": np.array(CELLS)},
        {"regressors": lambda x: [1, x, x * x], "space": {"x": {"values": CELLS}}},
        {"matrix": [[1, "1-2", 1], [1, 0, 0], [1, 1, 1]]},
    ],
)
def test_a_span_is_a_difference_where_it_is_used_as_a_number(keys):
    result = sd.solve(sd.Problem(criterion="D", **keys))
    assert result.value == pytest.approx(np.log(4 / 27))  # equal weights on -1, 0 and 1


def test_a_family_and_a_region_use_their_factor_as_a_number():
    problem = sd.Problem(sd.exponential(b=[-1]), {"t": {"values": CELLS}}, "I", region={"t": {"values": ["1-3", 1]}})
    assert problem.space.axes[0].values.tolist() == [-1, 0, 1]
    assert sd.solve(problem).rigor == "proved"


@pytest.mark.parametrize("model", ["~ age", "~ .", ["1", '(age == "26-35")']])
def test_a_span_is_a_label_in_a_formula_of_r_and_where_it_is_compared_with_one(model):
    ages = ["18-25", "26-35"] * 2
    assert sd.Problem(model, {"age": {"values": ages}}).space.labels == {0: ("18-25", "26-35")}
    assert sd.Problem(model, candidates={"age": ages}).space.labels == {0: ("18-25", "26-35")}


def test_a_column_of_dates_that_the_model_does_not_name_is_left_out():
    table = {"x": [0, 1], "made": ["2024-01-31", "2024-02-01"]}
    assert sd.Problem(["1", "x"], candidates=table).space.factors == ("x",)
