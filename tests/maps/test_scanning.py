import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from reference import CHEBYSHEV, powers

import sdpdesign as sd
from sdpdesign.chebyshev import candidates
from sdpdesign.chebyshev.system import System

HALF_LINE = (0, math.inf)
RAY = sd.Problem(sd.rational(["-k", "-0.1*k"]), HALF_LINE, constants={"k": 1})
SPLIT = sd.Problem(sd.rational(["-1-z", "-1+z"]), HALF_LINE, constants={"z": 0.5})


def table(result):
    return pd.DataFrame(result.rows())


def test_the_ray_has_one_boundary_with_proved_sides():
    result = sd.scan(RAY, "k=0.01:10:14:log", jobs=1)
    (boundary,) = result.boundaries
    assert boundary.at == approx(0.213354595274, abs=2e-12) and boundary.proved
    assert (boundary.below.verdict, boundary.above.verdict) == ("differs", "coincides")
    assert boundary.below.at < boundary.at < boundary.above.at < boundary.at * 1.001
    assert (result.cross_check.checked, result.cross_check.disagreements) == (14, ())


def test_the_first_coefficient_shows_the_three_states_of_lemma_2_3():
    result = sd.scan(SPLIT.replace(c=[1, 0, 0, 0]), {"z": (0.03, 0.99, 17)}, jobs=1, prove=False)
    assert [b.at for b in result.boundaries] == approx([0.6297930134, 0.9221502848], abs=1e-10)
    assert result.lemma_2_3_changes == approx([0.5], abs=1e-10) and not any(b.proved for b in result.boundaries)
    rows = table(result)
    assert ((rows.lemma_2_3 == "fails") == (rows.z > 0.5)).all()
    assert set(rows.reason[rows.verdict == "differs"]) == {candidates.MIXED_SIGNS}


def test_the_wedge_has_its_edges_and_a_core_of_negative_weights():
    problem = sd.Problem(sd.rational([-0.001, -1]), HALF_LINE)
    result = sd.scan(problem, "b2=-0.0005:-0.00001:60:log", jobs=1, prove=False)
    assert [b.at / -0.001 for b in result.boundaries] == approx([0.15680, 0.04696], abs=1e-5)
    assert set(table(result).reason.dropna()) == {candidates.SMALLER_EIGENVALUE, candidates.NEGATIVE_WEIGHT}


def test_a_traced_curve_lies_where_the_ratio_is_one():
    result = sd.scan(
        sd.Problem(sd.rational([-1, -2]), HALF_LINE), ["b1=-0.4:-0.04:7:log", "b2=-0.04:-0.004:7:log"], jobs=1
    )
    (curve,) = result.curves
    ratios = [System(sd.Problem(sd.rational(b), HALF_LINE)).lemma_2_2().ratio for b in curve[::3]]
    assert len(curve) > 8 and ratios == approx([1] * len(ratios), abs=1e-4)
    assert np.abs(np.diff(np.log(np.abs(curve)), axis=0)).max() < math.log(10) / 6 + 1e-9  # neighbours share a square


def test_warm_started_cells_are_right_at_any_conditioning():
    rows = table(sd.scan(SPLIT, "z=0.1:1e-6:101:log", jobs=1))
    assert set(rows.verdict) == {"coincides"}
    assert rows.ratio.iloc[[0, -1]].tolist() == approx([CHEBYSHEV[2]["ratio"], CHEBYSHEV[3]["ratio"]], rel=1e-9)


def test_equal_b_and_poles_are_inadmissible_and_do_not_stop_the_scan():
    rows = table(sd.scan(sd.Problem(sd.rational([-1, -2]), HALF_LINE), "b2=-2:1:7", jobs=1))
    assert "".join(verdict[0] for verdict in rows.verdict) == "ccicii" + "i"
    assert "equal" in rows.reason[2] and "pole" in rows.reason[5]


def test_a_cell_whose_regressors_turn_unbounded_is_inadmissible():
    rows = table(sd.scan(sd.Problem(sd.exponential([-1, -2]), HALF_LINE), "b1=-0.5:0.5:41", jobs=1, prove=False))
    assert ((rows.verdict == "inadmissible") == (rows.b1 >= 0)).all()


def test_a_cell_that_fails_is_undecided_with_its_reason(monkeypatch):
    screen = System.screen

    def failing(self, *arguments):
        if self.problem.constants["k"] == 2:
            raise FloatingPointError("overflow")
        return screen(self, *arguments)

    monkeypatch.setattr(System, "screen", failing)
    rows = table(sd.scan(RAY, "k=1:3:3", jobs=1))
    assert rows.verdict.tolist() == ["coincides", "undecided", "coincides"] and "overflow" in rows.reason[1]


def test_the_cross_check_catches_a_wrong_chebyshev_verdict(monkeypatch):
    monkeypatch.setattr(
        candidates,
        "screen_e",
        lambda *_, real=candidates.screen_e: candidates.Screening(True, "", real(*_).weights, 2.0, 1.0),
    )
    result = sd.scan(RAY, "k=0.1:1:2", jobs=1)
    assert result.cross_check.disagreements == ((0.1,),) and result.counts["undecided"] == 1


def test_the_conic_side_settles_what_the_ratio_cannot():
    rows = table(sd.scan(sd.Problem(powers(1), ("-r", "r"), constants={"r": 1}), "r=0.5:3:60", jobs=1))
    assert set(rows.verdict) == {"coincides"} and rows.ratio.tolist() == approx((1 / rows.r**2).tolist())


def test_proving_every_cell_adds_the_efficiency_and_the_multiplicity():
    rows = table(sd.scan(RAY, "k=0.1:1:2", prove_cells=True, jobs=1))
    assert set(rows.rigor) == {"proved"} and rows.multiplicity.tolist() == [2, 1]
    assert rows.efficiency.tolist() == approx([0.691734, 1], abs=1e-6)


def test_a_fixed_designs_efficiency_is_what_certify_finds():
    design = sd.chebyshev.limiting_design(RAY)
    rows = table(sd.scan(RAY, "k=0.1:3:60", design=design, jobs=1, prove=False))
    for i in (0, 17, 31, 59):
        assert rows.design_efficiency[i] == approx(
            sd.certify(RAY.at({"k": rows.k[i]}), design, prove=False).efficiency.upper, rel=1e-8
        )


def test_a_formula_model_is_scanned_over_a_parameter():
    problem = sd.Problem(mean="p/(t + u) + q/(t + v)", parameters={"p": 1, "u": 0.001, "q": 1, "v": 1}, space=HALF_LINE)
    result = sd.scan(problem, "v=0.0005:0.00001:12:log", jobs=1, prove=False)
    assert [b.at / 0.001 for b in result.boundaries] == approx([0.04696, 0.15680], abs=1e-5)


def test_three_names_give_every_combination():
    rows = table(sd.scan(sd.Problem(sd.rational([-1, -2]), (0, 9)), ["b1=-1:-0.5:2", "a2=1:2:2", "b2=-3:-2:2"], jobs=1))
    assert len(rows.drop_duplicates(["b1", "a2", "b2"])) == 8 and rows.ratio.nunique() == 8


def test_a_name_that_is_also_a_column_is_refused():
    with pytest.raises(sd.InputError, match="also a column"):
        sd.scan(RAY.replace(constants={"k": 1, "ratio": 2}), "ratio=1:2:2")
