"""The scripts in examples/paper, against the numbers in Dette, Melas and Pepelyshev (2004)."""

import contextlib
import io
import math
import re
import runpy
import sys
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from paper import paper_in_mpmath as reference
from paper.paper_in_mpmath import floats, mp

import sdpdesign as sd

SCRIPTS = Path(__file__).parents[2] / "examples" / "paper"
ROUNDING = 0.005  # both tables print two decimals

TABLE_1 = [
    [0.18, 0.17, 0.17, 0.16, 0.15, 0.13, 0.11, 0.09, 0.05, 0.03],
    [1.08, 1.06, 1.03, 0.99, 0.94, 0.87, 0.77, 0.65, 0.47, 0.34],
    [7.85, 7.77, 7.65, 7.46, 7.21, 6.88, 6.45, 5.88, 5.05, 4.43],
    [0.13, 0.13, 0.13, 0.13, 0.12, 0.10, 0.08, 0.07, 0.05, 0.03],
    [0.26, 0.26, 0.27, 0.26, 0.25, 0.22, 0.20, 0.17, 0.13, 0.10],
    [0.27, 0.27, 0.28, 0.28, 0.28, 0.28, 0.28, 0.28, 0.28, 0.28],
    [0.34, 0.33, 0.33, 0.33, 0.36, 0.39, 0.44, 0.49, 0.54, 0.59],
]
TABLE_2 = [
    [1.00, 1.00, 0.99, 0.94, 0.70, 0.45, 0.50, 0.55, 0.64, 0.78],
    [0.99, 0.99, 0.98, 0.98, 0.99, 1.00, 1.00, 1.00, 1.00, 1.00],
    [1.00, 1.00, 1.00, 0.99, 0.95, 0.87, 0.76, 0.68, 0.58, 0.44],
    [1.00, 0.99, 0.98, 0.94, 0.87, 0.76, 0.62, 0.54, 0.44, 0.31],
    [1.00, 0.99, 0.98, 0.94, 0.79, 0.61, 0.39, 0.32, 0.29, 0.27],
    [0.99, 0.97, 0.94, 0.88, 0.78, 0.65, 0.49, 0.40, 0.31, 0.21],
    [1.00, 0.99, 0.98, 0.95, 0.88, 0.75, 0.54, 0.40, 0.24, 0.08],
    [1.00, 0.99, 0.98, 0.95, 0.90, 0.78, 0.57, 0.41, 0.24, 0.07],
]


@cache
def run(name, *arguments):
    """A script's variables, and its output as `printed_text`."""
    path = str(SCRIPTS / f"{name}.py")
    with mock.patch.object(sys, "argv", [path, *arguments]), contextlib.redirect_stdout(io.StringIO()) as out:
        variables = runpy.run_path(path, run_name="__main__")
    return SimpleNamespace(**variables, printed_text=out.getvalue())


def is_png(path):
    return path.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("path", sorted(SCRIPTS.glob("*.py")), ids=lambda path: path.stem)
def test_a_script_uses_public_names_only(path):
    text = path.read_text(encoding="utf-8")
    assert set(re.findall(r"\bsd\.(\w+)", text)) <= set(sd.__all__)
    assert set(re.findall(r"\bchebyshev\.(\w+)", text)) <= set(sd.chebyshev.__all__)
    assert "sdpdesign." not in text


def test_all_70_entries_of_table_1_round_to_the_printed_ones():
    script = run("table_1")
    assert np.array_equal(list(script.PRINTED.values()), TABLE_1)
    assert np.array_equal(script.table.round(2), TABLE_1)
    assert all(report.optimum.design.points[0] == (0,) for report in script.reports)
    assert "proved E-optimal in 10 of 10 columns" in script.printed_text


def test_table_2_is_within_rounding_under_the_corrected_header_but_for_two_near_misses():
    script = run("table_2")
    gaps = np.abs(script.corrected - TABLE_2)
    assert np.array_equal(list(script.PRINTED.values()), TABLE_2)
    assert np.argwhere(gaps > ROUNDING).tolist() == [[4, 6], [5, 3]]
    assert round(gaps.max(), 4) == 0.0051


