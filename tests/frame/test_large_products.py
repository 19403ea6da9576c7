"""Products of levels that are too large to list."""

import math

import numpy as np
import pytest
from reference import many_factors

import sdpdesign as sd
from sdpdesign.frame.grid import build_frame


def solved(regressors, space, **keys):
    result = sd.solve(sd.Problem(regressors, space, "D", **keys), prove=False)
    assert result.verdict == "optimal"
    return result


def test_the_highest_of_two_to_the_forty_settings_is_found():
    space = many_factors(40, {"values": [-1, 1]})
    frame = build_frame(sd.Problem(list(space), space, "D"))
    signs = np.resize([1.0, -1.0, -1.0], 40)
    Z = np.linalg.solve(frame.G[:200].T @ frame.G[:200], frame.G[:200].T @ frame.points[:200] @ signs)[:, None]
    assert frame.searched
    assert frame.heights(Z).max() < 35**2
    assert frame.peaks(Z, frame.pivots, 10)[1].max() == pytest.approx(40**2)


def test_main_effects_beside_a_quadratic_take_the_product_design():
    space = many_factors(30, {"values": [-1, 1]})
    assert solved(["1", *space, "t", "t^2"], space | {"t": [-1, 1]}).value == pytest.approx(math.log(4 / 27), abs=1e-8)


def test_a_first_order_model_in_twenty_continuous_factors_is_orthogonal():
    space = many_factors(20, [-1, 1])
    assert solved(["1", *space], space).value == pytest.approx(0, abs=1e-8)


def test_two_of_twenty_three_objects_at_a_time_are_weighed_as_in_a_balanced_block_design():
    space = many_factors(23, {"values": [0, 1]})
    result = solved(list(space), space, constraints=[" + ".join(space) + " == 2"])
    assert result.value == pytest.approx(math.log(4 / 23) + 22 * math.log(2 * 21 / 23 / 22), abs=1e-7)
    assert {sum(point) for point in result.design.points} == {2}
