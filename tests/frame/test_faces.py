"""Optima on the boundary of a constrained space, and reported points that meet the constraints exactly."""

import itertools
import math
from fractions import Fraction

import pytest

import sdpdesign as sd
from sdpdesign.frame.diagnosis import rows_cut_by_rounding

SQUARE = {"x": [-1, 1], "y": [-1, 1]}
QUADRATIC = ["1", "x", "y", "x^2", "y^2", "x*y"]
ON_DISC = math.log(5**5 / 2**14 / 3**6)  # Kiefer (1961): 1/6 at the centre, and the rest evenly on the rim
ON_SQUARE = -4.471776419  # for the weights 0.1458, 0.0802 and 0.0962 on the 3² lattice


def solved(runs=None, **keys):
    result = sd.solve(sd.Problem(**{"criterion": "D", **keys}), runs=runs, tol=1e-9, prove=False)
    assert result.verdict == "optimal"
    return result


def printed(design):
    """The points as the table shows them, which must also be what a file gets."""
    points = [[*map(Fraction, line.split()[:-1])] for line in str(design).splitlines()[1:]]
    assert points == [[Fraction(repr(x)) for x in point] for point in design.points]
    return points


def scheffe(names):
    return [*names, *(f"{a}*{b}" for a, b in itertools.combinations(names, 2))]


@pytest.mark.parametrize("ends", [[-1, 1], ["-inf", "inf"]])
def test_the_optimum_on_a_disc_lies_on_its_rim_and_not_beyond(ends):
    result = solved(regressors=QUADRATIC, space={"x": ends, "y": ends}, constraints=["x^2 + y^2 <= 1"])
    assert result.value == pytest.approx(ON_DISC, abs=6e-9)
    assert all(x * x + y * y <= 1 for x, y in printed(result.design))


def test_a_diamond_is_a_square_turned_and_shrunk():
    result = solved(regressors=QUADRATIC, space=SQUARE, constraints=["abs(x) + abs(y) <= 1"])
    assert result.value == pytest.approx(ON_SQUARE - 8 * math.log(2), abs=6e-9)


def test_a_thin_slanted_rectangle_is_a_square_too():
    result = solved(regressors=QUADRATIC, space=SQUARE, constraints=["-0.04 <= x - y <= 0.04", "-1 <= x + y <= 1"])
    assert result.value == pytest.approx(ON_SQUARE + 8 * math.log(0.02), abs=6e-9)


def test_the_centroid_of_a_mixture_is_written_in_seven_digits_that_sum_to_one():
    result = solved(regressors=[*scheffe("xyz"), "x*y*z"], mixture=list("xyz"))
    [centroid] = [point for point in printed(result.design) if all(point)]
    assert sorted(centroid) == [Fraction("0.3333333"), Fraction("0.3333333"), Fraction("0.3333334")]
    assert result.value == pytest.approx(-7 * math.log(7) - 6 * math.log(4) - 2 * math.log(27), abs=7e-9)


def test_the_quadratic_in_eight_components_takes_the_vertices_and_midpoints():
    result = solved(regressors=scheffe("abcdefgh"), mixture=list("abcdefgh"))
    assert result.value == pytest.approx(-36 * math.log(36) - 56 * math.log(4), abs=1e-8)
    assert {x for point in result.design.points for x in point} == {0, 0.5, 1}


def test_a_plan_in_a_thin_blend_meets_each_ratio_exactly():
    limits = ["a <= 0.274*b", "c <= 0.03*(b + d)", "d <= 0.25*b"]
    result = solved(12, regressors=list("abcd"), mixture=list("abcd"), constraints=limits)
    for a, b, c, d in (*printed(result.design), *printed(result.exact.design)):
        assert a + b + c + d == 1
        assert (1000 * a <= 274 * b, 100 * c <= 3 * (b + d), 4 * d <= b) == (True, True, True)
    best_of_vertices = -18.099667814  # by trying all plans on the eight vertices
    assert result.value + 4 * math.log(result.exact.efficiency) == pytest.approx(best_of_vertices, abs=1e-8)


def test_two_equalities_are_solved_in_decimals_though_no_single_factor_can_absorb_the_rounding():
    result = solved(regressors=QUADRATIC, mixture=list("xyzw"), constraints=["3*x + 7*y + 2*z + 11*w == 5"])
    for x, y, z, w in printed(result.design):
        assert (x + y + z + w, 3 * x + 7 * y + 2 * z + 11 * w) == (1, 5)


def test_an_equality_that_no_decimals_solve_is_met_in_fractions():
    problem = sd.Problem(["1", "x", "x^2"], {"x": [0, 1], "y": [0, 1]}, "D", constraints=["3*x + 3*y == 1"])
    result = sd.solve(problem)
    assert (result.verdict, result.rigor) == ("optimal", "proved")
    assert result.value == pytest.approx(math.log(4 / 27 / 6**6), abs=3e-9)
    assert all(3 * sum(problem.space.exact(point)) == 1 for point in result.design.points)


@pytest.mark.parametrize("size", [1e-25, 1e15])
def test_half_lines_that_a_constraint_bounds_give_its_triangle_at_any_scale(size):
    result = solved(
        regressors=["1", "x", "y"], space={"x": [0, "inf"], "y": [0, "inf"]}, constraints=[f"x + y <= {size}"]
    )
    assert result.design.points == ((0, 0), (0, size), (size, 0))


def test_a_pole_between_two_pieces_of_the_space_does_no_harm():
    result = solved(regressors=["1", "1/t", "1/t^2"], space={"t": [-3, 3]}, constraints=["t^2 >= 1"])
    assert len(result.design.points) == 4
    assert {abs(t) for (t,) in result.design.points} == {1, 3}


def test_a_model_may_have_no_value_outside_the_constraints():
    space = {"x": [0, 1], "y": [0, 1]}
    result = solved(regressors=["1", "log(1.1 - x - y)"], space=space, constraints=["x + y <= 1"])
    assert result.value == pytest.approx(2 * math.log(math.log(11) / 2), abs=2e-9)


def test_a_level_may_shrink_or_empty_the_interval_beside_it():
    space = {"x": [0, 5], "z": {"values": [-1, 0, 2]}}
    result = solved(regressors=["1", "x", "z"], space=space, constraints=["x <= 1.5*z"])
    assert result.design.points == ((0, 0), (0, 2), (3, 2))


def test_a_table_is_cut_in_exact_arithmetic_and_keeps_its_row_numbers():
    table = {"x": [1, 0, 0.1, 0.3, 0.2], "y": [1, 0, 0.2, 0, 0.2]}
    assert solved(regressors=["1", "x", "y"], candidates=table, constraints=["x + y <= 0.3"]).rows == (2, 3, 4)


def test_rows_that_miss_a_mixture_by_their_rounding_are_found():
    table = {"x": [1, 0, 0, 0.333, 0.5], "y": [0, 1, 0, 0.333, 0.4], "z": [0, 0, 1, 0.333, 0]}
    assert rows_cut_by_rounding(sd.Problem(list("xyz"), candidates=table, mixture=list("xyz"))) == [4]


def test_a_repaired_and_a_better_design_meet_the_constraints_too():
    problem = sd.Problem(["1", "x", "y"], SQUARE, "D", constraints=["x^2 + 2*y^2 <= 1"])
    result = sd.certify(problem, sd.Design([[1, 0], [0, 0.5]], [0.5, 0.5]), prove=False)
    assert all(x * x + 2 * y * y <= 1 for x, y in (*printed(result.repaired.design), *printed(result.better)))