def test_the_largest_gap_in_table_2_is_confirmed_by_mpmath():
    # eff₂ of the limiting design at z = 0.5, printed as 0.88. By Lemma 4.1(ii) the e₂ candidate is optimal.
    b = [-1.5, -0.5]
    shares = reference.chebyshev(b, [0, 0.15, 0.94, 7.21])[2][:, 1]
    variance = (reference.information(reference.regressors(b), *reference.limiting_design(2)) ** -1)[1, 1]
    expected = float(mp.norm(shares, 1) ** 2 / variance)
    assert run("table_2").corrected[5, 3] == pytest.approx(expected, abs=1e-9)
    assert round(0.88 - expected, 6) == 0.005104


def test_table_2_is_far_off_under_the_printed_header():
    gaps = np.abs(run("table_2").as_printed - TABLE_2)
    assert np.sum(gaps > ROUNDING) > 40
    assert gaps.max() > 0.25


def test_the_limiting_rows_of_table_2_are_not_those_of_the_e_optimal_design_of_model_4_10():
    gaps = np.abs(run("table_2").as_captioned - TABLE_2)[4:]
    assert np.sum(gaps > ROUNDING) > 30


def test_figure_1_falls_and_rises_between_the_printed_bounds(tmp_path):
    with contextlib.chdir(tmp_path):
        script = run("figure_1")
    assert is_png(tmp_path / "figure_1.png")
    assert np.round(script.ends[-1], 4).tolist() == [0.9595, 0.9805]
    # The limit of the corrected (4.7) is 0.90616, which the paper cuts to 0.9061.
    limit = 4 * (5 * math.sqrt(2) - 7) / (8 * math.sqrt(2) - 11)
    assert script.ends[script.FAR] == pytest.approx([limit, 1], abs=1e-7)
    assert np.all(np.diff(script.curves[0]) > 0) and np.all(np.diff(script.curves[1]) < 0)


def test_the_ratio_of_figure_2_stays_above_one_for_the_printed_b1_and_not_for_a_tenth_of_it(tmp_path):
    script = run("figure_2", str(tmp_path / "ratio.png"))
    assert is_png(tmp_path / "ratio.png")
    assert np.all(script.curves[-1] > 1)
    assert np.nanmin(script.curves[-0.1]) < 1


def test_example_4_5_holds_as_printed_in_seven_rows_and_as_corrected_in_four():
    rows = run("example_4_5").rows.values()
    assert [len(row) for row in rows] == [2] * 7 + [3] * 4
    for ours, printed, *corrected in rows:
        assert ours == pytest.approx(corrected[0] if corrected else printed, abs=1e-9)
        assert not corrected or abs(ours - printed) > 0.1


def test_the_printed_limiting_design_of_example_4_6_is_e4_optimal_and_not_e_optimal():
    script = run("example_4_6")
    assert np.round(script.limit.weights, 2).tolist() == [0.13, 0.26, 0.27, 0.34]
    assert np.ravel(script.limit.points).round(2).tolist()[:3] == [0, 0.18, 1.08]
    assert round(script.limit.points[3][0], 1) == 7.9
    # (2.9) for model (4.10), on the closed form of its Chebyshev points.
    F = mp.matrix([[(t + 1) ** -i for t in reference.limiting_design(2)[0]] for i in (1, 2, 3, 4)])
    c = mp.lu_solve(F.T, [-1, 1, -1, 1])
    masses = floats(mp.diag([-1, 1, -1, 1]) * F**-1 * c / mp.norm(c) ** 2)
    assert script.e_optimal.weights == pytest.approx(masses, abs=1e-8)
    assert masses[3] > 0.42


