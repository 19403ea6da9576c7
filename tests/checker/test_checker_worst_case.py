"""Worst cases over a box, mostly for models with one parameter."""

import math

import numpy as np
import pytest
from by_hand import document, failure, measure
from pooled_reference import Scenario

HAIR = 2e-3
DECAY = {"mean": "exp(-b*x)", "parameters": {"b": "1"}, "space": {"x": ["0", "5"]}, "prior": {"b": ["1", "2"]}}
E = 2.717  # just below e: the best information is 1/(e·b)², at x = 1/b
LEAST = 1.4**2 * math.exp(2 - 2.8)  # the efficiency (b·x)²·exp(2 − 2·b·x) at x = 0.7 is least at b = 2


def tile(lo, hi, scale=E):
    """With Z(b) = scale·b."""
    terms = [((0,), (lo + hi) / 2), ((1,), (hi - lo) / 2)]
    Z = [{"powers": [*powers], "matrix": [[str(scale * x)]]} for powers, x in terms]
    return {"over": {"b": [str(lo), str(hi)]}, "precision": 128, "bits": 20, "Z": Z}


def decay(floor, tiles=None, at=2, lower=0.5, criterion="D"):
    best = {"design": measure({1 / at: 1}), "Z": [[str(E * at)]], "U": "1"}
    part = {"case": 0, "at": {"b": str(at)}, "Z": best["Z"], "best": best}
    floors = {"design": {"at_least": str(floor), "tiles": [tiles or [tile(1, 2)]]}}
    keys = DECAY | {"robust": "maximin", "criterion": criterion}
    return document(keys, {0.7: 1}, lower, scenarios=[part], floors=floors)


def scaled(factor, floor, names="a", weights=None, lower=1e-9, **hints):
    """Minimax for f = factor·x on [0, 1], with each name in [0, 1]. The only part is where all names are 0."""
    keys = {"regressors": [f"({factor})*x"], "space": {"x": ["0", "1"]}, "robust": "minimax"}
    keys |= {"constants": dict.fromkeys(names, "0"), "prior": {name: ["0", "1"] for name in names}}
    whole = {"over": keys["prior"], "precision": 128, "bits": 30}
    floors = {key: {"at_least": str(x), "tiles": [[whole]]} for key, x in floor.items()}
    part = {"case": 0, "at": dict.fromkeys(names, "0"), "Z": [["1"]]}
    return document(keys, weights or {1: 1}, lower, scenarios=[part], floors=floors, U="100", **hints)


@pytest.mark.parametrize("criterion", "DAE")
def test_the_least_efficiency_is_proved_and_no_more(criterion):
    assert failure(decay(LEAST - HAIR, criterion=criterion)) is None
    assert "b = 2" in failure(decay(LEAST + HAIR, criterion=criterion))


def test_the_claim_rests_on_the_floor_and_not_on_the_listed_values():
    assert "lower bound of only 0.29" in failure(decay(0.3))
    assert "lower bound of only 0" in failure(decay(0.8) | {"floors": {}})


def test_a_witness_that_is_too_large_raises_no_floor():
    assert "exceeds its bound" in failure(decay(LEAST + HAIR, [tile(1, 2, scale=E * 1.01)]))


@pytest.mark.parametrize("ends", [[(1, 1.5)], [(1, 1.5), (1, 1.5)], [(1, 1.5), (1.5, 1.75)], [(1, 1.999)]], ids=str)
def test_tiles_must_cover_the_box(ends):
    assert failure(decay(0.8, [tile(*pair) for pair in ends]))


def test_each_of_several_tiles_is_checked():
    assert failure(decay(0.8, [tile(1, 1.5), tile(1.5, 2)])) is None
    assert failure(decay(0.8, [tile(1, 1.5), tile(1.5, 2, scale=2)]))


@pytest.mark.parametrize("at", [0.5, 2.000001])
def test_a_listed_value_must_lie_in_the_box(at):
    assert "not seen to lie in its range" in failure(decay(0.8, at=at))


@pytest.mark.parametrize(
    ("factor", "names", "least"),
    [
        ("1 + (a - 0.3)^2", "a", 1),
        ("1 - exp(-1e8*(a - 0.3)^2)/2", "a", 1 / 4),
        ("1 + abs(a - 1/3)", "a", 1),
        ("2 + a - k", "ak", 1),
    ],
)
def test_the_least_information_is_found_wherever_it_hides(factor, names, least):
    assert failure(scaled(factor, {"design": least * 0.999}, names)) is None
    assert failure(scaled(factor, {"design": least * 1.001}, names))


