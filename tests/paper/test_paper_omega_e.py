"""The theorem of docs/omega_e.md: its closed forms and its script against mpmath, and the product against them."""

import contextlib
import io
import math
import re
import runpy
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pytest
from flint import ctx, fmpq
from paper import paper_in_mpmath as reference
from paper.paper_in_mpmath import floats, mp
from reference import EXAMPLES

import sdpdesign as sd
from sdpdesign.chebyshev import System, critical_scale, rational_points

# Computed apart from the package, in floating point with 54 digits or more.
FIRST, LAST = "0.046959625190298", "0.156797296692829"
HEIGHT, PLACE = "0.213830981609233", "0.103886042418803"
SCALES = {0.05: 0.07265055214468, 0.1: 0.2133545952743, 0.15: 0.1082098125647, float(PLACE): float(HEIGHT)}
POLES = [[-2.5], [-1.7, -0.3], [-0.001, -1], [-1, -0.3, -0.02], [-40, -3, -2, -0.5]]


def half_line(b, **keys):
    return sd.Problem(sd.rational(b=b, **keys), space=(0, math.inf))


def ratio_in_mpmath(scale, rho):
    b = [-reference.number(scale), -reference.number(scale) * reference.number(rho)]
    return reference.ratio(b, rational_points(floats(b)))


@pytest.fixture(scope="module")
def script():
    with contextlib.redirect_stdout(io.StringIO()) as out:
        variables = runpy.run_path(str(EXAMPLES / "paper" / "omega_e.py"))
    return SimpleNamespace(**variables, printed_text=out.getvalue())


@pytest.mark.parametrize("b", POLES[:4], ids=str)
def test_the_closed_form_gives_the_points_that_newtons_method_finds_in_mpmath(b):
    points = rational_points(b)
    expected = reference.chebyshev(b, [f"{t:.3g}" for t in points])[0]
    assert points == pytest.approx(floats(expected), rel=3e-16, abs=0)


@pytest.mark.parametrize("b", [(-1, -1e-300), (-1e-100, -3e-100), (-1e40, -1e-40), (-1, -1 - 1e-15)], ids=str)
def test_two_poles_at_extreme_scales_have_the_points_of_the_quadratic(b):
    first, second = (-reference.number(x) for x in b)
    mean = mp.sqrt(first * second)
    total = mp.sqrt(2) * (first + second) + 2 * mean / mp.sin(mp.pi / 8)
    last = (total + mp.sqrt(total**2 - 4 * mp.sqrt(2) * mean**2)) / 2
    expected = [0, mp.sqrt(2) * mean**2 / last, mean / mp.cos(mp.pi / 8), last]
    assert rational_points(b) == pytest.approx(floats(expected), rel=3e-16, abs=0)


def test_ten_close_poles_have_the_points_of_the_limiting_model():
    b = [f"-1 - {i}e-30" for i in range(10)]
    assert rational_points(b) == pytest.approx(floats(reference.limiting_design(10)[0]), rel=3e-16, abs=1e-70)


@pytest.mark.parametrize("b", POLES, ids=str)
def test_remez_finds_the_points_of_the_closed_form(b):
    assert System(half_line(b)).points() == pytest.approx(rational_points(b), rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("b", "message"),
    [
        ([], "0 parameters"),
        ([-1, 0], "has a pole there"),
        ([-1, -1], "are equal"),
        ([math.nan], "b1 is NaN"),
        ([-1.7e308], "beyond the range of a double"),
    ],
)
def test_poles_without_chebyshev_points_are_refused(b, message):
    with pytest.raises(sd.InputError, match=message):
        rational_points(b)


@pytest.mark.parametrize(("rho", "expected"), SCALES.items())
def test_the_critical_scale_has_the_reference_values(rho, expected):
    assert critical_scale(rho) == pytest.approx(expected, rel=5e-13, abs=0)


@pytest.mark.parametrize("rho", ["0.046959625190299", "0.065", "0.1", "0.156797296692828"])
def test_the_ratio_of_lemma_2_2_crosses_one_within_1e_15_of_the_critical_scale_in_mpmath(rho):
    scale = mp.mpf(critical_scale(rho))
    step = mp.mpf("1e-15")
    assert ratio_in_mpmath(scale * (1 - step), rho) < 1 < ratio_in_mpmath(scale * (1 + step), rho)


@pytest.mark.parametrize("rho", [5e-324, 1e-8, 0.046959625190297, 0.156797296692830, 0.5, 1 - 1e-16, "1 - 1e-100"])
def test_the_critical_scale_is_zero_outside_its_interval(rho):
    assert critical_scale(rho) == 0


