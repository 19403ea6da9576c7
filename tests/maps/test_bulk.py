"""Cells in floats, many at once, against the same cells one by one in balls."""

import math

import numpy as np
import pytest

import sdpdesign as sd
from sdpdesign.chebyshev.bulk import Bulk
from sdpdesign.maps import cells, plan

HALF_LINE = (0, math.inf)
TWO_POLES = sd.Problem(sd.rational((-1, -2)), HALF_LINE)
SCANS = {
    "far poles": (TWO_POLES, {"b1": (-10, -0.001, 4, "log"), "b2": (-10, -0.001, 6, "log")}),
    "poles that meet": (TWO_POLES, {"b1": (-2.00001, -1.99999, 5)}),
    "a pole that crosses the space": (sd.Problem(sd.rational((-1, -2)), (0, 1)), {"b1": (-0.9, 2.1, 11)}),
    "a point that leaves an end": (sd.Problem(sd.exponential((-1, -2)), (0, 4)), {"b1": (-6, 1, 15)}),
    "a term that stops decaying": (sd.Problem(sd.exponential((-1, -2)), HALF_LINE), {"b1": (-0.9, 0.3, 9)}),
    "a point at infinity": (sd.Problem(sd.rational((-1,), s=1), HALF_LINE), {"b1": (-9, -0.01, 9, "log")}),
    "a subset": (TWO_POLES.replace(subset=["b1", "b2"]), {"b1": (-1, -0.01, 9, "log")}),
    "an amplitude through zero": (
        sd.Problem(sd.rational((-1, -5), a=("k*3 - 0.3", 1)), HALF_LINE, constants={"k": 1}),
        {"k": (-0.3, 0.3, 7)},
    ),
    "a constant with no value": (
        sd.Problem(sd.rational(("-1 - z", -3)), HALF_LINE, constants={"z": 1, "unused": "sqrt(z)"}),
        {"z": (0.5, -0.5, 5)},
    ),
    "logarithms": (sd.Problem(sd.logarithmic((-1,), s=1), (0, 3)), {"b1": (-3, 4, 8)}),
    "logistic": (sd.Problem(sd.logistic((0,)), (-5, 5)), {"b1": (-6, 6, 9)}),
}


@pytest.fixture(autouse=True)
def few_cross_checks(monkeypatch):
    monkeypatch.setattr(plan, "CROSS_CHECKS", 1)


@pytest.mark.parametrize("name", SCANS)
def test_floats_give_the_rows_and_curves_of_the_balls(name, monkeypatch):
    problem, vary = SCANS[name]
    quick = sd.scan(problem, vary, jobs=1, prove=False)
    monkeypatch.setattr(Bulk, "of", lambda problem, box: None)
    slow = sd.scan(problem, vary, jobs=1, prove=False)
    for ours, theirs in zip(quick.rows(), slow.rows(), strict=True):
        assert ours == {k: pytest.approx(x, rel=1e-9, abs=0) if type(x) is float else x for k, x in theirs.items()}
    for ours, theirs in zip(quick.curves, slow.curves, strict=True):
        assert np.array(ours) == pytest.approx(np.array(theirs), rel=0.01)  # 1e-4 of a cell, whose ends differ 20-fold


def test_few_cells_of_an_ordinary_map_need_balls(monkeypatch):
    in_balls, classify = [], cells.classify
    monkeypatch.setattr(cells, "classify", lambda *arguments: in_balls.append(arguments) or classify(*arguments))
    sd.scan(TWO_POLES, {"b1": (-1, -0.3, 20)}, jobs=1)
    assert len(in_balls) <= 2  # the first, and the cross-check


def test_the_cross_check_catches_a_wrong_verdict_from_floats(monkeypatch):
    wrong = cells.Screening(False, "wrong", [1.0], 0.5, -0.5)
    monkeypatch.setattr(plan, "CROSS_CHECKS", 3)
    monkeypatch.setattr(Bulk, "screen", lambda self, values, points, tol: [wrong] * len(values))
    assert len(sd.scan(TWO_POLES, {"b1": (-1, -0.5, 3)}, jobs=1).cross_check.disagreements) == 2