def test_the_chebyshev_design_of_example_4_6_is_not_always_e_optimal():
    reports = run("example_4_6").reports
    assert [report.verdict for report in reports.values()] == ["coincides", "differs", "differs"]
    assert {report.rigor for report in reports.values()} == {"proved"}
    b = (-0.1, -0.01)
    best, candidate = (
        min(mp.eigsy(reference.information(reference.regressors(b), np.ravel(d.points), d.weights))[0])
        for d in (reports[b].optimum.design, reports[b].candidate.design)
    )
    assert reports[b].candidate.efficiency.upper == pytest.approx(float(candidate / best), abs=1e-8)
    assert candidate < 0.7 * best


def test_a_weight_of_2_9_can_be_negative_in_example_4_6():
    b = (-0.02, -0.0014)
    report = run("example_4_6").reports[b]
    _, c, JF_inverse = reference.chebyshev(b, report.chebyshev.points)
    weights = floats(JF_inverse * c / mp.norm(c) ** 2)
    assert weights[0] < 0 and report.candidate is None
    assert report.conditions.weights_nonnegative.weights == pytest.approx(weights, abs=1e-12)


def test_the_ratio_of_lemma_2_2_crosses_one_at_the_boundary_of_example_4_6():
    boundary = run("example_4_6").boundary
    start = 0.2 * np.array([0, 0.0447, 0.342, 3.16])
    below, above = (reference.ratio([-k, -k / 10], start) for k in (boundary.at - 1e-9, boundary.at + 1e-9))
    assert boundary.proved and below < 1 < above


def test_with_r_symmetric_the_e3_candidate_alone_misses_the_limit_of_theorem_3_5():
    gaps = dict(run("asymptotics").gaps)
    assert min(gaps.pop("e3")) > 0.03
    assert list(gaps) == ["E", "e1", "e2", "e4", "e5", "e6"]
    for coarse, middle, fine in gaps.values():  # δ falls tenfold, and the distance is O(δ)
        assert fine < middle / 9 < coarse / 81


def test_the_asymptotics_script_approaches_theorem_b_1_and_a_2():
    script = run("asymptotics")
    assert script.errors[2] < script.errors[1] / 9 < script.errors[0] / 81
    for delta, value in zip(script.DELTAS, script.scaled, strict=True):  # O(δ²), as r is symmetric
        assert value == pytest.approx(script.leading, rel=3 * delta**2)


def test_lemma_2_3_has_three_states():
    reports = run("lemma_2_3").reports
    states = {z: (report.conditions.lemma_2_3[0].status, report.verdict) for z, report in reports.items()}
    assert states == {
        0.3: ("holds", "coincides"),
        0.6: ("fails", "coincides"),
        0.7: ("fails", "differs"),
        0.95: ("fails", "coincides"),
    }
    assert {report.rigor for report in reports.values()} == {"proved"}


def test_the_e1_candidate_stops_being_optimal_where_an_entry_of_jf_inverse_c_changes_sign():
    script = run("lemma_2_3")
    assert script.region.lemma_2_3_changes == pytest.approx([0.5], abs=1e-9)  # |b₂| = |b₁|/3
    starts = [0, 0.13, 0.84, 6.8], [0, 0.044, 0.42, 4.8]  # between the columns of Table 1
    for boundary, start in zip(script.region.boundaries, starts, strict=True):
        sides = (reference.chebyshev([-1 - z, -1 + z], start)[2] for z in (boundary.at - 1e-9, boundary.at + 1e-9))
        assert math.prod(mp.fprod(side[:, 0]) for side in sides) < 0


@pytest.mark.parametrize(("family", "s"), [("rational", 0), ("exponential", 0), ("logarithmic", 1), ("logistic", 0)])
def test_the_witness_of_remark_2_4_has_both_signs_in_mpmath(family, s):
    script = run("lemma_2_3")
    found, (lo, hi) = script.counterexamples[family], script.FAMILIES[family][0].settings["space"]
    f = reference.regressors(found.b, s, family)
    for sign, points in ((1, found.witness.positive), (-1, found.witness.negative)):
        assert lo <= points[0] and np.all(np.diff(points) > 0) and points[-1] <= hi
        assert mp.sign(reference.determinant(f, points, found.j)) == sign
