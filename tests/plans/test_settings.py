import numpy as np
import pytest
from pytest import approx
from reference import points, powers

import sdpdesign as sd

COSINOR = {"mean": "m+a*cos(2*pi*(t-p)/24)", "parameters": {"m": 5, "a": 2, "p": 3}, "space": (0, 72), "criterion": "D"}


@pytest.mark.parametrize(("runs", "settings"), [(10, 4), (9, 3), (8, 4)])
def test_a_periodic_model_gets_few_distinct_times(runs, settings):
    """A plan is D-optimal if Σ n·exp(ikθ) = 0 for k = 1 and 2. Three times do that only with equal counts."""
    result = sd.solve(sd.Problem(**COSINOR), runs=runs)
    angles, counts = points(result.exact) * np.pi / 12, np.array(result.exact.counts)
    assert len(counts) == settings and counts.sum() == runs
    assert [abs(counts @ np.exp(1j * k * angles)) for k in (1, 2)] == approx([0, 0], abs=1e-3)
    assert "100 %" in str(result.exact) and "better plan" not in str(result)


@pytest.mark.parametrize("runs", [4, 5, 7, 8])
def test_the_centre_of_a_plan_is_written_as_zero(runs):
    assert points(sd.solve(sd.Problem(powers(2), (-1, 1), "D"), runs=runs).exact).tolist() == [-1, 0, 1]


def test_equally_good_plans_on_levels_use_few_of_them():
    exact = sd.solve(sd.Problem(**COSINOR | {"space": {"t": {"range": [0, 72], "levels": 73}}}), runs=12).exact
    assert exact.counts == (4, 4, 4) and exact.efficiency == approx(1)
