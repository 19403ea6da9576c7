"""Files that a release wrote still open, and say nothing false. stored/README.md describes them."""

import json
import math
from pathlib import Path

import pytest

import sdpdesign as sd

STORED = Path(__file__).parent / "stored"
TRUE = [
    *("e_rational", "e_standardized", "c_formula", "c_singular", "d_binomial", "d_candidates"),
    *("a_subset", "a_standardized_poor", "i_interval", "i_finite_region"),
    *("irrational_levels", "irrational_end", "irrational_b", "kink"),
]
FALSE = ["false_narrow_region", "false_one_point"]


def claim(name):
    document = json.loads((STORED / f"{name}.json").read_text())
    assert document["version"] == 1
    return {side: float(document["claim"][f"efficiency_{side}"]) for side in ("lower", "upper")}


def check_with_problem(name):
    return sd.check(STORED / f"{name}.json", sd.load(STORED / f"{name}.toml"))


@pytest.mark.parametrize("name", TRUE + FALSE)
def test_a_certificate_of_version_1_proves_its_own_statement(name):
    result = sd.check(STORED / f"{name}.json")
    assert (result.verdict, result.matches_problem) == ("proved", None), result.reason
    assert result.efficiency == pytest.approx(claim(name), abs=1e-15)


@pytest.mark.parametrize("name", TRUE)
def test_a_certificate_of_version_1_is_valid_for_its_problem(name):
    result = check_with_problem(name)
    assert (result.valid, result.matches_problem) == (True, True), result.reason


@pytest.mark.parametrize("name", FALSE)
def test_a_certificate_of_version_1_is_not_valid_for_a_problem_of_which_its_claim_is_false(name):
    result = check_with_problem(name)
    assert not result.valid and not result.matches_problem


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_saved_design_reads_back_and_is_still_optimal(suffix):
    weights, runs = (sd.read_design(STORED / f"design_{form}.{suffix}", ["x", "y"]) for form in ("weights", "runs"))
    assert weights.points == runs.points == ((-1, -1), (-1, 0.7), (0.3, 1), (1, -0.9))
    assert weights.weights == (0.2500000000192952, 0.25000000001079564, 0.24999999996802413, 0.25000000000188516)
    assert runs.counts == (3, 3, 3, 3)
    result = sd.certify(sd.load(STORED / "d_candidates.toml"), weights)
    assert (result.verdict, result.rigor) == ("optimal", "proved")


@pytest.mark.parametrize("name", ["i_interval", "e_standardized"])
def test_a_certificate_of_version_2_is_valid_for_its_problem(name):
    result = sd.check(STORED / f"version_2_{name}.json", sd.load(STORED / f"{name}.toml"))
    assert result.matches_problem and result.efficiency["lower"] > 1 - 1e-9
    assert sd.check(STORED / f"version_2_{name}.json").valid


def test_the_certificate_of_a_region_is_valid():
    """The boundary k = 0.21335 lies in the fifth eighth of the range from 0.2 to 0.225."""
    shares = sd.check(STORED / "version_2_region.json", jobs=1).shares
    assert shares == {"differs": 4 / 8, "undecided": 1 / 8, "coincides": 3 / 8, "inadmissible": 0}


@pytest.mark.parametrize("name", ["categories", "mixture", "responses", "scenarios", "maximin", "tree", "budget"])
def test_the_certificate_of_a_study_is_valid_for_its_problem(name):
    result = check_with_problem(f"study_{name}")
    assert result.matches_problem and result.efficiency["lower"] > 1 - 1e-6
    assert sd.check(STORED / f"study_{name}.json").valid


def test_a_saved_design_with_labels_is_still_optimal():
    design = sd.read_design(STORED / "study_categories.csv", ["catalyst", "x", "y"])
    result = sd.certify(sd.load(STORED / "study_categories.toml"), design)
    assert (result.verdict, result.rigor) == ("optimal", "proved")


def test_a_saved_sheet_holds_the_best_seven_runs():
    """Of all plans of 7 runs on the 3 × 3 levels, the best has det FᵀF = 960."""
    result = sd.certify(sd.load(STORED / "study_tree.toml"), sd.read_design(STORED / "study_sheet.csv", ["x", "y"]))
    assert result.value == pytest.approx(math.log(960 / 7**6))
