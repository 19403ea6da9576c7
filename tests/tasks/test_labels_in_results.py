"""Users see labels in every result. In a one-way layout the D-optimal design is uniform, with det M = k^-k."""

import json
import math
import pickle

import pytest

import sdpdesign as sd

METALS = ["Pd", "=1+1", "pi"]
ONE_WAY = ["1", '(kind == "=1+1")', '(kind == "pi")']


def one_way(labels=METALS, **keys):
    return sd.Problem(ONE_WAY, {"kind": {"values": labels}}, **{"criterion": "D", **keys})


def test_the_optimum_its_plan_and_its_certificate_have_labels():
    result = pickle.loads(pickle.dumps(sd.solve(one_way(), runs=6)))
    points = [[label] for label in METALS]
    assert (result.rigor, result.value) == ("proved", pytest.approx(-3 * math.log(3)))
    data = json.loads(json.dumps(result.to_dict()))
    assert data["design"]["points"] == data["exact"]["points"] == result.certificate["design"]["points"] == points
    assert "=1+1" in str(result.exact)
    assert 'kind = "=1+1"' in sd.check(result.certificate).statement


def test_a_certificate_goes_by_labels_and_not_by_their_order():
    certificate = sd.certify(one_way(), sd.Design(METALS, [0.5, 0.25, 0.25])).certificate
    assert sd.check(certificate, one_way(METALS[::-1])).valid
    assert not sd.check(certificate, one_way(["Pt", *METALS[1:]])).valid


def test_a_design_is_certified_whatever_its_letter_case_and_gets_a_better_one_with_labels():
    result = sd.certify(one_way(), sd.Design({"Kind": ["pd ", "=1+1", "PI"], "runs": [4, 1, 1]}))
    assert result.efficiency.lower == pytest.approx(3 * (4 / 6**3) ** (1 / 3))
    assert result.design.points == result.better.points == result.exact.points == (("Pd",), ("=1+1",), ("pi",))


def test_each_coefficient_has_its_efficiency():
    """The uniform design has the variances 3, 6 and 6, and the best are 1, 4 and 4."""
    results = sd.coefficient_efficiencies(one_way(), sd.Design(METALS))
    assert [result.efficiency.lower for result in results] == pytest.approx([1 / 3, 2 / 3, 2 / 3])
    assert results[0].better.points == (("Pd",),)


def test_a_region_may_pick_some_levels():
    """The mean variance of two cell means is least, at 2, with half the runs in each."""
    result = sd.solve(one_way(criterion="I", region={"kind": {"values": ["PI", "=1+1"]}}))
    assert (result.rigor, result.value) == ("proved", pytest.approx(2))
    assert set(result.design.points) == {("pi",), ("=1+1",)}


def test_a_grid_keeps_labels_that_look_like_numbers():
    problem = sd.Problem(["1", "x", '(lot == "02")'], {"lot": {"labels": ["01", "02"]}, "x": [0, 1]}, "D")
    result = sd.solve(problem, grid=3, runs=4)
    assert set(result.exact.design.points) == {(lot, x) for lot in ("01", "02") for x in (0, 1)}


def test_rows_are_the_users_own_when_constraints_cut_a_table():
    table = {"kind": ["a", "b", "a", "b", "a", "b"], "x": [9, 9, 0, 0, 1, 1]}
    problem = sd.Problem(["1", "x", '(kind == "b")'], candidates=table, constraints=["x <= 1"], criterion="D")
    assert sorted(sd.solve(problem).rows) == [3, 4, 5, 6]


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([["Pd", 0], ["Pdd", 1]], "row 2: kind has no level 'Pdd'. The nearest is 'Pd'"),
        ([[0, 0], [1, 1]], "row 1: kind has no level '0'"),
        ([["Pd", 0], ["pi", "high"]], "row 2: x is a number in this problem"),
        ([["pi", 2]], "kind = pi, x = 2 lies outside"),
    ],
)
def test_a_point_outside_the_space_is_refused_in_the_users_terms(points, message):
    problem = sd.Problem([*ONE_WAY, "x"], {"kind": {"values": METALS}, "x": [0, 1]}, "D")
    with pytest.raises(sd.InputError, match=message):
        sd.certify(problem, sd.Design(points))


def test_compare_says_why_it_takes_no_text_factor_and_no_constraint():
    with pytest.raises(sd.InputError, match="has text levels"):
        sd.compare(one_way(criterion="E"))
    with pytest.raises(sd.InputError, match="needs a whole interval"):
        sd.compare(sd.Problem(["1", "t"], (0, 2), constraints=["t <= 1"]))


def test_the_grid_of_a_narrowed_mixture_holds_its_vertices():
    """A first-order model on a simplex has its D-optimal design at the vertices."""
    space = {"a": [0.1, 1], "b": [0.25, 1]}
    problem = sd.Problem(formula="~ 0 + a + b + c", mixture=["a", "b", "c"], space=space, criterion="D")
    points = sd.solve(problem, grid=4, prove=False).design.points
    assert set(points) == {(0.75, 0.25, 0), (0.1, 0.9, 0), (0.1, 0.25, 0.65)}