@pytest.mark.parametrize("factor", ["a - 0.3", "1 + 1/(a - 1/3)^2", "1 + sqrt(0.9 - a)", "1 + (a - 0.3)/(a - 0.3)"])
def test_a_box_with_a_zero_or_a_pole_or_no_value_has_no_floor(factor):
    assert failure(scaled(factor, {"design": 1e-6}))


def test_an_upper_bound_needs_a_floor_for_the_better_design():
    """At a = 0 the design at 1/2 has 1, and the better one has 4. That one's worst case is 1."""

    def below(upper, floor):
        return failure(scaled("2 - a", floor, weights={"1/2": 1}, lower=0, better=measure({1: 1})) | _upper(upper))

    assert "upper bound" in below(0.5, {})
    assert "worst case's bound" in below(0.5, {"better": 3})


def _upper(upper):
    return {"claim": {"efficiency_lower": "0", "efficiency_upper": str(upper)}}


def test_a_scenario_with_no_range_must_keep_the_floor_too():
    data = scaled("1 + a", {"design": 0.9})
    del data["problem"]["constants"], data["problem"]["regressors"]
    data["problem"]["scenarios"] = [{"regressors": ["(1 + a)*x"], "constants": {"a": "0"}}, {"regressors": ["x/2"]}]
    assert "each scenario" in failure(data)
    data["floors"]["design"]["tiles"].append([])
    assert "in scenario 2" in failure(data)
    data["scenarios"].append({"case": 1, "at": {}, "Z": [["0"]]})
    assert "in scenario 2" in failure(data)
    data["floors"]["design"]["at_least"] = "0.249"
    assert failure(data) is None


def test_no_floor_is_proved_under_limits_that_it_would_ignore():
    data = scaled("1 + a", {"design": 0.9})
    data["problem"] |= {"cost": "10", "budget": "1"}
    assert "under limits" in failure(data)


@pytest.mark.parametrize("kink", ["max(0, x - a)", "max(x - a, 0)", "abs(x - a)", "abs(a - x)"])
def test_a_local_optimum_is_bounded_on_both_sides_of_a_kink_that_moves(kink):
    """f is 1 at x = 0 and 2 at x = 1, where a = 0. No Z above 1/2 bounds the optimum there."""

    def with_witness(Z):
        data = scaled("1", {"design": 0.5, "efficiency": 0.2}, weights={0: 1})
        data["problem"]["regressors"] = [f"1 + {kink}*(1 - a)^2"]
        [[whole]] = data["floors"]["efficiency"]["tiles"]
        whole["Z"] = [{"powers": [0], "matrix": [[Z]]}]
        return data

    assert failure(with_witness("0.49")) is None
    assert "exceeds its bound" in failure(with_witness("0.51"))


@pytest.mark.parametrize(
    "keys",
    [
        *({"criterion": name} for name in "EADI"),
        {"criterion": "D", "subset": [1, 3]},
        {"criterion": "c", "c": ["1", "a", "2"]},
    ],
    ids=str,
)
def test_the_least_information_of_three_parameters_is_that_on_a_fine_grid(keys):
    points, weights = [0, 0.3, 0.6, 1], [0.1, 0.2, 0.3, 0.4]
    nodes, masses = np.polynomial.legendre.leggauss(5)

    def information(a):
        def F(x):
            return np.array([[1 + a * x, x, x**2 * (1 + (a - 0.4) ** 2) + x**3]])

        B = Scenario(F, None, "A").matrix(zip((nodes + 1) / 2, masses / 2, strict=True))
        K = {"I": np.linalg.cholesky(B), "c": np.array([[1], [a], [2]])}.get(keys["criterion"], np.eye(3))
        kind = keys["criterion"] if keys["criterion"] in "ED" else "A"
        return Scenario(F, K[:, ::2] if "subset" in keys else K, kind).information([*zip(points, weights, strict=True)])

    def with_floor(floor):
        data = scaled("1", {"design": floor}, weights=dict(zip(points, weights, strict=True)), lower=1e-12)
        data["problem"] |= keys | {"regressors": ["1 + a*x", "x", "x^2*(1 + (a - 0.4)^2) + x^3"]}
        columns = 1 if "c" in keys else 2 if "subset" in keys else 3
        data["scenarios"][0]["Z"] = [[str(int(i == j)) for j in (0, 2, 1)[:columns]] for i in range(3)]
        return data

    least = min(map(information, np.linspace(0, 1, 101)))
    assert failure(with_floor(least * 0.999)) is None
    assert "worst case's bound" in failure(with_floor(least * 1.001))


