"""Sections of spaces, against regions whose extent is known in closed form."""

import pytest
from flint import fmpq

from sdpdesign.checker.problems.problem import read_problem
from sdpdesign.checker.sections import section

LINE = ["-inf", "inf"]
HALF_LINE = ["0", "inf"]


def sections(space, *constraints):
    keys = {"regressors": ["1"], "space": space, "constraints": list(constraints), "criterion": "D"}
    space = read_problem(keys).space
    return [section(space, setting) for setting in space.settings()]


def ends(part):
    return [(side.lo, side.hi) for side in part.box]


def test_a_simplex_of_half_lines_becomes_a_triangle_in_the_unit_square():
    [part] = sections(dict.fromkeys("xyz", HALF_LINE), "x + y + z == 1", "2*x + 2*y == 2 - 2*z")
    x = [fmpq(1, 2), fmpq(1, 3)]
    assert ends(part) == [(0, 1), (0, 1)]
    assert part.point(x) == (*x, fmpq(1, 6))
    assert part.inequalities.values(x) == [fmpq(1, 6)]


def test_contradictory_constraints_leave_nothing():
    square = {"x": ["0", "1"], "y": ["0", "1"]}
    assert sections(square, "x + y == 1", "x + y == 1.5") == [None]
    assert sections(square, "x + y >= 2.5") == [None]
    assert sections(square, "x^2 + y^2 >= 2.5") == [None]


def test_a_linear_constraint_on_one_factor_only_moves_its_end():
    low, high, beyond = sections({"t": HALF_LINE, "k": {"values": ["1", "2", "9"]}}, "k*t <= 6 - k")
    assert (ends(low), ends(high), beyond) == ([(0, 5)], [(0, 2)], None)
    assert low.is_box


@pytest.mark.parametrize(
    ("constraint", "lo", "hi"),
    [
        ("x^2 + y^2 <= 1", -1, 1),
        ("(x + 50)^2 + y^4 <= 4", -52, -48),
        ("sqrt(x^2 + y^2) <= 1e-9", -1e-9, 1e-9),
        ("abs(x - 3) + exp(abs(y)) <= 2", 2, 4),
    ],
)
def test_a_curved_constraint_bounds_the_plane(constraint, lo, hi):
    [part] = sections({"x": LINE, "y": LINE}, constraint)
    found = [float(end) for end in ends(part)[0]]
    assert part.bounded
    assert lo - abs(lo) / 50 < found[0] <= lo
    assert hi <= found[1] < hi + abs(hi) / 50


def test_an_unbounded_region_stays_unbounded():
    for constraint in ("x*y <= 1", "x^3 + y^2 <= 1", "1/x >= y^2"):
        [part] = sections({"x": LINE, "y": LINE}, constraint)
        assert not part.bounded