@pytest.mark.parametrize("rho", [0, 1, -0.1, 10, math.nan, math.inf, None, True, [0.1]], ids=str)
def test_a_rho_that_is_no_number_between_0_and_1_is_refused(rho):
    with pytest.raises(sd.InputError, match=r"^rho "):
        critical_scale(rho)


def test_the_script_encloses_the_reference_values_to_12_digits(script):
    first, last = Decimal(FIRST), Decimal(LAST)
    expected = [first, last, Decimal(HEIGHT), Decimal(PLACE), (1 - last) / (1 + last), (1 - first) / (1 + first)]
    printed = re.findall(r"\[(0\.\d+), (0\.\d+)\]", script.printed_text)
    for (lo, hi), value in zip(printed, expected, strict=True):
        assert Decimal(lo) < value < Decimal(hi) <= Decimal(lo) + value / 10**11


def test_the_matrix_of_the_script_is_that_of_lemma_2_2_in_mpmath(script):
    scale, rho = mp.mpf(1) / 5, mp.mpf(1) / 9
    b = [-scale, -scale * rho]
    points, c, JF_inverse = reference.chebyshev(b, rational_points(floats(b)))
    f = reference.regressors(b)
    excess = reference.information(f, points, JF_inverse * c) - mp.eye(4)  # ‖c*‖²M − I
    basis = JF_inverse.T * mp.matrix([[(t / scale) ** n for n in (1, 2, 3)] for t in points])
    expected = basis.T * excess * basis * (1 - rho) ** 6 / scale**2
    with ctx.workprec(script.PRECISION):
        at = {"x": fmpq(1, 25), "r": fmpq(1, 3)}
        entries = [float(script.in_balls(entry.subs(at))[0]) for row in script.matrix for entry in row]
    assert entries == pytest.approx(floats(expected), rel=1e-14)


def test_the_script_finds_the_ends_of_an_interval_and_drops_the_zeros_of_conjugates(script):
    r, gamma = script.r, script.gamma
    determinant = (r - gamma / 4) * (r - fmpq(9, 10))  # the conjugate 2·sin(π/8) of γ adds a zero at 0.19
    with ctx.workprec(script.PRECISION):
        ends = script.failures([r, r, determinant])
    assert floats(ends) == pytest.approx([math.cos(math.pi / 8) / 2, 0.9])


@pytest.mark.parametrize("zeros", [[5], [5, 5], [2, 4, 6, 8], [2, 5, 5, 8], [2, 2, 8, 8], [0]], ids=str)
def test_the_script_stops_at_a_matrix_that_does_not_fail_on_just_one_inner_interval(script, zeros):
    r = script.r
    determinant = math.prod(zero - 10 * r for zero in zeros)
    with ctx.workprec(script.PRECISION), pytest.raises(ArithmeticError, match="not proved"):
        script.failures([r, r, determinant])


@pytest.mark.parametrize("rho", [0.05, 0.15])
def test_compare_proves_a_different_verdict_on_each_side_of_the_critical_scale(rho):
    scales = SCALES[rho] * np.array([0.99, 1.01])
    reports = [sd.compare(half_line([-scale, -scale * rho])) for scale in scales]
    assert [(report.verdict, report.rigor) for report in reports] == [("differs", "proved"), ("coincides", "proved")]


@pytest.mark.parametrize(("share", "status"), [(0.999, "fails"), (1.001, "holds")])
def test_a_common_amplitude_multiplies_the_critical_scale(share, status):
    scale = 7 * SCALES[0.1] * share
    assert System(half_line([-scale, -scale / 10], a=[7, -7])).lemma_2_2().status == status


def test_a_scan_along_a_ray_finds_the_critical_scale():
    problem = sd.Problem(sd.rational(b=["-k", "-0.15*k"]), space=(0, math.inf), constants={"k": 1})
    (boundary,) = sd.scan(problem, {"k": (0.05, 0.2, 3)}, jobs=1).boundaries
    assert boundary.at == pytest.approx(SCALES[0.15], rel=1e-9)


def test_each_cell_of_a_scan_has_the_verdict_of_the_theorem():
    region = {"b1": (-0.25, -0.04, 7), "b2": (-0.03, -0.002, 7)}
    rows = list(sd.scan(half_line([-1, -0.1]), region, jobs=1).rows())
    expected = ["coincides" if -row["b1"] >= critical_scale(row["b2"] / row["b1"]) else "differs" for row in rows]
    assert [row["verdict"] for row in rows] == expected
    assert set(expected) == {"coincides", "differs"}
