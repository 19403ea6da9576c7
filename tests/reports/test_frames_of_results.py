import math

import pytest
from pytest import approx

import sdpdesign as sd

RATIONAL = sd.Problem(sd.rational([-0.1, -0.01]), (0, math.inf))


@pytest.mark.parametrize("name", ["weight", "runs", "n", "w", "index", "run", "y", "note", "Weight", "X", "id"])
@pytest.mark.parametrize("shares", [{"counts": [1, 2, 3]}, {"weights": [0.5, 0.25, 0.25]}], ids=["counts", "weights"])
def test_a_frame_is_read_back_whatever_its_factors_are_called(name, shares):
    problem = sd.Problem(["1", name, "t"], {name: (1, 3), "t": (0, 1)}, "D")
    design = sd.Design([[1, 0], [2, 1], [3, 1 / 3]], factors=[name, "t"], **shares)
    assert sd.Design(design.to_frame()).for_factors(problem.space.factors) == design


@pytest.mark.parametrize("labels", [["Pd", "Pt"], ["007", "7"], ["NA", "total"], ["=1+1", "1e3"], ["true", "None"]])
def test_a_plan_with_labels_is_as_good_after_the_round_trip(labels):
    problem = sd.Problem(formula="~ k + x", space={"k": {"labels": labels}, "x": (0, 1)}, criterion="D")
    plan = sd.Design({"k": labels * 2, "x": [0, 0, 1, 1], "runs": [2] * 4})
    result = sd.certify(problem, plan, prove=False)
    frame = result.to_frame()
    assert frame.to_dict("list") == {"k": labels * 2, "x": [0, 0, 1, 1], "runs": [2] * 4}
    again = sd.certify(problem, sd.Design(frame), prove=False)
    assert again.design == result.design and again.verdict == "optimal"


def test_an_assessment_gives_its_weights_and_its_plan_whole_runs():
    result = sd.solve(sd.Problem(["1", "x"], (0, 1), "D"), runs=4, prove=False)
    assert result.to_frame().to_dict("list") == {"x": [0, 1], "weight": approx([0.5, 0.5])}
    assert result.exact.to_frame()["runs"].dtype.kind == "i"


def test_a_map_has_a_row_for_each_cell_and_numbers_where_it_has_none():
    frame = sd.scan(RATIONAL, ["b2=-0.05:-0.03:3"], jobs=1, prove=False).to_frame()
    assert sorted(frame["b2"]) == [-0.05, -0.04, -0.03] and set(frame["verdict"]) == {"coincides"}
    assert frame["design_efficiency"].dtype == float


def test_the_boxes_of_a_region_tile_it():
    frame = sd.prove(RATIONAL, {"b2": (-0.03, -0.025)}, jobs=1).to_frame()
    assert frame["share"].tolist() == approx(((frame["b2_hi"] - frame["b2_lo"]) / 0.005).tolist())
    assert frame["share"].sum() == approx(1) and set(frame["verdict"]) == {"coincides"}


def test_certify_takes_a_data_frame_as_it_is():
    line = sd.Problem(["1", "x"], {"x": [-1, 1]}, "D")
    frame = sd.Design([-1, 1], factors=["x"], counts=[1, 3]).to_frame()
    assert abs(sd.certify(line, frame).efficiency.lower - 0.75**0.5) < 1e-8
