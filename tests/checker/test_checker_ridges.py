"""A patch's models hold the functions' values, which mpmath gives, with and without ridges."""

import random

import mpmath as mp
import pytest
from flint import arb, ctx, fmpq

from sdpdesign.checker.boxes.pieces import Chart
from sdpdesign.checker.enclosures.lines import Piece
from sdpdesign.checker.enclosures.patches import Patch
from sdpdesign.checker.enclosures.ridges import with_ridges
from sdpdesign.checker.problems.problem import read_problem
from sdpdesign.checker.sections import section

NAMES = {name: getattr(mp, name) for name in ("exp", "log", "sin", "atan", "sqrt", "erfc")}
WITH_RIDGES = [
    "y*exp(3*x - y)/(1 + exp(3*x - y))**2",
    "x*sqrt(exp(x*y)/(1 + exp(x*y)))/(2 + x)",
    "(x + 2)/((y + 2)/log(3 + sin(x - y)))",
    "atan(exp(x + log(2 + sin(y))))/sqrt(2)",
    "exp(-(x - y)**2)/erfc(y - x)",
    "x + 1/(1 + 30*sin(x + y)**2)",
    "log(2 + sin(abs(x + 2) + y))**3",
]


@pytest.mark.parametrize("formula", WITH_RIDGES)
@pytest.mark.parametrize("bits", [8, 40])
def test_a_model_by_ridges_holds_the_values_and_is_narrow(formula, bits):
    problem = read_problem({"regressors": [formula], "space": {key: ["-1", "1"] for key in "xy"}, "criterion": "D"})
    f, space, draw = problem.model.regressors, problem.space, random.Random(0)
    box = (Piece(fmpq(1, 4), fmpq(1, 2)), Piece(fmpq(-1, 2), fmpq(-1, 3)))
    with ctx.workprec(192), mp.workdps(50):
        chart = Chart(space, section(space, (None, None)), box)
        patch = Patch(chart.ring, bits, chart.paths, lambda terms: None)
        ridged, inputs = with_ridges(f, chart.factors, patch)
        [model] = patch.enclose(ridged, inputs)
        assert len(inputs) > len(box)
        assert model.error < 0.05
        for _ in range(20):
            place = [fmpq(max(-8, min(draw.randint(-12, 12), 8)), 8) for _ in box]
            x, y = (mp.mpf(int(t.p)) / int(t.q) for t in chart.point(place))
            truth = arb(str(eval(formula, NAMES | {"x": x, "y": y})))  # noqa: S307
            value = sum(a * place[0] ** int(i) * place[1] ** int(j) for (i, j), a in model.integers.terms())
            assert abs(truth - value * model.unit) <= model.error.upper()


def test_a_ridge_far_below_every_fraction_has_a_short_extent():
    """Its values are about 2 to the power −1.5·10⁶."""
    space = {key: ["0", "1"] for key in "xy"}
    problem = read_problem({"regressors": ["y*exp(-1/x)"], "space": space, "criterion": "D"})
    box = (Piece(fmpq(1, 2**20), fmpq(1, 2**20 - 1)), Piece(fmpq(0), fmpq(1)))
    with ctx.workprec(192):
        chart = Chart(problem.space, section(problem.space, (None, None)), box)
        patch = Patch(chart.ring, 8, chart.paths, lambda terms: None)
        *_, ridge = with_ridges(problem.model.regressors, chart.factors, patch)[1]
        assert arb(1 - 2**20).exp() < ridge.extent.hi < fmpq(1, 2**1_000)
        assert ridge.extent.hi.height_bits() < 200_000