def with_amplitude(regressors, ends, floor, criterion="D", **keys):
    """Minimax for a design at 1/2 and 1. Its tiles leave out v, and its only part is at the lower end of v."""
    keys |= {"regressors": regressors, "space": {"x": ["0", "1"]}, "robust": "minimax", "criterion": criterion}
    keys |= {"constants": {"a": "0", "v": ends[0]}, "prior": {"a": ["0", "1"], "v": ends}}
    whole = {"over": {"a": ["0", "1"]}, "precision": 128, "bits": 30}
    floors = {"design": {"at_least": str(floor), "tiles": [[whole]]}}
    Z = [[str(int(i == j)) for j in regressors] for i in regressors]
    part = {"case": 0, "at": {"a": "0", "v": ends[0]}, "Z": Z}
    return document(keys, {"1/2": "1/2", 1: "1/2"}, 1e-9, scenarios=[part], floors=floors, U="1000")


@pytest.mark.parametrize(
    ("regressors", "ends", "least"),
    [
        (["v*x"], ["2", "3"], 4 * 5 / 8),
        (["v*x"], ["-3", "-2"], 4 * 5 / 8),
        (["x/v"], ["2", "3"], 5 / 8 / 9),
        (["x/v"], ["-3", "-2"], 5 / 8 / 9),
        (["(0 - x)/sqrt(v)"], ["sqrt(2)", "sqrt(3)"], 5 / 8 / 3**0.5),
        (["v", "x/v^2"], ["1", "2"], 1 / 4 / 2),
        (["x"], ["-1", "1"], 5 / 8),
    ],
)
def test_an_amplitude_counts_at_its_worst_end(regressors, ends, least):
    assert failure(with_amplitude(regressors, ends, least * 0.999)) is None
    assert "worst case's bound" in failure(with_amplitude(regressors, ends, least * 1.001))


@pytest.mark.parametrize(
    ("regressors", "ends", "criterion"),
    [
        (["v*x"], ["-1", "2"], "D"),
        (["(v - 1.5)*x"], ["1", "2"], "D"),
        (["sin(v)*x"], ["1", "4"], "D"),
        (["x^v"], ["1", "2"], "D"),
        (["max(v, 1/v)*x"], ["1/2", "2"], "D"),
        (["1", "v*x"], ["1", "2"], "A"),
        (["1", "v*x"], ["1", "2"], "E"),
    ],
)
def test_tiles_may_leave_out_no_other_name(regressors, ends, criterion):
    assert "leave out v" in failure(with_amplitude(regressors, ends, 1e-4, criterion))


@pytest.mark.parametrize(("end", "covers"), [("sqrt(3.99)", True), ("sqrt(4.000001)", False)])
def test_tiles_must_reach_past_an_irrational_end(end, covers):
    data = decay(0.8, at=1)
    data["problem"] = data["problem"] | {"prior": {"b": ["1", end]}}
    assert ("do not cover" not in (failure(data) or "")) == covers


def test_a_tile_that_was_verified_vouches_for_no_other_claim():
    assert failure(decay(LEAST - HAIR)) is None
    assert failure(decay(LEAST + HAIR))
    assert failure(decay(LEAST - HAIR, [tile(1, 2, scale=E * 1.01)]))
    moved = decay(LEAST - HAIR) | {"design": measure({0.8: 1})}
    assert "worst case's bound" in failure(moved)


@pytest.mark.parametrize(("covariance", "least"), [("0", 1 + 4), ("1/2", (1 + 4 - 2) / (3 / 4))])
def test_several_responses_add_their_information(covariance, least):
    """The gradient is (1 + a)·x·(1, 2), so the least information is (1, 2)·Σ⁻¹·(1, 2)ᵀ, at a = 0."""

    def claim(floor):
        data = scaled("1", {"design": floor})
        del data["problem"]["regressors"]
        data["problem"] |= {"mean": ["p*(1 + a)*x", "2*p*(1 + a)*x"], "parameters": {"p": "1"}}
        data["problem"]["covariance"] = [["1", covariance], [covariance, "1"]]
        return data

    assert failure(claim(least * 0.999)) is None
    assert "worst case's bound" in failure(claim(least * 1.001))


def test_the_ceiling_counts_every_response():
    """0.6² + 0.8² = 1, so these two responses have the information of the one."""

    def claim(floor, scale):
        data = decay(floor, [tile(1, 2, scale)])
        return data | {"problem": data["problem"] | {"mean": ["0.6*exp(-b*x)", "0.8*exp(-b*x)"]}}

    assert failure(claim(LEAST - HAIR, E)) is None
    assert "exceeds its bound" in failure(claim(LEAST + HAIR, E * 1.01))
