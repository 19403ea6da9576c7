"""Boxes, constraints, mixtures and categories whose optimal values are known. Each case names its source."""

import json

import pytest
from pytest import approx
from reference import ROOT

import sdpdesign as sd

CASES = json.loads((ROOT / "tests" / "space_cases.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case["is_optimum"]])
def test_the_known_optimum_is_found_and_proved(name):
    result = sd.solve(sd.Problem(**CASES[name]["problem"]))
    assert (result.verdict, result.rigor) == ("optimal", "proved")
    assert result.value == approx(CASES[name]["value"], rel=1e-8)
