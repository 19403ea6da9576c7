"""Input past a limit is refused from its length alone, and large input within the limits gets the right answer."""

import math

import numpy as np
import pytest

import sdpdesign as sd
from sdpdesign.conic.starts import first_points
from sdpdesign.conic.systems import solver_for
from sdpdesign.frame import basis
from sdpdesign.frame.grid import build_frame

EMAX = {
    "mean": "e0 + emax*d/(ed50 + d)",
    "parameters": {"e0": 0, "emax": 1, "ed50": 25},
    "space": {"d": [0, 150]},
    "criterion": "D",
}
UNREADABLE = "(("  # an entry that would raise another error if it were read


def named(count, entry=UNREADABLE):
    return {f"x{i}": entry for i in range(count)}


def main_effects(factors, **keys):
    regressors = ["1", *named(factors)]
    return sd.Problem(regressors, named(factors, {"values": [-1, 1]}), **({"criterion": "D"} | keys))


def values(count):
    return {"values": list(range(5, 5 + count))}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"space": named(101)}, "101 factors, and the limit is 100"),
        ({"mixture": list(named(101))}, "101 components, and the limit is 100"),
        ({"constraints": [UNREADABLE] * 1001}, "1,001 entries, and the limit is 1,000"),
        ({"define": named(2001)}, "2,001 names, and the limit is 2,000"),
        ({"constants": named(2001)}, "2,001 names, and the limit is 2,000"),
        ({"parameters": named(301)}, "301 entries, and the limit is 300"),
        ({"mean": [UNREADABLE] * 31}, "31 formulas, and the limit is 30"),
        (
            {"space": {"d": {"range": [0, 150], "levels": 20_001}}, "runs": 20_001, "max_repeats": 1},
            "20,001 settings, and the limit is 20,000",
        ),
        ({"earlier": {"d": [UNREADABLE] * 250_001}, "runs": 5}, "250,001 rows, and the limit is 250,000"),
        (
            {"prior": {name: {"values": [UNREADABLE] * 1000} for name in ("emax", "ed50")}},
            "1,000,000 scenarios, and the limit is 100,000",
        ),
        (
            {"prior": {"ed50": {"values": [UNREADABLE] * 1000}}, "scenarios": [{"parameters": UNREADABLE}] * 101},
            "101,000 scenarios, and the limit is 100,000",
        ),
    ],
)
def test_a_list_past_its_limit_is_refused_before_any_entry_is_read(keys, message):
    with pytest.raises(sd.InputError, match=message):
        sd.Problem(**(EMAX | keys))


def test_scenarios_times_candidates_is_refused_before_a_scenario_is_made():
    keys = EMAX | {"space": None, "candidates": {"d": np.arange(40_000.0)}, "prior": {"ed50": values(1000)}}
    with pytest.raises(sd.InputError, match="limit on their product is 100,000,000"):
        sd.Problem(**keys)


def test_many_scenarios_of_a_large_model_are_refused():
    regressors = [f"x{i} + k" for i in range(100)]
    with pytest.raises(sd.InputError, match="1,000 scenarios of 100 regressors"):
        sd.Problem(regressors, named(100, [0, 1]), "D", constants={"k": 1}, prior={"k": values(1000)})


@pytest.mark.parametrize(("budget", "cost"), [(2e9, 1), (1e300, 1e-300)])
def test_a_budget_that_buys_more_than_the_most_runs_is_refused(budget, cost):
    with pytest.raises(sd.InputError, match="more than 1,000,000,000 runs"):
        sd.solve(sd.Problem(**EMAX, budget=budget, cost=cost))


@pytest.mark.parametrize("budget", [1e6, 1e300])
def test_an_ample_budget_leaves_the_optimum_for_the_runs(budget):
    result = sd.solve(sd.Problem(["1", "t"], (-1, 1), "D", runs=10, budget=budget, cost="2 + t"))
    assert (result.verdict, result.rigor, result.exact.design.counts) == ("optimal", "proved", (5, 5))
    assert result.value == pytest.approx(math.log(100), abs=1e-9)  # M = 10·I


def test_max_repeats_is_refused_where_only_a_sample_of_the_settings_would_be_capped():
    with pytest.raises(sd.InputError, match="max_repeats needs a list of all settings"):
        sd.solve(main_effects(30, runs=400, max_repeats=1))


def test_a_product_whose_coordinates_would_fill_the_memory_is_searched_and_says_so():
    problem = sd.Problem(["1", "x0"], named(22, {"values": [-1, 1]}), "D")
    assert build_frame(problem).searched
    assert any("too large to list" in note for note in sd.solve(problem, prove=False).notes)


def test_a_product_is_searched_if_the_scenarios_leave_no_room_to_list_it():
    assert build_frame(main_effects(16), width=17 * 100).searched


def test_pivots_find_the_only_rows_that_have_a_regressor_in_any_chunk():
    F = np.zeros((3 * basis.CHUNK + 1, 3))
    F[:, 0] = 1
    F[basis.CHUNK + 7, 1] = F[-1, 2] = 1
    result = sd.solve(sd.Problem(F, criterion="D"), prove=False)
    assert result.value == pytest.approx(3 * math.log(1 / 3), abs=1e-8)  # three points, with |det F| = 1


def test_a_thousand_runs_without_repeats_take_both_ends_of_the_line():
    levels = np.linspace(-1, 1, 2001)
    problem = sd.Problem(["1", "t"], {"t": {"range": [-1, 1], "levels": 2001}}, "D", runs=1000, max_repeats=1)
    result = sd.solve(problem, time=0.01)
    assert (result.verdict, result.rigor) == ("optimal", "proved")
    assert result.value == pytest.approx(math.log(np.mean(levels[:500] ** 2)), abs=1e-8)


def test_an_orthogonal_design_is_proved_e_optimal_among_its_many_witnesses():
    result = sd.solve(main_effects(14, criterion="E"))
    assert (result.verdict, result.rigor) == ("optimal", "proved")
    assert result.value == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("free", [0, 5, 300])
def test_eliminating_the_held_weights_solves_the_same_system(free):
    random = np.random.default_rng(free)
    squares, rows, x = random.normal(size=(300, 4)), random.normal(size=(2, 300)), random.normal(size=300)
    diagonal = np.where(np.arange(300) < free, 1e-4, 10.0)
    right = diagonal * x + squares @ (x @ squares) + (rows @ x) @ rows
    assert solver_for(diagonal, squares, rows, np.zeros((0, 0)))(right) == pytest.approx(x, abs=1e-6)


def test_a_small_model_on_many_levels_does_not_start_from_all_of_them():
    frame = build_frame(sd.Problem(["1", "t"], {"t": {"range": [0, 1], "levels": 1501}}, "D"))
    assert len(first_points(frame, 2)) <= 20
