"""Criterion I on boxes and constrained regions: the rules without an error bound, and when they are used."""

import math

import numpy as np
import pytest
from pytest import approx
from reference import many_factors

import sdpdesign as sd
from sdpdesign.checker.moments import moments
from sdpdesign.frame.grid import build_frame
from sdpdesign.frame.moments import moments_of
from sdpdesign.frame.quadrature import rule
from sdpdesign.precision import exclusive

SQUARE, OCTANT = {"x": (-1, 1), "y": (-1, 1)}, {"x": (0, 1), "y": (0, 1), "z": (0, 1)}
BALL = "x^2 + y^2 + z^2 <= 1"
SCHEFFE = 3.2406114238833488  # the least mean variance; Goos, Jones and Syafitri (2016) print 3.2406


@exclusive
def mean_by_rule(function, **keys):
    first = next(iter(keys.get("space") or keys.get("mixture") or keys["candidates"]))
    points, weights = rule(sd.Problem(regressors=[first], criterion="I", **keys).criterion.region, 50_000)
    return weights @ function(*points.T)


@exclusive
def moments_for(**keys):
    problem = sd.Problem(criterion="I", **keys)
    return moments_of(problem, build_frame(problem, []).basis, proving=True)


@pytest.mark.parametrize(
    ("keys", "function", "expected", "within"),
    [
        ({"space": {"x": (0, 1000), "y": (0, 1)}}, lambda x, y: y / (1 + x), math.log(1001) / 2000, 1e-9),
        ({"space": SQUARE, "constraints": ["x^2 + y^2 <= 1"]}, lambda x, y: x**2 * y**2, 1 / 24, 1e-12),
        ({"space": SQUARE, "constraints": ["x^2 + y^2 <= 1", "y >= 0"]}, lambda x, y: y, 4 / (3 * math.pi), 1e-7),
        ({"space": OCTANT, "constraints": [BALL]}, lambda x, y, z: x, 3 / 8, 1e-3),
        ({"mixture": list("abcde")}, lambda a, b, c, d, e: a * b * e**2, 2 / (5 * 6 * 7 * 8), 1e-12),
        ({"mixture": list(many_factors(14, None))}, lambda *x: x[0] * x[13], 1 / (14 * 15), 2e-2),
        ({"space": {"x": (-2, 2)}, "constraints": ["x^2 >= 1"]}, lambda x: x**2, 7 / 3, 1e-8),
        ({"space": many_factors(20, (0, 1))}, lambda *x: x[0] * x[19] ** 2, 1 / 6, 1e-4),
        (
            {"space": many_factors(40, {"values": [0, 1]}), "constraints": ["x0 + x1 <= 1"]},
            lambda *x: x[1] * x[39],
            1 / 6,
            1e-3,
        ),
        (
            {"space": {"w": (0, 2), **OCTANT, "k": {"values": [0.5, 1]}}, "constraints": ["x + y <= k"]},
            lambda w, x, y, z, k: k * w * z,
            0.45,
            1e-12,
        ),
        (
            {"space": {**SQUARE, "k": {"values": [0, 1]}}, "constraints": ["y == x*(k == 1)"]},
            lambda x, y, k: k,
            math.sqrt(2) / (1 + math.sqrt(2)),
            1e-12,
        ),
        (
            {"candidates": {"x": [0.1, 0.2, 0.3], "y": [0.2, 0.1, 0.1]}, "constraints": ["x + y <= 0.3"]},
            np.add,
            0.3,
            1e-15,
        ),
    ],
)
def test_a_rule_averages_over_the_region(keys, function, expected, within):
    assert mean_by_rule(function, **keys) == approx(expected, rel=within)


def test_a_python_function_on_a_mixture_has_the_published_optimum():
    problem = sd.Problem(regressors=lambda x, y, z: [x, y, z, x * y, x * z, y * z], mixture=list("xyz"), criterion="I")
    result = sd.solve(problem)
    assert (result.verdict, result.rigor) == ("optimal", "numerical")
    assert result.value == approx(SCHEFFE, rel=1e-9)


def test_formulas_on_a_mixture_have_it_with_a_proof():
    result = sd.solve(sd.Problem(regressors=["x", "y", "z", "x*y", "x*z", "y*z"], mixture=list("xyz"), criterion="I"))
    assert (result.verdict, result.rigor) == ("optimal", "proved")
    assert result.value == approx(SCHEFFE, rel=1e-9)


def test_a_region_without_an_enclosure_is_estimated_and_says_why():
    """The vertices 0, e₁, e₂ and e₃ with equal weights give a value of 4·E[(1 − x − y − z)² + x² + y² + z²]."""
    problem = sd.Problem(regressors=["1", "x", "y", "z"], space=OCTANT, constraints=[BALL], criterion="I")
    result = sd.certify(problem, sd.Design(np.vstack([np.zeros(3), np.eye(3)]), [0.25] * 4))
    assert result.rigor == "numerical"
    assert "the average over the region has no error bound" in result.reason
    assert result.value == approx(4 * (1 - 9 / 4 + 6 / 5 + 12 / (5 * math.pi)), rel=1e-3)


LOGISTIC = {"mean": "expit(a + b*x + c*y)", "parameters": {"a": 0.5, "b": 2, "c": -1}}
CORNERS = {"x": {"values": [-1, 1]}, "y": {"values": [-1, 1]}}


def test_a_blurred_enclosure_gives_a_proof_with_wider_bounds(monkeypatch):
    sharp = sd.solve(sd.Problem(**LOGISTIC, space=CORNERS, region=SQUARE, criterion="I"))
    monkeypatch.setattr("sdpdesign.checker.moments.pieces.aimed_bits", lambda: 30)
    moments.cache_clear()
    blurred = sd.solve(sd.Problem(**LOGISTIC, space=CORNERS, region=SQUARE, criterion="I"))
    moments.cache_clear()
    assert (blurred.verdict, blurred.rigor) == ("optimal", "proved")
    assert blurred.efficiency.lower < sharp.efficiency.lower
    assert blurred.value == approx(sharp.value, rel=1e-7)


def test_an_enclosure_too_wide_for_a_verdict_gives_way_to_an_estimate(monkeypatch):
    monkeypatch.setattr("sdpdesign.checker.moments.pieces.aimed_bits", lambda: 21)
    moments.cache_clear()
    found = moments_for(**LOGISTIC, space=CORNERS, region=SQUARE)
    moments.cache_clear()
    assert "could not be enclosed sharply" in found.obstacle


@pytest.mark.parametrize("regressors", [["1", "x", "y"], lambda x, y: [1, x, y]])
@pytest.mark.parametrize("region", [{"x": (2, 3), "y": (0, 1)}, {"x": (1, 2), "y": (0, 1)}])
def test_a_region_without_volume_is_refused(regressors, region):
    with pytest.raises(sd.InputError, match="empty"):
        moments_for(regressors=regressors, space=SQUARE, constraints=["x + y <= 1"], region=region)


@pytest.mark.parametrize("pole", ["1/(x + y - 3.1)", "1/(x - 2.7)"])
def test_a_pole_in_a_box_that_is_the_region_is_refused(pole):
    with pytest.raises(sd.InputError, match="pole"):
        moments_for(regressors=["1", "y", pole], space=SQUARE, region={"x": (0, 3), "y": (0, 1)})
