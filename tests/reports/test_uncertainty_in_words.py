"""For exp(−kt), a run at t has the efficiency (kt)²·exp(2 − 2kt)."""

from dataclasses import replace

import pytest
from reference import DECAY

import sdpdesign as sd
from sdpdesign.results.assessment import Efficiency


def words(result):
    return " ".join(str(result).split())


@pytest.fixture(scope="module")
def plan():
    """Its least efficiency is e/4 = 67.957 %."""
    return sd.certify(sd.Problem(**DECAY, prior={"k": [1, 2]}, robust="maximin"), sd.Design([0.5]), tol=1e-4)


def test_a_guarantee_over_a_range_is_rounded_down(plan):
    assert "is not maximin D-optimal" in words(plan)
    promise = "Wherever k lies between 1 and 2, this plan keeps at least 67.9 % efficiency (proved)"
    assert f"{promise}; its worst case is k = 1." in words(plan)


def test_the_guarantee_has_its_own_rigor_and_names_no_worst_case_that_is_not_known(plan):
    loose = replace(plan, worst=replace(plan.worst, efficiency=Efficiency(0.5, 0.6796), rigor="numerical"))
    assert "at least 50 % efficiency (numerical); the worst case found is k = 1, with at most 68 %." in words(loose)


def test_a_scenario_of_probability_0_is_not_promised_anything():
    scenarios = [{"name": f"k{k}", "parameters": {"k": k}, "probability": p} for k, p in ((1, 0.5), (2, 0.5), (9, 0))]
    text = words(sd.certify(sd.Problem(**DECAY, scenarios=scenarios), sd.Design([1], [1]), prove=False))
    assert "In each of the 2 scenarios of positive probability, this design keeps at least 54.1 %" in text
    assert "k2 54.13 %" in text
